"""The commands by which a job configures and compiles this project, found by reading its steps as a shell would.

Every other program is taken to succeed. A command counts only if it is certain to run, on the project's own top folder:
many jobs first build their dependencies with the same tools.
"""

from __future__ import annotations

import posixpath
import re
from typing import NamedTuple

from copro_bot.builds.known.jobs.records import UNKNOWN, WORKSPACE, Job, Step
from copro_bot.builds.read.shell import text
from copro_bot.builds.read.shell.commands import Shell
from copro_bot.builds.read.shell.state import Field
from copro_bot.builds.read.shell.syntax import Subshell, parse
from copro_bot.builds.read.text import plain
from copro_bot.builds.read.view import View
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE, Cond

_BUILDS = re.compile(r"(?m)(^|[;&|(]|/)\s*(configure|cmake|meson|g?make|ninja|msbuild|pio|platformio|bazel|scons)\b")
_MATTERS = re.compile(r"configure|make|meson|ninja|msbuild|\.sh\b|GITHUB_ENV")
_WRAPPERS = frozenset({"sudo", "time", "env", "nice", "exec", "sh", "bash", "scan-build"})
_COMPILING_TARGETS = frozenset({"all", "check", "test", "tests", "install"})
_WITH_A_VALUE = frozenset({"-B", "-G", "-A", "-T", "-C", "-U", "-j", "-f", "--wrap-mode", "--prefix", "--backend"})
_JOINED = ("--preset", "--buildtype", "--cross-file", "--toolchain", "--auto-features", "--host", "--default-library")
_FLAGS = ("CPPFLAGS", "CFLAGS", "CXXFLAGS")
_SHARED_VARIABLES = "/github-env"


class Configured(NamedTuple):
    tool: str  # "configure", "cmake", "meson" or "make".
    words: tuple[str, ...]  # With the compiler's flags from the environment, as `CFLAGS=…`.


def configured_by(job: Job, view: View) -> list[Configured] | None:
    """None if it may build the project in some way that was not understood."""
    reader = _Steps(view, posixpath.normpath(posixpath.join(WORKSPACE, job.root)))
    is_lost = job.is_delegated
    for step in job.steps:
        try:
            if step.is_shell and _MATTERS.search(step.script):
                reader.follow(step)
            else:
                is_lost |= bool(_BUILDS.search(step.script))
        except Unreadable:
            is_lost = True
    return reader.compiled or (None if is_lost or reader.is_lost else [])


class _Steps(Shell):
    def __init__(self, view: View, root: str) -> None:
        super().__init__(view)
        self.compiled: list[Configured] = []
        self.is_lost = False
        self._root, self._waiting = root, list[Configured]()
        self.builtins |= {"cd": self._enter, "pushd": self._enter, "popd": lambda _: self._enter([self._last_folder])}
        self.builtins |= dict.fromkeys([".", "source"], lambda fields: self._script(fields, is_own_process=False))
        del self.builtins["exec"]

    def follow(self, step: Step) -> None:
        shared = self.sample(self.files.read(_SHARED_VARIABLES, TRUE) or ())
        variables = {"GITHUB_WORKSPACE": WORKSPACE, "GITHUB_ENV": _SHARED_VARIABLES, "HOME": "/home", "CI": "true"}
        variables |= {**step.variables, **dict(re.findall(r"(?m)^(\w+)=(.*)$", shared))}
        before, self.variables = self.variables, self.variables.copy()
        for name, value in {**variables, "PWD": posixpath.join(WORKSPACE, step.folder)}.items():
            self.set(name, plain(value))
        try:
            self.run(Subshell(parse(step.script)))
        finally:
            self.variables, self.here = before, TRUE

    @property
    def _last_folder(self) -> Field:
        return Field(self.get("OLDPWD"))

    def _enter(self, fields: list[Field]) -> Cond:
        target = self.sample(fields[-1].text) if fields else "~"
        path = self._path(self.sample(self._last_folder.text) if target == "-" else target)
        self.set("OLDPWD", self.get("PWD"))
        self.set("PWD", plain(path))
        return TRUE

    def _path(self, word: str) -> str:
        word = "/elsewhere" if text.UNKNOWN.match(word) or word.startswith("~") else word
        return posixpath.normpath(posixpath.join(self.sample(self.get("PWD")), word))

    def program(self, name: str, fields: list[Field]) -> Cond:
        base = posixpath.basename(name)
        if base in ("echo", "printf"):
            return super().program(name, fields)
        if base in _WRAPPERS:
            while fields and re.match(r"-|\w+=", self.sample(fields[0].text)):
                variable, sign, value = self.sample(fields.pop(0).text).partition("=")
                if sign:
                    self.set(variable, plain(value))
            return self.call(fields)
        if base.endswith(".sh"):
            return self._script([Field(plain(name)), *fields], is_own_process=True)
        if base in ("configure", "cmake", "meson", "make", "gmake", "mingw32-make", "ninja", "msbuild"):
            self._tool(name, self._words(fields))
        else:
            self.is_lost |= bool(_BUILDS.match(base))
            self.write(self.get("PWD") if base == "pwd" else self.unknowns.text(name))
        return TRUE

    def _script(self, fields: list[Field], is_own_process: bool) -> Cond:
        path = posixpath.relpath(self._path(self.sample(fields[0].text)), self._root) if fields else ""
        # A script that prepares Autoconf may go on to configure, but not with any switch of the job's.
        if not self.view.exists(path) or re.search("autogen|bootstrap", path):
            return TRUE
        node = parse(self.view.text(path))
        if not is_own_process:
            return self._nested(node)
        before = self.get("0")
        self.set("0", plain(f"{self._root}/{path}"))
        self._call(Subshell(node), fields[1:])
        self.set("0", before)
        return TRUE

    def _words(self, fields: list[Field]) -> list[str]:
        """An option and its value are one word."""
        words: list[str] = []
        for field in fields:
            values = self.values(field.text)
            word = text.UNKNOWN.sub(UNKNOWN, min(values)) if len(values) == 1 and field.where is TRUE else UNKNOWN
            if words and (words[-1] in (*_JOINED, *_WITH_A_VALUE, "-D", "-S")):
                words[-1] += "=" * words[-1].startswith("--") + word
            else:
                words.append(word)
        return words

    def _tool(self, name: str, words: list[str]) -> None:
        tool = re.sub(r"^(g|mingw32-)", "", posixpath.basename(name))
        plain = [word for word in words if not word.startswith("-") and "=" not in word]
        if tool == "make":
            is_at_top = self._path(next((word[2:] for word in words if word.startswith("-C")), ".")) == self._root
            if plain and _COMPILING_TARGETS.isdisjoint(plain):
                return
            is_configured = self._waiting or any(each.tool != "make" for each in self.compiled)
            self._note(tool, words, is_at_top and not is_configured)
        is_compiling = "--build" in words or (tool == "meson" and plain[:1] in (["compile"], ["test"], ["install"]))
        if is_compiling or tool in ("make", "ninja", "msbuild"):
            own = [each for each in self._waiting if not is_compiling or each.tool == tool]
            self.compiled += [each for each in dict.fromkeys(own) if each not in self.compiled]
            self._waiting = []
        elif tool == "configure":
            self._note(tool, words, self._path(posixpath.dirname(name)) == self._root)
        elif tool == "cmake" and not {"-E", "-P", "--install", "--version"} & set(words):
            source = next((word[2:] for word in words if word.startswith("-S")), plain[-1] if plain else ".")
            self._note(tool, words, self._path(source) == self._root)
        elif tool == "meson" and plain[:1] not in (["configure"], ["dist"], ["subprojects"], ["wrap"], []):
            self._note(tool, words, self._root in map(self._path, [*plain, "."]))

    def _note(self, tool: str, words: list[str], is_ours: bool) -> None:
        is_certain = self.here is TRUE and not any(word.startswith(UNKNOWN) for word in words)
        if is_ours and is_certain:
            flags = [f"{name}={value}" for name in _FLAGS if (value := self.sample(self.get(name)))]
            self._waiting.append(Configured(tool, (*flags, *words)))
        else:
            self.is_lost |= is_ours or tool != "make"
