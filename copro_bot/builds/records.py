"""What every reader of a build system gives: builds, with their switches and programs.

A reader follows its build files for all configurations at once, so each thing in a record comes with the condition
under which it is there. Those conditions speak of four things:

- `given`: a person passed this argument, such as `--disable-tls`.
- `probe`: the build asked the machine something, such as whether it has `zlib.h`.
- `unknown`: the reader met a test that it cannot follow.
- `defined("_WIN32")` and the other platform macros of `model/platform_table.py`.

Each atom of the first three kinds is false in the default build on a usual machine.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from copro_bot.builds.words import Words
from copro_bot.logic.cond import FALSE, Cond, defined
from copro_bot.model.rule import ARGUMENT, PROBE, UNKNOWN
from copro_bot.results import DEFAULT_BUILD

DEFAULT = DEFAULT_BUILD
# A macro's possible bodies, each with where it has it. `-DX` gives "1", `#define X` gives "", and `*` is not known.
Bodies = dict[str, Cond]
Macros = dict[str, Bodies]  # One that gives an `ATTRIBUTE` and takes arguments is there twice: also as `NAME(a, b)`.
ATTRIBUTE = "__attribute__"


def given(argument: str) -> Cond:
    """`argument` is one word for the command line, unquoted. It must be among the `arguments` of a switch."""
    return defined(argument_name(argument))


def argument_name(argument: str) -> str:
    return ARGUMENT + _plain(argument)


def probe(question: str, usual: bool = True) -> Cond:
    """Where the machine has it. `usual` is the answer of x86-64 Linux with the common libraries installed."""
    return ~defined(probe_name(question, usual)) if usual else defined(probe_name(question, usual))


def probe_name(question: str, usual: bool) -> str:
    """The atom that holds where the answer is not the usual one."""
    return f"{PROBE}{'no ' * usual}{_plain(question)}"


def unknown(test: str, guess: bool) -> Cond:
    """It may go either way. A finding that rests on it is a warning, which quotes `test`."""
    atom = defined(f"{UNKNOWN}{'not ' * guess}{_plain(test)}")
    return ~atom if guess else atom


def _plain(text: str) -> str:
    """A formula takes `>` for a comparison."""
    return text.replace(">=", "\u2265").replace(">", "\u203a")


def define(macros: Macros, name: str, body: str | None, where: Cond) -> None:
    """Replaces what the macro was there. None undefines it; it stays listed, as one that the build decides."""
    bodies = {old: rest for old, at in macros.get(name, {}).items() if (rest := at - where) is not FALSE}
    if body is not None and where is not FALSE:
        bodies[body] = bodies.get(body, FALSE) | where
    macros[name] = bodies


class Switch(NamedTuple):
    """What a person sets. At most one of its arguments is given, and none in the default build."""

    name: str  # As the project's help spells it: `--enable-tls`, `WITH_TLS`.
    default: str  # For people to read.
    arguments: tuple[str, ...]  # Such as `--disable-tls`, `-DWITH_TLS=OFF` or `WITH_TLS=no`.
    origin: str  # The file that declares it.


@dataclass
class Flags:
    """What the compiler is passed. Paths run from the top of the tree, which itself is "."."""

    macros: Macros = field(default_factory=dict)
    include_dirs: Words = field(default_factory=dict)  # In the order they are searched.
    forced_includes: Words = field(default_factory=dict)
    options: Words = field(default_factory=dict)  # `-W…` and `-std=…`.


@dataclass
class Program:
    """Files that are compiled with the same flags and linked together."""

    name: str  # No other program of the build has it.
    kind: Literal["executable", "library", "module"]  # A module is loaded by a program, and may use its names.
    sources: Words = field(default_factory=dict)  # Each only where the program itself is built.
    links: Words = field(default_factory=dict)  # Other programs of the build, by name.
    libraries: Words = field(default_factory=dict)  # From outside the tree: `ssl` for `-lssl`, `*` if not known.
    flags: Flags = field(default_factory=Flags)  # Besides the build's.
    whole: bool = True  # False if it has sources or objects that are generated, or that the reader could not follow.
    target: str = ""  # The word to add to the command, where a plain build leaves the program out: `check`.
    if_included: bool = False  # A library that is built only where the other sources include one of its headers.


class Command(NamedTuple):
    """Shell text, in which all that comes from the repository is quoted: `configure ARGUMENTS && compile`."""

    configure: str
    compile: str = ""  # Empty where the first part compiles too, as `make` does.
    flags: tuple[str, ...] = ()  # Each takes further `-D` flags as the rest of its word: `CPPFLAGS=`, `-Dc_args=`.
    flags_in_environment: bool = False  # They go before the command, since an argument would replace the build's own.
    target: str = ""  # What goes before a program's target: `--target`.


class Refusal(NamedTuple):
    condition: Cond
    message: str


@dataclass
class Build:
    """A named way to compile the tree."""

    name: str  # `DEFAULT`, or a board, port or environment.
    system: str  # For people to read: "Autoconf", "CMake".
    origin: str  # Its main file.
    command: Command | None = None
    switches: list[Switch] = field(default_factory=list)
    flags: Flags = field(default_factory=Flags)  # For every program.
    headers: dict[str, Macros] = field(default_factory=dict)  # Those that it generates, by path.
    programs: list[Program] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)  # Where configuring stops with an error.
    overrides: dict[str, str] = field(default_factory=dict)  # A `probe_name` to the argument that forces it.
    whole: bool = True  # False if there may be programs that the reader did not find.
    compiler: str = ""  # The C compiler of a build for another machine, such as `arm-none-eabi-gcc`.
    spelled: dict[str, list[str]] = field(default_factory=dict)  # The names in each generated header's C code.
    passed_over: Words = field(default_factory=dict)  # Folders whose build files were not read, and where they count.

    @property
    def macro_tables(self) -> list[Macros]:
        return [*self.headers.values(), self.flags.macros, *(each.flags.macros for each in self.programs)]
