"""How to do a job, as opposed to what to do. Nothing here changes a result, but for the time budget."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol


class Cache(Protocol):
    """JSON values by key. It can be pickled, and never raises: a cache that fails only misses."""

    def get(self, key: str) -> Any | None: ...

    def put(self, key: str, value: Any) -> None: ...

    def flush(self) -> None: ...


@dataclass(frozen=True)
class Run:
    jobs: int = 1
    cache: Cache | None = None
    time_budget: float | None = None  # Seconds.
    progress: Callable[[int, int], None] | None = None  # Told how many files are done, of how many.
