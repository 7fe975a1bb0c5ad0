"""Tasks spread over worker processes. They are all gone when the last result is in, or the deadline has passed."""

from __future__ import annotations

import gc
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any, Protocol

from copro_bot.errors import UserError
from copro_bot.logic.cond import node_count
from copro_bot.runtime.deadline import POLL_SECONDS
from copro_bot.runtime.interpreter import prepare_interpreter
from copro_bot.runtime.processes import Forked, Spawned, can_fork, receive, send

_TASKS_PER_BATCH = 8  # Neighbouring files share headers.
_NODES_PER_WORKER = 2_000_000
_SECONDS_TO_STOP = 0.3  # A worker has its own alarm, and ends the git that it is waiting for.
_DONE, _DIED = b"done", b"died"


class Job(Protocol):
    """It can be pickled."""

    def do(self, number: int) -> Any: ...

    def finish(self) -> None: ...


def results(job: Job, numbers: Sequence[int], processes: int, deadline: float) -> Iterator[tuple[int, Any]]:
    """Each task's number and result, as they come. Close it, if it is not read to the end."""
    size = max(1, min(_TASKS_PER_BATCH, len(numbers) // (4 * processes)))
    batches = deque(numbers[start : start + size] for start in range(0, len(numbers), size))
    while batches and time.time() < deadline:
        yield from _round(job, batches, min(processes, len(batches)), deadline)


def _round(job: Job, batches: deque[Sequence[int]], processes: int, deadline: float) -> Iterator[tuple[int, Any]]:
    """Until a worker has grown large: conditions are never freed, so the processes are renewed."""
    opening = None if can_fork() else pickle.dumps(job)
    answers: SimpleQueue[bytes] = SimpleQueue()
    workers: list[Forked | Spawned] = []
    threads: list[Thread] = []
    is_worn = False

    def next_batch() -> Sequence[int]:
        with suppress(IndexError):
            return () if is_worn or time.time() > deadline else batches.popleft()
        return ()

    try:
        for _ in range(processes):
            workers.append(Spawned(serve) if opening else Forked(partial(_answer, job)))
        for worker in workers:
            # Windows cannot wait on several pipes at once.
            threads.append(Thread(target=_feed, args=(worker, opening, next_batch, answers), daemon=True))
            threads[-1].start()
        for answer in _until_done(answers, processes, deadline + _SECONDS_TO_STOP):
            number, result, nodes = pickle.loads(answer)  # Here, since only one thread may make conditions.
            if isinstance(result, Exception):
                raise result
            is_worn |= nodes > _NODES_PER_WORKER
            yield number, result
    finally:
        for worker in workers:
            worker.kill()
        for thread in threads:
            thread.join()
        for worker in reversed(workers):
            worker.close()


def _until_done(answers: SimpleQueue[bytes], working: int, deadline: float) -> Iterator[bytes]:
    while working and time.time() < deadline:
        try:
            answer = answers.get(timeout=POLL_SECONDS)
        except Empty:
            continue
        if answer is _DIED:
            raise UserError("a worker process died, perhaps for lack of memory; try --jobs 1")
        if answer is _DONE:
            working -= 1
        else:
            yield answer


def _feed(
    worker: Forked | Spawned,
    opening: bytes | None,
    next_batch: Callable[[], Sequence[int]],
    answers: SimpleQueue[bytes],
) -> None:
    try:
        if opening:
            send(worker.questions, opening)
        while batch := next_batch():
            send(worker.questions, pickle.dumps(batch))
            for _ in batch:
                answers.put(receive(worker.answers))
        send(worker.questions, pickle.dumps(()))
        receive(worker.answers)
        answers.put(_DONE)
    except (EOFError, OSError):
        answers.put(_DIED)


def serve(questions: IO[bytes], answers: IO[bytes]) -> None:
    prepare_interpreter()
    _answer(pickle.loads(receive(questions)), questions, answers)


def _answer(job: Job, questions: IO[bytes], answers: IO[bytes]) -> None:
    gc.freeze()  # A collection would copy every page that is shared with the first process.
    while batch := pickle.loads(receive(questions)):
        for number in batch:
            try:
                result = job.do(number)
            except Exception as error:
                result = error
            send(answers, pickle.dumps((number, result, node_count())))
    job.finish()
    send(answers, b"")
