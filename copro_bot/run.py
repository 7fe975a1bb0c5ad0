"""How to do a job, as opposed to what to do. Nothing here changes a result, but for the time budget and `prove`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

_Value = TypeVar("_Value")
_SHARE_FOR_READING = 0.9


class Key(str, Generic[_Value]):
    """Names an entry of the cache, and the type of its value."""


class Cache(Protocol):
    """Plain data, records and conditions by key. It can be pickled, and never raises: one that fails only misses."""

    def get(self, key: Key[_Value]) -> _Value | None: ...

    def put(self, key: Key[_Value], value: _Value) -> None: ...

    def flush(self) -> None: ...


class Deadlines(NamedTuple):
    """When each stage must end, as `time.time()`, for the report to be out within 2 s of the time budget."""

    reading: float
    findings: float
    ranking: float
    report: float


@dataclass(frozen=True)
class Run:
    jobs: int = 1
    cache: Cache | None = None
    time_budget: float | None = None  # Seconds.
    progress: Callable[[int, int], None] | None = None  # Told how many files are done, of how many.
    started: float | None = None  # The budget counts from this `time.time()`, or else from the start of each job.
    prove: bool = False  # The project's build files may run. Only a flag sets this, never a file.

    def begun(self) -> Run:
        return replace(self, started=self.started or time.time())

    @property
    def deadlines(self) -> Deadlines:
        start, budget = self.started or time.time(), self.time_budget or math.inf
        end = start + budget
        return Deadlines(start + _SHARE_FOR_READING * budget, end + 0.4, end + 0.9, end + 1.2)
