"""`#pragma push_macro` and `pop_macro`. The stack lies in the macro table, so that each `#if` forks and merges it."""

from __future__ import annotations

from collections.abc import Callable

from copro_bot.logic.cond import FALSE, TRUE
from copro_bot.preprocessor.macros import UNDEFINED, Entry, definition

_DEPTH = 4
_TAKEN = definition("pushed", None, "").entry
Row = Callable[[str], Entry | None]


def push(name: str, current: Entry, row: Row) -> dict[str, Entry]:
    """The rows to write."""
    return _stack(name, [(current, _TAKEN), *_levels(name, row)[:-1]])


def pop(name: str, current: Entry, row: Row) -> dict[str, Entry]:
    """Where nothing was pushed, the macro stays as it is."""
    (saved, mark), *rest = _levels(name, row)
    taken = mark.has_body
    if taken is FALSE:
        return {}
    restored = saved if taken is TRUE else Entry(arms=((taken, saved), (~taken, current)))
    return _stack(name, [*rest, (UNDEFINED, UNDEFINED)]) | {name: restored}


def _names(name: str) -> list[tuple[str, str]]:
    """For each level, the row of the saved macro and the row that says whether there is one."""
    return [(f"saved {level} {name}", f"taken {level} {name}") for level in range(_DEPTH)]


def _levels(name: str, row: Row) -> list[tuple[Entry, Entry]]:
    return [(row(saved) or UNDEFINED, row(mark) or UNDEFINED) for saved, mark in _names(name)]


def _stack(name: str, levels: list[tuple[Entry, Entry]]) -> dict[str, Entry]:
    pairs = zip(_names(name), levels, strict=True)
    return {row: entry for rows, entries in pairs for row, entry in zip(rows, entries, strict=True)}
