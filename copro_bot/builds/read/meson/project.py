"""A Meson project as a build, with its targets as programs."""

from __future__ import annotations

import posixpath
import shlex
from collections.abc import Iterator
from functools import cache

from copro_bot import languages
from copro_bot.builds.compiler_flags import TOP, flags_of, located
from copro_bot.builds.files import inside
from copro_bot.builds.read.meson import values
from copro_bot.builds.read.meson.options import get_option
from copro_bot.builds.read.meson.script import Script
from copro_bot.builds.read.meson.state import SCRIPT, State
from copro_bot.builds.read.meson.values import GAP, Found, Handle, Target, Value, of_kind
from copro_bot.builds.read.narrowing import needed_arguments
from copro_bot.builds.read.settling import settled, spare_folder, split_by_flags
from copro_bot.builds.read.text import under
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Command, Flags, Program
from copro_bot.builds.words import ANY, merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, defined

Parts = list[tuple[dict[str, Value], Cond]]
_WARNINGS = ("-Wall", "-Wextra", "-Wpedantic")


def read(view: View) -> list[Build]:
    view.prefetch(view.named(r"meson(\.build|\.options|_options\.txt)"))
    build = _build(view, {})
    if needed := needed_arguments(build):
        pairs = (argument.removeprefix("-D").partition("=") for argument in needed)
        build = _build(view, {name: value for name, _, value in pairs})
    return [build]


def _build(view: View, given: dict[str, str]) -> Build:
    build = Build(DEFAULT, "Meson", SCRIPT)
    state = State(view, build, spare_folder(view, "meson"), given)
    Script(state).run(SCRIPT)
    names: dict[Target, str] = {}
    for target in state.targets:
        name = values.without_gaps(target.name, "")
        names[target] = f"{name} ({len(names)})" if name in names.values() else name
    build.programs = [each for target in state.targets for each in _programs(state, target, names)]
    configure = shlex.join(["meson", "setup", state.build_folder, *(f"-D{name}={it}" for name, it in given.items())])
    has_cpp = any(path.endswith(languages.CPP_SOURCES) for each in build.programs for path in each.sources)
    flags = ("CFLAGS=", "CXXFLAGS=")[: 1 + has_cpp]
    build.command = Command(configure, f"meson compile -C {state.build_folder}", flags, True)
    return settled(build)


def _programs(state: State, target: Target, names: dict[Target, str]) -> list[Program]:
    used = _dependencies(target.parts, target.here)
    parts: Parts = [(target.parts, target.here), *((each.parts, at) for each, at in used.items() if each.parts)]
    program = Program(names[target], "executable" if target.function == "executable" else "library")
    if target.function == "shared_module":
        program.kind = "module"
    for thing, where in _all(parts, "sources"):
        path = located("", thing.text) if isinstance(thing, Handle) and GAP not in thing.text else None
        if path and path.endswith(languages.SOURCES) and state.view.exists(path):
            program.sources[path] = program.sources.get(path, FALSE) | where
        elif not (path and path.endswith(languages.HEADERS + languages.FRAGMENTS)):
            program.whole = False
    linked = [pair for key in ("link_with", "link_whole", "objects") for pair in _all(parts, key)]
    program.links = merged((names[thing], at) for thing, at in linked if isinstance(thing, Target))
    program.whole &= all(isinstance(thing, Target) for thing, _ in linked)
    outside = [(each.name.removeprefix("lib"), at) for each, at in used.items() if each.parts is None]
    not_known = [(ANY, at) for thing, at in _all(parts, "dependencies") if not isinstance(thing, Found)]
    program.libraries = merged([*((ANY if GAP in name else name, at) for name, at in outside), *not_known])
    is_extra = target.here & values.truth(target.parts.get("build_by_default", values.just(True)), True) is FALSE
    program.target = program.name if is_extra else ""

    @cache
    def flags(is_cpp: bool) -> Flags:
        words = _flag_words(state, target, parts, "cpp" if is_cpp else "c")
        live = ((values.without_gaps(word, ANY), at) for word, at in words if at & target.here is not FALSE)
        return flags_of([(word, TRUE if target.here.implies(at) else at) for word, at in live], state.build_folder)

    files = [(path, at, flags(path.endswith(languages.CPP_SOURCES))) for path, at in program.sources.items()]
    program.flags = files[0][2] if files else flags(False)
    return split_by_flags(program, files)


def _dependencies(parts: dict[str, Value], here: Cond) -> dict[Found, Cond]:
    """With those that they have in turn."""
    found: dict[Found, Cond] = {}
    pending = of_kind(under(parts.get("dependencies", ()), here), Found)[::-1]
    while pending:
        each, where = pending.pop()
        before = found.get(each, FALSE)
        if (now := before | (where & each.found)) is not before:
            found[each] = now
            pending += of_kind(under((each.parts or {}).get("dependencies", ()), now), Found)[::-1]
    return found


def _all(parts: Parts, key: str) -> Value:
    return tuple(pair for table, where in parts for pair in values.flat(under(table.get(key, ()), where)))


def _flag_words(state: State, target: Target, parts: Parts, language: str) -> Iterator[tuple[str, Cond]]:
    own = values.truth(target.parts.get("implicit_include_directories", values.just(True)), True)
    folders = [(located("", each.text), at) for each, at in of_kind(_all(parts, "include_directories"), Handle)]
    generated = {posixpath.dirname(path) for path in state.build.headers}
    for folder, where in [(target.folder or ".", own), *folders]:
        if folder and inside(state.build_folder, folder) in generated:
            yield f"-I{TOP}/{state.build_folder}/{folder}", where
        if folder:
            yield f"-I{TOP}/{folder}", where
    yield "-D_FILE_OFFSET_BITS=64", ~(defined("_MSC_VER") | defined("__APPLE__"))
    yield from (("-DNDEBUG", at) for text, at in get_option(state, "b_ndebug") if text == "true")
    level, standard = state.defaults.get("warning_level", "1"), state.defaults.get(f"{language}_std", "none")
    words = [*_WARNINGS[: int(level) if level in ("0", "1", "2") else None]]
    words += ["-Werror"] * (state.defaults.get("werror") == "true")
    words += [f"-std={standard.partition(',')[0]}"] * (standard != "none")
    yield from ((word, TRUE) for word in words)
    yield from of_kind(state.arguments.get(language, ()), str)
    yield from of_kind(_all(parts, "compile_args") + _all(parts, f"{language}_args"), str)
