"""How makefiles use each variable, from which we tell the ones that a person sets."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from copro_bot.builds.read.make.syntax import ASSIGNMENTS, Call, Expression, Line, Reference, constant, lines, parsed
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import node_count

_MOST_STEPS = 500_000
_MOST_NODES = 150_000
Names = Callable[[Expression], Iterable[str]]
_COPY = re.compile(r"(\$[({](?:if|or|and|filter[^,$]*,|findstring[^,$]*,)\s*(?:\$\(strip )?)?\$[({](\w+)[)}]")
_COMPUTED_NAME = re.compile(r"\$[({]\w*\$")
_BODY = re.compile(r"-D\w+=\$[({](\w+)[)}](?!\S)")
_PICKED_BY_VALUE = re.compile(r"\$[({](\w+[-_.])\$[({](\w+)[)}][)}]")  # `$(CFLAGS_$(MODE))`
_LIST_BY_VALUE = re.compile(r"[\w-]+[-_]\$[({](\w+)[)}]")


class Usage:
    def __init__(self) -> None:
        self.read: set[str] = set()
        self.tested: dict[str, dict[str, None]] = {}  # The values that each is compared with; "" is emptiness.
        self.zero_is_off: set[str] = set()  # Tested as `$(X:0=)`.
        self.copied: set[str] = set()  # Its value goes into another variable or a rule.
        self.passed: set[str] = set()  # Its value is a macro's body, or ends the name of a list.
        self.assigned: dict[str, dict[tuple[str, str, bool], None]] = {}  # Symbol, value, and whether under no test.
        self.origins: dict[str, str] = {}
        self.texts: dict[str, str] = {}
        self.path = ""
        self._steps, self._nodes = 0, node_count()
        self._compared: set[tuple[str, str]] = set()

    def spend(self, steps: int) -> None:
        """Raises `Unreadable` once the makefiles have had their share of a review's time."""
        self._steps += steps
        if self._steps > _MOST_STEPS or node_count() - self._nodes > _MOST_NODES:
            raise Unreadable("its variables take too long to expand")

    @property
    def is_costly(self) -> bool:
        """Whether reading it all again would take a good part of what is left."""
        return self._steps > _MOST_STEPS // 10

    def file(self, path: str, text: str) -> None:
        if path not in self.texts:
            self.texts[path] = text
            copied, passed = _mentions(text)
            self.copied |= copied
            self.passed |= passed
            for start, name in set(_PICKED_BY_VALUE.findall(text)):
                endings = (
                    line.left[len(start) :]
                    for line in lines(text)
                    if line.word in ASSIGNMENTS and line.left.startswith(start)
                )
                self.tested.setdefault(name, {}).update(dict.fromkeys(endings))
                self.origins.setdefault(name, path)

    def assignment(self, name: str, line: Line, always: bool) -> None:
        self.assigned.setdefault(name, {})[line.word, line.right.strip(), always] = None
        self.origins.setdefault(name, self.path)

    def comparison(self, left: str, right: str, names: Names) -> None:
        if (left, right) not in self._compared or _COMPUTED_NAME.search(left + right):
            self._compared.add((left, right))
            self.test(parsed(left), parsed(right), names)
            self.test(parsed(right), parsed(left), names)

    def test(self, expression: Expression, other: Expression, names: Names) -> None:
        """`expression` is compared with `other`."""
        value = constant(other)
        for part in expression if value is not None else ():
            if isinstance(part, Reference):
                for name in names(part.name):
                    self.tested.setdefault(name, {})[value or ""] = None
                    self.origins.setdefault(name, self.path)
                    if part.change == (("0",), ()):
                        self.zero_is_off.add(name)
            elif isinstance(part, Call) and part.function in ("strip", "or", "and"):
                for argument in part.arguments:
                    self.test(argument, other, names)
            elif isinstance(part, Call) and part.function in ("filter", "filter-out", "findstring"):
                for one, another in (part.arguments, part.arguments[::-1]) if len(part.arguments) == 2 else ():
                    for word in (constant(another) or "").split():
                        self.test(one, (word,), names)


@lru_cache(maxsize=256)
def _mentions(text: str) -> tuple[set[str], set[str]]:
    copied: set[str] = set()
    passed: set[str] = set()
    for line in lines(text):
        if line.word in (*ASSIGNMENTS, ":") or "-c" in line.right.split():
            copied |= {name for test, name in _COPY.findall(line.right) if not test and name != line.left}
            passed.update(_BODY.findall(line.right), _LIST_BY_VALUE.findall(line.left))
    return copied, passed
