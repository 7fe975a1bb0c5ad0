"""From a change to its review. `check`, `pr` and `history` all call this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from copro_bot.analysis import summary
from copro_bot.analysis.boards import RankedBoards
from copro_bot.analysis.changed import Reader
from copro_bot.analysis.workers import Workers
from copro_bot.change import builds
from copro_bot.change.compare import Compared
from copro_bot.change.focus import focus_of
from copro_bot.change.novelty import Findings, new_and_fixed
from copro_bot.evidence import Evidence
from copro_bot.languages import CODE, may_be_build_file
from copro_bot.method.interactions import introduced
from copro_bot.preprocessor.project import Project
from copro_bot.results import Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change, FileChange


def review(change: Change, settings: Settings, run: Run, full: bool = True) -> Review:
    """Unless `full`, it holds only the findings that came and those that went altogether, which saves time."""
    files = [each for file in change.files if (each := _code_in(file, settings))]
    paths = {path for file in change.files for path in (file.old, file.new) if path}
    build_files = sorted(filter(may_be_build_file, paths))
    if not files and not build_files:
        return Review()
    run = run.begun()
    focused = within(run.deadlines.reading, lambda: _focused(change, files, settings, run))
    workers = Workers([change.base, change.head], focused or settings, run)
    deadlines = workers.run.deadlines
    results = Reader(workers, files, build_files, full).results()
    found = within(deadlines.ranking, lambda: _new_and_fixed(results, workers, full))
    new, fixed = found or ((), ())
    outcomes = [each.head for each in results]
    result = replace(summary.unranked(outcomes, new if found else None), fixed=tuple(each for each, _ in fixed))
    # A file that only lost lines has none to count.
    if result.stats.lines_skipped or any(each.skipped and not each.home for each in outcomes):
        result = replace(result, partial=True)
    if not full:
        return result
    ranked = within(deadlines.ranking, lambda: _ranked(result, results, new, workers.states[1].project, build_files))
    return ranked or summary.too_late_to_rank(result)


def _focused(change: Change, files: Sequence[FileChange], settings: Settings, run: Run) -> Settings:
    """With the builds to read, and what decides which boards are."""
    return builds.chosen(Project(change.head, replace(settings, focus=focus_of(change, files)), run.cache), files)


def _new_and_fixed(results: Sequence[Compared], workers: Workers, full: bool) -> tuple[Findings, Findings]:
    if not any(each.base.faults or each.head.faults for each in results):
        return (), ()
    base, head = workers.states
    return new_and_fixed(results, base.project, head.project, workers.run.deadlines.findings, with_narrowed=full)


def _ranked(
    result: Review, results: Sequence[Compared], new: Findings, project: Project, build_files: Sequence[str]
) -> Review:
    outcomes = [each.head for each in results]
    space = summary.space_of(outcomes, project)
    old_doubts = {(each.rule, each.entity, each.condition) for result in results for each in result.base.doubts}
    doubts = (each for outcome in outcomes for each in outcome.doubts)
    evidence = Evidence(
        findings=new,
        doubts=tuple(each for each in doubts if (each.rule, each.entity, each.condition) not in old_doubts),
        blocks=tuple(block for outcome in outcomes for block in outcome.blocks),
        occurrences=tuple(each for outcome in outcomes for each in outcome.occurrences),
        exposures=tuple(each for outcome in outcomes for each in outcome.exposures),
    )
    earlier = (each for result in results for each in result.base.occurrences)
    interactions = introduced(earlier, evidence.occurrences, space)
    boards = RankedBoards(outcomes, project)
    ranked = boards.named(summary.ranked(result, boards.evidence(evidence), boards.space(space), project))
    # Nobody wants to be told the same of an untouched build file on every commit.
    old = project.model.catalog.unchanged_gaps(build_files)
    skipped = tuple(each for each in ranked.skipped if each not in old)
    is_said = any(finding.rule == "dead-block" for finding, _ in new)
    notices = (*ranked.notices, *(() if is_said else summary.ruled_out(outcomes, space, project)))
    return replace(ranked, interactions=interactions, skipped=skipped, notices=notices)


def _code_in(file: FileChange, settings: Settings) -> FileChange | None:
    old, new = (
        path if path and path.endswith(CODE) and not settings.excludes(path) else None for path in (file.old, file.new)
    )
    return FileChange(old, new, file.lines if new else ()) if old or new else None
