"""Values of a setting that the code never reckons with: no cores at all, or a switch that is 2."""

from __future__ import annotations

import re
from collections.abc import Iterable

from copro_bot.logic.cond import TRUE, Cond, all_of, at_least
from copro_bot.preprocessor.source import Source
from copro_bot.rules.fault import Subject

_AS_COUNT = {(">", 1), (">=", 2), ("<=", 1), ("<", 2)}
_AS_SWITCH = {("", 0), ("==", 0), ("!=", 0), ("==", 1), ("!=", 1)}
_ABOUT_ZERO = {("", 0), ("==", 0), ("!=", 0), (">", 0), ("<=", 0), (">=", 1), ("<", 1)}


def needs_odd_value(subject: Subject, cond: Cond) -> str | None:
    """The setting, if the condition holds only for such a value."""
    unit = subject.file.translation
    sources = list(dict.fromkeys(file.source for file in unit.inclusions))
    numbers = sorted({atom.name for atom in cond.atoms if atom.kind in ("nonzero", "at_least")})
    ranges = {name: _range(name, unit.defaults.get(name), _comparisons(sources, name)) for name in numbers}
    ranges = {name: each for name, each in ranges.items() if each is not TRUE and not unit.project.model.option(name)}
    if subject.space.possible(cond, all_of(ranges.values())):
        return None
    return next(
        (name for name, each in ranges.items() if not subject.space.possible(cond, each)), min(ranges, default=None)
    )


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
    found = (each for arm in arms if arm.kind in ("if", "elif") for each in pattern.findall(arm.text))
    return {
        (before, -1) if before else (symbol, int(number or -1) if symbol else 0)
        for before, symbol, number in found
        if not before.startswith("defined")
    }
