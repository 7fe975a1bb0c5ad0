"""The names under which the linker knows what a C++ unit declares and defines."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from copro_bot.facts.cpp.calls import is_object
from copro_bot.facts.cpp.lookup import Names
from copro_bot.facts.cpp.namespaces import ANYWHERE, c_linkage, is_private
from copro_bot.facts.cpp.signatures import arities, parameter_types
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.preprocessor.translation import Inclusion


class Symbol(NamedTuple):
    """In C, and under `extern "C"`, the name is all. Overloads with as many parameters are taken for one."""

    name: str
    scope: str = ""  # The innermost class or namespace.
    parameters: int = -1


class Defined(NamedTuple):
    found: Found
    symbol: Symbol
    condition: Cond
    is_exported: bool
    signature: Hashable  # Two strong definitions with the same one clash. None for a weak one.


def symbols(names: Names, found: Found) -> Iterator[tuple[Symbol, Cond]]:
    file, facts, each = found
    is_function = each.shape.startswith("(") and not is_object(names, found)
    counts = (
        [(arity.most, cond) for arity, cond in arities(facts, each).items()] if is_function else [(-1, each.condition)]
    )
    inner = each.owner.name if each.owner else each.qualifier.removesuffix("::").rpartition(":")[2]
    plain = FALSE if inner else _c_linkage(names, found)
    if plain is not FALSE:
        yield Symbol(each.name), plain & found.condition
    for path, where in names.namespaces.paths(file, facts.unit.start).items():
        for count, when in counts:
            if (cond := (file.condition & where & when) - plain) is not FALSE:
                yield Symbol(each.name, inner or "".join(path[-1:]), count), cond


def _c_linkage(names: Names, found: Found) -> Cond:
    """One declaration gives it to the later ones."""
    types = parameter_types(found.facts, found.declaration)
    alike = (
        each
        for each in names.scope.every("ordinary", found.declaration.name)
        if parameter_types(each.facts, each.declaration).count(",") == types.count(",")
    )
    return any_of(
        each.condition & (each.declaration.c_linkage | c_linkage(each.file, each.facts.unit.start))
        for each in (found, *alike)
    )


def defined_in(names: Names, file: Inclusion, facts: UnitFacts, name: str) -> Iterator[Defined]:
    """Outside the bodies of classes."""
    for each in (*facts.globals.get(("ordinary", name), ()), *facts.out_of_line):
        if each.name != name or each.kind not in ("function", "global"):
            continue
        found = Found(file, facts, each)
        is_variable = each.kind == "global" or is_object(names, found) is not False
        cond = found.defined | (found.condition - each.extern if is_variable or each.weak else FALSE)
        if cond is FALSE:
            continue
        is_exported = not is_private(file, facts.unit.start) and not _is_static(names, found)
        signature = _signature(names, found) if is_exported and _is_strong(found) else None
        yield from (Defined(found, one, cond & when, is_exported, signature) for one, when in symbols(names, found))


def _is_static(names: Names, found: Found) -> bool:
    each = found.declaration
    others = () if each.qualifier else names.scope.every("ordinary", each.name)
    alike = (other for other in others if _signature(names, other) == _signature(names, found))
    return any(other.declaration.static is not FALSE for other in (found, *alike))


def _is_strong(found: Found) -> bool:
    """A constant is private to its file, and the linker keeps one of the inline functions and templates."""
    each = found.declaration
    is_constant = each.kind == "global" and "const" in (token[0] for token in found.facts.tokens[: each.index])
    is_merged = each.inline is not FALSE or not each.traits.isdisjoint(("template", "constexpr", "consteval", "friend"))
    is_definition = each.kind == "global" or each.defined is not FALSE
    return is_definition and each.excused is FALSE and not is_merged and not (is_constant and not each.qualifier)


def _signature(names: Names, found: Found) -> Hashable:
    file, facts, each = found
    paths = names.namespaces.paths(file, facts.unit.start)
    return None if ANYWHERE in paths else (tuple(paths), each.qualifier, parameter_types(facts, each))
