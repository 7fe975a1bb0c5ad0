"""Qualified names, as a parse tree or a row of tokens spells them."""

from __future__ import annotations

from tree_sitter import Node

from copro_bot.syntax import keywords
from copro_bot.syntax.parser import first_row, last_row

UNKNOWN = "?"
HELD = "^"  # After a type's name, or in a shape: a holder of the standard library, whose `*`, `->` or `[]` gives one.
_HOLDERS = frozenset(f"std::{name}" for name in "unique_ptr shared_ptr optional vector array deque list span".split())
_WITH_ARGUMENTS = frozenset({"template_type", "template_function", "template_method"})


def name_of(node: Node | None, texts: list[str]) -> str:
    """`a::B<int>::c` gives `a::B::c`."""
    if node is None or node.is_missing:
        return UNKNOWN
    if node.type in _WITH_ARGUMENTS:
        return name_of(node.child_by_field_name("name"), texts)
    if node.type == "qualified_identifier":
        scope = node.child_by_field_name("scope")
        return f"{name_of(scope, texts) if scope else ''}::{name_of(node.child_by_field_name('name'), texts)}"
    if node.type == "dependent_type":
        return name_of(node.named_children[-1], texts)
    if node.type in ("nested_namespace_specifier", "destructor_name") or node.type.endswith("identifier"):
        return "".join(texts[first_row(node) : last_row(node) + 1])
    return UNKNOWN


def type_name_of(node: Node, texts: list[str]) -> str:
    """`std::vector<a::B *>` gives `a::B^*`: the marks say how to get from the whole to a `B`."""
    name = name_of(node, texts)
    template = node.child_by_field_name("name") if name in _HOLDERS else None
    arguments = template.child_by_field_name("arguments") if template else None
    held = next(iter(arguments.named_children), None) if arguments else None
    inner = held.child_by_field_name("type") if held else None
    if held is None or inner is None:
        return name
    marks = [text for text in texts[last_row(inner) + 1 : last_row(held) + 1] if text != "const"]
    element, _, shape = type_name_of(inner, texts).partition(HELD)
    is_nested = name_of(inner, texts) != element
    return f"{element}{HELD}{''.join(marks)}{HELD * is_nested}{shape}" if set(marks) <= {"*"} else name


def last_part(node: Node) -> Node:
    """The `c` of `a::B<int>::c<0>`."""
    while node.type == "qualified_identifier" or node.type in _WITH_ARGUMENTS:
        inner = node.child_by_field_name("name")
        if inner is None:
            break
        node = inner
    return node


def qualifier_before(texts: list[str], row: int) -> tuple[str, int]:
    """The `a::B::` before the name in that row, and the row where it starts."""
    qualifier = ""
    row -= row > 1 and texts[row - 1] == "template"
    while row > 0 and texts[row - 1] == "::":
        row -= 1
        name = _template_name(texts, row - 1) if row and texts[row - 1] in (">", ">>") else row - 1
        text = texts[name] if name >= 0 else ";"
        if text in (")", ">", ">>"):
            return f"{UNKNOWN}::{qualifier}", row
        if not text.isidentifier() or text in keywords.CPP:
            return f"::{qualifier}", row
        qualifier, row = f"{text}::{qualifier}", name
    is_member = qualifier and row > 0 and texts[row - 1] in (".", "->", "template")
    return f"{UNKNOWN}::{qualifier}" if is_member else qualifier, row


def _template_name(texts: list[str], closing: int) -> int:
    """The row before the `<` that the `>` closes; its own if there is none."""
    depth = 0
    for row in range(closing, 0, -1):
        if texts[row] in (";", "{", "}"):
            break
        depth += {">": 1, ">>": 2, "<": -1}.get(texts[row], 0)
        if not depth:
            return row - 1
    return closing
