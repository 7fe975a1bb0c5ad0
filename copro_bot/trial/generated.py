"""The text of a header that configuring would write."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from copro_bot.builds.macros import UNKNOWN_BODY

TEMPLATE_SUFFIX = ".in"
_SETTING = re.compile(
    r"^[ \t]*#[ \t]*(undef|cmakedefine|cmakedefine01|mesondefine|define)[ \t]+(\w+)(.*)", re.MULTILINE
)
_BLANK = re.compile(r"@\w+@|\$\{\w+\}")


def has_switches(template: str) -> bool:
    """Whether it decides which macros are defined, rather than only their values."""
    return any(match[1] != "define" for match in _SETTING.finditer(template))


def definitions(bodies: Mapping[str, str], stand_in: Callable[[str], str]) -> str:
    known = {name: stand_in(name) if body == UNKNOWN_BODY else body for name, body in bodies.items()}
    lines = (" ".join(f"#define {name} {body}".splitlines()).rstrip("\\ ") for name, body in known.items())
    return "".join(f"{line}\n" for line in lines)


def filled(template: str, bodies: Mapping[str, str], stand_in: Callable[[str], str]) -> str:
    """A template may hold declarations too, so its text is kept. A blank that the build did not explain becomes 1."""

    def line(match: re.Match[str]) -> str:
        verb, name, rest = match.groups()
        if name in bodies and (_BLANK.search(rest) if name in own else verb != "define"):
            return definitions({name: bodies[name]}, stand_in).rstrip()
        return match[0] if name in own else f"#define {name} 0" if verb == "cmakedefine01" else ""

    own = {match[2] for match in _SETTING.finditer(template) if match[1] == "define"}
    named = {match[2] for match in _SETTING.finditer(template)}
    text = re.sub(rf"(?m)^[ \t]*(?:{_BLANK.pattern})[ \t]*$", "", _SETTING.sub(line, template))
    return definitions({name: body for name, body in bodies.items() if name not in named}, stand_in) + _BLANK.sub(
        "1", text
    )


def stand_in(name: str, texts: Sequence[str]) -> str:
    """A body that compiles where the real one would, going by its uses. Zero passes for a number or a string."""
    uses, word = "\n".join(text for text in texts if name in text), re.escape(name)
    if re.search(rf'"\s*{word}\b|\b{word}\s*"|\[\]\s*=\s*{word}\b', uses):
        return '"?"'
    return "1" if re.search(rf"(?:#\s*(?:el)?if\s.*|[\[/%]\s*)\b{word}\b", uses) else "0"
