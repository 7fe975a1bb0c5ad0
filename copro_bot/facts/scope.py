"""Names at file scope. Headers are large, so only the units that could declare a name are ever parsed."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from copro_bot.facts.declaration_search import may_declare_at
from copro_bot.facts.records import Declaration, Namespace
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor.macros import Definition
from copro_bot.preprocessor.source import Source, with_macros_using
from copro_bot.preprocessor.translation import Inclusion, Order, Translation
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit, units_of

_PIECE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_Candidate = tuple[Order, Inclusion, Unit]


class Found(NamedTuple):
    file: Inclusion
    facts: UnitFacts
    declaration: Declaration

    @property
    def condition(self) -> Cond:
        return self.file.condition & self.declaration.condition

    @property
    def defined(self) -> Cond:
        return self.file.condition & self.declaration.defined

    @property
    def offset(self) -> int:
        return self.facts.offset(self.declaration.index)


class Lookup(NamedTuple):
    found: list[Found]
    missing: Cond  # When none of them is there, nor any text that was not understood and may be one.


class Scope:
    def __init__(self, translation: Translation) -> None:
        self.translation = translation
        self._candidates: dict[str, list[_Candidate]] = {}
        self._lookups: dict[tuple[Namespace, str], Lookup] = {}
        self._users: dict[frozenset[str], set[str]] = {}
        self._pasted: dict[frozenset[str], list[tuple[Inclusion, Unit]]] = {}
        self._made: dict[str, list[_Candidate]] = {}

    def lookup(
        self, namespace: Namespace, name: str, wanted: Cond, before: Order | None = None, thorough: bool = False
    ) -> Lookup:
        """Stops as soon as the name is declared wherever it is `wanted`. A tag counts only with its body.

        `thorough` also reads the units whose macros could put the name together.
        """
        found: list[Found] = []
        for order, file, unit in () if wanted is FALSE else self.candidates(name, thorough):
            if wanted is FALSE or (before is not None and order >= before):
                break
            facts = facts_of(file, unit)
            if name in facts.unsure:
                wanted -= facts.unsure[name] & file.condition
            for declaration in facts.globals.get((namespace, name), ()):
                each = Found(file, facts, declaration)
                found += [each] if each.condition is not FALSE else []
                wanted -= each.defined if namespace == "tag" else each.condition
        return Lookup(found, wanted)

    def remembered(self, namespace: Namespace, name: str) -> Lookup:
        """For every configuration, and wherever the declarations stand."""
        found = self._lookups.get((namespace, name))
        if found is None:
            found = self._lookups[namespace, name] = self.lookup(namespace, name, TRUE)
        return found

    def every(self, namespace: Namespace, name: str) -> Iterator[Found]:
        for _, file, unit in self.candidates(name):
            facts = facts_of(file, unit)
            yield from (Found(file, facts, each) for each in facts.globals.get((namespace, name), ()))

    def candidates(self, name: str, thorough: bool = False) -> list[_Candidate]:
        known = self._made if thorough else self._candidates
        found = known.get(name)
        if found is None:
            if thorough:
                outlines = ((file, unit.outline) for file, unit in self.making(name))
                kept = [(file, unit) for file, unit in outlines if self._may_make(file, unit, name)]
            else:
                kept = [*dict.fromkeys(self._declaring(name))]
            found = known[name] = sorted((((*f.order, u.start), f, u) for f, u in kept), key=lambda each: each[0])
        return found

    def _declaring(self, name: str) -> Iterator[tuple[Inclusion, Unit]]:
        for file in [file for file, own in self._words if name in own]:
            offsets = may_declare_at(file.source, name)
            if offsets and (host := self._host(file)):
                yield host[0], host[1].outline
                continue
            for offset in offsets:
                unit = units_of(file.walk).at(offset)
                if unit and any(start <= offset < end for start, end, _ in unit.outline.runs):
                    yield file, unit.outline

    def _may_make(self, file: Inclusion, outline: Unit, name: str) -> bool:
        if name in outline.words or _has_includes(file, outline):
            return True
        return not self.translation.table.keys().isdisjoint(outline.words)

    def holding(self, words: Iterable[str], files: Container[Inclusion] | None = None) -> list[tuple[Inclusion, Unit]]:
        """The units in whose text one of the words stands."""
        found: dict[tuple[Inclusion, Unit], None] = {}
        wanted = frozenset(words)
        for file in [file for file, own in self._words if not wanted.isdisjoint(own)]:
            if host := self._host(file):
                found[host] = None
                continue
            for word in sorted(wanted & file.source.words):
                found.update(dict.fromkeys((file, unit) for unit in units_of(file.walk).holding(word)))
        return [each for each in found if files is None or each[0] in files]

    @cached_property
    def _words(self) -> list[tuple[Inclusion, frozenset[str]]]:
        return [(file, file.source.words) for file in self.translation.inclusions if file.source.words]

    @staticmethod
    def _host(file: Inclusion) -> tuple[Inclusion, Unit] | None:
        if "host" not in file.derived:
            file.derived["host"] = host_of(file)
        host: tuple[Inclusion, Unit] | None = file.derived["host"]
        return host

    def making(self, name: str) -> list[tuple[Inclusion, Unit]]:
        """The units that could hold the name once their macros are expanded, whole or pasted together."""
        found = self.holding(self._with_users({name}))
        pasting = {macro for parts, macro in self._pastes if all(part in name for part in parts)}
        if pasting:
            pieces = _pieces(name)
            holders = {user for source in self._sources for user in source.macros_using(pieces)} - pasting
            pasting = self._with_users(pasting)
            pieces = self._with_users(holders) | {
                name[start:end] for start, end in combinations(range(len(name) + 1), 2)
            }
            key = frozenset(pasting)
            if key not in self._pasted:
                self._pasted[key] = self.holding(pasting)
            for file, unit in self._pasted[key]:
                if not pieces.isdisjoint(unit.words) or _has_includes(file, unit):
                    found.append((file, unit))
        return list(dict.fromkeys(found))

    def _with_users(self, names: set[str]) -> set[str]:
        key = frozenset(names)
        if key not in self._users:
            self._users[key] = with_macros_using(self._sources, names)
        return self._users[key]

    @cached_property
    def _sources(self) -> list[Source]:
        sources = dict.fromkeys(file.source for file in self.translation.inclusions)
        return [source for source in sources if source.macro_words]

    @cached_property
    def _pastes(self) -> list[tuple[tuple[str, ...], str]]:
        return [(parts, macro.name) for source in self._sources for macro in source.pasting for parts in _fixed(macro)]


def _has_includes(file: Inclusion, unit: Unit) -> bool:
    return any(unit.start < child.order[-1] < unit.end for child in file.children)


def _fixed(macro: Definition) -> Iterator[tuple[str, ...]]:
    """For each of its pastes, the parts that are not arguments."""
    body = macro.body
    for place, text in enumerate(body[:-1]):
        if body[place + 1] == "##" and text != "," and (not place or body[place - 1] != "##"):
            end = place
            while end + 2 < len(body) and body[end + 1] == "##":
                end += 2
            yield tuple(part for part in body[place : end + 1 : 2] if part not in macro.parameters)


def _pieces(name: str) -> set[str]:
    """What an argument could contribute to the name: any run of its words."""
    edges = sorted({edge for word in _PIECE.finditer(name) for edge in word.span()} | {0, len(name)})
    return {name[start:end] for start, end in combinations(edges, 2)} - {"_"}
