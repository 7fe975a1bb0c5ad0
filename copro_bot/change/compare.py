"""One file at base and at head: the same selection is examined on both sides, so that the two can be subtracted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from copro_bot.change import left_out
from copro_bot.change.affected import Affected, undisturbed, used_differently
from copro_bot.change.build_changes import Rebuilt
from copro_bot.change.difference import Dirty
from copro_bot.change.interactions import interactions
from copro_bot.change.other_side import OtherSide
from copro_bot.errors import Unreadable, reason_for
from copro_bot.languages import SOURCES
from copro_bot.program.examine import Outcome, Selection, blocks, examine
from copro_bot.program.state import Reading, State
from copro_bot.rules.fault import Fault
from copro_bot.severity.judge import judged
from copro_bot.severity.precedent import older_errors, unless_hidden_before
from copro_bot.sources.tree import FileChange


class Task(NamedTuple):
    file: FileChange
    dirty: Dirty
    home: str | None = None
    describes: bool = True  # Whether the facts for the CoPro method are wanted.
    rebuilt: Rebuilt = Rebuilt()


@dataclass
class Compared:
    base: Outcome
    head: Outcome
    exported: Dirty = field(default_factory=Dirty)
    older: list[Fault] = field(default_factory=list)  # Errors elsewhere at base.
    examined: list[tuple[int, int]] = field(default_factory=list)  # The spans of the head that every rule has seen.
    compiled_out: list[int] = field(default_factory=list)  # Changed lines that a constant removes.
    unread: bool = False  # A header or an option that the verdict rests on is listed as skipped.
    is_aside: bool = False  # It could not be read, but nothing suggests that the change bears on it.


class Comparison:
    def __init__(self, base: State, head: State, file: FileChange, home: str | None) -> None:
        """Raises `Unreadable` if the head cannot be read."""
        self._states, self._file = (base, head), file
        old, new = file.old, file.new
        after = head.read(new, home) if new else None
        self.readings = (self._read_base(old, after) if old else None, after)
        self.affected = Affected(self._states, self.readings)

    @staticmethod
    def of(base: State, head: State, file: FileChange, home: str | None) -> Comparison:
        """A header is compared early, for the names that it alters, and examined later."""
        derived = head.translation(home or head.home(file.new)).root.derived if file.new else {}
        if (base, file) not in derived:
            derived[base, file] = Comparison(base, head, file, home)
        found: Comparison = derived[base, file]
        return found

    def _read_base(self, path: str, after: Reading | None) -> Reading | None:
        base = self._states[0]
        try:
            home = after.translation.path if after else None
            if home and home != self._file.new and home in base.project.tree.files:
                same_home = base.read(path, home)
                if same_home.subjects:
                    return same_home
            return base.read(path)
        except Unreadable:
            return None

    def run(self, task: Task) -> Compared:
        file = self._file
        result = Compared(Outcome(file.old or ""), Outcome(file.new or ""), self.affected.exported)
        chosen = self.affected.units(task.dirty)
        words = self.affected.words(task.dirty)
        changed = [{item.what.start for item in items} for items in self.affected.items]
        old, new = ([each for each in chosen[side] if each[1].start not in changed[side]] for side in (0, 1))
        pairs = list(undisturbed(old, new, words.callees))
        calm = [{pair[side] for pair in pairs} for side in (0, 1)]
        rebuilt = [task.rebuilt.units(reading) for reading in self.readings]
        for own, calm_units, more in zip(chosen, calm, rebuilt, strict=True):
            own += [each for each in more if each not in own]
            calm_units.difference_update(more)
        disturbed = ([each for each in side if each not in own] for side, own in zip(chosen, calm, strict=True))
        names = frozenset(self.affected.names(task.dirty) | used_differently(*disturbed))
        names = names.union(*(unit.words for _, unit in rebuilt[1]))
        for side, outcome in enumerate((result.base, result.head)):
            if reading := self.readings[side]:
                units, undisturbed_units = ({unit.start for _, unit in each[side]} for each in (chosen, calm))
                described = changed[side] if task.describes else ()
                selection = Selection(units, names, file.lines, described, undisturbed_units, words.watched)
                other = 1 - side
                opposite = OtherSide(self._states[other], self.readings[other], self.affected.items[other], reading)
                subjects = [replace(subject, opposite=opposite) for subject in reading.subjects]
                examine(self._states[side], replace(reading, subjects=subjects), selection, outcome)
        result.examined = sorted({(unit.start, unit.end) for _, unit in set(chosen[1]) - calm[1]})
        before, after = self.readings
        if after:
            result.head.lines, result.head.blocks = len(file.lines), blocks(after, file.lines)
            result.compiled_out = left_out.lines_compiled_out(after, file.lines)
        if headers := left_out.unread_headers(after):
            result.head.skipped, result.unread = result.head.skipped + headers, True
        if task.describes:
            result.head.interactions = interactions(
                self._states[1], self.readings, file.lines, words.watched | task.dirty.bodies
            )
        unchanged = {each.comparison_key for each in result.base.faults} & {
            each.comparison_key for each in result.head.faults
        }
        for state, reading, outcome in zip(self._states, self.readings, (result.base, result.head), strict=True):
            outcome.faults = judged(outcome.faults, reading, state.corpus, unchanged)
        result.head.faults = unless_hidden_before(result.head.faults, chosen[0])
        if suspects := [
            each for each in result.head.faults if each.severity != "note" and each.comparison_key not in unchanged
        ]:
            seen = {unit.start for _, unit in chosen[0]}
            result.older = older_errors(self._states[0], before, seen, suspects, self._states[1])
        return result


def compare(base: State, head: State, task: Task) -> Compared:
    file = task.file
    try:
        result = Comparison.of(base, head, file, task.home).run(task)
        path = file.new or ""
        # A source file that another includes is a header by another name. That is rare, so it is asked last.
        if result.head.faults and path.endswith(SOURCES) and not task.home and (home := head.includers.host(path)):
            return compare(base, head, task._replace(home=home))
    except Exception as error:
        return Compared(Outcome(""), Outcome.unread(file.new or file.old or "", len(file.lines), reason_for(error)))
    return result
