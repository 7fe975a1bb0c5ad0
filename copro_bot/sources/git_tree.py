"""A revision or the index, as a tree."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from copro_bot.errors import Unreadable
from copro_bot.sources.folder import on_disk
from copro_bot.sources.git_command import Git, GitError
from copro_bot.sources.links import followed, with_links
from copro_bot.sources.memory import PlainTree

REGULAR, LINK = "100", "120"  # How their modes begin. A submodule's is 160.
LINK_MARK = "@"  # In a listing, it stands before the id of a link.
_WORDS_PER_GREP = 400  # PCRE limits the size of a pattern.


class GitTree(PlainTree):
    def __init__(
        self, git: Git, revision: str | None, promisor: str, like: tuple[GitTree, dict[str, str]] | None = None
    ) -> None:
        """`revision` is an object id, or None for the index. `promisor` is the remote of a partial clone.

        `like` saves listing the files: it gives another tree, and the id here of each path that differs ("" for none).
        """
        self.git, self.revision, self._promisor, self._like = git, revision, promisor, like
        self._unobtainable: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return GitTree, (self.git, self.revision, self._promisor, self._like)

    @cached_property
    def files(self) -> Mapping[str, str]:
        files = dict(self._entries) if self._link_ids else self._entries
        for link in self._link_ids:
            if (end := self.links.get(link)) in self._entries:
                files[link] = files[end]
            else:
                del files[link]
        return with_links(files, self.links)

    @cached_property
    def links(self) -> Mapping[str, str]:
        ids = self._link_ids
        if self._like and ids == self._like[0]._link_ids:
            return self._like[0].links
        self._fetch(ids.values())
        texts = zip(ids, self.git.blobs(list(ids.values())), strict=True) if ids and not self._unobtainable else ()
        return followed({link: text.decode(errors="surrogateescape") for link, text in texts if text})

    @cached_property
    def _link_ids(self) -> dict[str, str]:
        return {path: entry[1:] for path, entry in self._entries.items() if entry[0] == LINK_MARK}

    @cached_property
    def _entries(self) -> dict[str, str]:
        if self._like is None:
            return self._listing()
        other, differences = self._like
        entries = other._entries | differences
        for path, blob_id in differences.items():
            if not blob_id:
                del entries[path]
        # Only a path that the other tree lacks can be out of order.
        return entries if all(path in other._entries for path in differences) else dict(sorted(entries.items()))

    def read(self, path: str) -> bytes:
        blob_id = self.files.get(path)
        if blob_id is None:
            raise Unreadable("there is no such file")
        if blob_id in self._absent:
            # One header leads to the next, and a fetch for each would take minutes.
            self._fetch([blob_id, *self._ids_ending_in([os.path.splitext(path)[1] or os.path.basename(path)])])
        if blob_id in self._unobtainable:
            raise Unreadable(f"this partial clone lacks it, and fetching from {self._promisor} failed")
        return self.git.blob(blob_id)

    def read_many(self, paths: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        files = self.files
        wanted = [path for path in paths if path in files]
        self._fetch(files[path] for path in wanted)
        wanted = [path for path in wanted if files[path] not in self._unobtainable]
        for path, data in zip(wanted, self.git.blobs([files[path] for path in wanted]), strict=True):
            if data is not None:
                yield path, data

    def search(self, words: Collection[str], suffixes: Collection[str], folders: Collection[str] = ()) -> set[str]:
        if not suffixes:
            return set()
        if self._absent:
            self._fetch(self._ids_ending_in(suffixes))
        if self._unobtainable:
            return super().search(words, suffixes, folders)
        starts = [re.sub(r"[][*?\\:]", r"\\\g<0>", on_disk(f"{folder}/")) for folder in folders] or [""]
        patterns = [f"{start}*{suffix}" for start in starts for suffix in suffixes]
        ordered = sorted(words)
        groups = (ordered[start : start + _WORDS_PER_GREP] for start in range(0, len(ordered), _WORDS_PER_GREP))
        try:
            return {path for group in groups for path in self._grep(group, patterns)}
        except GitError:  # Some builds of git lack PCRE.
            return super().search(words, suffixes, folders)

    def _listing(self) -> dict[str, str]:
        # A row is "mode blob id<tab>path" for a tree, and "mode id stage<tab>path" for the index.
        if self.revision:
            output, start, trailer = self.git.run("ls-tree", "-r", "-z", "--full-tree", self.revision), 12, 0
        else:
            output, start, trailer = self.git.run("ls-files", "--stage", "-z"), 7, 2
        rows = [row for row in split_paths(output) if row.startswith((REGULAR, LINK))]
        tab = rows[0].index("\t") if rows else 0
        return {row[tab + 1 :]: LINK_MARK * (row[1] == LINK[1]) + row[start : tab - trailer] for row in rows}

    def _grep(self, words: list[str], paths: list[str]) -> list[str]:
        narrow = "|".join(map(re.escape, words))
        wide = "|".join(r"\x00".join(map(re.escape, word)) for word in words)  # As UTF-16 spells them.
        pattern = rf"(?<!\w)(?:(?:{narrow})(?!\w)(?<!\x00\w)|(?<=[\x00\xfe])(?<!\w\x00)(?:{wide})(?!\x00\w))"
        flags = (
            "-lzaP",
            "--no-color",
            "--no-textconv",
            "--no-recurse-submodules",
            "-f",
            "-",
            self.revision or "--cached",
        )
        try:
            output = self.git.run("grep", *flags, "--", *paths, stdin=pattern.encode())
        except GitError as error:
            if error.status == 1:
                return []
            raise
        return [row.removeprefix(f"{self.revision}:") for row in split_paths(output)]

    @cached_property
    def _absent(self) -> set[str]:
        """The blobs that a partial clone has yet to fetch."""
        if not self._promisor:
            return set()
        start = f"{self.revision}^{{tree}}" if self.revision else "--indexed-objects"
        rows = self.git.run("rev-list", "--objects", "--missing=print", "--quiet", start).decode().split()
        return {row[1:] for row in rows if row.startswith("?")}

    def _ids_ending_in(self, suffixes: Collection[str]) -> list[str]:
        return [self.files[path] for path in self.ending_in(suffixes)]

    def _fetch(self, blob_ids: Iterable[str]) -> None:
        wanted = self._absent.intersection(blob_ids) if self._absent else None
        if not wanted:
            return
        flags = "--no-tags", "--no-write-fetch-head", "--recurse-submodules=no", "--filter=blob:none", "--stdin"
        command = "-c", "fetch.negotiationAlgorithm=noop", "fetch", *flags, "--", self._promisor
        try:
            self.git.run(*command, stdin="\n".join([*sorted(wanted), ""]).encode())
        except GitError:
            wanted = set(self._absent)  # The remote is out of reach: do not wait for it again.
            self._unobtainable |= wanted
        self._absent.difference_update(wanted)


def split_paths(output: bytes) -> list[str]:
    """The fields of git's `-z` output."""
    return output.decode(errors="surrogateescape").split("\0")[:-1]
