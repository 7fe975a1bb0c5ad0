"""Follows a POSIX shell script for all configurations at once. Nothing is run."""
