"""Running a job's files in this process or in several, within its time budget."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from copro_bot.analysis.state import State
from copro_bot.errors import OutOfTime
from copro_bot.interpreter import prepare_interpreter
from copro_bot.logic.cond import node_count
from copro_bot.run import Cache, Run
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

Task = TypeVar("Task")
Result = TypeVar("Result")
Work = Callable[[Sequence[State], Task, float], Result]

# A worker has to read the common headers again, so it pays only when this much work is left.
_SECONDS_WORTH_A_POOL = 2.5
_FILES_TO_JUDGE_BY = 3
_FILES_PER_BATCH = 8
_NODES_PER_WORKER = 2_000_000
_states: list[State] = []


class Workers(Generic[Task, Result]):
    def __init__(self, trees: Sequence[Tree], settings: Settings, run: Run) -> None:
        prepare_interpreter()
        self._trees, self._settings, self._run = trees, settings, run
        self.states = [State(tree, settings, run.cache) for tree in trees]
        self.deadline = time.time() + (run.time_budget or math.inf)

    def map(self, work: Work[Task, Result], tasks: Sequence[Task]) -> list[Result | None]:
        """In the order of the tasks, with None for those that there was no time for."""
        results: list[Result | None] = []
        for result in self._results(work, tasks):
            results.append(result)
            if self._run.progress:
                self._run.progress(len(results), len(tasks))
        return results

    def _results(self, work: Work[Task, Result], tasks: Sequence[Task]) -> Iterator[Result | None]:
        started = 0.0
        for done, task in enumerate(tasks):
            left = len(tasks) - done
            pace = (time.time() - started) / (done - 1) if done > _FILES_TO_JUDGE_BY else 0
            if self._run.jobs > 1 and left > _FILES_TO_JUDGE_BY and pace * left > _SECONDS_WORTH_A_POOL:
                yield from self._in_pool(work, tasks[done:])
                return
            yield _attempt(work, self.states, task, self.deadline)
            started = started or time.time()  # The first file pays for the headers.

    def _in_pool(self, work: Work[Task, Result], tasks: Sequence[Task]) -> Iterator[Result | None]:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        jobs = self._run.jobs
        size = max(1, min(_FILES_PER_BATCH, len(tasks) // (4 * jobs)))
        pending = [tasks[start : start + size] for start in range(0, len(tasks), size)]
        start_with = (self._trees, self._settings, self._run.cache)
        while pending:
            with ProcessPoolExecutor(jobs, get_context("spawn"), _start, start_with) as pool:
                futures = [pool.submit(_batch, work, batch, self.deadline) for batch in pending]
                try:
                    for future in futures:
                        if future.cancelled():
                            break
                        results, worn = future.result()
                        del pending[0]
                        yield from results
                        if worn:  # Conditions are never freed, so the processes are renewed.
                            pool.shutdown(wait=False, cancel_futures=True)
                finally:
                    pool.shutdown(cancel_futures=True)


def _attempt(work: Work[Task, Result], states: Sequence[State], task: Task, deadline: float) -> Result | None:
    try:
        return work(states, task, deadline) if time.time() < deadline else None
    except OutOfTime:
        return None


def _start(trees: Sequence[Tree], settings: Settings, cache: Cache | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process answers Ctrl-C.
    prepare_interpreter()
    _states[:] = [State(tree, settings, cache) for tree in trees]


def _batch(work: Work[Task, Result], tasks: Sequence[Task], deadline: float) -> tuple[list[Any], bool]:
    return [_attempt(work, _states, task, deadline) for task in tasks], node_count() > _NODES_PER_WORKER
