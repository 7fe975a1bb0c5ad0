"""The one table that decides between error, warning and note. A finding names its row as its `basis`.

A rule says how bad its fault is where it happens. Evidence about that configuration can only lower it.
"""

from __future__ import annotations

from dataclasses import replace
from enum import Enum

from copro_bot.results import Severity
from copro_bot.rules.fault import Fault

SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")


class Basis(Enum):
    """Each row gives what becomes of a fault that stops the build, and of one that does not."""

    PROVED = ("proved", "error", "warning")
    REACHABLE = ("reachable", "error", "warning")
    UNREAD = ("unread", "warning", "note")
    UNUSUAL_MACHINE = ("unusual-machine", "warning", "warning")
    UNUSUAL_FLAGS = ("unusual-flags", "warning", "warning")
    DISPUTED = ("disputed", "warning", "warning")
    OUT_OF_REACH = ("out-of-reach", "note", "note")
    NOT_BUILT = ("not-built", "note", "note")
    ALREADY_BROKEN = ("already-broken", "note", "note")

    def __init__(self, label: str, if_fatal: Severity, otherwise: Severity) -> None:
        self.label, self._becomes = label, {"error": if_fatal, "warning": otherwise}

    def lowers(self, severity: Severity) -> Severity:
        return self._becomes.get(severity, "note")


def judged(fault: Fault, basis: Basis, reason: str) -> Fault:
    """`reason` goes on the end of the message, as in "unless `zlib.h` declares it"."""
    severity = basis.lowers(fault.stated or fault.severity)
    if SEVERITIES.index(severity) < SEVERITIES.index(fault.severity) or fault.basis == basis.label:
        return fault
    message = f"{fault.message}, {reason}"
    return replace(fault, severity=severity, message=message, basis=basis.label, stated=fault.stated or fault.severity)
