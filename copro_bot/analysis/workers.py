"""Running a job's files in this process or in several, within its time budget."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from copro_bot.program.state import State
from copro_bot.run import Run
from copro_bot.runtime.deadline import interruptions, within
from copro_bot.runtime.interpreter import prepare_interpreter, tidy
from copro_bot.runtime.processes import can_fork
from copro_bot.runtime.recent import forget_all
from copro_bot.settings import Settings
from copro_bot.sources.git_command import end_every_git
from copro_bot.sources.tree import Tree

Task = TypeVar("Task")
Result = TypeVar("Result")
Work = Callable[[Sequence[State], Task], Result]

# A worker pays only when this much work is left. Unless it is forked, it has to read the common headers again.
_SECONDS_WORTH_A_POOL = 2.5
_SECONDS_WORTH_A_FORK = 0.4
_SHARE_BESIDES_HEADERS = 0.4  # Of the time for the first file, which also pays for the common headers.
_SECONDS_TO_COLLECT = 3  # No alarm stops the garbage collector.
_interruptions_seen = [0]


class Workers:
    def __init__(self, trees: Sequence[Tree], settings: Settings, run: Run) -> None:
        prepare_interpreter()
        if _interruptions_seen[0] != interruptions():  # What an earlier job kept may be half done.
            _interruptions_seen[0] = interruptions()
            forget_all()
        self._trees, self._settings, self.run = trees, settings, run.begun()
        self._done = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self._trees, self._settings, replace(self.run, progress=None))

    @cached_property
    def states(self) -> list[State]:
        """This reads the build files, so ask under a deadline."""
        return [State(tree, self._settings, self.run.cache) for tree in self._trees]

    def refocus(self, settings: Settings) -> None:
        """Before any file is walked. Only another choice of builds has the build files read again."""
        if settings != self._settings:
            vars(self).pop("states", None)
        for state in vars(self).get("states", ()):
            state.project.settings = settings
        self._settings = settings

    def attempt(self, work: Work[Task, Result], task: Task) -> Result | None:
        """In this process. None if there is no time for it."""
        if self.run.deadlines.reading - time.time() > _SECONDS_TO_COLLECT:
            tidy()
        return within(self.run.deadlines.reading, lambda: work(self.states, task))

    def map(self, work: Work[Task, Result], tasks: Sequence[Task]) -> list[Result | None]:
        """In the order of the tasks, with None for those that there was no time for."""
        results: list[Result | None] = [None] * len(tasks)
        with closing(self._results(_Job(self, work, tasks))) as numbered:
            total = self._done + len(tasks)
            for number, result in numbered:
                results[number] = result
                self._done += 1
                if self.run.progress:
                    self.run.progress(self._done, total)
        return results

    def _results(self, job: _Job[Task, Result]) -> Generator[tuple[int, Result | None]]:
        pace, worthwhile = 0.0, _SECONDS_WORTH_A_FORK if can_fork() else _SECONDS_WORTH_A_POOL
        deadline, total = self.run.deadlines.reading, len(job.tasks)
        for done in range(total):
            if time.time() >= deadline:
                return
            if self.run.jobs > 1 and total - done > 1 and pace * (total - done) > worthwhile:
                from copro_bot.analysis import pool

                yield from pool.results(job, range(done, total), self.run.jobs, deadline)
                return
            started = time.time()
            yield done, job.do(done)
            seconds = time.time() - started
            pace += ((seconds if done else seconds * _SHARE_BESIDES_HEADERS) - pace) / (done + 1)


@dataclass(frozen=True)
class _Job(Generic[Task, Result]):
    workers: Workers
    work: Work[Task, Result]
    tasks: Sequence[Task]

    def do(self, number: int) -> Result | None:
        return self.workers.attempt(self.work, self.tasks[number])

    def finish(self) -> None:
        end_every_git()
        if self.workers.run.cache:
            self.workers.run.cache.flush()
