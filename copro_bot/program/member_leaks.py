"""`leak`, for a member of a struct: one function fills it, and the destructor does not always release it.

No path leads from one function to the other, so this goes by the conditions of the text alone. A change to either can
bring the fault in. Another file is read with its headers only once its text shows that it takes part.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.members import Members
from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.flow import library
from copro_bot.flow.callees import program_of
from copro_bot.flow.filling import fills
from copro_bot.languages import C_SOURCES, CODE, SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.origins.files import side_of
from copro_bot.origins.names import is_about_tidiness
from copro_bot.preprocessor.lexer import WORD
from copro_bot.program.state import State
from copro_bot.results import Entity
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax.units import Unit, units_of

_ASSIGNED = re.compile(r"->\s*(\w+)\s*=\s*(?:\([\w\s*]+\)\s*|\w+\s*\(\s*\w+\s*,\s*(?=\w+\s*\())?(\w+)\s*\(")
_BY_ADDRESS = re.compile(r"\b(\w+)\s*\(((?:[^;(){},]*,)*?)\s*&\s*\w+\s*->\s*(\w+)\s*(?=[,)])")
_RELEASED = re.compile(r"\b(\w+)\s*\((?:[^;(){}]|\([\w\s*]*\))*?->\s*(\w+)\s*[,)]")
_FILLERS_READ = 4


class _Site(NamedTuple):
    subject: Subject
    unit: Unit
    member: str
    offset: int
    callee: str
    position: int | None = None  # Of the member's address, if only the callee's body can show that it fills it.

    @property
    def condition(self) -> Cond:
        return self.subject.present & self.subject.file.at(self.offset)


def faults(state: State, subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    unit = facts.unit
    if subject.is_header or facts.gaps or "->" not in unit.source.code[unit.start : unit.end]:
        return
    is_destructor = library.sounds_releasing(_function_name(unit)) and len(subject.file.walk.arms) > 1
    reported = set()
    for filled in _fillings(subject, None if is_destructor else unit):
        for emptied in _destructors(state, filled) if filled.member not in reported else ():
            if unit in (filled.unit, emptied.unit) and (fault := _leak(state, filled, emptied, filled)):
                reported.add(filled.member)
                yield fault
    # A scan comes to the other files anyway.
    for emptied in _releases(subject) if is_destructor and subject.opposite and state.corpus.is_small else ():
        if emptied.unit is unit and emptied.member not in reported and subject.depends(_unreleased(emptied, emptied)):
            found = (_leak(state, filled, emptied, emptied) for filled in _fillings_elsewhere(state, emptied))
            yield from [fault for fault in found if fault][:1]


def _leak(state: State, filled: _Site, emptied: _Site, shown: _Site) -> Fault | None:
    member, subject = filled.member, shown.subject
    lost = filled.condition & _unreleased(filled, emptied)
    if shown is filled and filled.subject.file is not emptied.subject.file:
        known = {each.subject.file.path for each in (filled, emptied)}
        lost -= TRUE if _is_released_elsewhere(state, member, known) else _may_release(filled.subject, member)
    if not subject.depends(lost) or not (structs := _structs(filled).keys() & _structs(emptied).keys()):
        return None
    definers = partial(_definers, state)
    if filled.position is not None and not fills(definers, filled.subject.scope, filled.callee, filled.position):
        return None
    other = emptied if shown is filled else filled
    related = [other.subject.place("destruct" if shown is filled else "assign", other.offset, other.condition)]
    message = f"`{member}` is set up by `{filled.callee}`, but `{_function_name(emptied.unit)}` does not release it"
    entity, within = Entity(member, "field", min(structs)), _function_name(shown.unit)
    return subject.fault("leak", "warning", entity, shown.offset, within, message, lost, related)


def _unreleased(site: _Site, emptied: _Site) -> Cond:
    """Where the destructor is compiled and the member exists, but nothing in that file may release it."""
    lost = emptied.subject.present & any_of(cond for _, _, cond in emptied.unit.runs)
    lost -= _may_release(emptied.subject, site.member, site.unit)
    # Freeing what the end of the process frees anyway is often made an option, on purpose.
    is_meant = lost is FALSE or any(map(is_about_tidiness, lost.names))
    return FALSE if is_meant else lost & any_of(_structs(site).values())


def _fillings(subject: Subject, unit: Unit | None) -> Iterator[_Site]:
    """Each `p->member = allocator()` and `f(&p->member)` of the unit, or of the whole file."""
    code, names, unit_at = subject.file.source.code, program_of(subject.scope).names, units_of(subject.file.walk).at
    span = (unit.start, unit.end) if unit else (0, len(code))
    for match in _ASSIGNED.finditer(code, *span):
        if (holder := unit_at(match.start())) and names.is_allocator(match[2]):
            yield _Site(subject, holder, match[1], match.start(1), match[2])
    for match in _BY_ADDRESS.finditer(code, *span):
        callee = match[1]
        if (holder := unit_at(match.start())) and not library.sounds_releasing(callee):
            is_paired = callee.endswith("_init") and names.declarations(f"{callee[:-4]}free")
            yield _Site(subject, holder, match[3], match.start(3), callee, None if is_paired else match[2].count(","))


def _fillings_elsewhere(state: State, emptied: _Site) -> Iterator[_Site]:
    assigned = re.compile(rf"->\s*{emptied.member}\s*=(?!=)")
    paths = [each for each in state.corpus.holding([emptied.member]) if each.endswith(SOURCES) and not side_of(each)]
    paths = [each for each in paths if each != emptied.subject.file.path and assigned.search(state.corpus.text(each))]
    for other in _subjects(state, paths[:_FILLERS_READ]):
        if all(each.member != emptied.member for each in _releases(other)):
            yield from (each for each in _fillings(other, None) if each.member == emptied.member)


def _releases(subject: Subject) -> list[_Site]:
    """Where the file's destructors release members."""
    derived, file = subject.file.derived, subject.file
    if _releases not in derived:
        named = program_of(subject.scope).names.destructors
        units = (unit for unit in units_of(file.walk).all if library.sounds_releasing(_function_name(unit)))
        calls = ((unit, it) for unit in units for it in _RELEASED.finditer(file.source.code, unit.start, unit.end))
        derived[_releases] = [
            (unit, it[2], it.start(2), it[1]) for unit, it in calls if it[1] in named or library.sounds_releasing(it[1])
        ]
    return [_Site(subject, *each) for each in derived[_releases]]


def _destructors(state: State, filled: _Site) -> Iterator[_Site]:
    """In the same file, and in those named like the header of the struct."""
    subject, member = filled.subject, filled.member
    own = [each for each in _releases(subject) if each.unit is not filled.unit] if subject.file.walk.arms[1:] else []
    # One that forgets the member altogether is known by a member that is filled beside it, alike and more often.
    beside = {
        each.member
        for each in (_fillings(subject, filled.unit) if own and filled.position is None else ())
        if each.position is None and not each.condition.implies(filled.condition)
        if each.callee == filled.callee or each.callee[-5:] == filled.callee[-5:] == "_init"
    }
    if found := [each for each in own if each.member == member] or [each for each in own if each.member in beside]:
        yield found[0]
        return
    fields = subject.scope.remembered("field", member).found if state.corpus.is_small else []
    near = {path for each in fields for path in state.corpus.namesakes(each.file.path) if path.endswith(C_SOURCES)}
    paths = [path for path in sorted(near - {subject.file.path}) if _is_under_if(state.corpus.text(path), member)]
    for other in _subjects(state, paths):
        yield from [each for each in _releases(other) if each.member == member][:1]


def _subjects(state: State, paths: list[str]) -> Iterator[Subject]:
    for path in paths:
        with suppress(Unreadable):
            yield from state.read(path).subjects[:1]


def _may_release(subject: Subject, member: str, filler: Unit | None = None) -> Cond:
    """Whatever a destructor does with the member, or any function but its `filler` does that sounds so."""
    source, found = subject.file.source, FALSE
    for match in re.finditer(rf"(?:->|\.)\s*({member})\b", source.code):
        offset = match.start(1)
        unit = units_of(subject.file.walk).at(offset)
        statement = source.code[source.code.rfind(";", 0, offset) + 1 : offset]
        sounds_so = unit is not filler and any(map(library.sounds_releasing, WORD.findall(statement)))
        if sounds_so or (unit and library.sounds_releasing(_function_name(unit))):
            is_refilled = any(each.offset == offset and each.position is None for each in _fillings(subject, unit))
            found |= FALSE if is_refilled else subject.file.at(offset)
    return TRUE if member in source.macro_words else found


def _structs(site: _Site) -> dict[str, Cond]:
    """Those whose member it is, each with where it has that member."""
    subject = site.subject
    facts = facts_of(subject.file, site.unit)
    named = (each for each in facts.references if each.namespace == "field" and facts.offset(each.index) == site.offset)
    owners = (owner for each in named for owner in Members.of(subject.scope, subject.file, facts).owners(each))
    return {
        it.record.name: any_of(each.condition for each in it.fields(site.member)) for it in owners if not facts.gaps
    }


def _function_name(unit: Unit) -> str:
    code = unit.source.code
    names = re.findall(r"(\w+)\s*\(", code[unit.start : max(code.find("{", unit.start, unit.end), unit.start)])
    return str(names[0]) if names else ""


def _seems_released(text: str, member: str) -> Iterator[int]:
    """Where the member follows a word such as `free` on its line."""
    for match in re.finditer(rf"[>.]{member}\b", text) if member in text else ():
        line = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
        if any(map(library.sounds_releasing, WORD.findall(line))):
            yield match.start()


def _is_under_if(text: str, member: str) -> bool:
    bodies = (text[text.rfind("\n}", 0, at) + 1 : at].partition("{")[2] for at in _seems_released(text, member))
    return any(len(re.findall(r"#\s*if", body)) > len(re.findall(r"#\s*endif", body)) for body in bodies)


def _is_released_elsewhere(state: State, member: str, known: set[str]) -> bool:
    holders = (path for path in state.corpus.holding([member]) if path.endswith(CODE) and not side_of(path))
    return any(any(_seems_released(state.corpus.text(path), member)) for path in holders if path not in known)


def _definers(state: State, caller: Scope, name: str) -> list[Scope]:
    if not (declared := caller.candidates(name)):
        return []
    found = state.linker.definitions(Symbol(name), caller.translation.path, TRUE, declared[0][1].path)
    return [state.scope(path) for path in dict.fromkeys(each.path for each in found) if path.endswith(C_SOURCES)]
