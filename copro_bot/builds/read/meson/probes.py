"""What Meson asks the machine: dependencies, programs and the compiler's checks."""

from __future__ import annotations

from collections.abc import Callable

from copro_bot.builds.compiler_flags import located
from copro_bot.builds.read import machines
from copro_bot.builds.read.asking import Machine
from copro_bot.builds.read.configure import usual
from copro_bot.builds.read.meson import values
from copro_bot.builds.read.meson.state import Call, Functions
from copro_bot.builds.read.meson.values import DISABLER, GAP, Array, Found, Handle, Value, flag, just, truth
from copro_bot.builds.read.text import present
from copro_bot.builds.records import probe
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined

_ALWAYS_THERE = ("threads", "m", "dl", "rt", "pthread")


def _machine(call: Call) -> Machine:
    return Machine(call.state.build, call.here)


def _wanted(call: Call, required_by_default: bool) -> tuple[Cond, Cond]:
    """Where it is required, and where it is only looked for."""
    required = call.keyword("required", required_by_default)
    states = {handle.text: at for handle, at in values.of_kind(required, Handle)}
    must = truth(required) | states.get("enabled", FALSE)
    return must, ~must - states.get("disabled", FALSE)


def _find(call: Call, is_there: Callable[[str], Cond]) -> Value:
    """Of several names, the first that is there is taken. What is required is there, or nothing is built at all."""
    must, may = _wanted(call, True)
    found: list[tuple[object, Cond]] = []
    taken = FALSE
    for name, where in values.texts(tuple(values.flat(call.all))):
        there = (where - taken) & (must | (may & is_there(name.replace(GAP, "")))) if name else FALSE
        found.append((Found(name, TRUE), there))
        taken |= there
    stops = truth(call.keyword("disabler"))
    found += [(Found(call.text(call.all), FALSE), ~taken - stops), (DISABLER, stops - taken)]
    return tuple(each for each in found if each[1] & call.here is not FALSE)


def _dependency(call: Call) -> Value:
    def is_there(name: str) -> Cond:
        if name == "appleframeworks":
            return defined("__APPLE__")
        return TRUE if name in _ALWAYS_THERE else _machine(call).has_package(name)

    return _find(call, is_there)


def _program(call: Call) -> Value:
    state = call.state

    def is_there(name: str) -> Cond:
        return TRUE if state.view.exists(located("", state.source(name)) or "") else probe(f"program {name}")

    return _find(call, is_there)


def compiler_method(call: Call) -> Value:
    name = call.name
    if name == "find_library":
        return _find(
            call, lambda it: TRUE if it in _ALWAYS_THERE else _machine(call).ask(f"library {it}", usual.has_library(it))
        )
    if name in ("get_id", "get_argument_syntax"):
        names = {"GNU": "gcc", "MSVC": "msvc", "Clang": "clang" if name == "get_id" else "gcc"}
        return values.gathered(tuple((names[each], at) for each, at in machines.compilers().items()))
    if "argument" in name or "attribute" in name:
        asked = ((each, at & _machine(call).takes_flag(each.replace(GAP, ""))) for each, at in call.strings(call.all))
        taken = tuple(pair for pair in asked if pair[1] is not FALSE)
        if name.startswith("has"):
            return flag(present(taken) | ~call.here)
        return just(Array(values.item_at(taken, 0, call.here) if "first" in name else taken))
    if name in ("sizeof", "alignment"):
        return just(usual.size_of(call.text(call.at(0))))
    if name == "run":
        return just(Handle("run", call.text(call.keyword("name"), "a test program")))
    if (answer := _check(call)) is not None:
        must, may = _wanted(call, False)
        return flag(must | (may & answer))
    return just("12.2.0") if name == "version" else just(False) if name == "symbols_have_underscore_prefix" else ()


def _check(call: Call) -> Cond | None:
    machine, name = _machine(call), call.name
    prefix = "\n".join(text for text, _ in call.strings(call.keyword("prefix")))
    headers, second = usual.headers_of(prefix), call.text(call.at(1))
    libraries = values.of_kind(call.keyword("dependencies"), Found)
    wide = any(each.name not in (*usual.SYSTEM_LIBRARIES, "threads") for each, _ in libraries)
    checks: dict[str, Callable[[str], Cond]] = {
        **dict.fromkeys(("has_header", "check_header"), lambda first: machine.has_headers([first])),
        **dict.fromkeys(("has_member", "has_members"), lambda first: machine.has_member(first, second, headers)),
        **dict.fromkeys(("compiles", "links"), lambda first: _compiles(call, first, wide)),
        "has_function": lambda first: machine.has_symbol(first, headers, wide),
        "has_header_symbol": lambda first: machine.has_symbol(second, [first], wide),
        "has_type": lambda first: machine.has_type(first, headers),
        "has_define": lambda first: machine.ask(first, usual.has_name(first)),
    }
    firsts = values.texts(tuple(values.flat(call.at(0))))
    return any_of(at & checks[name](first.replace(GAP, "")) for first, at in firsts) if name in checks else None


def _compiles(call: Call, code: str, wide: bool) -> Cond:
    question = call.text(call.keyword("name")) or " ".join(code.split())[-80:]
    if values.of_kind(call.at(0), Handle):
        code = call.state.view.text(located("", code) or "")
    return _machine(call).compiles(question, code, wide)


def machine_method(call: Call) -> Value:
    if call.name in ("system", "kernel"):
        return tuple((name.lower(), at) for name, at in machines.system_names().items())
    if call.name in ("cpu", "cpu_family"):
        return tuple(("x86" if name == "i686" else name, at) for name, at in machines.processors().items())
    big = probe("a big-endian processor", False)
    return (("little", ~big), ("big", big)) if call.name == "endian" else ()


FUNCTIONS: Functions = {
    "dependency": _dependency,
    "find_program": _program,
    "add_languages": lambda call: flag(any_of(_wanted(call, True))),
    "run_command": lambda call: just(
        Handle("run", " ".join(text for text, _ in call.strings(call.all))[:80] or "a command")
    ),
}
