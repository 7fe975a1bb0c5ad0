"""GitHub's `${{ }}` expressions. Whatever depends on the event, a secret or another job comes out as `UNKNOWN`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from copro_bot.builds.known.jobs.records import UNKNOWN, text_of

_EMBEDDED = re.compile(r"\$\{\{((?:'[^']*'|[^'])*?)\}\}")
_TOKEN = re.compile(r"'(?:[^']|'')*'|[\w-]+|&&|\|\||[=!<>]=|\S")
_CONSTANTS = {"true": True, "false": False, "null": None}
_FUNCTIONS: dict[str, Callable[..., object]] = {
    "contains": lambda whole, part: _folded(part) in (map(_folded, whole) if type(whole) is list else _folded(whole)),
    "startswith": lambda whole, part: _folded(whole).startswith(_folded(part)),
    "endswith": lambda whole, part: _folded(whole).endswith(_folded(part)),
    "format": lambda form, *values: re.sub(r"\{(\d)\}", lambda it: text_of(values[int(it[1])]), text_of(form)),
    "always": lambda: True,
    "success": lambda: True,
    "failure": lambda: False,
    "cancelled": lambda: False,
}


def substituted(value: object, contexts: Mapping[str, object]) -> str:
    return _EMBEDDED.sub(lambda match: text_of(_evaluated(match[1], contexts)), text_of(value))


def may_hold(condition: object, contexts: Mapping[str, object]) -> bool:
    """For an `if:`, whose braces are optional."""
    return condition is None or bool(_evaluated(_EMBEDDED.sub(r"(\1)", text_of(condition)), contexts))


def _evaluated(text: str, contexts: Mapping[str, object]) -> object:
    try:
        return _Expression(text, contexts).either()
    except (IndexError, TypeError, RecursionError):
        return UNKNOWN


def _folded(value: object) -> str:
    return text_of(value).lower()


def _is_unknown(value: object) -> bool:
    return isinstance(value, str) and UNKNOWN in value


class _Expression:
    def __init__(self, text: str, contexts: Mapping[str, object]) -> None:
        self._left, self._contexts = _TOKEN.findall(text)[::-1], contexts

    def _take(self, *tokens: str) -> str:
        return str(self._left.pop()) if self._left and self._left[-1] in tokens else ""

    def either(self) -> Any:
        value = self._both()
        while self._take("||"):
            other = self._both()
            value = value or other
        return value

    def _both(self) -> Any:
        value = self._compared()
        while self._take("&&"):
            other = self._compared()
            value = UNKNOWN if _is_unknown(value) and other else value and other
        return value

    def _compared(self) -> Any:
        value = self._operand()
        while sign := self._take("==", "!=", "<", ">", "<=", ">="):
            other = self._operand()
            is_known = sign in ("==", "!=") and not (_is_unknown(value) or _is_unknown(other))
            is_same = _folded(value) == _folded(other) or not (value or other)
            value = is_same == (sign == "==") if is_known else UNKNOWN
        return value

    def _operand(self) -> Any:
        token = self._left.pop()
        if token == "!":
            value = self._operand()
            return value if _is_unknown(value) else not value
        if token == "(":
            value = self.either()
            self._take(")")
        elif token[0] == "'":
            value = token[1:-1].replace("''", "'")
        elif self._take("("):
            value = self._call(token.lower())
        else:
            value = int(token) if token.isdecimal() else {**self._contexts, **_CONSTANTS}.get(token.lower(), UNKNOWN)
        while opening := self._take(".", "["):
            key = self._left.pop() if opening == "." else text_of(self.either())
            self._take("]" * (opening == "["))
            value = _member(value, key)
        return value

    def _call(self, name: str) -> object:
        arguments = []
        while not self._take(")"):
            arguments.append(self.either())
            self._take(",")
        return UNKNOWN if name not in _FUNCTIONS or any(map(_is_unknown, arguments)) else _FUNCTIONS[name](*arguments)


def _member(value: object, key: str) -> object:
    """A context that we know in part has `UNKNOWN` under the key `*`."""
    if not isinstance(value, dict):
        return UNKNOWN if _is_unknown(value) else None
    return next((each for name, each in value.items() if _folded(name) == key.lower()), value.get("*"))
