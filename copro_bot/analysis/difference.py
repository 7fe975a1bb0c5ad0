"""What differs between two readings of a file, and so which of its units a change can reach."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from copro_bot.analysis.examine import all_units
from copro_bot.analysis.state import Reading
from copro_bot.facts.records import Declaration, Named
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.preprocessor.macros import Definition
from copro_bot.preprocessor.source import Directive
from copro_bot.rules.fault import Subject
from copro_bot.syntax import keywords
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit


@dataclass
class Dirty:
    """Names whose meaning a change altered."""

    names: set[str] = field(default_factory=set)  # Their users have to be read again.
    fields: set[str] = field(default_factory=set)  # The same, but only after `.` or `->`.
    values: set[str] = field(default_factory=set)  # Macros whose new value matters only to an `#if`.
    linked: set[str] = field(default_factory=set)  # Their definitions are there at other times than before.
    headers: set[str] = field(default_factory=set)  # A header now includes these at other times than before.

    def add(self, other: Dirty) -> None:
        self.names |= other.names
        self.fields |= other.fields
        self.values |= other.values
        self.linked |= other.linked
        self.headers |= other.headers

    def beyond(self, other: Dirty) -> Dirty:
        return Dirty(*(mine - theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    def __bool__(self) -> bool:
        return any(vars(self).values())


@dataclass(frozen=True)
class Item:
    """A unit or a `#define`, and the stretch of differences that it is in."""

    subject: Subject
    what: Unit | Directive
    hunk: int


def differing(base: Reading | None, head: Reading | None) -> tuple[list[Item], list[Item]]:
    """What was added, removed, altered, moved or put under another condition."""
    sides = [list(_entries(reading)) if reading else [] for reading in (base, head)]
    old, new = ([key for key, _, _ in side] for side in sides)
    result: tuple[list[Item], list[Item]] = ([], [])
    if old != new:
        for hunk, (tag, *bounds) in enumerate(SequenceMatcher(None, old, new, autojunk=False).get_opcodes()):
            for side, items, start, end in zip(sides, result, bounds[::2], bounds[1::2], strict=True):
                items += [Item(subject, what, hunk) for _, subject, what in side[start:end] if tag != "equal"]
    return result


def _entries(reading: Reading) -> Iterator[tuple[Hashable, Subject, Unit | Directive]]:
    for subject in reading.subjects:
        file = subject.file
        places: list[tuple[int, Hashable, Unit | Directive]] = [
            (each.start, (each.text, each.macro, file.walk.arms[file.source.arm_at(each.start)]), each)
            for each in file.source.directives
            if each.kind in ("define", "undef")
        ]
        places += [(unit.start, unit.signature, unit) for unit in all_units(subject)]
        places.sort(key=lambda place: place[0])
        yield from (((subject.present, key), subject, what) for _, key, what in places)


def dirtied(base: list[Item], head: list[Item]) -> tuple[Dirty, set[str]]:
    """What other files must know, and the further names that only moved, which matters within the file."""
    old, new = _summary(base), _summary(head)
    dirty, moved = Dirty(), set()
    for key in old.keys() | new.keys():
        space, name = key
        before, after = old.get(key, _Summary()), new.get(key, _Summary())
        if before.shapes != after.shapes:
            if space != "field":
                dirty.names.add(name)
            elif before.shapes:  # Nothing that compiled can have used a new field.
                dirty.fields.add(name)
        elif before.values != after.values:
            dirty.values.add(name)
        if before.defined is not after.defined:
            dirty.linked.add(name)
        if before.hunks != after.hunks:
            moved.add(name)
    return dirty, moved


@dataclass
class _Summary:
    shapes: dict[Hashable, Cond] = field(default_factory=dict)
    values: set[tuple[Definition | None, Cond]] = field(default_factory=set)
    defined: Cond = FALSE
    hunks: set[int] = field(default_factory=set)


def _summary(items: Iterable[Item]) -> dict[tuple[str, str], _Summary]:
    result: dict[tuple[str, str], _Summary] = {}

    def note(space: str, name: str, shape: Hashable, cond: Cond, hunk: int) -> _Summary:
        entry = result.setdefault((space, name), _Summary())
        entry.shapes[shape] = entry.shapes.get(shape, FALSE) | cond
        entry.hunks.add(hunk)
        return entry

    for item in items:
        file, what = item.subject.file, item.what
        if isinstance(what, Directive):
            if (cond := file.at(what.start)) is not FALSE:
                shape = what.macro.shape if what.macro else None
                note("macro", what.text, shape, cond, item.hunk).values.add((what.macro, cond))
            continue
        facts = facts_of(file, what.outline)
        for name in facts.unsure & what.outline.words:
            note("ordinary", name, "unsure", file.condition, item.hunk)
        for (space, name), declarations in facts.globals.items():
            for each in declarations:
                entry = note(space, name, _shape(each, facts), file.condition & each.condition, item.hunk)
                if each.kind in ("function", "global") and each.static is FALSE and each.extern is FALSE:
                    is_there = each.defined if each.kind == "function" else each.condition
                    entry.defined |= item.subject.present & is_there
    return result


def _shape(each: Declaration, facts: UnitFacts) -> Hashable:
    """All that a rule can see of a declaration from elsewhere."""
    types = frozenset((base if isinstance(base, Named) else base.name, when) for base, when in each.types.items())
    counts = facts.brackets.counts(each.parameters) if each.parameters >= 0 else None
    traits = each.kind, each.scope, each.shape, each.static, each.inline, each.excused, each.defined
    return *traits, types, frozenset((counts or {}).items())


def differently_included(base: Reading, head: Reading) -> set[str]:
    old, new = base.translation.included, head.translation.included
    roots = (base.translation.path, head.translation.path)
    return {path for path in old.keys() | new.keys() if old.get(path) is not new.get(path) and path not in roots}


def offered_by(reading: Reading, headers: Iterable[str]) -> set[str]:
    """Every name that the headers could declare or define, and many that they only use."""
    names: set[str] = set()
    for path in headers:
        for file in reading.translation.readings(path):
            names |= {macro.name for macro in file.source.macros} | file.source.words
    return {name for name in names - keywords.CPP if not name[0].isdigit()}


def hosts(reading: Reading) -> Iterator[tuple[str, Unit]]:
    """For a file that is included into the middle of a declaration: the file and the unit that hold it."""
    for subject in reading.subjects:
        if host := host_of(subject.file):
            yield host[0].path, host[1]
