"""Objects that are handed to a callee with a value missing. We cannot see what it reads, so these stay doubts."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.evidence import Doubt
from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow.callees import program_of
from copro_bot.flow.function import Mention, function_of, mention
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.results import Entity
from copro_bot.rules.fault import Subject

_USE_WITHOUT_ASSIGNMENT = 6


def doubts(subject: Subject, facts: UnitFacts) -> Iterator[Doubt]:
    if len(function_of(facts).conditions) > 1:
        for entity, index, cond in (*_never_set(subject, facts), *_left_null(subject, facts)):
            if subject.depends(cond):
                line = subject.file.source.line(facts.offset(index))
                yield Doubt(_USE_WITHOUT_ASSIGNMENT, entity, subject.file.path, line, subject.present & cond)


def _never_set(subject: Subject, facts: UnitFacts) -> Iterator[tuple[Entity, int, Cond]]:
    """An object that is neither set nor read, but for one call that gets its address, is that call's input."""
    function = function_of(facts)
    for variable, references in function.references.items():
        is_bare = variable.defined is FALSE and variable.static is FALSE and not variable.shape
        if variable.kind != "local" or not is_bare or len(references) != 1 or facts.cpp:
            continue
        [only] = function.mentions(variable)
        if only.role == "address" and only.callee and only.condition is not variable.condition:
            names = program_of(subject.scope).names
            if not names.has_body(only.callee) and not names.is_number(variable):
                yield variable.entity, only.index, only.condition


def _left_null(subject: Subject, facts: UnitFacts) -> Iterator[tuple[Entity, int, Cond]]:
    """A pointer in a static struct is set only under an option, the struct is passed on, and some code follows it."""
    members = Members.of(subject.scope, subject.file, facts)
    stores: dict[tuple[str, str], list[Reference]] = {}
    for each in facts.references:
        if each.namespace == "field" and each.role == "assign" and facts.tokens[each.index - 1][0] == ".":
            stores.setdefault((facts.tokens[each.index - 2][0], each.name), []).append(each)
    passed: dict[str, list[Mention]] = {holder: [] for holder, _ in stores}
    for each, _, rest in facts.bindings if stores else ():
        if each.name in passed and rest is not FALSE and (use := mention(each, rest)).role == "address" and use.callee:
            passed[each.name].append(use)
    for (holder, name), references in stores.items():
        calls = [each for each in passed[holder] if each.index > references[0].index]
        unset = any_of(each.condition for each in calls) - any_of(each.condition for each in references)
        found = subject.scope.remembered("ordinary", holder).found if unset is not FALSE else []
        if found and all(_starts_zeroed(each.declaration) for each in found) and _is_followed(subject, name):
            for owner in members.owners(references[0])[:1]:
                yield Entity(name, "field", owner.record.name), calls[0].index, unset


def _starts_zeroed(variable: Declaration) -> bool:
    return variable.kind == "global" and variable.static is not FALSE and variable.defined is FALSE


def _is_followed(subject: Subject, member: str) -> bool:
    through = re.compile(rf"{re.escape(member)}\s*->")
    sources = (file.source for file in subject.file.translation.inclusions)
    return any(member in source.words and through.search(source.code) for source in sources)
