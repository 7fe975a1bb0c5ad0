"""Running git through GitPython's command runner: single commands, and blobs through `cat-file --batch`.

GitPython's index and object classes are left alone. They ignore the index that `git commit -a` hands a hook, cannot
read SHA-256 repositories, and share one pipe between threads and forks.
"""

from __future__ import annotations

import os
import subprocess
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import IO, TYPE_CHECKING, Any

from copro_bot import limits
from copro_bot.errors import Unreadable, UserError
from copro_bot.runtime.deadline import ending
from copro_bot.runtime.executables import find_executable
from copro_bot.sources.text import check_size

if TYPE_CHECKING:
    from git.cmd import Git as Runner

# Each of these changes what a plumbing command prints, or how it reads a path.
_UNWANTED = ("GIT_DIFF_OPTS", *(f"GIT_{kind}_PATHSPECS" for kind in ("LITERAL", "GLOB", "NOGLOB", "ICASE")))
_NO_GIT = "cannot run git ({}); install it and put it on PATH"
_FEW_BLOBS = 64

# A fork while another thread is starting git would inherit git's end of the pipes, and they would never close.
_starting = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_starting.release)


class GitError(UserError):
    def __init__(self, message: str, status: int = 128) -> None:
        super().__init__(message)
        self.status = status


class Git:
    """git in one folder. It can be pickled, forked and shared between threads."""

    def __init__(self, folder: str, variables: Mapping[str, str] | None = None) -> None:
        self.folder = folder
        self._variables = {**dict.fromkeys(_UNWANTED, ""), "GIT_OPTIONAL_LOCKS": "0", **(variables or {})}
        self._pipes: dict[int, _Pipe] = {}  # By process: a forked child must not touch its parent's.

    def __reduce__(self) -> tuple[Any, ...]:
        return Git, (self.folder, self._variables)

    def run(self, *args: str, stdin: bytes = b"") -> bytes:
        with self.start(args) as process, ending(process):
            output, complaint = process.communicate(stdin)
        if not process.returncode:
            return output
        if not os.path.isdir(self.folder):
            raise UserError(f"{self.folder} is not a folder; check the path")
        raise GitError(_one_line(complaint) or f"git {args[0]} failed", process.returncode)

    def start(
        self, args: Sequence[str], stdin: int | IO[bytes] = subprocess.PIPE, quiet: bool = False
    ) -> subprocess.Popen[bytes]:
        """`quiet` discards what git complains of, for a caller that will not read it."""
        executable = find_executable("git")
        if executable is None:
            raise GitError(_NO_GIT.format("there is no such program"))
        # GitPython would expand a `$` in its working directory, and silently stay put if that is missing.
        command, variables = [executable, "-C", self.folder, *args], self._variables
        # It also gives every command a pipe for errors, and git would stop once that is full.
        if quiet and os.name == "nt":
            variables = variables | {"GIT_REDIRECT_STDERR": "NUL"}
        elif quiet:
            command = ["/bin/sh", "-c", 'exec "$0" "$@" 2>/dev/null', *command]
        with _starting:
            return _execute(command, stdin, variables, executable)

    def blob(self, blob_id: str) -> bytes:
        pipe = self._pipes.get(os.getpid()) or self._pipes.setdefault(os.getpid(), _Pipe())
        return pipe.ask(self, blob_id)

    def blobs(self, blob_ids: Sequence[str]) -> Iterator[bytes | None]:
        """In order, with None for each that is unreadable."""
        done = 0
        if len(blob_ids) > _FEW_BLOBS:
            for data in self._stream(blob_ids):
                done += 1
                yield data
        for blob_id in blob_ids[done:]:
            try:
                yield self.blob(blob_id)
            except Unreadable:
                yield None

    def _stream(self, blob_ids: Sequence[str]) -> Iterator[bytes | None]:
        """Stops early if git does. With all its questions in a file, git never waits for us to ask."""
        import tempfile

        with tempfile.TemporaryFile() as questions:
            questions.write("\n".join([*blob_ids, ""]).encode())
            questions.seek(0)
            process = self.start(["cat-file", "--batch", "--buffer"], questions, quiet=True)
        owner = os.getpid()
        try:
            for _ in blob_ids:
                try:
                    yield _answer(process)
                except Unreadable:
                    yield None
        except EOFError:
            return
        finally:
            _stop(process, owner)


def _execute(command: list[str], stdin: Any, variables: Mapping[str, str], executable: str) -> subprocess.Popen[bytes]:
    runner = _runner(executable)
    from git.exc import GitCommandNotFound

    try:
        started = runner.execute(command, istream=stdin, as_process=True, env=variables)
    except (GitCommandNotFound, OSError) as error:
        raise GitError(_NO_GIT.format(error.__cause__ or error)) from None
    # The wrapper ends git when it is freed, and would do so in a forked worker too.
    process, started.proc = started.proc, None
    assert process
    return process


@cache
def _runner(executable: str) -> Runner:
    """Importing GitPython is slow, so it waits until git is needed. It runs `git version`, so it is told which git."""
    os.environ["GIT_PYTHON_GIT_EXECUTABLE"] = executable
    try:
        from git.cmd import Git as Runner
    except ImportError as error:
        if error.name:
            raise
        raise GitError(_NO_GIT.format(f"{executable} does not work")) from None
    finally:
        del os.environ["GIT_PYTHON_GIT_EXECUTABLE"]
    return Runner()


class _Pipe:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        _pipes.add(self)

    def close(self) -> None:
        if self._process:
            self._process = None
            self._close()

    def ask(self, git: Git, blob_id: str) -> bytes:
        with self._lock:
            if self._process is None:
                self._process = git.start(["cat-file", "--batch"], quiet=True)
                self._close = weakref.finalize(self, _stop, self._process, os.getpid())
            assert self._process.stdin
            try:
                os.write(self._process.stdin.fileno(), f"{blob_id}\n".encode())
                return _answer(self._process)
            except Unreadable:
                raise
            except BaseException as error:
                # Half an answer may be left in the pipe, and would be taken for the next.
                self.close()
                if isinstance(error, EOFError | BrokenPipeError):
                    raise Unreadable("git cannot read its content; run `git fsck`") from None
                raise


_pipes: weakref.WeakSet[_Pipe] = weakref.WeakSet()


def end_every_git() -> None:
    """For a process that will end without running its finalizers. Its gits would outlive it by a moment."""
    for pipe in list(_pipes):
        pipe.close()


def _answer(process: subprocess.Popen[bytes]) -> bytes:
    with ending(process):
        return _read_blob(process)


def _read_blob(process: subprocess.Popen[bytes]) -> bytes:
    assert process.stdout
    header = process.stdout.readline()
    if not header.endswith(b"\n"):
        raise EOFError
    if len(fields := header.split()) != 3:
        raise Unreadable("its content is missing from this clone")
    size = int(fields[2])
    for start in range(0, size or 1, limits.FILE_BYTES):
        data = process.stdout.read(min(limits.FILE_BYTES, size - start))
    if not process.stdout.read(1):
        raise EOFError
    check_size(size)
    return data


def _stop(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        with suppress(OSError), process:  # Leaving the block closes the pipes and waits.
            pass


def _one_line(complaint: bytes) -> str:
    lines = [line.strip() for line in complaint.decode(errors="replace").splitlines()]
    first = next((number for number, line in enumerate(lines) if line.startswith(("fatal:", "error:"))), 0)
    return " ".join(filter(None, lines[first:])).removeprefix("fatal: ").removeprefix("error: ")[:400]
