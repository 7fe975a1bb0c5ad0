"""The sentences and tallies that the reports of a history share. They are plain text; each format escapes them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from itertools import combinations
from statistics import median_low
from typing import NamedTuple

from copro_bot.history.commits import Commit
from copro_bot.history.results import History, Lifetime
from copro_bot.report import wording
from copro_bot.results import Finding, Review

HOT_SPOTS = 10
_LAST_SECOND = 253_402_300_799  # Of the year 9999. git takes later ones.


class HotSpot(NamedTuple):
    name: str
    findings: int
    latent: int


def moment(seconds: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=min(seconds, _LAST_SECOND))


def day(seconds: int) -> str:
    return moment(seconds).date().isoformat()


def short(commit: Commit) -> str:
    return commit.id[:10]


def verdict(history: History) -> str:
    latent = wording.tally((item.finding for item in history.latent), "latent")
    if history.partial and not latent:
        return "Incomplete: the time budget ran out before anything latent was found."
    findings = [item.finding for item in history.latent]
    return (
        f"{latent}, {wording.known_by(findings)}."
        if latent
        else f"Nothing is latent{' in the code that was read' if history.skipped else ''}."
    )


def overview(history: History) -> str:
    commits = f"{wording.count(history.commits, 'commit')} from {day(history.start)} to {day(history.tip.time)}"
    brought = wording.tally(item.finding for item in history.lifetimes if item.introduced) or "nothing"
    text = f"{commits} brought in {brought}, and fixed {tally(history.fixed) or 'nothing'}."
    if untraced := tally(item for item in history.lifetimes if not (item.introduced or item.older)):
        text += f" The origin of {untraced} could not be traced."
    if lived := [item.days for item in _without_notes(history.fixed) if item.introduced]:
        text += f" The median wait for the fix of an error or warning was {wording.count(median_low(lived), 'day')}."
    return text


def tally(items: Iterable[Lifetime]) -> str:
    return wording.tally(item.finding for item in items)


def _without_notes(items: Iterable[Lifetime]) -> list[Lifetime]:
    """A note is in doubt, or needs a configuration that nobody builds, so it says nothing of what breaks."""
    return [item for item in items if item.finding.severity != "note"]


def age(item: Lifetime) -> str:
    return f"{'' if item.introduced else 'at least '}{wording.count(item.days, 'day')}"


def no_origin(item: Lifetime) -> str:
    return "before the range" if item.older else "in a commit that could not be traced"


def caveats(history: History) -> list[str]:
    lines = list(history.notices)
    if history.failures:
        lines.append(f"{wording.count(len(history.failures), 'commit')} could not be reviewed.")
    if history.stats.lines_skipped:
        changed = wording.count(history.stats.lines, "changed line")
        lines.append(f"{history.stats.lines_skipped:,} of {changed} could not be read.")
    if history.skipped:
        skipped = wording.skipped_total(Review(skipped=history.skipped))
        lines.append(f"Not read at the tip: {skipped}. `copro-bot scan` gives the reasons.")
    return lines


def option_pairs(history: History) -> list[HotSpot]:
    def pairs(finding: Finding) -> Iterable[str]:
        return (wording.selection(dict(pair)) for pair in combinations(finding.witness.items(), 2))

    return _hottest(history, pairs)


def files(history: History) -> list[HotSpot]:
    return _hottest(history, lambda finding: [finding.path])


def _hottest(history: History, names: Callable[[Finding], Iterable[str]]) -> list[HotSpot]:
    total = Counter(name for item in _without_notes(history.lifetimes) for name in names(item.finding))
    latent = Counter(name for item in _without_notes(history.latent) for name in names(item.finding))
    spots = (HotSpot(name, count, latent[name]) for name, count in total.items())
    return sorted(spots, key=lambda spot: (-spot.findings, -spot.latent, spot.name))[:HOT_SPOTS]
