"""The switches of a hand-written script: the arguments that the `case` in its loop over `"$@"` knows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import partial

from copro_bot.builds.read.configure.compared import MOST_VALUES, compared
from copro_bot.builds.read.configure.probing import ProbingShell
from copro_bot.builds.read.shell import syntax
from copro_bot.builds.read.shell.state import Field
from copro_bot.builds.read.shell.syntax import Node
from copro_bot.builds.read.shell.variables import Value
from copro_bot.builds.read.text import plain
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Switch, given
from copro_bot.logic.cond import TRUE, Cond

_ARGUMENT = re.compile(r"--[A-Za-z0-9][\w+.-]*(?:=[\w+.-]+)?")
_IN_HELP = re.compile(r"--(?:enable|disable|with|without)-[\w+-]*\w(?![\w=$+-])")
_SIGN = re.compile(r"--(?:enable-|disable-|with-|without-|no-)?")
_ALL_ARGUMENTS = re.compile(r"\$\{?[@*]")
_FIRST_IS = re.compile(r"""\$\{?1\}?"? +[!=]?= +["']?x?(--[\w+-]+)""")
_TAKES_A_VALUE = re.compile(r"(--[\w+.-]+=)\*[^()\n]*\)\s*(\w+)=")
_NAMES_A_MACHINE = re.compile(r"cross|host|build=|target|platform|arch|cpu|\bos=|\bcc=")  # It needs another compiler.
_ONLY_PRINT = ("--help", "--version", "--usage")


class ScriptShell(ProbingShell):
    """The loop's body is run once for each argument, under the condition that it is given."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._origins: dict[str, str] = {}  # The file that knows each argument.
        self._first: set[str] = set()  # Those that count only in first place, and so exclude each other.
        self._path = ""
        self._from_environment: set[str] = set()

    def switches(self) -> list[Switch]:
        groups: dict[str, list[str]] = {}
        for argument in self._origins:
            subject = "" if argument in self._first else _SIGN.sub("", argument, count=1).partition("=")[0]
            groups.setdefault(subject, []).append(argument)
        return [Switch(each[0].partition("=")[0], "", tuple(each), self._origins[each[0]]) for each in groups.values()]

    def initial(self, name: str) -> Value:
        self._from_environment.add(name)
        return super().initial(name)

    def reads(self, name: str) -> bool:
        """Whether it takes the variable from the environment."""
        return name in self._from_environment

    def source(self, path: str) -> Cond:
        outer, self._path = self._path, path.removeprefix("./")
        status = super().source(path)
        self._path = outer
        return status

    def _parameter(self, name: str) -> Value:
        """A script with no loop may test its first argument."""
        if name != "1" or self.arguments or self._locals or self._origins.keys() - self._first:
            return super()._parameter(name)
        pieces, rest = [], TRUE
        for argument in dict.fromkeys(_FIRST_IS.findall(self.view.text(self._path))):
            if argument not in _ONLY_PRINT:
                self._origins.setdefault(argument, self._path)
                self._first.add(argument)
                pieces.append((argument, rest & self.newest(partial(given, argument))))
                rest -= pieces[-1][1]
        return Value(tuple(pieces), ~rest)

    def _for(self, node: syntax.For) -> Cond:
        if self.arguments or not any(map(_ALL_ARGUMENTS.search, node.words)):
            return super()._for(node)
        return self._each_argument(node.body, node.name)

    def _while(self, node: syntax.While) -> Cond:
        if self.arguments or not re.search(r"\$\{?[#1]", repr(node.test)):
            return super()._while(node)
        return self._each_argument(node.body, "")

    def _each_argument(self, body: Node, variable: str) -> Cond:
        def one(argument: str) -> Cond:
            if variable:
                self.set(variable, plain(argument))
            else:
                self.arguments = [Field(plain(argument))]
            self.round(body)
            self.arguments = []
            return TRUE

        here = self.here
        for argument in self._known(body):
            self._origins.setdefault(argument, self._path)
            self.under(self.newest(partial(given, argument)), one, argument)
        return self.end_loop(here)

    def _known(self, body: Node) -> list[str]:
        """`--enable-*` stands for those of the script's help that it matches, and `--tls=*` for the values it tests."""
        patterns = [re.sub("[\"']", "", pattern) for pattern in _patterns(body)]
        wide = [pattern for pattern in patterns if pattern.startswith("--") and "*" in pattern and "=" not in pattern]
        shown = _IN_HELP.findall(self.view.text(self._path)) if wide else []
        found = [*filter(_ARGUMENT.fullmatch, patterns), *(a for a in shown if any(fnmatchcase(a, p) for p in wide))]
        script = self.view.text(self._path)
        valued = [(start, name) for start, name in _TAKES_A_VALUE.findall(script) if f"{start}*" in patterns]
        valued = [pair for pair in valued if not _NAMES_A_MACHINE.search(pair[0])]
        known = compared(script) if valued else {}
        found += [start + value for start, name in valued for value in known.get(name, [])[:MOST_VALUES]]
        return [argument for argument in dict.fromkeys(found) if argument not in _ONLY_PRINT]


def _patterns(node: Node) -> Iterator[str]:
    if isinstance(node, syntax.Case):
        yield from (pattern for patterns, _ in node.arms for pattern in patterns)
    if isinstance(node, syntax.Block | syntax.Case | syntax.If):
        for inner in node.commands if isinstance(node, syntax.Block) else [body for _, body in node.arms]:
            yield from _patterns(inner)
