"""Rows of the macro table as JSON for the cache. A row is its number, and is made only when it is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from copro_bot.logic.cond import Cond
from copro_bot.logic.stored import NodeTable
from copro_bot.preprocessor.macros import FREE, UNDEFINED, Alternatives, Definition, Entry, Meaning, State, definition

_UNTOUCHED, _UNDEFINED, _FREE = -1, -2, -3


class EntryTable:
    """A stored row is the arguments of `definition`, or else pairs of a condition and a row, merged or not yet."""

    def __init__(self, nodes: NodeTable, stored: Sequence[Any] = ()) -> None:
        self._nodes = nodes
        self.rows = list(stored)
        self._entries: dict[int, Entry | None] = {_UNTOUCHED: None, _UNDEFINED: UNDEFINED, _FREE: FREE}
        self._numbers: dict[int, int] = {}  # By identity, since comparing rows would merge them.

    def entry(self, number: int) -> Entry | None:
        if number not in self._entries:
            row = self.rows[number]
            self._entries[number] = definition(*row).entry if type(row[0]) is str else _StoredEntry(self, row)
        return self._entries[number]

    def some_entry(self, number: int) -> Entry:
        return self.entry(number) or UNDEFINED

    def cases(self, conds: list[int], rows: list[int]) -> list[tuple[Cond, Entry]]:
        return [(self._nodes.conds[cond], self.some_entry(row)) for cond, row in zip(conds, rows, strict=True)]

    def number(self, entry: Entry | None) -> int:
        if not self._numbers:
            self._numbers = {id(each): number for number, each in self._entries.items()}
        if id(entry) not in self._numbers:
            assert entry
            self.rows.append(self._row(entry))
            self._numbers[id(entry)] = len(self.rows) - 1
            self._entries[len(self.rows) - 1] = entry
        return self._numbers[id(entry)]

    def _row(self, entry: Entry) -> Sequence[Any]:
        arms = entry.unmerged
        if not arms and isinstance(macro := entry.alternatives[0][1], Definition) and macro.entry is entry:
            return macro.name, macro.signature, macro.text, macro.tunable
        cases = arms or [(where, _entry_of(meaning)) for where, meaning in entry.alternatives]
        conds, rows = [self._nodes.number(where) for where, _ in cases], [self.number(each) for _, each in cases]
        return not arms, entry.may_be_free, conds, rows


class _StoredEntry(Entry):
    __slots__ = ("_row", "_table")

    def __init__(self, table: EntryTable, row: Sequence[Any]) -> None:
        self._table, self._row, self.may_be_free = table, row, row[1]
        self._alternatives = self._arms = ()
        self._defined = self._in_code = None

    @property
    def alternatives(self) -> Alternatives:
        if not self._alternatives:
            is_merged, _, conds, rows = self._row
            cases = self._table.cases(conds, rows)
            merged = tuple((where, plain.alternatives[0][1]) for where, plain in cases) if is_merged else ()
            self._alternatives = merged or Entry(arms=cases).alternatives
        return self._alternatives


def _entry_of(meaning: Meaning) -> Entry:
    return meaning.entry if isinstance(meaning, Definition) else FREE if meaning is State.FREE else UNDEFINED
