"""The files that a script sees: those of the tree, and those that it has written."""

from __future__ import annotations

import posixpath

from copro_bot.builds.read.shell.state import State
from copro_bot.builds.read.shell.text import UNKNOWN
from copro_bot.builds.read.text import Text, overlaid, plain
from copro_bot.logic.cond import FALSE, TRUE, Cond


class Files:
    def __init__(self, state: State) -> None:
        self._state = state
        self.writes: dict[str, list[tuple[Text, Cond]]] = {}  # What was added to each file, and where.
        self._exists: dict[str, list[tuple[Cond, Cond]]] = {}  # Where it was made or removed, and whether made.

    def write(self, path: str, text: Text, where: Cond, append: bool) -> None:
        path = posixpath.normpath(path)
        writes = self.writes.setdefault(path, [])
        if not append:
            writes[:] = [(old, rest) for old, at in writes if (rest := at - where) is not FALSE]
        writes.append((text, where))
        self.mark(path, TRUE, where)

    def mark(self, path: str, exists: Cond, where: Cond) -> None:
        self._exists.setdefault(posixpath.normpath(path), []).append((where, exists))

    def made(self) -> list[str]:
        return list(self._exists)

    def remove(self, path: str, where: Cond) -> None:
        self.write(path, (), where, append=False)
        self.writes[path].pop()
        self.mark(path, FALSE, where)

    def read(self, path: str, here: Cond) -> Text | None:
        """None for a file of the machine, or one that some program makes."""
        path = posixpath.normpath(path)
        if path in self.writes:
            writes = self.writes[path]
            return tuple(p for text, at in writes for p in (text if here.implies(at) else overlaid((), text, at)))
        return plain(self._state.view.text(path)) if self._state.view.exists(path) else None

    def test(self, operator: str, path: str) -> Cond:
        """Where `test -f PATH`, or the like, succeeds."""
        if not path or operator == "-t":
            return FALSE
        path, view = posixpath.normpath(path), self._state.view
        if path.startswith(("/", "..")) or UNKNOWN.search(path):
            return self._state.machine_has(operator, path)
        result, rest = FALSE, self._state.here
        for where, exists in reversed(self._exists.get(path, ())):
            if rest.implies(where):
                return result | (exists if rest is self._state.here else rest & exists)
            result, rest = result | (rest & where & exists), rest - where
        is_file = operator != "-d" and view.exists(path)
        return result | rest if is_file or (operator != "-f" and view.is_folder(path)) else result
