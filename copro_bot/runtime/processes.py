"""Other processes of our own, which talk through a pair of pipes.

`multiprocessing` will not do. Its spawned workers import modules from the current folder, which is the repository under
review; they run the caller's main module again; and it leaves a tracking process behind.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NoReturn

Serve = Callable[[IO[bytes], IO[bytes]], None]  # Given the questions and the answers.
_SIZE_BYTES = 8
_START = """
import sys
module, name, *sys.path = sys.argv[1:]
from importlib import import_module
from copro_bot.runtime.processes import serve_standard_streams
serve_standard_streams(getattr(import_module(module), name))
"""


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_SIZE_BYTES) + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises `EOFError` once the other side has gone."""
    header = pipe.read(_SIZE_BYTES)
    message = pipe.read(int.from_bytes(header))
    if len(header) < _SIZE_BYTES or len(message) < int.from_bytes(header):
        raise EOFError
    return message


def can_fork() -> bool:
    """Elsewhere, or beside another thread, a forked process can hang."""
    return sys.platform == "linux" and threading.active_count() == 1


class Spawned:
    """A new Python that runs `serve`, a function at the top of its module."""

    def __init__(self, serve: Serve) -> None:
        command = [sys.executable, "-P", "-c", _START, serve.__module__, serve.__name__, *_module_path()]
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        assert self._process.stdin and self._process.stdout
        self.questions, self.answers = self._process.stdin, self._process.stdout

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> int:
        """Waits for it to end, which it does with its questions, and gives its exit status."""
        with suppress(OSError), self._process:
            pass
        return self._process.wait()


class Forked:
    """A copy of this process, which begins with all that was read so far."""

    def __init__(self, serve: Serve) -> None:
        (their_questions, questions), (answers, their_answers) = os.pipe(), os.pipe()
        self._status: int | None = None
        self._id = os.fork()
        if not self._id:
            _serve(serve, their_questions, their_answers, (questions, answers))
        os.close(their_questions)
        os.close(their_answers)
        self.questions: IO[bytes] = os.fdopen(questions, "wb")
        self.answers: IO[bytes] = os.fdopen(answers, "rb")

    def kill(self) -> None:
        if self._status is None:
            os.kill(self._id, signal.SIGKILL)

    def close(self) -> int:
        """Later forks hold its pipes too, so close the youngest first."""
        for pipe in (self.questions, self.answers):
            with suppress(OSError):
                pipe.close()
        if self._status is None:
            self._status = os.waitstatus_to_exitcode(os.waitpid(self._id, 0)[1])
        return self._status


def _module_path() -> list[str]:
    """Ours without the current folder, and last the folder that this package is in."""
    here = os.path.realpath(os.getcwd())
    folders = [folder for folder in sys.path if os.path.isabs(folder) and os.path.realpath(folder) != here]
    return [*folders, os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))]


def serve_standard_streams(serve: Serve) -> NoReturn:
    answers = os.dup(1)
    os.dup2(2, 1)  # So that nothing which is printed is taken for an answer.
    _serve(serve, 0, answers)


def _serve(serve: Serve, questions: int, answers: int, unused: tuple[int, ...] = ()) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process answers Ctrl-C.
        for pipe in unused:
            os.close(pipe)
        # Held to the end: closing a broken pipe would try to write again, and from Python 3.13 on complain.
        streams = os.fdopen(questions, "rb"), os.fdopen(answers, "wb")
        with suppress(EOFError, BrokenPipeError):
            serve(*streams)
        status = 0
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        os._exit(status)  # An ordinary exit would free the analysis object by object.
