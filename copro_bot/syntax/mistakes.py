"""Syntax errors that are certain. The grammar has gaps, so a failed parse alone is never reported as one."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model import system
from copro_bot.preprocessor.lexer import Token
from copro_bot.syntax import keywords
from copro_bot.syntax.brackets import Brackets
from copro_bot.syntax.jumps import stray_jump
from copro_bot.syntax.tokens import written
from copro_bot.syntax.units import Unit

_BINARY = frozenset("= == != || | / % ^ <= >= += -= *= /= |= &= ^= %= <<= >>= ? -> .".split())
_WANTS_OPERAND = _BINARY | {"+", "-", "!", "~", "<<", "&&"}
_CLOSERS = frozenset({")", ";", ",", "]", "}"})
BARE_STATIC = "`static` is left with nothing to declare"
_CONSTANT = re.compile(r"NULL|nullptr|\d\w*")
_TWO_CONSTANTS = re.compile(rf"[{{,]\s*(?:{_CONSTANT.pattern})\s+(?:{_CONSTANT.pattern})")
_HEADS = frozenset({"if", "while", "for", "switch"})


class Mistake(NamedTuple):
    row: int  # Where a compiler would complain.
    since: int  # The tokens from this row to that one prove it.
    message: str
    is_fatal: bool = True  # Otherwise the compiler only warns.


def first_mistake(texts: list[str], variables: Collection[str], cpp: bool) -> Mistake | None:
    """`variables` are names known to be no macros. Any other name could be one, and excuse what follows it."""
    opened: list[int] = []
    partner: dict[int, int] = {}
    for row, text in enumerate(texts):
        if row and not any(_may_be_macro_call(texts, opening) for opening in opened):
            found = _seam(texts, row, opened, partner, variables, cpp)
            if found:
                return found
        if text in "([{":
            opened.append(row)
        elif text in ")]}" and opened:
            partner[row] = opened.pop()
    if jump := stray_jump(texts):
        return Mistake(jump[1], jump[0], f"`{texts[jump[1]]}` is outside every loop")
    return None


def empty_enums(tokens: list[Token], brackets: Brackets) -> Iterator[tuple[int, Cond]]:
    """The `}` of each enum, and when it has no constant. C refuses that, and C++ does not."""
    for index in (index for index, token in enumerate(tokens) if token[0] == "enum"):
        opening = next((at for at in (index + 1, index + 2) if at in brackets.partner and tokens[at][0] == "{"), None)
        if opening is not None:
            closing = brackets.partner[opening]
            cond = tokens[closing][2] - any_of(dict.fromkeys(token[2] for token in tokens[opening + 1 : closing]))
            if cond is not FALSE:
                yield closing, cond


def bare_statics(tokens: list[Token]) -> Iterator[tuple[int, Cond]]:
    """Each `;` that comes right after a `static`, and when. A macro of many forms has too many variants to try."""
    for index in (index for index, token in enumerate(tokens) if token[0] == "static"):
        yield from ((later, cond) for later, cond in _next_after(tokens, index) if tokens[later][0] == ";")


def lost_commas(unit: Unit) -> Iterator[tuple[Token, Cond]]:
    """Each constant that follows another in a list. As written, since `NULL NULL` may expand to a call."""
    tokens = written(unit) if _TWO_CONSTANTS.search(unit.source.code, unit.start, unit.end) else []
    for index, token in enumerate(tokens):
        if _CONSTANT.fullmatch(token[0]) and tokens[index - 1][0] in "{,":
            for later, cond in _next_after(tokens, index):
                if _CONSTANT.fullmatch(tokens[later][0]) and not _is_in_parentheses(tokens, index):
                    yield tokens[later], cond


def _is_in_parentheses(tokens: list[Token], index: int) -> bool:
    return sum((each[0] == "(") - (each[0] == ")") for each in tokens[:index]) > 0


def _next_after(tokens: list[Token], index: int) -> Iterator[tuple[int, Cond]]:
    rest = tokens[index][2]
    for later in range(index + 1, len(tokens)):
        if (both := rest & tokens[later][2]) is not FALSE:
            yield later, both
        if (rest := rest - both) is FALSE:
            return


def _may_be_macro_call(texts: list[str], opening: int) -> bool:
    name = texts[opening - 1] if opening else ""
    return texts[opening] == "(" and name.isidentifier() and (name.isupper() or name.startswith("_"))


def _seam(
    texts: list[str], row: int, opened: list[int], partner: dict[int, int], variables: Collection[str], cpp: bool
) -> Mistake | None:
    before, text = texts[row - 1], texts[row]
    if cpp and ("operator" in texts[max(0, row - 2) : row] or "[" in texts[max(0, row - 2) : row] or before == "&&"):
        return None
    lacks_right = before in _WANTS_OPERAND and (text in _CLOSERS or text in _BINARY - {"."})
    lacks_left = before in ("(", ",", ";", "{") and (text in _BINARY - {"."} or (text == "&&" and before == "("))
    stray_comma = (before == "," and text in (")", ",", ";")) or (before in ("(", ";") and text == ",")
    if lacks_right or lacks_left or stray_comma:
        return Mistake(row, row - 1, f"`{text}` cannot follow `{before}`")
    if before == "static" and text == ";":
        return Mistake(row, row - 1, BARE_STATIC, is_fatal=cpp)
    head = partner.get(row - 1, 0) - 1 if before == ")" else -1
    if text in ("}", "else") and (before == "else" or (head >= 0 and texts[head] in _HEADS - {"while"})):
        return Mistake(row, head if head >= 0 else row - 1, f"a statement is missing before `{text}`")
    if text == "else" and (since := _lacks_if(texts, row, partner)) is not None:
        return Mistake(row, since, "`else` has no `if`")
    in_block = bool(opened) and texts[opened[-1]] == "{" and _is_block(texts, opened[-1])
    starts = text in keywords.STATEMENTS or (in_block and (text == "}" or text in variables or text in keywords.TYPES))
    if in_block and before not in ")]" and text.isidentifier() and system.is_name(text) and text.islower():
        starts = starts or texts[row + 1 : row + 2] == ["("]
    if starts and (since := _operand_end(texts, row - 1, partner, variables)) is not None:
        return Mistake(row, since, f"`;` is missing before `{text}`")
    return None


def _is_block(texts: list[str], opening: int) -> bool:
    before = texts[opening - 1]
    if before != ")":
        return before in ("else", "do", ";")
    depth = 0
    for row in range(opening - 1, 0, -1):
        depth += (texts[row] == ")") - (texts[row] == "(")
        if not depth:  # After anything but a name or a keyword, it is a compound literal.
            return texts[row - 1].isidentifier() and texts[row - 1] != "return"
    return False


def _operand_end(texts: list[str], row: int, partner: dict[int, int], variables: Collection[str]) -> int | None:
    text = texts[row]
    if text[0].isdigit() or text[-1] in "'\"" or (text in variables and texts[row - 1] in _BINARY | {"return"}):
        return row
    callee = partner.get(row, 0) - 1 if text == ")" else -1
    if callee < 1 or not texts[callee].isidentifier() or texts[callee] in keywords.C:
        return None
    # At the start of a statement, a call that we know nothing of may be a loop macro.
    known = system.is_name(texts[callee]) and texts[callee].islower()
    return callee if known or texts[callee] in variables or texts[callee - 1] in _BINARY | {"return"} else None


def _lacks_if(texts: list[str], row: int, partner: dict[int, int]) -> int | None:
    """Where the statement before an `else` starts, if it certainly holds no `if` that the `else` could belong to."""
    if texts[row - 1] == "{":
        return row - 1
    if texts[row - 1] not in ";}":
        return None
    place = partner.get(row - 1, row - 1) - 1
    waiting = 0
    while place >= 0:
        text = texts[place]
        if text in ";{}":
            if texts[place + 1] not in ("else", "while"):
                return place
        elif text == "if":
            waiting -= 1
            if waiting < 0:
                return None
        elif text == "else":
            waiting += 1
        elif text.isidentifier() and text not in keywords.C and _may_open_statement(texts, place, partner):
            return None
        place = partner.get(place, place) - 1
    return None


def _may_open_statement(texts: list[str], row: int, partner: dict[int, int]) -> bool:
    end = next((closing for closing, opening in partner.items() if opening == row + 1), row)
    return texts[row].isupper() or texts[end + 1] == "{" or (end > row and texts[end + 1].isidentifier())
