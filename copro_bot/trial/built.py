"""One revision as its own build tool really configured it, and the compiler's runs on its files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from copro_bot.builds.command import Setup
from copro_bot.builds.run.command_lines import PATH_FLAGS
from copro_bot.builds.run.measured import Link, Measured, Unit
from copro_bot.runtime.programs import Once
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.database import Flag
from copro_bot.trial.inputs import Inputs
from copro_bot.trial.measured_trial import MeasuredTrial
from copro_bot.trial.mirror import Mirror
from copro_bot.trial.verdicts import NotGiven


class NotBuilt(NotGiven):
    def __init__(self, path: str) -> None:
        super().__init__(f"the real build does not compile {path} with these switches")


class Built:
    """Threads may share it. The setup's flags are added to each compile, which saves configuring for each macro."""

    def __init__(self, catalogue: Catalogue, setup: Setup, measured: Measured, toolbox: Toolbox) -> None:
        self.catalogue, self.setup, self.measured, self._toolbox = catalogue, setup, measured, toolbox
        self._mirror = Mirror(toolbox.programs.lasting_folder(), catalogue, measured)
        self._trials = Once[Unit, MeasuredTrial]()

    def builds(self, path: str) -> bool:
        return path in self.measured.by_source

    def variants(self, path: str) -> list[Unit]:
        """One for each set of macros that the build compiles the file with."""
        units = self.measured.by_source.get(path, [])
        return list({tuple(it for it in each.words if it.startswith("-D")): each for each in units[::-1]}.values())[
            ::-1
        ]

    def trial(self, what: str | Unit) -> MeasuredTrial:
        """Raises `NotBuilt`."""
        if isinstance(what, str) and not self.builds(what):
            raise NotBuilt(what)
        unit = self.measured.by_source[what][0] if isinstance(what, str) else what
        return self._trials.get(unit, lambda: MeasuredTrial(self._toolbox, self._inputs(unit), self._mirror))

    def links(self, path: str, other: str) -> bool:
        """False where some program has the one file without the other."""
        scopes = (each for unit in self.measured.by_source.get(path, [])[:1] for _, each in self.scopes(unit))
        return self.builds(other) and all(any(it.source == other for it in scope) for scope in scopes)

    def scopes(self, unit: Unit) -> Iterator[tuple[Link, set[Unit]]]:
        """Each link that takes the object file, with the files in which its names may be defined.

        A library leaves names to the programs that use it, and a module to the one that loads it.
        """
        for link in (each for each in self.measured.links if unit.output in each.inputs):
            if link.kind == "executable":
                yield link, self._closures[link]
            elif users := [it for it, units in self._closures.items() if unit in units]:
                yield users[0], set().union(*(self._closures[each] for each in users))
            else:
                yield link, set(self.measured.units)

    @cached_property
    def _closures(self) -> dict[Link, set[Unit]]:
        return {link: self.measured.units_in(link) for link in self.measured.links if link.kind == "executable"}

    def _inputs(self, unit: Unit) -> Inputs:
        flags = tuple(_paired([*unit.words[1:], *self.setup.flags]))
        return Inputs(
            unit.source, self.catalogue, {}, flags, compiler=unit.words[0], is_cross=bool(self.setup.platform)
        )


def _paired(words: Sequence[str]) -> Iterator[Flag]:
    rest = iter(words)
    for word in rest:
        yield (word, next(rest, ".")) if word in PATH_FLAGS else (word,)
