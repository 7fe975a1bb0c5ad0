"""Lowering the statements of one variant of a function to steps."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping

from tree_sitter import Node

from copro_bot.flow.code import UNKNOWN, Code, Expr
from copro_bot.flow.expressions import Expressions
from copro_bot.syntax.parser import Variant, first_row, last_row

_INERT = frozenset({";", "type_definition", "struct_specifier", "union_specifier", "enum_specifier"})
_UNMODELLED = frozenset({"try_statement", "function_definition", "co_return_statement", "ERROR"})


class _Unmodelled(Exception):
    pass


def lower(variant: Variant, anchor: int, stand_ins: Mapping[int, str]) -> Code | None:
    """The function that holds that token. None if it does not parse, or jumps in ways that we do not follow."""
    point = (bisect_left(variant.indices, anchor), 0)
    node, function = variant.parse().descendant_for_point_range(point, point), None
    while node is not None:
        function = node if node.type == "function_definition" else function
        node = node.parent
    if function is None or function.has_error:
        return None
    try:
        return _Statements(variant, stand_ins).function(function)
    except _Unmodelled:
        return None


class _Statements(Expressions):
    def __init__(self, variant: Variant, stand_ins: Mapping[int, str]) -> None:
        super().__init__(variant, stand_ins)
        self.named: dict[str, int] = {}
        self.breaks: list[int] = []
        self.continues: list[int] = []
        self.cases: list[list[tuple[Node | None, int]]] = []

    def function(self, node: Node) -> Code:
        code, body = self.code, node.children[-1]
        declarator, parameters = node.child_by_field_name("declarator"), None
        while declarator is not None:
            parameters = declarator.child_by_field_name("parameters") or parameters
            declarator = _inside(declarator)
        for each in parameters.named_children if parameters else ():
            name = _name(each if each.type == "identifier" else each.child_by_field_name("declarator"))
            code.parameters.append(self.declare(name) if name else None)
        self.statement(body)
        self.emit("return", body.children[-1])
        for step in code.steps:
            if step.kind in ("jump", "test"):
                step.then = self.labels[step.then]
                step.otherwise = self.labels[step.otherwise] if step.kind == "test" else step.then
                if min(step.then, step.otherwise) < 0:
                    raise _Unmodelled
        for step in reversed(code.steps):
            if step.kind == "assign" and step.target in code.tested:
                code.tested |= step.leaves
        return code

    def declare(self, name: Node) -> Expr:
        text, index = self.texts[first_row(name)], self.index(name)
        found = self.scopes[-1][text] = self.code.locals[index] = self.code.make("local", text, index)
        return found

    def statement(self, node: Node) -> None:
        kind, parts = node.type, node.children
        match kind:
            case "expression_statement":
                if len(parts) > 1:
                    self.discard(parts[0])
            case "compound_statement":
                self.scopes.append({})
                for each in parts[1:-1]:
                    self.statement(each)
                self.scopes.pop()
            case "declaration":
                self.declaration(node)
            case "if_statement":
                self.conditional(node)
            case "while_statement" | "do_statement" | "for_statement" | "for_range_loop":
                self.loop(node)
            case "switch_statement":
                self.switch(node)
            case "case_statement":
                self.case(node, parts)
            case "labeled_statement":
                self.place(self.label_named(parts[0]))
                self.statement(parts[-1])
            case "goto_statement":
                self.jump(node, self.label_named(parts[1]))
            case "break_statement" | "continue_statement":
                self.jump(node, _innermost(self.breaks if kind == "break_statement" else self.continues))
            case "return_statement":
                values = [self.value(each) for each in parts[1:-1]]
                self.code.tested |= self.emit("return", node, None, *values).leaves
            case "throw_statement":
                self.emit("call", node).callee = "abort"
            case "attributed_statement":
                self.statement(parts[-1])
            case _ if kind in _UNMODELLED:
                raise _Unmodelled
            case _ if kind not in _INERT:
                self.opaque(node)

    def open_block(self, node: Node) -> Node | None:
        *earlier, last = node.children[:-1]
        self.scopes.append({})
        for each in earlier[1:]:
            self.statement(each)
        if last.type == "expression_statement" and last.child_count > 1:
            return last.children[0]
        if earlier:
            self.statement(last)
        return None

    def label_named(self, name: Node) -> int:
        text = self.texts[first_row(name)]
        if text not in self.named:
            self.named[text] = self.label()
        return self.named[text]

    def declaration(self, node: Node) -> None:
        is_static = self.texts[first_row(node)] in ("static", "extern")
        for declarator in node.children_by_field_name("declarator"):
            name, value = _name(declarator), declarator.child_by_field_name("value")
            if name is None or is_static:
                self.opaque(declarator)
                if name:
                    self.scopes[-1][self.texts[first_row(name)]] = self.code.make("name", "", self.index(name))
                continue
            variable = self.declare(name)
            if value is None:
                self.emit("declare", name, variable)
            elif self.cpp and "&" in self.texts[first_row(declarator) : first_row(name)]:
                self.opaque(value)
            elif self.cpp and declarator.children[0] == name and not _is_plain(node):
                self.assign(name, variable, self.opaque(value))  # An object may take what it is made from.
            else:
                self.assign(name, variable, self.value(value))

    def conditional(self, node: Node) -> None:
        test, first = node.child_by_field_name("condition"), node.child_by_field_name("consequence")
        second = node.child_by_field_name("alternative")
        if test is None or first is None:
            raise _Unmodelled
        then, otherwise, end = self.label(), self.label(), self.label()
        self.branch(test, then, otherwise)
        self.place(then)
        self.statement(first)
        if second:
            self.jump(second, end)
        self.place(otherwise)
        if second:
            self.statement(second.children[-1])
        self.place(end)

    def loop(self, node: Node) -> None:
        start, test, update, body = map(node.child_by_field_name, ("initializer", "condition", "update", "body"))
        if body is None:
            raise _Unmodelled
        top, inside, again, end = (self.label() for _ in range(4))
        self.scopes.append({})
        if start:
            (self.declaration if start.type == "declaration" else self.discard)(start)
        if node.type == "do_statement":
            self.jump(node, inside)
        self.place(top)
        first = len(self.code.steps)
        if test:
            self.branch(test, inside, end)
        elif node.type == "for_range_loop":
            self.test(node, self.opaque(node), inside, end)
        for step in self.code.steps[first:]:
            step.loops = True
        self.place(inside)
        self.breaks.append(end)
        self.continues.append(again)
        self.statement(body)
        del self.breaks[-1], self.continues[-1]
        self.place(again)
        if update:
            self.discard(update)
        self.jump(node, top)
        self.place(end)
        self.scopes.pop()

    def switch(self, node: Node) -> None:
        """The tests come after the body, where all the cases are known."""
        subject, tests, end = self.value(node.children[1]), self.label(), self.label()
        self.emit("read", node, None, subject)
        self.jump(node, tests)
        self.breaks.append(end)
        self.cases.append([])
        self.statement(node.children[-1])
        self.breaks.pop()
        self.jump(node, end)
        self.place(tests)
        cases = self.cases.pop()
        for value, label in cases:
            if value is not None:
                is_range = value.type == "binary_expression" and "-" in self.texts[first_row(value) : last_row(value)]
                following = self.label()
                matches = UNKNOWN if is_range else self.code.operator("==", subject, self.value(value))
                self.test(node, matches, label, following)
                self.place(following)
        if defaults := [label for value, label in cases if value is None]:
            self.jump(node, defaults[0])
        else:
            self.emit("unlikely", node)
        self.place(end)

    def case(self, node: Node, parts: list[Node]) -> None:
        if not self.cases:
            raise _Unmodelled
        value, label = node.child_by_field_name("value"), self.label()
        self.cases[-1].append((value, label))
        self.place(label)
        for each in parts[3 if value else 2 :]:
            self.statement(each)


def _innermost(labels: list[int]) -> int:
    if not labels:
        raise _Unmodelled
    return labels[-1]


def _inside(declarator: Node) -> Node | None:
    inner = declarator.child_by_field_name("declarator")
    if inner is None and declarator.type in ("parenthesized_declarator", "reference_declarator"):
        return declarator.named_children[-1]
    return inner


def _name(declarator: Node | None) -> Node | None:
    while declarator is not None and declarator.type != "identifier":
        declarator = _inside(declarator)
    return declarator


def _is_plain(declaration: Node) -> bool:
    specifier = declaration.child_by_field_name("type")
    return specifier is not None and specifier.type in ("primitive_type", "sized_type_specifier")
