"""One file of one revision under one configuration, put to the compiler."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from copro_bot.confirm import diagnostics
from copro_bot.confirm.compiler import SECONDS, Compiler, Pass, find_compiler, is_cpp
from copro_bot.confirm.database import FILE_FLAGS, FOLDER_FLAGS
from copro_bot.confirm.diagnostics import Diagnostic
from copro_bot.confirm.export import Catalogue, Export
from copro_bot.confirm.headers import Macros, override_header
from copro_bot.confirm.programs import Outcome, Programs, Unknown
from copro_bot.confirm.workspace import Workspace
from copro_bot.preprocessor.dialects import FORCED_INCLUDES
from copro_bot.settings import Settings

_OPTIONS, _PROBE, _OBJECT = "copro-bot-options.h", "copro-bot-probe.h", "copro-bot.o"
_HOLDS = "copro_bot_condition_holds"
_LINE_MARKER = re.compile(r'# (\d+) "(.*)"[ \d]*')
_MOST_FOLDERS_GUESSED = 40


@dataclass(frozen=True)
class Bench:
    """What all trials share."""

    workspace: Workspace
    programs: Programs
    settings: Settings


class Compiled(NamedTuple):
    ok: bool
    diagnostics: list[Diagnostic]


class Symbols(NamedTuple):
    needed: set[str]
    private: set[str]
    exported: set[str]  # Weak and common symbols are among these, but not among the strong.
    strong: set[str]


@contextmanager
def open_trial(bench: Bench, catalogue: Catalogue, macros: Macros, unit: str) -> Iterator[Trial]:
    with bench.programs.folder() as folder:
        yield Trial(bench, catalogue, Export(Path(folder), catalogue, macros, bench.settings), macros, unit)


class Trial:
    """Every question may raise `Unknown`."""

    def __init__(self, bench: Bench, catalogue: Catalogue, export: Export, macros: Macros, unit: str) -> None:
        self._bench, self._catalogue, self._export, self._macros, self._unit = bench, catalogue, export, macros, unit
        self._configured = bench.workspace.command(unit)
        self._guessed: list[str] = []
        self._passes: dict[Pass, Compiled | Unknown] = {}

    def compile(self, kind: Pass = "compile") -> Compiled:
        if kind not in self._passes:
            try:
                self._passes[kind] = self._compile(kind)
            except Unknown as reason:  # A time-out must not be paid for again by each finding.
                self._passes[kind] = reason
        if isinstance(result := self._passes[kind], Unknown):
            raise result
        return result

    def reaches(self, path: str, line: int, condition: str) -> tuple[bool, bool]:
        """Whether the condition holds once the file has been read, and whether the line gets past the preprocessor."""
        self._export.write(_PROBE, f'#include "{self._unit}"\n#if {condition}\n{_HOLDS}\n#endif\n')
        outcome = self._run(["-E", "-dD"], _PROBE, "copro-bot.i")
        if not outcome.ok:
            return False, False
        text = (self._export.folder / "copro-bot.i").read_bytes().decode(errors="replace")
        return _HOLDS in text, (path, line) in _lines_with_code(text)

    def symbols(self) -> Symbols:
        if errors := [each for each in self.compile().diagnostics if each.is_error]:
            raise Unknown(f"{self._unit} does not compile here: {self.quote(errors[0])}")
        if not (nm := self._bench.workspace.program(["nm", "llvm-nm"])):
            raise Unknown("nm was not found; install binutils")
        listing = self._bench.programs.run([nm, "-C", f"compile-{_OBJECT}"], self._export.folder, SECONDS)
        if not listing.ok:
            raise Unknown(f"nm cannot read the object file of {self._unit}")
        rows = re.findall(r"^[\da-fA-F ]*? ([A-Za-z]) (?:\w+::)*([\w$]+)", listing.output, re.MULTILINE)
        # Apple's and 32-bit Windows' symbols have an underscore in front.
        rows = [(kind, name.removeprefix(self._label_prefix)) for kind, name in rows]
        return Symbols(
            {name for kind, name in rows if kind == "U"},
            {name for kind, name in rows if kind.islower()},
            {name for kind, name in rows if kind.isupper() and kind != "U"},
            {name for kind, name in rows if kind in "TDBR"},
        )

    def system_has(self, name: str) -> bool:
        """Whether a program that needs nothing but that name can be linked."""
        self._export.write(_PROBE, f"char {name}(void);\nint main(void) {{ return {name}(); }}\n")
        command = [self._compiler.path, "-fno-builtin", "-x", "c", _PROBE, "-lm", "-o", "copro-bot.out"]
        return self._bench.programs.run(command, self._export.folder, SECONDS).ok

    def quote(self, diagnostic: Diagnostic) -> str:
        """Code can include any file on the machine, and the words of one must not reach a public comment."""
        return str(diagnostic) if diagnostic.path in self._export.paths else "an error outside the project's files"

    def _compile(self, kind: Pass) -> Compiled:
        while True:
            outcome = self._run(self._compiler.flags(kind), self._unit, f"{kind}-{_OBJECT}")
            found = [self._as_gcc_words_it(each) for each in diagnostics.parse(outcome.output)]
            missing = next(filter(None, (each.missing_header for each in found)), None)
            if missing is None:
                break
            folder = self._export.supply(missing, self._unit)
            if folder is None or folder in self._guessed or len(self._guessed) == _MOST_FOLDERS_GUESSED:
                raise Unknown(f"the header {missing} is missing; build the project once, or install what provides it")
            self._guessed.append(folder)
        if not outcome.ok and not any(each.is_error for each in found):
            raise Unknown(f"the compiler failed: {outcome.output.strip().partition(chr(10))[0]}")
        return Compiled(outcome.ok, found)

    def _as_gcc_words_it(self, diagnostic: Diagnostic) -> Diagnostic:
        """clang gives the text of an `#error` with nothing to mark it as one."""
        if self._compiler.is_clang and diagnostic.is_error and diagnostic.path in self._export.paths:
            lines = (self._export.folder / diagnostic.path).read_text("utf-8").split("\n")
            if re.match(r"\s*#\s*error\b", "".join(lines[diagnostic.line - 1 : diagnostic.line])):
                return diagnostic._replace(message=f"#error {diagnostic.message}")
        return diagnostic

    def _run(self, action: list[str], path: str, output: str) -> Outcome:
        guessed = [word for folder in self._guessed for word in ("-I", _argument(folder))]
        language = "c++" if is_cpp(self._unit) else "c"
        words = [*self._flags, *guessed, *action, "-x", language, _argument(path), "-o", output]
        return self._bench.programs.run([*self._compiler.command(), *words], self._export.folder, SECONDS)

    @cached_property
    def _compiler(self) -> Compiler:
        bench = self._bench
        return find_compiler(
            self._unit, self._configured.compiler, bench.workspace, bench.programs, self._export.folder
        )

    @cached_property
    def _label_prefix(self) -> str:
        self._export.write(_PROBE, "prefix=__USER_LABEL_PREFIX__\n")
        return "_" if re.search(r"^prefix= ?_\s*$", self._run(["-E"], _PROBE, "-").output, re.MULTILINE) else ""

    @cached_property
    def _flags(self) -> list[str]:
        """Fills the export as a side effect, since the flags say what it needs."""
        settings, export = self._bench.settings, self._export
        flags = [*self._configured.flags, *(("-I", folder) for folder in settings.include_dirs)]
        forced = (*FORCED_INCLUDES, *settings.dialect.forced_includes)
        flags += [("-include", path) for path in forced if path in self._catalogue.tree.files]
        for flag, *values in flags:
            if flag in FILE_FLAGS and not os.path.isabs(values[0]):
                export.add(self._catalogue.named(values[0]))
            elif flag == "-D":  # As in -DCONFIG_FILE="board.h".
                export.add(self._catalogue.named(values[0].partition("=")[2].strip('"<>')))
        export.add([self._unit])
        export.write(_OPTIONS, override_header(self._macros))
        if not self._configured.flags:
            flags += self._usual_flags()
        words = ["-include", _OPTIONS]
        for flag, *values in flags:
            words += [flag, *(map(_argument, values) if flag in FOLDER_FLAGS + FILE_FLAGS else values)]
        return words

    def _usual_flags(self) -> Iterator[tuple[str, ...]]:
        """Given at once, or an installed copy of the project's headers could be found in place of its own."""
        folder = self._unit
        while folder:
            folder = posixpath.dirname(folder)
            yield "-I", posixpath.join(folder, "include")
        if any(path.endswith("config.h") for path in self._export.paths & self._catalogue.untracked.keys()):
            yield "-D", "HAVE_CONFIG_H"  # As autoconf tells the code that it has run.
        if self._catalogue.wants_gnu_source:
            yield "-D", "_GNU_SOURCE"


def _argument(path: str) -> str:
    """A name that begins with `-` or `@` must not be read as a flag."""
    return path if os.path.isabs(path) else f"./{path}"


def _lines_with_code(preprocessed: str) -> Iterator[tuple[str, int]]:
    path, number = "", 0
    for line in preprocessed.split("\n"):
        if marker := _LINE_MARKER.fullmatch(line.rstrip("\r")):
            path, number = diagnostics.normal(marker[2]), int(marker[1])
            continue
        if line.strip():
            yield path, number
        number += 1
