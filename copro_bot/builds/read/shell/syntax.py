"""The shell's grammar (POSIX, Shell Command Language 2.10), and the little of bash that configure scripts use.

tree-sitter-bash does not serve here: it misreads backquotes, here-documents and `[ … \\( … \\) ]`, often silently.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from copro_bot.builds.read.shell.tokens import END, tokens
from copro_bot.errors import Unreadable


class Simple(NamedTuple):
    assignments: list[tuple[str, str]]
    words: list[str]


class Redirected(NamedTuple):
    command: Node
    redirections: list[tuple[str, str]]


class Pipeline(NamedTuple):
    commands: list[Node]


class Not(NamedTuple):
    command: Node


class AndOr(NamedTuple):
    first: Node
    rest: list[tuple[str, Node]]


class Block(NamedTuple):
    commands: list[Node]


class Subshell(NamedTuple):
    body: Node


class If(NamedTuple):
    arms: list[tuple[Node | None, Node]]  # `else` has no test.


class Case(NamedTuple):
    word: str
    arms: list[tuple[list[str], Node]]


class For(NamedTuple):
    name: str
    words: list[str]
    body: Node


class While(NamedTuple):
    test: Node
    body: Node


class Function(NamedTuple):
    name: str
    body: Node


Node = Simple | Redirected | Pipeline | Not | AndOr | Block | Subshell | If | Case | For | While | Function

_CLOSING = frozenset([END, "then", "elif", "else", "fi", "do", "done", "esac", "}", ")", ";;"])
_OPERATORS = frozenset([END, "\n", ";", ";;", "&&", "||", "&", "|", "(", ")"])
_REDIRECTIONS = frozenset(
    digit + operator for digit in ("", *"0123456789") for operator in "<<< << <<- >> <& >& >| < > &>".split()
)
_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)(\+?)=")


@lru_cache(maxsize=512)
def parse(script: str) -> Node:
    """Raises `Unreadable`."""
    return _Parser(tokens(script)).until(END)


class _Parser:
    def __init__(self, found: list[str]) -> None:
        self._tokens = [*found, END, END]
        self._at = 0

    def until(self, closer: str) -> Node:
        body = self._list()
        self._expect(closer)
        return body

    def _next(self) -> str:
        token = self._tokens[self._at]
        if token == END:
            raise self._error()
        self._at += 1
        return token

    def _take(self, token: str) -> bool:
        found = self._tokens[self._at] == token
        self._at += found
        return found

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._error()

    def _error(self) -> Unreadable:
        near = " ".join(" ".join(self._tokens[max(0, self._at - 6) : self._at + 3]).split())
        return Unreadable(f"the shell code makes no sense near {near[-100:]!r}")

    def _skip(self, *separators: str) -> None:
        while self._tokens[self._at] in separators:
            self._at += 1

    def _list(self) -> Node:
        commands = []
        while (token := self._tokens[self._at]) not in _CLOSING:
            if token in ("\n", ";", "&"):
                self._at += 1
            else:
                commands.append(self._and_or())
        return commands[0] if len(commands) == 1 else Block(commands)

    def _and_or(self) -> Node:
        first, rest = self._pipeline(), []
        while self._tokens[self._at] in ("&&", "||"):
            operator = self._next()
            self._skip("\n")
            rest.append((operator, self._pipeline()))
        return AndOr(first, rest) if rest else first

    def _pipeline(self) -> Node:
        if self._take("!"):
            return Not(self._pipeline())
        commands = [self._command()]
        while self._take("|"):
            self._skip("\n")
            commands.append(self._command())
        return commands[0] if len(commands) == 1 else Pipeline(commands)

    def _command(self) -> Node:
        redirections: list[tuple[str, str]] = []
        compound = _COMPOUND.get(self._tokens[self._at])
        if compound:
            self._at += 1
        elif self._tokens[self._at + 1] == "(" and self._tokens[self._at + 2] == ")":
            compound = None if self._tokens[self._at].endswith("=") else _Parser._function
        command = compound(self) if compound else self._simple(redirections)
        while self._tokens[self._at] in _REDIRECTIONS:
            redirections.append((self._next(), self._next()))
        return Redirected(command, redirections) if redirections else command

    def _simple(self, redirections: list[tuple[str, str]]) -> Node:
        command, start = Simple([], []), self._at
        while (token := self._tokens[self._at]) not in _OPERATORS:
            self._at += 1
            if token in _REDIRECTIONS:
                redirections.append((token, self._next()))
            elif not command.words and (match := _ASSIGNMENT.match(token)):
                value = self._array() if self._take("(") else token[match.end() :]
                command.assignments.append((match[1], f"${{{match[1]}}}{value}" if match[2] else value))
            else:
                command.words.append(token)
        if token == "(" and command.words:  # An array for `local`, or the arguments of a macro that nothing defines.
            self._at += 1
            self._array()
        if self._at == start:
            raise self._error()
        return command

    def _array(self) -> str:
        """Arrays are not followed: the value is that of an unknown command."""
        depth = 1
        while depth:
            depth += {"(": 1, ")": -1}.get(self._next(), 0)
        return "`array`"

    def _function(self) -> Node:
        name = self._next()
        self._skip("(", ")", "\n")
        return Function(name, self._command())

    def _if(self) -> Node:
        arms: list[tuple[Node | None, Node]] = [(self.until("then"), self._list())]
        while self._take("elif"):
            arms.append((self.until("then"), self._list()))
        if self._take("else"):
            arms.append((None, self._list()))
        self._expect("fi")
        return If(arms)

    def _case(self) -> Node:
        case = Case(self._next(), [])
        self._skip("\n")
        self._expect("in")
        self._skip("\n")
        while not self._take("esac"):
            self._take("(")
            patterns = [self._next()]
            while self._take("|"):
                patterns.append(self._next())
            self._expect(")")
            case.arms.append((patterns, self._list()))
            self._skip(";;", "\n")
        return case

    def _for(self) -> Node:
        if self._take("("):
            self._array()
            name, words = "_", ["`arithmetic`"]
        else:
            name, words = self._next(), ['"$@"']
        self._skip("\n")
        if self._take("in"):
            words = []
            while self._tokens[self._at] not in _OPERATORS:
                words.append(self._next())
        self._skip(";", "\n")
        self._expect("do")
        return For(name, words, self.until("done"))

    def _double_brackets(self) -> Node:
        words = []
        while (token := self._next()) != "]]":
            words.append({"&&": "-a", "||": "-o"}.get(token, f'"{token}"' if token[0] in "$()<>" else token))
        return Simple([], ["[[", *(word for word in words if word != "\n")])


_COMPOUND = {
    "if": _Parser._if,
    "case": _Parser._case,
    "for": _Parser._for,
    "while": lambda parser: While(parser.until("do"), parser.until("done")),
    "until": lambda parser: While(Not(parser.until("do")), parser.until("done")),
    "{": lambda parser: parser.until("}"),
    "(": lambda parser: Subshell(parser.until(")")),
    "function": _Parser._function,
    "[[": _Parser._double_brackets,
}
