"""CMake's commands and the conditions of `if`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Cond, all_of, any_of

_TOKEN = re.compile(
    r"""\#\[(=*)\[.*?\]\1\] | \#[^\n]*
    | (?P<long>\[(=*)\[.*?\]\3\])
    | (?P<word>[()] | (?:[^\s()"\#\\] | \\. | "(?:[^"\\]|\\.)*")+)""",
    re.VERBOSE | re.DOTALL,
)


def commands(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's name in lower case, and its arguments with their quotes."""
    name, depth = "", 0
    arguments: list[str] = []
    for _, long, _, word in _TOKEN.findall(text):
        if word == "(":
            depth += 1
            if depth == 1:
                arguments = []
                continue
        elif word == ")":
            depth -= 1
            if depth < 0:
                raise Unreadable("it has a stray `)`")
            if not depth:
                yield name, arguments
                continue
        if not depth:
            name = word.lower() or name
        elif word or long:
            arguments.append(word or '""')
    if depth:
        raise Unreadable(f"`{name[:40]}(` is not closed")


def condition(arguments: Sequence[str], simple: Callable[[Sequence[str]], Cond]) -> Cond:
    """`simple` gives the meaning of a part without `AND`, `OR`, `NOT` or brackets."""
    for keyword, join in (("OR", any_of), ("AND", all_of)):
        if len(parts := _split(arguments, keyword)) > 1:
            return join([condition(part, simple) for part in parts])
    if arguments and arguments[0] == "NOT":
        return ~condition(arguments[1:], simple)
    if arguments and arguments[0] == "(" and arguments[-1] == ")":
        return condition(arguments[1:-1], simple)
    return simple(arguments)


def _split(arguments: Sequence[str], keyword: str) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    depth = 0
    for argument in arguments:
        depth += (argument == "(") - (argument == ")")
        if argument == keyword and not depth:
            parts.append([])
        else:
            parts[-1].append(argument)
    return parts
