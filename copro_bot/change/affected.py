"""Which units of a file a change can have affected, and what the change to that file means for others."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from copro_bot.change import difference, lost_headers, member_uses
from copro_bot.change.difference import Dirty
from copro_bot.change.interfaces import Interface, interface
from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.declarations import USING_NAMESPACE
from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.preprocessor.source import Source, with_macros_using
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.program.examine import Chosen, all_units, inner_conditions
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import callees_around, is_guarded, uses_of
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit, units_of

_SMALL = 1500  # Characters of a function.
_UNITS_OF_A_CASE = 6


class Words(NamedTuple):
    """The names by which unchanged units are chosen."""

    everywhere: set[str]  # Every use is read.
    altered: dict[str, Cond]  # A use is read if it is compiled where the name changed.
    sampled: set[str]  # A few uses are read.
    callees: set[str]  # Those of the first kind whose callers need the data flow.
    watched: frozenset[str]  # All that may mean something else, also where only a macro spells it.


class Affected:
    """Pairs are (base, head)."""

    def __init__(self, states: tuple[State, State], readings: tuple[Reading | None, Reading | None]) -> None:
        self._states, self._readings = states, readings
        self.items = difference.differing(*readings)
        self._own, self._moved = difference.dirtied(*self.items)
        self._files = [subject.file for reading in readings if reading for subject in reading.subjects]
        self._words: tuple[Dirty, Words] | None = None

    @cached_property
    def exported(self) -> Dirty:
        own, (base, head) = self._own, (state.project.model.base for state in self._states)
        if base != head and not self._readings[0]:
            return Dirty()  # It comes with a new board, for which no other file was built before.
        if not any(subject.is_header for reading in self._readings if reading for subject in reading.subjects):
            # No untouched file can have called a function that was not even declared.
            scopes = self._scopes()
            known = (name for name in own.linked if not scopes or _is_declared(scopes[0], name))
            linked = set(known) if all(self._readings) else own.linked
            return Dirty(linked=linked, lost=own.lost & linked, callees=self._shared_callees())
        result = Dirty(values=set(own.values), linked=own.linked, lost=own.lost)
        scopes = self._scopes()
        for name in own.names:
            old, new = (interface(scope, name) for scope in scopes) if scopes else ({}, {})
            # The home may include the header only where the old and the new guard agree.
            unseen = name in own.guards and any(file.condition is not TRUE for file in self._files)
            if unseen or not _presence(old).implies(_presence(new)):
                result.guards.add(name)
            if old != new and system.is_name(name):
                result.bodies.add(name)  # Where ours is not there, the system's is.
                result.values.add(name)
            elif (old != new or unseen) and self._is_there(old) and self._is_there(new):
                result.names.add(name)
            elif old != new or name in own.scarce:
                result.scarce.add(name)
            else:
                result.bodies.add(name)
                result.values.add(name)
        result.members = own.members
        result.names |= self._nominated() if USING_NAMESPACE in own.names else set()
        before, after = self._readings
        if before and after and scopes and _includes(before) != _includes(after):
            old_files, new_files = (scope.translation.included for scope in scopes)
            result.headers = {path for path, cond in old_files.items() if not cond.implies(new_files.get(path, FALSE))}
        result.headers |= {file.path for file in self._files if file.path not in self._states[1].project.tree.files}
        if pair := self._pair():
            result.headers |= lost_headers.lost_by_includers(*pair)
        for file in self._files:
            if host_of(file) and self._is_altered(file):
                result.names |= difference.offered_by(file.source) | {
                    word for word in file.source.words if word.isupper()
                }
        result.origins = {file.path for file in self._files if result}
        return result

    def _nominated(self) -> set[str]:
        """What the project declares in the namespaces that a changed `using namespace` names."""
        from copro_bot.facts.cpp.lookup import Names

        names = {USING_NAMESPACE}
        for item in self.items[0]:
            namespaces = Names.of(item.subject.scope).namespaces
            words = item.what.words if isinstance(item.what, Unit) and "using" in item.what.words else ()
            for opening in (each for word in words for each in namespaces.named(word)):
                inside = (
                    it
                    for it in units_of(opening.file.walk).all
                    if opening.path in namespaces.paths(opening.file, it.start)
                )
                declared = (each for unit in inside for each in facts_of(opening.file, unit.outline).declarations)
                names.update(each.name for each in declared if not each.owner and not each.blocks)
        return names

    @staticmethod
    def _is_there(traits: Interface) -> bool:
        return bool(traits.keys() - {"option"})

    def _pair(self) -> tuple[Inclusion, Inclusion] | None:
        before, after = self._readings
        return (
            (before.subjects[0].file, after.subjects[0].file)
            if before and after and before.subjects and after.subjects
            else None
        )

    def _scopes(self) -> tuple[Scope, Scope] | None:
        """One translation unit on both sides, even if only one of them has the file."""
        homes = [reading.translation.path for reading in self._readings if reading]
        renamed = [(homes[0], homes[-1])] if all(not file.parent for file in self._files) and homes else []
        for pair in (*renamed, *((home, home) for home in reversed(homes))):
            try:
                return self._states[0].scope(pair[0]), self._states[1].scope(pair[1])
            except Unreadable:
                continue
        return None

    def names(self, outer: Dirty) -> set[str]:
        """Those that the rules for a whole file have to look at again."""
        return self._own.names | self._own.linked | self._moved | outer.names | outer.scarce | outer.linked

    def units(self, outer: Dirty) -> tuple[list[Chosen], list[Chosen]]:
        """The changed units, and on both sides those that use a name which now means something else."""
        places = (place for file in self._files for place in self._reached(file, outer))
        signatures = {unit.signature for file, offset in places if (unit := units_of(file.walk).at(offset))}
        result: tuple[list[Chosen], list[Chosen]] = ([], [])
        for reading, items, chosen in zip(self._readings, self.items, result, strict=True):
            found = {(item.subject.file, item.what) for item in items if isinstance(item.what, Unit)}
            for subject in reading.subjects if reading else ():
                file = subject.file
                found.update((file, unit) for unit in all_units(subject) if unit.signature in signatures)
                found.update(host for each in file.children if self._is_altered(each) and (host := host_of(each)))
            chosen += found
        return result

    def _reached(self, file: Inclusion, outer: Dirty) -> Iterator[tuple[Inclusion, int]]:
        source, words = file.source, self.words(outer)
        for name in source.words & words.everywhere:
            is_gained = name in outer.linked and not any(name in it for it in (outer.lost, words.callees, self._moved))
            if is_gained and not file.translation.cpp:
                yield from _distinct(file, uses_of(source, name))
            else:
                yield from ((file, unit.start) for unit in units_of(file.walk).holding(name))
        for name in source.words & words.sampled:
            yield from ((file, unit.start) for unit in units_of(file.walk).holding(name)[: Dirty.SAMPLE])
        for name in source.words & words.altered.keys():
            differs = words.altered[name]
            offsets = (offset for offset in uses_of(source, name) if file.at(offset) & differs is not FALSE)
            offsets = (at for at in offsets if name not in outer.scarce or _may_be_dropped(file, at))
            # A macro may now keep its arguments, and those differ from use to use.
            is_own_macro = name in self._own.names and name in file.translation.table
            yield from ((file, at) for at in offsets) if is_own_macro else _distinct(file, offsets)
        for member in outer.members | self._own.members:
            for offset, goes_on in member_uses.uses(source, member):
                is_met = (goes_on and member.is_retyped) or file.at(offset) & member.differs is not FALSE
                if is_met and (not member.is_gone or _may_be_dropped(file, offset)):
                    yield file, offset

    def words(self, outer: Dirty) -> Words:
        if self._words is None or self._words[0] is not outer:
            self._words = outer, self._find_words(outer)
        return self._words[1]

    def _find_words(self, outer: Dirty) -> Words:
        own, sources = self._own, {file.source for file in self._files}
        mentioned = {word for source in sources for word in source.words | source.macro_words}
        offered = {name for source in self._differently_included() for name in difference.offered_by(source)}
        watched = own.names | outer.names | outer.scarce | outer.values | offered
        scopes = self._scopes() if all(self._readings) else None
        suspects = with_macros_using(sources, watched) & mentioned
        cases = {name: _differing(*(interface(each, name) for each in scopes)) for name in suspects if scopes}
        altered = {name: cond for name, cond in cases.items() if cond is not FALSE}
        if pair := self._pair():
            lost = lost_headers.lost_names(*pair, mentioned)
            altered |= {name: cond | altered.get(name, FALSE) for name, cond in lost.items()}
            watched |= lost.keys()
        fields = {member.name for member in outer.members | own.members}
        # With a `using namespace` that comes or goes, any bare name may mean something else.
        bare = mentioned if USING_NAMESPACE in own.names else set()
        bare |= mentioned & outer.names if USING_NAMESPACE in outer.names else set()
        callees = with_macros_using(sources, self._callees() | outer.callees)
        plain = self._moved | outer.linked | own.linked
        indirect = (altered.keys() - outer.scarce) | fields
        everywhere = callees | with_macros_using(sources, plain) | (with_macros_using(sources, indirect) - indirect)
        scarce = altered.keys() & outer.scarce
        sampled = with_macros_using(sources, own.names | outer.bodies | scarce) - scarce
        sampled |= {name for name in outer.names & mentioned if _is_macro(self._files, name)}
        sampled -= {name for name, _, _ in self._changed_functions()}
        return Words(everywhere | bare, altered, sampled, callees, frozenset(watched | plain | fields | bare))

    def _changed_functions(self) -> Iterator[tuple[str, Scope, Unit]]:
        for item in (*self.items[0], *self.items[1]):
            if isinstance(item.what, Unit):
                for function in facts_of(item.subject.file, item.what.outline).functions:
                    yield function.declaration.name, item.subject.scope, item.what

    def _callees(self) -> set[str]:
        """Changed functions that come in several forms: what they do with their arguments is their callers' concern."""
        names = set()
        for name, scope, unit in self._changed_functions():
            forms = [each for each in scope.every("ordinary", name) if each.defined is not FALSE]
            if len(forms) > 1 or (inner_conditions(unit) and unit.end - unit.start < _SMALL):
                names.add(name)
        return names

    def _shared_callees(self) -> set[str]:
        """Those of them that other files can hand a pointer to, or get one from."""
        names = set()
        for name, scope, unit in self._changed_functions() if all(self._readings) else ():
            head = unit.source.code[unit.start : unit.source.code.find("{", unit.start)]
            if not scope.translation.cpp and "*" in head and "static" not in head.split():
                names.add(name)
        return names & self._callees() if names else names

    def _differently_included(self) -> set[Source]:
        before, after = self._readings
        if not before or not after:
            return set()
        scopes = self._scopes()
        units = [scope.translation for scope in scopes] if scopes else [before.translation, after.translation]
        old, new = (unit.included for unit in units)
        files = (file for unit in units for file in unit.inclusions if file.parent)
        return {file.source for file in files if old.get(file.path) is not new.get(file.path)}

    def _is_altered(self, file: Inclusion) -> bool:
        base, head = (state.project.tree.files.get(file.path) for state in self._states)
        return base != head


def _distinct(file: Inclusion, offsets: Iterable[int]) -> Iterator[tuple[Inclusion, int]]:
    """Uses of one name that are compiled under the same condition break alike, so those of a few units will do."""
    units: dict[Hashable, set[Unit | None]] = {}
    for offset in offsets:
        macros = frozenset(name for name in callees_around(file.source, offset) if file.meaning(name, offset))
        known = units.setdefault((file.at(offset), macros), set())
        if len(known) < _UNITS_OF_A_CASE:
            known.add(units_of(file.walk).at(offset))
            yield file, offset


def _presence(traits: Interface) -> Cond:
    return any_of(cond for trait, cond in traits.items() if trait != "option")


def _differing(old: Interface, new: Interface) -> Cond:
    try:
        changed = (old.get(trait, FALSE) ^ new.get(trait, FALSE) for trait in old.keys() | new.keys())
        return FALSE if old == new else TRUE if FALSE in (*old.values(), *new.values()) else any_of(changed)
    except Unreadable:
        return TRUE


def _is_declared(scope: Scope, name: str) -> bool:
    is_member = scope.translation.cpp and scope.remembered("field", name).found
    return bool(is_member or scope.remembered("ordinary", name).found)


def _is_macro(files: Iterable[Inclusion], name: str) -> bool:
    return any(name in file.translation.table for file in files)


def _may_be_dropped(file: Inclusion, offset: int) -> bool:
    """A name that comes or goes altogether breaks an unguarded use in every build, which is not our concern."""
    callees = callees_around(file.source, offset)
    return is_guarded(file.source, offset) or any(file.meaning(callee, offset) for callee in callees)


def _includes(reading: Reading) -> list[tuple[str, Cond]]:
    return [(child.path, child.condition) for subject in reading.subjects for child in subject.file.children]


def undisturbed(base: Iterable[Chosen], head: Iterable[Chosen], callees: set[str]) -> Iterator[tuple[Chosen, Chosen]]:
    """The units that expand to the same tokens on both sides. Only the names that they look up can go wrong."""
    earlier = {(file.condition, unit.signature): (file, unit) for file, unit in base}
    for file, unit in head:
        before = earlier.pop((file.condition, unit.signature), None)
        if before and callees.isdisjoint(unit.words):
            old, new = facts_of(*before).tokens, facts_of(file, unit).tokens
            if old is new or [token[::2] for token in old] == [token[::2] for token in new]:
                yield before, (file, unit)


def used_differently(base: Iterable[Chosen], head: Iterable[Chosen]) -> set[str]:
    old, new = _uses(base), _uses(head)
    return {key[0] for key in old.keys() | new.keys() if old.get(key) is not new.get(key)}


def _uses(chosen: Iterable[Chosen]) -> dict[tuple[str, str], Cond]:
    uses: dict[tuple[str, str], Cond] = {}
    for file, unit in chosen:
        facts = facts_of(file, unit)
        within = facts.within(0)
        uses.update({(name, within): FALSE for name in facts.unsure})
        for reference, _, rest in facts.bindings:
            if rest is not FALSE and reference.namespace in (("ordinary", "field") if facts.cpp else ("ordinary",)):
                key = (reference.name, within)
                uses[key] = uses.get(key, FALSE) | (rest & file.condition)
    return uses
