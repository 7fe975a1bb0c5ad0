"""Packs targets into few valid configurations.

The heaviest target that is still uncovered starts a configuration, which then takes in the others that fit. Targets
that this platform can build are packed apart from those that need another, so that one `#ifdef _WIN32` never puts
ordinary code out of reach.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE, Cond, all_of, variable
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import PROBE, UNKNOWN
from copro_bot.model.space import Space
from copro_bot.ranking.targets import Target, remoteness
from copro_bot.results import Options

MOST_CONFIGURATIONS = 16
# On a whole repository only the heaviest targets steer a configuration. The rest count where they happen to hold.
_MOST_STEERING = 150
_MOST_DOUBTS = 8
_AT_ONCE = 24
# How many options a finding's configuration may name beyond the witness: for other findings, and for lines.
_STRAY_FOR_FINDINGS = 8
_STRAY_FOR_LINES = 3


class Packed(NamedTuple):
    options: Options
    covers: list[Target]
    native: bool  # It needs no other platform.


class Packer:
    def __init__(self, targets: Sequence[Target], space: Space) -> None:
        self.targets, self.space = targets, space
        self._witnesses: dict[Target, Options | None] = {}

    def pack(self) -> list[Packed]:
        packed: list[Packed] = []
        pending = [target for target in self.targets if target.alarm or target.lines]
        doubts = [target for target in self.targets if target.doubts]
        # Doubts alone are worth one configuration, never a further one.
        pending = pending or [target for target in doubts[:_MOST_DOUBTS] if self.witness(target) is not None][:1]
        while pending and len(packed) < MOST_CONFIGURATIONS:
            steering = [target for target in pending[:_MOST_STEERING] if self.witness(target) is not None]
            pending = steering + pending[_MOST_STEERING:]
            if not steering:
                continue
            lead = min(steering, key=lambda target: (-target.alarm, not self.is_native(target), self._distance(target)))
            packed.append(self._around(lead, steering, doubts[:_MOST_DOUBTS]))
            done = {target for target in packed[-1].covers if packed[-1].native or self._done_abroad(target)}
            pending = [target for target in pending if target not in done and target is not lead]
            doubts = [target for target in doubts if target not in done]
        return packed

    def witness(self, target: Target) -> Options | None:
        if target not in self._witnesses:
            self._witnesses[target] = self._witness(target)
        return self._witnesses[target]

    def is_native(self, target: Target) -> bool:
        return not self.foreign(self.witness(target) or {})

    def _witness(self, target: Target) -> Options | None:
        for finding in target.findings:
            if (witness := {**finding.witness, **finding.switches}) and self.space.allows(witness):
                return witness
        found = self.joint([target.condition])
        if found and self.foreign(found):
            native = self.joint([target.condition, self._host([target])])
            if native is not None and not self.foreign(native):
                return native
        return found

    def _distance(self, target: Target) -> int:
        return min(remoteness(each, self.space) for each in target.findings) if target.alarm else 0

    def _done_abroad(self, target: Target) -> bool:
        return target not in self._witnesses or not self.is_native(target)

    def foreign(self, options: Options) -> bool:
        return any(is_platform(name) or name.startswith((PROBE, UNKNOWN)) for name in self.space.changes(options))

    def _host(self, targets: Iterable[Target]) -> Cond:
        """The platform's own answer to each test of it that the targets make."""
        atoms = {atom for target in targets for atom in target.condition.atoms if atom.kind != "opaque"}
        tests = [variable(atom) for atom in sorted(atoms) if is_platform(atom.name)]
        return all_of(test if self.space.holds(test, {}) else ~test for test in tests)

    def _around(self, lead: Target, steering: Sequence[Target], doubts: Sequence[Target]) -> Packed:
        native = self.is_native(lead)
        others = [
            target
            for target in dict.fromkeys([*steering, *doubts])
            if target is not lead and self.witness(target) is not None and self.is_native(target) == native
        ]
        host = self._host([lead, *others]) if native else TRUE
        if lead.alarm:
            taken, options = self._near_witness(lead, others, host)
        else:
            taken, options = self._fullest(lead, others, host)
        return self.packed(options, taken, native)

    def settable_names(self, target: Target) -> set[str]:
        names = (atom.name for atom in target.condition.atoms if atom.kind != "opaque")
        return {name for name in names if name.isidentifier() and not is_platform(name)}

    def packed(self, options: Options, taken: Iterable[Target], native: bool) -> Packed:
        sure = set(taken)
        covers = [each for each in self.targets if each in sure or self.space.holds(each.condition, options)]
        return Packed(dict(sorted(self.space.to_set(options).items())), covers, native)

    def _fullest(self, lead: Target, others: Sequence[Target], host: Cond) -> tuple[list[Target], Options]:
        taken, options = [lead], self.witness(lead) or {}
        for start in range(0, len(others), _AT_ONCE):
            # What is settled goes on as its options: a conjunction of many conditions can grow without bound.
            settled = [host, self.space.condition(options) if start else lead.condition]
            fitting = self._fitting(settled, others[start : start + _AT_ONCE])
            while fitting:
                wider = self.joint([*settled, *(target.condition for target in fitting)])
                if wider is not None and self.foreign(wider) <= self.foreign(options):
                    taken, options = taken + fitting, {**options, **wider} if start else wider
                    break
                # Only the feature model ties this mix to another platform.
                del fitting[len(fitting) // 2 :]
        return taken, options

    def _fitting(self, settled: Sequence[Cond], others: Sequence[Target]) -> list[Target]:
        """As if tried one by one, but a run of targets that all fit costs one question."""
        if self.space.possible(*settled, *(target.condition for target in others)):
            return list(others)
        if len(others) < 2:
            return []
        first = self._fitting(settled, others[: len(others) // 2])
        return first + self._fitting([*settled, *(target.condition for target in first)], others[len(others) // 2 :])

    def joint(self, conditions: Sequence[Cond]) -> Options | None:
        try:
            return self.space.witness(*conditions)
        except Unreadable:
            return None

    def _near_witness(self, lead: Target, others: Sequence[Target], host: Cond) -> tuple[list[Target], Options]:
        """The witness stays whole, so that this is still plainly the configuration that reproduces the finding."""
        taken, options = [lead], dict(self.witness(lead) or {})
        room = {True: _STRAY_FOR_FINDINGS, False: _STRAY_FOR_LINES}
        for target in others:
            own = self.witness(target) or {}
            if len(own.keys() - options.keys()) > room[bool(target.alarm)]:
                continue
            needs = [host, self.space.condition(options), target.condition]
            wider = self.joint(needs)
            if wider is None or self.foreign(wider) > self.foreign(options):
                continue
            added = {name: value for name, value in wider.items() if name not in options}
            if not self.space.holds(lead.condition, options | added):
                continue
            if len(added) <= room[bool(target.alarm)] and len(self.space.changes(added)) <= target.weight:
                room[bool(target.alarm)] -= len(added)
                options |= added
                taken.append(target)
        return taken, options
