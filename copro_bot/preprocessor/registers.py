"""A chip's header names its registers in tens of thousands of `#define`s, of which a file uses a few.

In a header of that size, each run of plain constants is one directive. Its names go into the macro table together, and
a definition is made only when somebody looks its name up.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter

from copro_bot.preprocessor.macros import Alternatives, Entry, definition

LARGE_HEADER = 400_000  # Characters.
_LINE = r"\n[ \t]*+#[ \t]*+define[ \t]++{0}\w++)[ \t]++{0}[-+*&|~<>()\w]++(?:[ \t]++[-+*&|~<>()\w]++)*+)[ \t]*+(?=\n)"
_CONSTANT = re.compile(_LINE.format("("))
_RUN = re.compile(rf"(?:(?:\n[ \t]*+(?=\n))*+{_LINE.format('(?:')}){{8,}}+")


class Constant(Entry):
    __slots__ = ("_text", "name")

    def __init__(self, line: tuple[str, str]) -> None:
        self.name, self._text = line
        self._defined = self._in_code = None
        self._tests = self._rows = ()
        self.may_be_free = False

    @property
    def alternatives(self) -> Alternatives:
        return definition(self.name, None, self._text).entry.alternatives


_shared = lru_cache(200_000)(Constant)  # The chips of one family have most registers in common.
_NAME = attrgetter("name")


def run_end(blanked: str, newline: int) -> int | None:
    """Where the run ends that starts on the line after that offset."""
    run = _RUN.match(blanked, newline)
    return run.end() if run else None


def lines(blanked: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Each has the name and the body as its groups."""
    return _CONSTANT.finditer(blanked, blanked.rfind("\n", 0, start), end + 1)


def entries(blanked: str, start: int, end: int) -> dict[str, Entry]:
    found = list(map(_shared, _CONSTANT.findall(blanked, blanked.rfind("\n", 0, start), end + 1)))
    return dict(zip(map(_NAME, found), found, strict=True))
