"""All the builds of a tree. A build system is read only when it is needed, and again only when its files change."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from copro_bot.builds import stored
from copro_bot.builds.files import BuildFiles, digest
from copro_bot.builds.read.systems import System, in_order
from copro_bot.builds.read.undecided import undecided
from copro_bot.builds.read.view import Questions, View
from copro_bot.builds.records import DEFAULT, Build
from copro_bot.builds.words import merged
from copro_bot.errors import reason_for
from copro_bot.languages import CODE, SOURCES
from copro_bot.results import Skipped
from copro_bot.sources.links import real_path

_READINGS_KEPT = 3  # For each system: the two sides of a change, and one more for `history`.
_SHARE_OF_SOURCES = 4  # A build that compiles one source file in this many is the project's main one.


class _Read(NamedTuple):
    builds: list[Build]
    questions: Questions
    problems: list[Skipped]
    unfinished: list[str]


_recent: dict[System, list[_Read]] = {}


class Catalog:
    def __init__(self, files: BuildFiles, systems: tuple[System, ...] | None = None) -> None:
        self._files, self._systems = files, in_order(files.ids) if systems is None else systems
        self._read: dict[System, _Read] = {}
        self._main: list[Build | None] = []

    @property
    def main(self) -> Build | None:
        """The build that a review starts from: that of the first system which compiles much of the tree."""
        if not self._main:
            total = sum(path.endswith(SOURCES) for path in self._files.ids)
            sizes: list[tuple[int, Build]] = []
            for builds in self._by_system():
                sizes.append((len({path for each in builds[0].programs for path in each.sources}), builds[0]))
                if sizes[-1][0] * _SHARE_OF_SOURCES >= total:
                    break
            self._main.append(max(sizes, key=lambda each: each[0])[1] if sizes else None)
        return self._main[0]

    @property
    def builds(self) -> list[Build]:
        """The main one first. Where another system also has a default build, that goes by the system's name."""
        main = self.main
        found = {main.name: main} if main else {}
        for build in (build for builds in self._by_system() for build in builds if build is not main):
            name = build.system.lower() if build.name == DEFAULT else build.name
            name = f"{name} ({build.system})" if name in found else name
            found.setdefault(name, build if name == build.name else replace(build, name=name))
        return list(found.values())

    def alongside(self, build: Build) -> list[Build]:
        """The builds of its own system. No other system has to be read for this."""
        return next((each.builds for each in self._read.values() if any(it is build for it in each.builds)), [build])

    def named(self, name: str) -> Build | None:
        if self.main and name in ("", self.main.name):
            return self.main
        if self.main and (near := next((each for each in self.alongside(self.main) if each.name == name), None)):
            return near
        return next((build for build in self.builds if build.name == name), self.main)

    @property
    def problems(self) -> list[Skipped]:
        return [problem for each in self._read.values() for problem in each.problems]

    def undecided(self, build: Build | None) -> dict[str, str]:
        """The macros that its build files give in a way that was not followed, each with such a file.

        With no build, those of the systems whose files gave none.
        """
        found: dict[str, str] = {}
        for system, read in self._read.items():
            if any(each.origin == build.origin for each in read.builds) if build else read.problems or system.files:
                read_texts = (path for path in View.read_for(read.questions) if not path.endswith((*CODE, ".md")))
                scripts = {*read_texts, *self._files.named(system.scripts)}
                found |= undecided(self._files, scripts, read.unfinished, read.builds)
        return found

    def unchanged_gaps(self, changed: Collection[str]) -> list[Skipped]:
        """The problems that did not keep a build from being read, if none of its files is among the `changed`."""
        same = (it for it in self._read.values() if not any(View.depends_on(it.questions, path) for path in changed))
        return [problem for each in same if each.builds for problem in each.problems]

    def holds_for(self, files: BuildFiles) -> bool:
        """Whether all that was read so far would come out the same for these files."""
        view = View(files)
        same_systems = all(self._is_used(each, files) == self._is_used(each, self._files) for each in self._systems)
        return same_systems and all(view.agrees(each.questions) for each in self._read.values())

    def reads(self, path: str) -> bool:
        return any(View.depends_on(each.questions, path) for each in self._read.values())

    def _by_system(self) -> Iterator[list[Build]]:
        for system in self._systems:
            if system not in self._read and self._is_used(system, self._files):
                found = self._remembered(system)
                self._read[system] = found._replace(builds=list(map(self._by_real_paths, found.builds)))
            if system in self._read and self._read[system].builds:
                yield self._read[system].builds

    def _by_real_paths(self, build: Build) -> Build:
        """A build that lists a link compiles the file that it leads to, and that is the one under review."""
        links = self._files.links
        listed = (path for program in build.programs for path in program.sources) if links else ()
        if all(real_path(links, path) == path for path in listed):
            return build
        sources = (
            merged((real_path(links, path) or path, at) for path, at in each.sources.items()) for each in build.programs
        )
        return replace(
            build, programs=[replace(each, sources=own) for each, own in zip(build.programs, sources, strict=True)]
        )

    @staticmethod
    def _is_used(system: System, files: BuildFiles) -> bool:
        return not system.files or any(path in files.ids for path in system.files)

    def _remembered(self, system: System) -> _Read:
        files, view = self._files, View(self._files)
        recent = _recent.setdefault(system, [])
        if found := next((each for each in recent if view.agrees(each.questions)), None):
            return found
        key = f"builds.{system.module}:{digest(*(files.ids.get(path, '') for path in system.files))}"
        entries = (files.cache.get(key) if files.cache else None) or []
        if entry := next((each for each in entries if view.agrees(each[1])), None):
            skipped = [Skipped(path, 0, reason) for path, reason in entry[2]]
            found = _Read(stored.from_json(entry[0]), entry[1], skipped, entry[3])
        else:
            reported = len(files.problems)
            found = self._afresh(system)
            if len(files.problems) > reported:  # A partial clone may have the file next time.
                return found
            if files.cache:
                problems = [(each.path, each.reason) for each in found.problems]
                entry = [stored.to_json(found.builds), found.questions, problems, found.unfinished]
                files.cache.put(key, [entry, *entries[:1]])
        recent[:] = [found, *recent[: _READINGS_KEPT - 1]]
        return found

    def _afresh(self, system: System) -> _Read:
        view = View(self._files)
        present = [path for path in system.files if view.exists(path)]
        try:
            builds = system.read(view)
        except Exception as error:
            builds = []
            view.report(present[0] if present else ".", f"this build file is ignored: {reason_for(error)}")
        problems = [Skipped(path, 0, reason) for path, reason in view.problems]
        return _Read(builds, view.questions, problems, list(view.unfinished))
