"""Seeded edits of any project that configures here, judged by flipping each of its switches. It needs no labels."""

from __future__ import annotations

import os
import random
import shlex
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

from suites.bench import Bench, Failed, Json, git, pasted
from suites.labels import alarms, errors
from suites.mutations import KINDS, applied
from suites.peer import Peer
from suites.planted import commit_file
from suites.real_tools import Refused

_TRIES_A_MUTANT = 20
_FIGURES = "mutants peer_found reading_found proving_found reading_false_errors proving_false_errors failed".split()


class Mutant(NamedTuple):
    label: str
    path: str
    text: str


def mutants(bench: Bench) -> Json:
    named = [dict(zip(("repo", "system"), name.split(":"), strict=False)) for name in bench.repos]
    count = Counter(dict.fromkeys(_FIGURES, 0))
    for case in named or bench.load("mutants.jsonl"):
        clone = bench.clone(case["repo"])
        commit = git(clone, "rev-parse", case.get("commit", "HEAD")).decode().strip()
        folder = (bench.store or bench.scratch) / f"{clone.name}.{case.get('system', 'any')}.{commit[:10]}.mutants"
        peer = Peer(folder, clone, commit, case, bench.flips)
        try:
            print(case["repo"], "flips:", *(each.flip for each in peer.configurations[1:]), flush=True)
        except Refused as error:
            print(case["repo"], "does not configure here:", error, file=sys.stderr)
            continue
        count["peer_configures"] += len(peer.configurations)
        for number, mutant in enumerate(islice(_building_by_default(peer, bench.seed, bench.count), bench.count), 1):
            if number >= bench.first:
                count.update(_score(bench, peer, clone, commit, mutant._replace(label=f"{number} {mutant.label}")))
    return dict(count)


def _building_by_default(peer: Peer, seed: int, wanted: int) -> Iterator[Mutant]:
    """The kinds take turns. A longer run begins with the mutants of a shorter one."""
    default, chance, tests = peer.configurations[0], random.Random(seed), sorted(peer.tests.values())
    texts = {path: git(default.tree, "show", f":{path}").decode("latin-1").split("\n") for path in peer.files}
    pools = {
        kind: [(path, edit) for path, lines in texts.items() for edit in make(lines, peer.tests)]
        for kind, make in KINDS.items()
    }
    for kind, pool in islice(cycle(pools.items()), wanted * len(pools) if tests else 0):
        for _ in range(min(len(pool), _TRIES_A_MUTANT)):
            path, edit = pool.pop(chance.randrange(len(pool)))
            text = applied(texts[path], edit, chance.choice(tests))
            if not default.fault(path, text, default):
                yield Mutant(f"{kind} {path}:{edit.start + 1}", path, text)
                break


def _score(bench: Bench, peer: Peer, clone: Path, base: str, mutant: Mutant) -> Counter[str]:
    default, *flipped = peer.configurations
    before = sum(each.compiles for each in flipped)
    faults = {each.flip: fault for each in flipped if (fault := each.fault(mutant.path, mutant.text, default))}
    count = Counter(mutants=1, peer_found=bool(faults), peer_compiles=sum(each.compiles for each in flipped) - before)
    commit, said = commit_file(clone, base, mutant.path, mutant.text), []
    for level, flags in (("reading", ()), ("proving", ("--prove",))):
        log = _counting_compilers(bench.scratch)
        try:
            report = replace(bench, flags=(*bench.flags, *flags)).check(
                clone, commit, PATH=f"{log.parent}:{os.environ['PATH']}"
            )
        except Failed as error:
            count["failed"] += 1
            said.append(f"{level} failed: {error}")
            continue
        names = {Path(path).name for path in peer.files}
        lines = log.read_text(errors="replace").splitlines()
        count[f"{level}_compiles"] += sum(any(Path(word).name in names for word in line.split()) for line in lines)
        count[f"{level}_configurations"] += sum(
            it.get("outcome") in ("passed", "failed") for it in report["configurations"]
        )
        refusals = errors(report["findings"])
        if faults:
            is_found = bool(refusals if flags else alarms(report["findings"]))
            count[f"{level}_found"] += is_found
            said += [] if is_found else [f"{level} missed"]
        elif refusals:
            verdict = _verdict(refusals[0], clone, base, commit)
            count[f"{level}_{verdict}"] += 1
            said.append(f"{level} {verdict}: {refusals[0]['message']} [{refusals[0]['command']}]")
    truth = "breaks {}: {}".format(*next(iter(faults.items()))) if faults else "harmless"
    print(clone.name, mutant.label, truth, *(f"\n    {each}" for each in said), flush=True)
    if said and bench.store:
        (bench.store / f"{clone.name}.{bench.seed}.{mutant.label.split()[0]}.patch").write_bytes(
            git(clone, "show", commit)
        )
    return count


def _verdict(finding: Json, clone: Path, base: str, commit: str) -> str:
    """Of an error that no single flip shows. It may need two switches, a library or another platform."""
    if not (command := finding["command"]):
        return "unchecked_errors"
    if not pasted(command, clone, commit).returncode:
        return "false_errors"
    return "unchecked_errors" if pasted(command, clone, base).returncode else "beyond_the_peer"


def _counting_compilers(scratch: Path) -> Path:
    """A new log, in a folder with compilers that write their arguments to it."""
    log = scratch / "compilers" / "log"
    log.parent.mkdir(exist_ok=True)
    log.write_text("")
    for name in ("cc", "gcc", "c++", "g++", "clang", "clang++"):
        if real := shutil.which(name):
            script = f'#!/bin/sh\necho "$*" >>{shlex.quote(str(log))}\nexec {shlex.quote(real)} "$@"\n'
            log.with_name(name).write_text(script)
            log.with_name(name).chmod(0o755)
    return log
