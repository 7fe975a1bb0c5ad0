"""Workers that scan several commits side by side. Each starts when it is first needed, and keeps what it has parsed."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue

from copro_bot.history.worker import Job, Scan, Worker
from copro_bot.results import Review
from copro_bot.runtime.deadline import POLL_SECONDS


class Scanners:
    def __init__(self, job: Job, processes: int) -> None:
        self._workers = [Worker(job) for _ in range(processes)]
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __call__(self, scans: Sequence[Scan]) -> list[Review | None]:
        """In order, with None for a scan that failed."""
        threads = ThreadPoolExecutor(len(self._workers))
        try:
            futures = [threads.submit(self._scan, scan) for scan in scans]
            while wait(futures, POLL_SECONDS).not_done:
                pass
            return [future.result() for future in futures]
        except BaseException:
            for worker in self._workers:
                worker.interrupt()
            raise
        finally:
            threads.shutdown(cancel_futures=True)

    def _scan(self, scan: Scan) -> Review | None:
        worker = self._idle.get()
        try:
            return worker.scan(scan)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
