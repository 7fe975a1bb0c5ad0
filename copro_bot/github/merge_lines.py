"""Code scanning files an upload under GitHub's test merge, so SARIF needs the lines of that and not of the head."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from copro_bot.results import Finding, Related, Review
from copro_bot.sources.line_map import LineMap
from copro_bot.sources.tree import Change

Place = TypeVar("Place", Finding, Related)


def in_merge(review: Review, head_to_merge: Change) -> Review:
    lines = LineMap(head_to_merge)

    def moved(place: Place) -> Place:
        return replace(place, path=lines.path(place.path), line=lines.line(place.path, place.line))

    findings = (replace(moved(each), related=tuple(map(moved, each.related))) for each in review.findings)
    return replace(review, findings=tuple(findings))
