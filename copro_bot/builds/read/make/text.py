"""A string in every configuration at once: its pieces in order, each with where it is there.

`-DA $(if $(B),-DB)` is `[("-DA ", TRUE), ("-DB", b)]`. Joining strings is then joining lists, and the work is in
cutting one into words, since a word may run across pieces.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from copro_bot.builds.read.runaway import check_length
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, choose

Text = list[tuple[str, Cond]]
Part = tuple[str, Cond, bool]  # Text, where it is there, and whether it is yet to be expanded.
UNKNOWN = "\ufffd"  # Any text at all. A `*` would be taken for a wildcard.
SOFT = "\x1f"  # A space that is not there at the start of a value. Python counts it as white space.
_MOST_CASES = 48
_MOST_GLUED = 16  # A longer list of optional words is not part of one word.


def plain(string: str) -> Text:
    return [(string, TRUE)] if string else []


def within(text: Text, where: Cond) -> Text:
    return text if where is TRUE else [(piece, both) for piece, at in text if (both := at & where) is not FALSE]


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


def words(text: Text) -> Text:
    """In order, and with repeats."""
    if len(text) == 1:
        return [(word, text[0][1]) for word in text[0][0].split()]
    result: Text = []
    begun: dict[str, Cond] = {}  # Words that a later piece continues.
    for (piece, where), continued in zip(text, _continued(text), strict=True):
        parts = piece.split()
        if not parts:
            continue
        first = [(parts[0], where)]
        if begun and not piece[0].isspace():
            first = [(start + parts[0], at & where) for start, at in begun.items()]
            first.append((parts[0], where - any_of(begun.values())))
            begun = {start: rest for start, at in begun.items() if (rest := at - where) is not FALSE}
        if len(parts) > 1:
            result += first + [(word, where) for word in parts[1:-1]]
            first = [(parts[-1], where)]
        if continued is FALSE or piece[-1].isspace():
            result += first
            continue
        for word, at in first:
            result.append((word, at - continued))
            if (going := at & continued) is not FALSE:
                begun[word] = begun.get(word, FALSE) | going
        if len(begun) > _MOST_CASES:
            begun = {UNKNOWN: any_of(begun.values())}
    return [pair for pair in result if pair[1] is not FALSE]


def _continued(text: Text) -> list[Cond]:
    """For each piece, where the next one that is there starts without a space."""
    found, following = [], FALSE
    for piece, where in reversed(text):
        found.append(following)
        if piece and (following is not FALSE or not piece[0].isspace()):
            following = choose(where, FALSE if piece[0].isspace() else TRUE, following)
    return found[::-1]


def cases(text: Text, where: Cond = TRUE) -> dict[str, Cond]:
    """Each string that it may be. The caller must not change the result."""
    return _cases(tuple(text), where)


@lru_cache(maxsize=2048)  # A project's makefiles mostly include the same file, with the same tests.
def _cases(text: tuple[tuple[str, Cond], ...], where: Cond) -> dict[str, Cond]:
    found = {"": where} if where is not FALSE else {}
    for piece, at in text:
        grown: dict[str, Cond] = {}
        for start, there in found.items():
            for string, both in ((start + piece if start else piece.lstrip(SOFT), there & at), (start, there - at)):
                if both is not FALSE:
                    grown[string] = grown.get(string, FALSE) | both
        if len(grown) > _MOST_CASES:
            return {UNKNOWN: where}
        found = grown
    spaced: dict[str, Cond] = {}
    for string, at in found.items():
        key = string.replace(SOFT, " ")
        spaced[key] = spaced.get(key, FALSE) | at
    return spaced


def first_word(pairs: Iterable[tuple[str, Cond]]) -> Text:
    result: Text = []
    left = TRUE
    for word, where in pairs:
        if (first := where & left) is not FALSE:
            result.append((word, first))
        if (left := left - where) is FALSE:
            break
    return result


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
