"""SARIF 2.1.0, with the fields that GitHub's code scanning asks for."""

from __future__ import annotations

from importlib.metadata import version

from copro_bot.recipe.flags import advice_for
from copro_bot.report import wording
from copro_bot.report.gfm import url_path
from copro_bot.report.json_format import Json, options_to_json
from copro_bot.report.safe import printable, printable_lines
from copro_bot.results import Finding, Review

SCHEMA_URI = "https://json.schemastore.org/sarif-2.1.0.json"
_HELP = (
    "The alert gives the condition under which this happens, and how to build a configuration that shows it. "
    "Guard the code alike in each place, or silence the line with a `copro: ignore[{rule}]` comment."
)


def to_sarif(review: Review) -> Json:
    run = {
        "tool": {
            "driver": {
                "name": "copro-bot",
                "version": version("copro-bot"),
                "rules": [_rule(rule, summary) for rule, summary in wording.RULE_SUMMARIES.items()],
            }
        },
        "invocations": [{"executionSuccessful": True, "toolExecutionNotifications": _notifications(review)}],
        "columnKind": "unicodeCodePoints",
        "results": [_result(finding) for finding in review.findings],
    }
    return {"$schema": SCHEMA_URI, "version": "2.1.0", "runs": [run]}


def _rule(rule: str, summary: str) -> Json:
    return {
        "id": rule,
        "shortDescription": {"text": summary},
        "fullDescription": {"text": f"{summary}."},
        "help": {"text": f"{summary}. {_HELP.format(rule=rule)}"},
    }


def _result(finding: Finding) -> Json:
    return {
        "ruleId": finding.rule,
        "level": finding.severity,
        "message": _message(explanation(finding)),
        "locations": [_location(finding.path, finding.line, finding.column)],
        "relatedLocations": [
            {
                "id": number,
                "message": _message(wording.related(related, finding)),
                **_location(related.path, related.line),
            }
            for number, related in enumerate(finding.related, 1)
        ],
        # GitHub reads only the first. Our id survives a moved or edited line, which a hash of the line would not.
        "partialFingerprints": {"primaryLocationLineHash": finding.id, "coproFinding/v1": finding.id},
        "properties": {"condition": finding.condition, "witness": options_to_json(finding.witness)},
    }


def explanation(finding: Finding) -> str:
    """A finding in a few plain lines, for an alert or an annotation that already shows its place."""
    lines = [printable(finding.message), f"When: {printable(finding.condition)}"]
    if (recipe := advice_for(finding)).text:
        label = wording.lead_in(finding, recipe.form, "reproduce")
        lines += printable_lines(f"{label[0].upper()}{label[1:]}: {recipe.text}")
    if finding.confirmation:
        lines.append(f"{wording.confirmation(finding).capitalize()}.")
    if finding.evidence:
        lines += printable_lines(finding.evidence)
    return "\n".join(lines)


def _message(text: str) -> Json:
    # Square brackets would make a link (SARIF 2.1.0, section 3.11.6).
    return {"text": text.replace("[", "\\[").replace("]", "\\]")}


def _location(path: str, line: int = 0, column: int = 0) -> Json:
    place: Json = {"artifactLocation": {"uri": url_path(path)}}
    if line > 0:
        place["region"] = {"startLine": line, "startColumn": max(column, 1)}
    return {"physicalLocation": place}


def _notifications(review: Review) -> list[Json]:
    notices = [
        {"level": "warning", "message": _message(notice)} for notice in wording.notices(review, with_ranking=False)
    ]
    skipped = [
        {"level": "note", "message": _message(f"Skipped: {item.reason}"), "locations": [_location(item.path)]}
        for item in review.skipped
    ]
    return notices + skipped
