"""What one step does to the value that is being followed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from copro_bot.flow.code import Code, Expr, Step, whole
from copro_bot.flow.constants import Constant
from copro_bot.flow.values import Known, Range

# An `owned` pointer must be freed or passed on. A `lent` one, such as a parameter, need not.
Status = Literal["idle", "unset", "null", "owned", "lent", "freed"]
# What a callee is handed: a pointer to something unset, a null pointer, an allocation, or a value that is no good.
Handed = Literal["unset", "null", "owned", "garbage"]
# What it does: nothing that changes the state, certainly uses it, frees it, or anything else that we can or cannot see.
Effect = Literal["leaves", "uses", "frees", "takes", "unknown"]
Touch = Literal["", "escapes", "uses"]


class Track(NamedTuple):
    status: Status
    holders: frozenset[Expr] = frozenset()  # The places that hold the pointer; for `unset`, that point to the variable.


IDLE = Track("idle")


@dataclass(frozen=True, order=True, slots=True)
class Event:
    index: int
    rule: str
    is_fault: bool = True  # Or else the value went where we cannot follow.
    callee: str = ""
    place: str = ""  # How the pointer is spelled, if it is a member.


class Callees(Protocol):
    """The rest of the translation unit, in the configuration at hand."""

    def effect(self, step: Step, position: int, handed: Handed) -> Effect: ...
    def result(self, step: Step, thorough: bool) -> Range | None: ...
    def allocates(self, step: Step) -> bool: ...
    def is_null(self, step: Step) -> bool: ...
    def constant(self, name: str) -> Constant: ...


class Tracker:
    """Of a variable that may be unset, or of the target of a parameter."""

    restarts = False  # Whether a path on which all is well can go wrong later.

    def __init__(self, code: Code, callees: Callees, variable: Expr | None) -> None:
        self.code, self.callees, self.variable = code, callees, variable

    def concerns(self, step: Step, track: Track) -> bool:
        return self.variable in step.leaves or any(not each.leaves.isdisjoint(step.leaves) for each in track.holders)

    def admits(self, test: Expr, outcome: bool, track: Track) -> bool:
        return True

    def tested(self, track: Track, known: Known) -> tuple[Track, Known]:
        return track, known

    def after(self, step: Step, track: Track) -> tuple[Track, Event | None]:
        if step.kind == "declare":
            return Track("unset") if step.target is self.variable else track, None
        if track is IDLE or not self.concerns(step, track):
            return track, None
        if step.kind == "opaque":
            return IDLE, None
        if step.kind == "call":
            return self._call(step, track)
        target = step.target
        if target and target.kind == "local" and target is not self.variable and self._points(step.values[0], track):
            return track._replace(holders=track.holders | {target}), None
        touches = [self._touch(each, track, step.kind != "test") for each in step.values]
        if target and self._is_cell(whole(target), track):
            touches.append("escapes")
        elif target in track.holders:
            track = track._replace(holders=track.holders - {target})
        elif target:
            touches.append(self._touch(target, track, True))
        return self._outcome(step, track, touches)

    def _outcome(self, step: Step, track: Track, touches: list[Touch]) -> tuple[Track, Event | None]:
        if "uses" in touches:
            return IDLE, Event(step.index, "uninitialized", callee=step.callee)
        return IDLE if "escapes" in touches else track, None

    def _call(self, step: Step, track: Track) -> tuple[Track, Event | None]:
        touches: list[Touch] = []
        for position, value in enumerate(step.values):
            if self._points(value, track):
                effect = self.callees.effect(step, position, "unset")
                touches.append("" if effect == "leaves" else "uses" if effect == "uses" else "escapes")
            elif (touch := self._touch(value, track, True)) == "uses":
                effect = self.callees.effect(step, position, "garbage")
                touches.append("" if effect == "leaves" else "escapes" if effect == "unknown" else "uses")
            else:
                touches.append(touch)
        return self._outcome(step, track, touches)

    def _is_cell(self, expr: Expr, track: Track) -> bool:
        return expr is self.variable or (expr.kind == "deref" and expr.parts[0] in track.holders)

    def _points(self, expr: Expr, track: Track) -> bool:
        return expr in track.holders or (expr.kind == "address" and expr.parts[0] is self.variable)

    def _touch(self, expr: Expr, track: Track, kept: bool) -> Touch:
        """`kept` says that the value goes somewhere, rather than being compared."""
        if self._is_cell(expr, track):
            return "uses"
        if expr in track.holders or (expr.kind == "address" and self._is_cell(whole(expr.parts[0]), track)):
            return "escapes" if kept else ""
        if expr.kind == "field" and self._is_cell(whole(expr), track):
            return "escapes" if kept else "uses"  # The member may be an array.
        kept = expr.kind != "operator" or (kept and expr.text in "+-")
        return max((self._touch(part, track, kept) for part in expr.parts), default="")
