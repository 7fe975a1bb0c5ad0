"""Generator expressions, such as `$<$<BOOL:${WITH_TLS}>:tls.c>`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.conditions import truth
from copro_bot.builds.read.cmake.state import State
from copro_bot.builds.read.cmake.values import either, some_texts
from copro_bot.builds.read.text import UNKNOWN, Piece, Text, plain, under
from copro_bot.builds.records import unknown
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, all_of, any_of, choose, variable

OBJECTS = "objects of "  # Before a target's name, in a list of sources.
LINK_ONLY = "only link "  # Before a library's name, whose flags do not come with it.
HANDED_ON = "handed on "  # Before a property and a target. It is looked up once all the scripts have run.
IN_CPP = Atom("the file is C++", "opaque")  # Decided for each file, once its flags are put together.
_MARKS = re.compile(r"(\$<|[>:,])")
_AS_IS = ("BUILD_INTERFACE", "BUILD_LOCAL_INTERFACE", "TARGET_NAME", "GENEX_EVAL", "REMOVE_DUPLICATES", "HOST_LINK")
_CHARACTERS = {"ANGLE-R": ">", "COMMA": ",", "SEMICOLON": ";", "QUOTE": '"', "INSTALL_INTERFACE": ""}
_VARIABLES = {
    "CONFIG": "CMAKE_BUILD_TYPE",
    "CONFIGURATION": "CMAKE_BUILD_TYPE",
    "PLATFORM_ID": "CMAKE_SYSTEM_NAME",
    **{
        f"{language}_COMPILER_{part}": f"CMAKE_C_COMPILER_{part}"
        for language in ("C", "CXX")
        for part in ("ID", "VERSION")
    },
}


def evaluate(state: State, value: Text, here: Cond) -> Text:
    if not any("$<" in text for text, _ in value):
        return value
    tokens = ((token, at) for text, at in under(value, here) for token in _MARKS.split(text) if token)
    return _Expressions(state, tokens).until((), here)[0]


class _Expressions:
    def __init__(self, state: State, tokens: Iterator[Piece]) -> None:
        self._state, self._tokens = state, tokens

    def until(self, ends: tuple[str, ...], here: Cond) -> tuple[Text, str]:
        pieces: list[Piece] = []
        for text, where in self._tokens:
            if text in ends:
                return tuple(pieces), text
            pieces += self._expression(where & here) if text == "$<" else [(text, where)]
        return tuple(pieces), ">"

    def _expression(self, here: Cond) -> Text:
        head, end = self.until((":", ">"), here)
        arguments = []
        while end != ">":
            argument, end = self.until((",", ">"), here)
            arguments.append(argument)
        names = some_texts(head, here) if here is not FALSE else {}
        return tuple(piece for name, at in names.items() for piece in under(self._apply(name, arguments, at), at))

    def _apply(self, name: str, arguments: list[Text], here: Cond) -> Text:
        whole = tuple(piece for each in arguments for piece in ((",", TRUE), *each))[1:]
        if name == "0" or name in _CHARACTERS:
            return plain(_CHARACTERS.get(name, ""))
        if name == "1" or name in _AS_IS:
            return whole
        if UNKNOWN in name:
            return under(whole, unknown("a generator expression holds", False))
        if name in _VARIABLES and not arguments:
            return self._state.value(_VARIABLES[name])
        if not arguments:
            return plain(UNKNOWN)
        if name in ("TARGET_OBJECTS", "LINK_ONLY"):
            mark = OBJECTS if name == "TARGET_OBJECTS" else LINK_ONLY
            return values.listed((mark + item, at) for item, at in values.items(whole, here))
        if name == "IF" and len(arguments) == 3:
            test = truth(arguments[0], here, "a generator expression")
            return under(arguments[1], test) + under(arguments[2], ~test)
        if name == "TARGET_PROPERTY" and len(arguments) == 2:
            return self._property(arguments[0], arguments[1], here)
        holds = self._test(name, arguments, here)
        return plain(UNKNOWN) if holds is None else either(holds, "1", "0")

    def _property(self, owner: Text, name: Text, here: Cond) -> Text:
        found: Text = ()
        for each, where in some_texts(owner, here).items():
            target = self._state.targets.get(each)
            for key, at in some_texts(name, where).items():
                if key.startswith("INTERFACE_") and key.endswith(("_DEFINITIONS", "_DIRECTORIES", "_OPTIONS")):
                    found += ((f"{HANDED_ON}{key.removeprefix('INTERFACE_')} {each}", at),)
                else:
                    found += under(target.properties.get(key, ()) if target else plain(UNKNOWN), at)
        return found

    def _test(self, name: str, arguments: list[Text], here: Cond) -> Cond | None:
        state = self._state
        if name in ("BOOL", "NOT", "AND", "OR"):
            truths = [truth(each, here, "a generator expression") for each in arguments]
            return ~truths[0] if name == "NOT" else all_of(truths) if name == "AND" else any_of(truths)
        if name.endswith("_LANGUAGE") or name.endswith("_LANG_AND_ID"):
            in_c, in_cpp = (self._among(plain(language), arguments, here) for language in ("C", "CXX"))
            compiled = choose(variable(IN_CPP), in_cpp, in_c) if name.startswith("COMPILE") else in_c | in_cpp
            compiler = state.value("CMAKE_C_COMPILER_ID")
            return compiled & self._among(compiler, arguments[1:], here) if name.endswith("ID") else compiled
        if name in _VARIABLES:
            return self._among(state.value(_VARIABLES[name]), arguments, here, str.upper)
        if name == "TARGET_EXISTS":
            targets = some_texts(arguments[0], here).items()
            return any_of(at & state.targets[each].exists for each, at in targets if each in state.targets)
        is_known = len(arguments) == 2 and not any(UNKNOWN in text for each in arguments for text, _ in each)
        return self._among(arguments[0], arguments[1:], here) if is_known and name in ("STREQUAL", "EQUAL") else None

    @staticmethod
    def _among(value: Text, choices: list[Text], here: Cond, fold: Callable[[str], str] = str) -> Cond:
        ones = some_texts(value, here).items()
        others = [pair for choice in choices for pair in some_texts(choice, here).items()]
        return any_of(a & b for one, a in ones for other, b in others if fold(one) == fold(other))
