"""One unit as the data flow sees it: where each variable is mentioned, what steers it, and its code in each case."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary, proxy

from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow.cases import PartialConfiguration
from copro_bot.flow.code import Code
from copro_bot.flow.lowering import lower
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.macros import Definition
from copro_bot.syntax import keywords, parser

Role = Literal["assign", "address", "deref", "argument", "read", "nothing"]
_JUMPS = frozenset({"goto", "return", "break", "continue", "case", "default"})
_STEERING = _JUMPS | {"if", "else", "&&", "||", "0"}
_VARIANTS_KEPT = 48
_NULL_WORDS = frozenset("( ) * 0 NULL nullptr const struct".split())


@dataclass(eq=False, slots=True)
class Mention:
    index: int
    condition: Cond
    role: Role
    callee: str = ""  # Of the call that it, or its address, is an argument of; or whose result it is assigned.
    is_null: bool = False  # It is assigned a null pointer.


class Function:
    def __init__(self, facts: UnitFacts) -> None:
        self.facts, self.tokens = facts, facts.tokens
        self.conditions = [cond for cond, _ in Counter(token[2] for token in facts.tokens).most_common()]
        self._codes: dict[tuple[int, tuple[bool, ...]], Code | None] = {}
        self._mentions: dict[Declaration, list[Mention]] = {}

    def code(self, configuration: PartialConfiguration, anchor: int) -> Code | None:
        """Of the function that holds that token. What the configuration leaves open is left out, for speed."""
        if self.is_obscure:
            return None
        choices = tuple(configuration.holds(cond, preferred=False) for cond in self.conditions)
        key = (anchor if len(self.facts.functions) != 1 else -1, choices)
        if key not in self._codes:
            if len(self._codes) >= _VARIANTS_KEPT:
                self._codes.clear()
            on = {cond for cond, value in zip(self.conditions, choices, strict=True) if value}
            indices = [index for index, token in enumerate(self.tokens) if token[2] in on]
            variant = parser.variant(self.tokens, indices, self.facts.edits, self.facts.cpp)
            self._codes[key] = lower(variant, anchor, self.null_macros)
        return self._codes[key]

    def forget(self) -> None:
        self._codes.clear()

    @cached_property
    def references(self) -> dict[Declaration, list[tuple[Reference, Cond]]]:
        found: dict[Declaration, list[tuple[Reference, Cond]]] = {}
        for reference, bound, _ in self.facts.bindings:
            for each, when in bound:
                found.setdefault(each, []).append((reference, when))
        return found

    def mentions(self, variable: Declaration) -> list[Mention]:
        """Its initialiser is the first."""
        if variable not in self._mentions:
            found = [mention(*each) for each in self.references.get(variable, ())]
            if variable.defined is not FALSE:
                texts = [token[0] for token in self.tokens[variable.index : variable.index + 40]]
                start = texts.index("=") + 1 if "=" in texts else 0
                found.insert(0, Mention(variable.index, variable.defined, "assign", *_source(texts, start)))
            self._mentions[variable] = found
        return self._mentions[variable]

    def is_hidden(self, variable: Declaration) -> bool:
        """Whether text that was not parsed, such as inline assembly, may do something with it."""
        for reference, _ in self.references.get(variable, ()):
            start = reference.index
            while start in self.facts.edits and start - 1 in self.facts.edits:
                start -= 1
            head = self.tokens[start][0]
            if start in self.facts.edits and not any(
                word in head for word in ("typeof", "types_", "_assert", "Generic")
            ):
                return True
        return False

    @cached_property
    def is_obscure(self) -> bool:
        """Whether a macro that we lack was dropped from the start of a statement. It may be an `if` or a jump."""
        tokens, edits = self.tokens, self.facts.edits
        dropped = (index for index, spelling in edits.items() if not spelling and index and index - 1 not in edits)
        return any(
            may_be_macro(tokens[index][0]) and tokens[index][0][0] != "_" and tokens[index - 1][0] in ";{}"
            for index in dropped
        )

    def merged(self, marks: Iterable[tuple[int, Cond, object]]) -> list[Cond]:
        """The forms of a macro that do the same at one place count as one."""
        by_place: dict[tuple[int, object], Cond] = {}
        for index, cond, what in marks:
            key = (self.tokens[index][1], what)
            by_place[key] = by_place.get(key, FALSE) | cond
        return list(dict.fromkeys(by_place.values()))

    def steering(self, first: int, last: int) -> list[Cond]:
        """The conditions of the jumps between two tokens, and of the tests that options cut or decide."""
        return self.merged(mark for mark in self._steering if first <= mark[0] <= last)

    @cached_property
    def _steering(self) -> list[tuple[int, Cond, str]]:
        if len(self.conditions) == 1:
            return []
        tokens, partner = self.tokens, self.facts.brackets.partner
        found = []
        for index, (text, offset, cond, macros) in enumerate(tokens[:-2]):
            if text not in _STEERING or cond is tokens[0][2]:
                continue
            if text == "0":
                steers = any(each[:2] == ("1", offset) for each in (tokens[index - 1], tokens[index + 1]))
            elif text in ("if", "else"):
                after = partner.get(index + 1, index) + 1 if text == "if" else index + 1
                steers = not macros and (tokens[after][2] is not cond or after + 1 == len(tokens) or text == "else")
                steers |= not macros and tokens[after][0] == "{" and after not in partner
            else:
                steers = text in _JUMPS or (not macros and cond is not self._opening(index))
            if steers:
                found.append((index, cond, text))
        return found

    def _opening(self, index: int) -> Cond:
        """The condition of the statement that holds a token."""
        while index and self.tokens[index - 1][0] not in ";{}":
            index -= 1
        return self.tokens[index][2]

    @cached_property
    def null_macros(self) -> dict[int, str]:
        """The tokens that make a macro a null pointer, where in other configurations its name is something else."""
        names = {
            name
            for (name, _), forms in self.facts.expansion.asked.items()
            if forms and forms[0][0] is not TRUE and name != "NULL" and any(_is_null(form) for _, form in forms)
        }
        return {
            index: min(names & macros)
            for index, (text, _, _, macros) in enumerate(self.tokens if names else ())
            if text in ("0", "NULL", "nullptr") and not names.isdisjoint(macros)
        }

    def null_when(self, name: str) -> Cond:
        return any_of(self.tokens[index][2] for index, each in self.null_macros.items() if each == name)


_functions: WeakKeyDictionary[UnitFacts, Function] = WeakKeyDictionary()


def function_of(facts: UnitFacts) -> Function:
    if facts not in _functions:
        _functions[facts] = Function(proxy(facts))
    return _functions[facts]


def _is_null(form: object) -> bool:
    if not isinstance(form, Definition) or form.signature is not None or len(form.body) > 12:
        return False
    others = [text for text in form.body if text not in _NULL_WORDS]
    is_cast = "*" in form.body and len(others) == 1 and others[0].isidentifier()
    return (is_cast and "0" in form.body) or ((is_cast or not others) and "NULL" in form.body)


def mention(reference: Reference, cond: Cond) -> Mention:
    """Told by the tokens around it."""
    index = reference.index
    if reference.variant is None:
        return Mention(index, cond, "nothing")
    texts, first = reference.variant.texts, reference.row
    last = first
    while texts[first - 1] == "(" and texts[last + 1] == ")" and not _opens_arguments(texts, first - 1):
        first, last = first - 1, last + 1
    before, after = texts[first - 1], texts[last + 1]
    if (
        before == "sizeof"
        or (before == "(" and texts[first - 2] == "sizeof")
        or texts[first - 2 : first] == ["void", ")"]
    ):
        return Mention(index, cond, "nothing")
    if after in ("->", "[") or (before == "*" and _is_prefix(texts, first - 1)):
        return Mention(index, cond, "deref", callee_at(texts, first) if after == "->" else "")
    if before == "&" and _is_prefix(texts, first - 1):
        return Mention(index, cond, "address", callee_at(texts, first - 1))
    while texts[last + 1] == "." and last + 3 < len(texts):
        last += 2
    if texts[last + 1] == "=":
        return Mention(index, cond, "assign", *_source(texts, last + 2))
    callee = "delete" if "delete" in (before, texts[first - 3]) else callee_at(texts, first) if after in ",)" else ""
    return Mention(index, cond, "argument" if callee else "read", callee)


def _opens_arguments(texts: list[str], row: int) -> bool:
    return texts[row - 1].isidentifier() and texts[row - 1] not in ("return", "else", "case")


def _is_prefix(texts: list[str], row: int) -> bool:
    before = texts[row - 1]
    return before in keywords.STATEMENTS or not (before.isidentifier() or before[0].isdigit() or before == "]")


def callee_at(texts: list[str], row: int) -> str:
    """Of the call that has an argument which starts in that row, but for casts."""
    if texts[row - 1] not in "(,)":
        return ""
    depth = 0
    for earlier in range(row - 1, max(row - 120, 0), -1):
        text = texts[earlier]
        if text in ";{}":
            break
        depth += (text == ")") - (text == "(")
        if depth < 0:
            if _opens_arguments(texts, earlier):
                return "" if texts[earlier - 1] in keywords.C else texts[earlier - 1]
            depth = 0
    return ""


def _source(texts: list[str], row: int) -> tuple[str, bool]:
    """The callee whose result starts in that row, and whether it is a null pointer instead."""
    for at in range(row, min(row + 12, len(texts) - 1)):
        text, after = texts[at], texts[at + 1]
        if text in ("NULL", "nullptr", "0") and after in ";,)":
            return "", True
        if text == "new" or (after == "(" and text.isidentifier()):
            return text, False
        if text in ";," or not (text.isidentifier() or text in "(*)="):
            break
    return "", False
