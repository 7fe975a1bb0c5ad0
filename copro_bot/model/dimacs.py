"""Constraints in DIMACS form. A comment such as `c 3 USE_TLS` names a variable."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Cond, any_of, opaque

_NAME = re.compile(r"c\s+(\d{1,10})\$?\s+([A-Za-z_]\w*)(?:\s|$)")
_HEADER = re.compile(r"p\s+cnf\s+(\d{1,10})\s+(\d{1,10})")
_LITERAL = re.compile(r"-?\d{1,10}")


class Dimacs(NamedTuple):
    path: str
    names: dict[int, str]
    clauses: list[list[int]]

    def constraints(self, on: Callable[[str], Cond]) -> list[Cond]:
        """A variable without a name only helps the encoding, and may go either way."""

        def literal(number: int) -> Cond:
            name = self.names.get(abs(number))
            variable = on(name) if name else opaque(f"{self.path}: {abs(number)}")
            return variable if number > 0 else ~variable

        return [any_of(map(literal, clause)) for clause in self.clauses]


def parse(path: str, text: str) -> Dimacs:
    """Raises `Unreadable`: part of a formula is a different formula."""
    names: dict[int, str] = {}
    clauses: list[list[int]] = [[]]
    header = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line == "%":  # Some collections end their files so.
            break
        if match := _NAME.match(line):
            names[int(match[1])] = match[2]
        elif match := _HEADER.fullmatch(line):
            header = int(match[1]), int(match[2])
        elif line and not line.startswith("c"):
            if header is None:
                raise Unreadable(f"line {number} is neither a comment nor `p cnf VARIABLES CLAUSES`")
            for word in line.split():
                if not _LITERAL.fullmatch(word) or abs(int(word)) > header[0]:
                    raise Unreadable(f"`{word[:20]}` on line {number} is not one of its {header[0]} variables")
                if int(word):
                    clauses[-1].append(int(word))
                else:
                    clauses.append([])
    if not clauses[-1]:
        clauses.pop()
    if header is None:
        raise Unreadable("it has no line `p cnf VARIABLES CLAUSES`")
    if len(clauses) != header[1]:
        raise Unreadable(f"it announces {header[1]} clauses and has {len(clauses)}")
    if clauses and not names:
        raise Unreadable("no variable has a name; add comments such as `c 1 USE_TLS`")
    return Dimacs(path, names, clauses)
