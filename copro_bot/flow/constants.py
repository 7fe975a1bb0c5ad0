"""The values of the named constants that macro expansion leaves behind."""

from __future__ import annotations

import zlib
from typing import NamedTuple

from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow import library
from copro_bot.logic.expression import integer
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.lexer import Token

MADE_UP = 1 << 70  # From here on, a value has a sign and an identity, but no size.


class Constant(NamedTuple):
    value: int | None = None
    is_setting: bool = False  # Options decide it, in a way that we do not work out.


_VARIABLE, _SETTING = Constant(), Constant(is_setting=True)


class Constants:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._known: dict[str, Constant] = {}

    def of(self, name: str, facts: UnitFacts) -> Constant:
        if own := [each for each in facts.locals.get(("ordinary", name), ()) if each.kind == "enum"]:
            return _enumerator(facts.tokens, own[0].index) if len(own) == 1 else _SETTING
        if name not in self._known:
            self._known[name] = self._at_file_scope(name) if name.isidentifier() else _VARIABLE
        return self._known[name]

    def _at_file_scope(self, name: str) -> Constant:
        unit, lookup = self._scope.translation, self._scope.remembered("ordinary", name)
        if name in unit.defaults:
            return _SETTING
        if not lookup.found:
            is_option = unit.project.model.option(name) is not None
            return _SETTING if is_option else Constant(_made_up(name)) if may_be_macro(name) else _VARIABLE
        _, facts, first = lookup.found[0]
        if first.kind == "enum":
            return _enumerator(facts.tokens, first.index) if len(lookup.found) == 1 else _SETTING
        is_const = first.kind == "global" and any(token[0] == "const" for token in facts.tokens[: first.index])
        varies = len(lookup.found) > 1 or len({token[2] for token in facts.tokens}) > 1
        return _SETTING if is_const and varies and not first.shape else _VARIABLE


def _made_up(name: str) -> int:
    """A constant whose value we lack still equals itself, and nothing else."""
    return 0 if library.sounds_zero(name) else MADE_UP + zlib.crc32(name.encode())


def _enumerator(tokens: list[Token], index: int) -> Constant:
    """Counts back to the last constant that is given a value, as if all those between were there."""
    name, _, cond, _ = tokens[index]
    end = next((at for at in range(index, len(tokens)) if tokens[at][0] in ",}"), index)
    count = 0
    for at in range(end - 1, -1, -1):
        text = tokens[at][0]
        if text == ",":
            count, end = count + 1, at
        elif text == "{":
            break
        elif text == "=":
            number = "".join(token[0] for token in tokens[at + 1 : end] if token[0] not in "()")
            value = integer(number.lstrip("-")) if number else None
            if any(token[2] is not tokens[at][2] for token in tokens[at:end]):
                return _SETTING
            if value is not None:
                return Constant(count + (-value if number[0] == "-" else value))
            refers = any(token[0].isidentifier() for token in tokens[at:end])
            return _SETTING if refers and any(token[2] is not cond for token in tokens) else Constant(_made_up(name))
    return Constant(count)
