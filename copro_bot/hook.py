"""What git and pre-commit tell a hook, and the quick exit for commits without code or build files.

That exit should cost little more than starting Python, so this imports next to nothing.
"""

import os

from copro_bot.languages import CODE, may_be_build_file
from copro_bot.runtime.executables import find_executable

# These do not alter the silence of a commit without code. Each is given with the number of values it takes.
_QUIET_FLAGS = {
    "--fail-on": 1,
    "--top": 1,
    "--jobs": 1,
    "--time-budget": 1,
    "--no-cache": 0,
    "--confirm": 0,
    "--no-confirm": 0,
}


def in_commit() -> bool:
    return "GIT_INDEX_FILE" in os.environ


def under_pre_commit() -> bool:
    return "PRE_COMMIT" in os.environ


def given_range() -> tuple[str, str] | None:
    """From a push, or from `pre-commit run --from-ref --to-ref`."""
    start, end = os.environ.get("PRE_COMMIT_FROM_REF"), os.environ.get("PRE_COMMIT_TO_REF")
    return (start, end) if start and end else None


def pushed_branch() -> str | None:
    """Every push has this. One that includes the root commit has no range."""
    return os.environ.get("PRE_COMMIT_LOCAL_BRANCH")


def has_nothing_to_review(arguments: list[str]) -> bool:
    """True only when that is certain. In any doubt the ordinary path decides, and explains."""
    if arguments[:1] != ["check"] or not _only_quiet_flags(arguments[1:]):
        return False
    span = given_range()
    git = find_executable("git")
    if not git or (pushed_branch() and not span):
        return False
    what = ["--end-of-options", "...".join(span)] if span else ["--cached"]
    output = _output([git, "diff", "--name-only", "-z", "--no-renames", "--no-relative", *what, "--"])
    if output is None or not (output or span or in_commit()):
        return False
    return not any(path.endswith(CODE) or may_be_build_file(path) for path in output.decode("latin-1").split("\0"))


def _only_quiet_flags(arguments: list[str]) -> bool:
    position = 0
    while position < len(arguments):
        flag, joined, _ = arguments[position].partition("=")
        if flag not in _QUIET_FLAGS:
            return False
        position += 1 if joined else 1 + _QUIET_FLAGS[flag]
    return position == len(arguments)


def _output(command: list[str]) -> bytes | None:
    """None if the command fails."""
    try:
        if hasattr(os, "posix_spawn"):
            return _spawned_output(command)
        import subprocess

        done = subprocess.run(command, capture_output=True)
    except OSError:
        return None
    return None if done.returncode else done.stdout


def _spawned_output(command: list[str]) -> bytes | None:
    """Importing `subprocess` takes as long as starting Python."""
    ours, theirs = os.pipe()
    actions = [(os.POSIX_SPAWN_DUP2, theirs, 1), (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
    with open(ours, "rb") as pipe:
        try:
            process = os.posix_spawn(command[0], command, os.environ, file_actions=actions)
        finally:
            os.close(theirs)
        output = pipe.read()
    return None if os.waitpid(process, 0)[1] else output
