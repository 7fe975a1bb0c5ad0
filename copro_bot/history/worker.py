"""A process that examines one commit after another. Local runs and clusters both work through these.

The analysis remembers what it has parsed, which makes the next commit cheap, and frees little. In a process of its own
it can be started afresh when it has grown, and a crash costs only the commit that caused it.
"""

from __future__ import annotations

import pickle
from dataclasses import dataclass
from typing import IO, Any

from copro_bot.errors import UserError
from copro_bot.history.commits import Commit
from copro_bot.history.outcome import Outcome, examine
from copro_bot.history.store import analysis_id
from copro_bot.interpreter import has_grown, prepare_interpreter, sweep
from copro_bot.logic.cond import node_count
from copro_bot.processes import Spawned, receive, send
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
        self._process: Spawned | None = None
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
        return Outcome(commit.id, failure=f"the analysis crashed or ran out of memory (status {process.close()})")

    def interrupt(self) -> None:
        """For another thread: ends the process, and with it the wait for its answer."""
        self._interrupted = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.close()  # It saves the cache first.

    def _start(self) -> Spawned:
        if self._interrupted:
            raise InterruptedError
        self._process = Spawned(serve)
        try:
            complaint = _ask(self._process, self.job)
        except (EOFError, OSError, pickle.UnpicklingError):
            complaint = "a worker ended as it started; check that copro-bot is installed for this Python"
        if complaint:
            self.close()
            raise UserError(complaint)
        return self._process


def _ask(process: Spawned, question: object) -> Any:
    send(process.questions, pickle.dumps(question))
    return pickle.loads(receive(process.answers))


def serve(questions: IO[bytes], answers: IO[bytes]) -> None:
    prepare_interpreter()
    try:
        _answer(questions, answers)
    except UserError as error:
        send(answers, pickle.dumps(str(error)))


def _answer(questions: IO[bytes], answers: IO[bytes]) -> None:
    job: Job = pickle.loads(receive(questions))
    repository = Repository(job.folder)
    repository.resolve(job.tip)
    if analysis_id(job.settings) != job.analysis:
        raise UserError("a worker has another version of copro-bot or of its parsers; install the same everywhere")
    cache = open_cache(repository.common_dir) if job.use_cache else None
    send(answers, pickle.dumps(""))
    try:
        while True:
            outcome = examine(repository, pickle.loads(receive(questions)), job.settings, Run(cache=cache))
            sweep()
            send(answers, pickle.dumps((outcome, node_count() > job.most_conditions or has_grown())))
    finally:
        if cache:
            cache.flush()
