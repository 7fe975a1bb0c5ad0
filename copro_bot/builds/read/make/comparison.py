"""Where a test on text holds."""

from __future__ import annotations

import re
from collections.abc import Callable

from copro_bot.builds.read.make.text import Text, cases
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

Doubt = Callable[[bool], Cond]  # From a guess, to a condition that may go either way.
_PLAIN_WORDS = re.compile(r"[\w.-]*")


def filled(text: Text, doubt: Doubt) -> Cond:
    """Where it is not empty."""
    known = any_of(at for piece, at in text if piece.replace(UNKNOWN, "").strip())
    maybe = any_of(at for piece, at in text if UNKNOWN in piece) - known
    return known if maybe is FALSE else known | (maybe & doubt(True))


def equal(left: Text, right: Text, here: Cond, doubt: Doubt) -> Cond:
    if not left or not right:
        return ~filled(left or right, doubt)
    if len(right) == 1 and right[0][1] is TRUE and right[0][0].isalnum():  # The usual test.
        found = cases(left)
        if _PLAIN_WORDS.fullmatch("".join(found)):
            return found.get(right[0][0], FALSE)
    result = FALSE
    for one, at in cases(left, here).items():
        for other, there in cases(right, at).items():
            sides = [" ".join(side.split()) for side in (one, other)]
            if UNKNOWN not in one + other:
                result |= there if sides[0] == sides[1] else FALSE
            elif _may_equal(*sides) or _may_equal(*sides[::-1]):
                result |= there & doubt(False)
    return result


def _may_equal(vague: str, other: str) -> bool:
    start, end = vague.partition(UNKNOWN)[0], vague.rpartition(UNKNOWN)[2]
    return UNKNOWN in vague and (UNKNOWN in other or (other.startswith(start) and other.endswith(end)))
