"""A translation unit: one file with all that it includes, and the macro table at any place in them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from copro_bot.errors import Unreadable
from copro_bot.languages import CPP_HEADERS, CPP_SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor.boards import Choice
from copro_bot.preprocessor.conditions import Conditions
from copro_bot.preprocessor.macros import UNDEFINED, Alternatives, Entry, definition
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Source
from copro_bot.preprocessor.walk import Reader, Table, Walk
from copro_bot.results import Board

_MOST_INCLUSIONS = 20_000
_ONLY_IN_CPP = re.compile(r"\n[ \t]*(?:(?:class|namespace)\s+\w+\s*[:{]|template\s*<)")
# Where something stands in the translation unit: the offset of each `#include` that leads to it, then its own.
Order = tuple[int, ...]


class Inclusion:
    """One reading of one file. `condition` says when it happens; the walk's conditions hold within it."""

    def __init__(self, unit: Translation, walk: Walk, condition: Cond, parent: Inclusion | None, order: Order) -> None:
        self.translation, self.walk, self.condition, self.parent, self.order = unit, walk, condition, parent, order
        self.path, self.source = walk.path, walk.source
        self.children: list[Inclusion] = []
        self.derived: dict[object, Any] = {}  # What later stages work out for this reading.
        self._timelines: dict[str, list[tuple[int, Entry | None]]] = {}

    def at(self, offset: int) -> Cond:
        return self.condition & self.walk.arms[self.source.arm_at(offset)]

    def entry(self, name: str, offset: int) -> Entry:
        found = self._row(name, offset) if name in self.translation.table else None
        return found or self.translation.project.outside(name).entry

    def _row(self, name: str, offset: int) -> Entry | None:
        walk = self.walk
        if name in walk.outputs:
            timeline = self._timelines.get(name)
            if timeline is None:
                timeline = [(start, writes[name]) for start, writes in reversed(walk.events) if name in writes]
                self._timelines[name] = timeline
            for start, entry in timeline:
                if start <= offset:
                    return entry
        if name in walk.inputs:
            return walk.inputs[name]
        return self.parent._row(name, self.order[-1]) if self.parent else self.translation.table[name]

    def meaning(self, name: str, offset: int) -> Alternatives | None:
        """None for a name that is nowhere a macro at that offset."""
        if name not in self.translation.table and name not in self.translation.project.predefined:
            return None
        alternatives = self.entry(name, offset).in_code(name)
        return alternatives if alternatives or name in self.translation.project.predicates else None

    def conditions(self, offset: int) -> Conditions:
        """Evaluates as an `#if` at that offset would."""
        unit = self.translation
        return Conditions(
            lambda name: self.entry(name, offset), unit.project.predicates, unit.defaults, unit.project.is_signed
        )


def _is_cpp(path: str, source: Source) -> bool:
    """A `.h` file that is read by itself has no includer to tell its language."""
    if path.endswith(".h") and "__cplusplus" not in source.tested:
        return _ONLY_IN_CPP.search(source.code) is not None
    return path.endswith(CPP_SOURCES + CPP_HEADERS)


class Translation:
    def __init__(self, project: Project, path: str) -> None:
        """Raises `Unreadable`."""
        self.project, self.path = project, path
        self.cpp = _is_cpp(path, project.source(path))
        self.table: Table = {"__cplusplus": definition("__cplusplus", None, "201703L").entry if self.cpp else UNDEFINED}
        if guard := project.source(path).guard:
            self.table[guard] = UNDEFINED
        self.table.update(project.presets(path))
        reader = Reader(project, self.table, project.includes_of(path), path)
        walk = reader.walk(path, TRUE, project.forced_on(path))
        self.root = Inclusion(self, walk, TRUE, None, ())
        self.inclusions = self._inclusions()  # In the order they are entered.

    def _inclusions(self) -> list[Inclusion]:
        found: list[Inclusion] = []
        pending = [self.root]
        while pending:
            parent = pending.pop()
            found.append(parent)
            if len(found) > _MOST_INCLUSIONS:
                raise Unreadable(f"it includes more than {_MOST_INCLUSIONS:,} files")
            for site, walk in parent.walk.children:
                if (cond := parent.condition & site.condition) is not FALSE:
                    parent.children.append(Inclusion(self, walk, cond, parent, (*parent.order, site.directive.start)))
            pending += reversed(parent.children)
        return found

    @cached_property
    def defaults(self) -> dict[str, bool | int]:
        return {name: value for each in reversed(self.inclusions) for name, value in each.walk.defaults.items()}

    @cached_property
    def choices(self) -> list[Choice]:
        """For the includes that may mean one of several headers."""
        return [choice for choice, _ in self.root.walk.choices.values()]

    @cached_property
    def boards(self) -> tuple[Board, ...]:
        """Those that it is read for, the default first."""
        return self.project.chain or next(
            (choice.boards for choice in self.choices if choice.boards and not choice.boards[0].is_build), ()
        )

    @cached_property
    def included(self) -> dict[str, Cond]:
        """When each file is read at all."""
        result: dict[str, Cond] = {}
        for each in self.inclusions:
            result[each.path] = result.get(each.path, FALSE) | each.condition
        return result

    @cached_property
    def missing(self) -> dict[str, Cond]:
        """The headers that we could not read, and when they are included."""
        result: dict[str, Cond] = {}
        for each in self.inclusions:
            for site, name in each.walk.missing:
                if (cond := each.condition & site.condition) is not FALSE:
                    result[name] = result.get(name, FALSE) | cond
        return result

    def readings(self, path: str) -> Iterator[Inclusion]:
        return (each for each in self.inclusions if each.path == path)
