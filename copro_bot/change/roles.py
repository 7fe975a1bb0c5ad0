"""Which files of a change are code, and which belong to the build. A name only suggests it; being read decides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from copro_bot.languages import CODE, HEADERS, SOURCES, may_be_build_file
from copro_bot.program.state import State
from copro_bot.settings import Settings
from copro_bot.sources.links import names_of, real_path
from copro_bot.sources.memory import changed_lines
from copro_bot.sources.tree import Change, FileChange


class Roles(NamedTuple):
    code: list[FileChange]  # By their real paths.
    build_files: list[str]


def by_name(change: Change, settings: Settings) -> Roles:
    """It reads nothing, and is all there is when time has run out."""
    code = _code(change, lambda path: path.endswith(CODE) and not settings.excludes(path))
    return Roles(code, sorted(filter(may_be_build_file, _paths(change))))


def by_use(change: Change, base: State, head: State) -> Roles:
    """A build file's name still counts, since a large build is read only as far as a question leads."""
    settings, build_files = head.project.settings, set[str]()
    # A build may read a version from a header, which makes that no build file.
    for path in (path for path in _paths(change) if not path.endswith(SOURCES + HEADERS)):
        project = (head if path in change.head.files else base).project
        names = names_of(project.tree.links, path)
        if any(may_be_build_file(name) or project.model.reads(name) for name in names):
            build_files.add(path)

    def is_code(path: str) -> bool:
        return not settings.excludes(path) and (path.endswith(CODE) or _is_included(path, head))

    code = _code(change, is_code)
    return Roles([_with_lines(change, file) for file in code], sorted(build_files))


def _paths(change: Change) -> set[str]:
    return {path for file in change.files for path in (file.old, file.new) if path}


def _is_included(path: str, head: State) -> bool:
    if path not in head.project.tree.files:
        return bool(head.corpus.near(path).including(path.rpartition("/")[2]))
    return path in head.project.forced_on("") or any(head.includers.all_of(path, near=True))


def _code(change: Change, is_code: Callable[[str], bool]) -> list[FileChange]:
    found: dict[str | None, FileChange] = {}
    for file in change.files:
        old, new = (path if path and is_code(path) else None for path in _real(change, file))
        if old or new:
            found.setdefault(new or old, FileChange(old, new, file.lines if new else ()))
    return list(found.values())


def _real(change: Change, file: FileChange) -> tuple[str | None, str | None]:
    """A new link brings no new code."""
    old, new = file.old and real_path(change.base.links, file.old), file.new and real_path(change.head.links, file.new)
    return (None, None) if not old and new != file.new else (old, new)


def _with_lines(change: Change, file: FileChange) -> FileChange:
    if not file.new or file.new.endswith(CODE):
        return file
    return replace(file, lines=changed_lines(change.base, file.old, change.head, file.new))
