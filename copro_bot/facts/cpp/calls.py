"""The calls in a unit, of functions and of constructors, each with the overloads that it may mean."""

from __future__ import annotations

from collections.abc import Container, Iterator
from typing import NamedTuple

from copro_bot.facts.cpp.expressions import Uses
from copro_bot.facts.cpp.lookup import Names
from copro_bot.facts.cpp.meanings import Answer, Class, Opaque, Position, Query, Type
from copro_bot.facts.cpp.signatures import top_level
from copro_bot.facts.cpp.spelling import qualifier_before
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.scope import Found
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model import system
from copro_bot.syntax import keywords


class Call(NamedTuple):
    name: str
    token: int
    opening: int  # The bracket before its arguments; -1 if an object is made without any.
    condition: Cond  # When the overloads below are all that it may mean.
    overloads: list[tuple[Found, Cond]]
    constructs: Class | None = None


def calls(uses: Uses, only: Container[str] | None) -> Iterator[Call]:
    """`only` leaves out the calls of other functions, but no methods or constructors."""
    facts = uses.facts
    for reference, _, rest in facts.bindings:
        if reference.role != "call" or rest is FALSE or reference.name in facts.unsure or not reference.variant:
            continue
        is_bare = reference.namespace != "field" and not reference.qualified
        if is_bare and (system.is_name(reference.name) or (only is not None and reference.name not in only)):
            continue
        yield from _named(uses, reference, reference.variant.indices[reference.row + 1])
    for each in (*facts.declarations, *facts.out_of_line):
        if each.kind in ("local", "global", "function") and each.types and each.extern is FALSE:
            yield from _initialisation(uses, each)


def _named(uses: Uses, reference: Reference, opening: int) -> Iterator[Call]:
    answer = uses.answer(reference, overloads=True)
    functions = [(each, when) for each, when in answer.found if each.declaration.shape.startswith("(")]
    functions = [(each, when) for each, when in functions if each.declaration.kind != "type"]
    others = any_of(when for each, when in answer.meanings if (each, when) not in functions) | answer.unread
    if functions:
        yield Call(reference.name, reference.index, opening, any_of(when for _, when in functions) - others, functions)
    elif answer.found and _constructs(uses, reference, answer):
        yield from _constructions(uses.names.types_in(answer), answer.unread, reference.index, opening)


def _constructs(uses: Uses, reference: Reference, answer: Answer) -> bool:
    """`T(a)` may also be a declaration, or the type of a function."""
    variant = reference.variant
    if reference.index in uses.facts.initialised:
        return True
    if variant is None or any(each.declaration.kind != "type" for each, _ in answer.found):
        return False
    start = qualifier_before(variant.texts, reference.row)[1]
    is_declarator = variant.texts[reference.row + 2 : reference.row + 3] in (["*"], ["&"])
    return start > 0 and variant.texts[start - 1] in ("=", "new", "return", "throw") and not is_declarator


def _initialisation(uses: Uses, variable: Declaration) -> Iterator[Call]:
    found, tokens = Found(uses.file, uses.facts, variable), uses.facts.tokens
    if variable.shape not in ("", "(") or variable.index + 1 >= len(tokens) or variable.name in uses.facts.unsure:
        return
    after, _, cond, _ = tokens[variable.index + 1]
    if after not in ("(", "{", ";", ",") or (variable.shape and not is_object(uses.names, found)):
        return
    types = uses.names.type_of(found, found.condition & cond)
    types = [each._replace(shape=each.shape.removeprefix(variable.shape)) for each in types]
    yield from _constructions(types, FALSE, variable.index, variable.index + 1 if after in "({" else -1)


def _constructions(types: list[Type], unknown: Cond, token: int, opening: int) -> Iterator[Call]:
    for each in types:
        owner = each.region
        if isinstance(owner, Class) and not each.shape and owner.record.tag and not owner.record.open:
            others = any_of(other.condition for other in types if other is not each)
            declared = [(one, one.condition) for one in owner.declared(owner.record.name)]
            inherited = any(one.traits == {"using"} for group in owner.record.nested.values() for one in group)
            if declared and not inherited and owner.record.name not in owner.facts.unsure:
                yield Call(owner.record.name, token, opening, each.condition - others - unknown, declared, owner)


def is_object(names: Names, found: Found) -> bool | None:
    """`T x(a);` looks like a prototype, but makes an object if `a` is a value. None if that is not known."""
    facts, declaration = found.facts, found.declaration
    if declaration.shape != "(" or declaration.defined is not FALSE or declaration.owner:
        return False
    texts = [facts.tokens[index][0] for index in top_level(facts, declaration.parameters)]
    words = texts[: texts.index(",")] if "," in texts else texts
    if not words or set(words[1::2]) - {"::"} or words[0] in keywords.CPP:
        return False
    answer = names.spelled(Query("".join(words), Position.of(found)), found.condition)
    kinds = {each.declaration.kind == "type" for each, _ in answer.found}
    return not kinds.pop() if len(kinds) == 1 else None


def may_copy(uses: Uses, call: Call) -> Cond:
    """When the only argument of a constructor may be an object of its class, or convert to one."""
    types = uses.argument_types(call.opening, call.condition)
    unrelated = any_of(each.condition for each in types if _is_unrelated(uses.names, each, call.name))
    return call.condition - (
        unrelated - any_of(t.condition for t in types if not _is_unrelated(uses.names, t, call.name))
    )


def _is_unrelated(names: Names, given: Type, name: str) -> bool:
    region = given.region
    if region is Opaque.BUILT_IN or given.shape[:1] in ("*", "["):
        return True
    if not isinstance(region, Class) or given.shape or region.record.name == name:
        return False
    return not (region.record.bases or region.record.open or "operator" in region.facts.unit.words)
