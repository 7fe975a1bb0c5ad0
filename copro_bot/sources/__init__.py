"""Where code comes from: a git revision, the index or a folder."""
