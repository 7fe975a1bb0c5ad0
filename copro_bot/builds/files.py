"""A tree's build files, and what was worked out from them before: by this process, or by an earlier run."""

from __future__ import annotations

import hashlib
import posixpath
import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

from copro_bot.errors import Unreadable
from copro_bot.languages import HEADERS, SOURCES
from copro_bot.results import Skipped
from copro_bot.run import Cache, Key
from copro_bot.runtime.recent import Recent
from copro_bot.settings import Focus
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git_tree import GitTree
from copro_bot.sources.memory import EditedTree
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_T = TypeVar("_T")
_MOST_REMEMBERED = 4
_MOST_SMALL, _SMALL_KINDS = 256, ("comments", "questions")  # These have many entries each.
_EMBEDDED = re.compile(rb"\n//(config|kbuild):([^\r\n]*)")
_INSERT = re.compile(r"^INSERT$", re.MULTILINE)
_MAY_BE_INCLUDED = re.compile(r"make|conf|build|rules|\.(mk|mak|inc|in|am|src|cfg|def)$", re.IGNORECASE)
_remembered: dict[str, Recent[Any]] = {}  # By kind, since base and head mostly have the same build files.


def _recent(key: str) -> Recent[Any]:
    kind = key.partition(":")[0]
    if kind not in _remembered:
        _remembered[kind] = Recent(_MOST_SMALL if kind.endswith(_SMALL_KINDS) else _MOST_REMEMBERED)
    return _remembered[kind]


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="surrogatepass")).hexdigest()[:32]


def inside(folder: str, path: str) -> str:
    """The path from the top of the tree, which itself is ""."""
    joined = posixpath.normpath(posixpath.join(folder, path))
    return "" if joined == "." else joined


def ancestors(path: str) -> list[str]:
    """The folders that hold a path, nearest first."""
    parts = path.split("/")
    return ["/".join(parts[:length]) for length in reversed(range(len(parts)))]


class BuildFiles:
    def __init__(self, tree: Tree, cache: Cache | None, focus: Focus | None = None) -> None:
        self.ids, self.focus = tree.files, focus or Focus()
        self.problems: dict[Skipped, None] = {}
        self._tree, self.cache = tree, cache
        self._texts: dict[str, str] = {}
        self._keyed: set[str] = set()  # Files that a remembered value stands for.
        self._comments: dict[str, dict[str, str]] = {}

    def move_to(self, tree: Tree, cache: Cache | None, is_build_file: Callable[[str], bool]) -> bool:
        """Goes on with another tree, if that differs in nothing that a build script could read."""
        if self.problems:
            return False
        for path in {path for path, _ in self.ids.items() ^ tree.files.items()}:
            stays = path in self.ids and path in tree.files
            if (
                path in self._texts
                or path in self._keyed
                or is_build_file(path)
                or (path.endswith(HEADERS) and not stays)
            ):
                return False
            if not path.endswith(SOURCES + HEADERS) and _MAY_BE_INCLUDED.search(posixpath.basename(path)):
                return False
            if path.endswith(".c") and self._comments:
                other = BuildFiles(tree, None)
                if not stays or self._extract([path]) != other._extract([path]) or other.problems or self.problems:
                    return False
        self.ids, self._tree, self.cache = tree.files, tree, cache
        for derived in ("_sources", "_by_name", "_in_order", "folders", "source_names"):
            self.__dict__.pop(derived, None)
        return True

    @property
    def links(self) -> Mapping[str, str]:
        return self._tree.links

    @property
    def work_tree(self) -> str:
        """Empty for files that are only in memory."""
        tree = self._tree.original if isinstance(self._tree, EditedTree) else self._tree
        return tree.git.folder if isinstance(tree, GitTree) else tree.root if isinstance(tree, FolderTree) else ""

    def report(self, path: str, reason: str) -> None:
        self.problems[Skipped(path, 0, reason)] = None

    def named(self, pattern: str) -> list[str]:
        """The files, other than C sources and headers, whose own name matches; the shallowest come first."""
        names = filter(re.compile(pattern).fullmatch, self._by_name)
        return sorted((path for name in names for path in self._by_name[name]), key=lambda at: (at.count("/"), at))

    def starting(self, start: str) -> list[str]:
        """The paths that start so, sorted."""
        paths = self._in_order
        return paths[bisect_left(paths, start) : bisect_left(paths, f"{start}\U0010ffff")]

    def read(self, path: str) -> str:
        """Raises `Unreadable`."""
        if path not in self._texts:
            self._texts[path] = decode(self._tree.read(path))
        return self._texts[path]

    def text(self, path: str) -> str:
        """A file that cannot be read is reported, and counts as empty."""
        try:
            return self.read(path)
        except Unreadable as error:
            self.report(path, f"this build file is ignored: {error}")
            return ""

    def prefetch(self, paths: Iterable[str]) -> None:
        for path, data in self._tree.read_many([path for path in paths if path not in self._texts]):
            with suppress(Unreadable):  # It is raised again if the file is needed.
                self._texts[path] = decode(data)

    def readable(self, paths: Collection[str]) -> dict[str, str]:
        """The texts of those that can be read. The others are not reported."""
        self.prefetch(path for path in paths if path in self.ids)
        return {path: self._texts[path] for path in paths if path in self._texts}

    def generated(self, template: str, tag: str) -> str:
        """The template, with the `//tag:` comments of the C files beside it in place of its `INSERT` line."""
        before, *after = _INSERT.split(self.text(template), maxsplit=1)
        return "\n".join([before, self.comments(posixpath.dirname(template), tag), *after])

    def comments(self, folder: str, tag: str) -> str:
        if folder not in self._comments:
            paths = sorted(self._sources.get(folder, ()))
            self._comments[folder] = self.remember(self.key("comments", paths), lambda: self._extract(paths))
        return self._comments[folder].get(tag, "")

    def key(self, kind: str, paths: Iterable[str], *more: str) -> str:
        paths = list(paths)
        self.depend_on(paths if kind != "comments" else ())
        return f"model.{kind}:{digest(*(f'{path} {self.ids.get(path)}' for path in paths), *more)}"

    def depend_on(self, paths: Iterable[str]) -> None:
        self._keyed.update(paths)

    def were_read(self, path: str) -> bool:
        """Whether a remembered value stands for it. Unlike its text, that is known with and without the cache."""
        return path in self._keyed

    def are(self, ids: Mapping[str, str]) -> bool:
        """Whether the files have these ids, where "" stands for none."""
        self.depend_on(ids)
        return all(self.ids.get(path, "") == known for path, known in ids.items())

    def remember(self, key: str, compute: Callable[[], _T], fresh: Callable[[_T], bool] = lambda value: True) -> _T:
        """Nobody may change the value. `fresh` checks what the key could not foresee."""
        value = self.recalled(Key[_T](key))
        if value is None or not fresh(value):
            reported = len(self.problems)
            value = compute()
            if len(self.problems) == reported:  # A partial clone may have the file next time.
                self.keep(Key[_T](key), value)
        return value

    def recalled(self, key: Key[_T]) -> _T | None:
        value: _T | None = _recent(key).get(key)
        if value is None and self.cache and (value := self.cache.get(key)) is not None:
            _recent(key).put(key, value)
        return value

    def keep(self, key: Key[_T], value: _T) -> None:
        _recent(key).put(key, value)
        if self.cache:
            self.cache.put(key, value)

    def _extract(self, paths: list[str]) -> dict[str, str]:
        lines: dict[bytes, list[bytes]] = {}
        unread = set(paths)
        for path, data in self._tree.read_many(paths):
            with suppress(Unreadable):
                # Decoding every source would double the time, and few need it.
                plain = data if data[:4].isascii() and b"\0" not in data[:4] else decode(data).encode()
                for tag, line in _EMBEDDED.findall(b"\n" + plain):
                    lines.setdefault(tag, []).append(line + b"\n")
                unread.discard(path)
        for path in sorted(unread):
            self.report(path, "the options in its comments are ignored: it cannot be read")
        return {tag.decode(): b"".join(found).decode(errors="replace") for tag, found in lines.items()}

    @cached_property
    def _in_order(self) -> list[str]:
        return sorted(self.ids)

    @cached_property
    def folders(self) -> set[str]:
        return {above for folder in {path.rpartition("/")[0] for path in self.ids} for above in ancestors(f"{folder}/")}

    @cached_property
    def source_names(self) -> set[str]:
        """Without folder and ending."""
        return {path.rpartition("/")[2].rpartition(".")[0] for path in self.ids if path.endswith(SOURCES)}

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        paths: dict[str, list[str]] = {}
        for path in self.ids:
            if not path.endswith((".c", ".h")):
                paths.setdefault(path.rpartition("/")[2], []).append(path)
        return paths

    @cached_property
    def _sources(self) -> dict[str, list[str]]:
        paths: dict[str, list[str]] = {}
        for path in self.ids:
            if path.endswith(".c"):
                paths.setdefault(path.rpartition("/")[0], []).append(path)
        return paths
