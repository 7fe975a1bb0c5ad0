"""A string of a build script in every configuration at once: its pieces in order, each with where it is there.

After `x=a; if C; then x="$x b"; fi` the pieces are `a` everywhere and ` b` where C holds. A list of n optional words
so takes n pieces, although it has 2^n values. To join strings is to join their pieces, and the work is in cutting one
into words, since a word may run across pieces.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

from copro_bot.builds.read.runaway import check_length
from copro_bot.builds.words import merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, choose

_T = TypeVar("_T")
Piece = tuple[str, Cond]
Text = tuple[Piece, ...]
Cases = dict[str, Cond]  # Whole strings, no two of which hold together.
SOFT = "\x1f"  # Parts two words of a list, but is not there at its start. Python counts it as white space.
UNKNOWN = "\ufffd"  # Any text at all. The shell and Meson also keep what the text stands for.
_MOST_BEGUN = 32


def plain(string: str) -> Text:
    return ((string, TRUE),) if string else ()


def under(pieces: Iterable[tuple[_T, Cond]], where: Cond) -> tuple[tuple[_T, Cond], ...]:
    if where is TRUE:
        return tuple(pieces)
    return tuple([(piece, both) for piece, at in pieces if (both := at & where) is not FALSE])


def present(pieces: Iterable[tuple[object, Cond]]) -> Cond:
    return any_of(dict.fromkeys([at for piece, at in pieces if piece != SOFT]))


def one_of(choices: Mapping[str, Cond]) -> Text:
    return tuple((string, at) for string, at in choices.items() if string and at is not FALSE)


def first_of(words: Sequence[Piece], here: Cond = TRUE) -> tuple[Cases, list[Piece]]:
    """The first word, and the others."""
    first: Cases = {}
    rest: list[Piece] = []
    for place, (word, where) in enumerate(words):
        if here is FALSE:
            return first, [*rest, *words[place:]]
        if (head := where & here) is not FALSE:
            first[word] = first.get(word, FALSE) | head
        if (later := where - here) is not FALSE:
            rest.append((word, later))
        here -= where
    return first, rest


def cases(text: Iterable[Piece], here: Cond, most: int, soft: str = " ", start: Cond | None = None) -> Cases | None:
    """Each string that it is somewhere `here`; None if there are over `most`. `soft` is how `SOFT` is written.

    The conditions lie within `start`, or else within `here`.
    """
    found = {"": start or here} if here is not FALSE else {}
    for where, run in groupby(text, itemgetter(1)):
        string = "".join([piece for piece, _ in run])
        check_length(len(string) + len(next(iter(found), "")))
        first, later = string.lstrip(SOFT).replace(SOFT, soft), string.replace(SOFT, soft)
        is_everywhere, earlier, found = here.implies(where), found, {}
        for before, at in earlier.items():
            longer = before + later if before else first
            for whole, part in [(longer, at)] if is_everywhere else [(before, at - where), (longer, at & where)]:
                if part is not FALSE and (start is None or is_everywhere or part & here is not FALSE):
                    found[whole] = found[whole] | part if whole in found else part
        if len(found) > most:
            return None
    return found


def split(text: Iterable[Piece], separators: re.Pattern[str], unknown: str) -> list[Piece]:
    """Its words in order, each with where it is there. `unknown` stands for a word that has too many forms."""
    runs = [("".join([string for string, _ in run]), where) for where, run in groupby(text, itemgetter(1))]
    cut = [(separators.split(string), where) for string, where in runs if string]
    goes_on = [FALSE] * len(cut)  # Where the next piece that is there continues the last word.
    for index in range(len(cut) - 1, 0, -1):
        parts, where = cut[index]
        goes_on[index - 1] = goes_on[index] | where if parts[0] else goes_on[index] - where
    words: list[Piece] = []
    begun: Cases = {}
    for ((first, *others), where), more in zip(cut, goes_on, strict=True):
        ends = [(first, where)]
        if begun and first:
            ends = [(start + first, at & where) for start, at in begun.items()]
            ends.append((first, where - any_of(begun.values())))
            begun = merged((start, at - where) for start, at in begun.items())
        if others:
            words += ends + [(word, where) for word in others[:-1]]
            ends = [(others[-1], where)]
        words += [(word, at - more) for word, at in ends if word]
        if more is not FALSE:
            begun = merged([*begun.items(), *((word, at & more) for word, at in ends)])
            if len(begun) > _MOST_BEGUN:
                begun = {unknown: any_of(begun.values())}
    return [(word, where) for word, where in words if word and where is not FALSE]


def overlaid(old: Text, over: Text, where: Cond) -> Text:
    """`over` where the condition holds, and `old` elsewhere. The pieces that both have stay one piece."""
    start, most = 0, min(len(old), len(over))
    while start < most and old[start] is over[start]:
        start += 1
    end = 0
    while end < most - start and old[-1 - end] is over[-1 - end]:
        end += 1
    tail, old, over = old[len(old) - end :], old[: len(old) - end], over[: len(over) - end]
    pieces, rest = list(old[:start]), ~where
    strings = [string for string, _ in old]
    for string, at in over[start:]:
        # Blanks are too common to tell which piece they once were.
        if string in (strings[start:] if string.strip() else strings[start : start + 1]):
            same = strings.index(string, start)
            pieces += [(kept, there & rest) for kept, there in old[start:same]]
            pieces.append(old[same] if old[same][1] is at else (string, choose(where, at, old[same][1])))
            start = same + 1
        else:
            pieces.append((string, at & where))
    pieces += [(kept, there & rest) for kept, there in old[start:]]
    return tuple([piece for piece in pieces if piece[1] is not FALSE]) + tail


def exclusive(choices: Iterable[tuple[_T, Cond]], otherwise: _T | None = None) -> dict[_T, Cond]:
    """Each where no earlier one holds, since only the solver would know that two arguments never go together."""
    found, left = {}, TRUE
    for choice, where in choices:
        found[choice] = left & where
        left -= where
    return found if otherwise is None else found | {otherwise: left}


def combined(choices: Iterable[Iterable[tuple[_T, Cond]]], here: Cond, most: int) -> list[tuple[list[_T], Cond]]:
    """Each way to pick one thing from each of the choices. Empty if there are over `most`."""
    found: list[tuple[list[_T], Cond]] = [([], here)]
    for each in map(list, choices):
        found = [([*old, it], both) for old, where in found for it, at in each if (both := where & at) is not FALSE]
        if len(found) > most:
            return []
    return found
