"""Signs that a name is the project's own, although the translation unit has no declaration of it anywhere."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.origins.names import is_no_macro
from copro_bot.preprocessor.lexer import Token
from copro_bot.rules.fault import Subject

_FEWEST_CASES = 3
_MOST_KIN = 16
# The few variables of libraries that their users write to or look into have a prefix.
_AFTER_A_VARIABLE = frozenset("= += -= |= &= ++ -- -> [".split())


def is_own(subject: Subject, facts: UnitFacts, index: int) -> bool:
    name = facts.tokens[index][0]
    after = "".join(token[0] for token in facts.tokens[index + 1 : index + 2])
    is_plain_c = subject.headers.are_all_outside and not facts.cpp
    return (
        (is_plain_c and after in _AFTER_A_VARIABLE and is_no_macro(name) and name.isalnum())
        or _is_like_its_kin(subject, name, variables_only=not is_plain_c, is_called=after == "(")
        or _is_among_own_cases(subject, facts, index)
        or _lacks_its_header(subject, name)
    )


def _is_like_its_kin(subject: Subject, name: str, variables_only: bool, is_called: bool) -> bool:
    """The project declares every other name of the file that has its prefix.

    An SDK's functions often share the prefix of the code around them, but its variables hardly do.
    """
    prefix = name[: name.find("_") + 1]
    if not (prefix and is_no_macro(name) and subject.headers.is_unlike_theirs(name)) or (variables_only and is_called):
        return False
    file, table = subject.file, subject.file.translation.table
    kin = sorted(word for word in file.source.words if word.startswith(prefix) and word not in table and word != name)
    found = [each for word in kin[:_MOST_KIN] for each in subject.scope.remembered("ordinary", word).found[:1]]
    if variables_only:
        own = [each for each in found if each.declaration.kind == "global" and each.file is file]
        return len(own) >= _FEWEST_CASES and 2 * len(own) > len(kin[:_MOST_KIN])
    return _FEWEST_CASES <= len(found) == len(kin[:_MOST_KIN])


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
