"""From a change to its review. `check`, `pr` and `history` all call this."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from copro_bot.analysis import summary
from copro_bot.analysis.workers import Workers
from copro_bot.change import reach
from copro_bot.change.compare import Compared, Comparison, Task, compare
from copro_bot.change.difference import Dirty
from copro_bot.change.novelty import new_and_fixed
from copro_bot.evidence import Evidence
from copro_bot.languages import CODE, SOURCES
from copro_bot.method.interactions import introduced
from copro_bot.program.examine import Outcome
from copro_bot.program.state import State
from copro_bot.results import Review, Stats
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change, FileChange

_HEADER_ROUNDS = 4


def review(change: Change, settings: Settings, run: Run, full: bool = True) -> Review:
    """Unless `full`, it holds only the findings that came and those that went altogether, which saves time."""
    files = [each for file in change.files if (each := _code_in(file, settings))]
    if not files:
        return Review()
    workers: Workers[Task, Compared] = Workers([change.base, change.head], settings, run)
    base, head = workers.states
    results = _compared(workers, files, full)
    new, fixed = new_and_fixed(results, base.project, head.project, workers.deadline, with_narrowed=full)
    outcomes = [each.head for each in results]
    if not full:
        stats = Stats(sum(each.lines for each in outcomes), sum(each.lines_skipped for each in outcomes))
        return Review(tuple(finding for finding, _ in new), fixed=tuple(finding for finding, _ in fixed), stats=stats)
    space = summary.space_of(outcomes, head.project)
    old_doubts = {(each.rule, each.entity, each.condition) for result in results for each in result.base.doubts}
    doubts = (each for outcome in outcomes for each in outcome.doubts)
    evidence = Evidence(
        findings=new,
        doubts=tuple(each for each in doubts if (each.rule, each.entity, each.condition) not in old_doubts),
        blocks=tuple(block for outcome in outcomes for block in outcome.blocks),
        occurrences=tuple(each for outcome in outcomes for each in outcome.occurrences),
    )
    interactions = introduced(
        (each for result in results for each in result.base.occurrences), evidence.occurrences, space
    )
    result = summary.review_of(outcomes, evidence, space, head.project)
    return replace(result, fixed=tuple(finding for finding, _ in fixed), interactions=interactions)


def _code_in(file: FileChange, settings: Settings) -> FileChange | None:
    old, new = (
        path if path and path.endswith(CODE) and not settings.excludes(path) else None for path in (file.old, file.new)
    )
    return FileChange(old, new, file.lines if new else ()) if old or new else None


def _compared(workers: Workers[Task, Compared], changed: list[FileChange], describes: bool) -> list[Compared]:
    """Headers go first, since they tell which names to look for. Definitions tell the same, but only at the end."""
    head = workers.states[1]
    files = {file.new or file.old or "": file for file in changed}
    dirty = Dirty()
    headers = [file for path, file in files.items() if not path.endswith(SOURCES)]
    for _ in range(_HEADER_ROUNDS):
        found = Dirty()
        for file in headers:
            found.add(_exported(workers, file))
        fresh, paths = reach.widened(head, found, dirty)
        dirty.add(fresh)
        added = [FileChange(path, path) for path in paths if path not in files]
        files.update({file.new or "": file for file in added})
        headers = [file for file in added if not (file.new or "").endswith(SOURCES) and _tests(head, file, dirty)]
    # Should time run out, the changed source files have been read.
    ordered = sorted(files.values(), key=lambda file: (not file.lines, not (file.new or "").endswith(SOURCES)))
    results = _run(workers, ordered, dirty, describes)
    linked = Dirty(linked={name for each in results.values() for name in each.exported.linked})
    if head.corpus.is_small:
        fresh, paths = reach.widened(head, linked, Dirty(linked=dirty.linked))
        dirty.add(fresh)
        again = [path for path in paths if path.endswith(SOURCES) and not _has_read(results.get(path), fresh)]
        results |= _run(workers, [files.get(path) or FileChange(path, path) for path in again], dirty, describes)
    return list(results.values())


def _has_read(result: Compared | None, dirty: Dirty) -> bool:
    return result is not None and dirty.linked <= result.exported.linked


def _tests(state: State, file: FileChange, dirty: Dirty) -> bool:
    """Whether an untouched header could now declare other things than before."""
    source = state.project.source(file.new or "")
    return not (dirty.names | dirty.scarce | dirty.values).isdisjoint(source.tested)


def _exported(workers: Workers[Task, Compared], file: FileChange) -> Dirty:
    try:
        late = time.time() > workers.deadline
        return Dirty() if late else Comparison.of(workers.states[0], workers.states[1], file, None).affected.exported
    except Exception:
        return Dirty()  # The file's own comparison reports it.


def _run(
    workers: Workers[Task, Compared], files: list[FileChange], dirty: Dirty, describes: bool
) -> dict[str, Compared]:
    results = workers.map(_work, [Task(file, dirty, None, describes) for file in files])
    paths = [file.new or file.old or "" for file in files]
    return {
        path: result or Compared(Outcome(""), summary.out_of_time(path, len(file.lines)))
        for path, file, result in zip(paths, files, results, strict=True)
    }


def _work(states: Sequence[State], task: Task, deadline: float) -> Compared:
    return compare(states[0], states[1], task, deadline)
