"""Which namespace a unit stands in, and which namespaces a translation unit has."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.preprocessor.macros import Definition
from copro_bot.preprocessor.translation import Inclusion, Order, Translation
from copro_bot.syntax.units import Unit, units_of
from copro_bot.syntax.wrappers import OUTSIDE, Layouts, Wrapper

Path = tuple[str, ...]
ANYWHERE: Path = ("?",)  # Where the braces could not be followed. It is taken to be every namespace at once.
_DIRECTIVE = re.compile(r"\busing\s+(?:namespace|enum)\b")
_OPENS = re.compile(r"(?<!using )\bnamespace\b")


class Opening(NamedTuple):
    """A place that opens a namespace."""

    outer: Path
    path: Path  # The same as the outer one, for an inline namespace.
    condition: Cond
    file: Inclusion
    offset: int


class Namespaces:
    def __init__(self, translation: Translation) -> None:
        self._translation = translation
        self._paths: dict[tuple[Inclusion, int], dict[Path, Cond]] = {}
        self._named: dict[str, list[Opening]] = {}

    @cached_property
    def macros(self) -> list[str]:
        """The bodies of those that open a namespace. What one declares there is taken to stand outside it."""
        sources = (file.source for file in self._translation.inclusions if "namespace" in file.source.macro_words)
        return [macro.text for source in sources for macro in source.macros if _OPENS.search(macro.text)]

    @cached_property
    def _opened_by_macros(self) -> bool:
        return any(text.count("{") > text.count("}") or "{" not in text for text in self.macros)

    def paths(self, file: Inclusion, offset: int) -> dict[Path, Cond]:
        found = self._paths.get((file, offset))
        if found is None:
            layouts = None if self._opened_by_macros else layouts_at(file, offset)
            found = self._paths[file, offset] = {} if layouts else {ANYWHERE: TRUE}
            for stack, where in (layouts or {}).items():
                path = self._path(stack)
                found[path] = found.get(path, FALSE) | where
        return found

    def when_in(self, path: Path, file: Inclusion, offset: int) -> Cond:
        paths = self.paths(file, offset)
        return TRUE if path == ANYWHERE or ANYWHERE in paths else paths.get(path, FALSE)

    def _path(self, stack: tuple[Wrapper, ...]) -> Path:
        return tuple(self._expanded(name) for wrapper in stack if not wrapper.is_inline for name in wrapper.names)

    def _expanded(self, name: str) -> str:
        """A library may name its namespace by a macro."""
        entry = self._translation.table.get(name)
        bodies = [form.text for _, form in entry.alternatives if isinstance(form, Definition)] if entry else []
        return bodies[0] if bodies and bodies[0].isidentifier() else name

    def named(self, name: str) -> list[Opening]:
        if name not in self._named:
            self._named[name] = [*self._openings(name)]
        return self._named[name]

    def _openings(self, name: str) -> Iterator[Opening]:
        for file in self._files:
            wrappers = units_of(file.walk).wrappers if name in file.source.words else None
            for stack, cond in wrappers.opened if wrappers else ():
                names, offset = stack[-1].names, stack[-1].offset
                for path, where in self.paths(file, offset).items() if name in names else ():
                    is_passed = path == ANYWHERE or stack[-1].is_inline
                    own = path if is_passed else path[: len(path) - len(names) + names.index(name) + 1]
                    yield Opening(own if is_passed else own[:-1], own, file.condition & cond & where, file, offset)

    @cached_property
    def directives(self) -> list[tuple[Order, Inclusion, Unit]]:
        """The units that are a `using namespace`."""
        found = []
        for file in self._translation.inclusions:
            for match in _DIRECTIVE.finditer(file.source.code) if "using" in file.source.words else ():
                unit = units_of(file.walk).at(match.start())
                if unit and "{" not in file.source.code[unit.start : match.start()]:
                    found.append(((*file.order, unit.start), file, unit))
        return found

    @cached_property
    def _files(self) -> list[Inclusion]:
        return [file for file in self._translation.inclusions if "namespace" in file.source.words]


def layouts_at(file: Inclusion, offset: int) -> Layouts | None:
    """The blocks around a place, with those around the `#include` that leads there. None if that is not known."""
    if "outer blocks" not in file.derived:
        file.derived["outer blocks"] = layouts_at(file.parent, file.order[-1]) if file.parent else OUTSIDE
    outer: Layouts | None = file.derived["outer blocks"]
    if outer is None or file.source.words.isdisjoint(("namespace", "extern")):
        return outer
    wrappers = units_of(file.walk).wrappers
    if wrappers is None:
        return None if "namespace" in file.source.words else outer
    pairs = ((a + b, one & other) for a, one in outer.items() for b, other in wrappers.at(offset).items())
    return {stack: where for stack, where in pairs if where is not FALSE}


def c_linkage(file: Inclusion, offset: int) -> Cond:
    layouts = layouts_at(file, offset) or {}
    linkages = (([each.linkage for each in stack if each.linkage], where) for stack, where in layouts.items())
    return any_of(where for stated, where in linkages if stated[-1:] == ["C"])


def is_private(file: Inclusion, offset: int) -> bool:
    """In a namespace without a name, which other files cannot reach."""
    return any(each.is_unnamed for stack in layouts_at(file, offset) or () for each in stack)
