"""The boards, ports and variants of a tree, for the `builds` command."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from copro_bot.preprocessor.boards import Boards
from copro_bot.program.state import State


def to_json(state: State) -> list[dict[str, Any]]:
    """One entry for each set of headers that an `#include` chooses among."""
    project, boards = state.project, Boards(state.project, takes_all=True)
    found: dict[tuple[str, ...], dict[str, Any]] = {}
    for path, spelled in _includes(state):
        includes = project.includes_of(path)
        if boards.candidates(includes, path, spelled):
            choice = boards.choice(includes, path, spelled, path, True)
            listed = [{"name": board.name, "header": board.header} for board in choice.boards]
            if len(listed) > 1:
                entry = {"include": spelled.strip('"<>'), "included_by": path, "boards": listed}
                found.setdefault(tuple(sorted(choice.headers)), entry)
    return list(found.values())


def _includes(state: State) -> Iterator[tuple[str, str]]:
    corpus, settings = state.corpus, state.project.settings
    paths = [path for path in corpus.paths if not settings.excludes(path)] if corpus.is_small else []
    corpus.load(paths)
    return ((path, spelled) for path in paths for spelled in corpus.includes(path))
