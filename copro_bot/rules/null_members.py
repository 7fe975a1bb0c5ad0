"""`null-dereference`, for a member: a callee returns a zeroed struct, and sets that member only under an option.

It holds to the plainest shape, in which nothing can come between: `p = make(); if (!p) ...; p->member(...);`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.facts.members import Members
from copro_bot.facts.records import Reference
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.results import Entity
from copro_bot.rules.fault import Fault, Place, Subject
from copro_bot.syntax.units import units_of

_MADE = re.compile(r"(\w+) = (?:\( [\w *]+ \) )?calloc \(")
_CONDITIONAL = frozenset({"if", "else", "while", "for", "&&", "||", "?", "sizeof", "&", "case"})


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    if facts.cpp or "calloc" not in subject.file.source.words:
        return
    texts = [token[0] for token in facts.tokens]
    for call in facts.references:
        is_kept = (
            call.role == "call" and texts[call.index - 1] == "=" and ("ordinary", texts[call.index - 2]) in facts.locals
        )
        use = _first_use(facts, texts, call) if is_kept and texts[call.index - 3] not in ("->", ".") else None
        if use is not None:
            yield from _checked(subject, facts, call, use)


def _first_use(facts: UnitFacts, texts: list[str], call: Reference) -> Reference | None:
    """The member that is called or followed, if that is the first thing done with the result but to test it."""
    holder, depth = texts[call.index - 2], 0
    for at in range(facts.brackets.partner.get(call.index + 1, len(texts)), len(texts) - 3):
        depth += (texts[at] == "{") - (texts[at] == "}")
        if depth < 0:
            break
        if texts[at] != holder or (texts[at - 1] == "!" and texts[at + 1] == ")") or texts[at + 1] == "==":
            continue
        start = max(place for place in range(at) if texts[place] in ";{}")
        if depth or texts[at + 1] != "->" or texts[at + 3] not in ("(", "->") or _CONDITIONAL & {*texts[start:at]}:
            break
        return next((each for each in facts.references if each.index == at + 2), None)
    return None


def _checked(subject: Subject, facts: UnitFacts, call: Reference, use: Reference) -> Iterator[Fault]:
    for found in subject.scope.every("ordinary", call.name):
        unit = units_of(found.file.walk).at(found.offset)
        if found.defined is FALSE or found.file is not subject.file or unit is None:
            continue
        maker = facts_of(found.file, unit)
        stores = _stores(maker, use.name)
        cond = (call.condition & use.condition & _zeroed(maker)) - any_of(each.condition for each in stores)
        if stores and cond is not FALSE and subject.depends(cond):
            for owner in Members.of(subject.scope, subject.file, facts).owners(use)[:1]:
                entity = Entity(use.name, "field", owner.record.name)
                message = f"`{use.name}` is null when it is dereferenced: `{call.name}` does not set it"
                related: list[Place] = [subject.place("assign", maker.offset(it.index), it.condition) for it in stores]
                place = facts.offset(use.index), facts.within(use.index)
                yield subject.fault("null-dereference", "warning", entity, *place, message, cond, related)


def _stores(maker: UnitFacts, member: str) -> list[Reference]:
    return [each for each in maker.references if each.name == member and each.namespace == "field"]


def _zeroed(maker: UnitFacts) -> Cond:
    """When it returns what `calloc` gave, having done no more with the pointer than test it and reach into it."""
    texts = [token[0] for token in maker.tokens]
    made = _MADE.findall(" ".join(texts))
    if maker.gaps or len(made) != 1:
        return FALSE
    for before, text, after in zip(texts, texts[1:], texts[2:], strict=False):
        is_test = before == "!" or after in ("==", "!=")
        is_size = before == "*" and after == ")"
        if text == made[0] and not (is_test or is_size or after in ("->", "=", ";")):
            return FALSE
        if before == "return" and text not in (made[0], "NULL", "0"):
            return FALSE
        if text == made[0] and after == ";" and before == "=":
            return FALSE
    return maker.tokens[texts.index("calloc")][2] if " ".join(texts).count(f" {made[0]} = ") == 1 else FALSE
