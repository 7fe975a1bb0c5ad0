"""A makefile's variables, and the expansion of text that refers to them."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from copro_bot.builds.read.make import functions, machine
from copro_bot.builds.read.make.comparison import filled
from copro_bot.builds.read.make.shell import AUTOMATIC, OF_THE_TARGET
from copro_bot.builds.read.make.syntax import Call, Expression, Reference, constant, parsed
from copro_bot.builds.read.make.text import (
    Part,
    Text,
    cases,
    glued,
    interleaved,
    listed,
    plain,
    spaced,
    within,
    words,
)
from copro_bot.builds.read.make.usage import Usage
from copro_bot.builds.read.text import SOFT, UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Refusal, unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_CHARACTERS_A_STEP = 128
_OBJECTS_NEEDED = re.compile(r"filter\s+%\.o\s*,\s*\$\^")  # So common that programs must share a recipe with it.


class Variable(NamedTuple):
    parts: tuple[Part, ...] = ()
    defined: Cond = FALSE
    simple: Cond = FALSE  # Where it was set by `:=`, so that `+=` expands at once.
    given: Cond = FALSE  # Where the command line sets it, so that the makefile cannot.

    @staticmethod
    def of(text: Text, lazy: bool = False, given: Cond = FALSE) -> Variable:
        return Variable(tuple((piece, at, lazy) for piece, at in text), TRUE, FALSE, given)


_UNSET = Variable()
Outside = Callable[[str], Variable | None]


class Variables:
    def __init__(self, view: View, folder: str, outside: Outside, usage: Usage | None = None) -> None:
        """`outside` gives a variable's value before the makefile is read."""
        self.view, self.folder, self.usage = view, folder, usage or Usage()
        self.table: dict[str, Variable] = {}
        self.local: dict[str, Text] = {}  # The arguments of a call, a loop's variable, and `$@` with its kin.
        self.used: set[str] = set()  # The variables whose values it asked for.
        self.refusals: list[Refusal] = []
        self.unread = FALSE  # Where a file was included that we do not have, so that any variable may be set.
        self.nested: set[str] = set()  # The local names that went into a function or into another name.
        self._outside = outside
        self._depth = 0
        self._expanding: list[str] = []

    def run(self, text: str, here: Cond) -> None:
        """Reads the text of an `$(eval)`."""
        raise NotImplementedError

    def unknown(self, test: str, guess: bool) -> Cond:
        return unknown(" ".join(test.split()), guess)

    def variable(self, name: str) -> Variable:
        return self.table.get(name) or self._initial(name)

    def _initial(self, name: str) -> Variable:
        found = self._outside(name) or self._built_in(name)
        if found is None:
            return Variable(((UNKNOWN, self.unread, False),)) if self.unread is not FALSE else _UNSET
        self.table[name] = found
        return found

    def _built_in(self, name: str) -> Variable | None:
        if name in ("CURDIR", "PWD"):
            return Variable.of(plain(machine.absolute(self.folder, ".")))
        text = plain(machine.BUILT_IN[name]) if name in machine.BUILT_IN else machine.environment(name)
        return Variable.of(text, lazy=True)._replace(defined=any_of(at for _, at in text)) if text else None

    def assign(self, name: str, symbol: str, text: str, here: Cond, override: bool = False) -> None:
        old = self.variable(name)
        if old.given is not FALSE and not override:
            here -= old.given
        if symbol == "?=":
            here -= old.defined
        if here is FALSE:
            return
        if old is _UNSET and text and "$" not in text and symbol in ("=", "?=", ":="):  # Most are of this kind.
            self.table[name] = Variable(
                ((text, here, False),), here, here if symbol == ":=" else FALSE, here if override else FALSE
            )
            return
        now = here & old.simple if symbol == "+=" else FALSE if symbol in ("=", "?=") else here
        text = f"$(shell {text})" if symbol == "!=" else SOFT + text if symbol == "+=" and text else text
        new = [(piece, at, False) for piece, at in within(self.expand(text, now), now)] if now is not FALSE else []
        if text and (later := here - now) is not FALSE:
            new.append((text, later, "$" in text))
        if symbol == "+=":
            self.table[name] = Variable((*old.parts, *new), old.defined | here, old.simple, old.given)
        else:
            kept = [(piece, rest, lazy) for piece, at, lazy in old.parts if (rest := at - here) is not FALSE]
            given = old.given | here if override else old.given
            self.table[name] = Variable(interleaved(kept, new), old.defined | here, (old.simple - here) | now, given)

    def value(self, name: str, here: Cond = TRUE) -> Text:
        if name in self.local:
            if self._depth:
                self.nested.add(name)
            return self.local[name]
        self.usage.read.add(name)
        if name in self._expanding:  # Make would stop, but only in a configuration that gets here.
            return plain(UNKNOWN)
        self._expanding.append(name)
        try:
            return self._body(name, here)
        finally:
            self._expanding.pop()

    def _body(self, name: str, here: Cond) -> Text:
        result: Text = []
        self.used.add(name)
        for piece, at, lazy in self.variable(name).parts:
            if (there := at if here is TRUE else at & here) is not FALSE:
                result += within(self.expand(piece, there), at) if lazy else [(piece, at)]
        return result

    def expand(self, text: str, here: Cond = TRUE) -> Text:
        """The result is right where `here` holds, and may be anything elsewhere."""
        return self._evaluate(parsed(text), here) if "$" in text else plain(text)

    def names(self, expression: Expression, here: Cond) -> dict[str, Cond]:
        name = constant(expression)
        if name is not None:
            return {name: TRUE}
        found = cases(self._inner(expression, here), here)
        return {name.strip(): TRUE if at is here else at for name, at in found.items()}

    def _evaluate(self, expression: Expression, here: Cond) -> Text:
        result: Text = []
        for part in expression:
            if isinstance(part, str):
                text = [(part, TRUE)]
            else:
                text = self._reference(part, here) if isinstance(part, Reference) else self._call(part, here)
                text = glued(text) if result and not result[-1][0][-1].isspace() else text
            if result and text and result[-1][1] is text[0][1]:
                result[-1:] = [(result[-1][0] + text[0][0], text[0][1]), *text[1:]]
            else:
                result += text
        self.usage.spend(1 + len(result) + (len(result[-1][0]) // _CHARACTERS_A_STEP if result else 0))
        return result

    def _inner(self, expression: Expression, here: Cond) -> Text:
        self._depth += 1
        try:
            return self._evaluate(expression, here) if here is not FALSE else []
        finally:
            self._depth -= 1

    def _reference(self, reference: Reference, here: Cond) -> Text:
        if reference.change:
            parts = (*reference.change, (Reference(reference.name),))
            return functions.applied(":", [self._inner(part, here) for part in parts], here, lambda: TRUE)
        if len(reference.name) == 1 and isinstance(only := reference.name[0], str) and len(only) != 2:
            return self.value(only, here)
        result: Text = []
        for name, at in self.names(reference.name, here).items():
            if name[1:] in ("D", "F") and name[0] in self.local:
                inner = f"$(notdir ${name[0]})" if name[1] == "F" else f"$(patsubst %/,%,$(dir ${name[0]}))"
                result += self.expand(inner, here)
            else:
                result += within(self.value(name, here & at), at)
        return result

    def _call(self, call: Call, here: Cond) -> Text:
        function, arguments, source = call
        if function in ("info", "warning"):
            return []
        if function in ("if", "or", "and"):
            return self._choice(call, here)
        if function == "foreach" and len(arguments) == 3:
            return self._loop(*arguments, here)
        if function == "filter" and _OBJECTS_NEEDED.fullmatch(source) and self.local.get("^") == plain(f"{AUTOMATIC}^"):
            return plain(f"{AUTOMATIC}o")
        is_of_a_path = function in ("dir", "notdir", "basename", "subst", "patsubst")
        texts = [(self._evaluate if is_of_a_path else self._inner)(argument, here) for argument in arguments]
        if is_of_a_path and any(AUTOMATIC in piece for text in texts for piece, _ in text):
            return plain(OF_THE_TARGET)
        if function == "call":
            names = cases(texts[0], here).items()
            return [pair for name, at in names for pair in within(self._called(name.strip(), texts, at), at)]
        if function in ("wildcard", "realpath", "abspath"):
            return [pair for word, at in words(texts[0]) for pair in within(self._paths(function, word), at)]
        if function in ("eval", "error", "shell", "origin", "value"):
            strings = cases(texts[0], here).items()
            return [pair for string, at in strings for pair in within(self._effect(function, string, at), at)]
        return functions.applied(function, texts, here, lambda: self.unknown(source, False))

    def _choice(self, call: Call, here: Cond) -> Text:
        result: Text = []
        left = TRUE  # Where the next argument is looked at.
        for argument in call.arguments[: 1 if call.function == "if" else None]:
            self.usage.test(argument, (), lambda name: self.names(name, here))
            text = self._inner(argument, here & left)
            holds = filled(text, partial(self.unknown, call.source))
            if call.function == "if":
                arms = zip(call.arguments[1:], (holds, ~holds), strict=False)
                return [pair for arm, at in arms for pair in within(self._inner(arm, here & at), at)]
            result = result + within(text, left & holds) if call.function == "or" else within(text, left)
            left &= ~holds if call.function == "or" else holds
        return result

    def _loop(self, variable: Expression, items: Expression, body: Expression, here: Cond) -> Text:
        name, outer = (constant(variable) or "").strip(), self.local
        result: Text = []
        try:
            for word, at in words(self._inner(items, here)):
                self.local = {**outer, name: plain(word)}
                if text := self._inner(body, here & at):
                    result += within(spaced(text), at)
        finally:
            self.local = outer
        return result

    def _called(self, name: str, arguments: list[Text], here: Cond) -> Text:
        outer = self.local
        self.usage.read.add(name)
        self.local = {key: text for key, text in outer.items() if not key.isdigit()}
        self.local |= {str(number): text for number, text in enumerate(arguments)}
        try:
            return self.expand("$(error $1)", here) if name == "error" else self._body(name, here)
        finally:
            self.local = outer

    def _paths(self, function: str, word: str) -> Text:
        if function == "wildcard":
            return machine.wildcard(self.view, self.folder, word)
        return listed(plain(machine.absolute(self.folder, word)))

    def _effect(self, function: str, string: str, here: Cond) -> Text:
        if function == "eval":
            self.unread |= here if string.strip() == UNKNOWN else FALSE
            self.run(string, here)
            return []
        if function == "error":
            self.refusals.append(Refusal(here, " ".join(string.replace(UNKNOWN, "...").split())))
            return []
        if function == "shell":
            return machine.output(self.view, self.folder, string)
        name = string.strip()
        found = self.variable(name)
        self.used.add(name)
        if function == "value":
            return [(piece, at) for piece, at, _ in found.parts]
        own = "default" if found.parts == ((machine.BUILT_IN.get(name), TRUE, True),) else "file"
        kinds = {"command line": found.given, own: found.defined - found.given}
        return [(kind, at) for kind, at in (*kinds.items(), ("undefined", ~found.defined)) if at is not FALSE]
