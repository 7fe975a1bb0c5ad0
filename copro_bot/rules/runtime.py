"""`uninitialized`, `null-dereference`, `leak`, `double-free` and `use-after-free`, by data flow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from copro_bot.evidence import Doubt
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow import library
from copro_bot.flow.callees import program_of
from copro_bot.flow.candidates import Candidate, Locals
from copro_bot.flow.function import Function, function_of
from copro_bot.flow.inquiry import FaultSearch, Verdict
from copro_bot.flow.tracking import Event
from copro_bot.logic.cond import FALSE, Atom, Cond
from copro_bot.origins.names import is_about_tidiness
from copro_bot.results import Operation
from copro_bot.rules import handed_over, null_members, runtime_globals
from copro_bot.rules.assertions import without_asserts
from copro_bot.rules.fault import Fault, Place, Subject

_INTERACTIONS = {"uninitialized": 6, "null-dereference": 6, "leak": 8, "double-free": 9, "use-after-free": 10}
_MESSAGES = {
    "uninitialized": "`{name}` {verb} used{call} before it has a value",
    "null-dereference": "`{name}` {verb} null when it is dereferenced{call}",
    "leak": "what `{name}` points to is lost here without being freed",
    "double-free": "`{name}` {verb} freed a second time{call}",
    "use-after-free": "`{name}` {verb} used{call} after it was freed",
}

_TOKENS_FOLLOWED = 400_000  # For one function, over all its candidates and cases.


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault | Doubt]:
    """What an `assert` states is taken to hold also where `NDEBUG` leaves it unchecked."""
    unchecked = without_asserts(subject, facts)
    checked = subject if unchecked is FALSE else replace(subject, built=subject.built - unchecked)
    if checked is subject or not subject.space.possible(checked.present):
        yield from _faults(subject, facts)
        return
    ndebug = Atom("NDEBUG", "defined")
    for each in _faults(checked, facts):
        if isinstance(each, Fault) and "NDEBUG" not in subject.file.source.tested:
            each = replace(each, condition=each.condition.given(ndebug, False))
        yield each


def _faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault | Doubt]:
    if facts.gaps or facts.broken or not (facts.functions or facts.locals):
        return
    program, function = program_of(subject.scope), function_of(facts)

    def possible(cond: Cond) -> bool:
        return subject.space.possible(subject.built & cond)

    candidates = [*Locals(function, program.names).candidates(), *runtime_globals.candidates(subject, facts)]
    budget = _TOKENS_FOLLOWED
    for candidate in candidates:
        inquiry = FaultSearch(program, function, candidate, subject.file.condition, possible, budget)
        for verdict in inquiry.verdicts():
            if subject.depends(verdict.condition) and not _is_left_to_exit(facts, candidate, verdict):
                yield _report(subject, function, candidate, verdict)
        budget = inquiry.budget
    function.forget()
    yield from null_members.faults(subject, facts)
    yield from handed_over.doubts(subject, facts)


def _is_left_to_exit(facts: UnitFacts, candidate: Candidate, verdict: Verdict) -> bool:
    """Freeing what the end of the process frees anyway is often made an option, on purpose."""
    if verdict.event.rule != "leak":
        return False
    is_main = library.words(facts.within(candidate.index))[-1:] == ("main",)
    return is_main or any(map(is_about_tidiness, verdict.condition.names))


def _report(subject: Subject, function: Function, candidate: Candidate, verdict: Verdict) -> Fault | Doubt:
    facts, event, entity = function.facts, verdict.event, candidate.entity
    offset = facts.offset(_token_of(function, entity.name, event))
    if not verdict.is_shown:
        number = _INTERACTIONS[event.rule] + (event.rule == "uninitialized" and library.sounds_releasing(event.callee))
        return Doubt(
            number, entity, subject.file.path, subject.file.source.line(offset), subject.present & verdict.condition
        )
    message = _MESSAGES[event.rule].format(
        name=event.place or entity.name,
        verb="is" if verdict.is_certain else "can be",
        call=f" by `{event.callee}`" if event.callee and not function.tokens[event.index][3] else "",
    )
    related = _related(subject, function, candidate, event)
    return subject.fault(
        event.rule, "warning", entity, offset, facts.within(event.index), message, verdict.condition, related
    )


def _token_of(function: Function, name: str, event: Event) -> int:
    """Where the statement names the variable, or else its start."""
    for index in range(event.index, len(function.tokens) if event.rule != "leak" else 0):
        if function.tokens[index][0] in (name, ";", "{"):
            return index if function.tokens[index][0] == name else event.index
    return event.index


def _related(subject: Subject, function: Function, candidate: Candidate, event: Event) -> list[Place]:
    """The operations that only some configurations have come first."""
    variable = next((each for each in function.references if each.index == candidate.index), None)
    if variable is None:
        return []
    found: list[tuple[Operation, int, Cond]] = [("declare", variable.index, variable.condition)]
    for each in function.mentions(variable):
        if each.role in ("assign", "address"):
            found.append(("assign", each.index, each.condition))
        elif candidate.origin == "owned" and library.sounds_releasing(each.callee) and each.index != event.index:
            found.append(("destruct", each.index, each.condition))
    found.sort(key=lambda each: variable.condition.implies(each[2]))
    return [subject.place(operation, function.facts.offset(index), cond) for operation, index, cond in found]
