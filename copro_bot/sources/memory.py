"""Trees held in memory, and a file's changed lines without git's help."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping

from copro_bot.errors import Unreadable
from copro_bot.sources.links import with_links
from copro_bot.sources.text import check_size, decode, holding_words
from copro_bot.sources.tree import Tree


class PlainTree(ABC):
    """What a tree can do once it can list its files and read one."""

    @property
    @abstractmethod
    def files(self) -> Mapping[str, str]: ...

    @property
    def links(self) -> Mapping[str, str]:
        return {}

    @abstractmethod
    def read(self, path: str) -> bytes: ...

    def read_many(self, paths: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        for path in paths:
            try:
                yield path, self.read(path)
            except Unreadable:
                continue

    def search(self, words: Collection[str], suffixes: Collection[str], folders: Collection[str] = ()) -> set[str]:
        starts = tuple(f"{folder}/" for folder in folders) or ""
        paths = (path for path in self.ending_in(suffixes) if path.startswith(starts))
        return holding_words(self.read_many(paths), words) if words else set()

    def ending_in(self, suffixes: Collection[str]) -> list[str]:
        endings = tuple(suffixes)
        return [path for path in self.files if path.endswith(endings) and path not in self.links]


class MemoryTree(PlainTree):
    def __init__(self, contents: Mapping[str, str | bytes]) -> None:
        self._contents = {path: data.encode() if isinstance(data, str) else data for path, data in contents.items()}
        self._files = {path: blob_id(self._contents[path]) for path in sorted(contents)}

    @property
    def files(self) -> Mapping[str, str]:
        return self._files

    def read(self, path: str) -> bytes:
        if path not in self._contents:
            raise Unreadable("there is no such file")
        check_size(len(self._contents[path]))
        return self._contents[path]


class EditedTree:
    """Another tree, with new contents for some of its files."""

    def __init__(self, original: Tree, contents: Mapping[str, bytes]) -> None:
        self.original, self._edited = original, MemoryTree(contents)
        self.links = original.links
        self.files = with_links(dict(original.files.items()) | dict(self._edited.files), self.links)

    def read(self, path: str) -> bytes:
        return (self._edited if path in self._edited.files else self.original).read(path)

    def read_many(self, paths: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        for path, data in self.original.read_many(paths):
            yield path, self._edited.read(path) if path in self._edited.files else data

    def search(self, words: Collection[str], suffixes: Collection[str], folders: Collection[str] = ()) -> set[str]:
        untouched = self.original.search(words, suffixes, folders).difference(self._edited.files)
        return untouched | self._edited.search(words, suffixes, folders)


def blob_id(data: bytes) -> str:
    """The id that git would give, so that a folder and a revision share their cache entries."""
    return hashlib.sha1(b"blob %d\0%b" % (len(data), data), usedforsecurity=False).hexdigest()


def changed_lines(base: Tree, old: str | None, head: Tree, new: str) -> tuple[int, ...]:
    before, after = _lines(base, old), _lines(head, new)
    if not before:
        return tuple(range(1, len(after) + 1))
    from difflib import SequenceMatcher

    edits = SequenceMatcher(None, before, after).get_opcodes()
    return tuple(line + 1 for kind, _, _, start, end in edits if kind != "equal" for line in range(start, end))


def _lines(tree: Tree, path: str | None) -> list[str]:
    try:
        text = decode(tree.read(path)) if path else ""
    except Unreadable:
        return []
    return text.removesuffix("\n").split("\n") if text else []
