"""Runs the structure of a script. Every command gives the condition under which it succeeds.

Both arms of an `if` are run, each with `here` narrowed to its side. A failing `exit` is noted as a refusal and the
script goes on as if it were not there: what follows does not matter where the build was refused, and to subtract each
refusal from `here` would bring every probe into every later condition.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from copro_bot.builds.read.shell import syntax
from copro_bot.builds.read.shell.bounds import answers_in, any_kept_small, kept_small
from copro_bot.builds.read.shell.comparisons import Subject
from copro_bot.builds.read.shell.files import Files
from copro_bot.builds.read.shell.state import Field, State
from copro_bot.builds.read.shell.syntax import Node, parse
from copro_bot.builds.read.shell.text import constant, without_last_newlines
from copro_bot.builds.read.text import Piece, Text, overlaid, plain
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Refusal
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, choose, node_count

_MOST_STEPS = 200_000
_MOST_NODES = 600_000
_MOST_ROUNDS = 200
_PLAIN_PATTERN = re.compile(r"""[^$`'"\\^]*""")
_DISCARDED = re.compile(r"/dev/.*|.*\.(log|err)")


class Output(NamedTuple):
    pieces: list[Piece]
    where: Cond  # The pieces need not repeat this.


class Interpreter(State):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.files = Files(self)
        self.functions: dict[str, list[tuple[Node, Cond]]] = {}
        self.refusals: list[Refusal] = []
        self.output: Output | None = None  # None where nothing reads it.
        self.input: Text | None = None
        self.jumps: dict[str, Cond] = {}  # Where a `break`, `continue`, `return` or `exit` is under way.
        self.returned = FALSE  # Where that `return` or `exit` says success.
        self.subshells = 0
        self.loops = 0
        self._steps, self._most_nodes = 0, node_count() + _MOST_NODES

    def command(self, words: list[str]) -> Cond:
        raise NotImplementedError

    def run(self, node: Node) -> Cond:
        self._steps += 1
        if self._steps > _MOST_STEPS or node_count() > self._most_nodes:
            raise Unreadable("the script runs too long, or its conditions grow too large")
        status: Cond = getattr(self, _METHODS[type(node)])(node)
        self.status = status
        return status

    def under(self, where: Cond, action: Callable[..., Cond], *arguments: Any) -> Cond:
        """Where the action succeeds, which says nothing outside `where`."""
        outer = self.here
        self.here = outer & where
        status = FALSE if self.here is FALSE else action(*arguments)
        self.here = outer - any_of(self.jumps.values()) if self.jumps else outer
        return status

    def for_each(self, cases: Mapping[str, Cond], action: Callable[..., Cond], *arguments: Any) -> Cond:
        """Runs the action for each value of a word. Mostly all succeed, and then no condition has to be joined."""
        failures = [where - self.under(where, action, value, *arguments) for value, where in cases.items()]
        return ~any_kept_small(failures, self.here)

    def write(self, text: Text) -> None:
        if self.output:
            self.output.pieces.extend(text if self.here is self.output.where else overlaid((), text, self.here))

    def captured(self, node: Node) -> Text:
        outer, self.output = self.output, Output([], self.here)
        self.run(node)
        pieces, self.output = self.output.pieces, outer
        return tuple(pieces)

    def output_of(self, script: str) -> Text:
        try:
            node = parse(script)
        except Unreadable:
            return self.unknowns.text(f"`{script}`")
        return without_last_newlines(self.captured(syntax.Subshell(node)))

    def jump(self, kind: str, succeeds: Cond = FALSE) -> Cond:
        self.jumps[kind] = self.jumps.get(kind, FALSE) | self.here
        self.returned = choose(self.here, succeeds, self.returned)
        self.here = FALSE
        return TRUE

    def until(self, kind: str, node: Node) -> Cond:
        """Runs what a jump of this kind ends."""
        here, outer, returned = self.here, self.jumps.pop(kind, None), self.returned
        status = self.run(node)
        if kind in self.jumps:
            status = choose(self.jumps.pop(kind), self.returned, status)
            self.here, self.returned = here - any_of(self.jumps.values()), returned
        if outer:
            self.jumps[kind] = outer
        return status

    def round(self, body: Node) -> Cond:
        """One pass through a loop's body. The caller ends the loop with `end_loop`."""
        self.loops += 1
        self.until(f"continue {self.loops}", body)
        self.loops -= 1
        return TRUE

    def end_loop(self, here: Cond) -> Cond:
        self.jumps.pop(f"break {self.loops + 1}", None)
        self.here = here - any_of(self.jumps.values())
        return TRUE

    def refuse(self, message: str) -> Cond:
        self.refusals.append(Refusal(self.here, self.unknowns.spelled(message)))
        return TRUE

    def _simple(self, node: syntax.Simple) -> Cond:
        status = TRUE
        for name, word in node.assignments:  # Those before a command are kept too, as they are before `.`.
            self.set(name, self.expand(word))
            status = self.status if "`" in word or "$(" in word else status
        return self.command(node.words) if node.words else status

    def _block(self, node: syntax.Block) -> Cond:
        status = TRUE
        for command in node.commands:
            if self.here is FALSE:
                break
            status = self.run(command)
        return status

    def _not(self, node: syntax.Not) -> Cond:
        return ~self.run(node.command)

    def _and_or(self, node: syntax.AndOr) -> Cond:
        status = self.run(node.first)
        for operator, command in node.rest:
            status = kept_small(status, self.here)
            if operator == "&&":
                status &= self.under(status, self.run, command)
            else:
                status |= self.under(~status, self.run, command)
        return status

    def _if(self, node: syntax.If) -> Cond:
        rest, status = TRUE, TRUE
        for test, body in node.arms:
            taken = rest & kept_small(self.under(rest, self.run, test), self.here & rest) if test else rest
            status = self._arm(taken, body, status)
            if (rest := rest - taken) is FALSE:
                break
        return status

    def _case(self, node: syntax.Case) -> Cond:
        subject, rest, status = Subject(self, self.expand(node.word)), TRUE, TRUE
        for patterns, body in node.arms:
            fits = FALSE
            for word in patterns:
                fits |= subject.fits(word) if _PLAIN_PATTERN.fullmatch(word) else subject.matches([self.pattern(word)])
            if fits is not FALSE:
                taken = rest & kept_small(fits, self.here & rest)
                status = self._arm(taken, body, status)
                if (rest := rest - taken) is FALSE:
                    break
        return status

    def _arm(self, taken: Cond, body: Node, status: Cond) -> Cond:
        if self.here & taken is FALSE:
            return status
        succeeds = self.under(taken, self.run, body)
        return status if succeeds is TRUE else status - (taken - succeeds)

    def _for(self, node: syntax.For) -> Cond:
        def one(text: Text) -> Cond:
            self.set(node.name, text)
            return self.round(node.body)

        here = self.here
        for text, where in self._globbed(self.fields(node.words)):
            self.under(kept_small(where, self.here), one, text)
        return self.end_loop(here)

    def _globbed(self, fields: list[Field]) -> list[Field]:
        found = []
        for field in fields:
            word = constant(field.text) or ""
            paths = self.view.glob(word.removeprefix("./")) if "*" in word else []
            found += [Field(plain(path), field.where) for path in paths] or [field]
        return found

    def _while(self, node: syntax.While) -> Cond:
        here, going = self.here, TRUE
        for _ in range(_MOST_ROUNDS):
            test = self.under(going, self.run, node.test)
            holds = kept_small(test, self.here & going)
            going &= holds
            if going & self.here is FALSE:
                break
            self.under(going, self.round, node.body)
            if answers_in(holds) or holds is not test:  # Another round would tell no more.
                break
        return self.end_loop(here)

    def _function(self, node: syntax.Function) -> Cond:
        older = [(body, where - self.here) for body, where in self.functions.get(node.name, ())]
        self.functions[node.name] = [*(each for each in older if each[1] is not FALSE), (node.body, self.here)]
        return TRUE

    def _subshell(self, node: syntax.Subshell) -> Cond:
        saved = self.variables, self.arguments, self.jumps, self.here
        self.variables, self.jumps = self.variables.copy(), {}
        self.subshells += 1
        status = self.until("exit", node.body)
        self.subshells -= 1
        self.variables, self.arguments, self.jumps, self.here = saved
        return status

    def _pipeline(self, node: syntax.Pipeline) -> Cond:
        outer = self.input
        for command in node.commands[:-1]:
            self.input = self.captured(command)
        status = self.run(node.commands[-1])
        self.input = outer
        return status

    def _redirected(self, node: syntax.Redirected) -> Cond:
        saved, here = (self.input, self.output), self.here
        paths: dict[str, Cond] = {}
        append = False
        for operator, word in node.redirections:
            if operator in (">", ">>", "1>", "1>>", ">|", "&>"):
                append = operator.endswith(">>")
                paths = {path: at for path, at in self.values(self.expand(word)).items() if not _DISCARDED.match(path)}
                self.output = Output([], here) if paths else None
            elif operator in (">&", "1>&"):
                self.output = None
        for operator, word in node.redirections:
            if operator == "<":
                path = self.sample(self.expand(word))
                self.input = self.files.read(path, here) or self.unknowns.text(f"`cat {path}`")
            elif operator.startswith("<<"):
                self.input = self.expand(word)
        status = self.run(node.command)
        for path, where in paths.items():
            self.files.write(path, tuple(self.output.pieces if self.output else ()), here & where, append)
        self.input, self.output = saved
        return status


_METHODS = {
    syntax.Simple: "_simple",
    syntax.Block: "_block",
    syntax.Not: "_not",
    syntax.AndOr: "_and_or",
    syntax.If: "_if",
    syntax.Case: "_case",
    syntax.For: "_for",
    syntax.While: "_while",
    syntax.Function: "_function",
    syntax.Subshell: "_subshell",
    syntax.Pipeline: "_pipeline",
    syntax.Redirected: "_redirected",
}
