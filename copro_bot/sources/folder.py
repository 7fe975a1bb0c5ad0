"""A folder on disk. Links are followed by their text, and never by the system, so nothing outside it is read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from copro_bot.errors import Unreadable
from copro_bot.sources.links import followed, real_path, with_links
from copro_bot.sources.memory import PlainTree, blob_id
from copro_bot.sources.text import check_size

_VERSION_CONTROL = frozenset({".git", ".hg", ".svn"})


class FolderTree(PlainTree):
    def __init__(self, path: str | os.PathLike[str], leave_out: Iterable[str] = (), levels: int | None = None) -> None:
        """`leave_out` holds paths of files and folders within `path`. With `levels` 1, no subfolder is entered."""
        self.root = os.path.abspath(path)
        self._leave_out = frozenset(leave_out)
        self._levels = levels

    @cached_property
    def files(self) -> Mapping[str, str]:
        regular, links = self._listing
        paths = [*regular, *(link for link, end in links.items() if end in regular)]
        return with_links(_ContentIds(self, sorted(paths)), links)

    @property
    def links(self) -> Mapping[str, str]:
        return self._listing[1]

    @cached_property
    def _listing(self) -> tuple[set[str], dict[str, str]]:
        found = dict(self._walk())
        spelled = {path: target for path, target in found.items() if target}
        return found.keys() - spelled.keys(), followed(spelled)

    def read(self, path: str) -> bytes:
        if path not in self.files:
            raise Unreadable("there is no such file")
        try:
            with open(os.path.join(self.root, on_disk(real_path(self.links, path))), "rb") as file:
                check_size(os.fstat(file.fileno()).st_size)
                return file.read()
        except OSError as error:
            raise Unreadable(f"it cannot be read: {error.strerror}") from None

    def _walk(self) -> Iterator[tuple[str, str]]:
        """Each path, and if it is a link, what that says."""
        in_repository = os.path.lexists(os.path.join(self.root, ".git"))
        folders = [""]
        while folders:
            folder = folders.pop()
            entries = _entries(os.path.join(self.root, on_disk(folder)))
            if folder and in_repository and any(entry.name == ".git" for entry in entries):
                continue  # A submodule, or another work tree, is a project of its own.
            for entry in entries:
                path = folder + in_tree(entry.name)
                if entry.name in _VERSION_CONTROL or path in self._leave_out:
                    continue
                if entry.is_file(follow_symlinks=False):
                    yield path, ""
                elif entry.is_symlink():
                    yield path, in_tree(os.readlink(entry)).replace(os.sep, "/")
                elif _is_real_folder(entry) and path.count("/") + 1 != self._levels:
                    folders.append(f"{path}/")


def in_tree(name: str) -> str:
    """A name from the system, as git's listings spell it. The two differ where the locale is not UTF-8."""
    return name if name.isascii() else os.fsencode(name).decode(errors="surrogateescape")


def on_disk(path: str) -> str:
    return path if path.isascii() else os.fsdecode(path.encode(errors="surrogateescape"))


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except OSError:
        return []


def _is_real_folder(entry: os.DirEntry[str]) -> bool:
    """Windows has a second kind of link, the junction, which passes for the folder itself."""
    mount_point = 0xA0000003
    junction = os.name == "nt" and getattr(entry.stat(follow_symlinks=False), "st_reparse_tag", 0) == mount_point
    return entry.is_dir(follow_symlinks=False) and not junction


class _ContentIds(Mapping[str, str]):
    """Hashes a file when its id is first asked for: most files of a large tree are never looked at."""

    def __init__(self, tree: FolderTree, paths: Iterable[str]) -> None:
        self._tree = tree
        self._ids = dict.fromkeys(paths, "")

    def __getitem__(self, path: str) -> str:
        if not self._ids[path]:
            try:
                self._ids[path] = blob_id(self._tree.read(path))
            except Unreadable as error:
                self._ids[path] = f"unreadable: {error}"
        return self._ids[path]

    def __contains__(self, path: object) -> bool:
        return path in self._ids

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)
