"""gcc and clang: finding one, and how to ask each the same questions."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path
from typing import Literal, NamedTuple

from copro_bot.confirm.programs import Programs, Unknown
from copro_bot.confirm.workspace import Workspace
from copro_bot.languages import CPP_HEADERS, CPP_SOURCES

Pass = Literal["compile", "optimise", "analyse"]
SECONDS = 60.0  # For one run of the compiler.

_USUAL_NAME = re.compile(r"([\w.]+-)*(gcc|g\+\+|cc|c\+\+|clang|clang\+\+)(-[\d.]+)?(\.exe)?")
_WARNINGS = ("-Wall", "-Wextra", "-fmessage-length=0", "-fdiagnostics-color=never")
_GCC = ("-fno-diagnostics-show-caret", "-ftrack-macro-expansion=0")
_CLANG = ("-fno-caret-diagnostics", "-ferror-limit=0")


class Compiler(NamedTuple):
    path: str
    is_clang: bool

    def command(self) -> list[str]:
        return [self.path, *_WARNINGS, *(_CLANG if self.is_clang else _GCC)]

    def flags(self, kind: Pass) -> list[str]:
        """Unused functions are seen only when code is generated, so `-fsyntax-only` would not do."""
        if kind == "compile":
            return ["-c"]
        if kind == "optimise":
            return ["-c", "-O2", "-Wconditional-uninitialized" if self.is_clang else "-Wnull-dereference"]
        return ["--analyze"] if self.is_clang else ["-c", "-O0", "-fanalyzer", "-fdiagnostics-path-format=none"]


def is_cpp(unit: str) -> bool:
    return unit.endswith(CPP_SOURCES + CPP_HEADERS)


def find_compiler(unit: str, configured: str, workspace: Workspace, programs: Programs, folder: Path) -> Compiler:
    """`$CC` or `$CXX`, else the one that the project was configured with, else the system's."""
    variable, usual = ("CXX", ("c++", "g++", "clang++")) if is_cpp(unit) else ("CC", ("cc", "gcc", "clang"))
    if chosen := os.environ.get(variable, "").strip():
        words = [chosen, *(word for word in reversed(chosen.split()) if not word.startswith("-"))]
        path = next(filter(None, map(shutil.which, words)), None)
    else:
        path = workspace.program([configured, *usual] if _USUAL_NAME.fullmatch(os.path.basename(configured)) else usual)
    if path is None:
        raise Unknown(f"no compiler was found; install gcc or clang, or set {variable}")
    path = os.path.abspath(path)
    macros = programs.run([path, "-E", "-dM", "-x", "c", "-"], folder, SECONDS).output
    if "__GNUC__" not in macros and "__clang__" not in macros:
        raise Unknown(f"{os.path.basename(path)} is neither gcc nor clang; set {variable} to one of them")
    return Compiler(path, "__clang__" in macros)
