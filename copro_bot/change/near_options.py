"""The options that matter most to a change, found from the text of the directives.

Nearest are those in the `#if`s around the changed lines, and around the declarations of the names on those lines. A
derived macro such as `HAS_DISPLAY` leads on to the options in the `#if`s around its `#define`s.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from itertools import islice
from math import log2
from typing import NamedTuple

from copro_bot.facts.declaration_search import may_declare_at
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE
from copro_bot.model import system
from copro_bot.preprocessor import dialects, lexer
from copro_bot.preprocessor.source import Directive, Source
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.program.state import State
from copro_bot.syntax import keywords
from copro_bot.syntax.units import units_of

_Steps = Iterator[tuple[float, str]]  # Macros, each with its distance.
_FURTHEST = 6.0
_FURTHEST_TIED = 2.5
_FURTHEST_NUMBER = 2.0  # A count, such as that of the axes, has a say in half of all conditions.
_DECLARATION, _SAME_FUNCTION, _ENCLOSED, _SWITCHED_OFF, _TIED = 1.0, 4.0, 2.0, 1.5, 1.0
_INCLUDERS = 3
_NO_NAMES = keywords.CPP | set("ifdef ifndef elif endif define defined undef include error pragma".split())


class Side(NamedTuple):
    """A file at base or at head, in a translation unit that was read with its options fixed."""

    state: State
    unit: Translation
    path: str
    lines: Collection[int]


class Near(NamedTuple):
    options: list[str]  # The nearest first.
    offered: frozenset[str]  # Those that a settings header has a line for.
    close: list[str]  # The changed lines, or the declarations of their names, stand right under these.


def removed_lines(old: Source, new: Source | None) -> list[int]:
    before, after = (source.text.split("\n") if source else [] for source in (old, new))
    changes = SequenceMatcher(None, before, after).get_opcodes()
    return [line for tag, start, end, _, _ in changes if tag != "equal" for line in range(max(start, 1), end)]


def near_options(sides: Sequence[Side], altered: Collection[str], most: int) -> Near:
    """`altered` are the names whose meaning the change altered elsewhere."""
    graphs = [_Graph(side) for side in sides]
    needed = _nearest(graphs, [step for graph in graphs for step in graph.compiling()], most // 2, with_ties=False)
    seeds = [*((0.0, name) for name in needed), *(step for graph in graphs for step in graph.seeds(altered))]
    direct = list(seeds)
    options = list(dict.fromkeys([*needed, *_nearest(graphs, seeds, most, with_ties=True)]))[:most]
    close = [name for distance, name in sorted(direct) if distance <= _DECLARATION and graphs[-1].is_option(name)]
    return Near(options, frozenset(graphs[-1].offered.intersection(options)), list(dict.fromkeys(close)))


def _nearest(graphs: list[_Graph], pending: list[tuple[float, str]], most: int, with_ties: bool) -> list[str]:
    heapq.heapify(pending)
    head, seen, options = graphs[-1], set[str](), list[str]()
    while pending and len(options) < most and pending[0][0] <= _FURTHEST:
        distance, name = heapq.heappop(pending)
        if name in seen:
            continue
        seen.add(name)
        is_near = distance <= _FURTHEST_NUMBER or not head.is_number(name)
        options += [name] * (is_near and head.is_option(name))
        steps = [step for graph in graphs for step in graph.behind(name)]
        steps += head.tied_to(name) if with_ties and distance <= _FURTHEST_TIED else ()
        for further, other in steps:
            heapq.heappush(pending, (distance + further, other))
    return options


class _Graph:
    def __init__(self, side: Side) -> None:
        self._side, self._project = side, side.unit.project
        self._source = self._project.source(side.path)
        self._files = list({file.path: file for file in reversed(side.unit.inclusions)}.values())

    def compiling(self) -> _Steps:
        """Before all else, the changed lines must be compiled."""
        source, walks = self._source, [file.walk for file in self._side.unit.readings(self._side.path)]
        for arm in {source.arm_at(source.span(line)[1]) for line in self._side.lines}:
            yield from _guards(source, arm, 0) if all(walk.arms[arm] is FALSE for walk in walks) else ()

    def seeds(self, altered: Collection[str]) -> _Steps:
        source = self._source
        spans = [(start, end) for start, end in map(source.span, self._side.lines) if source.blanked[start:end].strip()]
        words = lexer.words(" ".join(source.blanked[start:end] for start, end in spans))
        used = (source.words | source.macro_words | source.tested).intersection(altered)
        yield from self._ways_in()
        for number in {source.arm_at(end) for _, end in spans}:
            yield from _guards(source, number, 0)
        for word in filter(str.isidentifier, (words | used) - _NO_NAMES):
            yield from self._around(word, _DECLARATION, with_uses=word in used)
        for arm in source.arms:
            if any(start <= arm.opening.start <= end for start, end in spans):
                enclosed = lexer.words(source.blanked[arm.opening.end : arm.end]) - _NO_NAMES - words
                yield from (
                    step for word in enclosed for step in self._around(word, _DECLARATION + _ENCLOSED, with_uses=True)
                )
        for file in list(self._side.unit.readings(self._side.path))[:1]:
            units = {unit for start, _ in spans if (unit := units_of(file.walk).at(start))}
            arms = {arm for unit in units for _, _, arm in source.runs(unit.start, unit.end)}
            yield from (step for arm in arms for step in _guards(source, arm, _SAME_FUNCTION))
            # A macro that drops its arguments, as `assert` does, can leave a changed variable unused.
            macros = ((word, file.translation.table.get(word)) for unit in units for word in unit.words)
            yield from ((_ENCLOSED, word) for word, entry in macros if entry and entry.takes_arguments)

    def _ways_in(self) -> _Steps:
        """The `#if`s around the `#include`s of a header."""
        path, state = self._side.path, self._side.state
        file = next(self._side.unit.readings(path), None)
        if file and file.parent:
            yield from _including(file, 0)
        elif state.home(path) == path and self._side.unit.path == path and not path.endswith(SOURCES):
            for includer in islice(state.includers.all_of(path, near=True), _INCLUDERS):
                source = self._project.source(includer)
                for directive, header in self._includes(includer, source):
                    yield from _guards(source, source.arm_at(directive.start), 0) if header == path else ()

    def _around(self, word: str, distance: float, with_uses: bool) -> _Steps:
        """A name that stands under many `#if`s says little about any one of them."""
        files = [file for file in self._files if word in file.source.words]
        if not with_uses:  # If a header has the name, this file only uses it.
            files = [file for file in files if file.source is not self._source] or files
        yield distance - _DECLARATION, word
        distance += log2(len(files) or 1)
        for source in (file.source for file in files):
            arms = list(dict.fromkeys(source.arm_at(offset) for offset in may_declare_at(source, word)))
            for arm in arms:  # The first place is the likeliest to be the declaration.
                yield from _guards(source, arm, distance + (0 if arm == arms[0] else log2(len(arms))))
        for file in files:
            yield from _including(file, distance)
        is_elsewhere = any(file.source is not self._source for file in files) or word in self._definitions
        unread = (each for each in self._passed_over if each[0] is self._source or not is_elsewhere)
        holders = [(source, arm) for source, arm, header in unread if self._side.state.corpus.mentions(header, {word})]
        for source, arm in holders:
            yield from _guards(source, arm, distance + log2(len(holders)))

    def behind(self, name: str) -> _Steps:
        """What decides a macro. Of the many options that could turn it on, those that do so now come first."""
        if name == "assert":
            yield 1, "NDEBUG"
        steps: dict[str, float] = {}
        for file, directive in self._definitions.get(name, ()):
            body = lexer.words(directive.macro.text).difference(directive.macro.parameters) if directive.macro else ()
            guards = _guards(file.source, file.source.arm_at(directive.start), 0)
            for distance, word in (*guards, *((0, word) for word in body)):
                steps[word] = min(distance, steps.get(word, distance))
        spread = log2(len(steps) or 1) / 2
        for word, distance in steps.items():
            yield 1 + distance + (0 if self._is_on(word) else _SWITCHED_OFF + spread), word

    def tied_to(self, name: str) -> _Steps:
        """An `#error` may forbid switching one option alone, so those that it names must be free to follow."""
        for source, arm in self._errors.get(name, ()) if self.is_option(name) else ():
            own = lexer.words(source.arms[arm - 1].opening.text)
            yield from (
                (_TIED + log2(len(own)) / 2, word) for word in own if self._is_on(word) or not self._is_on(name)
            )

    def _is_on(self, name: str) -> bool:
        entry = self._side.unit.table.get(name)
        return entry is not None and entry.has_body is not FALSE

    @cached_property
    def _errors(self) -> dict[str, list[tuple[Source, int]]]:
        """By each name in its own test, or in one around it: the arm of an `#error`."""
        index: dict[str, list[tuple[Source, int]]] = {}
        for source in (file.source for file in self._files):
            for nest in map(source.nest, map(source.arm_at, source.error_offsets)):
                for word in lexer.words(" ".join(arm.opening.text for arm in nest)):
                    index.setdefault(word, []).extend((source, arm.number) for arm in nest)
        return index

    def is_number(self, name: str) -> bool:
        return any(each.macro and (each.macro.number or 0) > 0 for _, each in self._definitions.get(name, ()))

    def is_option(self, name: str) -> bool:
        """Not a macro that the code derives, which would seem free here if all its `#define`s were passed over."""
        if self._project.model.fixed(name) is not None:
            return False
        if name in self.offered or name == "NDEBUG" or self._project.model.option(name):
            return True
        if name not in self._tested or system.has_unknown_value(name):
            return False
        if definitions := self._definitions.get(name):
            return all(_is_fallback(file.source, directive) for file, directive in definitions)
        return not self._side.state.corpus.with_define(name)

    @cached_property
    def offered(self) -> set[str]:
        sources = [file.source for file in self._files if self._project.is_settings_header(file.path, file.source)]
        plain = (macro for source in sources for macro in source.macros if macro.signature is None)
        names = {macro.name for macro in plain if not macro.text or macro.number is not None}
        return names.union(*(dialects.switched_off(source.text) for source in sources))

    @cached_property
    def _tested(self) -> frozenset[str]:
        """Not every word of an `#if` is tested: some are pasted into other names."""
        arms = {self._source.arm_at(self._source.span(line)[1]) for line in self._side.lines}
        own = frozenset(word for arm in arms for _, word in _guards(self._source, arm, 0))
        asked = frozenset().union(*(file.walk.asked for file in self._files))
        # Where a header lists the settings, other macros in the headers' tests are for tools.
        return frozenset(filter(str.isidentifier, own | (asked & self._source.tested if self.offered else asked))) - {
            "defined"
        }

    @cached_property
    def _definitions(self) -> dict[str, list[tuple[Inclusion, Directive]]]:
        index: dict[str, list[tuple[Inclusion, Directive]]] = {}
        for file in self._files:
            for name, directives in file.source.by_macro.items():
                index.setdefault(name, []).extend((file, each) for each in directives)
        return index

    @cached_property
    def _passed_over(self) -> list[tuple[Source, int, str]]:
        """The headers that other options would include, each with the arm that does so."""
        included = self._side.unit.included
        return [
            (file.source, file.source.arm_at(directive.start), header)
            for file in self._files
            for directive, header in self._includes(file.path, file.source)
            if header not in included
        ]

    def _includes(self, path: str, source: Source) -> Iterator[tuple[Directive, str]]:
        includes = self._project.includes_of(self._side.unit.path)
        spelled = (each for each in source.directives if each.kind == "include" and each.text[:1] in ('"', "<"))
        return ((each, header) for each in spelled if (header := includes.resolve(path, each.text)))


def _is_fallback(source: Source, directive: Directive) -> bool:
    arm = source.arm_at(directive.start)
    opening = source.arms[arm - 1].opening if arm else None
    return bool(opening and opening.kind == "ifndef" and opening.text == directive.text != source.guard)


def _including(file: Inclusion, distance: float) -> _Steps:
    while parent := file.parent:
        yield from _guards(parent.source, parent.source.arm_at(file.order[-1]), distance)
        file = parent


def _guards(source: Source, arm: int, distance: float) -> _Steps:
    """The names in every test that decides whether the arm is compiled."""
    for outer in source.nest(arm):
        for each in outer.tried:
            further = 0 if each is outer or outer.opening.kind == "else" else log2(len(outer.group.arms))
            yield from ((distance + further, word) for word in lexer.words(each.opening.text))
