"""Every name that declares nothing refers to something. Its neighbours tell what is done with it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from copro_bot.facts.records import Reference
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.lexer import Token
from copro_bot.syntax import keywords
from copro_bot.syntax.parser import Variant

_STATEMENT_START = frozenset({";", "{", "}", ")", ":", "else", "do"})
_NULLS = (["NULL", ";"], ["nullptr", ";"])


def references(tokens: list[Token], variant: Variant, done: Collection[int]) -> Iterator[Reference]:
    """`done` are the tokens that are accounted for."""
    reserved = keywords.CPP if variant.cpp else keywords.C
    texts = [*variant.texts, ";", ";", ";"]  # So that the first token also follows a `;`.
    callees: list[str] = []
    unsure, closed = [FALSE], ""  # At each depth of brackets, when a macro that we lack has them as its arguments.
    for row, index in enumerate(variant.indices):
        name = texts[row]
        if name == "(":
            callees.append(texts[row - 1])
            unsure.append(unsure[-1] | _unevaluated(tokens, index, texts[row - 1], variant.indices[row - 1]))
        elif name == ")" and callees:
            closed = callees.pop()
            unsure.pop()
        if index in done or not name.isidentifier() or name in reserved or name != tokens[index][0]:
            continue
        before, after = texts[row - 1], texts[row + 1]
        if before == ")" and after == "=" and closed not in keywords.STATEMENTS:
            before = "*"  # As in `*(int *)pointer = 1`.
        if variant.cpp and before == "template":
            before = texts[row - 2]  # As in `object.template get<0>()`.
        found = Reference(name, "ordinary", index, tokens[index][2], "use", variant, row, "::" in (before, after))
        if before in (".", "->"):
            found.namespace = "field"
        elif before == "goto":
            found.namespace = "label"
        elif before in keywords.TAGS and before in reserved:
            found.namespace = "tag"
        if found.condition.implies(unsure[-1]) or _is_unclear(before, after, texts[row - 2], reserved):
            found.role = "loose"
        elif after == "(":
            found.role = "call"
        elif after == "=" and (before != "*" or found.namespace == "field"):
            stored = before in _STATEMENT_START and found.namespace == "ordinary"
            found.role = "clear" if texts[row + 2 : row + 4] in _NULLS else "store" if stored else "assign"
        elif before == "delete" or (before == "(" and after == ")" and "free" in texts[row - 2].lower()):
            found.role = "destruct"
        if found.role != "loose" and unsure[-1] is not FALSE:
            yield replace(found, condition=found.condition & unsure[-1], role="loose")
            found.condition -= unsure[-1]
        yield found


def _unevaluated(tokens: list[Token], bracket: int, callee: str, shown: int) -> Cond:
    """A macro such as `LOG` may stand for another callee in each configuration. The variant shows only one."""
    offset, covered, result = tokens[shown][1], FALSE, FALSE
    for index in range(bracket - 1, -1, -1):
        name, at, cond, expanded = tokens[index]
        if at != offset or not expanded or not name.isidentifier() or cond & covered is not FALSE:
            break
        covered |= cond
        result |= cond if _may_not_evaluate(name, expanded) else FALSE
    if covered is not tokens[shown][2] and tokens[bracket][2].implies(covered):
        return result
    return TRUE if _may_not_evaluate(callee, tokens[shown][3]) else FALSE


def _may_not_evaluate(callee: str, expanded: Collection[str]) -> bool:
    """A macro that we lack may drop, quote, paste or declare its arguments."""
    if callee == "assert":
        return callee not in expanded  # Where `<assert.h>` was seen, it is left only where it keeps its argument.
    return callee.startswith("__") or (may_be_macro(callee) and not system.is_name(callee))


def _is_unclear(before: str, after: str, earlier: str, reserved: frozenset[str]) -> bool:
    """A parameter's name inside a cast, an old-style designator, or the suffix of a string."""
    named_type = before in keywords.TYPES - {"const", "volatile"} or (before == "*" and earlier in keywords.TYPES)
    designator = after == ":" and before in "{,"
    return (
        named_type
        or designator
        or (before[-1] == '"' and reserved is keywords.CPP)
        or (before.isidentifier() and before not in reserved)
    )
