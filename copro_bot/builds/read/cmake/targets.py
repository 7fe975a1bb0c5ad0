"""Commands that make targets, and that set the properties of targets, folders and source files."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot import languages
from copro_bot.builds.read.cmake import genex, values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.conditions import truth
from copro_bot.builds.read.cmake.state import Target
from copro_bot.builds.read.cmake.strings import shell_words
from copro_bot.builds.read.cmake.values import Items, appended, either, listed
from copro_bot.builds.read.cmake.variables import list_choices
from copro_bot.builds.read.text import UNKNOWN, Text, first_of, one_of, plain, present, under
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

Properties = dict[str, Text]
STRAYS = "other sources"  # The target that stands for what unknown commands do with source files.
_KINDS = ("STATIC", "SHARED", "MODULE", "OBJECT", "INTERFACE", "UNKNOWN")
_MARKS = (*_KINDS, "IMPORTED", "GLOBAL", "ALIAS", "EXCLUDE_FROM_ALL", "WIN32", "MACOSX_BUNDLE")
_SCOPES = {
    "": ("", "INTERFACE_"),
    "PUBLIC": ("", "INTERFACE_"),
    "LINK_PUBLIC": ("", "INTERFACE_"),
    "PRIVATE": ("",),
    "LINK_PRIVATE": ("",),
    "INTERFACE": ("INTERFACE_",),
    "LINK_INTERFACE_LIBRARIES": ("INTERFACE_",),
}
_OF_TARGETS = {
    "target_sources": "SOURCES",
    "target_compile_definitions": "COMPILE_DEFINITIONS",
    "target_compile_options": "COMPILE_OPTIONS",
    "target_include_directories": "INCLUDE_DIRECTORIES",
    "target_link_libraries": "LINK_LIBRARIES",
    "target_precompile_headers": "PRECOMPILE_HEADERS",
}
_OF_FOLDERS = {
    "add_compile_definitions": "COMPILE_DEFINITIONS",
    "add_compile_options": "COMPILE_OPTIONS",
    "include_directories": "INCLUDE_DIRECTORIES",
    "link_libraries": "LINK_LIBRARIES",
}
_PATHS = ("SOURCES", "INCLUDE_DIRECTORIES", "PRECOMPILE_HEADERS")
_NO_PATHS = (genex.OBJECTS, genex.HANDED_ON)
_PLACING = ("SYSTEM", "BEFORE", "AFTER", "debug", "optimized", "general")


def _words(call: Call, start: int) -> Items:
    return values.items(genex.evaluate(call.state, values.joined(call.values[start:]), call.here), call.here)


def _add(call: Call, table: Properties, name: str, items: Items) -> None:
    items = [item for item in items if item[0] not in _PLACING]
    if name.removeprefix("INTERFACE_") in _PATHS:
        items = [(word if word.startswith(_NO_PATHS) else call.state.absolute(word), at) for word, at in items]
    if name.endswith("INCLUDE_DIRECTORIES") and call.place_of("BEFORE") is None:  # Scripts pass whole lists around.
        table[name] = listed(values.distinct([*values.items(table.get(name, ()), TRUE), *items]))
        return
    parts = [table.get(name, ()), listed(items)]
    table[name] = values.bounded(values.joined(parts[::-1] if call.place_of("BEFORE") is not None else parts))


def _put(table: Properties, name: str, value: Text, where: Cond) -> None:
    table[name] = values.replaced(table.get(name, ()), value, where)


def new_target(call: Call, name: str, where: Cond) -> Target:
    folder = call.state.folder
    if name not in call.state.targets:
        inherited = ("COMPILE_OPTIONS", "LINK_LIBRARIES", "EXCLUDE_FROM_ALL")
        properties = {key: folder.properties[key] for key in inherited if key in folder.properties}
        call.state.targets[name] = Target(name, folder, properties=properties | {"NAME": plain(name)})
    call.state.targets[name].exists |= where
    return call.state.targets[name]


def _add_target(call: Call) -> None:
    names, words = first_of(_words(call, 0), call.here)
    marks = {mark: any_of(at for word, at in words if word == mark) for mark in _MARKS}
    others = [(word, at) for word, at in words if word not in _MARKS]
    for name, where in names.items():
        if UNKNOWN in name:
            call.state.passed_over()
        target, own = new_target(call, name, where), where - marks["ALIAS"] - marks["IMPORTED"]
        table = target.properties
        target.compiled |= own - marks["INTERFACE"]
        _put(table, "TYPE", _type(call, marks), where)
        _put(table, "EXCLUDE_FROM_ALL", plain("ON"), where & marks["EXCLUDE_FROM_ALL"])
        _put(table, "IMPORTED", plain("TRUE"), where & marks["IMPORTED"])
        _put(table, "ALIASED_TARGET", tuple(others), where & marks["ALIAS"])
        _add(call, table, "INTERFACE_LINK_LIBRARIES", list(under(others, where & marks["ALIAS"])))
        _add(call, table, "SOURCES", list(under(others, own)))
        for language in ("C", "CXX"):
            table.setdefault(f"{language}_STANDARD", call.state.value(f"CMAKE_{language}_STANDARD"))


def _type(call: Call, marks: dict[str, Cond]) -> Text:
    if call.name == "add_executable":
        return plain("EXECUTABLE")
    kinds = {f"{kind}_LIBRARY": marks[kind] for kind in _KINDS}
    left = call.here - any_of(kinds.values())
    shared = truth(call.state.value("BUILD_SHARED_LIBS"), left, "BUILD_SHARED_LIBS")
    kinds["SHARED_LIBRARY"] |= shared
    kinds["STATIC_LIBRARY"] |= left - shared
    return one_of(kinds)


def _named(call: Call, names: Items) -> Iterator[tuple[Target, Cond]]:
    for name, where in names:
        if name not in call.state.targets:  # Something that was not followed made it.
            new_target(call, name, FALSE).whole = False
        yield call.state.targets[name], where


def _to_target(call: Call) -> None:
    names, words = first_of(_words(call, 0), call.here)
    found = values.sections(words, [*_SCOPES, "FILE_SET", "REUSE_FROM"], call.here)
    for target, where in _named(call, list(names.items())):
        if call.name == "target_sources" and target.exists is FALSE:
            target.compiled |= where
            call.state.passed_over()
        for scope in (scope for scope in found if scope in _SCOPES):
            for prefix in _SCOPES[scope]:
                _add(call, target.properties, prefix + _OF_TARGETS[call.name], list(under(found[scope], where)))


def _to_folder(call: Call) -> None:
    _add(call, call.state.folder.properties, _OF_FOLDERS[call.name], _words(call, 0))


def _definitions(call: Call) -> None:
    table = call.state.folder.properties
    words = _words(call, 0)
    flags = [flag for word, at in words for flag in (shell_words(((word, at),)) if " -" in word else [(word, at)])]
    flags = [(word.replace('\\"', '"'), at) for word, at in flags]
    if call.name == "add_definitions":
        _add(call, table, "DEFINITIONS", flags)
    else:
        gone = dict(flags)
        table["DEFINITIONS"] = listed(
            (word, at - gone.get(word, FALSE)) for word, at in values.items(table.get("DEFINITIONS", ()), TRUE)
        )


def _owners(call: Call, kind: str, names: Items) -> Iterator[tuple[Properties, Cond]]:
    state = call.state
    if kind == "TARGET":
        yield from ((target.properties, where) for target, where in _named(call, names))
    elif kind == "SOURCE":
        yield from ((state.folder.files.setdefault(state.absolute(name), {}), where) for name, where in names)
    elif kind == "DIRECTORY":
        folders = [(state.folders.get(state.absolute(name)), where) for name, where in names or [(".", call.here)]]
        yield from ((folder.properties, where) for folder, where in folders if folder)
    elif kind == "GLOBAL":
        yield state.properties, call.here


def _set_property(call: Call) -> None:
    place = call.place_of("PROPERTY")
    if place and call.text(0) == "CACHE" and call.text(place + 1) == "STRINGS":
        list_choices(call, call.text(1), values.joined(call.values[place + 2 :]))
    if place is None or call.text(0) in ("TEST", "CACHE", "INSTALL"):
        return
    names = [word for value in call.values[1:place] for word in values.items(value, call.here)]
    names = values.sections(names, ("APPEND", "APPEND_STRING", "DIRECTORY", "TARGET_DIRECTORY"), call.here)[""]
    name, value = call.text(place + 1), genex.evaluate(call.state, values.joined(call.values[place + 2 :]), call.here)
    for table, where in _owners(call, call.text(0), names):
        old = table.get(name, ())
        if call.place_of("APPEND"):
            table[name] = appended(old, value, where)
        else:
            _put(table, name, old + value if call.place_of("APPEND_STRING") else value, where)


def _set_properties(call: Call) -> None:
    place = call.place_of("PROPERTIES")
    if place is None:
        return
    kind = {"set_target_properties": "TARGET", "set_directory_properties": "DIRECTORY"}.get(call.name, "SOURCE")
    names = [word for value in call.values[:place] for word in values.items(value, call.here)]
    owners = list(_owners(call, kind, values.sections(names, ("DIRECTORY", "TARGET_DIRECTORY"), call.here)[""]))
    for key in range(place + 1, len(call.values) - 1, 2):
        name, value = call.text(key), genex.evaluate(call.state, call.values[key + 1], call.here)
        for table, where in owners:
            _put(table, name, value, where)


def _get_property(call: Call) -> None:
    output, missing = call.text(0), ""
    if call.name == "get_property":
        place = call.place_of("PROPERTY") or 0
        kind, names, name = call.text(1), call.texts(2) if place > 2 else {}, call.text(place + 1)
    elif call.name == "get_directory_property":
        kind, names, name = "DIRECTORY", call.texts(2) if call.text(1) == "DIRECTORY" else {}, call.text(-1)
    else:
        kind = "TARGET" if call.name == "get_target_property" else "SOURCE"
        names, name, missing = call.texts(1), call.text(-1), f"{output}-NOTFOUND"
    value: Text = ()
    for table, where in _owners(call, kind, list(names.items())):
        value += under(table.get(name, ()), where)
    if call.arguments[-1].text in ("SET", "DEFINED"):
        call.set(output, either(present(value), "1", "0"))
    else:
        call.set(output, value + either(present(value), "", missing) if missing else value)


def unknown_command(call: Call) -> None:
    """A command from outside the tree. The source files that it is given count as compiled."""
    state = call.state
    for word, _ in call.words:
        if word in state.targets:
            state.targets[word].whole = False
    if sources := [(word, at) for word, at in call.words if word.endswith(languages.SOURCES)]:
        target = new_target(call, STRAYS, TRUE)
        target.compiled, target.whole = TRUE, False
        _add(call, target.properties, "SOURCES", sources)
        state.passed_over()


HANDLERS: Handlers = {
    **dict.fromkeys(("add_library", "add_executable"), _add_target),
    **dict.fromkeys(_OF_TARGETS, _to_target),
    **dict.fromkeys(_OF_FOLDERS, _to_folder),
    **dict.fromkeys(("add_definitions", "remove_definitions"), _definitions),
    "set_property": _set_property,
    **dict.fromkeys(
        ("set_target_properties", "set_source_files_properties", "set_directory_properties"), _set_properties
    ),
    **dict.fromkeys(
        ("get_property", "get_target_property", "get_source_file_property", "get_directory_property"), _get_property
    ),
}
