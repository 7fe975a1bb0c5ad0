"""One file and the headers that it may include, copied out of a tree with a configuration's options set."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.recipe.headers import override_header, with_options
from copro_bot.settings import Settings
from copro_bot.trial.catalogue import is_named
from copro_bot.trial.database import FILE_FLAGS, FOLDER_FLAGS, closeness
from copro_bot.trial.generated import TEMPLATE_SUFFIX, definitions, filled, has_switches, stand_in
from copro_bot.trial.inputs import Inputs

OPTIONS = "copro-bot-options.h"
_PREBUILT = ".prebuilt"  # A checked-in copy of a header that configuring would generate.


class Export:
    """Headers are looked for as the compiler would, so a large tree costs no more than a small one."""

    def __init__(self, folder: Path, inputs: Inputs, settings: Settings) -> None:
        self.folder = folder
        self.paths: set[str] = set()
        self.quoted_folders: list[str] = []  # Each has the tree's only header of a name that was in quotes.
        self.last_folders: list[str] = []  # The same for angle brackets, where a system header goes first.
        self.added_folders: list[str] = []  # Each has a header that the compiler missed.
        self.choices: list[str] = []  # The headers that were picked from several of one name.
        self.foreign: set[str] = set()  # The names of the included headers that are not the project's.
        self._inputs, self._catalogue, self._settings = inputs, inputs.catalogue, settings
        self._folders = [values[0] for flag, *values in inputs.flags if flag in FOLDER_FLAGS]
        self._unfound: set[str] = set()
        self._texts: list[str] = []
        self._generated: dict[str, str] = {}  # Each with its template, if it has one.
        self._made_up = [*inputs.copies, *inputs.generated]
        self._made = {folder}

    def fill(self) -> None:
        inputs = self._inputs
        forced = [values[0] for flag, *values in inputs.flags if flag in FILE_FLAGS]
        # As in -DCONFIG_FILE="board.h".
        bodies = [values[0].partition("=")[2] for flag, *values in inputs.flags if flag == "-D"]
        named = [body[1:-1] for body in (*bodies, *inputs.defines.values()) if body[:1] in ('"', "<")]
        self._add([inputs.unit, *(path for name in (*forced, *named) for path in self._resolve("", name, True))])
        self._write_macros()

    def supply(self, name: str) -> bool:
        """Adds the likeliest file for a header that the compiler missed. False if there is none."""
        before, unit = (len(self.paths), len(self.added_folders)), self._inputs.unit
        generated = [path for path in self._made_up if is_named(path, name)]
        candidates = (
            generated or self._catalogue.named(name) or self._catalogue.named(name + _PREBUILT) or self._templates(name)
        )
        if not candidates or posixpath.isabs(name) or ".." in name:
            return False
        if not (
            searched := [
                path for path in candidates if is_named(path, name) and self._folder_of(path, name) in self._folders
            ]
        ):
            source = max(candidates, key=lambda path: (path in self._catalogue.untracked, closeness(path, unit)))
            target = source if is_named(source, name) else posixpath.splitext(source)[0]
            is_certain = len(candidates) == 1 or posixpath.dirname(source) == posixpath.dirname(unit)
            self.choices += [] if is_certain else [source]
            self.added_folders.append(self._folder_of(target, name))
            self._folders.append(self.added_folders[-1])
            with suppress(Unreadable):
                searched = list(self._copy(source, target))
        self._add([*searched, *(path for each in sorted(self._unfound) for path in self._resolve(unit, each, False))])
        self._write_macros()
        return before != (len(self.paths), len(self.added_folders))

    def write(self, path: str, text: str) -> None:
        # git can be made to hold a path with `..` in it.
        if ".." in re.split(r"[/\\]", path) or not (target := self.folder / path).is_relative_to(self.folder):
            raise Unreadable("its path leads out of the project")
        try:
            if target.parent not in self._made:
                target.parent.mkdir(parents=True, exist_ok=True)
                self._made.add(target.parent)
            target.write_bytes(text.encode(errors="replace"))
        except OSError as error:
            raise Unreadable(error.strerror) from None

    def _add(self, paths: Iterable[str]) -> None:
        pending = list(paths)
        while pending:
            if (path := pending.pop()) not in self.paths:
                with suppress(Unreadable):  # The compiler will say so if it is needed.
                    pending += self._copy(path, path)

    def _copy(self, source: str, target: str) -> Iterator[str]:
        """Gives the files that its directives may lead to."""
        self.paths.add(target)
        source = self._inputs.copies.get(source, source)
        if source in self._inputs.generated:
            templates = self._catalogue.named(posixpath.basename(source) + TEMPLATE_SUFFIX)
            self._generated[target] = ""
            if not (source := max(templates, key=lambda path: closeness(path, target), default="")):
                return
        text, macros = self._catalogue.text(source), self._inputs.macros
        if source.endswith(TEMPLATE_SUFFIX) and source != target:
            self._generated[target] = text
        elif not target.endswith(SOURCES) and not self._catalogue.defined(source).isdisjoint(macros):
            generated = source.endswith(_PREBUILT) or source in self._catalogue.untracked
            text = with_options(target, text, macros, self._settings, generated=generated)
        self.write(target, text)
        self._texts.append(text)
        for name, is_quoted in self._catalogue.included(source):
            yield from self._resolve(target, name, is_quoted)

    def _resolve(self, includer: str, name: str, is_quoted: bool) -> list[str]:
        """Every match on the search path, since `#include_next` goes on to the later ones."""
        if not (known := [*self._catalogue.named(name), *(path for path in self._made_up if is_named(path, name))]):
            self.foreign.add(name)
            return []
        folders = [posixpath.dirname(includer)] * is_quoted + self._folders
        reached = {posixpath.normpath(posixpath.join(folder, name)): folder for folder in folders}
        found = [path for path in known if path in reached]
        if found and ".." in name:  # The compiler walks through the folder, so that must be there.
            with suppress(Unreadable):
                self.write(posixpath.normpath(posixpath.join(reached[found[0]], OPTIONS + ".keep")), "")
        if not found and len(known) == 1 and ".." not in name:
            found, own = known, self.quoted_folders if is_quoted else self.last_folders
            own += {self._folder_of(known[0], name)} - {*own}
        if not found:
            self._unfound.add(name)
        return found

    @staticmethod
    def _folder_of(path: str, name: str) -> str:
        return path.removesuffix(posixpath.normpath(name)).rstrip("/") or "."

    def _templates(self, name: str) -> list[str]:
        """For a header that the build files do not tell of. One with switches in it would be a guess at each."""
        found = []
        for path in self._catalogue.named(name + TEMPLATE_SUFFIX):
            with suppress(Unreadable):
                found += [] if has_switches(self._catalogue.text(path)) else [path]
        return found

    def _write_macros(self) -> None:
        """Last, since a made-up body depends on the files that use it."""
        inputs, made_up = self._inputs, cache(partial(stand_in, texts=self._texts))
        self.write(OPTIONS, definitions(inputs.defines, made_up) + override_header(inputs.macros))
        for path, template in self._generated.items():
            with suppress(Unreadable):
                self.write(path, filled(template, inputs.generated.get(path, {}), made_up))
