"""Which files to compile for a change: its source files, and for each header a few of those that include it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice

from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, DOCUMENT_ENDINGS, SOURCES, may_be_build_file
from copro_bot.settings import Settings
from copro_bot.sources.memory import changed_lines
from copro_bot.sources.tree import Change, FileChange
from copro_bot.syntax import keywords
from copro_bot.trial.catalogue import Catalogue, is_named
from copro_bot.trial.database import closeness
from copro_bot.trial.regions import guarded_lines

_WORD = re.compile(r"[A-Za-z_]\w+")
_INCLUDERS_A_HEADER = 2
_INCLUDERS_AT_RISK = 3
_MOST_HEADERS = 8
_LEVELS = 4  # How far up through other headers to look for source files.
_ENOUGH_INCLUDERS = 40
_MOST_READ = 300


class FilesToCompile:
    def __init__(self, change: Change, base: Catalogue, head: Catalogue, settings: Settings) -> None:
        self._base, self._head, self._settings = base, head, settings
        self.changed = files = [
            with_lines(file, change) for file in change.files if self._may_be_code(file.new or file.old or "")
        ]
        files.sort(key=lambda file: -len(file.lines))
        self.sources = [file.new for file in files if file.new and file.new.endswith(SOURCES)]
        self._headers = [file for file in files if not (file.new or file.old or "").endswith(SOURCES)][:_MOST_HEADERS]
        self._words: dict[str, frozenset[str]] = {}
        self._touched: dict[FileChange, set[str]] = {}
        self._hosts: dict[str, list[str]] = {}

    def under(
        self, flipped: Collection[str], is_built: Callable[[str], bool], at_risk: Sequence[str] = ()
    ) -> list[str]:
        """For a configuration that changes the `flipped` options. Those likeliest to show a fault come first.

        Where the analysis has not found which files it puts `at_risk`, a header's includers are picked by their words.
        """
        sources = sorted(filter(is_built, self.sources), key=lambda path: self.words(path).isdisjoint(flipped))
        if known := [path for path in at_risk if path.endswith(SOURCES) and self._is_code(path) and is_built(path)]:
            others = [path for path in known if path not in sources][:_INCLUDERS_AT_RISK]
            return _interleaved(sorted(sources, key=lambda path: path not in known), others)
        more: list[str] = []
        for header, touched, includers in self._reach:
            scored = _scored(includers, touched, set(flipped), self.words)
            covered = any(path in includers for path in (*sources, *more))
            wanted = (path for path, score in scored if (score or not covered) and is_built(path))
            best = list(islice(wanted, _INCLUDERS_A_HEADER))
            # What a header takes away, such as a feature macro, may be missed under no name that the change has.
            testing = sorted(includers, key=lambda path: -self._mentions(path, flipped))
            best += islice((path for path in testing if self._mentions(path, flipped) and is_built(path)), 1)
            more += best if includers or header not in self._head else [header]
        return list(dict.fromkeys(_interleaved(sources, more)))

    def words(self, path: str) -> frozenset[str]:
        if path not in self._words:
            self._words[path] = frozenset()
            with suppress(Unreadable):
                self._words[path] = frozenset(_WORD.findall(self._head.text(path)))
        return self._words[path]

    def _mentions(self, path: str, names: Collection[str]) -> int:
        return sum(self._head.text(path).count(name) for name in self.words(path).intersection(names))

    def _may_be_code(self, path: str) -> bool:
        """A table with an ending of its own is code if something includes it."""
        if path.endswith(CODE + DOCUMENT_ENDINGS) or may_be_build_file(path) or self._settings.excludes(path):
            return self._is_code(path)
        return any(self._includes(each, [path]) for each in self._head.tree.search([path.rpartition("/")[2]], CODE))

    def _is_code(self, path: str) -> bool:
        return path.endswith(CODE) and not self._settings.excludes(path)

    @cached_property
    def _reach(self) -> list[tuple[str, set[str], list[str]]]:
        """Each changed header, the names on its changed lines, and the source files that include it."""
        paths = [file.new or file.old or "" for file in self._headers]
        includers = self._includers(paths)
        return [
            (
                path,
                self.touched(file),
                sorted(includers[path], key=lambda each: (closeness(each, path), each))[::-1][:_MOST_READ],
            )
            for path, file in zip(paths, self._headers, strict=True)
        ]

    def touched(self, file: FileChange) -> set[str]:
        """The words on its changed lines. A line is also touched when the conditionals around it are."""
        if file not in self._touched:
            before, after = _lines(self._base, file.old), _lines(self._head, file.new)
            lines = (line for _, line in (before - after) + (after - before))
            self._touched[file] = {word for line in lines for word in _WORD.findall(line)} - keywords.CPP
        return self._touched[file]

    def including(self, source: str) -> list[str]:
        """For a source file that a build compiles only as a part of another."""
        if source not in self._hosts:
            self._hosts[source] = sorted(self._includers([source])[source])[:_INCLUDERS_A_HEADER]
        return self._hosts[source]

    def _includers(self, headers: list[str]) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {header: set() for header in headers}
        levels = {header: {header} for header in headers}
        seen = {header: {header} for header in headers}
        for _ in range(_LEVELS):
            names = {path.rpartition("/")[2] for level in levels.values() for path in level}
            holders = sorted(self._head.tree.search(names, CODE)) if names else []
            for header, level in list(levels.items()):
                near = sorted(holders, key=lambda path: closeness(path, header), reverse=True)[:_MOST_READ]
                above = {path for path in near if path not in seen[header] and self._includes(path, level)}
                seen[header] |= above
                found[header] |= {path for path in above if path.endswith(SOURCES) and self._is_code(path)}
                levels[header] = above - found[header] if len(found[header]) < _ENOUGH_INCLUDERS else set()
        return found

    def _includes(self, path: str, headers: Collection[str]) -> bool:
        try:
            return any(is_named(header, name) for name, _ in self._head.included(path) for header in headers)
        except Unreadable:
            return False


def with_lines(file: FileChange, change: Change) -> FileChange:
    """git is asked for the changed lines only of files that are named as code."""
    if not file.new or file.new.endswith(CODE):
        return file
    return replace(file, lines=changed_lines(change.base, file.old, change.head, file.new))


def _lines(catalogue: Catalogue, path: str | None) -> Counter[tuple[tuple[str, ...], str]]:
    """Each line of code, with the conditionals that it is in."""
    try:
        return Counter((guards, line) for _, line, guards in guarded_lines(catalogue.text(path) if path else ""))
    except Unreadable:
        return Counter()


def _scored(
    paths: list[str], touched: set[str], flipped: set[str], words: Callable[[str], frozenset[str]]
) -> list[tuple[str, float]]:
    """Best first. A name counts for more the fewer files have it, and a file that tests a flipped option is double."""
    shared = {path: words(path) & (touched | flipped) for path in paths}
    holders = Counter(name for names in shared.values() for name in names)
    scores = {path: sum(1 / holders[name] for name in names) for path, names in shared.items()}
    for path, names in shared.items():
        scores[path] *= 2 if names & touched and names & flipped else 1
    return sorted(scores.items(), key=lambda pair: -pair[1])


def _interleaved(one: list[str], other: list[str]) -> list[str]:
    return [paths[index] for index in range(max(len(one), len(other))) for paths in (one, other) if index < len(paths)]
