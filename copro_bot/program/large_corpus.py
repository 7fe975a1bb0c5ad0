"""Searching a project that is too large to hold in memory: near folders first, with git, and never twice.

The cache keeps two things for each shard: which of its files hold a word that was searched for, and an index of what
each file includes and may define.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from copy import copy
from functools import cached_property
from typing import NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, SOURCES
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.dialects import is_public
from copro_bot.program.corpus import Corpus
from copro_bot.program.shards import Shard, Shards, rings
from copro_bot.run import Cache
from copro_bot.sources.text import decode, holding_words
from copro_bot.sources.tree import Tree

_INCLUDE = re.compile(r'include\w*[ \t]*("[^"\n]+"|<[^>\n]+>)')  # With its `#`, every `#define` would be tried.
_EXPORTING_LINE = re.compile(r"\n(?=[A-Za-z_*]|\}[^\n;]| [A-Za-z_])(?!(?:extern|static|typedef)\b)[^\n{=]*")
_FILES_FOR_A_DEFINITION = (300, 2000, 6000)
_SEARCHES_WORTH_AN_INDEX = 3
_FILES_NEAR_PUBLIC = 6000  # A public header's neighbours are only headers.
_FILES_NEARBY = 300
_FILES_AT_ONCE = 2000
_FILES_WORTH_GIT = 100
_WORDS_WORTH_KEEPING = 200


class _Index(NamedTuple):
    """Each has a line for every file of the shard, with a tab before and after each item."""

    includes: str
    exports: str


class LargeCorpus(Corpus):
    is_small = False

    def __init__(self, tree: Tree, paths: list[str], cache: Cache | None) -> None:
        super().__init__(tree, paths, cache)
        self._scope: list[Shard] | None = None
        self._holders: dict[str, dict[str, list[str]]] = {}  # By word and shard.
        self._suffixes: tuple[str, ...] = CODE
        self._by_suffixes: dict[tuple[str, ...], dict[str, dict[str, list[str]]]] = {CODE: self._holders}
        self._indexes: dict[str, _Index] = {}
        self._far_names: set[str] = set()
        self._spelled: dict[str, tuple[str, ...]] = {}

    @cached_property
    def _shards(self) -> Shards:
        return Shards(self.paths, self._tree.files)

    def _within(self, shards: list[Shard], suffixes: tuple[str, ...] = CODE) -> LargeCorpus:
        part = copy(self)
        part._scope, part._suffixes, part._holders = shards, suffixes, self._by_suffixes.setdefault(suffixes, {})
        return part

    def near(self, path: str) -> Corpus:
        return self._within(self._near(path))

    def _near(self, path: str) -> list[Shard]:
        return next(rings(self._shards.nearest(path), [_FILES_NEAR_PUBLIC if is_public(path) else _FILES_NEARBY]))

    def widening(self, path: str, wanted: Callable[[], Set[str] | None]) -> Iterator[Corpus]:
        shards, near = self._shards.nearest(path), self._near(path)
        yield self._within(near)
        paths = wanted()
        if far := [shard for shard in shards[len(near) :] if paths is None or not paths.isdisjoint(shard.paths)]:
            yield self._within(near + far)

    def holding(self, words: Collection[str]) -> list[str]:
        shards = self._shards.all if self._scope is None else self._scope
        known = {word: self._known(word) for word in words}
        fresh = [word for word in words if any(shard.key not in known[word] for shard in shards)]
        if unknown := [shard for shard in shards if any(shard.key not in known[word] for word in fresh)]:
            self._learn(fresh, unknown)
        return sorted({path for word in words for shard in shards for path in self._holders[word][shard.key]})

    def _known(self, word: str) -> dict[str, list[str]]:
        if word not in self._holders:
            self._holders[word] = (self._cache and self._cache.get(f"holders {word} {self._suffixes}")) or {}
        return self._holders[word]

    def _learn(self, words: list[str], shards: list[Shard]) -> None:
        found = self._search(words, shards)
        if len(words) > 1:
            self.load(found)
        holders: dict[str, set[str]] = {word: set() for word in words}
        for path in found:
            for word in holders.keys() & lexer.words(self.text(path)) if len(words) > 1 else words:
                holders[word].add(path)
        current = {shard.key for shard in self._shards.all}
        keys = {path: shard.key for shard in shards for path in shard.paths}
        none: dict[str, list[str]] = {shard.key: [] for shard in shards}
        for word, own in holders.items():
            known = {key: paths for key, paths in self._holders[word].items() if key in current} | none
            for path in sorted(own):
                known[keys[path]] = [*known[keys[path]], path]
            self._holders[word] = known
            if self._cache and len(words) <= _WORDS_WORTH_KEEPING:
                self._cache.put(f"holders {word} {self._suffixes}", known)

    def _search(self, words: Collection[str], shards: list[Shard]) -> set[str]:
        """git searches a folder at the top if most of it is wanted."""
        wanted = Counter[str]()
        for shard in shards:
            wanted[shard.top] += len(shard.paths)
        tops = {
            top for top, size in wanted.items() if top and size > max(self._shards.sizes[top,] / 2, _FILES_WORTH_GIT)
        }
        found = self._tree.search(words, self._suffixes, sorted(tops)) if tops else set()
        rest = [path for shard in shards if shard.top not in tops for path in shard.paths]
        found |= holding_words(self._tree.read_many(path for path in rest if path.endswith(self._suffixes)), words)
        return found.intersection(path for shard in shards for path in shard.paths)

    def defining(self, name: str, user: str, header: str) -> Iterator[list[str]]:
        own, *others = rings(self._shards.nearest(user), _FILES_FOR_A_DEFINITION)
        named = self._shards.named_after(header)
        searched: set[Shard] = set()
        for ring in (own, named, *others[:-1]):
            yield self._exporting(name, [shard for shard in ring if shard not in searched])
            searched.update(ring)
        far = [shard for shard in self._shards.all if shard not in searched]
        self._far_names.add(name)
        if len(self._far_names) > _SEARCHES_WORTH_AN_INDEX or not self._unindexed(far):
            yield self._exporting(name, far)
        else:
            sources = self._within(far, SOURCES).holding([name])
            yield [path for path in sources if name in _exports(self.text(path))]

    def _exporting(self, name: str, shards: list[Shard]) -> list[str]:
        self._make_indexes(shards)
        return [path for shard in shards for path, _ in _lines(shard, self._indexes[shard.key].exports, f"\t{name}\t")]

    def including(self, name: str) -> list[str]:
        shards, found = self._scope or self._shards.all, []
        self._make_indexes(shards)
        for shard in shards:
            for path, items in _lines(shard, self._indexes[shard.key].includes, name):
                if any(each[1:-1].replace("\\", "/").rpartition("/")[2] == name for each in items):
                    self._spelled[path] = items
                    found.append(path)
        return found

    def includes(self, path: str) -> tuple[str, ...]:
        return self._spelled.get(path) or super().includes(path)

    def _unindexed(self, shards: Sequence[Shard]) -> list[Shard]:
        for shard in shards:
            if shard.key not in self._indexes and (stored := self._cache and self._cache.get(f"index {shard.key}")):
                self._indexes[shard.key] = _Index(*stored)
        return [shard for shard in shards if shard.key not in self._indexes]

    def _make_indexes(self, shards: Sequence[Shard]) -> None:
        for ring in rings(self._unindexed(shards), range(_FILES_AT_ONCE, len(self.paths), _FILES_AT_ONCE)):
            contents = self._tree.read_many(path for shard in ring for path in shard.paths)
            entries = {path: _entry(path, data) for path, data in contents}
            for shard in ring:
                rows = [entries.get(path, ("", "")) for path in shard.paths]
                index = self._indexes[shard.key] = _Index(*map("\n".join, zip(*rows, strict=True)))
                # A few files may be too large. If most are missing, a partial clone may have them next time.
                if self._cache and 2 * sum(path in entries for path in shard.paths) > len(shard.paths):
                    self._cache.put(f"index {shard.key}", index)


def corpus_of(tree: Tree, cache: Cache | None) -> Corpus:
    paths = [path for path in tree.files if path.endswith(CODE) and path not in tree.links]
    return Corpus(tree, paths, cache) if len(paths) <= limits.FILES_IN_MEMORY else LargeCorpus(tree, paths, cache)


def _entry(path: str, data: bytes) -> tuple[str, str]:
    is_source = path.endswith(SOURCES)
    try:
        text = decode(data) if is_source or b"include" in data or b"\0" in data[:4] else ""
    except Unreadable:
        text = ""
    return _tabbed(_INCLUDE.findall(text)), _tabbed(_exports(text) if is_source else ())


def _exports(text: str) -> frozenset[str]:
    return lexer.words(" ".join(_EXPORTING_LINE.findall(f"\n{text}")))


def _tabbed(items: Iterable[str]) -> str:
    return "\t".join(["", *items, ""])


def _lines(shard: Shard, table: str, text: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """The files whose lines hold the text, each with its items."""
    if text in table:
        rows = zip(shard.paths, table.split("\n"), strict=True)
        yield from ((path, tuple(line.split("\t")[1:-1])) for path, line in rows if text in line)
