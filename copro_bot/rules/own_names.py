"""Signs that a name is the project's own, although the translation unit has no declaration of it anywhere."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.facts.unit import UnitFacts
from copro_bot.preprocessor.lexer import Token
from copro_bot.rules.fault import Subject

_FEWEST_CASES = 3


def is_own(subject: Subject, facts: UnitFacts, index: int) -> bool:
    return _is_among_own_cases(subject, facts, index) or _lacks_its_header(subject, facts.tokens[index][0])


def _lacks_its_header(subject: Subject, name: str) -> bool:
    """A module beside the file declares and defines it, and its header is not included."""
    header = subject.opposite.module_with(name) if subject.opposite else None
    return header is not None and header not in subject.file.translation.included


def _is_among_own_cases(subject: Subject, facts: UnitFacts, index: int) -> bool:
    """It is a `case` of a switch that tells the project's own constants apart."""
    tokens = facts.tokens
    if tokens[index - 1][0] != "case" or [token[0] for token in tokens[index + 1 : index + 2]] != [":"]:
        return False
    labels = [token for token in _labels(facts, index) if token[3] or token[0].isidentifier()]
    own = sum(bool(token[3] or subject.scope.remembered("ordinary", token[0]).found) for token in labels)
    return own >= _FEWEST_CASES and own > 4 * (len(labels) - own)


def _labels(facts: UnitFacts, index: int) -> Iterator[Token]:
    """The first token after each other `case` of the same block."""
    for opening, closing, _ in facts.brackets.blocks(index)[:1]:
        place = opening + 1
        while place < closing:
            if facts.tokens[place][0] == "case" and place + 1 != index:
                yield facts.tokens[place + 1]
            place = facts.brackets.partner.get(place, place) + 1
