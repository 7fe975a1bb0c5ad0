"""The change between two git trees. Only plumbing is used, with every flag that a user's settings could alter."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from copro_bot.errors import UserError
from copro_bot.languages import CODE
from copro_bot.sources.git_tree import REGULAR, GitTree, split_paths
from copro_bot.sources.memory import changed_lines
from copro_bot.sources.tree import FileChange

_COMMON = ("-r", "-M", "-l2000", "--no-ext-diff", "--no-textconv", "--no-color", "--ignore-submodules=none")
_PATCH = (
    "-p",
    "-U0",
    "--text",
    "--full-index",
    "--inter-hunk-context=0",
    "--diff-algorithm=myers",
    "--indent-heuristic",
)
_HEADER = re.compile(rb"\n(?:index (\w+)\.\.(\w+)|@@ -\S+ \+(\d+)(?:,(\d+))? @@)")


class Entry(NamedTuple):
    """A side that is absent, a link or a submodule has no path."""

    old: str | None
    old_id: str
    new: str | None
    new_id: str


def entries(base: str, head: GitTree) -> list[Entry]:
    return [entry for entry in _parse(_diff(base, head, ("--raw", "-z", "--no-abbrev"))) if entry.old or entry.new]


def differences(changed: Sequence[Entry]) -> dict[str, str]:
    """What turns the head's listing into the base's."""
    return {entry.new: "" for entry in changed if entry.new} | {
        entry.old: entry.old_id for entry in changed if entry.old
    }


def file_changes(changed: Sequence[Entry], base: GitTree, head: GitTree) -> tuple[FileChange, ...]:
    """Lines are worked out for C and C++ files only."""
    code = {entry.new: entry for entry in changed if entry.new and entry.new.endswith(CODE)}
    assert base.revision
    hunks = _hunks(base.revision, head) if any(entry.old for entry in code.values()) else {}
    lines: dict[str | None, tuple[int, ...]] = {}
    for path, data in head.read_many(path for path, entry in code.items() if entry.old_id != entry.new_id):
        entry = code[path]
        from_git = hunks.get((entry.old_id, entry.new_id)) if _numbered_as_git_does(data) else None
        lines[path] = changed_lines(base, entry.old, head, path) if from_git is None else tuple(from_git)
    return tuple(FileChange(entry.old, entry.new, lines.get(entry.new, ())) for entry in changed)


def _diff(base: str, head: GitTree, flags: Sequence[str], paths: Sequence[str] = ()) -> bytes:
    if head.revision:
        return head.git.run("diff-tree", *_COMMON, *flags, base, head.revision, "--", *paths)
    return head.git.run("diff-index", "--cached", "--ita-invisible-in-index", *_COMMON, *flags, base, "--", *paths)


def _parse(output: bytes) -> Iterator[Entry]:
    fields = iter(split_paths(output))
    for header in fields:
        old_mode, new_mode, old_id, new_id, status = header[1:].split()
        old = new = next(fields)
        if status == "U":
            raise UserError(f"{old} has unresolved conflicts; resolve them, `git add` it and try again")
        if status[0] == "R":
            new = next(fields)
        yield Entry(
            old if old_mode.startswith(REGULAR) else None, old_id, new if new_mode.startswith(REGULAR) else None, new_id
        )


def _hunks(base: str, head: GitTree) -> dict[tuple[str, str], list[int]]:
    """Changed lines by the pair of blob ids, which unlike paths are never quoted."""
    hunks: dict[tuple[str, str], list[int]] = {}
    lines: list[int] = []
    for old_id, new_id, start, count in _HEADER.findall(_diff(base, head, _PATCH, [f"*{suffix}" for suffix in CODE])):
        if old_id:
            lines = hunks[old_id.decode(), new_id.decode()] = []
        else:
            lines += range(int(start), int(start) + int(count or 1))
    return hunks


def _numbered_as_git_does(data: bytes) -> bool:
    """git ends a line at each byte 10 and nowhere else, which is wrong for UTF-16 and for a lone carriage return."""
    return b"\0" not in data and data.count(b"\r") == data.count(b"\r\n")
