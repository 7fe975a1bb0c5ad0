"""Putting a review together from the outcomes of its files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from copro_bot.builds.known.ci import KnownBuilds
from copro_bot.change.novelty import Findings
from copro_bot.errors import Unreadable
from copro_bot.evidence import Evidence
from copro_bot.model.space import Space
from copro_bot.preprocessor.project import Project
from copro_bot.program import constraints
from copro_bot.program.examine import Outcome
from copro_bot.ranking.controls import Controls
from copro_bot.ranking.plan import Plan, for_witnesses, plan
from copro_bot.ranking.targets import FINDING_WEIGHTS, few, remoteness
from copro_bot.results import RankingNotice, Review, Skipped, Stats
from copro_bot.run import Run
from copro_bot.runtime.deadline import seconds_left
from copro_bot.severity.findings import OUT_OF_TIME

_FINDINGS_RANKED = 24
_FINDINGS_RANKED_LATE = 4
_SECONDS_TO_RANK_ALL = 4


def space_of(outcomes: Sequence[Outcome], project: Project) -> Space:
    space = constraints.combined([outcome.terms for outcome in outcomes]).space(project.model)
    space.renew()
    return space


def unranked(outcomes: Sequence[Outcome], findings: Findings | None) -> Review:
    """This takes no time, so there is always a report. With no `findings`, there was none to work them out."""
    skipped = {each for outcome in outcomes for each in outcome.skipped}
    if findings is None:
        reason = f"{OUT_OF_TIME} before its faults were described"
        skipped.update(Skipped(outcome.path, 0, reason) for outcome in outcomes if outcome.faults)
    late = len({each.path for each in skipped if OUT_OF_TIME in each.reason})
    notice = f"The time budget ran out with {late} file{'s' * (late != 1)} unfinished; raise it with --time-budget."
    return Review(
        findings=tuple(finding for finding, _ in findings or ()),
        skipped=tuple(sorted(skipped)),
        stats=Stats(sum(each.lines for each in outcomes), sum(each.lines_skipped for each in outcomes)),
        notices=(*_narrowed(outcomes), *[notice] * bool(late)),
        partial=bool(late),
    )


def _narrowed(outcomes: Sequence[Outcome]) -> list[str]:
    paths = [each.path for each in outcomes if each.varied is not None]
    varied = list(dict.fromkeys(name for each in outcomes for name in each.varied or ()))
    files = paths[0] if len(paths) == 1 else f"{len(paths)} files"
    what = f"only {few(varied)}" if varied else "no option"
    return [f"With too many configurations in {files}, {what} varied there."] * bool(paths)


def too_late_to_rank(review: Review) -> Review:
    """The findings bring their own witnesses, so to list those takes no time."""
    ranked = for_witnesses(review.findings)
    what = "Only the findings' configurations" if ranked else "No configurations"
    notices = (*review.notices, f"{what} are ranked, because {OUT_OF_TIME}.")
    return replace(review, configurations=ranked, notices=notices, partial=True)


def _foremost(findings: Findings, space: Space, most: int) -> Findings:
    if len(findings) <= most:
        return findings
    ordered = sorted(findings, key=lambda each: (-FINDING_WEIGHTS[each[0].severity], remoteness(each[0], space)))
    return tuple(ordered[:most])


def ranked(review: Review, evidence: Evidence, space: Space, project: Project, run: Run) -> Review:
    listed = None
    if project.settings.configurations:
        from copro_bot.ranking.lists import read_listed

        listed = read_listed(project.tree, project.settings.configurations)
    most = _FINDINGS_RANKED_LATE if seconds_left() < _SECONDS_TO_RANK_ALL else _FINDINGS_RANKED
    space.renew()
    known = KnownBuilds(project.tree, project.settings, run.cache, project.model, space)
    try:
        foremost = replace(evidence, findings=_foremost(evidence.findings, space, most))
        ranking = plan(foremost, Controls(space, project.model, known, evidence.defaults), listed, searches=run.prove)
    except Unreadable as error:
        ranking = Plan(notices=(f"No configurations are ranked, because {error}.",))
    if len(evidence.findings) > most:
        note = RankingNotice(f"The configurations are ranked for only {most} findings, those nearest the default.")
        ranking = replace(ranking, notices=(*ranking.notices, note))
    reachable = [block for block in evidence.blocks if space.possible(block.condition)]
    stats = replace(
        review.stats,
        lines_conditional=sum(block.lines for block in reachable if space.possible(~block.condition)),
        lines_outside_default=sum(block.lines for block in reachable if not space.holds(block.condition, {})),
        lines_uncovered=ranking.lines_uncovered,
    )
    return replace(
        review,
        configurations=tuple(replace(each, base=project.model.base) for each in ranking.configurations),
        skipped=tuple(sorted({*review.skipped, *project.model.problems})),
        stats=stats,
        notices=(*ranking.notices, *review.notices),
    )
