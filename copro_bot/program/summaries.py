"""What each file holds, by its content id. With these summaries in the cache, a search reads only changed files."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from copro_bot.languages import CODE, CPP_SOURCES, SOURCES
from copro_bot.preprocessor import lexer
from copro_bot.program.shards import Shard
from copro_bot.run import Cache, Key
from copro_bot.runtime.recent import Recent

_INCLUDE = re.compile(
    r'#[ \t]*+(?:(?:include|import)\w*+[ \t]*+|define[ \t]++\w++[ \t\\\n]++(?="[\w./-]++(?<!\.h)"))'
    r'("[^"\n|]+"|<[^>\n|]+>)'
)
_HEAD = re.compile(r"\n ?(?!extern\b)[A-Za-z_*}][^\n{=]*")
# Some styles indent all that stands inside an `#if`.
_INDENTED_FUNCTION = re.compile(r"\n[ \t]++(?:\w++[ \t*]++)*(?!(?:if|for|while|switch)\b)(\w++)\s*+\([^;{}]*+\{")
_EXPORTING_LINE = re.compile(r"\n(?=[A-Za-z_*]|\}[^\n;]| [A-Za-z_])(?!(?:extern|static|typedef)\b)[^\n{=]*")
_FEW_WORDS = 60  # For more, it is quicker to split each summary than to search for each word.
_FILES_WORTH_STORING = 8  # Fewer are quicker to read again than their shard is to write.
_FILES_AT_ONCE = 500
_TEXTS_KEPT = 256
_APART = "|"  # It stands before and after each item. No item holds it.


class Kind(NamedTuple):
    name: str
    items: Callable[[str], Collection[str]]
    in_cpp: Callable[[str], Collection[str]] | None = None  # Where a C++ source file is summed up otherwise.
    suffixes: tuple[str, ...] = CODE  # Other files have no items, and are not read.


def includes_in(text: str) -> tuple[str, ...]:
    """As spelled, with their quotes or angle brackets. So are the strings of macros that name no header."""
    return tuple(_INCLUDE.findall(text))


@lru_cache(_TEXTS_KEPT)
def heads_in(text: str) -> frozenset[str]:
    """The words of the lines that could begin a definition in C: those that are hardly indented, or open a body."""
    text = f"\n{text}"
    return lexer.words(" ".join((*_HEAD.findall(text), *_INDENTED_FUNCTION.findall(text))))


def exports_in(text: str) -> frozenset[str]:
    """As `heads_in`, without what is `static`. A large project has too many of those."""
    return lexer.words(" ".join(_EXPORTING_LINE.findall(f"\n{text}")))


def file_name(spelled: str) -> str:
    return spelled[1:-1].replace("\\", "/").rpartition("/")[2].lower()


WORDS = Kind("words", lexer.words)
HEADS = Kind("heads", heads_in, in_cpp=lexer.words)
EXPORTS = Kind("exports", exports_in, suffixes=SOURCES)
INCLUDES = Kind("includes", includes_in)


def _items(kind: Kind, path: str, text: str) -> Collection[str]:
    return kind.in_cpp(text) if kind.in_cpp and path.endswith(CPP_SOURCES) else kind.items(text)


items_of = lru_cache(_TEXTS_KEPT)(_items)  # For the few files that are asked about one by one.


class Table:
    """One kind of summary, of the files of one shard. Revisions share it while none of those changes."""

    def __init__(self, rows: dict[str, str], blank: list[str]) -> None:
        self._rows, self.blank = rows, blank  # The latter are empty or could not be read.
        self._found: dict[str, list[str]] = {}

    def items(self, path: str) -> list[str]:
        return self._rows.get(path, "").split(_APART)[1:-1]

    def has(self, path: str, words: Collection[str]) -> bool:
        row = self._rows.get(path, "")
        if len(words) > _FEW_WORDS:
            return not set(row.split(_APART)).isdisjoint(words)
        return any(f"{_APART}{word}{_APART}" in row for word in words)

    def holding(self, words: Collection[str]) -> list[str]:
        fresh: dict[str, list[str]] = {word: [] for word in words if word not in self._found}
        if len(fresh) > _FEW_WORDS:
            for path, row in self._rows.items():
                for word in fresh.keys() & row.split(_APART):
                    fresh[word].append(path)
        else:
            for word, paths in fresh.items():
                item = f"{_APART}{word}{_APART}"
                paths += [path for path, row in self._rows.items() if item in row]
        self._found |= fresh
        return [path for word in words for path in self._found[word]]

    @cached_property
    def includers(self) -> dict[str, list[str]]:
        """Of a table of includes, by `file_name`."""
        by_spelling: dict[str, list[str]] = {}
        for path in self._rows:
            for spelled in self.items(path):
                by_spelling.setdefault(spelled, []).append(path)
        index: dict[str, list[str]] = {}
        for spelled, paths in by_spelling.items():
            index.setdefault(file_name(spelled), []).extend(paths)
        return {name: sorted(set(paths)) if paths[1:] else paths for name, paths in index.items()}


_tables: Recent[Table] = Recent(200_000)  # By files.
_rows: Recent[dict[str, str]] = Recent(200_000)  # The latest of each kind and folder, by content id.


def are_made(kind: Kind, shard: Shard, cache: Cache | None) -> bool:
    """Whether an earlier revision or run left the summaries of most of its files."""
    if _tables.get((kind, shard.key)):
        return True
    rows = _rows.put(_key(kind, shard), _known(kind, shard, cache), len(shard.paths))
    return len(_lacking(kind, shard, rows)) <= len(rows)


def tables(
    kind: Kind, shards: Sequence[Shard], cache: Cache | None, texts: Callable[[list[str]], list[str]]
) -> list[Table]:
    found = {shard: table for shard in shards if (table := _tables.get((kind, shard.key)))}
    known = {shard: _known(kind, shard, cache) for shard in shards if shard not in found}
    unread = [(shard, path) for shard, rows in known.items() for path in _lacking(kind, shard, rows)]
    stale = [shard for shard, rows in known.items() if _lacks_many(kind, shard, rows)]
    for start in range(0, len(unread), _FILES_AT_ONCE):
        batch = unread[start : start + _FILES_AT_ONCE]
        for (shard, path), text in zip(batch, texts([path for _, path in batch]), strict=True):
            if text:  # An empty one may be a file that a partial clone has yet to fetch.
                known[shard][shard.contents[path]] = _APART.join(["", *_items(kind, path, text), ""])
    for shard, rows in known.items():
        current = {path: rows[content] for path, content in shard.contents.items() if content in rows}
        found[shard] = _tables.put((kind, shard.key), Table(current, _lacking(kind, shard, rows)), len(shard.paths))
        kept = {shard.contents[path]: row for path, row in current.items()}
        _rows.put(_key(kind, shard), kept, len(shard.paths))
        if cache and shard in stale:
            cache.put(_key(kind, shard), kept)
    return [found[shard] for shard in shards]


def _key(kind: Kind, shard: Shard) -> Key[dict[str, str]]:
    return Key(f"{kind.name} {'/'.join(shard.folder)}")


def _known(kind: Kind, shard: Shard, cache: Cache | None) -> dict[str, str]:
    rows = dict(_rows.get(_key(kind, shard)) or {})
    return rows | (cache.get(_key(kind, shard)) or {}) if cache and _lacks_many(kind, shard, rows) else rows


def _lacking(kind: Kind, shard: Shard, rows: dict[str, str]) -> list[str]:
    return [path for path, content in shard.contents.items() if content not in rows and path.endswith(kind.suffixes)]


def _lacks_many(kind: Kind, shard: Shard, rows: dict[str, str]) -> bool:
    return len(_lacking(kind, shard, rows)) > min(_FILES_WORTH_STORING, len(rows))
