"""A project's CMake scripts, followed for every configuration at once. Nothing is run.

Variables hold words under conditions, as in `make.py`. An `option()` is an opaque atom, and so is every test that
we cannot decide. The bodies of functions are passed over, and a loop's body counts once, if at all.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Sequence
from functools import reduce

from copro_bot import languages
from copro_bot.builds.cmake import syntax
from copro_bot.builds.files import BuildFiles, inside
from copro_bot.builds.words import ANY, Words, joined, merged
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined, opaque

LISTS = "CMakeLists.txt"
OPTION, UNKNOWN = "cmake option ", "cmake test "

_TOP = "/"  # Paths that variables give start with this, which tells them from relative ones.
_MOST_SCRIPTS = 20_000
_REFERENCE = re.compile(r"\$\{([^${}]*)\}")
_FALSE = re.compile(r"|0|OFF|NO?|FALSE|IGNORE|(.*-)?NOTFOUND", re.IGNORECASE)
_TRUE = re.compile(r"\d+|ON|Y(ES)?|TRUE", re.IGNORECASE)
_DEFINITION = re.compile(r"(-D|/D)?([A-Za-z_]\w*)(?:=(.*))?")
_SCOPES = ("PUBLIC", "PRIVATE", "INTERFACE")
_PLATFORMS = {
    "WIN32": "_WIN32",
    "APPLE": "__APPLE__",
    "LINUX": "__linux__",
    "ANDROID": "__ANDROID__",
    "CYGWIN": "__CYGWIN__",
    "MINGW": "__MINGW32__",
    "MSVC": "_MSC_VER",
}
_SYSTEMS = {"Linux": "__linux__", "Windows": "_WIN32", "Darwin": "__APPLE__", "FreeBSD": "__FreeBSD__"}
_HARMLESS = re.compile(r"message|mark_as_advanced|source_group|install|add_feature_info|set_\w*propert\w+")
_WRITES = re.compile(r"(check|find|get|try|pkg|cmake)_\w+|file|list|string|math|execute_process")
_FLAGS = re.compile(r"CMAKE_(C|CXX)_FLAGS")


class Script:
    def __init__(self, files: BuildFiles, root: str, outside: Callable[[str], Words | None]) -> None:
        """`outside` gives the variables that something else sets, or None."""
        self.options: dict[str, Cond] = {}  # Each to where it is on by default.
        self.definitions: dict[str, tuple[str, Words]] = {}  # `-D` macros: the script, and their values.
        self.sources: Words = {}  # Where a command takes them.
        self.mentioned: set[str] = set()  # Sources in scripts or parts of them that were passed over.
        self.configured: dict[str, dict[str, Words]] = {}  # A template's name to the variables it is filled from.
        self.variables: dict[str, Words] = {}
        self.root, self._files, self._outside = root, files, outside
        self._parent: dict[str, Words] = {}
        self._reading: list[str] = []
        self._scripts = 0
        self._top = self._folder = posixpath.dirname(root)
        self._run(root, TRUE)

    def value(self, name: str, variables: dict[str, Words] | None = None) -> Words:
        variables = self.variables if variables is None else variables
        if name in variables:
            return variables[name]
        if name in self.options:
            return _switch(opaque(OPTION + name))
        if name in _PLATFORMS or name == "UNIX":
            return _switch(defined(_PLATFORMS[name]) if name in _PLATFORMS else ~defined("_WIN32"))
        if name == "CMAKE_CURRENT_LIST_DIR" and self._reading:
            return {_TOP + posixpath.dirname(self._reading[-1]): TRUE}
        if name in ("CMAKE_CURRENT_SOURCE_DIR", "CMAKE_SOURCE_DIR", "PROJECT_SOURCE_DIR"):
            return {_TOP + (self._folder if "CURRENT" in name else self._top): TRUE}
        return self._outside(name) or {ANY: TRUE}

    @staticmethod
    def truth(words: Words, name: str) -> Cond:
        unknown = opaque(UNKNOWN + name) if ANY in words else TRUE
        return any_of(at & unknown if word == ANY else at for word, at in words.items() if not _FALSE.fullmatch(word))

    def _run(self, path: str, here: Cond) -> None:
        self._scripts += 1
        if path in self._reading or path not in self._files.ids or self._scripts > _MOST_SCRIPTS:
            return
        self._reading.append(path)
        try:
            self._follow(list(syntax.commands(self._files.text(path))), here)
        except (Unreadable, RecursionError) as error:
            cause = error if isinstance(error, Unreadable) else "it nests too deep"
            self._files.report(path, f"its options and the conditions on its files are ignored: {cause}")
        finally:
            self._reading.pop()

    def _follow(self, commands: list[tuple[str, list[str]]], here: Cond) -> None:
        arms: list[tuple[Cond, Cond]] = []  # For each open block: where it stands, and where no arm was taken.
        functions, returned = 0, FALSE
        for name, arguments in commands:
            functions += (name in ("function", "macro")) - (name in ("endfunction", "endmacro"))
            if functions:
                self.mentioned.update(self._path(word) for word in arguments if word.endswith(languages.SOURCES))
            elif name in ("if", "foreach", "while", "elseif", "else", "endif", "endforeach", "endwhile"):
                if not name.startswith("e"):
                    arms.append((here, here))
                elif not arms:
                    raise Unreadable(f"it has a stray `{name}`")
                outer, left = arms.pop()
                here = outer if name.startswith("end") else left & self._test(name, arguments)
                if not name.startswith("end"):
                    arms.append((outer, left - here))
            elif name == "return":
                returned |= here
            elif arguments and (live := here - returned) is not FALSE:
                self._command(name, arguments, live)

    def _test(self, name: str, arguments: list[str]) -> Cond:
        if name.endswith("if"):
            return syntax.condition(arguments, self._simple)
        if name == "foreach" and arguments:
            self.variables[arguments[0]] = {ANY: TRUE}
            self.mentioned.update(
                self._path(word) for word in self._words(arguments) if word.endswith(languages.SOURCES)
            )
        return TRUE if name == "else" else opaque(f"{UNKNOWN}{name} {' '.join(arguments)}")

    def _simple(self, arguments: Sequence[str]) -> Cond:
        if len(arguments) == 1:
            name = arguments[0].strip('"')
            if _FALSE.fullmatch(name) or _TRUE.fullmatch(name):
                return FALSE if _FALSE.fullmatch(name) else TRUE
            return self.truth(self._words(arguments) if "$" in name else self.value(name), name.strip("${}"))
        if len(arguments) == 3 and arguments[1] in ("STREQUAL", "MATCHES"):
            name, text = arguments[0].strip('"${}'), arguments[2].strip('"')
            if name == "CMAKE_SYSTEM_NAME" and text in _SYSTEMS:
                return defined(_SYSTEMS[text])
        return opaque(UNKNOWN + " ".join(arguments))

    def _command(self, name: str, arguments: list[str], here: Cond) -> None:
        first, rest = arguments[0].strip('"'), arguments[1:]
        if name.endswith(("_ifdef", "_ifndef")):
            on = self.truth(self.value(first), first)
            if rest:
                self._command(name.rpartition("_")[0], rest, here & on if name.endswith("_ifdef") else here - on)
        elif name in ("option", "cmake_dependent_option"):
            self._option(first, rest, here)
        elif name in ("set", "unset"):
            self._set(first, rest, here)
        elif name == "list" and first in ("APPEND", "PREPEND", "INSERT") and rest:
            old = self.variables.get(rest[0], {})
            self.variables[rest[0]] = merged([*old.items(), *_under(self._words(rest[1:]), here)])
        elif name == "list" and first == "REMOVE_ITEM" and rest:
            gone, old = self._words(rest[1:]), self.variables.get(rest[0], {})
            self.variables[rest[0]] = merged((word, at - (gone.get(word, FALSE) & here)) for word, at in old.items())
        elif name in ("add_subdirectory", "include"):
            for word, where in _under(self._words([first]), here):
                (self._include if name == "include" else self._descend)(word, where)
        elif name == "configure_file":
            self.configured[posixpath.basename(first)] = dict(self.variables)
        elif name.endswith("_definitions") and name != "remove_definitions":
            self._define(rest if name.startswith("target") else arguments, here, bare="compile" in name)
        elif not _HARMLESS.fullmatch(name):
            self._other(name, arguments, here)

    def _option(self, name: str, rest: list[str], here: Cond) -> None:
        default = self.truth(self._words(rest[1:2]), rest[1].strip('"${}')) if len(rest) > 1 else FALSE
        self.options[name] = self.options.get(name, FALSE) | (default & here)
        if name in self.variables:  # What a script has set already stands.
            unset = ~any_of(self.variables[name].values())
            self._assign(self.variables, name, _switch(opaque(OPTION + name)), here & unset)
        if len(rest) == 4:  # It is offered only under a condition, and has a fixed value elsewhere.
            tests = rest[2].strip('"').replace(";", " AND ")
            offered = syntax.condition(re.findall(r"[()]|[^\s()]+", tests), self._simple)
            self._assign(self.variables, name, self._words(rest[3:]), here - offered)

    def _set(self, name: str, rest: list[str], here: Cond) -> None:
        if "CACHE" in rest:
            values = rest[: rest.index("CACHE")]
            if "BOOL" in rest and "FORCE" not in rest:
                return self._option(name, ['""', *values[:1]], here)
            rest = values
        if _FLAGS.fullmatch(name):
            return self._define(" ".join(rest).replace('"', " ").split(), here, bare=False)
        if rest[-1:] == ["PARENT_SCOPE"]:
            return self._assign(self._parent, name, self._words(rest[:-1]), here)
        return self._assign(self.variables, name, self._words(rest), here)

    def _assign(self, variables: dict[str, Words], name: str, words: Words, here: Cond) -> None:
        old = self.value(name, variables)
        if name not in variables and ANY in old:  # A variable that a script sets is otherwise empty, as a rule.
            old = {}
        variables[name] = merged([*_under(old, ~here), *_under(words, here)])

    def _define(self, arguments: list[str], here: Cond, bare: bool) -> None:
        for word, where in _under(self._words(arguments), here):
            if (match := _DEFINITION.fullmatch(word)) and (bare or match[1]) and word not in _SCOPES:
                values = self.definitions.setdefault(match[2], (self._reading[-1], {}))[1]
                values[match[3] or "1"] = values.get(match[3] or "1", FALSE) | where

    def _other(self, name: str, arguments: list[str], here: Cond) -> None:
        for word, where in _under(self._words(arguments), here):
            if word.endswith(languages.SOURCES):
                path = self._path(word)
                if name in ("file", "list", "string") or ANY in path:
                    self.mentioned.add(path)
                else:
                    self.sources[path] = self.sources.get(path, FALSE) | where
        if not name.startswith(("add_", "target_")):
            # A variable that is given by name may be read, or written.
            for variable in sorted((self.variables.keys() & arguments) - self.options.keys()):
                old = self.variables[variable]
                self.mentioned.update(self._path(word) for word in old if word.endswith(languages.SOURCES))
                if _WRITES.fullmatch(name):
                    self._assign(self.variables, variable, {ANY: TRUE}, here)

    def _include(self, word: str, here: Cond) -> None:
        paths = [self._path(word)] if word.endswith(".cmake") else self._files.named(re.escape(word) + r"\.cmake")
        for path in paths[:1]:
            self._run(path, here)

    def _descend(self, word: str, here: Cond) -> None:
        saved = self._folder, self._parent, self.variables
        self._folder, self._parent, self.variables = self._path(word), self.variables, dict(self.variables)
        try:
            self._run(inside(self._folder, LISTS), here)
        finally:
            self._folder, self._parent, self.variables = saved

    def _path(self, word: str) -> str:
        return inside("", word.lstrip(_TOP)) if word.startswith(_TOP) else inside(self._folder, word)

    def _words(self, arguments: Sequence[str]) -> Words:
        return merged(pair for argument in arguments for pair in self._expand(argument.strip('"')).items())

    def _expand(self, text: str) -> Words:
        if "$" not in text:
            return dict.fromkeys(text.split(";"), TRUE)
        if match := re.fullmatch(r"\$<\$<BOOL:\$\{(\w+)\}>:([^<>]*)>", text):
            return merged(_under(self._expand(match[2]), self.truth(self.value(match[1]), match[1])))
        parts = _REFERENCE.split(text)
        if " " in text or any("$" in part for part in parts):
            return {ANY: TRUE}
        values = [self.value(part) if position % 2 else {part: TRUE} for position, part in enumerate(parts)]
        return reduce(joined, values) if sum(len(value) > 2 for value in values) < 2 else {ANY: TRUE}


def option_of(atom: Atom) -> str | None:
    return atom.name.removeprefix(OPTION) if atom.name.startswith(OPTION) else None


def _switch(on: Cond) -> Words:
    return {"ON": on, "OFF": ~on}


def _under(words: Words, here: Cond) -> list[tuple[str, Cond]]:
    return [(word, where) for word, at in words.items() if (where := at & here) is not FALSE]
