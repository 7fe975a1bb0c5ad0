"""Squares the lives with a scan of the tip, and bisects for each end that no review explains.

Most such ends only lie before the range. The rest are in a commit that moved or renamed the finding, changed it from
afar, or failed.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from copro_bot.history.commits import Span
from copro_bot.history.lifetimes import Life, Sighting
from copro_bot.history.outcome import CommitResult, Key, backwards, moved
from copro_bot.history.scans import Scans
from copro_bot.results import Finding

_COMMITS_AT_ONCE = 16  # The same for any number of workers, so that the result is too.
T = TypeVar("T")
# A search asks whether a commit has a finding, and is sent the answer.
_Search = Generator[Sighting, bool, T]


def at_tip(lives: Iterable[Life], tip: str, findings: Iterable[Finding]) -> tuple[list[Life], list[Life]]:
    """One life for each finding at the tip with those that were fixed, and then those that vanished unseen."""
    lives = list(lives)
    alive = {life.key: life for life in lives if not life.fixed}
    latent = []
    for finding in findings:
        key, sighting = Key.of(finding), Sighting(tip, finding)
        latent.append(replace(alive[key], last=sighting) if key in alive else Life(key, sighting, sighting))
    present = {life.key for life in latent}
    return latent + [life for life in lives if life.fixed], [life for key, life in alive.items() if key not in present]


class Tracer:
    def __init__(
        self, span: Span, outcomes: Mapping[str, CommitResult], scans: Scans, vanished: Iterable[Life]
    ) -> None:
        self._span, self._outcomes, self._scans = span, outcomes, scans
        self._child = {parent: commit.id for commit in span.commits.values() for parent in commit.parents}
        self._vanished = {life.key: life for life in vanished}

    def complete(self, lives: Sequence[Life], progress: Callable[[int, int], None] | None) -> tuple[list[Life], int]:
        """Also counts the lives that are left out, since scans do not show where they start or end."""
        fixes = defaultdict(set)
        for life in lives:
            fixes[life.key].add(life.fixed)
        found = self._run([self._with_start(life, fixes[life.key]) for life in lives], progress)
        traced = [each for number, life in enumerate(lives) if (each := found.get(number, life))]
        vanished, self._vanished = self._vanished, {}  # Those that only moved are gone from it by now.
        ends = self._run([self._with_end(life, fixes[key]) for key, life in vanished.items()], progress)
        ended = [life for _, life in sorted(ends.items()) if life]
        return traced + ended, len(lives) + len(vanished) - len(traced) - len(ended)

    def _run(
        self, searches: Sequence[_Search[Life | None]], progress: Callable[[int, int], None] | None
    ) -> dict[int, Life | None]:
        """All advance in step, so that one scan of a commit answers every question about it. If it fails, they stop."""
        found: dict[int, Life | None] = {}
        asking: defaultdict[str, dict[int, Finding]] = defaultdict(dict)

        def advance(number: int, answer: bool | None) -> None:
            try:
                commit, finding = next(searches[number]) if answer is None else searches[number].send(answer)
                asking[commit][number] = finding
            except StopIteration as stop:
                found[number] = stop.value

        for number in range(len(searches)):
            advance(number, None)
        total = sum(map(len, asking.values()))
        while asking:
            if progress:
                progress(total - sum(map(len, asking.values())), total)
            step = {commit: asking.pop(commit) for commit in list(asking)[:_COMMITS_AT_ONCE]}
            self._scans.prepare({commit: list(questions.values()) for commit, questions in step.items()})
            for commit, questions in step.items():
                if (present := self._scans.present(commit, list(questions.values()))) is not None:
                    for number, finding in questions.items():
                        advance(number, Key.of(finding) in present)
        return found

    def _with_start(self, life: Life, fixes: Collection[str | None]) -> _Search[Life | None]:
        """`fixes` ended other lives of the same finding, so this one began after them."""
        start: Sighting | None = None if life.introduced else life.first
        while start:
            [oldest] = deque(self._ancestors(start, fixes), 1)  # Most searches end here, and need no list.
            if (yield oldest):
                in_range = oldest.commit in self._span.commits
                return replace(life, introduced=oldest.commit) if in_range else replace(life, older=True)
            if not (yield start):
                return None if life.fixed else life
            line = list(self._ancestors(start, fixes))
            culprit = line[(yield from _last_present(line))]
            start = yield from self._inherited(culprit)
            if start is None:
                # It may have been there before, in code that could not be read.
                is_new = all(self._scans.rules_out(*each) for each in self._in_parents(culprit))
                return replace(life, introduced=culprit.commit) if is_new else replace(life, first=culprit)
            [latest] = deque(self._descendants(start), 1)
            if (earlier := self._vanished.pop(Key.of(latest.finding), None)) and earlier.introduced:
                return replace(life, introduced=earlier.introduced)
        return life

    def _inherited(self, sighting: Sighting) -> _Search[Sighting | None]:
        """Where a commit got a finding that its first parent lacks: from a merged branch, or under another name."""
        commit, finding = sighting
        parents = self._span.commits[commit].parents
        for parent in parents[1:]:
            if (yield (merged := self._in_parent(sighting, parent))):
                return merged
        for parent in parents:
            renames = self._outcomes[commit].renames.get(parent, {})
            if former := self._scans.predecessor(finding, commit, parent, renames):
                return Sighting(parent, former)
        return None

    def _with_end(self, life: Life, fixes: Collection[str | None]) -> _Search[Life | None]:
        line = list(self._descendants(life.last))
        if not (yield line[0]) or (yield line[-1]):
            return None
        fixed = line[(yield from _last_present(line)) + 1].commit
        return (yield from self._with_start(replace(life, fixed=fixed), fixes))

    def _ancestors(self, sighting: Sighting, stops: Collection[str | None]) -> Iterator[Sighting]:
        """Along first parents, as far as the first commit outside the range."""
        yield sighting
        while (commit := self._span.commits.get(sighting.commit)) and commit.parents and commit.id not in stops:
            yield (sighting := self._in_parent(sighting, commit.parents[0]))

    def _descendants(self, sighting: Sighting) -> Iterator[Sighting]:
        yield sighting
        while child := self._child.get(sighting.commit):
            renames = self._outcomes[child].renames.get(sighting.commit)
            yield (sighting := Sighting(child, moved(sighting.finding, renames) if renames else sighting.finding))

    def _in_parents(self, sighting: Sighting) -> list[Sighting]:
        return [self._in_parent(sighting, parent) for parent in self._span.commits[sighting.commit].parents]

    def _in_parent(self, sighting: Sighting, parent: str) -> Sighting:
        renames = self._outcomes[sighting.commit].renames.get(parent)
        return Sighting(parent, moved(sighting.finding, backwards(renames)) if renames else sighting.finding)


def _last_present(line: Sequence[Sighting]) -> _Search[int]:
    """The first commit of the line has the finding, and the last does not."""
    low, high = 0, len(line) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if (yield line[middle]) else (low, middle)
    return low
