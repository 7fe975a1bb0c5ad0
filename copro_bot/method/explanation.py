"""What `explain` shows: the method's steps for a piece of code, as data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from copro_bot.evidence import Occurrence
from copro_bot.method.interactions import RULES, Life, fault_condition, is_conditional, is_possible, lives, suspicious
from copro_bot.method.selections import CORE, OPERATIONS, Sets, selection_sets, selections_of, spelled
from copro_bot.model.space import Space
from copro_bot.results import Entity, Operation, Suspicious

# Every pair of operations but use-use.
KINDS = tuple(pair for pair in combinations_with_replacement(OPERATIONS, 2) if pair != ("use", "use"))


class Side(NamedTuple):
    """An operation under one selection. The core's option is ""."""

    operation: Operation
    option: str
    value: bool | int


class Interaction(NamedTuple):
    first: Side
    second: Side
    entities: tuple[Entity, ...]


@dataclass(frozen=True)
class Explanation:
    selections: dict[tuple[str, bool | int], Sets]
    core: Sets
    interactions: tuple[Interaction, ...]
    suspicious: tuple[tuple[Suspicious, bool], ...]  # Each with whether whole conditions leave it possible.


def explain(occurrences: Iterable[Occurrence], space: Space, entity: str = "", option: str = "") -> Explanation:
    """`entity` is a name, bare or with its scope."""
    everything = [life for life in lives(occurrences).values() if entity in ("", life.entity.name, label(life.entity))]
    chosen = [life for life in everything if not option or any(option in e.condition.names for e in life.occurrences)]
    kept = [each for life in chosen for each in life.occurrences]
    sets = selection_sets(kept)
    core = sets.pop((CORE.option, CORE.value), {operation: set() for operation in OPERATIONS})
    return Explanation(
        {(name, _value(name, value, space)): each for (name, value), each in sets.items() if option in ("", name)},
        core,
        tuple(each for each in _interactions(chosen, space) if option in ("", each.first.option, each.second.option)),
        tuple(each for each in _verdicts(chosen, space) if not option or option in each[0].selection),
    )


def label(entity: Entity) -> str:
    return f"{entity.scope}.{entity.name}"


def _value(option: str, value: bool | int, space: Space) -> bool | int:
    return spelled({option: value}, space)[option] if option else value


def _interactions(chosen: Iterable[Life], space: Space) -> Iterator[Interaction]:
    shared: dict[tuple[Side, Side], list[Entity]] = {}
    for life in filter(is_conditional, chosen):
        sides = {operation: _sides(life, operation, space) for operation in OPERATIONS}
        for one, other in KINDS:
            for first, second in product(sides[one], sides[other]):
                if first[1:] != second[1:] and (one != other or first < second):
                    shared.setdefault((first, second), []).append(life.entity)
    for first, second in sorted(shared, key=lambda pair: (KINDS.index((pair[0].operation, pair[1].operation)), pair)):
        yield Interaction(first, second, tuple(shared[first, second]))


def _sides(life: Life, operation: Operation, space: Space) -> set[Side]:
    selections = {selection for each in life.distinct(operation) for selection in selections_of(each.condition)}
    return {Side(operation, option, _value(option, value, space)) for option, value, _ in selections}


def _verdicts(chosen: Iterable[Life], space: Space) -> Iterator[tuple[Suspicious, bool]]:
    for life in filter(is_conditional, chosen):
        faults = {rule.number: fault_condition(rule, life) for rule in RULES}
        for each in suspicious(life.occurrences, space):
            yield each, is_possible(faults[each.rule], each.selection, space)
