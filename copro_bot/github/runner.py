"""What a step tells the GitHub Actions runner: its summary, annotations and outputs."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Iterator

from copro_bot.errors import UserError
from copro_bot.report import wording
from copro_bot.report.matrix import to_matrix
from copro_bot.report.safe import clip, printable
from copro_bot.report.sarif import explanation
from copro_bot.results import Review

SUMMARY_LIMIT = 1024 * 1024 - 1
_ANNOTATIONS_PER_LEVEL = 10  # The runner drops the rest.
_ANNOTATION_LENGTH = 4000
_LEVELS = {"error": "error", "warning": "warning", "note": "notice"}


def is_present() -> bool:
    return any(os.environ.get(name) for name in ("GITHUB_ACTIONS", "GITHUB_EVENT_PATH"))


def write_summary(markdown: str) -> None:
    _append("GITHUB_STEP_SUMMARY", markdown)


def write_outputs(review: Review) -> None:
    matrix = to_matrix(review)
    _append("GITHUB_OUTPUT", f"matrix={json.dumps(matrix)}\ncount={len(matrix['include'])}\n")


def _append(variable: str, text: str) -> None:
    if not (path := os.environ.get(variable)):
        return
    try:
        with open(path, "a", encoding="utf-8", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise UserError(f"cannot write {path} ({error.strerror}); check {variable}") from None


def annotate(review: Review) -> Iterator[str]:
    for severity, level in _LEVELS.items():
        findings = [finding for finding in review.findings if finding.severity == severity]
        for finding in findings[:_ANNOTATIONS_PER_LEVEL]:
            title = f"copro-bot: {wording.RULE_SUMMARIES.get(finding.rule, finding.rule)}"
            place = f"file={_property(finding.path)},line={finding.line},col={max(finding.column, 1)}"
            yield f"::{level} {place},title={_property(title)}::{_data(explanation(finding))}"


def notice(text: str) -> str:
    return f"::notice title=copro-bot::{_data(printable(text))}"


def _data(text: str) -> str:
    return clip(text, _ANNOTATION_LENGTH).replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")


def _property(text: str) -> str:
    return _data(printable(text)).replace(":", "%3A").replace(",", "%2C")


def inert(report: str, *, is_json: bool) -> str:
    """The runner obeys `::` at the start of a line of the log, and `##[` anywhere in one."""
    if is_json:  # It must stay JSON, where only strings can hold either.
        return report.replace("##[", "##\\u005b")
    resume = secrets.token_hex(16)
    return f"::stop-commands::{resume}\n{report}::{resume}::\n"
