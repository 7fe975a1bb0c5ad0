"""What can be told of a test program from its text: how many arguments it passes, and what a plain one returns."""

from __future__ import annotations

import re
from collections.abc import Callable

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE
from copro_bot.logic.expression import parse_condition

_MAIN = re.compile(r"\bmain\s*\([^()]*\)\s*\{([^{}]*)\}")
_RESULT = re.compile(r"(?:return\b|exit\b)(.+)", re.DOTALL)
_VARIABLE = re.compile(r"(\w[\w ]*?)\s+(\w+)\s*=\s*(?:\(\s*\1\s*\))?\s*(-?[0-9]{1,9})")
_SIZEOF = re.compile(r"sizeof\s*\(([\w *]+)\)")
_ARITHMETIC = re.compile(r"[\d\s()<>=!&|?:+*-]+")
_SIGNED = re.compile(r"(signed |long |short )*(char|short|int|long|u?int\d+_t|(time|off|ssize|pid|ptrdiff|wchar)_t)")
_UNSIGNED = re.compile(r"unsigned\b.*|uint\d+_t|(size|uid|gid|mode|dev|ino|socklen|rlim|uintptr)_t")


def argument_count(code: str, start: int) -> int:
    """Of the call whose `(` ends at `start`."""
    depth, commas = 1, 0
    for match in re.finditer(r"[(),]", code[start:]):
        depth += (match[0] == "(") - (match[0] == ")")
        commas += match[0] == "," and depth == 1
        if not depth:
            return commas + bool(commas or code[start : start + match.start()].strip())
    return commas + 1


def returns_failure(code: str, size_of: Callable[[str], int]) -> bool:
    """True only where `main` does no more than compare sizes and numbers, and that gives something other than zero."""
    main = _MAIN.search(code)
    numbers: dict[str, int] = {}

    def size(match: re.Match[str]) -> str:
        kind = match[1].strip()
        return str(size_of(kind)) if "*" in kind or _SIGNED.fullmatch(kind) or _UNSIGNED.fullmatch(kind) else kind

    for statement in filter(None, map(str.strip, main[1].split(";") if main else ())):
        if result := _RESULT.fullmatch(statement):
            text = re.sub(r"\w+", lambda word: f"({numbers.get(word[0], word[0])})", _SIZEOF.sub(size, result[1]))
            return _is_not_zero(text)
        variable = _VARIABLE.fullmatch(statement)
        if variable and _UNSIGNED.fullmatch(variable[1]):
            numbers[variable[2]] = int(variable[3]) % (1 << min(size_of(variable[1]) * 8, 63))
        elif variable and _SIGNED.fullmatch(variable[1]):
            numbers[variable[2]] = int(variable[3])
        else:
            break
    return False


def _is_not_zero(expression: str) -> bool:
    try:
        return bool(_ARITHMETIC.fullmatch(expression)) and ~parse_condition(expression) is FALSE
    except Unreadable:
        return False
