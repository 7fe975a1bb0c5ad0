"""What a mined history says, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, replace

from copro_bot.history.commits import Commit
from copro_bot.results import Finding, Skipped, Stats

DAY = 24 * 60 * 60


@dataclass(frozen=True)
class Lifetime:
    finding: Finding  # As it is at the tip, or was when last seen.
    introduced: Commit | None  # None if it is older than the range, or could not be traced.
    fixed: Commit | None
    older: bool
    start: int  # Seconds since 1970, cut to the range.
    end: int
    seen: str = ""  # The commit in which the finding is as given.

    @property
    def days(self) -> int:
        """With no commit that introduced it, only those within the range, and since it was first seen."""
        return max(self.end - self.start, 0) // DAY  # Committers' clocks can disagree.


@dataclass(frozen=True)
class History:
    tip: Commit
    commits: int
    start: int  # The time of the oldest commit.
    lifetimes: tuple[Lifetime, ...]  # The latent ones first.
    failures: tuple[tuple[Commit, str], ...]
    skipped: tuple[Skipped, ...]  # At the tip.
    stats: Stats  # Of the changed lines.
    notices: tuple[str, ...]
    partial: bool = False  # The time budget ran out.

    def without_notes(self) -> History:
        return replace(self, lifetimes=tuple(each for each in self.lifetimes if each.finding.severity != "note"))

    @property
    def latent(self) -> list[Lifetime]:
        return [item for item in self.lifetimes if not item.fixed]

    @property
    def fixed(self) -> list[Lifetime]:
        return [item for item in self.lifetimes if item.fixed]
