"""gcc and clang: finding one, and how to ask each the same questions."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from copro_bot.builds.run.command_lines import COMPILER
from copro_bot.languages import CPP_HEADERS, CPP_SOURCES
from copro_bot.run import Cache, Key
from copro_bot.runtime.executables import find_executable
from copro_bot.runtime.programs import Programs, Unknown
from copro_bot.trial.workspace import Workspace

# The first two have the build's own warnings, and the next three ours. `exact` is the real build's own command.
Pass = Literal["build", "optimised build", "compile", "optimise", "analyse", "exact", "preprocess"]
SECONDS = 60.0  # For one run of the compiler.

_STEERING = ("PATH", "CPATH", "C_INCLUDE_PATH", "SDKROOT", "DEVELOPER_DIR")  # These change what a compiler answers.
_PLAIN_OUTPUT = ("-fmessage-length=0", "-fdiagnostics-color=never")
_GCC = ("-fno-diagnostics-show-caret", "-ftrack-macro-expansion=0")
_CLANG = ("-fno-caret-diagnostics", "-ferror-limit=0", "-Wno-unknown-warning-option")


class Compiler(NamedTuple):
    path: str
    is_clang: bool
    system_folders: tuple[str, ...]
    label_prefix: str  # Apple's and 32-bit Windows' symbols have an underscore in front.
    macros: Sequence[str]  # Those that it defines by itself.

    def command(self, kind: Pass = "compile") -> list[str]:
        """An error in a macro is wanted at its use. gcc then warns of more, so the exact pass does without."""
        return [self.path, *_PLAIN_OUTPUT, *(_CLANG if self.is_clang else _GCC[: 1 if kind == "exact" else None])]

    def flags(self, kind: Pass, warnings: Sequence[str]) -> list[str]:
        """gcc sees an unused function or a missing return only after parsing. `-flto` stops it soon after that."""
        if kind == "preprocess":
            return ["-E", "-dD", "-dI"]
        if kind == "build":
            return [*(["-fsyntax-only"] if self.is_clang else ["-S", "-flto"]), *(warnings or ["-Wall"])]
        if kind == "optimised build":
            return ["-S", "-O2", *(warnings or ["-Wall"])]
        if kind == "compile":
            return ["-Wall", "-Wextra", "-c"]
        if kind == "optimise":
            more = "-Wconditional-uninitialized" if self.is_clang else "-Wnull-dereference"
            return ["-Wall", "-Wextra", "-c", "-O2", more]
        return ["--analyze"] if self.is_clang else ["-c", "-O0", "-fanalyzer", "-fdiagnostics-path-format=none"]

    def library_folder(self, header: str) -> str | None:
        """Some libraries keep their headers in a folder of their own, which the build would get from pkg-config."""
        if os.path.isabs(header) or ".." in header:
            return None
        folders = (each for folder in self.system_folders for each in Path(folder).glob("*/"))
        found = {str(folder.resolve()) for folder in folders if os.path.isfile(folder / header)}
        return found.pop() if len(found) == 1 else None


def is_cpp(unit: str) -> bool:
    return unit.endswith(CPP_SOURCES + CPP_HEADERS)


class Toolbox:
    """What all compiles share. Threads may share it too."""

    def __init__(self, workspace: Workspace, programs: Programs, cache: Cache | None = None) -> None:
        self.workspace, self.programs, self.cache = workspace, programs, cache
        self.library_folders: dict[str, str] = {}  # By a header that the compiler missed, and then found there.
        self.refused: set[str] = set()  # The build's flags that are another compiler's, or a later version's.
        self._known: dict[str, Compiler] = {}
        self._asking = threading.Lock()

    def locate(self, unit: str, configured: str = "") -> str:
        """`$CC` or `$CXX`, else the one that the project would use, else the system's."""
        variable, usual = ("CXX", ("c++", "g++", "clang++")) if is_cpp(unit) else ("CC", ("cc", "gcc", "clang"))
        if chosen := os.environ.get(variable, "").strip():
            words = [chosen, *(word for word in reversed(chosen.split()) if not word.startswith("-"))]
            path = next(filter(None, (find_executable(_full(word)) for word in words)), None)
        else:
            is_usual = COMPILER.fullmatch(os.path.basename(configured))
            path = self.workspace.program([configured, *usual] if is_usual else usual)
        if path is None:
            raise NoCompiler(f"no compiler was found; install gcc or clang, or set {variable}")
        return path

    def compiler(self, unit: str, configured: str = "") -> Compiler:
        return self.compiler_at(self.locate(unit, configured), unit)

    def host_macros(self) -> Sequence[str]:
        try:
            return self.compiler(".c").macros
        except Unknown:
            return ()

    def compiler_at(self, path: str, unit: str) -> Compiler:
        with self.programs.turn(), self._asking:
            if path not in self._known:
                self._known[path] = self._remembered(path) or self._identify(path, "CXX" if is_cpp(unit) else "CC")
        return self._known[path]

    def system_headers(self, names: Sequence[str]) -> set[str] | None:
        """Those that the compiler can find. None if it cannot be asked."""
        if not names:
            return set()
        try:
            folders = self.compiler(".c").system_folders
        except Unknown:
            return None
        found = {name for name in names if any(os.path.isfile(os.path.join(folder, name)) for folder in folders)}
        return found if folders else None

    def _remembered(self, path: str) -> Compiler | None:
        """A wrapper such as ccache may outlive the compiler behind it, whose folders then go too."""
        stored = self.cache.get(_cache_key(path)) if self.cache else None
        return stored if stored and all(map(os.path.isdir, stored.system_folders)) else None

    def _identify(self, path: str, variable: str) -> Compiler:
        with self.programs.folder() as folder:
            said = self.programs.run([path, "-v", "-E", "-dM", "-x", "c", os.devnull], Path(folder), SECONDS).output
        if "__GNUC__" not in said and "__clang__" not in said:
            raise NoCompiler(f"{os.path.basename(path)} is neither gcc nor clang; set {variable} to one of them")
        searched = said.partition("<...> search starts here:")[2].partition("End of search list")[0]
        folders = tuple(filter(None, map(str.strip, searched.splitlines())))
        prefix = "_" if re.search(r"__USER_LABEL_PREFIX__ _\s", said) else ""
        macros = re.findall(r"#define (\w+) ", said) + ["__GLIBC__"] * ("__gnu_linux__" in said)
        found = Compiler(path, "__clang__" in said, folders, prefix, macros)
        if self.cache:
            self.cache.put(_cache_key(path), found)
        return found


class NoCompiler(Unknown):
    pass


def _cache_key(path: str) -> Key[Compiler]:
    facts = path, os.path.realpath(path), os.stat(path).st_mtime_ns, *map(os.environ.get, _STEERING)
    return Key(f"compiler {facts}")


def _full(program: str) -> str:
    return os.path.abspath(program) if os.path.dirname(program) else program
