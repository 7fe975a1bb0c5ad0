"""The conditions of `if` and `while`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from copro_bot.builds.read.cmake import builtin, values
from copro_bot.builds.read.cmake.call import Call
from copro_bot.builds.read.cmake.regex import pattern_of, set_matches
from copro_bot.builds.read.cmake.state import BINARY, State, in_tree
from copro_bot.builds.read.cmake.values import is_false, some_texts
from copro_bot.builds.read.machines import example_of
from copro_bot.builds.read.narrowing import version_of, workable
from copro_bot.builds.read.text import SOFT, UNKNOWN, Cases, Text, plain, present, under
from copro_bot.builds.records import probe, unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_TRUE = re.compile(r"ON|Y(ES)?|TRUE|[-+]?(\d+\.?\d*|\.\d+)", re.IGNORECASE)
_ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "EQUAL": operator.eq,
    "LESS": operator.lt,
    "GREATER": operator.gt,
    "LESS_EQUAL": operator.le,
    "GREATER_EQUAL": operator.ge,
}
_BINARY = {"MATCHES", "IN_LIST", "IS_NEWER_THAN", "PATH_EQUAL"} | {
    kind + order for kind in ("", "STR", "VERSION_") for order in _ORDERS
}
_LONG_LIST = 12
_USUAL_FILES = ("/usr/include", "/dev/", "/proc/", "/etc/ssl/certs", UNKNOWN)
_UNARY = {"DEFINED", "EXISTS", "IS_DIRECTORY", "IS_ABSOLUTE", "IS_SYMLINK", "COMMAND", "POLICY", "TARGET", "TEST"}


class _Word(NamedTuple):
    value: Text
    quoted: bool
    keyword: str  # Its text, if that is the same everywhere and has no quotes.
    written: str


_Token = _Word | Cond


def condition(call: Call) -> Cond:
    """Within `call.here`."""
    words = []
    for argument, value in zip(call.arguments, call.values, strict=True):
        if argument.quoted:
            words.append(_Word(value, True, "", f'"{argument.text}"'))
        elif argument.text.isidentifier():
            words.append(_Word(value, False, argument.text, argument.text))
        elif len(found := some_texts(value, call.here)) > 1:
            words.append(_Word(value, False, "", argument.text))
        else:
            words += [_Word(plain(text), False, text, argument.text) for text in next(iter(found)).split(";") if text]
    return workable(_Test(call.state, call.here).reduce(list(words)), call.here)


def is_on(state: State, name: str, here: Cond) -> Cond:
    """As `if(name)` has it."""
    variable = state.get(name)
    if variable.defined is FALSE and name.isupper() and name.isidentifier() and name[0] != "_":
        known = name in state.scope.variables or builtin.is_cmakes_own(name) or name in state.assigned
        # No script sets it, so it is there for the user, or for something that was not followed.
        return FALSE if known else here & unknown(f"{name} is set", False)
    return truth(variable.value, here, name)


def truth(value: Text, here: Cond, name: str) -> Cond:
    found = values.texts(value, here) if sum(text == SOFT for text, _ in value) <= _LONG_LIST else None
    if found is None:  # Where a long list is empty is costly to work out, and scripts then only have less to do.
        usual = example_of(here)
        return here if any(at.evaluate(usual) for text, at in value if text != SOFT) else here & present(value)
    on = any_of(at for text, at in found.items() if text != UNKNOWN and not is_false(text))
    return on | (found[UNKNOWN] & unknown(f"{name} is true", True)) if UNKNOWN in found else on


class _Test:
    def __init__(self, state: State, here: Cond) -> None:
        self._state, self._here = state, here

    def reduce(self, tokens: list[_Token]) -> Cond:
        if len(tokens) > 1:
            used = set(map(_keyword, tokens))
            tokens = self._brackets(tokens) if "(" in used else tokens
            for keywords, before, apply in (
                (_UNARY, 0, self._unary),
                (_BINARY, 1, self._binary),
                ({"NOT"}, 0, self._not),
            ):
                tokens = tokens if used.isdisjoint(keywords) else self._pass(tokens, keywords, before, apply)
            # `AND` binds no tighter than `OR`. CMake joins neighbours in pairs until one is left.
            while tokens[1:] and len(shorter := self._pass(tokens, {"AND", "OR"}, 1, self._join)) < len(tokens):
                tokens = shorter
        if len(tokens) > 1:  # CMake stops here too, unless a variable is empty.
            return FALSE
        return self._truth(tokens[0]) if tokens else FALSE

    def _brackets(self, tokens: list[_Token]) -> list[_Token]:
        groups: list[list[_Token]] = [[]]
        for token in tokens:
            if _keyword(token) == "(":
                groups.append([])
            elif _keyword(token) == ")" and len(groups) > 1:
                inner = self.reduce(groups.pop())
                groups[-1].append(inner)
            else:
                groups[-1].append(token)
        return groups[0]

    @staticmethod
    def _pass(tokens: list[_Token], keywords: set[str], before: int, apply: Callable[..., Cond]) -> list[_Token]:
        """Replaces each keyword, with the token after it and `before` tokens in front of it."""
        done: list[_Token] = []
        place = 0
        while place < len(tokens):
            group = tokens[place : place + before + 2]
            if len(group) == before + 2 and _keyword(group[before]) in keywords:
                done.append(apply(*group))
                place += len(group)
            else:
                done.append(tokens[place])
                place += 1
        return done

    def _not(self, keyword: _Word, word: _Token) -> Cond:
        return self._here - self._truth(word)

    def _join(self, left: _Token, keyword: _Word, right: _Token) -> Cond:
        one = self._truth(left)
        if keyword.keyword == "AND":
            return FALSE if one is FALSE else workable(one & self._truth(right), self._here)
        return workable(one | self._truth(right), self._here)

    def _truth(self, token: _Token) -> Cond:
        if isinstance(token, Cond):
            return token
        found = FALSE
        for text, at in self._texts(token).items():
            if UNKNOWN in text:
                found |= at & unknown(f"{token.written} is true", True)
            elif _TRUE.fullmatch(text):
                found |= at if text[0].isalpha() or float(text) else FALSE
            elif not token.quoted and not is_false(text):
                found |= is_on(self._state, text, at)
        return found

    def _texts(self, token: _Token) -> Cases:
        return some_texts(values.either(token, "1", "0") if isinstance(token, Cond) else token.value, self._here)

    def _operand(self, token: _Token) -> Cases:
        """A word without quotes may be the name of a variable."""
        if isinstance(token, Cond) or token.quoted:
            return self._texts(token)
        value: Text = ()
        if token.keyword and (variable := self._state.get(token.keyword)).defined in (TRUE, FALSE, self._here):
            return some_texts(token.value if variable.defined is FALSE else variable.value, self._here)
        for text, at in self._texts(token).items():
            variable = self._state.get(text)
            value += under(variable.value + under(plain(text), ~variable.defined), at)
        return some_texts(value, self._here)

    def _unary(self, keyword: _Word, word: _Token) -> Cond:
        return any_of(at & self._has(keyword.keyword, text) for text, at in self._texts(word).items())

    def _has(self, keyword: str, text: str) -> Cond:
        state = self._state
        if keyword in ("EXISTS", "IS_DIRECTORY"):
            return self._exists(text, keyword == "IS_DIRECTORY")
        if UNKNOWN in text:
            return unknown(f"{keyword} {text.replace(UNKNOWN, '…')}", False)
        if keyword == "DEFINED":
            return (
                state.cache.get(text[6:-1], state.get("")).defined
                if text.startswith("CACHE{")
                else state.get(text).defined
            )
        if keyword == "TARGET":
            if text in state.targets and state.targets[text].exists is not FALSE:
                return state.targets[text].exists
            package = state.targets.get("{0}::{0}".format(text.partition("::")[0]))
            return package.exists if package else FALSE if state.build.whole else unknown(f"TARGET {text}", False)
        if keyword == "COMMAND":
            return TRUE if text.lower() in state.functions or text.lower().startswith(_USUAL_COMMANDS) else FALSE
        return TRUE if keyword == "POLICY" or (keyword == "IS_ABSOLUTE" and text.startswith("/")) else FALSE

    def _exists(self, text: str, folder: bool) -> Cond:
        path = self._state.absolute(text)
        if not text or path.startswith(BINARY):
            return TRUE if path in self._state.written else FALSE
        if (inner := in_tree(path)) is None:
            return probe(f"file {text.replace(UNKNOWN, '…')}", text.startswith(_USUAL_FILES))
        view = self._state.view
        is_there = view.is_folder(inner) or (not folder and view.exists(inner)) or self._state.is_in_submodule(inner)
        return TRUE if is_there else FALSE

    def _binary(self, left: _Token, word: _Word, right: _Token) -> Cond:
        keyword, ones = word.keyword, self._operand(left)
        test = " ".join(each.written if isinstance(each, _Word) else "(…)" for each in (left, word, right))
        if keyword == "IN_LIST":
            lists = (values.items(self._state.value(name), at) for name, at in self._texts(right).items())
            items = [item for each in lists for item in each]
            doubt = any_of(at for text, at in [*items, *ones.items()] if UNKNOWN in text)
            found = any_of(at & ones[text] for text, at in items if text in ones and UNKNOWN not in text)
            return found if doubt is FALSE else found | (doubt & unknown(test, "COMPILE_FEATURES" in test))
        others = self._texts(right) if keyword == "MATCHES" else self._operand(right)
        pairs = [(one, other, here & there) for one, here in ones.items() for other, there in others.items()]
        return any_of(at & self._compare(one, keyword, other, at, test) for one, other, at in pairs if at is not FALSE)

    def _compare(self, one: str, keyword: str, other: str, where: Cond, test: str) -> Cond:
        if UNKNOWN in one + other or keyword == "IS_NEWER_THAN":
            if keyword.startswith("VERSION"):  # A library on a usual machine is recent.
                return probe(test, keyword[8:] != "EQUAL" and ("GREATER" in keyword) == (UNKNOWN in one))
            return unknown(test, "GREATER" in keyword and UNKNOWN in one)
        if keyword == "MATCHES":
            pattern = pattern_of(other)
            if match := pattern and pattern.search(one):
                set_matches(self._state, match, where)
            return TRUE if match else FALSE
        if keyword.startswith(("STR", "PATH_")):
            return TRUE if _ORDERS[keyword.removeprefix("STR").removeprefix("PATH_")](one, other) else FALSE
        if keyword.startswith("VERSION_"):
            return TRUE if _ORDERS[keyword[8:]](version_of(one), version_of(other)) else FALSE
        try:
            return TRUE if _ORDERS[keyword](float(one), float(other)) else FALSE
        except ValueError:
            return FALSE


_USUAL_COMMANDS = ("cmake_", "target_", "add_compile_", "add_link_", "check_", "include_guard")


def _keyword(token: _Token) -> str:
    return "" if isinstance(token, Cond) else token.keyword
