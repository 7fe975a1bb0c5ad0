"""Commands that ask the machine: `check_*`, `find_*` and their kin. Each answer is a probe with a usual value."""

from __future__ import annotations

import re
from collections.abc import Callable

from copro_bot import languages
from copro_bot.builds.read.asking import Machine
from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.state import assign, in_tree
from copro_bot.builds.read.cmake.targets import new_target
from copro_bot.builds.read.cmake.values import either
from copro_bot.builds.read.cmake.variables import declare_option
from copro_bot.builds.read.configure import usual
from copro_bot.builds.read.machines import example_of
from copro_bot.builds.read.text import UNKNOWN, Text, plain, present
from copro_bot.builds.records import probe, unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of

_FIND_WORDS = "NAMES HINTS PATHS PATH_SUFFIXES DOC REQUIRED NO_DEFAULT_PATH NAMES_PER_DIR NO_CACHE ENV".split()
_PKG_WORDS = "REQUIRED QUIET IMPORTED_TARGET GLOBAL NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH".split()
_INSTALL_DIRS = {
    **{f"{name.upper()}DIR": name for name in ("bin", "sbin", "lib", "libexec", "include")},
    **{"SYSCONFDIR": "etc", "LOCALSTATEDIR": "var", "RUNSTATEDIR": "var/run", "DATADIR": "share"},
    **{"DATAROOTDIR": "share", "MANDIR": "share/man", "DOCDIR": "share/doc", "LOCALEDIR": "share/locale"},
}


def _machine(call: Call, override: str = "") -> Machine:
    return Machine(call.state.build, call.here, override)


def _answer(call: Call, name: str, value: Text) -> None:
    """A check leaves alone a result that is already there."""
    state = call.state
    if (fresh := call.here - state.get(name).defined) is not FALSE:
        assign(state.cache, name, value, fresh)


def _check(call: Call, place: int, question: Callable[[Machine], Cond]) -> None:
    name = call.text(place)
    _answer(call, name, either(question(_machine(call, f"-D{name}=0")), "1", ""))


def _usually(value: Text, here: Cond) -> Text:
    """What earlier checks and switches add to a question is taken as it is in one usual configuration."""
    where = example_of(here)
    return tuple((text, TRUE) for text, at in value if at.evaluate(where))


def _words(call: Call, place: int) -> list[str]:
    return [word for word, _ in values.items(_usually(sum(call.values[place : place + 1], ()), call.here), TRUE)]


def _text(call: Call, value: Text) -> str:
    return next(iter(values.some_texts(_usually(value, call.here), TRUE)))


def _links_more(call: Call) -> bool:
    libraries = values.items(_usually(call.state.value("CMAKE_REQUIRED_LIBRARIES"), call.here), TRUE)
    return any(name.removeprefix("-l") not in usual.SYSTEM_LIBRARIES for name, _ in libraries)


def _check_state(call: Call) -> None:
    saved, name = call.state.check_states, "CMAKE_REQUIRED_LIBRARIES"
    if "push" in call.name:
        saved.append(call.state.value(name))
    if "push" not in call.name or call.text(0) == "RESET":
        call.set(name, saved.pop() if "pop" in call.name and saved else ())


def _header(call: Call) -> None:
    _check(call, 1, lambda machine: machine.has_headers(_words(call, 0) or [UNKNOWN]))


def _symbol(call: Call) -> None:
    headers = _words(call, 1) if "symbol" in call.name else []
    _check(call, -1, lambda machine: machine.has_symbol(call.text(0), headers, _links_more(call)))


def _in_library(call: Call) -> None:
    library, symbol = (_words(call, 0) or ["c"])[0], call.text(1)
    answer = usual.has_library(library) and usual.links(symbol, library not in usual.SYSTEM_LIBRARIES)
    _check(call, 3, lambda machine: machine.ask(f"{symbol} in {library}", answer))


def _member(call: Call) -> None:
    _check(call, 3, lambda machine: machine.has_member(call.text(0), call.text(1), _words(call, 2)))


def _source(call: Call) -> None:
    place = 2 if call.name.startswith("check_source") else 4 if "prototype" in call.name else 1
    code = _text(call, sum(call.values[place - 1 : place], ()))
    runs = call.name.endswith("runs")
    _check(call, place, lambda machine: machine.compiles(call.text(place), code, _links_more(call), runs))


def _try(call: Call) -> None:
    state, name = call.state, call.text(1 if call.name == "try_run" else 0)
    words = [word for word, _ in values.items(_usually(values.joined(call.values), call.here), TRUE)]
    files = [state.read(state.absolute(word)) or () for word in words if word.endswith(languages.SOURCES)]
    # One file may hold many tests, of which a `-D` flag picks one.
    flags = "".join(f"#define {macro}\n" for macro in re.findall(r"(?:^|[ =])-D(\w+)(?![\w:])", " ".join(words)))
    works = _machine(call).compiles(name, flags + _text(call, sum(files, ())), True)
    assign(state.cache, name, either(works), call.here)
    if call.name == "try_run":
        assign(state.cache, call.text(0), either(_machine(call).ask(call.text(0), True), "0", "1"), call.here)
    _unknown_after(call, ("OUTPUT_VARIABLE", "RUN_OUTPUT_VARIABLE", "COMPILE_OUTPUT_VARIABLE"))


def _flag(call: Call) -> None:
    _check(call, -1, lambda machine: machine.takes_flag(call.text(-2)))


def _type_size(call: Call) -> None:
    name, size = call.text(1), usual.size_of(call.text(0))
    there = _machine(call).has_type(call.text(0), [])
    _answer(call, f"HAVE_{name}", either(there))
    _answer(call, name, either(there, str(size), ""))
    call.set(f"{name}_CODE", either(there, f"#define {name} {size}", ""))


def _find(call: Call) -> None:
    name, found = call.text(0), call.sections(_FIND_WORDS)
    sought = next((word for word, _ in found.get("NAMES") or found[""][1:]), name)
    path = {"find_library": f"/usr/lib/lib{sought}.so", "find_program": f"/usr/bin/{sought}"}.get(
        call.name, "/usr/include"
    )
    if call.name in ("find_path", "find_file"):
        state, folders = call.state, [*found[""][2:], *found.get("HINTS", ()), *found.get("PATHS", ())]
        own = (
            folder for folder, _ in folders if state.view.exists(in_tree(state.absolute(f"{folder}/{sought}")) or "")
        )
        if folder := next(own, ""):
            return _answer(
                call, name, plain(state.absolute(folder if call.name == "find_path" else f"{folder}/{sought}"))
            )
    answer = usual.has_header(sought) if call.name in ("find_path", "find_file") else usual.has_library(sought)
    there = TRUE if "REQUIRED" in found else _machine(call, f"-D{name}=OFF").ask(sought, answer)
    return _answer(call, name, either(there, path, f"{name}-NOTFOUND"))


def _package(call: Call) -> None:
    name, state = call.text(0), call.state
    off = f"CMAKE_DISABLE_FIND_PACKAGE_{name}"
    required = call.sections(["REQUIRED"]).get("REQUIRED") is not None or name in ("Threads", "PkgConfig")
    there = TRUE if required else _machine(call, f"-D{off}=ON").has_package(name)
    for prefix in {name, name.upper()}:
        _found(call, prefix, name.lower(), there)
    new_target(call, f"{name}::{name}", call.here & there)
    if name == "Threads":
        call.set("CMAKE_USE_PTHREADS_INIT", either(~present(state.value("WIN32")), "1", ""))
        call.set("CMAKE_USE_WIN32_THREADS_INIT", state.value("WIN32"))
    for component, _ in call.sections(["COMPONENTS", "REQUIRED", "QUIET"]).get("COMPONENTS", ()):
        call.set(f"{name}_{component}_FOUND", either(there))


def _pkg_config(call: Call) -> None:
    prefix = call.text(0)
    names = [re.split(r"[<>= ]", word)[0] for word, _ in call.words[1:] if word not in _PKG_WORDS]
    names = [name for name in names if name and not name[0].isdigit()][: 1 if "search" in call.name else None]
    required = any(word == "REQUIRED" for word, _ in call.words)
    there = TRUE if required else all_of(map(_machine(call).has_package, names))
    _found(call, prefix, names[0].removeprefix("lib") if names else UNKNOWN, there)
    call.set(f"{prefix}_FOUND", either(there, "1", ""))
    new_target(call, f"PkgConfig::{prefix}", call.here & there)


def _found(call: Call, prefix: str, library: str, there: Cond) -> None:
    call.set(f"{prefix}_FOUND", either(there))
    results = {
        **dict.fromkeys(("LIBRARY", "LIBRARIES", "LINK_LIBRARIES"), library),
        **dict.fromkeys(("INCLUDE_DIR", "INCLUDE_DIRS"), "/usr/include"),
        **dict.fromkeys(("VERSION", "VERSION_STRING", "VERSION_MAJOR", "VERSION_MINOR"), UNKNOWN),
        "EXECUTABLE": f"/usr/bin/{library}",
    }
    for suffix, text in results.items():
        call.set(f"{prefix}_{suffix}", either(there, text, ""))


def _execute(call: Call) -> None:
    _unknown_after(call, ("OUTPUT_VARIABLE", "ERROR_VARIABLE", "RESULTS_VARIABLE"))
    if (place := call.place_of("RESULT_VARIABLE")) is not None:
        call.set(call.text(place + 1), either(unknown(f"{call.text(place + 1)} is 0", True), "0", "1"))


def _unknown_after(call: Call, keywords: tuple[str, ...]) -> None:
    for keyword in keywords:
        if (place := call.place_of(keyword)) is not None:
            call.set(call.text(place + 1), plain(UNKNOWN))


def _ipo(call: Call) -> None:
    if (place := call.place_of("RESULT")) is not None:
        call.set(call.text(place + 1), plain("YES"))


def standard_module(call: Call, name: str) -> None:
    """What including one of CMake's own modules does. Their commands are always known."""
    if name == "CTest":
        declare_option(call.state, "BUILD_TESTING", TRUE, call.here)
    elif name == "GNUInstallDirs":
        for key, folder in _INSTALL_DIRS.items():
            _answer(call, f"CMAKE_INSTALL_{key}", plain(folder))
            call.set(f"CMAKE_INSTALL_FULL_{key}", plain(f"/usr/local/{folder}"))
    elif name.startswith("Find"):
        for prefix in {name[4:], name[4:].upper()}:
            _found(call, prefix, name[4:].lower(), _machine(call).has_package(name[4:]))


HANDLERS: Handlers = {
    **dict.fromkeys(("check_include_file", "check_include_file_cxx", "check_include_files"), _header),
    **dict.fromkeys(("check_function_exists", "check_variable_exists"), _symbol),
    "check_library_exists": _in_library,
    **dict.fromkeys(("check_symbol_exists", "check_cxx_symbol_exists"), _symbol),
    **{f"check_{language}source_{what}": _source for language in ("", "c_", "cxx_") for what in ("compiles", "runs")},
    **{f"check_{tool}_flag": _flag for tool in ("c_compiler", "cxx_compiler", "compiler", "linker")},
    **dict.fromkeys(("find_path", "find_file", "find_library", "find_program"), _find),
    **dict.fromkeys(("pkg_check_modules", "pkg_search_module"), _pkg_config),
    **dict.fromkeys(("try_compile", "try_run"), _try),
    **{f"cmake_{action}_check_state": _check_state for action in ("push", "pop", "reset")},
    "check_prototype_definition": _source,
    "check_struct_has_member": _member,
    "check_type_size": _type_size,
    "check_ipo_supported": _ipo,
    "test_big_endian": lambda call: _answer(
        call, call.text(0), either(probe("a big-endian processor", False), "1", "0")
    ),
    "find_package": _package,
    "execute_process": _execute,
}
