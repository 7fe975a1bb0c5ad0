"""Spreads commits over the workers of a dask.distributed scheduler."""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any

from copro_bot.errors import UserError
from copro_bot.history.commits import Commit
from copro_bot.history.outcome import CommitResult
from copro_bot.history.worker import Job, Worker

CLONE_VARIABLE = "COPRO_BOT_REPOSITORY"
_CONNECT_SECONDS = 10
_MOST_COMMITS_IN_TASK = 25
_TASKS_PER_THREAD = 4
_thread = threading.local()


def examine_on_cluster(
    job: Job, commits: Sequence[Commit], address: str, tell: Callable[[str], None]
) -> Generator[CommitResult]:
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        threads = sum(client.nthreads().values())
        if not threads:
            tell(f"waiting for a worker to join {address}")
        size = min(_MOST_COMMITS_IN_TASK, 1 + len(commits) // (_TASKS_PER_THREAD * max(threads, 1)))
        batches = (commits[start : start + size] for start in range(0, len(commits), size))
        tasks = {client.submit(_Task(job, batch), pure=False): batch for batch in batches}
        for task in as_completed(tasks, loop=client.loop):  # type: ignore[no-untyped-call]
            batch = tasks.pop(task)
            try:
                yield from task.result()
            except KilledWorker:
                yield from (CommitResult(commit.id, failure="each worker that was given it died") for commit in batch)
            except UserError as error:
                raise UserError(f"on the cluster: {error}") from None
            except Exception as error:
                raise UserError(f"the cluster failed ({error!r:.200}); mend it and run this again to go on") from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UserError("--scheduler needs dask.distributed; install copro-bot with its `cluster` extra") from None
    if not os.environ.get("COPRO_BOT_DEBUG"):
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs a traceback for what we say in a line.
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError) as error:
        raise UserError(f"cannot reach a scheduler at {address} ({error}); start one with `dask scheduler`") from None


class _Task:
    """Neighbouring commits. As arguments of a function, dask would take them apart in search of other tasks."""

    def __init__(self, job: Job, commits: Sequence[Commit]) -> None:
        self._job, self._commits = job, commits

    def __call__(self) -> list[CommitResult]:
        job = replace(self._job, folder=os.environ.get(CLONE_VARIABLE) or self._job.folder)
        # Each of dask's threads keeps its process, and so what that has parsed, from one task to the next.
        worker: Worker | None = getattr(_thread, "worker", None)
        if worker is None or worker.job != job:
            if worker:
                worker.close()
            worker = _thread.worker = Worker(job)
        try:
            return [worker.examine(commit) for commit in self._commits]
        except UserError as error:
            if not os.path.isdir(job.folder):
                raise UserError(f"a worker has no {job.folder}; set {CLONE_VARIABLE} there to its clone") from error
            raise
