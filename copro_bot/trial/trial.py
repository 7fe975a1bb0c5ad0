"""One file of one revision under one configuration, put to the compiler.

The flags are either those that were read from the build files, or those that the real build uses.
"""

from __future__ import annotations

import itertools
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from copro_bot.origins.reasons import Reason
from copro_bot.runtime.programs import OUT_OF_TIME, Once, ProcessResult, Unknown
from copro_bot.trial import diagnostics
from copro_bot.trial.compiler import SECONDS, Compiler, Pass, Toolbox, is_cpp
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.inputs import Inputs

_HOLDS = "copro_bot_condition_holds"
_LINE_MARKER = re.compile(rb'^# (\d+) "(.*)"[ \d]*\r?\n', re.MULTILINE)
_HEADER_OPENED = re.compile(r"^\.+ (.+?)\r?$", re.MULTILINE)
_MOST_ATTEMPTS = 40
_numbers = itertools.count()


class MissingHeader(Unknown):
    def __init__(self, name: str, where: Diagnostic | None = None) -> None:
        super().__init__(f"the header {name} is missing; install what provides it, or build the project once")
        self.name, self.where = name, where


class Compiled(NamedTuple):
    ok: bool
    diagnostics: list[Diagnostic]


class Symbols(NamedTuple):
    """As `nm -C` spells them: `f` in C, and `A::f(int)` in C++."""

    needed: set[str]
    private: set[str]
    exported: set[str]  # Weak and common symbols are among these, but not among the strong.
    strong: set[str]

    def named(self, name: str) -> Symbols:
        """`f` finds each of those, and `A::f` the second."""
        pattern = re.compile(rf"(?:.*::)?{re.escape(name)}(?:\[abi:\w+\])*(?:\(.*)?")
        return Symbols(*({each for each in group if pattern.fullmatch(each)} for group in self))


class Trial(ABC):
    """Every question may raise `Unknown`."""

    is_measured = False
    is_stand_in = False  # zig compiles in place of another platform's own compiler.
    stops_at_warnings = False
    has_extra_warnings = True  # The project asks for all the warnings that the compile gives.

    def __init__(self, toolbox: Toolbox, inputs: Inputs, folder: Path, files: set[str]) -> None:
        self._toolbox, self._inputs, self._unit, self._folder = toolbox, inputs, inputs.unit, folder
        self.files = files  # Those of the project that it may include, and itself. Known once it has been compiled.
        self._name = f"copro-bot-{next(_numbers)}"  # Trials may share a folder.
        self._passes, self._symbols = Once[Pass, Compiled](), Once[Pass, Symbols]()

    @property
    def doubt(self) -> Reason | None:
        """How this compile may differ from the project's own."""
        return None

    def said(self, kind: Pass) -> list[Diagnostic]:
        """What the compiler says, as far as it tells of the project's own build."""
        return self.compile(kind).diagnostics

    def lines_compiled(self, paths: Collection[str], alike: dict[bytes, Trial]) -> dict[str, set[int]]:
        """Of the `paths`, where that is known. It may borrow the answers of one of the `alike`, and joins them."""
        return {}

    def compile(self, kind: Pass = "compile") -> Compiled:
        return self._passes.get(kind, lambda: self._ask(kind, self._unit, f"{kind}.o"))

    def reaches(self, path: str, line: int, condition: str) -> tuple[bool, bool]:
        """Whether the condition holds once the file has been read, and whether the line gets past the preprocessor."""
        probe = f"{self._name}-{next(_numbers)}.h"
        (self._folder / probe).write_bytes(f'#include "{self._unit}"\n#if {condition}\n{_HOLDS}\n#endif\n'.encode())
        if not self._ask("preprocess", probe, f"{probe}.i").ok:
            return False, False
        text = self._taken(f"{probe}.i")
        return _HOLDS.encode() in text, line in self._lines_with_code(text, [path]).get(path, ())

    def symbols(self, kind: Pass = "compile") -> Symbols:
        kind = self._object_pass(kind)
        return self._symbols.get(kind, lambda: self._listed(kind))

    def links_alone(self, name: str, libraries: Sequence[str] = ()) -> bool:
        """Whether a program that needs nothing but that name can be linked, with the linker's flags for libraries."""
        probe = f"{self._name}-{next(_numbers)}.c"
        (self._folder / probe).write_text(f"char {name}(void);\nint main(void) {{ return {name}(); }}\n")
        command = [self._compiler.path, "-fno-builtin", "-x", "c", probe, "-x", "none", *libraries, "-lm"]
        return self._toolbox.programs.run([*command, "-o", f"{probe}.out"], self._folder, SECONDS).ok

    def has_setting(self, macro: str) -> bool:
        """Whether a header that the file may include has a line for the macro, if only in a comment."""
        self.compile()
        return any(self._inputs.catalogue.mentions(path, macro) for path in self.files)

    def quote(self, diagnostic: Diagnostic) -> str:
        """The words of a file outside the project must not reach a public comment."""
        is_ours = diagnostic.path in self.files or diagnostic.path in self._inputs.catalogue
        return str(diagnostic) if is_ours else "an error outside the project's files"

    # What the two kinds of flags differ in

    @abstractmethod
    def first_pass(self, is_optimised: bool) -> Pass:
        """The one that looks for faults that nobody has foretold."""

    @cached_property
    @abstractmethod
    def _compiler(self) -> Compiler: ...

    @abstractmethod
    def _words(self, kind: Pass) -> list[str]: ...

    @abstractmethod
    def _supply(self, header: str) -> bool:
        """Gives whether another run may find it."""

    def _placed(self, path: str) -> str:
        return path

    def _object_pass(self, kind: Pass) -> Pass:
        return kind

    def _check_opened(self, headers: Collection[str]) -> None:  # noqa: B027
        """Where build files may run, they can print whatever the compiler could."""

    def _drop_refused(self, output: str) -> bool:
        return False

    def _ask(self, kind: Pass, path: str, output: str) -> Compiled:
        for _ in range(_MOST_ATTEMPTS):
            if self._toolbox.programs.is_late:
                raise Unknown(OUT_OF_TIME)
            outcome = self._run(kind, path, output)
            found = [self._as_gcc_words_it(each) for each in diagnostics.parse(outcome.output)]
            if missing := next((each for each in found if each.missing_header), None):
                if not self._supply(name := missing.missing_header or ""):
                    is_ours = missing.path in self.files or missing.path in self._inputs.catalogue
                    raise MissingHeader(name, missing) if is_ours else MissingHeader("that a system header needs")
            elif outcome.ok or any(each.is_error for each in found):
                return Compiled(outcome.ok, found)
            elif not self._drop_refused(outcome.output):
                said = (line for line in outcome.output.splitlines() if line.strip() and not line.startswith("."))
                raise Unknown(f"the compiler failed: {next(said, 'it said nothing')}")
        raise Unknown("its headers are in too many folders to work out; build the project once")

    def _run(self, kind: Pass, path: str, output: str) -> ProcessResult:
        words = self._words(kind)
        language = "c++" if is_cpp(self._unit) or "++" in Path(self._compiler.path).name else "c"
        words += ["-x", language, as_argument(path), "-o", f"{self._name}-{output}"]
        outcome = self._toolbox.programs.run([*self._compiler.command(kind), *words], self._folder, SECONDS)
        self._check_opened(set(_HEADER_OPENED.findall(outcome.output)))
        return outcome

    def _taken(self, output: str) -> bytes:
        file = self._folder / f"{self._name}-{output}"
        text = file.read_bytes()
        file.unlink()
        return text

    def _listed(self, kind: Pass) -> Symbols:
        if errors := [each for each in self.compile(kind).diagnostics if each.is_error]:
            raise Unknown(f"{self._unit} does not compile here: {self.quote(errors[0])}")
        if not (nm := self._toolbox.workspace.program(["llvm-nm", "nm"] if self.is_stand_in else ["nm", "llvm-nm"])):
            raise Unknown("nm was not found; install binutils")
        listing = self._toolbox.programs.run([nm, "-C", f"{self._name}-{kind}.o"], self._folder, SECONDS)
        if not listing.ok:
            raise Unknown(f"nm cannot read the object file of {self._unit}")
        rows = re.findall(r"^[\da-fA-F ]*? ([A-Za-z]) (.+)", listing.output, re.MULTILINE)
        prefix = self._compiler.label_prefix
        rows = [(kind, name.removeprefix(prefix)) for kind, name in rows]
        return Symbols(
            {name for kind, name in rows if kind == "U"},
            {name for kind, name in rows if kind.islower()},
            {name for kind, name in rows if (kind.isupper() and kind != "U") or kind in "ui"},
            {name for kind, name in rows if kind in "TDBR"},
        )

    def _as_gcc_words_it(self, diagnostic: Diagnostic) -> Diagnostic:
        """clang gives the text of an `#error` with nothing to mark it as one."""
        diagnostic = diagnostic._replace(path=self._placed(diagnostic.path))
        is_bare = self._compiler.is_clang and diagnostic.is_error
        if is_bare and re.match(r"\s*#\s*error\b", self._inputs.catalogue.line(*diagnostic[:2])):
            return diagnostic._replace(message=f"#error {diagnostic.message}")
        return diagnostic

    def _lines_with_code(self, preprocessed: bytes, paths: Collection[str]) -> dict[str, set[int]]:
        found: dict[str, set[int]] = {}
        parts, places = _LINE_MARKER.split(preprocessed), dict[bytes, str]()
        for first, name, text in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            if name not in places:
                places[name] = self._placed(diagnostics.normal(os.fsdecode(name)))
            if places[name] in paths:
                numbered = enumerate(text.split(b"\n"), int(first))
                found.setdefault(places[name], set()).update(number for number, line in numbered if line.strip())
        return found


def as_argument(path: str) -> str:
    """A name that begins with `-` or `@` must not be read as a flag."""
    return path if os.path.isabs(path) else f"./{path}"
