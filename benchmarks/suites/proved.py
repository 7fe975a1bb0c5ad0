"""A type error under one macro, which only a compiler can see, and the same edit without the error."""

from __future__ import annotations

import re
from pathlib import Path

from suites.bench import Bench, Failed, Json, pasted
from suites.labels import alarms, errors, is_by_hand
from suites.planted import plant

_FAULTY, _HARMLESS = "sizeof(*(struct planted *)0 * 2)", "2"


def _planted(clone: Path, case: Json, size: str) -> str:
    lines = f"#if {case['when']}\nstruct planted {{ int low; }};\ntypedef char planted_size[{size}];\n#endif"
    return plant(clone, {**case, "append": lines})


def _reproduces(command: str, clone: Path, commit: str, path: str) -> bool:
    done = pasted(command, clone, commit)
    diagnostic = rf"{re.escape(Path(path).name)}:\d+.*error.*planted"
    return bool(done.returncode and re.search(diagnostic, done.stdout + done.stderr))


def _shortcomings(bench: Bench, case: Json) -> list[str]:
    clone = bench.clone(case["repo"])
    commit = _planted(clone, case, _FAULTY)
    faulty, harmless = bench.check(clone, commit), bench.check(clone, _planted(clone, case, _HARMLESS))
    print(case["repo"], f"{faulty['seconds']:.0f} s cold, {harmless['seconds']:.1f} s warm")
    refusals = [finding for finding in errors(faulty["findings"]) if finding["path"] == case["path"]]
    checks = {
        "not proved": any(finding["basis"] == "proved" for finding in refusals),
        "false alarm": not alarms(harmless["findings"]),
        "nothing passed": any(each.get("outcome") == "passed" for each in harmless["configurations"]),
    }
    if "known" in case:  # The others need another machine for a whole build.
        command = refusals[0]["command"] if refusals else None
        checks["not the project's own switch"] = bool(command and not is_by_hand(command))
        checks["does not reproduce"] = bool(command and _reproduces(command, clone, commit, case["path"]))
    return [fault for fault, passed in checks.items() if not passed]


def proved(bench: Bench) -> Json:
    cases, passed = bench.load("proved.jsonl"), 0
    for case in cases:
        try:
            faults = _shortcomings(bench, case)
        except Failed as error:
            faults = [f"failed: {error}"]
        passed += not faults
        print(case["repo"], case["when"], ", ".join(faults) or "right", flush=True)
    return {"cases": len(cases), "passed": passed}
