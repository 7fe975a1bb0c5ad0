"""A header that is known from the cache. Its text is read only if more is asked of it than which words it has."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from copro_bot.preprocessor.source import Source


class Outline(NamedTuple):
    size: int
    guard: str | None
    once: bool
    pastes: bool
    words: str
    tested: str
    macro_words: str


def outline_of(source: Source) -> Outline:
    words = (" ".join(each) for each in (source.words, source.tested, source.macro_words))
    return Outline(len(source.text), source.guard, source.once, bool(source.pasting), *words)


class StoredSource(Source):
    def __init__(self, outline: Sequence[Any], read: Callable[[], str]) -> None:
        self._outline, self._read_text = Outline(*outline), read
        self.guard, self.once, self.derived = self._outline.guard, self._outline.once, {}
        if not self._outline.pastes:
            self.pasting = []

    def __getattr__(self, name: str) -> Any:
        """Python calls this for what `Source.__init__` would have set."""
        if "text" not in vars(self):
            vars(self).update(vars(Source(self._read_text())) | vars(self))
        return object.__getattribute__(self, name)

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(self._outline.words.split())

    @cached_property
    def tested(self) -> frozenset[str]:
        return frozenset(self._outline.tested.split())

    @cached_property
    def macro_words(self) -> frozenset[str]:
        return frozenset(self._outline.macro_words.split())
