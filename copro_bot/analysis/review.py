"""From a change to its review. `check`, `pr` and `history` all call this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from copro_bot.analysis import summary, unread
from copro_bot.analysis.boards import RankedBoards
from copro_bot.analysis.changed import Reader
from copro_bot.analysis.workers import Workers
from copro_bot.change import builds, roles
from copro_bot.change.compare import Compared
from copro_bot.change.focus import focus_of
from copro_bot.change.novelty import Findings, new_and_fixed
from copro_bot.evidence import Evidence
from copro_bot.method.interactions import introduced
from copro_bot.program.state import State
from copro_bot.results import Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change


def review(change: Change, settings: Settings, run: Run, full: bool = True) -> Review:
    """Unless `full`, it holds only the findings that came and those that went altogether, which saves time."""
    if not change.files:
        return Review()
    workers = Workers([change.base, change.head], settings, run)
    (files, build_files), focused = workers.attempt(_prepared, change) or (roles.by_name(change, settings), settings)
    if not files and not build_files:
        return Review()
    workers.refocus(focused)
    deadlines = workers.run.deadlines
    # The base lacks a new board, so every old fault in an untouched file would seem new on it.
    reaches = not (focused.focus and focused.focus.is_new_board)
    results = Reader(workers, files, build_files, full).results(reaches)
    found = within(deadlines.ranking, lambda: _new_and_fixed(results, workers, full))
    new, fixed = found or ((), ())
    outcomes = [each.head for each in results]
    result = replace(summary.unranked(outcomes, new if found else None), fixed=tuple(each for each, _ in fixed))
    result = replace(result, partial=result.partial or unread.is_partial(results))
    if not full:
        return result
    ranked = within(deadlines.ranking, lambda: _ranked(result, results, new, workers, build_files))
    return ranked or summary.too_late_to_rank(result)


def _prepared(states: Sequence[State], change: Change) -> tuple[roles.Roles, Settings]:
    """The settings gain the builds to read, and what decides which boards are."""
    found, head = roles.by_use(change, *states), states[1].project
    head.settings = replace(head.settings, focus=focus_of(change, found.code))
    return found, builds.chosen(head, found.code)


def _new_and_fixed(results: Sequence[Compared], workers: Workers, full: bool) -> tuple[Findings, Findings]:
    if not any(each.base.faults or each.head.faults for each in results):
        return (), ()
    base, head = workers.states
    return new_and_fixed(results, base.project, head.project, workers.run.deadlines.findings, with_narrowed=full)


def _ranked(
    result: Review, results: Sequence[Compared], new: Findings, workers: Workers, build_files: Sequence[str]
) -> Review:
    outcomes, project = [each.head for each in results], workers.states[1].project
    space = summary.space_of(outcomes, project)
    old_doubts = {(each.rule, each.entity, each.condition) for result in results for each in result.base.doubts}
    doubts = (each for outcome in outcomes for each in outcome.doubts)
    earlier = (each for result in results for each in result.base.occurrences)
    opened = introduced(earlier, (each for outcome in outcomes for each in outcome.occurrences), space)
    interactions = tuple(each.suspicious for each in opened)
    evidence = Evidence(
        findings=new,
        defaults={name: it for each in outcomes for name, it in each.terms.defaults.items()},
        doubts=tuple(each for each in doubts if (each.rule, each.entity, each.condition) not in old_doubts),
        blocks=tuple(block for outcome in outcomes for block in outcome.blocks),
        interactions=(*(each.interaction for each in opened), *(it for each in outcomes for it in each.interactions)),
    )
    boards = RankedBoards(outcomes, project)
    ranked = boards.named(summary.ranked(result, boards.evidence(evidence), boards.space(space), project, workers.run))
    # Nobody wants to be told the same of an untouched build file on every commit.
    old = project.model.catalog.unchanged_gaps(build_files)
    skipped = tuple(each for each in ranked.skipped if each not in old)
    is_said = any(finding.rule == "dead-block" for finding, _ in new)
    notices = (*ranked.notices, *(() if is_said else unread.ruled_out(results, space, project)))
    is_unread = any(each.path in build_files for each in skipped)
    return replace(
        ranked, interactions=interactions, skipped=skipped, notices=notices, partial=ranked.partial or is_unread
    )
