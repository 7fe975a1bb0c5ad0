"""One revision in one configuration, and the compiler's runs on its files."""

from __future__ import annotations

import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

from copro_bot.builds.command import Setup
from copro_bot.builds.run.command_lines import PATH_FLAGS
from copro_bot.builds.run.measured import Link, Measured, Unit
from copro_bot.runtime.programs import Once, Unknown
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.database import Flag
from copro_bot.trial.inputs import Inputs
from copro_bot.trial.measured_trial import MeasuredTrial
from copro_bot.trial.mirror import Mirror
from copro_bot.trial.trial import Trial


class NotGiven(Unknown):
    """The compile was not of the configuration in question."""


class NotBuilt(NotGiven):
    def __init__(self, path: str) -> None:
        super().__init__(f"the real build does not compile {path} with these switches")


class Built(ABC):
    """`--confirm` and `--prove` differ only in which kind of this they ask."""

    setup: Setup | None = None  # What was really configured. None where the flags were only read.

    def __init__(self, catalogue: Catalogue, measured: Measured, toolbox: Toolbox) -> None:
        self.catalogue, self.measured, self._toolbox = catalogue, measured, toolbox
        self._folder = toolbox.programs.lasting_folder()
        self._trials = Once[Unit, Trial]()

    @property
    def platform(self) -> str:
        return self.setup.platform if self.setup else ""

    def trial(self, what: str | Unit) -> Trial:
        """Raises `NotBuilt`."""
        if isinstance(what, str) and not self.variants(what):
            raise NotBuilt(what)
        unit = self.variants(what)[0] if isinstance(what, str) else what
        return self._trials.get(unit, lambda: self._trial(unit))

    def clear_up(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    @cached_property
    @abstractmethod
    def forced(self) -> list[str]:
        """The macros that we define as 1, past the build's switches."""

    @abstractmethod
    def builds(self, path: str) -> bool: ...

    @abstractmethod
    def variants(self, path: str) -> list[Unit]:
        """One for each set of macros that the build compiles the file with."""

    @abstractmethod
    def links(self, path: str, other: str) -> bool:
        """False where some program has the one file without the other."""

    @abstractmethod
    def scopes(self, unit: Unit) -> Iterator[tuple[Link, set[Unit]]]:
        """Each link that takes the object file, with the files in which its names may be defined."""

    @abstractmethod
    def may_not_link(self, unit: Unit, is_new: bool) -> bool:
        """Whether its symbols are worth a look."""

    @abstractmethod
    def knows_all_of(self, link: Link) -> bool: ...

    @abstractmethod
    def _trial(self, unit: Unit) -> Trial: ...


class ReallyBuilt(Built):
    """Threads may share it. The setup's flags are added to each compile, which saves configuring for each macro."""

    setup: Setup

    def __init__(self, catalogue: Catalogue, setup: Setup, measured: Measured, toolbox: Toolbox) -> None:
        super().__init__(catalogue, measured, toolbox)
        self.setup, self._mirror = setup, Mirror(self._folder, catalogue, measured)

    @cached_property
    def forced(self) -> list[str]:
        return [flag[2:] for flag in self.setup.flags if "=" not in flag]

    def builds(self, path: str) -> bool:
        return path in self.measured.by_source

    def variants(self, path: str) -> list[Unit]:
        first: dict[tuple[str, ...], Unit] = {}
        for unit in self.measured.by_source.get(path, []):
            first.setdefault(tuple(word for word in unit.words if word.startswith("-D")), unit)
        return list(first.values())

    def links(self, path: str, other: str) -> bool:
        scopes = (each for unit in self.variants(path)[:1] for _, each in self.scopes(unit))
        return self.builds(other) and all(any(it.source == other for it in scope) for scope in scopes)

    def scopes(self, unit: Unit) -> Iterator[tuple[Link, set[Unit]]]:
        """A library leaves names to the programs that use it, and a module to the one that loads it."""
        for link in (each for each in self.measured.links if unit.output in each.inputs):
            if link.kind == "executable":
                yield link, self._closures[link]
            elif users := [it for it, units in self._closures.items() if unit in units]:
                yield users[0], set().union(*(self._closures[each] for each in users))
            else:
                yield link, set(self.measured.units)

    def may_not_link(self, unit: Unit, is_new: bool) -> bool:
        return bool(self.measured.links)

    def knows_all_of(self, link: Link) -> bool:
        return self.measured.knows_all_of(link)

    @cached_property
    def _closures(self) -> dict[Link, set[Unit]]:
        return {link: self.measured.units_in(link) for link in self.measured.links if link.kind == "executable"}

    def _trial(self, unit: Unit) -> Trial:
        flags = tuple(_paired([*unit.words[1:], *self.setup.flags]))
        inputs = Inputs(unit.source, self.catalogue, {}, flags, compiler=unit.words[0], is_cross=bool(self.platform))
        return MeasuredTrial(self._toolbox, inputs, self._mirror)


def _paired(words: Sequence[str]) -> Iterator[Flag]:
    rest = iter(words)
    for word in rest:
        yield (word, next(rest, ".")) if word in PATH_FLAGS else (word,)
