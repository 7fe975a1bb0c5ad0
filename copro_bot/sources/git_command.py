"""Running git: single commands, and blobs through `cat-file --batch`."""

from __future__ import annotations

import os
import subprocess
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

from copro_bot import limits
from copro_bot.errors import Unreadable, UserError
from copro_bot.sources.text import check_size

# Each of these changes what a plumbing command prints, or how it reads a path.
_UNWANTED = ("GIT_DIFF_OPTS", *(f"GIT_{kind}_PATHSPECS" for kind in ("LITERAL", "GLOB", "NOGLOB", "ICASE")))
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
        self._variables = {"LC_ALL": "C", "GIT_OPTIONAL_LOCKS": "0", **(variables or {})}
        self._pipes: dict[int, _Pipe] = {}  # By process: a forked child must not touch its parent's.

    def __reduce__(self) -> tuple[Any, ...]:
        return Git, (self.folder, self._variables)

    def run(self, *args: str, stdin: bytes = b"") -> bytes:
        with self.start(args, subprocess.PIPE) as process:
            output, complaint = process.communicate(stdin)
        if process.returncode:
            raise GitError(_one_line(complaint) or f"git {args[0]} failed", process.returncode)
        return output

    def start(
        self, args: Sequence[str], stderr: int, stdin: int | IO[bytes] = subprocess.PIPE
    ) -> subprocess.Popen[bytes]:
        environment = {name: value for name, value in os.environ.items() if name not in _UNWANTED} | self._variables
        try:
            with _starting:
                return subprocess.Popen(
                    ["git", *args], cwd=self.folder, env=environment, stdin=stdin, stdout=subprocess.PIPE, stderr=stderr
                )
        except OSError as error:
            if not os.path.isdir(self.folder):
                raise UserError(f"{self.folder} is not a folder; check the path") from None
            raise GitError(f"cannot run git ({error.strerror}); install it and put it on PATH") from None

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
            process = self.start(["cat-file", "--batch", "--buffer"], subprocess.DEVNULL, questions)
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


class _Pipe:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, git: Git, blob_id: str) -> bytes:
        with self._lock:
            if self._process is None:
                self._process = git.start(["cat-file", "--batch"], subprocess.DEVNULL)
                self._close = weakref.finalize(self, _stop, self._process, os.getpid())
            assert self._process.stdin
            try:
                os.write(self._process.stdin.fileno(), f"{blob_id}\n".encode())
                return _answer(self._process)
            except Unreadable:
                raise
            except BaseException as error:
                # Half an answer may be left in the pipe, and would be taken for the next.
                self._process = None
                self._close()
                if isinstance(error, EOFError | BrokenPipeError):
                    raise Unreadable("git cannot read its content; run `git fsck`") from None
                raise


def _answer(process: subprocess.Popen[bytes]) -> bytes:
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
