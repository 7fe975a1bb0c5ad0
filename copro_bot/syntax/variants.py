"""A few configurations that together show every token of a unit, and every seam where `#if` cuts a statement."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond
from copro_bot.preprocessor.lexer import Token

Choice = dict[Atom, bool]  # An atom that is left out is false.


def covering(tokens: list[Token], within: Cond, wanted: Iterable[Cond]) -> Iterator[list[int]]:
    """Variants, as the indices of their tokens, until each `wanted` condition has held in one. All lie `within`."""
    conds = list(dict.fromkeys(token[2] for token in tokens))
    if len(conds) > limits.CONDITIONS_PER_UNIT:
        raise Unreadable(f"it has more than {limits.CONDITIONS_PER_UNIT:,} different conditions")
    pending = [both for cond in dict.fromkeys(wanted) if (both := cond & within) is not FALSE]
    if len(conds) == 1 and pending:
        yield list(range(len(tokens)))
        return
    for _ in range(limits.VARIANTS_PER_UNIT):
        if not pending:
            return
        choice: Choice = {}
        for cond in pending:
            _satisfy(cond, choice)
        on = {cond for cond in conds if _holds(cond, choice)}
        yield [index for index, token in enumerate(tokens) if token[2] in on]
        pending = [cond for cond in pending if not _holds(cond, choice)]
    if pending:
        raise Unreadable(f"it needs more than {limits.VARIANTS_PER_UNIT} variants")


def heads_without_body(tokens: list[Token]) -> list[Cond]:
    """Where a `)` is there but not the `{` after it. The function then shares a later body with another head."""
    pairs = ((left[2], right[2]) for left, right in pairwise(tokens) if right[0] == "{" and left[0] == ")")
    return [cond for head, body in pairs if head is not body and (cond := head - body) is not FALSE]


def select(tokens: list[Token], case: Cond) -> list[int]:
    """The tokens of one configuration in which `case` holds, with as much switched on as it allows."""
    conds = list(dict.fromkeys(token[2] for token in tokens))
    choice: Choice = {}
    for cond in (case, *conds):
        _satisfy(cond, choice)
    on = {cond for cond in conds if _holds(cond, choice)}
    return [index for index, token in enumerate(tokens) if token[2] in on]


def seams(tokens: list[Token]) -> Iterator[Cond]:
    """Whole statements can come and go without harm. Anything less is also tried absent, and with its neighbour."""
    runs = [(cond, list(run)) for cond, run in groupby(tokens, key=lambda token: token[2])]
    earlier, outer = ";", TRUE
    for (left, first), (right, second) in pairwise(runs):
        whole = earlier in ";{}" and first[-1][0] in ";}" and "else" not in (first[0][0], second[0][0])
        earlier = first[-1][0]
        if whole:
            continue
        if first[-1][1] != second[0][1]:  # Otherwise they are two forms of one macro.
            yield from (left - right, right - left, left & right, outer - left - right)
        outer = left


def _holds(cond: Cond, choice: Choice) -> bool:
    while cond.level >= 0:
        cond = cond.high if choice.get(cond.atom) else cond.low
    return cond is TRUE


def _satisfy(cond: Cond, choice: Choice, failed: set[Cond] | None = None) -> bool:
    """Extends the choice so that the condition holds, if it can."""
    if cond.level < 0:
        return cond is TRUE
    failed = set() if failed is None else failed
    if cond in failed:
        return False
    chosen = choice.get(cond.atom)
    for value in (cond.low is not TRUE, cond.low is TRUE) if chosen is None else (chosen,):
        if _satisfy(cond.high if value else cond.low, choice, failed):
            choice[cond.atom] = value
            return True
    failed.add(cond)
    return False
