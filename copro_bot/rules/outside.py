"""What could declare a name without our seeing it: the system, the compiler, a library or the build."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Mapping
from functools import cached_property

from copro_bot.facts.unit import facts_of
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined, shorthand, variable
from copro_bot.model import platforms, system
from copro_bot.model.rule import PROBE, satisfies
from copro_bot.model.space import Space
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.syntax.units import units_of

_USERS_READ = 8
_WORD = re.compile(r"[a-z0-9]+")
_VERSION = re.compile(
    r"(?!CONFIG_|ENABLE_|USE_)\w*?(?<![A-Z])(VERSION|VERNUM|VER|MAJOR|MINOR|PATCH(LEVEL)?)(_NUM\w*|_HEX|_CODE|_MAJOR|_MINOR|_PATCH)?_*$"
)


def is_environment(atom: Atom) -> bool:
    """It describes the machine or a library, rather than a choice among the project's features."""
    name = atom.name
    if atom.kind == "opaque" or platforms.is_platform(name) or platforms.is_probe(name):
        return True
    return system.is_name(name) or is_version(name)


def is_version(name: str) -> bool:
    return _VERSION.match(name) is not None


def on_host(cond: Cond, space: Space) -> Cond:
    """The part of a condition that needs no other system, compiler or processor than the usual ones."""
    for atom in cond.atoms:
        if atom.kind != "opaque" and platforms.is_platform(atom.name):
            cond &= variable(atom) if satisfies(space.default(atom.name), atom) else ~variable(atom)
    return cond


def uses_in(file: Inclusion, name: str) -> Cond:
    """When the first functions that have the name use it, after macros have dropped what they drop."""
    units = units_of(file.walk).holding(name)[:_USERS_READ]
    bindings = (each for unit in units for each in facts_of(file, unit).bindings)
    return file.condition & any_of(rest for use, _, rest in bindings if use.name == name and use.namespace != "field")


class Outside:
    """The headers of one translation unit that we could not read."""

    def __init__(self, translation: Translation) -> None:
        self._translation, self._model = translation, translation.project.model

    @staticmethod
    def of(file: Inclusion) -> Outside:
        found: Outside = file.translation.root.derived.setdefault(Outside, Outside(file.translation))
        return found

    # The machine

    def is_found(self, atom: Atom) -> bool:
        """The build asks the machine before it defines the macro. A switch may have a say too."""
        bodies = self._model.macros.bodies.get(atom.name, {}).values()
        asks = any(name.startswith(PROBE) for cond in bodies for name in cond.names)
        return atom.kind != "opaque" and (asks or platforms.is_probe(atom.name) or self.is_librarys_probe(atom.name))

    def is_librarys_probe(self, name: str) -> bool:
        """A library's own configure script leaves macros such as `X_HAVE_UTF8` in its headers."""
        is_ours = name in self._translation.table or self._model.option(name)
        return ("_HAVE_" in name or "_HAS_" in name) and bool(self.libraries) and not is_ours

    def is_probed(self, atom: Atom) -> bool:
        """The machine alone decides it."""
        return self.is_found(atom) and not self._is_switched(atom.name)

    def is_given(self, atom: Atom) -> bool:
        """The machine or a library decides it, and the person who builds does not."""
        return (is_environment(atom) or self.is_found(atom)) and not self._is_switched(atom.name)

    def _is_switched(self, name: str) -> bool:
        return self._model.is_switched(name) or self._model.is_kconfig(name)

    def on_usual_machine(self, cond: Cond) -> Cond:
        """What is left of a condition with the host's platform and probes, and any version of a library."""
        default = self.defaults.default

        def usual(atom: Atom) -> bool | None:
            is_settled = self.is_probed(atom) or (atom.kind != "opaque" and platforms.is_platform(atom.name))
            return satisfies(default(atom.name), atom) if is_settled else None

        return cond.assume(usual).exists(self.is_given)

    @cached_property
    def defaults(self) -> Space:
        return self._model.space((), self._translation.defaults)

    def is_built_in(self, name: str) -> bool:
        """The compiler has it, or a system of which we have no table."""
        if name.startswith(("__builtin", "__sync_", "__atomic_")):
            return True
        if system.is_name(name):
            return not system.declarers(name)
        if name.startswith("_") and platforms.is_platform(name):
            return name not in self._translation.table or not name.islower()
        return platforms.is_platform(name) and self.reaches_system

    def is_system(self, name: str) -> bool:
        """Whether it may be the system's, in one configuration or another."""
        return self.is_built_in(name) or system.is_basic_name(name) or (system.is_name(name) and self.reaches_system)

    @cached_property
    def reaches_system(self) -> bool:
        return not all(map(system.is_basic_header, self._translation.missing))

    # Headers

    @cached_property
    def libraries(self) -> dict[str, Cond]:
        """When each header is included that may declare anything at all."""
        known = (system.is_header, dialects.holds_only_options)
        return {name: cond for name, cond in self._translation.missing.items() if not any(test(name) for test in known)}

    @cached_property
    def settings_headers(self) -> dict[str, Cond]:
        """When each header is included that the build or the user writes, and that may define any macro."""
        return {name: cond for name, cond in self._translation.missing.items() if dialects.holds_only_options(name)}

    @cached_property
    def written_by_hand(self) -> dict[str, Cond]:
        """Those of them that no build is known to generate, and that may hold more than macros."""
        build = self._model.build
        generated = {posixpath.basename(path) for path in build.headers} if build else set()
        headers = self.settings_headers.items()
        return {name: cond for name, cond in headers if posixpath.basename(name) not in generated}

    @cached_property
    def with_library(self) -> Cond:
        """When the usual machine includes any library's header."""
        return self.with_any(self.libraries)

    def with_any(self, headers: Iterable[str]) -> Cond:
        result = FALSE
        for cond in dict.fromkeys(map(self._translation.missing.__getitem__, headers)):
            if (result := shorthand(result | self.on_usual_machine(cond))) is TRUE:
                break
        return result

    def library_of(self, name: str) -> list[str]:
        """The headers of the library whose prefix the name has: `uv_run` is of `uv.h`, `RAND_bytes` of all that stand
        beside `openssl/rand.h`."""
        prefix, _, rest = name.strip("_").lower().partition("_")
        words = self._header_words if rest else {}
        named = {own[0] for own in words.values() if prefix in own or f"lib{prefix}" in own}
        return [header for header, own in words.items() if own and own[0] in named]

    @cached_property
    def _header_words(self) -> dict[str, list[str]]:
        return {header: _WORD.findall(header.lower().rpartition(".")[0]) for header in self.libraries}

    def unless(self, headers: Mapping[str, Cond], cond: Cond, name: str = "") -> str:
        """The doubt that one of these headers casts on a fault, if any is included there."""
        there = [header for header, included in headers.items() if included & cond is not FALSE]
        own = self.library_of(name)
        there.sort(key=lambda header: (header not in own, self.on_usual_machine(headers[header] & cond) is FALSE))
        return f"unless `{there[0]}`{' or another unread header' * (len(there) > 1)} declares it" if there else ""

    def unless_generated(self, name: str, cond: Cond) -> str:
        """The doubt that a generated header casts, if it is included there and its template spells the name."""
        missing = self._translation.missing
        spelling = self._model.headers_spelling(name) if missing else ()
        return self.unless({each: at for each, at in missing.items() if posixpath.basename(each) in spelling}, cond)

    def any_library(self, cond: Cond) -> Cond:
        """The part of the condition where such a header is there: by default, or through the same options."""
        if self.libraries and dialects.side_folder(self._translation.path):
            return cond  # A test is built with flags of its own, which we do not know.
        result, names = FALSE, cond.names
        for library in dict.fromkeys(self.libraries.values()):
            if library in self._usual_libraries or not names.isdisjoint(library.names) or self._follows(cond, library):
                result = shorthand(result | library)
        return cond & result

    def _follows(self, cond: Cond, library: Cond) -> bool:
        return any(map(self._model.is_kconfig, library.names)) and not self._model.space().possible(cond - library)

    @cached_property
    def _usual_libraries(self) -> set[Cond]:
        return {library for library in self.libraries.values() if self.defaults.holds(library, {})}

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

    def is_own_choice(self, cond: Cond) -> bool:
        """Whether it speaks only of options that the project declares, none of which chooses a library."""
        choosing = {name for library in self.libraries.values() for name in library.names}
        return all(self._model.option(atom.name) and not self.is_given(atom) for atom in cond.atoms) and (
            choosing.isdisjoint(cond.names)
        )

    def as_option(self, name: str) -> Cond | None:
        """When the name is defined from outside, if it is an option at all."""
        tested = any(name in file.source.tested for file in self._translation.inclusions)
        return defined(name) if tested or self._model.option(name) else None
