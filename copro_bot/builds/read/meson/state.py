"""What Meson knows while it reads a project, and one call of a function or a method."""

from __future__ import annotations

import posixpath
from collections.abc import Callable
from dataclasses import dataclass, field

from copro_bot.builds.compiler_flags import TOP
from copro_bot.builds.read.meson.values import GAP, Target, Value, just, of_kind
from copro_bot.builds.read.text import under
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build, Refusal
from copro_bot.logic.cond import FALSE, Cond

SCRIPT = "meson.build"
_LONGEST_MESSAGE = 200


@dataclass
class State:
    view: View
    build: Build
    build_folder: str
    given: dict[str, str]  # The `-D` arguments that every configuration has.
    folder: str = ""
    variables: dict[str, Value] = field(default_factory=dict)
    options: dict[str, Value] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)  # What `project()` makes of the options.
    facts: dict[str, Value] = field(default_factory=dict)  # The project's name and version.
    arguments: dict[str, Value] = field(default_factory=dict)  # For every target, by language.
    dependencies: Value = ()  # For every target.
    targets: list[Target] = field(default_factory=list)

    def source(self, path: str = "") -> str:
        return posixpath.normpath(posixpath.join(TOP, self.folder, path))

    def built(self, path: str = "") -> str:
        return posixpath.normpath(posixpath.join(TOP, self.build_folder, self.folder, path))

    def refuse(self, where: Cond, message: str) -> None:
        if where is not FALSE:
            self.build.refusals.append(Refusal(where, " ".join(message.replace(GAP, "").split())[:_LONGEST_MESSAGE]))


@dataclass
class Call:
    state: State
    name: str
    positional: list[Value]
    keywords: dict[str, Value]
    here: Cond

    def at(self, place: int) -> Value:
        return self.positional[place] if place < len(self.positional) else ()

    def strings(self, value: Value) -> list[tuple[str, Cond]]:
        return of_kind(under(value, self.here), str)

    def text(self, value: Value, otherwise: str = "") -> str:
        """For what is seldom different from one configuration to the next."""
        return next((text for text, _ in self.strings(value)), otherwise)

    def keyword(self, name: str, otherwise: object = None) -> Value:
        return self.keywords.get(name, () if otherwise is None else just(otherwise))

    @property
    def all(self) -> Value:
        return sum(self.positional, ())


Functions = dict[str, Callable[[Call], Value]]
