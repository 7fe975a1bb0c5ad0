"""Who decides each macro that a translation unit tests."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING

from copro_bot.builds.read.kconfig.table import PREFIX
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Atom, Cond, all_of, variable
from copro_bot.model import platforms, system
from copro_bot.model.rule import ARGUMENT, PROBE, UNKNOWN, satisfies
from copro_bot.origins import spelling

if TYPE_CHECKING:
    from copro_bot.model.space import Space
    from copro_bot.preprocessor.translation import Translation


class Origin(Enum):
    SWITCH = auto()  # The project offers it: in its build, in Kconfig, or as a setting in a header.
    PROBE = auto()  # The build asks the machine.
    PLATFORM = auto()  # The compiler or the operating system.
    LIBRARY = auto()  # A header of the C library or of another.
    ARITHMETIC = auto()  # An `#if` that was not worked out.
    PROGRAM = auto()  # The build passes it to some programs, and never to others.
    UNREAD = auto()  # A build file or a header that was not followed.
    INTERNAL = auto()  # The tree's own code, for its own purposes.
    BY_HAND = auto()  # Nothing does, unless a person passes it.


_HABIT = 5
GIVEN = frozenset({Origin.PROBE, Origin.PLATFORM, Origin.LIBRARY, Origin.ARITHMETIC})


class Macros:
    def __init__(self, unit: Translation) -> None:
        self._unit, self._model = unit, unit.project.model
        self._origins: dict[str, Origin] = {}

    @staticmethod
    def of(unit: Translation) -> Macros:
        found: Macros = unit.root.derived.get(Macros) or unit.root.derived.setdefault(Macros, Macros(unit))
        return found

    def origin(self, atom: Atom) -> Origin:
        if atom.kind == "opaque":
            return Origin.ARITHMETIC
        return self._origins.get(atom.name) or self._origins.setdefault(atom.name, self._find(atom.name))

    def _find(self, name: str) -> Origin:
        unit, model = self._unit, self._model
        if name.startswith(ARGUMENT) or model.is_switched(name) or model.is_kconfig(name):
            return Origin.SWITCH
        if name.startswith(PROBE) or self.is_found(name):
            return Origin.PROBE
        if platforms.is_platform(name):
            return Origin.PLATFORM
        is_offered = name in unit.defaults or model.option(name) is not None
        is_feature = spelling.tells_of_feature(name) and not (is_offered or name in unit.table) and self._lacks_headers
        is_theirs = is_feature or (not is_offered and self.is_named_after_library(name))
        if (system.is_name(name) and name != "NDEBUG") or spelling.is_version(name) or is_theirs:
            return Origin.LIBRARY
        if name.startswith(UNKNOWN) or model.undecided(name):
            return Origin.UNREAD
        if name in model.programs.markers:
            return Origin.PROGRAM
        if not model.option(name) and name != "NDEBUG" and self._is_of_a_copy(name):
            return Origin.INTERNAL
        if is_offered or name == "NDEBUG" or name in model.passed_by_others:
            return Origin.SWITCH
        # `#ifndef function` lets a port bring its own, and a header leaves a mark of what it has done.
        entry = unit.table.get(name)
        is_own = entry and (entry.takes_arguments or (model.build and entry.has_body is not FALSE))
        return Origin.INTERNAL if is_own or f"{name}(" in unit.root.source.code else Origin.BY_HAND

    def _is_of_a_copy(self, name: str) -> bool:
        """Only a library that was copied into the tree mentions the setting. The project builds that in one way."""
        if self._model.build and not self._model.has_menu and spelling.vendored_folder(self._unit.path):
            return True
        return name in self._unit.defaults and name in self._settings_of_copies

    @cached_property
    def _settings_of_copies(self) -> set[str]:
        unit = self._unit
        copied = {each for each in unit.inclusions if not unit.path.startswith(spelling.vendored_folder(each.path))}
        names = {name for each in copied for name in (*each.source.tested, *each.walk.defaults)}
        for each in (each for each in unit.inclusions if names and each not in copied):
            names.difference_update(each.source.tested, each.walk.defaults)
        return names

    def in_tree(self, name: str, definers: Iterable[str]) -> Origin:
        """A closer look at one that seems to be passed by hand, given the files of the tree that `#define` it."""
        unit = self._unit
        others = {path for path in definers if path not in unit.included}
        # Settings are people's to change, whichever header of that name is meant.
        unresolved = (header for header in unit.missing if not spelling.holds_settings(header))
        if name not in unit.table and any(
            others.intersection(unit.project.includes.namesakes(it)) for it in unresolved
        ):
            return Origin.UNREAD
        # One that the file tests may be there for people to pass, unless it is a habit of source files to define it.
        fewest = _HABIT if name in unit.root.source.tested else 1
        own = (path for path in others if path.endswith(SOURCES) or (fewest == 1 and self._is_private(path)))
        return Origin.INTERNAL if len(list(own)) >= fewest else Origin.BY_HAND

    def _is_private(self, header: str) -> bool:
        """What it defines tells other headers who includes them, and is not for people to set."""
        return bool(self._model.build) and not spelling.may_offer_settings(header)

    def is_selected(self, atom: Atom) -> bool:
        """A header gives it a default, but other options select its twin in Kconfig, and so rely on it."""
        rule = self._model.menu_rule(PREFIX + atom.name) if atom.name in self._unit.defaults else None
        return bool(rule and rule.forced is not False and not rule.values and self.defaults.default(atom.name))

    def is_found(self, name: str) -> bool:
        """The build asks the machine before it defines the macro. A switch may have a say too."""
        bodies = self._model.macros.bodies.get(name, {}).values()
        return any(each.startswith(PROBE) for cond in bodies for each in cond.names) or platforms.is_probe(name)

    def is_named_after_library(self, name: str) -> bool:
        """As `OPENSSL_NO_EC` is, unless no header of that library is included without it."""
        conds = self.libraries.get(spelling.prefix(name), ())
        return not self._model.has_menu and any(name not in cond.names for cond in conds)

    @cached_property
    def libraries(self) -> dict[str, list[Cond]]:
        """The words in the names of other people's headers, as `openssl` and `ssl`, and when those are included."""
        unit, derived = self._unit, self._unit.project.derived
        if Macros not in derived:
            derived[Macros] = {
                it for path in unit.project.tree.files if path[-2:] == ".h" for it in path.split("/")[-2:-1]
            }
        sites = (each for file in unit.inclusions for each in file.walk.missing)
        found: dict[str, list[Cond]] = {}
        for header in {name for site, name in sites if site.directive.text[:1] == "<" and name in unit.missing}:
            if not (
                system.is_header(header) or spelling.holds_settings(header) or header.split("/")[0] in derived[Macros]
            ):
                parts = header.lower().rpartition(".")[0].split("/")
                for word in filter(None, {*parts, spelling.prefix(parts[0])}):
                    found.setdefault(word, []).append(unit.missing[header])
        return found

    def is_check(self, atom: Atom) -> bool:
        """It is named like the answer to a check, whether or not a switch has a say."""
        return platforms.is_probe(atom.name)

    def is_probed(self, atom: Atom) -> bool:
        """The machine or an installed library has the feature, or has not."""
        origin = self.origin(atom)
        return origin is Origin.PROBE or (origin is Origin.LIBRARY and spelling.tells_of_feature(atom.name))

    def is_given(self, atom: Atom) -> bool:
        """The machine or a library decides it, and the person who builds does not."""
        return self.origin(atom) in GIVEN

    def is_environment(self, atom: Atom) -> bool:
        """It says what the machine has, though a switch may tell the build not to look."""
        return self.is_given(atom) or self.is_check(atom)

    def is_version(self, atom: Atom) -> bool:
        """Of a library or a compiler that the table of platforms lacks."""
        return self.is_given(atom) and spelling.is_version(atom.name) and not platforms.is_known(atom.name)

    def is_about(self, atom: Atom, name: str) -> bool:
        """It says whether the machine has that very name."""
        return atom.name == name or (self.is_environment(atom) and spelling.asks_about(atom.name, name))

    def asks_for_replacement(self, atom: Atom) -> bool:
        """With it, the user brings what the project otherwise defines."""
        return atom.kind != "opaque" and spelling.asks_for_replacement(atom.name)

    def is_feature(self, atom: Atom) -> bool:
        """Turning it on adds something."""
        return not self.is_environment(atom) and not spelling.is_negative(atom.name)

    def on_usual_machine(self, cond: Cond) -> Cond:
        """What is left of a condition with the host's platform and probes, and any version of a library."""

        def usual(atom: Atom) -> bool | None:
            is_settled = self.is_probed(atom) or self.origin(atom) is Origin.PLATFORM
            return satisfies(self.defaults.default(atom.name), atom) if is_settled else None

        return cond.assume(usual).exists(self.is_given)

    @cached_property
    def defaults(self) -> Space:
        return self._model.space((), self._unit.defaults)

    @cached_property
    def _lacks_headers(self) -> bool:
        return not all(system.is_header(name) or spelling.holds_settings(name) for name in self._unit.missing)


def as_usual(atoms: Iterable[Atom], space: Space) -> Cond:
    """Each of the atoms is as in the default configuration."""
    return all_of(variable(each) if satisfies(space.default(each.name), each) else ~variable(each) for each in atoms)


def on_host(cond: Cond, space: Space) -> Cond:
    """The part of a condition that needs no other system, compiler or processor than the usual ones."""
    return cond & as_usual((it for it in cond.atoms if it.kind != "opaque" and platforms.is_platform(it.name)), space)
