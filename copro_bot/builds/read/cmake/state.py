"""What CMake knows while it reads a project: variables, the cache, folders and targets."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from copro_bot.builds.read.cmake import builtin
from copro_bot.builds.read.cmake.syntax import Argument, Statement
from copro_bot.builds.read.cmake.values import appended, bounded, replaced, some_texts
from copro_bot.builds.read.narrowing import widened
from copro_bot.builds.read.text import SOFT, UNKNOWN, Text, plain, under
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build, Macros
from copro_bot.logic.cond import FALSE, TRUE, Cond

LISTS = "CMakeLists.txt"
SOURCE, BINARY = "/source-tree", "/binary-tree"  # The two trees, wherever they really are.
_REFERENCE = re.compile(r"(\\.|\$(?:ENV|CACHE)?\{|\})", re.DOTALL)
_SCRIPT = r"CMakeLists\.txt|.+\.cmake"
_MOST_ATOMS = 20
_MOST_PROGRAMS = 60
_REACHES_OUT = re.compile(r"add_library|add_subdirectory|parent_scope|configure_file")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\n": "", ";": "\\;"}
_ASSIGNED = re.compile(r"(?:set|option|SET|OPTION|APPEND)\s*\(?\s*(\w+)")


class Variable(NamedTuple):
    value: Text
    defined: Cond


UNSET = Variable((), FALSE)


@dataclass
class Scope:
    variables: dict[str, Variable]
    start: Cond  # Where it is entered. Elsewhere its values do not matter.
    parent: Scope | None = None


@dataclass
class Folder:
    source: str
    binary: str
    scope: Scope
    properties: dict[str, Text] = field(default_factory=dict)
    files: dict[str, dict[str, Text]] = field(default_factory=dict)  # The properties of source files.


@dataclass
class Target:
    name: str
    folder: Folder
    exists: Cond = FALSE
    compiled: Cond = FALSE  # Not where it is imported, an interface or an alias.
    properties: dict[str, Text] = field(default_factory=dict)
    whole: bool = True


class Function(NamedTuple):
    parameters: list[str]
    body: list[Statement]
    is_macro: bool
    path: str


class Reference(NamedTuple):
    kind: str
    name: tuple[str | Reference, ...]


class State:
    def __init__(self, view: View, build: Build, given: dict[str, str], is_narrowed: bool) -> None:
        """`given` holds the `-D` arguments that every configuration has."""
        self.view, self.build, self.given = view, build, given
        self.is_narrowed = is_narrowed  # The switches keep their defaults.
        top = posixpath.normpath(f"{SOURCE}/{posixpath.dirname(build.origin)}")
        self.scope = Scope({}, TRUE)
        self.folder = Folder(top, BINARY, self.scope)
        self.folders = {top: self.folder}
        self.cache = {name: Variable(plain(text), TRUE) for name, text in given.items()}
        self.targets: dict[str, Target] = {}
        self.functions: dict[str, Function] = {}
        self.macro_arguments: dict[str, Text] = {}  # A macro's are put in as text, and are not variables.
        self.properties = {"TARGET_SUPPORTS_SHARED_LIBS": plain("TRUE")}
        self.check_states: list[Text] = []  # The libraries that checks link, as `cmake_push_check_state` found them.
        self.policies: dict[str, bool] = {}
        self.version: tuple[int, ...] = (2, 8)
        self.written: dict[str, Text] = {}  # Files that configuring writes.
        self.headers: dict[str, Macros] = {}
        self.spelled: dict[str, list[str]] = {}
        self.made_later: set[str] = set()  # Files that a custom command writes.
        self.set_in_round: dict[str, None] | None = None  # The variables, while a loop is under way.
        self.script = f"{top}/{LISTS}"
        for name, value in {"CMAKE_SOURCE_DIR": top, "CMAKE_BINARY_DIR": BINARY}.items():
            self.set(name, plain(value), TRUE)

    def get(self, name: str) -> Variable:
        own = self.scope.variables.get(name, UNSET)
        if own.defined is TRUE:
            return own
        below = self.cache.get(name) or builtin.variable(name, self.has_kconfig)
        if below is None:
            return own
        if own.defined is FALSE:
            return Variable(*below)
        return Variable(own.value + under(below[0], ~own.defined), own.defined | below[1])

    def value(self, name: str) -> Text:
        return self.get(name).value

    def set(self, name: str, value: Text | None, here: Cond, scope: Scope | None = None) -> None:
        """None unsets it."""
        scope = scope or self.scope
        if self.set_in_round is not None and name not in self.set_in_round:
            self.set_in_round[name] = None
            if len(value or ()) < 2 and _is_scratch(scope.variables.get(name, UNSET)):
                scope.variables[name] = Variable(plain(UNKNOWN), TRUE)
        assign(scope.variables, name, value, TRUE if here is scope.start else here)

    def append(self, name: str, more: Text, here: Cond) -> None:
        old, where = self.get(name), TRUE if here is self.scope.start else here
        if name in self.cache and old is not self.scope.variables.get(name):
            self.set(name, old.value, here)
            old = self.scope.variables[name]
        self.scope.variables[name] = Variable(appended(old.value, more, where), widened(old.defined, where))

    def expand(self, argument: Argument, here: Cond) -> Text:
        text = argument.text
        return self._filled(_template(text), here) if "$" in text or "\\" in text else plain(text)

    def _filled(self, parts: tuple[str | Reference, ...], here: Cond) -> Text:
        value: Text = ()
        for part in parts:
            if isinstance(part, str):
                value += ((part, TRUE),)
            elif len(part.name) == 1 and isinstance(part.name[0], str):
                value += self._referred(part.kind, part.name[0])
            else:
                for name, where in some_texts(self._filled(part.name, here), here).items():
                    found = plain(UNKNOWN) if UNKNOWN in name else self._referred(part.kind, name)
                    value += found if where is here else under(found, where)
        return bounded(value) if len(parts) > 1 else value

    def _referred(self, kind: str, name: str) -> Text:
        if kind == "$ENV{":
            return self.value(f"ENV{{{name}}}")
        if kind == "$CACHE{":
            return self.cache.get(name, UNSET).value
        return self.macro_arguments[name] if name in self.macro_arguments else self.value(name)

    def absolute(self, path: str, base: str = "") -> str:
        return (
            path if path.startswith(UNKNOWN) else posixpath.normpath(posixpath.join(base or self.folder.source, path))
        )

    def read(self, path: str) -> Text | None:
        if path in self.written:
            return self.written[path]
        inner = in_tree(path)
        return plain(self.view.text(inner).replace("\r\n", "\n")) if inner and self.view.exists(inner) else None

    def is_new(self, policy: str, since: tuple[int, ...]) -> bool:
        return self.policies.get(policy, self.version >= since)

    def passed_over(self) -> None:
        """Something was not followed, and may have added programs."""
        self.build.whole = False

    def is_in_submodule(self, path: str) -> bool:
        folders = re.findall(r"^\s*path\s*=\s*(.+?)\s*$", self.view.text(".gitmodules"), re.MULTILINE)
        return any(f"{path}/".startswith(f"{folder}/") for folder in folders)

    @cached_property
    def has_kconfig(self) -> bool:
        return bool(self.view.named("Kconfig"))

    @cached_property
    def all_scripts(self) -> str:
        """For what must be known before the line that says it is reached."""
        return "\n".join(map(self.view.text, self.view.named(_SCRIPT)))

    @cached_property
    def many_programs(self) -> frozenset[str]:
        """The folders that only make an executable, if there are so many that they would take most of the time."""
        texts = ((path, self.view.text(path).lower()) for path in self.view.named(re.escape(LISTS)))
        found = {
            posixpath.dirname(path)
            for path, text in texts
            if "add_executable" in text and not _REACHES_OUT.search(text)
        }
        return frozenset(found if len(found) > _MOST_PROGRAMS else ())

    def prefetch(self) -> None:
        self.view.prefetch(self.view.named(_SCRIPT))

    @cached_property
    def assigned(self) -> frozenset[str]:
        return frozenset(_ASSIGNED.findall(self.all_scripts))


def assign(variables: dict[str, Variable], name: str, value: Text | None, where: Cond) -> None:
    old = variables.get(name, UNSET)
    is_list = any(text == SOFT for text, _ in old.value)
    defined = old.defined - where if value is None else widened(old.defined, where) if is_list else old.defined | where
    variables[name] = Variable(replaced(old.value, value or (), where), defined)


def _is_scratch(variable: Variable) -> bool:
    """Each round of a loop sets it anew. To keep what all the earlier rounds left in it takes exponential time."""
    pieces = variable.value
    return bool(pieces) and all(text != SOFT for text, _ in pieces) and len(pieces[0][1].own_atoms) > _MOST_ATOMS


def in_tree(path: str) -> str | None:
    """The path from the top of the source tree, which itself is "."."""
    if UNKNOWN in path or not f"{path}/".startswith(f"{SOURCE}/"):
        return None
    return path[len(SOURCE) + 1 :] or "."


@cache
def _template(text: str) -> tuple[str | Reference, ...]:
    return _parts(iter(_REFERENCE.split(text)), inner=False)


def _parts(tokens: Iterator[str], inner: bool) -> tuple[str | Reference, ...]:
    parts: list[str | Reference] = []
    for token in filter(None, tokens):
        if token == "}" and inner:
            break
        if token in ("${", "$ENV{", "$CACHE{"):
            parts.append(Reference(token, _parts(tokens, inner=True)))
            continue
        text = _ESCAPES.get(token[1], token[1]) if token[0] == "\\" and len(token) == 2 else token
        if parts and isinstance(parts[-1], str):
            parts[-1] += text
        elif text:
            parts.append(text)
    return tuple(parts)
