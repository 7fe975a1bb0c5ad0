"""Stopping work at a deadline, wherever it happens to be.

An alarm raises `OutOfTime` in the working thread, just as Ctrl-C raises `KeyboardInterrupt`, so no loop has to watch
the clock. Two things need care. A call that blocks must come back by itself every so often, or name its process to
`ending`. And whatever was being built may be left half done: `interruptions` tells its owner to start afresh.
"""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol, TypeVar

from copro_bot.errors import OutOfTime

Result = TypeVar("Result")
POLL_SECONDS = 0.1  # The longest that a wait should block.
_REPEAT_SECONDS = 0.25  # An exception that lands in a destructor is lost, so the alarm rings until it is heard.
_LONGEST_SECONDS = 1e6  # Timers overflow.


class Killable(Protocol):
    def kill(self) -> None: ...


class _Thread(threading.local):
    def __init__(self) -> None:
        self.deadline = math.inf
        self.awaited: list[Killable] = []


_thread = _Thread()
_interruptions = [0]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_thread.__init__)  # type: ignore[misc]  # No timer survives a fork.


def within(deadline: float, work: Callable[[], Result]) -> Result | None:
    """What the work returns, or None if it is not done by `deadline`, a `time.time()`. Calls may nest."""
    outer = _thread.deadline
    if deadline >= outer:
        return work()
    if time.time() >= deadline:
        return None
    alarm = _SignalAlarm() if _can_signal(outer) else _ThreadAlarm()
    try:
        try:
            _thread.deadline = deadline
            alarm.start(deadline)
            return work()
        finally:
            alarm.stop(outer)
    except OutOfTime:
        alarm.stop(outer)  # It may have rung while it was being stopped.
        _interruptions[0] += 1
        if time.time() >= outer:
            raise
        return None


def seconds_left() -> float:
    return _thread.deadline - time.time()


def interruptions() -> int:
    """How often work in this process was cut short."""
    return _interruptions[0]


@contextmanager
def ending(process: Killable) -> Iterator[None]:
    """For a wait on another process, which is killed if the wait is cut short."""
    _thread.awaited.append(process)
    try:
        yield
    except (OutOfTime, KeyboardInterrupt):
        process.kill()
        raise
    finally:
        _thread.awaited.remove(process)


def _can_signal(outer: float) -> bool:
    """Windows has no such timer, only the main thread gets signals, and a caller's own timer must be left alone."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return False
    handler = signal.getsignal(signal.SIGALRM)
    is_free = outer == math.inf and handler is not None and not signal.getitimer(signal.ITIMER_REAL)[0]
    return is_free or handler is _ring


def _ring(*_: object) -> None:
    if time.time() >= _thread.deadline:
        raise OutOfTime


def _delay(deadline: float) -> float:
    return min(max(deadline - time.time(), 0) + 0.001, _LONGEST_SECONDS)


class _SignalAlarm:
    """It needs no thread, beside which we could not fork. It also stops a regular expression or a system call."""

    def __init__(self) -> None:
        self._handler = signal.getsignal(signal.SIGALRM)

    def start(self, deadline: float) -> None:
        signal.signal(signal.SIGALRM, _ring)
        signal.setitimer(signal.ITIMER_REAL, _delay(deadline), _REPEAT_SECONDS)

    def stop(self, outer: float) -> None:
        _thread.deadline = outer
        signal.setitimer(signal.ITIMER_REAL, 0 if outer == math.inf else _delay(outer), _REPEAT_SECONDS)
        signal.signal(signal.SIGALRM, self._handler)


class _ThreadAlarm:
    def __init__(self) -> None:
        self._is_wanted = True
        self._asleep = threading.Lock()  # An `Event` is Python code, in the middle of which the alarm could ring.
        self._asleep.acquire()
        self._watcher: threading.Thread | None = None

    def start(self, deadline: float) -> None:
        import ctypes

        worker, awaited = ctypes.c_ulong(threading.get_ident()), _thread.awaited

        def watch() -> None:
            delay = _delay(deadline)
            while not self._asleep.acquire(timeout=delay) and self._is_wanted:
                processes = list(awaited)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))
                for process in processes:
                    with suppress(OSError):
                        process.kill()
                delay = _REPEAT_SECONDS

        self._watcher = threading.Thread(target=watch, name="time budget", daemon=True)
        self._watcher.start()

    def stop(self, outer: float) -> None:
        self._is_wanted, _thread.deadline = False, outer
        if self._asleep.locked():
            self._asleep.release()
        if self._watcher and self._watcher.is_alive():
            self._watcher.join()
