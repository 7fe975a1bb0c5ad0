"""The change between two git trees. Only plumbing is used, with every flag that a user's settings could alter."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from copro_bot.errors import UserError
from copro_bot.languages import CODE
from copro_bot.sources.git_tree import LINK, LINK_MARK, REGULAR, GitTree, split_paths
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
    """A side that is absent or a submodule has no path. The ids are as in a listing."""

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
    relinked = list(_relinked(base, head)) if any(LINK_MARK in each.old_id + each.new_id for each in changed) else []
    aliases = {path for file in relinked for path in (file.old, file.new)}

    def own(path: str | None, blob_id: str) -> str | None:
        return None if path in aliases or LINK_MARK in blob_id else path

    changed = [each._replace(old=own(each.old, each.old_id), new=own(each.new, each.new_id)) for each in changed]
    code = {entry.new: entry for entry in changed if entry.new and entry.new.endswith(CODE)}
    assert base.revision
    hunks = _hunks(base.revision, head) if any(entry.old for entry in code.values()) else {}
    lines: dict[str | None, tuple[int, ...]] = {}
    for path, data in head.read_many(path for path, entry in code.items() if entry.old_id != entry.new_id):
        entry = code[path]
        from_git = hunks.get((entry.old_id, entry.new_id)) if _numbered_as_git_does(data) else None
        lines[path] = changed_lines(base, entry.old, head, path) if from_git is None else tuple(from_git)
    files = (FileChange(entry.old, entry.new, lines.get(entry.new, ())) for entry in changed if entry.old or entry.new)
    return *files, *relinked


def _relinked(base: GitTree, head: GitTree) -> Iterator[FileChange]:
    """The paths that have another content because a link came, went or leads elsewhere."""
    for link in sorted({link for link, _ in base.links.items() ^ head.links.items()}):
        starts = [(tree, f"{tree.links.get(link, link)}/".lstrip("/")) for tree in (base, head)]
        below = (f"{link}/{path[len(top) :]}" for tree, top in starts for path in tree.files if path.startswith(top))
        for path in sorted({link, *below}):
            if base.files.get(path) != head.files.get(path):
                old, new = (path if path in tree.files else None for tree in (base, head))
                yield FileChange(old, new, changed_lines(base, old, head, new) if old and new else ())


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
        yield Entry(*_side(old, old_mode, old_id), *_side(new, new_mode, new_id))


def _side(path: str, mode: str, blob_id: str) -> tuple[str | None, str]:
    return path if mode.startswith((REGULAR, LINK)) else None, LINK_MARK * mode.startswith(LINK) + blob_id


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
