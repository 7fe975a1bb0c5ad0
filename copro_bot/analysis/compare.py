"""One file at base and at head: the same selection is examined on both sides, so that the two can be subtracted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from copro_bot.analysis import difference
from copro_bot.analysis.difference import Dirty, Item
from copro_bot.analysis.examine import Outcome, Selection, all_units, blocks, examine
from copro_bot.analysis.state import Reading, State
from copro_bot.errors import Unreadable
from copro_bot.facts.unit import facts_of
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.preprocessor.macros import Definition, Entry
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.results import Skipped
from copro_bot.rules.fault import Fault
from copro_bot.sources.tree import FileChange
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit

_MACRO_LEVELS = 6


class Task(NamedTuple):
    file: FileChange
    dirty: Dirty
    home: str | None = None


@dataclass
class Compared:
    base: Outcome
    head: Outcome
    exported: Dirty = field(default_factory=Dirty)
    older: list[Fault] = field(default_factory=list)  # Errors in the rest of the file at base.


class Comparison:
    def __init__(self, base: State, head: State, task: Task) -> None:
        """Raises `Unreadable` if the head cannot be read."""
        self._states, self._task = (base, head), task
        old, new = task.file.old, task.file.new
        after = head.read(new, task.home) if new else None
        self.readings = (self._read_base(old, after) if old else None, after)
        self._items = difference.differing(*self.readings)

    def _read_base(self, path: str, after: Reading | None) -> Reading | None:
        base = self._states[0]
        try:
            home = after.translation.path if after else None
            if home and home != self._task.file.new and home in base.project.tree.files:
                same_home = base.read(path, home)
                if same_home.subjects:
                    return same_home
            return base.read(path)
        except Unreadable:
            return None

    def exported(self) -> Dirty:
        """What the change to this file means for others."""
        dirty, _ = difference.dirtied(*self._items)
        before, after = self.readings
        is_header = any(subject.is_header for reading in self.readings if reading for subject in reading.subjects)
        if not is_header:
            return Dirty(linked=dirty.linked)
        if (
            before
            and after
            and before.translation.path == after.translation.path
            and _includes(before) != _includes(after)
        ):
            dirty.headers = difference.differently_included(before, after)
        for reading in self.readings:
            if reading and self._task.file.lines and any(difference.hosts(reading)):
                dirty.names |= difference.offered_by(reading, [reading.subjects[0].file.path])
        return dirty

    def run(self, deadline: float) -> Compared:
        file = self._task.file
        result = Compared(Outcome(file.old or ""), Outcome(file.new or ""), self.exported())
        words, moved = self._words()
        chosen = [
            self._choose(reading, items, words) for reading, items in zip(self.readings, self._items, strict=True)
        ]
        names = frozenset(moved | _used_differently(*chosen) | self._task.dirty.linked)
        for side, outcome in enumerate((result.base, result.head)):
            if reading := self.readings[side]:
                changed = {item.what.start for item in self._items[side]}
                selection = Selection({unit.start for _, unit in chosen[side]}, names, file.lines, changed)
                opposite = self._declared(1 - side)
                subjects = [replace(subject, declared_opposite=opposite) for subject in reading.subjects]
                examine(self._states[side], replace(reading, subjects=subjects), selection, deadline, outcome)
        before, after = self.readings
        if after:
            result.head.lines, result.head.blocks = len(file.lines), blocks(after, file.lines)
        known = {(fault.rule, fault.message, fault.condition) for fault in result.base.faults}
        alarms = (fault for fault in result.head.faults if fault.severity != "note")
        if before and any((fault.rule, fault.message, fault.condition) not in known for fault in alarms):
            result.older = self._older(before, {unit.start for _, unit in chosen[0]}, deadline)
        return result

    def _older(self, before: Reading, seen: set[int], deadline: float) -> list[Fault]:
        rest = {unit.start for subject in before.subjects for unit in all_units(subject)} - seen
        outcome = Outcome("")
        examine(self._states[0], before, Selection(rest, frozenset(), errors_only=True), deadline, outcome)
        return [fault for fault in outcome.faults if fault.severity == "error"]

    def _words(self) -> tuple[set[str], set[str]]:
        """A unit that holds one of the first is read. The second are looked at over the whole file."""
        own, moved = difference.dirtied(*self._items)
        outer = self._task.dirty
        names = own.names | own.linked | moved | outer.names
        words = names | own.fields | outer.fields | outer.linked
        before, after = self.readings
        if before and after:
            headers = difference.differently_included(before, after)
            words |= difference.offered_by(before, headers) | difference.offered_by(after, headers)
            words |= _redefined(before, after) if headers or outer.values or own.values or outer.names else set()
        for reading in filter(None, self.readings):
            fresh = words
            for _ in range(_MACRO_LEVELS):
                fresh = {name for each in reading.subjects for name in each.file.source.macros_using(fresh)} - words
                words |= fresh
        return words, names

    def _choose(self, reading: Reading | None, items: list[Item], words: set[str]) -> list[_Chosen]:
        chosen = {(item.subject.file, item.what) for item in items if isinstance(item.what, Unit)}
        for subject in reading.subjects if reading else ():
            file = subject.file
            chosen.update((file, unit) for each, unit in subject.scope.holding(words, [file]) if each is file)
            chosen.update(host for child in file.children if self._is_altered(child) and (host := host_of(child)))
        return list(chosen)

    def _is_altered(self, file: Inclusion) -> bool:
        base, head = (state.project.tree.files.get(file.path) for state in self._states)
        return base != head

    def _declared(self, side: int) -> Callable[[str, str], bool]:
        reading, items = self.readings[side], self._items[side]

        def declared(name: str, within: str) -> bool:
            for item in items:
                if isinstance(item.what, Unit) and name in item.what.words:
                    local = facts_of(item.subject.file, item.what).locals.get(("ordinary", name), ())
                    if any(each.scope == within for each in local):
                        return True
            for subject in reading.subjects[:1] if reading else ():
                entry = subject.file.translation.table.get(name)
                if entry and any(isinstance(meaning, Definition) for _, meaning in entry.alternatives):
                    return self._is_gone(name, side)
                if subject.scope.remembered("ordinary", name).found:
                    return self._is_gone(name, side)
            return False

        return declared

    def _is_gone(self, name: str, side: int) -> bool:
        """Not if it may just have moved into a header that we cannot read."""
        there, here = self.readings[side], self.readings[1 - side]
        return bool(there and here and here.translation.missing.keys() <= there.translation.missing.keys())


_Chosen = tuple[Inclusion, Unit]


def _includes(reading: Reading) -> list[tuple[str, Cond]]:
    return [(child.path, child.condition) for subject in reading.subjects for child in subject.file.children]


def _redefined(before: Reading, after: Reading) -> set[str]:
    """The macros that the file uses and that now have other forms, or the same ones at other times."""
    old, new = before.translation.table, after.translation.table
    used = {word for subject in after.subjects for word in subject.file.source.words | subject.file.source.macro_words}
    return {
        name for name in used if old.get(name) is not new.get(name) and _forms(old.get(name)) != _forms(new.get(name))
    }


def _forms(entry: Entry | None) -> set[tuple[Cond, object]]:
    pairs = entry.alternatives if entry else ()
    return {(where, meaning.shape) for where, meaning in pairs if isinstance(meaning, Definition)}


def _used_differently(base: Iterable[_Chosen], head: Iterable[_Chosen]) -> set[str]:
    old, new = _uses(base), _uses(head)
    return {key[0] for key in old.keys() | new.keys() if old.get(key) is not new.get(key)}


def _uses(chosen: Iterable[_Chosen]) -> dict[tuple[str, str], Cond]:
    uses: dict[tuple[str, str], Cond] = {}
    for file, unit in chosen:
        facts = facts_of(file, unit)
        within = facts.within(0)
        uses.update({(name, within): FALSE for name in facts.unsure})
        for reference, _, rest in facts.bindings:
            if rest is not FALSE and reference.namespace == "ordinary":
                key = (reference.name, within)
                uses[key] = uses.get(key, FALSE) | (rest & file.condition)
    return uses


def compare(base: State, head: State, task: Task, deadline: float) -> Compared:
    file = task.file
    try:
        result = Comparison(base, head, task).run(deadline)
        path = file.new or ""
        # A source file that another includes is a header by another name. That is rare, so it is asked last.
        if result.head.faults and path.endswith(SOURCES) and not task.home and (home := head.homes.of(path)):
            return compare(base, head, task._replace(home=home), deadline)
    except (Unreadable, RecursionError) as error:
        reason = str(error) if isinstance(error, Unreadable) else "it nests too deeply"
        skipped = [Skipped(file.new or file.old or "", len(file.lines), reason)]
        count = len(file.lines)
        return Compared(Outcome(""), Outcome(file.new or "", skipped=skipped, lines=count, lines_skipped=count))
    return result
