"""A few builds of one system as one, so that a change is read once for all of them.

Each build but the first has an atom, as a board has. What the builds agree on stays as it is, and the rest goes under
those atoms. So a name that only one environment declares is found just like one that only an option declares.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from copro_bot.builds.board_atoms import arms_of
from copro_bot.builds.macros import UNKNOWN_BODY, united
from copro_bot.builds.records import Build, Flags, Macros, Program
from copro_bot.builds.words import Words
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.results import Board

# A body, False where the macro is undefined, or True where people may pass it by hand.
Cases = list[tuple[Cond, str | bool]]


class Together(NamedTuple):
    build: Build
    differing: dict[str, Cases]  # The macros that the builds disagree on. `build` has none of them.


def board_of(build: Build, header: str = "") -> Board:
    return Board(build.name, build.name, header, is_listed=True, is_build=True)


def macros_of(build: Build) -> Macros:
    return united([build.flags.macros, *(each.flags.macros for each in build.programs[:1])])


def folders_of(build: Build) -> tuple[str, ...]:
    every = [*(each.flags for each in build.programs[:1]), build.flags]
    return tuple(dict.fromkeys(folder for flags in every for folder in flags.include_dirs if "*" not in folder))


def together(builds: Sequence[Build]) -> Together:
    conds = [cond for cond, _ in arms_of(list(map(board_of, builds)))]
    tables = list(map(macros_of, builds))
    names = {name for table in tables for name in table if any(each.get(name) != table[name] for each in tables)}
    differing = {name: _cases(name, conds, tables) for name in sorted(names) if name.isidentifier()}
    programs: dict[str, Program] = {}
    for cond, build in zip(conds, builds, strict=True):
        for each in build.programs:
            known = programs.get(each.name) or replace(each, sources={}, links={}, flags=_without(each.flags, names))
            sources, links = _with(known.sources, each.sources, cond), _with(known.links, each.links, cond)
            programs[each.name] = replace(known, sources=sources, links=links, whole=known.whole and each.whole)
    first, whole = builds[0], all(build.whole for build in builds)
    flags = _without(first.flags, names)
    return Together(replace(first, flags=flags, programs=list(programs.values()), whole=whole), differing)


def _cases(name: str, conds: Sequence[Cond], tables: Sequence[Macros]) -> Cases:
    cases: Cases = []
    for cond, table in zip(conds, tables, strict=True):
        bodies = table.get(name, {})
        cases += [(cond & at, "1" if body == UNKNOWN_BODY else body) for body, at in bodies.items()]
        cases.append((cond - any_of(bodies.values()), name not in table and name not in tables[0]))
    return [(cond, meaning) for cond, meaning in cases if cond is not FALSE]


def _without(flags: Flags, names: set[str]) -> Flags:
    return replace(flags, macros={name: bodies for name, bodies in flags.macros.items() if name not in names})


def _with(known: Words, more: Words, cond: Cond) -> Words:
    return known | {word: known.get(word, FALSE) | (cond & at) for word, at in more.items()}
