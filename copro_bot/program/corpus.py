"""The one search of a project's code: which files hold a word, may define a name, or include a header.

It works on shards of a few hundred files, and answers from their stored summaries. Summing up every word of a large
project would take a minute, so there the near shards come first, and git searches the far ones.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence, Set
from copy import copy
from functools import cached_property, lru_cache

from copro_bot import limits
from copro_bot.errors import TooLarge, Unreadable
from copro_bot.languages import CODE, SOURCES
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.dialects import is_public
from copro_bot.preprocessor.recent import Recent
from copro_bot.program import summaries
from copro_bot.program.shards import Shard, Shards, rings, stem
from copro_bot.program.summaries import EXPORTS, HEADS, INCLUDES, WORDS, Kind, Table
from copro_bot.run import Cache
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_SUBSTRING_SEARCHES = 12  # After so many, splitting every file into words is the quicker way.
_FAR_SEARCHES = 3  # For definitions. After so many, summing up the far shards is the quicker way.
_FILES_FOR_A_DEFINITION = (300, 2000, 6000)
_FILES_NEAR_PUBLIC = 6000  # A public header's neighbours are only headers.
_FILES_NEARBY = 300
_FILES_WORTH_GIT = 100
_WORDS_WORTH_KEEPING = 200
# Every search of a small project may go through all its texts, so there all of them stay, however long they are.
_CHARACTERS_OF_A_FILE = 5000
_texts: Recent[str] = Recent(3 * limits.FILES_IN_MEMORY * _CHARACTERS_OF_A_FILE)
_includes = lru_cache(limits.FILES_IN_MEMORY // 8)(summaries.includes_in)
_heads = lru_cache(limits.FILES_IN_MEMORY // 8)(summaries.heads_in)


class Corpus:
    def __init__(self, tree: Tree, cache: Cache | None) -> None:
        self._tree, self._cache = tree, cache
        self.paths = [path for path in tree.files if path.endswith(CODE) and path not in tree.links]
        self.is_small = len(self.paths) <= limits.FILES_IN_MEMORY
        self._shards = Shards(self.paths, tree.files)
        self._scope: list[Shard] | None = None
        # The parts of a large project share these:
        self._tables: dict[tuple[Kind, Shard], Table] = {}
        self._scanned: dict[str, dict[str, list[str]]] = {}  # By word and shard.
        self._sought: dict[Kind, set[str]] = {WORDS: set(), EXPORTS: set()}
        self._with_define: dict[str, list[str]] = {}
        self._parts: dict[tuple[Shard, ...], Corpus] = {}

    # Parts

    def near(self, path: str) -> Corpus:
        """As much around that file as is quick to search."""
        size = _FILES_NEAR_PUBLIC if is_public(path) else _FILES_NEARBY
        return self if self.is_small else self._within(next(rings(self._shards.nearest(path), [size])))

    def widening(self, path: str, wanted: Callable[[], Set[str] | None]) -> Iterator[Corpus]:
        """First the part around that file, and then enough to hold the `wanted` files. None stands for all."""
        yield (near := self.near(path))
        if not self.is_small:
            paths, rest = wanted(), self._shards.nearest(path)[len(near._searched) :]
            if far := [shard for shard in rest if paths is None or not paths.isdisjoint(shard.paths)]:
                yield self._within(near._searched + far)

    def _within(self, shards: list[Shard]) -> Corpus:
        if (key := tuple(shards)) not in self._parts:
            part = self._parts[key] = copy(self)
            part._scope = shards
            for own in ("_includers", "_fragments"):
                vars(part).pop(own, None)
        return self._parts[key]

    @property
    def _searched(self) -> list[Shard]:
        return self._shards.all if self._scope is None else self._scope

    @property
    def _is_wide(self) -> bool:
        return not self.is_small and sum(len(shard.paths) for shard in self._searched) > limits.FILES_IN_MEMORY

    # Texts

    def text(self, path: str) -> str:
        """Empty if it cannot be read."""
        found = _texts.get(self._tree.files[path])
        return self.load([path])[0] if found is None else found

    def load(self, paths: Collection[str]) -> list[str]:
        """Quicker than one `text` each."""
        files = self._tree.files
        texts = {path: _texts.get(files[path]) for path in paths}
        wanted = [path for path, text in texts.items() if text is None]
        for path, data in self._tree.read_many(wanted):
            try:
                text = texts[path] = decode(data)
            except Unreadable:
                text = ""
            _texts.put(files[path], text, _CHARACTERS_OF_A_FILE if self.is_small else len(text) + 1)
        return [texts[path] or "" for path in paths]

    def _summed(self, kind: Kind, shards: Sequence[Shard]) -> list[Table]:
        if fresh := [shard for shard in shards if (kind, shard) not in self._tables]:
            made = summaries.tables(kind, fresh, self._cache, self.load)
            self._tables.update(((kind, shard), table) for shard, table in zip(fresh, made, strict=True))
        return [self._tables[kind, shard] for shard in shards]

    def _pays(self, kind: Kind) -> bool:
        """Summing up every file takes as long as many searches, so it must serve those, or later runs."""
        shards = self._searched
        if self._is_wide:
            return False
        is_sought = len(self._sought[WORDS]) > _SUBSTRING_SEARCHES
        return bool(self._cache) or is_sought or any(summaries.is_at_hand(kind, shard) for shard in shards)

    # Words

    def holding(self, words: Collection[str]) -> list[str]:
        """In comments too."""
        self._sought[WORDS].update(words)
        if words and self._pays(WORDS):
            return self._look_up(WORDS, words, self._searched)
        return self._scan(words, self._searched, CODE)

    def _look_up(self, kind: Kind, words: Collection[str], shards: Sequence[Shard]) -> list[str]:
        return sorted({path for table in self._summed(kind, shards) for path in table.holding(words)})

    def _scan(self, words: Collection[str], shards: list[Shard], suffixes: tuple[str, ...]) -> list[str]:
        """What was found in a shard holds, also in the cache, until a file in it changes."""
        keys = {word: f"holders {word} {len(suffixes)}" for word in words}
        for key in keys.values():
            if key not in self._scanned:
                self._scanned[key] = (self._cache and self._cache.get(key)) or {}
        known = {word: self._scanned[key] for word, key in keys.items()}
        fresh = {word for word in words if any(shard.key not in known[word] for shard in shards)}
        unknown = [shard for shard in shards if any(shard.key not in known[word] for word in fresh)]
        for shard, paths in self._suspects(fresh, unknown, suffixes):
            held = [_held(text, fresh) for text in self.load(paths)]
            for word in fresh:
                known[word][shard.key] = [path for path, own in zip(paths, held, strict=True) if word in own]
        if self._cache and len(fresh) <= _WORDS_WORTH_KEEPING:
            for word in fresh:
                current = (shard.key for shard in self._shards.all if shard.key in known[word])
                self._cache.put(keys[word], {key: known[word][key] for key in current})
        return sorted({path for word in words for shard in shards for path in known[word][shard.key]})

    def _suspects(
        self, words: Set[str], shards: list[Shard], suffixes: tuple[str, ...]
    ) -> Iterator[tuple[Shard, list[str]]]:
        """In a large project, git searches a folder at the top if most of it is wanted."""
        wanted = Counter[str]()
        for shard in () if self.is_small else shards:
            wanted[shard.top] += len(shard.paths)
        tops = {top for top in wanted if top and wanted[top] > max(self._shards.sizes[top,] / 2, _FILES_WORTH_GIT)}
        found = self._tree.search(words, suffixes, sorted(tops)) if tops else set()
        for shard in shards:
            yield (
                shard,
                [path for path in shard.paths if (path in found if shard.top in tops else path.endswith(suffixes))],
            )

    def also_holding(self, words: Collection[str]) -> list[str]:
        """The files that `holding` does not look into: those of other endings that are included."""
        return [
            path
            for path in (self._fragments if words and not self._is_wide else ())
            if _held(self.text(path), set(words))
        ]

    def unread(self, words: Collection[str]) -> list[str]:
        """The files that may hold one of the words, though `holding` could not read them."""
        tables = self._summed(INCLUDES, self._searched) if words and not self._is_wide else ()
        flaws = {path: flaw for table in tables for path in table.blank if (flaw := self.flaw(path))}
        large = [path for path, flaw in flaws.items() if isinstance(flaw, TooLarge)]
        holding = self._tree.search(words, [path.rpartition("/")[2] for path in large])
        return [path for path in flaws if path in holding or path not in large]

    def flaw(self, path: str) -> Unreadable | None:
        try:
            self._tree.read(path)
        except Unreadable as error:
            return error
        return None

    def mentions(self, path: str, words: Set[str]) -> bool:
        table = self._table_of(WORDS, path)
        return bool(_held(self.text(path), words)) if table is None else table.has(path, words)

    def holding_among(self, paths: Sequence[str], word: str) -> list[str]:
        """For a few files of one folder, which spares a search of all the others."""
        if paths and self._cache:
            self._summed(WORDS, [self._shards.by_path[paths[0]]])
        elif paths:
            self.load(paths)
        return [path for path in paths if self.mentions(path, {word})]

    def _table_of(self, kind: Kind, path: str) -> Table | None:
        shard = self._shards.by_path.get(path)
        return self._tables.get((kind, shard)) if shard else None

    # Definitions

    def defining(self, name: str, user: str, header: str) -> Iterator[list[str]]:
        """The files that may define it, in batches, of which those nearest to its `user` and `header` come first."""
        if self.is_small:
            yield self._look_up(HEADS, [name], self._shards.all) if self._pays(HEADS) else self.holding([name])
            return
        own, *others = rings(self._shards.nearest(user), _FILES_FOR_A_DEFINITION)
        searched: set[Shard] = set()
        for ring in (own, self._shards.named_after(header), *others[:-1]):
            tables = self._summed(EXPORTS, [shard for shard in ring if shard not in searched])
            yield [path for table in tables for path in table.holding([name])]
            searched.update(ring)
        far = [shard for shard in self._shards.all if shard not in searched]
        self._sought[EXPORTS].add(name)
        if len(self._sought[EXPORTS]) > _FAR_SEARCHES or all(
            summaries.is_stored(EXPORTS, it, self._cache) for it in far
        ):
            yield self._look_up(EXPORTS, [name], far)
        else:
            yield [path for path in self._scan([name], far, SOURCES) if name in summaries.exports_in(self.text(path))]

    def with_define(self, macro: str) -> list[str] | None:
        """The files with a `#define` of it. None in a large project, where that takes too long to find out."""
        if self.is_small and macro not in self._with_define:
            line = re.compile(rf"define[ \t]+{re.escape(macro)}\b")
            self._with_define[macro] = [path for path in self.holding([macro]) if _has_directive(line, self.text(path))]
        return self._with_define.get(macro)

    def heads(self, path: str) -> frozenset[str]:
        """The words of the lines that could begin a definition."""
        return _heads(self.text(path))

    # Paths

    def namesakes(self, header: str) -> list[str]:
        """The source files that are called as the header is."""
        return [path for path in self._shards.sources_by_stem.get(stem(header), ()) if path != header]

    def beside(self, path: str) -> list[str]:
        """The files in its folder."""
        return self._shards.by_folder.get(path.rpartition("/")[0], [])

    # Includes

    def includes(self, path: str) -> Sequence[str]:
        """As spelled, with their quotes or angle brackets."""
        table = self._table_of(INCLUDES, path)
        return _includes(self.text(path)) if table is None else table.items(path)

    def including(self, name: str) -> list[str]:
        """The files that may include one of that name."""
        name = name.lower()
        found = [path for index in self._includers for path in index.get(name, ())]
        return sorted(found) + [path for path, names in self._fragments.items() if name in names]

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
    def _includers(self) -> list[dict[str, list[str]]]:
        return [table.includers for table in self._summed(INCLUDES, self._searched)]

    @cached_property
    def _fragments(self) -> dict[str, set[str]]:
        """The files that are code only because they are included, each with the names that it includes."""
        found: dict[str, set[str]] = {}
        others = self._shards.others_by_name
        names = {name for index in self._includers for name in others.keys() & index.keys()}
        while fresh := sorted({path for name in names for path in others.get(name, ())} - found.keys()):
            for path, text in zip(fresh, self.load(fresh), strict=True):
                found[path] = set(map(summaries.file_name, summaries.includes_in(text)))
                names |= found[path]
        return found


def _has_directive(pattern: re.Pattern[str], text: str) -> bool:
    """A pattern that began with the start of the line would be tried at every character."""
    heads = (text[text.rfind("\n", 0, match.start()) + 1 : match.start()] for match in pattern.finditer(text))
    return any(head.strip() == "#" for head in heads)


def _held(text: str, words: Set[str]) -> Set[str]:
    return words & lexer.words(text) if len(words) > _SUBSTRING_SEARCHES else {it for it in words if _holds(text, it)}


def _holds(text: str, word: str) -> bool:
    end = 0
    while (start := text.find(word, end)) >= 0:
        end = start + len(word)
        if not any(f"x{edge or ' '}".isidentifier() for edge in (text[start - 1 : start], text[end : end + 1])):
            return True
    return False
