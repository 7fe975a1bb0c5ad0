"""The cases, temporary clones of their repositories, and the bot as a command."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]

HOOK_SECONDS = 30
PROVING_SECONDS = 180  # The cache of real builds is empty for nearly every case.
SECONDS_OVER_BUDGET = 90  # Then a run counts as hung.
SECONDS_A_BUILD = 900
SETS = {"first": ".", "second": "second"}  # The folder of each set of cases.
COMMITS_A_WINDOW = 100


class Failed(Exception):
    """The command crashed, hung or printed no report."""


class Snapshot(NamedTuple):
    repo: str
    commit: str


@dataclass(frozen=True)
class Bench:
    clones: Path
    cases: Path
    scratch: Path
    command: list[str]
    only: str = ""
    method: str = "refined"
    flags: tuple[str, ...] = ()
    store: Path | None = None  # This and the next three are for `agreement` and `mutants`.
    stored_only: bool = False
    flips: int = 0
    repos: tuple[str, ...] = ()
    seed: int = 0  # These three choose the mutants.
    first: int = 1
    count: int = 0
    levels: tuple[str, ...] = ("reading", "proving")
    sets: tuple[str, ...] = tuple(SETS)

    @property
    def budget(self) -> int:
        return PROVING_SECONDS if "--prove" in self.flags else HOOK_SECONDS

    def files(self, pattern: str) -> list[Path]:
        return [path for name in self.sets for path in sorted((self.cases / SETS[name]).glob(pattern))]

    def load(self, name: str) -> list[Json]:
        lines = [line for path in self.files(name) for line in path.read_text(encoding="utf-8").splitlines()]
        return [json.loads(line) for line in lines if self.only in line]

    def clone(self, repo: str) -> Path:
        target = self.scratch / repo.replace("/", "+")
        if not target.exists():
            folder = self.clones / target.name
            source = folder / "repo" if (folder / "repo").exists() else folder
            if not source.exists():
                sys.exit(f"there is no clone of {repo} at {source}")
            git(self.scratch, "clone", "-q", "--shared", "--no-checkout", str(source), target.name)
        return target

    def report(self, folder: Path, *arguments: str, **environment: str) -> Json:
        """The bot's JSON, with how long it took under `seconds`, and its processor time under `cpu`."""
        start, used = time.perf_counter(), _processor_seconds()
        try:
            command = [*self.command, *arguments, *self.flags, "--format", "json"]
            done = run(command, folder, self.budget + SECONDS_OVER_BUDGET, **environment)
            if done.returncode not in (0, 1):
                raise Failed(f"exit {done.returncode}: {done.stderr[-200:]}")
            return dict(json.loads(done.stdout), seconds=time.perf_counter() - start, cpu=_processor_seconds() - used)
        except (ValueError, OSError) as error:
            raise Failed(type(error).__name__) from error

    def check(self, folder: Path, commit: str, **environment: str) -> Json:
        return self.report(folder, "check", commit, "--time-budget", str(self.budget), **environment)

    def windows(
        self,
        step: int = 1,
        name: str = "windows.json",
        size: int = COMMITS_A_WINDOW,
        suffixes: tuple[str, ...] = (".c", ".h"),
    ) -> list[tuple[str, list[str]]]:
        """Each repository, with every `step`th of its latest commits that touch code."""
        heads = {repo: head for path in self.files(name) for repo, head in json.loads(path.read_bytes()).items()}
        log, code = ("rev-list", "--no-merges", f"-{size}"), [f"*{suffix}" for suffix in suffixes]
        return [
            (repo, git(self.clone(repo), *log, head, "--", *code).decode().split()[::step])
            for repo, head in heads.items()
            if self.only in repo
        ]

    def extract(self, source: Snapshot, paths: Iterable[str], name: str) -> Path:
        """A new flat folder with those files."""
        folder = self.scratch / name
        folder.mkdir()
        for path in paths:
            (folder / Path(path).name).write_bytes(git(self.clone(source.repo), "show", f"{source.commit}:{path}"))
        return folder


def _processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(command: list[str], folder: Path, seconds: float, **environment: str) -> subprocess.CompletedProcess[str]:
    """At the time limit it ends the command with all that it started."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, **environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(timeout=seconds)
        except subprocess.TimeoutExpired as error:
            raise Failed(f"still running after {seconds} s") from error
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


def git(folder: Path, *arguments: str, stdin: bytes = b"") -> bytes:
    identity = "-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.invalid", "-c", "commit.gpgsign=false"
    return subprocess.run(
        ["git", *identity, *arguments], cwd=folder, input=stdin, capture_output=True, check=True
    ).stdout


def check_out(clone: Path, commit: str, folder: Path) -> None:
    """A clone may lack some large files, which no build needs."""
    git(clone, "clone", "-q", "--shared", "--no-checkout", ".", str(folder))
    git(folder, "read-tree", commit)
    listed = git(folder, "rev-list", "--objects", "--missing=print", "--quiet", f"{commit}^{{tree}}")
    missing = {row[1:] for row in listed.split()}
    rows = filter(None, git(folder, "ls-files", "--stage", "-z").split(b"\0"))
    paths = (row.partition(b"\t")[2] for row in rows if row.split()[1] not in missing)
    git(folder, "checkout-index", "-z", "--stdin", stdin=b"\0".join(paths))


def pasted(command: str, clone: Path, commit: str) -> subprocess.CompletedProcess[str]:
    """Runs a command from a report at the top of a fresh checkout."""
    with tempfile.TemporaryDirectory() as name:
        check_out(clone, commit, Path(name))
        parallel = {"MAKEFLAGS": "-j2", "CMAKE_BUILD_PARALLEL_LEVEL": "2"}
        return run(["sh", "-c", command], Path(name), SECONDS_A_BUILD, HOME=name, LC_ALL="C", **parallel)
