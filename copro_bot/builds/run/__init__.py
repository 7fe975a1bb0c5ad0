"""The project's own build tools, really run in a scratch copy. Only `--prove` comes here."""
