"""A string in every configuration at once: pieces of text, each with where it is there.

After `x=a; if C; then x="$x b"; fi` the pieces are `a` everywhere and ` b` where C holds. A list of n optional words
so takes n pieces, although it has 2^n values. What we cannot know, such as a program's output, is one character from
a private plane of Unicode, so that it passes through `sed` and `eval` like any other.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import chain, groupby
from operator import itemgetter

from copro_bot.builds.words import ANY, Words, merged
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, choose

Piece = tuple[str, Cond]
Text = tuple[Piece, ...]

UNKNOWN = re.compile("[\U000f0000-\U000ffffd]")
_FIRST_UNKNOWN, _MOST_UNKNOWNS = 0xF0000, 0xFFFD
_FEW_VALUES, _MOST_VALUES = 3, 24
_MOST_PIECES = 20_000
_LONGEST = 1_000_000
_BLANKS = re.compile(r"[ \t\n]+")


class Unknowns:
    """The character for each thing that is not known, and back."""

    def __init__(self) -> None:
        self._characters: dict[str, str] = {}
        self._labels: dict[str, str] = {}

    def text(self, label: str) -> Text:
        if label not in self._characters:
            character = self._characters[label] = chr(_FIRST_UNKNOWN + min(len(self._characters), _MOST_UNKNOWNS))
            self._labels[character] = self.spelled(label)
        return plain(self._characters[label])

    def spelled(self, string: str) -> str:
        """One short line for people to read."""
        return " ".join(UNKNOWN.sub(lambda match: self._labels.get(match[0], ANY), string).split())[:120]


def plain(string: str) -> Text:
    return ((string, TRUE),) if string else ()


def concatenated(texts: list[Text]) -> Text:
    if len(texts) == 1:
        return texts[0]
    pieces = tuple(chain.from_iterable(texts))
    if len(pieces) > _MOST_PIECES:
        raise Unreadable("a shell variable is too long")
    return pieces


def constant(text: Text) -> str | None:
    """Its value, if that is the same everywhere."""
    if len(text) == 1:
        return text[0][0] if text[0][1] is TRUE else None
    for _, where in text:
        if where is not TRUE:
            return None
    return "".join([string for string, _ in text])


def not_empty(text: Text) -> Cond:
    return any_of(where for _, where in text)


def values(text: Text, here: Cond, most: int = _MOST_VALUES) -> dict[str, Cond] | None:
    """Each value that it has `here`, with where; None if there are too many. The conditions may reach past `here`."""
    found = {"": TRUE}
    for where, run in groupby(text, itemgetter(1)):
        string = "".join([string for string, _ in run])
        if where is TRUE or here.implies(where):
            found = {start + string: at for start, at in found.items()}
        elif here & where is not FALSE:
            before, found = found, {}
            for start, at in before.items():
                for value, part in ((start, at - where), (start + string, at & where)):
                    if part & here is not FALSE:
                        found[value] = found[value] | part if value in found else part
            if len(found) > most:
                return None
    if len(next(iter(found), "")) > _LONGEST:
        raise Unreadable("a shell variable is too long")
    return found


def of_values(found: dict[str, Cond]) -> Text:
    return tuple((string, where) for string, where in found.items() if string and where is not FALSE)


def mapped(text: Text, here: Cond, change: Callable[[str], str]) -> Text:
    """A list is changed word by word where that comes to the same, or where it has too many values to tell."""
    found = values(text, here)
    if found and len(found) == 1:
        return plain(change(next(iter(found))))
    changed = {string: change(string) for string in found or ()}
    if found and all(old == new for old, new in changed.items()):
        return text
    if found and not _is_changed_by_word(changed, change):
        return of_values(merged((changed[string], where) for string, where in found.items()))
    pieces: list[Piece] = []
    before = FALSE if found else TRUE  # Where a word came before. In a long list that is not worth knowing.
    for word, where in split(text):
        if new := change(word).rstrip("\n"):
            pieces += [(" ", where & before), (new, where)]
            before |= where
    return tuple(piece for piece in pieces if piece[1] is not FALSE) + plain("\n" * text[-1][0].endswith("\n"))


def _is_changed_by_word(changed: dict[str, str], change: Callable[[str], str]) -> bool:
    if len(changed) <= _FEW_VALUES or all(len(old.split()) < 2 for old in changed):
        return False
    each = {word: change(word).split() for word in {word for old in changed for word in old.split()}}
    return all(new.split() == [part for word in old.split() for part in each[word]] for old, new in changed.items())


def overlaid(under: Text, over: Text, where: Cond) -> Text:
    """`over` where the condition holds, and `under` elsewhere. The pieces that both have stay one piece."""
    start, most = 0, min(len(under), len(over))
    while start < most and under[start] is over[start]:
        start += 1
    end = 0
    while end < most - start and under[-1 - end] is over[-1 - end]:
        end += 1
    tail, under, over = under[len(under) - end :], under[: len(under) - end], over[: len(over) - end]
    pieces, rest = list(under[:start]), ~where
    strings = [string for string, _ in under]
    for string, at in over[start:]:
        # Blanks are too common to tell which piece they once were.
        if string in (strings[start:] if string.strip() else strings[start : start + 1]):
            same = strings.index(string, start)
            pieces += [(old, there & rest) for old, there in under[start:same]]
            pieces.append(under[same] if under[same][1] is at else (string, choose(where, at, under[same][1])))
            start = same + 1
        else:
            pieces.append((string, at & where))
    pieces += [(old, there & rest) for old, there in under[start:]]
    return tuple([piece for piece in pieces if piece[1] is not FALSE]) + tail


def split(text: Text, separators: re.Pattern[str] = _BLANKS) -> list[Piece]:
    """Its words in order, each with where it is there."""
    text = tuple(("".join([string for string, _ in run]), where) for where, run in groupby(text, itemgetter(1)))
    cut = [separators.split(string) for string, _ in text]
    goes_on = [FALSE] * len(text)  # Where the next piece that is there continues the last word.
    for index in range(len(text) - 1, 0, -1):
        where = text[index][1]
        goes_on[index - 1] = goes_on[index] | where if cut[index][0] else goes_on[index] - where
    words: list[Piece] = []
    begun: dict[str, Cond] = {}
    for (_, where), (first, *others), more in zip(text, cut, goes_on, strict=True):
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
            if len(begun) > _MOST_VALUES:
                begun = {chr(_FIRST_UNKNOWN + _MOST_UNKNOWNS): any_of(begun.values())}
    return [(word, where) for word, where in words if word and where is not FALSE]


def without_last_newlines(text: Text) -> Text:
    end: list[Piece] = []
    later, index = FALSE, len(text)
    while index and later is not TRUE and len(end) < _MOST_VALUES * 2:
        index -= 1
        string, where = text[index]
        start = string.rstrip("\n")
        end += [(string[len(start) :], where & later), (start, where)]
        later |= where if start else FALSE
    return text[:index] + tuple(piece for piece in reversed(end) if piece[0] and piece[1] is not FALSE)


def as_words(text: Text) -> Words:
    return merged((UNKNOWN.sub(ANY, word), where) for word, where in split(text))
