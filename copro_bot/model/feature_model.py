"""A project's options, their defaults, and the constraints among them, read only as far as a question needs."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Literal, NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE, Cond
from copro_bot.logic.expression import parse_condition
from copro_bot.model import platforms
from copro_bot.model.knowledge import Knowledge
from copro_bot.model.rule import Option, Value
from copro_bot.model.space import Space
from copro_bot.results import Options, Skipped
from copro_bot.run import Cache
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

SETTINGS_FILE = ".copro.toml"
_BUILD_FILE = re.compile(
    r"(Kconfig|Kbuild|Config\.(in|src)|(GNU)?[Mm]akefile|CMakeLists\.txt|configure\.(ac|in)|\.copro\.toml).*"
    r"|.*\.(cmake|mk|m4|dfa|dimacs|cnf|h\.\w+|hin|h_in)"
)


class Generated(NamedTuple):
    option: str
    shape: Literal["zero_or_one", "if_on", "if_off"]


def is_build_file(path: str) -> bool:
    return _BUILD_FILE.fullmatch(posixpath.basename(path)) is not None


class FeatureModel:
    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None = None) -> None:
        self._tree, self._settings, self._cache = tree, settings, cache
        self._problems: list[Skipped] = []

    def option(self, name: str) -> Option | None:
        if name not in self._settings.defaults:
            return None
        value = self._settings.defaults[name]
        return Option(name, "bool" if isinstance(value, bool) else "int", value, SETTINGS_FILE)

    def generated_macro(self, name: str) -> Generated | None:
        return None

    def file_condition(self, path: str) -> Cond:
        return TRUE

    def fixed(self, name: str) -> Value | None:
        if name in self._settings.fixed:
            return self._settings.fixed[name]
        return False if platforms.is_tool_macro(name) else None

    @property
    def problems(self) -> tuple[Skipped, ...]:
        return tuple(self._problems)

    def space(self, constraints: Iterable[Cond] = (), defaults: Options | None = None) -> Space:
        return self._space.narrowed(constraints, defaults)

    @cached_property
    def _space(self) -> Space:
        constraints = []
        for text in self._settings.constraints:
            try:
                constraints.append(parse_condition(text))
            except Unreadable as error:
                self._problems.append(Skipped(SETTINGS_FILE, 0, f"the constraint `{text}` is ignored: {error}"))
        return Space(constraints, knowledge=Knowledge(chosen={**self._settings.defaults, **self._settings.fixed}))
