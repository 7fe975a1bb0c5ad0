"""Lowering expressions to steps. Short circuits and `?:` become branches."""

from __future__ import annotations

from collections.abc import Mapping

from tree_sitter import Node

from copro_bot.flow.code import UNKNOWN, Code, Expr, Step, StepKind, whole
from copro_bot.flow.values import is_comparison
from copro_bot.logic.expression import integer
from copro_bot.syntax.parser import Variant, first_row, last_row

_CONSTANTS = {"NULL": 0, "nullptr": 0, "false": 0, "FALSE": 0, "true": 1, "TRUE": 1}
_STRINGS = frozenset({"string_literal", "concatenated_string", "raw_string_literal"})
_LEAVES = frozenset({"identifier", "number_literal", "char_literal", "null", "nullptr", "true", "false"})
_GROUPS = frozenset({"parenthesized_expression", "condition_clause"})
_HINTS = frozenset({"__builtin_expect", "likely", "unlikely"})
_UNEVALUATED = frozenset({"__builtin_constant_p", "__builtin_object_size", "__builtin_dynamic_object_size"})
_SOME_ADDRESS = 1 << 40


class Expressions:
    def __init__(self, variant: Variant, stand_ins: Mapping[int, str]) -> None:
        """`stand_ins` are tokens to read as a name, whatever they say."""
        self.texts, self.indices, self.cpp, self.stand_ins = variant.texts, variant.indices, variant.cpp, stand_ins
        self.code = Code()
        self.scopes: list[dict[str, Expr]] = [{}]
        self.labels: list[int] = []  # The step that each stands before.

    def open_block(self, node: Node) -> Node | None:
        """Of a statement expression: opens its scope, lowers its statements, and gives the one that is its value."""
        raise NotImplementedError

    def emit(self, kind: StepKind, node: Node, target: Expr | None = None, *values: Expr) -> Step:
        leaves = target.leaves if target else UNKNOWN.leaves
        for value in values:
            leaves = leaves | value.leaves if leaves else value.leaves
        step = Step(kind, self.index(node), target, values, leaves=leaves)
        self.code.steps.append(step)
        return step

    def index(self, node: Node) -> int:
        return self.indices[min(first_row(node), len(self.indices) - 1)]

    def label(self) -> int:
        self.labels.append(-1)
        return len(self.labels) - 1

    def place(self, label: int) -> None:
        self.labels[label] = len(self.code.steps)

    def jump(self, node: Node, label: int) -> None:
        self.emit("jump", node).then = label

    def local(self, name: str) -> Expr | None:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        return None

    def result(self, callee: str = "") -> Expr:
        return self.code.make("result", callee, len(self.code.steps) + len(self.labels))

    def branch(self, node: Node, then: int, otherwise: int) -> None:
        kind = node.type
        if kind in _GROUPS and node.child_count == 3:
            return self.branch(node.children[1], then, otherwise)
        if kind == "unary_expression" and node.children[0].type == "!":
            return self.branch(node.children[1], otherwise, then)
        if kind == "call_expression" and self.texts[first_row(node)] in _HINTS and node.children[1].named_children:
            return self.branch(node.children[1].named_children[0], then, otherwise)
        if kind == "binary_expression" and (symbol := node.children[1].type) in ("&&", "||"):
            middle = self.label()
            self.branch(node.children[0], *((middle, otherwise) if symbol == "&&" else (then, middle)))
            self.place(middle)
            return self.branch(node.children[2], then, otherwise)
        if kind == "conditional_expression" and node.child_count == 5:
            arms = self.label(), self.label()
            self.branch(node.children[0], *arms)
            for label, arm in zip(arms, node.children[2::2], strict=True):
                self.place(label)
                self.branch(arm, then, otherwise)
            return None
        if kind == "compound_statement":
            last = self.open_block(node)
            if last:
                self.branch(last, then, otherwise)
            else:
                self.test(node, UNKNOWN, then, otherwise)
            del self.scopes[-1]
            return None
        if kind == "comma_expression":
            self.discard(node.children[0])
            return self.branch(node.children[2], then, otherwise)
        return self.test(node, self.value(node), then, otherwise)

    def test(self, node: Node, value: Expr, then: int, otherwise: int) -> None:
        step = self.emit("test", node, None, value)
        step.then, step.otherwise = then, otherwise
        self.code.tested |= value.leaves

    def discard(self, node: Node) -> None:
        """An expression whose value nothing takes. A bare name, as in `(void)x`, is not even read."""
        while node.type in ("parenthesized_expression", "cast_expression"):
            node = node.named_children[-1]
        if node.type == "call_expression":
            self.call(node, wanted=False)
        elif node.type == "comma_expression":
            self.discard(node.children[0])
            self.discard(node.children[2])
        else:
            self.value(node)

    def value(self, node: Node) -> Expr:
        kind, code = node.type, self.code
        if kind in _LEAVES:
            return self.leaf(node)
        if kind in _STRINGS:
            return code.number(_SOME_ADDRESS)
        parts = node.children
        match kind:
            case "parenthesized_expression" | "cast_expression" | "extension_expression":
                return self.value(node.named_children[-1])
            case "condition_clause" if len(parts) == 3:
                return self.value(parts[1])
            case "field_expression":
                owner = self.value(parts[0])
                owner = code.make("deref", "", 0, owner) if parts[1].type == "->" else owner
                return code.make("field", self.texts[last_row(node)], 0, owner)
            case "subscript_expression":
                offset = parts[1].named_children[0] if self.cpp and parts[1].named_children else parts[-2]
                return code.make("deref", "", 0, code.operator("+", self.value(parts[0]), self.value(offset)))
            case "pointer_expression":
                inner = self.value(parts[1])
                return self.address(inner) if parts[0].type == "&" else self.deref(inner)
            case "unary_expression":
                return code.operator(parts[0].type, self.value(parts[1]))
            case "binary_expression":
                return self.binary(node, parts)
            case "call_expression":
                return self.call(node, wanted=True)
            case "assignment_expression" | "update_expression":
                return self.assignment(node, parts)
            case "conditional_expression":
                return self.choice(node)
            case "comma_expression":
                self.discard(parts[0])
                return self.value(parts[2])
            case "compound_statement":
                last = self.open_block(node)
                value = self.value(last) if last else UNKNOWN
                self.scopes.pop()
                return value
            case "sizeof_expression":
                return code.make("name", "sizeof " + " ".join(self.texts[first_row(node) : last_row(node) + 1]))
            case "new_expression" | "delete_expression":
                return self.heap(node)
        return self.opaque(node)

    def leaf(self, node: Node) -> Expr:
        row = first_row(node)
        text = self.texts[row]
        if self.stand_ins and self.indices[row] in self.stand_ins:
            return self.code.make("name", self.stand_ins[self.indices[row]])
        if text in _CONSTANTS:
            return self.code.number(_CONSTANTS[text])
        if node.type == "identifier":
            return UNKNOWN if text == "__value" else self.local(text) or self.code.make("name", text)
        number = integer(text)
        return UNKNOWN if number is None else self.code.number(number)

    def address(self, place: Expr) -> Expr:
        if whole(place).kind == "local":
            self.code.addressed.add(whole(place))
        return place.parts[0] if place.kind == "deref" else self.code.make("address", "", 0, place)

    def deref(self, pointer: Expr) -> Expr:
        return pointer.parts[0] if pointer.kind == "address" else self.code.make("deref", "", 0, pointer)

    def binary(self, node: Node, parts: list[Node]) -> Expr:
        symbol = parts[1].type
        if symbol in ("&&", "||"):
            return self.choice(node)
        if symbol == "&" and self.may_be_type(parts[0]):
            return self.address(self.value(parts[2]))
        if self.cpp and symbol in (">>", "&") and parts[2].type == "identifier":
            return self.opaque(node)  # A stream may be filling it.
        return self.code.operator(symbol, self.value(parts[0]), self.value(parts[2]))

    def may_be_type(self, node: Node) -> bool:
        """The grammar cannot tell `(type)&x` from `(mask) & x`."""
        row = first_row(node)
        name = self.texts[row + 1] if last_row(node) == row + 2 and self.texts[row] == "(" else ""
        return name.isidentifier() and self.local(name) is None

    def assignment(self, node: Node, parts: list[Node]) -> Expr:
        if node.type == "update_expression":
            target = self.value(node.named_children[0])
            self.emit("assign", node, target, self.code.operator("+", target, UNKNOWN))
            return self.code.operator("+", target, UNKNOWN)
        value, target = self.value(parts[2]), self.value(parts[0])
        symbol = parts[1].type[:-1]
        self.assign(node, target, self.code.operator(symbol, target, value) if symbol else value)
        return target

    def assign(self, node: Node, target: Expr, value: Expr) -> None:
        if is_comparison(value):
            # As a branch, so that a later test of the flag still tells how the comparison came out.
            then, otherwise, end = self.label(), self.label(), self.label()
            self.test(node, value, then, otherwise)
            for label, number in ((then, 1), (otherwise, 0)):
                self.place(label)
                self.emit("assign", node, target, self.code.number(number))
                self.jump(node, end)
            self.place(end)
        else:
            # `int x = x;` is how some projects silence the compiler.
            self.emit("assign", node, target, UNKNOWN if value is target else value)

    def choice(self, node: Node) -> Expr:
        """The value of `?:`, `&&` or `||`."""
        then, otherwise, end = self.label(), self.label(), self.label()
        result, is_ternary = self.result(), node.type == "conditional_expression"
        first = node.child_by_field_name("consequence")
        if is_ternary and first is None:
            self.assign(node, result, self.value(node.children[0]))
            self.test(node, result, end, otherwise)
        else:
            self.branch(node.children[0] if is_ternary else node, then, otherwise)
            self.place(then)
            self.assign(node, result, self.value(first) if first else self.code.number(1))
            self.jump(node, end)
        self.place(otherwise)
        self.assign(node, result, self.value(node.children[-1]) if is_ternary else self.code.number(0))
        self.place(end)
        return result

    def call(self, node: Node, wanted: bool) -> Expr:
        function, arguments = node.children[0], node.children[-1].named_children
        while function.type == "parenthesized_expression":
            function = function.named_children[-1]
        name = self.texts[first_row(function)] if function.type == "identifier" else ""
        if name in _UNEVALUATED:
            return self.code.number(0) if name == "__builtin_constant_p" else UNKNOWN
        if name in _HINTS and arguments:
            return self.value(arguments[0])
        if name == "assert" and arguments:
            holds, fails = self.label(), self.label()
            self.branch(arguments[0], holds, fails)
            self.place(fails)
            self.emit("call", node).callee = "abort"
            self.place(holds)
            return UNKNOWN
        if not name or self.local(name):
            name = ""
            self.emit("read", node, None, self.value(function))
        values = [self.value(each) for each in arguments]
        result = self.result(name) if wanted else None
        self.emit("call", node, result, *values).callee = name
        return result or UNKNOWN

    def heap(self, node: Node) -> Expr:
        """`new` and `delete`, as calls."""
        if node.type == "delete_expression":
            self.emit("call", node, None, self.value(node.named_children[-1])).callee = "delete"
            return UNKNOWN
        self.opaque(node)
        # A constructor with arguments may hand the object to an owner.
        plain = not any(child.type == "argument_list" and child.named_children for child in node.children)
        result = self.result("new" if plain else "")
        self.emit("call", node, result).callee = result.text
        return result

    def opaque(self, node: Node) -> Expr:
        """Anything may happen to the locals that it names."""
        names = dict.fromkeys(self.texts[first_row(node) : last_row(node) + 1])
        if found := [each for name in names if (each := self.local(name))]:
            self.emit("opaque", node, None, *found)
        return UNKNOWN
