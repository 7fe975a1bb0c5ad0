"""The last steps of reading a build, which readers share: files become programs, and common flags the build's own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build, Flags, Program
from copro_bot.builds.words import merged
from copro_bot.logic.cond import Cond, any_of

_T = TypeVar("_T")


def settled(build: Build) -> Build:
    """What every program is passed alike becomes the build's own, and so holds for a header that is read alone."""
    every = [program.flags for program in build.programs] or [Flags()]
    shared = build.flags = Flags(
        _shared([flags.macros for flags in every]),
        _shared([flags.include_dirs for flags in every]),
        _shared([flags.forced_includes for flags in every]),
        _shared([flags.options for flags in every]),
    )
    for program in build.programs:
        own = program.flags
        program.flags = Flags(
            _without(own.macros, shared.macros),
            own.include_dirs,  # Their order matters.
            _without(own.forced_includes, shared.forced_includes),
            _without(own.options, shared.options),
        )
    _build_what_is_linked(build)
    return build


def split_by_flags(program: Program, files: Iterable[tuple[str, Cond, Flags]]) -> list[Program]:
    """The program has the commonest flags. Files with other ones become libraries that it links."""
    groups: list[tuple[Flags, list[tuple[str, Cond]]]] = []
    for path, where, flags in files:
        group = next((members for other, members in groups if other is flags or other == flags), None)
        if group is None:
            groups.append((flags, group := []))
        group.append((path, where))
    found = [program]
    for number, (flags, members) in enumerate(sorted(groups, key=lambda group: -len(group[1]))):
        part = Program(f"{program.name} ({number + 1})", "library", target=program.target) if number else program
        part.flags, part.sources = flags, merged(members)
        if number:
            found.append(part)
            program.links[part.name] = any_of(part.sources.values())
    return found


def _build_what_is_linked(build: Build) -> None:
    """A library that a plain build leaves out is still built for a program that links it."""
    by_name = {program.name: program for program in build.programs}
    pending = [program for program in build.programs if not program.target]
    while pending:
        for name in pending.pop().links:
            if name in by_name and by_name[name].target:
                by_name[name].target = ""
                pending.append(by_name[name])


def spare_folder(view: View, tool: str) -> str:
    """A name for the build folder that the tree does not use."""
    return f"build-{tool}" if view.is_folder("build") or view.exists("build") else "build"


def _shared(tables: list[dict[str, _T]]) -> dict[str, _T]:
    return {key: value for key, value in tables[0].items() if all(table.get(key) == value for table in tables)}


def _without(table: dict[str, _T], shared: dict[str, _T]) -> dict[str, _T]:
    return {key: value for key, value in table.items() if key not in shared}
