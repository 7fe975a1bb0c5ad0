"""What a change is about, as far as its text alone tells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from copro_bot.errors import Unreadable
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.project import Project
from copro_bot.program.uses import tests_around
from copro_bot.settings import Focus, Settings
from copro_bot.sources.text import decode_or_empty
from copro_bot.sources.tree import Change, FileChange, Tree

_MOST_FILES = 100
_ASKS_IF_DEFINED = re.compile(r"(?:#[ \t]*ifn?def[ \t]+|\bdefined[ \t(]*)(\w+)")


def focus_of(change: Change, files: Sequence[FileChange]) -> Focus:
    old, new = [file.old for file in files if file.old], [file.new for file in files if file.new]
    before, after = _texts(change.base, old), _texts(change.head, new)
    names, optional = set[str](), set[str]()
    for file in files:
        was, now = before.get(file.old or "", ""), after.get(file.new or "", "")
        altered = set(was.split("\n")) ^ set(now.split("\n"))
        names.update(*(lexer.words(line) for line in altered if not line.lstrip().startswith("#")))
        optional |= lexer.words(" ".join(altered)).intersection(_ASKS_IF_DEFINED.findall(was))
    unpaired = frozenset(path for file in change.files if file.old != file.new for path in (file.old, file.new) if path)
    paths = frozenset({*old, *new})
    return Focus(paths, unpaired, frozenset(names), optional=frozenset(optional))


def with_tests(head: Project, files: Sequence[FileChange]) -> Settings:
    """Its settings, with the words of the `#if`s around the changed lines."""
    tests: set[str] = set()
    for file in files[:_MOST_FILES]:
        with suppress(Unreadable):
            source = head.source(file.new or "")
            places = {source.arm_at(end): end for _, end in map(source.span, file.lines)}
            tests.update(test for end in places.values() for test in tests_around(source, end))
    focus = replace(head.settings.focus or Focus(), tested=lexer.words(" ".join(tests)))
    return replace(head.settings, focus=focus)


def _texts(tree: Tree, paths: Sequence[str]) -> dict[str, str]:
    return {path: lexer.blank(decode_or_empty(data)) for path, data in tree.read_many(paths[:_MOST_FILES])}
