"""Whether the ranked configurations compile the changed lines, with gcc as the judge.

A line is reachable if gcc reads it, meeting no `#error` that the default does not, under the default, a ranked
configuration, or one found by a search that never asks the bot. None of them may change a macro of the platform.
"""

from __future__ import annotations

import json
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from suites.arms import Arm, arms_of, marked
from suites.bench import Bench, Failed, Json, git
from suites.builds import Build, Options, read, write

TRIES = 60
_NAME = re.compile(r"\b(?!defined\b)[A-Za-z_]\w*")
_NUMBER = re.compile(r"\b(?:0[xX][0-9a-fA-F]+|[1-9][0-9]*)")
_DEFINE = re.compile(r"\s*#\s*define\s+(\w+)(.*)")
_HUNK = re.compile(r"(?m)^@@ \S+ \+(\d+)(?:,(\d+))?")


def coverage(bench: Bench) -> Json:
    recipes = json.loads((bench.cases / "builds.json").read_text(encoding="utf-8"))
    total: Counter[str] = Counter(commits=0, failed=0, changed=0, reachable=0, compiled=0, by_default=0)
    sizes = []
    for repo, commits in bench.windows(step=10):
        root = bench.clone(repo)
        for commit in commits:
            total["commits"] += 1
            try:
                ranked = bench.report(root, "check", commit)["configurations"]
            except Failed as error:
                print("failed", repo, commit[:10], error)
                total["failed"] += 1
                ranked = []
            git(root, "read-tree", "-u", "--reset", commit)
            build = Build(root, recipes[repo], bench.scratch / f"{root.name}-stubs")
            lines = measure(build, changed_lines(root, commit), ranked)
            print(repo, commit[:10], len(ranked), "configurations", dict(lines), flush=True)
            total.update(lines)
            sizes.append(max(len(ranked), 1))
    share = round(100 * total["compiled"] / max(total["reachable"], 1), 1)
    return {**total, "percent": share, "median_configurations": median(sizes), "most_configurations": max(sizes)}


def changed_lines(root: Path, commit: str) -> dict[str, set[int]]:
    """The added and altered lines of each C file. A file that was only moved has none."""
    diff = git(root, "-c", "core.quotePath=false", "show", "--format=", "-M", "-U0", commit, "--", "*.c", "*.h")
    changed = {}
    for part in re.split(r"(?m)^diff --git .*$", diff.decode(errors="replace")):
        if path := re.search(r"(?m)^\+\+\+ b/([^\t\n]+)", part):
            hunks = ((int(start), int(size or 1)) for start, size in _HUNK.findall(part))
            changed[path[1]] = {line for start, size in hunks for line in range(start, start + size)}
    return changed


def measure(build: Build, changed: dict[str, set[int]], ranked: Sequence[Json]) -> Counter[str]:
    """With nothing ranked, the advice is to build the default."""
    native = [each["options"] for each in ranked if not any(map(_is_platform, each["changes"]))] if ranked else [{}]
    advised = [(options, build.settings(options, exact=True)) for options in native]
    search = Search(build)
    lines: Counter[str] = Counter()
    for path, numbers in changed.items():
        if build.root / path == build.header:
            continue
        text = read(build.root / path)
        arms = [arm for arm in arms_of(text) if numbers & arm.lines.keys()]
        write(build.root / path, marked(text))
        default = build.preprocess(path, {}, build.default)
        outcomes = (build.preprocess(path, *each) for each in advised)
        compiled = {arm for each in outcomes if each.errors <= default.errors for arm in each.arms}
        reachable = compiled | default.arms
        for arm in arms:
            for options in search.tries(arm):
                if arm.after in reachable:
                    break
                outcome = build.preprocess(path, options, build.settings(options, exact=False))
                reachable |= outcome.arms if outcome.errors <= default.errors else set()
            size = len(numbers & arm.lines.keys())
            sets = {"reachable": reachable, "compiled": compiled, "by_default": default.arms}
            lines.update({"changed": size} | {name: size * (arm.after in each) for name, each in sets.items()})
            if arm.after in reachable - compiled:
                print("  missed", f"{path}:{arm.after + 1}", size, "lines under", [each.strip() for each in arm.guards])
        write(build.root / path, text)
    write(build.header, build.default)
    return lines


class Search:
    """Guesses at configurations that reach an arm, from the names that its guards lead to."""

    def __init__(self, build: Build) -> None:
        self.settable = set(_NAME.findall(build.default))
        self.sources: dict[str, set[str]] = defaultdict(set)  # For a macro of the project, the names it follows from.
        for path in sorted(build.root.rglob("*.h")):
            for arm in arms_of(read(path)):
                for definition in filter(None, map(_DEFINE.match, arm.lines.values())):
                    if arm.guards and definition[1] in _NAME.findall(arm.guards[-1]):
                        self.settable.add(definition[1])
                    self.sources[definition[1]].update(_NAME.findall(" ".join([*arm.guards, definition[2]])))

    def tries(self, arm: Arm) -> Iterator[Options]:
        guards = " ".join(arm.guards)
        numbers = [int(each, 0) + step for each in _NUMBER.findall(guards) for step in (-1, 0, 1)]
        chance, seen = random.Random(0), []
        for attempt in range(TRIES):
            names = sorted(self._options(set(_NAME.findall(guards)), depth=attempt % 3 + 1))
            share = chance.choice([0.3, 0.7, 1])
            values = [True, True, True, False, 0, *chance.sample(numbers, min(len(numbers), 2))]
            options = {name: chance.choice(values) for name in names if chance.random() < share}
            if options and repr(options) not in seen:
                seen.append(repr(options))
                yield options

    def _options(self, names: set[str], depth: int) -> set[str]:
        own = {name for name in names if name in self.settable or name not in self.sources}
        behind = set().union(*(self.sources[name] for name in names - own))
        return {name for name in own if not _is_platform(name)} | (self._options(behind, depth - 1) if depth else set())


def _is_platform(name: str) -> bool:
    from copro_bot.model.platforms import is_platform

    return is_platform(name)
