"""Spreads commits over workers on this machine, so that each gets neighbours."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from copro_bot.history.commits import Commit
from copro_bot.history.outcome import CommitResult
from copro_bot.history.worker import Job, Worker
from copro_bot.runtime.deadline import POLL_SECONDS


def examine_locally(job: Job, commits: Sequence[Commit], processes: int) -> Generator[CommitResult]:
    workers = [Worker(job) for _ in range(min(processes, len(commits)))]
    shares: dict[Worker, deque[Commit]] = {worker: deque() for worker in workers}
    for position, commit in enumerate(commits):
        shares[workers[position * len(workers) // len(commits)]].append(commit)
    busy: dict[Future[CommitResult], Worker] = {}
    threads = ThreadPoolExecutor(len(workers))

    def feed(worker: Worker) -> None:
        share = shares[worker]
        if not share:  # It takes over the later half of the longest.
            longest = max(shares.values(), key=len)
            share.extendleft(longest.pop() for _ in range((len(longest) + 1) // 2))
        if share:
            busy[threads.submit(worker.examine, share.popleft())] = worker

    try:
        for worker in workers:
            feed(worker)
        while busy:
            for future in wait(busy, POLL_SECONDS, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                feed(busy.pop(future))
                yield outcome
    finally:
        for worker in workers if busy or any(shares.values()) else ():
            worker.interrupt()
        threads.shutdown()
        for worker in workers:
            worker.close()
