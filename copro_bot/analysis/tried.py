"""Puts the trial's evidence into a review: verdicts on its findings, and findings for what only the real tools saw."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from copro_bot.analysis import outcomes
from copro_bot.logic.cond import TRUE
from copro_bot.model.rule import macros_of
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.project import Project
from copro_bot.recipe.recipes import Recipes
from copro_bot.results import Finding, Review
from copro_bot.rules.fault import Fault
from copro_bot.settings import Settings
from copro_bot.severity.conditions import example
from copro_bot.severity.findings import Identity, is_ignored
from copro_bot.severity.reach import by_witness
from copro_bot.severity.table import SEVERITIES, Basis
from copro_bot.severity.tried import Shown, after_trial
from copro_bot.sources.tree import Tree
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.diagnostics import DECIDED_BY_COMPILER, Diagnostic, is_about
from copro_bot.trial.doubts import doubt_of
from copro_bot.trial.stage import Tried
from copro_bot.trial.verdicts import Judgement, as_condition

_MOST_A_FILE = 5


def with_evidence(review: Review, tried: Tried, recipes: Recipes, base: Tree | None, settings: Settings) -> Review:
    findings = [judged(each, tried.judgements.get(each.id), settings) for each in review.findings]
    attempts = [*tried.attempts, *(each for candidate in tried.candidates for each in candidate.attempts)]
    news, shown = _News(recipes, base or recipes.tree, settings, findings), dict[int, list[str]]()
    usual = outcomes.left_to_the_default(tried.candidates)
    for attempt in attempts:
        for diagnostic in attempt.new[:_MOST_A_FILE]:
            if name := news.add(diagnostic, attempt, is_wanted=diagnostic[:2] not in usual or diagnostic.is_fatal):
                shown.setdefault(id(attempt.configuration), []).append(name)
    findings.sort(key=lambda each: (SEVERITIES.index(each.severity), each.path, each.line, each.column, each.id))
    return outcomes.with_outcomes(replace(review, findings=tuple(findings)), review.findings, tried, shown)


def judged(finding: Finding, judgement: Judgement | None, settings: Settings) -> Finding:
    if judgement is None:
        return finding
    setup, reasons = judgement.setup, list[Reason]()
    finding = replace(finding, confirmation=judgement.verdict, evidence=judgement.evidence)
    if judgement.verdict == "refuted":
        return after_trial(finding, Shown.NO_FAULT, bool(setup), (), settings)
    if judgement.verdict == "unknown" or not setup:
        reasons += [Why.NOT_GIVEN()] * bool(setup and judgement.is_elsewhere)
        return after_trial(finding, Shown.NOTHING, bool(setup), reasons, settings)
    if judgement.failed_before:
        return outcomes.as_tried(after_trial(finding, Shown.NOTHING, True, [Why.FAILED_BEFORE()], settings), setup)
    # A macro that we forced, or a stand-in's compiler, does not answer a doubt that the reading had.
    is_open = (setup.is_forced or bool(setup.platform)) and finding.basis != Basis.REACHABLE.label
    if is_open or finding.rule not in (*DECIDED_BY_COMPILER, "include", "type", "missing-return"):
        return outcomes.as_tried(finding, setup)
    shown = Shown.STOPS_THE_BUILD if judgement.is_fatal else Shown.WARNS
    return outcomes.as_tried(after_trial(finding, shown, True, (), settings), setup)


class _News:
    def __init__(self, recipes: Recipes, base: Tree, settings: Settings, findings: list[Finding]) -> None:
        self._recipes, self._base, self._settings, self._findings = recipes, base, settings, findings

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self._recipes.tree)

    def add(self, diagnostic: Diagnostic, attempt: Attempt, is_wanted: bool) -> str:
        """Gives the id of the finding that stands for it. A rule's finding of the same fault stays.

        Unless it `is_wanted`, it only bears such a finding out.
        """
        if not (new := self._finding(diagnostic, attempt)):
            return ""
        place = next((place for place, known in enumerate(self._findings) if _is_same(known, new, diagnostic)), None)
        if place is None and not is_wanted:
            return ""
        known = new if place is None else self._findings[place]
        shown = Shown.STOPS_THE_BUILD if diagnostic.is_fatal else Shown.WARNS
        is_real = attempt.setup is not None and not (
            attempt.setup.is_forced and known.basis == Basis.UNUSUAL_FLAGS.label
        )
        found = after_trial(known, shown, is_real, self._reasons(diagnostic, attempt), self._settings)
        fails_here = is_real and diagnostic.is_fatal and not (attempt.setup and attempt.setup.platform)
        is_shorter = fails_here and set(new.changes or ()) < set(known.changes or ())
        if place is not None and not is_shorter and (found.severity, found.basis) == (known.severity, known.basis):
            return known.id
        # What showed it is what repeats it.
        found = replace(found, confirmation="confirmed", evidence=new.evidence or str(diagnostic) * (place is not None))
        found = replace(
            found,
            witness=new.witness,
            changes=new.changes,
            switches=new.switches,
            base=new.base,
            board=new.board,
            compiled_in=new.compiled_in,
        )
        found = self._recipes.added_to_finding(found)
        found = outcomes.as_tried(found, attempt.setup) if attempt.setup else found
        self._findings[slice(len(self._findings), None) if place is None else slice(place, place + 1)] = [found]
        return found.id

    def _reasons(self, diagnostic: Diagnostic, attempt: Attempt) -> Iterator[Reason]:
        item = attempt.configuration
        model = self._recipes.within(item.base).model
        if doubt := doubt_of(diagnostic, attempt, self._catalogue, self._base, model):
            yield doubt
        if attempt.setup is None:
            yield from by_witness({**item.changes, **item.switches}, model)
        elif attempt.setup.answers:
            yield from (each for each in by_witness(item.switches, model) if each.why is Why.MACHINE)

    def _finding(self, diagnostic: Diagnostic, attempt: Attempt) -> Finding | None:
        item, rule, settings = attempt.configuration, diagnostic.rule, self._settings
        fault = Fault(rule, "error", diagnostic.entity, *diagnostic[:3], diagnostic.function, diagnostic.words, TRUE)
        is_off = settings.severities.get(rule) == "off" or settings.excludes(fault.path)
        if is_off or is_ignored(Project(self._recipes.tree, settings), fault):
            return None
        return Finding(
            id=Identity(fault.path, fault.within, diagnostic.name or diagnostic.gist, rule).id,
            rule=rule,
            severity="note",
            entity=fault.entity,
            path=fault.path,
            line=fault.line,
            column=fault.column,
            message=fault.message,
            condition=as_condition({**macros_of(item.changes), **attempt.needs}),
            witness=item.options,
            changes=item.changes,
            source=self._catalogue.line(fault.path, fault.line),
            within=fault.within,
            compiled_in=attempt.unit,
            evidence="" if rule == "compiler" else str(diagnostic),  # The message of that rule says it all.
            base=item.base,
            when=self._when(attempt),
            switches=item.switches,
            board=item.board,
        )

    def _when(self, attempt: Attempt) -> str:
        item = attempt.configuration
        if attempt.setup:
            return outcomes.in_words(attempt.setup, item)
        model = self._recipes.within(item.base).model
        return example(model, model.space(), {**item.options, **item.switches}) if item.switches else ""


def _is_same(known: Finding, new: Finding, diagnostic: Diagnostic) -> bool:
    same_line = (known.path, known.line) == (new.path, new.line) and known.confirmation != "refuted"
    is_fatal = known.severity == "error" or not diagnostic.is_fatal
    is_named = bool(known.entity or known.rule == "syntax") and known.path == new.path and is_about(known, diagnostic)
    return known.id == new.id or is_named or (same_line and is_fatal)
