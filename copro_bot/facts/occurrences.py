"""A unit's facts in the terms of the CoPro method: entity, operation, place and condition."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.evidence import Occurrence
from copro_bot.facts.members import Members
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.model import system
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.results import GLOBAL_SCOPE, Entity, Operation

_OPERATIONS: dict[str, Operation] = {
    "use": "use",
    "call": "use",
    "loose": "use",
    "store": "assign",
    "assign": "assign",
    "destruct": "destruct",
}


def occurrences(scope: Scope, file: Inclusion, facts: UnitFacts, built: Cond) -> Iterator[Occurrence]:
    """`built` says when the build compiles the source file at all."""
    outer = built & file.condition
    for entity, operation, offset, cond in _relative(scope, file, facts):
        if (whole := outer & cond) is not FALSE:
            yield Occurrence(entity, operation, file.path, file.source.line(offset), whole)


def declared(found: Found, built: Cond) -> Iterator[Occurrence]:
    """For an entity whose own unit is not otherwise looked at."""
    line, each = found.file.source.line(found.offset), found.declaration
    yield Occurrence(each.entity, "declare", found.file.path, line, built & found.condition)
    if each.kind == "global" and each.defined is not FALSE:
        yield Occurrence(each.entity, "assign", found.file.path, line, built & found.defined)


def macro_definitions(file: Inclusion, built: Cond) -> Iterator[Occurrence]:
    for directive in file.source.directives:
        if directive.macro and (cond := built & file.at(directive.start)) is not FALSE:
            entity = Entity(directive.text, "macro", GLOBAL_SCOPE)
            yield Occurrence(entity, "declare", file.path, file.source.line(directive.start), cond)


def _relative(scope: Scope, file: Inclusion, facts: UnitFacts) -> Iterator[tuple[Entity, Operation, int, Cond]]:
    for each in facts.declarations:
        offset = facts.offset(each.index)
        yield each.entity, "declare", offset, each.condition
        valued = each.condition if each.kind == "parameter" else each.defined
        if each.kind in ("parameter", "local", "global") and not _starts_null(facts, each.index):
            yield each.entity, "assign", offset, valued
    members = Members.of(scope, file, facts)
    for reference, bound, rest in facts.bindings:
        name, offset, operation = reference.name, facts.offset(reference.index), _OPERATIONS.get(reference.role)
        if operation is None:
            continue
        if reference.namespace == "field":
            titles = {owner.record.name for owner in members.owners(reference)}
            yield from ((Entity(name, "field", title), operation, offset, rest) for title in sorted(titles))
            continue
        yield from ((each.entity, operation, offset, when) for each, when in bound)
        if rest is FALSE or (system.is_name(name) and not bound):
            continue
        found = scope.remembered(reference.namespace, name).found if reference.namespace != "label" else []
        near = facts.locals.get((reference.namespace, name), [])
        if found or near:
            yield (found[0].declaration if found else near[0]).entity, operation, offset, rest
    for (name, offset), meaning in facts.expansion.asked.items():
        if meaning and meaning[0][0] is not TRUE and file.source.code.startswith(name, offset):
            yield Entity(name, "macro", GLOBAL_SCOPE), "use", offset, file.walk.arms[file.source.arm_at(offset)]


def _starts_null(facts: UnitFacts, index: int) -> bool:
    return [token[0] for token in facts.tokens[index + 1 : index + 3]] in (["=", "NULL"], ["=", "nullptr"])
