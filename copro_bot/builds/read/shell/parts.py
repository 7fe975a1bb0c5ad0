"""The parts of one shell word: plain text, parameters and command substitutions, each quoted or not."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from copro_bot.builds.read.shell.tokens import LITERAL, TEXT, closing
from copro_bot.errors import Unreadable


class Plain(NamedTuple):
    text: str
    quoted: bool


class Parameter(NamedTuple):
    name: str
    quoted: bool
    operator: str = ""  # As in `${name:-word}`; `?!` for a form that we do not follow.
    word: str = ""


class Substitution(NamedTuple):
    script: str
    quoted: bool


Part = Plain | Parameter | Substitution

_START = re.compile(r"""\\.|\$(?:[({]|[A-Za-z_]\w*|[\d@*#?$!-])|['"`]""", re.DOTALL)
_BRACED = re.compile(r"(\w+|[@*#?$!-])(?:(:?[-=+?]|##?|%%?)(.*))?", re.DOTALL)


@lru_cache(maxsize=8192)
def parts(word: str, within: str = "") -> tuple[Part, ...]:
    """`within` is the quote that the word stands in, if any."""
    if word.startswith(LITERAL):
        return (Plain(word[1:-1], True),)
    if word.startswith(TEXT):
        try:
            return parts(word[1:-1], TEXT) or (Plain("", True),)
        except Unreadable:  # A message that quotes `like this'.
            return (Plain(word[1:-1], True),)
    found: list[Part] = []
    position = 0
    while match := _START.search(word, position):
        if match.start() > position:
            found.append(Plain(word[position : match.start()], bool(within)))
        position = _read(word, match, within, found)
    if position < len(word):
        found.append(Plain(word[position:], bool(within)))
    return tuple(found)


def _read(word: str, match: re.Match[str], within: str, found: list[Part]) -> int:
    start, quoted = match[0], bool(within)
    if start[0] == "\\":
        escapes = not within or start[1] in "$`\\" or start[1] == within
        found += [] if start[1] == "\n" else [Plain(start[1] if escapes else start, True)]
    elif start in "'\"" and within:
        found += [] if start == within else [Plain(start, True)]
    elif start[0] == "$" and start[1] not in "({":
        found.append(Parameter(start[1:], quoted))
    else:
        end = closing(word, match.end(), start)
        found += _enclosed(start, word[match.end() : end - 1], within)
        return end
    return match.end()


def _enclosed(opener: str, inner: str, within: str) -> tuple[Part, ...]:
    quoted = bool(within)
    if opener == "'" or not inner:
        return (Plain(inner, True),)
    if opener == '"':
        return parts(inner, '"')
    if opener == "`":
        return (Substitution(re.sub(r'\\([$`\\"])' if within == '"' else r"\\([$`\\])", r"\1", inner), quoted),)
    if opener == "$(":
        is_arithmetic = inner.startswith("(") and closing(inner, 1, "(") == len(inner)
        return (Substitution(f'arithmetic "{inner}"' if is_arithmetic else inner, quoted),)
    match = _BRACED.fullmatch(inner)
    return (Parameter(match[1], quoted, match[2] or "", match[3] or "") if match else Parameter(inner, quoted, "?!"),)
