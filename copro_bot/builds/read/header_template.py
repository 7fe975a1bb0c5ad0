"""The macros of a header that a build fills in from a template, such as `config.h.in`, in every configuration."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from copro_bot.builds.records import ATTRIBUTE, Bodies, Macros, define, unknown
from copro_bot.builds.words import ANY
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of
from copro_bot.logic.expression import integer, parse_condition
from copro_bot.model import platforms

Style = Literal["autoconf", "cmake", "cmake@", "meson"]  # `cmake@` is CMake's `@ONLY`, which leaves `${X}` alone.
Lookup = Callable[[str], Bodies]

_MOST_TEXTS = 64
_GAP = "\0"  # Stands for a value that is not known, since `*` means something in C.
_SOME_STRING = f'"{ANY}"'
_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|/\*.*?\*/|//[^\n]*""", re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w+)[ \t]*(.*)", re.MULTILINE)
_NAME = re.compile(r"([A-Za-z_]\w*)(\(?)(.*)")
_AT = re.compile(r"@([\w-]+)@")
_AT_OR_BRACES = re.compile(r"(?:@(?=[\w-]+@)|\$\{(?=[\w./+-]+\}))([\w./+-]+)[@}]")


def fill(text: str, style: Style, variables: Lookup, defines: Lookup = lambda name: {}) -> Macros:
    """`variables` gives the texts of `@X@` and `${X}`; where it gives none, the text is empty.

    `defines` gives the bodies for Autoconf's `#undef X` and for `#mesondefine X`. For `#cmakedefine X`, only their
    conditions count: they say where X is on.
    """
    header = _Header(style, defines, own=set(re.findall(r"(?:define(?:01)?|undef)[ \t]+(\w+)", text)))
    reference = _AT_OR_BRACES if style == "cmake" else _AT
    text = _without_comments(text.replace("\r\n", "\n").replace("\\\n", ""))
    for line in text.split("\n"):
        if "#" in line or reference.match(line.lstrip()):
            header.read(line.strip(), _texts(reference.split(line), variables))
    return header.macros


def names_in_code(text: str) -> set[str]:
    """All that a template may declare: the names outside its directives and comments, and the headers it includes."""
    code = _COMMENT.sub(" ", text.replace("\r\n", "\n").replace("\\\n", ""))
    included = re.findall(r"#[ \t]*include[ \t]*<([^>\n]+)", code)
    return {*included, *re.findall(r"\b[A-Za-z_]\w*", _AT_OR_BRACES.sub(" ", _DIRECTIVE.sub("", code)))}


def note_code(spelled: dict[str, list[str]], header: str, text: str) -> None:
    if names := names_in_code(text):
        spelled[header] = sorted(names.union(spelled.get(header, ())))


def unknown_body(text: str) -> str:
    """For a body that is only partly known. A string is still a string."""
    return _SOME_STRING if len(text) > 1 and text[0] == text[-1] == '"' else ANY


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda match: match[1] or " ", text)


def _texts(parts: list[str], variables: Lookup) -> Bodies:
    """`parts` is plain text and names of variables, in turn."""
    texts = {parts[0]: TRUE}
    for name, after in zip(parts[1::2], parts[2::2], strict=True):
        values = variables(name)
        choices = [*values.items(), ("", ~any_of(values.values()))]
        if len(texts) * len(values) > _MOST_TEXTS:
            choices = [(ANY, TRUE)]
        longer: Bodies = {}
        for before, here in texts.items():
            for value, there in choices:
                if (both := here & there) is not FALSE:
                    text = before + (_GAP if value == ANY else _without_comments(value)) + after
                    longer[text] = longer.get(text, FALSE) | both
        texts = longer
    return texts


def _directives(texts: Bodies) -> Iterator[tuple[str, str, Cond]]:
    for text, where in texts.items():
        for keyword, rest in _DIRECTIVE.findall(text):
            yield keyword, rest.strip(), where


@dataclass
class _Header:
    style: Style
    defines: Lookup
    own: set[str]  # The macros that the template sets somewhere.
    macros: Macros = field(default_factory=dict)
    here: Cond = TRUE
    groups: list[tuple[Cond, Cond]] = field(default_factory=list)  # Where each open `#if` stands, and what is left.

    def read(self, line: str, texts: Bodies) -> None:
        directives = list(_directives(texts))
        keyword = match[1] if (match := _DIRECTIVE.match(line)) else ""
        if keyword in ("if", "ifdef", "ifndef"):
            self.groups.append((self.here, self.here))
        if keyword not in ("if", "ifdef", "ifndef", "elif", "else", "endif"):
            for each, rest, where in directives:
                if named := _NAME.match(rest):
                    body = named[3].strip()
                    if named[2] and each == "define" and ATTRIBUTE in body and _GAP not in body:
                        parameters, _, text = body.partition(")")
                        define(self.macros, f"{named[1]}({parameters})", text.strip(), where & self.here)
                    body = ANY if named[2] else unknown_body(body) if _GAP in body else body
                    self._set(each, named[1], body, where & self.here)
        elif self.groups:
            outer, left = self.groups.pop()
            if keyword == "endif":
                self.here = outer
            else:
                self.here = left & any_of(where & self._test(each, rest, line) for each, rest, where in directives)
                self.groups.append((outer, left - self.here))

    def _set(self, keyword: str, name: str, body: str, where: Cond) -> None:
        if keyword == "define":
            define(self.macros, name, body, where)
        elif keyword in ("cmakedefine", "cmakedefine01"):
            on = any_of(self.defines(name).values())
            define(self.macros, name, body if keyword == "cmakedefine" else "1", where & on)
            if keyword == "cmakedefine01":
                define(self.macros, name, "0", where - on)
        elif keyword == "undef" and self.style != "autoconf":
            define(self.macros, name, None, where)
        if keyword == "mesondefine" or (self.style == "autoconf" and keyword in ("define", "undef")):
            self.macros.setdefault(name, {})
            for each, at in self.defines(name).items():
                define(self.macros, name, each, where & at)

    def _test(self, keyword: str, rest: str, line: str) -> Cond:
        if keyword == "else":
            return TRUE
        text = {"ifdef": f"defined({rest})", "ifndef": f"!defined({rest})"}.get(keyword, rest)
        try:
            return unknown(line, True) if _GAP in text else parse_condition(text).substitute(self._meaning)
        except Unreadable:
            return unknown(line, False)

    def _meaning(self, atom: Atom) -> Cond | None:
        if atom.kind == "opaque":
            return unknown(atom.name, False)
        bodies = self.macros.get(atom.name)
        if bodies is None:
            if platforms.is_known(atom.name):
                return None
            # An include guard, or a default for what the user may define.
            return FALSE if atom.name in self.own else unknown(f"{atom.name} is defined", False)
        if atom.kind == "defined":
            return any_of(bodies.values())
        return any_of(at & _reaches(atom, body) for body, at in bodies.items())


def _reaches(atom: Atom, body: str) -> Cond:
    number = integer(body)
    if number is None:
        return unknown(f"{atom.name} is at least {atom.bound or 1}", True)
    return TRUE if number >= (atom.bound or 1) else FALSE
