"""Options of a generated header that is not in the tree: from its template or a prebuilt copy."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from typing import NamedTuple

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.header_template import names_in_code
from copro_bot.logic.expression import integer
from copro_bot.model.platforms import host_value, is_probe
from copro_bot.model.rule import Kind, Value

TEMPLATE = r"(.+\.h(?:pp)?)(?:\.cmake\.?in|\.in\.cmake|\.in|\.cmake|in|_in)"
PREBUILT = r"(.+\.h(?:pp)?)\.(?:prebuilt|generic|dist|default)"

_DIRECTIVE = re.compile(r"^[ \t]*(/[*/][ \t]*)?#[ \t]*(\w+)[ \t]*(\w*)(.*)", re.MULTILINE)
_COMMENT = re.compile(r"/\*.*|(?<!:)//.*")
_SUBSTITUTION = re.compile(r"\(?(?:@(\w+)@|\$\{(\w+)\})\)?")
_ALWAYS_SET = re.compile(r"PACKAGE(_\w+)?|VERSION")  # By AC_INIT.


class Declared(NamedTuple):
    """A number as the default means that the macro is always defined."""

    name: str
    kind: Kind
    default: Value
    origin: str


def declared(files: BuildFiles) -> list[Declared]:
    """A macro can be there several times. The first says most about its default."""
    prebuilt, templates = _absent(files, PREBUILT), _absent(files, TEMPLATE)
    readers = ((prebuilt, _prebuilt), (templates, _template))
    paths = [*prebuilt, *templates]

    def read() -> list[Declared]:
        files.prefetch(paths)
        found = (each for group, reader in readers for path in group for each in reader(path, files.text(path)))
        # Lower-case names stand in for a type or keyword that a system lacks.
        return [each for each in found if not each.name.islower() and not each.name[0].isdigit()]

    return files.remember(files.key("templates", paths), read) if paths else []


def spelled(files: BuildFiles) -> dict[str, set[str]]:
    """For each header that has a template in place of itself, the names in that template's C code."""
    templates = {path: pattern for pattern in (PREBUILT, TEMPLATE) for path in _absent(files, pattern)}
    files.prefetch(templates)
    found: dict[str, set[str]] = {}
    for path, pattern in templates.items():
        found.setdefault(re.sub(pattern, r"\1", path), set()).update(names_in_code(files.text(path)))
    return found


def _absent(files: BuildFiles, pattern: str) -> list[str]:
    """Where the header itself is in the tree, the preprocessor reads that."""
    headers = {path: re.sub(pattern, r"\1", path) for path in files.named(pattern)}
    return [
        path for path, header in headers.items() if files.ids.keys().isdisjoint({header, posixpath.basename(header)})
    ]


def _directives(text: str) -> Iterator[tuple[str, str, str, bool, bool]]:
    """Each as its keyword, name and value, whether it is commented out, and whether it is under a condition."""
    found = _DIRECTIVE.findall(text)
    live = [(keyword, name) for off, keyword, name, _ in found if not off]
    guard = live[0][1] if len(live) > 1 and live[0][0] == "ifndef" and live[1] == ("define", live[0][1]) else ""
    depth = -1 if guard else 0
    for off, keyword, name, rest in found:
        if not off and keyword.startswith(("if", "endif")):
            depth += -1 if keyword == "endif" else 1
        elif name and name != guard and not rest.startswith("("):
            yield keyword, name, _COMMENT.sub("", rest).removesuffix("*/").strip(), bool(off), depth > 0


def _template(path: str, text: str) -> Iterator[Declared]:
    for keyword, name, value, off, conditional in _directives(text):
        if off:
            continue
        if keyword == "cmakedefine01":
            yield Declared(name, "int", False if conditional else int(_guess(name)), path)
        elif keyword == "cmakedefine":
            yield Declared(name, _kind(name, value), _guess(name), path)
        elif keyword in ("undef", "mesondefine") and not conditional:
            always = _ALWAYS_SET.fullmatch(name) is not None
            yield Declared(name, "string" if always else _kind(name, ""), always or _guess(name), path)
        elif keyword == "define" and not conditional:
            if _SUBSTITUTION.fullmatch(value):
                yield Declared(name, "int", int(host_value(name)) if is_probe(name) else 1, path)
            elif _SUBSTITUTION.search(value):
                yield Declared(name, "string", True, path)


def _prebuilt(path: str, text: str) -> Iterator[Declared]:
    for keyword, name, value, off, conditional in _directives(text):
        if conditional or keyword not in ("define", "undef"):
            continue
        kind, on = _kind(name, value), keyword == "define" and not off
        yield Declared(name, kind, integer(value) or 0 if on and kind == "int" else on, path)


def _kind(name: str, value: str) -> Kind:
    if name.startswith(("SIZEOF_", "ALIGNOF_", "HAVE_DECL_")):
        return "int"
    if value in ("", "1"):
        return "bool"
    return "int" if integer(value) is not None or _SUBSTITUTION.fullmatch(value) else "string"


def _guess(name: str) -> Value:
    return host_value(name) if is_probe(name) else False
