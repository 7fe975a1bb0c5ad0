"""One variant through tree-sitter. Each token gets a line of its own, so a node's row is its place in the variant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from tree_sitter import Language, Node, Parser

from copro_bot.preprocessor.lexer import Token
from copro_bot.runtime.recent import Recent
from copro_bot.syntax.extensions import Edits

# By tokens. Most units of a changed file are the same at base and at head.
_trees: Recent[Node] = Recent(150_000)


@dataclass(eq=False)
class Variant:
    indices: list[int]  # For each row, the token of the unit.
    texts: list[str]  # For each row, what was parsed.
    cpp: bool

    def parse(self) -> Node:
        return parse(self.texts, self.cpp)


def variant(tokens: list[Token], indices: list[int], edits: Edits, cpp: bool) -> Variant:
    if edits:
        indices = [index for index in indices if edits.get(index) != ""]
    texts = [edits.get(index) or tokens[index][0] for index in indices]
    return Variant(indices, texts, cpp)


def parse(texts: list[str], cpp: bool) -> Node:
    source = "\n".join(['""' if text[-1] == '"' else "1" if text[0].isdigit() else text for text in texts])
    root = _trees.get((source, cpp))
    if root is None:
        # A label may end a block, but not in this grammar.
        root = parser_for(cpp).parse(source.replace(":\n}", ":;\n}").encode()).root_node
        _trees.put((source, cpp), root, len(texts) + 1)
    return root


def first_row(node: Node) -> int:
    return node.start_point[0]


def last_row(node: Node) -> int:
    return node.end_point[0]


def has_stray_else(root: Node, texts: list[str]) -> bool:
    """The grammar takes an `else` without an `if` for the name of a type."""
    rows = (row for row, text in enumerate(texts) if text == "else")
    return any((root.descendant_for_point_range((row, 0), (row, 1)) or root).type != "else" for row in rows)


def errors(node: Node) -> list[tuple[int, int]]:
    """The first and last row of each part that did not parse."""
    if node.is_error or node.is_missing:
        return [(first_row(node), last_row(node))]
    found = [span for child in node.children if child.has_error for span in errors(child)]
    return found or ([(first_row(node), last_row(node))] if node.has_error else [])


@cache
def parser_for(cpp: bool) -> Parser:
    if cpp:
        import tree_sitter_cpp

        return Parser(Language(tree_sitter_cpp.language()))
    import tree_sitter_c

    return Parser(Language(tree_sitter_c.language()))
