"""The plain uses of `sed`, `tr`, `cut`, `grep`, `expr` and their kin, as functions of strings.

Each takes its arguments and its input, and raises `NotFollowed` for a use that it does not know.
"""

from __future__ import annotations

import posixpath
import re
import string
import warnings
from collections.abc import Callable
from functools import lru_cache, partial

from copro_bot.builds.read.runaway import Regex
from copro_bot.errors import Unreadable
from copro_bot.logic.expression import Names, evaluate


class NotFollowed(Exception):
    pass


_CLASSES = {
    "upper": string.ascii_uppercase,
    "lower": string.ascii_lowercase,
    "digit": string.digits,
    "alpha": string.ascii_letters,
    "alnum": string.ascii_letters + string.digits,
    "space": " \t\n",
    "blank": " \t",
}
_CLASS = re.compile(r"\[:(\w+):\]")
_REGEX_PART = re.compile(r"\[\^?\]?(?:\[:\w+:\]|[^]])*\]|\\.|.", re.DOTALL)
_SUBSTITUTE = re.compile(r"[\s;]*[sy](.)((?:\\.|(?!\1).)*)\1((?:\\.|(?!\1).)*)\1([gp]*)[\s;]*", re.DOTALL)
_ARITHMETIC = re.compile(r"(?:[-+*/%()<>=!&|\s]|\b[0-9]{1,18}\b|\b0x[0-9a-fA-F]{1,16}\b)+")
_LONGEST_LINE = 4096


@lru_cache(maxsize=512)
def regex(pattern: str, bare: str = "") -> Regex:
    """A POSIX regular expression. `bare` holds those of `(){}|+?` that are operators without a backslash."""

    def translated(match: re.Match[str]) -> str:
        part = match[0]
        if len(part) > 2:
            inner = _CLASS.sub(lambda name: _CLASSES.get(name[1], ""), part[1:-1])
            return "[" + re.sub(r"[\\\[\]]", r"\\\g<0>", inner) + "]"
        if part[-1] in "(){}|+?":
            return part[-1] if (len(part) == 1) == (part[-1] in bare) else "\\" + part[-1]
        return r"\b" if part in (r"\<", r"\>") else part

    python = _REGEX_PART.sub(translated, pattern)
    try:
        with warnings.catch_warnings(action="ignore"):
            return Regex(python, re.MULTILINE)
    except (re.error, OverflowError) as error:
        raise NotFollowed from error


def replaced(match: re.Match[str], replacement: str, whole: str = "&") -> str:
    def part(found: re.Match[str]) -> str:
        last = found[0][-1]
        if found[0] == whole:
            return match[0]
        if last in string.digits:
            return (int(last) <= match.re.groups and match[int(last)]) or ""
        return "\n" if last == "n" else last

    return re.sub(r"\\.|&", part, replacement, flags=re.DOTALL)


def _options(arguments: list[str], valued: str = "") -> tuple[dict[str, list[str]], list[str]]:
    options: dict[str, list[str]] = {}
    rest, left = [], arguments[::-1]
    while left:
        word = left.pop()
        if len(word) < 2 or word[0] != "-":
            rest.append(word)
        elif word[1] in valued:
            options.setdefault(word[1], []).append(word[2:] or (left.pop() if left else ""))
        else:
            options.update({letter: [] for letter in word[1:]})
    return options, rest


def _lines(text: str) -> list[str]:
    lines = text.removesuffix("\n").split("\n") if text else []
    if any(len(line) > _LONGEST_LINE for line in lines):
        raise NotFollowed
    return lines


def _sed(arguments: list[str], text: str) -> str:
    options, rest = _options(arguments, "e")
    if len(rest) != ("e" not in options) or options.keys() - set("enEr"):
        raise NotFollowed
    script, position = "\n".join(options.get("e", rest)), 0
    lines, printed = _lines(text), []
    while position < len(script):
        command = _SUBSTITUTE.match(script, position)
        if not command:
            raise NotFollowed
        position = command.end()
        if command[0].lstrip(" \t\n;")[0] == "y":
            lines = [line.translate(dict(zip(map(ord, command[2]), command[3], strict=False))) for line in lines]
            continue
        pattern = regex(command[2], "(){}|+?" * bool(options.keys() & set("Er")))
        for index, line in enumerate(lines):
            lines[index] = pattern.sub(partial(replaced, replacement=command[3]), line, "g" not in command[4])
            printed += [lines[index]] if "p" in command[4] and pattern.search(line) else []
    return "".join(f"{line}\n" for line in (printed if "n" in options else lines))


def characters(listed: str) -> str:
    """With ranges and classes written out."""
    listed = _CLASS.sub(lambda name: _CLASSES.get(name[1], ""), listed)
    listed = listed.replace("\\n", "\n").replace("\\012", "\n").replace("\\t", "\t").replace("\\r", "\r")
    return re.sub(r"([ -~])-([ -~])", lambda ends: "".join(map(chr, range(ord(ends[1]), ord(ends[2]) + 1))), listed)


def _tr(arguments: list[str], text: str) -> str:
    if len(arguments) != 2 or not arguments[1] or re.fullmatch(r"-[a-ce-z]\w*|-d\w+", arguments[0]):
        raise NotFollowed
    old, new = map(characters, arguments)
    if old == "-d":
        return text.translate(dict.fromkeys(map(ord, new)))
    return text.translate(str.maketrans(old, new.ljust(len(old), new[-1:] or " ")[: len(old)]))


def _cut(arguments: list[str], text: str) -> str:
    options, rest = _options(arguments, "dfc")
    span = re.fullmatch(r"([0-9]{0,9})(-?)([0-9]{0,9})", (options.get("f") or options.get("c") or [","])[0])
    if rest or not span:
        raise NotFollowed
    wanted = slice(int(span[1] or 1) - 1, int(span[3] or _LONGEST_LINE) if span[2] else int(span[1] or 1))
    mark = options.get("d", [""])[0] or "\t"
    if "c" in options:
        return "".join(f"{line[wanted]}\n" for line in _lines(text))
    return "".join(f"{mark.join(line.split(mark)[wanted]) if mark in line else line}\n" for line in _lines(text))


def _grep(arguments: list[str], text: str) -> str:
    options, rest = _options(arguments, "e")
    patterns = options.get("e", []) + rest
    if len(patterns) != 1 or options.keys() - set("eEFivqsw-"):
        raise NotFollowed
    pattern = re.escape(patterns[0]) if "F" in options else regex(patterns[0], "(){}|+?" * ("E" in options)).pattern
    search = Regex(rf"\b(?:{pattern})\b" if "w" in options else pattern, re.IGNORECASE * ("i" in options)).search
    return "".join(f"{line}\n" for line in _lines(text) if bool(search(line)) != ("v" in options))


def _expr(arguments: list[str], text: str) -> str:
    if len(arguments) == 3 and arguments[1] == ":":
        pattern = regex(arguments[2])
        match = pattern.match(arguments[0])
        return f"{(match and match[1]) or ''}\n" if pattern.groups else f"{match.end() if match else 0}\n"
    return f"{arithmetic(' '.join(arguments))}\n"


def arithmetic(expression: str) -> int:
    if not _ARITHMETIC.fullmatch(expression):
        raise NotFollowed
    try:
        value = evaluate(re.findall(r"\w+|[<>=!]=|&&|\|\||<<|>>|\S", expression), Names())[0][1]
    except Unreadable as error:
        raise NotFollowed from error
    if not isinstance(value, int):
        raise NotFollowed
    return value


def _basename(arguments: list[str], text: str) -> str:
    path, suffix, *_ = (*arguments, "", "")
    return posixpath.basename(path.rstrip("/")).removesuffix(suffix) + "\n"


FILTERS: dict[str, Callable[[list[str], str], str]] = {
    "sed": _sed,
    "tr": _tr,
    "cut": _cut,
    "grep": _grep,
    "egrep": lambda arguments, text: _grep(["-E", *arguments], text),
    "fgrep": lambda arguments, text: _grep(["-F", *arguments], text),
    "expr": _expr,
    "basename": _basename,
    "dirname": lambda arguments, text: (posixpath.dirname("".join(arguments).rstrip("/")) or ".") + "\n",
}
WITHOUT_INPUT = frozenset(["expr", "basename", "dirname"])
