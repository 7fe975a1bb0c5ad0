"""What the real tools' evidence does to a finding. This has the last word on severity."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from typing import cast

from copro_bot.origins.reasons import Reason
from copro_bot.results import Finding, Severity
from copro_bot.settings import Settings
from copro_bot.severity.table import SEVERITIES, Basis, Verdict, verdict


class Shown(Enum):
    """What came of trying it."""

    STOPS_THE_BUILD = auto()
    WARNS = auto()
    NO_FAULT = auto()
    NOTHING = auto()


def after_trial(
    finding: Finding, shown: Shown, is_real: bool, reasons: Iterable[Reason], settings: Settings
) -> Finding:
    """`is_real` says that the project's own build gave the flags. `reasons` are the trial's own for doubt."""
    earlier = next((each for each in Basis if each.label == finding.basis), None)
    chosen, reasons = cast(Severity | None, settings.severities.get(finding.rule)), list(reasons)
    if shown is Shown.NO_FAULT:
        return replace(finding, severity="note", basis=Basis.REFUTED.label if is_real else finding.basis)
    if shown is Shown.NOTHING:
        found = verdict("error", reasons)
        return _with(finding, found) if reasons and found.rank > SEVERITIES.index(finding.severity) else finding
    stays = finding.severity == "error" and earlier and not chosen
    found = verdict("error" if shown is Shown.STOPS_THE_BUILD or stays else "warning", reasons, chosen)
    if is_real and not found.reason:
        found = found._replace(basis=Basis.PROVED)
    if earlier is None:
        return _with(finding, found)
    # A compiler shows that some flags break the build, but not that anybody passes them.
    is_better = found.rank < SEVERITIES.index(finding.severity) + (found.basis is Basis.PROVED)
    return _with(finding, found) if is_better and (is_real or earlier is not Basis.UNUSUAL_FLAGS) else finding


def _with(finding: Finding, found: Verdict) -> Finding:
    stated = finding.stated or finding.message
    return replace(
        finding, severity=found.severity, basis=found.basis.label, message=found.message(stated), stated=stated
    )
