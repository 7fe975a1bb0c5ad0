"""A process that examines one commit after another. Local runs and clusters both work through these.

The analysis remembers what it has parsed, which makes the next commit cheap, and frees little. In a process of its own
it can be started afresh when it has grown, and a crash costs only the commit that caused it.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from copro_bot.errors import UserError
from copro_bot.history.commits import Commit
from copro_bot.history.outcome import Outcome, examine
from copro_bot.history.store import analysis_id
from copro_bot.interpreter import has_grown, prepare_interpreter, sweep
from copro_bot.logic.cond import node_count
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.cache import open_cache
from copro_bot.sources.git import Repository

MOST_CONDITIONS = 1_000_000


@dataclass(frozen=True)
class Job:
    folder: str
    tip: str
    settings: Settings
    analysis: str
    use_cache: bool
    most_conditions: int = MOST_CONDITIONS


class Worker:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._interrupted = False

    def examine(self, commit: Commit) -> Outcome:
        """Raises `UserError` only if no commit could be examined here."""
        for _ in range(2):  # The first death may have come from outside, or from what earlier commits left in memory.
            process = self._process or self._start()
            try:
                answer: tuple[Outcome, bool] = _ask(process, commit)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.close()
                continue
            outcome, grown = answer
            if grown:
                self.close()
            return outcome
        return Outcome(commit.id, failure=f"the analysis crashed or ran out of memory (status {process.returncode})")

    def interrupt(self) -> None:
        """For another thread: ends the process, and with it the wait for its answer."""
        self._interrupted = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # It ends with its input, once it has saved the cache.
                pass

    def _start(self) -> subprocess.Popen[bytes]:
        if self._interrupted:
            raise InterruptedError
        # Without -P, a file in the repository could stand in for a module.
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            complaint = _ask(self._process, self.job)
        except (EOFError, OSError, pickle.UnpicklingError):
            complaint = "a worker ended as it started; check that copro-bot is installed for this Python"
        if complaint:
            self.close()
            raise UserError(complaint)
        return self._process


def _ask(process: subprocess.Popen[bytes], question: object) -> Any:
    assert process.stdin and process.stdout
    _send(process.stdin, question)
    return pickle.load(process.stdout)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to deal with.
    prepare_interpreter()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, BrokenPipeError):
        try:
            _answer(sys.stdin.buffer, answers)
        except UserError as error:
            _send(answers, str(error))
    os._exit(0)  # An ordinary exit would free the analysis object by object.


def _answer(questions: IO[bytes], answers: IO[bytes]) -> None:
    job: Job = pickle.load(questions)
    repository = Repository(job.folder)
    repository.resolve(job.tip)
    if analysis_id(job.settings) != job.analysis:
        raise UserError("a worker has another version of copro-bot or of its parsers; install the same everywhere")
    cache = open_cache(repository.common_dir) if job.use_cache else None
    _send(answers, "")
    try:
        while True:
            outcome = examine(repository, pickle.load(questions), job.settings, Run(cache=cache))
            sweep()
            _send(answers, (outcome, node_count() > job.most_conditions or has_grown()))
    finally:
        if cache:
            cache.flush()
