"""Thousands of yes-or-no questions to one `Space`, as a sampler asks them, without building a diagram for each.

A claim is a number that stands for a setting or a condition. Answers never depend on what was asked before.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Sequence

from copro_bot.logic.cond import Atom, Cond
from copro_bot.model.rule import Value
from copro_bot.model.space import Space


class Inquiry:
    def __init__(self, space: Space) -> None:
        self._space, self._solver = space, space._solver
        self._valid = space._assume()
        self._chance = random.Random(0)

    def tests(self, names: Collection[str]) -> dict[str, set[Atom]]:
        """What the model asks of each of these options. Those that it never mentions are left out."""
        space = self._space
        found: dict[str, set[Atom]] = {name: set() for name in names if space._knowledge.rule(name)}
        for atom in space._atoms | space._knowledge.reach({*names, *space._names}):
            if atom.name in names:
                found.setdefault(atom.name, set()).add(atom)
        return found

    def setting(self, name: str, value: Value) -> int:
        return self._space._pins({name: value})[0]

    def condition(self, cond: Cond) -> int:
        return self._solver.all_of(self._space._literals([cond]))

    def allows(self, claims: Sequence[int]) -> bool:
        return self._solver.solve([*self._valid, *claims])

    def most_of(self, claims: Sequence[int]) -> list[int]:
        """Claims that hold just where as many of these hold as can."""
        return self._solver.most_of(self._valid, claims)

    def clashes(self, claims: Sequence[int]) -> list[int]:
        """For each claim, as bits, the others that never hold along with it. Each must be possible by itself."""
        sat, everyone = self._solver._sat, (1 << len(claims)) - 1
        together, apart = [0] * len(claims), [0] * len(claims)
        for one, claim in enumerate(claims):
            self.allows([claim])  # Loads its rules.
            implied = set(sat.propagate([*self._valid, claim])[1])
            apart[one] = sum(1 << other for other, each in enumerate(claims) if -each in implied)
        for one, claim in enumerate(claims):
            while unknown := everyone & ~together[one] & ~apart[one]:
                other = unknown.bit_length() - 1
                if apart[other] >> one & 1 or not self.allows([claim, claims[other]]):
                    apart[one] |= 1 << other
                    continue
                # A model vouches for every pair in it. The next is steered away from it, to vouch for others.
                model = set(sat.get_model())
                holding = [position for position, each in enumerate(claims) if each in model]
                mask = sum(1 << position for position in holding)
                for position in holding:
                    together[position] |= mask
                sat.set_phases([-each if self._chance.getrandbits(1) else each for each in model])
        return apart

    def refused(self, held: list[int], wishes: Sequence[int]) -> Iterator[int]:
        """Adds to `held`, in order, each wish that goes with it, and yields the positions of the others.

        The caller may add to `held` between two positions. A run of wishes that all fit costs few questions.
        """
        position, step = 0, len(wishes)
        while position < len(wishes):
            run = wishes[position : position + step]
            if self.allows([*held, *run]):
                held += run
                position += len(run)
                step += step // 2 + 1
            elif len(run) > 1:
                step = len(run) // 2
            else:
                yield position
                position += 1
