"""The files of one revision, and the untracked headers beside them, by the names that an `#include` could use."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence
from functools import cached_property

from copro_bot.builds.feature_model import is_build_file
from copro_bot.errors import Unreadable
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree
from copro_bot.trial.workspace import Workspace

_DIRECTIVE = re.compile(r'#[ \t]*(?:include|import|define|if|elif)[^\n"<]*+["<][^\n]*')
_FILE_NAME = re.compile(r'(["<])([^"<>\s]+)[">]')
_DEFINED = re.compile(r"#[ \t]*(?:define|undef)[ \t]+(\w+)")


class Catalogue:
    """Threads may share it."""

    def __init__(self, tree: Tree, workspace: Workspace | None = None) -> None:
        self.tree = tree
        theirs = workspace.untracked if workspace else {}
        self.untracked = {path: file for path, file in theirs.items() if path not in tree.files}
        self._data: dict[str, bytes] = {}
        self._by_name: dict[str, list[str]] = {}
        self._texts: dict[str, str] = {}
        self._included: dict[str, list[tuple[str, bool]]] = {}
        self._defined: dict[str, frozenset[str]] = {}
        for path in (*tree.files, *self.untracked):
            self._by_name.setdefault(path.rpartition("/")[2], []).append(path)

    def __contains__(self, path: str) -> bool:
        return path in self.tree.files or path in self.untracked

    @cached_property
    def wants_gnu_source(self) -> bool:
        """Whether a build file at the top asks the C library for its extensions."""
        scripts = self.tree.read_many(path for path in self.tree.files if "/" not in path and is_build_file(path))
        return any(re.search(rb"_GNU_SOURCE|AC_USE_SYSTEM_EXTENSIONS", data) for _, data in scripts)

    def named(self, name: str) -> list[str]:
        """The files that `#include "name"` could mean, from some folder."""
        return [path for path in self._by_name.get(name.rpartition("/")[2], ()) if is_named(path, name)]

    def called(self, last_part: str) -> Sequence[str]:
        return self._by_name.get(last_part, ())

    def untracked_like(self, path: str) -> list[str]:
        """The user's own copies of a generated header, in whichever folder they configured."""
        return [each for each in self.named(posixpath.basename(path)) if each in self.untracked]

    def data(self, path: str) -> bytes:
        """Raises `Unreadable`."""
        if path not in self._data:
            try:
                self._data[path] = self.untracked[path].read_bytes() if path in self.untracked else self.tree.read(path)
            except OSError as error:
                raise Unreadable(error.strerror) from None
        return self._data[path]

    def text(self, path: str) -> str:
        """Raises `Unreadable`."""
        if path not in self._texts:
            self._texts[path] = decode(self.data(path))
        return self._texts[path]

    def line(self, path: str, number: int) -> str:
        """Empty for a file from outside the project."""
        try:
            return "".join(self.text(path).split("\n", number)[number - 1 : number])
        except Unreadable:
            return ""

    def words_on(self, path: str, number: int) -> list[str]:
        return re.findall(r"\w+", self.line(path, number))

    def included(self, path: str) -> list[tuple[str, bool]]:
        if path not in self._included:
            self._included[path] = names_in(self.text(path))
        return self._included[path]

    def defined(self, path: str) -> frozenset[str]:
        """The macros that it defines or undefines, if only in a comment."""
        if path not in self._defined:
            self._defined[path] = frozenset(_DEFINED.findall(self.text(path)))
        return self._defined[path]

    def mentions(self, path: str, macro: str) -> bool:
        try:
            return macro in self.defined(path)
        except Unreadable:
            return False


def names_in(text: str) -> list[tuple[str, bool]]:
    """Every file name in its directives, under whatever condition, and whether that is in quotes."""
    found = (each for line in _DIRECTIVE.findall(text) for each in _FILE_NAME.findall(line))
    return list(dict.fromkeys((name.replace("\\", "/"), mark == '"') for mark, name in found))


def is_named(path: str, name: str) -> bool:
    return f"/{path}".endswith("/" + posixpath.normpath(f"/{name}").lstrip("/"))
