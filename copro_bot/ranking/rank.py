"""Orders a given list of configurations. Those that the feature model forbids go last."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from copro_bot.evidence import Evidence
from copro_bot.logic.cond import Atom
from copro_bot.method.interactions import suspicious
from copro_bot.model.space import Space
from copro_bot.ranking import columns, orders
from copro_bot.ranking.lists import Listed
from copro_bot.ranking.rows import Table, floors_of
from copro_bot.ranking.targets import Target, count, few, finding_ids, reason, targets_of
from copro_bot.results import Configuration

METHODS = ("refined", "paper", "similarity", "random")
_MOST_PAIRED = 48


class Place(NamedTuple):
    row: int
    score: int
    reason: str


class Ranking(NamedTuple):
    configurations: tuple[Configuration, ...]
    notices: tuple[str, ...]
    tested: frozenset[str]  # The options that the code depends on.


class Ranker:
    def __init__(self, listed: Sequence[Listed], evidence: Evidence, space: Space, with_notes: bool = False) -> None:
        self.evidence, self.space = evidence, space
        self.targets = targets_of(evidence, space, with_notes)
        conditions = {each.condition for each in self.targets} | {each.condition for each in evidence.occurrences}
        self.names = {name for condition in conditions for name in condition.names}
        self.options = self.names.union(filter(space.knows, {name for row in listed for name in row.options}))
        self.matched = columns.matches(listed, self.options)
        self.listed = columns.renamed(listed, self.matched)
        self.table = Table(self.listed, space, self.names, floors_of(evidence.blocks))
        self.holders = [self.table.holders(target.condition) for target in self.targets]
        self.covers = orders.transposed(self.holders, len(listed))

    def covered(self, chosen: int) -> list[Target]:
        return [self.targets[position] for position in orders.members(chosen)]

    def ranked(self, method: str, seed: int = 0) -> tuple[Configuration, ...]:
        methods: dict[str, Callable[[list[int]], Iterable[Place]]] = {
            "refined": self._refined,
            "paper": self._paper,
            "similarity": self._similarity,
            "random": lambda group: _shuffled(group, seed),
        }
        rows, order = self.table.rows, methods[method]
        groups = ([number for number, row in enumerate(rows) if row.valid == valid] for valid in (True, False))
        places = (place for group in groups for place in order(group))
        return tuple(self._configuration(rank, place) for rank, place in enumerate(places, 1))

    def _refined(self, group: list[int]) -> Iterable[Place]:
        group = sorted(group, key=self._content)
        shared = -1
        for cover in self.covers:
            shared &= cover
        # What every row compiles tells them apart no more than code under no condition does.
        alarming = orders.bits([bool(target.alarm) for target in self.targets])
        covers = [self.covers[row] & (~shared | alarming) for row in group]
        weigh = orders.Weights([target.weight for target in self.targets])
        # No number of lines makes up for a suspicious selection, and no number of those for a finding.
        step = sum(target.weight for target in self.targets) + 1
        urgency = orders.Weights([(it.alarm * step + it.strong_suspicions) * step + it.weight for it in self.targets])
        pairs = self._pairs()
        seen = 0
        for position in orders.additional(covers, urgency, [pairs[row] for row in group]):
            added = covers[position] & ~seen
            why = reason(self.covered(added), self.space, first=not seen) or _nothing_new(seen)
            yield Place(group[position], weigh(added), why)
            seen |= added

    def _paper(self, group: list[int]) -> Iterable[Place]:
        """The published score: how many suspicious selections a configuration contains."""
        scores = self._paper_scores() if group else []
        for row in sorted(group, key=lambda row: -scores[row]):
            yield Place(row, scores[row], f"contains {count(scores[row], 'suspicious selection')}")

    def _similarity(self, group: list[int]) -> Iterable[Place]:
        listed = [self.table.rows[row].listed.options for row in group]
        settings = sorted({(name, int(value)) for options in listed for name, value in options.items() if value})
        vectors = [orders.bits([options.get(name) == value for name, value in settings]) for options in listed]
        order = orders.farthest_first(vectors, [vector.bit_count() for vector in vectors])
        for place, (position, size) in enumerate(order):
            options = count(size, "option")
            yield Place(group[position], size, f"{options} from the nearest above" if place else f"has {options} on")

    def _content(self, row: int) -> tuple[int, list[tuple[str, bool | int]]]:
        """Settles a tie, so that shuffling a list never changes its ranking."""
        options = self.table.rows[row].options
        return -sum(map(bool, options.values())), sorted(options.items())

    def _paper_scores(self) -> list[int]:
        selections = {frozenset(each.selection.items()) for each in suspicious(self.evidence.occurrences, self.space)}
        holders = [self.table.containing(dict(selection)) for selection in selections]
        return [row.bit_count() for row in orders.transposed(holders, len(self.table.rows))]

    def _pairs(self) -> list[int]:
        """For each row, the pairs of answers that it gives to the tests in the heaviest targets."""
        atoms: dict[Atom, None] = {}
        for target in self.targets:
            if len(atoms) < _MOST_PAIRED:
                atoms |= dict.fromkeys(sorted(target.condition.atoms))
        passers = [self.table.passers(atom) for atom in list(atoms)[:_MOST_PAIRED]]
        everyone = (1 << len(self.table.rows)) - 1
        answers = orders.transposed([*passers, *(everyone & ~each for each in passers)], len(self.table.rows))
        return [sum(row << 2 * len(passers) * bit for bit in orders.members(row)) for row in answers]

    def _configuration(self, rank: int, place: Place) -> Configuration:
        row, covered = self.table.rows[place.row], self.covered(self.covers[place.row])
        return Configuration(
            rank=rank,
            score=place.score,
            options=row.options,
            findings=finding_ids(covered),
            changes=self.space.changes(row.options),
            lines=sum(target.lines for target in covered),
            reason=place.reason if row.valid else "the feature model forbids it",
            index=row.listed.index,
            name=row.listed.name,
            valid=row.valid,
        )


def rank(
    listed: Sequence[Listed],
    evidence: Evidence,
    space: Space,
    method: str = "refined",
    seed: int = 0,
    strict: bool = False,
) -> Ranking:
    """`strict` refuses a list that names no option of the code."""
    ranker = Ranker(listed, evidence, space, with_notes=method == "refined")
    if strict:
        columns.require_options(ranker.listed, ranker.options)
    return Ranking(ranker.ranked(method, seed), tuple(_notices(ranker)), frozenset(ranker.names))


def _shuffled(group: list[int], seed: int) -> Iterable[Place]:
    return (Place(row, 0, f"drawn with seed {seed}") for row in random.Random(seed).sample(group, len(group)))


def _notices(ranker: Ranker) -> Iterator[str]:
    rows = ranker.table.rows
    if ranker.matched:
        yield f"Columns matched to options: {few([f'`{each}` as {name}' for each, name in ranker.matched.items()])}."
    if untested := sorted({name for row in rows for name in row.options} - ranker.names):
        yield f"No code here depends on {count(len(untested), 'listed option')}: {few(untested)}."
    if forbidden := sum(not row.valid for row in rows):
        yield f"The feature model forbids {forbidden:,} of {count(len(rows), 'configuration')}, which go last."


def _nothing_new(seen: int) -> str:
    return "compiles nothing that those above do not" if seen else "compiles only what all of them do"
