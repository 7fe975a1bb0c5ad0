"""The one search of a project's code: which files hold a word, may define a name, or include a header.

It works on shards of a few hundred files, and answers from their summaries. Where making those would not pay, git
names the files that hold the word, and only they are summed up. So the answer is the same either way.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence, Set
from copy import copy
from functools import cached_property
from itertools import takewhile

from copro_bot import limits
from copro_bot.errors import TooLarge, Unreadable
from copro_bot.languages import CODE
from copro_bot.preprocessor.dialects import is_public
from copro_bot.program import summaries
from copro_bot.program.shards import Shard, Shards, rings, stem
from copro_bot.program.summaries import EXPORTS, HEADS, INCLUDES, WORDS, Kind, Table
from copro_bot.run import Cache
from copro_bot.runtime.recent import Recent
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_SEARCHES_WORTH_SUMMARIES = 4
_WORDS_OF_A_SEARCH = 150  # So many more words double the time of one.
_FILES_FOR_A_DEFINITION = (300, 2000, 6000)
_FILES_NEAR_PUBLIC = 6000  # A public header's neighbours are only headers.
_FILES_NEARBY = 300
_FILES_WORTH_GIT = 100
_WEIGHT_IF_LARGE = 4  # In a large project most texts are read once, to be summed up.
_texts: Recent[str] = Recent(60_000_000)  # By characters.
_searches: Recent[list[str]] = Recent(200_000)  # What git's searches gave, by kind, word and shard.


class Corpus:
    def __init__(self, tree: Tree, cache: Cache | None) -> None:
        self._tree, self._cache = tree, cache
        self.paths = [path for path in tree.files if path.endswith(CODE) and path not in tree.links]
        self.is_small = len(self.paths) <= limits.FILES_IN_MEMORY
        self._shards = Shards(self.paths, tree.files)
        self._scope: list[Shard] | None = None
        self._including: dict[str, list[str]] = {}
        # The parts of a large project share these:
        self._tables: dict[tuple[Kind, Shard], Table] = {}
        self._asked_git = Counter[Kind]()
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
            part._including = {}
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
            _texts.put(files[path], text, len(text) * (1 if self.is_small else _WEIGHT_IF_LARGE) + 1)
        return [texts[path] or "" for path in paths]

    def _summed(self, kind: Kind, shards: Sequence[Shard]) -> list[Table]:
        if fresh := [shard for shard in shards if (kind, shard) not in self._tables]:
            made = summaries.tables(kind, fresh, self._cache, self.load)
            self._tables.update(((kind, shard), table) for shard, table in zip(fresh, made, strict=True))
        return [self._tables[kind, shard] for shard in shards]

    def _items(self, kind: Kind, path: str) -> Collection[str]:
        table = self._tables.get((kind, shard)) if (shard := self._shards.by_path.get(path)) else None
        return summaries.items_of(kind, path, self.text(path)) if table is None else table.items(path)

    def _search(self, kind: Kind, words: Collection[str], shards: Sequence[Shard]) -> list[str]:
        """The files whose summary of that kind has one of the words."""
        found: set[str] = set()
        bare = []  # They have no summaries yet.
        for shard in shards if words else ():
            earlier = (_searches.get((kind, word, shard.key)) for word in words)
            known = list(takewhile(lambda paths: paths is not None, earlier))
            if len(known) == len(words):
                found.update(path for paths in known for path in paths or ())
            elif (kind, shard) in self._tables or summaries.are_made(kind, shard, self._cache):
                found.update(self._summed(kind, [shard])[0].holding(words))
            else:
                bare.append(shard)
        size = sum(len(shard.paths) for shard in bare)
        # The more files, the more searches it takes to make up for summing up all. With a cache, later runs help.
        by_git = size // limits.FILES_IN_MEMORY + (0 if self._cache else _SEARCHES_WORTH_SUMMARIES)
        if size <= _FILES_WORTH_GIT or self._asked_git[kind] >= by_git:
            return sorted(found.union(*(table.holding(words) for table in self._summed(kind, bare))))
        return sorted(found | self._by_git(kind, words, bare))

    def _by_git(self, kind: Kind, words: Collection[str], shards: Sequence[Shard]) -> set[str]:
        self._asked_git[kind] += 1 + len(words) // _WORDS_OF_A_SEARCH
        folders = {"".join(shard.folder[:1]) for shard in shards}  # git tries each pattern on every path.
        suspects = self._tree.search(words, kind.suffixes, () if "" in folders else sorted(folders))
        found: set[str] = set()
        for shard in shards:
            paths = sorted(suspects.intersection(shard.paths))
            texts = zip(paths, self.load(paths), strict=True)
            held = {path: summaries.items_of(kind, path, text) for path, text in texts}
            for word in words:
                found.update(_searches.put((kind, word, shard.key), [path for path in paths if word in held[path]]))
        return found

    # Words

    def holding(self, words: Collection[str]) -> list[str]:
        """In comments too."""
        return self._search(WORDS, words, self._searched)

    def also_holding(self, words: Collection[str]) -> list[str]:
        """The files that `holding` does not look into: those of other endings that are included."""
        return [path for path in (self._fragments if words and not self._is_wide else ()) if self.mentions(path, words)]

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

    def mentions(self, path: str, words: Collection[str]) -> bool:
        table = self._tables.get((WORDS, shard)) if (shard := self._shards.by_path.get(path)) else None
        return any(map(self._items(WORDS, path).__contains__, words)) if table is None else table.has(path, words)

    def holding_among(self, paths: Sequence[str], word: str) -> list[str]:
        """For a few files of one folder, which spares a search of all the others."""
        holders = self._search(WORDS, [word], [self._shards.by_path[path] for path in paths[:1]])
        return [path for path in paths if path in holders]

    # Definitions

    def defining(self, name: str, user: str, header: str) -> Iterator[list[str]]:
        """The files that may define it, in batches, of which those nearest to its `user` and `header` come first."""
        if self.is_small:
            yield self._search(HEADS, [name], self._shards.all)
            return
        own, *others = rings(self._shards.nearest(user), _FILES_FOR_A_DEFINITION)
        searched: set[Shard] = set()
        for ring in (own, self._shards.named_after(header), *others[:-1], self._shards.all):
            yield self._search(EXPORTS, [name], [shard for shard in ring if shard not in searched])
            searched.update(ring)

    def with_define(self, macro: str) -> list[str] | None:
        """The files with a `#define` of it. None in a large project, where that takes too long to find out."""
        if self.is_small and macro not in self._with_define:
            line = re.compile(rf"define[ \t]+{re.escape(macro)}\b")
            self._with_define[macro] = [path for path in self.holding([macro]) if _has_directive(line, self.text(path))]
        return self._with_define.get(macro)

    def heads(self, path: str) -> frozenset[str]:
        """The words of the lines that could begin a definition."""
        return summaries.heads_in(self.text(path))

    # Paths

    def namesakes(self, header: str) -> list[str]:
        """The source files that are called as the header is."""
        return [path for path in self._shards.sources_by_stem.get(stem(header), ()) if path != header]

    def beside(self, path: str) -> list[str]:
        """The files in its folder."""
        return self._shards.by_folder.get(path.rpartition("/")[0], [])

    # Includes

    def includes(self, path: str) -> Collection[str]:
        """As spelled, with their quotes or angle brackets."""
        return self._items(INCLUDES, path)

    def including(self, name: str) -> list[str]:
        """The files that may include one of that name."""
        if (name := name.lower()) not in self._including:
            found = sorted(path for index in self._includers for path in index.get(name, ()))
            self._including[name] = found + [path for path, names in self._fragments.items() if name in names]
        return self._including[name]

    def dependents(self, headers: Collection[str], avoiding: Collection[str] = ()) -> set[str]:
        """The files from which includes lead to one of the headers, going by file names. It stops at very many."""
        found, level, asked = set(headers), set(headers), set[str]()
        while level and len(found) <= limits.FILES_IN_MEMORY:
            names = {path.rpartition("/")[2] for path in level} - asked
            asked |= names
            level = set[str]().union(*map(self.including, names)).difference(found, avoiding)
            found |= level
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
