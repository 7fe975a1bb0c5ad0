"""Builds that people really make."""
