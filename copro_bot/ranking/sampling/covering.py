"""t-wise samples: rows in which every valid combination of values of any t options occurs.

Each row starts from a combination that is still missing, and gives every other option the value that completes most
missing ones. A set of combinations is one large integer: the choices c1 < c2 < ... < ck are bit number
C(c1, 1) + C(c2, 2) + ... + C(ck, k). Adding a higher choice to every member of a set is then a single shift.
"""

from __future__ import annotations

import random
from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import comb

from copro_bot.ranking.orders import members
from copro_bot.ranking.sampling.domain import Domain, Row

_SETS_KEPT = 4096


def combinations_of(domain: Domain, strength: int) -> int:
    """How many there are to cover, before the feature model removes any."""
    counts = [1] + [0] * strength
    for choices in domain.options:
        for size in range(strength, 0, -1):
            counts[size] += counts[size - 1] * len(choices)
    return counts[strength]


def t_wise(domain: Domain, strength: int) -> list[Row]:
    strength = min(strength, sum(len(choices) > 1 for choices in domain.options))
    if strength < 2:
        return [domain.nearest(domain.usual, [choice]) for choice in range(len(domain.settings))]
    return list(_Cover(domain, strength).rows())


class _Cover:
    def __init__(self, domain: Domain, strength: int) -> None:
        self.domain, self.strength, self.clashes = domain, strength, domain.clashes()
        self.chance = random.Random(0)
        count = len(domain.settings)
        self.offsets = [[comb(choice, size) for choice in range(count)] for size in range(strength)]
        self._subsets = lru_cache(_SETS_KEPT)(self._all_subsets)
        # For each choice, the missing combinations in which it is the highest, without it.
        self.missing = [self._subsets(self._partners(choice), strength - 1) for choice in range(count)]

    def rows(self) -> Iterator[Row]:
        sparse = False
        while (start := self._start()) is not None:
            row = self.domain.nearest(self._wishes(self._packed(start) if sparse else start), start)
            subsets, gain = self._no_subsets(), 0
            for choice in row:
                covered = self.missing[choice] & subsets[-1]
                self.missing[choice] ^= covered
                gain += covered.bit_count()
                self._extend(subsets, choice)
            sparse = self.strength == 2 and gain < len(row)
            yield row

    def _partners(self, choice: int) -> int:
        return (1 << self.domain.options[self.domain.option_of[choice]].start) - 1 & ~self.clashes[choice]

    def _all_subsets(self, choices: int, size: int) -> int:
        if size == 1:
            return choices
        found = 0
        for choice in members(choices):
            found |= self._subsets(choices & self._partners(choice), size - 1) << self.offsets[size][choice]
        return found

    def _no_subsets(self) -> list[int]:
        """By size, the combinations within a row so far."""
        return [1] + [0] * (self.strength - 1)

    def _extend(self, subsets: list[int], choice: int) -> None:
        for size in range(self.strength - 1, 0, -1):
            subsets[size] |= subsets[size - 1] << self.offsets[size][choice]

    def _start(self) -> list[int] | None:
        """A valid combination that is missing, of the choice that misses most. Invalid ones are struck on the way."""
        counts = [each.bit_count() for each in self.missing]
        for choice in sorted(range(len(counts)), key=lambda each: -counts[each]):
            while self.missing[choice]:
                bit = self.missing[choice].bit_length() - 1
                combination = [*self._choices(bit), choice]
                if self.domain.allows(combination):
                    return combination
                self.missing[choice] ^= 1 << bit
        return None

    def _packed(self, start: Sequence[int]) -> list[int]:
        """More missing pairs that go with the first. When few are left, choices made by chance would bar them."""
        packed, taken, barred = list(start), 0, 0
        for choice in start:
            taken, barred = taken | 1 << choice, barred | self.clashes[choice] | self._rivals(choice)
        for choice, missing in enumerate(self.missing):
            if (partners := missing & ~barred) and not barred >> choice & 1:
                for each in (choice, (partners & taken or partners).bit_length() - 1):
                    taken, barred = taken | 1 << each, barred | self.clashes[each] | self._rivals(each)
                    packed.append(each)
        return packed

    def _rivals(self, choice: int) -> int:
        choices = self.domain.options[self.domain.option_of[choice]]
        return (1 << choices.stop) - (1 << choices.start) - (1 << choice)

    def _choices(self, bit: int) -> Iterator[int]:
        for size in range(self.strength - 1, 0, -1):
            choice = bisect(self.offsets[size], bit) - 1
            bit -= self.offsets[size][choice]
            yield choice

    def _wishes(self, start: Sequence[int]) -> list[int]:
        """For each option, the choice that completes most. The pinned come first, then those that complete most."""
        pinned = {self.domain.option_of[choice]: choice for choice in start}
        subsets, barred, gains = self._no_subsets(), 0, {}
        for choice in start:
            barred |= self.clashes[choice]
        for option, choices in enumerate(self.domain.options):
            free = [pinned[option]] if option in pinned else [each for each in choices if not barred >> each & 1]
            gain, _, choice = max(
                ((self.missing[each] & subsets[-1]).bit_count(), self.chance.random(), each) for each in free or choices
            )
            gains[choice] = (option in pinned, gain)
            barred |= self.clashes[choice]
            self._extend(subsets, choice)
        return sorted(gains, key=gains.__getitem__, reverse=True)
