"""From a ranking to proof: recipes, trial compiles and builds. Only this package runs a compiler."""
