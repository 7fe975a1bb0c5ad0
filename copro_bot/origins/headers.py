"""The headers of one translation unit that could not be read: whose each is, and so what it may declare."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING

from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, shorthand
from copro_bot.model import platforms, system
from copro_bot.origins import files, spelling
from copro_bot.origins.macros import Macros
from copro_bot.origins.reasons import Reason, Why

if TYPE_CHECKING:
    from copro_bot.preprocessor.translation import Inclusion, Translation


class Owner(Enum):
    C_LIBRARY = auto()  # `model/system.py` has its names.
    BUILD = auto()  # It is generated, and its macros are known.
    USER = auto()  # It holds settings, and may define any macro.
    LIBRARY = auto()  # It may declare anything at all.


class Headers:
    def __init__(self, unit: Translation) -> None:
        self._unit, self._model, self._macros = unit, unit.project.model, Macros.of(unit)

    @staticmethod
    def of(unit: Translation) -> Headers:
        found: Headers = unit.root.derived.get(Headers) or unit.root.derived.setdefault(Headers, Headers(unit))
        return found

    def owner(self, header: str) -> Owner:
        if system.is_header(header):
            return Owner.C_LIBRARY
        if not spelling.holds_settings(header):
            return Owner.LIBRARY
        generated = self._model.build.headers if self._model.build else ()
        return Owner.BUILD if posixpath.basename(header) in map(posixpath.basename, generated) else Owner.USER

    def _of(self, *owners: Owner) -> dict[str, Cond]:
        """When each is included."""
        return {name: cond for name, cond in self._unit.missing.items() if self.owner(name) in owners}

    @cached_property
    def libraries(self) -> dict[str, Cond]:
        return self._of(Owner.LIBRARY)

    @cached_property
    def settings(self) -> dict[str, Cond]:
        return self._of(Owner.BUILD, Owner.USER)

    @cached_property
    def users(self) -> dict[str, Cond]:
        return self._of(Owner.USER)

    # The system

    def is_built_in(self, name: str) -> bool:
        """The compiler has it, or a system of which we have no table."""
        if name.startswith(("__builtin", "__sync_", "__atomic_")) or name == "__func__":
            return True
        if system.is_name(name):
            return not system.declarers(name)
        if name.startswith("_") and platforms.is_platform(name):
            return name not in self._unit.table or not name.islower()
        return platforms.is_platform(name) and self.reach_system

    def is_system(self, name: str) -> bool:
        """Whether it may be the system's, in one configuration or another."""
        return self.is_built_in(name) or system.is_basic_name(name) or (system.is_name(name) and self.reach_system)

    @cached_property
    def reach_system(self) -> bool:
        return not all(map(system.is_basic_header, self._unit.missing))

    # Libraries

    @cached_property
    def with_library(self) -> Cond:
        """When the usual machine includes any library's header."""
        return self.with_any(self.libraries)

    def with_any(self, headers: Iterable[str]) -> Cond:
        result = FALSE
        for cond in dict.fromkeys(map(self._unit.missing.__getitem__, headers)):
            if (result := shorthand(result | self._macros.on_usual_machine(cond))) is TRUE:
                break
        return result

    def library_of(self, name: str) -> list[str]:
        """The headers of the library whose prefix the name has: `uv_run` is of `uv.h`, `RAND_bytes` of all that stand
        beside `openssl/rand.h`."""
        prefix = spelling.prefix(name)
        words = self._words if prefix else {}
        named = {own[0] for own in words.values() if prefix in own or f"lib{prefix}" in own}
        # An `#include` of a macro that was not worked out has no words, and may be any of them.
        return [header for header, own in words.items() if named and (not own or own[0] in named)]

    def is_unlike_theirs(self, name: str) -> bool:
        """Nothing in the name suggests the system or one of the libraries."""
        return not (spelling.may_be_foreign(name) or system.has_family(name) or self.library_of(name))

    @cached_property
    def are_all_outside(self) -> bool:
        """No unread header can be one of the project's own that was not found, or that the build writes."""
        sites = (each for file in self._unit.inclusions for each in file.walk.missing if each[1] in self.libraries)
        namesakes = self._unit.project.includes.namesakes
        return all(site.directive.text[:1] == "<" and not namesakes(name) for site, name in sites)

    @cached_property
    def _words(self) -> dict[str, list[str]]:
        return {header: spelling.words(header.rpartition(".")[0]) for header in self.libraries}

    def any_library(self, cond: Cond) -> Cond:
        """The part of the condition where such a header is there: by default, or through the same options."""
        if self.libraries and files.has_unknown_flags(self._unit.path, self._model):
            return cond
        # One that a chain of `#elif` puts in place of a usual one counts too.
        result, names = FALSE, cond.names.union(*(each.names for each in self._usual_libraries))
        for library in dict.fromkeys(self.libraries.values()):
            if library in self._usual_libraries or not names.isdisjoint(library.names) or self._follows(cond, library):
                result = shorthand(result | library)
        return cond & result

    def _follows(self, cond: Cond, library: Cond) -> bool:
        return any(map(self._model.is_kconfig, library.names)) and not self._model.space().possible(cond - library)

    @cached_property
    def _usual_libraries(self) -> set[Cond]:
        return {library for library in self.libraries.values() if self._macros.defaults.holds(library, {})}

    def alternatives(self, ours: Cond) -> Cond:
        """When a header that we cannot read is included in place of our own code."""
        related = (library for library in self.libraries.values() if not library.names.isdisjoint(ours.names))
        return any_of(library for library in related if library & ours is FALSE)

    def instead_of(self, header: Inclusion) -> Cond:
        """When the file that includes this header of ours includes a library's in its place."""
        parent = header.parent
        sites = (site for site, name in parent.walk.missing if name in self.libraries) if parent else ()
        theirs = (parent.condition & site.condition for site in sites if parent)
        return any_of(cond for cond in theirs if cond & header.condition is FALSE)

    def may_define(self, macro: str, header: Inclusion) -> bool:
        """Whether a library that this file includes has the macro's prefix, or the macro is a constant to the file."""
        included = {name for _, name in header.walk.missing if name in self.libraries}
        return bool(included) and (macro in header.source.words or not included.isdisjoint(self.library_of(macro)))

    # What they may mend

    def unless(self, headers: Mapping[str, Cond], cond: Cond, name: str = "") -> Reason | None:
        """If any of these headers is included there."""
        there = [header for header, included in headers.items() if included & cond is not FALSE]
        own, usual = self.library_of(name), self._macros.on_usual_machine
        there.sort(key=lambda header: (header not in own, usual(headers[header] & cond) is FALSE))
        return (Why.HEADERS_DECLARE if there[1:] else Why.HEADER_DECLARES)(there[0]) if there else None

    @cached_property
    def usual_doubts(self) -> tuple[Reason] | None:
        """If the default build includes any library's header."""
        usual = (header for header, cond in self.libraries.items() if cond in self._usual_libraries)
        return next(((Why.HEADERS_DECLARE(header),) for header in usual), None)

    def spelling(self, name: str) -> dict[str, Cond]:
        """The generated headers whose template has the name in its C code. Only their macros are ever read."""
        missing = self._unit.missing
        titles = self._model.headers_spelling(name) if missing else ()
        return {header: cond for header, cond in missing.items() if posixpath.basename(header) in titles}
