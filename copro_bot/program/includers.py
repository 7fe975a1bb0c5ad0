"""A header is read as one source file sees it. The choice depends on the tree alone."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator
from itertools import filterfalse, islice

from copro_bot.errors import TooManyConfigurations, Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, TRUE
from copro_bot.origins.files import may_serve, side_of
from copro_bot.paths import common_start
from copro_bot.preprocessor.boards import Boards
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.translation import Translation
from copro_bot.program.corpus import Corpus
from copro_bot.sources.links import names_of

_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(if|include)", re.MULTILINE)
_INCLUDERS_READ = 100
_SOURCES_TRIED = 5
_SOURCES_COMPARED = 2
_HEADER_LEVELS = 3
_HEADERS_FOLLOWED = 4


class Includers:
    def __init__(self, project: Project, corpus: Corpus, translate: Callable[[str], Translation]) -> None:
        self._project, self._corpus, self._translate = project, corpus, translate
        self._chosen: dict[str, str | None] = {}

    def source_for(self, header: str) -> str | None:
        """The nearest source that always includes it, or else the nearest that does at all."""
        if header not in self._chosen:
            best, tried = None, set[str]()
            for source in islice(filterfalse(self._project.model.is_foreign, self._sources(header)), _SOURCES_TRIED):
                if best and len(tried) >= _SOURCES_COMPARED:
                    break
                tried.add(source)
                try:
                    cond = self._translate(source).included.get(header, FALSE)
                except TooManyConfigurations:
                    raise  # The header alone would seem to lack all that its includers bring.
                except Unreadable:
                    continue
                if cond is TRUE or (cond is not FALSE and source in self._corpus.namesakes(header)):
                    best = source
                    break
                best = best or (source if cond is not FALSE else None)
            self._chosen[header] = best
        return self._chosen[header]

    def host(self, source: str) -> str | None:
        """The file of which a source file is only a part. A test that includes it does not make it one."""
        side = side_of(source)
        if not any(side_of(path) == side for path in self.all_of(source, near=True)):
            return None
        return self.source_for(source)

    def _sources(self, header: str) -> Iterator[str]:
        namesakes = self._corpus.namesakes(header)
        yield from _nearest(header, namesakes)[:1]
        level, aside = [header], list[str]()
        for _ in range(_HEADER_LEVELS):
            includers = _nearest(header, [path for each in level for path in self.all_of(each, near=True)])
            sources = [path for path in includers if path.endswith(SOURCES)]
            # Sources for other boards come first by their names, and would use up the tries.
            crowded = len(sources) > _SOURCES_TRIED
            sources.sort(key=lambda path: crowded and _is_all_guarded(self._corpus.text(path)))
            aside += (path for path in sources if not may_serve(path, header))
            yield from (path for path in sources if may_serve(path, header))
            level = [path for path in includers if not path.endswith(SOURCES)][:_HEADERS_FOLLOWED]
        yield from aside  # A test or an example may be built in few configurations.
        if Boards.of(self._project).variants.are_in(folder := posixpath.dirname(header)):
            # No file names it, so those that are beside its folder are tried.
            yield from (path for path in self._corpus.beside(folder) if path.endswith(SOURCES))

    def all_of(self, included: str, near: bool = False) -> Iterator[str]:
        """The files with an `#include` of it. With `near`, only the nearest are looked at."""
        corpus = self._corpus.near(included) if near else self._corpus
        for name in dict.fromkeys(map(posixpath.basename, names_of(self._project.tree.links, included))):
            candidates = corpus.including(name)
            for path in _nearest(included, candidates)[:_INCLUDERS_READ] if near else candidates:
                spelled = (each for each in corpus.includes(path) if name.lower() in each.lower())
                if path != included and any(self._may_mean(path, each, included) for each in spelled):
                    yield path

    def _may_mean(self, includer: str, spelled: str, header: str) -> bool:
        includes = self._project.includes
        if includes.resolve(includer, spelled) == header:
            return True
        return header in Boards.of(self._project).candidates(includes, includer, spelled)


def _is_all_guarded(text: str) -> bool:
    """Whether its first directive is an `#if`."""
    first = _DIRECTIVE.search(text)
    return first is not None and first[1].startswith("if")


def _nearest(header: str, paths: list[str]) -> list[str]:
    folders, side = header.split("/")[:-1], side_of(header)

    def distance(path: str) -> tuple[bool, int, bool, str]:
        shared = common_start(folders, path.split("/")[:-1])
        return side_of(path) != side, -shared, not path.endswith(".c"), path

    return sorted(set(paths), key=distance)
