"""Which files to compile for a change: its source files, and for each header a few of those that include it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice

from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, SOURCES
from copro_bot.settings import Settings
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Change, FileChange
from copro_bot.syntax import keywords
from copro_bot.trial.catalogue import Catalogue, is_named
from copro_bot.trial.database import closeness

_WORD = re.compile(r"[A-Za-z_]\w+")
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_INCLUDERS_A_HEADER = 2
_INCLUDERS_AT_RISK = 3
_MOST_HEADERS = 8
_LEVELS = 4  # How far up through other headers to look for source files.
_ENOUGH_INCLUDERS = 40
_MOST_READ = 300


class FilesToCompile:
    def __init__(self, change: Change, head: Catalogue, settings: Settings) -> None:
        self._change, self._head, self._settings = change, head, settings
        files = [file for file in change.files if self._is_code(file.new or file.old or "")]
        files.sort(key=lambda file: -len(file.lines))
        self.sources = [file.new for file in files if file.new and file.new.endswith(SOURCES)]
        self._headers = [file for file in files if not (file.new or file.old or "").endswith(SOURCES)][:_MOST_HEADERS]
        self._words: dict[str, frozenset[str]] = {}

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
                self._touched(file),
                sorted(includers[path], key=lambda each: (closeness(each, path), each))[::-1][:_MOST_READ],
            )
            for path, file in zip(paths, self._headers, strict=True)
        ]

    def _touched(self, file: FileChange) -> set[str]:
        """A line is also touched when the conditionals around it are."""
        before, after = (
            Counter(_lines(self._change, file.old, old=True)),
            Counter(_lines(self._change, file.new, old=False)),
        )
        return {word for _, line in (before - after) + (after - before) for word in _WORD.findall(line)} - keywords.CPP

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


def _lines(change: Change, path: str | None, old: bool) -> Iterable[tuple[tuple[str, ...], str]]:
    """Each line of code, with the conditionals that it is in."""
    try:
        text = decode((change.base if old else change.head).read(path)) if path else ""
    except Unreadable:
        return
    around: list[str] = []
    for line in map(str.strip, _COMMENT.sub(" ", text).split("\n")):
        directive = line[1:].lstrip() if line.startswith("#") else ""
        if directive.startswith("if"):
            around.append(directive)
        elif directive.startswith("el") and around:
            around[-1] += directive
        elif directive.startswith("endif"):
            del around[-1:]
        else:
            yield tuple(around), line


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
