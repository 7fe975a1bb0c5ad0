"""Builds as JSON for the cache. Their conditions share one table of diagram nodes."""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any

from copro_bot.builds import records
from copro_bot.builds.records import Build
from copro_bot.logic.cond import FALSE, MEANINGS, TRUE, Atom, Cond, choose, shorthand, variable

_KINDS: dict[str, Any] = {
    name: kind for name, kind in vars(records).items() if isinstance(kind, type) and kind.__module__ == records.__name__
}


def to_json(builds: list[Build]) -> list[Any]:
    """A condition becomes its number, and a record becomes a list that starts with its kind."""
    numbers, nodes = {FALSE: 0, TRUE: 1}, list[Any]()

    def number(cond: Cond) -> int:
        for node in cond.nodes() if cond not in numbers else ():
            if node not in numbers:
                test = number(MEANINGS[node.atom]) if node.atom.kind == "shorthand" else node.atom
                nodes.append([test, numbers[node.high], numbers[node.low]])
                numbers[node] = len(numbers)
        return numbers[cond]

    def plain(value: Any) -> Any:
        if isinstance(value, Cond):
            return number(value)
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        if is_dataclass(value):
            return [type(value).__name__, *(plain(getattr(value, each.name)) for each in fields(value))]
        return [type(value).__name__, *map(plain, value)] if isinstance(value, list | tuple) else value

    stored = plain(builds)
    levels = {each.atom: each.level for each in numbers if each.level >= 0 and each.atom.kind != "shorthand"}
    return [stored, nodes, sorted(levels, key=levels.__getitem__)]


def from_json(data: list[Any]) -> list[Build]:
    _in_order([Atom(*each) for each in data[2]])
    conds = [FALSE, TRUE]
    for test, high, low in data[1]:
        atom = shorthand(conds[test]) if isinstance(test, int) else variable(Atom(*test))
        conds.append(choose(atom, conds[high], conds[low]))

    def built(value: Any) -> Any:
        if type(value) is int:
            return conds[value]
        if type(value) is dict:
            return {key: built(each) for key, each in value.items()}
        if type(value) is not list:
            return value
        parts = list(map(built, value[1:]))
        return parts if value[0] == "list" else tuple(parts) if value[0] == "tuple" else _KINDS[value[0]](*parts)

    builds: list[Build] = built(data[0])
    return builds


def _in_order(atoms: list[Atom]) -> None:
    """As the reader had them. In another order, the other side's build files may grow too large to read."""
    highest = TRUE
    for atom in atoms:
        if highest is not TRUE:
            variable(highest.atom)  # A new atom goes just above the one last asked for.
        highest = max(highest, variable(atom), key=attrgetter("level"))
