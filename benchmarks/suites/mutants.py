"""Seeded edits of any project that configures here, judged by flipping each of its switches. It needs no labels."""

from __future__ import annotations

import json
import os
import random
import shlex
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

from suites.answers import digest
from suites.bench import Bench, Failed, Json, git, pasted
from suites.labels import alarms, errors
from suites.mutations import KINDS, applied
from suites.peer import Peer
from suites.planted import commit_file
from suites.real_tools import Refused

LEVELS = {"reading": (), "proving": ("--prove",)}
_TRIES_A_MUTANT = 20
_FIGURES = "mutants peer_found reading_found proving_found reading_false_errors proving_false_errors failed".split()


class Mutant(NamedTuple):
    label: str
    path: str
    text: str


def mutants(bench: Bench) -> Json:
    named = [dict(zip(("repo", "system"), name.split(":"), strict=False)) for name in bench.repos]
    total = Counter(dict.fromkeys(_FIGURES, 0))
    for case in named or bench.load("mutants.jsonl"):
        try:
            count = Project(bench, case).scored()
        except Refused as error:
            print(case["repo"], "does not configure here:", error, file=sys.stderr)
            continue
        print(case["repo"], json.dumps(count), flush=True)
        total.update(count)
    return dict(total)


class Project:
    def __init__(self, bench: Bench, case: Json) -> None:
        self._bench, self._clone = bench, bench.clone(case["repo"])
        self._base = git(self._clone, "rev-parse", case.get("commit", "HEAD")).decode().strip()
        name = f"{self._clone.name}.{case.get('system', 'any')}.{self._base[:10]}.mutants"
        self._folder = (bench.store or bench.scratch) / name
        self._folder.mkdir(parents=True, exist_ok=True)
        self._peer = Peer(self._folder, self._clone, self._base, case, bench.flips)
        # The peer builds for no other platform, so the bot is not asked to spend its time on all that it could.
        self._base = commit_file(self._clone, self._base, ".copro.toml", "platforms = []\n")

    def scored(self) -> Counter[str]:
        every = self._peer.configurations
        print(self._clone.name, "flips:", *(each.flip for each in every[1:]), flush=True)
        count = Counter(peer_configures=len(every), peer_first_compiles=sum(len(each.units) for each in every))
        for number, mutant in enumerate(islice(self._building_by_default(), self._bench.count), 1):
            if number >= self._bench.first:
                count.update(self._score(mutant._replace(label=f"{number} {mutant.label}")))
        return count

    def _kept(self, question: object, answer: Callable[[], str]) -> str:
        """What the real tools said is kept, so that another run costs only the bot's time."""
        path = self._folder / "verdicts" / digest(repr(question))
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_text(answer(), encoding="utf-8")
        return path.read_text(encoding="utf-8")

    def _fault(self, mutant: Mutant, flipped: bool) -> str:
        """In the default, or else in the first flip that shows one."""
        tried = self._peer.configurations[1:] if flipped else self._peer.configurations[:1]
        faults = (f"{each.flip}: {fault}" for each in tried if (fault := each.fault(mutant.path, mutant.text)))
        return self._kept((mutant[1:], [each.flip for each in tried]), lambda: next(faults, ""))

    def _building_by_default(self) -> Iterator[Mutant]:
        """The kinds take turns. A longer run begins with the mutants of a shorter one."""
        peer, chance = self._peer, random.Random(self._bench.seed)
        texts, tests = {path: peer.text_of(path).split("\n") for path in peer.files}, sorted(peer.tests.values())
        pools = {
            kind: [(path, edit) for path, lines in texts.items() for edit in make(lines, peer.tests)]
            for kind, make in KINDS.items()
        }
        for kind, pool in islice(cycle(pools.items()), self._bench.count * len(pools) if tests else 0):
            for _ in range(min(len(pool), _TRIES_A_MUTANT)):
                path, edit = pool.pop(chance.randrange(len(pool)))
                mutant = Mutant(
                    f"{kind} {path}:{edit.start + 1}", path, applied(texts[path], edit, chance.choice(tests))
                )
                if not self._fault(mutant, flipped=False):
                    yield mutant
                    break

    def _score(self, mutant: Mutant) -> Counter[str]:
        every, fault = self._peer.configurations, self._fault(mutant, flipped=True)
        count = Counter(
            mutants=1,
            peer_found=int(bool(fault)),
            peer_compiles=sum(len(each.units) for each in every),
            peer_recompiles=sum(len(each.reading(mutant.path)) for each in every),
        )
        commit, said = commit_file(self._clone, self._base, mutant.path, mutant.text), []
        stem = self._folder / f"{self._bench.seed}.{mutant.label.split()[0]}"
        Path(f"{stem}.patch").write_bytes(git(self._clone, "show", commit))
        for level in self._bench.levels:
            try:
                report = self._report(commit, level, count)
            except Failed as error:
                count["failed"] += 1
                said.append(f"{level} failed: {error}")
                continue
            Path(f"{stem}.{level}.json").write_text(json.dumps(report), encoding="utf-8")
            refusals = errors(report["findings"])
            if fault:
                is_found = bool(refusals if LEVELS[level] else alarms(report["findings"]))
                count[f"{level}_found"] += is_found
                said += [] if is_found else [f"{level} missed"]
            elif refusals:
                verdict = self._verdict(refusals[0]["command"], mutant, commit)
                count[f"{level}_{verdict}"] += 1
                said.append(f"{level} {verdict}: {refusals[0]['message']} [{refusals[0]['command']}]")
        truth = f"breaks {fault}" if fault else "harmless"
        print(self._clone.name, mutant.label, truth, *(f"\n    {each}" for each in said), flush=True)
        return count

    def _report(self, commit: str, level: str, count: Counter[str]) -> Json:
        """It adds what the bot spent to `count`."""
        log = _counting_compilers(self._folder)
        bench = replace(self._bench, flags=(*self._bench.flags, *LEVELS[level]))
        report = bench.check(self._clone, commit, PATH=f"{log.parent}:{os.environ['PATH']}")
        names = {Path(path).name for path in self._peer.files}
        for words in map(str.split, log.read_text(errors="replace").splitlines()):
            if any(Path(word).name in names for word in words):
                count[f"{level}_{'compiles' if {'-E', '-M', '-MM'}.isdisjoint(words) else 'preprocessed'}"] += 1
        tried = (each.get("outcome") in ("passed", "failed") for each in report["configurations"])
        count.update({f"{level}_configurations": sum(tried), f"{level}_seconds": round(report["cpu"])})
        return report

    def _verdict(self, command: str | None, mutant: Mutant, commit: str) -> str:
        """Of an error that no single flip shows. It may need two switches, a library or another platform."""
        if not command or self._bench.stored_only:
            return "unchecked_errors"

        def fails(revision: str, edit: object) -> bool:
            status = self._kept((command, edit), lambda: str(pasted(command, self._clone, revision).returncode))
            return status != "0"

        if not fails(commit, mutant[1:]):
            return "false_errors"
        return "unchecked_errors" if fails(self._base, None) else "beyond_the_peer"


def _counting_compilers(folder: Path) -> Path:
    """A new log, in a folder with compilers that write their arguments to it."""
    log = folder / "compilers" / "log"
    log.parent.mkdir(exist_ok=True)
    log.write_text("")
    for name in ("cc", "gcc", "c++", "g++", "clang", "clang++"):
        # The bot's cache goes by the compiler's date too.
        if (real := shutil.which(name)) and not log.with_name(name).exists():
            script = f'#!/bin/sh\necho "$*" >>{shlex.quote(str(log))}\nexec {shlex.quote(real)} "$@"\n'
            log.with_name(name).write_text(script)
            log.with_name(name).chmod(0o755)
    return log
