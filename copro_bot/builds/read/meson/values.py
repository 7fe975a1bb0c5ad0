"""A Meson value in every configuration at once: the things that it may be, each with where it is that.

A truth value, an array and a dictionary are one thing with conditions inside, so that they never multiply.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from copro_bot.builds.read.runaway import check_length
from copro_bot.builds.read.text import under
from copro_bot.builds.records import unknown
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, choose

Value = tuple[tuple[object, Cond], ...]
_T = TypeVar("_T")

GAP = "\0"  # A pair of these encloses what we can say of a text that is not known.
MOST_CASES = 64
_MOST_ITEMS = 20_000
_GAPS = re.compile(f"{GAP}[^{GAP}]*{GAP}?")


class Flag(NamedTuple):
    on: Cond


@dataclass(frozen=True, eq=False)
class Array:
    items: Value = ()

    def __post_init__(self) -> None:
        if len(self.items) > _MOST_ITEMS:
            raise Unreadable("an array grows too long")


@dataclass(eq=False)
class Table:
    """A dictionary, or configuration data. An entry is there where its value is something."""

    entries: dict[str, Value] = field(default_factory=dict)
    is_configuration: bool = False


@dataclass(frozen=True)
class Handle:
    """Something that is known by its kind and a text: a file, a feature's state, a compiler, a module."""

    kind: str
    text: str = ""


@dataclass(eq=False)
class Found:
    """A dependency or a program."""

    name: str
    found: Cond
    parts: dict[str, Value] | None = None  # The arguments of `declare_dependency`. None for one from outside.


@dataclass(eq=False)
class Target:
    name: str
    function: str
    folder: str
    here: Cond
    parts: dict[str, Value]


DISABLER = Handle("disabler")


def just(thing: object) -> Value:
    check_length(len(thing) if isinstance(thing, str) else 0)
    return ((Flag(TRUE if thing else FALSE) if isinstance(thing, bool) else thing, TRUE),)


def flag(on: Cond) -> Value:
    return ((Flag(on), TRUE),)


def not_known(what: str) -> Value:
    return just(f"{GAP}{what.replace(GAP, '')[:100]}{GAP}")


def without_gaps(text: str, filler: str) -> str:
    return _GAPS.sub(lambda _: filler, text) if GAP in text else text


def truth(value: Value, guess: bool = False) -> Cond:
    found = FALSE
    for thing, at in value:
        if isinstance(thing, Flag):
            found |= at & thing.on
        elif isinstance(thing, str) and GAP in thing:
            found |= at & unknown(thing.replace(GAP, ""), guess)
    return found


def flat(value: Value) -> Iterator[tuple[object, Cond]]:
    """With the items of arrays in place of the arrays."""
    for thing, at in value:
        if isinstance(thing, Array):
            yield from flat(under(thing.items, at))
        else:
            yield thing, at


def of_kind(value: Value, kind: type[_T]) -> list[tuple[_T, Cond]]:
    return [(thing, at) for thing, at in flat(value) if isinstance(thing, kind)]


def replaced(old: Value, new: Value, where: Cond) -> Value:
    """`new` where the condition holds, and `old` elsewhere."""
    if where is TRUE or old is new:
        return new
    return gathered(under(old, ~where) + under(new, where))


def gathered(value: Value) -> Value:
    """With things of one kind made one."""
    if len(value) < 2:
        return value
    found: dict[object, tuple[object, Cond]] = {}
    for thing, at in value:
        joins = isinstance(thing, Flag | Array) or (isinstance(thing, Table) and not thing.is_configuration)
        key = type(thing) if joins else thing
        if key in found:
            other, before = found[key]
            thing, at = _joined(other, before, thing, at), before | at
        found[key] = thing, at
    return tuple(found.values()) if len(found) <= MOST_CASES else not_known("one of many values")


def _joined(old: object, before: Cond, new: object, where: Cond) -> object:
    if isinstance(old, Flag) and isinstance(new, Flag):
        return Flag(choose(where, new.on, old.on))
    if isinstance(old, Table) and isinstance(new, Table) and old is not new:
        keys = old.entries | new.entries
        return Table({key: replaced(old.entries.get(key, ()), new.entries.get(key, ()), where) for key in keys})
    if isinstance(old, Array) and isinstance(new, Array):
        pairs = zip(old.items, new.items, strict=False)
        shared = next((place for place, (one, other) in enumerate(pairs) if one != other), len(old.items))
        shared = min(shared, len(new.items))
        return Array(old.items[:shared] + under(old.items[shared:], before) + under(new.items[shared:], where))
    return old


def item_at(items: Value, place: int, here: Cond) -> Value:
    """Where an item is not there, those after it move up."""
    wanted, found = (place, []) if place >= 0 else (-place - 1, list[tuple[object, Cond]]())
    counts = {0: here}
    for thing, at in items if place >= 0 else reversed(items):
        later: dict[int, Cond] = {}
        for count, where in counts.items():
            there = where & at
            if there is not where:
                later[count] = later.get(count, FALSE) | (where - at)
            if there is not FALSE and count == wanted:
                found.append((thing, there))
            elif there is not FALSE:
                later[count + 1] = later.get(count + 1, FALSE) | there
        if not (counts := later):
            break
    return gathered(tuple(found))


def texts(value: Value) -> list[tuple[str, Cond]]:
    """As it is printed."""
    found: list[tuple[str, Cond]] = []
    for thing, at in value:
        if isinstance(thing, Flag):
            found += [("true", at & thing.on), ("false", at - thing.on)]
        elif isinstance(thing, Handle):
            found.append((thing.text, at))
        else:
            found.append((str(thing) if isinstance(thing, str | int) else GAP * 2, at))
    return [(text, at) for text, at in found if at is not FALSE]
