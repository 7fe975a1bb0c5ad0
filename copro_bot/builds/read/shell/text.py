"""The shell's strings. What we cannot know, such as a program's output, is one character from a private plane of
Unicode, so that it passes through `sed` and `eval` like any other.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import chain

from copro_bot.builds.read.text import Piece, Text, cases, one_of, plain, split
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond

UNKNOWN = re.compile("[\U000f0000-\U000ffffd]")
_FIRST_UNKNOWN, _MOST_UNKNOWNS = 0xF0000, 0xFFFD
_FEW_VALUES, _MOST_VALUES = 3, 24
_MOST_PIECES = 20_000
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


def values(text: Text, here: Cond, most: int = _MOST_VALUES) -> dict[str, Cond] | None:
    """Each value that it has `here`, with where; None if there are too many. The conditions may reach past `here`."""
    return cases(text, here, most, start=TRUE)


def words_of(text: Text, separators: re.Pattern[str] = _BLANKS) -> list[Piece]:
    return split(text, separators, chr(_FIRST_UNKNOWN + _MOST_UNKNOWNS))


def mapped(text: Text, here: Cond, change: Callable[[str], str]) -> Text:
    """A list is changed word by word where that comes to the same, or where it has too many values to tell."""
    found = values(text, here)
    if found and len(found) == 1:
        return plain(change(next(iter(found))))
    changed = {string: change(string) for string in found or ()}
    if found and all(old == new for old, new in changed.items()):
        return text
    if found and not _is_changed_by_word(changed, change):
        return one_of(merged((changed[string], where) for string, where in found.items()))
    pieces: list[Piece] = []
    before = FALSE if found else TRUE  # Where a word came before. In a long list that is not worth knowing.
    for word, where in words_of(text):
        if new := change(word).rstrip("\n"):
            pieces += [(" ", where & before), (new, where)]
            before |= where
    return tuple(piece for piece in pieces if piece[1] is not FALSE) + plain("\n" * text[-1][0].endswith("\n"))


def _is_changed_by_word(changed: dict[str, str], change: Callable[[str], str]) -> bool:
    if len(changed) <= _FEW_VALUES or all(len(old.split()) < 2 for old in changed):
        return False
    each = {word: change(word).split() for word in {word for old in changed for word in old.split()}}
    return all(new.split() == [part for word in old.split() for part in each[word]] for old, new in changed.items())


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
    return merged((UNKNOWN.sub(ANY, word), where) for word, where in words_of(text))
