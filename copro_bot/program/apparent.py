"""The definitions that a file seems to have, told without reading its headers.

In a large project those take seconds for each file. Most calls are sound, and what seems to be there is enough to show
it. An error is reported only after a full reading.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.conditions import Conditions
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Arm, Group, Source
from copro_bot.program.uses import uses_of

_PROTOTYPE = re.compile(r"\w+\s*\([^;{]*;")
_PRIVATE = re.compile(r"\b(?:static|extern|typedef)\b|=")


def definitions(project: Project, source: Source, name: str) -> Iterator[tuple[int, Cond]]:
    """Each offset where the name stands on a line that begins a declaration, and when that is surely compiled."""
    code = source.code
    for offset in uses_of(source, name):
        line = code.rfind("\n", 0, offset) + 1
        head = code[max(code.rfind(mark, 0, offset) for mark in ";{}") + 1 : offset]
        if not (code[line].isspace() or _PRIVATE.search(head) or _PROTOTYPE.match(code, offset)):
            yield offset, _guard(project, source, offset)


def _guard(project: Project, source: Source, offset: int) -> Cond:
    result, items = TRUE, source.items
    while group := next(
        (it for it in items if isinstance(it, Group) and it.arms[0].opening.start <= offset < it.end), None
    ):
        *earlier, own = (arm for arm in group.arms if arm.opening.start <= offset)
        result &= _test(project, own) or FALSE
        for arm in earlier:
            result -= _test(project, arm) or TRUE
        items = own.items
    return result


def _test(project: Project, arm: Arm) -> Cond | None:
    """None unless it asks only about the build's own options, which no header decides."""
    kind, text = arm.opening.kind, arm.opening.text
    names = {word for word in lexer.words(text) if word.isidentifier()} - {"defined", *project.predicates}
    if kind == "else":
        return TRUE
    if not all(map(project.model.option, names)):
        return None
    conditions = Conditions(lambda name: project.outside(name).entry, project.predicates, {})
    try:
        return conditions.of(text if kind in ("if", "elif") else f"{'!' * kind.endswith('ndef')}defined({text})")
    except Unreadable:
        return None
