"""What pcpp and pycparser make of one error, under its witness."""

from __future__ import annotations

import re
from dataclasses import replace

from copro_bot.errors import Unreadable
from copro_bot.languages import C_SOURCES
from copro_bot.logic.expression import parse_condition
from copro_bot.model import system
from copro_bot.origins.reasons import Why
from copro_bot.program.state import State
from copro_bot.results import Finding, Review
from copro_bot.severity.tried import Shown, after_trial
from copro_bot.syntax.units import units_of
from copro_bot.trial.second_opinion.parse import is_always_in_scope, parsed
from copro_bot.trial.second_opinion.preprocess import Token, preprocessed

RULES = ("undeclared", "undefined", "arguments", "syntax")
# pycparser holds code to C's grammar alone, and so accepts a `break` outside every loop.
_OF_GRAMMAR = re.compile(r"cannot follow|is missing before|has no `if`|is never closed|is stray")
_SYSTEM_TYPE = re.compile(r"\w+_t|u_(char|short|int|long)|FILE|DIR|va_list|bool|fd_set")


def with_second_opinions(review: Review, state: State) -> Review:
    """One error that stands refuses the commit, so the rest need no check."""
    findings = list(review.findings)
    for place, finding in enumerate(findings):
        if finding.severity != "error":
            continue
        try:
            objection = objection_to(finding, state) if finding.confirmation != "confirmed" else None
        except Unreadable:
            objection = None
        if not objection:
            break
        findings[place] = after_trial(
            finding, Shown.NOTHING, False, [Why.SECOND_OPINION(objection)], state.project.settings
        )
    lowered = {new.id for new, old in zip(findings, review.findings, strict=True) if new is not old}
    ranked = (each if lowered.isdisjoint(each.findings) else replace(each, reason="") for each in review.configurations)
    return replace(review, findings=tuple(findings), configurations=tuple(ranked))


def objection_to(finding: Finding, state: State) -> str | None:
    """None if they agree with it. Raises `Unreadable` if they cannot tell."""
    if finding.rule not in RULES or not finding.compiled_in.endswith(C_SOURCES):
        raise Unreadable("it is no fault of C that they can judge")
    reading = state.read(finding.path, finding.compiled_in)
    if len(reading.subjects) != 1 or finding.board or reading.terms.boards or finding.base != state.project.model.base:
        raise Unreadable("its headers depend on the board, or its file is included more than once")
    subject, options = reading.subjects[0], {**finding.witness, **finding.switches}
    source, space = subject.file.source, subject.space
    offset = source.span(finding.line)[0] + max(finding.column - 1, 0)
    unit = units_of(subject.file.walk).at(offset)
    if not unit or any(atom.kind == "opaque" for atom in parse_condition(finding.condition).atoms):
        raise Unreadable("its witness does not settle it")
    own = range(source.line(unit.start), source.line(unit.end - 1) + 1)
    absent = [each for each in finding.related if not space.holds(parse_condition(each.condition), options)]
    wanted = {finding.path: [own]}
    for each in absent if finding.rule == "undeclared" else ():
        wanted.setdefault(each.path, []).append(range(each.line, each.line + 1))
    every = preprocessed(reading.translation, space, options, wanted)
    tokens = [each for each in every if each.path == finding.path and each.line in own]
    name = finding.entity.name if finding.entity else ""
    if finding.rule != "syntax" and _is_compiled_out(finding, name, tokens):
        return "pcpp finds the use compiled out there"

    def types() -> set[str]:
        words = {each.text for each in tokens if each.text.isidentifier()}
        ours = {
            it for it in words if any(each.declaration.kind == "type" for each in subject.scope.every("ordinary", it))
        }
        return ours | {it for it in words if _SYSTEM_TYPE.fullmatch(it) and system.is_name(it)}

    if finding.rule == "syntax":
        if not _OF_GRAMMAR.search(finding.message) or not tokens:
            raise Unreadable("it is no fault of C's grammar")
        return _parses([each.text for each in tokens], types())
    if finding.rule == "undeclared" and finding.entity and finding.entity.kind in ("local", "parameter"):
        in_scope = is_always_in_scope(parsed([each.text for each in tokens], types()), name)
        return "pycparser finds it declared there" if in_scope else None
    before = every[: every.index(tokens[0])] if tokens else []
    is_declared = any(Token(name, each.path, each.line) in before for each in absent)
    return "pcpp finds its declaration there" if is_declared and finding.rule == "undeclared" else None


def _is_compiled_out(finding: Finding, name: str, tokens: list[Token]) -> bool:
    """Tokens from a macro may be counted to an earlier line, so a use is known to be gone only with all its kind."""
    if not tokens:
        return True
    is_spelled = bool(name) and re.search(rf"\b{re.escape(name)}\b", finding.source) is not None
    return finding.rule != "arguments" and is_spelled and all(each.text != name for each in tokens)


def _parses(tokens: list[str], types: set[str]) -> str | None:
    try:
        parsed(tokens, types)
    except Unreadable:
        return None
    return "pycparser parses the code there"
