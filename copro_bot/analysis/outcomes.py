"""What became of each configuration in the trial: it failed, it passed, or it could not be tried."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from copro_bot.builds.command import Setup
from copro_bot.builds.run.cross import compiler_for
from copro_bot.builds.targets import TARGETS
from copro_bot.languages import SOURCES
from copro_bot.results import NOTHING_CHANGED, Configuration, Finding, Platform, Review, Stats
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.stage import Tried

if TYPE_CHECKING:
    from copro_bot.trial.candidates import Candidate

_Item = TypeVar("_Item", Finding, Configuration)


def with_outcomes(review: Review, before: Sequence[Finding], tried: Tried, shown: Mapping[int, list[str]]) -> Review:
    """`shown` has the findings that each configuration's compiles showed, by the configuration's identity."""
    findings = {each.id: each for each in review.findings}
    altered = {each.id for each in before if findings[each.id].severity != each.severity}
    errors = {name for name, each in findings.items() if each.severity == "error"}
    searched = {id(each.item): each for each in tried.candidates}
    items = [*review.configurations, *(each.item for each in tried.candidates if not each.item.rank)]
    updated: list[tuple[Configuration, Configuration]] = []
    for item in items:
        kept = (name for name in item.findings if name in findings and findings[name].basis != "refuted")
        ids = tuple(dict.fromkeys([*kept, *shown.get(id(item), ())]))
        # With no `reason`, the report counts afresh what it shows.
        new = replace(item, findings=ids, reason=item.reason * (ids == item.findings and altered.isdisjoint(ids)))
        if id(item) in searched:
            new = _as_searched(new, searched[id(item)], tried)
        elif tried.candidates and (tried.candidates[0].problem or not (item.command or item.platform)):
            new = replace(
                new, outcome_reason=tried.candidates[0].problem or "it needs a machine or a build that we lack"
            )
        failing = errors.intersection(shown.get(id(item), ()))
        if failing or any(name in errors and findings[name].confirmation == "confirmed" for name in ids):
            new = replace(new, outcome="failed", outcome_reason="")
        is_news = not any(set(ids) <= set(other.findings) for _, other in updated) if ids else not item.units
        if item.rank or (is_news and (ids or new.outcome == "passed")):
            updated.append((item, new))
    updated.sort(key=lambda pair: errors.isdisjoint(pair[1].findings) if shown or altered else False)
    ranks = {id(old): rank for rank, (old, _) in enumerate(updated, 1)}
    return replace(
        review,
        configurations=tuple(replace(new, rank=ranks[id(old)]) for old, new in updated),
        stats=_with_real_default(review, tried),
        notices=(*review.notices, *tried.notices, *_not_compiled(tried.attempts, ranks)),
    )


def as_tried(item: _Item, setup: Setup) -> _Item:
    """With the command that was really run."""
    if not setup.platform:
        return replace(item, command=setup.line if setup.command.flags or not setup.flags else None, platform=None)
    target = TARGETS[setup.platform]
    own = replace(setup, arguments=setup.own_arguments)
    checked = f"{compiler_for(target)}{', with ' * bool(setup.dropped)}{' '.join(setup.dropped)}"
    return replace(
        item, command=None, platform=Platform(target.title, own.line, checked, f"--prove --platform {target.name}")
    )


def in_words(setup: Setup, item: Configuration) -> str:
    parts = [*(f"on {TARGETS[name].title}" for name in filter(None, [setup.platform])), *setup.arguments, *setup.flags]
    if setup.platform or not item.is_plain:
        return " ".join(parts)
    return "in the default build" if item.is_default else f"building for {item.base}"


def left_to_the_default(candidates: Sequence[Candidate]) -> set[tuple[str, int]]:
    """The lines on which every build that compiles them warns alike. The author's own compiler says that."""

    def warned(candidate: Candidate) -> set[tuple[str, int]]:
        return {(each.path, each.line) for attempt in candidate.attempts for each in attempt.new}

    places = warned(candidates[0]) if candidates else set()
    for other in (each for each in candidates[1:] if not each.setup.platform and not each.problem):
        is_whole = not any(each.problem or any(it.is_error for it in each.new) for each in other.attempts)
        places -= {
            (path, line) for path, line in places - warned(other) if is_whole and line in other.seen.get(path, ())
        }
    return places


def _as_searched(item: Configuration, candidate: Candidate, tried: Tried) -> Configuration:
    problem = candidate.problem or next((f"{it.unit}: {it.problem}" for it in candidate.attempts if it.problem), "")
    # What it merely leaves at the default is as the real build has it, whatever the reading thought.
    lacking = {name: value for name, value in candidate.lacking.items() if name in item.changes}
    if not problem and lacking:
        name, value = next(iter(lacking.items()))
        problem = f"no switch gives it {'with' if value else 'without'} {name} on this machine"
    is_seen = any(each.is_in(candidate.seen) for each in tried.regions) or (not tried.regions and candidate.attempts)
    if not problem and not is_seen:
        problem = NOTHING_CHANGED
    item = item if candidate.problem or lacking else as_tried(item, candidate.setup)
    lines = sum(each.changed for each in tried.regions if each.is_in(candidate.seen))
    item = replace(item, lines=item.lines if item.rank else lines, valid=item.valid and not candidate.is_refused)
    return replace(item, outcome="untried" if problem else "passed", outcome_reason=problem)


def _with_real_default(review: Review, tried: Tried) -> Stats:
    """Only code counts, and only what the real default did not compile."""
    default = tried.candidates[0] if tried.candidates else None
    if not default or default.problem or any(each.problem for each in default.attempts):
        return review.stats
    unseen = [each for each in tried.regions if not each.is_in(default.seen)]
    in_sources = sum(each.changed for each in unseen if each.path.endswith(SOURCES))
    lines = max(in_sources, min(review.stats.lines_outside_default, sum(each.changed for each in unseen)))
    return replace(review.stats, lines_outside_default=lines)


def _not_compiled(attempts: Sequence[Attempt], ranks: Mapping[int, int]) -> Iterator[str]:
    if failed := [each for each in attempts if each.problem]:
        first = failed[0]
        where = f"configuration {ranks[id(first.configuration)]}"
        others = f" In all, {len(failed)} of {len(attempts)} compiles showed nothing." if failed[1:] else ""
        yield f"Not compiled: {f'{first.unit} in {where}' if first.unit else where}, because {first.problem}.{others}"
