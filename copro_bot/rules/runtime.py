"""The run-time rules."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.evidence import Doubt
from copro_bot.facts.unit import UnitFacts
from copro_bot.rules.fault import Fault, Subject


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault | Doubt]:
    return iter(())
