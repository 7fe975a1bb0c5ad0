"""Rows of the macro table as JSON for the cache. A row is its number, and is made only when it is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from copro_bot.logic.cond import Cond
from copro_bot.logic.stored import NodeTable
from copro_bot.preprocessor.macros import FREE, UNDEFINED, Alternatives, Definition, Entry, Meaning, State, definition

_UNTOUCHED, _UNDEFINED, _FREE = -1, -2, -3


class EntryTable:
    """A stored row is the arguments of `definition`, or else lists of conditions and rows, merged or not yet."""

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

    def cases(self, conds: list[int], rows: list[int]) -> tuple[list[Cond], list[Entry]]:
        return [self._nodes.conds[cond] for cond in conds], list(map(self.some_entry, rows))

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
        tests, rows = entry.unmerged
        if is_merged := not rows:
            if isinstance(macro := entry.alternatives[0][1], Definition) and macro.entry is entry:
                return macro.name, macro.signature, macro.text, macro.tunable
            tests = [where for where, _ in entry.alternatives]
            rows = [_entry_of(meaning) for _, meaning in entry.alternatives]
        return is_merged, entry.may_be_free, list(map(self._nodes.number, tests)), list(map(self.number, rows))


class _StoredEntry(Entry):
    __slots__ = ("_row", "_table")

    def __init__(self, table: EntryTable, row: Sequence[Any]) -> None:
        self._table, self._row, self.may_be_free = table, row, row[1]
        self._alternatives = self._tests = self._rows = ()
        self._defined = self._in_code = None

    @property
    def alternatives(self) -> Alternatives:
        if not self._alternatives:
            is_merged, may_be_free, *numbers = self._row
            tests, rows = self._table.cases(*numbers)
            merged = tuple(zip(tests, (row.alternatives[0][1] for row in rows), strict=True)) if is_merged else ()
            self._alternatives = merged or Entry.choice(tests, rows, may_be_free).alternatives
        return self._alternatives


def _entry_of(meaning: Meaning) -> Entry:
    return meaning.entry if isinstance(meaning, Definition) else FREE if meaning is State.FREE else UNDEFINED
