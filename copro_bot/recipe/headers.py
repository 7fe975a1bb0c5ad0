"""Sets options in the headers that decide them, where a `-D` would be overruled. Lines keep their numbers."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping

from copro_bot.model import system
from copro_bot.model.rule import Value
from copro_bot.origins.files import may_hold_settings
from copro_bot.preprocessor.dialects import is_settings_header
from copro_bot.settings import Settings
from copro_bot.sources.text import decode, decode_or_empty
from copro_bot.sources.tree import Tree

# A string is all that follows the name in a `#define`.
Macros = Mapping[str, Value | str]

_NAMED_FOR_OPTIONS = re.compile(r"(?i).*(opts|options|config|conf|cfg|settings)\.h(pp)?")
_SETTING = re.compile(
    r"^[ \t]*(?P<off>//[ \t]*|/\*[ \t]*(?=#[^\n]*\*/))?#[ \t]*(?P<verb>define|undef)[ \t]+(?P<name>\w+)"
    r'(?P<value>(?:"(?:[^"\\\n]|\\.)*"|\\\n|(?!/\*|//|\*/)[^\n])*)(?(off)(?:\*/)?)',
    re.MULTILINE,
)
_TEMPLATE = re.compile(r"([\w/-]+?)(?:[._-](?:template|example|sample)(\.h)|(\.h)\.(?:template|example|sample|dist))")
_INCLUDED = re.compile(r'#[ \t]*include[ \t]*["<]?([^">\s]+)')
_CONDITIONAL = re.compile(r"^[ \t]*#[ \t]*(if\w*|el\w+|endif)\b[ \t]*(!?)", re.MULTILINE)


def definition(name: str, value: Value | str) -> str:
    if value is False:
        return f"#undef {name}"
    return f"#define {name}{value if isinstance(value, str) else f' {int(value)}'}"


def override_header(macros: Macros) -> str:
    """Has the last word on each macro, whatever was defined before it."""
    lines = (dict.fromkeys([definition(name, False), definition(name, value)]) for name, value in macros.items())
    return "".join(f"{line}\n" for pair in lines for line in pair)


def is_settings(path: str, text: str, settings: Settings) -> bool:
    return path in settings.dialect.settings_headers or is_settings_header(text, path)


def names_set_in(text: str) -> set[str]:
    """Those that it defines, or would if a comment mark were removed."""
    return {match["name"] for match in _SETTING.finditer(text) if match["off"] or match["verb"] == "define"}


def left_to_the_user(tree: Tree) -> tuple[str, frozenset[str]]:
    """The settings header of which the tree has only a template, as in `app_conf_template.h`, and what that sets."""
    for path in (each for each in tree.files if each.count("/") <= 1):
        header = f"{match[1]}{match[2] or match[3]}" if (match := _TEMPLATE.fullmatch(path)) else ""
        if header and header not in tree.files and may_hold_settings(header):
            return header, frozenset(
                name for _, data in tree.read_many([path]) for name in names_set_in(decode_or_empty(data))
            )
    return "", frozenset()


def usually_includes(text: str, name: str) -> bool:
    includes = re.finditer(rf'^[ \t]*#[ \t]*include[ \t]*["<](.*/)?{re.escape(name)}[">]', text, re.MULTILINE)
    return bool(_untested(list(includes), text))


def unseen_by(tree: Tree, path: str, macros: Iterable[str]) -> set[str]:
    """Those of the C library's macros that no header can bring to the file."""
    if not (wanted := {name for name in macros if system.declarers(name)}):
        return set()
    pending, included = [path], set[str]()
    while pending:
        text = "".join(decode(data) for _, data in tree.read_many([pending.pop()]))
        for name in set(_INCLUDED.findall(text)) - included:
            included.add(name)
            own = [each for each in tree.files if f"/{each}".endswith(f"/{posixpath.basename(name)}")]
            if not (own or system.is_header(name) or may_hold_settings(name)):
                return set()  # A library's header may include any other.
            pending += own
    return {name for name in wanted if not any(each.header in included for each in system.declarers(name))}


def with_options(path: str, text: str, macros: Macros, settings: Settings, *, generated: bool = False) -> str:
    """The header as a user would edit it, or as configuring would generate it. Any other is left as it is.

    Outside a settings header, a definition under a test is left too: the project derives it from other options.
    """
    found = [match for match in _SETTING.finditer(text) if match["name"] in macros]
    if found and not is_settings(path, text, settings):
        if not (generated or _NAMED_FOR_OPTIONS.fullmatch(posixpath.basename(path))):
            return text
        found = _untested(found, text)
    found = [match for match in found if generated or match["off"] or match["verb"] == "define"]
    settled = {match["name"] for match in found if not match["off"]}
    pieces, position = [], 0
    for match in found:
        name = match["name"]
        if match["off"] and (name in settled or macros[name] is False):
            continue
        settled.add(name)
        pieces += [text[position : match.start()], _line(match, macros[name])]
        position = match.end()
    return "".join([*pieces, text[position:]])


def _line(match: re.Match[str], value: Value | str) -> str:
    if value is True and match["verb"] == "define" and match["value"].strip() not in ("0", "false"):
        return f"#define {match['name']}{match['value']}"  # It may be a path or a size, which 1 would spoil.
    return definition(match["name"], value) + " \\\n" * match[0].count("\n") + " "


def _untested(matches: list[re.Match[str]], text: str) -> list[re.Match[str]]:
    spans = list(_tested_spans(text)) if matches else []
    return [match for match in matches if not any(start < match.start() < end for start, end in spans)]


def _tested_spans(text: str) -> Iterator[tuple[int, int]]:
    """The arms that need some macro to be defined. Include guards, fallbacks and `#else` arms do not."""
    starts: list[int | None] = []
    for match in _CONDITIONAL.finditer(text):
        word = match[1]
        if not word.startswith("if") and starts and (start := starts.pop()) is not None:
            yield start, match.start()
        if word != "endif":
            starts.append(None if word in ("else", "ifndef") or match[2] else match.start())
