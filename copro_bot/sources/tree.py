"""The analysis sees code only through these types, whatever it was read from."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol


class Tree(Protocol):
    """One state of a project. It can be pickled, and reopens what it needs in the other process."""

    @property
    def files(self) -> Mapping[str, str]:
        """Each file's path, with forward slashes, to an id that changes whenever its content does.

        A link to a file is listed. A path through a link to a folder is not listed, but can be looked up and read.
        """

    @property
    def links(self) -> Mapping[str, str]:
        """Each link that stays within the tree, to the real path of its file or folder."""

    def read(self, path: str) -> bytes:
        """Raises `Unreadable` if the content is missing or past the size limit."""

    def read_many(self, paths: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        """Quicker than one `read` each. Unreadable files are left out."""

    def search(self, words: Collection[str], suffixes: Collection[str], folders: Collection[str] = ()) -> set[str]:
        """The files with one of the suffixes that hold any of the whole words. `folders` limits the search."""


@dataclass(frozen=True)
class FileChange:
    old: str | None  # None for an added file.
    new: str | None  # None for a deleted file.
    lines: tuple[int, ...] = ()  # Lines of the new file that were added or altered, from 1.


@dataclass(frozen=True)
class Change:
    base: Tree
    head: Tree
    files: tuple[FileChange, ...]

    def file_at(self, path: str) -> FileChange | None:
        return next((file for file in self.files if file.new == path), None)

    def old_path(self, path: str) -> str | None:
        """What a file of the head was called at the base. None if the change adds it."""
        return file.old if (file := self.file_at(path)) else path
