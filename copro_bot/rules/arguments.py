"""`arguments`: a call that fits the function or macro of only some configurations."""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import pairwise

from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules import cpp
from copro_bot.rules.fault import Fault, Subject, place_of

_ANY = 1 << 16


def faults(subject: Subject, facts: UnitFacts, only: Container[str] | None = None) -> Iterator[Fault]:
    for call in facts.expansion.miscalls:
        if subject.depends(call.condition):
            entity, message = Entity(call.name, "macro", GLOBAL_SCOPE), miscount(call.name, call.given, call.wanted)
            yield subject.fault("arguments", "error", entity, call.offset, facts.within(0), message, call.condition)
    yield from (cpp.arguments.faults if facts.cpp else _calls)(subject, facts, only)


def _calls(subject: Subject, facts: UnitFacts, only: Container[str] | None) -> Iterator[Fault]:
    for reference, _, rest in facts.bindings:
        name = reference.name
        if reference.role != "call" or reference.namespace != "ordinary" or rest is FALSE or not reference.variant:
            continue
        if only is not None and name not in only:
            continue
        opening = reference.variant.indices[reference.row + 1]
        given = None if system.is_name(name) or name in facts.unsure else facts.brackets.counts(opening)
        if not given:
            continue
        declarations = subject.scope.remembered("ordinary", name).found
        forms = [(each, *form) for each in declarations for form in _signatures(each)]
        for count, where in given.items():
            fitting = any_of(cond for _, allowed, cond in forms if count in allowed)
            for found, allowed, cond in forms:
                wrong = FALSE if count in allowed else (rest & where & cond) - fitting
                if wrong is FALSE or not subject.depends(wrong) or _is_unclear(subject, facts, opening):
                    continue
                offset, within = facts.offset(reference.index), facts.within(reference.index)
                message = miscount(name, count, allowed[0] if count < allowed[0] else allowed[-1])
                entity, related = found.declaration.entity, [place_of(found, cond)]
                yield subject.fault("arguments", "error", entity, offset, within, message, wrong, related)


def _signatures(found: Found) -> list[tuple[range, Cond]]:
    """The numbers of arguments that a declaration allows, and when."""
    declaration, facts = found.declaration, found.facts
    opening = declaration.parameters
    inside = [token[0] for token in facts.tokens[opening + 1 : facts.brackets.partner.get(opening, opening)]]
    counts = facts.brackets.counts(opening) if declaration.kind == "function" and not facts.gaps else None
    # `f()` and `f(a, b) int a, b; {` promise nothing.
    is_old_style = inside != ["void"] and set(inside[1::2]) <= {","} and len(inside) % 2 == bool(inside)
    if not counts or declaration.name in facts.unsure or is_old_style:
        return [(range(_ANY), found.condition)]
    return [
        (range(count, count + 1) if count >= 0 else range(-count - 1, _ANY), found.condition & cond)
        for count, cond in counts.items()
    ]


def _is_unclear(subject: Subject, facts: UnitFacts, opening: int) -> bool:
    """A name that nothing declares may be a macro that stands for several arguments, or for none."""
    tokens = facts.tokens[opening : facts.brackets.partner[opening]]
    names = {text for (before, *_), (text, *_) in pairwise(tokens) if may_be_macro(text) and before not in (".", "->")}
    unknown = (name for name in names if name.isidentifier() and not system.is_name(name))
    return any(
        ("ordinary", name) not in facts.locals and not subject.scope.remembered("ordinary", name).found
        for name in unknown
    )


def miscount(name: str, given: int, wanted: int) -> str:
    return f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, but is given {given}"
