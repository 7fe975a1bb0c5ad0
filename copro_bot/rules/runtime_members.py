"""`leak`, for a member of a struct: one function of a file fills it, and the destructor there does not always free it.

No path leads from one function to the other, so this goes by the conditions of the text alone.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from copro_bot.facts.members import Members
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.flow import library
from copro_bot.flow.callees import program_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.results import Entity
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax.units import Unit, units_of

_ALLOCATION = re.compile(r"->\s*(?P<member>\w+)\s*=\s*(?:\([\w\s*]+\)\s*)?(?P<callee>\w+)\s*\(")
_INITIALISATION = re.compile(r"\b(?P<callee>\w+_init)\s*\(\s*&\s*\w+\s*->\s*(?P<member>\w+)\s*\)")
RELEASE = re.compile(r"\b(?P<callee>\w+)\s*\((?:[^;(){}]|\([\w\s*]*\))*?->\s*(?P<member>\w+)\s*[,)]")


class MemberSite(NamedTuple):
    member: str
    callee: str
    offset: int
    unit: Unit
    condition: Cond


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    """They are given for both functions, since a change to either can bring one in."""
    text = facts.unit.source.code[facts.unit.start : facts.unit.end]
    if subject.is_header or "->" not in text or not _may_take_part(facts.unit, text):
        return
    if _Ledger not in subject.file.derived:
        subject.file.derived[_Ledger] = _Ledger(subject)
    ledger: _Ledger = subject.file.derived[_Ledger]
    for filled, emptied, lost in ledger.losses:
        if facts.unit in (filled.unit, emptied.unit) and subject.depends(lost):
            yield from _checked(subject, filled, emptied, lost)


def _may_take_part(unit: Unit, text: str) -> bool:
    return library.sounds_releasing(function_name(unit)) or "_init" in text or bool(_ALLOCATION.search(text))


class _Ledger:
    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.losses: list[tuple[MemberSite, MemberSite, Cond]] = []
        if len(subject.file.walk.arms) == 1:
            return
        names, code = program_of(subject.scope).names, subject.file.source.code
        filled = [each for each in _sites(subject, _ALLOCATION, 0, len(code)) if names.is_allocator(each.callee)]
        paired = _sites(subject, _INITIALISATION, 0, len(code)) if "_init" in code else []
        self._filled = filled + [each for each in paired if names.declarations(f"{each.callee[:-4]}free")]
        self._released = releases_in(subject) if self._filled else []
        for each in self._filled:
            if (emptied := self._destructor(each)) and (lost := self._lost(each, emptied.unit)) is not FALSE:
                self.losses.append((each, emptied, lost))

    def _destructor(self, filled: MemberSite) -> MemberSite | None:
        """Where this member is released, or else one that is filled beside it, in the same way and more often."""
        beside = {
            each.member
            for each in self._filled
            if each.unit is filled.unit and not each.condition.implies(filled.condition)
            if each.callee == filled.callee or (each.callee[-5:] == filled.callee[-5:] == "_init")
        }
        releases = [each for each in self._released if each.unit is not filled.unit]
        own = next((each for each in releases if each.member == filled.member), None)
        return own or next((each for each in releases if each.member in beside), None)

    def _lost(self, filled: MemberSite, destructor: Unit) -> Cond:
        lost = filled.condition & any_of(cond for _, _, cond in destructor.runs)
        if lost is not FALSE:
            lost -= may_release(self._subject, filled.member, filled.unit, {each.offset for each in self._filled})
        return FALSE if any(map(library.is_about_tidiness, lost.names)) else lost


def releases_in(subject: Subject) -> list[MemberSite]:
    """Where the file's destructors release members."""
    destructors = program_of(subject.scope).names.destructors
    return [
        each
        for unit in units_of(subject.file.walk).all
        if library.sounds_releasing(function_name(unit))
        for each in _sites(subject, RELEASE, unit.start, unit.end)
        if each.callee in destructors or library.sounds_releasing(each.callee)
    ]


def may_release(subject: Subject, member: str, filler: Unit | None = None, refills: Collection[int] = ()) -> Cond:
    """Whatever else a destructor does with the member, or any function but its `filler` does that sounds so."""
    source, found = subject.file.source, FALSE
    for match in re.finditer(rf"(?:->|\.)\s*({member})\b", source.code):
        offset = match.start(1)
        unit = units_of(subject.file.walk).at(offset)
        statement = source.code[source.code.rfind(";", 0, offset) + 1 : offset]
        sounds_so = unit is not filler and any(map(library.sounds_releasing, re.findall(r"\w+", statement)))
        if offset not in refills and (sounds_so or (unit and library.sounds_releasing(function_name(unit)))):
            found |= _when(subject, offset)
    return TRUE if member in source.macro_words else found


def _sites(subject: Subject, pattern: re.Pattern[str], start: int, end: int) -> list[MemberSite]:
    file, found = subject.file, []
    for match in pattern.finditer(file.source.code, start, end):
        offset = match.start("member")
        if unit := units_of(file.walk).at(offset):
            found.append(MemberSite(match["member"], match["callee"], offset, unit, _when(subject, offset)))
    return found


def _when(subject: Subject, offset: int) -> Cond:
    return subject.file.walk.arms[subject.file.source.arm_at(offset)]


def function_name(unit: Unit) -> str:
    code = unit.source.code
    names = re.findall(r"(\w+)\s*\(", code[unit.start : max(code.find("{", unit.start, unit.end), unit.start)])
    return str(names[0]) if names else ""


def structs_at(subject: Subject, site: MemberSite) -> set[str]:
    facts = facts_of(subject.file, site.unit)
    members = Members(subject.scope, subject.file, facts)
    named = (each for each in facts.references if each.namespace == "field" and facts.offset(each.index) == site.offset)
    return set() if facts.gaps else {owner.record.name for each in named for owner in members.owners(each)}


def _checked(subject: Subject, filled: MemberSite, emptied: MemberSite, lost: Cond) -> Iterator[Fault]:
    if shared := structs_at(subject, filled) & structs_at(subject, emptied):
        entity, destructor = Entity(filled.member, "field", min(shared)), function_name(emptied.unit)
        message = f"`{filled.member}` is set up by `{filled.callee}`, but `{destructor}` does not release it"
        related = [subject.place("destruct", emptied.offset, emptied.condition)]
        within = function_name(filled.unit)
        yield subject.fault("leak", "warning", entity, filled.offset, within, message, lost, related)
