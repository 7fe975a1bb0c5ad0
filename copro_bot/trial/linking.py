"""Names that an object file newly needs, in a configuration that links neither the library nor the file with them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from copro_bot.builds.records import Program
from copro_bot.builds.words import ANY
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.recipe.description import Choice, completed
from copro_bot.results import Options
from copro_bot.sources.tree import FileChange
from copro_bot.syntax import keywords
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.findings import definers_of, is_defined_in
from copro_bot.trial.inputs import Revision
from copro_bot.trial.trial import Trial

_CALL = re.compile(r"(?<![\w.>])([A-Za-z_]\w*)\s*\(")
_LIBRARY_NAME = re.compile(r"\w[\w.+-]*")


class LinkLine(NamedTuple):
    kept: list[str]
    dropped: list[str]


def whole_executable(head: Revision, unit: str, choice: Choice) -> Sequence[Program]:
    """The file's executable and the project's libraries in it. Empty unless the build files tell all of those."""
    programs = head.recipes.within(choice.base).model.programs
    program = next((each for each in programs.compiling(unit) if each.kind == "executable"), None)
    linked = programs.linked_with(program) if program else []
    return linked if all(each.whole for each in linked) else []


def link_line(head: Revision, unit: str, choice: Choice) -> LinkLine | None:
    """None unless the choice drops some of the libraries that the file's executable is linked with."""
    model, linked = head.recipes.within(choice.base).model, whole_executable(head, unit, choice)
    if not linked:
        return None

    def libraries(options: Options) -> set[str]:
        return {name for each in linked for name, at in each.libraries.items() if model.space().holds(at, options)}

    kept = libraries(completed(model, choice.options, choice.switches))
    dropped = sorted(name for name in libraries({}) - kept if ANY not in name)
    return LinkLine(sorted(kept), dropped) if dropped and all(map(_LIBRARY_NAME.fullmatch, kept)) else None


def outside_names(file: FileChange, read: Iterable[str], catalogue: Catalogue) -> dict[str, int]:
    """The functions that changed lines call and none of the headers that were `read` has, each with its first line."""
    path, texts = file.new or "", []
    for each in read:
        with suppress(Unreadable):
            texts += [catalogue.text(each)] if each != path and each in catalogue else []
    lines = catalogue.text(path).split("\n")
    called = {name: at for at in file.lines[::-1] for name in _CALL.findall("".join(lines[at - 1 : at]))}
    unknown = (name for name in called if name not in keywords.CPP and not any(name in text for text in texts))
    return {name: called[name] for name in unknown if not is_defined_in(catalogue, path, name)}


def unlinked(
    trial: Trial, path: str, names: dict[str, int], line: LinkLine, catalogue: Catalogue
) -> Iterator[Diagnostic]:
    """Those of the names that the object file needs, and that neither the tree nor a kept library has."""
    kept = [f"-l{library}" for library in line.kept]
    for name in sorted(trial.symbols().needed_from_c & names.keys()):
        if any(is_defined_in(catalogue, each, name) for each in catalogue.tree.search([name], SOURCES)):
            continue
        # The second question shows that the kept libraries are here, under the names that we have for them.
        if not trial.links_alone(name, kept) and trial.links_alone("puts", kept):
            message = f"undefined reference to '{name}', since this configuration does not link {line.dropped[0]}"
            yield Diagnostic(path, names[name], 0, "error", message, "")


def left_out(head: Revision, unit: str, choice: Choice, needed: set[str], users: Sequence[str]) -> Iterator[Diagnostic]:
    """Those of the names that only files of other programs define, each where one of its `users` first has it."""
    for name in sorted(needed):
        definers = definers_of(head.catalogue, name, unit, partial(head.links, unit, choice=choice))
        for path in users if definers.known and not definers.built else ():
            text = head.catalogue.text(path)
            if use := re.search(rf"(?m)^(?![ \t]*(/?\*|//)).*\b{re.escape(name)}\b", text):
                message = f"undefined reference to '{name}', since {unit} is not linked with {definers.known[0]}"
                yield Diagnostic(path, text.count("\n", 0, use.end()) + 1, 0, "error", message, "")
                break
