"""Holds the readers of build files to the real tools, for a project's default and for each switch flipped."""

from __future__ import annotations

import re
import shlex
import sys
import time
from collections import Counter
from pathlib import Path

from copro_bot.builds.catalog import Catalog
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.systems import SYSTEMS
from copro_bot.builds.records import Build, argument_name
from copro_bot.logic.cond import Cond
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.platforms import host_value
from copro_bot.sources.git import Repository
from suites.answers import Answers, digest
from suites.bench import Bench, Json, git
from suites.real_tools import TOOLS

_SHOWN = 40
_KINDS = ("macros", "sources")


def agreement(bench: Bench) -> Json:
    if not bench.store:
        sys.exit("agreement needs --store, a folder for the real tools' answers")
    cases = [_new_case(bench, name) for name in bench.repos] or bench.load("agreement.jsonl")
    figures: Json = {}
    total: Counter[str] = Counter()
    for case in cases:
        label = f"{case['repo']} {case['system']}"
        count, seconds = _score(bench, bench.store, case, label)
        figures[label] = _shares(count) | {"read_seconds": round(case.get("seconds", seconds), 2)}
        total.update(count)
        print(label, figures[label], flush=True)
    return figures | {"all": _shares(total)}


def _new_case(bench: Bench, name: str) -> Json:
    """A project that has no case gets the system and the arguments of the build that the bot would review it in."""
    repo, _, system = name.partition(":")
    build, seconds = _read(bench.clone(repo), "HEAD", system)
    system = system or (build.system if build else "")
    if system not in TOOLS:
        sys.exit(f"name the build system of {repo}, as in {repo}:CMake; there are {', '.join(TOOLS)}")
    words = shlex.split(build.command.configure.split("&&")[-1]) if build and build.command else []
    arguments = [word for word in words if re.match(r"--(with|enable|disable)|-D|\w+=", word)]
    return {"repo": repo, "system": system, "arguments": arguments, "seconds": seconds}


def _read(clone: Path, commit: str, system: str) -> tuple[Build | None, float]:
    files = BuildFiles(Repository(clone).tree(commit), None)
    for systems in [(each,) for each in SYSTEMS] if system else [SYSTEMS]:
        start = time.process_time()
        build = Catalog(files, systems).main
        if build and system in ("", build.system):
            return build, time.process_time() - start
    return None, 0.0


def _score(bench: Bench, store: Path, case: Json, label: str) -> tuple[Counter[str], float]:
    clone = bench.clone(case["repo"])
    commit = git(clone, "rev-parse", case.get("commit", "HEAD")).decode().strip()
    origin = Path(git(clone, "remote", "get-url", "origin").decode().strip())
    answers = Answers(store, origin, commit, case, not bench.stored_only)
    build, seconds = _read(clone, commit, case["system"])
    count: Counter[str] = Counter()
    real = answers.of("")
    if not real or "refused" in real:
        print(label, "is not configured:", real["refused"] if real else "the store has no answer")
        return count, seconds
    if not build:
        print(label, "was not read; `copro-bot builds` says why")
        build = Build("", "", "")
    base = case.get("arguments", [])
    ours = _predicted(build, base)
    _compare(count, f"{label} default", real, ours)
    flips = real["flips"] or [argument for switch in build.switches for argument in switch.arguments]
    # In an order that no reader changes, and that a higher cap only continues.
    for flip in sorted(set(flips) - set(base), key=digest)[: bench.flips]:
        flipped = answers.of(flip)
        if flipped and "refused" in flipped:
            count["refused"] += 1
        elif flipped:
            _compare(count, f"{label} {flip}", flipped, _predicted(build, [*base, flip]), (real, ours))
    return count, seconds


def _predicted(build: Build, arguments: list[str]) -> Json:
    values = Values(Knowledge(), host_value, dict.fromkeys(map(argument_name, arguments), True))

    def holds(cond: Cond) -> bool:
        return cond.evaluate(lambda atom: bool(values.truth(atom)))

    built = [(each, [path for path, at in each.sources.items() if holds(at)]) for each in build.programs]
    built = [(each, paths) for each, paths in built if paths and not each.target]
    tables = [*(each.flags.macros for each, _ in built), build.flags.macros, *build.headers.values()]
    macros = {name: body for table in tables for name in table for body, at in table[name].items() if holds(at)}
    return {"macros": macros, "sources": [path for _, paths in built for path in paths]}


def _compare(
    count: Counter[str], label: str, real: Json, ours: Json, defaults: tuple[Json, Json] | None = None
) -> None:
    count["configurations"] += 1
    is_right, has_effect = True, False
    for kind in _KINDS:
        theirs, mine = _facts(real, ours, kind)
        every = theirs.keys() | mine.keys()
        wrong = {name for name in every if theirs.get(name) != mine.get(name)}
        count.update({kind: len(every), f"{kind} agreed": len(every - wrong)})
        if defaults:
            before = _facts(*defaults, kind)
            sides = zip((theirs, mine), before, strict=True)
            changed = {name for now, then in sides for name in {*now, *then} if now.get(name) != then.get(name)}
            wrong = {name for name in changed if name in wrong or before[0].get(name) != before[1].get(name)}
            has_effect |= bool(changed)
            count.update({"changes": len(changed), "changes agreed": len(changed - wrong)})
            is_right &= not wrong
        if wrong:
            signs = (f"{_sign(theirs.get(name), mine.get(name))} {name}" for name in wrong)
            print(f"{label}: {len(wrong)} {kind}:", ", ".join(sorted(signs)[:_SHOWN]))
    if has_effect:
        count.update({"flips": 1, "flips agreed": is_right})


def _sign(real: bool | None, ours: bool | None) -> str:
    return "default" if real == ours else "missed" if ours is None else "extra" if real is None else "value"


def _facts(real: Json, ours: Json, kind: str) -> tuple[dict[str, bool], dict[str, bool]]:
    """What an `#if` sees of each macro: whether it is defined, and whether as zero. An unknown body agrees."""
    if kind == "sources":
        return dict.fromkeys(real[kind], True), dict.fromkeys(ours[kind], True)
    theirs = {name: body.strip("() ") != "0" for name, body in real[kind].items()}
    bodies = [(name, body) for name, body in ours[kind].items() if name not in real.get("unscored", ())]
    return theirs, {name: theirs.get(name, True) if body == "*" else body.strip("() ") != "0" for name, body in bodies}


def _shares(count: Counter[str]) -> Json:
    shares = {
        kind: round(count[f"{kind} agreed"] / count[kind], 3) for kind in (*_KINDS, "changes", "flips") if count[kind]
    }
    return {"configurations": count["configurations"], "refused": count["refused"], **shares}
