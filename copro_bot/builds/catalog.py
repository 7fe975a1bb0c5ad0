"""All the builds of a tree. A build system is read only when it is needed, and again only when its files change."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from copro_bot.builds.files import BuildFiles, digest
from copro_bot.builds.read.systems import System, in_order
from copro_bot.builds.read.undecided import undecided
from copro_bot.builds.read.view import View, Viewed, viewed
from copro_bot.builds.records import DEFAULT, Build
from copro_bot.builds.words import merged
from copro_bot.errors import reason_for
from copro_bot.languages import CODE, SOURCES
from copro_bot.results import Skipped
from copro_bot.sources.links import real_path

_SHARE_OF_SOURCES = 4  # A build that compiles one source file in this many is the project's main one.


class Catalog:
    def __init__(self, files: BuildFiles, systems: tuple[System, ...] | None = None) -> None:
        self._files, self._systems = files, in_order(files.ids) if systems is None else systems
        self._read: dict[System, Viewed[list[Build]]] = {}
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
        return next((each.value for each in self._read.values() if any(it is build for it in each.value)), [build])

    def named(self, name: str) -> Build | None:
        if self.main and name in ("", self.main.name):
            return self.main
        if self.main and (near := next((each for each in self.alongside(self.main) if each.name == name), None)):
            return near
        return next((build for build in self.builds if build.name == name), self.main)

    @property
    def problems(self) -> list[Skipped]:
        return [Skipped(path, 0, reason) for each in self._read.values() for path, reason in each.problems]

    def undecided(self, build: Build | None) -> dict[str, str]:
        """The macros that its build files give in a way that was not followed, each with such a file.

        With no build, those of the systems whose files gave none.
        """
        found: dict[str, str] = {}
        for system, read in self._read.items():
            if any(each.origin == build.origin for each in read.value) if build else read.problems or system.files:
                read_texts = (path for path in View.read_for(read.questions) if not path.endswith((*CODE, ".md")))
                scripts = {*read_texts, *self._files.named(system.scripts)}
                found |= undecided(self._files, scripts, read.unfinished, read.value)
        return found

    def unchanged_gaps(self, changed: Collection[str]) -> list[Skipped]:
        """The problems that did not keep a build from being read, if none of its files is among the `changed`."""
        same = (it for it in self._read.values() if not any(View.depends_on(it.questions, path) for path in changed))
        return [Skipped(path, 0, reason) for each in same if each.value for path, reason in each.problems]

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
                mains = digest(*(self._files.ids.get(path, "") for path in system.files))
                found = viewed(self._files, f"builds.{system.module}:{mains}", partial(_builds_of, system))
                self._read[system] = found._replace(value=list(map(self._by_real_paths, found.value)))
            if system in self._read and self._read[system].value:
                yield self._read[system].value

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


def _builds_of(system: System, view: View) -> list[Build]:
    present = [path for path in system.files if view.exists(path)]
    try:
        return system.read(view)
    except Exception as error:
        view.report(present[0] if present else ".", f"this build file is ignored: {reason_for(error)}")
        return []
