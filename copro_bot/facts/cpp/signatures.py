"""How many arguments a C++ function takes, and how many a call gives. A comma may also belong to a template."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from copro_bot.facts.records import Declaration
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Cond, cells
from copro_bot.origins.names import may_be_macro
from copro_bot.syntax import keywords

MANY = 1 << 16
_MOST_SHAPES = 8
_ANGLES = {"<": 1, ">": -1, ">>": -2}


class Arity(NamedTuple):
    least: int
    most: int

    def allows(self, count: int) -> bool:
        return self.least <= count <= self.most


ANY = Arity(0, MANY)


class _Tally(NamedTuple):
    """Of a parameter list, so far."""

    commas: int = 0
    defaults: int = 0
    angles: int = 0
    in_default: bool = False
    is_filled: bool = False
    is_variadic: bool = False
    is_unclear: bool = False

    def after(self, text: str) -> _Tally:
        if text in _ANGLES and (text == "<" or self.angles):
            angles = max(0, self.angles + _ANGLES[text])
            return self._replace(angles=angles)
        if self.angles:
            return self._replace(is_unclear=self.is_unclear or text == "=")  # The `<` was a comparison.
        if text == ",":
            return self._replace(commas=self.commas + 1, in_default=False)
        if text == "=" and not self.in_default:
            return self._replace(defaults=self.defaults + 1, in_default=True)
        if text == "...":
            return self._replace(is_variadic=True, is_filled=True)
        return self if self.is_filled or text == "void" else self._replace(is_filled=True)

    @property
    def arity(self) -> Arity:
        count = self.commas + self.is_filled
        if self.is_unclear or self.angles:
            return ANY
        return Arity(count - self.defaults - self.is_variadic, MANY if self.is_variadic else count)


def top_level(facts: UnitFacts, opening: int) -> Iterator[int]:
    """The tokens in a pair of brackets, without those in inner brackets."""
    index, partner = opening + 1, facts.brackets.partner
    while index < partner.get(opening, opening):
        yield index
        index = partner.get(index, index) + 1


def shapes(facts: UnitFacts, declaration: Declaration) -> dict[str, Cond]:
    """Its shape without references, and when. An `#if` or a macro may decide whether there is a `*` before the name."""
    shape, tokens, stars = declaration.shape.replace("&", ""), facts.tokens, []
    for index in range(declaration.index - 1, -1, -1):
        if tokens[index][0] in (";", "{", "}", ",", "(", ")"):
            break
        if tokens[index][0] == "*" and tokens[index + 1][0] not in (">", ">>"):
            stars.append(tokens[index][2])
    if all(declaration.condition.implies(each) for each in stars):
        return {shape: TRUE}
    result: dict[str, Cond] = {}
    for case in cells(declaration.condition, stars, _MOST_SHAPES) or ():
        own = shape.rstrip("*") + "*" * sum(case.implies(each) for each in stars)
        result[own] = result.get(own, FALSE) | case
    return result


def arities(facts: UnitFacts, function: Declaration) -> dict[Arity, Cond]:
    opening = function.parameters
    if opening not in facts.brackets.partner or not function.shape.startswith("("):
        return {ANY: function.condition}
    tallies = {_Tally(): function.condition}
    for index in top_level(facts, opening):
        text, _, cond, _ = facts.tokens[index]
        stepped: dict[_Tally, Cond] = {}
        for tally, where in tallies.items():
            # A macro that we lack may stand for any parameters.
            after = tally._replace(is_unclear=True) if _is_unknown_macro(facts, index) else tally.after(text)
            for each, when in ((after, where & cond), (tally, where - cond)) if after != tally else ((tally, where),):
                if when is not FALSE:
                    stepped[each] = stepped.get(each, FALSE) | when
        tallies = stepped
    result: dict[Arity, Cond] = {}
    for tally, where in tallies.items():
        result[tally.arity] = result.get(tally.arity, FALSE) | where
    return result


def _is_unknown_macro(facts: UnitFacts, index: int) -> bool:
    text = facts.tokens[index][0]
    return (index in facts.edits and may_be_macro(text)) or (text.isidentifier() and text in facts.unsure)


def given(facts: UnitFacts, opening: int) -> dict[int, Cond]:
    """The numbers of arguments, and when. Empty if that is not clear."""
    texts = [facts.tokens[index][0] for index in top_level(facts, opening)]
    between = texts[texts.index("<") :] if "<" in texts else []
    after_comma = between[between.index(",") :] if "," in between else []
    if "..." in texts or ">" in after_comma or ">>" in after_comma or texts[-1:] == [","]:
        return {}
    return facts.brackets.counts(opening) or {}


def parameter_types(facts: UnitFacts, function: Declaration) -> tuple[str, ...]:
    """What tells overloads apart, as it is spelled: the parameters without names and defaults, and what follows."""
    partner = facts.brackets.partner.get(function.parameters, -1)
    texts = [token[0] for token in facts.tokens[function.parameters : partner + 1]]
    kept, in_default, depth = [], False, 0
    for before, text, after in zip(texts, texts[1:], texts[2:], strict=False):
        in_default = (in_default or text == "=") and not (text == "," and not depth)
        depth += (text in "([{") - (text in ")]}")
        is_name = text.isidentifier() and text not in keywords.CPP and after in (",", ")", "=", "[")
        if not in_default and not (is_name and before not in ("(", ",", "::", "const", *keywords.TAGS)):
            kept.append(text)
    following = (token[0] for token in facts.tokens[partner + 1 : partner + 3] if partner >= 0)
    return (*(kept if kept != ["void"] else ()), *(f") {each}" for each in following if each in ("const", "&", "&&")))
