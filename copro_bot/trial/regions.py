"""The runs of lines between conditionals that a change touches. A compile has seen a line if it saw any of its run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.sources.tree import FileChange
from copro_bot.trial.catalogue import Catalogue

_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(/\*.*?\*/|//[^\n]*)""", re.DOTALL)
_CONDITIONAL = re.compile(r"\s*#\s*(?:(if|elif)(n?def)?|(else|endif))\b(.*)")


class Region(NamedTuple):
    path: str
    lines: range
    changed: int  # How many of its lines of code are.
    guards: tuple[str, ...]  # What must hold, each as written after `#if`.

    def is_in(self, seen: Mapping[str, Set[int]]) -> bool:
        return not seen.get(self.path, set()).isdisjoint(self.lines)


def changed_regions(files: Sequence[FileChange], catalogue: Catalogue) -> list[Region]:
    found: list[Region] = []
    for file in files:
        with suppress(Unreadable):
            found += _regions(file.new, catalogue.text(file.new), set(file.lines)) if file.new else ()
    return found


def guarded_lines(text: str) -> Iterator[tuple[int, str, tuple[str, ...]]]:
    """Each line without its comments, and the conditions around it. A conditional itself comes as `#`."""
    bare = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n") if match[1] else match[0], text)
    arms: list[list[str]] = []
    guards: tuple[str, ...] = ()
    numbered = enumerate(bare.split("\n"), 1)
    for number, line in numbered:
        if "#" not in line or not _CONDITIONAL.match(line):
            yield number, line.strip(), guards
            continue
        while line.rstrip().endswith("\\"):
            line = f"{line.rstrip()[:-1]} {next(numbered, (0, ''))[1]}"
        opening, kind, closing, rest = next(_CONDITIONAL.finditer(line)).groups()
        test = f"{'!' * (kind == 'ndef')}defined({rest.strip()})" if kind else rest.strip()
        if opening == "if":
            arms.append([test])
        elif arms and closing == "endif":
            arms.pop()
        elif arms:
            arms[-1][-1:] = [f"!({arms[-1][-1]})", test if opening else "1"]
        guards = tuple(each for chain in arms for each in chain if each != "1")
        yield number, "#", guards


def _regions(path: str, text: str, changed: set[int]) -> Iterator[Region]:
    start, count, around = 1, 0, tuple[str, ...]()
    for number, line, guards in (*guarded_lines(text), (text.count("\n") + 2, "#", ())):
        if line != "#":
            count += bool(line) and number in changed
            continue
        if count:
            yield Region(path, range(start, number), count, around)
        start, count, around = number + 1, 0, guards
