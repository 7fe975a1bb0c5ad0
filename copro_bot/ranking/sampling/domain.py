"""The options to sample and the values of each, numbered so that a configuration is a list of small integers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from copro_bot.logic.cond import Atom, Cond
from copro_bot.method.selections import restrict, spelled, telling_values
from copro_bot.model.inquiry import Inquiry
from copro_bot.model.rule import satisfies
from copro_bot.model.space import Space
from copro_bot.ranking.orders import members
from copro_bot.results import Options

# A choice is one value of one option. A row holds one choice for each option, in order.
Row = tuple[int, ...]


class Domain:
    def __init__(self, conditions: Iterable[Cond], space: Space, all_tied: bool = False) -> None:
        """`all_tied` is for rows that must meet conditions, which tie options as the feature model does."""
        self.space, self.inquiry = space, Inquiry(space)
        self.settings: list[tuple[str, bool | int]] = []  # By choice.
        self.option_of: list[int] = []  # By choice.
        self.options: list[range] = []  # The choices of each option, from off to highest.
        self.usual: list[int] = []  # Each option's default, or its lowest value if that is not valid.
        self._claims: list[int] = []  # By choice; 0 if the model says nothing of its option.
        testing: dict[str, list[Cond]] = {}
        for condition in conditions:
            for name in {atom.name for atom in condition.atoms if atom.kind != "opaque"}:
                testing.setdefault(name, []).append(condition)
        modelled = {name: set[Atom]() for name in testing if all_tied} | self.inquiry.tests(testing)
        for name in sorted(testing):
            self._add(name, self._values(name, testing[name], modelled.get(name)), tied=name in modelled)

    @property
    def tied(self) -> int:
        """How many options the feature model speaks of."""
        return sum(bool(self._claims[choices[0]]) for choices in self.options)

    def allows(self, choices: Iterable[int]) -> bool:
        claims = self.claims(choices)
        return not claims or self.inquiry.allows(claims)

    def claims(self, choices: Iterable[int]) -> list[int]:
        return [claim for choice in choices if (claim := self._claims[choice])]

    def clashes(self) -> list[int]:
        """For each choice, as bits, the others that the model never allows with it."""
        tied = [choice for choice, claim in enumerate(self._claims) if claim]
        found = [0] * len(self.settings)
        for choice, others in zip(tied, self.inquiry.clashes(self.claims(tied)), strict=True):
            found[choice] = sum(1 << tied[other] for other in members(others))
        return found

    def nearest(self, wishes: Sequence[int], pinned: Sequence[int] = (), claims: Sequence[int] = ()) -> Row:
        """The valid row with the pinned choices, then each wish that still fits, in order. Every option needs one."""
        row = {self.option_of[choice]: choice for choice in (*wishes, *pinned)}
        settled = {self.option_of[choice] for choice in pinned}
        open_ = [wish for wish in wishes if self._claims[wish] and self.option_of[wish] not in settled]
        held = [*claims, *self.claims(pinned)]
        for position in self.inquiry.refused(held, self.claims(open_)):
            wish = open_[position]
            *likely, last = sorted(set(self.options[self.option_of[wish]]) - {wish}, key=lambda c: (abs(c - wish), c))
            choice = next((each for each in likely if self.inquiry.allows([*held, self._claims[each]])), last)
            row[self.option_of[wish]] = choice
            held.append(self._claims[choice])
        return tuple(row[option] for option in range(len(self.options)))

    def tables(self, rows: Iterable[Row]) -> list[Options]:
        """The distinct rows, each with values for any option that the code never tests but some row depends on."""
        rows = list(dict.fromkeys(rows))
        ties = [tuple(choice for choice in row if self._claims[choice]) for row in rows]
        whole = {tied: self._completed(self._named(tied), ()) for tied in dict.fromkeys(ties)}
        names = set().union(*whole.values())
        whole = {tied: own if len(own) == len(names) else self._completed(own, names) for tied, own in whole.items()}
        return [{**self._named(row), **whole[tied]} for row, tied in zip(rows, ties, strict=True)]

    def _completed(self, options: Options, names: Iterable[str]) -> Options:
        self.space.renew()
        return self.space.complete(options, names)

    def _named(self, choices: Iterable[int]) -> Options:
        return dict(map(self.settings.__getitem__, choices))

    def _values(self, name: str, conditions: Sequence[Cond], modelled: set[Atom] | None) -> list[bool | int]:
        """One for each state that the code or the model can tell apart. The default stands for its own state."""
        atoms = sorted({atom for each in conditions for atom in each.atoms if atom.name == name} | (modelled or set()))
        values = [spelled({name: value}, self.space)[name] for value in telling_values(atoms)]
        if any(atom.bound for atom in atoms):
            values = [1 if value is True else value for value in values]
        states: dict[object, bool | int] = {}
        for value in (self.space.default(name), *values):
            if modelled is None and len(values) > 2:
                states.setdefault(tuple(restrict(each, {name: value}) for each in conditions), value)
            else:
                states.setdefault(tuple(satisfies(value, atom) for atom in atoms), value)
        return sorted(states.values(), key=lambda value: (value is not False, value))

    def _add(self, name: str, values: Sequence[bool | int], tied: bool) -> None:
        if tied:
            claims: dict[int, bool | int] = {}
            for value in values:
                claims.setdefault(self.inquiry.setting(name, value), value)
            pairs = [(value, claim) for claim, value in claims.items() if self.inquiry.allows([claim])]
        else:
            pairs = [(value, 0) for value in values]
        if not pairs:
            return
        first = len(self.settings)
        self.settings += [(name, value) for value, _ in pairs]
        self._claims += [claim for _, claim in pairs]
        self.option_of += [len(self.options)] * len(pairs)
        self.options.append(range(first, len(self.settings)))
        default = self.space.default(name)
        self.usual.append(next((each for each in self.options[-1] if self.settings[each][1] == default), first))
