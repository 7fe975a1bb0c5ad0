"""A project's Kconfig as a table of macros."""

from __future__ import annotations

import json
import posixpath
import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.kconfig.table import (
    ARCHITECTURE_MENU,
    COMPANIONS,
    GENERATORS,
    PREFIX,
    TEMPLATE_SUFFIX,
    UNKNOWN_ATOM,
    Shape,
    Table,
    empty_table,
)
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import FALSE, defined
from copro_bot.model.rule import MODULE_SUFFIX, Kind, Option, Rule
from copro_bot.results import Options

_FILE = r"Kconfig.*|Config\.(in|src)"
_HOST_ARCHITECTURES = ("x86", "x86_64", "i386")


class Generated(NamedTuple):
    option: str
    shape: Shape


class Kconfig:
    def __init__(self, files: BuildFiles, chosen: Options) -> None:
        self.key, table = _load(files, chosen)
        self._table = table
        self.symbols, self.texts = table["options"], table["texts"]
        self.whole = table["whole"]  # It is the project's own menu, and not a part of another's.
        self.architecture = table["architecture"]  # The one folder of several that was read, if any.
        self.generated = {
            prefix + macro.removeprefix(PREFIX): Generated(macro, COMPANIONS[prefix])
            for prefix in table["companions"]
            for macro in self.symbols
        }
        for path, reason in table["problems"]:
            files.report(path, reason)

    @property
    def root(self) -> str:
        return self._table["root"]

    @property
    def is_for_host(self) -> bool:
        return posixpath.basename(self.architecture) in ("", *_HOST_ARCHITECTURES)

    @cached_property
    def has_modules(self) -> bool:
        return any(kind == "module" for kind, _, _ in self.symbols.values())

    @cached_property
    def unknowns(self) -> list[str]:
        """The atoms that stand for what only a command or the environment could tell."""
        return [name for name in self._table["rules"] if name.startswith(UNKNOWN_ATOM)]

    def rivals(self, name: str) -> list[str]:
        """The other members of its choice."""
        rule = self.rule(name)
        return (
            [rival for rival in rule.rivals if rival in self.symbols and rival != self.module_of(name)] if rule else []
        )

    def option(self, name: str) -> Option | None:
        if name not in self.symbols:
            return None
        kind, default, origin = self.symbols[name]
        kind = {"hex": "int", "module": "bool"}.get(kind, kind)
        return Option(name, cast(Kind, kind), default, self._table["origins"][origin])

    def rule(self, name: str) -> Rule | None:
        text = self._table["rules"].get(name)
        return Rule(*json.loads(text)) if text else None

    def is_foreign(self, name: str) -> bool:
        """Whether only another architecture has this option."""
        return name in self._table["rules"] and name not in self.symbols

    def is_foreign_file(self, path: str) -> bool:
        return bool(self.architecture and re.match(r"arch/[^/]+/", path)) and not path.startswith(
            f"{self.architecture}/"
        )

    def words(self, name: str) -> Words | None:
        """The option as a variable of a build script."""
        if name not in self.symbols:
            return {"y": FALSE} if self.is_foreign(name) else None
        if name in self.texts:
            return {ANY: defined(name)}
        module = self.module_of(name)
        return {"y": defined(name), "m": defined(module) - defined(name)} if module else {"y": defined(name)}

    def module_of(self, name: str) -> str | None:
        module = name + MODULE_SUFFIX
        return module if module in self.symbols and self.symbols[module][0] == "module" else None


def _load(files: BuildFiles, chosen: Options) -> tuple[str, Table]:
    paths = files.named(_FILE)
    if not paths:
        return "", empty_table()
    architecture = _architecture(paths, chosen)
    templates = [path for path in paths if path.endswith(TEMPLATE_SUFFIX)]
    comments = [files.comments(posixpath.dirname(path), "config") for path in templates]
    key = files.key("kconfig", [*paths, *GENERATORS], architecture, *comments)

    def read() -> Table:
        from copro_bot.builds.read.kconfig.reader import table_of

        return table_of(files, paths, architecture)

    return key, files.remember(key, read, lambda table: files.are(table["other_files"]))


def _architecture(paths: Sequence[str], chosen: Options) -> str:
    """The one that the settings turn on, as in `CONFIG_ARM64 = true`, or else the host's."""
    present = [match[1] for path in paths if (match := ARCHITECTURE_MENU.fullmatch(path))]
    wanted = [name for name in present if chosen.get(PREFIX + name.upper())]
    return next((name for name in (*wanted, *_HOST_ARCHITECTURES, *present) if name in present), "")
