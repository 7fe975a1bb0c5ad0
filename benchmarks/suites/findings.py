"""Whether the findings are right: known bugs are found, and ordinary commits pass."""

from __future__ import annotations

import statistics
from collections import Counter

from suites.bench import Bench, Failed, Json, Snapshot
from suites.labels import advice, alarms, errors

SMALL = Snapshot("UTD-FAST-Lab/Sugarlyzer", "a1a389954d64a240e2e2320d56d639501ab99275")
# A function that is compiled out is one or the other, depending on where its prototype sits.
SAME_RULE = {"undefined": "undeclared"}


def same_rule(finding: Json, case: Json) -> bool:
    return bool(SAME_RULE.get(finding["rule"], finding["rule"]) == SAME_RULE.get(case["kind"], case["kind"]))


def is_the_bug(finding: Json, case: Json) -> bool:
    name = (finding["entity"] or {}).get("name")
    return same_rule(finding, case) and finding["path"] == case["path"] and case["entity"] in (None, name)


def agrees(options: Json, known: Json) -> bool:
    """Whether it sets an option of the known configuration and contradicts none."""
    shared = options.keys() & known.keys()
    return bool(shared) and all(bool(options[name]) == bool(known[name]) for name in shared)


def regressions(bench: Bench) -> Json:
    count: Counter[str] = Counter(found=0, first_agrees=0, fix_seen=0)
    for case in bench.load("regressions.jsonl"):
        count["cases"] += 1
        label = f"{case['repo']} {case['introduced'][:10]} {case['kind']} {case['entity']} {case['path']}"
        clone = bench.clone(case["repo"])
        try:
            report = bench.report(clone, "check", case["introduced"])
            if not any(is_the_bug(finding, case) for finding in alarms(report["findings"])):
                print("missed", label)
                continue
            count["found"] += 1
            count["first_agrees"] += any(agrees(c["options"], case["config"]) for c in report["configurations"][:1])
            count["fix_seen"] += any(is_the_bug(f, case) for f in bench.report(clone, "check", case["fix"])["fixed"])
        except Failed as error:
            print("failed", label, error)
    return dict(count)


def noise(bench: Bench) -> Json:
    return count_alarms(bench, bench.windows())


def count_alarms(bench: Bench, windows: list[tuple[str, list[str]]]) -> Json:
    count: Counter[str] = Counter(commits=0, with_error=0, with_alarm=0, failed=0, partial=0, lines=0, lines_skipped=0)
    times, cpu = [], 0.0
    for repo, commits in windows:
        for commit in commits:
            count["commits"] += 1
            try:
                report = bench.check(bench.clone(repo), commit)
            except Failed as error:
                count["failed"] += 1
                print("failed", repo, commit[:10], error)
                continue
            found = alarms(report["findings"])
            count["with_alarm"] += bool(found)
            count["with_error"] += bool(errors(found))
            count["partial"] += report["partial"]
            count.update(advice(report), notes=len(report["findings"]) - len(found))
            times.append(report["seconds"])
            cpu += report["cpu"]
            count["lines"] += report["stats"]["lines"]
            count["lines_skipped"] += report["stats"]["lines_skipped"]
            for f in found[:3]:
                print(f["severity"], repo, commit[:10], f"{f['path']}:{f['line']}", f["rule"], f["condition"][:100])
    return dict(count) | _spread(times) | {"cpu": round(cpu, 2)}


def _spread(times: list[float]) -> Json:
    if len(times) < 2:
        return {}
    twentieths = statistics.quantiles(times, n=20, method="inclusive")
    figures = {"median": statistics.median(times), "p95": twentieths[-1], "slowest": max(times)}
    return {name: round(seconds, 2) for name, seconds in figures.items()}


def small(bench: Bench) -> Json:
    cases, found = bench.load("small.jsonl"), 0
    for case in cases:
        try:
            findings = bench.report(bench.extract(SMALL, [case["path"]], case["id"]), "scan", ".")["findings"]
        except Failed as error:
            print("failed", case["id"], error)
            continue
        witnesses = [f["witness"] for f in alarms(findings) if same_rule(f, case)]
        if any([name for name in case["options"] if witness.get(name)] in case["faulty"] for witness in witnesses):
            found += 1
        else:
            print("missed", case["id"], case["kind"], case["entity"], case["path"])
    return {"cases": len(cases), "found": found}
