"""Pointers at file scope that some configurations never assign, and that are therefore null throughout."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.flow.candidates import Candidate
from copro_bot.flow.function import function_of, mention
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.rules.fault import Subject

_ZERO = frozenset("= ( ) void * 0 NULL nullptr".split())


def candidates(subject: Subject, facts: UnitFacts) -> Iterator[Candidate]:
    if subject.is_header or facts.cpp:
        return
    seen: set[str] = set()
    is_first = facts.within(0) == "main"  # Until it calls something, no other file can have assigned anything.
    calls = 0
    for reference, _, rest in facts.bindings:
        name = reference.name
        calls += reference.role == "call" and not system.is_name(name)
        if rest is FALSE or reference.role != "use" or reference.namespace != "ordinary" or name in seen:
            continue
        if mention(reference, rest).role not in ("deref", "argument") or may_be_macro(name):
            continue
        seen.add(name)
        found = subject.scope.remembered("ordinary", name).found
        if not found or not all(_is_own_pointer(subject, each, is_first and calls < 2) for each in found):
            continue
        null = _never_assigned(subject, name)
        if null is not FALSE and (is_first or subject.depends(null)):
            hazards = [*dict.fromkeys(null & each.condition for each in facts.references if each.name == name)]
            entity, steering = found[0].declaration.entity, function_of(facts).steering(0, len(facts.tokens))
            yield Candidate(entity, reference.index, "null", facts.tokens[0][2], hazards, [~null], steering, null)


def _is_own_pointer(subject: Subject, found: Found, is_first: bool) -> bool:
    each = found.declaration
    is_own = found.file is subject.file and (each.condition.implies(each.static) or (is_first and each.extern is FALSE))
    return is_own and each.kind == "global" and each.shape[:1] == "*" and each.excused is FALSE


def _never_assigned(subject: Subject, name: str) -> Cond:
    derived, scope = subject.file.derived, subject.scope
    if (_never_assigned, name) not in derived:
        found = list(scope.every("ordinary", name))
        null = any_of(each.condition for each in found) - any_of(map(_initialised, found))
        named = scope.making(name) if null is not FALSE else []
        for file, unit in (each for each in named if each[0] is subject.file or name in each[1].words):
            facts = facts_of(file, unit)
            uses = (mention(each, rest) for each, _, rest in facts.bindings if each.name == name)
            writes = (each for each in uses if each.role in ("assign", "address") or each.index in facts.edits)
            null -= TRUE if name in facts.unsure else any_of(each.condition for each in writes if not each.is_null)
        derived[_never_assigned, name] = null
    result: Cond = derived[_never_assigned, name]
    return result


def _initialised(found: Found) -> Cond:
    for text, _, _, _ in found.facts.tokens[found.declaration.index + 1 :]:
        if text not in _ZERO:
            return FALSE if text in ",;" else found.defined
    return found.defined
