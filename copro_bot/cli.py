"""The entry point. Every commit pays for what is imported here, so the rest waits until it is needed."""

import os
import sys

from copro_bot import hook
from copro_bot.errors import UserError

# Each is a module in commands/, with its summary and an example for `--help`.
COMMANDS = {
    "check": ("Review the staged changes, a commit or a range of commits", "check origin/main...HEAD"),
    "scan": ("List every finding in a folder or a file", "scan src --format json --output findings.json"),
    "explain": ("Show how options interact through the names they share", "explain src --entity timeout"),
    "rank": ("Order a list of configurations, likeliest to fail first", "rank configurations.csv src"),
    "sample": ("Write valid configurations as CSV", "sample 2-wise src"),
    "builds": ("List the builds and switches that were understood", "builds --format json"),
    "pr": ("Review a pull request and post or update its comment", "pr"),
    "history": ("Find the commits that brought in and removed each finding", "history v1.0..HEAD"),
    "init": ("Write the settings, hook and workflow for this repository", "init"),
}
FAILED = 2
INTERRUPTED = 130


def main(argv: list[str] | None = None) -> int:
    """With no `argv` this is the whole process, and may end it."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        status = _run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains as it exits.
        status = FAILED
    except Exception as error:
        if os.environ.get("COPRO_BOT_DEBUG"):
            raise
        _complain(error)
        status = FAILED
    if argv is None and arguments[:1] in (["check"], ["scan"], ["pr"]):
        _leave(status)
    return status


def _run(arguments: list[str]) -> int:
    """Takes each `-C DIR` off the front of `arguments`."""
    while len(arguments) > 1 and arguments[0] == "-C":
        try:
            os.chdir(arguments[1] or ".")
        except OSError as error:
            raise UserError(f"cannot change to {arguments[1]}: {error.strerror}; check the path after -C") from None
        del arguments[:2]
    if hook.has_nothing_to_review(arguments):
        return 0
    _prepare()
    from copro_bot.commands.dispatch import dispatch

    return dispatch(arguments, COMMANDS)


def _prepare() -> None:
    import io

    from copro_bot.runtime.interpreter import prepare_interpreter

    prepare_interpreter()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _complain(error: Exception) -> None:
    from copro_bot.report.safe import printable

    if isinstance(error, UserError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "out of memory; try --jobs 1, or `exclude` generated code in .copro.toml"
    elif isinstance(error, OSError) and error.strerror:
        message = f"{error.filename or 'the system says'}: {error.strerror}; put that right and try again"
    else:
        message = f"internal error: {error!r:.300}; please report it, with the output under COPRO_BOT_DEBUG=1"
    print(f"copro-bot: {printable(message)}", file=sys.stderr)


def _leave(status: int) -> None:
    """Skips the interpreter's teardown, which would free the analysis object by object."""
    try:
        if git := sys.modules.get("copro_bot.sources.git_command"):
            git.end_every_git()
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)
