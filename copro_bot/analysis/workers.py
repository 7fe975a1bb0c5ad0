"""Running a job's files in this process or in several, within its time budget."""

from __future__ import annotations

import gc
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from copro_bot.errors import OutOfTime
from copro_bot.interpreter import prepare_interpreter, tidy
from copro_bot.logic.cond import node_count
from copro_bot.program.state import State
from copro_bot.run import Cache, Run
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

Task = TypeVar("Task")
Result = TypeVar("Result")
Work = Callable[[Sequence[State], Task, float], Result]

# A worker pays only when this much work is left. Unless it is forked, it has to read the common headers again.
_SECONDS_WORTH_A_POOL = 2.5
_SECONDS_WORTH_A_FORK = 0.4
_FILES_TO_JUDGE_BY = 2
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
        started, worthwhile = 0.0, _SECONDS_WORTH_A_FORK if _can_fork() else _SECONDS_WORTH_A_POOL
        for done, task in enumerate(tasks):
            left = len(tasks) - done
            pace = (time.time() - started) / (done - 1) if done > _FILES_TO_JUDGE_BY else 0
            if self._run.jobs > 1 and left > _FILES_TO_JUDGE_BY and pace * left > worthwhile:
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
        while pending:
            context, states = (get_context("fork"), self.states) if _can_fork() else (get_context("spawn"), [])
            start_with = (states, self._trees, self._settings, self._run.cache)
            with ProcessPoolExecutor(jobs, context, _start, start_with) as pool:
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


def _can_fork() -> bool:
    """Elsewhere, or beside another thread, a forked process can hang."""
    return sys.platform == "linux" and threading.active_count() == 1


def _attempt(work: Work[Task, Result], states: Sequence[State], task: Task, deadline: float) -> Result | None:
    tidy()
    try:
        return work(states, task, deadline) if time.time() < deadline else None
    except OutOfTime:
        return None


def _start(inherited: list[State], trees: Sequence[Tree], settings: Settings, cache: Cache | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process answers Ctrl-C.
    prepare_interpreter()
    gc.freeze()  # A collection would copy every page that is shared with the first process.
    _states[:] = inherited or [State(tree, settings, cache) for tree in trees]


def _batch(work: Work[Task, Result], tasks: Sequence[Task], deadline: float) -> tuple[list[Any], bool]:
    return [_attempt(work, _states, task, deadline) for task in tasks], node_count() > _NODES_PER_WORKER
