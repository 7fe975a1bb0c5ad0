"""What differs between two readings of a file, and so which of its units a change can reach."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import ClassVar

from copro_bot.change.member_uses import Member
from copro_bot.facts.cpp.signatures import arities
from copro_bot.facts.records import Declaration, Named, Record
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.preprocessor.macros import Definition
from copro_bot.preprocessor.source import Directive, Source
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.program.examine import all_units
from copro_bot.program.state import Reading
from copro_bot.rules.fault import Subject
from copro_bot.syntax import keywords
from copro_bot.syntax.units import Unit, units_of

# Tags with a body; functions; names that start a line's declaration or end a typedef; constants in a list.
_OFFERED = re.compile(
    r"\b(?:struct|union|enum|class|namespace)\s+(\w+)\s*[{:]"
    r"|^(?=\w)[\w \t*]*?(\w+)\s*[(;\[=]|^\}[ \t]*(\w+)|^typedef[^;(]*\(\s*\*\s*(\w+)"
    r"|^[ \t]+([A-Z]\w*)\s*[,=]",
    re.MULTILINE,
)


@dataclass
class Dirty:
    """Names whose meaning a change altered."""

    SAMPLE: ClassVar[int] = 3

    names: set[str] = field(default_factory=set)  # All their users have to be read again.
    scarce: set[str] = field(default_factory=set)  # They came, went or moved: only guarded uses are of interest.
    guards: set[str] = field(default_factory=set)  # Those of the above that are under another condition.
    members: set[Member] = field(default_factory=set)
    bodies: set[str] = field(default_factory=set)  # Macros that changed only within: a sample of users is read.
    values: set[str] = field(default_factory=set)  # Macros whose new value matters only to an `#if`.
    linked: set[str] = field(default_factory=set)  # Their definitions are there at other times than before.
    lost: set[str] = field(default_factory=set)  # Those of the above that some caller may now lack.
    callees: set[str] = field(default_factory=set)  # Options choose what they do with pointers, and that changed.
    headers: set[str] = field(default_factory=set)  # A header no longer includes these, or not as often.
    origins: set[str] = field(default_factory=set)  # The files that all this comes from.

    def add(self, other: Dirty) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine |= theirs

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
            (
                each.start,
                (each.text, each.macro, file.walk.arms[file.source.arm_at(each.start)], _is_default(file, each)),
                each,
            )
            for each in file.source.every_directive
            if each.kind in ("define", "undef")
        ]
        places += [(unit.start, (unit.signature, _blocks_around(file, unit)), unit) for unit in all_units(subject)]
        places.sort(key=lambda place: place[0])
        yield from (((subject.present, key), subject, what) for _, key, what in places)


def _is_default(file: Inclusion, directive: Directive) -> bool:
    """Under `#ifndef` of its own name, a `#define` gives way to the user's value."""
    arm = file.source.arm_at(directive.start)
    return arm > 0 and file.source.arms[arm - 1].opening[::3] == ("ifndef", directive.text)


def _blocks_around(file: Inclusion, unit: Unit) -> Hashable:
    """The namespaces and the `extern "C"` that it stands in."""
    wrappers = units_of(file.walk).wrappers if file.translation.cpp else None
    layouts = wrappers.at(unit.start).items() if wrappers and wrappers.opened else ()
    found = frozenset((tuple(each[1:] for each in stack), cond) for stack, cond in layouts)
    return found if any(stack for stack, _ in found) else None


def dirtied(base: list[Item], head: list[Item]) -> tuple[Dirty, set[str]]:
    """What other files must know, and the further names that only moved, which matters within the file."""
    old, new = _summary(base), _summary(head)
    dirty, moved = Dirty(), set()
    # The members of a struct that came or went as a whole need no search of their own: its name has one.
    remaining = {space for space, _ in old} & {space for space, _ in new}
    remaining |= {f".{name}" for space, name in old.keys() & new.keys() if space == "tag"}
    for key in old.keys() | new.keys():
        space, name = key
        before, after = old.get(key, _Summary()), new.get(key, _Summary())
        is_member = space.startswith(".")
        if is_member and space in remaining and before.shapes not in ({}, after.shapes):  # No old code uses a new one.
            dirty.members.add(_member(name, before, after))
        if is_member or space.endswith("::"):  # Where a member is defined, only the linker minds.
            if before.defined not in (FALSE, after.defined) and (after.shapes or not is_member):
                dirty.linked.add(name)
                dirty.lost.add(name)
            continue
        if before.shapes != after.shapes:
            dirty.names.add(name)
            if any_of(before.shapes.values()) is not any_of(after.shapes.values()):
                dirty.guards.add(name)
            if not before.shapes or not after.shapes:
                dirty.scarce.add(name)
        elif before.values != after.values:
            dirty.values.add(name)
        if not before.defined.implies(after.defined) or (
            before.counts and after.counts and before.counts != after.counts
        ):
            dirty.lost.add(name)
        if before.defined is not after.defined or name in dirty.lost:
            dirty.linked.add(name)
        if before.hunks and after.hunks and before.hunks != after.hunks:
            moved.add(name)
    return dirty, moved


def _member(name: str, before: _Summary, after: _Summary) -> Member:
    then, now = any_of(before.shapes.values()), any_of(after.shapes.values())
    is_retyped = any(cond & now is not after.shapes.get(shape, FALSE) & then for shape, cond in before.shapes.items())
    owners = frozenset(before.owners | after.owners)
    return Member(name, owners, then ^ now, is_retyped, not after.shapes, of_class=before.of_class)


@dataclass
class _Summary:
    shapes: dict[Hashable, Cond] = field(default_factory=dict)
    values: set[tuple[Definition | None, Cond]] = field(default_factory=set)
    defined: Cond = FALSE
    hunks: set[int] = field(default_factory=set)
    owners: set[str] = field(default_factory=set)  # For a member, the names of its struct.
    of_class: bool = False
    counts: set[int] = field(default_factory=set)  # Of the parameters of a function that no header declares.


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
            if (cond := file.walk.arms[file.source.arm_at(what.start)]) is not FALSE:
                shape = (what.macro.shape, _is_default(file, what)) if what.macro else None
                note("macro", what.text, shape, cond, item.hunk).values.add((what.macro, cond))
            continue
        facts = facts_of(file, what.outline)
        for name in (facts.unsure.keys() & what.outline.words) - keywords.CPP - file.translation.table.keys():
            note("ordinary", name, "unsure", TRUE, item.hunk)
        around = _blocks_around(file, what)
        titles: dict[Named | Record, list[str]] = {}
        for each in facts.declarations if facts.records else ():
            for base in each.types:
                titles.setdefault(base, []).append(each.name)
        for (space, name), declarations in facts.globals.items():
            for each in (each for each in declarations if space != "tag" or each.defined is not FALSE):
                if space == "field":
                    always = any(each.condition is record.condition for record in facts.records[:1])
                    for arity, cond in arities(facts, each).items():
                        is_plain = always and cond is each.condition
                        entry = note(f".{each.scope}", name, (_types(each), arity), TRUE if is_plain else cond, 0)
                    entry.of_class = facts.cpp
                    entry.defined |= each.defined if facts.cpp else FALSE
                    holding = (record for record in facts.records if each in record.fields.get(name, ()))
                    entry.owners.update(title for record in holding for title in titles.get(record, ()))
                    continue
                entry = note(space, name, (_shape(each, facts), around), each.condition, item.hunk)
                if each.kind in ("function", "global") and each.static is FALSE and each.extern is FALSE:
                    entry.defined |= item.subject.present & _linked(each)
                    if not (facts.cpp or _is_in_a_header(item.subject, name)):
                        entry.counts.update(facts.brackets.counts(each.parameters) or ())
        for record in facts.records[:1] if facts.cpp and all(space == "field" for space, _ in facts.globals) else ():
            note("tag", record.name, around, record.condition, item.hunk)  # As in `class A::B {`.
        for each in facts.out_of_line:
            note(each.qualifier, each.name, None, each.condition, 0).defined |= item.subject.present & _linked(each)
    return result


def _is_in_a_header(subject: Subject, name: str) -> bool:
    return any(file.parent for _, file, _ in subject.scope.candidates(name))


def _linked(each: Declaration) -> Cond:
    return each.defined if each.kind == "function" else each.condition


def _shape(each: Declaration, facts: UnitFacts) -> Hashable:
    """All that a rule can see of a declaration from elsewhere."""
    types = _types(each)
    counts = facts.brackets.counts(each.parameters) if each.parameters >= 0 else None
    traits = each.kind, each.scope, each.shape, each.static, each.inline, each.excused, each.defined
    cpp = (frozenset(arities(facts, each).items()), each.c_linkage, _bases(each)) if facts.cpp else ()
    return *traits, types, frozenset((counts or {}).items()), cpp


def _bases(each: Declaration) -> frozenset[Hashable]:
    return frozenset(base for body in each.types if isinstance(body, Record) for base in body.bases.items())


def _types(each: Declaration) -> frozenset[Hashable]:
    return frozenset(base if isinstance(base, Named) else base.name for base in each.types)


def offered_by(header: Source) -> frozenset[str]:
    """The names that a header seems to declare or define. A few are wrong, which only costs time."""
    if offered_by not in header.derived:
        declared = {name for match in _OFFERED.findall(header.code) for name in match if name}
        header.derived[offered_by] = frozenset(declared - keywords.CPP) | {macro.name for macro in header.macros}
    names: frozenset[str] = header.derived[offered_by]
    return names
