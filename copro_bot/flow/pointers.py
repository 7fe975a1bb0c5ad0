"""What one step does to a pointer that is null, allocated or freed."""

from __future__ import annotations

from copro_bot.flow import library
from copro_bot.flow.code import Code, Expr, Step, base, spelled, whole
from copro_bot.flow.tracking import IDLE, Callees, Event, Status, Touch, Track, Tracker
from copro_bot.flow.values import NONZERO, ZERO, Known

_LIVE = ("owned", "lent")


class PointerTracker(Tracker):
    """Of the pointers that a variable is given: null ones, or allocations. With no variable, of any allocation."""

    def __init__(
        self, code: Code, callees: Callees, variable: Expr | None, origin: Status, trusting: bool = False
    ) -> None:
        """`trusting` takes whatever a call gives the variable for an allocation."""
        super().__init__(code, callees, variable)
        self.restarts = origin != "idle"
        self._origin, self._trusting = origin, trusting
        self._calls = {step.target: step for step in code.steps if step.kind == "call" and step.target}

    def is_allocation(self, value: Expr) -> bool:
        call = self._calls.get(value)
        return call is not None and (self._trusting or self.callees.allocates(call))

    def admits(self, test: Expr, outcome: bool, track: Track) -> bool:
        """A fresh allocation equals its copies, and no other variable."""
        if track.status != "owned" or test.text not in ("==", "!=") or test.parts[-1].kind == "number":
            return True
        held = sum(each in track.holders for each in test.parts)
        return not held or outcome == ((held == 2) == (test.text == "=="))

    def tested(self, track: Track, known: Known) -> tuple[Track, Known]:
        """There is nothing to free where the pointer turns out to be null."""
        is_gone = track.status != "null" and any(known.get(each) == ZERO for each in track.holders)
        return IDLE if is_gone else track, known

    def after(self, step: Step, track: Track) -> tuple[Track, Event | None]:
        event, before = None, track
        if track is not IDLE and (step.kind == "return" or self.concerns(step, track)):
            track, event = self._follow(step, track)
        if track.status not in ("idle", "lent") or not self.restarts:
            return track, event
        target = step.target
        if step.kind == "call" and self._origin == "owned" and self.variable in step.leaves:
            track = self._freed(step) or track if before.status != "freed" else track
        elif step.kind == "assign" and target and self._begins(target, step.values[0]):
            track = Track(self._origin, frozenset({target}))
        return track, event

    def _begins(self, target: Expr, value: Expr) -> bool:
        if target.kind != "local" or self.variable not in (target, None):
            return False
        if self._origin == "owned":
            return self.is_allocation(value)
        call = self._calls.get(value)
        return self.callees.is_null(call) if call else value.kind == "number" and not value.number

    def _freed(self, step: Step) -> Track | None:
        """What is freed need not have been allocated here."""
        for position, value in enumerate(step.values):
            is_place = value.kind in ("local", "field") and value.leaves == {self.variable}
            if is_place and self.callees.effect(step, position, "owned") == "frees":
                return Track("freed", frozenset({value}))
        return None

    def _follow(self, step: Step, track: Track) -> tuple[Track, Event | None]:
        kind, holders = step.kind, track.holders
        if kind == "opaque":
            return IDLE, None
        kept = kind in ("assign", "return", "call")
        touches = [self._touch(each, track, kept) for each in step.values if each not in holders]
        if step.target and step.target not in holders:
            touches.append(self._touch(step.target, track, False))
        if "uses" in touches:
            return IDLE, _misuse(step, track)
        if kind == "return":
            return self._return(step, track, "escapes" in touches)
        if "escapes" in touches or any(_exposes(each, track) for each in step.values):
            return IDLE, None
        if kind == "call":
            return self._handed(step, track)
        return self._assign(step, step.target, track) if step.target else (track, None)

    def _return(self, step: Step, track: Track, escapes: bool) -> tuple[Track, Event | None]:
        is_returned = not track.holders.isdisjoint(step.values)
        if track.status == "owned":
            is_kept = escapes or is_returned or any(_may_point_into(each, track) for each in step.values)
            return track, None if is_kept else Event(step.index, "leak")
        if track.status == "freed" and is_returned:
            return IDLE, _misuse(step, track)
        return IDLE if track.status == "lent" and (escapes or is_returned) else track, None

    def _assign(self, step: Step, target: Expr, track: Track) -> tuple[Track, Event | None]:
        if step.values and step.values[0] in track.holders:
            if target.kind in ("local", "result"):
                return track._replace(holders=track.holders | {target}), None
            if track.status in _LIVE:
                return IDLE, None
        if track.status in _LIVE and step.values and target.kind != "local" and _may_point_into(step.values[0], track):
            return IDLE, None
        holders = frozenset(each for each in track.holders if target not in each.inner)
        if any(each.kind != "result" for each in holders):
            return track._replace(holders=holders), None
        return IDLE, Event(step.index, "leak") if track.status == "owned" else None

    def _handed(self, step: Step, track: Track) -> tuple[Track, Event | None]:
        status, after, event = track.status, track, None
        for position, value in enumerate(step.values):
            if value not in track.holders:
                if any(value in each.inner for each in track.holders):
                    after = IDLE  # The callee may replace the member.
                continue
            effect = self.callees.effect(step, position, "null" if status == "null" else "owned")
            if status == "freed":
                if effect == "frees":
                    return IDLE, _misuse(step, track, step.callee, "double-free")
                effect = self.callees.effect(step, position, "garbage")
            if status not in _LIVE and effect == "uses":
                return IDLE, _misuse(step, track, step.callee)
            if effect == "unknown" and status in ("null", "owned"):
                event = Event(step.index, "null-dereference" if status == "null" else "leak", is_fault=False)
            if status in _LIVE and effect == "frees":
                after = track._replace(status="freed")
            elif status in _LIVE and (
                effect != "leaves" or (step.target and step.callee in library.RETURN_AN_ARGUMENT)
            ):
                after = IDLE
        return after, event

    def _touch(self, expr: Expr, track: Track, kept: bool) -> Touch:
        holders = track.holders
        if expr in holders:
            return "escapes" if kept and track.status in _LIVE else ""
        if expr.kind == "address" and (outer := whole(expr.parts[0])).kind == "deref":
            return self._touch(outer.parts[0], track, kept)
        if expr.kind == "deref" and base(expr.parts[0]) in holders:
            return "" if track.status in _LIVE else "uses"
        kept = kept and expr.kind == "operator" and expr.text in "+-&|"
        return max((self._touch(part, track, kept) for part in expr.parts), default="")


def _misuse(step: Step, track: Track, callee: str = "", rule: str = "use-after-free") -> Event:
    members = sorted(spelled(each) for each in track.holders if each.kind == "field")
    rule = "null-dereference" if track.status == "null" else rule
    return Event(step.index, rule, callee=callee, place=members[0] if members else "")


def _may_point_into(value: Expr, track: Track) -> bool:
    """A member may be an array."""
    outer = whole(value)
    return value.kind == "field" and outer.kind == "deref" and outer.parts[0] in track.holders


def _exposes(expr: Expr, track: Track) -> bool:
    """Whether the address of a holder is taken."""
    taken = (each.parts[0] for each in expr.inner if each.kind == "address")
    return any(place in holder.inner for place in taken for holder in track.holders)


def holding(status: Status, place: Expr) -> tuple[Track, Known]:
    """The state at the start of a function that is handed such a pointer."""
    return Track(status, frozenset({place})), {place: ZERO if status == "null" else NONZERO}
