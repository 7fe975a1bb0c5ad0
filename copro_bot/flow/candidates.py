"""Which variables are worth following, and under which conditions. Told from the tokens, since most are not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from copro_bot.facts.records import Declaration
from copro_bot.flow import library
from copro_bot.flow.function import Function, Mention
from copro_bot.flow.names import Names
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.results import GLOBAL_SCOPE, Entity

Origin = Literal["unset", "null", "owned"]


@dataclass(frozen=True)
class Candidate:
    entity: Entity
    index: int  # The token that declares a local, or else one that mentions it.
    origin: Origin
    where: Cond  # When its operations are compiled.
    hazards: list[Cond]  # The conditions of the operations that can bring on a fault,
    safeguards: list[Cond]  # of those that can prevent one,
    steering: list[Cond]  # and of the jumps between them.
    starts_null: Cond = FALSE  # For what is not a local.
    trusting: bool = False  # We do not know where its value comes from, but see it freed.


class Locals:
    def __init__(self, function: Function, names: Names) -> None:
        self._function, self._names, self._tokens = function, names, function.tokens

    def candidates(self) -> Iterator[Candidate]:
        function = self._function
        for variable in function.references:
            static_storage = variable.static | variable.extern
            if (
                variable.kind not in ("local", "parameter")
                or static_storage is not FALSE
                or variable.shape[:1] in ("[", "&")
            ):
                continue
            if variable.excused is not FALSE and self._has_cleanup(variable):
                continue
            found = [self._unset(variable)] if variable.kind == "local" else []
            if variable.shape or variable.types:
                found += (self._null(variable), self._owned(variable))
            if any(found) and not function.is_hidden(variable):
                yield from filter(None, found)
        for name in dict.fromkeys(function.null_macros.values()):
            index = next(index for index, each in function.null_macros.items() if each == name)
            hazards, steering = [function.null_when(name)], function.steering(0, len(self._tokens))
            yield Candidate(Entity(name, "macro", GLOBAL_SCOPE), index, "null", TRUE, hazards, [], steering, TRUE)

    def _has_cleanup(self, variable: Declaration) -> bool:
        near = range(max(variable.index - 16, 0), variable.index + 16)
        return any(
            "cleanup" in self._tokens[at][0] or "free" in self._tokens[at][0]
            for at in near
            if at in self._function.facts.edits
        )

    def _candidate(
        self,
        variable: Declaration,
        origin: Origin,
        mentions: list[Mention],
        last: int,
        forced: bool,
    ) -> Candidate | None:
        """`forced` keeps one that no condition of its own bears on."""
        function = self._function
        where = variable.defined | any_of(when for _, when in function.references[variable])

        def varying(conds: list[Cond]) -> list[Cond]:
            return [each for each in conds if not where.implies(each) and where & each is not FALSE]

        def of(hazardous: bool) -> list[Cond]:
            chosen = (each for each in mentions if self._is_hazard(each, origin) == hazardous)
            return varying(function.merged((each.index, each.condition, each.role) for each in chosen))

        hazards, safeguards = of(True), of(False)
        copied = [each for copy in self._copies(mentions) for each in function.mentions(copy)]
        first, last = (
            variable.index if origin == "unset" else mentions[0].index,
            max([last, *(e.index for e in copied)]),
        )
        steering = function.merged((each.index, each.condition, each.role) for each in copied)
        steering = varying([*steering, *function.steering(first, last)])
        found = Candidate(variable.entity, variable.index, origin, where, hazards, safeguards, steering)
        return found if hazards or safeguards or steering or forced else None

    def _is_hazard(self, each: Mention, origin: Origin) -> bool:
        if origin == "unset":
            return each.role not in ("assign", "address")
        if origin == "null":
            return each.is_null or each.role in ("deref", "argument")
        if each.role == "deref":
            return [token[0] for token in self._tokens[each.index + 3 : each.index + 4]] != ["="]
        return each.role == "assign" and (bool(each.callee) or each.is_null)

    def _copies(self, mentions: list[Mention]) -> list[Declaration]:
        """The pointers that are given its value or its address."""
        found = []
        for each in mentions:
            equals = each.index - 1 - (each.role == "address")
            if (
                each.role in ("read", "address")
                and self._tokens[equals][0] == "="
                and self._tokens[each.index + 1][0] in ";,"
            ):
                bound, _ = self._function.facts.bind(self._tokens[equals - 1][0], "ordinary", equals, each.condition)
                found += [
                    copy
                    for copy, _ in bound
                    if copy.shape[:1] == "*" and self._tokens[equals - 2][0] not in ("->", ".")
                ]
        return found

    def _unset(self, variable: Declaration) -> Candidate | None:
        if variable.condition.implies(variable.defined):
            return None
        mentions = [each for each in self._function.mentions(variable) if each.role != "nothing"]
        settled: list[tuple[int, Cond]] = []  # Up to which token, and when, it has certainly been assigned.
        kept, last, forced = [], -1, False
        for each in mentions:
            if each.condition.implies(any_of(cond for end, cond in settled if each.index <= end)):
                continue
            kept.append(each)
            is_doubtful = each.role == "address" and self._names.varies(each.callee)
            if each.role in ("assign", "address") and not is_doubtful and not self._copies([each]):
                settled.append((self._reach(each.index), each.condition))
            else:
                last = each.index
                forced |= is_doubtful or (len(kept) == 1 and variable.condition is not TRUE)
        if last < 0:
            return None
        found = self._candidate(variable, "unset", kept, last, forced)
        is_assigned = not self._function.facts.cpp and any(self._tokens[each.index + 1][0] == "=" for each in mentions)
        return found if found and (is_assigned or self._names.is_scalar(variable)) else None

    def _reach(self, index: int) -> int:
        """The last token that cannot be come to without passing this one."""
        tokens = self._tokens
        start = index
        while tokens[start - 1][0] in ("(", "&"):
            start -= 1
        if tokens[start - 1][0] in (")", "else"):
            return index
        opening, closing = max((each for each in self._blocks if each[0] < index < each[1]), default=(0, index))
        entries = (label for label, origin in self._entries if index < label < closing and not index < origin < closing)
        return min(entries, default=closing) if opening else index

    @cached_property
    def _blocks(self) -> list[tuple[int, int]]:
        """One whose braces `#if` splits is taken to end at once, for each of its statements."""
        tokens, partner = self._tokens, self._function.facts.brackets.partner
        return [(opening, closing) for opening, closing in partner.items() if tokens[opening][0] == "{"]

    @cached_property
    def _entries(self) -> list[tuple[int, int]]:
        """Each label, with a token that jumps to it. A brace that `#if` splits counts as one that all jump to."""
        function, tokens = self._function, self._tokens
        partner = function.facts.brackets.partner
        labels = (each for each in function.references.items() if each[0].kind == "label")
        found = [(label.index, goto.index) for label, gotos in labels for goto, _ in gotos]
        closed = set(partner.values())
        for index, token in enumerate(tokens):
            if token[0] in ("case", "default"):
                found.append((index, max((each[0] for each in self._blocks if each[0] < index < each[1]), default=0)))
            elif token[0] == "}" and index not in closed:
                found.append((index, 0))
        return found

    def _null(self, variable: Declaration) -> Candidate | None:
        mentions, names = self._function.mentions(variable), self._names
        assigned = [each for each in mentions if each.role == "assign"]
        stubbed = variable.shape[:1] == "*" and any(names.varies(each.callee) for each in assigned)
        if not stubbed and not any(each.is_null for each in assigned):
            return None
        filled = any_of(each.condition for each in mentions if each.role in ("assign", "address") and not each.is_null)
        may_stay = bool(variable.shape) and variable.kind == "local" and not variable.condition.implies(filled)
        arguments = (each for each in mentions if each.role == "argument")
        uses = [each for each in mentions if each.role == "deref"]
        uses += [
            each for each in arguments if may_stay or each.callee in library.DEREFERENCED or names.has_body(each.callee)
        ]
        if not uses and not self._copies(mentions):
            return None
        forced = stubbed or any(each.role in ("argument", "address") and names.varies(each.callee) for each in uses)
        kept = [each for each in mentions if each.role in ("assign", "address", "read") or each in uses]
        return self._candidate(variable, "null", kept, kept[-1].index, forced)

    def _owned(self, variable: Declaration) -> Candidate | None:
        mentions, names = self._function.mentions(variable), self._names
        sources = [each for each in mentions if each.role == "assign" and each.callee]
        calls = [each for each in mentions if each.role in ("argument", "deref") and each.callee]
        releases = [each for each in calls if names.may_release(each.callee)]
        whole = [each for each in releases if each.role == "argument"]
        # What only sounds like an allocator may draw on a pool. It counts where the function also frees the result.
        allocated = [each for each in sources if names.may_allocate(each.callee, by_sound=bool(whole))]
        if not allocated and not releases:
            return None
        # An unknown function is taken for an allocator only if every configuration frees what it gives.
        trusting = not allocated and bool(sources) and variable.condition.implies(any_of(e.condition for e in whole))
        if allocated or trusting:
            last = len(self._tokens)
            kept = [
                each
                for each in mentions
                if each.role not in ("nothing", "deref") or (whole and each.index > whole[0].index)
            ]
        else:
            kept = self._after_release(mentions, releases)
            last = kept[-1].index if kept else 0
        forced = any(each.role == "argument" and names.varies(each.callee) for each in (calls if allocated else whole))
        forced |= bool(allocated and whole) and self._has_wider_exit(variable, allocated[0].index, whole[-1].index)
        forced |= not allocated and variable.condition is not self._tokens[0][2]  # All of it is under an option.
        found = self._candidate(variable, "owned", kept, last, forced) if kept else None
        return replace(found, trusting=trusting) if found else None

    def _has_wider_exit(self, variable: Declaration, first: int, last: int) -> bool:
        """A way out that is also compiled without the variable is easily written without a thought of it."""
        exits = (cond for text, _, cond, _ in self._tokens[first:last] if text in ("return", "goto"))
        return variable.condition is not self._tokens[0][2] and any(
            not each.implies(variable.condition) for each in exits
        )

    def _comes_round(self, earlier: Mention, release: Mention) -> bool:
        """Whether it steps a `for` loop whose body holds the release."""
        closing = earlier.index + 3
        if earlier.role != "deref" or closing >= release.index or self._tokens[closing][0] != ")":
            return False
        is_in_block = release.index < self._function.facts.brackets.partner.get(closing + 1, 0)
        return is_in_block or all(token[0] != ";" for token in self._tokens[closing : release.index])

    def _after_release(self, mentions: list[Mention], releases: list[Mention]) -> list[Mention]:
        """The mentions of a pointer, or of a member through it, that is still named after it is released."""
        tokens = self._tokens

        def place(each: Mention) -> str:
            return tokens[each.index + 2][0] if tokens[each.index + 1][0] == "->" else ""

        kept: list[Mention] = []
        for first in releases:
            offset, member = tokens[first.index][1], place(first)
            later = [each for each in mentions if each.index > first.index or self._comes_round(each, first)]
            later = [each for each in later if not member or place(each) == member]
            used = (each for each in later if tokens[each.index + (3 if member else 1)][0] != "=")
            if any(tokens[each.index][1] != offset and each.role != "nothing" for each in used):
                kept += (first, *later)
        return sorted(set(kept), key=lambda each: each.index)
