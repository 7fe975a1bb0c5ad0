"""Small edits of C code, of the kinds that break a build only under some option. They parse nothing."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

_CONDITIONAL = re.compile(r"\s*#\s*(if|el|endif)")
_STATEMENT = re.compile(r"\s+(?!return|break|goto|continue|else)[A-Za-z_][^{}]*[(=][^{}]*;\s*")
_DECLARATION = re.compile(
    r"\s*(?!return|goto|else)([A-Za-z_]\w*[ \t*]+)+\w+(\(.*\)|\[.*\])?;\s*|#\s*define\s+\w+.*[^\\]"
)
_INCLUDE = re.compile(r"\s*#\s*include\b.*")
Tests = Mapping[str, str]  # For each macro that a switch changes, a test of it that holds by default.


class Edit(NamedTuple):
    """The lines from `start` up to `end` give way to `lines`, in which `@` stands for the test of any switch."""

    start: int
    end: int
    lines: list[str]


class _Group(NamedTuple):
    opening: int
    first_arm_end: int
    closing: int


def _groups(lines: list[str], tests: Tests) -> Iterator[_Group]:
    """The `#if`s of one line that test a switch's macro."""
    opened: list[list[int]] = []
    for number, line in enumerate(lines):
        kind = match[1] if (match := _CONDITIONAL.match(line)) else ""
        if kind == "if":
            opened.append([number])
        elif kind and opened:
            opened[-1].append(number)
        if kind == "endif" and opened:
            arms = opened.pop()
            test = lines[arms[0]]
            if not tests.keys().isdisjoint(re.findall(r"\w+", test)) and not test.endswith("\\"):
                yield _Group(arms[0], arms[1], arms[-1])


def drop_guard(lines: list[str], tests: Tests) -> Iterator[Edit]:
    for opening, end, closing in _groups(lines, tests):
        yield Edit(opening, closing + 1, lines[opening + 1 : end])


def narrow_guard(lines: list[str], tests: Tests) -> Iterator[Edit]:
    for opening, _, _ in _groups(lines, tests):
        kind, test = re.split(r"(?<=\w)\b", re.sub(r"/[*/].*", "", lines[opening]).lstrip("# \t"), maxsplit=1)
        test = {"ifdef": "defined({})", "ifndef": "!defined({})"}.get(kind, "({})").format(test.strip())
        yield Edit(opening, opening + 1, [f"#if {test} && @"])


def move_use(lines: list[str], tests: Tests) -> Iterator[Edit]:
    for _, end, closing in _groups(lines, tests):
        if _STATEMENT.fullmatch(lines[end - 1]):
            yield Edit(end - 1, closing + 1, [*lines[end : closing + 1], lines[end - 1]])


def guard_declaration(lines: list[str], tests: Tests) -> Iterator[Edit]:
    for number, line in enumerate(lines):
        if _DECLARATION.fullmatch(line) and not lines[number - 1].endswith("\\"):
            yield Edit(number, number + 1, ["#if @", line, "#endif"])


def drop_include(lines: list[str], tests: Tests) -> Iterator[Edit]:
    return (Edit(number, number + 1, []) for number, line in enumerate(lines) if _INCLUDE.fullmatch(line))


KINDS: dict[str, Callable[[list[str], Tests], Iterator[Edit]]] = {
    kind.__name__.replace("_", "-"): kind
    for kind in (drop_guard, narrow_guard, move_use, guard_declaration, drop_include)
}


def applied(lines: list[str], edit: Edit, test: str) -> str:
    new = [line.removesuffix("@") + test if re.fullmatch(r"#if .*@", line) else line for line in edit.lines]
    return "\n".join([*lines[: edit.start], *new, *lines[edit.end :]])
