"""The bodies of a callee in other files of the same program, for the run-time rules.

Reading another file with its headers is dear. So it is done only where the text shows that options choose the body, or
a part of it: otherwise the callee does the same in every configuration.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.scope import Scope
from copro_bot.languages import C_SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.program.corpus import Corpus
from copro_bot.program.linker import Linker

_LONGEST_BODY = 3000  # Characters.
_MOST_FILES = 3
_HEAD_ENDS = r"\s*\([^;{}]*\{"


class OtherCallees:
    def __init__(self, corpus: Corpus, linker: Linker, scope_of: Callable[[str], Scope]) -> None:
        self._corpus, self._linker, self._scope_of = corpus, linker, scope_of

    def bodies(self, name: str, user: str, header: str) -> list[str]:
        """As text, which needs no reading of their files' headers."""
        near = [*self._corpus.namesakes(header)[:2], *next(self._corpus.defining(name, user, header))]
        paths = [path for path in dict.fromkeys(near) if path.endswith(C_SOURCES) and path != user]
        return [body for path in paths for body in _bodies(self._corpus.text(path), name)]

    def __call__(self, name: str, user: str, header: str) -> list[tuple[Scope, Cond]]:
        """Each source file that defines the function, and when it is linked with `user`."""
        bodies = self.bodies(name, user, header)
        if len(bodies) < 2 and not any(re.search(r"\n\s*#\s*if", body) for body in bodies):
            return []
        wanted = TRUE if self._corpus.is_small else FALSE  # In a large project, the nearest has to do.
        found = self._linker.definitions(Symbol(name), user, wanted, header)
        files = {each.path: [other for other in found if other.path == each.path] for each in found}
        if len(files) > _MOST_FILES or any(each.guard is FALSE or each.home for each in found):
            return []
        try:
            return [
                (self._scope_of(path), self._linker.available(user, own, are_all=False)) for path, own in files.items()
            ]
        except Unreadable:
            return []


def _bodies(text: str, name: str) -> list[str]:
    """The short ones whose head starts in the first column."""
    found = []
    for match in re.finditer(re.escape(name) + _HEAD_ENDS, text):
        head = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
        end = text.find("\n}", match.end(), match.end() + _LONGEST_BODY)
        is_one_line = "}" in text[match.end() : text.find("\n", match.end())]
        if re.fullmatch(r"(?!static\b)(?:\w[\w \t*]*[ \t*])?", head) and (end >= 0 or is_one_line):
            found.append(text[match.end() : text.find("\n", match.end()) if is_one_line else end])
    return found
