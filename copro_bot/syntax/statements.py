"""The whole lines that an `#if` has to enclose to take a piece of code out."""

from __future__ import annotations

import re
from collections.abc import Iterator

from tree_sitter import Node

from copro_bot.preprocessor.source import Source
from copro_bot.syntax.parser import parser_for

_LISTS = (
    "translation_unit",
    "compound_statement",
    "case_statement",
    "declaration_list",
    "field_declaration_list",
)
_FILE_SCOPES = ("translation_unit", "declaration_list")
_JUMPS = ("break_statement", "continue_statement", "return_statement", "goto_statement")
_SEMICOLON = re.compile(r"[ \t]*;")


class Statements:
    """The file is parsed with all its arms at once. Where that makes no sense, there is no answer."""

    def __init__(self, source: Source, cpp: bool) -> None:
        self._source = source
        # One byte for each character, so that the parser's offsets are the source's.
        self._root = parser_for(cpp).parse(source.code.encode("ascii", "replace")).root_node

    def mentions(self, name: str, offset: int) -> Iterator[int]:
        """The offsets of the name in the function that holds `offset`."""
        if function := self._function(offset):
            word = re.compile(rf"\b{re.escape(name)}\b")
            yield from (each.start() for each in word.finditer(self._source.code, *function.byte_range))

    def statement(self, offset: int) -> tuple[int, int] | None:
        """The first and last line of the smallest statement or declaration there that can go as a whole."""
        for node in self._around(offset):
            if _holds_without_it(node):
                return None
            if node.parent and node.parent.type in _LISTS:
                is_label = node.parent.type == "case_statement" and node == node.parent.child_by_field_name("value")
                whole = node.parent if is_label else node
                return None if _serves_others(whole) else self._lines(whole)
        return None

    def static_function(self, offset: int) -> tuple[int, int] | None:
        function = self._function(offset)
        return self._lines(function) if function and _is_static(function) else None

    def _function(self, offset: int) -> Node | None:
        return next((node for node in self._around(offset) if node.type == "function_definition"), None)

    def _around(self, offset: int) -> Iterator[Node]:
        node = self._root.descendant_for_byte_range(offset, offset + 1)
        while node:
            yield node
            node = node.parent

    def _lines(self, node: Node) -> tuple[int, int] | None:
        source, (start, end) = self._source, node.byte_range
        if semicolon := _SEMICOLON.match(source.code, end):
            end = semicolon.end()
        before = source.text[source.text.rfind("\n", 0, start) : start]
        line_end = source.text.find("\n", end)
        after = source.text[end:line_end]
        shares_a_line = before.strip() or source.code[end:line_end].strip()
        runs_on = after.count("/*") > after.count("*/") or after.endswith("\\")
        if node.has_error or shares_a_line or runs_on or source.arm_at(start) != source.arm_at(end - 1):
            return None
        return source.line(start), source.line(end - 1)


def _is_static(node: Node) -> bool:
    return any(child.text == b"static" for child in node.children)


def _holds_without_it(node: Node) -> bool:
    """`x || tls` and `!tls` can be true where there is no `tls`, so what they decide has to stay."""
    operator = node.child_by_field_name("operator")
    return operator is not None and operator.type in ("||", "!")


def _serves_others(node: Node) -> bool:
    """Whether it has work to do in the very configurations that an `#if` would take it from."""
    if node.type == "case_statement":
        last = node.prev_named_sibling
        while last and last.type in ("case_statement", "compound_statement") and last.named_children:
            last = last.named_children[-1]
        return last is not None and last.type not in _JUMPS  # The case above falls through.
    defines = node.type == "function_definition" or any(child.type == "init_declarator" for child in node.children)
    if defines and node.parent and node.parent.type in _FILE_SCOPES:
        return not _is_static(node)  # Its users need not be in the tree.
    return node.child_by_field_name("alternative") is not None
