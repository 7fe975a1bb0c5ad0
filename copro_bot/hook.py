"""What git and pre-commit tell a hook, and the quick exit for commits that touch only documents.

That exit should cost little more than starting Python, so this imports next to nothing.
"""

import os

from copro_bot.languages import DOCUMENT_ENDINGS, may_be_build_file
from copro_bot.runtime.executables import find_executable

# These do not alter the silence of a commit without code. Each is given with the number of values it takes.
_QUIET_FLAGS = {
    "--fail-on": 1,
    "--top": 1,
    "--jobs": 1,
    "--time-budget": 1,
    "--no-cache": 0,
    "--confirm": 0,
    "--prove": 0,
    "--no-confirm": 0,
}
# A line that may have a document read as code or as part of the build: by including it, or by keeping its name.
_DOCUMENT = "(?:" + "|".join(ending.replace(".", r"\.") for ending in DOCUMENT_ENDINGS) + r")\b"
_NAMING_LINE = (
    r"(?:^\s*(?:(?:#\s*|-|m4_)?(?:s?include\w*|import|embed|define|o?r?source|\.)[\s(\"<]|(?i:include|file)\s*\()"
    rf"|\bcat\s).*{_DOCUMENT}|(?:=|(?i:set)\s*\(\w+\s)\s*\S*{_DOCUMENT}\W*$"
)
_PATHS_WORTH_LISTING = 200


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
    paths = output.decode("latin-1").split("\0")[:-1]
    if not all(path.endswith(DOCUMENT_ENDINGS) and not may_be_build_file(path) for path in paths):
        return False
    lines = _naming_lines(git, span[1] if span else "HEAD", "--no-cache" not in arguments) if paths else ""
    return lines is not None and not any(_is_named(path.rpartition("/")[2], lines) for path in paths)


def _is_named(name: str, lines: str) -> bool:
    """Outright, or by a pattern or a variable before its ending."""
    ending = name[name.rfind(".") :] if "." in name else name
    return name in lines or any(mark + ending in lines for mark in "*)}")


def _naming_lines(git: str, revision: str, may_write: bool) -> str | None:
    """With what links say. They are kept with the commit that they hold for, so only later changes are searched."""
    place = _output([git, "rev-parse", "--git-common-dir", "--verify", "--end-of-options", f"{revision}^{{commit}}"])
    if not place:
        return None
    folder, commit = os.fsdecode(place).splitlines()
    record = os.path.join(folder, "copro-bot", "named-documents")
    try:
        with open(record, "rb") as file:
            pattern, known, *lines = file.read().decode("latin-1").split("\n")
    except (OSError, ValueError):
        pattern, known, lines = "", "", []
    if (pattern, known) == (_NAMING_LINE, commit):
        return "\n".join(lines)
    is_of_use = pattern == _NAMING_LINE and known.isalnum()
    found = _named_since(git, known, commit) if is_of_use else None
    if found is None:
        empty = _output([git, "hash-object", "-t", "tree", os.devnull]) or b""
        lines, found = [], _named_since(git, empty.decode().strip(), commit)
    if found is None:
        return None
    text = "\n".join(sorted({*lines, *found.decode("latin-1").split("\n")}))
    if may_write:
        _keep(record, f"{_NAMING_LINE}\n{commit}\n{text}")
    return text


def _named_since(git: str, known: str, commit: str) -> bytes | None:
    changes = _output([git, "diff-tree", "-r", "-z", "--no-renames", known, commit, "--"])
    if not changes:
        return changes
    fields = [os.fsdecode(field) for field in changes.split(b"\0")]
    links = [header.split()[3] for header in fields[:-1:2] if header.split()[1] == "120000"]
    paths = [f":(top,literal){path}" for path in fields[1::2]] if len(fields) < 2 * _PATHS_WORTH_LISTING else [":/"]
    flags = "-hIP", "--no-color", "--no-line-number", "--no-column", "--no-recurse-submodules"
    lines = _output([git, "grep", *flags, "-e", _NAMING_LINE, commit, "--", *paths], worst_status=1)
    targets = _output([git, "show", "--no-textconv", *links]) if links else b""
    return None if lines is None or targets is None else lines + targets


def _keep(path: str, text: str) -> None:
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(draft := f"{path}.{os.getpid()}", "wb") as file:
            file.write(text.encode("latin-1"))
        os.replace(draft, path)
    except OSError:
        return  # The next commit searches again.


def _only_quiet_flags(arguments: list[str]) -> bool:
    position = 0
    while position < len(arguments):
        flag, joined, _ = arguments[position].partition("=")
        if flag not in _QUIET_FLAGS:
            return False
        position += 1 if joined else 1 + _QUIET_FLAGS[flag]
    return position == len(arguments)


def _output(command: list[str], worst_status: int = 0) -> bytes | None:
    """None if the command fails."""
    try:
        if hasattr(os, "posix_spawn"):
            output, status = _spawned_output(command)
        else:
            import subprocess

            done = subprocess.run(command, capture_output=True)
            output, status = done.stdout, done.returncode
    except OSError:
        return None
    return output if 0 <= status <= worst_status else None


def _spawned_output(command: list[str]) -> tuple[bytes, int]:
    """Importing `subprocess` takes as long as starting Python."""
    ours, theirs = os.pipe()
    actions = [(os.POSIX_SPAWN_DUP2, theirs, 1), (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
    with open(ours, "rb") as pipe:
        try:
            process = os.posix_spawn(command[0], command, os.environ, file_actions=actions)
        finally:
            os.close(theirs)
        output = pipe.read()
    return output, os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
