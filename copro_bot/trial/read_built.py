"""One revision in one configuration as its build files were read. It stands where the real build would."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from copro_bot.builds.records import Program
from copro_bot.builds.run.measured import Link, Measured, Unit
from copro_bot.builds.words import ANY
from copro_bot.languages import SOURCES
from copro_bot.recipe.description import Choice, completed
from copro_bot.results import Options
from copro_bot.trial.built import Built
from copro_bot.trial.export import Export
from copro_bot.trial.inputs import Revision
from copro_bot.trial.read_trial import ReadTrial

_LIBRARY_NAME = re.compile(r"\w[\w.+-]*")


class ReadBuilt(Built):
    """Only one thread may ask it what is new to it, since it asks the model. Any thread may use its trials."""

    def __init__(self, revision: Revision, choice: Choice, later: ReadBuilt | None = None) -> None:
        """A base takes the warnings of the `later` revision, or turning one on would make all that it says new."""
        super().__init__(revision.catalogue, Measured(), revision.toolbox)
        self._revision, self._choice, self._later = revision, choice, later
        self._model = revision.recipes.within(choice.base).model

    def builds(self, path: str) -> bool:
        """False only where the build files say that the configuration leaves the file out."""
        return self._model.space().holds(self._model.file_condition(path), self._options)

    def variants(self, path: str) -> list[Unit]:
        return [Unit(path, path, ())]

    def links(self, path: str, other: str) -> bool:
        programs = self._model.programs
        linked = map(programs.linked_with, programs.compiling(path) if programs.compiling(other) else ())
        is_apart = any(all(other not in each.sources for each in group) for group in linked)
        return other == path or (not is_apart and self.builds(other))

    def scopes(self, unit: Unit) -> Iterator[tuple[Link, set[Unit]]]:
        linked = self._executable(unit.source)
        libraries = sorted(self._libraries(linked, self._options))
        if linked and all(map(_LIBRARY_NAME.fullmatch, libraries)):
            sources = tuple(path for each in linked for path in each.sources if self.builds(path))
            link = Link(linked[0].name, "executable", sources, tuple(f"-l{name}" for name in libraries))
            yield link, {each for path in sources if path in self.catalogue for each in self.variants(path)}

    def may_not_link(self, unit: Unit, is_new: bool) -> bool:
        """The rules link the project's own files. They know no library, nor a source file that a new one includes."""
        linked = self._executable(unit.source)
        dropped = self._libraries(linked, {}) - self._libraries(linked, self._options)
        included = (path for path in self.trial(unit).files if path.endswith(SOURCES) and path != unit.source)
        return any(ANY not in name for name in dropped) or (is_new and bool(linked) and any(included))

    def knows_all_of(self, link: Link) -> bool:
        return True

    @cached_property
    def forced(self) -> list[str]:
        return [name for name, on in self._model.by_hand(self._choice.changes or {}).items() if on is True]

    def _trial(self, unit: Unit) -> ReadTrial:
        inputs = self._revision.inputs(unit.source, self._choice)
        if self._later:
            inputs = replace(inputs, warnings=self._later._revision.inputs(unit.source, self._choice).warnings)
        export = Export(Path(tempfile.mkdtemp(dir=self._folder)), inputs, self._revision.settings)
        return ReadTrial(self._toolbox, inputs, export)

    @cached_property
    def _options(self) -> Options:
        return completed(self._model, self._choice.options, self._choice.switches)

    def _executable(self, path: str) -> list[Program]:
        """The file's executable and the project's libraries in it. Empty unless the build files tell all of those."""
        programs = self._model.programs
        program = next((each for each in programs.compiling(path) if each.kind == "executable"), None)
        linked = programs.linked_with(program) if program else []
        return linked if all(each.whole for each in linked) else []

    def _libraries(self, linked: list[Program], options: Options) -> set[str]:
        holds = self._model.space().holds
        return {name for each in linked for name, at in each.libraries.items() if holds(at, options)}
