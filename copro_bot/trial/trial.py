"""One file of one revision under one configuration, put to the compiler."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from copro_bot.runtime.programs import OUT_OF_TIME, ProcessResult, Unknown
from copro_bot.settings import Settings
from copro_bot.trial import diagnostics
from copro_bot.trial.compiler import SECONDS, Compiler, Pass, Toolbox, is_cpp
from copro_bot.trial.database import FILE_FLAGS, FOLDER_FLAGS
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.export import OPTIONS, Export
from copro_bot.trial.inputs import Inputs

_PROBE, _OBJECT = "copro-bot-probe.h", "copro-bot.o"
_HOLDS = "copro_bot_condition_holds"
_LINE_MARKER = re.compile(r'# (\d+) "(.*)"[ \d]*')
_MOST_ATTEMPTS = 40


class MissingHeader(Unknown):
    def __init__(self, name: str) -> None:
        super().__init__(f"the header {name} is missing; build the project once, or install what provides it")
        self.name = name


class Compiled(NamedTuple):
    ok: bool
    diagnostics: list[Diagnostic]


class Symbols(NamedTuple):
    """As `nm -C` spells them: `f` in C, and `A::f(int)` in C++."""

    needed: set[str]
    private: set[str]
    exported: set[str]  # Weak and common symbols are among these, but not among the strong.
    strong: set[str]
    needed_from_c: set[str]  # Those of the needed whose names are not mangled.

    def named(self, name: str) -> Symbols:
        """`f` finds each of those, and `A::f` the second."""
        pattern = re.compile(rf"(?:.*::)?{re.escape(name)}(?:\[abi:\w+\])*(?:\(.*)?")
        return Symbols(*({each for each in group if pattern.fullmatch(each)} for group in self))


@contextmanager
def open_trial(toolbox: Toolbox, inputs: Inputs, settings: Settings) -> Iterator[Trial]:
    with toolbox.programs.folder() as folder:
        yield Trial(toolbox, inputs, Export(Path(folder), inputs, settings))


class Trial:
    """Every question may raise `Unknown`."""

    def __init__(self, toolbox: Toolbox, inputs: Inputs, export: Export) -> None:
        self._toolbox, self._inputs, self._export, self._unit = toolbox, inputs, export, inputs.unit
        self._libraries: list[str] = []
        self._passes: dict[Pass, Compiled | Unknown] = {}

    @property
    def is_foreign(self) -> bool:
        """Whether this machine's compiler stands in for the build's cross compiler."""
        own = Path(self._inputs.compiler).name
        return self._inputs.is_cross and not (own and Path(self._compiler.path).name.startswith(own))

    @property
    def doubt(self) -> str:
        """How this compile may differ from the project's own, in words to go on the end of a message."""
        if self.is_foreign:
            return f"if {self._inputs.compiler or 'the compiler for its board'} agrees with this machine's"
        return next((f"if the build uses `{path}`" for path in self._export.choices), "")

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
        if not (nm := self._toolbox.workspace.program(["nm", "llvm-nm"])):
            raise Unknown("nm was not found; install binutils")
        listing = self._toolbox.programs.run([nm, "-C", f"compile-{_OBJECT}"], self._export.folder, SECONDS)
        if not listing.ok:
            raise Unknown(f"nm cannot read the object file of {self._unit}")
        rows = re.findall(r"^[\da-fA-F ]*? ([A-Za-z]) (.+)", listing.output, re.MULTILINE)
        prefix = self._compiler.label_prefix
        rows = [(kind, name.removeprefix(prefix)) for kind, name in rows]
        return Symbols(
            {name for kind, name in rows if kind == "U"},
            {name for kind, name in rows if kind.islower()},
            {name for kind, name in rows if kind.isupper() and kind != "U"},
            {name for kind, name in rows if kind in "TDBR"},
            {name.removeprefix(prefix) for name in re.findall(r"(?m)^ +U ([\w$]+)$", listing.output)},
        )

    def system_has(self, name: str, libraries: Sequence[str] = ()) -> bool:
        """Whether a program that needs nothing but that name can be linked, with those libraries."""
        self._export.write(_PROBE, f"char {name}(void);\nint main(void) {{ return {name}(); }}\n")
        linked = [f"-l{library}" for library in (*libraries, "m")]
        command = [self._compiler.path, "-fno-builtin", "-x", "c", _PROBE, *linked, "-o", "copro-bot.out"]
        return self._toolbox.programs.run(command, self._export.folder, SECONDS).ok

    @property
    def files(self) -> set[str]:
        """Those of the project that it may include, and itself. Known once it has been compiled."""
        return self._export.paths

    def has_setting(self, macro: str) -> bool:
        """Whether a header that the file may include has a line for the macro, if only in a comment."""
        self.compile()
        return any(self._inputs.catalogue.mentions(path, macro) for path in self._export.paths)

    def quote(self, diagnostic: Diagnostic) -> str:
        """Code can include any file on the machine, and the words of one must not reach a public comment."""
        return str(diagnostic) if diagnostic.path in self._export.paths else "an error outside the project's files"

    def _compile(self, kind: Pass) -> Compiled:
        for _ in range(_MOST_ATTEMPTS):
            warnings = [flag for flag in self._inputs.warnings if flag not in self._toolbox.refused]
            was_refused = set(self._toolbox.refused)
            outcome = self._run(self._compiler.flags(kind, warnings), self._unit, f"{kind}-{_OBJECT}")
            found = [self._as_gcc_words_it(each) for each in diagnostics.parse(outcome.output)]
            if missing := next(filter(None, (each.missing_header for each in found)), None):
                self._supply(missing, found)
            elif outcome.ok or any(each.is_error for each in found):
                return Compiled(outcome.ok, found)
            elif refused := self._refused_in(outcome.output) - was_refused:
                self._toolbox.refused |= refused
            else:
                raise Unknown(f"the compiler failed: {outcome.output.strip().partition(chr(10))[0]}")
        raise Unknown("its headers are in too many folders to work out; build the project once")

    def _supply(self, header: str, found: list[Diagnostic]) -> None:
        if self._export.supply(header):
            return
        folder = self._compiler.library_folder(header)
        if folder is None or folder in self._libraries:
            is_ours = any(each.missing_header == header and each.path in self._export.paths for each in found)
            raise MissingHeader(header if is_ours else "that a system header needs")
        self._libraries.append(folder)
        self._toolbox.library_folders[header] = folder

    def _as_gcc_words_it(self, diagnostic: Diagnostic) -> Diagnostic:
        """clang gives the text of an `#error` with nothing to mark it as one."""
        if self._compiler.is_clang and diagnostic.is_error and diagnostic.path in self._export.paths:
            lines = (self._export.folder / diagnostic.path).read_text("utf-8").split("\n")
            if re.match(r"\s*#\s*error\b", "".join(lines[diagnostic.line - 1 : diagnostic.line])):
                return diagnostic._replace(message=f"#error {diagnostic.message}")
        return diagnostic

    def _run(self, action: list[str], path: str, output: str) -> ProcessResult:
        export, words = self._export, list(self._flags)
        for flag, folders in (
            ("-I", export.added_folders),
            ("-iquote", export.quoted_folders),
            ("-idirafter", export.last_folders),
        ):
            words += [word for folder in folders for word in (flag, _argument(folder))]
        words += [word for folder in self._libraries for word in ("-idirafter", folder)]
        words += [*action, "-x", "c++" if is_cpp(self._unit) else "c", _argument(path), "-o", output]
        words = [word for word in words if word not in self._toolbox.refused]
        return self._toolbox.programs.run([*self._compiler.command(), *words], export.folder, SECONDS)

    def _refused_in(self, output: str) -> set[str]:
        """The flags that this compiler lacks, of those that a compile can do without."""
        optional = (*self._inputs.warnings, *(word for word in self._flags if word.startswith("-std=")))
        return {flag for flag in optional if f"'{flag}'" in output} | ({"-flto"} if "LTO" in output else set())

    @cached_property
    def _compiler(self) -> Compiler:
        return self._toolbox.compiler(self._unit, self._inputs.compiler)

    @cached_property
    def _flags(self) -> list[str]:
        """Fills the export as a side effect, so that nothing is copied until the compiler is run."""
        if self._toolbox.programs.is_late:
            raise Unknown(OUT_OF_TIME)
        self._export.fill()
        known = self._toolbox.library_folders.copy()
        self._libraries += sorted({known[name] for name in self._export.foreign & known.keys()})
        words = ["-include", OPTIONS]
        for flag, *values in self._inputs.flags:
            words += [flag, *(map(_argument, values) if flag in FOLDER_FLAGS + FILE_FLAGS else values)]
        return words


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
