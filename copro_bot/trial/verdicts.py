"""Confirmed, refuted or unknown. Either of the first two is a claim of proof, so any doubt gives the third."""

from __future__ import annotations

from typing import NamedTuple

from copro_bot.builds.command import Setup
from copro_bot.languages import SOURCES
from copro_bot.model.platforms import is_platform
from copro_bot.recipe.flags import is_settable
from copro_bot.results import Finding, Options, Verdict
from copro_bot.runtime.programs import Unknown
from copro_bot.trial.built import Built, NotGiven
from copro_bot.trial.compiler import Pass
from copro_bot.trial.definers import definers_for
from copro_bot.trial.diagnostics import DECIDED_BY_COMPILER, Diagnostic, matching, repeats
from copro_bot.trial.trial import MissingHeader

_SEEN_AS_UNUSED = ("local", "parameter", "label", "function", "global")
_IN_BASE = "the base revision fails in the same way"


class Side:
    """One revision under a finding's witness. All that needs the model is asked here, so any thread may judge it."""

    def __init__(self, finding: Finding, built: Built, unit: str) -> None:
        self.trial, self.unit = built.trial, unit
        self.definers = definers_for(finding, unit, built)
        links = [link for each in built.measured.by_source.get(unit, [])[:1] for link, _ in built.scopes(each)]
        self.libraries = built.measured.outside_words(links[0]) if links else []
        for path in (unit, *self.definers.built):
            built.trial(path)


class Judgement(NamedTuple):
    """What a compile says of a finding."""

    verdict: Verdict
    evidence: str
    setup: Setup | None = None  # What was really configured. None where the flags were only read.
    is_fatal: bool = False  # The evidence is something that stops a build.
    is_elsewhere: bool = False  # The real build was made, but the finding's configuration is not what came of it.
    failed_before: bool = False  # The file did not build in this configuration before the change, for another reason.


def judge(finding: Finding, head: Side, base: Side | None) -> Judgement:
    """There is no base for a scan, or for a new file."""
    try:
        if finding.rule == "dead-block":
            raise Unknown("no configuration compiles this block, so there is none to try")
        if finding.rule == "assert-effect":
            raise Unknown("a compiler has no diagnostic that would prove it")
        if finding.rule == "include":
            return Judgement("confirmed", _not_found(finding, head, base), is_fatal=True)
        if found := _diagnosed(finding, head, base):
            return Judgement("confirmed", head.trial(head.unit).quote(found), is_fatal=found.is_fatal)
        if evidence := _seen_in_symbols(finding, head, base):
            return Judgement("confirmed", evidence, is_fatal=True)
        return Judgement("refuted", _refutation(finding, head))
    except Unknown as reason:
        return Judgement("unknown", str(reason), is_elsewhere=isinstance(reason, NotGiven))


def _not_found(finding: Finding, head: Side, base: Side | None) -> str:
    """We search more folders than the build may, so finding the header refutes nothing."""
    if not (name := _missing(finding, head)):
        raise Unknown("this machine has a header of that name")
    if base and _missing(finding, base):
        raise Unknown(_IN_BASE)
    return f"the compiler finds no header {name}"


def _missing(finding: Finding, side: Side) -> str:
    try:
        side.trial(side.unit).compile()
    except MissingHeader as missing:
        if missing.name not in finding.source:
            raise
        return missing.name
    return ""


def _passes(finding: Finding) -> tuple[Pass, ...]:
    return (
        ("compile",)
        if finding.rule in (*DECIDED_BY_COMPILER, "missing-return", "type")
        else ("compile", "optimise", "analyse")
    )


def _diagnosed(finding: Finding, head: Side, base: Side | None) -> Diagnostic | None:
    trial = head.trial(head.unit)
    for kind in _passes(finding):
        compiled = trial.compile(kind)
        if refusal := next((each for each in compiled.diagnostics if each.is_refusal), None):
            raise Unknown(f"the project refuses this configuration: {trial.quote(refusal)}")
        if found := matching(finding, compiled.diagnostics):
            if base and _in_base(found, finding, base, kind) >= repeats(found, finding, compiled.diagnostics):
                raise Unknown(f"{_IN_BASE}: {trial.quote(found)}")
            return found
        if error := next((each for each in compiled.diagnostics if each.is_error), None):
            raise Unknown(f"{head.unit} fails for another reason: {trial.quote(error)}")
    return None


def _in_base(found: Diagnostic, finding: Finding, base: Side, kind: Pass) -> int:
    try:
        return repeats(found, finding, base.trial(base.unit).compile(kind).diagnostics)
    except Unknown as reason:
        raise Unknown(f"the compiler agrees, but in the base revision {reason}") from None


def _seen_in_symbols(finding: Finding, head: Side, base: Side | None) -> str:
    if not (evidence := _link_fault(finding, head)):
        return ""
    if base and _link_fault(finding, base):
        raise Unknown(f"{_IN_BASE}: {evidence}")
    return evidence


def _link_fault(finding: Finding, side: Side) -> str:
    if finding.entity is None or finding.rule not in ("undefined", "duplicate"):
        return ""
    name = finding.entity.name
    symbol = f"{finding.entity.scope}::{name}" if finding.entity.kind == "field" else name
    own = side.trial(side.unit).symbols().named(symbol)
    if finding.rule == "duplicate":
        others = [path for path in side.definers.built if path != side.unit and own.strong]
        rivals = (path for path in others if own.strong & side.trial(path).symbols().strong)
        return next((f"nm: both {side.unit} and {path} define '{name}'" for path in rivals), "")
    missing = own.needed
    for path in side.definers.built:
        missing = missing and missing - side.trial(path).symbols().exported
    if missing and side.trial(side.unit).is_measured:
        missing &= side.trial(side.unit).symbols("exact").needed  # The optimiser may drop the call.
    if not missing:
        return ""
    if not side.definers.known:
        raise Unknown(f"{side.unit} needs '{name}', but no file that could define it was found")
    if name in missing and side.trial(side.unit).links_alone(name, side.libraries):
        raise Unknown(f"{side.unit} needs '{name}', which this system's libraries have")
    return f"nm: {side.unit} needs '{name}', and no definition comes from {' or '.join(side.definers.known)}"


def _refutation(finding: Finding, head: Side) -> str:
    trial = head.trial(head.unit)
    condition = finding.condition if trial.is_measured else _whole_condition(finding)
    holds, compiled = trial.reaches(finding.path, finding.line, condition)
    if not holds and (name := next((it for it, on in finding.witness.items() if on and is_platform(it)), None)):
        raise Unknown(f"it needs another platform or compiler, with {name} on")
    if not holds:
        raise NotGiven("the configuration could not be set: the headers or the compiler overrule it")
    if not compiled:
        raise NotGiven(f"line {finding.line} is not compiled in {head.unit} with this configuration")
    if finding.within == "#if":
        raise Unknown("the compiler accepts the line, which does not show that it tests what was meant")
    if finding.rule not in DECIDED_BY_COMPILER:
        raise Unknown("the compiler's analyser saw nothing, which does not rule out a run-time fault")
    if here := [each for each in trial.compile().diagnostics if each[:2] == (finding.path, finding.line)]:
        raise Unknown(f"the compiler says something else: {trial.quote(here[0])}")
    if finding.rule == "unused" and not (finding.entity and finding.entity.kind in _SEEN_AS_UNUSED):
        raise Unknown("the compiler does not look for unused names of this kind")
    elsewhere = [place.path for place in finding.related if place.path.endswith(SOURCES) and place.path != head.unit]
    if elsewhere and finding.rule in ("arguments", "duplicate"):
        raise Unknown(f"the compiler cannot compare it with {elsewhere[0]}")
    if finding.rule == "undefined" and finding.entity and not _is_defined(finding.entity.name, head):
        raise Unknown(f"the object files do not mention '{finding.entity.name}'")
    if finding.rule == "undefined" and not trial.is_measured:
        _check_settings_reach_definers(finding, head)
    if trial.doubt:
        raise Unknown(f"{head.unit} compiles, which settles it only {trial.doubt}")
    return f"{head.unit} compiles with this configuration, line {finding.line} included"


def _check_settings_reach_definers(finding: Finding, side: Side) -> None:
    """We pass each option to every file. One that is set in a header reaches only the files that include it."""
    for name in filter(side.trial(side.unit).has_setting, (name for name, on in finding.witness.items() if on)):
        for path in side.definers.built:
            if not side.trial(path).has_setting(name):
                raise Unknown(f"it links with {name} as a flag, but {path} does not include the header that sets it")


def _is_defined(name: str, side: Side) -> bool:
    if side.trial(side.unit).symbols().named(name).private:
        return True
    return any(side.trial(path).symbols().named(name).exported for path in (side.unit, *side.definers.built))


def _whole_condition(finding: Finding) -> str:
    return f"({finding.condition}) && {as_condition(finding.witness)}"


def as_condition(options: Options) -> str:
    tests = [
        f"{'' if value else '!'}defined({name})" if isinstance(value, bool) else f"{name} + 0 == {value}"
        for name, value in options.items()
        if is_settable(name)
    ]
    return " && ".join(tests) or "1"
