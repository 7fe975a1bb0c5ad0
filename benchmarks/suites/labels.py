"""Holding a report against what a case's labels say."""

from __future__ import annotations

import re

from suites.bench import Json

LINES_APART = 3
TOP = 3
MOST_CHANGES = 8  # Nobody would follow advice to change more switches than this.
LONGEST_COMMAND = 400
_FORCED_MACRO = re.compile(r"(FLAGS\+?|c(pp)?_args)=\S*-[DU]")


def alarms(findings: list[Json]) -> list[Json]:
    return [finding for finding in findings if finding["severity"] != "note"]


def errors(findings: list[Json]) -> list[Json]:
    return [finding for finding in findings if finding["severity"] == "error"]


def is_about(finding: Json, name: str | None) -> bool:
    """The name is the finding's entity, or is quoted in its message, as a compiler would."""
    if not name:
        return False
    quoted = re.compile(rf"[`'\u2018:]{re.escape(name)}[`'\u2019(]")
    return (finding["entity"] or {}).get("name") == name or bool(quoted.search(finding["message"]))


def points_at(finding: Json, case: Json) -> bool:
    """Whatever its rule, it is in the labelled file, and has the labelled name or is close to the labelled line."""
    if finding["path"] != case["path"]:
        return False
    return is_about(finding, case["entity"]) or ("line" in case and abs(finding["line"] - case["line"]) <= LINES_APART)


def is_ranked(report: Json, case: Json) -> bool:
    """One of the top configurations has every labelled option right, and is close to its base."""
    labelled = {(name, bool(value)) for name, value in case["config"].items() if not isinstance(value, str)}
    return bool(labelled) and any(
        labelled <= {(name, bool(value)) for name, value in each["options"].items()}
        for each in report["configurations"][:TOP]
        if len(each["changes"]) <= MOST_CHANGES
    )


def is_by_hand(command: str) -> bool:
    """It forces a macro past the project's switches."""
    return bool(_FORCED_MACRO.search(command))


def advice(report: Json) -> dict[str, int]:
    """What the top configurations, but for the plain default, ask of a reader."""
    top = [each for each in report["configurations"][:TOP] if each["changes"] or each["base"] != "default"]
    commands = [each["command"] for each in top if each["command"]]
    return {
        "configurations": len(top),
        "with_command": len(commands),
        "by_hand": sum(map(is_by_hand, commands)),
        "too_long": sum(len(command) > LONGEST_COMMAND for command in commands),
    }
