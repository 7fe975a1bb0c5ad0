"""The cases, temporary clones of their repositories, and the bot as a command."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]

SECONDS_A_RUN = 120
HOOK_SECONDS = 30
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
    store: Path | None = None  # This and the rest are for `agreement`.
    stored_only: bool = False
    flips: int = 0
    repos: tuple[str, ...] = ()

    def load(self, name: str) -> list[Json]:
        lines = (self.cases / name).read_text(encoding="utf-8").splitlines()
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

    def report(self, folder: Path, *arguments: str) -> Json:
        """The bot's JSON, and under `seconds` how long it took."""
        command, start = [*self.command, *arguments, *self.flags, "--format", "json"], time.perf_counter()
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=SECONDS_A_RUN)
            if done.returncode not in (0, 1):
                raise Failed(f"exit {done.returncode}: {done.stderr[-200:].decode(errors='replace')}")
            return dict(json.loads(done.stdout), seconds=time.perf_counter() - start)
        except (subprocess.TimeoutExpired, ValueError, OSError) as error:
            raise Failed(type(error).__name__) from error

    def check(self, folder: Path, commit: str) -> Json:
        return self.report(folder, "check", commit, "--time-budget", str(HOOK_SECONDS))

    def windows(
        self,
        step: int = 1,
        name: str = "windows.json",
        size: int = COMMITS_A_WINDOW,
        suffixes: tuple[str, ...] = (".c", ".h"),
    ) -> list[tuple[str, list[str]]]:
        """Each repository, with every `step`th of its latest commits that touch code."""
        heads = json.loads((self.cases / name).read_text(encoding="utf-8"))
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


def git(folder: Path, *arguments: str, stdin: bytes = b"") -> bytes:
    identity = "-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.invalid", "-c", "commit.gpgsign=false"
    return subprocess.run(
        ["git", *identity, *arguments], cwd=folder, input=stdin, capture_output=True, check=True
    ).stdout
