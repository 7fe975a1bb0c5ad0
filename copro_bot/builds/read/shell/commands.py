"""Simple commands: functions, the shell's own commands, and the programs of `utilities`."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable
from itertools import groupby

from copro_bot.builds.read.shell import utilities
from copro_bot.builds.read.shell.comparisons import test
from copro_bot.builds.read.shell.interpreter import Interpreter
from copro_bot.builds.read.shell.state import Field, joined
from copro_bot.builds.read.shell.syntax import Node, parse
from copro_bot.builds.read.shell.text import UNKNOWN, constant, values
from copro_bot.builds.read.shell.variables import UNSET, Value
from copro_bot.builds.read.text import Text, plain
from copro_bot.builds.read.view import View
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

Builtin = Callable[[list[Field]], Cond]

_DEEPEST = 40
_MOST_EVALUATED = 3
_SYNTAX = re.compile(r"""[$`'"\\;&|<>()\n]""")
_PAST_NAMES = re.compile(r"(?s)[= ](?!.*\$\{?\w*$)")  # What follows is not part of a variable's name.
_ENVIRONMENT = {"PATH": "/usr/bin:/bin", "PWD": ".", "IFS": " \t\n", "SHELL": "/bin/sh", "0": "./configure"}


class Shell(Interpreter):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.said: list[list[str]] = []  # The last words that went to the terminal, unexpanded.
        self.is_whole = True  # False once a script that it includes was not followed.
        self._locals: list[dict[str, Value]] = []
        self._depth = 0
        self.builtins: dict[str, Builtin] = {
            **dict.fromkeys(": true trap umask cd exec wait sleep chmod".split(), lambda fields: TRUE),
            **dict.fromkeys(["export", "readonly"], self._declare),
            **dict.fromkeys(["local", "declare", "typeset"], lambda fields: self._declare(fields, local=True)),
            **dict.fromkeys([".", "source"], self._source),
            "false": lambda fields: FALSE,
            "test": lambda fields: test(self, fields, self.files.test),
            "[": lambda fields: test(self, fields[:-1], self.files.test),
            "[[": lambda fields: test(self, fields, self.files.test, patterns=True),
            "eval": lambda fields: self.evaluate(joined(fields)),
            "exit": self._exit,
            "return": lambda fields: self.jump("return", self._code(fields)),
            "break": lambda fields: self._leave("break", fields),
            "continue": lambda fields: self._leave("continue", fields),
            "shift": self._shift,
            "set": self._set,
            "unset": self._unset,
            "read": self._read,
        }

    def initial(self, name: str) -> Value:
        return Value(plain(_ENVIRONMENT[name])) if name in _ENVIRONMENT else UNSET

    def command(self, words: list[str]) -> Cond:
        if words[0] in ("echo", "printf") and self.output is None:
            self.said = [*self.said[-3:], words[1:]]
            return TRUE
        if words[0] in ("export", "readonly", "local", "declare", "typeset"):  # Their values are not split.
            return self.builtins[words[0]]([Field(self.expand(word)) for word in words[1:]])
        return self.call(self.fields(words))

    def call(self, fields: list[Field]) -> Cond:
        if not fields:
            return self.status
        (text, where), rest = fields[0], fields[1:]
        if where is TRUE and (name := constant(text)) is not None:
            return self._named(name, rest)
        status = self.for_each({name: at & where for name, at in self.values(text).items()}, self._named, rest)
        return status - (~where - self.under(~where, self.call, rest))

    def program(self, name: str, fields: list[Field]) -> Cond:
        """One that is neither a function nor part of the shell."""
        return utilities.run(self, name, fields)

    def evaluate(self, text: Text) -> Cond:
        scripts = values(text, self.here, _MOST_EVALUATED) or self.values(self._held(text))
        return self.for_each(scripts, self._evaluate)

    def source(self, path: str) -> Cond:
        """Raises `Unreadable` for a script that makes no sense."""
        path = posixpath.normpath(path)
        text = self.files.read(path, self.here)
        if text is None:
            self.is_whole = self.is_whole and path.startswith("/")
            return self.guess(f". {path}", True)
        return self._nested(self.parsed(path, self.sample(text).replace("\r\n", "\n")))

    def parsed(self, path: str, script: str) -> Node:
        try:
            return parse(script)
        except Unreadable as error:
            raise Unreadable(f"in {path}, {error}") from error

    def _named(self, name: str, fields: list[Field]) -> Cond:
        if name in self.functions:
            layouts = [([Field(text) for text in texts], at) for texts, at in self.layouts(fields) or ()]
            bodies = self.functions[name]
            calls = [(body, each, at & on) for body, at in bodies for each, on in layouts or [(fields, TRUE)]]
            return any_of([where & self.under(where, self._call, body, each) for body, each, where in calls])
        return self.builtins[name](fields) if name in self.builtins else self.program(name, fields)

    def _call(self, body: Node, arguments: list[Field]) -> Cond:
        outer, self.arguments = self.arguments, arguments
        self._locals.append({})
        status = self._nested(body)
        for name, value in self._locals.pop().items():
            self.variables.set(name, value, self.here)
        self.arguments = outer
        return status

    def _nested(self, body: Node) -> Cond:
        if self._depth >= _DEEPEST:
            raise Unreadable("its functions or included scripts nest too deeply")
        self._depth += 1
        status = self.until("return", body)
        self._depth -= 1
        return status

    def _evaluate(self, script: str) -> Cond:
        try:
            node = parse(script)
        except Unreadable:
            return self.guess(f"eval {script}", True)
        return self.run(node)

    def _held(self, text: Text) -> Text:
        """With variables in place of the runs of optional words, so that `eval` has few scripts to read."""
        pieces: list[tuple[str, Cond]] = []
        for is_optional, run in groupby(text, lambda piece: piece[1] is not TRUE and not _SYNTAX.search(piece[0])):
            part, before = tuple(run), "".join(string for string, _ in pieces)
            if is_optional and _PAST_NAMES.search(before):
                self.set(name := f"_held_{len(pieces)}", part)
                part = plain(f"'\"${{{name}}}\"'" if before.count("'") % 2 else f"${{{name}}}")
            pieces += part
        return tuple(pieces)

    def _source(self, fields: list[Field]) -> Cond:
        paths = self.values(fields[0].text) if fields else {}
        return self.for_each(paths, self.source)

    def _code(self, fields: list[Field]) -> Cond:
        return self.values(fields[0].text).get("0", FALSE) if fields else self.status

    def _exit(self, fields: list[Field]) -> Cond:
        if self.subshells or (self.here is TRUE and self._code(fields) is TRUE):
            return self.jump("exit", self._code(fields))
        lines = (self.sample(joined(self.fields(words))) for words in reversed(self.said))
        return self.refuse(next((line for line in lines if line.strip()), "the script stops"))

    def _leave(self, kind: str, fields: list[Field]) -> Cond:
        return self.jump(f"{kind} {max(1, self.loops + 1 - self._count(fields))}") if self.loops else TRUE

    def _count(self, fields: list[Field]) -> int:
        count = self.sample(joined(fields))
        return int(count) if re.fullmatch("[0-9]{1,9}", count) else 1

    def _shift(self, fields: list[Field]) -> Cond:
        self.arguments = self.arguments[self._count(fields) :]
        return TRUE

    def _set(self, fields: list[Field]) -> Cond:
        first = self.sample(fields[0].text) if fields else "-"
        if first == "--" or not first.startswith(("-", "+")):
            self.arguments = fields[first == "--" :]
        return TRUE

    def _unset(self, fields: list[Field]) -> Cond:
        for text, where in fields:
            for name, at in self.values(text).items():
                self.variables.set(name, UNSET, self.here & where & at)
        return TRUE

    def _declare(self, fields: list[Field], local: bool = False) -> Cond:
        for text, _ in fields:
            name, sign, start = text[0][0].partition("=") if text else ("", "", "")
            if local and self._locals:
                self._locals[-1].setdefault(name, self.variables.get(name, self.here))
            if (sign or local) and not UNKNOWN.search(name):
                self.set(name, plain(start) + text[1:])
        return TRUE

    def _read(self, fields: list[Field]) -> Cond:
        names = [self.sample(text) for text, _ in fields]
        for name in names:
            self.set(name, self.unknowns.text(f"${name}"))
        return self.guess(f"read {' '.join(names)}", True)
