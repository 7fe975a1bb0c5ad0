"""Chooses configurations for the targets, in the order in which to build them.

The most pressing target that is still uncovered starts a configuration, with the fewest switches that reach it. That
takes in other targets while it stays within two switches. Targets that need another platform, or a macro that is
forced by hand, are packed apart, so that they never put ordinary code out of reach.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from copro_bot.evidence import Closeness
from copro_bot.logic.cond import any_of
from copro_bot.method.share import Share
from copro_bot.model.rule import switches_of
from copro_bot.ranking.controls import Controls, Effort
from copro_bot.ranking.targets import FINDING_WEIGHTS, Target, remoteness
from copro_bot.ranking.ways import MOST_SWITCHES, Way, Ways

MOST_CONFIGURATIONS = 16
_FEW = 3  # How many a person is asked to build on suspicion alone.
_MOST_STEERING = 64  # The other targets count where they happen to hold.
_MOST_SUSPECTED = 16


class Packed(NamedTuple):
    way: Way
    aims: list[Target]  # What it was made for, the first above all.
    covers: list[Target]


class Packer:
    def __init__(self, targets: Sequence[Target], controls: Controls, searches: bool) -> None:
        """If it `searches`, a machine will try them all, so every suspicion is worth a configuration."""
        self._targets, self._controls, self._space, self._searches = targets, controls, controls.space, searches
        self._ways = Ways(controls, any_of(each.condition for each in targets if each.is_broken), searches)
        self.way, self._holding = cache(self._ways.to), cache(self._held_by)
        self._is_usual = cache(lambda target: self._space.holds(target.condition, {}))
        self.is_in_ci = cache(self._has_job)
        self._flipped: set[str] = set()
        self.time = Share(0.4)

    def pack(self) -> list[Packed]:
        packed: list[Packed] = []
        done: set[Target] = set()
        for batch in self._batches():
            steering: list[Target] = []
            for each in (each for each in batch if each not in done and self._is_wanted(each, packed)):
                if (not (steering or packed) or self.time.is_left()) and self.way(each):
                    steering.append(each)
            while steering and len(packed) < MOST_CONFIGURATIONS:
                packed.append(last := self._next(steering, is_alone=self._searches and len(packed) >= _FEW))
                self._flipped.update(each.option for target in last.covers for each in target.suspicions)
                done.update(each for each in last.covers if self._is_done(each, last))
                steering = [each for each in steering if each not in done and self._is_wanted(each, packed)]
        return packed + self._taken_apart(packed)[: MOST_CONFIGURATIONS - len(packed)]

    def _batches(self) -> list[list[Target]]:
        """The solver is asked about a batch only if those before it leave room."""
        worthy = (each for each in self._targets if each.weight or each.is_doubted)
        ordered = sorted(worthy, key=lambda each: (-each.alarm, self._closeness(each), -len(each.suspicions)))
        close = [each for each in ordered if self._closeness(each) <= Closeness.DIRECT]
        certain = sorted((each for each in close if each.alarm or each.lines), key=lambda it: (-it.alarm, -it.lines))
        abroad = [each for each in certain if self._is_abroad(each)]
        certain = [each for each in certain if each not in abroad]
        suspected = [each for each in close if not (each.alarm or each.lines)]
        far, most = ordered[len(close) :], _MOST_STEERING if self._searches else _MOST_SUSPECTED
        usual = [each for each in far if each.lines][:_MOST_STEERING]
        return [
            certain[:_MOST_STEERING] + suspected[:most],
            certain[_MOST_STEERING : 2 * _MOST_STEERING] + suspected[most : 2 * most],
            abroad,
            usual + [each for each in far if not each.lines][:most],
        ]

    def _taken_apart(self, packed: Sequence[Packed]) -> list[Packed]:
        """One switch of a pair may need a library that is not there, or hide the other's fault."""
        seen = [each.way.changes for each in packed]
        singles = []
        for aim in (aim for each in packed for aim in each.aims) if self._searches else ():
            if (way := self.way(aim)) and way.changes and way.changes not in seen:
                seen.append(way.changes)
                singles.append(self._packed(way, [aim]))
        return singles

    def _is_wanted(self, target: Target, packed: Sequence[Packed]) -> bool:
        if self._searches or target.alarm:
            return len(packed) < MOST_CONFIGURATIONS
        # Few people can build these, so one of each kind is enough to show that there is such code.
        remote = {each.way.effort for each in packed if each.way.effort >= Effort.MACHINE and not each.aims[0].alarm}
        if remote and self.time.is_left() and (way := self.way(target)) and way.effort in remote:
            return False
        if target.lines:
            return len(packed) < MOST_CONFIGURATIONS
        platforms = {each.way.kind[1] for each in packed} - {frozenset()}
        if platforms and self.time.is_left() and (way := self.way(target)) and way.kind[1] in platforms:
            return False  # Another machine is hard enough to come by once.
        if self._closeness(target) > Closeness.DIRECT:
            return len(packed) < _FEW and not self._is_repeated(target)
        return sum(not (each.aims[0].alarm or each.aims[0].lines) for each in packed) < _FEW

    def _is_done(self, target: Target, packed: Packed) -> bool:
        if target in packed.aims or target not in packed.covers:
            return target in packed.aims
        own = self.way(target) if packed.way.effort and self.time.is_left() else None
        return own is None or own.effort >= packed.way.effort

    def _is_abroad(self, target: Target) -> bool:
        """A warning says itself where it holds. If no command or no short one leads there, others come first."""
        way = self.way(target) if target.alarm == FINDING_WEIGHTS["warning"] and self.time.is_left() else None
        changes = way.changes if way else {}
        return self._controls.is_abroad(changes) or len(switches_of(changes)) > MOST_SWITCHES + 1

    def _has_job(self, target: Target) -> bool:
        way = self.way(target)
        return way is not None and self._controls.job_for(way.options, target.condition) is not None

    def _is_repeated(self, target: Target) -> bool:
        return bool(target.suspicions) and all(each.option in self._flipped for each in target.suspicions)

    def _closeness(self, target: Target) -> Closeness:
        """Changed lines that the default leaves out are as pressing as a fault that conditions leave open."""
        if target.alarm or (target.lines and not self._is_usual(target)):
            return Closeness.OPEN
        if target.is_doubted or target.doubts:
            return Closeness.NEARBY if self._is_usual(target) else Closeness.OPEN
        is_stale = self._is_repeated(target) or self._is_usual(target)
        return max(target.closeness, Closeness.NEARBY) if is_stale else target.closeness

    def _urgency(self, target: Target) -> tuple[int, ...]:
        way, closeness = self.way(target), self._closeness(target)
        assert way
        if target.alarm:
            return -target.alarm, way.effort, min(remoteness(each, self._space) for each in target.findings)
        closeness = closeness if way.changes else max(closeness, Closeness.NEARBY)  # Everybody builds that.
        is_unbuilt = bool(target.lines and way.changes)
        # What takes more than the project's switches comes later.
        step = closeness + (way.effort > Effort.PLATFORM and not target.lines) + 2 * (way.effort is Effort.UNUSUAL)
        return 0, max(step, Closeness.DIRECT), self.is_in_ci(target), step, not is_unbuilt, way.effort

    def _next(self, steering: Sequence[Target], is_alone: bool) -> Packed:
        waiting = set(steering)

        def order(target: Target) -> tuple[object, ...]:
            way = self.way(target)
            assert way
            gain = sum(each.weight for each in self._holding(frozenset(way.changes.items())) if each in waiting)
            return self._urgency(target), -gain, self._controls.size(way.changes)

        lead, *others = sorted(steering, key=order)
        way, aims = self.way(lead), [lead]
        assert way
        # The switches without which the changed lines are not compiled are where a person starts.
        needed = lead.suspicions[0].start if lead.suspicions and not lead.lines else way.changes
        room = max(MOST_SWITCHES, self._controls.size(self._controls.set_for(needed)) + 1)
        for target in others if not (way.name or is_alone) else ():
            if self._may_join(lead, target) and (wider := self._joined(way, aims, target, room)):
                way, aims = wider, [*aims, target]
        return self._packed(way, aims)

    def _may_join(self, lead: Target, target: Target) -> bool:
        """A build that fails for a finding would hide the rest, and should stay the way to reproduce that."""
        if lead.alarm:
            return bool(target.alarm)
        return self.is_in_ci(target) == self.is_in_ci(lead) and self._closeness(target) < Closeness.FAINT

    def _joined(self, way: Way, aims: Sequence[Target], target: Target, room: int) -> Way | None:
        own, space = self.way(target), self._space
        if own is None or own.name or own.kind != way.kind:
            return None
        changes = {**own.changes, **way.changes}
        if changes != way.changes and (self._controls.size(changes) > room or way.effort is Effort.MACHINE):
            return None
        if not all(space.holds(each.condition, changes) for each in (target, *aims)):
            return None
        # Laying one set of changes over the other costs one question to the solver, and a new search would cost dozens.
        options = {name: space.value(name, changes) for name in sorted({*way.options, *own.options})}
        is_valid = (options == way.options or space.allows(options)) and self._ways.builds(options, aims[0])
        return Way(options, changes, way.effort) if is_valid else None

    def _packed(self, way: Way, aims: list[Target]) -> Packed:
        held = self._holding(frozenset(way.options.items()))
        return Packed(way, aims, [each for each in self._targets if each in aims or each in held])

    def _held_by(self, settings: frozenset[tuple[str, bool | int]]) -> set[Target]:
        options = dict(settings)
        return {each for each in self._targets if self._space.holds(each.condition, options)}
