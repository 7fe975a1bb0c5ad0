"""A CMake script as nested blocks of commands."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from copro_bot.errors import Unreadable

_TOKEN = re.compile(
    r"""\#\[(=*)\[.*?\]\1\] | \#[^\n]*
    | \[(=*)\[\r?\n?(.*?)\]\2(\])
    | ("[^"\\]*(?:\\.[^"\\]*)*")
    | ([()] | (?:[^\s()"\#\\$]+ | \$\(\w*\) | \$ | \\. | "[^"\\\n]*(?:\\.[^"\\\n]*)*")+)""",
    re.VERBOSE | re.DOTALL,
)
_OPENERS = ("if", "foreach", "while", "function", "macro", "block")
_ENDS = {f"end{name}": name for name in _OPENERS}
_DEEPEST = 100


class Argument(NamedTuple):
    text: str  # Without its quotes.
    quoted: bool


class Statement(NamedTuple):
    name: str  # In lower case.
    arguments: list[Argument]
    body: list[Statement]  # For `if`, its arms: each `if`, `elseif` or `else` with its own body.


def parse(text: str) -> list[Statement]:
    open_blocks = [Statement("", [], [])]
    body = open_blocks[0].body
    for name, arguments in _commands(text):
        statement = Statement(name, arguments, [])
        if name in _OPENERS:
            open_blocks.append(Statement(name, [], [statement]) if name == "if" else statement)
            body.append(open_blocks[-1])
            body = statement.body
            if len(open_blocks) > _DEEPEST:
                raise Unreadable("it nests too deeply")
        elif name in _ENDS or name in ("else", "elseif"):
            if open_blocks[-1].name != _ENDS.get(name, "if"):
                raise Unreadable(f"it has a stray `{name}`")
            if name in _ENDS:
                open_blocks.pop()
            else:
                open_blocks[-1].body.append(statement)
            block = open_blocks[-1]
            body = block.body[-1].body if block.name == "if" else block.body
        else:
            body.append(statement)
    if len(open_blocks) > 1:
        raise Unreadable(f"it lacks an `end{open_blocks[-1].name}`")
    return body


def _commands(text: str) -> Iterator[tuple[str, list[Argument]]]:
    name, depth = "", 0
    arguments: list[Argument] = []
    for _, _, long, is_long, quoted, word in _TOKEN.findall(text):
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
        elif word:
            arguments.append(Argument(word, False))
        elif quoted or is_long:
            arguments.append(Argument(quoted[1:-1] if quoted else re.sub(r"([\\$])", r"\\\1", long), True))
    if depth:
        raise Unreadable(f"`{name[:40]}(` is not closed")
