"""What a rule finds, and what it is given to look at."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

from copro_bot.facts.scope import Found, Scope
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.model.space import Space
from copro_bot.origins.headers import Headers
from copro_bot.origins.macros import Macros
from copro_bot.origins.reasons import Reason
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.results import Entity, Operation, Severity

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
    severity: Severity  # How bad it is where it happens.
    entity: Entity | None
    path: str
    line: int
    column: int
    within: str
    message: str
    condition: Cond
    related: tuple[Place, ...] = ()
    certain: Cond = TRUE  # The part of the condition where nothing that we cannot see could mend it.
    uncertain: tuple[Reason, ...] | None = None  # The doubts about the rest, if its witness may lie there.
    usual: Cond = TRUE  # The values that its witness should keep, since no switch gives others.
    reasons: tuple[Reason, ...] = ()  # For doubt. They, and no rule, lower its severity.

    def because(self, *reasons: Reason | None) -> Fault:
        return replace(self, reasons=(*self.reasons, *filter(None, reasons)))

    @property
    def comparison_key(self) -> tuple[object, ...]:
        """The same on both sides of a change that left it alone."""
        return self.rule, self.within, self.message, self.condition


class Opposite(Protocol):
    """The same file on the other side of a change."""

    def declares(self, name: str, within: str) -> Cond:
        """When it declares the name, for use within that function."""

    def defines(self, name: str, header: str) -> bool:
        """Whether a source file there defines the name, which the header declares and no file here defines."""

    def uses(self, name: str) -> Cond:
        """When it uses the name without the help of a header that only that side includes."""

    def header(self, spelled: str) -> str | None:
        """The file that such an `#include` leads to there."""

    def needs_library(self, header: str, wanted: Cond) -> Cond:
        """When any file there includes a header of the same library. It may stop once that covers `wanted`."""

    def has_same(self, path: str) -> bool:
        """Whether the change leaves that file alone."""

    def module_with(self, name: str) -> str | None:
        """A header in the file's folder that declares the name, for the source file of the same name to define."""

    def uses_elsewhere(self, name: str) -> bool:
        """Whether a source file that is built by default has the name outside every `#if`."""


@dataclass(frozen=True)
class Subject:
    """One reading of one file, in one translation unit."""

    file: Inclusion
    scope: Scope
    space: Space
    built: Cond  # When the build compiles the source file at all.
    is_header: bool
    whole: bool = True  # False for a header that no source file includes: what precedes it is unknown.
    opposite: Opposite | None = None  # None in a scan.

    def depends(self, cond: Cond) -> bool:
        """Whether it holds in some builds and not in the others, which may be those without the file."""
        return self.space.possible(self.built & cond) and (self.is_optional or self.space.possible(self.present - cond))

    @cached_property
    def is_optional(self) -> bool:
        """The usual build leaves the file out, so whoever changed it may not have compiled it."""
        model, path = self.file.translation.project.model, self.file.translation.path
        return bool(self.opposite) and model.is_exact(path) and not self.space.holds(self.built, {})

    @property
    def macros(self) -> Macros:
        return Macros.of(self.file.translation)

    @property
    def headers(self) -> Headers:
        return Headers.of(self.file.translation)

    @cached_property
    def present(self) -> Cond:
        return self.built & self.file.condition

    def declared_opposite(self, name: str, within: str = "") -> Cond:
        return self.opposite.declares(name, within) if self.opposite else FALSE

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
        places = _one_for_each_line(related)
        line, column = source.line(offset), source.column(offset)
        whole = self.present & condition
        return Fault(rule, severity, entity, self.file.path, line, column, within, message, whole, places, certain)

    def place(self, operation: Operation, offset: int, condition: Cond) -> Place:
        return Place(operation, self.file.path, self.file.source.line(offset), self.file.condition & condition)


def _one_for_each_line(places: Iterable[Place]) -> tuple[Place, ...]:
    """A line is read once for each way in which its macros expand, as with an attribute that only gcc has."""
    kept: dict[tuple[Operation, str, int], Cond] = {}
    for operation, path, line, condition in places:
        if len(kept) < _MOST_RELATED or (operation, path, line) in kept:
            kept[operation, path, line] = kept.get((operation, path, line), FALSE) | condition
    return tuple(Place(*where, condition) for where, condition in kept.items())


def place_of(found: Found, condition: Cond | None = None) -> Place:
    return Place("declare", found.file.path, found.file.source.line(found.offset), condition or found.condition)
