"""The plainest way in which a person can reach one target, if it is worth the effort."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.evidence import Closeness
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, defined, variable
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import UNKNOWN
from copro_bot.ranking.controls import Controls, Effort
from copro_bot.ranking.targets import Target
from copro_bot.results import Options

MOST_SWITCHES = 2
_MOST_RETRIES = 3
_MOST_EFFORT = {
    Closeness.OPEN: Effort.MACHINE,
    Closeness.DIRECT: Effort.BY_HAND,
    Closeness.NEARBY: Effort.OWN,
    Closeness.FAINT: Effort.OWN,
}


class Way(NamedTuple):
    options: Options
    changes: Options  # Those that somebody has to make.
    effort: Effort
    name: str = ""  # The known build that it is.

    @property
    def kind(self) -> tuple[Effort, frozenset[str]]:
        return self.effort, frozenset(name for name, on in self.changes.items() if on and is_platform(name))


class Ways:
    def __init__(self, controls: Controls, broken: Cond, searches: bool) -> None:
        self._controls, self._space, self._broken, self._searches = controls, controls.space, broken, searches

    def to(self, target: Target) -> Way | None:
        """None if no person would build it for this."""
        witnesses = ({**each.witness, **each.switches} for each in target.findings if target.alarm)
        if witness := next((each for each in witnesses if each and self._space.allows(each)), None):
            own = self._way_of(witness)
            other = self._plainest(target.condition) if self._controls.ports(own.changes) else None
            return other if other and other.effort < own.effort else own
        way = self._plainest(target.condition)
        if way and not self.builds(way.options, target) and not self._space.holds(self._broken, {}):
            way = self._plainest(target.condition, ~self._broken) or (way if self._searches else None)
        if way is None or target.alarm:
            return way
        guesses = [name for name in way.changes if name.startswith(UNKNOWN)]
        if guesses and (
            len(guesses) == len(way.changes) or not (self._searches or self._decide_macros(guesses, target))
        ):
            return None  # It hangs on a test that was not followed, so there is nothing to tell a person to do.
        if target.lines:
            return self._from_a_known_build(way, target)
        start = self._controls.set_for(target.suspicions[0].start) if target.suspicions else {}
        further = {name: value for name, value in way.changes.items() if name not in start}
        closeness = target.closeness if target.suspicions else Closeness.OPEN
        most = max(_MOST_EFFORT[closeness], Effort.BY_HAND if self._searches else Effort.OWN)
        is_near = not target.suspicions or self._controls.size(further) <= MOST_SWITCHES
        # Where the changed lines need another platform or a forced macro, a person has that already.
        is_plain = self._controls.effort(further) <= most and way.effort <= max(most, Effort.BY_HAND)
        return way if is_near and is_plain and not self._controls.is_abroad(further) else None

    def _decide_macros(self, guesses: list[str], target: Target) -> bool:
        return any(self._controls.depends_on(name, guess) for name in target.condition.names for guess in guesses)

    def builds(self, options: Options, target: Target) -> bool:
        """False where the report says that the build was broken already, unless it is for a finding."""
        return bool(target.alarm) or self._broken is FALSE or not self._space.holds(self._broken, options)

    def _plainest(self, *conditions: Cond) -> Way | None:
        """The solver counts changes, and to it a forced macro or a port is as good as a switch or a board."""
        best = way = self._nearest(*conditions)
        kept = TRUE
        for _ in range(_MOST_RETRIES):
            if way is None or best is None:
                break
            forced = self._controls.forced(way.changes)
            atoms = {atom for cond in conditions for atom in cond.atoms if atom.name in forced}
            tests = [*map(variable, sorted(atoms)), *map(defined, self._controls.ports(way.changes))]
            kept &= all_of(test if self._space.holds(test, {}) else ~test for test in tests)
            way = self._nearest(*conditions, kept) if tests else None
            best = way if way and way.effort < best.effort else best
        return best

    def _nearest(self, *conditions: Cond) -> Way | None:
        with suppress(Unreadable):
            if (options := self._controls.nearest(*conditions)) is not None:
                return self._way_of(options)
        return None

    def _way_of(self, options: Options, name: str = "") -> Way:
        changes = self._controls.set_for(options)
        return Way(options, changes, self._controls.effort(changes), name)

    def _from_a_known_build(self, way: Way, target: Target) -> Way:
        """A mix that people do build is likelier to configure than one that we put together."""
        if self._controls.size(way.changes) <= MOST_SWITCHES and way.effort <= Effort.PLATFORM:
            return way
        bases = self._controls.known.bases_for(target.condition) if self._controls.known else ()
        fitting = (self._way_of(options, name) for name, options in bases if self._space.allows(options))
        return next((each._replace(effort=Effort.OWN) for each in fitting if each.changes), way)
