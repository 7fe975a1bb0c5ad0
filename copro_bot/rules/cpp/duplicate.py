"""`duplicate` within one C++ translation unit. A name may be overloaded, or belong to several namespaces or classes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice

from copro_bot.facts.cpp.lookup import Names
from copro_bot.facts.cpp.namespaces import ANYWHERE, is_private
from copro_bot.facts.cpp.signatures import parameter_types
from copro_bot.facts.records import Declaration
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of

_MOST_PAIRS = 300


def clashes(scope: Scope, name: str) -> Iterator[tuple[Found, Found, Cond]]:
    """Pairs of definitions outside the bodies of classes, and when they meet."""
    found = [
        Found(file, facts, each)
        for _, file, unit in scope.candidates(name)
        for facts in [facts_of(file, unit)]
        for each in (*facts.declarations, *facts.out_of_line)
        if each.name == name and not (each.blocks or each.owner or {"template", "friend"} & each.traits)
    ]
    for first, second in islice(combinations(found, 2), _MOST_PAIRS):
        both = _defined(first) & _defined(second)
        if both is not FALSE and _is_same(first, second):
            yield first, second, both & _in_one_namespace(scope, first, second)


def _defined(found: Found) -> Cond:
    """Unlike C, C++ has no tentative definitions."""
    each = found.declaration
    return found.defined | (found.condition - each.extern if each.kind == "global" else FALSE)


def _is_same(first: Found, second: Found) -> bool:
    one, other = first.declaration, second.declaration
    if (one.namespace, one.qualifier, one.kind) != (other.namespace, other.qualifier, other.kind):
        return False
    if one.excused is not FALSE and one.kind != "enum":
        return False  # An attribute may make it one of several versions.
    return parameter_types(first.facts, one) == parameter_types(second.facts, other)


def _in_one_namespace(scope: Scope, first: Found, second: Found) -> Cond:
    places = [(each.file, each.facts.unit.start) for each in (first, second)]
    if any("namespace" in (token[0] for token in each.facts.tokens) for each in (first, second)):
        return FALSE
    if is_private(*places[0]) != is_private(*places[1]) or any("inline namespace" in f.source.code for f, _ in places):
        return FALSE
    ours, theirs = (Names.of(scope).namespaces.paths(*each) for each in places)
    return any_of(cond & theirs.get(path, FALSE) for path, cond in ours.items() if path != ANYWHERE)


def method_clash(facts: UnitFacts, first: Declaration, second: Declaration) -> Cond:
    """A class cannot declare one method twice."""
    if not first.owner or "template" in first.traits | second.traits or first.owner.open:
        return FALSE
    is_same = parameter_types(facts, first) == parameter_types(facts, second) and "requires" not in facts.unit.words
    return first.condition & second.condition if is_same and first.shape[:1] == second.shape[:1] else FALSE
