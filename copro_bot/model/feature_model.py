"""A project's options, their defaults, and the constraints among them, read only as far as a question needs."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from functools import cached_property

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE, Cond
from copro_bot.logic.expression import parse_condition
from copro_bot.model import platforms
from copro_bot.model.build_files import BuildFiles
from copro_bot.model.kbuild import Kbuild
from copro_bot.model.kconfig.symbols import Generated, Kconfig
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


def is_build_file(path: str) -> bool:
    return _BUILD_FILE.fullmatch(posixpath.basename(path)) is not None


class FeatureModel:
    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None = None) -> None:
        self._files, self._settings = BuildFiles(tree, cache), settings
        self._chosen = {**settings.defaults, **settings.fixed}
        self._kconfig = Kconfig(self._files, self._chosen)
        self._kbuild = Kbuild(self._files, self._kconfig)

    def option(self, name: str) -> Option | None:
        if name not in self._settings.defaults:
            return self._kconfig.option(name)
        value = self._settings.defaults[name]
        return Option(name, "bool" if isinstance(value, bool) else "int", value, SETTINGS_FILE)

    def generated_macro(self, name: str) -> Generated | None:
        return self._kconfig.generated.get(name)

    def file_condition(self, path: str) -> Cond:
        cond = self._kbuild.condition(path) if self._kconfig.root else None
        return cond.exists(lambda atom: atom.kind == "opaque") if cond else TRUE

    def fixed(self, name: str) -> Value | None:
        if name in self._settings.fixed:
            return self._settings.fixed[name]
        return False if platforms.is_tool_macro(name) else None

    @property
    def problems(self) -> tuple[Skipped, ...]:
        return tuple(self._files.problems)

    def space(self, constraints: Iterable[Cond] = (), defaults: Options | None = None) -> Space:
        return self._space.narrowed(constraints, defaults)

    @cached_property
    def _space(self) -> Space:
        constraints = []
        for text in self._settings.constraints:
            try:
                constraints.append(parse_condition(text))
            except Unreadable as error:
                self._files.report(SETTINGS_FILE, f"the constraint `{text}` is ignored: {error}")
        return Space(constraints, knowledge=Knowledge(self._kconfig.rule, chosen=self._chosen))
