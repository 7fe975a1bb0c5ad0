"""One file and the headers that it may include, copied out of a tree with a configuration's options set."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from copro_bot.builds.feature_model import is_build_file
from copro_bot.confirm.database import closeness
from copro_bot.confirm.headers import Macros, with_options
from copro_bot.confirm.workspace import Workspace
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.settings import Settings
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(?:include|import|define|if|elif)[^\n]*", re.MULTILINE)
_FILE_NAME = re.compile(r'["<]([^"<>\s]+)[">]')
_PREBUILT = ".prebuilt"  # A checked-in copy of a header that configuring would generate.


class Catalogue:
    """The files of a tree and the untracked headers beside it. Threads may share it."""

    def __init__(self, tree: Tree, workspace: Workspace) -> None:
        self.tree = tree
        self.untracked = {path: file for path, file in workspace.untracked.items() if path not in tree.files}
        self._by_name: dict[str, list[str]] = {}
        self._texts: dict[str, str] = {}
        for path in (*tree.files, *self.untracked):
            self._by_name.setdefault(posixpath.basename(path), []).append(path)

    @cached_property
    def wants_gnu_source(self) -> bool:
        """Whether a build file at the top asks the C library for its extensions."""
        scripts = self.tree.read_many(path for path in self.tree.files if "/" not in path and is_build_file(path))
        return any(re.search(rb"_GNU_SOURCE|AC_USE_SYSTEM_EXTENSIONS", data) for _, data in scripts)

    def named(self, name: str) -> list[str]:
        """The files that `#include "name"` could mean, from some folder."""
        tail = "/" + posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/")
        return [path for path in self._by_name.get(posixpath.basename(tail), ()) if f"/{path}".endswith(tail)]

    def text(self, path: str) -> str:
        """Raises `Unreadable`."""
        if path not in self._texts:
            try:
                data = self.untracked[path].read_bytes() if path in self.untracked else self.tree.read(path)
            except OSError as error:
                raise Unreadable(error.strerror) from None
            self._texts[path] = decode(data)
        return self._texts[path]


class Export:
    def __init__(self, folder: Path, catalogue: Catalogue, macros: Macros, settings: Settings) -> None:
        self.folder = folder
        self.paths: set[str] = set()
        self._catalogue, self._macros, self._settings = catalogue, macros, settings

    def add(self, paths: Iterable[str]) -> None:
        """With every file that their directives could name, which is far fewer than a large tree has."""
        pending = list(paths)
        while pending:
            path = pending.pop()
            if path not in self.paths:
                with suppress(Unreadable):  # The compiler will say so if it is needed.
                    pending += self._copy(path, path)

    def supply(self, name: str, unit: str) -> str | None:
        """Adds the likeliest file for a header that was not found, and gives the folder to search for it."""
        candidates = self._catalogue.named(name) or self._catalogue.named(name + _PREBUILT)
        if not candidates or posixpath.isabs(name) or ".." in name:
            return None
        source = max(candidates, key=lambda path: (path in self._catalogue.untracked, closeness(path, unit)))
        target = source if source.endswith(name) else source.removesuffix(_PREBUILT)
        with suppress(Unreadable):
            self.add(self._copy(source, target))
        return target.removesuffix(posixpath.normpath(name)).rstrip("/") or "."

    def write(self, path: str, text: str) -> None:
        target = self.folder / path
        if not target.resolve().is_relative_to(self.folder):  # git can be made to hold a path with `..` in it.
            raise Unreadable("its path leads out of the project")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(text.encode(errors="replace"))

    def _copy(self, source: str, target: str) -> list[str]:
        self.paths.add(target)
        text = self._catalogue.text(source)
        if not target.endswith(SOURCES):
            generated = source != target or source in self._catalogue.untracked
            text = with_options(target, text, self._macros, self._settings, generated=generated)
        self.write(target, text)
        names = {name for line in _DIRECTIVE.findall(text) for name in _FILE_NAME.findall(line)}
        return [path for name in names for path in self._catalogue.named(name)]
