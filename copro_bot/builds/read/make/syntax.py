"""The lines of a makefile, and the references within them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple


class Reference(NamedTuple):
    """`$(name)`, or `$(name:old=new)`."""

    name: Expression
    change: tuple[Expression, Expression] | None = None


class Call(NamedTuple):
    function: str
    arguments: tuple[Expression, ...]
    source: str


Expression = tuple[str | Reference | Call, ...]


class Line(NamedTuple):
    """`word` is a directive, the symbol of an assignment, `:` for a rule, or empty for anything else."""

    word: str
    left: str = ""
    right: str = ""
    marks: tuple[str, ...] = ()  # `override`, `export`, or the `else` before an `if`.
    recipe: str | None = None  # The line as a command, if it starts with a tab.


ASSIGNMENTS = ("=", ":=", "::=", ":::=", "+=", "?=", "!=")
CONDITIONALS = ("ifeq", "ifneq", "ifdef", "ifndef", "if", "else", "endif")
# Each function, and how many arguments it takes. A further comma belongs to the last.
_ARITY = {
    **dict.fromkeys(("strip", "sort", "words", "firstword", "lastword", "dir", "notdir", "suffix", "basename"), 1),
    **dict.fromkeys(("wildcard", "realpath", "abspath", "value", "eval", "origin", "flavor", "shell"), 1),
    **dict.fromkeys(("error", "warning", "info", "guile"), 1),
    **dict.fromkeys(("findstring", "filter", "filter-out", "word", "addsuffix", "addprefix", "join", "file"), 2),
    **dict.fromkeys(("subst", "patsubst", "wordlist", "if", "foreach", "let"), 3),
    **dict.fromkeys(("or", "and", "call", "intcmp"), 1000),
}
_CONDITIONAL = re.compile(r"(else\s+)?(ifn?def|ifn?eq|if|else|endif)(?![\w.-])(?!\s*[:+?]?=)\s*(.*)")
_MARK = re.compile(r"(override|export|private)\s+(?![:+?]?=)")
_DIRECTIVE = re.compile(r"(-?include|sinclude|vpath|unexport|undefine|define)(?:\s+(?![:+?]?=)|$)(.*)")
_OPERATOR = re.compile(r":{1,3}=|[+?!]?=|:")
_CONTINUATION = re.compile(r"(?<!\\)((?:\\\\)*)\\\n[ \t]*")
_DEFINE = re.compile(r"\s*(?:(?:override|export)\s+)*define\s")
_ENDEF = re.compile(r"\s*endef\b")
_BRACKETS = {"(": re.compile(r"[()]"), "{": re.compile(r"[{}]")}


@lru_cache(maxsize=512)
def lines(text: str) -> tuple[Line, ...]:
    found = []
    remaining = iter(_CONTINUATION.sub(r"\1 ", text.replace("\r\n", "\n")).split("\n"))
    for raw in remaining:
        if not raw or raw[0] == "#":
            continue
        line = statement(_uncommented(raw).lstrip())
        if line.word == "define":
            body, depth = [], 1
            for inner in remaining:
                if not (depth := depth + bool(_DEFINE.match(inner)) - bool(_ENDEF.match(inner))):
                    break
                body.append(inner)
            head = statement(line.right)
            head = head if head.word in ASSIGNMENTS else Line("=", line.right.strip())
            line = Line(head.word, head.left, "\n".join(body), line.marks)
        if raw[0] == "\t" or line.word or line.right:
            found.append(line._replace(recipe=raw[1:]) if raw[0] == "\t" else line)
    return tuple(found)


@lru_cache(maxsize=4096)
def statement(text: str) -> Line:
    if match := _CONDITIONAL.fullmatch(text):
        return Line(match[2], "", match[3].strip(), ("else",) if match[1] else ())
    marks: tuple[str, ...] = ()
    while match := _MARK.match(text):
        marks, text = (*marks, match[1]), text[match.end() :]
    if match := _DIRECTIVE.fullmatch(text):
        return Line(match[1], "", match[2], marks)
    if match := _OPERATOR.search(masked(text)):
        return Line(match[0], text[: match.start()].strip(), text[match.end() :].lstrip(), marks)
    if text.strip() == "export":
        return Line("export")
    return Line("export" if "export" in marks else "", "", text.strip())


def _uncommented(line: str) -> str:
    if "#" not in line:
        return line
    match = re.search(r"(?<!\\)#", masked(line))
    return line[: match.start() if match else None].replace("\\#", "#")


def masked(text: str) -> str:
    """With `_` for each character of a reference, so that a search finds only what lies outside them."""
    parts, done = [], 0
    while (start := text.find("$", done)) >= 0:
        end = min(_end(text, start + 1) + 1, len(text))
        parts += [text[done:start], "_" * (end - start)]
        done = end
    return "".join(parts) + text[done:]


@lru_cache(maxsize=4096)
def cut(text: str, separator: str) -> tuple[str, str | None]:
    at = masked(text).find(separator)
    return (text, None) if at < 0 else (text[:at], text[at + 1 :])


@lru_cache(maxsize=2048)
def compared(argument: str) -> list[str]:
    """The two sides of an `ifeq`."""
    if argument.startswith("("):
        return [side.strip() for side in _arguments(argument[1 : _end(argument, 0)], 2)]
    return [double or single for double, single in re.findall(r""""([^"]*)"|'([^']*)'""", argument)]


@lru_cache(maxsize=8192)
def parsed(text: str) -> Expression:
    parts: list[str | Reference | Call] = []
    done = 0
    while (start := text.find("$", done)) >= 0:
        end, opening = _end(text, start + 1), text[start + 1 : start + 2]
        inner = text[start + 2 : end] if opening in _BRACKETS else opening
        parts += [text[done:start], "$" if opening in ("$", "") else _reference(inner)]
        done = end + 1
    return tuple(part for part in (*parts, text[done:]) if part != "")


def constant(expression: Expression) -> str | None:
    if len(expression) == 1:
        return expression[0] if isinstance(expression[0], str) else None
    strings = [part for part in expression if isinstance(part, str)]
    return "".join(strings) if len(strings) == len(expression) else None


def _reference(inner: str) -> Reference | Call:
    if (match := re.match(r"([a-z-]+)\s+", inner)) and match[1] in _ARITY:
        return Call(match[1], tuple(map(parsed, _arguments(inner[match.end() :], _ARITY[match[1]]))), inner)
    name, change = cut(inner, ":")
    old, new = cut(change or "", "=")
    if new is None:
        return Reference(parsed(inner))
    return Reference(parsed(name), (parsed(old), parsed(new)))


def _end(text: str, start: int) -> int:
    """The bracket that closes the one at `start`."""
    brackets = _BRACKETS.get(text[start : start + 1])
    if not brackets:
        return start
    depth = 0
    for match in brackets.finditer(text, start):
        depth += 1 if match[0] in "({" else -1
        if not depth:
            return match.start()
    return len(text)


def _arguments(text: str, most: int) -> list[str]:
    parts: list[str] = []
    depth = start = 0
    for match in re.finditer(r"[(){},]", text):
        if match[0] != ",":
            depth += 1 if match[0] in "({" else -1
        elif depth <= 0 and len(parts) < most - 1:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]
