"""From a file's text to parse trees: top-level units, their tokens, and a few variants that cover each."""
