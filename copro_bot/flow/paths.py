"""Following one value through a function.

Paths are kept apart for as long as the value's state differs, and merged where it is the same: this is the property
simulation of Das, Lerner and Seigle (ESP, PLDI 2002). Each merged path carries what it knows of other values.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Literal

from copro_bot.flow import values
from copro_bot.flow.code import UNKNOWN, Expr, Step, whole
from copro_bot.flow.tracking import IDLE, Event, Track, Tracker
from copro_bot.flow.values import ANY, NONZERO, ZERO, Known, Range, Values

_VISITS_PER_STEP = 24
_MOST_VISITS = 12_000
# `hasty` follows only the paths on which something can go wrong, and only for so long. `whole` follows those to their
# ends. `thorough` follows all, and asks what every callee returns.
Care = Literal["hasty", "whole", "thorough"]
_State = tuple[int, Track]


class Paths:
    def __init__(self, tracker: Tracker, start: Track, known: Known, care: Care) -> None:
        self._tracker, self._code, self._callees, self._care = tracker, tracker.code, tracker.callees, care
        self._values = Values(self._callees.constant)
        self._start: _State = (0, start)
        self._known: dict[int, dict[Track, Known]] = {}
        self._next: dict[_State, list[_State]] = {}
        self._waiting: dict[int, dict[Track, None]] = {}
        self._pending: list[int] = []
        self.events: dict[_State, Event] = {}
        self.exits: dict[_State, Range] = {}  # With the value that is returned.
        self.stops: set[int] = set()  # The tokens of the calls that never return, where they end a tracked path.
        if start is not IDLE or care == "thorough":
            self._arrive(0, start, known)
        for position, step in enumerate(self._code.steps if care == "hasty" else ()):
            if tracker.variable in step.leaves and (begun := tracker.after(step, IDLE)[0]) is not IDLE:
                self._arrive(position + 1, begun, dict.fromkeys(begun.holders, ZERO) if begun.status == "null" else {})
        self.finished = self._run()

    @property
    def frees(self) -> bool:
        return any(track.status == "freed" for _, track in self._next)

    def _arrive(self, position: int, track: Track, known: Known) -> None:
        there = self._known.setdefault(position, {})
        old = there.get(track)
        new = there[track] = known if old is None or old == known else values.joined(old, known)
        if old is None or new != old:
            if position not in self._waiting:
                heappush(self._pending, position)
            self._waiting.setdefault(position, {})[track] = None

    def _run(self) -> bool:
        budget, is_hasty = min(_VISITS_PER_STEP * len(self._code.steps), _MOST_VISITS), self._care == "hasty"
        while self._pending and budget > 0:
            position = heappop(self._pending)
            for track in self._waiting.pop(position):
                budget -= 1
                following = self._next[position, track] = []
                if is_hasty and self._is_past(position, track):
                    continue
                for after, state, known in self._advance(position, track, self._known[position][track]):
                    following.append((after, state))
                    if state is not IDLE or self._care == "thorough":
                        self._arrive(after, state, known)
                    else:
                        self.exits[position, IDLE] = ANY
        return not self._pending

    def _is_past(self, position: int, track: Track) -> bool:
        """Whether no step that is still to come names the value."""
        last, earliest = self._code.last, self._code.earliest[position]
        if track.status == "owned" or (
            track.status == "unset" and last.get(self._tracker.variable or UNKNOWN, 0) >= earliest
        ):
            return False
        return all(last.get(leaf, -1) < earliest for each in track.holders for leaf in each.leaves)

    def _advance(self, position: int, track: Track, known: Known) -> Iterator[tuple[int, Track, Known]]:
        step, tracker = self._code.steps[position], self._tracker
        kind = step.kind
        if kind == "jump":
            yield step.then, track, known
            return
        after, event = tracker.after(step, track)
        if event:
            self.events[position, track] = event
            if event.is_fault and event.rule != "leak":
                return
        if kind == "test":
            test = step.values[0]
            for outcome, following in ((True, step.then), (False, step.otherwise)):
                narrowed = self._values.assuming(test, outcome, known)
                if narrowed is not None and tracker.admits(test, outcome, after):
                    yield following, *tracker.tested(after, narrowed)
        elif kind == "return":
            self.exits[position, after] = self._values.of(step.values[0], known) if step.values else ANY
        elif kind == "call":
            asked = self._care == "thorough" or (track.status == "unset" and tracker.concerns(step, track))
            result = self._callees.result(step, asked and (step.target is None or step.target in self._code.tested))
            if result is not None:
                yield position + 1, after, self._called(step, result, known)
            elif track is not IDLE:
                self.stops.add(step.index)
        elif kind == "opaque":
            yield position + 1, after, {e: v for e, v in known.items() if e.leaves.isdisjoint(step.leaves)}
        else:
            yield position + 1, after, self._assigned(step, step.target, after, known) if step.target else known

    def _assigned(self, step: Step, target: Expr, track: Track, known: Known) -> Known:
        value = ANY
        if step.values and (target in track.holders or not target.leaves.isdisjoint(self._code.tested)):
            source = step.values[0]
            value = ZERO if track.status == "null" and target in track.holders else self._values.of(source, known)
            if target in source.inner and source.text != "|":
                # A counter would never settle. One that starts at 0 or more is taken to have left 0 for good.
                value = NONZERO if source.text == "+" and known.get(target, ANY).low >= 0 else ANY
        known = values.without(known, target) if known else {}
        if value != ANY and target.leaves:
            known[target] = value
        return known

    def _called(self, step: Step, result: Range, known: Known) -> Known:
        """A callee is taken to change only what it is handed, the globals, and the locals whose address is out."""
        if known:
            handed = {each for each in step.values if each.kind == "local"}
            handed.update(leaf for each in step.values if each.kind == "address" for leaf in each.leaves)
            known = {expr: value for expr, value in known.items() if not self._may_change(expr, handed, step)}
        return {**known, step.target: result} if step.target and result != ANY else known

    def _may_change(self, expr: Expr, handed: set[Expr], step: Step) -> bool:
        if step.target in expr.leaves or not self._code.addressed.isdisjoint(expr.leaves):
            return True
        if expr.kind == "name":
            return expr is not self._tracker.variable
        return not handed.isdisjoint(expr.leaves) and any(each.kind == "deref" for each in expr.inner)

    def faults(self) -> list[Event]:
        return sorted({event for event in self.events.values() if event.is_fault})

    def is_certain(self, event: Event) -> bool:
        """Whether no path comes to that place with the value in order."""
        places = {position for (position, _), each in self.events.items() if each == event}
        return all(self.events.get((at, track)) == event for at in places for track in self._known[at])

    def is_credible(self, event: Event, wary: bool) -> bool:
        """Whether the fault can be reached however the tests that we cannot trust come out. `wary` trusts none."""
        earlier: dict[_State, list[_State]] = {}
        for state, following in self._next.items():
            for each in following:
                earlier.setdefault(each, []).append(state)
        faulty = [state for state, each in self.events.items() if each == event]
        barred = {
            state for state in self._next if self._code.steps[state[0]].kind == "unlikely" and state[1] is not IDLE
        }
        while True:
            reaching, pending = set(faulty), list(faulty)
            while pending:
                fresh = {each for each in earlier.get(pending.pop(), ()) if each not in reaching} - barred
                reaching |= fresh
                pending += fresh
            forks = (each for each in reaching.difference(faulty) if not reaching.issuperset(self._next[each]))
            avoidable = {each for each in forks if wary or self._is_distrusted(each)}
            if self._start not in reaching or not avoidable:
                return self._start in reaching
            barred |= avoidable

    def _is_distrusted(self, state: _State) -> bool:
        """Good and bad paths meet at the test, so it may tell them apart. Or options decide it in ways unknown."""
        position, track = state
        steps = self._code.steps
        step = steps[position]
        if step.kind != "test":
            return False
        if any(leaf.kind == "name" and self._callees.constant(leaf.text).is_setting for leaf in step.leaves):
            return True
        if track.status in ("idle", "owned", "lent") or all(
            each.status == track.status for each in self._known[position]
        ):
            return False
        last, test = steps[position - 1], step.values[0]
        if last.kind == "call" and test.text == "<" and step.leaves == {last.target}:
            return False  # It asks whether a call failed.
        is_fresh = last.kind == "assign" and last.values[0].kind == "result" and last.values[0].text != ""
        return not (is_fresh and last.target is not None and whole(last.target) in step.leaves)
