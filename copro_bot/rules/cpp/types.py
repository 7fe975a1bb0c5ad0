"""`type`: C++ code takes an object for a pointer, or a pointer for an object, in some configurations."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from tree_sitter import Node

from copro_bot.facts.cpp.expressions import Uses
from copro_bot.facts.cpp.meanings import Class, Type
from copro_bot.facts.cpp.spelling import last_part
from copro_bot.facts.records import Reference
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.rules.fault import Fault, Subject, place_of
from copro_bot.syntax.parser import Variant, first_row

_ASSIGNS = ("assign", "store")
_Mistake = tuple[Node, Cond, str]  # The expression to name, when it is wrong, and what to say after its name.


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    uses = Uses.of(subject.scope, subject.file, facts)
    for reference in facts.references if not facts.gaps else ():
        variant = reference.variant
        if variant is None or reference.role == "loose":
            continue
        for node, cond, what in _mistakes(uses, reference, variant):
            named = _reference_at(facts, variant, node) if cond is not FALSE and subject.depends(cond) else None
            found: list[Found] = [each for each, _ in uses.answer(named).found] if named else []
            if named and found:
                offset, within = facts.offset(named.index), facts.function_at(named.index)
                message, related = f"`{named.name}` {what}", map(place_of, found)
                yield subject.fault(
                    "type", "error", found[0].declaration.entity, offset, within, message, cond, related
                )


def _mistakes(uses: Uses, reference: Reference, variant: Variant) -> Iterator[_Mistake]:
    if reference.namespace != "field" and reference.role not in _ASSIGNS:
        return
    node, wanted = uses.node(variant, reference.row), reference.condition & uses.file.condition
    if node.parent and node.parent.type == "field_expression" and reference.namespace == "field":
        node = node.parent
        owner, arrow = node.children[0], node.children[1]
        types = uses.type_of(variant, owner, wanted & uses.present(variant, first_row(arrow), first_row(arrow)))
        if arrow.type == ".":
            yield owner, _surely(types, _is_pointer), "is a pointer, but `.` needs an object"
        elif arrow.type == "->":
            yield owner, _surely(types, _is_plain_object), "is an object, but `->` needs a pointer"
    assignment = node.parent
    if reference.role in _ASSIGNS and assignment and assignment.type == "assignment_expression":
        value, pointer = assignment.children[-1], _surely(uses.type_of(variant, node, wanted), _is_pointer)
        # A macro may give the value another form, or more of it, in other configurations.
        pointer &= (
            uses.as_shown(variant, first_row(assignment), value.end_point[0] + 1) if pointer is not FALSE else FALSE
        )
        yield (
            node,
            _surely(uses.type_of(variant, value, pointer), _is_plain_object),
            "is a pointer, but is given an object",
        )


def _surely(types: list[Type], test: Callable[[Type], bool]) -> Cond:
    """Overloads may give one expression several types."""
    return any_of(each.condition for each in types if test(each)) - any_of(
        each.condition for each in types if not test(each)
    )


def _is_pointer(given: Type) -> bool:
    return given.shape == "*" and isinstance(given.region, Class)


def _is_plain_object(given: Type) -> bool:
    """Of a class that has no operator to make it act as a pointer."""
    region = given.region
    if given.shape or not isinstance(region, Class) or region.record.open or region.record.bases:
        return False
    return not any(token[0] == "operator" for token in region.facts.tokens)


def _reference_at(facts: UnitFacts, variant: Variant, node: Node) -> Reference | None:
    """The last name of `a.b` or `a::b()`."""
    node = node.children[0] if node.type == "call_expression" else node
    index = variant.indices[first_row(last_part(node.child_by_field_name("field") or node))]
    return next((each for each in facts.references if each.index == index), None)
