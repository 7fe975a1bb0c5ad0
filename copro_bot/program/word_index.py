"""What each file holds, by its content id. With these summaries in the cache, a search reads no file."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Literal

from copro_bot.languages import CPP_SOURCES
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.recent import Recent
from copro_bot.program.shards import Shards
from copro_bot.run import Cache
from copro_bot.sources.tree import Tree

Kind = Literal["words", "heads", "includes"]
_INCLUDE = re.compile(
    r'#[ \t]*+(?:(?:include|import)\w*[ \t]*|define[ \t]+\w+[ \t\\\n]+(?="[\w./-]+(?<!\.h)"))("[^"\n]+"|<[^>\n]+>)'
)
_HEAD = re.compile(r"\n ?(?!extern\b)[A-Za-z_*}][^\n{=]*")
# Some styles indent all that stands inside an `#if`.
_INDENTED_FUNCTION = re.compile(r"\n[ \t]++(?:\w++[ \t*]++)*(?!(?:if|for|while|switch)\b)(\w++)\s*+\([^;{}]*+\{")
_FEW_WORDS = 60  # For more, it is quicker to split each summary than to search for each word.
_FILES_WORTH_STORING = 8  # Fewer are quicker to read again than their shard is to write.
_FILES_WORTH_JOINING = 50
_known: Recent[dict[str, str]] = Recent(3)  # By kind, and then by content id.
_joined: Recent[_Joined] = Recent(2)


def includes_in(text: str) -> tuple[str, ...]:
    """As spelled, with their quotes or angle brackets. So are the strings of macros that name no header."""
    return tuple(_INCLUDE.findall(text))


def heads_in(text: str) -> frozenset[str]:
    """The words of the lines that could begin a definition in C: those that are hardly indented, or open a body."""
    text = f"\n{text}"
    return lexer.words(" ".join((*_HEAD.findall(text), *_INDENTED_FUNCTION.findall(text))))


def _summary(kind: Kind, path: str, text: str) -> str:
    """Each item has a newline before and after it."""
    if kind == "includes":
        return "\n".join(["", *includes_in(text), ""])
    is_cut = kind == "heads" and not path.endswith(CPP_SOURCES)
    return "\n".join(["", *(heads_in(text) if is_cut else lexer.words(text)), ""])


def is_at_hand(kind: Kind) -> bool:
    """Whether an earlier revision left its summaries in memory."""
    return _known.get(kind) is not None


class Index:
    """One kind of summary, of every file of a tree."""

    def __init__(
        self, kind: Kind, tree: Tree, paths: Sequence[str], cache: Cache | None, texts: Callable[[list[str]], list[str]]
    ) -> None:
        self._kind = kind
        self._joined: _Joined | None = None
        self._others: set[str] = set()
        # The same text has other heads as C++.
        self._ids = {path: tree.files[path] + "+" * path.endswith(CPP_SOURCES) for path in paths}
        known = _known.get(kind) or {}
        if not all(map(known.__contains__, self._ids.values())):
            known = dict(known) if len(known) <= 2 * len(paths) else {}
            self._complete(known, Shards(paths, tree.files), cache, texts)
        self._known = _known.put(kind, known)
        self._paths: dict[str, list[str]] = {}
        for path, content in self._ids.items():
            self._paths.setdefault(content, []).append(path)

    def _complete(
        self, known: dict[str, str], shards: Shards, cache: Cache | None, texts: Callable[[list[str]], list[str]]
    ) -> None:
        def lacks_many(paths: list[str]) -> bool:
            return sum(self._ids[path] not in known for path in paths) > min(_FILES_WORTH_STORING, len(paths) // 2)

        keys = {shard: f"{self._kind} {'/'.join(shard.folder)}" for shard in shards.all}
        for shard, key in keys.items():
            if cache and lacks_many(shard.paths):
                known.update(cache.get(key) or {})
        stale = [shard for shard in keys if lacks_many(shard.paths)]
        unread = [path for path, content in self._ids.items() if content not in known]
        for path, text in zip(unread, texts(unread), strict=True):
            known[self._ids[path]] = text and _summary(self._kind, path, text)
        for shard in stale:
            if cache:  # An empty file may be one that a partial clone has yet to fetch.
                contents = map(self._ids.__getitem__, shard.paths)
                cache.put(keys[shard], {content: known[content] for content in contents if known[content]})

    def items(self, path: str) -> list[str] | None:
        return self._known[self._ids[path]].split("\n")[1:-1] if path in self._ids else None

    def holding(self, words: Collection[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {word: [] for word in words}
        if len(words) > _FEW_WORDS:
            for content, paths in self._paths.items():
                for word in found.keys() & self._known[content].split():
                    found[word] += paths
            return found
        joined, others = self._searched()
        for word, paths in found.items():
            for content in (*joined.holding(word), *(each for each in others if f"\n{word}\n" in self._known[each])):
                paths += self._paths.get(content, ())
        return found

    def _searched(self) -> tuple[_Joined, set[str]]:
        """Revisions share one text to search, and what was found in it. The few files that differ are apart."""
        joined = _joined.get(self._kind)
        if joined is None or joined is not self._joined:
            if joined is None or len(self._paths.keys() - joined.contents) > _FILES_WORTH_JOINING:
                joined = _joined.put(self._kind, _Joined({content: self._known[content] for content in self._paths}))
            self._joined, self._others = joined, self._paths.keys() - joined.contents
        return joined, self._others


class _Joined:
    def __init__(self, summaries: Mapping[str, str]) -> None:
        self.contents = list(summaries)
        self._text, self._ends = "".join(summaries.values()), list(accumulate(map(len, summaries.values())))
        self._found: dict[str, list[str]] = {}

    def holding(self, word: str) -> list[str]:
        if word not in self._found:
            self._found[word] = list(self._search(f"\n{word}\n"))
        return self._found[word]

    def _search(self, line: str) -> Iterator[str]:
        start = 0
        while (offset := self._text.find(line, start)) >= 0:
            place = bisect_right(self._ends, offset)
            yield self.contents[place]
            start = self._ends[place]
