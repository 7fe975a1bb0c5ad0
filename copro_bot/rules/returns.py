"""`missing-return`: in some configuration, a function that returns a value runs into its closing brace."""

from __future__ import annotations

from collections.abc import Iterator

from tree_sitter import Node

from copro_bot.facts.records import Function
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow.library import NEVER_RETURN
from copro_bot.logic.cond import FALSE, Cond, any_of, cells
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.rules.assertions import without_asserts
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax import parser, variants
from copro_bot.syntax.parser import first_row, last_row

_MOST_CASES = 32
_JUMPS = frozenset({"return", "goto", "if", "else", "switch", "default", "while", "for", "do", "{", "}", ";"})
_PLAIN = frozenset({"declaration", "type_definition"})


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    if len(facts.functions) != 1 or facts.gaps or len({token[2] for token in facts.tokens}) == 1:
        return
    function = facts.functions[0]
    name = function.declaration.name
    if name == "main" or not _returns_value(facts) or _ends_with_return(facts, function) or facts.broken:
        return
    cond = any_of(case for case in _cases(facts, function) if _Body(subject, facts, case).falls_off())
    cond -= without_asserts(subject, facts)  # `assert(0)` marks a place that is never reached.
    if cond is not FALSE and subject.depends(cond):
        message = f"`{name}` can reach its end without returning a value"
        entity, offset = function.declaration.entity, facts.offset(function.end)
        yield subject.fault("missing-return", "warning", entity, offset, name, message, cond)


def _returns_value(facts: UnitFacts) -> bool:
    texts = [token[0] for token in facts.tokens]
    head = texts[: facts.functions[0].declaration.index]
    is_void = ("void" in head and "*" not in head) or "auto" in head
    return not is_void and any(text == "return" and texts[at + 1] != ";" for at, text in enumerate(texts[:-1]))


def _ends_with_return(facts: UnitFacts, function: Function) -> bool:
    """As nearly every function does, in every configuration. That spares parsing it again."""
    tokens, at = facts.tokens, function.end - 2
    while at > 0 and tokens[at][0] not in ("return", ";"):
        at -= 1
    is_last = tokens[at][0] == "return" and tokens[function.end - 1][0] == ";" and tokens[at - 1][0] in ";{}:"
    return is_last and tokens[function.end][2].implies(tokens[at][2])


def _cases(facts: UnitFacts, function: Function) -> list[Cond]:
    """Only the end of a function with many conditions is tried in all its forms."""
    conds = list(dict.fromkeys(token[2] for token in facts.tokens if token[0] in _JUMPS))
    return cells(function.declaration.defined, conds, _MOST_CASES) or []


class _Body:
    """One configuration of the function. In doubt, a statement is taken not to complete."""

    def __init__(self, subject: Subject, facts: UnitFacts, case: Cond) -> None:
        self._subject, self._facts = subject, facts
        self._variant = parser.variant(facts.tokens, variants.select(facts.tokens, case), facts.edits, facts.cpp)

    def falls_off(self) -> bool:
        root = self._variant.parse()
        function = root.named_children[-1] if root.named_children and not root.has_error else None
        body = function.child_by_field_name("body") if function and function.type == "function_definition" else None
        if body is None:
            return False
        first, last = (self._variant.indices[row] for row in (first_row(body), last_row(body)))
        # Assembly may return, and so may a macro that we had to guess at.
        edited = (self._facts.tokens[index][0] for index in self._facts.edits if first < index < last)
        return not any("asm" in text or may_be_macro(text) for text in edited) and self._completes(body, is_last=True)

    def _completes(self, node: Node | None, is_last: bool) -> bool:
        if node is None or node.type in _PLAIN:
            return True
        kind, field = node.type, node.child_by_field_name
        if kind in ("compound_statement", "else_clause", "labeled_statement", "case_statement"):
            return self._sequence(node, is_last)
        if kind == "expression_statement":
            return not node.named_children or self._call_returns(node.named_children[0], is_last)
        if kind == "do_statement":
            return self._texts(field("condition")) == ["(", "0", ")"] and self._completes(field("body"), is_last)
        if not self._varies(field("condition")):
            return False
        if kind == "if_statement":
            return self._completes(field("consequence"), is_last) or self._completes(field("alternative"), is_last)
        if kind == "switch_statement":
            # Without a `default`, its cases may be all that an enum has.
            return "default" in self._texts(node) and self._completes(field("body"), is_last)
        return kind in ("while_statement", "for_statement")

    def _sequence(self, node: Node, is_last: bool) -> bool:
        """A label can be reached whatever stands before it."""
        parts = [each for each in node.named_children if each.type.endswith("statement") or each.type in _PLAIN]
        labels = [at for at, each in enumerate(parts) if each.type in ("labeled_statement", "case_statement")]
        tail = parts[labels[-1] if labels else 0 :]
        return all(self._completes(each, is_last and each is tail[-1]) for each in tail)

    def _texts(self, node: Node | None) -> list[str]:
        return self._variant.texts[first_row(node) : last_row(node) + 1] if node else []

    def _varies(self, condition: Node | None) -> bool:
        """It reads a variable or calls a function, and so is no constant."""
        facts, scope = self._facts, self._subject.scope
        names = {text for text in self._texts(condition) if text.isidentifier()}
        found = (each for name in names for each in scope.remembered("ordinary", name).found)
        is_local = any(("ordinary", name) in facts.locals for name in names)
        return is_local or any(each.declaration.kind in ("function", "global") for each in found)

    def _call_returns(self, node: Node, is_last: bool) -> bool:
        texts = self._texts(node)
        if not NEVER_RETURN.isdisjoint(texts) or "throw" in texts or (node.type == "identifier" and is_last):
            return False
        if node.type != "call_expression" or not is_last or (system.is_name(texts[0]) and texts[0] != "assert"):
            return True
        found = list(self._subject.scope.every("ordinary", texts[0]))
        words = " ".join(token[0] for each in found for token in each.facts.tokens).lower()
        # A compiler sees for itself that a function of the same file never returns.
        is_plain = all(each.declaration.excused is FALSE and each.defined is FALSE for each in found)
        return bool(found) and is_plain and "noreturn" not in words
