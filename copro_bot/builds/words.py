"""The value of a build variable in every configuration at once: its words, each with where it is there.

What we cannot know is the word `*`, and a test on it is an opaque atom.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, Cond, any_of

Words = dict[str, Cond]
ANY = "*"
_MOST_WORDS = 20_000
_LONGEST_WORD = 4096


class Built(NamedTuple):
    condition: Cond
    exact: bool  # The file is built wherever the condition holds, and nowhere else.


def merged(pairs: Iterable[tuple[str, Cond]]) -> Words:
    words: Words = {}
    for word, where in pairs:
        if word and where is not FALSE:
            word = word if len(word) <= _LONGEST_WORD else ANY
            words[word] = words.get(word, FALSE) | where
    return words


def joined(left: Words, right: Words) -> Words:
    """Two parts of one word. Either may be empty in some configurations."""
    if "" in left and len(left) == 1:
        return right
    if "" in right and len(right) == 1:
        return left
    if len(left) * len(right) > _MOST_WORDS:
        raise Unreadable("a variable has too many words")
    ones, others = ([*side.items(), ("", ~any_of(side.values()))] for side in (left, right))
    return merged((one + other, here & there) for one, here in ones for other, there in others)
