"""Keeps conditions small. Scripts ask hundreds of questions, and pour the answers into a few long lists."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import groupby
from operator import itemgetter

from copro_bot.builds.read.machines import is_answer, usually
from copro_bot.builds.read.shell.text import words_of
from copro_bot.builds.read.text import Piece, Text, plain
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, choose, variable
from copro_bot.model.rule import ARGUMENT

_MOST_ANSWERS = 5
_MOST_ARGUMENTS = 16
_SHORT_LIST = 12
_FILE = re.compile(r"\.(c|cc|cpp|l?o|l?a)\b")
_FLAG = re.compile(r"(?<!\S)-([DU]|W(?!l,))")
_known = {TRUE: 0, FALSE: 0}
_bits: dict[Atom, int] = {}
_kinds = [0, 0]  # The bits of all answers, and those of all arguments.


def answers_in(cond: Cond) -> int:
    """The probes and unfollowed tests that it rests on, as a set of bits."""
    return _atoms_in(cond) & _kinds[0]


def _atoms_in(cond: Cond) -> int:
    found = _known.get(cond)
    if found is None:
        if cond.atom not in _bits:
            bit = _bits[cond.atom] = 1 << len(_bits)
            _kinds[0] |= bit * is_answer(cond.atom)
            _kinds[1] |= bit * cond.atom.name.startswith(ARGUMENT)
        found = _known[cond] = _bits[cond.atom] | _atoms_in(cond.low) | _atoms_in(cond.high)
    return found


def _atoms_of(text: Text) -> int:
    found = 0
    for _, where in text:
        found |= _atoms_in(where)
    return found


def is_idle_list(text: Text) -> bool:
    """A list that many switches add to, with no file or compiler flag in it: a summary, or what a linker is given."""
    if len(text) <= _SHORT_LIST or (_atoms_of(text) & _kinds[1]).bit_count() <= _MOST_ARGUMENTS:
        return False
    return not any(_FILE.search(string) or _FLAG.search(string) for string, _ in text)


@lru_cache(maxsize=1 << 16)
def on_usual_machine(cond: Cond) -> Cond:
    if not answers_in(cond):
        return cond
    if is_answer(cond.atom):
        return on_usual_machine(cond.low)
    return choose(variable(cond.atom), on_usual_machine(cond.high), on_usual_machine(cond.low))


def kept_small(test: Cond, here: Cond) -> Cond:
    """What rests on many probes at once is taken as the usual machine has it."""
    if test.level < 0:
        return test
    old = answers_in(here)
    both = old | answers_in(test)
    return test if both == old or both.bit_count() <= _MOST_ANSWERS else on_usual_machine(test)


def any_kept_small(conditions: Iterable[Cond], here: Cond) -> Cond:
    """To join many arms that each have an answer of their own would take time exponential in their number."""
    result = FALSE
    for cond in conditions:
        if cond is not FALSE:
            result = kept_small(result | cond, here)
    return result


def text_kept_small(text: Text) -> Text:
    """The files of a list keep their own probes, since a file that is never built is never reviewed."""
    if (_atoms_of(text) & _kinds[0]).bit_count() <= _MOST_ANSWERS:
        return text
    pieces: list[Piece] = []
    for where, group in groupby(text, itemgetter(1)):
        run = list(group)
        at = kept_small(where, TRUE) if any(_FILE.search(string) for string, _ in run) else on_usual_machine(where)
        pieces += run if at is where else [(string, at) for string, _ in run if at is not FALSE]
    return tuple(pieces)


def possible_words(text: Text) -> Text:
    """Every word that it has in some build on the usual machine, as one constant."""

    @cache
    def is_possible(cond: Cond) -> bool:
        if cond.level < 0:
            return cond is TRUE
        if cond.atom.name.startswith(ARGUMENT):
            return is_possible(cond.low) or is_possible(cond.high)
        return is_possible(cond.high if usually(cond.atom) else cond.low)

    return plain(" ".join(dict.fromkeys(word for word, where in words_of(text) if is_possible(where))))
