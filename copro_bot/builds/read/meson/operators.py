"""Meson's operators."""

from __future__ import annotations

import operator
import posixpath
import re
from collections.abc import Callable
from typing import Any

from copro_bot.builds.read.meson import values
from copro_bot.builds.read.meson.values import DISABLER, GAP, MOST_CASES, Array, Flag, Table, Value, just, not_known
from copro_bot.builds.read.text import combined, present, under
from copro_bot.builds.records import probe, unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

OF_PACKAGE = "package "  # Starts what is said of a text that a package gives.
ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv, "%": operator.mod}
_LARGEST_NUMBER = 1 << 64


def for_each(parts: list[Value], here: Cond, compute: Callable[..., Value]) -> Value:
    """`compute` takes one thing from each of the parts."""
    found = combined(parts, here, MOST_CASES)
    if len(found) == 1 and found[0][1] is here:
        return compute(*found[0][0])
    results = tuple(pair for things, where in found for pair in under(compute(*things), where))
    return values.gathered(results) or not_known("one of many values")


def arithmetic(left: Value, symbol: str, right: Value, here: Cond) -> Value:
    if len(left) == 1 and isinstance(array := left[0][0], Array):
        more = (under(thing.items, at) if isinstance(thing, Array) else ((thing, at),) for thing, at in right)
        return just(Array(sum(more, array.items)))
    return for_each([left, right], here, lambda one, other: _arithmetic(one, symbol, other))


def _arithmetic(one: object, symbol: str, other: object) -> Value:
    if isinstance(one, Array):
        return just(Array(one.items + (other.items if isinstance(other, Array) else just(other))))
    if isinstance(one, Table) and isinstance(other, Table):
        added = other.entries.items()
        new = {key: values.replaced(one.entries.get(key, ()), it, present(it)) for key, it in added}
        return just(Table(one.entries | new))
    if isinstance(one, str) and isinstance(other, str) and symbol in "+/":
        return just(one + other if symbol == "+" else posixpath.join(one, other))
    if isinstance(one, int) and isinstance(other, int) and (other or symbol in "+-*") and abs(one) < _LARGEST_NUMBER:
        return just(_ARITHMETIC[symbol](one, other))
    if isinstance(other, Array):  # What is not known may be an array too.
        return just(Array(just(one) + other.items))
    return just(DISABLER) if DISABLER in (one, other) else not_known("a sum")


def compare(left: Value, symbol: str, right: Value, here: Cond) -> Cond:
    if symbol in ("notin", "!="):
        return ~compare(left, "in" if symbol == "notin" else "==", right, here)
    pairs = combined([left, right], here, MOST_CASES)
    if len(pairs) == 1 and pairs[0][1] is here:
        return _compare(pairs[0][0][0], symbol, pairs[0][0][1])
    return any_of(where & _compare(one, symbol, other) for (one, other), where in pairs)


def _compare(one: object, symbol: str, other: object) -> Cond:
    if symbol == "in" and isinstance(other, Array):
        return any_of(at & _compare(one, "==", item) for item, at in other.items)
    if symbol == "in" and isinstance(other, Table):
        return present(other.entries.get(str(one), ()))
    if any(isinstance(each, str) and GAP in each for each in (one, other)):
        return _doubt(one, symbol, other)
    if isinstance(one, Flag) and isinstance(other, Flag):
        return ~(one.on ^ other.on)
    if isinstance(one, Array) and isinstance(other, Array) and not (one.items and other.items):
        return ~present(one.items + other.items)
    if isinstance(one, Array) and isinstance(other, Array):
        return TRUE if one.items == other.items else FALSE
    if type(one) is not type(other) or not isinstance(one, str | int):
        return TRUE if one == other else FALSE
    return TRUE if (str(one) in str(other) if symbol == "in" else ORDERS[symbol](one, other)) else FALSE


def _doubt(one: object, symbol: str, other: object) -> Cond:
    texts = [str(each).replace(GAP, "") if isinstance(each, str | int) else "…" for each in (one, other)]
    test, guess = f"{texts[0]} {symbol} {texts[1]}", ">" in symbol or texts[1] in ("true", "yes", "0")
    return probe(test, guess) if test.startswith(OF_PACKAGE) else unknown(test, guess)


def index(whole: Value, key: Value, here: Cond) -> Value:
    def item(thing: object, place: object) -> Value:
        if isinstance(thing, Array) and isinstance(place, int):
            return values.item_at(thing.items, place, here)
        if isinstance(thing, Table):
            return under(thing.entries.get(str(place), ()), here)
        if isinstance(thing, str) and isinstance(place, int) and GAP not in thing:
            return just(thing[place:][:1])
        return just(thing) if isinstance(thing, values.Handle) else ()

    return for_each([whole, key], here, item) or not_known("an item")


def formatted(text: str, reference: str, value_of: Callable[[str], Value], here: Cond) -> Value:
    parts = re.split(reference, text)
    choices = [tuple(values.texts(value_of(part))) if place % 2 else just(part) for place, part in enumerate(parts)]
    return for_each(list(choices), here, lambda *each: just("".join(each)))
