"""Which variables of a makefile a person sets, and to what.

A switch is a variable that the makefile tests, and that it either never sets, or starts off with a plain word. One
that it sets only under other tests is its own, unless a comment or the project's instructions name it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from copro_bot.builds.read.make.machine import BUILT_IN
from copro_bot.builds.read.make.text import first_word
from copro_bot.builds.read.make.usage import Usage
from copro_bot.builds.read.make.variables import Variable
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Switch, given
from copro_bot.logic.cond import any_of

_PAIRS = [("yes", "no"), ("1", "0"), ("y", "n"), ("true", "false"), ("on", "off"), ("enabled", "disabled")]
_OPPOSITE = {
    spell(one): spell(other)
    for pair in _PAIRS
    for one, other in (pair, pair[::-1])
    for spell in (str.capitalize, str.upper, str.lower)
}
_MAKES_OWN = re.compile(r"MAKE[A-Z_]*|MFLAGS|CURDIR|PWD|OS|HOME|PATH|DESTDIR|VPATH|(C|CPP|CXX|LD)FLAGS|LDLIBS|\d+")
_OF_A_SYSTEM = re.compile(r"(HAVE|NEEDS?)_")  # Where the makefile sets one, it describes a system and is no choice.
_ON_OR_OFF = re.compile(r"(NO|USE|WITH|WITHOUT|HAVE|ENABLE|DISABLE|NEEDS?)_")
_VALUE = re.compile(r"[\w.+-]*", re.ASCII)
_COMMENT = re.compile(r"^[ \t]*#.*(?:\n\w+(?=\s*[:?]?=))?", re.MULTILINE)  # With the variable that it explains.
_INSTRUCTIONS = r"(?i)(README|INSTALL|BUILD|COMPIL)[\w.-]*"


class Choice(NamedTuple):
    default: str
    values: tuple[str, ...]
    origin: str

    def switch(self, name: str) -> Switch:
        return Switch(name, self.default, tuple(f"{name}={value}" for value in self.values), self.origin)

    def variable(self, name: str) -> Variable:
        """As the command line leaves it."""
        values = first_word((value, given(f"{name}={value}")) for value in self.values)
        anywhere = any_of(at for _, at in values)
        return Variable.of([pair for pair in values if pair[0]], given=anywhere)._replace(defined=anywhere)


class Finder:
    def __init__(self, view: View, usage: Usage) -> None:
        self._view, self._usage = view, usage

    def choices(self, fixed: Mapping[str, str]) -> dict[str, Choice]:
        names = [*self._usage.tested, *sorted(self._usage.passed - self._usage.tested.keys())]
        found = {name: self.choice(name) for name in names if name not in fixed}
        return {name: choice for name, choice in found.items() if choice}

    def choice(self, name: str) -> Choice | None:
        usage = self._usage
        if name in BUILT_IN or _MAKES_OWN.fullmatch(name) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            return None
        assigned = list(usage.assigned.get(name, ()))
        set_to = [value for _, value, _ in assigned if name not in value]
        if not all(map(_VALUE.fullmatch, set_to)) or any(symbol in ("+=", "!=") for symbol, _, _ in assigned):
            return None
        has_default = not assigned or assigned[0][2] or assigned[0][0] == "?="
        is_steady = all(always or symbol == "?=" for symbol, _, always in assigned)
        if not (has_default and is_steady) and (_OF_A_SYSTEM.match(name) or not self._is_documented(name)):
            return None
        default = set_to[0] if has_default and set_to else ""
        values = self._values(name, set_to if has_default and set_to else ["", *set_to])
        values = [value for value in values if value != default or len(set(set_to) | {default}) > 1]
        return Choice(default, tuple(values), usage.origins.get(name, "")) if values else None

    def _values(self, name: str, defaults: list[str]) -> list[str]:
        """One for each way that the tests can go."""
        usage = self._usage
        tested = usage.tested.get(name)
        if tested is None:
            return [_OPPOSITE[defaults[0]]] if defaults[0] in _OPPOSITE else []
        values = [value for value in tested if value and _VALUE.fullmatch(value)]
        if values:
            others = (_OPPOSITE.get(each, "" if len(values) == 1 else None) for each in defaults if each in values)
            return list(dict.fromkeys([*values, *(each for each in others if each is not None)]))
        holds_text = name in usage.copied and not _ON_OR_OFF.match(name)  # A path, a name or flags: we know none.
        if "" not in tested or holds_text:
            return []
        off = "0" if name in usage.zero_is_off else ""
        is_off = {each in ("", off) for each in defaults}
        return ["1"] * (True in is_off) + [off] * (False in is_off)

    def _is_documented(self, name: str) -> bool:
        return any(name in _commented(text) for text in self._usage.texts.values()) or name in self._in_guides

    @cached_property
    def _in_guides(self) -> set[str]:
        guides = (self._view.text(path) for path in self._view.named(_INSTRUCTIONS) if "/" not in path)
        lines = (line for text in guides for line in text.split("\n") if "=" in line)
        return {name for line in lines for name in re.findall(r"\b(\w++)=", line)}


@lru_cache(maxsize=512)
def _commented(text: str) -> set[str]:
    return set(re.findall(r"\w+", "\n".join(_COMMENT.findall(text))))
