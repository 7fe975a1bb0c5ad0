"""The builds of a project that Kconfig configures: the menu's own defaults, and one for each defconfig."""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from copro_bot.builds.catalog import Catalog
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.kconfig import dot_config
from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Command, Program
from copro_bot.errors import Unreadable
from copro_bot.model.space import Space
from copro_bot.results import Options

_MAKEFILES = ("Makefile", "GNUmakefile", "scripts/kconfig/Makefile", "scripts/config/Makefile")
_MACHINERY = ("scripts/Makefile.build", "Kbuild")
# Each gives every option that `.config` leaves out its default.
_COMPLETERS = {"olddefconfig": "make olddefconfig", "oldconfig": "{ yes '' || :; } | make oldconfig"}
_FOR_FLAGS = ("KCPPFLAGS", "EXTRA_CFLAGS", "CPPFLAGS")


def catalog_of(files: BuildFiles, kconfig: Kconfig) -> Catalog:
    """A menu with no `mainmenu` is still the project's own if its makefile reads `.config`."""
    has_both = bool(kconfig.symbols) and "Kconfig" in files.ids and "Makefile" in files.ids
    is_own = kconfig.whole or (has_both and ".config" in files.text("Makefile"))
    return KconfigCatalog(files, kconfig) if is_own and "CMakeLists.txt" not in files.ids else Catalog(files)


class KconfigCatalog(Catalog):
    """What other build files there are belongs to host tools and vendored code."""

    def __init__(self, files: BuildFiles, kconfig: Kconfig) -> None:
        super().__init__(files, ())
        self._kconfig = kconfig

    @cached_property
    def main(self) -> Build:
        build = Build(DEFAULT, "Kconfig", self._kconfig.root, whole=False, programs=self._programs())
        text = self._makefile_text
        if self._kconfig.is_for_host and (self._completer or ".config" in text):
            flags = [f"{name}=" for name in _FOR_FLAGS if re.search(rf"\$[({{]{name}\b", text)]
            steps = " && ".join(filter(None, [self._completer, "make"]))
            build.command = Command(steps, flags=tuple(flags[:1]), flags_in_environment=True)
        return build

    def settings_of(self, build: Build) -> Options:
        """What a defconfig sets."""
        return dot_config.options(self._kconfig, self._files.text(build.origin)) if _is_defconfig(build) else {}

    def writing(self, build: Build, space: Space, options: Options) -> str | None:
        """The shell command that writes `.config`. None if the configuration needs another toolchain or machine."""
        values = space.values(options)
        if any(values[name] != space.default(name) for name in self._kconfig.unknowns):
            return None
        names = sorted(name for name in space.complete(options, ()) if name in self._kconfig.symbols)
        names += [rival for name in names if values[name] for rival in self._kconfig.rivals(name)]
        lines = dot_config.lines(self._kconfig, values, names if self._completer else self._kconfig.symbols)
        printed = shlex.join(["printf", r"%s\n", *lines.splitlines()]) if lines else ":"
        if not (_is_defconfig(build) and self._completer):
            return f"{printed} >.config"
        # Some Kconfig tools keep the first line for an option, and others the last.
        ours = f"^(# )?({'|'.join(dot_config.names(lines))})[= ]"
        rest = shlex.join([*(("grep", "-Ev", ours) if lines else ("cat",)), f"./{build.origin}"])
        return f"{{ {printed}; {rest}; :; }} >.config"

    def _by_system(self) -> Iterator[list[Build]]:
        folder = posixpath.join(self._kconfig.architecture, "configs")
        paths = (path for path in self._files.named(r"[\w.+-]*defconfig") if posixpath.dirname(path) in ("", folder))
        yield [self.main, *(replace(self.main, name=posixpath.basename(path), origin=path) for path in paths)]

    @cached_property
    def _makefile_text(self) -> str:
        return "\n".join(self._files.text(path) for path in _MAKEFILES if path in self._files.ids)

    @cached_property
    def _completer(self) -> str:
        named = (line for goal, line in _COMPLETERS.items() if re.search(rf"(?<![\w-]){goal}\b", self._makefile_text))
        return next(named, "")

    def _programs(self) -> list[Program]:
        """Those of a hand-written makefile that reads `.config`. Kbuild's own lists are read file by file."""
        if "Makefile" not in self._files.ids or any(path in self._files.ids for path in _MACHINERY):
            return []
        from copro_bot.builds.read.kbuild.plain import programs

        try:
            return programs(View(self._files), self._kconfig)
        except (Unreadable, RecursionError) as error:
            cause = "its rules nest too deep" if isinstance(error, RecursionError) else error
            self._files.report("Makefile", f"its programs are not known: {cause}")
            return []


def _is_defconfig(build: Build) -> bool:
    return build.origin.endswith("defconfig")
