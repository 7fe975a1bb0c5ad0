"""All that is known of one unit: it is expanded once, and parsed in as many variants as cover it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import chain, islice, takewhile
from typing import NamedTuple

from tree_sitter import Node

from copro_bot.errors import Unreadable, reason_for
from copro_bot.facts.cpp.declarations import CppDeclarations
from copro_bot.facts.declarations import Declarations
from copro_bot.facts.records import Declaration, Enclosure, Function, Namespace, Record, Reference
from copro_bot.facts.references import references
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, any_of, cells
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.results import GLOBAL_SCOPE
from copro_bot.syntax import extensions, mistakes, parser, variants
from copro_bot.syntax.brackets import Brackets
from copro_bot.syntax.jumps import stray_jump
from copro_bot.syntax.parser import Variant
from copro_bot.syntax.repair import repaired
from copro_bot.syntax.tokens import Expansion, expand, written
from copro_bot.syntax.units import Unit

_READINGS_KEPT = 4
_CASES_PER_MISTAKE = 64
_MOST_MISTAKES = 8
_SEAM_VARIANTS = 12


class Broken(NamedTuple):
    """A certain syntax error."""

    offset: int
    condition: Cond
    message: str
    is_fatal: bool = True


class Gap(NamedTuple):
    """Text that was not understood."""

    start: int
    end: int
    condition: Cond
    reason: str


class UnitFacts:
    def __init__(self, file: Inclusion, unit: Unit) -> None:
        self.unit, self.cpp = unit, file.translation.cpp
        self.expansion = Expansion()
        self.declarations: list[Declaration] = []
        self.functions: list[Function] = []
        self.records: list[Record] = []
        self.enclosures: list[Enclosure] = []  # Innermost first.
        self.out_of_line: list[Declaration] = []
        self.initialised: set[int] = set()
        self._broken: list[Broken] = []
        self.gaps: list[Gap] = []
        self.unsure: dict[str, Cond] = {}  # Names in text that was not understood: it may declare or use them.
        self._variants: list[Variant] = []
        self._claimed: set[int] = set()
        self._unsure_tokens: set[int] = set()
        self.edits: extensions.Edits = {}
        try:
            self.expansion = expand(file, unit)
            self.tokens = self.expansion.tokens
            self.brackets = Brackets(self.tokens)
            if self.expansion.failure:
                raise Unreadable(self.expansion.failure)
            self.edits = extensions.respell(self.tokens, self.brackets)
            self._read()
        except Exception as error:
            self._give_up(reason_for(error))

    def _give_up(self, reason: str) -> None:
        unit = self.unit
        self.tokens = self.expansion.tokens
        self.declarations, self.functions, self.records, self._variants, self._broken = [], [], [], [], []
        self.unsure = dict.fromkeys({*unit.words, *(token[0] for token in self.tokens)}, TRUE)
        self.gaps = [Gap(unit.start, unit.end, any_of(cond for _, _, cond in unit.runs), reason)]

    def _read(self) -> None:
        tokens = self.tokens
        if not tokens:
            return
        found = (CppDeclarations if self.cpp else Declarations)(tokens, self.brackets, self.edits)
        seen: set[int] = set()
        self._balanced = ~self._unbalanced()
        shown = (token[2] for index, token in enumerate(tokens) if self.edits.get(index) != "")
        forks = variants.heads_without_body(tokens)
        for indices in variants.covering(tokens, self._balanced, chain(shown, forks)):
            variant, root = repaired(tokens, indices, self.edits, self.cpp)
            if not variant.indices:
                continue
            new_rows = [row for row, index in enumerate(variant.indices) if index not in seen]
            found.read(variant, root, new_rows if seen and not forks else None)
            seen.update(indices)
            self._variants.append(variant)
            if root.has_error or parser.has_stray_else(root, variant.texts):
                self._examine(variant, root, found.found.values())
        self.declarations = sorted(found.found.values(), key=lambda each: each.index)
        self.functions = list(found.functions.values())
        self.records = list(dict.fromkeys(found.records.values()))
        self.enclosures = sorted(found.enclosures.values(), key=lambda each: -each.start)
        self.out_of_line, self.initialised = list(found.out_of_line.values()), found.initialised
        self._unsure_tokens |= found.unclear
        self._claimed = found.claimed | found.found.keys()
        if self._balanced is not TRUE:
            self._unsure_tokens.update(index for index in range(len(tokens)) if index not in seen)
        for name, _, cond, _ in map(tokens.__getitem__, self._unsure_tokens):
            self.unsure[name] = self.unsure.get(name, FALSE) | cond

    def _unbalanced(self) -> Cond:
        wrong = self.brackets.mistakes
        if not wrong:
            return FALSE
        cond = any_of(where for _, where in wrong)
        everywhere = any_of(token[2] for token in self.tokens).implies(cond)
        # Macros may open a block in one unit and close it in another.
        if everywhere and (not Brackets(written(self.unit)).mistakes or self.tokens[wrong[0][0]][3]):
            raise Unreadable("its brackets do not balance")
        text, offset, _, _ = self.tokens[wrong[0][0]]
        self._broken.append(
            Broken(offset, cond, f"`{text}` is never closed" if text in "([{" else f"`{text}` is stray")
        )
        return cond

    @cached_property
    def broken(self) -> list[Broken]:
        """The certain syntax errors. Looking for them takes more variants than the facts do."""
        for (text, offset, _, _), cond in mistakes.lost_commas(self.unit):
            self._broken.append(Broken(offset, cond, f"`,` is missing before `{text}`"))
        if not self._variants or len({token[2] for token in self.tokens}) == 1:
            return self._broken
        for index, cond in () if self.cpp else mistakes.empty_enums(self.tokens, self.brackets):
            self._broken.append(Broken(self.offset(index), cond, "the enum has no constants"))
        for index, cond in mistakes.bare_statics(self.tokens):
            if not cond.implies(any_of(each.condition for each in self._broken)):
                self._broken.append(Broken(self.offset(index), cond, mistakes.BARE_STATIC, self.cpp))
        for variant in self._variants:
            if stray_jump(variant.texts):
                self._is_broken(variant, self.declarations)
        seen = [variant.indices for variant in self._variants]
        seams = variants.covering(self.tokens, self._balanced, variants.seams(self.tokens))
        for indices in islice(seams, _SEAM_VARIANTS):
            variant = parser.variant(self.tokens, indices, self.edits, self.cpp)
            if variant.indices and variant.indices not in seen:
                root = variant.parse()
                if root.has_error or parser.has_stray_else(root, variant.texts) or stray_jump(variant.texts):
                    self._is_broken(variant, self.declarations)
        return self._broken

    def _is_broken(self, variant: Variant, declarations: Iterable[Declaration]) -> bool:
        names = {each.name for each in declarations if each.kind in ("local", "parameter", "function")}
        mistake = mistakes.first_mistake(variant.texts, names, self.cpp)
        if mistake is None or not self._is_certain(variant, mistake):
            return False
        if len(self._broken) < _MOST_MISTAKES:
            self._record(variant, mistake, names)
        return True

    def _examine(self, variant: Variant, root: Node, declarations: Iterable[Declaration]) -> None:
        if self._is_broken(variant, declarations):
            # The parser's recovery may have lost a declaration.
            self._unsure_tokens.update(variant.indices if root.has_error else ())
            return
        last = len(variant.texts) - 1
        for start, end in parser.errors(root):
            start, end = min(start, last), min(end, last)
            while start > 0 and variant.texts[start - 1] not in ";{}":
                start -= 1
            while end < last and variant.texts[end] not in ";{}":
                end += 1
            indices = variant.indices[start : end + 1]
            self._unsure_tokens.update(indices)
            offsets = [self.tokens[index][1] for index in indices]
            cond = all_of(dict.fromkeys(self.tokens[index][2] for index in indices))
            self.gaps.append(Gap(min(offsets), max(offsets) + 1, cond, "it could not be parsed"))

    def _is_certain(self, variant: Variant, mistake: mistakes.Mistake) -> bool:
        """Not if we dropped or respelled something there."""
        start = variant.indices[max(mistake.since - 1, 0)]
        stretch, shown = range(start, variant.indices[mistake.row] + 1), set(variant.indices)
        absent = {self.tokens[index][2] for index in stretch if index not in shown and index not in self.edits}
        return not any(index in self.edits and self.tokens[index][2] not in absent for index in stretch)

    def _record(self, variant: Variant, mistake: mistakes.Mistake, names: set[str]) -> None:
        """Tries every case of the conditions around the mistake, so that its own condition is exact."""
        tokens = self.tokens
        index = variant.indices[mistake.row]
        start = variant.indices[mistake.since]
        conds = list(dict.fromkeys(token[2] for token in tokens[start : index + 1]))
        present = {tokens[each][2] for each in variant.indices}
        cond = all_of(each if each in present else ~each for each in conds)
        if cond.implies(any_of(each.condition for each in self._broken)):
            return
        while start > 0 and not tokens[index][2].implies(tokens[start][2]):
            start -= 1
        conds = list(dict.fromkeys(token[2] for token in tokens[start : index + 1]))
        for case in cells(tokens[index][2], conds, _CASES_PER_MISTAKE) or ():
            other = parser.variant(tokens, variants.select(tokens, case), self.edits, self.cpp)
            again = mistakes.first_mistake(other.texts, names, self.cpp)
            if again and other.indices[again.row] == index:
                cond |= case
        self._broken.append(Broken(tokens[index][1], cond, mistake.message, mistake.is_fatal))

    @cached_property
    def references(self) -> list[Reference]:
        """In the order of the text."""
        done = set(self._claimed)
        found: list[Reference] = []
        for variant in self._variants:
            found += references(self.tokens, variant, done)
            done.update(variant.indices)
        for each in found:
            each.qualified |= each.index in self.initialised
            if each.index in self._unsure_tokens:
                each.role = "loose"
            if self.tokens[each.index - 1][0] == "&&":
                if each.name in self.local_labels:
                    each.role = "loose"
                elif ("label", each.name) in self.locals and ("ordinary", each.name) not in self.locals:
                    each.namespace = "label"
        for index in self.edits if self._variants else ():
            name, _, cond, _ = self.tokens[index]
            if name.isidentifier():
                found += [Reference(name, space, index, cond, "loose") for space in ("ordinary", "label")]
        return sorted(found, key=lambda each: each.index)

    @cached_property
    def loose_names(self) -> set[str]:
        return {each.name for each in self.references if each.role == "loose"}

    @cached_property
    def locals(self) -> dict[tuple[Namespace, str], list[Declaration]]:
        """Innermost and latest first."""
        return _by_name([each for each in reversed(self.declarations) if each.blocks])

    @cached_property
    def globals(self) -> dict[tuple[Namespace, str], list[Declaration]]:
        return _by_name([each for each in self.declarations if not each.blocks])

    def bind(self, name: str, namespace: Namespace, index: int, cond: Cond = TRUE) -> tuple[list[Bound], Cond]:
        """The local declarations that a name means at that token, and when it means none of them."""
        bound = []
        for each in self.locals.get((namespace, name), ()):
            visible = each.visible(index)
            if (both := cond & visible) is not FALSE:
                bound.append((each, both))
                cond -= visible
                if cond is FALSE:
                    break
        return bound, cond

    @cached_property
    def bindings(self) -> list[tuple[Reference, list[Bound], Cond]]:
        return [(each, *self._bind_reference(each)) for each in self.references]

    def _bind_reference(self, reference: Reference) -> tuple[list[Bound], Cond]:
        # The first part of `T::value` may well be a local type.
        if reference.qualified and [token[0] for token in self.tokens[reference.index + 1 : reference.index + 2]] != [
            "::"
        ]:
            return [], reference.condition
        return self.bind(reference.name, reference.namespace, reference.index, reference.condition)

    @cached_property
    def local_labels(self) -> set[str]:
        """`__label__` gives a label a scope of its own, which we do not follow."""
        starts = (index for index in self.edits if self.tokens[index][0] == "__label__")
        return {name for at in starts for name in takewhile(";".__ne__, (token[0] for token in self.tokens[at:]))}

    def variant_with(self, index: int) -> Variant | None:
        return next((each for each in self._variants if index in each.indices), None)

    def offset(self, index: int) -> int:
        return self.tokens[index][1]

    def within(self, index: int) -> str:
        """The function, or else the declaration, that holds a token."""
        for function in reversed(self.functions):
            if function.start <= index <= function.end:
                return function.declaration.name
        scopes = (each.scope if each.blocks else each.name for each in self.declarations if each.kind != "field")
        return next(scopes, GLOBAL_SCOPE)

    def function_at(self, index: int) -> str:
        """As `within`, but it also knows a method without locals. Old findings in those keep their ids."""
        methods = (each for each in self.out_of_line if each.index <= index and each.kind == "function")
        within = self.within(index)
        return within if within != GLOBAL_SCOPE else next((each.qualifier + each.name for each in methods), within)


Bound = tuple[Declaration, Cond]


def _by_name(declarations: list[Declaration]) -> dict[tuple[Namespace, str], list[Declaration]]:
    result: dict[tuple[Namespace, str], list[Declaration]] = {}
    for each in declarations:
        result.setdefault((each.namespace, each.name), []).append(each)
    return result


def facts_of(file: Inclusion, unit: Unit) -> UnitFacts:
    """A header's units are read once for all the source files that give its macros the same meaning."""
    found: UnitFacts | None = file.derived.get(unit)
    if found is None:
        key = (unit.start, file.translation.cpp, *unit.runs)
        known: list[UnitFacts] = unit.source.derived.setdefault(key, [])
        found = next((each for each in known if each.expansion.holds_for(file, unit.start)), None)
        if found is None:
            found = UnitFacts(file, unit)
            known[:] = [found, *known[: _READINGS_KEPT - 1]]
        file.derived[unit] = found
    return found
