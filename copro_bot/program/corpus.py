"""Which files hold a word. A small project is read once and searched in memory; a large one is a `LargeCorpus`."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Set
from functools import cached_property, lru_cache

from copro_bot import limits
from copro_bot.errors import TooLarge, Unreadable
from copro_bot.languages import SOURCES
from copro_bot.preprocessor.recent import Recent
from copro_bot.program import word_index
from copro_bot.run import Cache
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_SUBSTRING_SEARCHES = 12  # After so many, splitting every file into words is the quicker way.
_texts: dict[str, str] = {}
_lacking: set[str] = set()  # The contents that were asked for in vain.
_heads: Recent[frozenset[str]] = Recent(300_000)


class Corpus:
    is_small = True

    def __init__(self, tree: Tree, paths: list[str], cache: Cache | None) -> None:
        self._tree, self.paths, self._cache = tree, paths, cache
        self._searches = 0
        self._summaries: dict[word_index.Kind, word_index.Index] = {}
        self._definers: dict[str, list[str]] = {}
        self._with_define: dict[str, list[str]] = {}
        self._found: dict[str, list[str]] = {}

    def near(self, path: str) -> Corpus:
        """As much around that file as is quick to search."""
        return self

    def widening(self, path: str, wanted: Callable[[], Set[str] | None]) -> Iterator[Corpus]:
        """First the part around that file, and then enough to hold the `wanted` files. None stands for all."""
        yield self

    def text(self, path: str) -> str:
        """Empty if it cannot be read."""
        content = self._tree.files[path]
        if content not in _texts:
            self.load([path])
        return _texts[content]

    def load(self, paths: Collection[str]) -> None:
        files = self._tree.files
        if len(_texts) > 3 * limits.FILES_IN_MEMORY:
            _texts.clear()
        wanted = [path for path in paths if files[path] not in _texts]
        texts = dict.fromkeys((files[path] for path in wanted), "")
        _lacking.update(texts)
        for path, data in self._tree.read_many(wanted):
            _lacking.discard(files[path])
            try:
                texts[files[path]] = decode(data)
            except Unreadable:
                continue
        _texts.update(texts)

    def holding(self, words: Collection[str]) -> list[str]:
        """In comments too."""
        if fresh := frozenset(word for word in words if word not in self._found):
            self._searches += len(fresh)
            self._found |= self._index("words").holding(fresh) if self._pays("words") else self._read_for(fresh)
        return sorted({path for word in words for path in self._found[word]})

    def unread(self, words: Collection[str]) -> list[str]:
        """The files that may hold one of the words, though `holding` could not look into them."""
        return (
            [path for path in self.paths if self._tree.files[path] in _lacking and self._may_hold(path, words)]
            if _lacking and words
            else []
        )

    def _may_hold(self, path: str, words: Collection[str]) -> bool:
        try:
            self._tree.read(path)
        except TooLarge:
            return path in self._tree.search(words, [path.rpartition("/")[2]])
        except Unreadable:
            pass
        return True

    def _read_for(self, words: Set[str]) -> dict[str, list[str]]:
        self.load(self.paths)
        return {word: [path for path in self.paths if _holds(self.text(path), word)] for word in words}

    def _pays(self, kind: word_index.Kind) -> bool:
        """Summing up every file takes as long as many searches, so it must serve those, or later runs."""
        return bool(self._cache) or self._searches > _SUBSTRING_SEARCHES or word_index.is_at_hand(kind)

    def _index(self, kind: word_index.Kind) -> word_index.Index:
        if kind not in self._summaries:
            self._summaries[kind] = word_index.Index(kind, self._tree, self.paths, self._cache, self._texts)
        return self._summaries[kind]

    def defining(self, name: str, user: str, header: str) -> Iterator[list[str]]:
        """The files that may define it, in batches, of which those nearest to its `user` and `header` come first."""
        if name not in self._definers:
            found = self._index("heads").holding([name])[name] if self._pays("heads") else self.holding([name])
            self._definers[name] = sorted(found)
        yield self._definers[name]

    def with_define(self, macro: str) -> list[str] | None:
        """The files with a `#define` of it. None in a large project, where that takes too long to find out."""
        if self.is_small and macro not in self._with_define:
            line = re.compile(rf"define[ \t]+{re.escape(macro)}\b")
            self._with_define[macro] = [path for path in self.holding([macro]) if _has_directive(line, self.text(path))]
        return self._with_define.get(macro)

    def mentions(self, path: str, words: Set[str]) -> bool:
        if "words" in self._summaries and (own := self._summaries["words"].items(path)) is not None:
            return not words.isdisjoint(own)
        return any(_holds(self.text(path), word) for word in words)

    def heads(self, path: str) -> frozenset[str]:
        """The words of the lines that could begin a definition."""
        content = self._tree.files[path]
        found = _heads.get(content)
        if found is None:
            found = word_index.heads_in(self.text(path))
            _heads.put(content, found, len(found) + 1)
        return found

    def namesakes(self, header: str) -> list[str]:
        """The source files that are called as the header is."""
        return [path for path in self._by_stem.get(_stem(header), ()) if path != header]

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for path in self.paths:
            if path.endswith(SOURCES):
                index.setdefault(_stem(path), []).append(path)
        return index

    def beside(self, path: str) -> list[str]:
        """The files in its folder."""
        folder = path[: path.rfind("/") + 1]
        return [each for each in self.paths if each.startswith(folder) and "/" not in each[len(folder) :]]

    def includes(self, path: str) -> tuple[str, ...]:
        """As spelled, with their quotes or angle brackets. A macro that names a source file counts as one."""
        own = self._summaries["includes"].items(path) if "includes" in self._summaries else None
        return _includes(self.text(path)) if own is None else tuple(own)

    def including(self, name: str) -> list[str]:
        """The files that may include one of that name."""
        return self._includers.get(name.lower(), [])

    def dependents(self, headers: Collection[str], avoiding: Collection[str] = ()) -> set[str]:
        """The files from which includes lead to one of the headers, going by file names. It stops at very many."""
        found, pending = set(headers), list(headers)
        while pending and len(found) <= limits.FILES_IN_MEMORY:
            includers = self.including(pending.pop().rpartition("/")[2])
            fresh = {path for path in includers if path not in found and path not in avoiding}
            found |= fresh
            pending += fresh
        return found

    @cached_property
    def _includers(self) -> dict[str, list[str]]:
        self._index("includes")
        index: dict[str, list[str]] = {}
        for path in self.paths:
            for spelled in self.includes(path):
                index.setdefault(spelled[1:-1].replace("\\", "/").rpartition("/")[2].lower(), []).append(path)
        return index

    def _texts(self, paths: list[str]) -> list[str]:
        self.load(paths)
        return [self.text(path) for path in paths]


@lru_cache(limits.FILES_IN_MEMORY)
def _includes(text: str) -> tuple[str, ...]:
    return word_index.includes_in(text)


def _has_directive(pattern: re.Pattern[str], text: str) -> bool:
    """A pattern that began with the start of the line would be tried at every character."""
    heads = (text[text.rfind("\n", 0, match.start()) + 1 : match.start()] for match in pattern.finditer(text))
    return any(head.strip() == "#" for head in heads)


def _holds(text: str, word: str) -> bool:
    end = 0
    while (start := text.find(word, end)) >= 0:
        end = start + len(word)
        if not any(f"x{edge or ' '}".isidentifier() for edge in (text[start - 1 : start], text[end : end + 1])):
            return True
    return False


def _stem(path: str) -> str:
    return path[path.rfind("/") + 1 :].partition(".")[0]
