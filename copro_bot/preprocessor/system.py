"""The headers and names of the C library and POSIX. `scripts/system-names` writes the list."""

from __future__ import annotations

from functools import cache
from pathlib import Path


@cache
def _sections() -> dict[str, frozenset[str]]:
    text = Path(__file__).with_name("system_names.txt").read_text(encoding="ascii")
    parts = (part.partition("]") for part in text.split("[")[1:])
    return {title: frozenset(names.split()) for title, _, names in parts}


def is_header(name: str) -> bool:
    return name in _sections()["headers"] or is_basic_header(name)


def is_basic_header(name: str) -> bool:
    """One that declares nothing but basic names."""
    return name in _sections()["basic headers"]


def is_basic_name(name: str) -> bool:
    return name in _sections()["basic names"]


def is_name(name: str) -> bool:
    return name in _sections()["names"] or is_basic_name(name)
