"""One configuration of a build, made concrete: the shell line that builds it, and what the compiler is passed."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from copro_bot.builds.records import Build, Command, Flags, Macros, Program, argument_name
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import Cond
from copro_bot.model.rule import PROBE, Value
from copro_bot.results import Options

Holds = Callable[[Cond], bool]


class Compilation(NamedTuple):
    """A macro's body is `*` where the build works it out in a way that we cannot follow."""

    macros: dict[str, str]  # From the build's own `-D` flags.
    by_hand: Options  # What the configuration sets besides.
    include_dirs: list[str]
    forced_includes: list[str]
    options: list[str]  # `-W…` and `-std=…`.
    headers: dict[str, dict[str, str]]  # Those that the build generates, by path, with the macros that each defines.
    probes: list[str]  # What is unusual about the machine, such as "no zlib.h".


def arguments(build: Build, options: Options) -> list[str] | None:
    """None if the configuration needs a machine that no argument can imitate."""
    probes = sorted(name for name, on in options.items() if on and name.startswith(PROBE))
    if any(name not in build.overrides for name in probes):
        return None
    return [*given_arguments(build, options), *(build.overrides[name] for name in probes)]


def given_arguments(build: Build, options: Options) -> list[str]:
    every = (argument for switch in build.switches for argument in switch.arguments)
    return list(dict.fromkeys(argument for argument in every if options.get(argument_name(argument))))


def line(command: Command, words: Sequence[str], by_hand: Options, targets: Iterable[str] = ()) -> str | None:
    """None if there are macros to pass and the build has no way to take them."""
    flags = " ".join(_flag(name, value) for name, value in sorted(by_hand.items()))
    if flags and not command.flags:
        return None
    before, after = "", list(words)
    if flags and command.flags_in_environment:
        before = "".join(f"export {prefix}{shlex.quote(flags)} && " for prefix in command.flags)
    elif flags:
        for prefix in command.flags:
            # A switch may set the same variable, and the later word would replace it.
            own = [word.removeprefix(prefix) for word in after if word.startswith(prefix)]
            after = [*(word for word in after if not word.startswith(prefix)), prefix + " ".join([*own, flags])]
    steps = [" ".join([command.configure, *map(shlex.quote, after)]), command.compile]
    last = steps[1] or steps[0]
    steps += [" ".join(filter(None, [last, command.target, shlex.quote(each)])) for each in sorted(set(targets))]
    return before + " && ".join(filter(None, steps))


def _flag(name: str, value: Value) -> str:
    return f"-D{name}" if value is True else f"-U{name}" if value is False else f"-D{name}={value}"


def compilation(
    build: Build, program: Program | None, holds: Holds, by_hand: Options, probes: list[str]
) -> Compilation:
    every: list[Flags] = [program.flags, build.flags] if program else [build.flags]

    def words(tables: Iterable[Words]) -> list[str]:
        return list(
            dict.fromkeys(word for table in tables for word, at in table.items() if ANY not in word and holds(at))
        )

    def defined(macros: Macros) -> dict[str, str]:
        return {name: body for name, bodies in macros.items() for body, at in bodies.items() if holds(at)}

    return Compilation(
        macros={name: body for flags in reversed(every) for name, body in defined(flags.macros).items()},
        by_hand=by_hand,
        include_dirs=words(flags.include_dirs for flags in every),
        forced_includes=words(flags.forced_includes for flags in every),
        options=words(flags.options for flags in reversed(every)),
        headers={path: defined(macros) for path, macros in build.headers.items()},
        probes=probes,
    )
