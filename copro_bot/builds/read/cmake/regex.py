"""CMake's regular expressions, which know fewer forms than Python's."""

from __future__ import annotations

import re
from functools import cache

from copro_bot.builds.read.cmake.state import State
from copro_bot.builds.read.runaway import Regex
from copro_bot.builds.read.text import plain
from copro_bot.logic.cond import Cond

_PART = re.compile(r"\[(\^?)(\]?[^\]]*)\]|\\(.)|([{}$])|(?<=\()\?", re.DOTALL)


@cache
def pattern_of(text: str) -> Regex | None:
    try:
        return Regex(_PART.sub(_translated, text), re.DOTALL)
    except (re.error, RecursionError):
        return None


def _translated(part: re.Match[str]) -> str:
    if part[2] is not None:
        members = re.sub(r"([\\\[\]&~|])", r"\\\1", part[2]).replace("--", r"\--")
        return f"[{part[1]}{members}]"
    return r"\Z" if part[4] == "$" else re.escape(part[3] or part[0])


def set_matches(state: State, match: re.Match[str], where: Cond) -> None:
    for number in range(match.re.groups + 1):
        state.set(f"CMAKE_MATCH_{number}", plain(match[number] or ""), where)
