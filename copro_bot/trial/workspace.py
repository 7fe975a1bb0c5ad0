"""What configuring the project has left on the user's disk. It is only ever read."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from copro_bot.languages import FRAGMENTS, HEADERS
from copro_bot.runtime.executables import find_executable
from copro_bot.settings import Settings
from copro_bot.trial.database import Command, Database, find_database

_OUTSIDE = "copro-bot-build"  # In an export, stands for a build folder that is outside the project.


class Workspace:
    def __init__(self, root: Path | None, tracked: Collection[str], settings: Settings) -> None:
        """`root` is None for a bare repository."""
        self._homes = {root.resolve(): ""} if root else {}
        found = find_database(root, settings.compile_commands) if root else None
        if found and root and not found.resolve().is_relative_to(root.resolve()):
            self._homes[found.resolve().parent] = f"{_OUTSIDE}/"
        self._database = Database(found.resolve(), self._place) if found else None
        # Generated headers, and those of submodules, by their path in an export.
        self.untracked = dict(self._headers(tracked))

    def command(self, unit: str) -> Command:
        return self._database.command(unit) if self._database else Command()

    def program(self, names: Iterable[str]) -> str | None:
        """The first of them that is installed. One in the project is never run."""
        return next((path for path in filter(None, map(find_executable, names)) if not self._holds(path)), None)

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
