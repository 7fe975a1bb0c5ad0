"""Following one candidate through its cases, and finding the configurations in which it goes wrong."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from copro_bot.flow.callees import Program, View
from copro_bot.flow.candidates import Candidate
from copro_bot.flow.cases import Configuration, probes
from copro_bot.flow.function import Function
from copro_bot.flow.paths import Paths
from copro_bot.flow.pointers import PointerTracker, holding
from copro_bot.flow.tracking import IDLE, Event, Track, Tracker
from copro_bot.flow.values import Known
from copro_bot.logic.cond import FALSE, Cond, all_of, any_of, cells

_MOST_CASES = 16
_MOST_VERDICTS = 6  # For one candidate and rule.


class Verdict(NamedTuple):
    event: Event
    condition: Cond
    is_shown: bool  # Or else it is only suspected.
    is_certain: bool = False  # It happens on every path that comes there.


class Inquiry:
    def __init__(
        self, program: Program, function: Function, candidate: Candidate, outer: Cond, possible: Callable[[Cond], bool]
    ) -> None:
        self._program, self._function, self._candidate, self._possible = program, function, candidate, possible
        self._where = outer & candidate.where

    def verdicts(self) -> Iterator[Verdict]:
        explored = self._explore()
        rules = sorted({event.rule for _, _, paths in explored for event in paths.events.values()})
        if not rules:
            return
        explored = [each for each in explored if self._possible(each[0])]
        for rule in rules:
            faulty = [(case, example) for case, example, paths in explored if _faults(paths, rule)]
            varies = len(faulty) < len(explored)
            shown = list(self._shown(rule, faulty, varies))
            yield from shown
            events = [(case, e) for case, _, paths in explored for e in sorted(paths.events.values()) if e.rule == rule]
            suspected = any_of(case for case, _ in events)
            if events and not shown and not all(case.implies(suspected) for case, _, _ in explored):
                yield Verdict(events[0][1], suspected, is_shown=False)

    def _explore(self) -> list[tuple[Cond, Configuration, Paths]]:
        found = []
        pending = list(dict.fromkeys(probes(self._where, self._candidate.conditions, _MOST_CASES)))
        for case in pending:
            configuration = Configuration(case)
            paths = self._follow(configuration, thorough=False)
            parts = cells(case, configuration.from_callees, _MOST_CASES) or [case]
            if len(parts) > 1 and len(pending) < 2 * _MOST_CASES:
                pending += parts
            elif paths:
                found.append((case, configuration, paths))
        return found

    def _follow(self, configuration: Configuration, thorough: bool) -> Paths | None:
        candidate, function = self._candidate, self._function
        for cond in candidate.conditions:
            configuration.holds(cond)
        code = function.code(configuration, candidate.index)
        if code is None:
            return None
        view = View(self._program, function, configuration)
        is_local = candidate.starts_null is FALSE
        variable = code.locals.get(candidate.index) if is_local else code.make("name", candidate.entity.name)
        if variable is None:
            return None
        start: tuple[Track, Known] = (IDLE, {})
        if candidate.origin == "unset":
            return self._finished(Paths(Tracker(code, view, variable), *start, thorough))
        if not is_local and configuration.holds(candidate.starts_null):
            start = holding("null", variable)
        elif candidate.origin == "owned" and candidate.entity.kind == "parameter":
            start = (Track("lent", frozenset({variable})), {})
        tracker = PointerTracker(code, view, variable, candidate.origin, candidate.trusting)
        return self._finished(Paths(tracker, *start, thorough))

    @staticmethod
    def _finished(paths: Paths) -> Paths | None:
        return paths if paths.finished else None

    def _credible(self, paths: Paths | None, rule: str) -> list[Event]:
        wary = self._candidate.entity.kind == "global"
        return [each for each in _faults(paths, rule) if paths and paths.is_credible(each, wary)]

    def _shown(self, rule: str, faulty: list[tuple[Cond, Configuration]], varies: bool) -> Iterator[Verdict]:
        """A fault that every case has on some paths only is our own imprecision."""
        if rule == "leak" and not varies:
            return
        done, count = FALSE, 0
        for case, _ in faulty:
            while count < _MOST_VERDICTS and self._possible(case - done):
                configuration = Configuration(case - done, possible=self._possible)
                paths = self._follow(configuration, thorough=True)
                events = self._credible(paths, rule)
                certain = [each for each in events if paths and rule != "leak" and paths.is_certain(each)]
                if paths is None or not (certain or (events and varies)):
                    break
                cond, is_mended = self._widened(configuration, paths, rule, bool(certain))
                done, count = done | cond, count + 1
                if certain or is_mended:
                    yield Verdict((certain or events)[0], cond, True, bool(certain))

    def _widened(self, example: Configuration, paths: Paths, rule: str, certain: bool) -> tuple[Cond, bool]:
        """Frees each of the example's choices that the fault does not need. Also says whether another mends it."""
        kept = [each for each in example.literals if not self._where.implies(each)]
        latest, is_mended = example, False
        for literal in reversed(kept.copy()):
            others = [each for each in kept if each is not literal]
            region = (self._where & all_of(others)) - literal
            for like in dict.fromkeys((example, latest)) if self._possible(region) else ():
                other = Configuration(region, like.decided, self._possible)
                again = self._follow(other, thorough=True)
                events = self._credible(again, rule)
                if again is None or not any(not certain or again.is_certain(each) for each in events):
                    is_mended |= again is not None and not _faults(again, rule) and not self._asserts(again, paths)
                    break
                latest = other
            else:
                kept = others
        return self._where & all_of(kept), is_mended

    def _asserts(self, sound: Paths, faulty: Paths) -> bool:
        """Whether an assertion is what ends the bad path. Then its author holds the path to be impossible."""
        tokens = self._function.tokens
        known = {tokens[index][1] for index in faulty.stops}
        return any(tokens[index][3] and tokens[index][1] not in known for index in sound.stops)


def _faults(paths: Paths | None, rule: str) -> list[Event]:
    return [each for each in paths.faults() if each.rule == rule] if paths else []
