"""Meson projects."""
