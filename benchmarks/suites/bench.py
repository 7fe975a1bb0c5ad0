"""The cases, temporary clones of their repositories, and the bot as a command."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]

SECONDS_A_RUN = 120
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
        command = [*self.command, *arguments, "--format", "json"]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=SECONDS_A_RUN)
            if done.returncode not in (0, 1):
                raise Failed(f"exit {done.returncode}: {done.stderr[-200:].decode(errors='replace')}")
            return dict(json.loads(done.stdout))
        except (subprocess.TimeoutExpired, ValueError, OSError) as error:
            raise Failed(type(error).__name__) from error

    def windows(self, step: int = 1) -> list[tuple[str, list[str]]]:
        """Each repository, with every `step`th of its latest commits that touch C."""
        heads = json.loads((self.cases / "windows.json").read_text(encoding="utf-8"))
        log = ("rev-list", "--no-merges", f"-{COMMITS_A_WINDOW}")
        return [
            (repo, git(self.clone(repo), *log, head, "--", "*.c", "*.h").decode().split()[::step])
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


def git(folder: Path, *arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=folder, capture_output=True, check=True).stdout
