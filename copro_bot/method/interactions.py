"""The ten sensitive interactions, and the selections of options under which each may go wrong.

`suspicious` is the published method: it looks at two options at a time and at nothing else. The rest asks
whether the whole presence conditions and the feature model leave a selection possible.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations, islice, product, takewhile
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.evidence import Closeness, Interaction, Occurrence
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.method.selections import CORE, Selection, restrict, selections_of, spelled
from copro_bot.method.share import Share
from copro_bot.model.rule import macros_of
from copro_bot.model.space import Space
from copro_bot.results import RISKS, Entity, Operation, Options, Suspicious

# A review lists no more than a person would read, and spends a bounded effort on finding them.
MOST_INTRODUCED = 40
_MOST_ENTITIES = 400
_MOST_PAIRS = 200
_MOST_PER_RULE = 4
_MOST_OCCURRENCES = 24
_OF_A_FUNCTION = ("local", "parameter", "label")


class InteractionRule(NamedTuple):
    """`has_first` and `has_second` say whether the fault needs that operation present, or missing."""

    number: int
    first: Operation
    second: Operation
    has_first: bool
    has_second: bool


RULES = (
    InteractionRule(1, "declare", "declare", True, True),
    InteractionRule(2, "declare", "use", False, True),
    InteractionRule(3, "declare", "use", True, False),
    InteractionRule(4, "declare", "destruct", False, True),
    InteractionRule(5, "declare", "assign", False, True),
    InteractionRule(6, "assign", "use", False, True),
    InteractionRule(7, "assign", "destruct", False, True),
    InteractionRule(8, "assign", "destruct", True, False),
    InteractionRule(9, "destruct", "destruct", True, True),
    InteractionRule(10, "destruct", "use", True, True),
)


class Opened(NamedTuple):
    suspicious: Suspicious
    interaction: Interaction  # The same, for the ranking.


class Life:
    """All that happens to one entity, in the order of the source."""

    def __init__(self, entity: Entity, occurrences: Iterable[Occurrence]) -> None:
        self.entity = entity
        # One operation can come in parts: where its name is declared and where not, or once for each includer.
        places: dict[tuple[str, int, Operation], Cond] = {}
        for _, operation, path, line, condition in occurrences:
            with suppress(Unreadable):
                places[path, line, operation] = places.get((path, line, operation), FALSE) | condition
        merged = (Occurrence(entity, verb, path, line, when) for (path, line, verb), when in places.items())
        self.occurrences = sorted(merged, key=lambda each: (each.path, each.line))

    def of(self, operation: Operation) -> list[Occurrence]:
        return [each for each in self.occurrences if each.operation == operation]

    def distinct(self, operation: Operation) -> list[Occurrence]:
        """The first occurrence under each condition."""
        first: dict[Cond, Occurrence] = {}
        for each in self.of(operation):
            first.setdefault(each.condition, each)
        return list(first.values())

    def when(self, operation: Operation) -> Cond:
        return any_of(each.condition for each in self.distinct(operation))

    @cached_property
    def presence(self) -> Cond:
        """Where any of it is compiled."""
        try:
            return any_of(each.condition for each in self.occurrences)
        except Unreadable:
            return TRUE

    def needs(self, option: str, value: bool | int) -> bool:
        return restrict(self.presence, {option: value - 1 if value > 1 else not value}) is FALSE

    def shape(self) -> list[tuple[Operation, Cond]]:
        return [(each.operation, each.condition) for each in self.occurrences]


def lives(occurrences: Iterable[Occurrence]) -> dict[Entity, Life]:
    grouped: dict[Entity, list[Occurrence]] = {}
    for each in occurrences:
        grouped.setdefault(each.entity, []).append(each)
    return {entity: Life(entity, grouped[entity]) for entity in sorted(grouped)}


def suspicious(occurrences: Iterable[Occurrence], space: Space) -> tuple[Suspicious, ...]:
    """Every suspicious selection of the published method."""
    return tuple(
        Suspicious(rule.number, life.entity, spelled(options, space), place.path, place.line)
        for life in lives(occurrences).values()
        if is_conditional(life)
        for rule in RULES
        for options, place in _candidates(rule, life)
    )


def introduced(base: Iterable[Occurrence], head: Iterable[Occurrence], space: Space) -> list[Opened]:
    """The sensitive interactions that may go wrong at `head`, and could not at `base`."""
    before, time = lives(base), Share(0.1)
    changed = (
        (before.get(entity) or Life(entity, ()), life)
        for entity, life in lives(head).items()
        if is_conditional(life) and (entity not in before or before[entity].shape() != life.shape())
    )
    found = (
        each
        for old, new in takewhile(lambda _: time.is_left(), islice(changed, _MOST_ENTITIES))
        for rule in RULES
        for each in islice(_opened(rule, old, new, space), _MOST_PER_RULE)
    )
    return list(islice(found, MOST_INTRODUCED))


def is_possible(fault: Cond, selection: Options, space: Space) -> bool:
    try:
        return restrict(fault, selection) is not FALSE and space.possible(fault, space.condition(selection))
    except Unreadable:
        return True


def _opened(rule: InteractionRule, old: Life, new: Life, space: Space) -> Iterator[Opened]:
    """The selections that decide a fault which is new. They leave out the options that the whole entity needs."""
    with suppress(Unreadable):
        fault = fault_condition(rule, new)
        if fault is FALSE or fault is new.presence:
            return
        fault -= fault_condition(rule, old)
        if not fault.atoms or not space.possible(fault):
            return
        seen: list[Options] = [{}]
        for options, place in islice(_candidates(rule, new), _MOST_PAIRS):
            own = spelled({name: value for name, value in options.items() if not new.needs(name, value)}, space)
            # A declaration inside another's condition is as a rule its definition, or a local of an inner block.
            if own not in seen and own.keys() <= fault.names and (rule.number != 1 or len(own) > 1):
                seen.append(own)
                if is_possible(fault, own, space):
                    # Only a function's own names are seen whole. Any other may have operations in unchanged code.
                    closeness = Closeness.DIRECT if new.entity.kind in _OF_A_FUNCTION else Closeness.NEARBY
                    why = f"`{new.entity.name}` is at risk of {RISKS[rule.number]}, depending on {{}}"
                    both = Interaction(new.entity.name, new.presence, ~fault, why, closeness, is_loss=True)
                    suspicious = Suspicious(rule.number, new.entity, own, place.path, place.line)
                    yield Opened(suspicious, both._replace(options=frozenset(macros_of(own)), unit=place.path))


def fault_condition(rule: InteractionRule, life: Life) -> Cond:
    """Where the operations that the rule needs are all compiled, and those it needs missing are all left out."""
    if not life.of(rule.second) or not (life.of(rule.first) or _never_assigned(rule, life)):
        return FALSE
    try:
        if not rule.has_first:
            return life.when(rule.second) - life.when(rule.first)
        if not rule.has_second:
            return life.when(rule.first) - life.when(rule.second)
        return any_of(first.condition & second.condition for first, second in _in_order(rule, life))
    except Unreadable:
        return FALSE


def is_conditional(life: Life) -> bool:
    return any(each.condition is not TRUE for each in life.occurrences)


def _in_order(rule: InteractionRule, life: Life) -> Iterator[tuple[Occurrence, Occurrence]]:
    """A use above the `free` is no use after it, and a prototype in a header does not clash with its definition.

    Two operations under the same condition are one feature's own business.
    """
    firsts, seconds = life.of(rule.first)[:_MOST_OCCURRENCES], life.of(rule.second)[-_MOST_OCCURRENCES:]
    for first, second in product(firsts, seconds):
        if first.path == second.path and first.line < second.line and first.condition is not second.condition:
            yield first, second


def _never_assigned(rule: InteractionRule, life: Life) -> bool:
    return rule.number == 6 and life.entity.kind == "local" and not life.of("assign")


def _candidates(rule: InteractionRule, life: Life) -> Iterator[tuple[Options, Occurrence]]:
    seen: set[frozenset[tuple[str, bool | int]]] = set()
    for selections, place in _pairs(rule, life):
        options = _together(selections)
        if options and (key := frozenset(options.items())) not in seen:
            seen.add(key)
            yield options, place


def _pairs(rule: InteractionRule, life: Life) -> Iterator[tuple[Sequence[Selection], Occurrence]]:
    """Each pair of selections, already negated as the rule says, with the place where the harm would show."""
    if _never_assigned(rule, life):
        yield from (([selection], place) for selection, place in _members(life.distinct("use")))
    elif rule.first == rule.second:
        for one, other in combinations(life.of(rule.first)[:_MOST_OCCURRENCES], 2):
            pairs = product(selections_of(one.condition), selections_of(other.condition))
            yield from ((pair, other) for pair in pairs if pair[0] != pair[1])
    elif life.of(rule.first):
        members = product(_members(life.distinct(rule.first)), _members(life.distinct(rule.second)))
        for (first, first_place), (second, second_place) in members:
            if first != second:
                pair = (first if rule.has_first else first.negated(), second if rule.has_second else second.negated())
                yield pair, second_place if rule.has_second else first_place


def _members(occurrences: Iterable[Occurrence]) -> list[tuple[Selection, Occurrence]]:
    places: dict[Selection, Occurrence] = {}
    for each in occurrences:
        for selection in selections_of(each.condition):
            places.setdefault(selection, each)
    return sorted(places.items(), key=lambda item: item[0])


def _together(selections: Sequence[Selection]) -> Options | None:
    """None if no configuration has them all: the core cannot be left out, and an option has one value."""
    options: dict[str, bool | int] = {}
    for option, value, _ in sorted(selections):
        if (option == CORE.option and not value) or options.setdefault(option, value) != value:
            return None
    options.pop(CORE.option, None)
    return options
