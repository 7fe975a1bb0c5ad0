"""Cutting a file into top-level units, each a whole number of declarations in every configuration.

A unit that is too large only costs time. One that is too small would look broken, so in doubt nothing is cut.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from weakref import WeakKeyDictionary

from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Source
from copro_bot.preprocessor.walk import Walk
from copro_bot.syntax.wrappers import HEAD, Wrapper, Wrappers

_MARK = re.compile(r"[{}();]")
_SOLID = re.compile(r"\S")
_AGGREGATE = re.compile(r"(?:\b(?:struct|union|enum|class)\b[\w\s:,<>]*|=\s*(?:\([^()]*\)\s*)?)\Z")
_CONTINUES = re.compile(r"\s*(?:[;,=)]|else\b|while\b|catch\b|\w+\s*[;,\[])")
_OLD_STYLE = re.compile(r"\w\s*\(\s*\w+(?:\s*,\s*\w+)*\s*\)\s*\w")
_MOST_OLD_STYLE_PARAMETERS = 32


class Unit:
    def __init__(self, source: Source, start: int, end: int, arms: list[Cond]) -> None:
        self.source, self.start, self.end, self._arms = source, start, end, arms

    @cached_property
    def runs(self) -> list[tuple[int, int, Cond]]:
        every = ((start, end, self._arms[arm]) for start, end, arm in self.source.runs(self.start, self.end))
        return [run for run in every if run[2] is not FALSE]

    @cached_property
    def words(self) -> frozenset[str]:
        return lexer.words(" ".join(self.source.code[start:end] for start, end, _ in self.runs))

    @cached_property
    def outline(self) -> Unit:
        """A function without its statements, which is all that other units can see of it."""
        code, arm_at = self.source.code, self.source.arm_at
        brace = code.find("{", self.start, self.end)
        plain = code.find("\n}", self.start, self.end) == self.end - 2 and code[self.start : brace].rstrip()[-1:] == ")"
        if brace < 0 or not plain or arm_at(brace) != arm_at(self.end - 1) or "=" in code[self.start : brace]:
            return self
        head = Unit(self.source, self.start, self.end, self._arms)
        head.runs = [(start, min(end, brace + 1), cond) for start, end, cond in self.runs if start <= brace]
        head.runs.append((self.end - 1, self.end, self._arms[arm_at(brace)]))
        return head

    @cached_property
    def signature(self) -> tuple[tuple[str, Cond], ...]:
        """The same for a unit that was only moved, or whose comments, strings or indentation changed."""
        texts = ((" ".join(self.source.code[start:end].split()), cond) for start, end, cond in self.runs)
        return tuple(run for run in texts if run[0])


class Units:
    def __init__(self, source: Source, arms: list[Cond]) -> None:
        self._source = source
        cutter = _Cutter(source, arms, by_layout=False)
        # None if brackets do not balance: then any `}` may have been taken for the end of a namespace.
        self.wrappers = None if cutter.broken and cutter.wrappers.opened else cutter.wrappers
        if cutter.broken:
            cutter = _Cutter(source, arms, by_layout=True)
        self.all = [Unit(source, start, end, arms) for start, end in _with_old_style(source.code, cutter.spans)]
        self._starts = [unit.start for unit in self.all]
        self._holding: dict[str, list[Unit]] = {}

    def at(self, offset: int) -> Unit | None:
        place = bisect_right(self._starts, offset) - 1
        return self.all[place] if place >= 0 and offset < self.all[place].end else None

    def holding(self, word: str) -> list[Unit]:
        found = self._holding.get(word)
        if found is None:
            found = self._holding[word] = []
            code = self._source.code
            offset = code.find(word)
            while offset >= 0:
                unit, end = self.at(offset), offset + len(word)
                if unit and not f"x{code[offset - 1]}".isidentifier() and not f"x{code[end]}".isidentifier():
                    found.append(unit)
                    end = unit.end
                offset = code.find(word, end)
        return found


_by_walk: WeakKeyDictionary[Walk, Units] = WeakKeyDictionary()


def units_of(walk: Walk) -> Units:
    found = _by_walk.get(walk)
    if found is None:
        shared, key = walk.source.derived, tuple(walk.arms)
        if key not in shared:
            shared[key] = Units(walk.source, walk.arms)
        found = _by_walk[walk] = shared[key]
    return found


class _Cutter:
    """Follows the bracket depth of every configuration. `by_layout` trusts a `}` in the first column instead."""

    def __init__(self, source: Source, arms: list[Cond], by_layout: bool) -> None:
        self.code, self.by_layout = source.code, by_layout
        self.spans: list[tuple[int, int]] = []
        self.broken = False
        self.depths = {0: TRUE}
        self.unfinished = FALSE
        self.start = self.brace = -1
        self.wrappers, self.last = Wrappers(), 0
        for start, end, arm in source.runs(0, len(self.code)):
            if arms[arm] is not FALSE and _SOLID.search(self.code, start, end):
                self.run(start, end, arms[arm])
        self.broken |= set(self.depths) != {0}
        if self.start >= 0:
            self.spans.append((self.start, self.last))

    def run(self, position: int, end: int, cond: Cond) -> None:
        code = self.code
        live = {depth: both for depth, where in self.depths.items() if (both := where & cond) is not FALSE}
        entered, low, shift = live, min(live), 0
        for match in _MARK.finditer(code, position, end):
            mark, offset = match[0], match.start()
            if mark in "({":
                if mark == "{" and low + shift == 0:
                    self.brace = offset
                    if wrapper := HEAD.search(code, max(position, offset - 200), offset):
                        self.flush(position, wrapper.start(), cond)
                        self.wrappers.open(Wrapper.of(wrapper), cond)
                        position = offset + 1
                        continue
                shift += 1
                continue
            if mark != ";":
                shift -= 1
                if mark == "}" and low + shift < 0 and self.wrappers.any_open:
                    self.flush(position, offset, cond)
                    self.wrappers.close(offset, cond)
                    position, shift = offset + 1, shift + 1
                    continue
                if self.by_layout and mark == "}" and code[offset - 1] == "\n":
                    live, low, shift = {0: cond}, 0, 0
                elif low + shift <= 0 and low + shift < (floor := self.floor(offset) if mark == "}" else 0):
                    self.broken = True
                    live = _merged((max(depth + shift, floor), where) for depth, where in live.items())
                    low, shift = floor, 0
            if low + shift or mark == ")" or (mark == "}" and not self.ends_function(position, offset)):
                continue
            self.begin(position, offset + 1, cond)
            position = offset + 1
            self.unfinished -= any_of(where for depth, where in live.items() if not depth + shift)
            if self.unfinished is FALSE:
                self.spans.append((self.start, position))
                self.start = self.brace = -1
        self.begin(position, end, cond)
        if shift or live is not entered:
            others = [(depth, where - cond) for depth, where in self.depths.items()]
            self.depths = _merged([*others, *((depth + shift, where) for depth, where in live.items())])

    def floor(self, offset: int) -> int:
        """By layout, a block of several lines stays open until its `}` in the first column."""
        return int(self.by_layout and self.brace >= 0 and "\n" in self.code[self.brace : offset])

    def begin(self, position: int, end: int, cond: Cond) -> None:
        if solid := _SOLID.search(self.code, position, end):
            self.start = solid.start() if self.start < 0 else self.start
            self.unfinished |= cond
            self.last = end

    def flush(self, position: int, end: int, cond: Cond) -> None:
        self.begin(position, end, cond)
        if self.start >= 0:
            self.spans.append((self.start, self.last))
        self.start, self.brace, self.unfinished = -1, -1, FALSE

    def ends_function(self, position: int, offset: int) -> bool:
        start = position if self.start < 0 else self.start
        head = self.code[start : max(start, self.brace)][-400:]
        is_body = (")" in head and not _AGGREGATE.search(head)) or not head.strip()
        return is_body and not _CONTINUES.match(self.code, offset + 1)


def _merged(depths: Iterable[tuple[int, Cond]]) -> dict[int, Cond]:
    result: dict[int, Cond] = {}
    for depth, where in depths:
        if where is not FALSE:
            result[depth] = result.get(depth, FALSE) | where
    return result


def _with_old_style(code: str, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """In `int f(a) int a; { ... }` the `;` ends nothing."""
    result: list[tuple[int, int]] = []
    for start, end in spans:
        if code[start] == "{":
            for back in range(1, min(len(result), _MOST_OLD_STYLE_PARAMETERS) + 1):
                if _OLD_STYLE.search(code, *result[-back]):
                    start = result[-back][0]
                    del result[-back:]
                    break
        result.append((start, end))
    return result
