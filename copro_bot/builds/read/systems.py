"""The build systems that are read. To add one, write a module with `read(view) -> list[Build]` and give it a row."""

from __future__ import annotations

from collections.abc import Callable, Container
from importlib import import_module
from typing import NamedTuple

from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build


class System(NamedTuple):
    module: str  # Within this package. It is imported only where the tree has one of the files.
    files: tuple[str, ...]
    scripts: str = ""  # A pattern for the names of all its build files, also those that the reader may never reach.

    def read(self, view: View) -> list[Build]:
        """The default build comes first. May raise `Unreadable`."""
        reader: Callable[[View], list[Build]] = import_module(f"{__package__}.{self.module}").read
        return reader(view)


_MAKEFILES = r"(GNU)?[Mm]akefile(\.am|\.in)?|.+\.mk"
_BEFORE_MAKE = ("configure", "auto/configure", "configure.sh", "Makefile.in", "Makefile.am")
_MAKE = System("make.reader", ("GNUmakefile", "makefile", "Makefile", "src/Makefile"), _MAKEFILES)
# Where a project has several, the first that compiles a file is the one that it is reviewed in.
SYSTEMS: tuple[System, ...] = (
    System("platformio.environments", ()),
    System("meson.project", ("meson.build",), r"meson\.build"),
    System("autoconf.reader", ("configure.ac", "configure.in"), rf"configure\.ac|{_MAKEFILES}"),
    System("configure.reader", ("configure", "auto/configure", "configure.sh"), _MAKEFILES),
    _MAKE,
    System("cmake.project", (), r"CMakeLists\.txt|.+\.cmake"),
    System("platformio.sketches", ()),
    System("compile_commands", ()),
)


def in_order(paths: Container[str]) -> tuple[System, ...]:
    """A top makefile that nothing has to write or configure first is the project's main way to build."""
    stands_alone = "Makefile" in paths and not any(name in paths for name in _BEFORE_MAKE)
    return tuple(dict.fromkeys([SYSTEMS[0], _MAKE, *SYSTEMS])) if stands_alone else SYSTEMS
