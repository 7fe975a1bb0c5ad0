"""The one table that decides between error, warning and note. A finding names its row as its `basis`.

A rule says how bad its fault is where it happens. Each reason for doubt picks a row, and the lowest row decides.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from copro_bot.origins.reasons import Reason, Why
from copro_bot.results import Severity

SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")


class Basis(Enum):
    """Each row gives what becomes of a fault that stops the build, and of one that does not."""

    PROVED = ("proved", "error", "warning")
    REACHABLE = ("reachable", "error", "warning")
    UNREAD = ("unread", "warning", "note")
    UNUSUAL_MACHINE = ("unusual-machine", "warning", "warning")
    UNUSUAL_FLAGS = ("unusual-flags", "warning", "warning")
    DISPUTED = ("disputed", "warning", "warning")
    EVERY_BUILD = ("every-build", "warning", "warning")
    PERHAPS_OLD = ("perhaps-old", "warning", "warning")
    LIKELY_DECLARED = ("unread", "note", "note")
    REFUTED = ("refuted", "note", "note")
    OUT_OF_REACH = ("out-of-reach", "note", "note")
    NOT_BUILT = ("not-built", "note", "note")
    ALREADY_BROKEN = ("already-broken", "note", "note")

    def __init__(self, label: str, if_fatal: Severity, otherwise: Severity) -> None:
        self.label, self._becomes = label, {"error": if_fatal, "warning": otherwise}

    def lowers(self, severity: Severity) -> Severity:
        return self._becomes.get(severity, "note")


_ROWS = {
    Basis.UNUSUAL_MACHINE: (Why.MACHINE,),
    Basis.UNUSUAL_FLAGS: (Why.BY_HAND, Why.ALTERNATIVES, Why.MANY_SWITCHES, Why.UNTRIED_PAIR),
    Basis.EVERY_BUILD: (Why.EVERY_BUILD,),
    Basis.PERHAPS_OLD: (Why.BROKEN_BEFORE, Why.FAILED_BEFORE),
    Basis.DISPUTED: (Why.SECOND_OPINION, Why.NOT_GIVEN),
    Basis.OUT_OF_REACH: (
        Why.ARITHMETIC,
        Why.ODD_SYSTEM,
        Why.TWO_SYSTEMS,
        Why.ODD_VALUE,
        Why.INTERNAL,
        Why.REFUSED,
        Why.OTHER_MACHINE,
    ),
    Basis.LIKELY_DECLARED: (Why.STANDS_IN,),
    Basis.NOT_BUILT: (Why.LEFT_OUT,),
    Basis.ALREADY_BROKEN: (Why.BROKEN, Why.BY_DEFAULT, Why.SAME_BEFORE),
}
BASIS = dict.fromkeys(Why, Basis.UNREAD) | {why: basis for basis, whys in _ROWS.items() for why in whys}


class Verdict(NamedTuple):
    severity: Severity
    basis: Basis
    reason: Reason | None = None

    @property
    def rank(self) -> int:
        return SEVERITIES.index(self.severity)

    def message(self, stated: str) -> str:
        return f"{stated}, {self.reason}" if self.reason else stated


def verdict(stated: Severity, reasons: Iterable[Reason], chosen: Severity | None = None) -> Verdict:
    """`chosen` is the user's setting for the rule. It raises no note, nor what rests on something unread."""
    plain = Verdict(stated, Basis.OUT_OF_REACH if stated == "note" else Basis.REACHABLE)
    doubted = (Verdict(BASIS[each.why].lowers(stated), BASIS[each.why], each) for each in reasons)
    found = max(doubted, key=lambda each: (each.rank, each.basis is Basis.UNREAD), default=plain)
    is_settled = found.severity == "note" or found.basis is Basis.UNREAD
    return found._replace(severity=chosen) if chosen and not is_settled else found
