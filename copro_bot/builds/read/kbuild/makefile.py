"""One makefile of a Kbuild tree, read by itself.

Kbuild's own machinery is not read, so a variable or function that the file does not set may be anything. A test on one
is an opaque atom, which its user takes out of the condition again.
"""

from __future__ import annotations

from collections.abc import Callable

from copro_bot.builds.read.make.makefile import Makefile, Rule
from copro_bot.builds.read.make.syntax import Line, parsed
from copro_bot.builds.read.make.text import Text, listed, plain, within, words
from copro_bot.builds.read.make.variables import Variable
from copro_bot.builds.read.text import SOFT, UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.logic.cond import TRUE, Cond, opaque


class KbuildFile(Makefile):
    def __init__(self, view: View, path: str, text: str, outside: Callable[[str], Words | None]) -> None:
        """Raises `Unreadable`."""
        super().__init__(view, "", lambda name: _variable(outside(name.replace(UNKNOWN, ANY))))
        self._path, self._text = path, text
        self.read(path)

    def listing(self, name: str) -> Words:
        return merged((word.replace(UNKNOWN, ANY), at) for word, at in self.words(name))

    def source(self, path: str) -> str | None:
        """What lies outside the folder is Kbuild's own machinery."""
        if path == self._path:
            return self._text
        is_own = "/" in self._path and path.startswith(self._path[: self._path.rfind("/") + 1])
        return (super().source(path) or "") if is_own else ""

    def path(self, word: str, folder: str | None = None) -> str:
        return super().path(word, folder) or "."

    def unknown(self, test: str, guess: bool) -> Cond:
        return opaque(f"{self._path}: {test}")

    def assignment(self, line: Line, here: Cond) -> None:
        for name, at in self.names(parsed(line.left), here).items():
            # Whoever calls make may have set a variable already, and a list's unknown ending may be `y`.
            if UNKNOWN in name or line.word == "?=":
                name, at = name.replace(UNKNOWN, "y"), at & self.unknown(line.left, True)
            super().assignment(line._replace(word=line.word.lstrip("?"), left=name), here & at)

    def _rule(self, line: Line, here: Cond) -> Rule:
        return Rule([], [])

    def _called(self, name: str, arguments: list[Text], here: Cond) -> Text:
        if name in self.usage.assigned:
            return super()._called(name, arguments, here)
        # Any word of the arguments may come out, as from `cc-option`, or anything else.
        given = [pair for text in arguments[1:] for pair in words(text)]
        maybe = self.unknown(" ".join([name, *(word for word, _ in given)]), True)
        return [*plain(UNKNOWN), *within(listed(given), maybe)]

    def _paths(self, function: str, word: str) -> Text:
        return plain(SOFT + UNKNOWN)

    def _effect(self, function: str, string: str, here: Cond) -> Text:
        if function in ("shell", "origin") or (function == "eval" and UNKNOWN in string):
            return plain(UNKNOWN * (function != "eval"))
        return super()._effect(function, string, here)


def _variable(value: Words | None) -> Variable:
    value = {ANY: TRUE} if value is None else value
    return Variable.of([(SOFT + word.replace(ANY, UNKNOWN), at) for word, at in value.items()])
