"""The m4 macro processor, with Autoconf's quotes: it reads text, collects arguments and rescans what macros give."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from copro_bot.errors import Unreadable


class Final(str):
    """What a macro gives, if that is not to be scanned again."""


class Macro(NamedTuple):
    body: str | Callable[[list[str]], str]
    needs_arguments: bool = False  # Without them its name is a plain word, as `index` is.
    is_function: bool = False  # From AC_DEFUN: what it requires is put before it.


class _Frame:
    __slots__ = ("position", "text")

    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0


_MOST_CALLS = 400_000
_MOST_CHARACTERS = 60_000_000
_DEEPEST = 2000
_REFERENCE = re.compile(r"\$([0-9]{1,3}|[#*@])")
_BLANKS = re.compile(r"\s*")
# Quotes nest. This covers the usual depth, and a loop does the rest.
_QUOTED = re.compile(r"\[(?:[^\[\]]++|" * 7 + r"\[[^\[\]]*+\]" + r")*+\]" * 7)


@cache
def _scanner(opening: str, in_arguments: bool) -> re.Pattern[str]:
    """Group 1 is set for all but a comment, and a word with no parenthesis after it."""
    marks = (f"{re.escape(opening)}|" if opening else "") + ("[(),]|" if in_arguments else "")
    comment = "" if opening.startswith("#") else "#[^\n]*+|"
    return re.compile(rf"(?!dnl\b)[A-Za-z_]\w*+(?!\()|{comment}({marks}[A-Za-z_]\w*+)", re.ASCII)


class M4:
    def __init__(self) -> None:
        self.macros: dict[str, Macro] = {}
        self.quotes = ("[", "]")
        self.called: set[str] = set()
        self._frames: list[_Frame] = []
        self._outermost: tuple[_Frame, int, list[str], int] | None = None  # Its frame and depth, output and slot.
        self._calls = self._characters = 0

    def undefined(self, name: str, before: str) -> Macro | None:
        """A stand-in for a word that is followed by `(` and is no macro. `before` is the rest of its line."""
        return None

    def quote(self, text: str) -> str:
        return self.quotes[0] + text + self.quotes[1]

    def listed(self, texts: list[str]) -> str:
        return ",".join(map(self.quote, texts))

    def expand(self, text: str) -> str:
        outer, self._frames = (self._frames, self._outermost), [_Frame(text)]
        self._outermost = None
        output: list[str] = []
        self._read(output, in_arguments=False)
        self._frames, self._outermost = outer
        return "".join(output)

    def require(self, call: str) -> str:
        """Expands it before the outermost function that is being expanded."""
        outermost = self._open_function()
        text = self.expand(call) + "\n"
        if not outermost:
            return Final(text)
        outermost[2][outermost[3]] += text
        return ""

    def _open_function(self) -> tuple[_Frame, int, list[str], int] | None:
        found = self._outermost
        return found if found and self._frames[found[1] : found[1] + 1] == [found[0]] else None

    def _read(self, output: list[str], in_arguments: bool) -> str:
        """To the end of the input, or of one argument. Gives the `,` or `)` that ended that."""
        frames, macros, depth = self._frames, self.macros, 0
        while frames:
            frame = frames[-1]
            text, start = frame.text, frame.position
            for match in _scanner(self.quotes[0], in_arguments).finditer(text, start):
                if match.lastindex or match[0] in macros:
                    break
            else:
                output.append(text[start:])
                frames.pop()
                continue
            token, at, frame.position = match[0], match.start(), match.end()
            output.append(text[start:at])
            if token == self.quotes[0]:
                output.append(self._quoted(frame, at))
            elif token == "dnl":
                self._skip_line()
            elif token in ",)" and not depth:
                return token
            elif token[0] in "(),":
                depth += (token == "(") - (token == ")")
                output.append(token)
            elif macro := macros.get(token) or self.undefined(token, text[text.rfind("\n", 0, at) + 1 : at]):
                self._call(token, macro, output, in_arguments)
            else:
                output.append(token)
        return ""

    def _quoted(self, frame: _Frame, start: int) -> str:
        (opening, closing), text = self.quotes, frame.text
        if opening == "[" and (match := _QUOTED.match(text, start)):
            frame.position = match.end()
            return match[0][1:-1]
        depth = 0
        for match in re.compile(f"{re.escape(opening)}|{re.escape(closing)}").finditer(text, start):
            depth += 1 if match[0] == opening else -1
            if not depth:
                frame.position = match.end()
                return text[start + len(opening) : match.start()]
        return opening

    def _skip_line(self) -> None:
        for frame in reversed(self._frames):
            end = frame.text.find("\n", frame.position)
            frame.position = end + 1 if end >= 0 else len(frame.text)
            if end >= 0:
                return

    def _call(self, name: str, macro: Macro, output: list[str], in_arguments: bool) -> None:
        arguments = self._arguments(name)
        if macro.needs_arguments and not arguments:
            output.append(name)
            return
        self.called.add(name)
        body = macro.body
        result = self._filled(body, name, arguments) if isinstance(body, str) else body(arguments)
        self._calls += 1
        self._characters += len(result)
        if self._calls > _MOST_CALLS or self._characters > _MOST_CHARACTERS or len(self._frames) > _DEEPEST:
            raise Unreadable(f"the macro {name} expands without end")
        if isinstance(result, Final):
            output.append(result)
        elif result:
            self._frames.append(_Frame(result))
            if macro.is_function and not in_arguments and not self._open_function():
                self._outermost = (self._frames[-1], len(self._frames) - 1, output, len(output))
                output.append("")

    def _arguments(self, name: str) -> list[str]:
        frame = next((each for each in reversed(self._frames) if each.position < len(each.text)), None)
        if not frame or frame.text[frame.position] != "(":
            return []
        frame.position += 1
        arguments, end = [], ","
        while end == ",":
            frame = self._frames[-1]
            frame.position = blanks.end() if (blanks := _BLANKS.match(frame.text, frame.position)) else 0
            output: list[str] = []
            end = self._read(output, in_arguments=True)
            arguments.append("".join(output))
        if not end:
            raise Unreadable(f"the arguments of {name} never end")
        return arguments

    def _filled(self, body: str, name: str, arguments: list[str]) -> str:
        def value(match: re.Match[str]) -> str:
            key = match[1]
            if key.isdigit():
                return name if not int(key) else arguments[int(key) - 1] if int(key) <= len(arguments) else ""
            return str(len(arguments)) if key == "#" else ",".join(arguments) if key == "*" else self.listed(arguments)

        return _REFERENCE.sub(value, body) if "$" in body else body
