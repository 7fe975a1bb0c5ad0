"""Conditions over preprocessor options: building, reading and printing them."""
