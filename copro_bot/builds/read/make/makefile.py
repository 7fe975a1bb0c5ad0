"""Reads a makefile and those that it includes, taking every arm of each conditional."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from copro_bot.builds.compiler_flags import located
from copro_bot.builds.read.make.comparison import equal, filled
from copro_bot.builds.read.make.syntax import (
    ASSIGNMENTS,
    CONDITIONALS,
    Expression,
    Line,
    compared,
    constant,
    cut,
    lines,
    parsed,
    statement,
)
from copro_bot.builds.read.make.text import Text, cases, first_word, plain, within, words
from copro_bot.builds.read.make.usage import Usage
from copro_bot.builds.read.make.variables import Outside, Variable, Variables
from copro_bot.builds.read.text import SOFT, UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.words import ANY
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond

_DEEPEST_INCLUDE = 20


@dataclass(eq=False)
class Rule:
    targets: Text
    prerequisites: Text
    pattern: str = ""  # The middle part of `targets: pattern: prerequisites`.
    order_only: Text = field(default_factory=list)
    recipe: Text = field(default_factory=list)  # Its lines, not expanded.


class Makefile(Variables):
    def __init__(self, view: View, folder: str, outside: Outside, usage: Usage | None = None) -> None:
        """`folder` is where make runs."""
        super().__init__(view, folder, outside, usage)
        self.rules: list[Rule] = []
        self.specific: list[tuple[str, Cond, Line]] = []  # Assignments that hold for one target or pattern.
        self.search_paths: list[tuple[str, str]] = []  # From `vpath`: a pattern and a folder.
        self.exported: set[str] = set()  # With `*` for all.
        self.missing: dict[str, Cond] = {}  # Files that it needs to include, and that the tree lacks.
        self._reading: list[str] = []
        self._open_tests = 0

    def read(self, path: str) -> None:
        """Raises `Unreadable`."""
        try:
            self._file(path, self.source(path) or "", TRUE)
        except RecursionError as error:
            raise Unreadable(f"the variables of {path} nest too deep") from error

    def source(self, path: str) -> str | None:
        """The text of a makefile, or None if there is none."""
        return self.view.text(path) if self.view.exists(path) else None

    def conditional(self, name: str) -> Cond:
        """Automake's `if NAME`."""
        return self.unknown(name, True)

    def path(self, word: str, folder: str | None = None) -> str | None:
        return located(self.folder if folder is None else folder, word.replace(UNKNOWN, ANY))

    def words(self, name: str) -> Text:
        return words(self.value(name))

    def default_goals(self) -> Text:
        named = [pair for pair in self.words(".DEFAULT_GOAL") if UNKNOWN not in pair[0]]
        targets = (pair for rule in self.rules for pair in rule.targets)
        usable = ((name, at) for name, at in targets if "%" not in name and (name[0] != "." or "/" in name))
        return first_word([*named, *first_word(usable)])

    def _file(self, path: str, text: str, here: Cond) -> None:
        self._reading.append(path)
        self.usage.file(path, text)
        self.usage.path = path
        relative = "../" * len([part for part in self.folder.split("/") if part]) + path
        name = path.removeprefix(f"{self.folder}/") if path.startswith(f"{self.folder}/") else relative
        self.table["MAKEFILE_LIST"] = Variable.of([*self.value("MAKEFILE_LIST"), (SOFT + name, here)])
        self.run(text, here)
        self._reading.pop()
        self.usage.path = self._reading[-1] if self._reading else path

    def run(self, text: str, here: Cond) -> None:
        arms: list[tuple[Cond, Cond]] = []  # For each open conditional: where it stands, and where no arm was taken.
        rules: list[tuple[Rule, Cond]] = []  # Those that a line with a tab belongs to.
        outer_tests = self._open_tests
        for line in lines(text):
            if line.recipe is not None and rules and (here is FALSE or any(at & here is not FALSE for _, at in rules)):
                for rule, at in rules:
                    rule.recipe += within(plain(line.recipe), at & here)
            elif line.word in CONDITIONALS and not (line.word == "if" and line.recipe is not None):
                here = self._branch(line, arms, here)
                self._open_tests = outer_tests + len(arms)
            elif here is FALSE:
                if line.word in ASSIGNMENTS:
                    self.usage.assignment(line.left, line, False)
            elif line.word or line.right:
                if rules:
                    rules = [(rule, rest) for rule, at in rules if (rest := at - here) is not FALSE]
                if found := self._statement(line, here):
                    rules.append((found, here))
        if arms:
            raise Unreadable(f"an `if` in {self.usage.path} has no `endif`")

    def _branch(self, line: Line, arms: list[tuple[Cond, Cond]], here: Cond) -> Cond:
        if line.word.startswith("if") and not line.marks:
            arms.append((here, here))
        elif not arms:
            raise Unreadable(f"an `{line.word}` in {self.usage.path} has no `if`")
        outer, left = arms.pop()
        if line.word == "endif":
            return outer
        here = left if line.word == "else" else left & self._test(line.word, line.right, left)
        arms.append((outer, left - here))
        return here

    def _test(self, keyword: str, argument: str, here: Cond) -> Cond:
        if keyword == "if":
            holds = self.conditional(argument.lstrip("! "))
            return ~holds if argument.startswith("!") else holds
        sides = [f"$({argument})", ""] if keyword.endswith("def") else compared(argument)
        if len(sides) != 2:
            return self.unknown(f"{keyword} {argument}", False)

        def names(name: Expression) -> list[str]:
            return list(self.names(name, here)) if here is not FALSE or constant(name) else []

        self.usage.comparison(sides[0], sides[1], names)
        if here is FALSE:
            return FALSE
        if keyword.endswith("def"):  # It asks whether there is text, and not what that expands to.
            holds = filled(self.expand(f"$(value {argument})", here), partial(self.unknown, f"ifdef {argument}"))
        else:
            holds = equal(
                self.expand(sides[0], here), self.expand(sides[1], here), here, partial(self.unknown, argument)
            )
        return ~holds if keyword.startswith("ifn") else holds

    def _statement(self, line: Line, here: Cond) -> Rule | None:
        if line.word in ASSIGNMENTS:
            self.assignment(line, here)
        elif line.word == ":":
            return self._rule(line, here)
        elif line.word.endswith("include"):
            for word, at in words(self.expand(line.right, here)):
                self._include(word, here & at, line.word == "include")
        elif line.word == "export":
            self.exported.update([word for word, _ in words(self.expand(line.right, here))] if line.right else ANY)
        elif line.word == "vpath":
            pattern, *folders = [word for word, _ in words(self.expand(line.right, here))] or [""]
            self.search_paths += [(pattern, folder) for each in folders for folder in each.split(":")]
        elif line.word == "undefine":
            self.assign(line.right.strip(), "=", "", here)
        elif not line.word:
            self.expand(line.right, here)
        return None

    def assignment(self, line: Line, here: Cond) -> None:
        for name, at in self.names(parsed(line.left), here).items() if "$" in line.left else [(line.left, TRUE)]:
            self.usage.assignment(name, line, not self._open_tests and here is TRUE and not self.local)
            self.usage.spend(1)
            self.assign(name, line.word, line.right, here if at is TRUE else here & at, "override" in line.marks)
            if "export" in line.marks:
                self.exported.add(name)

    def _rule(self, line: Line, here: Cond) -> Rule | None:
        targets = within(words(self.expand(line.left.removesuffix("&"), here)), here)
        rest, command = cut(line.right.removeprefix(":").lstrip(), ";")
        if statement(rest).word in ASSIGNMENTS:
            assignment = statement(line.right.removeprefix(":").lstrip())
            self.specific += [(target, at, assignment) for target, at in targets]
            return None
        pattern, after = cut(rest, ":")
        needed, order_only = cut(rest if after is None else after, "|")
        if any(name == ".EXPORT_ALL_VARIABLES" for name, _ in targets):
            self.exported.add(ANY)
        rule = Rule(
            targets,
            words(self.expand(needed, here)),
            "" if after is None else next(iter(cases(self.expand(pattern, here), here))).strip(),
            words(self.expand(order_only or "", here)),
            within(plain(command or ""), here),
        )
        self.rules.append(rule)
        return rule

    def _include(self, word: str, here: Cond, needed: bool) -> None:
        if here is FALSE or word.endswith((".d", ".dep", ".deps", ".depend", ".Po", ".Plo")):
            return
        if ANY in word and UNKNOWN not in word:
            for name, at in words(self.expand(f"$(wildcard {word})", here)):
                self._include(name, here & at, needed)
            return
        path = self.path(word)
        text = self.source(path) if path else None
        if path and text is not None:
            if self._reading.count(path) < 2 and len(self._reading) < _DEEPEST_INCLUDE:
                self._file(path, text, here)
        elif needed or UNKNOWN in word:
            self.unread |= here
            self.missing[path or word] = self.missing.get(path or word, FALSE) | here
