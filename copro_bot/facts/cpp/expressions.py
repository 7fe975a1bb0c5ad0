"""What each name in one unit's code refers to. For a member, that takes the type of the expression before it."""

from __future__ import annotations

from tree_sitter import Node

from copro_bot.facts.cpp.declarations import AUTO
from copro_bot.facts.cpp.lookup import Names
from copro_bot.facts.cpp.meanings import Answer, Class, Opaque, Position, Query, Type
from copro_bot.facts.cpp.namespaces import ANYWHERE
from copro_bot.facts.cpp.spelling import HELD, last_part, name_of, qualifier_before
from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, Cond, all_of, any_of
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.syntax.parser import Variant, first_row, last_row

_CASTS = frozenset({"static_cast", "dynamic_cast", "const_cast", "reinterpret_cast"})
_LITERALS = frozenset({"number_literal", "char_literal", "true", "false", "string_literal", "concatenated_string"})
_NAMES = frozenset({"identifier", "type_identifier", "qualified_identifier", "template_function"})
_DEPTH = 48


class Uses:
    def __init__(self, scope: Scope, file: Inclusion, facts: UnitFacts) -> None:
        self.names, self.file, self.facts = Names.of(scope), file, facts
        self._roots: dict[Variant, Node] = {}
        self._answers: dict[tuple[Reference, bool, bool], Answer] = {}

    @staticmethod
    def of(scope: Scope, file: Inclusion, facts: UnitFacts) -> Uses:
        """Several rules ask about one unit in turn."""
        found: Uses | None = file.derived.get(Uses)
        if found is None or found.facts is not facts:
            found = file.derived[Uses] = Uses(scope, file, facts)
        return found

    def position(self, index: int) -> Position:
        return Position(self.file, self.facts, index)

    def node(self, variant: Variant, row: int) -> Node:
        if variant not in self._roots:
            self._roots[variant] = variant.parse()
        return self._roots[variant].descendant_for_point_range((row, 0), (row, 1)) or self._roots[variant]

    def present(self, variant: Variant, first: int, last: int) -> Cond:
        """When those rows are all there. A macro among them may have other forms."""
        return all_of(dict.fromkeys(self.facts.tokens[index][2] for index in variant.indices[first : last + 1]))

    def as_shown(self, variant: Variant, first: int, last: int) -> Cond:
        """When those rows are there, with nothing else between them."""
        indices = variant.indices[first : last + 1]
        others = set(range(indices[0], indices[-1])).difference(indices)
        return self.present(variant, first, last) - any_of(self.facts.tokens[index][2] for index in others)

    def answer(self, reference: Reference, overloads: bool = False, thorough: bool = False) -> Answer:
        key = (reference, overloads, thorough)
        if key not in self._answers:
            self._answers[key] = self._answer(*key)
        return self._answers[key]

    def _answer(self, reference: Reference, overloads: bool, thorough: bool) -> Answer:
        variant, wanted = reference.variant, reference.condition & self.file.condition
        if variant is None:
            return Answer(FALSE)
        is_scope = is_qualifier(reference)
        query = Query(reference.name, self.position(reference.index), is_scope, overloads, thorough)
        if reference.namespace == "field" or qualifier_before(variant.texts, reference.row)[0]:
            return self.names.within(self.owners(reference), query)
        answer = self.names.bare(query, wanted, locals_too=is_scope or not reference.qualified)
        if reference.role == "call" and (overloads or answer.missing is not FALSE) and not reference.qualified:
            self._add_by_arguments(query, variant.indices[reference.row + 1], wanted, answer)
        return answer

    def _add_by_arguments(self, query: Query, opening: int, wanted: Cond, answer: Answer) -> None:
        """A function is also looked for in the namespaces of its arguments' types. We take those to be any."""
        wanted -= any_of(when for each, when in answer.found if each.declaration.kind != "function")
        elsewhere = self.names.within([Type(ANYWHERE, wanted)], query._replace(overloads=True)).found
        others = [(each, when) for each, when in elsewhere if each not in answer.seen]
        others = [(each, when) for each, when in others if each.declaration.kind == "function"]
        types = self.argument_types(opening, wanted) if others else []
        applies = any_of(each.condition for each in types if each.region is not Opaque.BUILT_IN or "(" in each.shape)
        for each, when in others:
            answer.add(each, when & applies)

    def argument_types(self, opening: int, wanted: Cond) -> list[Type]:
        """Where `#if` gives the arguments another form, theirs are unknown."""
        variant = self.facts.variant_with(opening)
        node = self.node(variant, variant.indices.index(opening)).parent if variant else None
        if variant is None or node is None:
            return [Type(Opaque.UNKNOWN, wanted)]
        shown = wanted & self.as_shown(variant, first_row(node), last_row(node))
        # `T x(a);` is parsed as a prototype.
        given = (each.child_by_field_name("type") if "parameter" in each.type else each for each in node.named_children)
        types = [each for argument in given for each in self.type_of(variant, argument, shown)]
        return [*types, Type(Opaque.UNKNOWN, wanted - shown)]

    def owners(self, reference: Reference) -> list[Type]:
        """What stands before the `.`, `->` or `::`."""
        variant, wanted = reference.variant, reference.condition & self.file.condition
        if variant is None:
            return []
        qualifier, start = qualifier_before(variant.texts, reference.row)
        if qualifier:
            wanted &= self.present(variant, start, reference.row)
            return self.names.qualifier(qualifier, self.position(reference.index), wanted)
        parent = self.node(variant, reference.row).parent if not is_qualifier(reference) else None
        parent = parent.parent if parent and parent.type == "template_method" else parent
        if parent and parent.type == "field_designator":
            owners = Members.of(self.names.scope, self.file, self.facts).owners(reference)
            return [Type(Class(each.file, each.facts, each.record), each.condition & wanted) for each in owners]
        return self._objects(variant, parent, wanted, 0) if parent and parent.type == "field_expression" else []

    def _objects(self, variant: Variant, access: Node, wanted: Cond, depth: int) -> list[Type]:
        types = self.type_of(variant, access.children[0], wanted, depth + 1)
        types = self._pointed_to(types, "->") if access.children[1].type == "->" else types
        return [each if not each.shape else Type(Opaque.UNKNOWN, each.condition) for each in types]

    def type_of(self, variant: Variant, node: Node | None, wanted: Cond, depth: int = 0) -> list[Type]:
        if node is None or depth > _DEPTH or wanted is FALSE:
            return [Type(Opaque.UNKNOWN, wanted)]
        kind, index = node.type, variant.indices[first_row(node)]
        wanted &= self.facts.tokens[index][2]
        if kind in _LITERALS:
            return [Type(Opaque.BUILT_IN, wanted, "*" if "string" in kind else "")]
        if kind == "this":
            return self.this(index, wanted)
        if kind in _NAMES or kind == "field_expression":
            return self._values(variant, self._named(variant, node, wanted, depth, overloads=False), depth)
        if kind == "call_expression":
            return self._returned(variant, node.children[0], wanted, depth)
        if kind == "cast_expression":
            return self._described(variant, node.child_by_field_name("type"), wanted)
        if kind == "new_expression" and not node.child_by_field_name("declarator"):
            return [each._replace(shape=f"*{each.shape}") for each in self._described(variant, node, wanted)]
        if kind == "parenthesized_expression" and node.named_child_count == 1:
            return self.type_of(variant, node.named_children[0], wanted, depth + 1)
        if kind in ("subscript_expression", "pointer_expression"):
            inner = self.type_of(variant, node.child_by_field_name("argument"), wanted, depth + 1)
            is_address = node.children[0].type == "&"
            return (
                [each._replace(shape=f"*{each.shape}") for each in inner]
                if is_address
                else self._pointed_to(inner, "*" if kind == "pointer_expression" else "[]")
            )
        return [Type(Opaque.UNKNOWN, wanted)]

    def _pointed_to(self, types: list[Type], operator: str) -> list[Type]:
        """On an object, `*`, `->` and `[]` are operators of its class."""
        found = []
        for each in types:
            if each.shape[:1] in ("*", "[", HELD):
                found.append(each._replace(shape=each.shape[1:]))
                continue
            query = Query(f"operator{operator}", self.position(0))
            results = (
                self._results(self.names.within([each], query))
                if isinstance(each.region, Class) and not each.shape
                else []
            )
            if operator == "->":
                results = [
                    it._replace(shape=it.shape[1:]) if it.shape[:1] == "*" else Type(Opaque.UNKNOWN, it.condition)
                    for it in results
                ]
            found += results or [Type(Opaque.UNKNOWN, each.condition)]
        return found

    def this(self, index: int, wanted: Cond) -> list[Type]:
        found, rest = [], wanted
        innermost = ""
        for region, when in self.names.regions(self.position(index)):
            # The specialisations of one template come side by side, and `this` may be any of them.
            is_sibling = isinstance(region, Class) and region.record.name == innermost
            here = (wanted if is_sibling else rest) & when
            if here is not FALSE and not isinstance(region, tuple):
                found.append(Type(region, here, "*"))
                innermost, rest = region.record.name if isinstance(region, Class) else innermost, rest - when
        return found

    def _named(self, variant: Variant, node: Node, wanted: Cond, depth: int, overloads: bool) -> Answer:
        name = node.child_by_field_name("field") if node.type == "field_expression" else node
        if name is None:
            return Answer(wanted)
        wanted &= self.present(variant, first_row(name), first_row(last_part(name)))
        query = Query(name_of(name, variant.texts), self.position(variant.indices[last_row(name)]), overloads=overloads)
        if name is node:
            return self.names.spelled(query, wanted)
        return self.names.within(self._objects(variant, node, wanted, depth), query)

    def _values(self, variant: Variant, answer: Answer, depth: int) -> list[Type]:
        """Where it is unknown whether an unread base has the name, what a namespace has of it is still taken."""
        types = []
        for meaning, when in answer.meanings:
            if not isinstance(meaning, Found) or meaning.declaration.kind in ("type", "enum"):
                types.append(Type(Opaque.UNKNOWN, when))
            elif AUTO in meaning.declaration.types and meaning.facts is self.facts:
                types += self._deduced(variant, meaning.declaration, when, depth)
            else:
                types += self.names.type_of(meaning, when)
        return types

    def _deduced(self, variant: Variant, variable: Declaration, wanted: Cond, depth: int) -> list[Type]:
        row = variant.indices.index(variable.index) if variable.index in variant.indices else -1
        node: Node | None = self.node(variant, row) if row >= 0 and variant.texts[row + 1] in "=:" else None
        while node and node.type not in ("init_declarator", "declaration", "for_range_loop"):
            node = node.parent
        if node and node.type == "for_range_loop":
            whole = self.type_of(variant, node.child_by_field_name("right"), wanted, depth + 4)
            return [it._replace(shape=it.shape[1:]) for it in whole if it.shape[:1] in ("[", HELD)]
        return self.type_of(variant, node and node.child_by_field_name("value"), wanted, depth + 4)

    def _returned(self, variant: Variant, callee: Node, wanted: Cond, depth: int) -> list[Type]:
        if callee.type == "template_function" and variant.texts[first_row(callee)] in _CASTS:
            return self._described(variant, next(iter(callee.children[-1].named_children), None), wanted)
        if callee.type not in _NAMES and callee.type != "field_expression":
            return [Type(Opaque.UNKNOWN, wanted)]
        return self._results(self._named(variant, callee, wanted, depth, overloads=True))

    def _results(self, answer: Answer) -> list[Type]:
        """What a call of each of these gives."""
        types = [Type(Opaque.UNKNOWN, answer.unread)]
        for meaning, when in answer.meanings:
            for each in self.names.type_of(meaning, when) if isinstance(meaning, Found) else [Type(meaning, when)]:
                if isinstance(meaning, Found) and meaning.declaration.kind == "type":
                    types.append(each)
                elif each.shape.removeprefix("*").startswith("("):
                    types.append(each._replace(shape=each.shape.removeprefix("*")[1:]))
                else:
                    types.append(Type(Opaque.UNKNOWN, each.condition))
        return [each for each in types if each.condition is not FALSE]

    def _described(self, variant: Variant, descriptor: Node | None, wanted: Cond) -> list[Type]:
        """The type that a cast or a `new` spells."""
        specifier = descriptor.child_by_field_name("type") if descriptor else None
        if descriptor is None or specifier is None:
            return [Type(Opaque.UNKNOWN, wanted)]
        declarator = descriptor.child_by_field_name("declarator")
        marks = variant.texts[first_row(declarator) : last_row(declarator) + 1] if declarator else []
        if not set(marks) <= {"*", "&", "&&", "const", "volatile"}:
            return [Type(Opaque.UNKNOWN, wanted)]
        name = specifier.child_by_field_name("name") if specifier.type.endswith("_specifier") else specifier
        wanted &= self.present(variant, first_row(specifier), last_row(specifier))
        types = self.names.type_named(
            name_of(name, variant.texts), self.position(variant.indices[first_row(specifier)]), wanted
        )
        return [each._replace(shape="*" * marks.count("*") + each.shape) for each in types]


def is_qualifier(reference: Reference) -> bool:
    variant = reference.variant
    return variant is not None and variant.texts[reference.row + 1 : reference.row + 2] == ["::"]
