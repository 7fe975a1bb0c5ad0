"""From a range of commits to its history: review what the store lacks, follow the findings, check against the tip."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace

from copro_bot.history.commits import Commit, Span
from copro_bot.history.lifetimes import Life, follow
from copro_bot.history.outcome import CommitResult
from copro_bot.history.results import History, Lifetime
from copro_bot.history.scans import Scans
from copro_bot.history.store import Store
from copro_bot.history.tracing import Tracer, at_tip
from copro_bot.report import wording
from copro_bot.results import Review, Stats
from copro_bot.runtime.deadline import within

_LATE = "the time budget ran out before it was reviewed"
_UNFINISHED = (
    "The time budget ran out, so findings may be missing, undated or fixed by now. Run this again to go on from here."
)


@dataclass(frozen=True)
class Miner:
    scans: Scans
    store: Store
    examine: Callable[[Sequence[Commit]], Generator[CommitResult]]
    progress_bar: Callable[[str], AbstractContextManager[Callable[[int, int], None] | None]]
    tell: Callable[[str], None]

    def mine(self, span: Span, paths: Sequence[str]) -> History:
        outcomes = self._outcomes(span)
        tip = self._scan_tip(span.tip, paths)
        followed = [life for life in follow(span, outcomes) if _is_in(life.key.path, paths)]
        lives, vanished = at_tip(followed, span.tip, [item for item in tip.findings if _is_in(item.path, paths)])
        if tip.partial:  # Nothing shows that they are gone.
            lives, vanished = lives + vanished, []
        with self.progress_bar("findings traced") as progress:
            traced, unconfirmed = Tracer(span, outcomes, self.scans, vanished).complete(lives, progress)
        is_partial = tip.partial or self.scans.is_late
        start = min(commit.time for commit in span.commits.values())
        return History(
            tip=span.commits[span.tip],
            commits=len(span.commits),
            start=start,
            lifetimes=tuple(sorted((_lifetime(life, span, start) for life in traced), key=_importance)),
            failures=tuple((span.commits[each.commit], each.failure) for each in outcomes.values() if each.failure),
            skipped=tip.skipped,
            stats=Stats(
                sum(each.lines for each in outcomes.values()), sum(each.lines_skipped for each in outcomes.values())
            ),
            notices=(*tip.notices, *_notices(span, unconfirmed), *[_UNFINISHED] * is_partial),
            partial=is_partial,
        )

    def _outcomes(self, span: Span) -> Mapping[str, CommitResult]:
        """A commit that failed before is tried again, since the cause may have been the machine or the network."""
        outcomes = {commit: self.store.get(commit, CommitResult) for commit in span.commits}
        missing = [span.commits[commit] for commit, outcome in outcomes.items() if not outcome or outcome.failure]
        if missing:
            stored = len(outcomes) - len(missing)
            self.tell(f"reviewing {wording.count(len(missing), 'commit')}; {stored:,} already done")
            if not stored and self.store.holds_other_analyses():
                self.tell("results stored by another version of copro-bot, or with other settings, are not used")
            within(self.scans.run.deadlines.reading, lambda: self._review(missing, outcomes))
        return {commit: outcome or CommitResult(commit, failure=_LATE) for commit, outcome in outcomes.items()}

    def _review(self, commits: Sequence[Commit], outcomes: dict[str, CommitResult | None]) -> None:
        with self.progress_bar("commits") as progress, closing(self.examine(commits)) as examined:
            for done, outcome in enumerate(examined, 1):
                self.store.put(outcome.commit, outcome)
                outcomes[outcome.commit] = outcome
                if progress:
                    progress(done, len(commits))

    def _scan_tip(self, tip: str, paths: Sequence[str]) -> Review:
        tree = self.scans.repository.tree(tip)
        existing = [path for path in paths if any(_is_in(file, [path]) for file in tree.files)]
        if paths and not existing:
            return Review(notices=(f"There is no {wording.listing(paths)} at the tip.",))
        with self.progress_bar("files at the tip") as progress:
            return replace(self.scans, run=replace(self.scans.run, progress=progress)).of(tip, existing)


def _is_in(path: str, paths: Sequence[str]) -> bool:
    return not paths or any(f"{path}/".startswith(f"{wanted}/") for wanted in paths)


def _lifetime(life: Life, span: Span, range_start: int) -> Lifetime:
    introduced, fixed = span.commits.get(life.introduced or ""), span.commits.get(life.fixed or "")
    first = introduced or (None if life.older else span.commits.get(life.first.commit))
    end = (fixed or span.commits[span.tip]).time
    start = first.time if first else range_start
    return Lifetime(life.last.finding, introduced, fixed, life.older, start, end, life.last.commit)


def _importance(item: Lifetime) -> tuple[object, ...]:
    """Latent before fixed, the worst first, and then the newest."""
    finding = item.finding
    severity = wording.SEVERITIES.index(finding.severity)
    return item.fixed is not None, severity, item.older, -item.end, -item.start, finding.path, finding.line, finding.id


def _notices(span: Span, unconfirmed: int) -> list[str]:
    notices = []
    if span.cut_short:
        notices.append("This clone is shallow, so the range ends early; `git fetch --unshallow` gets the rest.")
    if unconfirmed:
        notices.append(f"Left out: {wording.count(unconfirmed, 'finding')} of single commits that no scan confirms.")
    return notices
