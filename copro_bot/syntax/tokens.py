"""A unit's tokens with its macros expanded, for every configuration at once."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from sys import intern

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.preprocessor.expander import Expander, Miscall
from copro_bot.preprocessor.lexer import TOKEN, WRITTEN, Token
from copro_bot.preprocessor.macros import Alternatives, Definition
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.syntax import keywords
from copro_bot.syntax.units import Unit, units_of


@dataclass
class Expansion:
    tokens: list[Token] = field(default_factory=list)
    miscalls: list[Miscall] = field(default_factory=list)
    failure: str = ""
    # What it depends on, so that it can be reused for another source file:
    plain: tuple[str, ...] = ()  # Names that are nowhere a macro.
    asked: dict[tuple[str, int], Alternatives | None] = field(default_factory=dict)
    tests: dict[tuple[str, tuple[str, ...], int], Cond | None] = field(default_factory=dict)
    spliced: list[Inclusion] = field(default_factory=list)

    def holds_for(self, file: Inclusion, offset: int) -> bool:
        unit = file.translation
        doubtful = (unit.table.keys() & self.plain) | unit.project.predefined.intersection(self.plain)
        return (
            bool(self.plain or self.asked)
            and not self.spliced
            and not any(name in file.walk.outputs or file.meaning(name, offset) is not None for name in doubtful)
            and all(file.meaning(*place) == answer for place, answer in self.asked.items())
            and all(file.conditions(at).test(name, [*of]) is cond for (name, of, at), cond in self.tests.items())
        )


def written(unit: Unit, start: int = 0, end: int | None = None) -> list[Token]:
    code, stop = unit.source.code, unit.end if end is None else end
    return [
        (intern(match[0]), match.start(), cond, WRITTEN)
        for first, last, cond in unit.runs
        for match in TOKEN.finditer(code, max(first, start), min(last, stop))
    ]


def expand(file: Inclusion, unit: Unit) -> Expansion:
    result = Expansion()
    directives = file.source.directives
    first, last = (bisect_left(directives, offset, key=lambda each: each.start) for offset in (unit.start, unit.end))
    steady = all(each.kind.startswith(("if", "el", "end", "pragma")) for each in directives[first:last])
    known: dict[str, Alternatives | None] = {}
    table, predefined, plain = file.translation.table, file.translation.project.predefined, set[str]()

    def meaning(name: str, offset: int) -> Alternatives | None:
        if name in known:
            return known[name]
        if name not in table and name not in predefined:
            plain.add(name)
            return None
        found = result.asked[name, offset] = file.meaning(name, offset)
        if steady or name not in file.walk.outputs:
            known[name] = found
        return found

    def test(name: str, options: list[str], offset: int) -> Cond | None:
        if name not in file.translation.project.predicates:
            return None
        found = result.tests[name, tuple(options), offset] = file.conditions(offset).test(name, options)
        return found

    def is_number(name: str) -> bool:
        option = file.translation.project.model.option(name)
        return option is not None and option.kind == "int"

    expander = Expander(meaning, test, is_number=is_number)
    if not steady:
        if any(_is_inside(unit, site.directive.start) for site, _ in file.walk.missing):
            result.failure = "it includes a file that the repository does not have"
        result.spliced = [child for child in file.children if _is_inside(unit, child.order[-1])]
    try:
        start = unit.start
        for child in result.spliced:
            offset = child.order[-1]
            result.tokens += expander.expand(written(unit, start, offset))
            result.tokens += _spliced(child, offset, file.walk.arms[file.source.arm_at(offset)])
            start = offset
        result.tokens += expander.expand(written(unit, start))
    except Unreadable as error:  # Failing is dear too, so a failure is reused as well.
        result.tokens, result.failure = [], str(error)
    result.tokens = _without_qualifiers(result.tokens, result.asked.values())
    result.miscalls, result.plain = expander.miscalls, tuple(plain)
    return result


def _without_qualifiers(tokens: list[Token], meanings: Iterable[Alternatives | None]) -> list[Token]:
    """A macro before a type that is empty for one compiler and a word for another, such as `far`, declares nothing."""
    words: set[str] = set()
    for alternatives in meanings:
        bodies = {it.text for _, it in alternatives or () if isinstance(it, Definition) and it.signature is None}
        words.update(filter(str.isidentifier, bodies - keywords.CPP) if "" in bodies else ())
    if not words:
        return tokens
    kept: list[Token] = []
    for token in reversed(tokens):
        is_qualifier = token[3] and token[0] in words and len(kept) > 1 and _starts_type(kept[-1][0], kept[-2][0])
        if not is_qualifier:
            kept.append(token)
    return kept[::-1]


def _starts_type(first: str, second: str) -> bool:
    is_named = first.isidentifier() and first not in keywords.CPP and (second == "*" or second.isidentifier())
    return is_named or first in keywords.TYPES or first in keywords.TAGS


def host_of(file: Inclusion) -> tuple[Inclusion, Unit] | None:
    """The unit that a file is a part of, such as the `enum` that includes a list of constants."""
    parent = file.parent
    if parent is None:
        return None
    offset = file.order[-1]
    unit = units_of(parent.walk).at(offset)
    return host_of(parent) or ((parent, unit) if unit and _is_inside(unit, offset) else None)


def _is_inside(unit: Unit, offset: int) -> bool:
    held = any(start <= offset < end for start, end, _ in unit.runs)
    before = unit.source.code[unit.start : offset] if held else ""
    is_open = before.count("{") + before.count("(") > before.count("}") + before.count(")")
    return is_open or before.rstrip().endswith("=")


def _spliced(file: Inclusion, offset: int, cond: Cond) -> list[Token]:
    whole = Unit(file.source, 0, len(file.source.code), file.walk.arms)
    origin = frozenset({file.path})
    inner = expand(file, whole)
    if inner.failure:
        raise Unreadable(inner.failure)
    return [(text, offset, both, origin) for text, _, where, _ in inner.tokens if (both := where & cond) is not FALSE]
