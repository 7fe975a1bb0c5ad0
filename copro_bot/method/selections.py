"""Which selections of an option an operation belongs to.

An operation under the condition φ belongs to (option, value) when some configuration satisfies φ with that value and
stops satisfying it when that option alone changes. So code under `A && !B` belongs to (A, on) and to (B, off), and so
does code under `A || !B`. Code under no condition belongs to the core.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from copro_bot.evidence import Occurrence
from copro_bot.logic.cond import FALSE, Atom, Cond
from copro_bot.model.rule import satisfies
from copro_bot.model.space import Space
from copro_bot.results import Entity, Operation, Options

OPERATIONS: tuple[Operation, ...] = ("declare", "assign", "use", "destruct")


class Selection(NamedTuple):
    """`opposite` is a value under which the operation can vanish: for a switch, the other one."""

    option: str
    value: bool | int
    opposite: bool | int

    def negated(self) -> Selection:
        return Selection(self.option, self.opposite, self.value)


CORE = Selection("", True, False)
Sets = dict[Operation, set[Entity]]


def restrict(condition: Cond, options: Options) -> Cond:
    """What is left of the condition once these options have their values."""
    return condition.assume(lambda atom: satisfies(options[atom.name], atom) if atom.name in options else None)


def telling_values(atoms: Iterable[Atom]) -> list[bool | int]:
    """One value for each state that these tests of one option can tell apart."""
    atoms = list(atoms)
    kinds = {atom.kind for atom in atoms}
    values: list[bool | int] = [False]
    if kinds & {"defined", "nonzero"}:
        values.append(True)
    if {"defined", "nonzero"} <= kinds:
        values.append(0)
    values += [-1, 1] if "negative" in kinds else []
    return values + sorted({atom.bound for atom in atoms if atom.bound})


@cache
def selections_of(condition: Cond) -> tuple[Selection, ...]:
    """Sorted by option. A test that we cannot take apart selects nothing."""
    if not condition.atoms:
        return () if condition is FALSE else (CORE,)
    found = []
    for name in sorted({atom.name for atom in condition.atoms if atom.kind != "opaque"}):
        rests: dict[Cond, bool | int] = {}
        for value in telling_values(atom for atom in condition.atoms if atom.name == name):
            rests.setdefault(restrict(condition, {name: value}), value)
        for rest, value in rests.items():
            opposites = [other for other_rest, other in rests.items() if not rest.implies(other_rest)]
            if opposites:
                found.append(Selection(name, value, opposites[0]))
    return tuple(found)


def spelled(options: Options, space: Space) -> dict[str, bool | int]:
    """An option that is always defined is off at 0, not when undefined."""
    return {name: int(value) if space.always_defined(name) else value for name, value in options.items()}


def selection_sets(occurrences: Iterable[Occurrence]) -> dict[tuple[str, bool | int], Sets]:
    """The entities declared, assigned, used and destructed under each (option, value). The core's option is ""."""
    sets: dict[tuple[str, bool | int], Sets] = {}
    for entity, operation, condition in {(each.entity, each.operation, each.condition) for each in occurrences}:
        for option, value, _ in selections_of(condition):
            if (option, value) not in sets:
                sets[option, value] = {each: set() for each in OPERATIONS}
            sets[option, value][operation].add(entity)
    return dict(sorted(sets.items()))
