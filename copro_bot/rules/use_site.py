"""What the code around a name says of it: that it is a variable, or that a macro which we lack takes it."""

from __future__ import annotations

import re
from itertools import pairwise, takewhile

from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import is_no_macro, may_be_macro
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.rules.fault import Subject
from copro_bot.syntax import keywords
from copro_bot.syntax.units import units_of

_UNITS_TRIED = 6
_AFTER_TYPE = re.compile(r"(?:\b(?!return\b|case\b)\w+|,(?= ?\*))[ \t*]+\Z")
_LOOKED_BACK = 24
_USERS_READ = 8


def uses_in(file: Inclusion, name: str) -> Cond:
    """When the first functions that have the name use it, after macros have dropped what they drop."""
    units = units_of(file.walk).holding(name)[:_USERS_READ]
    bindings = (each for unit in units for each in facts_of(file, unit).bindings)
    return file.condition & any_of(rest for use, _, rest in bindings if use.name == name and use.namespace != "field")


class UseSite:
    def __init__(self, subject: Subject, facts: UnitFacts, index: int) -> None:
        self.subject, self.facts, self.index, self.name = subject, facts, index, facts.tokens[index][0]

    def is_marked_as_used(self) -> bool:
        around = [token[0] for token in self.facts.tokens[max(0, self.index - 3) : self.index + 2]]
        return around == ["(", "void", ")", self.name, ";"] and is_no_macro(self.name)

    def has_unknown_head(self) -> bool:
        """Whether a macro that we lack makes the head of the function, and with it the parameters."""
        head = takewhile("{".__ne__, (token[0] for token in self.facts.tokens))
        return any(may_be_macro(text) and after == "(" for text, after in pairwise(head))

    def is_local_elsewhere(self) -> bool:
        """Then it is a variable that copied code left behind, and no library's."""
        known: dict[str, bool] = self.subject.file.derived.setdefault(UseSite, {})
        if self.name not in known:
            known[self.name] = self._find_local()
        return known[self.name]

    def is_tag(self) -> bool:
        """The project has a struct of that name, which in C is neither a type nor a variable by itself."""
        is_operand = self.facts.tokens[self.index - 1][0] not in ";{}" and not self.facts.cpp
        return is_operand and bool(self.subject.scope.remembered("tag", self.name).found)

    def _find_local(self) -> bool:
        file = self.subject.file
        code = file.source.code
        ends = (each.start() for each in re.finditer(rf"{re.escape(self.name)}\s*[;,=)\[]", code))
        offsets = (at for at in ends if _AFTER_TYPE.search(code, max(0, at - _LOOKED_BACK), at))
        units = [unit for unit in dict.fromkeys(map(units_of(file.walk).at, offsets)) if unit][:_UNITS_TRIED]
        declared = (each for unit in units for each in facts_of(file, unit).locals.get(("ordinary", self.name), ()))
        return any(each.kind in ("local", "parameter") for each in declared)

    def may_be_designator(self, beside_type: bool = False) -> bool:
        """It starts an argument of a macro that we lack, and some struct has such a member.

        No function takes a type. So `beside_type` asks for proof that the callee is a macro.
        """
        opening, scope, tokens = _call_around(self.facts, self.index), self.subject.scope, self.facts.tokens
        callee = tokens[opening - 1][0] if opening else ""
        if not callee or scope.remembered("ordinary", callee).found or system.is_name(callee):
            return False
        before = (token[0] for token in tokens[opening + 1 : self.index] if token[0].isidentifier())
        if beside_type and not any(map(self._is_type, before)):
            return False
        return any(scope.every("field", self.name))

    def unknown_callee(self) -> str:
        """The first name around the use that is called, and that nothing we read declares."""
        tokens, partner = self.facts.tokens, self.facts.brackets.partner
        openings = (at for at, end in partner.items() if at < self.index < end and tokens[at][0] == "(")
        names = (name for at in openings if (name := tokens[at - 1][0]).isidentifier() and name not in keywords.CPP)
        unknown = (name for name in names if not self.subject.scope.remembered("ordinary", name).found)
        return next((name for name in unknown if not system.is_name(name)), "")

    def _is_type(self, name: str) -> bool:
        found = () if name in keywords.C else self.subject.scope.remembered("ordinary", name).found
        return name in keywords.TAGS or any(each.declaration.kind == "type" for each in found)


def _call_around(facts: UnitFacts, index: int) -> int:
    """The `(` of the call of a name, if one of its arguments starts at this token. Otherwise 0."""
    tokens, depth = facts.tokens, 0
    if not index or tokens[index - 1][0] not in "(,":
        return 0
    for at in range(index - 1, 0, -1):
        depth += (tokens[at][0] in ")]}") - (tokens[at][0] in "([{")
        if depth < 0:
            name = tokens[at - 1][0]
            return at if tokens[at][0] == "(" and name.isidentifier() and name not in keywords.C else 0
    return 0
