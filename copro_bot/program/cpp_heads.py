"""Where C++ text may define a symbol, told without reading its headers. Definitions are often indented there."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.facts.cpp.symbols import Symbol

_LOOKED_BACK = 160
_STATEMENT_END = re.compile(r"[;{]|\n[ \t]*(?:#|//)[^\n]*|\*/")
_AFTER_TYPE = re.compile(r"(?:(\w+)[\s*&]+|[>,})][\s*&]*)(?:\w+(?:<[^;{}]*>)?\s*::\s*)*\Z")
_BEFORE_USE = frozenset("return else case delete new sizeof throw do define ifdef ifndef if".split())
_HAS_BODY = re.compile(r"\s*\([^;{]*(?:\{|\)\s*=\s*default)")
_DECLARATOR_ENDS = re.compile(r"\s*[=;,\[({)]|\s+[A-Z_]")


def may_define(text: str, symbol: Symbol, is_source: bool) -> bool:
    """In a header, only a function with its body counts."""
    if symbol.scope not in text:
        return False
    for match in re.finditer(rf"{re.escape(symbol.name)}\b", text):
        start, end = match.span()
        if f"x{text[start - 1 : start] or ' '}".isidentifier():
            continue
        is_variable = is_source and symbol.parameters < 0 and _DECLARATOR_ENDS.match(text, end)
        if (is_variable or _HAS_BODY.match(text, end)) and _follows_type(text[max(0, start - _LOOKED_BACK) : start]):
            return True
    return False


def _follows_type(before: str) -> bool:
    head = _STATEMENT_END.split(before)[-1]
    found = _AFTER_TYPE.search(head.removesuffix("(*"))
    is_declaration = head.split()[:1] == ["extern"] and '"' not in head
    is_argument = head.removesuffix("(*").count("(") > head.count(")")
    return bool(found and found[1] not in _BEFORE_USE and not is_declaration and not is_argument)


def plain_definitions(code: str, symbol: Symbol) -> Iterator[int]:
    """The offsets of functions whose head leaves no doubt of their class and their number of parameters."""
    if symbol.parameters < 0 or "namespace" in code:
        return
    qualified = re.escape(f"{symbol.scope}::{symbol.name}" if symbol.scope else symbol.name)
    for match in re.finditer(rf"{qualified}\s*\(([^;{{}}()<]*)\)\s*(?:const\s*)?\{{", code):
        count = 0 if match[1].strip() in ("", "void") else match[1].count(",") + 1
        if count == symbol.parameters and code[match.start() - 1] != ":":
            yield match.start()
