"""What a configuration can be worth building for. All that happens under one condition is one target."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from copro_bot.evidence import Evidence
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.results import Finding

# A note is doubtful, or needs a configuration that nobody builds: it is listed where it shows, but steers nothing.
FINDING_WEIGHTS = {"error": 1000, "warning": 300, "note": 0}
DOUBT_WEIGHT = 20


@dataclass(eq=False)
class Target:
    condition: Cond
    findings: list[Finding] = field(default_factory=list)
    doubts: int = 0
    lines: int = 0
    place: tuple[str, int] = ("", 0)  # Where its lines start.

    @property
    def alarm(self) -> int:
        return sum(FINDING_WEIGHTS[finding.severity] for finding in self.findings)

    @property
    def worst(self) -> int:
        return max((FINDING_WEIGHTS[finding.severity] for finding in self.findings), default=0)

    @property
    def weight(self) -> int:
        return self.alarm + DOUBT_WEIGHT * self.doubts + self.lines


def targets_of(evidence: Evidence) -> list[Target]:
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
    found.pop(FALSE, None)
    wanted = (target for target in found.values() if target.weight or target.findings)
    return sorted(wanted, key=lambda target: (-target.worst, -target.alarm, -target.lines, -target.doubts))


def finding_ids(targets: Iterable[Target]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(finding.id for target in targets for finding in target.findings))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def few(items: Sequence[str]) -> str:
    return ", ".join(items[:3]) + (f" and {len(items) - 3:,} more" if len(items) > 3 else "")


def reason(added: Iterable[Target], *, first: bool) -> str:
    """Why to build it, given that those before it are built. Empty if it adds nothing."""
    added = list(added)
    severities = [finding.severity for target in added for finding in target.findings]
    shown = [count(severities.count(each), each) for each in ("error", "warning") if each in severities]
    lines, doubts = sum(target.lines for target in added), sum(target.doubts for target in added)
    parts = [f"shows {' and '.join(shown)}"] if shown else []
    if lines:
        parts.append(f"compiles {count(lines, 'conditional line' if first else 'more line')}")
    if doubts:
        parts.append(f"tries {count(doubts, 'suspicious selection')}")
    return ", ".join(parts)
