"""Which files a changed file can reach at all, where ports or examples each have a file of that name."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import cached_property

from copro_bot.languages import CODE, HEADERS, SOURCES
from copro_bot.preprocessor import offers
from copro_bot.preprocessor.board_paths import own_header
from copro_bot.preprocessor.includes import reaches
from copro_bot.program.state import State

_FEWEST_PORTS = 4
_DEFINITION = re.compile(r"\n(?!static\b)(?:\w[\w \t*]*[ \t*])?([a-z]\w*)\s*\([^;{}]*\{")


def seeing(state: State, paths: list[str], changed: Collection[str]) -> list[str]:
    """In doubt, a file sees the change."""
    if not (paths and changed) or state.project.is_freestanding or not state.corpus.is_small:
        return paths
    known: dict[str, _Audience] = state.project.derived.setdefault(_Audience, {})
    audiences = [known.get(each) or known.setdefault(each, _Audience(state, each)) for each in changed]
    return [path for path in paths if any(each.has(path) for each in audiences)]


class _Audience:
    def __init__(self, state: State, changed: str) -> None:
        self._state, self._changed = state, changed

    def has(self, path: str) -> bool:
        rivals = self._rivals(self._changed)
        if not rivals:
            return True
        if self._changed.endswith(SOURCES):
            return not self._is_a_ports or own_header(path, rivals) in ("", self._changed)
        if self._includers is not None and path not in self._includers:
            return False
        return not any(self._is_foreign(path, header, rivals) for header, rivals in self._ways_in)

    def _is_foreign(self, path: str, header: str, rivals: Sequence[str]) -> bool:
        own = own_header(path, rivals)
        if own == header or (not own and reaches(path, header)):
            return False
        includes, spelled = self._state.project.includes_of(path), _spelled(header)
        return not (includes.is_on_path(spelled) and includes.resolve(path, spelled) == header)

    def _rivals(self, header: str) -> list[str]:
        namesakes = self._state.project.includes.namesakes(header) if header.endswith(CODE) else []
        return namesakes if header in namesakes and len(namesakes) > 1 else []

    @cached_property
    def _is_a_ports(self) -> bool:
        """Source files of one name that define the same functions are never linked together."""
        others = [path for path in self._rivals(self._changed) if path != self._changed]
        if len(others) < _FEWEST_PORTS:
            return False
        own = self._exported(self._changed)
        return 2 * sum(not own.isdisjoint(self._exported(path)) for path in others) > len(others)

    def _exported(self, path: str) -> set[str]:
        return set(_DEFINITION.findall(self._state.corpus.text(path)))

    @cached_property
    def _ways_in(self) -> list[tuple[str, list[str]]]:
        """The header, and the one beside it that shared code includes to get it."""
        corpus = self._state.corpus
        beside = [path for path in corpus.beside(self._changed) if path.endswith(HEADERS) and path != self._changed]
        outer = [path for path in beside if self._changed in offers.neighbours(self._state.project, path)]
        includers = {path.rpartition("/")[2] for path in corpus.including(self._changed.rpartition("/")[2])}
        is_only_way = len(outer) == 1 and all(
            it.endswith(SOURCES) or f"/{outer[0]}".endswith(f"/{it}") for it in includers
        )
        return [(path, rivals) for path in (self._changed, *outer * is_only_way) if (rivals := self._rivals(path))]

    @cached_property
    def _includers(self) -> set[str] | None:
        """None if a header on the way is included by nothing that we see, and so by a macro or by the build."""
        corpus = self._state.corpus
        found = corpus.dependents([self._changed])
        is_open = any(not path.endswith(SOURCES) and not corpus.including(path.rpartition("/")[2]) for path in found)
        return None if is_open else found


def _spelled(header: str) -> str:
    return f"<{header.rpartition('/')[2]}>"
