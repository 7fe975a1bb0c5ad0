"""gcc and clang: finding one, and how to ask each the same questions."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from copro_bot.confirm.programs import Programs, Unknown
from copro_bot.confirm.workspace import Workspace
from copro_bot.executables import find_executable
from copro_bot.languages import CPP_HEADERS, CPP_SOURCES

Pass = Literal["build", "compile", "optimise", "analyse"]  # The first has the build's own warnings, and the rest ours.
SECONDS = 60.0  # For one run of the compiler.

_USUAL_NAME = re.compile(r"([\w.]+-)*(gcc|g\+\+|cc|c\+\+|clang|clang\+\+)(-[\d.]+)?(\.exe)?")
_PLAIN_OUTPUT = ("-fmessage-length=0", "-fdiagnostics-color=never")
_GCC = ("-fno-diagnostics-show-caret", "-ftrack-macro-expansion=0")
_CLANG = ("-fno-caret-diagnostics", "-ferror-limit=0", "-Wno-unknown-warning-option")


class Compiler(NamedTuple):
    path: str
    is_clang: bool
    system_folders: tuple[str, ...]

    def command(self) -> list[str]:
        return [self.path, *_PLAIN_OUTPUT, *(_CLANG if self.is_clang else _GCC)]

    def flags(self, kind: Pass, warnings: Sequence[str]) -> list[str]:
        """gcc sees an unused function or a missing return only after parsing. `-flto` stops it soon after that."""
        if kind == "build":
            return [*(["-fsyntax-only"] if self.is_clang else ["-S", "-flto"]), *(warnings or ["-Wall"])]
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

    def __init__(self, workspace: Workspace, programs: Programs) -> None:
        self.workspace, self.programs = workspace, programs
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
            is_usual = _USUAL_NAME.fullmatch(os.path.basename(configured))
            path = self.workspace.program([configured, *usual] if is_usual else usual)
        if path is None:
            raise NoCompiler(f"no compiler was found; install gcc or clang, or set {variable}")
        return path

    def compiler(self, unit: str, configured: str = "") -> Compiler:
        path = self.locate(unit, configured)
        with self._asking:
            if path not in self._known:
                self._known[path] = self._identify(path, "CXX" if is_cpp(unit) else "CC")
        return self._known[path]

    def system_headers(self, names: Sequence[str]) -> set[str] | None:
        """Those that the compiler can find. None if it cannot be asked."""
        if not names:
            return set()
        questions = "".join(f"#if __has_include(<{name}>)\n@{number}\n#endif\n" for number, name in enumerate(names))
        try:
            with self.programs.folder() as folder:
                Path(folder, "probe.c").write_text(questions, encoding="utf-8")
                answer = self.programs.run([self.compiler(".c").path, "-E", "-P", "probe.c"], Path(folder), SECONDS)
        except Unknown:
            return None
        return {names[int(number)] for number in re.findall(r"@(\d+)", answer.output)} if answer.ok else None

    def _identify(self, path: str, variable: str) -> Compiler:
        with self.programs.folder() as folder:
            said = self.programs.run([path, "-v", "-E", "-dM", "-x", "c", "-"], Path(folder), SECONDS).output
        if "__GNUC__" not in said and "__clang__" not in said:
            raise NoCompiler(f"{os.path.basename(path)} is neither gcc nor clang; set {variable} to one of them")
        searched = said.partition("<...> search starts here:")[2].partition("End of search list")[0]
        return Compiler(path, "__clang__" in said, tuple(filter(None, map(str.strip, searched.splitlines()))))


class NoCompiler(Unknown):
    pass


def _full(program: str) -> str:
    return os.path.abspath(program) if os.path.dirname(program) else program
