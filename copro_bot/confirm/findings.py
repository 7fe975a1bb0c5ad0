"""Puts findings to the compiler. The model is asked first, on one thread, and then the compiles run side by side."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

from copro_bot.confirm.export import Catalogue
from copro_bot.confirm.headers import Macros
from copro_bot.confirm.programs import open_programs
from copro_bot.confirm.recipes import Recipes
from copro_bot.confirm.trial import Bench, Trial, open_trial
from copro_bot.confirm.verdicts import Definers, Side, judge
from copro_bot.confirm.workspace import Workspace
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.preprocessor.dialects import side_folder
from copro_bot.report.wording import SEVERITIES
from copro_bot.results import Finding
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

# The name on an unindented line that is no mere declaration, or before parameters and a body.
_DEFINITION = r"^(?![\s/#*]|extern\b)[^{\n]*\bNAME\b(?!\s*\([^{};]*\)\s*;)|\bNAME\s*\([^;()]*\)\s*\{"


@dataclass(frozen=True)
class Claim:
    """That `head` has these findings, and `base` does not."""

    findings: Sequence[Finding]
    head: Tree
    base: Tree | None = None
    old_paths: Mapping[str, str] = field(default_factory=dict)  # Of the files that were renamed.


class _Plan(NamedTuple):
    catalogue: Catalogue
    macros: Macros
    unit: str
    definers: list[Definers]  # For each finding.


class _Job(NamedTuple):
    """Findings with the same file and witness, which share their compiles."""

    positions: list[int]
    findings: list[Finding]
    head: _Plan
    base: _Plan | None


def confirm(claim: Claim, workspace: Workspace, settings: Settings, run: Run) -> tuple[Finding, ...]:
    """The findings with their verdicts. Once `run.time_budget` is spent, no other finding is begun."""
    deadline = time.monotonic() + (run.time_budget or float("inf"))
    jobs = list(_jobs(claim, workspace, settings, run))
    with open_programs(run) as programs:
        answers = programs.each(partial(_answer, Bench(workspace, programs, settings), deadline), jobs)
    judged = {position: finding for answer in answers for position, finding in answer}
    return tuple(judged[position] for position in range(len(claim.findings)))


def _jobs(claim: Claim, workspace: Workspace, settings: Settings, run: Run) -> Iterator[_Job]:
    groups: dict[tuple[str, str], list[int]] = {}
    for position, finding in sorted(enumerate(claim.findings), key=lambda pair: SEVERITIES.index(pair[1].severity)):
        key = finding.compiled_in or finding.path, repr(sorted(finding.witness.items()))  # To Python, 0 == False.
        groups.setdefault(key, []).append(position)
    head = _Revision(claim.head, workspace, settings, run)
    base = _Revision(claim.base, workspace, settings, run) if claim.base else None
    for (unit, _), positions in groups.items():
        findings, old = [claim.findings[position] for position in positions], claim.old_paths.get(unit, unit)
        yield _Job(positions, findings, head.plan(unit, findings), base.plan(old, findings) if base else None)


class _Revision:
    def __init__(self, tree: Tree, workspace: Workspace, settings: Settings, run: Run) -> None:
        self._catalogue, self._recipes = Catalogue(tree, workspace), Recipes(tree, settings, run.cache)

    def plan(self, unit: str, findings: Sequence[Finding]) -> _Plan:
        definers = [self._definers(finding, unit) for finding in findings]
        return _Plan(self._catalogue, self._recipes.macros(findings[0].witness), unit, definers)

    def _definers(self, finding: Finding, unit: str) -> Definers:
        if finding.entity is None or finding.rule not in ("undefined", "duplicate"):
            return Definers()
        tree, model, name = self._catalogue.tree, self._recipes.model, finding.entity.name
        paths = {place.path for place in finding.related if place.path.endswith(SOURCES) and place.path in tree.files}
        if finding.rule == "undefined":
            definition = re.compile(_DEFINITION.replace("NAME", re.escape(name)), re.MULTILINE)
            paths.update(self._matching(name, definition, unit))
            paths |= {host for path in paths for host in self._includers(path)}
        built = [path for path in paths if model.space().holds(model.file_condition(path), finding.witness)]
        return Definers(tuple(sorted(paths)), tuple(sorted(built)))

    def _includers(self, source: str) -> Iterator[str]:
        """Their object files hold its definitions too."""
        name = source.rpartition("/")[2]
        include = re.compile(rf'^[ \t]*#[ \t]*include[ \t]*["<](?:[^">]*[/\\])?{re.escape(name)}[">]', re.MULTILINE)
        return self._matching(name, include, source)

    def _matching(self, word: str, pattern: re.Pattern[str], unit: str) -> Iterator[str]:
        """The source files that could be linked with `unit`, and hold the word and the pattern."""
        for path in self._catalogue.tree.search([word], SOURCES):
            with suppress(Unreadable):
                if side_folder(path) in ("", side_folder(unit)) and pattern.search(self._catalogue.text(path)):
                    yield path


def _answer(bench: Bench, deadline: float, job: _Job) -> list[tuple[int, Finding]]:
    with ExitStack() as stack:

        def sides(plan: _Plan) -> list[Side]:
            @cache
            def trial(unit: str) -> Trial:
                return stack.enter_context(open_trial(bench, plan.catalogue, plan.macros, unit))

            return [Side(trial, plan.unit, definers) for definers in plan.definers]

        bases = sides(job.base) if job.base and job.base.unit in job.base.catalogue.tree.files else None
        return [
            (job.positions[index], _judged(job.findings[index], head, bases[index] if bases else None, deadline))
            for index, head in enumerate(sides(job.head))
        ]


def _judged(finding: Finding, head: Side, base: Side | None, deadline: float) -> Finding:
    if time.monotonic() > deadline:
        return replace(finding, confirmation="unknown", evidence="the time budget ran out")
    verdict, evidence = judge(finding, head, base)
    severity = "note" if verdict == "refuted" else finding.severity
    return replace(finding, confirmation=verdict, evidence=evidence, severity=severity)
