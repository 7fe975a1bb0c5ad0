"""What the words of a compiler's command line mean."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from functools import lru_cache

from copro_bot.builds.records import Flags, define
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import FALSE, Cond

TOP = "/@top@"  # Stands for the absolute path of the tree.
_WITH_VALUE = re.compile(r"(-[DUI]|-include|-imacros|-isystem|-iquote|-idirafter)(.*)", re.DOTALL)
_MICROSOFTS = re.compile(r"^/(?=[DU](\w*$|\w+=)|I)")  # `/DNAME`, which CMake also takes for any compiler.
_AVR = re.compile(r"at(x?mega|tiny|90)(\w+)")
_MACRO = re.compile(r"([A-Za-z_]\w*)(?:=(.*))?", re.DOTALL)
_OPTION = re.compile(r"-W(?![lpa],)[^*]*|-std=[^*]+|-ansi|-pedantic(-errors)?|-w")


@lru_cache(maxsize=4096)
def located(folder: str, path: str) -> str | None:
    """The path from the top of the tree, which itself is ".". None if it lies outside, or is not known."""
    start = "" if path.startswith(TOP) else folder
    found = posixpath.normpath(posixpath.join(start, path.replace(TOP, ".", 1)))
    return None if ANY in found or found.startswith(("/", "../")) or found == ".." else found


def avr_macro(processor: str) -> str:
    """What avr-gcc defines for it: `__AVR_ATmega328P__` for `atmega328p`. Empty for another family."""
    match = _AVR.fullmatch(processor)
    return f"__AVR_AT{match[1]}{match[2].upper()}__" if match else ""


def flags_of(words: Words | Iterable[tuple[str, Cond]], folder: str) -> Flags:
    """The words are as the compiler gets them, without the shell's quotes, when it runs in `folder`."""
    flags = Flags()
    waiting: list[tuple[str, Cond]] = []  # Options whose value is the next word.
    for word, where in words.items() if isinstance(words, dict) else words:
        waiting = [] if word.startswith("-") else waiting
        for option, at in waiting:
            _add(flags, option, word, at & where, folder)
        waiting, taken = [(option, at - where) for option, at in waiting if not at.implies(where)], waiting
        for _, at in taken:
            where -= at
        if match := _WITH_VALUE.fullmatch(_MICROSOFTS.sub("-", word.removeprefix("-Wp,"))):
            if match[2]:
                _add(flags, match[1], match[2], where, folder)
            else:
                waiting.append((match[1], where))
        elif word.startswith("-mmcu=") and (macro := avr_macro(word.removeprefix("-mmcu="))):
            define(flags.macros, macro, "1", where)
        elif _OPTION.fullmatch(word):
            _note(flags.options, word, where)
    return flags


def _add(flags: Flags, option: str, value: str, where: Cond, folder: str) -> None:
    if option not in ("-D", "-U"):
        paths = flags.forced_includes if option in ("-include", "-imacros") else flags.include_dirs
        _note(paths, located(folder, value), where)
    elif where is not FALSE and (macro := _MACRO.fullmatch(value)):
        body = "1" if macro[2] is None else ANY if ANY in macro[2] or TOP in macro[2] else macro[2]
        define(flags.macros, macro[1], body if option == "-D" else None, where)


def _note(words: Words, word: str | None, where: Cond) -> None:
    if word and where is not FALSE:
        words[word] = words.get(word, FALSE) | where
