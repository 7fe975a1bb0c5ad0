"""Commands that read and write files. What they write is only kept in memory."""

from __future__ import annotations

import posixpath
from contextlib import suppress

from copro_bot import languages
from copro_bot.builds.read import header_template
from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.conditions import is_on
from copro_bot.builds.read.cmake.regex import pattern_of
from copro_bot.builds.read.cmake.state import BINARY, SOURCE, in_tree
from copro_bot.builds.read.cmake.strings import compute, configured
from copro_bot.builds.read.cmake.values import Items
from copro_bot.builds.read.text import UNKNOWN, Text, one_of, plain
from copro_bot.builds.records import Bodies, define
from copro_bot.logic.cond import FALSE, TRUE, Cond

_RESULT_AT = {"SIZE": 2, "TIMESTAMP": 2, "READ_SYMLINK": 2, "MD5": 2, "SHA1": 2, "SHA256": 2, "SHA512": 2}


def body_of(text: str) -> str:
    """A macro's body, which is not known if it holds the place of either tree."""
    return header_template.unknown_body(text) if UNKNOWN in text or SOURCE in text or BINARY in text else text


def _file(call: Call) -> None:
    state, form = call.state, call.text(0)
    if form in ("GLOB", "GLOB_RECURSE"):
        call.set(call.text(1), values.listed(_glob(call, form == "GLOB_RECURSE")))
    elif form in ("READ", "STRINGS"):
        for path, where in call.texts(1).items():
            state.set(call.text(2), _content(call, state.read(state.absolute(path)), form), where)
    elif form in ("WRITE", "APPEND"):
        for path, where in call.texts(1).items():
            path = state.absolute(path)
            old = state.written.get(path, ())
            state.written[path] = values.replaced(old, sum(call.values[2:], old if form == "APPEND" else ()), where)
    elif form in ("CONFIGURE", "GENERATE") and (output := call.place_of("OUTPUT")):
        content, source = call.place_of("CONTENT"), call.place_of("INPUT")
        text = call.values[content + 1 :][:1] if content else [state.read(state.absolute(call.text((source or 0) + 1)))]
        _write(call, state.absolute(call.text(output + 1), state.folder.binary), text[0] if text else None)
    elif form in ("TO_CMAKE_PATH", "TO_NATIVE_PATH"):
        compute(call, 2, lambda words: words[1].replace("\\", "/"), True)
    elif form == "REAL_PATH":
        compute(call, 2, lambda words: state.absolute(words[1]), True)
    elif form == "RELATIVE_PATH":
        compute(call, 1, lambda words: posixpath.relpath(state.absolute(words[3]), state.absolute(words[2])))
    elif form in _RESULT_AT:
        call.set(call.text(_RESULT_AT[form]), plain(UNKNOWN))


def _glob(call: Call, recurse: bool) -> Items:
    state, found = call.state, []
    base = state.absolute(call.text(place + 1)) if (place := call.place_of("RELATIVE")) else ""
    options = {
        place + step for name in ("RELATIVE", "LIST_DIRECTORIES") if (place := call.place_of(name)) for step in (0, 1)
    }
    patterns = values.joined(value for place, value in enumerate(call.values) if place > 1 and place not in options)
    for pattern, where in values.items(patterns, call.here):
        if UNKNOWN in pattern:
            found.append((UNKNOWN, where))
        elif (inner := in_tree(state.absolute(pattern))) and pattern not in ("CONFIGURE_DEPENDS", "FOLLOW_SYMLINKS"):
            folder, name = posixpath.split(inner.replace("**", "*"))
            paths = state.view.glob(posixpath.join(folder, "**", name) if recurse else posixpath.join(folder, name))
            if not recurse and "." not in name:  # Folders match too.
                depth = inner.count("/") + 1
                below = {"/".join(path.split("/")[:depth]) for path in state.view.glob(f"{inner}/**")}
                paths = sorted({*paths, *below})
            found += [
                (posixpath.relpath(f"{SOURCE}/{path}", base) if base else f"{SOURCE}/{path}", where) for path in paths
            ]
    return found


def _content(call: Call, text: Text | None, form: str) -> Text:
    if text is None or call.place_of("HEX"):
        return plain(UNKNOWN)
    if form == "READ":
        return text
    pattern = pattern_of(call.text(place + 1) if (place := call.place_of("REGEX")) else "")
    found: dict[str, Cond] = {}
    for whole, where in values.some_texts(text, call.here).items():
        lines = [line for line in whole.split("\n") if line and (UNKNOWN in line or (pattern and pattern.search(line)))]
        with suppress(ValueError):
            lines = lines[: int(call.text(place + 1))] if (place := call.place_of("LIMIT_COUNT")) else lines
        result = ";".join(line.replace(";", "\\;") for line in lines)
        found[result] = found.get(result, FALSE) | where
    return one_of(found)


def _configure_file(call: Call) -> None:
    state = call.state
    for words, where in call.cases():
        if len(words) > 1:
            source, output = state.absolute(words[0]), state.absolute(words[1], state.folder.binary)
            if output in (BINARY, state.folder.binary) or words[1].endswith("/"):
                output = posixpath.join(output, posixpath.basename(source))
            # A plain copy of anything else is data, such as a certificate for a test.
            if call.place_of("COPYONLY") is None or output.endswith((*languages.CODE, ".cmake", ".txt", ".in")):
                _write(call.within(where), output, state.read(source))


def _write(call: Call, path: str, template: Text | None) -> None:
    state, at_only = call.state, call.place_of("@ONLY") is not None
    copies = call.place_of("COPYONLY") is not None or call.text(0) == "GENERATE"
    if template is None:
        return
    if not path.endswith(languages.HEADERS + languages.FRAGMENTS):
        text = template if copies else configured(call, template, at_only)
        state.written[path] = values.replaced(state.written.get(path, ()), text, call.here)
        return
    state.written.setdefault(path, ())
    for whole, where in values.some_texts(template, call.here).items():
        fill_header(call.within(where), path, whole, "cmake@" if at_only or copies else "cmake")


def fill_header(call: Call, path: str, text: str, style: header_template.Style) -> None:
    state, here = call.state, call.here

    def variables(name: str) -> Bodies:
        found: dict[str, Cond] = {}
        for each, where in values.some_texts(state.value(name), here).items():
            found[body_of(each)] = found.get(body_of(each), FALSE) | where
        return found

    if UNKNOWN not in text:
        macros = header_template.fill(text, style, variables, lambda name: {"": is_on(state, name, here)})
        table = state.headers.setdefault(path, {})
        header_template.note_code(state.spelled, path, text)
        for name, bodies in macros.items():
            define(table, name, None, here)
            for body, where in bodies.items():
                define(table, name, body, where if here is TRUE else where & here)


def _custom_command(call: Call) -> None:
    if call.place_of("OUTPUT") is not None:
        outputs = call.sections(("OUTPUT", "COMMAND", "DEPENDS", "MAIN_DEPENDENCY", "COMMENT", "WORKING_DIRECTORY"))
        call.state.made_later.update(
            call.state.absolute(path, call.state.folder.binary) for path, _ in outputs["OUTPUT"]
        )


def _source_directory(call: Call) -> None:
    state, folder = call.state, call.text(0)
    inner = in_tree(state.absolute(folder))
    paths = state.view.glob(posixpath.normpath(f"{inner}/*.[cC]*")) if inner else []
    found = [(f"{folder}/{posixpath.basename(path)}", TRUE) for path in paths if path.endswith(languages.SOURCES)]
    call.set(call.text(1), values.joined([state.value(call.text(1)), values.listed(found)]))


HANDLERS: Handlers = {
    "file": _file,
    "configure_file": _configure_file,
    "add_custom_command": _custom_command,
    "aux_source_directory": _source_directory,
}
