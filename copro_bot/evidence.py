"""What the analysis hands to the ranking and to the CoPro method, with conditions still in symbolic form."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from copro_bot.logic.cond import Cond
from copro_bot.results import Entity, Finding, Operation, Options, Skipped


class Occurrence(NamedTuple):
    """`condition` is the whole presence condition. Assigning NULL is no `assign`: it gives no usable value."""

    entity: Entity
    operation: Operation
    path: str
    line: int
    condition: Cond


class Block(NamedTuple):
    """Lines of one file that are compiled together. For `check`, only the changed ones are counted."""

    path: str
    line: int
    lines: int
    condition: Cond


class Doubt(NamedTuple):
    """A run-time fault that could be neither shown nor ruled out, under one of the ten rules."""

    rule: int
    entity: Entity
    path: str
    line: int
    condition: Cond


class Closeness(IntEnum):
    """How nearly an interaction concerns the changed lines."""

    OPEN = 0  # Whole conditions leave a fault open: something that the lines need may be missing.
    DIRECT = 1  # The lines mean something else.
    NEARBY = 2  # Other code of the same function or file differs.
    FAINT = 3  # Worth a machine's time, and not a person's.


class Interaction(NamedTuple):
    """Two operations on one entity. The change has one of them, and options decide the other."""

    entity: str
    context: Cond  # Where the change's operation is compiled.
    other: Cond  # Where the other is.
    why: str  # With `{}` for the option, as in "{} decides how `peer` is declared".
    closeness: Closeness
    is_loss: bool = False  # Only the other's absence can do harm.
    is_of_type: bool = False  # The other decides a type, so each new use may go wrong in its own way.
    is_of_array: bool = False  # The other gives an array its size.
    options: frozenset[str] = frozenset()  # Those of `other` that somebody may be able to set.
    unit: str = ""  # The source file to compile.


@dataclass(frozen=True)
class Evidence:
    findings: tuple[tuple[Finding, Cond], ...] = ()
    doubts: tuple[Doubt, ...] = ()
    blocks: tuple[Block, ...] = ()
    occurrences: tuple[Occurrence, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    defaults: Options = field(default_factory=dict)  # Those that the code gives its macros.
