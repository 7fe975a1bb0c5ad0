"""How a person gets a configuration: by the project's own switches, on another machine, or by forcing a macro."""

from __future__ import annotations

from enum import IntEnum
from functools import cache

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.known.ci import KnownBuilds
from copro_bot.logic.cond import Cond
from copro_bot.model import platforms
from copro_bot.model.rule import ARGUMENT, BOARD, BUILD, UNKNOWN, is_build_atom
from copro_bot.model.space import Space
from copro_bot.origins.names import asks_for_port
from copro_bot.results import Options

_COMMON_SYSTEMS = frozenset({"_WIN32", "__APPLE__", "__FreeBSD__", "__NetBSD__", "__OpenBSD__"})


class Effort(IntEnum):
    OWN = 0  # The project's switches, its settings, or one of its boards.
    PLATFORM = 1  # A common operating system.
    BY_HAND = 2  # A macro that the project shows people passing.
    MACHINE = 3  # The build has to find something else than it usually does.
    UNUSUAL = 4  # A rare platform, a port, or a macro that nobody is known to pass.


class Controls:
    """Without a model, every macro but the platform's is a switch."""

    def __init__(
        self,
        space: Space,
        model: FeatureModel | None = None,
        known: KnownBuilds | None = None,
        settings: Options | None = None,
    ) -> None:
        """`settings` are the defaults that the code gives its macros."""
        self.space, self._model, self.known = space, model, known
        self._settings = settings or {}
        self.nearest = cache(space.witness)

    def set_for(self, options: Options) -> Options:
        """The changes that somebody has to make. The others follow from them."""
        return {name: it for name, it in self.space.changes(options).items() if not self._follows(name)}

    def size(self, changes: Options) -> int:
        """How many switches that takes. A board or a platform is where one starts."""
        return sum(not (name.startswith((BOARD, BUILD)) or platforms.is_platform(name)) for name in changes)

    def effort(self, changes: Options) -> Effort:
        gained = {name for name, value in changes.items() if value and platforms.is_platform(name)}
        is_common = bool(gained & _COMMON_SYSTEMS) and all(map(platforms.is_other_system, gained))
        efforts = (self._effort(name, is_common) for name in changes)
        return Effort.UNUSUAL if self.ports(changes) else max(efforts, default=Effort.OWN)

    def ports(self, changes: Options) -> list[str]:
        """The switches among them that build for another machine, by their own name or that of a macro they turn on."""

        def is_port(switch: str) -> bool:
            named = [each for each in self.decided_by(switch) if asks_for_port(each) and not self.space.default(each)]
            return asks_for_port(switch) or any(self.space.value(each, {switch: True}) for each in named)

        own = (name for name, on in changes.items() if on and not name.startswith((BOARD, BUILD)))
        return [name for name in own if not platforms.is_platform(name) and is_port(name)]

    def is_abroad(self, changes: Options) -> bool:
        """It is a port, or rests on a test of the build that was not followed."""
        return bool(self.ports(changes)) or any(name.startswith(UNKNOWN) for name in changes)

    def forced(self, changes: Options) -> list[str]:
        """The macros among them that no switch gives."""
        names = (name for name in changes if not is_build_atom(name) and not platforms.is_platform(name))
        return [name for name in names if self._effort(name, False) or self._is_of_another_build(name)]

    def decided_by(self, switch: str) -> list[str]:
        return self._model.macros.decided_by.get(switch, []) if self._model else []

    def depends_on(self, macro: str, atom: str) -> bool:
        bodies = self._model.macros.bodies.get(macro, {}) if self._model else {}
        return any(atom in cond.names for cond in bodies.values())

    def job_for(self, options: Options, *conditions: Cond) -> str | None:
        return self.known.job_for(conditions, options) if self.known else None

    def _follows(self, name: str) -> bool:
        model = self._model
        if not model or is_build_atom(name) or platforms.is_platform(name):
            return False
        is_edited = isinstance(self._settings.get(name), bool)
        return (bool(model.macros.bodies.get(name)) and not is_edited) or model.programs.is_chosen_by_program(name)

    def _is_of_another_build(self, name: str) -> bool:
        return self._model is not None and name in self._model.passed_by_others

    def _effort(self, name: str, is_on_common_system: bool) -> Effort:
        model = self._model
        if platforms.is_platform(name):
            return Effort.PLATFORM if is_on_common_system else Effort.UNUSUAL
        if name.startswith(ARGUMENT) or (model and model.is_kconfig(name)):
            return Effort.OWN
        if is_build_atom(name) or (platforms.is_probe(name) and name not in self._settings):
            return Effort.MACHINE
        if self._is_of_another_build(name):
            return Effort.UNUSUAL
        if not (model and model.build and model.build.switches) or name in self._settings or model.option(name):
            return Effort.OWN
        is_shown = name == "NDEBUG" or (self.known is not None and name in self.known.passed_by_hand)
        return Effort.BY_HAND if is_shown else Effort.UNUSUAL
