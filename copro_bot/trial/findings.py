"""Puts findings to the compiler. The model is asked first, on one thread, and then the compiles run side by side."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.origins.files import may_serve
from copro_bot.recipe.description import Choice
from copro_bot.results import Finding
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME
from copro_bot.settings import Settings
from copro_bot.severity.table import SEVERITIES
from copro_bot.sources.tree import Tree
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.inputs import Inputs, Revision
from copro_bot.trial.read_trial import open_trial
from copro_bot.trial.trial import Trial
from copro_bot.trial.verdicts import Definers, Judgement, Side, judge

# The name on an unindented line that is no mere declaration, or before parameters and a body.
_DEFINITION = r"^(?![\s/#*]|extern\b)[^{\n]*\bNAME\b(?!\s*\([^{};]*\)\s*;)|\bNAME\s*\([^;()]*\)\s*\{"
Links = Callable[[str], bool]  # Whether a file is linked with the one in question.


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

    findings: list[Finding]
    head: _Plan
    base: _Plan | None


def confirm(claim: Claim, toolbox: Toolbox, settings: Settings, run: Run) -> dict[str, Judgement]:
    """By each finding's id. Those that the time budget leaves over are unknown."""
    if not claim.findings:
        return {}
    jobs: list[_Job] = []
    within(toolbox.programs.deadline, lambda: jobs.extend(_jobs(claim, toolbox, settings, run)))
    answers = toolbox.programs.each(partial(_answer, toolbox, settings), jobs)
    late = {finding.id: Judgement("unknown", OUT_OF_TIME) for finding in claim.findings}
    return late | {name: judgement for answer in answers for name, judgement in answer.items()}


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
        yield _Job(findings, _plan(head, unit, findings), earlier)


def _plan(revision: Revision, unit: str, findings: Sequence[Finding]) -> _Plan:
    choice = Choice.of(findings[0])
    links = partial(revision.links, unit, choice=choice)
    definers = [definers_for(finding, unit, revision.catalogue, links) for finding in findings]
    paths = {unit, *(path for each in definers for path in each.built)}
    return _Plan(unit, {path: revision.inputs(path, choice) for path in sorted(paths)}, definers)


def definers_for(finding: Finding, unit: str, catalogue: Catalogue, links: Links) -> Definers:
    if finding.entity is None or finding.rule not in ("undefined", "duplicate"):
        return Definers()
    paths = {place.path for place in finding.related if place.path.endswith(SOURCES) and place.path in catalogue}
    if finding.rule == "undefined":
        return definers_of(catalogue, finding.entity.name, unit, links, paths)
    return _with_those_built(paths, links)


def definers_of(catalogue: Catalogue, name: str, unit: str, links: Links, known: Iterable[str] = ()) -> Definers:
    paths = {*known, *_matching(catalogue, name, definition_of(name), unit)}
    paths |= {host for path in paths for host in _includers(catalogue, path)}
    return _with_those_built(paths, links)


def definition_of(name: str) -> re.Pattern[str]:
    return re.compile(_DEFINITION.replace("NAME", re.escape(name)), re.MULTILINE)


def _with_those_built(paths: set[str], links: Links) -> Definers:
    return Definers(tuple(sorted(paths)), tuple(sorted(filter(links, paths))))


def is_defined_in(catalogue: Catalogue, path: str, name: str) -> bool:
    """Going by the look of it. A file that cannot be read may define anything."""
    try:
        return bool(definition_of(name).search(catalogue.text(path)))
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
            if may_serve(path, unit) and pattern.search(catalogue.text(path)):
                yield path


def _answer(toolbox: Toolbox, settings: Settings, job: _Job) -> dict[str, Judgement]:
    with ExitStack() as stack:

        def sides(plan: _Plan) -> list[Side]:
            @cache
            def trial(unit: str) -> Trial:
                return stack.enter_context(open_trial(toolbox, plan.inputs[unit], settings))

            return [Side(trial, plan.unit, definers) for definers in plan.definers]

        bases = sides(job.base) if job.base else None
        return {
            finding.id: judge(finding, head, bases[index] if bases else None)
            for index, (finding, head) in enumerate(zip(job.findings, sides(job.head), strict=True))
        }
