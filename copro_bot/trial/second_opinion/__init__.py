"""A check of an error where no compiler gave a verdict: pcpp preprocesses its file, and pycparser parses its function.

They share no code with our preprocessor and parser, so they catch the mistakes of those.
"""
