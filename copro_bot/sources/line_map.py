"""Where a line of one state of a project is in another."""

from __future__ import annotations

from difflib import SequenceMatcher

from copro_bot.errors import Unreadable
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Change


class LineMap:
    """From the base of a change to its head."""

    def __init__(self, change: Change) -> None:
        self._change = change
        self._renamed = {file.old: file.new for file in change.files if file.old and file.new}
        self._lines: dict[str, dict[int, int]] = {}

    def path(self, path: str) -> str:
        return self._renamed.get(path, path)

    def line(self, path: str, line: int) -> int:
        """A line that was edited or removed goes to the place of that edit."""
        if path in self._renamed and path not in self._lines:
            self._lines[path] = self._match(path)
        return self._lines.get(path, {}).get(line, line)

    def _match(self, path: str) -> dict[int, int]:
        try:
            before = decode(self._change.base.read(path)).split("\n")
            after = decode(self._change.head.read(self.path(path))).split("\n")
        except Unreadable:
            return {}
        lines = {}
        for _, start, end, new_start, new_end in SequenceMatcher(None, before, after).get_opcodes():
            for offset in range(end - start):
                lines[start + offset + 1] = min(new_start + offset + 1, max(new_end, new_start + 1), len(after))
        return lines
