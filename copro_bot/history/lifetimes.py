"""Follows findings through the commit graph.

Each commit gets the lives known on the way to it. A merge joins those of its parents, where a fix on either side
counts, and its own review then has the last word. A finding that no commit of the range touched is not known here.
A review says nothing of one that moves to another file or name, so here it lingers under the old name, for `tracing`.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from copro_bot.history.commits import Commit, Span
from copro_bot.history.outcome import CommitResult, Key, Renames
from copro_bot.results import Finding


class Sighting(NamedTuple):
    commit: str
    finding: Finding  # As it was in that commit.


@dataclass(frozen=True)
class Life:
    key: Key  # With the name that its file has by now.
    first: Sighting
    last: Sighting
    introduced: str | None = None  # None if it was there before it was first seen.
    fixed: str | None = None
    older: bool = False  # It is known to be there where the range begins.


_Birth = tuple[str | None, Key]
_Lives = dict[_Birth, Life | None]  # None for the later of two that turned out to be one, as after a cherry-pick.


def follow(span: Span, outcomes: Mapping[str, CommitResult]) -> list[Life]:
    """The lives as they stand at the tip."""
    waiting = Counter(parent for commit in span.commits.values() for parent in commit.parents)
    known: dict[str, _Lives] = {}
    for commit in span.commits.values():
        outcome = outcomes[commit.id]
        parents = sorted(commit.parents, key=lambda parent: parent != outcome.base)
        sides = [_renamed(known.get(parent, {}), outcome.renames.get(parent, {})) for parent in parents] or [{}]
        quiet = not (outcome.new or outcome.fixed) and all(side is sides[0] for side in sides)
        known[commit.id] = sides[0] if quiet else _Step(span, commit, outcome, sides[0]).after(sides[1:])
        for parent in commit.parents:
            waiting[parent] -= 1
            if not waiting[parent]:
                known.pop(parent, None)
    return [life for life in known[span.tip].values() if life]


def _renamed(lives: _Lives, renames: Renames) -> _Lives:
    if not renames:
        return lives
    return {birth: life and replace(life, key=life.key.renamed(renames)) for birth, life in lives.items()}


class _Step:
    """From the lives at the parent that a commit was compared with, to those at the commit."""

    def __init__(self, span: Span, commit: Commit, outcome: CommitResult, lives: _Lives) -> None:
        self._span, self._commit, self._outcome, self._lives = span, commit, outcome, dict(lives)
        renames = outcome.renames.get(outcome.base, {})
        self._new = {Key.of(finding): finding for finding in outcome.new}
        self._gone = {Key.of(finding).renamed(renames): finding for finding in outcome.fixed}
        self._births: defaultdict[Key, list[_Birth]] = defaultdict(list)
        for birth, life in lives.items():
            if life:
                self._births[life.key].append(birth)

    def after(self, other_sides: list[_Lives]) -> _Lives:
        before = {key: bool(self._open(key)) for key in self._births}
        touched = dict.fromkeys([*self._gone, *self._new], False)  # To whether another side brings a fix for it.
        for side in other_sides:
            for life in self._adopt(side):
                touched[life.key] = touched.get(life.key, False) or life.fixed is not None
                before.setdefault(life.key, life.introduced is None)
        if not self._outcome.failure:
            for key, mended in touched.items():
                if key in self._new or (before.get(key, False) and key not in self._gone):
                    self._keep(key)
                elif key in self._gone:
                    self._end(key, mended)
        return self._lives

    def _adopt(self, side: _Lives) -> Iterator[Life]:
        for birth, theirs in side.items():
            ours = self._lives.get(birth)
            if birth not in self._lives:
                self._set(birth, theirs)
                if theirs:
                    yield theirs
            elif ours and theirs and theirs.fixed and not ours.fixed:
                self._set(birth, replace(ours, last=theirs.last, fixed=theirs.fixed))
                yield replace(theirs, key=ours.key)

    def _keep(self, key: Key) -> None:
        """The finding is there after this commit."""
        finding = self._new.get(key)
        if alive := self._open(key):
            (birth, life), *twins = sorted(alive, key=lambda pair: self._age(pair[1]))
            self._lives.update({twin: None for twin, _ in twins})
            if finding:
                self._set(birth, replace(life, last=Sighting(self._commit.id, finding)))
            return
        earlier = [past for birth in self._births[key] if (past := self._lives[birth])]
        sighting = Sighting(self._commit.id, finding or replace(earlier[-1].last.finding, path=key.path))
        # A merge that undoes one side's fix brings the finding back, though its other side never lost it.
        own = sighting.finding.id not in self._outcome.inherited or (earlier and len(self._commit.parents) > 1)
        self._add(Life(key, sighting, sighting, self._commit.id if own else None))

    def _end(self, key: Key, mended_on_another_side: bool) -> None:
        """The commit removes the finding."""
        sighting, alive = Sighting(self._outcome.base, self._gone[key]), self._open(key)
        for birth, life in alive:
            self._set(birth, replace(life, last=sighting, fixed=self._commit.id))
        if not (alive or mended_on_another_side or sighting.finding.id in self._outcome.inherited):
            self._add(Life(key, sighting, sighting, fixed=self._commit.id))

    def _open(self, key: Key) -> list[tuple[_Birth, Life]]:
        return [(birth, life) for birth in self._births.get(key, ()) if (life := self._lives[birth]) and not life.fixed]

    def _add(self, life: Life) -> None:
        """Two branches that come upon the same older finding give it the same birth."""
        birth = life.introduced, life.key
        self._set((self._commit.id, life.key) if birth in self._lives else birth, life)

    def _set(self, birth: _Birth, life: Life | None) -> None:
        self._lives[birth] = life
        if life and birth not in self._births[life.key]:
            self._births[life.key].append(birth)

    def _age(self, life: Life) -> tuple[int, str]:
        return (self._span.commits[life.introduced].time, life.introduced) if life.introduced else (-1, "")
