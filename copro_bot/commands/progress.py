"""A progress bar on standard error, for a job that turns out long and a person who is watching."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from copro_bot import hook

_SECONDS_BEFORE_SHOWN = 1.0
_SECONDS_BETWEEN_FRAMES = 0.1
_CELLS = 30


@contextmanager
def progress_bar(noun: str = "files") -> Iterator[Callable[[int, int], None] | None]:
    # pre-commit lends a hook a terminal, but shows what was written only afterwards.
    if not sys.stderr.isatty() or hook.under_pre_commit() or os.environ.get("TERM") == "dumb":
        yield None
        return
    start = time.monotonic()
    due, width = start + _SECONDS_BEFORE_SHOWN, 0

    def draw(done: int, total: int) -> None:
        nonlocal due, width
        if total and time.monotonic() >= due:
            line = f"[{'#' * (_CELLS * min(done, total) // total):.<{_CELLS}}] {done:,} of {total:,} {noun}"
            if 0 < done < total:
                minutes, seconds = divmod(round((time.monotonic() - start) * (total - done) / done), 60)
                line += f", {minutes}:{seconds:02} left"
            due, width = time.monotonic() + _SECONDS_BETWEEN_FRAMES, max(width, len(line))
            print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if width:
            print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)
