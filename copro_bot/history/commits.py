"""The commits of a range, as a graph."""

from __future__ import annotations

import re
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from copro_bot.errors import UserError
from copro_bot.sources.git import Repository

_DAY = re.compile(r"\d{4}-\d\d?-\d\d?")


@dataclass(frozen=True, slots=True)
class Commit:
    id: str
    parents: tuple[str, ...]
    time: int  # When it was committed, in seconds since 1970.
    subject: str


@dataclass(frozen=True)
class Span:
    tip: str
    commits: Mapping[str, Commit]  # By id, each after its parents.
    cut_short: bool  # By the edge of a shallow clone.


def select(repository: Repository, revisions: str, since: str | None) -> Span:
    """`REV` is everything that leads to it. `A..B` and `A...B` both leave out what leads to A."""
    start, dots, end = revisions.partition("..." if "..." in revisions else "..")
    tip = repository.resolve((end if dots else start) or "HEAD")
    bounds = [f"^{repository.resolve(start or 'HEAD')}"] if dots else []
    if since is not None:
        bounds.append(_oldest(repository, since))
    commits = _listed(repository, tip, bounds)
    edge = _shallow_edge(repository, commits.values())
    for commit in edge:
        del commits[commit]
    if tip in edge:
        raise UserError("this clone is too shallow to have a history; run `git fetch --unshallow`")
    if tip not in commits:
        raise UserError(f"there are no commits in {revisions}{f' since {since}' if since else ''}; widen the range")
    return Span(tip, commits, bool(edge))


def _oldest(repository: Repository, since: str) -> str:
    """git gives a bare date the present time of day, and reads what is no date at all as now."""
    now = int(time.time())
    moment = f"{since} 00:00:00" if _DAY.fullmatch(since) else since
    flag = repository.run("rev-parse", f"--since={moment}").decode().strip()
    if int(flag.partition("=")[2]) >= now - 1:
        raise UserError(f"--since '{since}' is not a date in the past; write 2024-01-31, or '6 months ago'")
    return flag


def _listed(repository: Repository, tip: str, bounds: list[str]) -> dict[str, Commit]:
    flags = "--topo-order", "--reverse", "--encoding=UTF-8", "--format=%P%x00%ct%x00%s%x00"
    fields = iter(repository.run("rev-list", *flags, tip, *bounds, "--").decode(errors="replace").split("\0")[:-1])
    commits = {}
    for header, seconds, subject in zip(fields, fields, fields, strict=True):
        _, commit, *parents = header.split()
        commits[commit] = Commit(commit, tuple(parents), int(seconds or 0), subject)
    return commits


def _shallow_edge(repository: Repository, commits: Collection[Commit]) -> list[str]:
    """These look like first commits, and would be blamed for everything before them."""
    roots = [commit.id for commit in commits if not commit.parents] if repository.shallow else []
    return [root for root in roots if repository.run("cat-file", "commit", root).split(b"\n")[1].startswith(b"parent ")]
