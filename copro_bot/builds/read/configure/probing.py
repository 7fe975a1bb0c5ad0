"""A shell that answers a script's questions about the machine with probes."""

from __future__ import annotations

import posixpath
import re

from copro_bot.builds.read.configure import usual
from copro_bot.builds.read.machines import described, example_of, system
from copro_bot.builds.read.shell import utilities
from copro_bot.builds.read.shell.commands import Shell
from copro_bot.builds.read.shell.state import Field, joined
from copro_bot.builds.read.shell.text import UNKNOWN
from copro_bot.builds.read.text import Text, overlaid, plain
from copro_bot.builds.read.view import View
from copro_bot.builds.records import probe, probe_name
from copro_bot.logic.cond import FALSE, TRUE, Cond

_COMPILER = re.compile(r"(?:[\w.]+-)*(?:g?cc|[gc]\+\+|c[89]9)")
_VERSIONS = {
    "-v": "gcc version 12.2.0 (GCC)\n",
    "--version": "gcc (GCC) 12.2.0\nCopyright (C) 2022 Free Software Foundation, Inc.\n",
    "-dumpversion": "12\n",
    "-dumpfullversion": "12.2.0\n",
}
_USUAL_PATHS = re.compile(
    r"/(bin|tmp|usr(/(bin|include|lib|share|local))?|dev/(null|zero|u?random|ptmx|pts|tty)|(etc|proc)(/.*)?)|[^/.].*"
)
_PRINTS_SIZE = re.compile(r'printf\s*\(\s*"%\w+(?:\\n)?"\s*,\s*(?:\([\w ]+\))?\s*sizeof\s*\(([\w *]+)\)\s*\)')
_FOREIGN_PROGRAMS = frozenset("windres windmc mc.exe dlltool cygpath xcrun sw_vers brew cl wine lint isainfo".split())


class ProbingShell(Shell):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.overrides: dict[str, str] = {}
        self.linux = system("__linux__")
        self.windows = system("_WIN32")
        self._probes: dict[tuple[str, bool], Cond] = {}
        self._questions: dict[str, str] = {}  # By test program.
        self._asked: dict[str, int] = {}
        self._compiled: dict[str, str] = {}  # The source of each test program, by its path.
        self.builtins |= dict.fromkeys(["which", "type", "command", "hash"], self._which)

    def is_defined(self, macro: str) -> bool | None:
        """For a test program. None if the script does not decide it."""
        return None

    def ask(self, question: str, answer: bool, override: str = "") -> Cond:
        """`answer` is that of Linux. What is asked only elsewhere is taken to be there. `override` is a variable."""
        answer = answer or self.here & self.linux is FALSE
        key = (self.unknowns.spelled(question), answer)
        if key not in self._probes:
            self._probes[key] = self.newest(lambda: probe(*key))
            if override:
                self.overrides[probe_name(*key)] = f"{override}={'no' if answer else 'yes'}"
        return self._probes[key]

    def has_header(self, header: str, override: str = "") -> Cond:
        if header in usual.STANDARD_HEADERS:
            return TRUE
        return self.windows if header in usual.WINDOWS_HEADERS else self.ask(header, usual.has_header(header), override)

    def machine_has(self, operator: str, path: str) -> Cond:
        if path.startswith("/usr/include/") and path.endswith(".h"):
            return self.has_header(path.removeprefix("/usr/include/"))
        if posixpath.dirname(path) in ("/usr/bin", "/bin"):
            return self.has_program(posixpath.basename(path))
        return self.guess(f"test {operator} {path}", bool(_USUAL_PATHS.fullmatch(path)))

    def has_program(self, name: str) -> Cond:
        return self.ask(f"program {name}", posixpath.basename(name) not in _FOREIGN_PROGRAMS)

    def has_package(self, modules: str) -> Cond:
        return self.ask(f"package {modules}", True)

    def compiles(self, source: str, question: str, flags: str, runs: bool = False) -> Cond:
        """`question` says in the script's words what the program is for."""
        if systems := usual.wanted_systems(source, self.is_defined):
            return systems
        source = "#define _REENTRANT 1\n" * ("-pthread" in flags.split()) + source
        libraries = set(re.findall(r"(?<!\S)-l(\S+)", flags))
        wide = bool(libraries - usual.SYSTEM_LIBRARIES or UNKNOWN.search(flags))
        answer = all(map(usual.has_library, libraries)) and usual.compiles(source, self.is_defined, wide, runs)
        key = source + question
        if key not in self._questions:
            count = self._asked[question] = self._asked.get(question, 0) + 1
            self._questions[key] = question if count == 1 else f"{question} ({count})"
        if not answer and not usual.WINDOWS_HEADERS.isdisjoint(usual.headers_of(re.split(r"#\s*if", source)[0])):
            return self.windows
        return self.ask(self._questions[key], answer)

    def program(self, name: str, fields: list[Field]) -> Cond:
        base = posixpath.basename(name)
        if (path := posixpath.normpath(name)) in self._compiled:
            size = _PRINTS_SIZE.search(self._compiled[path])
            self.write(plain(str(usual.size_of(size[1]))) if size else self.unknowns.text("a test program's output"))
            return TRUE
        if _COMPILER.fullmatch(base):
            return self._compiler(name, fields)
        if base in ("pkg-config", "pkgconf"):
            return self._pkg_config(self.sample(joined(fields)))
        if base == "config.guess":
            self.write(described("{cpu}-{vendor}-{os}"))
            return TRUE
        return super().program(name, fields)

    def question(self) -> str:
        """What the script last told the user."""
        said = self.sample(joined(self.fields(self.said[-1]))) if self.said else ""
        return re.sub(r"(?i)^(-n )?\W*((checking|looking|testing) )?(for )?|(\.\.\.|\\c|:|\s)+$", "", said)

    def package_flags(self, option: str, modules: str) -> Text:
        """What `pkg-config` prints. A package's own `-D` and `-I` flags are not the project's, and are left out."""
        return () if option.startswith("--cflags") else self.unknowns.text(f"`pkg-config {option} {modules}`")

    def _compiler(self, name: str, fields: list[Field]) -> Cond:
        truth = example_of(self.here)
        words = [self.sample(text) for text, where in fields if where.evaluate(truth)]
        sources = [word for word in words if word.endswith((".c", ".cc", ".cpp")) or word == "-"]
        if not sources:
            return self._about_compiler(name, words, fields)
        text = self.input if sources[0] == "-" else self.files.read(sources[0], self.here)
        if text is None or ("-E" in words and self.output):
            return utilities.not_followed(self, name, fields)
        source = self.sample(text)
        works = self.compiles(source, self.question() or "a test program", " ".join(words))
        target = posixpath.normpath(words[words.index("-o") + 1] if "-o" in words[:-1] else "a.out")
        self._compiled[target] = source
        self.files.mark(target, works, self.here)
        return works

    def _about_compiler(self, name: str, words: list[str], fields: list[Field]) -> Cond:
        if words[-1:] == ["-V"]:
            return FALSE
        if words[-1:] == ["-dumpmachine"]:
            self.write(described("{cpu}-{vendor}-{os}"))
        elif words and words[-1] in _VERSIONS:
            self.write(plain(_VERSIONS[words[-1]]))
        else:
            return utilities.not_followed(self, name, fields)
        return TRUE

    def _pkg_config(self, line: str) -> Cond:
        modules = " ".join(word for word in line.split() if not word.startswith("--"))
        found = self.has_package(modules) if modules else TRUE
        if option := re.search(r"--(cflags|libs|modversion|variable|version)\S*", line):
            self.write(overlaid((), self.package_flags(option[0], modules), found))
        return found

    def _which(self, fields: list[Field]) -> Cond:
        name = self.sample(fields[-1].text) if fields else ""
        found = TRUE if _COMPILER.fullmatch(name) else self.has_program(name)
        self.write(((f"{posixpath.join('/usr/bin', name)}\n", found),))
        return found
