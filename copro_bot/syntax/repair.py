"""Making sense of macros that the repository does not define: attributes, loop headers, calls that take types.

Near each error, names that look like such macros are dropped or respelled, and a change is kept if the parse gains.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, compress

from tree_sitter import Node

from copro_bot.preprocessor.lexer import Token
from copro_bot.syntax import keywords
from copro_bot.syntax.extensions import UNKNOWN_TYPE, Edits
from copro_bot.syntax.parser import Variant, errors, variant

_MACRO_LIKE = re.compile(r"_*[A-Z][A-Z0-9_]+[a-z]{0,4}[A-Z0-9_]*|__\w+|_[A-Z]\w*_|asmlinkage|noinline|far|near")
_BASE_TYPES = (keywords.TYPES - {"const", "volatile", "restrict", "_Atomic"}) | {"struct", "union", "enum"}
_GRAMMARS_TYPE = re.compile(r"bool|(s?size|ptrdiff|u?int(8|16|32|64|ptr))_t")  # tree-sitter takes them for keywords.
_OPERATORS = frozenset("= + - * / . -> return".split())
_REACH = 10
_TRIALS_PER_ERROR = 14
_TOKENS_TRIED = 150_000  # Trials stop once they have parsed so much.
_STATEMENT_START = frozenset({";", "{", "}", ")", ":", "else", "do"})


def repaired(tokens: list[Token], indices: list[int], edits: Edits, cpp: bool) -> tuple[Variant, Node]:
    """Adds what it learns to `edits`, for the unit's other variants."""
    current = variant(tokens, indices, edits, cpp)
    if stray := _before_types(current) | _made_types(current):
        edits.update(stray)
        current = variant(tokens, indices, edits, cpp)
    root = current.parse()
    if root.has_error and (sure := _evident(current)):
        edits.update(sure)
        current = variant(tokens, indices, edits, cpp)
        root = current.parse()
    budget, passed = _TOKENS_TRIED, -1
    while root.has_error and budget > 0:
        spans = errors(root)
        span = next((span for span in spans if current.indices and _index(current, span[0]) > passed), None)
        if span is None:
            break
        best = (_damage(spans), current, root, Edits())
        for count, trial in enumerate(_trials(current, *span)):
            other = variant(tokens, indices, edits | trial, cpp)
            tree = other.parse()
            budget -= len(indices) + 200
            damage = _damage(errors(tree))
            if damage < best[0]:
                best = (damage, other, tree, trial)
            if damage[0] < len(spans) or budget < 0 or count >= _TRIALS_PER_ERROR:
                break
        if not best[3]:
            passed = _index(current, span[0])
        _, current, root, kept = best
        edits.update(kept)
    return current, root


def _index(current: Variant, row: int) -> int:
    return current.indices[min(row, len(current.indices) - 1)]


def _damage(spans: list[tuple[int, int]]) -> tuple[int, int]:
    """A large error counts as several, since it may hide them."""
    size = sum(last - first for first, last in spans)
    return len(spans) + size // 40, size


def _closing(texts: list[str], row: int) -> int:
    """The `)` of the call whose name is in that row; the row itself if it is no call."""
    depth = 0
    for later in range(row + 1, len(texts)):
        depth += (texts[later] == "(") - (texts[later] == ")")
        if depth <= 0:
            return later if later > row + 1 else row
    return row


def _replace(current: Variant, row: int, end: int, spelling: str) -> Edits:
    return dict.fromkeys(current.indices[row : end + 1], "") | {current.indices[row]: spelling}


def _before_types(current: Variant) -> Edits:
    """A name before `int` is a macro. The grammar would take it for the type, and say nothing."""
    texts = current.texts
    typed: Iterator[int] = compress(range(len(texts)), map(_BASE_TYPES.__contains__, texts[1:]))
    if "typedef" not in texts:
        typed = chain(typed, compress(range(len(texts)), map(_GRAMMARS_TYPE.fullmatch, texts[1:2])))
    rows: Iterator[int] = (row - (row > 0 and texts[row] in ("const", "volatile")) for row in typed)
    # So is all before `B` in `A B (name)(`, or `B` would be a function that returns a function.
    first = texts.index("(") - 2 if "(" in texts else -1
    if first >= 0 and texts[first + 4 : first + 6] == [")", "("] and texts[first + 1].islower():
        rows = chain(
            rows, range(first + 1) if texts[first + 1] not in keywords.CPP and "{" not in texts[:first] else ()
        )
    # In `END BEGIN(name) {` one macro closes a function and another opens the next.
    if texts[2:6:2] == ["(", ")"] and texts[5:6] == ["{"] and all(map(str.isupper, texts[:2])) and texts[3].islower():
        rows = chain(rows, [0] * (texts[3] not in keywords.CPP))
    named = (row for row in rows if texts[row].isidentifier() and texts[row] not in keywords.CPP)
    return {current.indices[row]: "" for row in named if not texts[row].islower() or texts[row - 1] not in _OPERATORS}


def _made_types(current: Variant) -> Edits:
    """`LIST_OF(item) *list = NULL;` declares. The grammar would take it for a product, and say nothing."""
    texts, edits = current.texts, Edits()
    for row in compress(range(len(texts) - 6), map(str.isupper, texts)):
        if texts[row + 1] == "(" and texts[row - 1] in ";{}" and (end := _closing(texts, row)) > row:
            star, name, follower = [*texts[end + 1 : end + 4], "", "", ""][:3]
            if star == "*" and name.isidentifier() and follower in ("=", ";", ","):
                edits |= _replace(current, row, end, UNKNOWN_TYPE)
    return edits


def _evident(current: Variant) -> Edits:
    """Shapes that no valid code has, so that they need no trial."""
    texts, edits = current.texts, Edits()
    reserved = keywords.CPP if current.cpp else keywords.C
    edits |= _old_style(current, reserved) or _crowded_head(current, reserved)
    edits |= _after_prototype(current) | _unnamed_bit_fields(current)
    bodies: list[bool] = []
    for row, text in enumerate(texts[:-1]):
        before = texts[row - 1] if row else ";"
        if text == "{":
            bodies.append(before == ")" or (bool(bodies) and bodies[-1] and before != "="))
        elif text == "}" and bodies:
            bodies.pop()
            if not bodies:  # An `#if` may end one function and begin the next, so that both are in one unit.
                edits |= _crowded_head(current, reserved, row + 1)
        if not text.isidentifier() or text in reserved or current.indices[row] in edits:
            continue
        end = _closing(texts, row)
        follower = texts[end + 1] if end + 1 < len(texts) else ""
        if end > row and bodies and bodies[-1] and before in _STATEMENT_START and follower == "{":
            edits |= _replace(current, row, end, "while(__value)")
        elif end > row and _MACRO_LIKE.fullmatch(text) and _takes_type(texts[row + 2 : end + 1]) and follower != "{":
            is_type = follower == "*" or (follower.isidentifier() and follower not in reserved)
            if bodies or is_type:
                edits |= _replace(current, row, end, UNKNOWN_TYPE if is_type else "__value")
        elif end > row and not current.cpp and before in ("=", "return") and _takes_type(texts[row + 2 : end + 1]):
            edits |= _replace(current, row, end, "__value")
    return edits


def _crowded_head(current: Variant, reserved: frozenset[str], row: int = 0) -> Edits:
    """Before a function's parameters there is room for one type and one name."""
    texts, edits = current.texts, Edits()
    head: list[int] = []
    while _is_word(texts, row):
        end = _closing(texts, row)
        is_typed = any(texts[each] in _BASE_TYPES for each in head)
        is_macro = end > row and is_typed and _MACRO_LIKE.fullmatch(texts[row])
        if is_macro and texts[row + 2] == "*" and texts[end + 1 : end + 2] == ["("]:
            return edits | {current.indices[row]: ""}  # The calling convention of a pointer to a function.
        if is_macro and _is_word(texts, end + 1):
            edits |= _replace(current, row, end, "")
            row = end
        else:
            head.append(row)
        row += 1
    if texts[row : row + 1] != ["("] or not head or _MACRO_LIKE.fullmatch(texts[head[-1]]):
        return {}
    words = [texts[each] for each in head]
    names = [each for each in head[:-1] if texts[each] != "*" and texts[each] not in reserved]
    room = int(_BASE_TYPES.isdisjoint(words) or not keywords.TAGS.isdisjoint(words))
    macros = [each for each in names if not room or _MACRO_LIKE.fullmatch(texts[each])]
    return edits | {current.indices[each]: "" for each in macros[max(0, room - len(names) + len(macros)) :]}


def _after_prototype(current: Variant) -> Edits:
    """Between a prototype's parameters and its `;` there is room only for attributes."""
    texts = current.texts
    name = texts.index("(") - 1 if "(" in texts and texts[-1] == ";" and "{" not in texts else 0
    if name < 1 or not texts[name].isidentifier() or _MACRO_LIKE.fullmatch(texts[name]) or "=" in texts[:name]:
        return {}
    row = first = _closing(texts, name) + 1
    while row < len(texts) and _MACRO_LIKE.fullmatch(texts[row]):
        row = _closing(texts, row) + 1
    return dict.fromkeys(current.indices[first:row], "") if row == len(texts) - 1 else {}


def _unnamed_bit_fields(current: Variant) -> Edits:
    """The grammar wants a name before the `:`. Padding declares nothing, so the whole member can go."""
    texts, edits = current.texts, Edits()
    for row in range(2, len(texts) - 2):
        if texts[row] == ":" and texts[row + 1][0].isdigit() and texts[row + 2] == ";":
            start = next((each for each in range(row, 0, -1) if texts[each - 1] in (";", "{")), row)
            words = [text for text in texts[start:row] if text not in ("const", "volatile")]
            if all(map(str.isidentifier, words)) and (len(words) == 1 or texts[row - 1] in keywords.TYPES):
                edits |= _replace(current, start, row + 2, "")
    return edits


def _is_word(texts: list[str], row: int) -> bool:
    return row < len(texts) and (texts[row] == "*" or texts[row].isidentifier())


def _old_style(current: Variant, reserved: frozenset[str]) -> Edits:
    """The grammar has no implicit `int`, and no old-style function that returns a pointer."""
    texts = current.texts
    name = texts.index("(") - 1 if "(" in texts and texts[-1] == "}" and not current.cpp else -1
    end = _closing(texts, name) if name >= 0 else -1
    if end <= name or texts[name] in reserved or texts[name].isupper() or not texts[name].isidentifier():
        return {}
    if all(text in ("static", "extern") for text in texts[:name]):
        return {current.indices[name]: f"int {texts[name]}"}
    listed = set(texts[name + 3 : end : 2]) <= {","} and texts[end + 1].isidentifier()
    return {current.indices[row]: "" for row in range(name) if listed and texts[row] == "*"}


def _takes_type(texts: list[str]) -> bool:
    depth = 0
    for before, text in zip(["(", *texts], texts, strict=False):
        starts_type = before in "(," and (text in keywords.TYPES or text in keywords.TAGS)
        if not depth and (starts_type or (before == "*" and text in ",)")):
            return True
        depth += (text == "(") - (text == ")")
    return False


def _trials(current: Variant, first: int, last: int) -> Iterator[Edits]:
    texts = current.texts
    reserved = keywords.CPP if current.cpp else keywords.C
    near = {*range(first - _REACH, first + _REACH), *range(last - 2, last + 3)}
    near |= {row for row in range(max(0, first - 200), first) if _is_call(texts, row, first)}
    rows = [row for row in near if 0 <= row < len(texts) and texts[row].isidentifier() and texts[row] not in reserved]
    rows.sort(key=lambda row: (not _MACRO_LIKE.fullmatch(texts[row]), _gap(texts, row, first), row))
    for row in rows:
        end = _closing(texts, row)
        before, after = texts[row - 1] if row else ";", texts[end + 1] if end + 1 < len(texts) else ""
        macro_like = _MACRO_LIKE.fullmatch(texts[row])
        if end > row:
            if before in ("static", "extern") and after == ";":
                yield _replace(current, row, end, "int __function()")
            if not macro_like and before in _STATEMENT_START and (after.isidentifier() or after in "*(+-"):
                yield _replace(current, row, end, "while(__value)")
            if macro_like or _takes_type(texts[row + 2 : end + 1]):
                yield from (_replace(current, row, end, spelling) for spelling in ("", UNKNOWN_TYPE))
            if macro_like or before in _STATEMENT_START:
                yield from (_replace(current, row, end, spelling) for spelling in ("__value", "int __function()"))
        if macro_like:
            # An attribute that is in the way once is in the way everywhere.
            same = [other for other, text in enumerate(texts) if text == texts[row] and texts[other - 1] == before]
            yield {current.indices[other]: "" for other in (same if before in ("]", ")") else [row])}


def _is_call(texts: list[str], row: int, reaching: int) -> bool:
    return row + 1 < len(texts) and texts[row + 1] == "(" and _closing(texts, row) >= reaching - 1


def _gap(texts: list[str], row: int, error: int) -> int:
    return row - error if row > error else max(0, error - _closing(texts, row))
