"""One configuration of a build, made concrete: the shell line that builds it, and what the compiler is passed."""

from __future__ import annotations

import re
import shlex
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from copro_bot.builds.records import Build, Command, Flags, Macros, Program, argument_name
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import Cond
from copro_bot.model.rule import PROBE
from copro_bot.results import Options

Holds = Callable[[Cond], bool]
_BUILD_FOLDER = re.compile(r"(?:cmake --build|meson compile -C) (\S+)")
_BUILD_TYPE = re.compile(r"-DCMAKE_BUILD_TYPE=(\w+)")
_DEFINING = r"#define %s\n"
_SWITCH_START = re.compile(r"^(--(enable-|disable-|with-|without-)?|-D)")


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


@dataclass(frozen=True)
class Setup:
    """One configuration in its build's own terms. The drivers run this, and the reports print it."""

    system: str
    command: Command
    arguments: tuple[str, ...] = ()  # The build's own switches.
    flags: tuple[str, ...] = ()  # `-D` flags that go past the switches.
    before: tuple[str, ...] = ()  # Shell commands that come first, such as the one that writes `.config`.
    targets: tuple[str, ...] = ()  # To make as well, where a plain build leaves a file out.
    platform: str = ""  # Empty for this machine.
    seeded_by: Setup | None = None  # Configuring may take that build's answers. It is quicker, and proves nothing.
    answers: tuple[str, ...] = field(default=(), compare=False, repr=False)  # Those arguments that overrule a probe.
    dropped: tuple[str, ...] = field(default=(), compare=False, repr=False)  # Those for what a stand-in platform lacks.
    header: str = ""  # One that the user writes from the project's template.
    settings: frozenset[str] = field(default=frozenset(), compare=False, repr=False)  # The macros that belong in it.

    @property
    def is_forced(self) -> bool:
        """Whether it goes past the project's own switches."""
        return bool(self._passed or self.answers)

    @property
    def _passed(self) -> list[str]:
        return [each for each in self.flags if each[:2] != "-D" or each[2:].partition("=")[0] not in self.settings]

    def _first_steps(self) -> list[str]:
        """The header is added to and never replaced, since git may have no copy of it."""
        lines = [each[2:].replace("=", " ", 1) for each in self.flags if each not in self._passed]
        writing = f"{shlex.join(['printf', _DEFINING, *lines])} >>{shlex.quote(f'./{self.header}')}"
        touching = shlex.join(["touch", f"./{self.header}"])
        return [*self.before, *[writing if lines else touching] * bool(self.header)]

    @property
    def own_arguments(self) -> tuple[str, ...]:
        """Those that the platform itself would be given."""
        return tuple(each for each in self.arguments if each not in self.dropped)

    def with_arguments(self, *more: str) -> Setup:
        """Each replaces an earlier argument for the same switch."""
        names = set(map(switch_name, more))
        return replace(self, arguments=(*(each for each in self.arguments if switch_name(each) not in names), *more))

    def on(self, platform: str) -> Setup:
        return replace(self, platform=platform)

    def configuring(self, more: Sequence[str] = ()) -> str:
        """The shell text before the compile step. For plain make, which has no such step, it is all."""
        command, words, variables = self.command, [*self.arguments, *more], ""
        for prefix in command.flags if self._passed else ():
            name, _, start = prefix.partition("=")
            if command.flags_in_environment:
                variables += f"{name}={shlex.quote(start + ' '.join(self._passed))} "
            else:
                # A switch may set the same variable, and the later word would replace it.
                own = [word.removeprefix(prefix) for word in words if word.startswith(prefix)]
                words = [word for word in words if not word.startswith(prefix)]
                words.append(prefix + " ".join([*own, *self._passed]))
        *first, last = command.configure.split(" && ")
        return " && ".join([*self._first_steps(), *first, " ".join([variables + last, *map(shlex.quote, words)])])

    @property
    def plain_line(self) -> str:
        """For a fresh checkout."""
        command = self.command
        last = command.compile or replace(self, before=(), header="").configuring()
        more = (" ".join(filter(None, [last, command.target, shlex.quote(each)])) for each in self.targets)
        return " && ".join(filter(None, [self.configuring(), command.compile, *more]))

    @property
    def line(self) -> str:
        """For a tree in which another configuration may just have been built."""
        configure, step = self.command.configure, self.command.compile
        if own := _BUILD_FOLDER.fullmatch(step):
            # A folder that is already configured keeps its earlier answers, and those are the user's.
            folder = f"{own[1]}/copro-{zlib.crc32(self.configuring().encode(errors='replace')) % 0x1000000:06x}"
            configure = re.sub(rf"(?<=-B |up ){re.escape(own[1])}(?!\S)", folder, configure, count=1)
            kinds = [match[1] for each in self.arguments if (match := _BUILD_TYPE.fullmatch(each))]
            step = step.removesuffix(own[1]) + folder + "".join(f" --config {kind}" for kind in kinds[-1:])
        elif self.system == "Automake":  # `-B` would have it configure again in every folder.
            step = f"make clean && {step}"
        elif self.system != "Kconfig":  # make looks at dates, and not at flags.
            configure, step = (re.sub(r"^make(?!\S)", "make -B", each) for each in (configure, step))
        return replace(self, command=self.command._replace(configure=configure, compile=step)).plain_line


def switch_name(argument: str) -> str:
    """`tls` for `--disable-tls`, `--with-tls=ssl`, `-Dtls=false` and `tls=no`."""
    return _SWITCH_START.sub("", re.split("[=:]", argument)[0])


def compilation(
    build: Build, program: Program | None, holds: Holds, by_hand: Options, probes: list[str]
) -> Compilation:
    every: list[Flags] = [program.flags, build.flags] if program else [build.flags]

    def words(tables: Iterable[Words]) -> list[str]:
        return list(
            dict.fromkeys(word for table in tables for word, at in table.items() if ANY not in word and holds(at))
        )

    def defined(macros: Macros) -> dict[str, str]:
        named = filter(str.isidentifier, macros)
        return {name: body for name in named for body, at in macros[name].items() if holds(at)}

    return Compilation(
        macros={name: body for flags in reversed(every) for name, body in defined(flags.macros).items()},
        by_hand=by_hand,
        include_dirs=words(flags.include_dirs for flags in every),
        forced_includes=words(flags.forced_includes for flags in every),
        options=words(flags.options for flags in reversed(every)),
        headers={path: defined(macros) for path, macros in build.headers.items()},
        probes=probes,
    )
