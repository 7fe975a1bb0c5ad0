"""What configuring the project has left on the user's disk. It is only ever read."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path

from copro_bot.languages import FRAGMENTS, HEADERS
from copro_bot.runtime.executables import find_executable
from copro_bot.settings import Settings
from copro_bot.trial.database import Command, Database, find_database

_OUTSIDE = "copro-bot-build"  # In an export, stands for a build folder that is outside the project.


class Workspace:
    def __init__(self, root: Path | None, tracked: Callable[[], Collection[str]], settings: Settings) -> None:
        """`root` is None for a bare repository."""
        self._root, self._tracked, self._settings = root, cache(tracked), settings
        self._homes = {root.resolve(): ""} if root else {}

    @cached_property
    def untracked(self) -> dict[str, Path]:
        """Generated headers, and those of submodules, by their path in an export."""
        _ = self._database  # Its folder may hold some.
        return dict(self._headers(self._tracked()))

    @cached_property
    def _database(self) -> Database | None:
        root = self._root
        if not root or not (found := find_database(root, self._settings.compile_commands)):
            return None
        if not found.resolve().is_relative_to(root.resolve()):
            self._homes[found.resolve().parent] = f"{_OUTSIDE}/"
        is_own = found.relative_to(root).as_posix() not in self._tracked()
        return Database(found.resolve(), self._place, is_own)

    def command(self, unit: str) -> Command:
        return self._database.command(unit) if self._database else Command()

    def program(self, names: Iterable[str]) -> str | None:
        """The first of them that is installed. None is run that is in the project, or that a link there leads to."""
        found = map(Path, filter(None, map(find_executable, names)))
        return next((str(it) for it in found if not any(self._holds(str(part)) for part in (it, *it.parents))), None)

    def _holds(self, file: str) -> bool:
        return not os.path.isabs(self._place(file))

    def _place(self, file: str) -> str:
        real = Path(os.path.realpath(file))
        for home, prefix in self._homes.items():
            if real.is_relative_to(home):
                return prefix + real.relative_to(home).as_posix()
        return str(real)

    def _headers(self, tracked: Collection[str]) -> Iterator[tuple[str, Path]]:
        for home, prefix in self._homes.items():
            for folder, subfolders, names in os.walk(home):
                subfolders[:] = [name for name in subfolders if name != ".git"]
                start = f"{prefix}{Path(folder).relative_to(home).as_posix()}/".replace("./", "", folder == str(home))
                for name in (name for name in names if name.endswith(HEADERS + FRAGMENTS)):
                    if start + name not in tracked and self._is_own_file(file := Path(folder, name)):
                        yield start + name, file

    def _is_own_file(self, file: Path) -> bool:
        return file.is_file() and (not file.is_symlink() or self._holds(str(file)))
