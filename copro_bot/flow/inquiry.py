"""Following one candidate through its cases, and finding the configurations in which it goes wrong.

The riskiest cases are tried first, and for most candidates that is the end. A fault that shows is then widened: each
choice of its configuration is flipped in turn, and those that make no difference are dropped from its condition.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from copro_bot.flow.callees import Program, View
from copro_bot.flow.candidates import Candidate
from copro_bot.flow.cases import PartialConfiguration, Preferences
from copro_bot.flow.function import Function
from copro_bot.flow.paths import Paths
from copro_bot.flow.pointers import PointerTracker, holding
from copro_bot.flow.tracking import IDLE, Event, Track, Tracker
from copro_bot.flow.values import Known
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, any_of

_MOST_PROBES = 12
_MOST_FLIPS = 12
_LONG_FUNCTION = 3000  # Tokens.
_MOST_WIDENINGS = 6  # For one candidate and rule.


class Verdict(NamedTuple):
    event: Event
    condition: Cond
    is_shown: bool  # Or else it is only suspected.
    is_certain: bool = False  # It happens on every path that comes there.


class _Trial(NamedTuple):
    configuration: PartialConfiguration
    paths: Paths | None  # None if the function could not be followed.

    def events(self, rule: str) -> list[Event]:
        return sorted({each for each in self.paths.events.values() if each.rule == rule}) if self.paths else []

    def faults(self, rule: str) -> list[Event]:
        return [each for each in self.events(rule) if each.is_fault]

    def is_sound(self, rule: str) -> bool:
        return self.paths is not None and not self.faults(rule)


class FaultSearch:
    def __init__(
        self,
        program: Program,
        function: Function,
        candidate: Candidate,
        outer: Cond,
        possible: Callable[[Cond], bool],
        budget: int,
    ) -> None:
        self._program, self._function, self._candidate, self._possible = program, function, candidate, possible
        self._where = outer & candidate.where
        self._trials: list[_Trial] = []
        self.budget = budget  # Tokens that may still be followed.

    def verdicts(self) -> Iterator[Verdict]:
        self._explore()
        for rule in sorted({each.rule for _, paths in self._trials if paths for each in paths.events.values()}):
            shown = list(self._shown(rule))
            yield from shown or self._suspected(rule)

    def _probes(self) -> Iterator[list[tuple[Cond, bool]]]:
        """Every hazard is compiled in some probe, with as few safeguards as can be, and with and without the jumps."""
        candidate = self._candidate
        hazards = [(each, True) for each in candidate.hazards]
        unguarded = [(each, False) for each in candidate.safeguards]
        for first in hazards or [(TRUE, True)]:
            if not any(each.configuration.decided.get(first[0]) for each in self._trials):
                for jumps in (False, True):
                    yield [first, *unguarded, *hazards, *((each, jumps) for each in candidate.steering)]
        # A hazard that is always compiled is not among those, and may lose its safeguard along with one that is.
        if hazards and unguarded:
            yield [*unguarded, *hazards]
        # What guards against one fault, as `free` does, may bring on another.
        guarded = [(each, True) for each in candidate.safeguards if candidate.origin == "owned"]
        yield [*hazards, *guarded, *((each, True) for each in candidate.steering)]

    def _explore(self) -> None:
        seen: set[Cond] = set()
        asked: set[tuple[Cond, bool]] = set()
        for probe in self._probes():
            pending = [probe]
            for preferences in pending:
                configuration = PartialConfiguration(self._where, preferences)
                if configuration.region in seen or len(seen) >= _MOST_PROBES:
                    continue
                seen.add(configuration.region)
                paths = self._follow(configuration, thorough=False)
                others = [(cond, not configuration.decided[cond]) for cond in configuration.from_callees]
                pending += [[other, *preferences] for other in others if other not in asked]
                asked.update(others, ((cond, not value) for cond, value in others))
                is_faulty = paths is not None and bool(paths.faults())
                self._trials.append(self._try(self._where, preferences) if is_faulty else _Trial(configuration, paths))

    def _try(self, region: Cond, preferences: Preferences) -> _Trial:
        """With all care. Validity is dear, so it is asked only of a configuration that has a fault."""
        configuration = PartialConfiguration(region, preferences)
        paths = self._follow(configuration, thorough=True)
        if not (paths and paths.faults()) or self._possible(configuration.region):
            return _Trial(configuration, paths)
        configuration = PartialConfiguration(region, preferences, self._possible)
        return _Trial(configuration, self._follow(configuration, thorough=True) if self._possible(region) else None)

    def _follow(self, configuration: PartialConfiguration, thorough: bool) -> Paths | None:
        candidate, function = self._candidate, self._function
        size = len(function.tokens)
        self.budget -= size + size * size // _LONG_FUNCTION  # A longer one also has more to track at each step.
        code = function.code(configuration, candidate.index) if self.budget > 0 else None
        if code is None:
            return None
        view = View(self._program, function, configuration)
        is_local = candidate.starts_null is FALSE
        variable = code.locals.get(candidate.index) if is_local else code.make("name", candidate.entity.name)
        if variable is None:
            return None
        start: tuple[Track, Known] = (IDLE, {})
        if not is_local and configuration.holds(candidate.starts_null):
            start = holding("null", variable)
        elif candidate.origin == "owned" and candidate.entity.kind == "parameter":
            start = (Track("lent", frozenset({variable})), {})
        tracker = Tracker(code, view, variable)
        if candidate.origin != "unset":
            tracker = PointerTracker(code, view, variable, candidate.origin, candidate.trusting)
        paths = Paths(tracker, *start, "thorough" if thorough else "hasty")
        if not paths.finished:
            self.budget = 0
        return paths if paths.finished else None

    @cached_property
    def _safest(self) -> list[_Trial]:
        candidate = self._candidate
        preferences = [(each, True) for each in candidate.safeguards], [(each, False) for each in candidate.hazards]
        orders = {(*preferences[0], *preferences[1]): None, (*preferences[1], *preferences[0]): None}
        choices = (PartialConfiguration(self._where, each) for each in orders)
        return [_Trial(each, self._follow(each, thorough=False)) for each in choices]

    def _credible(self, trial: _Trial, rule: str, certain: bool) -> list[Event]:
        paths, wary = trial.paths, self._candidate.entity.kind == "global"
        if paths is None or (certain and rule == "leak"):
            return []
        faults = (each for each in trial.faults(rule) if not certain or paths.is_certain(each))
        return [each for each in faults if paths.is_credible(each, wary)]

    def _shown(self, rule: str) -> Iterator[Verdict]:
        """A fault that every case has, on some paths only, is our own imprecision."""
        done, count = FALSE, 0
        for trial in self._trials:
            while count < _MOST_WIDENINGS and trial.faults(rule):
                if self._where.implies(done):
                    return
                if trial.configuration.region & done is not FALSE:
                    trial = self._try(self._where - done, trial.configuration.decided.items())
                certain = self._credible(trial, rule, certain=True)
                events = certain or self._credible(trial, rule, certain=False)
                is_outside = rule == "leak" and bool(events) and self._is_outside(events[0])
                if not (certain or is_outside or (events and self._can_be_mended(trial, rule))):
                    break
                cond, is_mended = self._widened(trial, rule, bool(certain))
                done, count = done | cond, count + 1
                callee = events[0].callee
                if self.budget <= 0:
                    return  # The condition is unfinished, and would differ from one revision to the next.
                if is_mended or is_outside or (certain and (not callee or self._program.names.is_function(callee))):
                    yield Verdict(events[0], cond, True, bool(certain))

    def _can_be_mended(self, faulty: _Trial, rule: str) -> bool:
        """By a condition on its own operations, jumps or callees. Where only another helps, that is our imprecision."""
        candidate, choice = self._candidate, faulty.configuration
        for cond in [*candidate.safeguards, *candidate.hazards, *choice.from_callees, *candidate.steering][
            :_MOST_FLIPS
        ]:
            region = self._where - cond if choice.holds(cond) else self._where & cond
            if self._possible(region) and self._try(region, [*choice.decided.items()]).is_sound(rule):
                return True
        return False

    def _is_outside(self, event: Event) -> bool:
        """Whether it is at a `return` that is sound wherever the variable is compiled out."""
        text, _, cond, _ = self._function.tokens[event.index]
        return text == "return" and not self._candidate.trusting and self._possible(cond - self._candidate.where)

    def _widened(self, example: _Trial, rule: str, certain: bool) -> tuple[Cond, bool]:
        """The condition of the example's fault, and whether some other choice mends it."""
        kept = [each for each in example.configuration.literals if not self._where.implies(each)]
        latest, is_mended, is_denied = example, False, False
        for literal in reversed(kept.copy()):
            others = [each for each in kept if each is not literal]
            region = (self._where & all_of(others)) - literal
            for like in dict.fromkeys((example, latest)) if self._possible(region) else ():
                other = self._try(region, like.configuration.decided.items())
                if not self._credible(other, rule, certain):
                    is_denied |= self._asserts(other, like)
                    is_mended |= other.is_sound(rule) and not (rule == "leak" and _only_escapes(other, literal))
                    break
                latest = other
            else:
                kept = others
        return self._where & all_of(kept), is_mended and not is_denied

    def _asserts(self, sound: _Trial, faulty: _Trial) -> bool:
        """Whether an assertion is what ends the bad path. Then its author holds the path to be impossible."""
        if sound.paths is None or faulty.paths is None:
            return False
        tokens = self._function.tokens
        known = {tokens[index][1] for index in faulty.paths.stops}
        return any(tokens[index][3] and tokens[index][1] not in known for index in sound.paths.stops)

    def _suspected(self, rule: str) -> Iterator[Verdict]:
        candidate = self._candidate
        suspects = [each for each in self._trials if each.events(rule)]

        def any_clear(trials: list[_Trial]) -> bool:
            return any(each.paths is not None and not each.events(rule) for each in trials)

        if any_clear(self._trials) or any_clear(self._safest):
            own = [*candidate.hazards, *candidate.safeguards] or candidate.steering
            choices = (each.configuration for each in suspects)
            cond = any_of(all_of(c if choice.holds(c) else ~c for c in own) for choice in choices)
            yield Verdict(suspects[0].events(rule)[0], self._where & cond, is_shown=False)


def _only_escapes(sound: _Trial, literal: Cond) -> bool:
    """A leak is not mended by another form of a callee, in which we merely lose sight of the pointer."""
    asked = sound.configuration.from_callees
    return (literal in asked or ~literal in asked) and not (sound.paths and sound.paths.frees)
