"""A project's Kconfig as a table of macros."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, cast

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.kconfig.machine import Machines, OneMachine, PickedFolders
from copro_bot.builds.read.kconfig.table import (
    ARCHITECTURE_MENU,
    COMPANIONS,
    GENERATORS,
    LIBRARY,
    PREFIX,
    TEMPLATE_SUFFIX,
    UNKNOWN,
    UNKNOWN_ATOM,
    Shape,
    Table,
    empty_table,
)
from copro_bot.builds.read.make.text import first_word
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, defined
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import MODULE_SUFFIX, Kind, Option, Rule, cond_of
from copro_bot.results import Options

_FILE = r"Kconfig.*|Config\.(in|src)"
_LARGE_MENU = 3000
_MOST_TEXTS = 100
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
            for macro, (kind, _, _) in self.symbols.items()
            if prefix != PREFIX or kind == "bool"
        }
        self.machines = Machines(files, self)
        self._machine: OneMachine | None = None
        self.picked = PickedFolders()  # Those of the machine, if one is held.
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
        rule = self.whole_rule(name)
        return (
            [rival for rival in rule.rivals if rival in self.symbols and rival != self.module_of(name)] if rule else []
        )

    def has_prompt(self, name: str) -> bool:
        """Any other follows from the rest, whatever `.config` says. A number or a string is taken to have one."""
        rule = self.whole_rule(name)
        return name in self.texts or bool(rule and rule.allowed is not False)

    def option(self, name: str) -> Option | None:
        if name not in self.symbols:
            return None
        kind, default, origin = self.symbols[name]
        kind = {"hex": "int", "module": "bool"}.get(kind, kind)
        return Option(name, cast(Kind, kind), default, self._table["origins"][origin])

    def rule(self, name: str) -> Rule | None:
        return self._machine.rule(name) if self._machine else self.whole_rule(name)

    def whole_rule(self, name: str) -> Rule | None:
        return self._table["rules"].get(name)

    def values(self, chosen: Options) -> Values:
        """The configuration that a `.config` with these options gives."""
        return Values(Knowledge(self.whole_rule, chosen=chosen), lambda name: False, {})

    @property
    def is_large(self) -> bool:
        return len(self.symbols) > _LARGE_MENU

    @property
    def is_held(self) -> bool:
        return self._machine is not None

    def pickers_to_vary(self, chosen: Options, built: Mapping[str, Cond], tested: Collection[str]) -> frozenset[str]:
        """How much of that configuration's machine must stay free for all of a change to be compiled.

        `built` says where each changed file is, and `tested` has the options around the changed lines. In a small menu,
        code that all machines share is read for all.
        """
        is_shared = any(self.machines.building(path) is TRUE for path in built)
        held, values = list[str](), self.values(chosen)
        for picker in self.machines.pickers if self.is_large or not is_shared else ():
            machine = self._one_machine([*held, picker], values)
            if all(map(machine.allows, built.values())) and all(machine.settled(name) is None for name in tested):
                held.append(picker)
        return frozenset(self.machines.pickers.keys() - held)

    def hold_machine(self, chosen: Options, varying: Collection[str]) -> None:
        if held := [name for name in self.machines.pickers if name not in varying]:
            values = self.values(chosen)
            self._machine, self.picked = self._one_machine(held, values), self.machines.folders_of(held, values)

    def _one_machine(self, pickers: Collection[str], values: Values) -> OneMachine:
        return OneMachine(self.whole_rule, self.machines.options_of(pickers), lambda name: bool(values[name]))

    def may_hold(self, cond: Cond) -> bool:
        """False where it needs another machine than the one that is held."""
        return not self._machine or self._machine.allows(cond)

    def is_foreign(self, name: str) -> bool:
        """Whether only another architecture or machine has this option."""
        if self._machine and name in self.symbols:
            return self._machine.settled(name) is False
        return name in self._table["rules"] and name not in self.symbols

    def is_foreign_file(self, path: str) -> bool:
        if self.architecture and re.match(r"arch/[^/]+/", path) and not path.startswith(f"{self.architecture}/"):
            return True
        return self.is_held and not self.may_hold(self.machines.building(path))

    def words(self, name: str) -> Words | None:
        """The option as a variable of a build script."""
        if name not in self.symbols:
            return {"y": FALSE} if self.is_foreign(name) else None
        if name in self.texts:
            return self._texts_of(name) or {ANY: defined(name)}
        module = self.module_of(name)
        return {"y": defined(name), "m": defined(module) - defined(name)} if module else {"y": defined(name)}

    def _texts_of(self, name: str) -> Words:
        """Of a string that other options decide, such as the name of a processor."""
        cases = self.texts[name]
        if self.symbols[name][0] != "string" or not 1 < len(cases) <= _MOST_TEXTS:
            return {}
        plain = all(re.fullmatch(r"[\w.+/-]+", text) and UNKNOWN not in text for _, text in cases)
        return merged(first_word((f'"{text}"', cond_of(test)) for test, text in cases)) if plain else {}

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
    key = files.key("kconfig", [*paths, *GENERATORS, *files.named(LIBRARY)], architecture, *comments)

    def read() -> Table:
        from copro_bot.builds.read.kconfig.reader import table_of

        return table_of(files, paths, architecture)

    return key, files.remember(key, read, lambda table: files.are(table["other_files"]))


def _architecture(paths: Sequence[str], chosen: Options) -> str:
    """The one that the settings turn on, as in `CONFIG_ARM64 = true`, or else the host's."""
    present = [match[1] for path in paths if (match := ARCHITECTURE_MENU.fullmatch(path))]
    wanted = [name for name in present if chosen.get(PREFIX + name.upper())]
    return next((name for name in (*wanted, *_HOST_ARCHITECTURES, *present) if name in present), "")
