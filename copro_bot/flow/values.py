"""What a path knows of the values it has tested or assigned. This is what keeps correlated branches together."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from copro_bot.flow.code import Expr
from copro_bot.flow.constants import MADE_UP, Constant
from copro_bot.logic.expression import ARITHMETIC, MIRRORED

_FAR = 1 << 80
_NO_HOLES: frozenset[int] = frozenset()


class Range(NamedTuple):
    low: int = -_FAR
    high: int = _FAR
    holes: frozenset[int] = _NO_HOLES

    def has(self, number: int) -> bool:
        return self.low <= number <= self.high and number not in self.holes

    @property
    def truth(self) -> bool | None:
        return False if self.low == self.high == 0 else None if self.has(0) else True

    @property
    def is_number(self) -> bool:
        return self.low == self.high and abs(self.low) < MADE_UP

    def join(self, other: Range) -> Range:
        low, high = min(self.low, other.low), max(self.high, other.high)
        holes = (n for n in (0, *self.holes, *other.holes) if low < n < high and not (self.has(n) or other.has(n)))
        return Range(low, high, frozenset(holes))

    def narrowed(self, symbol: str, number: int) -> Range | None:
        """The part that compares so with the number, if there is one."""
        if symbol == "==":
            return Range(number, number) if self.has(number) else None
        low, high, holes = self
        if symbol == "!=":
            holes = holes | {number}
        elif symbol[0] == "<":
            high = min(high, number - (symbol == "<"))
        else:
            low = max(low, number + (symbol == ">"))
        while low in holes:
            low += 1
        while high in holes:
            high -= 1
        return Range(low, high, frozenset(n for n in holes if low < n < high)) if low <= high else None


ANY, ZERO, ONE, NONZERO = Range(), Range(0, 0), Range(1, 1), Range(holes=frozenset({0}))
Known = dict[Expr, Range]  # Never changed once a state holds it.

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_EXACT = {symbol: ARITHMETIC[symbol] for symbol in ("+", "-", "*", "&", "|", "^", "<<", ">>")}


def is_comparison(expr: Expr) -> bool:
    return expr.kind == "operator" and (expr.text in _OPPOSITE or expr.text == "!")


def joined(first: Known, second: Known) -> Known:
    both = ((expr, mine, second[expr]) for expr, mine in first.items() if expr in second)
    return {expr: mine if mine == theirs else mine.join(theirs) for expr, mine, theirs in both}


def without(known: Known, place: Expr) -> Known:
    """What still holds once that place is written."""
    return {expr: value for expr, value in known.items() if place not in expr.inner}


class Values:
    def __init__(self, constant: Callable[[str], Constant]) -> None:
        self._constant = constant

    def of(self, expr: Expr, known: Known) -> Range:
        kind = expr.kind
        if kind == "number":
            return Range(expr.number, expr.number)
        if expr in known:
            return known[expr]
        if kind == "name":
            number = self._constant(expr.text).value
            return ANY if number is None else Range(number, number)
        if kind != "operator":
            return NONZERO if kind == "address" else ANY
        if is_comparison(expr):
            can_hold, can_fail = (self.assuming(expr, outcome, known) is not None for outcome in (True, False))
            return Range(0 if can_fail else 1, 1 if can_hold else 0)
        symbol, left = expr.text, self.of(expr.parts[0], known)
        if len(expr.parts) == 1:
            number = {"-": -left.low, "~": ~left.low}.get(symbol, left.low)
            return Range(number, number) if left.low == left.high else ANY
        right = self.of(expr.parts[1], known)
        if left.is_number and right.is_number and symbol in _EXACT:
            number = _EXACT[symbol](left.low, right.low)
            return Range(number, number) if abs(number) < MADE_UP else ANY
        if (symbol in "&*" and ZERO in (left, right)) or (symbol in ("<<", ">>") and left == ZERO):
            return ZERO
        return NONZERO if symbol == "|" and (left.truth or right.truth) else ANY

    def assuming(self, test: Expr, outcome: bool, known: Known) -> Known | None:
        """None if the test cannot come out so."""
        if not is_comparison(test):
            return self._bounded(test, "!=" if outcome else "==", 0, known)
        if test.text == "!":
            return self.assuming(test.parts[0], not outcome, known)
        symbol = test.text if outcome else _OPPOSITE[test.text]
        for (first, second), order in ((test.parts, symbol), (test.parts[::-1], MIRRORED[symbol])):
            bound = self.of(second, known)
            if bound.is_number or (bound.low == bound.high and order in ("==", "!=")):
                return self._bounded(first, order, bound.low, known)
        if test in known and known[test].truth is (not outcome):
            return None
        return {**known, test: ONE if outcome else ZERO} if test.leaves else known

    def _bounded(self, expr: Expr, symbol: str, number: int, known: Known) -> Known | None:
        if is_comparison(expr) and symbol in ("==", "!=") and not number:
            return self.assuming(expr, symbol == "!=", known)
        before = self.of(expr, known)
        if number and symbol not in ("==", "!=") and before.low == before.high and not before.is_number:
            return known
        after = before.narrowed(symbol, number)
        if after is None:
            return None
        return known if after == before or not expr.leaves else {**known, expr: after}
