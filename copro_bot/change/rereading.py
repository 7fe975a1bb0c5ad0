"""Whether a changed file has to be read at all, and whether again, once more names are known to have changed."""

from __future__ import annotations

from collections.abc import Sequence

from copro_bot.change import member_uses
from copro_bot.change.difference import Dirty
from copro_bot.errors import Unreadable
from copro_bot.preprocessor import dialects, lexer
from copro_bot.preprocessor.source import Source
from copro_bot.program.state import State
from copro_bot.sources.tree import FileChange


def has_same_code(states: Sequence[State], file: FileChange) -> bool:
    if not file.new or file.old != file.new:
        return False
    try:
        before, after = (state.project.source(file.new) for state in states)
    except Unreadable:
        return False
    return before.blanked.split() == after.blanked.split() and _meaning(before) == _meaning(after)


def _meaning(source: Source) -> object:
    """Two kinds of comment count: an option that is commented out, and one that silences a finding."""
    lines = [line.split() for line in source.with_literals(0, len(source.text)).split("\n") if line.strip()]
    return lines, dialects.switched_off(source.text), source.text if "copro:" in source.text else ""


def is_due(states: Sequence[State], file: FileChange, dirty: Dirty, examined: Sequence[tuple[int, int]]) -> bool:
    """Within the `examined` spans, only a call that was there before has yet to be checked against its definition."""
    try:
        source = states[1].project.source(file.new or "")
    except Unreadable:
        return False
    names = dirty.names.union(dirty.scarce, dirty.bodies, dirty.values, dirty.linked, dirty.callees)
    in_macros = names.union(each.name for each in dirty.members)
    if not (names.isdisjoint(source.tested) and in_macros.isdisjoint(source.macro_words)):
        return True
    if _has_any(states[0], file.old, dirty.linked & source.words):
        return True
    starts, ends = [0, *(end for _, end in examined)], [*(start for start, _ in examined), len(source.code)]
    rest = list(zip(starts, ends, strict=True))
    if not names.isdisjoint(lexer.words(" ".join(source.code[start:end] for start, end in rest))):
        return True
    offsets = (offset for each in dirty.members for offset, _ in member_uses.uses(source, each))
    return any(start <= offset < end for offset in offsets for start, end in rest)


def _has_any(state: State, path: str | None, names: set[str]) -> bool:
    try:
        return bool(names and path and not names.isdisjoint(state.project.source(path).words))
    except Unreadable:
        return True
