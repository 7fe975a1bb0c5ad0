"""What could declare a name without our seeing it: the system, the compiler, a library or the build."""

from __future__ import annotations

import re
from functools import cached_property

from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined, shorthand, variable
from copro_bot.model import platforms
from copro_bot.model.rule import satisfies
from copro_bot.model.space import Space
from copro_bot.preprocessor import dialects, system
from copro_bot.preprocessor.translation import Inclusion, Translation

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


class Outside:
    def __init__(self, translation: Translation) -> None:
        self._translation = translation

    @staticmethod
    def of(file: Inclusion) -> Outside:
        found: Outside = file.translation.root.derived.setdefault(Outside, Outside(file.translation))
        return found

    def is_system(self, name: str) -> bool:
        if name.startswith(("__builtin", "__sync_", "__atomic_")) or system.is_basic_name(name):
            return True
        if name.startswith("_") and platforms.is_platform(name):
            return name not in self._translation.table or not name.islower()
        return (system.is_name(name) or platforms.is_platform(name)) and self.reaches_system

    @cached_property
    def reaches_system(self) -> bool:
        return not all(map(system.is_basic_header, self._translation.missing))

    @cached_property
    def libraries(self) -> list[Cond]:
        """When each header is included that may declare anything at all."""
        known = (system.is_header, dialects.holds_only_options)
        return [cond for name, cond in self._translation.missing.items() if not any(test(name) for test in known)]

    @cached_property
    def generated(self) -> Cond:
        """When a header is included that may define any macro."""
        return any_of(cond for name, cond in self._translation.missing.items() if dialects.holds_only_options(name))

    def is_named_after_library(self, name: str) -> bool:
        """As `uv_run` is after `uv.h`, or `tls_init` after `tls/ssl.h`."""
        word = name.strip("_").partition("_")[0].lower()
        return "_" in name and any(each == word or (len(word) > 4 and each.startswith(word)) for each in self._stems)

    @cached_property
    def _stems(self) -> set[str]:
        headers = (name for name in self._translation.missing if not system.is_header(name))
        return {re.split(r"[/.]", name)[0].lower() for name in headers}

    def any_library(self, cond: Cond) -> Cond:
        """The part of the condition where such a header is there: by default, or through the same options."""
        if self.libraries and dialects.side_folder(self._translation.path):
            return cond  # A test is built with flags of its own, which we do not know.
        result, names = FALSE, cond.names
        for library in self.libraries:
            if library in self._usual_libraries or not names.isdisjoint(library.names) or self._follows(cond, library):
                result = shorthand(result | library)
        return cond & result

    def _follows(self, cond: Cond, library: Cond) -> bool:
        model = self._translation.project.model
        return any(map(model.is_kconfig, library.names)) and not model.space().possible(cond - library)

    @cached_property
    def _usual_libraries(self) -> set[Cond]:
        space = self._translation.project.model.space((), self._translation.defaults)
        return {library for library in self.libraries if space.holds(library, {})}

    def stand_in(self, name: str, declared: Cond, lacking: Cond, foreign: bool) -> Cond:
        """Where our own declaration is absent because something else takes its place.

        It is a fallback if it depends on what the environment lacks, and an alternative if a header that we cannot
        read is included just where it is not there. `foreign` says that no usual platform lacks it.
        """
        result = declared.assume(lambda atom: False if platforms.is_probe(atom.name) else None)
        result |= declared.given(Atom(name, "defined"), False)
        unseen = TRUE if foreign else self.any_library(lacking)
        result |= (
            declared.exists(lambda atom: is_environment(atom) or dialects.asks_for_replacement(atom.name)) & unseen
        )
        return result | self.alternatives(declared)

    def alternatives(self, ours: Cond) -> Cond:
        """When a header that we cannot read is included in place of our own code."""
        related = (library for library in self.libraries if not library.names.isdisjoint(ours.names))
        return any_of(library for library in related if library & ours is FALSE)

    def as_option(self, name: str) -> Cond | None:
        """When the name is defined from outside, if it is an option at all."""
        unit = self._translation
        tested = any(name in file.source.tested for file in unit.inclusions)
        return defined(name) if tested or unit.project.model.option(name) else None
