"""What the analysis hands to the ranking and to the CoPro method, with conditions still in symbolic form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from copro_bot.logic.cond import Cond
from copro_bot.results import Entity, Finding, Operation, Skipped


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


class Exposure(NamedTuple):
    """A configuration in which changed or removed lines mean something else than in the default."""

    condition: Cond
    option: str
    why: str  # As in "WITH_TLS decides how `peer` is declared".
    is_direct: bool  # Otherwise the option only bears on code nearby.
    unit: str  # The source file to compile.
    is_of_array: bool = False  # The option may decide an array's size.


@dataclass(frozen=True)
class Evidence:
    findings: tuple[tuple[Finding, Cond], ...] = ()
    doubts: tuple[Doubt, ...] = ()
    blocks: tuple[Block, ...] = ()
    occurrences: tuple[Occurrence, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    exposures: tuple[Exposure, ...] = ()
