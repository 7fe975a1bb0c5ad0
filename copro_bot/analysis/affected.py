"""Which units of a file a change can have affected, and what the change to that file means for others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from copro_bot.analysis import difference, reach
from copro_bot.analysis.difference import Dirty
from copro_bot.analysis.examine import all_units
from copro_bot.analysis.interfaces import Interface, interface
from copro_bot.analysis.state import Reading, State
from copro_bot.errors import Unreadable
from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor.source import Source, with_macros_using
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit, units_of

Chosen = tuple[Inclusion, Unit]
_SMALL = 1500  # Characters of a function.


class Affected:
    """Pairs are (base, head)."""

    def __init__(self, states: tuple[State, State], readings: tuple[Reading | None, Reading | None]) -> None:
        self._states, self._readings = states, readings
        self.items = difference.differing(*readings)
        self._own, self._moved = difference.dirtied(*self.items)
        self._files = [subject.file for reading in readings if reading for subject in reading.subjects]

    def exported(self) -> Dirty:
        own = self._own
        if not any(subject.is_header for reading in self._readings if reading for subject in reading.subjects):
            # No untouched file can have called a function that was not even declared.
            scopes = self._scopes()
            known = (name for name in own.linked if not scopes or scopes[0].remembered("ordinary", name).found)
            return Dirty(linked=set(known) if all(self._readings) else own.linked)
        result = Dirty(values=set(own.values), linked=own.linked, origins={file.path for file in self._files})
        scopes = self._scopes()
        for name in own.names:
            old, new = (interface(scope, name) for scope in scopes) if scopes else ({}, {})
            # The home may include the header only where the old and the new guard agree.
            unseen = name in own.guards and any(file.condition is not TRUE for file in self._files)
            if (old != new or unseen) and self._is_there(old) and self._is_there(new):
                result.names.add(name)
            elif old != new or name in own.scarce:
                result.scarce.add(name)
            else:
                result.bodies.add(name)
                result.values.add(name)
        result.fields = own.fields
        for name in own.fields:
            (result.scarce if name in own.scarce else result.names).add(name)
        before, after = self._readings
        if before and after and scopes and _includes(before) != _includes(after):
            old_files, new_files = (scope.translation.included for scope in scopes)
            result.headers = {path for path, cond in old_files.items() if not cond.implies(new_files.get(path, FALSE))}
        for file in self._files:
            if host_of(file) and self._is_altered(file):
                result.names |= difference.offered_by(file.source) | {
                    word for word in file.source.words if word.isupper()
                }
        return result

    @staticmethod
    def _is_there(traits: Interface) -> bool:
        return bool(traits.keys() - {"option"})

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
        everywhere, scarce, sampled = self._words(outer)
        signatures: set[object] = set()
        for file in self._files:
            for name in file.source.words & (everywhere | scarce | sampled):
                holding = units_of(file.walk).holding(name)
                if name in everywhere:
                    signatures.update(unit.signature for unit in holding)
                elif name in scarce:
                    signatures.update(unit.signature for unit in _guarding(file, name, name in outer.fields))
                else:
                    signatures.update(unit.signature for unit in holding[: Dirty.SAMPLE])
        result: tuple[list[Chosen], list[Chosen]] = ([], [])
        for reading, items, chosen in zip(self._readings, self.items, result, strict=True):
            found = {(item.subject.file, item.what) for item in items if isinstance(item.what, Unit)}
            for subject in reading.subjects if reading else ():
                file = subject.file
                found.update((file, unit) for unit in all_units(subject) if unit.signature in signatures)
                found.update(host for each in file.children if self._is_altered(each) and (host := host_of(each)))
            chosen += found
        return result

    def _words(self, outer: Dirty) -> tuple[set[str], set[str], set[str]]:
        """Names whose every use is read; whose uses are read where an option guards them; and of which a few are."""
        own, sources = self._own, {file.source for file in self._files}
        mentioned = {word for source in sources for word in source.words | source.macro_words}
        offered = {name for source in self._differently_included() for name in difference.offered_by(source)}
        suspects = (own.names | outer.names | outer.scarce | outer.values | offered) - outer.fields
        suspects = with_macros_using(sources, suspects) & mentioned
        scopes = self._scopes() if all(self._readings) else None
        altered = {name for name in suspects if scopes and interface(scopes[0], name) != interface(scopes[1], name)}
        scarce = (altered | outer.fields) & outer.scarce
        everywhere = (altered - scarce) | (outer.fields - scarce) | own.fields | self._moved | self._callees()
        everywhere = with_macros_using(sources, everywhere | outer.linked | own.linked)
        sampled = with_macros_using(sources, own.names | outer.bodies | (outer.names - outer.fields) | scarce)
        return everywhere, scarce, sampled - scarce - {name for name, _, _ in self._changed_functions()}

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


def _guarding(file: Inclusion, name: str, as_field: bool) -> Iterator[Unit]:
    """A name that comes or goes altogether breaks an unguarded use in every build, which is not our concern."""
    source = file.source
    for offset in reach.uses_of(source, name, as_field):
        macros = (file.meaning(callee, offset) or () for callee in reach.callees_around(source, offset))
        if (reach.is_guarded(source, offset) or any(macros)) and (unit := units_of(file.walk).at(offset)):
            yield unit


def inner_conditions(unit: Unit) -> set[Cond]:
    return {cond for _, _, cond in unit.runs} - {unit.runs[0][2]}


def _includes(reading: Reading) -> list[tuple[str, Cond]]:
    return [(child.path, child.condition) for subject in reading.subjects for child in subject.file.children]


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
            if rest is not FALSE and reference.namespace == "ordinary":
                key = (reference.name, within)
                uses[key] = uses.get(key, FALSE) | (rest & file.condition)
    return uses
