"""Paths within a tree, which always have forward slashes."""

from __future__ import annotations

from collections.abc import Sequence


def common_start(one: Sequence[str], other: Sequence[str]) -> int:
    """How many folders, or letters, the two have in common before they differ."""
    for count, (left, right) in enumerate(zip(one, other, strict=False)):
        if left != right:
            return count
    return min(len(one), len(other))
