"""One small edit on the tip of a large project: is the verdict right, whole and in time?"""

from __future__ import annotations

import re
from pathlib import Path

from suites.bench import Bench, Failed, Json, git
from suites.labels import alarms, errors, is_about

SECONDS_OF_GRACE = 3


def edited(text: str, case: Json) -> str:
    """With the case's lines at the end, or with the first line that matches its pattern under an `#ifdef`."""
    if "append" in case:
        return f"{text}\n{case['append']}\n"
    pattern, option = case["guard"]
    lines = text.split("\n")
    number = next(number for number, line in enumerate(lines) if re.search(pattern, line))
    lines[number] = f"#ifdef {option}\n{lines[number]}\n#endif"
    return "\n".join(lines)


def plant(clone: Path, case: Json) -> str:
    base, path = case["base"], case["path"]
    return commit_file(clone, base, path, edited(git(clone, "show", f"{base}:{path}").decode("latin-1"), case))


def commit_file(clone: Path, base: str, path: str, text: str) -> str:
    """Through the index alone, which spares checking out a large tree."""
    blob = git(clone, "hash-object", "-w", "--stdin", stdin=text.encode("latin-1")).decode().strip()
    git(clone, "read-tree", base)
    git(clone, "update-index", "--add", "--cacheinfo", "100644", blob, path)
    tree = git(clone, "write-tree", "--missing-ok").decode().strip()
    return git(clone, "commit-tree", "-p", base, "-m", "Plant a fault", tree).decode().strip()


def shortcomings(report: Json, case: Json, budget: int) -> list[str]:
    findings, name = report["findings"], case["entity"]
    command = next((each.get("command") for each in report["configurations"]), None) or ""
    checks = {
        "wrong verdict": any(is_about(each, name) for each in errors(findings)) if name else not alarms(findings),
        "lines skipped": report["stats"]["lines_skipped"] == 0,
        "too slow": report["seconds"] <= budget + SECONDS_OF_GRACE,
        "wrong command": "command" not in case or re.search(case["command"], command),
    }
    return [fault for fault, passed in checks.items() if not passed]


def planted(bench: Bench) -> Json:
    cases, passed = bench.load("planted.jsonl"), 0
    for case in cases:
        clone = bench.clone(case["repo"])
        try:
            report = bench.check(clone, plant(clone, case))
        except Failed as error:
            print("failed", case["repo"], case["entity"], error)
            continue
        faults = shortcomings(report, case, bench.budget)
        passed += not faults
        print(case["repo"], case["entity"], f"{report['seconds']:.1f} s", ", ".join(faults) or "right")
    return {"cases": len(cases), "passed": passed}
