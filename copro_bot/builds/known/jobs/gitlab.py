"""The jobs of a GitLab pipeline, one for each row of its `parallel: matrix`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import Any

from copro_bot.builds.known.jobs.records import MOST_JOBS, UNKNOWN, WORKSPACE, Job, Step, listed, mapping, text_of

_KEYWORDS = frozenset(
    "default include stages variables workflow image services cache before_script after_script".split()
)
_VARIABLE = re.compile(r"\$\{?(\w+)\}?")
_DEEPEST = 10  # GitLab's own limit for nested lists and references.
_MOST_LINES = 2000
_MOST_INCLUDED = 50
_Map = dict[Any, Any]


def jobs(pipeline: _Map, load: Callable[[str], _Map]) -> Iterator[Job]:
    """`load` gives another file of the repository."""
    pipeline = _with_includes(pipeline, load, set())
    old_style = {key: pipeline[key] for key in ("image", "before_script") if key in pipeline}
    usual, resolved = old_style | mapping(pipeline.get("default")), dict[str, _Map]()
    for key in pipeline:
        if key in _KEYWORDS or text_of(key).startswith(".") or not isinstance(pipeline[key], dict):
            continue
        job = usual | _extended(key, pipeline, resolved)
        if job.get("when") in ("manual", "never") or job.get("only") in (["tags"], ["schedules"]):
            continue
        lines = islice(_lines([job.get("before_script"), job.get("script")], pipeline, 0), _MOST_LINES)
        script, image = "\n".join(lines), job.get("image")
        machine = " ".join(map(text_of, [*listed(job.get("tags")), mapping(image).get("name", image)])).lower()
        for row in _rows(mapping(job.get("parallel")).get("matrix")):
            variables = _variables(mapping(pipeline.get("variables")) | mapping(job.get("variables")) | row)
            name = text_of(key) + (f": [{', '.join(map(text_of, row.values()))}]" if row else "")
            step = Step(script, variables, is_shell="$env:" not in script)
            yield Job(name, machine, [step], is_delegated="trigger" in job or "*" in job)


def _with_includes(pipeline: _Map, load: Callable[[str], _Map], seen: set[str]) -> _Map:
    merged: _Map = {}
    for each in listed(pipeline.get("include")):
        path = text_of(each.get("local") if isinstance(each, dict) else each).lstrip("/")
        if path not in seen and len(seen) < _MOST_INCLUDED:
            seen.add(path)
            merged = _merged(merged, _with_includes(load(path), load, seen))
    return _merged(merged, pipeline)


def _merged(under: _Map, over: _Map, depth: int = 2) -> _Map:
    """As deep as a job's variables."""
    both = [key for key in over if depth and isinstance(over[key], dict) and isinstance(under.get(key), dict)]
    return under | over | {key: _merged(under[key], over[key], depth - 1) for key in both}


def _extended(key: str, pipeline: _Map, resolved: dict[str, _Map]) -> _Map:
    if key not in resolved:
        resolved[key] = job = {} if key in pipeline else {"*": UNKNOWN}  # It is in another repository.
        for parent in listed(mapping(pipeline.get(key)).get("extends")):
            job = _merged(job, _extended(text_of(parent), pipeline, resolved))
        resolved[key] = _merged(job, mapping(pipeline.get(key)))
    return resolved[key]


def _lines(value: Any, pipeline: _Map, depth: int) -> Iterator[str]:
    if depth > _DEEPEST or value == []:
        yield ""
    elif isinstance(value, list):
        yield from (line for each in value for line in _lines(each, pipeline, depth + 1))
    elif isinstance(value, dict):
        target: Any = pipeline
        for key in listed(value.get("!reference", "")):
            target = mapping(target).get(text_of(key))
        yield from _lines(target, pipeline, depth + 1)
    else:
        yield text_of(value)


def _rows(matrix: object) -> list[_Map]:
    parts = map(mapping, listed(matrix))
    rows = (dict(zip(part, row, strict=True)) for part in parts for row in product(*map(listed, part.values())))
    return list(islice(rows, MOST_JOBS)) or [{}]


def _variables(stated: _Map) -> dict[str, str]:
    """One may name another."""
    plain = {text_of(name): text_of(mapping(value).get("value", value)) for name, value in stated.items()}
    plain["CI_PROJECT_DIR"] = WORKSPACE

    def expanded(text: str, depth: int) -> str:
        return _VARIABLE.sub(lambda it: expanded(plain.get(it[1], ""), depth - 1) if depth else UNKNOWN, text[:2000])

    return {name: expanded(text, 2) for name, text in plain.items()}
