"""Puts findings to the compiler. The model is asked first, on one thread, and then the compiles run side by side."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.preprocessor.dialects import side_folder
from copro_bot.recipe.description import Choice
from copro_bot.report.wording import SEVERITIES
from copro_bot.results import Finding
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.inputs import Inputs, Revision
from copro_bot.trial.trial import Trial, open_trial
from copro_bot.trial.verdicts import Definers, Side, judge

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
    unit: str
    inputs: dict[str, Inputs]  # For the unit, and for each file that may define a name.
    definers: list[Definers]  # For each finding.


class _Job(NamedTuple):
    """Findings with the same file and witness, which share their compiles."""

    positions: list[int]
    findings: list[Finding]
    head: _Plan
    base: _Plan | None


def confirm(claim: Claim, toolbox: Toolbox, settings: Settings, run: Run) -> tuple[Finding, ...]:
    """The findings with their verdicts. Those that the time budget leaves over are unknown."""
    if not claim.findings:
        return ()
    jobs: list[_Job] = []
    within(toolbox.programs.deadline, lambda: jobs.extend(_jobs(claim, toolbox, settings, run)))
    judged = dict(
        pair for answer in toolbox.programs.each(partial(_answer, toolbox, settings), jobs) for pair in answer
    )
    late = (replace(finding, confirmation="unknown", evidence=OUT_OF_TIME) for finding in claim.findings)
    return tuple(judged.get(position, finding) for position, finding in enumerate(late))


def _jobs(claim: Claim, toolbox: Toolbox, settings: Settings, run: Run) -> Iterator[_Job]:
    groups: dict[tuple[str, str], list[int]] = {}
    for position, finding in sorted(enumerate(claim.findings), key=lambda pair: SEVERITIES.index(pair[1].severity)):
        witness = repr((finding.base, sorted(finding.witness.items())))  # To Python, 0 == False.
        groups.setdefault((finding.compiled_in or finding.path, witness), []).append(position)
    head = Revision(claim.head, toolbox, settings, run.cache)
    base = Revision(claim.base, toolbox, settings, run.cache) if claim.base else None
    for (unit, _), positions in groups.items():
        findings, old = [claim.findings[position] for position in positions], claim.old_paths.get(unit, unit)
        earlier = _plan(base, old, findings) if base and old in base.catalogue.tree.files else None
        yield _Job(positions, findings, _plan(head, unit, findings), earlier)


def _plan(revision: Revision, unit: str, findings: Sequence[Finding]) -> _Plan:
    choice = Choice(findings[0].base, findings[0].witness, findings[0].switches, findings[0].board, findings[0].changes)
    definers = [_definers(revision, finding, unit, choice) for finding in findings]
    paths = {unit, *(path for each in definers for path in each.built)}
    return _Plan(unit, {path: revision.inputs(path, choice) for path in sorted(paths)}, definers)


def _definers(revision: Revision, finding: Finding, unit: str, choice: Choice) -> Definers:
    if finding.entity is None or finding.rule not in ("undefined", "duplicate"):
        return Definers()
    paths = {
        place.path for place in finding.related if place.path.endswith(SOURCES) and place.path in revision.catalogue
    }
    if finding.rule == "undefined":
        return definers_of(revision, finding.entity.name, unit, choice, paths)
    return _with_those_built(revision, paths, unit, choice)


def definers_of(revision: Revision, name: str, unit: str, choice: Choice, known: Iterable[str] = ()) -> Definers:
    definition = re.compile(_DEFINITION.replace("NAME", re.escape(name)), re.MULTILINE)
    paths = {*known, *_matching(revision.catalogue, name, definition, unit)}
    paths |= {host for path in paths for host in _includers(revision.catalogue, path)}
    return _with_those_built(revision, paths, unit, choice)


def _with_those_built(revision: Revision, paths: set[str], unit: str, choice: Choice) -> Definers:
    return Definers(tuple(sorted(paths)), tuple(sorted(path for path in paths if revision.links(unit, path, choice))))


def is_defined_in(catalogue: Catalogue, path: str, name: str) -> bool:
    """Going by the look of it. A file that cannot be read may define anything."""
    try:
        return bool(re.search(_DEFINITION.replace("NAME", re.escape(name)), catalogue.text(path), re.MULTILINE))
    except Unreadable:
        return True


def _includers(catalogue: Catalogue, source: str) -> Iterator[str]:
    """Their object files hold its definitions too."""
    name = source.rpartition("/")[2]
    include = re.compile(rf'^[ \t]*#[ \t]*include[ \t]*["<](?:[^">]*[/\\])?{re.escape(name)}[">]', re.MULTILINE)
    return _matching(catalogue, name, include, source)


def _matching(catalogue: Catalogue, word: str, pattern: re.Pattern[str], unit: str) -> Iterator[str]:
    """The source files that could be linked with `unit`, and hold the word and the pattern."""
    for path in catalogue.tree.search([word], SOURCES):
        with suppress(Unreadable):
            if side_folder(path) in ("", side_folder(unit)) and pattern.search(catalogue.text(path)):
                yield path


def _answer(toolbox: Toolbox, settings: Settings, job: _Job) -> list[tuple[int, Finding]]:
    with ExitStack() as stack:

        def sides(plan: _Plan) -> list[Side]:
            @cache
            def trial(unit: str) -> Trial:
                return stack.enter_context(open_trial(toolbox, plan.inputs[unit], settings))

            return [Side(trial, plan.unit, definers) for definers in plan.definers]

        bases = sides(job.base) if job.base else None
        return [
            (job.positions[index], _judged(job.findings[index], head, bases[index] if bases else None))
            for index, head in enumerate(sides(job.head))
        ]


def _judged(finding: Finding, head: Side, base: Side | None) -> Finding:
    verdict, evidence = judge(finding, head, base)
    severity = "note" if verdict == "refuted" else finding.severity
    return replace(finding, confirmation=verdict, evidence=evidence, severity=severity)
