"""Running a file's directives for every configuration at once.

Conditions here are relative to the file, whatever condition it was included under. A walk records all that it read,
so it is reused wherever those answers are the same: in other source files, and in other revisions.
"""

from __future__ import annotations

import posixpath
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse
from operator import attrgetter
from typing import NamedTuple

from copro_bot import limits
from copro_bot.errors import TooManyConfigurations, Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import (
    FALSE,
    MEANINGS,
    TRUE,
    Atom,
    Cond,
    all_of,
    any_of,
    defined,
    nonzero,
    opaque,
    shorthand,
    variable,
)
from copro_bot.logic.expression import OptionValue
from copro_bot.model import system
from copro_bot.model.platforms import is_platform
from copro_bot.preprocessor import dialects, offers, pushed, registers
from copro_bot.preprocessor.boards import Boards, Choice
from copro_bot.preprocessor.conditions import Conditions
from copro_bot.preprocessor.includes import Includes
from copro_bot.preprocessor.lexer import TOKEN, WORD
from copro_bot.preprocessor.macros import FREE, UNDEFINED, Definition, Entry, State, assert_macro, definition
from copro_bot.preprocessor.project import Outside, Project
from copro_bot.preprocessor.source import HAS_INCLUDE, Arm, Directive, Group, Source
from copro_bot.runtime.recent import Recent
from copro_bot.settings import Focus
from copro_bot.sources.links import real_path

Table = dict[str, Entry | None]  # None, like a missing row, means that no directive has touched the name.
_WALKS_PER_FILE = 12
_ROWS_PER_WALK = 200
_HEADERS_ASKED = 24
_COMPOUND_ARMS = 8  # Each `#elif A && B` may double the diagram of what is left, so later ones count as one atom.
_INCLUDES_PER_SOURCE = 50_000
_BOARD = "%board"  # A row of the table that holds the header of the board, once there has been a choice.
_OPEN = "?"  # In place of a path: it depends on the board.
_MAY_BE_FREE = attrgetter("may_be_free")
_Question = tuple[str, str, str]  # An includer, what it spells, and the header of the board if that is known.


class Site(NamedTuple):
    directive: Directive
    condition: Cond


@dataclass(eq=False)
class Walk:
    path: str
    source: Source
    arms: list[Cond]
    tests: dict[int, Cond] = field(default_factory=dict)  # What each arm's own line asks.
    events: list[tuple[int, Mapping[str, Entry | None]]] = field(default_factory=list)  # Changes to the table.
    children: list[tuple[Site, Walk]] = field(default_factory=list)
    missing: list[tuple[Site, str]] = field(default_factory=list)  # Includes that lead to no file we can read.
    unread: tuple[tuple[str, str], ...] = ()  # Those of them that the tree has, each with the reason.
    errors: list[Site] = field(default_factory=list)
    redefinitions: list[tuple[Site, Entry]] = field(default_factory=list)
    problems: list[tuple[Site, str]] = field(default_factory=list)
    defaults: dict[str, bool | int] = field(default_factory=dict)
    outputs: Table = field(default_factory=dict)
    wide: set[Cond] = field(default_factory=set)  # The shorthands that it and its headers test.
    # What it depends on:
    inputs: Table = field(default_factory=dict)
    asked: dict[str, Outside] = field(default_factory=dict)
    resolved: dict[tuple[str, bool], str | None] = field(default_factory=dict)
    choices: dict[_Question, tuple[Choice, list[str]]] = field(default_factory=dict)  # Its headers' too.
    optional: dict[str, bool] = field(default_factory=dict)  # Which of its headers' settings may be commented out.
    signed: dict[str, bool] = field(default_factory=dict)  # Which options may be negative.
    # The includer's condition must imply this, or a header that was passed over is wanted.
    needs: Cond = field(default_factory=lambda: TRUE)
    size: int = 0  # Rows of the macro table.


_header_walks: Recent[list[Walk]] = Recent(2_500_000)  # By the rows of the macro table that they hold.
_source_walks: Recent[list[Walk]] = Recent(32)


def _remember(project: Project, walk: Walk, before: Sequence[str]) -> None:
    kept, key = _kept(walk.path), _key(project, walk.path, before)
    known = [walk, *(kept.get(key) or ())]
    if kept is _source_walks:
        kept.put(key, known[:2])
    else:
        del known[_WALKS_PER_FILE:]
        kept.put(key, known, sum(each.size + _ROWS_PER_WALK for each in known))


def _kept(path: str) -> Recent[list[Walk]]:
    return _source_walks if path.endswith(SOURCES) else _header_walks


def _key(project: Project, path: str, before: Sequence[str]) -> Hashable:
    return path, project.tree.files[path], project.settings.dialect, project.is_freestanding, *before


class Reader:
    """The macro table of one source file, while its includes are read."""

    def __init__(self, project: Project, table: Table, includes: Includes, path: str) -> None:
        self.project, self.table, self._path = project, table, path
        self._boards = Boards.of(project)
        self.optional = (project.settings.focus or Focus()).optional
        self._includes, self._current = includes, project.current[includes]
        self.depth = self.count = 0
        self._wide: set[Cond] = set()

    def note_wide(self, shorthands: set[Cond]) -> None:
        """Conditions that feed on such conditions soon take minutes, so it pays to give up early."""
        before = len(self._wide)
        self._wide |= shorthands
        if len(self._wide) <= max(before, limits.WIDE_CONDITIONS_WITH_MANY_SETTINGS):
            return
        settings = sum(entry is FREE for entry in self.table.values())
        if len(self._wide) > limits.WIDE_CONDITIONS or settings > limits.MANY_SETTINGS:
            raise TooManyConfigurations("its conditions are too large to work with")

    def walk(self, path: str, outer: Cond, before: Sequence[str] = ()) -> Walk:
        """Reads the file into the table. `before` names headers to include ahead of its first line."""
        project, table = self.project, self.table
        for walk in _kept(path).get(_key(project, path, before)) or ():
            same = list(map(table.get, walk.inputs)) == list(walk.inputs.values())
            if same and outer.implies(walk.needs) and self._is_current(walk) and self._chooses_alike(walk):
                table.update(walk.outputs)
                self.note_wide(walk.wide)
                return walk
        self.depth += 1
        try:
            walk = _Walker(self, path, outer).run(before)
        finally:
            self.depth -= 1
        self._current[walk] = True
        _remember(project, walk, before)
        return walk

    def _is_current(self, walk: Walk) -> bool:
        project = self.project
        if walk not in self._current:
            self._current[walk] = (
                all(self.find(walk.path, *spelled) == found for spelled, found in walk.resolved.items())
                and all(project.outside(name) == answer for name, answer in walk.asked.items())
                and all(project.is_signed(name) == answer for name, answer in walk.signed.items())
                and all(self._is_current(child) for _, child in walk.children)
            )
        return self._current[walk]

    def _chooses_alike(self, walk: Walk) -> bool:
        same_settings = all((name in self.optional) == answer for name, answer in walk.optional.items())
        return same_settings and all(self.choose(*question) == answer for question, answer in walk.choices.items())

    def candidates(self, includer: str, spelled: str) -> Sequence[str]:
        return self._boards.candidates(self._includes, includer, spelled)

    def choose(self, includer: str, spelled: str, board: str) -> tuple[Choice, list[str]]:
        """With the content ids of its headers."""
        choice = self._boards.choice(self._includes, includer, spelled, board or self._path, not board)
        return choice, [self.project.tree.files[path] for path in choice.headers]

    def find(self, includer: str, spelled: str, next_one: bool) -> str | None:
        """The header's path and content id."""
        is_path = spelled in self.project.tree.files
        if not (is_path or next_one) and self.candidates(includer, spelled):
            return _OPEN
        path = spelled if spelled[0] not in '"<' else self._includes.resolve(includer, spelled, next_one)
        return path and f"{path}\0{self.project.tree.files.get(path)}"


class _Walker:
    def __init__(self, reader: Reader, path: str, outer: Cond) -> None:
        self.reader, self.project, self.table, self.outer = reader, reader.project, reader.table, outer
        source = self.project.source(path)
        self.walk = Walk(path, source, [TRUE] + [FALSE] * len(source.arms))
        self.conditions = Conditions(
            self.entry, self.project.predicates, self.walk.defaults, self.is_signed, self.has_header
        )
        self.undo: Table | None = None
        self.tested: set[str] = set()
        self.tunable: set[str] = set()
        self.pickers = dialects.port_pickers(source)
        # What a board's header defines is a fact of that board.
        self.settings_header = self.project.is_settings_header(path, source) and not self.is_of_a_board(path)

    def run(self, before: Sequence[str]) -> Walk:
        walk = self.walk
        for path in before:
            self.include(Directive("include", 0, 0, ""), path, TRUE)
        if self.settings_header:
            offered = (name for name in dialects.switched_off(walk.source.text) if not self.outside(name).is_fixed)
            self.apply({name: FREE for name in offered if not self.row(name)}, 0)
        # A macro that names a header has no value that we could choose for it.
        computed = (each.text for each in walk.source.directives if each.kind == "include" and each.text.isidentifier())
        unset = [name for name in computed if not self.row(name) and self.outside(name).entry is FREE]
        modes = () if walk.path.endswith(SOURCES) else dialects.mode_switches(walk.source)
        unset += [name for name in modes if not self.row(name) and self.is_free(name)]
        unset += [name for name in self.board_markers() if not self.row(name) and self.is_free(name)]
        unset += self.unbuilt_chips()
        if unset:
            self.apply(dict.fromkeys(unset, UNDEFINED), 0)
        self.items(walk.source.items, TRUE)
        for each in dialects.imported_modules(walk.source):
            walk.missing.append((Site(each, walk.arms[walk.source.arm_at(each.start)]), each.text[1:-1]))
        walk.outputs.update(zip(walk.outputs, map(self.table.get, walk.outputs), strict=True))
        walk.size = len(walk.inputs)
        return walk

    def unbuilt_chips(self) -> list[str]:
        """Where the build picks the chip, nobody passes another by hand. Each would bring megabytes of registers."""
        chips = dialects.chips(self.walk.source)
        others = [name for name in chips if not self.row(name) and self.is_free(name)]
        return others if len(others) < len(chips) else []

    def board_markers(self) -> Iterator[str]:
        """The X of `#ifndef X`, `#include "port.h"`, where that header defines it. It says that a port was read."""
        for arm in self.walk.source.arms:
            only = arm.items[0] if len(arm.items) == 1 and arm.opening.kind == "ifndef" else None
            if isinstance(only, Directive) and only.kind == "include" and only.text[:1] in ('"', "<"):
                headers = self.reader.candidates(self.walk.path, only.text)[:_HEADERS_ASKED]
                if any(arm.opening.text in each.macros for each in offers.offers(self.project, headers)):
                    yield arm.opening.text

    # The table

    def row(self, name: str) -> Entry | None:
        found = self.table.get(name)
        self.walk.inputs.setdefault(name, found)
        return found

    def outside(self, name: str) -> Outside:
        found = self.walk.asked[name] = self.project.outside(name)
        return found

    def is_signed(self, name: str) -> bool:
        found = self.walk.signed[name] = self.project.is_signed(name)
        return found

    def is_free(self, name: str) -> bool:
        """Nothing but a flag that someone passes by hand would define it."""
        return self.outside(name)[:2] == (FREE, False)

    def entry(self, name: str) -> Entry:
        self.tested.add(name)
        return self.row(name) or self.outside(name).entry

    def boards(self) -> list[tuple[Cond, str]]:
        """The header of the board in each case. It is empty where there has been no choice."""
        cases = (self.row(_BOARD) or UNDEFINED).alternatives
        return [(where, meaning.text if isinstance(meaning, Definition) else "") for where, meaning in cases]

    def is_of_a_board(self, path: str) -> bool:
        is_stated = path in self.project.settings.dialect.settings_headers
        return not is_stated and any(header == path and where is TRUE for where, header in self.boards())

    def apply(self, writes: Mapping[str, Entry | None], offset: int) -> None:
        before = dict(zip(writes, map(self.table.get, writes), strict=True))
        _add_missing(self.walk.inputs, before, before)
        self.note(writes, before, offset)
        self.table.update(writes)

    def note(self, writes: Mapping[str, Entry | None], before: Table, offset: int) -> None:
        if self.undo is not None:
            _add_missing(self.undo, writes, before)
        self.walk.outputs.update(writes)
        self.walk.events.append((offset, writes))

    def fork(self) -> Table | None:
        outer, self.undo = self.undo, {}
        return outer

    def join(self, outer: Table | None, offset: int) -> Table:
        """Takes back what was written since the fork, and returns it."""
        undo, self.undo = self.undo or {}, outer
        writes = dict(zip(undo, map(self.table.get, undo), strict=True))
        if undo:
            self.table.update(undo)
            self.walk.events.append((offset, undo))
        return writes

    def merge(self, outcomes: list[tuple[Cond, Table]], offset: int) -> None:
        """A header of registers has thousands of names, so those that the same arms write share their tests."""
        written: dict[str, tuple[tuple[Cond, ...], tuple[Entry, ...]]] = {}
        for cond, writes in outcomes:
            alone = (cond,)
            for name, entry in writes.items():
                if entry:
                    earlier = written.get(name)
                    written[name] = (earlier[0] + alone, (*earlier[1], entry)) if earlier else (alone, (entry,))
        everywhere = len(outcomes) if any_of(cond for cond, _ in outcomes) is TRUE else 0
        before = dict(zip(written, map(self.table.get, written), strict=True))
        merged: Table = {}
        for (name, (tests, rows)), old in zip(written.items(), before.values(), strict=True):
            if len(rows) != everywhere:
                if old is rows[0] and len(rows) == 1:
                    continue
                rows += (old or self.untouched(name, rows),)
            merged[name] = Entry.choice(tests, rows, True in map(_MAY_BE_FREE, rows))
        if merged:
            self.note(merged, before, offset)
            self.table.update(merged)

    def untouched(self, name: str, rows: Sequence[Entry]) -> Entry:
        """A macro that the code defines in some configurations is derived: in the others, nobody defines it."""
        if name == _BOARD or type(rows[0]) is registers.Constant:
            return UNDEFINED
        outside = self.outside(name)
        if outside.entry is not FREE or outside.settable or name in self.tested:
            return outside.entry
        for entry in rows:
            if entry is not UNDEFINED and not entry.may_be_free:
                return UNDEFINED
        return UNDEFINED if self.settings_header else FREE

    # Directives

    def items(self, items: Iterable[Directive | Group], here: Cond) -> None:
        for item in items:
            if isinstance(item, Group):
                self.group(item, here)
            elif item.macro:
                self.define(item, item.macro, here)
            elif item.kind == "constants":
                self.apply(registers.entries(self.walk.source.blanked, item.start, item.end), item.end)
            elif item.kind == "undef":
                self.apply({item.text: UNDEFINED}, item.end)
            elif item.kind in ("push_macro", "pop_macro"):
                step = pushed.push if item.kind == "push_macro" else pushed.pop
                self.apply(step(item.text, self.row(item.text) or self.outside(item.text).entry, self.row), item.end)
            elif item.kind == "error":
                self.walk.errors.append(Site(item, here - self.supplied(here)))
            elif item.text[:1] in ('"', "<"):
                self.include(item, item.text, here)
            else:
                self.computed_include(item, here)

    def define(self, directive: Directive, macro: Definition, here: Cond) -> None:
        if macro.name in self.tunable:
            macro = dialects.mirrored_defaults(self.walk.source).get(macro.name, macro)
        name, entry = macro.name, macro.entry
        if macro.signature is None and name != self.walk.source.guard:
            outside = self.outside(name) if self.settings_header else None
            is_setting = outside is not None and not outside.is_fixed
            if outside and not macro.text and (outside.entry is FREE or outside.is_offered):
                self.walk.defaults[name], entry = True, FREE
            elif is_setting and name not in self.tunable and self.is_optional(name):
                self.walk.defaults[name], entry = (
                    True,
                    Entry(arms=((defined(name), entry), (~defined(name), UNDEFINED))),
                )
            elif macro.text and (name in self.tunable or (is_setting and macro.number is not None)):
                entry = definition(name, None, self.default_of(macro), tunable=True).entry
            if entry is not macro.entry and name in self.project.settings.fixed:
                entry = self.outside(name).entry
        elif macro.signature and self.project.is_freestanding:
            if name == "if":  # It only profiles branches.
                return
            entry = definition(name, *dialects.PLAIN_FORMS[name]).entry if name in dialects.PLAIN_FORMS else entry
        old = self.row(name)
        if old and old is not entry and old is not UNDEFINED:
            self.walk.redefinitions.append((Site(directive, here), old))
        self.note({name: entry}, {name: old}, directive.end)
        self.table[name] = entry

    def is_optional(self, name: str) -> bool:
        """The changed code asks whether the setting is defined, so its line may be commented out."""
        answer = self.walk.optional[name] = name in self.reader.optional
        return answer

    def group(self, group: Group, here: Cond) -> None:
        walk = self.walk
        remaining, compound = TRUE, 0
        outcomes: list[tuple[Cond, Table]] = []
        for arm in group.arms:
            if remaining is FALSE:
                break
            test = self.test(arm, here & remaining)
            test = FALSE if arm.number in self.pickers and test is not TRUE else test
            if not test.is_plain:
                walk.wide.update(MEANINGS[atom] for atom in test.own_atoms if atom.kind == "shorthand")
                self.reader.note_wide(walk.wide)
            settings = self.fallbacks(arm, test) if arm is group.arms[0] else []
            settings = settings if len(group.arms) == 1 or len(settings) > 1 else []
            self.note_required(arm, test, here)
            for name in settings:
                test = test.given(Atom(name, "defined"), False)
            walk.tests[arm.number] = test
            if len(test.names) > 1 and not test.is_clause and (compound := compound + 1) > _COMPOUND_ARMS:
                test = shorthand(test, 1)
            cond, remaining = remaining & test, remaining - test
            inside = walk.arms[arm.number] = here & cond
            if inside is FALSE or not arm.items:
                continue
            self.tunable.update(filterfalse(system.is_name, settings))
            if inside is here:
                self.items(arm.items, here)
            else:
                outer = self.fork()
                self.items(arm.items, inside)
                outcomes.append((cond, self.join(outer, arm.end)))
            self.tunable.difference_update(settings)
        if outcomes:
            self.merge(outcomes, group.end)

    def test(self, arm: Arm, here: Cond) -> Cond:
        kind, text = arm.opening.kind, arm.opening.text
        if kind == "else":
            return TRUE
        try:
            if kind in ("if", "elif"):
                return self.conditions.of(HAS_INCLUDE.sub(lambda it: "1" if self.has_header(it[1]) else it[0], text))
            name = WORD.match(text)
            if not name:
                raise Unreadable(f"`#{kind}` needs a macro name")
            holds = self.conditions.defined(name[0])
            return ~holds if kind.endswith("ndef") else holds
        except Unreadable as error:
            self.walk.problems.append((Site(arm.opening, here), str(error)))
            return opaque(f"({' '.join(text.split())})")

    def default_of(self, macro: Definition) -> str:
        """A setting that users give themselves can have any value, whatever others its default is worked out from."""
        if macro.number is not None or not any(macro.name in each.offered for each, _ in self.walk.choices.values()):
            return macro.text
        try:
            cases = self.conditions.evaluate(macro.body)
        except Unreadable:
            return macro.text
        if len(cases) == 1 and isinstance(cases[0][1], int):
            return macro.text
        usual = self.project.model.space((), self.walk.defaults)
        term = next((term for where, term in cases if not usual.holds(~where, {})), 0)
        number = self.walk.defaults.get(term.name, 0) if isinstance(term, OptionValue) else term
        return str(int(number)) if isinstance(number, int) else "0"

    def note_required(self, arm: Arm, test: Cond, here: Cond) -> None:
        """After a header that the tree lacks, `#ifndef X` and `#error` say that X comes from there."""
        name, first = arm.opening.text, arm.items[0] if arm.items else None
        refuses = isinstance(first, Directive) and first.kind == "error"
        is_required = refuses and arm.opening.kind == "ifndef" and here is TRUE and test is ~defined(name)
        if is_required and self.is_free(name) and self.lacks_a_header():
            self.walk.defaults[name] = True

    def supplied(self, here: Cond) -> Cond:
        """Where a header that the tree lacks has the macro whose default an `#error` refuses to give.

        If the compiler or a board decides, there is no such way out.
        """
        if not self.tunable or not self.lacks_a_header() or any(map(is_platform, here.names)):
            return FALSE
        names = [name for name in sorted(self.tunable) if self.is_free(name)]
        # What `#if CORES == 1` leaves to its `#else` is more of them, and not none.
        counts = (name for name in here.names if self.walk.defaults.get(name))
        some = all_of(map(nonzero, counts))
        return any_of(map(defined, names)) & some & any_of(where for where, board in self.boards() if not board)

    def lacks_a_header(self) -> bool:
        return not all(system.is_header(each) for _, each in self.walk.missing)

    def has_header(self, spelled: str) -> bool:
        """Whether `__has_include` is sure to find it. A header that the repository lacks may be there or not."""
        found = self.walk.resolved[spelled, False] = self.reader.find(self.walk.path, spelled, False)
        # One that is found only by its name may lie outside the include path.
        beside = posixpath.normpath(posixpath.join(posixpath.dirname(self.walk.path), spelled[1:-1]))
        is_beside = spelled[0] == '"' and (found or "").partition("\0")[0] == real_path(self.project.tree.links, beside)
        return is_beside or system.is_basic_header(spelled[1:-1])

    def fallbacks(self, arm: Arm, test: Cond) -> list[str]:
        """The X of `#ifndef X`, `#define X`: it is defined afterwards, so whether it was before is no option."""
        if not arm.items or "def" not in arm.opening.kind + arm.opening.text:
            return []
        if arm.opening.kind == "ifndef" and self.is_setting(arm.opening.text):
            return [arm.opening.text] if _always_defines(arm.items, arm.opening.text) else []
        if test.level < 0:
            return []
        if arm.opening.kind == "ifndef" and test.atom.name == (name := arm.opening.text) and self.entry(name) is FREE:
            return [name] if _always_defines(arm.items, name) else []
        atoms = (Atom(name, "defined") for name in dict.fromkeys(WORD.findall(arm.opening.text)))
        found = [atom for atom in atoms if atom in test.atoms and _always_defines(arm.items, atom.name)]
        for atom in found:
            if self.entry(atom.name).where(State.FREE).implies(test.given(atom, False) - test.given(atom, True)):
                return [atom.name]
        # Settings that go together get their defaults together: `#if !defined(A) && !defined(B)`.
        together = len(found) > 1 and all(self.entry(atom.name) is FREE for atom in found)
        numbers = all(
            isinstance(item, Directive) and item.macro and item.macro.number is not None for item in arm.items
        )
        is_unset = together and numbers and test is ~any_of(map(variable, found))
        return [atom.name for atom in found] if is_unset else []

    def is_setting(self, name: str) -> bool:
        """An earlier `#include` under some option has given it its default already, there."""
        entry = self.row(name)
        if not entry:
            return False
        defaults = (form for _, form in entry.alternatives if isinstance(form, Definition) and form.tunable)
        return entry.where(State.UNDEFINED) is not FALSE and any(defaults)

    def computed_include(self, directive: Directive, here: Cond) -> None:
        try:
            cases = self.conditions.expansions(TOKEN.findall(directive.text))
        except Unreadable:
            cases = None
        outcomes = []
        for case, texts in cases or [(TRUE, [directive.text])]:
            spelled = "".join(texts)
            if here & case is FALSE:
                continue
            if spelled.isidentifier() or (len(spelled) > 2 and spelled[0] + spelled[-1] in ('""', "<>")):
                outer = self.fork()
                self.include(directive, spelled, here & case)
                outcomes.append((case, self.join(outer, directive.end)))
            else:
                name = spelled if spelled.strip('"<>') else directive.text.strip()
                self.walk.missing.append((Site(directive, here & case), name))
        self.merge(outcomes, directive.end)

    def include(self, directive: Directive, spelled: str, here: Cond) -> None:
        walk, reader = self.walk, self.reader
        next_one = directive.kind == "include_next"
        found = walk.resolved[spelled, next_one] = reader.find(walk.path, spelled, next_one)
        if found == _OPEN:
            self.include_by_board(directive, spelled, here)
        else:
            self.enter(directive, spelled, found.partition("\0")[0] if found else "", here)

    def include_by_board(self, directive: Directive, spelled: str, here: Cond) -> None:
        outcomes = []
        for where, known in self.boards():
            if here & where is FALSE:
                continue
            question = (self.walk.path, spelled, known)
            choice, _ = self.walk.choices[question] = self.reader.choose(*question)
            self.apply(
                {name: FREE for name in choice.offered if not self.row(name) and self.is_free(name)}, directive.end
            )
            for cond, path in choice.arms:
                if here & where & cond is not FALSE:
                    outer = self.fork()
                    self.take_board(path if choice.boards and not known else "", choice.decided, directive.end)
                    self.enter(directive, spelled, path, here & where & cond)
                    outcomes.append((where & cond, self.join(outer, directive.end)))
        self.merge(outcomes, directive.end)

    def take_board(self, header: str, decided: Iterable[str], offset: int) -> None:
        """What other boards define and this one does not is not the user's to pass either."""
        writes = {name: UNDEFINED for name in decided if not self.row(name) and self.is_free(name)}
        self.apply(writes | ({_BOARD: definition(_BOARD, None, header).entry} if header else {}), offset)

    def enter(self, directive: Directive, spelled: str, path: str, here: Cond) -> None:
        walk, reader, path = self.walk, self.reader, real_path(self.project.tree.links, path)
        reader.count += 1
        if reader.depth > limits.INCLUDE_DEPTH or reader.count > _INCLUDES_PER_SOURCE:
            raise Unreadable(f"its includes nest more than {limits.INCLUDE_DEPTH} deep, or never end")
        try:
            source = self.project.source(path)
        except Unreadable as error:
            if path in self.project.tree.files:
                walk.unread = (*walk.unread, (path, str(error)))
            walk.missing.append((Site(directive, here), spelled.strip('"<>')))
            if spelled[1:-1] in ("assert.h", "cassert"):
                self.apply({"assert": assert_macro(self.conditions.defined("NDEBUG"))}, directive.end)
            return
        guard = source.guard or (f"once {path}" if source.once else None)
        wanted = ~(self.row(guard) or UNDEFINED).defined(guard) if guard else TRUE
        if here & wanted is FALSE:
            return
        if self.outer & here & wanted is FALSE:
            walk.needs -= here & wanted
            return
        outer = self.fork() if wanted is not TRUE else None
        if guard:
            self.apply({guard: UNDEFINED if source.guard else definition(guard, None, "").entry}, directive.end)
        child = reader.walk(path, self.outer & here & wanted)
        walk.wide |= child.wide
        walk.choices |= child.choices
        walk.optional |= child.optional
        _add_missing(walk.inputs, child.inputs, child.inputs)
        self.note(child.outputs, child.inputs, directive.end)
        walk.needs &= child.needs | ~(here & wanted)
        walk.children.append((Site(directive, here & wanted), child))
        if wanted is not TRUE:
            self.merge([(wanted, self.join(outer, directive.end))], directive.end)


def _add_missing(table: Table, names: Iterable[str], values: Table) -> None:
    new = list(filterfalse(table.__contains__, names))
    table.update(zip(new, map(values.__getitem__, new), strict=True))


def _always_defines(items: Sequence[Directive | Group], name: str) -> bool:
    for item in items:
        if isinstance(item, Directive):
            if item.kind == "define" and item.text == name:
                return True
        elif item.arms[-1].opening.kind == "else":
            live = [arm for arm in item.arms if not any(getattr(each, "kind", "") == "error" for each in arm.items)]
            if live and all(_always_defines(arm.items, name) for arm in live):
                return True
    return False
