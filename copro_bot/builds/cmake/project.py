"""What CMake says in the terms that C sees: the defaults of macros, the options behind them, and files' conditions."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import TypedDict

from copro_bot.builds.cmake.script import LISTS, UNKNOWN, Script, option_of
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.kconfig.symbols import Kconfig
from copro_bot.builds.templates import Declared
from copro_bot.builds.words import ANY, Built, Words
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, all_of, any_of, choose, defined, nonzero
from copro_bot.logic.expression import integer, parse_condition
from copro_bot.logic.printing import to_text
from copro_bot.model import platforms
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import Kind, Option, Value, is_opaque

_MOST_LINKS = 8
_MOST_ATOMS = 12
_FOUND = re.compile(r"^(\w+)_FOUND$")


class _Table(TypedDict):
    options: list[Option]
    files: dict[str, tuple[str, bool]]  # A condition as text, and whether it is exact.


class CMake:
    def __init__(self, files: BuildFiles, templates: Sequence[Declared], kconfig: Kconfig) -> None:
        self._table = _Table(options=[], files={})
        roots = files.named(r"CMakeLists\.txt")
        # Lists that lie deeper belong to examples and ports.
        if roots and (roots[0] == LISTS or [path.count("/") for path in roots[:2]] in ([1], [1, 2])):
            paths = roots + files.named(r".+\.cmake")

            def read() -> _Table:
                files.prefetch(paths)
                return _Reading(Script(files, roots[0], kconfig.words), templates, kconfig).table()

            key = files.key("cmake", paths, repr(templates), kconfig.key)
            self._table = files.remember(key, read)
        self.options = [Option(*row) for row in self._table["options"]]

    def built(self, path: str) -> Built | None:
        if path not in self._table["files"]:
            return None
        text, exact = self._table["files"][path]
        return Built(parse_condition(text), exact)


class _Reading:
    def __init__(self, script: Script, templates: Sequence[Declared], kconfig: Kconfig) -> None:
        self._script, self._root, self._templates = script, script.root, templates
        self._host = Values(Knowledge(kconfig.rule), platforms.host_value, {})
        self._defaults: dict[str, bool] = {}
        self._links: list[tuple[Cond, Cond]] = []  # A test in C, and where CMake makes it true.

    def table(self) -> _Table:
        options = {option.name: option for option in (*self._flags(), *self._filled_in())}
        patterns = [path for path in self._script.mentioned if ANY in path]
        files = {}
        for path, cond in self._script.sources.items():
            elsewhere = path in self._script.mentioned or any(fnmatchcase(path, pattern) for pattern in patterns)
            with suppress(Unreadable):  # The file then counts as always built.
                built = Built(TRUE, False) if elsewhere else self._in_macros(cond)
                files[path] = to_text(built.condition), built.exact
        return _Table(options=list(options.values()), files=files)

    def _flags(self) -> Iterator[Option]:
        for name, (origin, values) in self._script.definitions.items():
            on = any_of(where for word, where in values.items() if word != "0")
            # What a subfolder defines is mostly for its own targets, such as tests.
            general = origin == self._root or any(_alike(option_of(atom) or "", name) for atom in on.atoms)
            if general and not name.islower() and not platforms.is_known(name):
                kind: Kind = "bool" if values.keys() == {"1"} else "int" if _numeric(values) else "string"
                yield self._option(Declared(name, kind, False, origin), on, values)

    def _filled_in(self) -> Iterator[Option]:
        for each in self._templates:
            if each.variable:
                words = self._script.value(each.variable, self._script.configured.get(posixpath.basename(each.origin)))
                if words != {ANY: TRUE}:
                    yield self._option(each, self._script.truth(words, each.variable), words)

    def _option(self, declared: Declared, on: Cond, values: Words) -> Option:
        name, kind = declared.name, declared.kind
        always_defined = not isinstance(declared.default, bool)
        self._links.append(
            (nonzero(name) if always_defined or (kind == "int" and "0" in values) else defined(name), on)
        )
        default: Value = on.evaluate(self._truth)
        numbers = [integer(word) for word, where in values.items() if word and where.evaluate(self._truth)]
        if kind == "int" and numbers and numbers[0] is not None and (always_defined or on is TRUE):
            default = numbers[0]
        elif always_defined:
            default = int(default)
        elif platforms.is_probe(name) and not any(map(option_of, on.atoms)):
            default = platforms.host_value(name)
        return Option(name, kind, default, declared.origin, *self._switch(name, on))

    def _switch(self, macro: str, on: Cond) -> tuple[str, bool]:
        """The one option that turns the macro on and off while the others stay as they are."""
        found = []
        for atom in sorted(on.atoms):
            option = option_of(atom)
            if option == macro:
                return macro, False
            if option and not option.startswith("_"):
                when_on, when_off = (on.given(atom, value).evaluate(self._truth) for value in (True, False))
                if when_on != when_off:
                    found.append((option, when_off))
        if len(on.atoms) > 1:  # An option that does something else may happen to switch it too.
            found = [each for each in found if _alike(each[0], macro)]
        return found[0] if len(found) == 1 else ("", False)

    def _truth(self, atom: Atom) -> bool:
        if option := option_of(atom):
            if option not in self._defaults:
                self._defaults[option] = False  # Its default may mention itself.
                self._defaults[option] = self._script.options[option].evaluate(self._truth)
            return self._defaults[option]
        if is_opaque(atom):
            return bool(platforms.host_value(_FOUND.sub(r"HAVE_\1", atom.name.removeprefix(UNKNOWN).upper())))
        return bool(self._host.truth(atom))

    def _in_macros(self, cond: Cond) -> Built:
        """Where the macros that C sees leave it possible that the file is built."""
        systems = {atom for atom in cond.atoms if platforms.is_known(atom.name)}
        linux, windows = (
            cond.assume({atom: atom.name == system for atom in systems}.get) for system in ("__linux__", "_WIN32")
        )
        # The systems that a script happens to list do not limit portable code.
        if linux is not FALSE and len(systems) > 1 and windows in (linux, FALSE):
            cond = linux if windows is linux else linux - defined("_WIN32")
        hidden = set(filter(is_opaque, cond.atoms))
        links = [link for link in self._links if len(link[1].atoms) <= _MOST_ATOMS and hidden & link[1].atoms]
        links.sort(key=lambda link: len(link[1].atoms))
        linked = all_of(choose(test, on, ~on) for test, on in links[:_MOST_LINKS])
        built, left_out = (linked & cond).exists(is_opaque), (linked - cond).exists(is_opaque)
        return Built(built | ~left_out, built & left_out is FALSE and not systems)


def _alike(option: str, macro: str) -> bool:
    """As `ENABLE_ZLIB` and `HAVE_ZLIB` are."""
    return option.rpartition("_")[2] == macro.rpartition("_")[2]


def _numeric(values: Words) -> bool:
    return all(integer(word) is not None for word in values)
