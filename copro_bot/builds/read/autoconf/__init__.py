"""Autoconf: `configure.ac` is expanded to shell code, which is followed for all configurations at once."""
