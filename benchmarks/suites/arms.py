"""A file cut at its conditional directives, and marked so that gcc tells which pieces it reads."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

MARK = "reached arm"
_COMMENT_OR_STRING = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL)
_CONDITIONAL = re.compile(r"\s*#\s*(if|ifdef|ifndef|elif|elifdef|elifndef|else|endif)\b(.*)", re.DOTALL)


class Arm(NamedTuple):
    after: int  # The last line of the directive that starts it; 0 for the top of the file.
    guards: tuple[str, ...]  # The tests around it, outermost first, with those of the arms before it in each chain.
    lines: dict[int, str]  # Those that hold more than a comment.


def arms_of(text: str) -> list[Arm]:
    arms = [Arm(0, (), {})]
    guards: list[str] = []
    for lines in _logical_lines(text):
        directive = _CONDITIONAL.match(" ".join(lines.values()))
        if not directive:
            arms[-1].lines.update({number: line for number, line in lines.items() if line.strip()})
            continue
        if directive[1].startswith("if"):
            guards.append(directive[2])
        elif guards and directive[1] == "endif":
            guards.pop()
        elif guards:
            guards[-1] += f" {directive[2]}"
        arms.append(Arm(max(lines), tuple(guards), {}))
    return arms


def marked(text: str) -> str:
    """A `#warning` is heard even inside the arguments of a macro that drops them."""
    lines = ["", *text.split("\n")]
    for arm in arms_of(text):
        lines[arm.after] += f"\n#warning {MARK} {arm.after}"
    return "\n".join(lines)


def _logical_lines(text: str) -> Iterator[dict[int, str]]:
    """Without comments. A line goes on past a backslash, and through a comment."""

    def blank(match: re.Match[str]) -> str:
        return " " + "\\\n" * match[0].count("\n") if match[0][0] == "/" else match[0]

    held: dict[int, str] = {}
    for number, line in enumerate(_COMMENT_OR_STRING.sub(blank, text).split("\n"), 1):
        held[number] = line.rstrip().removesuffix("\\")
        if not line.rstrip().endswith("\\"):
            yield held
            held = {}
