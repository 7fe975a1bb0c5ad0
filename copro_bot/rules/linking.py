"""`undefined` and `duplicate` across files: what each file needs from the linker, and what it gives."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator, Sequence
from itertools import product
from posixpath import dirname
from typing import NamedTuple, Protocol

from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.records import Declaration
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Atom, Cond, any_of
from copro_bot.model import system
from copro_bot.origins import files
from copro_bot.origins.names import may_be_macro
from copro_bot.origins.reasons import Reason, Why
from copro_bot.results import Entity
from copro_bot.rules import definers
from copro_bot.rules.fault import Fault, Place, Subject, place_of
from copro_bot.rules.liveness import linked
from copro_bot.rules.on_board import as_seen_by


class Provided(NamedTuple):
    """A definition that other files can link to."""

    entity: Entity
    path: str
    line: int
    column: int
    condition: Cond
    guard: Cond  # The part of the condition that the file itself states.
    exclusive: bool  # A second definition would clash with it.
    symbol: Symbol
    signature: Hashable = None  # In C++, only one with the same namespace and parameter types does.
    home: str = ""  # The source file that is compiled, if it includes this one.
    refused: Cond = FALSE  # Where its file stops with an `#error`.
    unset: frozenset[str] = frozenset()  # The macros of the guard that its file gets from no header.
    parameters: int | None = None  # How many a C function has, if that is plain.


def provided(subject: Subject, facts: UnitFacts, name: str) -> Iterator[Provided]:
    source = subject.file.source
    for each in facts.declarations:
        if each.name != name or each.kind not in ("function", "global") or each.blocks:
            continue
        guard = each.defined | (each.condition - each.extern if each.kind == "global" or each.weak else FALSE)
        guard = (guard - each.static) & subject.file.condition
        if guard is FALSE:
            continue
        earlier = subject.scope.remembered("ordinary", each.name).found
        guard -= any_of(other.declaration.static & other.condition for other in earlier)
        offset = facts.offset(each.index)
        strong = each.defined is not FALSE and each.inline is FALSE and each.excused is FALSE
        exclusive = strong and "main" not in source.words and not (each.kind == "function" and may_be_macro(each.name))
        where = subject.file.path, source.line(offset), source.column(offset)
        if guard is not FALSE:
            found = Provided(each.entity, *where, subject.built & guard, guard, exclusive, Symbol(name))
            yield found._replace(
                refused=definers.refusal(subject),
                unset=definers.unset_in(subject, guard),
                parameters=_parameters(facts, each),
            )


def _parameters(facts: UnitFacts, function: Declaration) -> int | None:
    counts = facts.brackets.counts(function.parameters) if function.kind == "function" and not facts.gaps else None
    return min(counts) if counts and len(counts) == 1 and min(counts) >= 0 else None


class _Absence(NamedTuple):
    condition: Cond = FALSE
    related: Sequence[Place] = ()
    reason: Reason | None = None
    fate: str = "compiled out"


class Linker(Protocol):
    def definitions(self, symbol: Symbol, user: str, wanted: Cond, header: str) -> Sequence[Provided]:
        """Those that the file `user` may link to. It may stop once they cover `wanted`; `header` declares the name."""

    def of_other_programs(self, symbol: Symbol, user: str) -> Sequence[Provided]:
        """Those that only other programs have. There are none unless all that `user` is linked with is known."""

    def available(self, user: str, found: Sequence[Provided]) -> Cond:
        """Where every program that holds the file `user` has one of these definitions."""

    def together(self, one: Provided, other: Provided) -> Cond:
        """Where some program holds both."""


def needed(subject: Subject, facts: UnitFacts, linker: Linker, names: Container[str] | None) -> Iterator[Fault]:
    if subject.is_header:
        return
    seen: dict[str, Cond] = {}
    for reference, _, rest in facts.bindings:
        name = reference.name
        if reference.namespace != "ordinary" or reference.role == "loose" or (names is not None and name not in names):
            continue
        if rest.implies(seen.get(name, FALSE)) or system.is_name(name) or name in facts.unsure:
            continue
        missing, related, reason, fate = _missing(subject, name, rest, linker)
        if missing is FALSE or not subject.depends(missing):
            seen[name] = seen.get(name, FALSE) | rest
        elif subject.depends(missing := missing & linked(subject, facts, reference)):
            offset, within = facts.offset(reference.index), facts.within(reference.index)
            entity = subject.scope.remembered("ordinary", name).found[0].declaration.entity
            message = f"`{name}` is declared, but its definition is {fate}"
            yield subject.fault("undefined", "error", entity, offset, within, message, missing, related).because(reason)


def _missing(subject: Subject, name: str, used: Cond, linker: Linker) -> _Absence:
    found = subject.scope.remembered("ordinary", name).found
    if not found or any(each.declaration.kind not in ("function", "global") for each in found):
        return _Absence()
    missing = (subject.present & used & any_of(each.condition for each in found)) - any_of(map(_defines, found))
    if missing is FALSE:
        return _Absence()
    every = list(subject.scope.every("ordinary", name))
    missing -= any_of(map(_defines, every))
    if missing is FALSE or any(each.declaration.weak or name in each.facts.unsure for each in every):
        return _Absence()
    places = [place_of(each, cond) for each in every if (cond := _defines(each)) is not FALSE]
    static = any_of(each.declaration.static & each.condition for each in every)
    if any(each.file.parent and _defines(each) - static is not FALSE for each in every):
        return _Absence()  # A header defines it for whichever source file asks for that.
    external, lost, reason = missing - static, FALSE, None
    if external is not FALSE:
        elsewhere = linker.definitions(Symbol(name), subject.file.translation.path, external, found[0].file.path)
        if not (elsewhere or places) and static is FALSE and subject.opposite and subject.depends(external):
            gone = subject.opposite.defines(name, found[0].file.path)
            return _Absence(external if gone else FALSE, [place_of(found[0])], Why.LIBRARY_DEFINES(), "gone")
        if not elsewhere and not subject.space.holds(external, {}) and subject.depends(external):
            others = linker.of_other_programs(Symbol(name), subject.file.translation.path)
            if others := [each for each in others if subject.space.possible(external & each.condition)]:
                places = [Place("declare", each.path, each.line, each.condition) for each in others]
                return _Absence(external, places, Why.LIBRARY_DEFINES(), "in another program")
        if not elsewhere and all(place.condition.implies(static) for place in places):
            missing &= static  # A library supplies it, or whoever ports the project.
        lost, reason = definers.lost(subject, name, elsewhere)
        places += [Place("declare", each.path, each.line, each.condition - lost) for each in elsewhere]
        available = linker.available(subject.file.translation.path, elsewhere) if elsewhere else FALSE
        missing -= as_seen_by(subject.file.translation, available - lost) - static
        if definers.is_bundled(subject, elsewhere, (each.file for each in found)):
            lost, reason = external, Why.LIBRARY_DEFINES()
    if not places or missing is FALSE:
        return _Absence()
    cond = (missing & static) | unless_replaced(subject, name, missing, places)
    return _Absence(cond, places, reason if missing.implies(lost) else None)


def unless_replaced(subject: Subject, name: str, missing: Cond, definitions: list[Place]) -> Cond:
    present = _with_unread_macros(subject, name, definitions)
    if any(map(subject.macros.is_environment, present.atoms)) and _is_in_c_library(name):
        return FALSE

    def is_replaced(atom: Atom) -> bool | None:
        """Where one of these holds, the system or the user brings the definition."""
        return False if subject.macros.is_environment(atom) or subject.macros.asks_for_replacement(atom) else None

    return missing - (present.assume(is_replaced) | subject.headers.alternatives(present))


def _is_in_c_library(name: str) -> bool:
    """No header declares some of its system calls, so projects declare those, and define them for other systems."""
    from copro_bot.builds.read.configure.usual import has_function  # Few reviews get here.

    return has_function(name, with_libraries=False)


def _with_unread_macros(subject: Subject, name: str, definitions: list[Place]) -> Cond:
    """When it is defined. If the default build needs it and seems to lack it, an unread header sets its guard."""
    present, opposite, unit = (
        any_of(place.condition for place in definitions),
        subject.opposite,
        subject.file.translation,
    )
    if not opposite or not subject.headers.libraries or subject.space.holds(present, {}):
        return present
    if not all(opposite.has_same(place.path) for place in definitions) or not opposite.uses_elsewhere(name):
        return present
    offered = {each for each in present.names if each in unit.table or unit.project.model.option(each)}
    return present.exists(lambda atom: atom.name.isidentifier() and atom.name not in offered)


def _defines(found: Found) -> Cond:
    each = found.declaration
    return found.defined | (found.condition - each.extern if each.kind == "global" else FALSE)


def clashes(subject: Subject, ours: Sequence[Provided], every: Sequence[Provided], linker: Linker) -> Iterator[Fault]:
    """Only between neighbours that each say when they apply: otherwise the build may well pick one.

    Both files find a clash, and both name the later one, so that it is one finding.
    """
    for own, other in product(ours, every):
        if (
            own.signature != other.signature
            or own.path == other.path
            or dirname(own.path) != dirname(other.path)
            or files.has_unknown_flags(own.path, subject.file.translation.project.model)
        ):
            continue
        both = linker.together(own, other)
        stated = all(each.exclusive and each.guard.atoms for each in (own, other)) and own.guard is not other.guard
        if stated and not any(map(subject.macros.is_environment, both.atoms)) and subject.space.possible(both):
            first, second = sorted((own, other), key=lambda each: each.path)
            name, related = own.entity.name, (Place("declare", first.path, first.line, first.condition),)
            where = second.path, second.line, second.column, name
            yield Fault("duplicate", "error", own.entity, *where, f"`{name}` is defined twice", both, related)
