"""The operations on text that could take all the time or memory there is, in a single step of a build script."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from typing import TypeVar

from copro_bot.errors import Unreadable
from copro_bot.runtime.deadline import within

_T = TypeVar("_T")
_LONGEST_TEXT = 4_000_000
_SECONDS_TO_MATCH = 1.0


class Runaway(Unreadable):
    """Ends the reading of all the scripts of a build, where another `Unreadable` ends only that of one."""


def check_length(length: int) -> None:
    if length > _LONGEST_TEXT:
        raise Unreadable("a text grows too long")


def replace(text: str, old: str, new: str) -> str:
    check_length(len(text) + text.count(old) * len(new))
    return text.replace(old, new)


class Regex:
    """One that comes from a build script. Python's matcher may take exponential time, as on `(a+)+$`."""

    def __init__(self, pattern: str, flags: int = 0) -> None:
        self._compiled = re.compile(pattern, flags)
        self.pattern, self.groups = pattern, self._compiled.groups

    def search(self, text: str) -> re.Match[str] | None:
        return self._timed(lambda: self._compiled.search(text))

    def match(self, text: str) -> re.Match[str] | None:
        return self._timed(lambda: self._compiled.match(text))

    def matches(self, text: str) -> list[re.Match[str]]:
        return self._timed(lambda: list(self._compiled.finditer(text)))

    def split(self, text: str) -> list[str]:
        return self._timed(lambda: self._compiled.split(text))

    def sub(self, replacement: Callable[[re.Match[str]], str], text: str, count: int = 0) -> str:
        length = 0

        def counted(match: re.Match[str]) -> str:
            nonlocal length
            new = replacement(match)
            check_length(length := length + len(new))
            return new

        return self._timed(lambda: self._compiled.sub(counted, text, count))

    def _timed(self, work: Callable[[], _T]) -> _T:
        if done := within(time.time() + _SECONDS_TO_MATCH, lambda: [work()]):
            return done[0]
        raise Runaway(f"the regular expression `{self.pattern[:60]}` takes too long")
