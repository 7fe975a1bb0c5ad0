"""The builds and switches that `.copro.toml` states, laid over those that were read."""

from __future__ import annotations

from dataclasses import replace

from copro_bot.builds.records import DEFAULT, Build, Command, Flags, Macros, Switch, define, given
from copro_bot.logic.cond import TRUE, Cond
from copro_bot.model.rule import Value
from copro_bot.settings import SETTINGS_FILE, Settings, StatedBuild


def names(settings: Settings) -> list[str]:
    return list(settings.builds) or [DEFAULT] * bool(settings.switches)


def laid_over(read: Build | None, name: str, settings: Settings) -> Build:
    """The build that was read stays as it is, since the cache holds it."""
    build = read or Build(name, "Settings", SETTINGS_FILE, whole=False)
    stated = settings.builds.get(name, StatedBuild())
    build = replace(
        build,
        flags=_copy(build.flags),
        headers={path: dict(macros) for path, macros in build.headers.items()},
        programs=[replace(each, flags=_copy(each.flags)) for each in build.programs],
        switches=[*build.switches, *(Switch(each, "not given", (each,), SETTINGS_FILE) for each in settings.switches)],
    )
    if stated.command:
        build.command = Command(stated.command, stated.compile, (stated.flags,) * bool(stated.flags))
    build.flags.include_dirs.update(dict.fromkeys(stated.include_dirs, TRUE))
    build.flags.forced_includes.update(dict.fromkeys(stated.forced_includes, TRUE))
    for macro, value in stated.macros.items():
        _set(build, macro, value, TRUE)
    for argument, macros in settings.switches.items():
        for macro, value in macros.items():
            if not value and not _tables(build, macro):
                _set(build, macro, True, TRUE)  # What a switch turns off is on without it.
            _set(build, macro, value, given(argument))
    return build


def _copy(flags: Flags) -> Flags:
    return Flags(dict(flags.macros), dict(flags.include_dirs), dict(flags.forced_includes), flags.options)


def _tables(build: Build, macro: str) -> list[Macros]:
    return [table for table in build.macro_tables if macro in table]


def _set(build: Build, macro: str, value: Value, where: Cond) -> None:
    for table in _tables(build, macro) or [build.flags.macros]:
        define(table, macro, None if value is False else str(int(value)), where)
