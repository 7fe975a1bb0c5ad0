"""A new call into an outside library, in a configuration that takes that library off the link line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from copro_bot.builds.words import ANY
from copro_bot.confirm.catalogue import Catalogue
from copro_bot.confirm.commands import completed
from copro_bot.confirm.diagnostics import Diagnostic
from copro_bot.confirm.findings import is_defined_in
from copro_bot.confirm.inputs import BuildSetup, Revision
from copro_bot.confirm.trial import Trial
from copro_bot.languages import SOURCES
from copro_bot.results import Options
from copro_bot.sources.tree import FileChange

_LIBRARY_NAME = re.compile(r"\w[\w.+-]*")


class LinkLine(NamedTuple):
    kept: list[str]
    dropped: list[str]


def link_line(head: Revision, unit: str, choice: BuildSetup) -> LinkLine | None:
    """None unless the build files tell all that the file's executable is linked with, and the choice drops some."""
    model = head.recipes.within(choice.base).model
    program = next((each for each in model.programs.compiling(unit) if each.kind == "executable"), None)
    linked = model.programs.linked_with(program) if program else []
    if not linked or not all(each.whole for each in linked):
        return None

    def libraries(options: Options) -> set[str]:
        return {name for each in linked for name, at in each.libraries.items() if model.space().holds(at, options)}

    kept = libraries(completed(model, choice.options, choice.switches))
    dropped = sorted(name for name in libraries({}) - kept if ANY not in name)
    return LinkLine(sorted(kept), dropped) if dropped and all(map(_LIBRARY_NAME.fullmatch, kept)) else None


def unlinked(trial: Trial, file: FileChange, line: LinkLine, catalogue: Catalogue) -> Iterator[Diagnostic]:
    """The names on changed lines that the object file needs, and that neither the tree nor a kept library has."""
    assert file.new
    needed = trial.symbols().needed_from_c
    first_lines = {name: number for number in file.lines[::-1] for name in catalogue.words_on(file.new, number)}
    for name in sorted(needed & first_lines.keys()):
        if any(is_defined_in(catalogue, path, name) for path in catalogue.tree.search([name], SOURCES)):
            continue
        # The second question shows that the kept libraries are here, under the names that we have for them.
        if not trial.system_has(name, line.kept) and trial.system_has("puts", line.kept):
            message = f"undefined reference to '{name}', since this configuration does not link {line.dropped[0]}"
            yield Diagnostic(file.new, first_lines[name], 0, "error", message, "")
