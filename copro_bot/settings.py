"""The settings, as data. `sources/settings_file.py` reads them from `.copro.toml`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from copro_bot.results import Options

SETTINGS_FILE = ".copro.toml"
BUILD_SYSTEMS = ("autoconf", "cmake", "configure", "make", "meson")
PLATFORMS = ("windows", "macos", "freebsd", "musl", "x86", "arm64")


@dataclass(frozen=True)
class Dialect:
    """A project's own way of spelling options, where its shape does not give it away."""

    settings_headers: tuple[str, ...] = ()  # Headers whose `#define`s are all the user's to change.
    forced_includes: tuple[str, ...] = ()  # Read before every file, as by `-include`.
    enabled: tuple[str, ...] = ()  # `NAME(A, B)` is true when all of its options are on.
    disabled: tuple[str, ...] = ()  # ... when all are off.
    any_enabled: tuple[str, ...] = ()  # ... when at least one is on.
    macros: tuple[str, ...] = ()  # Definitions that the repository lacks, as written after `#define`.


@dataclass(frozen=True)
class StatedBuild:
    """A build that no reader finds, or more about one that was read."""

    command: str = ""  # Shell text, to which switches are added.
    compile: str = ""  # What runs after it, if it only configures.
    flags: str = ""  # The start of the argument that takes `-D` flags, such as `CFLAGS=`.
    macros: Options = field(default_factory=dict)
    include_dirs: tuple[str, ...] = ()
    forced_includes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Focus:
    """What the change under review is about. Both of its sides are read with the same."""

    paths: frozenset[str] = frozenset()
    unpaired: frozenset[str] = frozenset()  # The paths that only one side has.
    names: frozenset[str] = frozenset()  # The words of the code that it adds or removes.
    tested: frozenset[str] = frozenset()  # The words of the `#if`s around its lines.
    optional: frozenset[str] = frozenset()  # The macros in its lines that their file tests with `#ifdef`.
    macros: frozenset[str] = frozenset()  # Those that its lines rest on, of the macros that builds decide.
    is_new_board: bool = False  # It only adds files, and is read for a board that it adds too.


@dataclass(frozen=True)
class Settings:
    exclude: tuple[str, ...] = ()
    include_dirs: tuple[str, ...] = ()
    fixed: Options = field(default_factory=dict)  # Options that never vary.
    defaults: Options = field(default_factory=dict)
    constraints: tuple[str, ...] = ()  # `#if` expressions that every valid configuration satisfies.
    dimacs: tuple[str, ...] = ()
    severities: Mapping[str, str] = field(default_factory=dict)  # Rule to a severity, or to "off".
    dialect: Dialect = Dialect()
    allocators: Mapping[str, str] = field(default_factory=dict)  # Allocator to its destructor.
    configurations: str = ""  # Path of the project's own list of configurations.
    time_budget: float | None = None  # Seconds.
    confirm: bool | None = None  # Whether to run the compiler. Left out, only the hook does.
    compile_commands: str = ""  # Path of `compile_commands.json`, or of its folder.
    build: str = ""  # A shell command, which only `--confirm` runs.
    build_time_limit: float = 900  # Seconds for each configuration.
    build_system: str = ""  # The one to use, where the project has several.
    build_arguments: tuple[str, ...] = ()  # What that build always needs.
    platforms: tuple[str, ...] | None = None  # The others that the project supports. Left out, its files tell.
    builds: Mapping[str, StatedBuild] = field(default_factory=dict)
    switches: Mapping[str, Options] = field(default_factory=dict)  # An argument of the build, to the macros it sets.

    base: str = ""  # The build to read within, if not the default. It starts as `build_system`.
    others: tuple[str, ...] = ()  # Builds of the same system that are read along with it.
    focus: Focus | None = field(default=None, compare=False)  # The analysis sets this too.

    def excludes(self, path: str) -> bool:
        return any(
            fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern.rstrip('/')}/*") for pattern in self.exclude
        )
