"""The words and includes of every file, by its content id. With these in the cache, a search reads no file."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.recent import Recent
from copro_bot.program.shards import Shards
from copro_bot.run import Cache
from copro_bot.sources.tree import Tree

_INCLUDE = re.compile(
    r'#[ \t]*+(?:(?:include|import)\w*[ \t]*|define[ \t]+\w+[ \t\\\n]+(?="[^"\n]+\.c"))("[^"\n]+"|<[^>\n]+>)'
)
_FEW_WORDS = 16  # For more, it is quicker to split a summary than to search it for each.
_FILES_WORTH_STORING = 8  # Fewer are quicker to read again than their shard is to write.
_summaries: Recent[Summary] = Recent(60_000_000)  # By characters.


class Summary(NamedTuple):
    words: str  # With a space before and after each.
    includes: Sequence[str]

    def among(self, words: Collection[str]) -> Collection[str]:
        if len(words) <= _FEW_WORDS:
            return [word for word in words if f" {word} " in self.words]
        return frozenset(words).intersection(self.words.split())


def includes_in(text: str) -> tuple[str, ...]:
    """As spelled, with their quotes or angle brackets. A macro that names a source file counts as one."""
    return tuple(_INCLUDE.findall(text))


def is_at_hand(tree: Tree, paths: Sequence[str]) -> bool:
    """Whether an earlier revision left most of the summaries in memory."""
    return 2 * len(_summaries) > len(paths) > 0 and _summaries.get(tree.files[paths[len(paths) // 2]]) is not None


def summaries(
    tree: Tree, paths: Sequence[str], cache: Cache | None, texts: Callable[[list[str]], list[str]]
) -> dict[str, Summary]:
    files = tree.files
    known = {path: _summaries.get(files[path]) for path in paths}
    shards = Shards(paths, files).all if None in known.values() else []
    keys = {shard: f"words {'/'.join(shard.folder)}" for shard in shards}
    for shard in shards:
        if cache and _lacks_many(shard.paths, known):
            stored = cache.get(keys[shard]) or {}
            known |= {path: Summary(*stored[files[path]]) for path in shard.paths if files[path] in stored}
    stale = [shard for shard in shards if _lacks_many(shard.paths, known)]
    unread = [path for path, summary in known.items() if summary is None]
    fresh = {path: _summary(text) for path, text in zip(unread, texts(unread), strict=True)}
    result = {path: summary or fresh[path] for path, summary in known.items()}
    for path, summary in result.items():
        _summaries.put(files[path], summary, len(summary.words))
    for shard in stale:
        if cache:  # A file without words may be one that a partial clone has yet to fetch.
            cache.put(keys[shard], {files[path]: result[path] for path in shard.paths if result[path].words.strip()})
    return result


def _lacks_many(paths: list[str], known: dict[str, Summary | None]) -> bool:
    return sum(known[path] is None for path in paths) > min(_FILES_WORTH_STORING, len(paths) // 2)


def _summary(text: str) -> Summary:
    return Summary(f" {' '.join(lexer.words(text))} ", includes_in(text))
