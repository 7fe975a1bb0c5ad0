"""A process that examines one commit after another. Local runs and clusters both work through these.

The analysis remembers what it has parsed, which makes the next commit cheap, and frees little. In a process of its own
it can be started afresh when it has grown, and a crash costs only the commit that caused it.
"""

from __future__ import annotations

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any, NamedTuple

from copro_bot.errors import UserError
from copro_bot.history.commits import Commit
from copro_bot.history.outcome import CommitResult, examine
from copro_bot.history.store import analysis_id
from copro_bot.logic.cond import node_count
from copro_bot.results import Review
from copro_bot.run import Run
from copro_bot.runtime.interpreter import has_grown, prepare_interpreter, sweep
from copro_bot.runtime.processes import Spawned, receive, send
from copro_bot.settings import Settings
from copro_bot.sources.cache import open_cache
from copro_bot.sources.git import Repository
from copro_bot.sources.git_command import end_every_git

MOST_CONDITIONS = 1_000_000


@dataclass(frozen=True)
class Job:
    folder: str
    tip: str
    settings: Settings
    analysis: str
    use_cache: bool
    most_conditions: int = MOST_CONDITIONS


class Scan(NamedTuple):
    commit: str
    paths: Sequence[str]  # With none, the whole tree.
    functions: Mapping[str, Sequence[str]] | None

    def run(self, repository: Repository, settings: Settings, how: Run) -> Review:
        from copro_bot.analysis.scan import scan

        review = scan(repository.tree(self.commit), settings, how, tuple(self.paths), self.functions)
        return replace(review, configurations=(), interactions=())


class Worker:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._process: Spawned | None = None
        self._interrupted = False

    def examine(self, commit: Commit) -> CommitResult:
        """Raises `UserError` only if no commit could be examined here."""
        outcome = self._ask(commit)
        if isinstance(outcome, CommitResult):
            return outcome
        return CommitResult(commit.id, failure=f"the analysis crashed or ran out of memory (status {outcome})")

    def scan(self, scan: Scan) -> Review | None:
        review = self._ask(scan)
        return review if isinstance(review, Review) else None

    def _ask(self, question: Commit | Scan) -> object:
        """The answer, or the exit status of a process that died."""
        for _ in range(2):  # The first death may have come from outside, or from what earlier commits left in memory.
            process = self._process or self._start()
            try:
                answer, grown = _ask(process, question)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.close()
                continue
            if grown:
                self.close()
            return answer
        return process.close()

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
            outcome = _outcome(pickle.loads(receive(questions)), repository, job.settings, Run(cache=cache))
            sweep()
            send(answers, pickle.dumps((outcome, node_count() > job.most_conditions or has_grown())))
    finally:
        end_every_git()
        if cache:
            cache.flush()


def _outcome(
    question: Commit | Scan, repository: Repository, settings: Settings, how: Run
) -> CommitResult | Review | None:
    if not isinstance(question, Scan):
        return examine(repository, question, settings, how)
    try:
        return question.run(repository, settings, how)
    except Exception:
        return None  # The first process tries it again, and says what is wrong.
