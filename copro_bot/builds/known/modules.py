"""RIOT's build system, in which a build is a board, an application and some modules. Each module defines a macro.

There are too many to list, so a build is made from its name, `BOARD:APPLICATION:MODULE,MODULE`.
"""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from copro_bot.builds.catalog import Catalog
from copro_bot.builds.files import BuildFiles, ancestors
from copro_bot.builds.records import DEFAULT, Build, Command, Flags, Switch, given
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import TRUE
from copro_bot.model.rule import Rule, both, implies
from copro_bot.results import Options

DEPENDENCIES = "Makefile.dep"  # Only what a module always needs is followed.
FILES = ("Makefile.base", DEPENDENCIES, "Makefile.include")
PREFIX = "MODULE_"
_NEEDS = re.compile(r"\s*(?:USEMODULE|USEPKG|FEATURES_REQUIRED)\s*\+=([\w \t]+)")
_PROVIDES = re.compile(r"^[ \t]*FEATURES_PROVIDED\s*\+=([\w \t]+)", re.MULTILINE)
_IF_USED = re.compile(r"\s*ifneq \(,\s*\$\(filter ([\w ]+),\s*\$\(USEMODULE\)\)\)")
_PART = re.compile(r"include \$\(RIOT(BOARD|CPU)\)/([\w/-]+)/Makefile\.features|^CPU\s*[:?]?=\s*(\w+)", re.MULTILINE)
_MACHINE_FOLDERS = ("boards/", "cpu/")
_MOST_MODULES = 5


class ModuleCatalog(Catalog):
    def __init__(self, files: BuildFiles) -> None:
        super().__init__(files, ())

    @cached_property
    def main(self) -> Build:
        return Build(DEFAULT, "RIOT", FILES[-1], whole=False)

    def named(self, name: str) -> Build:
        board, application, modules = (*name.split(":"), "", "")[:3]
        if f"boards/{board}" not in self._files.folders or not application:
            return self.main
        used = modules.split(",") if modules else []
        macros = {PREFIX + module.upper(): {"1": TRUE} for module in _reached(used, self._needed)}
        macros |= {"DEVELHELP": {"1": ~given("DEVELHELP=0")}, "NDEBUG": {"1": given("DEVELHELP=0")}}
        # A real processor's headers need macros that only its makefiles work out.
        own = (folder for folder in self._folders_of(board) if folder.startswith(("boards/", "cpu/native")))
        folders = [f"{folder}/include" for folder in own]
        line = shlex.join(["make", "-C", f"./{application}", f"BOARD={board}"])
        switches = [Switch("DEVELHELP", "1", ("DEVELHELP=0",), FILES[-1])]
        command, flags = Command(line, "", ("CFLAGS=",), True), Flags(macros, dict.fromkeys(folders, TRUE))
        return Build(name, "RIOT", FILES[-1], command, switches, flags, whole=False)

    def best_for(self, paths: Iterable[str]) -> str:
        """The build that compiles all these files. Empty if no board has them all."""
        paths = list(paths)
        own = {folder for path in paths if (folder := self._machine_folder(path))}
        applications = sorted(set(filter(None, map(self._application, paths))))
        homes = {path: home for path in paths if (home := self._home(path)) and not self._application(path)}
        modules = sorted(set(filter(None, map(self._module, homes, homes.values()))))
        boards = [board for board in self._boards if own <= set(self._folders_of(board))]
        plain = (posixpath.dirname(path) for path in self._files.named("Makefile") if "/hello-world/" in path)
        application = next(iter(applications), "") or ("" if own else self._using(modules)) or next(plain, "")
        if not boards or not application or len(modules) > _MOST_MODULES or applications[1:]:
            return ""
        features = {module for module in _reached(modules, self._needed) if module.startswith("periph_")}
        # Few machines have the 32-bit libraries that the other native boards need.
        board = max(boards, key=lambda it: (len(features & self._features_of(it)), "native" in it, it == "native64"))
        return f"{board}:{application}:{','.join(modules)}".rstrip(":")

    def is_foreign(self, build: Build, path: str) -> bool:
        folder = self._machine_folder(path) if build.command else ""
        return bool(folder) and folder not in self._folders_of(build.name.partition(":")[0])

    def gives(self, build: Build, name: str) -> bool:
        """Whether the macro comes with a module, or from a header of the processor. Nobody passes those by hand."""
        if name.startswith(PREFIX):
            return True
        own = {f"{folder}/include" for folder in self._folders_of(build.name.partition(":")[0])}
        headers = self._files.readable([path for path in self._files.ids if path.rpartition("/")[0] in own])
        pattern = re.compile(rf"define[ \t]+{re.escape(name)}\b")
        return any(pattern.search(text) and f"ifndef {name}" not in text for text in headers.values())

    def rule(self, name: str) -> Rule | None:
        needed = self._needed(name.removeprefix(PREFIX).lower()) if name.startswith(PREFIX) else []
        return Rule(also=implies(name, both(*(PREFIX + each.upper() for each in needed)))) if needed else None

    def selecting(self, build: Build, options: Options) -> list[str] | None:
        """The shell commands that choose the modules. On make's command line, they would replace the application's."""
        wanted = {name.removeprefix(PREFIX).lower() for name, on in options.items() if on and name.startswith(PREFIX)}
        processors = {f"cpu/{module}" for module in wanted} & set(self._files.folders)
        is_other = not processors <= set(self._folders_of(build.name.partition(":")[0]))
        if is_other or any(on and name.startswith(("CPU_", "BOARD_")) for name, on in options.items()):
            return None  # Those come with some other board.
        wanted.update(module for named in build.name.split(":")[2:] for module in named.split(",") if module)
        wanted -= {other for module in wanted for other in self._needed(module) if module not in self._needed(other)}
        features = {module for module in wanted if module.startswith("periph_")}
        lists = {"USEMODULE": wanted - features, "FEATURES_REQUIRED": features}
        words = [f"{name}={shlex.quote(' '.join(sorted(modules)))}" for name, modules in lists.items() if modules]
        return [" ".join(["export", *words])] if words else []

    def _by_system(self) -> Iterator[list[Build]]:
        yield [self.main]

    def _text(self, path: str) -> str:
        return self._files.text(path) if path in self._files.ids else ""

    def _application(self, path: str) -> str:
        """The one that holds the file. Its own subfolders are no modules that one could ask for."""
        return next((each for each in ancestors(path) if "/Makefile.include" in self._text(f"{each}/Makefile")), "")

    def _using(self, modules: list[str]) -> str:
        """The plainest application that asks for them all. It has what they need besides, such as a network stack."""
        paths = [path for path in self._files.named("Makefile") if modules and path.startswith(("examples/", "tests/"))]
        asking = [re.compile(rf"(?m)^USEMODULE\s*\+=.*\b{re.escape(module)}\b") for module in modules]
        texts = {path: text for path, text in self._files.readable(paths).items() if "/Makefile.include" in text}
        fitting = [path for path, text in sorted(texts.items()) if all(each.search(text) for each in asking)]
        own = (path for path in fitting if "USEPKG" not in texts[path])  # A package has to be downloaded.
        return posixpath.dirname(min(own, key=lambda path: len(texts[path]), default=""))

    def _home(self, path: str) -> str:
        """The nearest folder with a makefile. A header that all modules share has none."""
        home = next((folder for folder in ancestors(path) if f"{folder}/Makefile" in self._files.ids), "")
        return home if "/" in home or path.endswith(SOURCES) else ""

    def _module(self, path: str, home: str) -> str:
        text, stem = self._text(f"{home}/Makefile"), posixpath.splitext(posixpath.basename(path))[0]
        if path.startswith(_MACHINE_FOLDERS):  # They come with the board, but for the drivers of peripherals.
            return f"periph_{stem}" if home.endswith("/periph") else ""
        name = match[1] if (match := re.search(r"(?m)^MODULE\s*[:?]?=\s*(\w+)", text)) else posixpath.basename(home)
        is_part = "SUBMODULES" in text and path.endswith(SOURCES) and f"{stem}.c" not in text
        return f"{name}_{stem}" if is_part else name * ("/" in home)

    def _machine_folder(self, path: str) -> str:
        folders = ancestors(path) if path.startswith(_MACHINE_FOLDERS) else ()
        return next((folder for folder in folders if f"{folder}/Makefile.features" in self._files.ids), "")

    @cached_property
    def _boards(self) -> list[str]:
        paths = self._files.named(r"Makefile\.features")
        self._files.prefetch(paths)
        return [match[1] for path in paths if (match := re.fullmatch(r"boards/([^/]+)/[^/]+", path))]

    def _folders_of(self, board: str) -> list[str]:
        """Its own, that of its processor, and those that they share with others."""

        def parts(folder: str) -> list[str]:
            found = _PART.findall(self._text(f"{folder}/Makefile.features"))
            return [f"{'boards' if kind == 'BOARD' else 'cpu'}/{name or cpu}" for kind, name, cpu in found]

        return _reached([f"boards/{board}"], parts)

    def _features_of(self, board: str) -> set[str]:
        texts = (self._text(f"{folder}/Makefile.features") for folder in self._folders_of(board))
        return {name for text in texts for line in _PROVIDES.findall(text) for name in line.split()}

    def _needed(self, module: str) -> list[str]:
        return self._needs.get(module, [])

    @cached_property
    def _needs(self) -> dict[str, list[str]]:
        """What each module needs whatever else is chosen."""
        paths = [path for path in self._files.named(r"Makefile\.dep") if not path.startswith(_MACHINE_FOLDERS)]

        def read() -> dict[str, list[str]]:
            found: dict[str, list[str]] = {}
            for path, text in self._files.readable(paths).items():
                users = [path.split("/")[-2:-1]]  # For each open test, the modules that it asks for.
                for line in text.split("\n"):
                    if (word := line.lstrip()).startswith("if"):
                        users.append(match[1].split() if (match := _IF_USED.match(line)) and not users[1:] else [])
                    elif word.startswith(("else", "endif")) and users[1:]:
                        users[-1:] = [[]] * word.startswith("else")
                    elif match := _NEEDS.match(line):
                        found |= {user: found.get(user, []) + match[1].split() for user in users[-1]}
            return found

        return self._files.remember(self._files.key("modules", paths), read)


def _reached(start: Iterable[str], following: Callable[[str], Iterable[str]]) -> list[str]:
    found = list(start)
    for each in found:
        found += [other for other in dict.fromkeys(following(each)) if other not in found]
    return found
