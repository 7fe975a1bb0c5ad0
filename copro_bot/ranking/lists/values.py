"""A listed configuration, and the words for an option's value."""

from __future__ import annotations

import re
from dataclasses import dataclass

from copro_bot.results import Options

# Spreadsheets save a truth value in the language of their menus.
_ON = "true t yes y on enabled defined set x ✓ ✔ wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda"
_OFF = "false f no n off disabled undefined unset ✗ ✘ falsch faux falso onwaar falskt usann falsk epätosi fałsz"
_WORDS = {
    **dict.fromkeys([*_ON.split(), "pravda", "igaz", "doğru", "истина", "ja", "oui", "sí", "sim"], True),
    **dict.fromkeys([*_OFF.split(), "nepravda", "hamis", "yanliş", "ложь", "nein", "nee", "non", "não"], False),
}
_NUMBER = re.compile(r"([-+]?)(?:0[xX]([0-9a-fA-F]{1,32})|([0-9]{1,40})(?:[.,]0{1,2})?)[uUlL]{0,3}")
NAME = re.compile(r"[A-Za-z_$][A-Za-z0-9_$]*")
ANY = ("", "*")
MODULE = "m"
HINT = "write true, false, a whole number or *"


@dataclass(frozen=True)
class Listed:
    """A key of `options` is an option, or a test such as `VERSION>=3` that the configuration passes or fails."""

    options: Options
    name: str = ""
    index: int = 0  # Its row, from 1.
    whole: bool = False  # Written out by Kconfig: a symbol that it leaves out is off, whatever its default.


def number(word: str) -> int | None:
    match = _NUMBER.fullmatch(word)
    if not match:
        return None
    size = int(match[2], 16) if match[2] else int(match[3])
    return -size if match[1] == "-" else size


def value(word: str) -> bool | int | None:
    """None if it is no value."""
    return _WORDS.get(word.lower(), number(word))


def is_value(word: str) -> bool:
    return word in ANY or word == MODULE or value(word) is not None


def setting(name: str, word: str) -> dict[str, bool | int] | None:
    """What `name` set to `word` comes to. None if the word is no value."""
    if word in ANY:
        return {}
    if word == MODULE:
        return {name: False, f"{name}_MODULE": True}
    found = value(word)
    return None if found is None else {name: found}


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else f"{text[:40]}...")
