"""A reader for each build system. They run nothing, so what they say is a first guess."""
