"""The jobs of a GitHub workflow, one for each row of its matrix."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from copro_bot.builds.known.jobs.expressions import may_hold, substituted
from copro_bot.builds.known.jobs.records import MOST_JOBS, UNKNOWN, WORKSPACE, Job, Step, listed, mapping, text_of

_ON_A_CHANGE = ("push", "pull_request", "pull_request_target", "merge_group")
_SHELLS = ("bash", "sh", "msys2", "cpa.sh")
_VIRTUAL_MACHINE = re.compile(r"vmactions/(\w+)-vm|cross-platform-actions/action")
_LONGEST_NAME = 100
_Map = dict[Any, Any]


def jobs(path: str, workflow: _Map) -> Iterator[Job]:
    """None of a workflow that runs only at night, by hand or for a release: it does not build this change."""
    events = workflow.get("on")
    events = events if isinstance(events, dict) else dict.fromkeys(map(text_of, listed(events)))
    filters = mapping(events.get("push"))
    is_for_tags = "tags" in filters and not {"branches", "branches-ignore"} & filters.keys()
    if not any(event in events and not (event == "push" and is_for_tags) for event in _ON_A_CHANGE):
        return
    for key, job in mapping(workflow.get("jobs")).items():
        for row, shown in _rows(mapping(mapping(job).get("strategy")).get("matrix")):
            if found := _job(posixpath.basename(path), text_of(key), workflow, mapping(job), row, shown):
                yield found


def _rows(matrix: object) -> list[tuple[_Map, list[Any]]]:
    """Each with the keys that its name shows, which are not those that `include` adds to it."""
    axes = {key: values for key, values in mapping(matrix).items() if key not in ("include", "exclude")}
    included = mapping(matrix).get("include") or []
    if isinstance(matrix, str) or not all(isinstance(each, list) for each in (*axes.values(), included)):
        return [({"*": UNKNOWN}, [])]  # Another job works it out.
    excluded = list(map(mapping, listed(mapping(matrix).get("exclude"))))
    combined = islice(product(*axes.values()), MOST_JOBS * 4) if axes else ()
    every = (dict(zip(axes, values, strict=True)) for values in combined)
    rows = [row for row in every if not any(_matches(row, each) for each in excluded)]
    added = []
    for extra in map(mapping, included):
        fitting = [row for row in rows if all(row[key] == value for key, value in extra.items() if key in axes)]
        for row in fitting:
            row.update(extra)
        added += [] if fitting else [(extra, list(extra))]
    return [*((row, list(axes)) for row in rows), *added][:MOST_JOBS] or [({}, [])]


def _matches(value: object, pattern: object) -> bool:
    if isinstance(pattern, dict):
        return all(_matches(mapping(value).get(key), each) for key, each in pattern.items())
    return value == pattern


def _job(file: str, key: str, workflow: _Map, job: _Map, row: _Map, shown: list[Any]) -> Job | None:
    contexts: _Map = {"matrix": row, "github": {"workspace": WORKSPACE, "*": UNKNOWN}, "env": {}}
    contexts["matrix"] = {name: substituted(it, contexts) if isinstance(it, str) else it for name, it in row.items()}
    if not may_hold(job.get("if"), contexts):
        return None
    runner = job.get("runs-on")
    labels = listed(runner.get("labels") if isinstance(runner, dict) else runner)
    machine = " ".join(substituted(label, contexts) for label in labels).lower()
    system = "Windows" if "windows" in machine else "macOS" if "macos" in machine else "Linux"
    contexts["runner"] = {"os": system, "*": UNKNOWN}
    contexts["env"] = _variables(job, {**contexts, "env": _variables(workflow, contexts)}) | {"RUNNER_OS": system}
    usual = {"shell": "pwsh" if system == "Windows" else "bash", **_defaults(workflow), **_defaults(job)}
    steps, root, is_delegated = [], ".", "uses" in job
    for step in map(mapping, listed(job.get("steps"))):
        own = {**contexts, "env": _variables(step, contexts)}
        action, inputs = text_of(step.get("uses")), mapping(step.get("with"))
        if not may_hold(step.get("if"), own):
            continue
        if action.startswith("actions/checkout"):
            root = root if "repository" in inputs else substituted(inputs.get("path", "."), own)
        elif guest := _VIRTUAL_MACHINE.match(action):
            machine = f"guest {guest[1] or substituted(inputs.get('operating_system'), own)}"
            steps.append(_step({"shell": "sh", "run": inputs.get("run")}, own))
        elif action:
            is_delegated |= action.startswith("./")
            steps.append(Step(substituted(inputs.get("run"), own), {}, is_shell=False))
        else:
            steps.append(_step({**usual, **step}, own))
    return Job(f"{file}: {_name(key, job, contexts, shown)}", machine, steps, root, is_delegated)


def _defaults(part: _Map) -> _Map:
    return mapping(mapping(part.get("defaults")).get("run"))


def _variables(part: _Map, contexts: _Map) -> dict[str, str]:
    own = {text_of(name): substituted(value, contexts) for name, value in mapping(part.get("env")).items()}
    return {**contexts["env"], **own}


def _step(step: _Map, contexts: _Map) -> Step:
    script, shell = substituted(step.get("run"), contexts), substituted(step["shell"], contexts).partition(" ")[0]
    is_shell = posixpath.basename(shell.replace("\\", "/")).removesuffix(".exe") in _SHELLS
    if shell in ("pwsh", "powershell", "cmd") and not {"$", "%", "{"} & set(script):
        # Plain commands read the same in every shell.
        script, is_shell = script.replace("\\", "/").replace("`\n", " ").replace("^\n", " "), True
    return Step(script, contexts["env"], substituted(step.get("working-directory", "."), contexts), is_shell)


def _name(key: str, job: _Map, contexts: _Map, shown: list[Any]) -> str:
    """As GitHub shows it, which adds the row's values to a name that has none of them."""
    stated = text_of(job.get("name")) or key
    name = substituted(stated, contexts)
    values = (contexts["matrix"][each] for each in shown)
    brief = [text for each in values if (text := text_of(mapping(each).get("name", each))) not in ("", UNKNOWN)]
    name += f" ({', '.join(brief)})" if brief and "matrix" not in stated else ""
    return " ".join(name.replace(UNKNOWN, "").split())[:_LONGEST_NAME]
