"""One use of a command, with its arguments in the forms that commands need."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain

from copro_bot.builds.read.cmake import values
from copro_bot.builds.read.cmake.state import State
from copro_bot.builds.read.cmake.syntax import Argument
from copro_bot.builds.read.cmake.values import MOST_TEXTS, Items
from copro_bot.builds.read.text import UNKNOWN, Cases, Text, combined, first_of, one_of, plain, present
from copro_bot.logic.cond import TRUE, Cond

Case = tuple[list[str], Cond]
_NUMBERED = 4  # So many of `ARGV0`, `ARGV1`… are worked out where the arguments' places differ.


class Call:
    def __init__(self, state: State, name: str, arguments: list[Argument], here: Cond) -> None:
        self.state, self.name, self.arguments, self.here = state, name, arguments, here
        self._values: list[Text] | None = None

    @property
    def values(self) -> list[Text]:
        """One for each argument as it is written."""
        if self._values is None:
            self._values = [self.state.expand(argument, self.here) for argument in self.arguments]
        return self._values

    @cached_property
    def words(self) -> Items:
        return [word for value in self.values for word in values.items(value, self.here)]

    def texts(self, place: int) -> Cases:
        """Of the argument that is written there."""
        if not -len(self.arguments) <= place < len(self.arguments):
            return {"": self.here}
        argument = self.arguments[place]
        if argument.text.isidentifier():
            return {argument.text: self.here}
        return values.some_texts(self.state.expand(argument, self.here), self.here)

    def text(self, place: int) -> str:
        """For a keyword or a name, which is the same in every configuration."""
        found = self.texts(place)
        return next(iter(found)) if len(found) == 1 else UNKNOWN

    def place_of(self, keyword: str) -> int | None:
        return next((place for place, each in enumerate(self.arguments) if each.text == keyword), None)

    def sections(self, keywords: Iterable[str]) -> dict[str, Items]:
        return values.sections(self.words, keywords, self.here)

    def cases(self) -> list[Case]:
        """The arguments as CMake would see them, for each set of configurations. Empty if there are too many."""
        forms = [values.texts(value, self.here) or {} for value in self.values]
        choices = (
            [([text] if argument.quoted else _split(text), at) for text, at in found.items()]
            for argument, found in zip(self.arguments, forms, strict=True)
        )
        return [([*chain(*parts)], where) for parts, where in combined(choices, self.here, MOST_TEXTS)]

    def bound_to(self, parameters: list[str]) -> dict[str, Text]:
        """What a function or a macro sees of its arguments."""
        actual: list[Text] = []  # Those whose place is the same in every configuration.
        rest: Items = []
        for argument, value in zip(self.arguments, self.values, strict=True):
            words = [] if argument.quoted and not rest else values.items(value, self.here)
            if argument.quoted and not rest:
                actual.append(value)
            elif not rest and all(where is self.here for _, where in words):
                actual += [plain(word) for word, _ in words]
            else:
                rest += words
        while rest and len(actual) < max(len(parameters), _NUMBERED):
            first, rest = first_of(rest, self.here)
            actual.append(one_of(first))
        count = [(str(place), present(value) if value else self.here) for place, value in enumerate(actual, 1)]
        argc: Text = plain("0")
        for number, where in count:
            argc = values.replaced(argc, plain(number), TRUE if where is self.here else where)
        every = [*actual, values.listed(rest)]
        return {
            **{f"ARGV{place}": value for place, value in enumerate(actual)},
            **dict(zip(parameters, actual + [()] * len(parameters), strict=False)),
            "ARGC": argc,
            "ARGV": values.joined(every),
            "ARGN": values.joined(every[len(parameters) :]),
        }

    def spread(self) -> Call:
        """For a command that goes by the places of its arguments: a list without quotes counts as its elements."""
        arguments, spread = list[Argument](), list[Text]()
        for argument, value in zip(self.arguments, self.values, strict=True):
            words = None if argument.quoted or "$" not in argument.text else values.items(value, self.here)
            if words is not None and len(words) != 1 and all(where is self.here for _, where in words):
                arguments += [Argument(re.sub(r"([\\$])", r"\\\1", word), False) for word, _ in words]
                spread += [plain(word) for word, _ in words]
            else:
                arguments.append(argument)
                spread.append(value)
        self.arguments, self._values = arguments or [Argument("", True)], spread or [()]
        return self

    def set(self, name: str, value: Text | None) -> None:
        self.state.set(name, value, self.here)

    def within(self, where: Cond) -> Call:
        return self if where is self.here else Call(self.state, self.name, self.arguments, where)


Handlers = dict[str, Callable[[Call], None]]


def _split(text: str) -> list[str]:
    return [word for word in text.split(";") if word]
