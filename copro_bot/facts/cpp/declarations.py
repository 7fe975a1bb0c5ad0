"""What only C++ declares: classes with their bases, templates, `using`, and definitions outside their class."""

from __future__ import annotations

from tree_sitter import Node

from copro_bot.facts.cpp.spelling import UNKNOWN, last_part, name_of, type_name_of
from copro_bot.facts.declarations import Declarations, Holder, any_within
from copro_bot.facts.records import Declaration, Enclosure, Named, Namespace, Record
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of
from copro_bot.results import EntityKind
from copro_bot.syntax.parser import Variant, first_row, last_row

USING_NAMESPACE = "using namespace"  # The name under which such a line is kept among the declarations.
AUTO = Named("ordinary", "auto")
_TRAITS = frozenset("virtual override final constexpr consteval const".split())
_TAGGED = frozenset({"struct_specifier", "union_specifier", "class_specifier", "enum_specifier"})
_INNER_DECLARATORS = frozenset({"reference_declarator", "parenthesized_declarator", "variadic_declarator"})
_SHAPES = {"abstract_pointer_declarator": "*", "abstract_reference_declarator": "&"}


class CppDeclarations(Declarations):
    _owner: Record | None = None  # The class whose body is being read, outside its functions.
    _traits: frozenset[str] = frozenset()  # What stands around the declaration that is being read.
    _c_linkage = FALSE

    def read(self, variant: Variant, root: Node, new_rows: list[int] | None) -> None:
        super().read(variant, root, new_rows)
        for row, index in enumerate(variant.indices) if self.edits else ():
            if variant.texts[row] == "::" and index - 1 in self.edits:  # We dropped the macro that names the scope.
                self.unclear.update(variant.indices[row : row + 2])

    def visit(self, node: Node, place: Holder) -> None:
        kind, outer = node.type, (self._owner, self._traits, self._c_linkage)
        if kind == "template_declaration":
            self._template(node, place)
        elif kind == "friend_declaration":
            self._owner, self._traits = None, self._traits | {"friend"}
            self.inside(node, place._replace(record=None))
        elif kind == "linkage_specification":
            self._c_linkage = self.cond(node) if len(self.texts[first_row(node) + 1]) == len('"C"') else FALSE
            self._traits |= {"extern"} if node.children[-1].type != "declaration_list" else set()
            self.inside(node, place)
        elif kind == "using_declaration":
            self._using(node, place)
        elif kind in ("alias_declaration", "namespace_alias_definition", "concept_definition"):
            self._alias(node, place)
        elif kind == "lambda_capture_initializer" and (name := node.child_by_field_name("left")):
            if found := self.add(name, "parameter", "ordinary", place):
                found.excused, found.types = TRUE, {Named("ordinary", UNKNOWN): TRUE}
            self.inside(node, place)
        else:
            if kind in ("compound_statement", "lambda_expression"):
                self._owner, place = None, place._replace(record=None)
            super().visit(node, place)
        self._owner, self._traits, self._c_linkage = outer

    def add(self, node: Node, kind: EntityKind, namespace: Namespace, place: Holder) -> Declaration | None:
        is_new = self.index(first_row(node)) not in self.found
        found = super().add(node, kind, namespace, place)
        if found and is_new and kind in ("field", "type", "enum"):
            self._adopt(found)
        return found

    def _adopt(self, found: Declaration) -> None:
        found.traits |= self._traits
        if self._owner:
            found.owner = self._owner
            if found.kind != "field":
                self._owner.nested.setdefault(found.name, []).append(found)

    def _cond_of(self, node: Node) -> Cond:
        """When all its tokens are there."""
        rows = self.indices[first_row(node) : last_row(node) + 1]
        return all_of(dict.fromkeys(self.tokens[index][2] for index in rows))

    def _enclose(self, start: int, node: Node, cond: Cond, scope: Record | str) -> None:
        end, known = self.index(last_row(node)), self.enclosures.get((start, scope))
        self.enclosures[start, scope] = Enclosure(start, max(end, known.end if known else end), cond, scope)

    def _template(self, node: Node, place: Holder) -> None:
        parameters = node.child_by_field_name("parameters")
        for parameter in parameters.named_children if parameters else ():
            name = _parameter_name(parameter)
            if name and (found := super().add(name, "type", "ordinary", Holder())):
                end = max([self.index(last_row(node)), *(closing for _, closing, _ in found.blocks)])
                found.scope, found.blocks = found.name, [(self.index(first_row(node)), end, TRUE)]
                found.types, found.traits = {Named("ordinary", UNKNOWN): TRUE}, frozenset({"parameter"})
        self._traits |= {"template"}
        for child in node.named_children[1:]:
            self.visit(child, place)

    def _using(self, node: Node, place: Holder) -> None:
        """It is known by its first token, since the name at its end is also a use."""
        index, target = self.index(first_row(node)), name_of(node.named_children[-1], self.texts)
        is_directive = self.texts[first_row(node) + 1] in ("namespace", "enum")
        if is_directive:
            self.claimed.update(self.indices[first_row(node) : last_row(node) + 1])
        name = USING_NAMESPACE if is_directive else target.rpartition(":")[2]
        found = self.found.get(index)
        if found is None:
            found = self.found[index] = Declaration(name, "type", "ordinary", index, self.cond(node))
            found.traits = frozenset({"using"})
            if place.function:
                found.scope, found.blocks = place.function, self.brackets.blocks(index) or [(index, index, FALSE)]
            self._adopt(found)
        found.types[Named("ordinary", target)] = self._cond_of(node)

    def _alias(self, node: Node, place: Holder) -> None:
        name, target = node.child_by_field_name("name"), node.named_children[-1]
        found = self.add(name, "type", "ordinary", place) if name else None
        if found is None:
            return
        if node.type != "alias_declaration":
            spelled = name_of(target, self.texts) if node.type == "namespace_alias_definition" else UNKNOWN
            found.types[Named("ordinary", spelled)] = self._cond_of(target)
            self.claimed.update(self.indices[first_row(target) : last_row(target) + 1])
            return
        specifier, declarator = target.child_by_field_name("type"), target.child_by_field_name("declarator")
        if declarator:
            found.shape = UNKNOWN if declarator.named_child_count else _SHAPES.get(declarator.type, UNKNOWN)
        if specifier and (base := self.type_of(specifier, place, alone=False)):
            found.types[base] = self.cond(specifier)

    def declaration(self, node: Node, place: Holder, kind: EntityKind | None = None, excused: bool = False) -> None:
        super().declaration(node, place, kind, excused)
        for child in node.named_children:
            if child.type == "field_initializer_list":
                self.initialised.update(self.index(first_row(each)) for each in child.named_children)
                self.inside(child, place._replace(record=None))
        for value in (node.child_by_field_name("default_value"), node.child_by_field_name("value")):
            if value and any_within(self.braces, first_row(value) + 1, last_row(value)):
                self.visit(value, place._replace(record=None))

    def describe(
        self, found: Declaration, specifiers: dict[str, Cond], value: Node | None, node: Node, excused: bool
    ) -> None:
        super().describe(found, specifiers, value, node, excused)
        kinds = {child.type for child in node.children}
        declarator = node.child_by_field_name("declarator") or node
        head = self.texts[first_row(node) : first_row(declarator)]
        ending = self.texts[max(0, last_row(declarator) - 1) : last_row(declarator) + 1]
        found.traits |= self._traits | _TRAITS.intersection(head) | _TRAITS.intersection(ending) - {"const"}
        found.c_linkage |= self._c_linkage
        if "extern" in self._traits and not found.blocks:
            found.extern = found.condition
        if "delete" in ending or not kinds.isdisjoint(("default_method_clause", "delete_method_clause")):
            found.defined = found.condition
        elif found.owner and (initial := node.child_by_field_name("default_value")):
            found.defined |= self.cond(initial) & found.condition  # A constant's value, or `= 0`.
        if found.owner and not node.child_by_field_name("type") and found.name != found.owner.name:
            found.owner.open = True  # It is no constructor, so a macro that we do not know.

    def qualified(self, node: Node, declarator: Node, kind: EntityKind) -> Declaration | None:
        name = _innermost(declarator)
        if name.type == "operator_name" and self._owner:
            return self._operator(name, self._owner)
        if name.type != "qualified_identifier" or "friend" in self._traits:
            return None
        qualifier, _, own = name_of(name, self.texts).rpartition("::")
        index, cond = self.index(first_row(last_part(name))), self._cond_of(name)
        self._enclose(index, node, cond, f"{qualifier}::")
        found = Declaration(own, kind, "ordinary", index, cond, qualifier, qualifier=f"{qualifier}::")
        return self.out_of_line.setdefault((index, qualifier), found)

    def _operator(self, name: Node, owner: Record) -> Declaration:
        index, spelled = self.index(first_row(name)), "".join(self.texts[first_row(name) : last_row(name) + 1])
        known = owner.nested.setdefault(spelled, [])
        if all(each.index != index for each in known):
            known.append(Declaration(spelled, "field", "field", index, self.cond(name), owner.name, owner=owner))
        return next(each for each in known if each.index == index)

    def function(
        self, node: Node, found: Declaration | None, parameters: Node | None, body: Node, place: Holder
    ) -> None:
        outer, self._owner, self._traits = (self._owner, self._traits), None, frozenset()
        super().function(node, found, parameters, body, place)
        self._owner, self._traits = outer

    def type_of(self, node: Node, place: Holder, alone: bool) -> Named | Record | None:
        if node.type == "placeholder_type_specifier":
            return AUTO
        if node.type not in _TAGGED:
            is_built_in = node.type in ("primitive_type", "sized_type_specifier")
            return None if is_built_in else Named("ordinary", type_name_of(node, self.texts))
        name, body = node.child_by_field_name("name"), node.child_by_field_name("body")
        if body is None:
            named = super().type_of(node, place, alone)
            return named and Named("tag", name_of(name, self.texts))
        return self._class(node, name, body, place, alone)

    def _class(self, node: Node, name: Node | None, body: Node, place: Holder, alone: bool) -> Named | Record:
        opening, is_enum = self.index(first_row(body)), node.type == "enum_specifier"
        tag = None
        if name and name.type != "qualified_identifier":
            anchored = place._replace(anchor=max(place.anchor, 0) or self.index(first_row(node)), record=None)
            tag = self.add(last_part(name), "type", "tag", anchored)
        elif name:
            self.claimed.update(self.indices[first_row(name) : last_row(name) + 1])
            qualifier = name_of(name, self.texts).rpartition("::")[0]
            self._enclose(opening - 1, body, self._cond_of(name), f"{qualifier}::")
        title = name_of(name, self.texts).rpartition(":")[2] if name else self.typedef_name(body, place)
        record = self._record(body, title, is_enum)
        record.tag = record.tag or tag
        if tag:
            tag.types[record] = tag.types.get(record, FALSE) | self.cond(body)
        self._enclose(opening, body, self.cond(body), record)
        for clause in (child for child in node.named_children if child.type == "base_class_clause"):
            for base in (each for each in clause.named_children if each.type != "access_specifier"):
                named = Named("ordinary", name_of(base, self.texts))
                record.bases[named] = record.bases.get(named, FALSE) | self.cond(base)
        outer = self._owner
        if not is_enum or self.texts[first_row(node) + 1] in ("class", "struct"):
            self._owner = record
        super().type_of(node, place, alone)
        self._owner = outer
        if is_enum:
            self._list_enumerators(record, body)
        elif alone and not name and not place.record:  # The members of `union { ... };` are variables.
            self.unclear.update(self.indices[first_row(body) : last_row(body)])
        return Named("tag", UNKNOWN) if is_enum else record

    def _record(self, body: Node, title: str, is_enum: bool) -> Record:
        """Two heads in the arms of an `#if` share one body."""
        opening, closing = self.index(first_row(body)), self.index(last_row(body))
        known = (each.scope for each in self.enclosures.values() if opening == each.start or closing == each.end)
        record = next((each for each in known if isinstance(each, Record)), None) or Record(title, FALSE, start=opening)
        record.condition |= self.cond(body)
        if not is_enum:
            self.records[opening] = record
        return record

    def _list_enumerators(self, record: Record, body: Node) -> None:
        record.open |= body.has_error
        for enumerator in body.named_children:
            found = self.found.get(self.index(first_row(enumerator)))
            if found and found not in record.nested.setdefault(found.name, []):
                record.nested[found.name].append(found)

    def absorb(self, record: Record, member: Named | Record | None, specifier: Node | None) -> None:
        if specifier is None or specifier.type not in _TAGGED or not specifier.child_by_field_name("name"):
            super().absorb(record, member, specifier)


def _innermost(declarator: Node) -> Node:
    while declarator.type.endswith("declarator"):
        inner = declarator.child_by_field_name("declarator")
        if inner is None and declarator.type in _INNER_DECLARATORS and declarator.named_child_count:
            inner = declarator.named_children[-1]
        if inner is None:
            break
        declarator = inner
    return declarator


def _parameter_name(parameter: Node) -> Node | None:
    if parameter.type == "template_template_parameter_declaration":
        parameter = parameter.named_children[-1]
    if parameter.type == "optional_type_parameter_declaration":
        return parameter.child_by_field_name("name")
    if parameter.type.endswith("type_parameter_declaration"):
        return next(iter(parameter.named_children), None)
    declarator = parameter.child_by_field_name("declarator")
    return declarator and _innermost(declarator)
