"""Signs that a name is the project's own, although the translation unit has no declaration of it anywhere."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.preprocessor.lexer import Token
from copro_bot.rules.fault import Subject

_FEWEST_CASES = 3
_MOST_KIN = 16


def is_own(subject: Subject, facts: UnitFacts, index: int) -> bool:
    name = facts.tokens[index][0]
    is_called = [token[0] for token in facts.tokens[index + 1 : index + 2]] == ["("]
    is_variable = not is_called and _is_like_own_variables(subject, name)
    return is_variable or _is_among_own_cases(subject, facts, index) or _lacks_its_header(subject, name)


def _is_like_own_variables(subject: Subject, name: str) -> bool:
    """The file's own variables share a prefix with it, and nothing else does, as where `g_` marks them."""
    if not subject.headers.is_unlike_theirs(name):
        return False
    prefix = name[: name.index("_") + 1]
    kin = sorted(word for word in subject.file.source.words if word.startswith(prefix) and word != name)[:_MOST_KIN]
    found = [each for word in kin for each in subject.scope.remembered("ordinary", word).found[:1]]
    is_variables = all(each.declaration.kind == "global" for each in found) and 2 * len(found) > len(kin)
    return is_variables and sum(each.file is subject.file for each in found) >= _FEWEST_CASES


def _lacks_its_header(subject: Subject, name: str) -> bool:
    """A module beside the file declares and defines it, and its header is not included."""
    header = subject.opposite.module_with(name) if subject.opposite else None
    return header is not None and header not in subject.file.translation.included


def _is_among_own_cases(subject: Subject, facts: UnitFacts, index: int) -> bool:
    """It is a `case` of a switch that tells the project's own constants apart."""
    tokens = facts.tokens
    if tokens[index - 1][0] != "case" or [token[0] for token in tokens[index + 1 : index + 2]] != [":"]:
        return False
    return any(_has_own_cases(subject.scope, facts, *block[:2]) for block in facts.brackets.blocks(index)[:1])


@lru_cache(maxsize=8)
def _has_own_cases(scope: Scope, facts: UnitFacts, opening: int, closing: int) -> bool:
    """But for the one label that is in question."""
    labels = [token for token in _labels(facts, opening, closing) if token[3] or token[0].isidentifier()]
    own = sum(bool(token[3] or scope.remembered("ordinary", token[0]).found) for token in labels)
    return own >= _FEWEST_CASES and own > 4 * (len(labels) - 1 - own)


def _labels(facts: UnitFacts, opening: int, closing: int) -> Iterator[Token]:
    """The first token after each `case` of the block."""
    place = opening + 1
    while place < closing:
        if facts.tokens[place][0] == "case":
            yield facts.tokens[place + 1]
        place = facts.brackets.partner.get(place, place) + 1
