"""Puts the Autoconf build together: its switches, generated headers, programs and command."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Mapping

from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.files import inside
from copro_bot.builds.read.autoconf.configure import Configure
from copro_bot.builds.read.autoconf.expansion import Expansion
from copro_bot.builds.read.autoconf.renamed import renamed_headers
from copro_bot.builds.read.configure import written
from copro_bot.builds.read.configure.outcome import settle
from copro_bot.builds.read.header_template import fill, note_code
from copro_bot.builds.read.make import automake
from copro_bot.builds.read.make.walk import NAMES
from copro_bot.builds.read.shell.syntax import parse
from copro_bot.builds.read.shell.text import as_words
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Bodies, Build, Command
from copro_bot.builds.words import Words
from copro_bot.languages import HEADERS
from copro_bot.logic.cond import TRUE

_ALWAYS_SUBSTITUTED = "CC CXX CFLAGS CXXFLAGS CPPFLAGS LDFLAGS LIBS LIBOBJS PACKAGE VERSION PACKAGE_VERSION".split()
_COMPILER_FLAGS = ("AM_CPPFLAGS", "CPPFLAGS", "AM_CFLAGS", "CFLAGS")
_MAKEFILE = re.compile(r"(?i)makefile|\.ma?k$|\.inc$")
_BOOTSTRAPS = ("buildconf", "autogen.sh", "bootstrap", "bootstrap.sh")


def read(view: View) -> list[Build]:
    origin = "configure.ac" if view.exists("configure.ac") else "configure.in"
    expansion = Expansion(view, origin)
    script = expansion.script()
    if "AC_INIT" not in expansion.called:
        return []
    shell = Configure(view, expansion, script)
    shell.until("exit", parse(script))
    if expansion.unread:
        view.report(origin, f"these macros are not in the tree, and are not followed: {', '.join(expansion.unread)}")
    build = Build(DEFAULT, "Autoconf", origin, _command(view, expansion), refusals=shell.refusals)
    build.overrides = shell.overrides
    build.switches = [
        expansion.options[name].switch(tuple(arguments), origin) for name, arguments in shell.choices.items()
    ]
    _add_headers(build, view, shell, expansion)
    _add_programs(build, view, shell, expansion)
    settle(build, view, shell.conditionals.values() if not build.whole else ())
    return [build]


def _command(view: View, expansion: Expansion) -> Command:
    """Macros from outside the tree come with the project's own script, if it has one."""
    scripts = [
        path for path in _BOOTSTRAPS if expansion.unread and not view.exists("Makefile.am") and view.exists(path)
    ]
    prepare = "" if view.exists("configure") else f"./{scripts[0]} && " if scripts else "autoreconf -i && "
    return Command(f"{prepare}./configure", "make", flags=("CPPFLAGS=",))


def _paths(named: str) -> tuple[str, str]:
    """The file and its template, for `file` or `file:template`."""
    path, _, template = named.partition(":")
    return inside("", path), inside("", template.partition(":")[0] or f"{path}.in")


def _add_headers(build: Build, view: View, shell: Configure, expansion: Expansion) -> None:
    def variable(name: str) -> Bodies:
        return shell.bodies(shell.get(name))

    def macro(name: str) -> Bodies:
        return shell.macros.get(name, {})

    for index, (path, template) in enumerate(map(_paths, shell.headers)):
        text = view.text(template)
        if index == 0 and (not text or "by autoheader" in text[:200]):
            lines = [*expansion.notes.get("top", ()), *(f"#undef {name}" for name in shell.macros)]
            text = "\n".join([*lines, *expansion.notes.get("bottom", ())])
        build.headers[path] = fill(text, "autoconf", variable, macro)
        note_code(build.spelled, path, text)
    for path, template in map(_paths, shell.outputs):
        if path.endswith(HEADERS) and view.exists(template):
            build.headers[path] = fill(view.text(template), "meson", variable)
            note_code(build.spelled, path, view.text(template))
    makefiles = [
        name
        for path, _ in map(_paths, shell.outputs)
        if _MAKEFILE.search(path)
        for name in (f"{path}.am", f"{path}.in")
    ]
    view.prefetch(makefiles)
    build.headers |= [pair for path in makefiles for pair in renamed_headers(view, path, build.headers)]
    if not shell.headers:
        build.flags.macros.update(shell.macros)
    elif _passes_defs(view, shell):
        build.flags.macros["HAVE_CONFIG_H"] = {"1": TRUE}


def _passes_defs(view: View, shell: Configure) -> bool:
    """HAVE_CONFIG_H reaches the compiler through `@DEFS@`, which only Automake writes by itself."""
    templates = [template for _, template in map(_paths, shell.outputs)]
    makefiles = [path for path in templates if _MAKEFILE.search(path.removesuffix(".in"))]
    if not makefiles or not all(map(view.exists, makefiles)) or view.exists("Makefile.am"):
        return True
    return any(re.search("@DEFS@|HAVE_CONFIG_H", view.text(path)) for path in makefiles)


def _add_programs(build: Build, view: View, shell: Configure, expansion: Expansion) -> None:
    makefiles = [path for path, _ in map(_paths, shell.outputs) if _MAKEFILE.search(path)]
    substitutions = _Substitutions(shell, [*_ALWAYS_SUBSTITUTED, *expansion.substituted])
    headers = list(build.headers)[: len(shell.headers)]
    if not any(posixpath.basename(path) in NAMES for path in makefiles):  # What we did not follow may name them.
        makefiles = [path.removesuffix(".am") for path in view.named(r"Makefile\.am")]
        shell.is_whole &= "Makefile" in makefiles
        makefiles = makefiles or ["Makefile"] * view.exists("Makefile.in")
    made = automake.programs(view, makefiles, shell.conditionals, substitutions, headers)
    build.programs, build.whole = made.programs, made.whole and shell.is_whole
    known = {path for program in made.programs for path in program.sources}
    listed = [each for each in written.listed_objects(view, shell.files) if known.isdisjoint(each.sources)]
    if listed or not known:
        build.programs += [each for each in listed if all(each.name != other.name for other in made.programs)]
        flags = flags_of([pair for name in _COMPILER_FLAGS for pair in substitutions.get(name, {}).items()], "")
        flags.macros |= build.flags.macros
        build.flags, build.whole = flags, False


class _Substitutions(Mapping[str, Words]):
    """Few of them are ever asked for, so each is split into words only then."""

    def __init__(self, shell: Configure, names: list[str]) -> None:
        self._shell, self._names = shell, dict.fromkeys([*names, "DEFS"])

    def __getitem__(self, name: str) -> Words:
        if name not in self._names and name not in self._shell.variables:
            raise KeyError(name)
        return {} if name == "DEFS" else as_words(self._shell.get(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
