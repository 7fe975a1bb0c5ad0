"""Make's strings, which its functions build up in lists of pieces."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from copro_bot.builds.read.runaway import check_length
from copro_bot.builds.read.text import SOFT, UNKNOWN, Piece, first_of, split, under
from copro_bot.builds.read.text import cases as all_cases
from copro_bot.logic.cond import FALSE, TRUE, Cond

Text = list[Piece]
Part = tuple[str, Cond, bool]  # Text, where it is there, and whether it is yet to be expanded.
_BLANKS = re.compile(r"\s+")
_MOST_CASES = 48
_MOST_GLUED = 16  # A longer list of optional words is not part of one word.


def plain(string: str) -> Text:
    return [(string, TRUE)] if string else []


def within(text: Text, where: Cond) -> Text:
    return text if where is TRUE else list(under(text, where))


def words(text: Text) -> Text:
    """In order, and with repeats."""
    return [(word, text[0][1]) for word in text[0][0].split()] if len(text) == 1 else split(text, _BLANKS, UNKNOWN)


def first_word(pairs: Iterable[Piece]) -> Text:
    return list(first_of(list(pairs))[0].items())


def listed(pairs: Iterable[tuple[str, Cond]]) -> Text:
    """Words, with a space between each two."""
    runs: list[tuple[list[str], Cond]] = []
    length = 0
    for word, where in pairs:
        if word and where is not FALSE:
            check_length(length := length + len(word))
            if runs and runs[-1][1] is where:
                runs[-1][0].append(word)
            else:
                runs.append(([word], where))
    return [(SOFT + " ".join(run), where) for run, where in runs]


def glued(text: Text) -> Text:
    """Without the soft space at its start, for use in the middle of a word."""
    result: Text = []
    empty = TRUE
    for index, (piece, where) in enumerate(text):
        if empty is FALSE or index > _MOST_GLUED:
            return result + text[index:]
        bare = piece.lstrip(SOFT)
        forms = [(piece, where)] if bare == piece else [(bare, where & empty), (piece, where - empty)]
        result += [(form, at) for form, at in forms if form and at is not FALSE]
        empty -= where if bare else FALSE
    return result


def cases(text: Text, where: Cond = TRUE) -> dict[str, Cond]:
    """Each string that it may be. The caller must not change the result."""
    return _cases(tuple(text), where)


@lru_cache(maxsize=2048)  # A project's makefiles mostly include the same file, with the same tests.
def _cases(text: tuple[Piece, ...], where: Cond) -> dict[str, Cond]:
    found = all_cases(text, where, _MOST_CASES)
    return {UNKNOWN: where} if found is None else found


def stem(pattern: str, word: str) -> str | None:
    """What `%` stands for, if the word fits."""
    start, wild, end = pattern.partition("%")
    if not wild:
        return "" if word == pattern else None
    fits = word.startswith(start) and word[len(start) :].endswith(end)
    return word[len(start) : len(word) - len(end)] if fits else None


def interleaved(one: list[Part], other: list[Part]) -> tuple[Part, ...]:
    """Two values that hold in different places, sharing their common parts. Else each `X := $(X) y` would double X."""
    if not one or not other:
        return (*one, *other)
    result: list[Part] = []
    texts, done = [(piece, lazy) for piece, _, lazy in one], 0
    for piece, where, lazy in other:
        try:
            at = texts.index((piece, lazy), done)
        except ValueError:
            result.append((piece, where, lazy))
        else:
            result += [*one[done:at], (piece, where | one[at][1], lazy)]
            done = at + 1
    return (*result, *one[done:])


def spaced(text: Text) -> Text:
    first, where = text[0]
    return [(SOFT + first, where), *text[1:]] if len(text) == 1 or where is TRUE else [(SOFT, TRUE), *text]
