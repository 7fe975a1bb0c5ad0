"""One reading of a project's makefiles, which takes up each switch as soon as a makefile shows it."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping

from copro_bot.builds.read.make.makefile import Makefile
from copro_bot.builds.read.make.switches import Choice, Finder
from copro_bot.builds.read.make.text import plain
from copro_bot.builds.read.make.usage import Usage
from copro_bot.builds.read.make.variables import Outside, Variable
from copro_bot.builds.read.make.walk import Walk
from copro_bot.builds.read.view import View
from copro_bot.logic.cond import TRUE

_MOST_ROUNDS = 3


class Reading:
    def __init__(self, view: View, path: str, fixed: Mapping[str, str], usage: Usage, finder: Finder | None) -> None:
        """Without a `finder` it is a survey: it has no switches, and starts no other make. Raises `Unreadable`."""
        self.fixed = fixed
        self.choices: dict[str, Choice] = {}
        self._view, self._usage, self._finder = view, usage, finder
        self._arguments = self._always = {name: Variable.of(plain(it), given=TRUE) for name, it in fixed.items()}
        self._read_with: dict[Makefile, dict[str, Choice]] = {}
        self._find_switches()
        self._start = posixpath.split(path)
        self.walk = Walk(self._new_makefile, self._must_read_again, is_survey=finder is None)
        self.walk.default(*self._start)

    def bring_up_to_date(self) -> None:
        """Starts again if a makefile used a variable which only a later one showed to be a switch, or none."""
        for _ in range(_MOST_ROUNDS):
            self._find_switches()
            if not any(map(self._is_stale, self._read_with)):
                return
            self._read_with.clear()
            self.walk = Walk(self._new_makefile, self._must_read_again)
            self.walk.default(*self._start)

    def other_goals(self) -> None:
        """What only the tests' makefiles ask is no switch of the build."""
        self._finder = None
        self.walk.other_goals()

    def _find_switches(self) -> None:
        found = self._finder.choices(self.fixed) if self._finder else self.choices
        if found != self.choices:
            self.choices = found
            self._arguments = {name: choice.variable(name) for name, choice in found.items()} | self._always

    def _new_makefile(self, folder: str, inherited: Outside) -> Makefile:
        arguments = self._arguments
        makefile = Makefile(self._view, folder, lambda name: inherited(name) or arguments.get(name), self._usage)
        self._read_with[makefile] = self.choices
        return makefile

    def _must_read_again(self, makefile: Makefile) -> bool:
        self._find_switches()
        if is_stale := self._is_stale(makefile):
            del self._read_with[makefile]
        return is_stale

    def _is_stale(self, makefile: Makefile) -> bool:
        old, new = self._read_with[makefile], self.choices
        return old is not new and any(old.get(name) != new.get(name) for name in makefile.used)
