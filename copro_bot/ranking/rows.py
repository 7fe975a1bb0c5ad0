"""A list of configurations, put in the code's terms and asked about many conditions at once."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.evidence import Block
from copro_bot.logic.cond import FALSE, MEANINGS, TRUE, Atom, Cond, variable
from copro_bot.logic.expression import parse_condition
from copro_bot.method.selections import restrict, spelled, telling_values
from copro_bot.model.rule import satisfies
from copro_bot.model.space import Space
from copro_bot.ranking.lists.values import NAME, Listed
from copro_bot.ranking.orders import bits
from copro_bot.results import Options


class Row(NamedTuple):
    listed: Listed
    options: Options  # What it sets, as the analysis spells it.
    valid: bool
    values: Options  # Also what follows from that, and its answers to tests that we cannot take apart.


class Table:
    def __init__(self, listed: Sequence[Listed], space: Space, names: Collection[str], floors: Options) -> None:
        """`names` are the options that the code tests, and `floors` what `true` means for some of them."""
        self.space = space
        self.rows = [_fit(each, space, names, floors) for each in listed]
        self._everyone = (1 << len(self.rows)) - 1
        self._holders = {TRUE: self._everyone, FALSE: 0}
        self._passers: dict[Atom, int] = {}
        self._setters: dict[tuple[str, bool | int], int] = {}

    def holders(self, condition: Cond) -> int:
        """The rows in which the condition holds, as bits."""
        if condition not in self._holders:
            for node in condition.nodes():
                if node not in self._holders:
                    meaning = MEANINGS.get(node.atom)
                    passers = self.holders(meaning) if meaning else self.passers(node.atom)
                    self._holders[node] = self._holders[node.high] & passers | self._holders[node.low] & ~passers
        return self._holders[condition]

    def containing(self, selection: Options) -> int:
        """The rows that have these values. For a switch, any value but off is on."""
        rows = self._everyone
        for name, value in selection.items():
            if (name, value) not in self._setters:
                given = (row.values.get(name, self.space.default(name)) for row in self.rows)
                self._setters[name, value] = bits([each >= value if value else not each for each in given])
            rows &= self._setters[name, value]
        return rows

    def passers(self, atom: Atom) -> int:
        if atom not in self._passers:
            usual = self.space.holds(variable(atom), {})
            self._passers[atom] = bits(
                [satisfies(row.values[atom.name], atom) if atom.name in row.values else usual for row in self.rows]
            )
        return self._passers[atom]


def floors_of(blocks: Iterable[Block]) -> dict[str, int]:
    """A list may give a version as `true`. Where a whole file refuses 1, this is the least number that it takes."""
    tops: dict[str, Cond] = {}
    for block in sorted(blocks, key=lambda block: block[:2]):
        tops.setdefault(block.path, block.condition)
    floors: dict[str, int] = {}
    for top in dict.fromkeys(tops.values()):
        for name, _, bound in sorted(atom for atom in top.atoms if atom.bound):
            if restrict(top, {name: floors.get(name, 1)}) is FALSE and restrict(top, {name: bound}) is not FALSE:
                floors[name] = max(bound, floors.get(name, 1))
    return floors


def _fit(listed: Listed, space: Space, names: Collection[str], floors: Options) -> Row:
    options: dict[str, bool | int] = {}
    tests: list[Cond] = []
    for name, value in listed.options.items():
        if NAME.fullmatch(name):
            options[name] = value
        elif (test := _test(name)) is not None:
            tests.append(test if value else ~test)
    numbers, answers = _meeting(tests, options, floors)
    options = spelled({**options, **numbers}, space)
    if listed.whole:
        options |= {name: False for name in sorted(names) if name.startswith("CONFIG_") and name not in options}
    valid = space.allows(options)
    left_out = sorted(name for name in names if name not in options and NAME.fullmatch(name))
    rest = space.complete(options, left_out) if valid and left_out else {}
    return Row(listed, options, valid, {**rest, **options, **answers})


@cache
def _test(heading: str) -> Cond | None:
    try:
        return parse_condition(heading)
    except Unreadable:
        return None


def _meeting(tests: Iterable[Cond], options: Options, floors: Options) -> tuple[Options, Options]:
    """Numbers for options that the row gives only as `true` or by tests (`V>=3`), and its answers to opaque tests."""
    about: dict[str, list[Cond]] = {}
    for test in tests:
        if len(test.names) == 1:
            about.setdefault(min(test.names), []).append(test)
    numbers = {name: floor for name, floor in floors.items() if options.get(name) is True}
    answers: dict[str, bool | int] = {}
    for name, own in about.items():
        if options.get(name, True) is True:
            values = telling_values(atom for test in own for atom in test.atoms)
            values = values if len(values) > 1 else [False, True]
            if name in options:
                values = [numbers.get(name, True), *(value for value in values if value)]
            best = max(values, key=lambda value: sum(restrict(test, {name: value}) is TRUE for test in own))
            (numbers if NAME.fullmatch(name) else answers)[name] = best
    return numbers, answers
