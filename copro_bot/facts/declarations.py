"""The declarations in a variant's parse tree. `cpp/declarations.py` adds what only C++ has."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

from tree_sitter import Node

from copro_bot.facts.records import Declaration, Enclosure, Function, Named, Namespace, Record
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.lexer import Token
from copro_bot.results import GLOBAL_SCOPE, EntityKind
from copro_bot.syntax import keywords
from copro_bot.syntax.brackets import Brackets
from copro_bot.syntax.extensions import Edits
from copro_bot.syntax.parser import Variant, first_row, last_row

_SHAPES = {"pointer_declarator": "*", "array_declarator": "[", "function_declarator": "(", "reference_declarator": "&"}
_NAMES = frozenset({"identifier", "field_identifier", "type_identifier", "primitive_type"})
_WITHOUT_FIELD = frozenset(f"{kind}_declarator" for kind in ("parenthesized", "reference", "attributed", "variadic"))
_RECORDS = frozenset({"struct_specifier", "union_specifier", "class_specifier"})
_DECLARATIONS = frozenset({"declaration", "type_definition", "field_declaration", "function_definition"})
_PARAMETERS = frozenset({"parameter_declaration", "optional_parameter_declaration", "variadic_parameter_declaration"})
_OWN_SCOPE = frozenset(
    "for_statement for_range_loop catch_clause lambda_expression if_statement while_statement switch_statement".split()
)
_FLAT = frozenset(
    "expression_statement return_statement parenthesized_expression goto_statement break_statement".split()
)
_EXCUSES = frozenset("unused used maybe_unused cleanup constructor destructor alias weak naked".split())
_HARMLESS = frozenset("__attribute__ __attribute __restrict __restrict__ __extension__".split())


class Holder(NamedTuple):
    """What holds a declaration."""

    function: str = ""
    opening: int = -1  # The `{` of the block, or the first token of a statement or function with a scope of its own.
    closing: int = -1  # The last token of the latter.
    record: Record | None = None
    anchor: int = -1  # The start of the outermost struct or enum: their braces are no scope.


class Declarations:
    """Gathers those of all the variants of a unit; each is known by the token of its name."""

    def __init__(self, tokens: list[Token], brackets: Brackets, edits: Edits) -> None:
        self.tokens, self.brackets, self.edits = tokens, brackets, edits
        self.found: dict[int, Declaration] = {}
        self.claimed: set[int] = set()  # Names that refer to nothing, such as those of a prototype's parameters.
        self.unclear: set[int] = set()
        self.functions: dict[int, Function] = {}
        self.records: dict[int, Record] = {}
        # Only C++ has these:
        self.enclosures: dict[tuple[int, Record | str], Enclosure] = {}
        self.out_of_line: dict[tuple[int, str], Declaration] = {}
        self.initialised: set[int] = set()  # The members and bases that a constructor lists before its body.

    def read(self, variant: Variant, root: Node, new_rows: list[int] | None) -> None:
        """`new_rows` are those that no earlier variant had; None for all."""
        self.indices, self.texts, self.cpp, self.new_rows = variant.indices, variant.texts, variant.cpp, new_rows
        self.braces = [row for row, text in enumerate(self.texts) if text == "{"]
        self.edited = sorted(self.edits)
        self.start, self.end = 0, len(self.tokens)  # Of the function being read; all, if its head was not understood.
        self.inside(root, Holder())

    def index(self, row: int) -> int:
        return self.indices[min(row, len(self.indices) - 1)]

    def cond(self, node: Node) -> Cond:
        return self.tokens[self.index(first_row(node))][2]

    def inside(self, node: Node, place: Holder) -> None:
        for child in node.named_children:
            self.visit(child, place)

    def visit(self, node: Node, place: Holder) -> None:
        kind = node.type
        if kind in _FLAT:
            if not place.function:  # Only a macro that we do not know makes a statement here, and it may declare.
                self.unclear.update(self.indices[first_row(node) : last_row(node) + 1])
            if any_within(self.braces, first_row(node), last_row(node)):
                self.inside(node, place)
        elif self.new_rows is not None and not any_within(self.new_rows, first_row(node), last_row(node)):
            return
        elif kind == "compound_statement":
            self.inside(node, Holder(place.function or "?", self.index(first_row(node))))
        elif kind in _DECLARATIONS:
            self.declaration(node, place)
        elif kind in _RECORDS or kind == "enum_specifier":
            self.type_of(node, place, alone=True)
        elif kind == "labeled_statement":
            label = self.add(node.children[0], "label", "label", place)
            if label:
                label.blocks, label.defined = [(self.start, self.end, TRUE)], label.condition
            self.inside(node, place)
        elif kind in _OWN_SCOPE and (self.cpp or kind == "for_statement"):
            inner = Holder(place.function or "?", self.index(first_row(node)), self.index(last_row(node)))
            if kind == "for_range_loop":
                self.declaration(node, inner, "parameter", excused=True)
            self.inside(node, inner)
        elif kind in _PARAMETERS:
            self.declaration(node, place, "parameter", excused=True)
        elif node.named_child_count:
            self.inside(node, place)

    def add(self, node: Node, kind: EntityKind, namespace: Namespace, place: Holder) -> Declaration | None:
        index = self.index(first_row(node))
        name, _, cond, _ = self.tokens[index]
        if node.is_missing or not name.isidentifier() or not self.edits.get(index, name).endswith(name):
            return None
        if name in keywords.C and node.parent and node.parent.parent:  # We misread the declaration.
            self.unclear.update(self.indices[first_row(node.parent.parent) : last_row(node.parent.parent) + 1])
            return None
        found = self.found.get(index)
        if found is None:
            found = self.found[index] = Declaration(name, kind, namespace, index, cond)
            if namespace == "field" and place.record:
                found.scope = place.record.name
                place.record.fields.setdefault(name, []).append(found)
            elif place.function:
                found.scope = place.function
                if place.closing >= 0:
                    found.blocks = [(place.opening, place.closing, TRUE)]
                else:
                    found.blocks = self.brackets.blocks(max(place.anchor, 0) or index) or [(index, index, FALSE)]
        elif kind == "parameter" and found.blocks and all(block[0] != place.opening for block in found.blocks):
            # Its function has another body in this arm.
            spans = sorted([*(block[:2] for block in found.blocks), (place.opening, place.closing)])
            found.blocks = self.bodies(spans) if place.closing >= 0 else found.blocks
        return found

    def bodies(self, spans: list[tuple[int, int]]) -> list[tuple[int, int, Cond]]:
        """A head takes the first body that is there."""
        blocks, rest = [], TRUE
        for opening, closing in spans:
            blocks.append((opening, closing, rest))
            rest -= self.tokens[opening][2]
        return blocks

    def declaration(self, node: Node, place: Holder, kind: EntityKind | None = None, excused: bool = False) -> None:
        declarators = node.children_by_field_name("declarator")
        specifier = node.child_by_field_name("type")
        if specifier and self.texts[min(first_row(specifier), len(self.texts) - 1)] == "else":
            return
        base = self.type_of(specifier, place, alone=not declarators and not kind) if specifier else None
        if place.record and not declarators:
            self.absorb(place.record, base, specifier)
        specifiers = {
            self.texts[first_row(child)]: self.cond(child)
            for child in node.named_children
            if child.type == "storage_class_specifier"
        }
        body = node.child_by_field_name("body") if node.type == "function_definition" else None
        for declarator in declarators:
            name, shape, parameters, value = self.unwrap(declarator, place)
            is_function = shape[:1] == "("
            if shape[:2] == "((":  # No function returns a function: we misread it.
                self.unclear.update(self.indices[first_row(node) : last_row(declarator) + 1])
            own: EntityKind = "local" if place.function else "global"
            own = "type" if node.type == "type_definition" else kind or ("function" if is_function else own)
            member = place.record is not None and not kind and own != "type"
            found = name and self.add(name, "field" if member else own, "field" if member else "ordinary", place)
            if declared := found or self.qualified(node, declarator, own):
                declared.shape = shape
                self.describe(declared, specifiers, body or value, node, excused)
                if base and specifier:
                    # A body is the type whatever stands in its head: a tag, or a macro for an attribute.
                    tag = None if isinstance(base, Record) else specifier.child_by_field_name("name")
                    spelled = self.cond(specifier) & self.cond(tag or specifier)
                    declared.types[base] = declared.types.get(base, FALSE) | spelled
                if parameters:
                    declared.parameters = self.index(first_row(parameters))
                if place.record and is_function and not self.cpp:
                    place.record.open = True  # A macro that we do not know.
            if body:
                self.function(node, found, parameters, body, place)
            elif parameters:
                self.prototype(parameters)
            if value and any_within(self.braces, first_row(value) + 1, last_row(value)):
                self.visit(value, place)

    def qualified(self, node: Node, declarator: Node, kind: EntityKind) -> Declaration | None:
        """What a declarator such as `A::f()` defines. C has none."""
        return None

    def describe(
        self, found: Declaration, specifiers: dict[str, Cond], value: Node | None, node: Node, excused: bool
    ) -> None:
        found.static |= specifiers.get("static", FALSE)
        found.extern |= specifiers.get("extern", FALSE)
        found.inline |= specifiers.get("inline", FALSE)
        if value:
            found.defined |= self.cond(value) & found.condition
        if excused:
            found.excused = TRUE
        body = node.child_by_field_name("body")
        first, last = first_row(node), first_row(body) if body else last_row(node) + 1
        start = self.indices[first - 1] + 1 if first else 0
        end = self.indices[last] if last < len(self.indices) else len(self.tokens)
        for index in self.edited[bisect_left(self.edited, start) : bisect_left(self.edited, end)]:
            text, _, cond, _ = self.tokens[index]
            word = text.strip("_")
            in_attribute = index > 0 and self.edits.get(index - 1) == "" and self.tokens[index - 1][0] in "(,["
            unknown = text.isidentifier() and not in_attribute and text not in _HARMLESS and not self.edits[index]
            if word in _EXCUSES or unknown:
                found.excused |= cond
                found.weak |= "weak" in word.lower() or word == "alias"

    def unwrap(self, node: Node | None, place: Holder) -> tuple[Node | None, str, Node | None, Node | None]:
        """A declarator's name, shape, own parameter list and initial value."""
        shape, parameters, value = "", None, None
        while node is not None and node.type not in _NAMES:
            kind = node.type
            shape = _SHAPES.get(kind, "") + shape
            if kind == "init_declarator":
                value = node.child_by_field_name("value")
            elif kind.endswith("function_declarator"):
                if parameters:
                    self.prototype(parameters)
                parameters = node.child_by_field_name("parameters")
            elif kind == "structured_binding_declarator":
                for name in node.named_children:
                    if found := self.add(name, "local", "ordinary", place):
                        found.excused = TRUE
                return None, shape, parameters, value
            elif kind in ("qualified_identifier", "destructor_name", "operator_name", "template_function"):
                self.claimed.update(self.indices[first_row(node) : last_row(node) + 1])
                self.method = "".join(self.texts[first_row(node) : last_row(node) + 1])
                return None, shape, parameters, value
            inner = node.child_by_field_name("declarator")
            if inner is None and kind in _WITHOUT_FIELD:
                inner = next((c for c in node.named_children if c.type in _NAMES or "declarator" in c.type), None)
            node = inner
        return node, shape, parameters, value

    method = "?"  # The last qualified name that was declared.

    def prototype(self, parameters: Node) -> None:
        if self.texts[first_row(parameters) + 1 : last_row(parameters)] in ([], ["void"]):
            return
        for parameter in parameters.named_children:
            name, _, inner, _ = self.unwrap(parameter.child_by_field_name("declarator"), Holder())
            if name or parameter.type == "identifier":
                self.claimed.add(self.index(first_row(name or parameter)))
            if inner:
                self.prototype(inner)

    def function(
        self, node: Node, found: Declaration | None, parameters: Node | None, body: Node, place: Holder
    ) -> None:
        name = found.name if found else self.method
        outer = self.start, self.end
        opening = self.index(first_row(body))
        closings = [closing for _, closing, _ in self.brackets.blocks(opening + 1)]
        self.start, self.end = self.index(first_row(node)), max([self.index(last_row(node)), *closings])
        if found:
            known = self.functions.setdefault(found.index, Function(found, self.start, self.end))
            self.functions[found.index] = known._replace(end=max(known.end, self.end))
        # Parameters share the scope of the body, so they take its `{` as their own.
        inner = Holder(name, opening, self.end)
        for parameter in parameters.named_children if parameters else ():
            if parameter.type == "identifier":
                self.add(parameter, "parameter", "ordinary", inner)
            elif parameter.type in _PARAMETERS:
                rows = self.indices[first_row(parameter) : last_row(parameter) + 1]
                if self.is_wrapped(parameter):
                    self.unclear.update(rows)
                    continue
                self.declaration(parameter, inner, "parameter")
                if not self.cpp and self.found.keys().isdisjoint(rows):  # In C it has a name, which we missed.
                    self.unclear.update(rows)
        for child in node.named_children:
            if child.type == "declaration":  # The types of old-style parameters.
                names = (self.unwrap(each, inner)[0] for each in child.children_by_field_name("declarator"))
                self.claimed.update(self.index(first_row(each)) for each in names if each)
        self.visit(body, inner)
        self.start, self.end = outer

    def is_wrapped(self, parameter: Node) -> bool:
        """In `int UNUSED(id)` a macro that we lack takes the name. The grammar sees a function."""
        texts = self.texts[first_row(parameter) : last_row(parameter) + 1][-4:]
        return texts[1::2] == ["(", ")"] and may_be_macro(texts[0]) and texts[2].isidentifier()

    def type_of(self, node: Node, place: Holder, alone: bool) -> Named | Record | None:
        kind = node.type
        if kind not in _RECORDS and kind != "enum_specifier":
            if kind in ("primitive_type", "sized_type_specifier"):
                return None
            return Named("ordinary", self.texts[first_row(node)] if kind == "type_identifier" else "?")
        name, body = node.child_by_field_name("name"), node.child_by_field_name("body")
        place = place if place.anchor >= 0 else place._replace(anchor=self.index(first_row(node)))
        outside = place._replace(record=None)
        tag = self.add(name, "type", "tag", outside) if name and name.type in _NAMES and (body or alone) else None
        if not body:
            return Named("tag", self.texts[first_row(name)]) if name and kind in _RECORDS else None
        if tag:
            tag.defined |= self.cond(body) & tag.condition
        if kind == "enum_specifier":
            for enumerator in body.named_children:
                if enumerator.type == "enumerator" and (
                    found := self.add(enumerator.children[0], "enum", "ordinary", outside)
                ):
                    found.defined = found.condition
                    found.excused = TRUE if self.cpp else FALSE  # It may belong to a class or a namespace.
            return None
        opening = self.index(first_row(body))
        record = self.records.get(opening)
        if record is None:
            title = tag.name if tag else self.typedef_name(body, place)
            record = self.records[opening] = Record(title, self.cond(body))
        end = self.index(last_row(body))
        edited = self.edited[bisect_left(self.edited, opening) : bisect_left(self.edited, end)]
        record.open |= node.has_error
        record.open |= any(may_be_macro(self.tokens[index][0]) and not self.is_form(index) for index in edited)
        if tag:
            tag.types[record] = record.condition
        self.inside(body, place._replace(record=record))
        return record

    def is_form(self, index: int) -> bool:
        """It is the name of a macro that we do know, in a configuration that does not define it."""
        offset, name = self.tokens[index][1], self.tokens[index][0]
        return any(token[1] == offset and name in token[3] for token in self.tokens[max(0, index - 1) : index + 2])

    def typedef_name(self, body: Node, place: Holder) -> str:
        following = self.texts[last_row(body) + 1 : last_row(body) + 3]
        outer = place.record.name if place.record else GLOBAL_SCOPE
        return next((text for text in following if text.isidentifier()), outer)

    def absorb(self, record: Record, member: Named | Record | None, specifier: Node | None) -> None:
        """The fields of a member without a name are those of its container."""
        if isinstance(member, Record):
            record.open |= member.open
            for name, fields in member.fields.items():
                known = record.fields.setdefault(name, [])
                known += [each for each in fields if each not in known]
        elif specifier is None or specifier.type != "enum_specifier":
            record.open = True


def any_within(rows: list[int], first: int, last: int) -> bool:
    place = bisect_left(rows, first)
    return place < len(rows) and rows[place] <= last
