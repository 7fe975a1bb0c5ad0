"""How long `check` takes, beside cppcheck where that is installed."""

from __future__ import annotations

import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from suites.bench import Bench, Json, git

SECONDS_FOR_PEER = 60


def seconds(action: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def cppcheck(clone: Path, files: list[str]) -> None:
    """Run the peer on every configuration; stopping it at the time limit only flatters it."""
    includes = [f"-I{name}" for name in ("include", "lib", "library", "src", "src/include") if (clone / name).is_dir()]
    with suppress(subprocess.TimeoutExpired):
        command = ["cppcheck", "-q", "--force", *includes, *files]
        subprocess.run(command, cwd=clone, capture_output=True, timeout=SECONDS_FOR_PEER)


def speed(bench: Bench) -> Json:
    with_peer = shutil.which("cppcheck") is not None
    times: dict[str, list[float]] = {"cold": [], "warm": []}
    for repo, commits in bench.windows(step=10):
        clone = bench.clone(repo)
        for commit in commits:
            changed = git(clone, "show", "--format=", "--name-only", "--diff-filter=AM", commit, "--", "*.c")
            if not changed:
                continue
            if with_peer:
                git(clone, "checkout", "-qf", commit, "--", "*.c", "*.h")
                times.setdefault("cppcheck", []).append(seconds(cppcheck, clone, changed.decode().splitlines()))
            times["cold"].append(seconds(bench.report, clone, "check", commit, "--no-cache"))
            bench.report(clone, "check", f"{commit}~")  # Warm means that the commit before was checked, not this one.
            times["warm"].append(seconds(bench.report, clone, "check", commit))
            print(repo, commit[:10], *(f"{name} {values[-1]:.2f}" for name, values in times.items()))
    figures: Json = {"commits": len(times["cold"])}
    for name, values in times.items():
        figures[f"{name}_median"] = round(statistics.median(values), 2)
        figures[f"{name}_p95"] = round(statistics.quantiles(values, n=20, method="inclusive")[-1], 2)
        if with_peer and name != "cppcheck":
            figures[f"{name}_speedup"] = round(sum(times["cppcheck"]) / sum(values), 1)
    return figures
