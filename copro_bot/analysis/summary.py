"""Putting a review together from the outcomes of its files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from copro_bot.change.novelty import Findings
from copro_bot.errors import Unreadable
from copro_bot.evidence import Evidence
from copro_bot.model.space import Space
from copro_bot.preprocessor.project import Project
from copro_bot.program import constraints
from copro_bot.program.examine import Outcome
from copro_bot.ranking.plan import Plan, plan
from copro_bot.ranking.targets import FINDING_WEIGHTS, remoteness
from copro_bot.results import Review, Stats
from copro_bot.severity.findings import OUT_OF_TIME

_FINDINGS_RANKED = 24
_FINDINGS_RANKED_LATE = 4


def space_of(outcomes: Sequence[Outcome], project: Project) -> Space:
    return constraints.combined([outcome.terms for outcome in outcomes]).space(project.model)


def out_of_time(path: str, lines: int) -> Outcome:
    return Outcome.unread(path, lines, OUT_OF_TIME)


def _foremost(findings: Findings, space: Space, most: int) -> Findings:
    if len(findings) <= most:
        return findings
    ordered = sorted(findings, key=lambda each: (-FINDING_WEIGHTS[each[0].severity], remoteness(each[0], space)))
    return tuple(ordered[:most])


def review_of(outcomes: Sequence[Outcome], evidence: Evidence, space: Space, project: Project) -> Review:
    listed = None
    if project.settings.configurations:
        from copro_bot.ranking.lists import read_listed

        listed = read_listed(project.tree, project.settings.configurations)
    skipped = {each for outcome in outcomes for each in outcome.skipped}
    late = len({each.path for each in skipped if each.reason == OUT_OF_TIME})
    most = _FINDINGS_RANKED_LATE if late else _FINDINGS_RANKED
    space.renew()
    try:
        ranking = plan(replace(evidence, findings=_foremost(evidence.findings, space, most)), space, listed)
    except Unreadable as error:
        ranking = Plan(notices=(f"No configurations are ranked, because {error}.",))
    if len(evidence.findings) > most:
        note = f"The configurations are ranked for only {most} findings, those nearest the default."
        ranking = replace(ranking, notices=(*ranking.notices, note))
    reachable = [block for block in evidence.blocks if space.possible(block.condition)]
    stats = Stats(
        lines=sum(outcome.lines for outcome in outcomes),
        lines_skipped=sum(outcome.lines_skipped for outcome in outcomes),
        lines_conditional=sum(block.lines for block in reachable if space.possible(~block.condition)),
        lines_outside_default=sum(block.lines for block in reachable if not space.holds(block.condition, {})),
        lines_uncovered=ranking.lines_uncovered,
    )
    notice = f"The time budget ran out with {late} file{'s' * (late != 1)} unread; raise it with --time-budget."
    return Review(
        findings=tuple(finding for finding, _ in evidence.findings),
        configurations=ranking.configurations,
        skipped=tuple(sorted(skipped.union(project.model.problems))),
        stats=stats,
        notices=(*ranking.notices, *[notice] * bool(late)),
        partial=bool(late),
    )
