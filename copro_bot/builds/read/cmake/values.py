"""CMake's strings and lists. In a list, `SOFT` stands for the `;` before an element that is not always there."""

from __future__ import annotations

import re
from collections.abc import Iterable

from copro_bot.builds.read.narrowing import widened
from copro_bot.builds.read.runaway import check_length
from copro_bot.builds.read.text import SOFT, UNKNOWN, Cases, Piece, Text, cases, under
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond

Items = list[Piece]  # The elements of a list.

MOST_TEXTS = 32
_MOST_PIECES = 20_000
_SEMICOLON = re.compile(r"(?<!\\);")
_FALSE = re.compile(r"|0|OFF|NO?|FALSE|IGNORE|(.*-)?NOTFOUND", re.IGNORECASE | re.DOTALL)


def either(where: Cond, then: str = "TRUE", otherwise: str = "FALSE") -> Text:
    return tuple((text, at) for text, at in ((then, where), (otherwise, ~where)) if text and at is not FALSE)


def is_false(text: str) -> bool:
    return _FALSE.fullmatch(text) is not None


def bounded(value: Text) -> Text:
    if len(value) > _MOST_PIECES:
        raise Unreadable("a variable grows too long")
    check_length(sum([len(text) for text, _ in value]))
    return value


def listed(items: Iterable[Piece]) -> Text:
    return joined([((text, at),) for text, at in items])


def joined(values: Iterable[Text]) -> Text:
    """The values as one list, without the empty ones."""
    pieces: list[Piece] = []
    for value in filter(None, values):
        where = value[0][1]
        if len(value) == 1 and pieces and pieces[-1][1] is where and (len(pieces) == 1 or pieces[-2][0] == SOFT):
            check_length(len(pieces[-1][0]))
            pieces[-1] = (f"{pieces[-1][0]};{value[0][0]}", where)
        else:
            pieces += [(SOFT, where if len(value) == 1 else TRUE), *value] if pieces else value
    return tuple(pieces)


def appended(old: Text, more: Text, where: Cond) -> Text:
    """The list with more elements where the condition holds."""
    more = under(more, where)
    if not more or all(at & where is FALSE for _, at in reversed(old)):
        return old + more
    text, at = old[-1]
    if len(more) == 1 and at is more[0][1] and (len(old) == 1 or old[-2][0] == SOFT):
        check_length(len(text))
        return (*old[:-1], (f"{text};{more[0][0]}", at))
    return bounded((*old, (SOFT, where), *more))


def replaced(old: Text, new: Text, where: Cond) -> Text:
    """`new` where the condition holds, and `old` elsewhere. What they share is kept once."""
    if where is TRUE or not old:
        return under(new, where)
    if new[: len(old)] == old:
        return old + under(new[len(old) :], where)
    if new[-len(old) :] == old:
        return under(new[: -len(old)], where) + old
    own, new = under(old, where), under(new, where)
    if own and new[: len(own)] == own:  # It was read, added to and written back. Splitting would double it each time.
        return old + new[len(own) :]
    kept = under(old, ~where)
    if len(new) == 1:
        for place, (text, at) in enumerate(kept):
            if text == new[0][0]:
                return (*kept[:place], (text, at | new[0][1]), *kept[place + 1 :])
    return kept + new


def texts(value: Text, here: Cond) -> Cases | None:
    """Each whole text that it has somewhere within `here`. None if there are too many."""
    if len(value) == 1 and value[0][1] in (TRUE, here) and value[0][0] != SOFT:
        return {value[0][0]: here}
    return cases(value, here, MOST_TEXTS, ";") if here is not FALSE else {"": FALSE}


def some_texts(value: Text, here: Cond) -> Cases:
    return texts(value, here) or {UNKNOWN: here}


def items(value: Text, here: Cond, separator: re.Pattern[str] = _SEMICOLON) -> Items:
    """The elements that are not empty. A separator ends an element even where it is not there itself."""
    found: Items = []
    started: Cases = {}
    for text, at in value:
        if text == SOFT:
            found += started.items()
            started = {}
        elif (where := at & here) is not FALSE:
            first, *rest = separator.split(text) if ";" in text or separator is not _SEMICOLON else (text,)
            if first:
                started = _continued(started, first, where, here) if started else {first: where}
            if len(rest) > _MOST_PIECES:
                raise Unreadable("a list grows too long")
            if rest:
                found += started.items()
                found += [(word, where) for word in rest[:-1] if word]
                started = {rest[-1]: where} if rest[-1] else {}
    return [*found, *started.items()]


def _continued(started: Cases, text: str, where: Cond, here: Cond) -> Cases:
    longer: Cases = {}
    fresh = where
    for before, at in started.items():
        both = at & where
        if both is not at:
            longer[before] = longer.get(before, FALSE) | (at if both is FALSE else at - where)
        if both is not FALSE:
            longer[before + text] = longer.get(before + text, FALSE) | both
            fresh -= at
    if fresh is not FALSE:
        longer[text] = longer.get(text, FALSE) | fresh
    return longer if len(longer) <= MOST_TEXTS else {UNKNOWN: here}


def distinct(folders: Items) -> Items:
    """Each once. To search a folder in a few more configurations than CMake does is harmless."""
    found: dict[str, Cond] = {}
    for folder, where in dict.fromkeys(folders):
        found[folder] = widened(found.get(folder, FALSE), where)
    return list(found.items())


def sections(words: Iterable[Piece], keywords: Iterable[str], here: Cond) -> dict[str, Items]:
    """The words after each keyword that is there. Those before the first are under ""."""
    found: dict[str, Items] = {"": []}
    known, current = set(keywords), {"": here}
    for word, where in words:
        if word in known:
            found.setdefault(word, [])
            current = {name: rest for name, at in current.items() if (rest := at - where) is not FALSE}
            current[word] = current.get(word, FALSE) | where
        else:
            for name, at in current.items():
                if (both := at & where) is not FALSE:
                    found[name].append((word, both))
    return found
