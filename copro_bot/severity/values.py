"""Values of a setting that the code never reckons with: no cores at all, or a switch that is 2."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from copro_bot.logic.cond import TRUE, Cond, at_least
from copro_bot.preprocessor.source import Source
from copro_bot.rules.fault import Subject

_AS_COUNT = {(">", 1), (">=", 2), ("<=", 1), ("<", 2)}
_AS_SWITCH = {("", 0), ("==", 0), ("!=", 0), ("==", 1), ("!=", 1)}
_ABOUT_ZERO = {("", 0), ("==", 0), ("!=", 0), (">", 0), ("<=", 0), (">=", 1), ("<", 1)}


def ranges(subject: Subject, cond: Cond) -> Iterator[tuple[str, Cond]]:
    """Each setting of the condition, with the values that the code does reckon with."""
    unit = subject.file.translation
    sources = list(dict.fromkeys(file.source for file in unit.inclusions))
    numbers = sorted({atom.name for atom in cond.atoms if atom.kind in ("nonzero", "at_least")})
    for name in (name for name in numbers if not unit.project.model.option(name)):
        yield name, _range(name, unit.defaults.get(name), _comparisons(sources, name))


def _range(name: str, default: bool | int | None, comparisons: set[tuple[str, int]]) -> Cond:
    if default and comparisons & _AS_COUNT and not comparisons & _ABOUT_ZERO:
        return at_least(name, 1)
    return ~at_least(name, 2) if comparisons and comparisons <= _AS_SWITCH and (default or 0) <= 1 else TRUE


def _comparisons(sources: Iterable[Source], name: str) -> set[tuple[str, int]]:
    """Each with its number, or -1 for any other operand. A bare test has no operator."""
    pattern = re.compile(
        rf"(defined[\s(]*|[<>=]\s*|(?<!&)&\s*)?\b{re.escape(name)}\b[\s)]*(?:([<>]=?|[=!]=|&(?!&))[\s(]*(\d{{1,9}}\b)?)?"
    )
    arms = (arm.opening for source in sources if name in source.tested for arm in source.arms)
    found = (
        each for arm in arms if name in arm.text and arm.kind in ("if", "elif") for each in pattern.findall(arm.text)
    )
    return {
        (before, -1) if before else (symbol, int(number or -1) if symbol else 0)
        for before, symbol, number in found
        if not before.startswith("defined")
    }
