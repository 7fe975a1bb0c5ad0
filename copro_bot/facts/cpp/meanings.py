"""The questions and answers of C++ name lookup. Conditions here hold for the whole translation unit."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from copro_bot.facts.cpp.namespaces import Path
from copro_bot.facts.records import Declaration, Record
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.preprocessor.translation import Inclusion


class Position(NamedTuple):
    file: Inclusion
    facts: UnitFacts
    token: int

    @staticmethod
    def of(found: Found) -> Position:
        return Position(found.file, found.facts, found.declaration.index)


@dataclass(frozen=True, slots=True)
class Class:
    """Or a struct, union or enum."""

    file: Inclusion
    facts: UnitFacts
    record: Record

    def declared(self, name: str) -> list[Found]:
        """In its own body. Under its own name come its constructors."""
        own: list[Declaration] = [*self.record.fields.get(name, ()), *self.record.nested.get(name, ())]
        return [Found(self.file, self.facts, each) for each in own]


class Opaque(Enum):
    UNKNOWN = 0  # A template parameter, or something from a header that was not read.
    BUILT_IN = 1


@dataclass(frozen=True, slots=True)
class Incomplete:
    """A class that is only announced, as by `class A;`."""

    name: str


Region = Class | Path | Opaque | Incomplete  # What a name can be looked up in.


class Type(NamedTuple):
    """A namespace counts as one, since both can stand before `::`."""

    region: Region
    condition: Cond
    shape: str = ""  # As that of a declaration, without references.


class Query(NamedTuple):
    name: str
    position: Position
    types_only: bool = False
    overloads: bool = False  # Go on after the first declaration.
    thorough: bool = False  # Also read the units whose macros could put the name together.


@dataclass
class Answer:
    missing: Cond  # When nothing of that name was found.
    meanings: list[tuple[Found | Path | Opaque, Cond]] = field(default_factory=list)
    seen: list[Found] = field(default_factory=list)  # All that the lookup passed, whenever they are there.
    unread: Cond = FALSE  # When it passed a class or namespace that may have more than we see.
    unread_base: str = ""
    incomplete: dict[str, Cond] = field(default_factory=dict)  # The classes without a body that it had to look into.

    def add(self, meaning: Found | Path | Opaque, when: Cond) -> None:
        if when is not FALSE:
            self.meanings.append((meaning, when))
            self.missing -= when

    @property
    def found(self) -> list[tuple[Found, Cond]]:
        return [(each, when) for each, when in self.meanings if isinstance(each, Found)]

    @property
    def certainly_missing(self) -> Cond:
        return self.missing - self.unread
