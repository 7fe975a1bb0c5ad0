"""`duplicate`: two declarations that each compile alone meet in one configuration."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice

from copro_bot.facts.records import Declaration
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.macros import Definition
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules import cpp
from copro_bot.rules.fault import Fault, Subject, place_of

_MOST_PAIRS = 300


def in_unit(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    groups = [group[::-1] for group in facts.locals.values()]
    if facts.local_labels:
        groups = [group for group in groups if group[0].kind != "label"]
    groups += [fields for record in facts.records for fields in record.fields.values()]
    for group in groups:
        for first, second in islice(combinations(group, 2), _MOST_PAIRS):
            is_method = first.owner and first.shape[:1] == "("
            clash = cpp.duplicate.method_clash(facts, first, second) if is_method else _clash_in_block(first, second)
            if clash is FALSE or first.name in facts.unsure:
                continue
            if _matters(subject, clash) and not any(_may_assign(subject, facts, each) for each in (first, second)):
                earlier = subject.place("declare", facts.offset(first.index), first.condition)
                offset, within = facts.offset(second.index), facts.within(second.index)
                message = f"`{second.name}` is declared twice"
                yield subject.fault("duplicate", "error", second.entity, offset, within, message, clash, [earlier])


def _may_assign(subject: Subject, facts: UnitFacts, local: Declaration) -> bool:
    """An unknown `IF_WIDE` on the line above `x = 1;` parses as a type, but is more likely a macro for an `if`."""
    if local.kind != "local" or facts.tokens[local.index + 1][0] != "=":
        return False
    word, line = facts.tokens[local.index - 1][0], subject.file.source.line
    is_above = line(facts.offset(local.index - 1)) < line(facts.offset(local.index))
    return is_above and may_be_macro(word) and not subject.scope.remembered("ordinary", word).found


def _clash_in_block(first: Declaration, second: Declaration) -> Cond:
    both = first.condition & second.condition
    if both is FALSE or any(each.shape[:1] == "(" and each.kind != "parameter" for each in (first, second)):
        return FALSE
    if first.kind == second.kind == "type":
        return first.defined & second.defined
    together = TRUE
    if first.blocks:
        pairs = ((one, other) for one in first.blocks for other in second.blocks)
        together = any_of(one[2] & other[2] for one, other in pairs if one[0] == other[0])
    return (both & together) - (first.extern & second.extern)


def at_file_scope(subject: Subject, name: str) -> Iterator[Fault]:
    clashes = cpp.duplicate.clashes if subject.file.translation.cpp else _clashes
    for first, second, clash in clashes(subject.scope, name):
        if clash is FALSE or subject.file not in (first.file, second.file):
            continue
        if first.declaration.kind == second.declaration.kind == "function" and may_be_macro(name):
            continue  # A macro that we lack makes their heads, and gives each its own name.
        if name not in first.facts.unsure and name not in second.facts.unsure and _matters(subject, clash):
            ours, other = (second, first) if second.file is subject.file else (first, second)
            entity, message = ours.declaration.entity, f"`{name}` is defined twice"
            yield subject.fault("duplicate", "error", entity, ours.offset, name, message, clash, [place_of(other)])


def _clashes(scope: Scope, name: str) -> Iterator[tuple[Found, Found, Cond]]:
    for namespace in ("ordinary", "tag"):
        for first, second in islice(combinations(scope.every(namespace, name), 2), _MOST_PAIRS):
            kinds = {first.declaration.kind, second.declaration.kind}
            differ = len(kinds) > 1 and kinds != {"global", "function"}  # A typedef can declare a function.
            if first.declaration.extern & first.declaration.inline is FALSE:
                yield first, second, first.condition & second.condition if differ else first.defined & second.defined


def macros(subject: Subject) -> Iterator[Fault]:
    """gcc warns when a macro gets another body without an `#undef` between."""
    for (directive, cond), old in subject.file.walk.redefinitions:
        new = directive.macro
        if new is None or new.name == "assert":  # Ours only stands for the system's, whose text we do not know.
            continue
        others = (w for w, each in old.alternatives if isinstance(each, Definition) and not _same_text(each, new))
        clash = cond & any_of(others)
        if clash is not FALSE and _matters(subject, clash):
            entity, message = Entity(new.name, "macro", GLOBAL_SCOPE), f"`{new.name}` is redefined"
            yield subject.fault("duplicate", "warning", entity, directive.start, new.name, message, clash)


def _same_text(one: Definition, other: Definition) -> bool:
    return one.tunable or (one.parameters, one.body) == (other.parameters, other.body)


def _matters(subject: Subject, clash: Cond) -> bool:
    """Arms for two environments are alternatives, even where nothing says so."""
    environment = {atom.name for atom in clash.atoms if subject.macros.is_environment(atom)}

    def with_only(name: str) -> Cond:
        return clash.assume(lambda atom: False if atom.name in environment and atom.name != name else None)

    is_plain = with_only("") is not FALSE or any(with_only(name) is not FALSE for name in environment)
    return is_plain and subject.depends(clash)
