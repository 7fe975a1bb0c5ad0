"""Adds to a review what compiling its top configurations has shown."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, may_be_build_file
from copro_bot.logic.cond import TRUE
from copro_bot.model.rule import macros_of
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Source
from copro_bot.results import Configuration, Finding, Review, Severity
from copro_bot.rules.fault import Fault
from copro_bot.settings import Settings
from copro_bot.severity.conditions import example
from copro_bot.severity.findings import Identity, is_ignored
from copro_bot.severity.reach import by_witness
from copro_bot.severity.table import SEVERITIES, Basis, verdict
from copro_bot.sources.tree import Tree
from copro_bot.trial.diagnostics import Diagnostic, is_about
from copro_bot.trial.inputs import Revision
from copro_bot.trial.ranked import Attempt
from copro_bot.trial.verdicts import as_condition

_MOST_A_FILE = 5


def with_compiled(
    review: Review, attempts: Sequence[Attempt], head: Revision, base: Tree, settings: Settings
) -> Review:
    findings, shown = list(review.findings), dict[int, list[str]]()
    for attempt in sorted(attempts, key=lambda each: each.configuration.rank):
        for diagnostic in attempt.new[:_MOST_A_FILE]:
            if finding := _finding(diagnostic, attempt, head, base, settings):
                shown.setdefault(attempt.configuration.rank, []).append(_merge(finding, diagnostic, findings))
    findings.sort(key=lambda each: (SEVERITIES.index(each.severity), each.path, each.line, each.column, each.id))
    configurations = _reranked(review.configurations, shown, findings)
    ranks = {old.rank: rank for rank, old in enumerate(configurations, 1)}
    return replace(
        review,
        findings=tuple(findings),
        configurations=tuple(replace(each, rank=ranks[each.rank]) for each in configurations),
        notices=(*review.notices, *_not_compiled(attempts, ranks)),
    )


def _merge(finding: Finding, diagnostic: Diagnostic, findings: list[Finding]) -> str:
    """Gives the id that stands for it. A rule's finding of the same fault stays, unless the compiler shows it worse."""
    for position, known in enumerate(findings):
        same_line = (known.path, known.line) == (finding.path, finding.line) and known.confirmation != "refuted"
        is_fatal = known.severity == "error" or not diagnostic.is_fatal
        is_same = (known.entity or known.rule == "syntax") and is_about(known, diagnostic)
        if known.id == finding.id or is_same or (same_line and is_fatal):
            # A compiler shows that the flags break the build, but not that anybody passes them.
            is_settled = known.basis != Basis.UNUSUAL_FLAGS.label
            if is_settled and SEVERITIES.index(finding.severity) < SEVERITIES.index(known.severity):
                findings[position] = replace(finding, id=known.id, rule=known.rule, entity=known.entity)
            return known.id
    findings.append(finding)
    return finding.id


def _finding(
    diagnostic: Diagnostic, attempt: Attempt, head: Revision, base: Tree, settings: Settings
) -> Finding | None:
    item, rule, entity = attempt.configuration, diagnostic.rule, diagnostic.entity
    recipes, chosen = head.recipes.within(item.base), settings.severities.get(rule)
    severity: Severity = "error" if diagnostic.is_fatal else "warning"
    place = diagnostic.path, diagnostic.line, diagnostic.column
    fault = Fault(rule, severity, entity, *place, diagnostic.function, diagnostic.words, TRUE)
    if chosen == "off" or settings.excludes(fault.path) or is_ignored(Project(recipes.tree, settings), fault):
        return None
    doubt = diagnostic.is_fatal and (
        attempt.doubt or _unknown_flag(diagnostic, head) or _unseen_declaration(diagnostic, head, base)
    )
    whole = {**item.options, **item.switches}
    found = verdict(severity, by_witness({**item.changes, **item.switches}, recipes.model), cast(Severity, chosen))
    if doubt:
        fault = replace(fault, message=f"{fault.message}, {doubt}")
        found = found._replace(severity="warning", basis=Basis.UNREAD)
    identity = Identity(fault.path, fault.within, diagnostic.name or diagnostic.gist, rule)
    finding = Finding(
        id=identity.id,
        rule=rule,
        severity=found.severity,
        entity=entity,
        path=fault.path,
        line=fault.line,
        column=fault.column,
        message=found.message(fault.message),
        condition=as_condition({**macros_of(item.changes), **attempt.needs}),
        witness=item.options,
        changes=item.changes,
        source=head.catalogue.line(fault.path, fault.line),
        within=fault.within,
        compiled_in=attempt.unit,
        confirmation="confirmed",
        evidence="" if rule == "compiler" else str(diagnostic),  # The message of that rule says it all.
        base=item.base,
        when=example(recipes.model, recipes.model.space(), whole) if item.switches else "",
        basis=found.basis.label,
        switches=item.switches,
        board=item.board,
    )
    return head.recipes.added_to_finding(finding)


def _unknown_flag(diagnostic: Diagnostic, head: Revision) -> str:
    """The file tests a macro that the project's own build may pass, though our compile did not."""
    with suppress(Unreadable):
        for name in sorted(Source(head.catalogue.text(diagnostic.path)).tested):
            if script := head.recipes.model.undecided(name):
                return f"unless `{script}` defines {name}"
    return ""


def _unseen_declaration(diagnostic: Diagnostic, head: Revision, base: Tree) -> str:
    """Where a missing name may come from in the project's own build, though not in our compile."""
    if diagnostic.rule != "undeclared" or not (name := diagnostic.name):
        return ""
    holders = head.catalogue.tree.search([name, f"D{name}"], [""])  # The second is how `-DNAME` reads.
    is_in_code = any(path.endswith(CODE) and path != diagnostic.path for path in holders) or base.search([name], CODE)
    scripts = [] if name in head.recipes.model.macros.bodies else sorted(filter(may_be_build_file, holders))
    for script in scripts:
        with suppress(Unreadable):
            if not is_in_code or re.search(rf"(-D|(?i:define)\W*){re.escape(name)}\b", head.catalogue.text(script)):
                return f"unless `{script}` defines it"
    return "" if is_in_code else "unless another version of a library declares it"


def _reranked(
    configurations: Sequence[Configuration], shown: dict[int, list[str]], findings: Sequence[Finding]
) -> list[Configuration]:
    """Those that fail to build go first. With no `reason`, the report counts what each shows."""
    errors = {each.id for each in findings if each.severity == "error"}
    updated = []
    for item in configurations:
        ids = tuple(dict.fromkeys([*item.findings, *shown.get(item.rank, ())]))
        updated.append(item if ids == item.findings else replace(item, findings=ids, reason=""))
    return sorted(updated, key=lambda each: errors.isdisjoint(each.findings)) if shown else updated


def _not_compiled(attempts: Sequence[Attempt], ranks: dict[int, int]) -> Iterator[str]:
    if failed := [each for each in attempts if each.problem]:
        first = failed[0]
        where = f"configuration {ranks[first.configuration.rank]}"
        others = f" In all, {len(failed)} of {len(attempts)} compiles showed nothing." if failed[1:] else ""
        yield f"Not compiled: {f'{first.unit} in {where}' if first.unit else where}, because {first.problem}.{others}"
