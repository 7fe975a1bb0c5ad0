"""Finds the preprocessor configurations that a C or C++ commit breaks."""
