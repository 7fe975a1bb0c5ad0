"""Kconfiglib, made to read from a tree and to run nothing.

As shipped it runs `$(shell)`, expands the environment, opens any path and imports `kconfigfunctions`. Each parse
therefore gets a private copy of the module, in which those names lead here. That is why its version is pinned.
What only a command or the environment could tell becomes a symbol whose name holds `UNKNOWN`.
"""

from __future__ import annotations

import importlib.util
import io
import posixpath
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import reduce
from types import SimpleNamespace
from typing import Any

from copro_bot.builds.files import BuildFiles, digest, inside
from copro_bot.builds.read.kconfig.table import TEMPLATE_SUFFIX, UNKNOWN
from copro_bot.errors import Unreadable

UNLIKELY = f"{UNKNOWN}no_"  # An unknown that is false on the host.

_TOP = "<top>"
_MOST_BAD_LINES = 20
_MOST_FILES = 50_000
_MOST_EXPANDED = 100_000
_MOST_CALLS = 1_000_000
_OTHER_TOOLCHAIN = re.compile(r"clang|llvm|lld|rust", re.IGNORECASE)
_UNKNOWN_FOLDER = re.compile(rf"{UNKNOWN}\w+/(?=.+/)")
_NEWER_SYNTAX = (
    (re.compile(r"^\s*(modules|transitional|option\s.*)\s*(#.*)?$"), "\n"),
    (re.compile(r"^\s*configdefault\b"), "config"),
    (re.compile(r"^\s*(?:depends(?:\s+on)?|requires)\s+(?!on\b)"), "depends on "),
    (re.compile(r'^depends on ([^#"]+)\sif\s([^#\n]+)'), r"depends on (\1) || !(\2)"),
)
_MAY_BE_NEWER = re.compile(
    r"\s*(?:modules|transitional|option\s|configdefault|requires|depends(?! on )|depends.*\sif\s)"
)


class Parse:
    """`kconfig` is Kconfiglib's result, and `library` the module that its classes and constants come from."""

    def __init__(self, files: BuildFiles, roots: Sequence[str], folder: str, environment: Mapping[str, str]) -> None:
        """`source` lines start from `folder`. Raises `Unreadable` if too little makes sense."""
        self._files, self._roots, self._folder, self._environment = files, roots, folder, environment
        self._bad_lines: set[tuple[str, int]] = set()
        self._added_defaults: dict[str, set[tuple[str, int]]] = {}
        self.problems: dict[tuple[str, str], None] = {}
        self.paths: dict[str, None] = {}  # Every file that was looked for.
        self.incomplete = False  # Some `source` led nowhere, so options may be declared or selected out of sight.
        self.library = self._private_library()
        self.kconfig = self._parse()
        self._confine_added_defaults()

    def _private_library(self) -> Any:
        spec = importlib.util.find_spec("kconfiglib")
        assert spec and spec.loader
        library = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(library)
        vars(library).update(
            os=SimpleNamespace(environ={}, getenv={}.get, sep=""),
            importlib=SimpleNamespace(import_module=lambda name: SimpleNamespace(functions={})),
            realpath=lambda path: "",
            join=posixpath.join,
            dirname=lambda path: posixpath.join("/", posixpath.dirname(path)),
            iglob=self._matches,
            expandvars=lambda text: re.sub(r"\$(\w+)", lambda match: self._variable(match[1]), text),
            _UNAME_RELEASE="",
            _OBL_SOURCE_TOKENS=(),
            _shell_fn=None,
            _check_dep_loop_sym=lambda *_: None,
        )
        return library

    def _parse(self) -> Any:
        kind = self._kconfig_class()
        while True:
            self._opened = self._calls = 0
            self._current = kind.__new__(kind)
            try:
                self._current.__init__(_TOP, warn=False)
                return self._current
            except (self.library.KconfigError, AttributeError, IndexError, TypeError) as error:
                # Kconfiglib trips over a property in the wrong place, such as a type on a menu.
                place = self._current.filename, self._current.linenr
                if place in self._bad_lines or len(self._bad_lines) >= _MOST_BAD_LINES:
                    raise Unreadable(
                        f"{place[0]} has an unclosed block, or too many lines that make no sense"
                    ) from error
                self._bad_lines.add(place)
                self._ignore_line()
            except RecursionError as error:
                raise Unreadable(f"{self._current.filename} nests too deep") from error

    def _kconfig_class(self) -> Any:
        base = self.library.Kconfig

        def tokenize(kconfig: Any, line: str) -> Any:
            if self._bad_lines and (kconfig.filename, kconfig.linenr) in self._bad_lines:
                return (None,)
            if _MAY_BE_NEWER.match(line):
                if added := re.match(r"\s*configdefault\s+(\w+)", line):
                    self._added_defaults.setdefault(added[1], set()).add((kconfig.filename, kconfig.linenr))
                for pattern, replacement in _NEWER_SYNTAX:
                    line = pattern.sub(replacement, line)
            try:
                return base._tokenize(kconfig, line)
            except self.library.KconfigError:
                self._ignore_line()
                return (None,)

        def call(kconfig: Any, arguments: list[str]) -> str:
            name = arguments[0]
            if name in ("info", "warning-if", "error-if"):
                return ""
            if name not in kconfig.variables:
                return self._variable(",".join(arguments))
            self._calls += 1
            value: str = base._fn_val(kconfig, arguments)
            if len(value) > _MOST_EXPANDED or self._calls > _MOST_CALLS:
                raise Unreadable(f"the macros of {kconfig.filename} expand to too much")
            return value

        unneeded = ("_check_sym_sanity", "_check_choice_sanity", "_build_dep", "_add_choice_deps")
        methods = {"_tokenize": tokenize, "_fn_val": call, "_open": staticmethod(self._open)}
        return type("Kconfig", (base,), methods | {name: lambda kconfig: None for name in unneeded})

    def _confine_added_defaults(self) -> None:
        """`configdefault` was read as `config`, but its defaults apply only where the symbol's dependencies are met."""
        kconfig = self.kconfig
        for symbol in kconfig.unique_defined_syms:
            if added := self._added_defaults.get(symbol.name):
                own = (node.dep for node in symbol.nodes if (node.filename, node.linenr) not in added)
                met = symbol.direct_dep = reduce(kconfig._make_or, own, kconfig.n)
                symbol.defaults = [(value, kconfig._make_and(cond, met)) for value, cond in symbol.defaults]

    def _ignore_line(self) -> None:
        line = getattr(self._current, "_line", "").strip()
        self._report(f"the Kconfig line `{line[:80]}` is ignored: it is not understood")

    def _report(self, reason: str) -> None:
        self.problems[self._current.filename, reason] = None

    def _variable(self, name: str) -> str:
        if name in self._environment:
            return self._environment[name]
        return (UNLIKELY if _OTHER_TOOLCHAIN.search(name) else UNKNOWN) + digest(name)[:12]

    def _matches(self, pattern: str) -> list[str]:
        """A pattern that starts with a slash comes from `rsource`, and is not relative to the folder."""
        kconfig = self._current
        if kconfig.filename == _TOP:
            return [self._roots[int(pattern)]]
        relative = kconfig._tokens[0] in self.library._REL_SOURCE_TOKENS
        # A variable at the start of a longer path mostly stands for the top of the project.
        wanted = _UNKNOWN_FOLDER.sub("", pattern, 1) if pattern.startswith(UNKNOWN) else pattern
        wanted = inside("", wanted.removeprefix("/")) if relative else inside(self._folder, wanted)
        being_read = {kconfig.filename, *(name for name, _ in kconfig._include_path)}
        found = [path for path in self._glob(wanted) if path not in being_read]
        optional = kconfig._line.lstrip().startswith(("o", "g"))
        if not found and (UNKNOWN in pattern or not optional):
            self.incomplete = True
            if UNKNOWN not in pattern:
                self._report(f"the options of `{kconfig._line.strip()[:80]}` are unknown: the project has no such file")
        return found

    def _glob(self, pattern: str) -> list[str]:
        if not re.search(r"[*?\[]", pattern):
            paths = [pattern, posixpath.splitext(pattern)[0] + TEMPLATE_SUFFIX]
            self.paths.update(dict.fromkeys(paths))
            return [path for path in paths if path in self._files.ids][-1:]
        start, depth = re.split(r"[*?\[]", pattern)[0], pattern.count("/")
        near = (path for path in self._files.ids if path.startswith(start) and path.count("/") == depth)
        return [path for path in near if fnmatchcase(path, pattern)]

    def _open(self, path: str, mode: str) -> io.StringIO:
        if path == _TOP:
            return io.StringIO("".join(f'source "{number}"\n' for number in range(len(self._roots))))
        self._opened += 1
        if self._opened > _MOST_FILES:
            raise Unreadable("its files include each other too often")
        self.paths[path] = None
        text = self._files.generated(path, "config") if path.endswith(TEMPLATE_SUFFIX) else self._files.text(path)
        self.incomplete |= not text and any(problem.path == path for problem in self._files.problems)
        return io.StringIO(text + "\n")
