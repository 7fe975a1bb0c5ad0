"""Regressions and ordinary commits that were not chosen by kind, reviewed within the hook's time budget."""

from __future__ import annotations

from collections import Counter

from suites.bench import Bench, Failed, Json
from suites.findings import count_alarms
from suites.labels import alarms, errors, is_about, is_ranked, points_at

COMMITS_A_WINDOW = 40
SUFFIXES = (".c", ".h", ".cpp", ".cxx", ".hxx")


def field(bench: Bench) -> Json:
    count: Counter[str] = Counter(cases=0, found=0, as_error=0, ranked=0, failed=0)
    for case in bench.load("field.jsonl"):
        count["cases"] += 1
        label = f"{case['repo']} {case['introduced'][:10]} {case['kind']} {case['entity']} {case['path']}"
        try:
            report = bench.check(bench.clone(case["repo"]), case["introduced"])
        except Failed as error:
            count["failed"] += 1
            print("failed", label, error)
            continue
        hits = [finding for finding in alarms(report["findings"]) if points_at(finding, case)]
        ranked = is_ranked(report, case)
        count.update(found=bool(hits), as_error=bool(errors(hits)), ranked=ranked)
        if not (hits and ranked):
            print("found" if hits else "missed", "ranked" if ranked else "unranked", label)
    return dict(count)


def field_noise(bench: Bench) -> Json:
    windows = bench.windows(name="field-windows.json", size=COMMITS_A_WINDOW, suffixes=SUFFIXES)
    return count_alarms(bench, windows)


def false_errors(bench: Bench) -> Json:
    count: Counter[str] = Counter(cases=0, still_raised=0, still_refused=0, failed=0)
    for case in bench.load("false-errors.jsonl"):
        count["cases"] += 1
        label = f"{case['repo']} {case['commit'][:10]} {case['entity']}"
        try:
            report = bench.check(bench.clone(case["repo"]), case["commit"])
        except Failed as error:
            count["failed"] += 1
            print("failed", label, error)
            continue
        refusals = errors(report["findings"])
        if case.get("has_real_error"):
            refusals = [finding for finding in refusals if is_about(finding, case["entity"])]
        count["still_refused"] += bool(refusals)
        if any(is_about(finding, case["entity"]) for finding in alarms(report["findings"])):
            count["still_raised"] += 1
            print("still raised", label, "-", case["why"])
    return dict(count)
