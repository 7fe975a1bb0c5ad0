"""Gets the real build to give a candidate's macros. The reading proposes the switches, and flipping them decides."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from copro_bot.builds.command import Setup
from copro_bot.builds.run import switches
from copro_bot.builds.run.drivers import DRIVERS
from copro_bot.builds.run.measured import Measured
from copro_bot.builds.run.store import RealBuilds
from copro_bot.errors import Unreadable
from copro_bot.languages import may_be_build_file
from copro_bot.results import NOT_MEASURED
from copro_bot.runtime.programs import Unknown
from copro_bot.trial.candidates import Candidate
from copro_bot.trial.catalogue import Catalogue

_BOOTSTRAPS = ("autogen.sh", "bootstrap", "bootstrap.sh", "buildconf")
_TOO_OLD_FOR_CMAKE = "Compatibility with CMake < 3.5 has been removed"
_MOST_FLIPS = 3  # For one macro.
_MOST_MACROS = 3
_MOST_DROPPED = 3
_MISSING = re.compile(
    r"(?i)not found|not find|n't find|missing|could not be found|not installed|can't exec|install |no such file"
    r"|undefined macro|possibly undefined|no package|unable to (find|locate)|No rule to make target '/"
)


def is_missing_something(failure: str) -> bool:
    """Whether a configure step stopped for want of a tool or a library."""
    return bool(_MISSING.search(failure)) and not re.search(r"Cannot find source file|no known rule", failure)


class Settler:
    """Threads may share it."""

    def __init__(self, real: RealBuilds, head: Catalogue, usual: Sequence[Setup], is_hurried: bool) -> None:
        """`usual` is the default of each build system. In a hurry, only urgent candidates are configured."""
        self._real, self._head, self.usual, self.is_hurried = real, head, usual, is_hurried

    def working(self) -> Setup:
        """The first default that configures here, or else the first. Raises `Unknown`."""
        first = self.usual[0]
        scripts = (name for name in _BOOTSTRAPS if name in self._head.tree.files)
        commands = [first.command.configure.replace("autoreconf -i", f"NOCONFIGURE=1 ./{name}") for name in scripts]
        if _TOO_OLD_FOR_CMAKE in self.measure(first).failure:
            commands.append(f"{first.command.configure} -DCMAKE_POLICY_VERSION_MINIMUM=3.5")
        if first.system == "Kconfig" and first.command.configure == "make" and not first.before:
            commands.append("make defconfig && make")
        again = [replace(first, command=first.command._replace(configure=each)) for each in commands]
        for setup in dict.fromkeys([first, *again, *self.usual[1:]]):
            if self.measure(setup).units:
                self.usual = [setup, *(each for each in self.usual if each.system != setup.system)]
                return setup
        return first

    def measure(self, setup: Setup, is_urgent: bool = True) -> Measured:
        setup, tree = replace(setup, flags=()), self._head.tree
        if self.is_hurried and not self._real.stored(tree, setup):
            if not is_urgent:
                raise Unknown(NOT_MEASURED)
            if self._real.outlasts_the_budget(tree, setup):
                raise Unknown("configuring takes longer than the hook may wait; run `copro-bot check --prove` by hand")
        measured = self._real.measure(tree, setup)
        usual = next((each for each in self.usual if each.system == setup.system), None)
        if usual and measured.units and (added := set(setup.arguments) - set(usual.arguments)):
            is_one_flip = len(added) == 1 and replace(setup, arguments=usual.arguments, seeded_by=None) == usual
            if is_one_flip and (default := self._real.stored(tree, usual)) and default.units:
                self._real.note_effect(setup.system, added.pop(), measured.differences(default))
        return measured

    def seeded(self, candidate: Candidate) -> Candidate | None:
        """A copy that configures several times as fast. Whatever shows in it has to be tried again without."""
        setup, usual = candidate.setup, self.usual[0]
        is_apt = setup.command == usual.command and setup.arguments != usual.arguments and not setup.platform
        if not is_apt or candidate.findings or self._real.stored(self._head.tree, setup):
            return None
        default = self._real.stored(self._head.tree, usual)
        if not (default and default.answers):
            return None
        return replace(candidate, setup=replace(setup, seeded_by=usual), attempts=[], seen={})

    def settle(self, candidate: Candidate) -> Measured:
        """Alters the candidate's setup to the one that comes nearest. Raises `Unknown`."""
        measured = self.measure(candidate.setup, candidate.is_urgent)
        if not measured.units and candidate.setup.platform:
            measured = self._coaxed(candidate, measured)
        if not measured.units and candidate.setup.platform:
            measured = self._by_another_system(candidate) or measured
        if not measured.units:
            return measured
        # With many more, it is another machine that is wanted.
        for name in list(wrong) if len(wrong := self._lacking(candidate, measured)) <= _MOST_MACROS else ():
            lacking = self._lacking(candidate, measured)
            most = 1 if name in candidate.probed else None
            for setup in islice(self._towards(name, candidate, measured), most) if name in lacking else ():
                with suppress(Unknown):
                    other = self.measure(setup, candidate.is_urgent)
                    if other.units and self._lacking(candidate, other).keys() <= lacking.keys() - {name}:
                        candidate.setup, measured = setup, other
                        break
        lacking = self._lacking(candidate, measured)
        flags = {flag[2:].partition("=")[0]: flag for flag in candidate.setup.flags}
        flags = {name: flag for name, flag in flags.items() if name not in measured.macros}
        candidate.setup = replace(
            candidate.setup, flags=tuple(self._as_documented(it, measured) for it in flags.values())
        )
        candidate.lacking = {name: value for name, value in lacking.items() if name not in flags}
        return measured

    def texts(self, measured: Measured, system: str) -> list[str]:
        """Of the build files that it read. A script that Autoconf wrote says all too much."""
        found = []
        for path in measured.read:
            with suppress(Unreadable):
                if _is_file_of(system, path) or (system == "configure" and "." not in posixpath.basename(path)):
                    text = self._head.text(path)
                    found += [text] * ("Generated by GNU Autoconf" not in text[:1000])
        return found

    def _as_documented(self, flag: str, measured: Measured) -> str:
        """With the value that a build file or the README shows for it, if any."""
        paths = [path for path in self._head.tree.files if path.startswith(("README", "INSTALL")) and "/" not in path]
        for path in (*(each for each in measured.read if may_be_build_file(each)), *paths) if "=" not in flag else ():
            with suppress(Unreadable):
                if shown := re.search(rf"{re.escape(flag)}=\w+(?![\w$(<])", self._head.text(path)):
                    return flag if shown[0].endswith(("=0", "=1", "=ON", "=OFF")) else shown[0]
        return flag

    def _lacking(self, candidate: Candidate, measured: Measured) -> dict[str, bool | int]:
        return {name: value for name, value in candidate.wanted.items() if not measured.gives(name, value)}

    def _towards(self, name: str, candidate: Candidate, measured: Measured) -> Iterator[Setup]:
        """With a switch of its own system, and else with one of another system whose files have the macro."""
        setup, on = candidate.setup, bool(candidate.wanted[name])
        yield from self._flipped(setup, measured, name, on)
        for other in (each for each in self.usual if DRIVERS[each.system] is not DRIVERS[setup.system]):
            entries = (path for path in DRIVERS[other.system].entries if path in self._head.tree.files)
            with suppress(Unknown, Unreadable):
                if any(re.search(rf"(-D|\b){re.escape(name)}\b", self._head.text(path)) for path in entries):
                    start = replace(other, platform=setup.platform, flags=setup.flags)
                    yield start
                    yield from self._flipped(start, self.measure(start, candidate.is_urgent), name, on)

    def _flipped(self, setup: Setup, measured: Measured, name: str, on: bool) -> Iterator[Setup]:
        offered = [each for each in measured.switches if each not in setup.arguments]
        texts, effects = self.texts(measured, setup.system), self._real.effects(setup.system)
        return map(setup.with_arguments, switches.for_macro(name, on, offered, texts, effects)[:_MOST_FLIPS])

    def _by_another_system(self, candidate: Candidate) -> Measured | None:
        """A project may build for a platform with only one of its systems."""
        for other in (each for each in self.usual if DRIVERS[each.system] is not DRIVERS[candidate.setup.system]):
            setup = replace(other, platform=candidate.setup.platform, flags=candidate.setup.flags)
            if (measured := self.measure(setup, candidate.is_urgent)).units:
                candidate.setup = setup
                return measured
        return None

    def turn_off_what_stops(self, candidate: Candidate) -> bool:
        """A makefile tests nothing, so what a platform lacks shows only when no file compiles."""
        stopped = [each.first_error for each in candidate.attempts if each.problem and each.first_error]
        if not stopped or len(stopped) < len(candidate.attempts):
            return False
        with suppress(Unknown):
            if setup := self._without(stopped[0], candidate.setup):
                self.measure(setup, candidate.is_urgent)
                candidate.setup, candidate.attempts = setup, []
                return True
        return False

    def _coaxed(self, candidate: Candidate, measured: Measured) -> Measured:
        """For another platform, turns off what it lacks."""
        setup = candidate.setup
        while (
            not measured.units
            and len(setup.dropped) < _MOST_DROPPED
            and (less := self._without(measured.failure, setup))
        ):
            measured = self.measure(setup := less, candidate.is_urgent)
        if measured.units:
            candidate.setup = setup
        return measured

    def _without(self, complaint: str, setup: Setup) -> Setup | None:
        offered = self.measure(replace(setup.on(""), arguments=setup.own_arguments)).switches
        leads = (each for each in switches.turning_off(complaint, offered) if each not in setup.arguments)
        return next((replace(setup.with_arguments(each), dropped=(*setup.dropped, each)) for each in leads), None)


def _is_file_of(system: str, path: str) -> bool:
    return re.fullmatch(DRIVERS[system].own_files, posixpath.basename(path)) is not None


def systems_of(paths: Sequence[str], usual: Sequence[Setup]) -> list[Setup]:
    """Those that have one of the paths as a build file."""
    return [each for each in usual if any(_is_file_of(each.system, path) for path in paths)]
