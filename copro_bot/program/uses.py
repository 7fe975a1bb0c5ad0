"""Where a file's text uses a name, found without parsing it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.preprocessor.source import Source
from copro_bot.syntax import keywords

_STATEMENT_LENGTH = 600
_CALL = re.compile(r"(\w+)\s*\(")


def uses_of(source: Source, name: str) -> Iterator[int]:
    """Other than as a member."""
    for match in re.finditer(rf"{re.escape(name)}\b", source.code):
        before = source.code[max(0, match.start() - 40) : match.start()]
        if not f"x{before[-1]}".isidentifier() and not before.rstrip().endswith((".", "->")):
            yield match.start()


def is_guarded(source: Source, offset: int) -> bool:
    return source.arm_at(offset) > bool(source.guard)


def tests_around(source: Source, offset: int) -> Iterator[str]:
    """Of the arms that hold the offset, and of those before them in their groups."""
    return (each.opening.text for arm in source.nest(source.arm_at(offset)) for each in arm.tried)


def callees_around(source: Source, offset: int) -> set[str]:
    """Any of them may be a macro that drops its arguments in some configurations."""
    statement = re.split(r"[;{}]", source.code[max(0, offset - _STATEMENT_LENGTH) : offset])[-1]
    calls = (call for call in _CALL.finditer(statement) if call[1] not in keywords.CPP)
    return {call[1] for call in calls if statement.count("(", call.start()) > statement.count(")", call.start())}
