"""`undefined` in C++: a function, method or static member is used where only its declaration is compiled."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from copro_bot.facts.cpp.expressions import Uses, is_qualifier
from copro_bot.facts.cpp.lookup import Names
from copro_bot.facts.cpp.meanings import Class, Position, Query
from copro_bot.facts.cpp.namespaces import ANYWHERE, is_private
from copro_bot.facts.cpp.signatures import arities, given
from copro_bot.facts.cpp.symbols import Symbol, defined_in, symbols
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.languages import C_SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.origins.reasons import Reason
from copro_bot.rules import definers
from copro_bot.rules.fault import Fault, Place, Subject, place_of
from copro_bot.rules.linking import Linker, Provided, unless_replaced
from copro_bot.rules.liveness import linked
from copro_bot.syntax.units import units_of

_NEEDS_NO_SYMBOL = frozenset("template virtual override final constexpr consteval".split())


def provided(subject: Subject, facts: UnitFacts, name: str) -> Iterator[Provided]:
    source = subject.file.source
    for found, symbol, guard, is_exported, signature in defined_in(Names.of(subject.scope), subject.file, facts, name):
        if is_exported and guard is not FALSE:
            where = subject.file.path, source.line(found.offset), source.column(found.offset)
            exclusive = signature is not None and "main" not in source.words and not may_be_macro(name)
            plain = Provided(found.declaration.entity, *where, subject.built & guard, guard, exclusive, symbol)
            plain = plain._replace(refused=definers.refusal(subject), unset=definers.unset_in(subject, guard))
            yield plain if symbol == Symbol(name) else plain._replace(signature=signature)


def needed(subject: Subject, facts: UnitFacts, linker: Linker, names: Container[str] | None) -> Iterator[Fault]:
    if subject.is_header or "template" in facts.unit.words or is_private(subject.file, facts.unit.start):
        return
    rule = _Rule(subject, facts, linker)
    for reference, _, rest in facts.bindings:
        name = reference.name
        if rest is FALSE or reference.role == "loose" or (names is not None and name not in names):
            continue
        if not (system.is_name(name) or name in facts.unsure or is_qualifier(reference)) and rule.is_kept(reference):
            yield from rule.use(reference)


class _Rule:
    def __init__(self, subject: Subject, facts: UnitFacts, linker: Linker) -> None:
        self.subject, self.facts, self.linker = subject, facts, linker
        self.uses = Uses.of(subject.scope, subject.file, facts)
        self.names, self.user = self.uses.names, subject.file.translation.path
        self.reasons: dict[str, Reason | None] = {}  # For the names whose definition is lost by its own file.

    def is_kept(self, reference: Reference) -> bool:
        """A method inside its class is compiled only if it is called, and an operand of `sizeof` never."""
        index = reference.index
        if any(not isinstance(each.scope, str) and each.start < index <= each.end for each in self.facts.enclosures):
            return False
        before = {token[0] for token in self.facts.tokens[max(0, index - 4) : index]}
        return reference.namespace in ("ordinary", "field") and before.isdisjoint(("sizeof", "decltype"))

    def use(self, reference: Reference) -> Iterator[Fault]:
        answer = self.uses.answer(reference, overloads=reference.role == "call")
        meant = [(each, when & self.fitting(reference, each)) for each, when in answer.found]
        wanting = [(each, when) for each, when in meant if _needs_symbol(self.names, each) and when is not FALSE]
        if not wanting or self.is_only_a_way_to_its_class(reference):
            return
        settled = answer.unread | any_of(when for each, when in answer.meanings if not isinstance(each, Found))
        settled |= any_of(when for each, when in meant if not _needs_symbol(self.names, each))
        used = self.subject.present & any_of(when for _, when in wanting) - settled
        wanted: dict[Symbol, tuple[Found, Cond]] = {}
        for each, when in wanting:
            for symbol, cond in symbols(self.names, each):
                first, known = wanted.get(symbol, (each, FALSE))
                wanted[symbol] = first, known | (cond & when)
        related: list[Place] = []
        for symbol, (each, when) in wanted.items():
            if used & when is not FALSE:
                missing, places = self.missing(symbol, each, used & when)
                used, related = used - (when - missing), related + places
        if self.subject.depends(used) and self.subject.depends(
            used := used & linked(self.subject, self.facts, reference)
        ):
            yield self.fault(reference, wanting[0][0], used, related)

    def fitting(self, reference: Reference, found: Found) -> Cond:
        """When the overload takes as many arguments as the call gives."""
        is_call = reference.role == "call" and reference.variant
        counts = (
            given(self.facts, reference.variant.indices[reference.row + 1]) if is_call and reference.variant else {}
        )
        forms = arities(found.facts, found.declaration).items()
        pairs = (when & cond for count, when in counts.items() for arity, cond in forms if arity.allows(count))
        return any_of(pairs) if counts else TRUE

    def is_only_a_way_to_its_class(self, reference: Reference) -> bool:
        """`object.f()` does not need the object if `f` is static, or inline and leaves it alone."""
        if not reference.variant or reference.variant.texts[reference.row + 1 : reference.row + 2] != ["."]:
            return False
        index = reference.variant.indices[reference.row + 2]
        member = next((each for each in self.facts.references if each.index == index), None)
        found = [each.declaration for each, _ in self.uses.answer(member).found] if member else []
        return any(each.static is not FALSE or each.kind != "field" or _is_inline(each) for each in found)

    def missing(self, symbol: Symbol, declared: Found, used: Cond) -> tuple[Cond, list[Place]]:
        units = [(file, facts_of(file, unit)) for _, file, unit in self.subject.scope.candidates(symbol.name)]
        own = [each for file, facts in units for each in defined_in(self.names, file, facts, symbol.name)]
        own = [each for each in own if each.symbol == symbol]
        missing = used - any_of(each.condition for each in own)
        if missing is FALSE or any(symbol.name in facts.unsure for _, facts in units) or symbol.scope == ANYWHERE[0]:
            return FALSE, []
        if any(each.found.file.parent and each.signature is not None for each in own):
            return FALSE, []  # A header defines it for whichever source file asks for that.
        places = [place_of(each.found, each.condition) for each in own]
        if declared.declaration.owner or declared.declaration.static is FALSE:
            elsewhere = self.linker.definitions(symbol, self.user, missing, declared.file.path)
            if not elsewhere and not own:
                return self.mangled(symbol, declared, missing)
            lost, reason = definers.lost(self.subject, symbol.name, elsewhere)
            places += [Place("declare", each.path, each.line, each.condition - lost) for each in elsewhere]
            missing -= self.linker.available(self.user, elsewhere) - lost if elsewhere else FALSE
            self.reasons[symbol.name] = reason if missing.implies(lost) else None
        return (unless_replaced(self.subject, symbol.name, missing, places), places) if places else (FALSE, [])

    def mangled(self, symbol: Symbol, declared: Found, used: Cond) -> tuple[Cond, list[Place]]:
        """A function of a C file is declared without `extern "C"`. Otherwise a library supplies it."""
        if symbol.scope or symbol.parameters < 0 or not self.subject.depends(used) or _may_hide_linkage(declared):
            return FALSE, []
        plain = self.linker.definitions(Symbol(symbol.name), self.user, used, declared.file.path)
        in_c = [each for each in plain if each.path.endswith(C_SOURCES) and each.guard is not FALSE]
        places = [Place("declare", each.path, each.line, each.condition) for each in in_c]
        return (used, places) if in_c else (FALSE, [])

    def fault(self, reference: Reference, declared: Found, cond: Cond, related: list[Place]) -> Fault:
        offset, within = self.facts.offset(reference.index), self.facts.function_at(reference.index)
        entity, message = (
            declared.declaration.entity,
            f"`{reference.name}` is declared, but its definition is compiled out",
        )
        in_c = [each for each in related if each.path.endswith(C_SOURCES) and each.condition & cond is not FALSE]
        is_mangled = in_c and any(
            one.parameters >= 0 and when & cond is not FALSE for one, when in symbols(self.names, declared)
        )
        fault = self.subject.fault("undefined", "error", entity, offset, within, message, cond, related)
        message = f'`{reference.name}` is defined in C, but declared without `extern "C"`'
        return replace(fault, message=message) if is_mangled else fault.because(self.reasons.get(reference.name))


def _is_inline(member: Declaration) -> bool:
    return member.shape.startswith("(") and member.defined is not FALSE


def _needs_symbol(names: Names, found: Found) -> bool:
    each = found.declaration
    if each.blocks or each.weak or each.defined is not FALSE or not _NEEDS_NO_SYMBOL.isdisjoint(each.traits):
        return False
    if each.owner is None:
        return each.kind == "function" or (each.kind == "global" and each.extern is not FALSE)
    is_method = each.shape.startswith("(") and (each.static is not FALSE or not _may_be_virtual(names, found))
    is_variable = each.static is not FALSE and each.inline is FALSE and not each.shape.startswith("(")
    return each.kind == "field" and (is_method or is_variable)


def _may_be_virtual(names: Names, method: Found) -> bool:
    """It is if a base has a virtual one of that name. A call then goes through the object, and needs no symbol."""
    file, facts, each = method
    bases = [base for _, base in names.bases(Class(file, facts, each.owner))] if each.owner else []
    inherited = names.within(bases, Query(each.name, Position.of(method)))
    return inherited.unread is not FALSE or bool(inherited.meanings)


def _may_hide_linkage(declared: Found) -> bool:
    """A macro such as `BEGIN_DECLS` may open the block, in the header or around its `#include`."""
    file = declared.file
    while True:
        for unit in units_of(file.walk).all if file.parent or file is declared.file else ():
            facts = facts_of(file, unit.outline)
            if facts.gaps or any(may_be_macro(facts.tokens[index][0]) for index in facts.edits):
                return True
        if file.parent is None:
            return False
        file = file.parent
