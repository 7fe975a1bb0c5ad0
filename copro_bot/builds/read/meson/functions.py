"""Meson's functions that make targets, files and variables."""

from __future__ import annotations

import posixpath

from copro_bot import languages
from copro_bot.builds.compiler_flags import TOP, located
from copro_bot.builds.read import header_template
from copro_bot.builds.read.meson import options, probes, values
from copro_bot.builds.read.meson.operators import for_each
from copro_bot.builds.read.meson.state import Call, Functions
from copro_bot.builds.read.meson.values import (
    DISABLER,
    GAP,
    Array,
    Flag,
    Found,
    Handle,
    Table,
    Target,
    Value,
    flag,
    just,
)
from copro_bot.builds.read.text import present, under
from copro_bot.builds.records import Bodies, Macros, define
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_TARGETS = "executable library static_library shared_library both_libraries shared_module build_target".split()
_LONGEST_RANGE = 2000


def _paths(call: Call, value: Value, kind: str) -> Value:
    """A plain text is a path from the folder of the script that it is used in."""
    items = values.flat(value)
    return tuple((Handle(kind, call.state.source(it)) if isinstance(it, str) else it, at) for it, at in items)


def _parts(call: Call, sources: Value) -> dict[str, Value]:
    return call.keywords | {
        "sources": _paths(call, sources + call.keyword("sources"), "file"),
        "include_directories": _paths(call, call.keyword("include_directories"), "include"),
    }


def _target(call: Call) -> Value:
    state, parts = call.state, _parts(call, sum(call.positional[1:], ()))
    parts["dependencies"] = call.keyword("dependencies") + state.dependencies
    function = call.text(call.keyword("target_type"), call.name)
    made = [(Target(name, function, state.folder, where, parts), where) for name, where in call.strings(call.at(0))]
    state.targets += [target for target, _ in made]
    return tuple(made)


def _add_arguments(call: Call) -> Value:
    arguments = call.state.arguments
    for language, where in call.strings(call.keyword("language")):
        more = under(tuple(values.flat(call.all)), where)
        arguments[language] = arguments.get(language, ()) + more
    return ()


def _add_dependencies(call: Call) -> Value:
    call.state.dependencies += under(call.all, call.here)
    return ()


def _generated(call: Call) -> Value:
    names = call.strings(call.keyword("output"))
    return just(Array(tuple((Handle("file", call.state.built(name)), at) for name, at in names)))


def _configure_file(call: Call) -> Value:
    state = call.state
    source = next(
        (handle.text for handle, _ in values.of_kind(_paths(call, call.keyword("input"), "file"), Handle)), ""
    )
    name = posixpath.basename(source)
    output = call.text(call.keyword("output")).replace("@PLAINNAME@", name)
    path = state.built(output.replace("@BASENAME@", posixpath.splitext(name)[0]))
    inner = located("", path)
    for table, where in values.of_kind(under(call.keyword("configuration"), call.here), Table):
        if inner and inner.endswith(languages.HEADERS):
            header = state.build.headers.setdefault(inner, {})
            header_template.note_code(state.build.spelled, inner, state.view.text(located("", source) or ""))
            for macro, bodies in _filled(call, table, source).items():
                define(header, macro, None, where)
                for body, at in bodies.items():
                    define(header, macro, body, at & where)
    return just(Handle("file", path))


def _filled(call: Call, table: Table, source: str) -> Macros:
    def bodies(name: str, true: str = "", false: str | None = None) -> Bodies:
        found: Bodies = {}
        for thing, at in table.entries.get(name, ()):
            if isinstance(thing, str) and GAP in thing and not values.without_gaps(thing, ""):  # It may be `false`.
                at &= values.truth(just(thing), True)
            flags = [(true, at & thing.on), (false, at - thing.on)] if isinstance(thing, Flag) else None
            for text, where in flags or values.texts(((thing, at),)):
                if text is not None and where is not FALSE:
                    body = header_template.unknown_body(text) if GAP in text or TOP in text else text
                    found[body] = found.get(body, FALSE) | where
        return found

    def is_on(name: str) -> Bodies:
        return {"": any_of(at for body, at in bodies(name, "1").items() if body not in ("", "0"))}

    if not source:
        return {name: bodies(name) for name in table.entries if name.isidentifier()}
    text, style = call.state.view.text(located("", source) or ""), call.text(call.keyword("format"), "meson")
    if style == "meson":
        return header_template.fill(text, "meson", lambda name: bodies(name, "1", "0"), bodies)
    return header_template.fill(
        text, "cmake" if style == "cmake" else "cmake@", lambda name: bodies(name, "1", "0"), is_on
    )


def _configuration_data(call: Call) -> Value:
    return just(
        Table({key: it for table, _ in values.of_kind(call.all, Table) for key, it in table.entries.items()}, True)
    )


def _error(call: Call) -> Value:
    passes = values.truth(call.at(0), True) if call.name == "assert" else FALSE
    words = (call.text(each) for each in call.positional[call.name == "assert" :])
    call.state.refuse(call.here - passes, " ".join(words) or "an assertion fails")
    return ()


def _variable(call: Call) -> Value:
    variables, found = call.state.variables, list[tuple[object, Cond]]()
    for name, where in call.strings(call.at(0)):
        old = variables.get(name, ())
        if call.name in ("set_variable", "unset_variable"):
            variables[name] = values.replaced(old, call.at(1), where)
        else:
            found += under(values.replaced(call.at(1), old, present(old)), where)
    value = values.gathered(tuple(found))
    return flag(present(value)) if call.name == "is_variable" else value or values.not_known(call.text(call.at(0)))


def _range(*bounds: object) -> Value:
    numbers = [each for each in bounds if isinstance(each, int)]
    if len(numbers) != len(bounds) or not 0 < len(numbers) < 4 or 0 in numbers[2:]:
        return values.not_known("a range")
    return just(Array(tuple((number, TRUE) for number in range(*numbers)[:_LONGEST_RANGE])))


def _join_paths(call: Call) -> Value:
    items = [just(it) if at is TRUE else ((it, at), ("", ~at)) for it, at in values.texts(tuple(values.flat(call.all)))]
    return for_each(items, call.here, lambda *parts: just(posixpath.join("", *filter(None, parts))))


def _subproject(call: Call) -> Value:
    name = call.text(call.at(0))
    if call.state.view.is_folder(f"subprojects/{name}"):
        call.state.build.whole = False
    return just(Found(name, TRUE if values.truth(call.keyword("required", True)) is TRUE else FALSE))


FUNCTIONS: Functions = {
    **options.FUNCTIONS,
    **probes.FUNCTIONS,
    **dict.fromkeys(_TARGETS, _target),
    **dict.fromkeys(("add_project_arguments", "add_global_arguments"), _add_arguments),
    **dict.fromkeys(("custom_target", "vcs_tag"), _generated),
    **dict.fromkeys(("error", "assert"), _error),
    **dict.fromkeys(("get_variable", "set_variable", "unset_variable", "is_variable"), _variable),
    "add_project_dependencies": _add_dependencies,
    "files": lambda call: just(Array(_paths(call, call.all, "file"))),
    "include_directories": lambda call: just(Array(_paths(call, call.all, "include"))),
    "declare_dependency": lambda call: just(Found("internal", TRUE, _parts(call, ()))),
    "configuration_data": _configuration_data,
    "configure_file": _configure_file,
    "join_paths": _join_paths,
    "range": lambda call: for_each(call.positional, call.here, _range),
    "import": lambda call: just(Handle("module", call.text(call.at(0)))),
    "subproject": _subproject,
    "disabler": lambda call: just(DISABLER),
    "is_disabler": lambda call: flag(any_of(at for thing, at in call.at(0) if thing is DISABLER)),
}
