"""Tiny projects, each with one commit that has the shape of a real miss or false alarm."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

from suites.bench import Bench, Failed, Json, git
from suites.labels import alarms, is_about, is_ranked

# For the other rules, any alarm in the labelled file counts.
_RULES_WITH_A_NAME = ("undeclared", "undefined", "unused", "leak")
_CODE = (".c", ".h", ".cc", ".cpp", ".hpp", ".pde")


class Shape(NamedTuple):
    labels: Json
    before: dict[str, str]
    after: dict[str, str]


def read_shape(path: Path) -> Shape:
    """A line of JSON, then each file under a line `=== before PATH`, `=== after PATH` or `=== both PATH`."""
    labels, *sections = path.read_text(encoding="utf-8").split("\n=== ")
    shape = Shape(json.loads(labels), {}, {})
    sides = {"before": [shape.before], "after": [shape.after], "both": [shape.before, shape.after]}
    for number, section in enumerate(sections, 1):
        heading, _, text = (section + "\n" * (number < len(sections))).partition("\n")
        side, name = heading.split(" ", 1)
        for files in sides[side]:
            files[name] = text
    return shape


def commit_shape(shape: Shape, folder: Path) -> None:
    """Makes `folder` a repository with a commit for each side."""
    git(folder.parent, "init", "--quiet", folder.name)
    for files in (shape.before, shape.after):
        for name in shape.before.keys() - files.keys():
            (folder / name).unlink()
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode())
        git(folder, "add", "--all")
        git(folder, "commit", "--quiet", "--message", "Change")


def is_right(report: Json, labels: Json) -> bool:
    found = alarms(report["findings"])
    if labels["expect"] == "silent":
        return not found
    if labels["entity"] and labels["rule"] in _RULES_WITH_A_NAME:
        return any(is_about(finding, labels["entity"]) for finding in found)
    is_of_a_build_file = not (labels["path"] or "").endswith(_CODE)  # Such a fault may show in any file.
    in_the_file = any(is_of_a_build_file or finding["path"] == labels["path"] for finding in found)
    return in_the_file or (labels["rule"] == "behaviour" and is_ranked(report, labels))


def shapes(bench: Bench) -> Json:
    paths = [path for path in bench.files("shapes/*.txt") if bench.only in path.stem]
    passed = 0
    for path in paths:
        shape, folder = read_shape(path), bench.scratch / path.stem
        commit_shape(shape, folder)
        try:
            right = is_right(bench.check(folder, "HEAD"), shape.labels)
        except Failed as error:
            print("failed", path.stem, error)
            continue
        passed += right
        if not right:
            print("false alarm" if shape.labels["expect"] == "silent" else "missed", path.stem, shape.labels["rule"])
    return {"cases": len(paths), "passed": passed}
