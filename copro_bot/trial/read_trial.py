"""A trial whose flags were read from the build files, so that headers may have to be looked for or made up."""

from __future__ import annotations

import os
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

from copro_bot.origins.reasons import Reason, Why
from copro_bot.runtime.programs import Unknown
from copro_bot.trial.compiler import Compiler, Pass, Toolbox
from copro_bot.trial.database import FILE_FLAGS, FOLDER_FLAGS
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.export import OPTIONS, Export
from copro_bot.trial.inputs import Inputs
from copro_bot.trial.trial import Trial, as_argument

_PACKAGES = ("/usr/include", "/usr/lib", "/usr/local/include", "/opt/homebrew", "/nix/store")


class ReadTrial(Trial):
    def __init__(self, toolbox: Toolbox, inputs: Inputs, export: Export) -> None:
        super().__init__(toolbox, inputs, export.folder, export.paths)
        self._export, self._libraries = export, list[str]()
        self._known_refused: set[str] = set()  # As the last run began.

    @property
    def _is_foreign(self) -> bool:
        """Whether this machine's compiler stands in for the build's cross compiler."""
        own = Path(self._inputs.compiler).name
        return self._inputs.is_cross and not (own and Path(self._compiler.path).name.startswith(own))

    @property
    def doubt(self) -> Reason | None:
        if self._is_foreign:
            return Why.COMPILER_AGREES(self._inputs.compiler or "the compiler for its board")
        return next(map(Why.HEADER_CHOSEN, self._export.choices), None)

    def first_pass(self, is_optimised: bool) -> Pass:
        return "optimised build" if is_optimised else "build"

    def said(self, kind: Pass) -> list[Diagnostic]:
        """Without what comes of a macro's made-up body, or of compiling for the wrong machine."""
        found = [each for each in super().said(kind) if not (self._is_foreign and each.depends_on_target)]
        unknown, words_on = self._inputs.unknown, self._inputs.catalogue.words_on
        made_up = [each for each in found if unknown and not unknown.isdisjoint(words_on(each.path, each.line))]
        if any(each.is_error for each in made_up):
            raise Unknown("it needs a value that only configuring gives; build the project once")
        return [each for each in found if each not in made_up]

    @cached_property
    def _compiler(self) -> Compiler:
        return self._toolbox.compiler(self._unit, self._inputs.compiler)

    @cached_property
    def _flags(self) -> list[str]:
        """Fills the export as a side effect, so that nothing is copied until the compiler is run."""
        self._export.fill()
        known = self._toolbox.library_folders.copy()
        self._libraries += sorted({known[name] for name in self._export.foreign & known.keys()})
        words = ["-H", "-include", OPTIONS]
        for flag, *values in self._inputs.flags:
            self._check_opened(values if flag in FILE_FLAGS else ())
            words += [flag, *(map(as_argument, values) if flag in FOLDER_FLAGS + FILE_FLAGS else values)]
        return words

    def _words(self, kind: Pass) -> list[str]:
        export, words = self._export, list(self._flags)
        for flag, folders in (
            ("-I", export.added_folders),
            ("-iquote", export.quoted_folders),
            ("-idirafter", [*export.last_folders, *self._libraries]),
        ):
            words += [word for folder in folders for word in (flag, as_argument(folder))]
        warnings = [flag for flag in self._inputs.warnings if flag not in self._toolbox.refused]
        self._known_refused = set(self._toolbox.refused)
        return [word for word in (*words, *self._compiler.flags(kind, warnings)) if word not in self._known_refused]

    def _supply(self, header: str) -> bool:
        if self._export.supply(header):
            return True
        folder = self._compiler.library_folder(header)
        if folder is None or folder in self._libraries:
            return False
        self._libraries.append(folder)
        self._toolbox.library_folders[header] = folder
        return True

    def _check_opened(self, headers: Collection[str]) -> None:
        """Code can include any file on the machine, and its words may then come up in a diagnostic on any line."""
        searched = (values[0] for flag, *values in self._inputs.flags if flag in FOLDER_FLAGS)
        own = [each for each in searched if os.path.isabs(each)] if self._inputs.is_users_own else []
        allowed = (str(self._folder), *self._compiler.system_folders, *own, *_PACKAGES)
        folders = tuple(os.path.join(it(each), "") for each in allowed for it in (os.path.normpath, os.path.realpath))
        for header in (os.path.join(self._folder, each) for each in headers):
            if not (os.path.realpath if ".." in header else os.path.normpath)(header).startswith(folders):
                raise Unknown("it includes a file from outside the project")

    def _drop_refused(self, output: str) -> bool:
        """The flags that this compiler lacks, of those that a compile can do without."""
        optional = (*self._inputs.warnings, *(word for word in self._flags if word.startswith("-std=")))
        refused = {flag for flag in optional if f"'{flag}'" in output} | ({"-flto"} if "LTO" in output else set())
        self._toolbox.refused |= refused
        return not refused <= self._known_refused
