"""The `namespace x {` and `extern "C" {` blocks of a file. They stand around units, and `#if` may cut either brace."""

from __future__ import annotations

import re
from bisect import bisect_right
from typing import NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond

HEAD = re.compile(
    r'(?:\bextern\s*"(?P<language>[^"]*)"|(?P<inline>\binline\s+)?\bnamespace\b(?P<names>[\w\s:]*)'
    r"(?:\([^;{}]*\)\s*)?)\s*\Z"
)
_ATTRIBUTE = re.compile(r"(?<=\w)\s+\w+\s*\Z")


class Wrapper(NamedTuple):
    offset: int  # Of its `{`.
    names: tuple[str, ...] = ()
    is_inline: bool = False  # What it holds also belongs to the namespace around it.
    is_unnamed: bool = False
    linkage: str = ""  # `C` or `C++`.

    @staticmethod
    def of(head: re.Match[str]) -> Wrapper:
        if head["language"] is not None:  # Strings are blanked, so only the length is left.
            return Wrapper(head.end(), linkage="C" if len(head["language"]) == 1 else "C++")
        names = tuple(_ATTRIBUTE.sub("", head["names"]).replace(":", " ").split())
        return Wrapper(head.end(), names, bool(head["inline"]), is_unnamed=not names)


Layouts = dict[tuple[Wrapper, ...], Cond]  # The blocks that are open, outermost first, and when just those are.
OUTSIDE: Layouts = {(): TRUE}


class Wrappers:
    def __init__(self) -> None:
        self.opened: list[tuple[tuple[Wrapper, ...], Cond]] = []  # Each block, after those around it.
        self.stray: list[tuple[int, Cond]] = []  # A `}` that closes a block in some configurations, and when not.
        self._offsets, self._layouts = [0], [OUTSIDE]

    @property
    def any_open(self) -> bool:
        return any(self._layouts[-1])

    @property
    def unclosed(self) -> list[tuple[Wrapper, Cond]]:
        return [(stack[-1], where) for stack, where in self._layouts[-1].items() if stack]

    def at(self, offset: int) -> Layouts:
        return self._layouts[bisect_right(self._offsets, offset) - 1]

    def open(self, wrapper: Wrapper, cond: Cond) -> None:
        steps = [((*stack, wrapper), where & cond) for stack, where in self._layouts[-1].items()]
        self.opened += [step for step in steps if step[1] is not FALSE]
        self._advance(wrapper.offset, cond, steps)

    def close(self, offset: int, cond: Cond) -> None:
        if (stray := self._layouts[-1].get((), FALSE) & cond) is not FALSE:
            self.stray.append((offset, stray))
        self._advance(offset, cond, [(stack[:-1], where & cond) for stack, where in self._layouts[-1].items()])

    def _advance(self, offset: int, cond: Cond, steps: list[tuple[tuple[Wrapper, ...], Cond]]) -> None:
        result: Layouts = {}
        for stack, where in (*steps, *((stack, where - cond) for stack, where in self._layouts[-1].items())):
            if where is not FALSE:
                result[stack] = result.get(stack, FALSE) | where
        if len(result) > limits.BRACKET_LAYOUTS:
            raise Unreadable(f"`#if` arranges its namespaces in more than {limits.BRACKET_LAYOUTS} ways")
        self._offsets.append(offset)
        self._layouts.append(result)
