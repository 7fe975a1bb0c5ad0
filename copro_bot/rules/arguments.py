"""`arguments`: a call that fits the function or macro of only some configurations."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.preprocessor import system
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules.fault import Fault, Subject, place_of


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    for call in facts.expansion.miscalls:
        if subject.depends(call.condition):
            entity, message = Entity(call.name, "macro", GLOBAL_SCOPE), _message(call.name, call.given, call.wanted)
            yield subject.fault("arguments", "error", entity, call.offset, facts.within(0), message, call.condition)
    if facts.cpp:  # Overloads and default arguments.
        return
    for reference, _, rest in facts.bindings:
        if reference.role != "call" or reference.namespace != "ordinary" or rest is FALSE or not reference.variant:
            continue
        if system.is_name(reference.name) or reference.name in facts.unsure:
            continue
        opening = reference.variant.indices[reference.row + 1]
        given = facts.brackets.counts(opening)
        for found in subject.scope.remembered("ordinary", reference.name).found if given else ():
            for wanted, signature in _signatures(found).items():
                for count, where in (given or {}).items():
                    fits = count == wanted if wanted >= 0 else count >= -wanted - 1
                    wrong = FALSE if fits else rest & where & signature & found.condition
                    if wrong is not FALSE and subject.depends(wrong) and not _is_edited(facts, opening):
                        offset, within = facts.offset(reference.index), facts.within(reference.index)
                        message = _message(reference.name, count, wanted if wanted >= 0 else -wanted - 1)
                        entity, related = found.declaration.entity, [place_of(found, found.condition & signature)]
                        yield subject.fault("arguments", "error", entity, offset, within, message, wrong, related)


def _signatures(found: Found) -> dict[int, Cond]:
    declaration, facts = found.declaration, found.facts
    opening = declaration.parameters
    if declaration.kind != "function" or opening < 0 or facts.gaps or declaration.name in facts.unsure:
        return {}
    inside = [token[0] for token in facts.tokens[opening + 1 : facts.brackets.partner.get(opening, opening)]]
    # `f()` and `f(a, b) int a, b; {` promise nothing, and a lone name in capitals may stand for any list.
    if inside != ["void"] and all(text == "," for text in inside[1::2]) and len(inside) % 2 == bool(inside):
        return {}
    return facts.brackets.counts(opening) or {}


def _is_edited(facts: UnitFacts, opening: int) -> bool:
    """A macro that we do not know may stand for several arguments, or none."""
    inside = facts.tokens[opening : facts.brackets.partner[opening]]
    return any(token[0].isupper() and not token[3] and not system.is_name(token[0]) for token in inside)


def _message(name: str, given: int, wanted: int) -> str:
    return f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, but is given {given}"
