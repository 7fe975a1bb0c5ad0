"""A trial with the real build's own command. Most passes add warnings and do not optimise; `exact` changes nothing."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from copro_bot.builds.run.cross import is_zig
from copro_bot.builds.run.measured import TOP
from copro_bot.runtime.programs import Once, Unknown
from copro_bot.trial.compiler import Compiler, Pass, Toolbox
from copro_bot.trial.database import FILE_FLAGS, FOLDER_FLAGS
from copro_bot.trial.inputs import Inputs
from copro_bot.trial.mirror import Mirror
from copro_bot.trial.trial import Compiled, Symbols, Trial

_NO_CODE = re.compile(rb"\n(?:#(?!pragma).*)?(?=\n)")
_STOPS_EARLY = re.compile(r"-Werror|-Wfatal-errors|-fmax-errors=.*|-flto.*|-Wp,-D_FORTIFY_SOURCE.*")


class Preprocessed(NamedTuple):
    digest: bytes  # The same for two compiles that can only say the same.
    lines: dict[str, set[int]]  # Those with code, for each of the files in question that it includes.


class MeasuredTrial(Trial):
    is_measured = True

    def __init__(self, toolbox: Toolbox, inputs: Inputs, mirror: Mirror) -> None:
        super().__init__(toolbox, inputs, mirror.folder, mirror.paths)
        self._mirror = mirror
        self._preprocessed = Once[None, Preprocessed]()
        self._twin: Trial | None = None  # It compiles the very same code.
        self._folders = tuple(dict.fromkeys(it[1] for it in inputs.flags if it[0] in FOLDER_FLAGS and it[1][0] != "/"))
        self.is_stand_in = inputs.is_cross and is_zig(inputs.compiler)
        self.stops_at_warnings = ("-Werror",) in inputs.flags
        self.has_extra_warnings = ("-Wextra",) in inputs.flags or ("-W",) in inputs.flags

    def first_pass(self, is_optimised: bool) -> Pass:
        return "optimised build" if is_optimised else "compile"

    def lines_compiled(self, paths: Collection[str], alike: dict[bytes, Trial]) -> dict[str, set[int]]:
        """Every caller asks about the same `paths`."""
        text = self._preprocessed.get(None, lambda: self._preprocess(paths))
        twin = alike.setdefault(text.digest, self)
        self._twin = None if twin is self else twin
        return text.lines

    def compile(self, kind: Pass = "compile") -> Compiled:
        """Some code compiles only when it is optimised, so an error has to show with the build's very flags too."""
        if self._twin:
            return self._twin.compile(kind)
        compiled = super().compile(kind)
        if compiled.ok or kind != "compile" or self.is_stand_in:
            return compiled
        return exact if (exact := super().compile("exact")).ok else compiled

    def symbols(self, kind: Pass = "compile") -> Symbols:
        return self._twin.symbols(kind) if self._twin else super().symbols(kind)

    def _preprocess(self, paths: Collection[str]) -> Preprocessed:
        said = self._ask("preprocess", self._unit, "preprocessed.i")
        if not said.ok:
            return Preprocessed(self._name.encode(), {})
        text = self._taken("preprocessed.i")
        flags = [each for each in self._inputs.flags if not each[0].startswith(("-D", "-U", "-I", "-i"))]
        digest = hashlib.sha256(repr((self._unit, self._inputs.compiler, flags, said)).encode(errors="replace"))
        digest.update(_NO_CODE.sub(b"", text))
        return Preprocessed(digest.digest(), self._lines_with_code(text, paths))

    @cached_property
    def _compiler(self) -> Compiler:
        if not (path := self._toolbox.workspace.program([self._inputs.compiler])):
            raise Unknown(f"{Path(self._inputs.compiler).name} was not found; install it")
        return self._toolbox.compiler_at(path, self._unit)

    @cached_property
    def _flags(self) -> list[str]:
        flags = self._inputs.flags
        forced = [each[1] for each in flags if each[0] in FILE_FLAGS]
        # As in -DCONFIG_FILE="board.h".
        named = [match[1] for each in flags if (match := re.fullmatch(r'-D\w+=["<]?([^"<>]+\.\w+)[">]?', each[0]))]
        self._mirror.add(self._unit, [*forced, *named], self._folders)
        return [word.replace(TOP, str(self._folder)) for flag in flags for word in flag]

    def _words(self, kind: Pass) -> list[str]:
        if self.is_stand_in and kind in ("optimise", "analyse"):
            raise Unknown("the analyser is not run for another platform")
        if kind == "exact":
            return [*self._flags, "-c"]
        lenient = [word for word in self._flags if not _STOPS_EARLY.fullmatch(word)]
        if kind in ("preprocess", "optimise", "analyse"):
            return [*lenient, *self._compiler.flags(kind, ())]
        quick = ["-O2"] if kind == "optimised build" else ["-O0", "-U_FORTIFY_SOURCE"]
        return ["-Wall", "-Wextra", *lenient, *quick, "-g0", "-c"]

    def _supply(self, header: str) -> bool:
        return self._mirror.add(self._unit, [header], self._folders)

    def _placed(self, path: str) -> str:
        return self._mirror.original(path)

    def _object_pass(self, kind: Pass) -> Pass:
        return "compile" if self.is_stand_in else kind if super().compile(kind).ok else "exact"
