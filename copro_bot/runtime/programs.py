"""Runs compilers and builds: side by side, with a time limit, and with nothing left behind however it ends."""

from __future__ import annotations

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Generic, NamedTuple, TypeVar

from copro_bot.run import Run
from copro_bot.runtime.executables import find_executable

_T = TypeVar("_T")
_R = TypeVar("_R")
# git's variables would lead a build to the user's index, and gcc's would make it write dependency files.
_WITHHELD = re.compile(
    r"(GIT|GITHUB|ACTIONS|INPUT|AWS|SSH)_.*|.*(TOKEN|SECRET|PASSW|CREDENTIAL|_KEY).*|DEPENDENCIES_OUTPUT|SUNPRO_DEPENDENCIES"
)
OUT_OF_TIME = "the time budget ran out"
_MOST_OUTPUT = 64 * 1024 * 1024
_SECONDS_BETWEEN_LOOKS = 0.2


class Unknown(Exception):
    """There is no answer to be had. The message is the reason, for the report."""


class ProcessResult(NamedTuple):
    ok: bool
    output: str  # Both streams.


class Once(Generic[_T, _R]):
    """Works out each answer once, however many threads ask. An `Unknown` is an answer too."""

    def __init__(self) -> None:
        self._locks: dict[_T, threading.Lock] = {}
        self._answers: dict[_T, _R | Unknown] = {}

    def get(self, key: _T, work: Callable[[], _R]) -> _R:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._answers:
                try:
                    self._answers[key] = work()
                except Unknown as reason:
                    self._answers[key] = reason
        if isinstance(answer := self._answers[key], Unknown):
            raise answer
        return answer


class Programs:
    def __init__(self, scratch: Path, run: Run, deadline: float) -> None:
        self._scratch, self._run, self.deadline = scratch, run, deadline
        self._stopping = threading.Event()
        self._starting = threading.Lock()
        self._turns, self._thread = threading.Semaphore(run.jobs), threading.local()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._environment = {name: value for name, value in os.environ.items() if not _WITHHELD.fullmatch(name)}
        self._environment |= {"LC_ALL": "C", **dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(scratch))}

    @property
    def is_late(self) -> bool:
        return time.time() >= self.deadline

    def folder(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True)

    def lasting_folder(self) -> Path:
        """It goes when all the programs do."""
        return Path(tempfile.mkdtemp(dir=self._scratch))

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keeps to `--jobs`, however many threads there are. A thread that has its turn may ask again."""
        if getattr(self._thread, "has_turn", False):
            yield
            return
        with self._turns:
            if self.is_late or self._stopping.is_set():
                raise Unknown(OUT_OF_TIME)
            self._thread.has_turn = True
            try:
                yield
            finally:
                self._thread.has_turn = False

    def each(self, task: Callable[[_T], _R], items: Sequence[_T], shows_progress: bool = True) -> list[_R]:
        results = []
        with ThreadPoolExecutor(self._run.jobs) as pool:
            try:
                for result in pool.map(task, items):
                    results.append(result)
                    if self._run.progress and shows_progress:
                        self._run.progress(len(results), len(items))
            except BaseException:
                self._stopping.set()
                pool.shutdown(cancel_futures=True)
                raise
        return results

    def run(
        self, command: Sequence[str] | str, folder: Path, seconds: float, variables: Mapping[str, str] | None = None
    ) -> ProcessResult:
        """A string goes to the shell."""
        with self.turn():
            return self._in_turn(command, folder, seconds, variables or {})

    def _in_turn(
        self, command: Sequence[str] | str, folder: Path, seconds: float, variables: Mapping[str, str]
    ) -> ProcessResult:
        name = "the build" if isinstance(command, str) else Path(command[0]).name
        if (left := self.deadline - time.time()) <= 0:
            raise Unknown(OUT_OF_TIME)
        with tempfile.TemporaryFile(dir=self._scratch) as output, ThreadPoolExecutor(1) as starter:
            try:
                # Ctrl-C lands in the main thread, where it could come between a process's start and its record.
                process = starter.submit(self._start, command, folder, variables, output).result()
            except OSError as error:
                raise Unknown(f"cannot run {name}: {error.strerror}") from None
            try:
                # A wait with a time limit would poll, and so end up to 50 ms late.
                finished = self._wait(starter.submit(process.wait), time.monotonic() + min(seconds, left))
            finally:
                _end(process)
                self._running.discard(process)
            if not finished:
                raise Unknown(OUT_OF_TIME if left < seconds else f"{name} took over {seconds:g} s")
            output.seek(0)
            return ProcessResult(process.returncode == 0, output.read(_MOST_OUTPUT).decode(errors="replace"))

    def stop(self) -> None:
        """Ends what is running, and lets nothing more start."""
        with self._starting:
            self._stopping.set()
            for process in self._running.copy():
                _end(process)

    def _start(
        self, command: Sequence[str] | str, folder: Path, variables: Mapping[str, str], output: IO[bytes]
    ) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._stopping.is_set():
                raise Unknown("it was interrupted")
            process = subprocess.Popen(
                command,
                shell=isinstance(command, str),
                cwd=folder,
                env={**self._environment, **variables},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            self._running.add(process)
        return process

    def _wait(self, ended: Future[int], deadline: float) -> bool:
        while not self._stopping.is_set() and time.monotonic() < deadline:
            if wait([ended], _SECONDS_BETWEEN_LOOKS).done:
                return True
        return False


def _end(process: subprocess.Popen[bytes]) -> None:
    """With its descendants: killing `gcc` or `make` alone leaves the real work running."""
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(
                [find_executable("taskkill") or "taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True
            )
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def open_programs(run: Run, deadline: float = math.inf) -> Iterator[Programs]:
    """Our programs have their own process groups, so a request to terminate is handled as Ctrl-C is."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main else None
    try:
        with tempfile.TemporaryDirectory(prefix="copro-bot-", ignore_cleanup_errors=True) as scratch:
            programs = Programs(Path(scratch).resolve(), run, deadline)
            try:
                yield programs
            finally:
                programs.stop()
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
