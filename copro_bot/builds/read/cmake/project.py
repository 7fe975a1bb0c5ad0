"""A CMake project as builds: the default one, and one for each toolchain file that its scripts need."""

from __future__ import annotations

import posixpath
import re
import shlex
from dataclasses import replace

from copro_bot import languages
from copro_bot.builds.compiler_flags import located
from copro_bot.builds.read.cmake.programs import Programs
from copro_bot.builds.read.cmake.script import Script
from copro_bot.builds.read.cmake.state import LISTS, SOURCE, State
from copro_bot.builds.read.machines import example_of
from copro_bot.builds.read.narrowing import needed_arguments
from copro_bot.builds.read.platformio.boards import bare_machine
from copro_bot.builds.read.settling import settled, spare_folder
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Command
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE

_TOOLCHAIN = re.compile(r"^\s*set\s*\(\s*CMAKE_SYSTEM_NAME\s+\"?Generic", re.IGNORECASE | re.MULTILINE)
_MOST_TOOLCHAINS = 2

_FLAGS = ("CFLAGS=", "CXXFLAGS=")
_DROPS_FLAGS = re.compile(r"(?i)\bset\s*\(\s*(CMAKE_C(?:XX)?_FLAGS)\s(?![^)]*\1)")  # Those of the environment too.


def read(view: View) -> list[Build]:
    roots = view.named(r"CMakeLists\.txt")
    # Lists that lie deeper belong to examples and ports.
    if not roots or not (roots[0] == LISTS or [path.count("/") for path in roots[:2]] in ([1], [1, 2])):
        return []
    builds = [_accepted(view, roots[0], DEFAULT, {})]
    # A project that compiles its firmware only for a bare machine has a file that describes one.
    if re.search(r"CMAKE_CROSSCOMPILING|CMAKE_TOOLCHAIN_FILE", view.text(roots[0])) and not builds[0].passed_over:
        paths = [path for path in view.named(r".+\.cmake") if _TOOLCHAIN.search(view.text(path))]
        for path in paths[:_MOST_TOOLCHAINS]:
            given = {"CMAKE_TOOLCHAIN_FILE": posixpath.relpath(f"/{path}", f"/{posixpath.dirname(roots[0])}")}
            build = _accepted(view, roots[0], posixpath.basename(path).removesuffix(".cmake"), given)
            if not _sources(build) <= {path for each in builds for path in _sources(each)}:
                builds.insert(0, build)
    return builds


def _sources(build: Build) -> set[str]:
    return {path for program in build.programs for path in program.sources}


def _accepted(view: View, origin: str, name: str, given: dict[str, str]) -> Build:
    """With the argument, if any, without which configuring stops."""
    build = _build(view, origin, name, given)
    if needed := needed_arguments(build):
        pairs = (argument.removeprefix("-D").partition("=") for argument in needed)
        return _build(view, origin, name, given | {variable: value for variable, _, value in pairs})
    return build


def _build(view: View, origin: str, name: str, given: dict[str, str]) -> Build:
    try:
        return _followed(State(view, Build(name, "CMake", origin), given, is_narrowed=False))
    except Unreadable:
        view.report(origin, "it has too many configurations, so its switches keep their defaults")
        return _followed(State(view, Build(name, "CMake", origin), given, is_narrowed=True))


def _followed(state: State) -> Build:
    view, build, given = state.view, state.build, state.given
    state.prefetch()
    Script(state).run()
    folder = spare_folder(view, "cmake")
    programs = Programs(state, folder)
    build.programs = list(programs.all())
    for path, macros in state.headers.items():
        inner = located("", programs.placed(path))
        if inner and path not in state.made_later and not (path.startswith(SOURCE) and view.exists(inner)):
            build.headers[inner] = macros
            build.spelled |= {inner: state.spelled[path]} if path in state.spelled else {}
    if any(each.condition is TRUE for each in build.refusals):
        # It is meant to be a part of another project, which chooses its port and its settings header.
        build.whole = False
        for program in build.programs:
            program.flags = replace(program.flags, include_dirs={})
    elif "CMAKE_PROJECT_NAME" in state.cache:
        build.command = _command(view, build, folder, given)
    settled(build)
    _note_compiler(state, build)
    return build


def _command(view: View, build: Build, folder: str, given: dict[str, str]) -> Command:
    source = ["-S", f"./{posixpath.dirname(build.origin)}"] if build.origin != LISTS else []
    configure = shlex.join(["cmake", *source, "-B", folder, *(f"-D{name}={value}" for name, value in given.items())])
    has_cpp = any(path.endswith(languages.CPP_SOURCES) for path in _sources(build))
    scripts = filter(view.exists, dict.fromkeys([build.origin, *(each.origin for each in build.switches)]))
    flags = ("CC=cc ", "CXX=c++ ") if any(_DROPS_FLAGS.search(view.text(path)) for path in scripts) else _FLAGS
    return Command(configure, f"cmake --build {folder}", flags[: 1 + has_cpp], True, "--target")


def _note_compiler(state: State, build: Build) -> None:
    state.scope, usual = next(iter(state.folders.values())).scope, example_of(TRUE)
    system, compiler = (
        "".join(text for text, at in state.value(name) if at.evaluate(usual))
        for name in ("CMAKE_SYSTEM_NAME", "CMAKE_C_COMPILER")
    )
    if system == "Generic":
        known = re.search(r"[\w.]+(-[\w.]+)*-g?cc", compiler.replace(UNKNOWN, "/"))
        build.compiler = known[0] if known else "cross-cc"
        build.flags.macros = bare_machine(build.compiler) | build.flags.macros
