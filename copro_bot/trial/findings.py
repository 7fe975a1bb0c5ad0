"""Puts findings to the compiler, with the flags that were read. The model is asked first, and on one thread."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from copro_bot.recipe.description import Choice
from copro_bot.results import Finding
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME
from copro_bot.settings import Settings
from copro_bot.severity.table import SEVERITIES
from copro_bot.sources.tree import Tree
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.inputs import Revision
from copro_bot.trial.read_built import ReadBuilt
from copro_bot.trial.verdicts import Judgement, Side, judge


@dataclass(frozen=True)
class Claim:
    """That `head` has these findings, and `base` does not."""

    findings: Sequence[Finding]
    head: Tree
    base: Tree | None = None
    old_paths: Mapping[str, str] = field(default_factory=dict)  # Of the files that were renamed.


class _Job(NamedTuple):
    """Findings with the same file and witness, which share their compiles."""

    cases: list[tuple[Finding, Side, Side | None]]
    builds: list[ReadBuilt]


def confirm(claim: Claim, toolbox: Toolbox, settings: Settings, run: Run) -> dict[str, Judgement]:
    """By each finding's id. Those that the time budget leaves over are unknown."""
    if not claim.findings:
        return {}
    jobs: list[_Job] = []
    planned = _jobs(claim, toolbox, settings, run)
    within(toolbox.programs.deadline, lambda: jobs.extend(planned))
    late = {finding.id: Judgement("unknown", OUT_OF_TIME) for finding in claim.findings}
    return late | {name: each for answer in toolbox.programs.each(_answer, jobs) for name, each in answer.items()}


def _jobs(claim: Claim, toolbox: Toolbox, settings: Settings, run: Run) -> Iterator[_Job]:
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in sorted(claim.findings, key=lambda each: SEVERITIES.index(each.severity)):
        witness = repr((finding.base, sorted(finding.witness.items())))  # To Python, 0 == False.
        groups.setdefault((finding.compiled_in or finding.path, witness), []).append(finding)
    head = Revision(claim.head, toolbox, settings, run.cache)
    base = head.of(claim.base) if claim.base else None
    for (unit, _), findings in groups.items():
        choice, old = Choice.of(findings[0]), claim.old_paths.get(unit, unit)
        now = ReadBuilt(head, choice)
        before = ReadBuilt(base, choice) if base and old in base.catalogue.tree.files else None
        cases = [(each, Side(each, now, unit), Side(each, before, old) if before else None) for each in findings]
        yield _Job(cases, [now, before] if before else [now])


def _answer(job: _Job) -> dict[str, Judgement]:
    answers = {finding.id: judge(finding, head, base) for finding, head, base in job.cases}
    for each in job.builds:
        each.clear_up()
    return answers
