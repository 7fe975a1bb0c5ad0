"""What a configuration can be worth building for. All that happens under one condition is one target."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field

from copro_bot.evidence import Closeness, Evidence
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.method.suspicion import Nearest, Suspicion, suspicions
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.model.space import Space
from copro_bot.results import Finding

FINDING_WEIGHTS = {"error": 1000, "warning": 300, "note": 0}
SUSPICION_WEIGHT = 20
HINT_WEIGHT = 3
_PLACES_PER_OPTION = 3
_ENVIRONMENT_STEPS = 3  # An option is sooner changed than a machine.


@dataclass(eq=False)
class Target:
    condition: Cond
    findings: list[Finding] = field(default_factory=list)
    doubts: int = 0  # Faults that could be neither shown nor ruled out.
    suspicions: list[Suspicion] = field(default_factory=list)
    lines: int = 0
    place: tuple[str, int] = ("", 0)  # Where its lines start.

    @property
    def alarm(self) -> int:
        """Findings under one condition have one cause as a rule, so only the worst counts."""
        return max((FINDING_WEIGHTS[each.severity] for each in self.findings), default=0)

    @property
    def is_broken(self) -> bool:
        """It failed to build before the change."""
        return any(each.basis == "already-broken" and each.severity == "note" for each in self.findings)

    @property
    def is_doubted(self) -> bool:
        """A rule saw a fault here, and something that it could not read may mend it."""
        return any(each.basis == "unread" and each.severity == "note" for each in self.findings)

    @property
    def closeness(self) -> Closeness:
        return min((each.interaction.closeness for each in self.suspicions), default=Closeness.NEARBY)

    @property
    def strong_suspicions(self) -> int:
        return self.doubts + (self.closeness <= Closeness.DIRECT)

    @property
    def weight(self) -> int:
        is_hinted = bool(self.suspicions) and self.closeness > Closeness.DIRECT
        return self.alarm + SUSPICION_WEIGHT * self.strong_suspicions + HINT_WEIGHT * is_hinted + self.lines


def targets_of(
    evidence: Evidence,
    space: Space,
    with_notes: bool = False,
    farthest: Closeness = Closeness.NEARBY,
    nearest: Nearest | None = None,
) -> list[Target]:
    """Heaviest first; equals stay in the order of the source."""
    found: dict[Cond, Target] = {}

    def under(condition: Cond) -> Target:
        return found.get(condition) or found.setdefault(condition, Target(condition))

    for finding, condition in evidence.findings:
        under(condition).findings.append(finding)
    for block in sorted(evidence.blocks, key=lambda block: block[:3]):
        target = under(block.condition)
        target.place = target.place if target.lines else (block.path, block.line)
        target.lines += block.lines
    for doubt in sorted(evidence.doubts, key=lambda doubt: doubt[:4]):
        under(doubt.condition).doubts += 1
    per_option: Counter[str] = Counter()
    for each in suspicions(evidence.interactions, space, farthest, nearest or space.witness):
        if each.condition not in found or not found[each.condition].suspicions:
            per_option[each.option] += 1
            if per_option[each.option] > _PLACES_PER_OPTION:
                continue
        under(each.condition).suspicions.append(each)
    # A listed configuration is one that somebody builds, so the doubt that made a finding a note is gone.
    for target in found.values() if with_notes else ():
        target.doubts += any(each.severity == "note" and each.rule != "dead-block" for each in target.findings)
    found.pop(FALSE, None)
    wanted = (target for target in found.values() if target.weight or target.findings)
    return sorted(
        wanted,
        key=lambda target: (-target.alarm, -len(target.findings) * bool(target.alarm), -target.lines, -target.doubts),
    )


def remoteness(finding: Finding, space: Space) -> int:
    """How far its witness is from the default. The nearer, the likelier that somebody builds just that."""
    changes = space.changes(finding.witness)
    return sum(_ENVIRONMENT_STEPS if is_platform(name) or is_probe(name) else 1 for name in changes)


def finding_ids(targets: Iterable[Target]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(finding.id for target in targets for finding in target.findings))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def few(items: Sequence[str]) -> str:
    return ", ".join(items[:3]) + (f" and {len(items) - 3:,} more" if len(items) > 3 else "")


def reason(added: Sequence[Target], space: Space, *, first: bool, flipped: Container[str] = ()) -> str:
    """Why to build it, given that those before it are built. Empty if it adds nothing."""
    severities = [finding.severity for target in added for finding in target.findings]
    shown = [count(severities.count(each), each) for each in ("error", "warning") if each in severities]
    # Counted as the headline counts them, so that the two numbers can be compared.
    lines = sum(target.lines for target in added if target.lines and not space.holds(target.condition, {}))
    parts = [f"shows {' and '.join(shown)}"] if shown else []
    suspected = [each for target in added if not (lines and target.lines) for each in target.suspicions]
    if lines:
        parts.append(
            f"compiles {count(lines, 'line' if first else 'more line')}" + " that the default does not" * first
        )
        suspected = [it for it in suspected if it.interaction.closeness <= Closeness.DIRECT and it.option in flipped]
    if suspected and not shown:
        parts.append(min(suspected, key=lambda each: each.interaction.closeness).why)
    if not parts and (doubts := sum(max(target.doubts, target.is_doubted) for target in added)):
        parts.append(f"may show {count(doubts, 'fault')} that reading could not rule out")
    if not parts and any(target.lines for target in added):
        parts.append("compiles lines that are on by default")
    return ", ".join(parts)
