"""Which struct a `.` or `->` reaches into. Pointers and arrays make no difference to that, so types here have none."""

from __future__ import annotations

from typing import NamedTuple

from copro_bot.facts.records import Declaration, Named, Record, Reference
from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.syntax import keywords

_DEPTH = 24


class Owner(NamedTuple):
    """A struct, the unit that defines it, and when an expression has that type."""

    record: Record
    file: Inclusion
    facts: UnitFacts
    condition: Cond

    def fields(self, name: str) -> list[Declaration]:
        return self.record.fields.get(name, [])


class Members:
    """For the references of one unit. An empty answer means that the type is unknown."""

    def __init__(self, scope: Scope, file: Inclusion, facts: UnitFacts) -> None:
        self._scope, self._file, self._facts = scope, file, facts
        self._order = (*file.order, facts.unit.end)
        self.incomplete: dict[str, tuple[Cond, int]] = {}  # Tags that lack a body where one is needed.
        self._owners: dict[Reference, list[Owner]] = {}
        self._known: dict[tuple[Declaration, Cond, Cond], list[Owner]] = {}
        self._has_own_types = any(each.kind == "type" and each.blocks for each in facts.declarations)

    @staticmethod
    def of(scope: Scope, file: Inclusion, facts: UnitFacts) -> Members:
        """Several rules ask about one unit in turn."""
        found: Members | None = file.derived.get(Members)
        if found is None or found._facts is not facts:
            found = file.derived[Members] = Members(scope, file, facts)
        return found

    def owners(self, reference: Reference) -> list[Owner]:
        if reference not in self._owners:
            self._owners[reference] = self._find(reference)
        return self._owners[reference]

    def _find(self, reference: Reference) -> list[Owner]:
        if reference.variant is None or reference.row < 2:
            return []
        self._texts, self._indices = reference.variant.texts, reference.variant.indices
        self._at, self._needed = reference.index, self._file.condition & reference.condition
        row = reference.row - 2
        return self._initialised(row, 0) if self._texts[row] in "{," else self._ending_at(row, 0)

    def _ending_at(self, row: int, depth: int) -> list[Owner]:
        """The type of the postfix expression whose last token is in that row."""
        texts = self._texts
        if row < 0 or depth > _DEPTH:
            return []
        if texts[row] in ")]":
            opening = self._opening(row)
            before = texts[opening - 1] if opening > 0 else ";"
            is_call = before == "]" or (before.isidentifier() and before not in keywords.CPP)
            if texts[row] == ")" and may_be_macro(before):
                return []  # A macro that we lack.
            if texts[row] == "]" or is_call:
                return self._ending_at(opening - 1, depth + 1)
            return [] if before in ")>" else self._bracketed(opening + 1, row - 1, depth + 1)
        if not texts[row].isidentifier() or texts[row - 1] == "::":
            return []
        if row > 1 and texts[row - 1] in (".", "->"):
            return self._field(self._ending_at(row - 2, depth + 1), texts[row], depth)
        return self._variable(texts[row], self._indices[row], depth)

    def _bracketed(self, first: int, last: int, depth: int) -> list[Owner]:
        texts = self._texts
        while first < last and texts[first] in "*&":
            first += 1
        if texts[first] == "(" and ")" in texts[first:last]:
            cast = [text for text in texts[first + 1 : texts.index(")", first)] if text not in ("const", "volatile")]
            if cast[-1:] == ["*"] and self._start(last) == texts.index(")", first) + 1:
                tagged = cast[0] in keywords.TAGS
                return self._resolve(Named("tag" if tagged else "ordinary", cast[tagged]), depth)
        return self._ending_at(last, depth) if self._start(last) == first else []

    def _start(self, row: int) -> int:
        texts = self._texts
        while row > 0:
            if texts[row] in ")]":
                row = self._opening(row)
                if not (texts[row - 1].isidentifier() or texts[row] == "["):
                    return row
                row -= 1
            elif texts[row - 1] in (".", "->"):
                row -= 2
            else:
                break
        return row

    def _opening(self, row: int) -> int:
        depth = 0
        for earlier in range(row, -1, -1):
            text = self._texts[earlier]
            depth += (text in ")]}") - (text in "([{")
            if not depth:
                return earlier
        return 0

    def _initialised(self, row: int, depth: int) -> list[Owner]:
        """The type that the braces around that row initialise."""
        texts = self._texts
        while row > 0 and texts[row] not in "{(":
            row = (self._opening(row) if texts[row] in ")]}" else row) - 1
        if row < 2 or texts[row - 1 : row + 1] != ["=", "{"] or depth > _DEPTH:
            return []
        row -= 2
        while row > 0 and texts[row] == "]":
            row = self._opening(row) - 1
        if texts[row - 1] == "." and texts[row - 2] in "{,":
            return self._field(self._initialised(row - 2, depth + 1), texts[row], depth)
        declared = (each for each in self._facts.declarations if each.index == self._indices[row])
        return [owner for each in declared for owner in self._types(each, self._file, self._facts, TRUE, depth)]

    def _variable(self, name: str, index: int, depth: int) -> list[Owner]:
        bound, rest = self._facts.bind(name, "ordinary", index, self._facts.tokens[index][2])
        found = [owner for each, when in bound for owner in self._types(each, self._file, self._facts, when, depth)]
        if rest is not FALSE and not self._facts.cpp:
            for each in self._scope.lookup("ordinary", name, rest & self._file.condition, self._order).found:
                found += self._types(each.declaration, each.file, each.facts, rest & each.condition, depth)
        return found

    def _field(self, owners: list[Owner], name: str, depth: int) -> list[Owner]:
        return [
            inner
            for owner in owners
            for field in owner.fields(name)
            for inner in self._types(field, owner.file, owner.facts, owner.condition & field.condition, depth)
        ]

    def _types(self, declared: Declaration, file: Inclusion, facts: UnitFacts, cond: Cond, depth: int) -> list[Owner]:
        key = (declared, cond, self._needed)
        if key in self._known and not self._has_own_types:
            return self._known[key]
        found = []
        for base, when in declared.types.items():
            when &= cond
            if isinstance(base, Record):
                found.append(Owner(base, file, facts, when & file.condition))
            else:
                outer, self._needed = self._needed, self._needed & when
                found += [each._replace(condition=each.condition & when) for each in self._resolve(base, depth + 1)]
                self._needed = outer
        found = self._known[key] = [each for each in found if each.condition is not FALSE]
        return found

    def _resolve(self, named: Named, depth: int) -> list[Owner]:
        if depth > _DEPTH:
            return []
        if named in self._facts.locals:
            bound, _ = self._facts.bind(named.name, named.namespace, self._at)
            types = [(each, when) for each, when in bound if each.kind == "type"]
            return [one for each, when in types for one in self._types(each, self._file, self._facts, when, depth)]
        lookup = self._scope.remembered(named.namespace, named.name)
        if not lookup.found and self._facts.cpp:
            lookup = self._scope.remembered("tag", named.name)
        if named.namespace == "tag" and lookup.missing is not TRUE and (lacks := lookup.missing & self._needed).atoms:
            known, index = self.incomplete.get(named.name, (FALSE, self._at))
            self.incomplete[named.name] = (known | lacks, index)
        types_found = [each for each in lookup.found if each.declaration.kind == "type"]
        return [o for each in types_found for o in self._types(each[2], each[0], each[1], each.condition, depth)]
