"""The Markdown report, which is also the pull-request comment. Its layout is in `templates/`."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from copro_bot.recipe.flags import advice_for
from copro_bot.report import causes, gfm, wording
from copro_bot.report.safe import clip
from copro_bot.report.wording import Command
from copro_bot.results import Finding, Review

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the templates inside the package, and a checkout has them beside it.
_TEMPLATE_FOLDERS = (_PACKAGE / "templates", _PACKAGE.parent / "templates")


@dataclass(frozen=True)
class Links:
    """Where the two revisions can be read on the web."""

    repository: str  # Its address, with no final slash.
    head: str
    base: str

    def to(self, revision: str, path: str, line: int) -> str:
        return f"{self.repository}/blob/{revision}/{gfm.url_path(path)}{f'#L{line}' if line else ''}"


def to_markdown(
    review: Review, command: Command, links: Links | None = None, limit: int | None = None, mended: bool = False
) -> str:
    """Past `limit` bytes, drops whole items, the least important first, and says how many.

    `mended` says that an earlier report on the same change had findings.
    """
    sections = _sections(review)
    total = sum(map(len, sections.values()))

    def without(dropped: int) -> str:
        template = environment().get_template("review.md.j2")
        kept = _first(total - dropped, sections)
        return template.render(review=review, command=command, links=links, dropped=dropped, mended=mended, **kept)

    whole = without(0)
    if limit is None or len(whole.encode()) <= limit:
        return whole
    return without(bisect_left(range(total), True, lo=1, key=lambda dropped: len(without(dropped).encode()) <= limit))


def _sections(review: Review) -> dict[str, Sequence[Any]]:
    """The most important first."""
    return {
        "notices": wording.notices(review),
        "configurations": wording.worth_building(review),
        "findings": wording.worst_first(review.findings),
        "fixed": review.fixed,
        "skipped": review.skipped,
        "interactions": review.interactions,
    }


def _first(room: int, sections: dict[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    kept = {}
    for name, items in sections.items():
        kept[name] = items[:room]
        room -= len(kept[name])
    return kept


def _alike(findings: Sequence[Finding]) -> list[list[Finding]]:
    return causes.grouped(findings, lambda each: (each.severity, each.when or each.condition, advice_for(each)))


@cache
def environment() -> Environment:
    # Autoescaping is for HTML, and would leave mentions, pipes and backticks alone. The filters do that job.
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATE_FOLDERS),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        code=gfm.code, fenced=gfm.fenced, prose=gfm.prose, cell=gfm.cell, clip=clip, span=causes.span
    )
    environment.globals.update(say=wording, causes=causes, code=gfm.code, recipe_for=advice_for, alike=_alike)
    return environment
