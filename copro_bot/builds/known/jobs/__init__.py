"""The jobs of a project's CI, as far as their commands plainly go. Nothing is run."""
