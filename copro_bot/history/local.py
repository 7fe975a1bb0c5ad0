"""Spreads commits and scans over workers on this machine, so that each gets neighbours."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import TypeVar

from copro_bot.history.commits import Commit
from copro_bot.history.outcome import CommitResult
from copro_bot.history.worker import Job, Scan, Worker
from copro_bot.results import Review
from copro_bot.runtime.deadline import POLL_SECONDS

_Answer = TypeVar("_Answer")


class Crew:
    """Each worker starts when it is first needed, and keeps what it has parsed."""

    def __init__(self, job: Job, processes: int) -> None:
        self._workers = [Worker(job) for _ in range(processes)]

    def examine(self, commits: Sequence[Commit]) -> Generator[CommitResult]:
        with closing(self):  # The scan of the tip comes next, and needs their memory and their cache.
            yield from self._answers(len(commits), lambda worker, number: worker.examine(commits[number]))

    def scan(self, scans: Sequence[Scan]) -> list[Review | None]:
        """In order, with None for a scan that failed."""
        reviews = dict(self._answers(len(scans), lambda worker, number: (number, worker.scan(scans[number]))))
        return [reviews[number] for number in range(len(scans))]

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def _answers(self, count: int, ask: Callable[[Worker, int], _Answer]) -> Generator[_Answer]:
        workers = self._workers[:count]
        shares: dict[Worker, deque[int]] = {worker: deque() for worker in workers}
        for number in range(count):
            shares[workers[number * len(workers) // count]].append(number)
        busy: dict[Future[_Answer], Worker] = {}
        threads = ThreadPoolExecutor(len(workers))

        def feed(worker: Worker) -> None:
            share = shares[worker]
            if not share:  # It takes over the later half of the longest.
                longest = max(shares.values(), key=len)
                share.extendleft(longest.pop() for _ in range((len(longest) + 1) // 2))
            if share:
                busy[threads.submit(ask, worker, share.popleft())] = worker

        try:
            for worker in workers:
                feed(worker)
            while busy:
                for future in wait(busy, POLL_SECONDS, return_when=FIRST_COMPLETED).done:
                    answer = future.result()
                    feed(busy.pop(future))
                    yield answer
        finally:
            for worker in workers if busy or any(shares.values()) else ():
                worker.interrupt()
            threads.shutdown()
