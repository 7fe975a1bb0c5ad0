"""The builds of a project that Kconfig configures: the menu's own defaults, and one for each defconfig."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from copro_bot.builds.catalog import Catalog
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.known import defconfigs, modules
from copro_bot.builds.read.kconfig import dot_config
from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.builds.read.view import View, viewed
from copro_bot.builds.records import DEFAULT, Build, Command, Program
from copro_bot.errors import Unreadable
from copro_bot.model.space import Space
from copro_bot.results import Options

_MAKEFILES = ("Makefile", "GNUmakefile", "scripts/kconfig/Makefile", "scripts/config/Makefile")
_MACHINERY = ("scripts/Makefile.build", "Kbuild")
# Each gives every option that `.config` leaves out its default.
_COMPLETERS = {"olddefconfig": "make olddefconfig", "oldconfig": "{ yes '' || :; } | make oldconfig"}
_LARGE_TREE = 8000
_LONGEST_STEP = 330  # With what follows it, the command has at most 400 characters.
_FOR_FLAGS = ("KCPPFLAGS", "EXTRA_CFLAGS", "EXTRAFLAGS", "CPPFLAGS")


def catalog_of(files: BuildFiles, kconfig: Kconfig) -> Catalog:
    """A menu with no `mainmenu` is still the project's own if its makefile reads `.config`."""
    if all(path in files.ids for path in modules.FILES):
        return modules.ModuleCatalog(files)
    has_both = bool(kconfig.symbols) and "Kconfig" in files.ids and "Makefile" in files.ids
    is_own = kconfig.whole or (has_both and ".config" in files.text("Makefile"))
    by_make = "CMakeLists.txt" not in files.ids or (has_both and "include .config" in files.text("Makefile"))
    return KconfigCatalog(files, kconfig) if is_own and by_make else Catalog(files)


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
        return dot_config.options(self._kconfig, self._files.text(build.origin)) if self._is_kept(build) else {}

    def for_machine(self, space: Space, options: Options) -> tuple[Build | None, Options]:
        """Where the options pick another machine, the defconfig that has it, and what to add to that."""
        kconfig = self._kconfig
        wanted = {name: value for name, value in options.items() if name in kconfig.symbols}
        changes = space.changes(space.complete(wanted, ()))
        machine = [name for name in kconfig.machines.options_of(kconfig.machines.pickers) if changes.get(name)]
        if not machine or self._completer != _COMPLETERS["olddefconfig"]:
            return None, {}
        name, more = defconfigs.with_machine(self._files, kconfig, machine, wanted)
        return self.named(name) if name else None, more

    def writing(self, build: Build, space: Space, options: Options) -> str | None:
        """The shell command that writes `.config`. None if no short one gives the configuration on this machine."""
        kconfig, values = self._kconfig, space.values(options)
        if not space.allows(options) or any(values[name] != space.default(name) for name in kconfig.unknowns):
            return None
        other, more = self.for_machine(space, options)
        if (
            other
            and len(step := self._appending(other.origin, dot_config.lines(kconfig, values, more))) <= _LONGEST_STEP
        ):
            return step
        wanted = {name: value for name, value in space.complete(options, ()).items() if name in kconfig.symbols}
        changes = space.changes(wanted)
        kept = build.origin if self._is_kept(build) else ""
        is_its_machine = kept and kconfig.machines.options_of(kconfig.machines.pickers).isdisjoint(changes)
        if defconfigs.needs_a_board(self._files) and not is_its_machine:
            return None
        names = sorted(name for name in wanted if name in changes or space.value(name, changes) != wanted[name])
        rivals = [rival for name in names if values[name] for rival in kconfig.rivals(name)]
        if self._completer == _COMPLETERS["olddefconfig"]:
            own = (name for name in names if kconfig.has_prompt(name) and name not in rivals)
            step = self._appending(kept, dot_config.lines(kconfig, values, own))
        elif self._completer:
            step = _replacing(kept, dot_config.lines(kconfig, values, names + rivals))
        else:
            step = _replacing("", dot_config.lines(kconfig, values, kconfig.symbols))
        return step if len(step) <= _LONGEST_STEP else None

    def _appending(self, kept: str, lines: str) -> str:
        """The tools that know `olddefconfig` keep the last line for an option or a choice."""
        if not kept:
            return _replacing("", lines)
        return defconfigs.putting_in_place(self._files, kept) + f" && {_printed(lines)} >>.config" * bool(lines)

    def _by_system(self) -> Iterator[list[Build]]:
        kept = defconfigs.found_in(self._files, self._kconfig)
        yield [self.main, *(replace(self.main, name=name, origin=path) for name, path in kept.items())]

    def _is_kept(self, build: Build) -> bool:
        return build.origin != self._kconfig.root

    @cached_property
    def _makefile_text(self) -> str:
        top = self._files.readable(["Makefile"]).get("Makefile", "")
        included = re.findall(r"(?m)^include +(\S+)", top)
        return "\n".join(self._files.readable([*_MAKEFILES, *included]).values())

    @cached_property
    def _completer(self) -> str:
        named = (line for goal, line in _COMPLETERS.items() if re.search(rf"(?<![\w-]){goal}\b", self._makefile_text))
        return next(named, "")

    def _programs(self) -> list[Program]:
        """Those of a hand-written makefile that reads `.config`. In Kbuild or a large tree, each file is looked up."""
        by_folder = any(path in self._files.ids for path in _MACHINERY) or len(self._files.ids) > _LARGE_TREE
        if "Makefile" not in self._files.ids or by_folder:
            return []

        def read(view: View) -> list[Program]:
            from copro_bot.builds.read.kbuild.plain import programs

            return programs(view, self._kconfig)

        try:
            found = viewed(self._files, f"programs:{self._kconfig.key}", read)
        except (Unreadable, RecursionError) as error:
            cause = "its rules nest too deep" if isinstance(error, RecursionError) else error
            self._files.report("Makefile", f"its programs are not known: {cause}")
            return []
        self._files.depend_on(View.read_for(found.questions))
        return found.value


def _replacing(kept: str, lines: str) -> str:
    """Some older tools keep the first line for an option, so the defconfig's own must go."""
    ours = f"^(# )?({'|'.join(dot_config.names(lines))})[= ]"
    rest = shlex.join(["grep", "-Ev", ours, f"./{kept}"])
    return f"{{ {_printed(lines)}; {rest}; :; }} >.config" if kept else f"{_printed(lines)} >.config"


def _printed(lines: str) -> str:
    return shlex.join(["printf", r"%s\n", *lines.splitlines()]) if lines else ":"
