"""Which of a project's builds a change is read for, where it has many, such as PlatformIO's environments.

The default comes first, unless it compiles nothing of the change. Others join it if they compile more of it, or differ
in a macro, header or definition that the changed lines rest on. That is told from the text, before any file is walked.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

from copro_bot.builds import together
from copro_bot.builds.records import Build, Program
from copro_bot.change.focus import with_tests
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, HEADERS, SOURCES
from copro_bot.preprocessor import lexer, offers
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Source
from copro_bot.program.uses import tests_around, uses_of
from copro_bot.settings import Focus, Settings
from copro_bot.sources.text import decode_or_empty
from copro_bot.sources.tree import FileChange
from copro_bot.syntax import keywords

_MOST_OTHERS = 3
_FILES_READ = 20
_HEADERS_READ = 80
_MANY_INCLUDES = 64  # A header with more is a list of boards.
_WEIGHTS = {"file": 100, "line": 10, "header": 3, "name": 1}
_DEFINITION = re.compile(r"(?m)^(?!static|extern|typedef|return)\w[\w \t*&:<>]*?\b(\w+)\s*(?:[=;\[]|\([^;{}]*\{)")
_Traits = set[tuple[str, Hashable]]


def chosen(project: Project, files: Sequence[FileChange]) -> Settings:
    """The project's settings, with `base` and `others` for this change."""
    settings, builds = with_tests(project, files), project.model.alongside
    base, focus = project.model.start_for(settings.focus or Focus())
    if base or len(builds) < 2:
        return replace(settings, base=base, focus=focus)
    near = _Near(project, builds, [file for file in files if file.new][:_FILES_READ])
    able = [build for build in builds if near.compiled_by(build)] or builds
    traits = {build.name: near.traits(build) for build in able}
    first = able[0] if able[0] is builds[0] else max(able, key=lambda build: len(near.compiled_by(build)))
    covered, others = set(traits[first.name]), list[str]()
    while len(others) < _MOST_OTHERS:
        best = max(traits, key=lambda name: sum(_WEIGHTS[kind] for kind, _ in traits[name] - covered))
        if traits[best] <= covered:
            break
        others.append(best)
        covered |= traits[best]
    focus = replace(focus, macros=frozenset(near.macros))
    return replace(settings, base="" if first is builds[0] else first.name, others=tuple(others), focus=focus)


class _Near:
    """What the changed lines rest on, as far as builds differ in it."""

    def __init__(self, project: Project, builds: Sequence[Build], files: Sequence[FileChange]) -> None:
        self._project, self._builds = project, builds
        self._users = cache(self._find_users)
        self._paths = [file.new or "" for file in files]
        self._sources = {path: self._compiled_with(path) for path in self._paths}
        self._decided = together.macros_of(builds[0]).keys()  # Any other macro varies in the default build as it is.
        self._usual = project.includes_along(together.folders_of(builds[0]))
        self._open: set[tuple[str, str]] = set()  # Includes that may mean one of several headers.
        self._words: set[str] = set()
        self.macros: set[str] = set()
        self._tested: dict[str, set[str]] = {}  # By file, those that decide whether its changed lines are compiled.
        for path, file in zip(self._paths, files, strict=True):
            with suppress(Unreadable):
                self._read_lines(path, file.lines)
        for source in self._headers():
            self._read_declarations(source)

    def compiled_by(self, build: Build) -> list[str]:
        return [
            path
            for path, sources in self._sources.items()
            if not sources or any(self._has(build, each, sources) for each in build.programs)
        ]

    def _has(self, build: Build, program: Program, sources: Sequence[str]) -> bool:
        if program.sources.keys().isdisjoint(sources):
            return False
        users = self._users(tuple(program.sources)) if program.if_included else set()
        return not users or not users <= self._left_out or _compiles_any(build, users)

    def _find_users(self, library: tuple[str, ...]) -> set[str]:
        """The files outside a library that name one of the headers beside its sources."""
        folders, tree = {posixpath.dirname(path) for path in library}, self._project.tree
        headers = [path for path in tree.files if path.endswith(HEADERS) and posixpath.dirname(path) in folders]
        found = tree.search({posixpath.basename(path) for path in headers}, CODE) if self._left_out else set()
        return found.difference(headers, library)

    @cached_property
    def _left_out(self) -> set[str]:
        """The source files that some builds compile and others do not."""
        every = [{path for program in build.programs for path in program.sources} for build in self._builds]
        return set.union(*every) - set.intersection(*every)

    @cached_property
    def _definers(self) -> dict[str, set[str]]:
        """Among those, the files that seem to define each name of the changed lines."""
        found: dict[str, set[str]] = {}
        words = {word for word in self._words if len(word) > 2}
        holders = self._project.tree.search(words, SOURCES) & self._left_out if self._left_out else set()
        for path, data in self._project.tree.read_many(sorted(holders)[:_HEADERS_READ]):
            for name in words.intersection(_DEFINITION.findall(decode_or_empty(data))):
                found.setdefault(name, set()).add(path)
        return found

    def traits(self, build: Build) -> _Traits:
        macros = together.macros_of(build) if self.macros else {}
        compiled = self.compiled_by(build)
        found: _Traits = {("file", path) for path in compiled}
        found.update(("name", (name, *macros.get(name, ()))) for name in self.macros)
        found.update(("line", (name, _compiles_any(build, paths))) for name, paths in self._definers.items())
        # A build with the right macros is of no use to a file that it leaves out.
        tested = ((path, name) for path in compiled for name in self._tested.get(path, ()))
        found.update(("line", (path, name, *macros.get(name, ()))) for path, name in tested)
        includes = self._project.includes_along(together.folders_of(build)) if self._open else None
        for includer, spelled in self._open:
            if includes and includes.is_on_path(spelled) and (header := includes.resolve(includer, spelled)):
                names = offers.with_neighbours(self._project, header).intersection(self._words)
                found.add(("file", header) if header in self._paths else ("header", (spelled, names)))
        return found

    def _compiled_with(self, path: str) -> list[str]:
        """A header goes with the source files beside it."""
        if path.endswith(SOURCES):
            return [path]
        folder = posixpath.dirname(path)
        files = self._project.tree.files
        return [each for each in files if each.startswith(folder) and each.endswith(SOURCES) and _is_in(each, folder)]

    def _read_lines(self, path: str, lines: Sequence[int]) -> None:
        source = self._project.source(path)
        spans = [source.span(line) for line in lines]
        tests = lexer.words(" ".join({test for _, end in spans for test in tests_around(source, end)}))
        guards = (lexer.words(" ".join(tests_around(source, start))) for start in source.error_offsets)
        # An environment that sets off an `#error` beside the lines cannot compile them.
        refused = (guard for guard in guards if path.endswith(SOURCES) or not tests.isdisjoint(guard - {"defined"}))
        self._tested[path] = self._decided & tests.union(*refused)
        self.macros |= self._tested[path]
        words = lexer.words(" ".join(source.blanked[start:end] for start, end in spans)) | tests
        self._words.update(filter(str.isidentifier, words - keywords.CPP))

    def _read_declarations(self, source: Source) -> None:
        """A name that a file has only under tests of the builds' macros may be lacking in some build."""
        if self._decided.isdisjoint(source.tested):
            return
        places = {word: list(uses_of(source, word)) for word in self._words & source.words}
        for each in source.directives:
            if each.macro and each.text in self._words:
                places.setdefault(each.text, []).append(each.start)
        for offsets in places.values():
            guards = [self._decided & lexer.words(" ".join(tests_around(source, at))) for at in offsets]
            # In a changed file, the first mention is the declaration.
            self.macros.update(*(guards if all(guards) else guards[:1]))

    def _headers(self) -> Iterator[Source]:
        """The changed files, and the nearest of what they include under any condition."""
        includes, paths = self._project.includes, list(self._paths)
        for path in paths:
            try:
                source = self._project.source(path)
            except Unreadable:
                continue
            yield source
            spelled = [each.text for each in source.directives if each.kind == "include" and each.text[:1] in '"<']
            for each in filter(None, spelled if len(spelled) <= _MANY_INCLUDES else ()):
                self._open.update([(path, each)] * (self._usual.is_on_path(each) and bool(includes.rivals(path, each))))
                header = includes.resolve(path, each)
                if header and header not in paths and len(paths) < _HEADERS_READ:
                    paths.append(header)


def _compiles_any(build: Build, paths: set[str]) -> bool:
    return any(not paths.isdisjoint(program.sources.keys()) for program in build.programs)


def _is_in(path: str, folder: str) -> bool:
    return posixpath.dirname(path) == folder
