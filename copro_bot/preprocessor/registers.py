"""A chip's header names its registers in tens of thousands of `#define`s, of which a file uses a few.

In a header of that size, each run of plain constants is one directive. Its names go into the macro table together, and
a definition is made only when somebody looks its name up.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.preprocessor.macros import Alternatives, Entry, definition

LARGE_HEADER = 400_000  # Characters.
_LINE = r"\n[ \t]*+#[ \t]*+define[ \t]++{0}\w++)[ \t]++{0}[-+*&|~<>()\w][-+*&|~<>()\w \t]*+)(?=\n)"
_CONSTANT = re.compile(_LINE.format("("))
_RUN = re.compile(rf"(?:(?:\n[ \t]*+(?=\n))*+{_LINE.format('(?:')}){{8,}}+")


class _Constant(Entry):
    __slots__ = ("_name", "_text")

    def __init__(self, name: str, text: str) -> None:
        self._name, self._text = name, text
        self._defined = self._in_code = None
        self._tests = self._rows = ()
        self.may_be_free = False

    @property
    def alternatives(self) -> Alternatives:
        return definition(self._name, None, self._text.rstrip()).entry.alternatives


def run_end(blanked: str, newline: int) -> int | None:
    """Where the run ends that starts on the line after that offset."""
    run = _RUN.match(blanked, newline)
    return run.end() if run else None


def lines(blanked: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Each has the name and the body as its groups."""
    return _CONSTANT.finditer(blanked, blanked.rfind("\n", 0, start), end + 1)


def entries(blanked: str, start: int, end: int) -> dict[str, Entry]:
    found = _CONSTANT.findall(blanked, blanked.rfind("\n", 0, start), end + 1)
    return {name: _Constant(name, text) for name, text in found}
