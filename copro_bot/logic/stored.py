"""Conditions as JSON for the cache: one table of diagram nodes, in which a condition is its number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from copro_bot.logic.cond import FALSE, LABELS, MEANINGS, TRUE, Atom, Cond, choose, shorthand, variable


class NodeTable:
    def __init__(self, stored: Sequence[Any] = ((), (), ())) -> None:
        """`stored` is what `as_json` gave. More conditions can be added to it."""
        atoms, order, nodes = stored
        self._atoms: list[Any] = list(atoms)  # A shorthand is the number of its meaning, and its label.
        self._nodes: list[int] = list(nodes)  # In threes: the atom, and the nodes where it holds and where not.
        # Diagrams that were small stay so if their atoms come in the same order.
        tests = {place: variable(Atom(*atoms[place])) for place in order}
        self.conds = conds = [FALSE, TRUE]
        for place, high, low in zip(nodes[::3], nodes[1::3], nodes[2::3], strict=True):
            if place not in tests:
                meaning, label = atoms[place]
                tests[place] = shorthand(conds[meaning], 0)
                if label:
                    LABELS.setdefault(tests[place].atom, label)
            conds.append(choose(tests[place], conds[high], conds[low]))
        self._places: dict[Atom, int] = {test.atom: place for place, test in tests.items()}
        self._levels = {place: tests[place].level for place in order}  # Of every atom but the shorthands.
        self._numbers: dict[Cond, int] = {}

    def number(self, cond: Cond) -> int:
        if not self._numbers:
            self._numbers = {each: number for number, each in enumerate(self.conds)}
        if cond not in self._numbers:
            self._nodes += (self._place(cond), self.number(cond.high), self.number(cond.low))
            self._numbers[cond] = len(self.conds)
            self.conds.append(cond)
        return self._numbers[cond]

    def _place(self, node: Cond) -> int:
        atom = node.atom
        if atom not in self._places:
            row = (self.number(MEANINGS[atom]), LABELS.get(atom)) if atom.kind == "shorthand" else atom
            self._places[atom] = len(self._atoms)
            self._atoms.append(row)
            if atom.kind != "shorthand":
                self._levels[self._places[atom]] = node.level
        return self._places[atom]

    def as_json(self) -> list[Any]:
        return [self._atoms, sorted(self._levels, key=self._levels.__getitem__), self._nodes]
