"""What a rule finds, and what it is given to look at."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from copro_bot.facts.scope import Found, Scope
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.model.space import Space
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.results import Entity, Operation, Severity

_OWN_STYLE = 5
_MOST_RELATED = 4


class Place(NamedTuple):
    operation: Operation
    path: str
    line: int
    condition: Cond


@dataclass(frozen=True)
class Fault:
    """A finding whose condition is still symbolic, and which may yet prove impossible or old."""

    rule: str
    severity: Severity
    entity: Entity | None
    path: str
    line: int
    column: int
    within: str
    message: str
    condition: Cond
    related: tuple[Place, ...] = ()
    certain: Cond = TRUE  # The part of the condition where nothing that we cannot see could mend it.
    doubt: str = ""  # What went unread and might mend it, as in "unless `zlib.h` declares it".
    basis: str = ""  # The row of the severity table, if that lowered it from what the rule `stated`.
    stated: Severity | None = None

    @property
    def essence(self) -> tuple[object, ...]:
        """The same on both sides of a change that left it alone."""
        return self.rule, self.within, self.message, self.condition


@dataclass(frozen=True)
class Subject:
    """One reading of one file, in one translation unit."""

    file: Inclusion
    scope: Scope
    space: Space
    built: Cond  # When the build compiles the source file at all.
    is_header: bool
    whole: bool = True  # False for a header that no source file includes: what precedes it is unknown.
    # When the other side of a change declares this name, for use within that function.
    declared_opposite: Callable[[str, str], Cond] = lambda name, within: FALSE

    def depends(self, cond: Cond) -> bool:
        """Whether it holds in some builds of the file and not in others."""
        return self.space.possible(self.built & cond) and self.space.possible(self.present - cond)

    @cached_property
    def present(self) -> Cond:
        return self.built & self.file.condition

    def is_own_style(self, name: str) -> bool:
        """Whether the project's default configuration has several macros that start as this name does."""
        prefix, known = name[: name.find("_", 1) + 1].lower(), self.file.derived.setdefault(Subject.is_own_style, {})
        if prefix not in known:
            rows = self.file.translation.table.items() if prefix else ()
            alike = (entry.in_code(other) for other, entry in rows if entry and other.lower().startswith(prefix))
            usual = (forms for forms in alike if any(self.space.holds(where, {}) for where, _ in forms))
            known[prefix] = next(islice(usual, _OWN_STYLE, None), None) is not None
        return bool(known[prefix])

    def fault(
        self,
        rule: str,
        severity: Severity,
        entity: Entity | None,
        offset: int,
        within: str,
        message: str,
        condition: Cond,
        related: Iterable[Place] = (),
        certain: Cond = TRUE,
    ) -> Fault:
        """The condition may be relative to the file."""
        source = self.file.source
        places = tuple(dict.fromkeys(related))[:_MOST_RELATED]
        line, column = source.line(offset), source.column(offset)
        whole = self.present & condition
        return Fault(rule, severity, entity, self.file.path, line, column, within, message, whole, places, certain)

    def place(self, operation: Operation, offset: int, condition: Cond) -> Place:
        return Place(operation, self.file.path, self.file.source.line(offset), self.file.condition & condition)


def place_of(found: Found, condition: Cond | None = None) -> Place:
    return Place("declare", found.file.path, found.file.source.line(found.offset), condition or found.condition)
