"""The methods of Meson's texts, arrays, dictionaries and objects."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from copro_bot.builds.compiler_flags import TOP, located
from copro_bot.builds.read import runaway
from copro_bot.builds.read.meson import operators, options, probes, values
from copro_bot.builds.read.meson.operators import OF_PACKAGE, for_each
from copro_bot.builds.read.meson.state import Call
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
    not_known,
)
from copro_bot.builds.read.narrowing import version_of
from copro_bot.builds.read.text import present, under
from copro_bot.builds.records import probe, unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond

_TEXT: dict[str, Callable[..., Any]] = {
    "contains": str.__contains__,
    "startswith": str.startswith,
    "endswith": str.endswith,
    "replace": runaway.replace,
    "split": str.split,
    "splitlines": str.splitlines,
    "strip": str.strip,
    "substring": lambda text, start=0, end=None: text[start:end],
    "to_int": int,
    "to_lower": str.lower,
    "to_upper": str.upper,
    "underscorify": lambda text: re.sub(r"[^A-Za-z0-9]", "_", text),
    "to_string": str,
}
_PATHS: dict[str, Callable[[str], object]] = {
    "name": posixpath.basename,
    "parent": lambda path: posixpath.dirname(path) or ".",
    "stem": lambda path: posixpath.splitext(posixpath.basename(path))[0],
    "is_absolute": posixpath.isabs,
    "as_posix": str,
}


def call_method(owner: Value, call: Call) -> Value:
    if len(owner) == 1:
        return _method(owner[0][0], call)
    found = ((thing, at, at & call.here) for thing, at in owner)
    results = (under(_method(thing, replace(call, here=here)), at) for thing, at, here in found if here is not FALSE)
    return values.gathered(sum(results, ()))


def _method(thing: object, call: Call) -> Value:
    if isinstance(thing, str | int):
        result = _of_text(thing, call)
    elif isinstance(thing, Flag):
        words = [1, 0] if call.name == "to_int" else [call.text(call.at(0), "true"), call.text(call.at(1), "false")]
        result = under(((words[0], thing.on), (words[1], ~thing.on)), call.here)
    elif isinstance(thing, Array):
        result = _of_array(thing, call)
    elif isinstance(thing, Table):
        result = _of_table(thing, call)
    elif isinstance(thing, Found):
        result = _of_found(thing, call)
    elif isinstance(thing, Target):
        result = (
            flag(TRUE) if call.name == "found" else just(thing) if call.name.startswith(("get_s", "extract")) else ()
        )
    else:
        result = _of_handle(thing, call) if isinstance(thing, Handle) else ()
    return result or not_known(f"{call.name}({call.text(call.at(0))})")


def _of_text(text: str | int, call: Call) -> Value:
    name, here = call.name, call.here
    if isinstance(text, str) and name == "format":
        return operators.formatted(text, r"@(\d{1,3})@", lambda place: call.at(int(place)) or just(f"@{place}@"), here)
    if isinstance(text, str) and name == "join":
        items = values.texts(under(tuple(values.flat(call.all)), here))
        parts = [((item, at), (None, here - at)) for item, at in items]
        return for_each(list(parts), here, lambda *each: just(text.join(it for it in each if it is not None)))
    if isinstance(text, str) and name == "version_compare":
        return flag(version_fits(text, [each for each, _ in call.strings(call.all)]))
    if isinstance(text, str) and GAP in text:
        return just(text) if name == "strip" else not_known(f"{text}.{name}({call.text(call.at(0))})")
    return for_each(call.positional, here, lambda *arguments: _computed(name, text, arguments))


def _computed(name: str, text: str | int, arguments: tuple[object, ...]) -> Value:
    try:
        result = _TEXT[name](text, *arguments)
    except (AttributeError, KeyError, TypeError, ValueError):  # Meson would stop too.
        return not_known(f"{name}()")
    return just(Array(tuple((each, TRUE) for each in result)) if isinstance(result, list) else result)


def version_fits(version: str, wishes: list[str]) -> Cond:
    fits = TRUE
    for wish in wishes:
        symbol = next((symbol for symbol in operators.ORDERS if wish.startswith(symbol)), "==")
        if GAP in version:  # A library on a usual machine is recent.
            fits &= probe(f"{version.replace(GAP, '')} {wish}", symbol[0] in ">!")
        elif not operators.ORDERS[symbol](version_of(version), version_of(wish.lstrip("<>=! "))):
            return FALSE
    return fits


def _of_array(array: Array, call: Call) -> Value:
    if call.name == "contains":
        return flag(operators.compare(call.at(0), "in", just(Array(tuple(values.flat(array.items)))), call.here))
    if call.name == "length":
        count = just(0)
        for _, at in array.items:
            count = values.replaced(count, operators.arithmetic(count, "+", just(1), call.here), at)
        return count
    if call.name == "get":
        places = values.of_kind(call.at(0), int)
        found = sum((values.item_at(array.items, place, at & call.here) for place, at in places), ())
        return values.replaced(call.at(1), found, present(found))
    return just(Array(tuple(values.flat(array.items)))) if call.name == "flatten" else ()


def _of_table(table: Table, call: Call) -> Value:
    name, entries = call.name, table.entries
    if name in ("set", "set10", "set_quoted"):
        value = call.at(1)
        if name == "set10":
            on = values.truth(value) | present(tuple(each for each in values.of_kind(value, int) if each[0]))
            value = ((1, on), (0, ~on))
        elif name == "set_quoted":
            value = tuple(('"{}"'.format(text.replace('"', '\\"')), at) for text, at in values.texts(value))
        for key, where in call.strings(call.at(0)):
            entries[key] = values.replaced(entries.get(key, ()), under(value, where), where)
    elif name == "merge_from":
        for other, where in values.of_kind(under(call.at(0), call.here), Table):
            for key, value in other.entries.items():
                entries[key] = values.replaced(entries.get(key, ()), value, where & present(value))
    elif name in ("has", "has_key"):
        return flag(operators.compare(call.at(0), "in", just(table), call.here))
    elif name in ("get", "get_unquoted"):
        found = sum((under(entries.get(key, ()), at) for key, at in call.strings(call.at(0))), ())
        found = tuple((it.strip('"') if isinstance(it, str) and name != "get" else it, at) for it, at in found)
        return under(values.replaced(call.at(1), found, present(found)), call.here)
    elif name == "keys":
        return just(Array(tuple((key, present(entries[key])) for key in sorted(entries))))
    return ()


def _of_found(found: Found, call: Call) -> Value:
    if call.name == "found":
        return flag(found.found)
    if call.name in ("name", "full_path", "path"):
        return just(found.name)
    if call.name == "type_name":
        return just("pkgconfig" if found.parts is None else "internal")
    if call.name in ("partial_dependency", "as_system", "as_link_whole", "as_static", "as_shared"):
        return just(found)
    return not_known(f"{OF_PACKAGE}{found.name} {call.text(call.at(0) + call.keyword('pkgconfig'), call.name)}")


def _of_handle(handle: Handle, call: Call) -> Value:
    if handle is DISABLER:
        return flag(FALSE) if call.name == "found" else just(DISABLER)
    if handle.kind == "feature":
        return options.feature_method(handle.text, call)
    if handle.kind in ("compiler", "machine"):
        return probes.compiler_method(call) if handle.kind == "compiler" else probes.machine_method(call)
    if handle.kind == "meson":
        return _of_meson(call)
    if handle.kind == "run" and call.name in ("returncode", "compiled"):
        works = unknown(f"{handle.text} succeeds", True)
        return ((0, works), (1, ~works)) if call.name == "returncode" else flag(TRUE)
    if handle == Handle("module", "fs"):
        return for_each(
            [tuple(values.texts(tuple(values.flat(call.at(0)))))], call.here, lambda it: _of_files(it, call)
        )
    if call.name in ("find_installation", "dependency"):
        return just(Found(handle.text, TRUE))
    return flag(TRUE) if call.name == "found" else just(handle.text) if handle.kind == "file" else ()


def _of_meson(call: Call) -> Value:
    state, name = call.state, call.name
    if name == "get_compiler":
        return just(Handle("compiler"))
    if name.startswith(("is_", "can_run", "has_e")):
        return just(name in ("can_run_host_binaries", "has_exe_wrapper"))
    if name.endswith(("_root", "_dir")):
        top = TOP if "source" in name else f"{TOP}/{state.build_folder}"
        return just(top if name.endswith("root") else state.source() if "source" in name else state.built())
    if name.endswith("_property"):
        return call.at(1)
    return just("1.5.0") if name == "version" else just("ninja") if name == "backend" else state.facts.get(name, ())


def _of_files(path: str, call: Call) -> Value:
    view, inner = call.state.view, located("", call.state.source(path)) if GAP not in path else None
    if call.name in _PATHS and GAP not in path:
        return just(_PATHS[call.name](path))
    if call.name in ("exists", "is_file", "is_dir"):
        if inner is None:
            return flag(probe(f"file {path.replace(GAP, '')}", False))
        return just(
            (call.name != "is_dir" and view.exists(inner)) or (call.name != "is_file" and view.is_folder(inner))
        )
    return just(view.text(inner)) if call.name == "read" and inner and view.exists(inner) else not_known(call.name)
