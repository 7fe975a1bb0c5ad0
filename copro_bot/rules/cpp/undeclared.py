"""`undeclared` for members and qualified names. Bare names outside classes are judged as in C, after C++'s lookup."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from copro_bot.facts.cpp.expressions import Uses, is_qualifier
from copro_bot.facts.cpp.meanings import Answer, Class, Incomplete, Query, Type
from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.scope import Lookup
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import is_no_macro, may_be_macro
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.source import Source
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules.fault import Fault, Place, Subject, place_of

_TAGGED = re.compile(r"\b(?:struct|class|union)\s+(\w+)\s*[*&]")
_DECLARATORS = ("reference_declarator", "pointer_declarator", "parameter_declaration", "array_declarator")


def is_bare(reference: Reference) -> bool:
    return reference.namespace != "field" and not reference.qualified


def lookup(subject: Subject, facts: UnitFacts, reference: Reference, lacking: Cond, thorough: bool) -> Lookup:
    """For a bare name. Nothing is missing of one that a class has in some configuration: `faults` reports those."""
    uses = Uses.of(subject.scope, subject.file, facts)
    answer = uses.answer(reference, thorough=thorough)
    if answer.missing is FALSE or _is_member(answer):
        return Lookup(answer.seen, FALSE)
    if answer.seen or ("ordinary", reference.name) in facts.locals:
        return Lookup(answer.seen, lacking & answer.missing)
    return Lookup([], FALSE if _may_be_declared(uses, reference) else lacking & answer.certainly_missing)


def _is_member(answer: Answer) -> bool:
    return any(each.declaration.owner for each in answer.seen)


def _may_be_declared(uses: Uses, reference: Reference) -> bool:
    """By the parameter list in `std::function<void(T &name)>`, by `struct name *`, or by another tab of a sketch."""
    variant, unit = reference.variant, uses.file.translation
    parent = uses.node(variant, reference.row).parent if variant else None
    if uses.names.is_sketch or (
        parent and parent.type in _DECLARATORS and parent.children[0].type != "type_identifier"
    ):
        return True
    if _opens_namespace(uses.facts):
        return True  # The lookup did not enter the namespace that this macro opens.
    return any(reference.name in file.source.words and reference.name in _tags(file.source) for file in unit.inclusions)


@lru_cache(maxsize=4)
def _opens_namespace(facts: UnitFacts) -> bool:
    return any(token[0] == "namespace" and token[3] for token in facts.tokens)


def _tags(source: Source) -> set[str]:
    if _tags not in source.derived:
        source.derived[_tags] = set(_TAGGED.findall(source.code))
    names: set[str] = source.derived[_tags]
    return names


def faults(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    rule = _Rule(subject, facts)
    for reference, _, rest in facts.bindings:
        if rest is FALSE or reference.role == "loose" or reference.name in facts.unsure:
            continue
        is_in_class = facts.enclosures and reference.namespace == "ordinary" and not system.is_name(reference.name)
        if is_in_class or not is_bare(reference):
            yield from rule.use(reference)
    for definition in facts.out_of_line:
        yield from rule.definition(definition)
    for method in facts.declarations if facts.records else ():
        yield from rule.override(method) if "override" in method.traits else ()


class _Rule:
    def __init__(self, subject: Subject, facts: UnitFacts) -> None:
        self.subject, self.facts = subject, facts
        self.uses = Uses.of(subject.scope, subject.file, facts)
        self.incomplete = Members.of(subject.scope, subject.file, facts).incomplete  # They are judged as in C.
        self.reported: set[tuple[str, Cond]] = set()

    def use(self, reference: Reference) -> Iterator[Fault]:
        answer = self.uses.answer(reference)
        for name, cond in answer.incomplete.items() if reference.namespace == "field" else ():
            known, index = self.incomplete.get(name, (FALSE, reference.index))
            self.incomplete[name] = known | cond, index
        if answer.missing is FALSE or (is_bare(reference) and not _is_member(answer)):
            return
        if (reference.name, answer.missing) in self.reported or not self.subject.depends(answer.missing):
            return
        self.reported.add((reference.name, answer.missing))
        answer, owners = self.uses.answer(reference, thorough=True), self.uses.owners(reference)
        if answer.seen:
            yield from self.compiled_out(reference.name, reference.index, answer)
        elif is_qualifier(reference) and (opened := self.openings(reference)):
            entity, message = Entity(reference.name, "type", GLOBAL_SCOPE), f"there is no namespace `{reference.name}`"
            yield from self.fault(entity, reference.index, message, answer.certainly_missing, opened)
        else:
            is_member = reference.index in self.facts.initialised
            owners = self.uses.this(reference.index, answer.missing) if is_member else owners
            yield from self.never_declared(reference.name, reference.index, answer, owners)

    def definition(self, definition: Declaration) -> Iterator[Fault]:
        """`void A::f() {}` needs both the class and the member."""
        names, position = self.uses.names, self.uses.position(definition.index)
        wanted, scope = definition.condition & self.subject.file.condition, definition.qualifier.removesuffix("::")
        owners = names.qualifier(definition.qualifier, position, wanted)
        for owner in owners:
            yield from (
                self.without_body(owner.region.name, owner.condition, definition.index)
                if isinstance(owner.region, Incomplete)
                else ()
            )
        queries = (Query(scope, position, types_only=True), Query(f"{scope}::{definition.name}", position))
        for query in queries if scope else ():
            if not self.subject.depends(names.spelled(query, wanted).missing):
                continue
            name, answer = query.name.rpartition(":")[2], names.spelled(query._replace(thorough=True), wanted)
            if answer.seen:
                yield from self.compiled_out(name, definition.index, answer)
            elif not query.types_only and name.isidentifier():
                yield from self.never_declared(name, definition.index, answer, owners)

    def without_body(self, name: str, cond: Cond, index: int) -> Iterator[Fault]:
        """A nested class that was only announced may get its body outside, as in `class A::B {`."""
        places = []
        for file, unit in self.subject.scope.holding({name}):
            tokens = facts_of(file, unit.outline).tokens
            for before, (text, offset, when, _), after in zip(tokens, tokens[1:], tokens[2:], strict=False):
                if text == name and before[0] in ("::", "class", "struct") and after[0] in ("{", ":", "final"):
                    places.append(Place("declare", file.path, file.source.line(offset), file.condition & when))
        missing = cond - any_of(each.condition for each in places) if places else FALSE
        yield from self.fault(Entity(name, "type", GLOBAL_SCOPE), index, f"`{name}` has no body", missing, places)

    def override(self, method: Declaration) -> Iterator[Fault]:
        """It needs a method of that name in a base."""
        names, file, tokens = self.uses.names, self.subject.file, self.facts.tokens
        closing = self.facts.brackets.partner.get(method.parameters, -1)
        wanted = file.condition & any_of(
            cond for text, _, cond, _ in tokens[closing : closing + 4] if text == "override"
        )
        if method.owner is None or closing < 0:
            return
        bases = [base for _, base in names.bases(Class(file, self.facts, method.owner))]
        answer = names.within(bases, Query(method.name, self.uses.position(method.index)))
        message = f"`{method.name}` is marked `override`, but no base of `{method.owner.name}` has it"
        related = [*map(place_of, answer.seen)]
        yield from self.fault(method.entity, method.index, message, wanted & answer.certainly_missing, related)

    def compiled_out(self, name: str, index: int, answer: Answer) -> Iterator[Fault]:
        declared = answer.seen[0].declaration
        message = f"`{declared.owner.name}` has no member `{name}`" if declared.owner else f"`{name}` is not declared"
        related = [*map(place_of, answer.seen)]
        if self.subject.depends(answer.certainly_missing):
            yield from self.fault(declared.entity, index, message, answer.certainly_missing, related)
        elif answer.unread_base and not any(each.declaration.shape[:1] == "(" for each in answer.seen):
            # A method may well override the base's own, but a variable hardly hides one.
            reason = Why.BASE_CLASS(answer.unread_base)
            yield from self.fault(declared.entity, index, message, answer.missing, related, reason)

    def never_declared(self, name: str, index: int, answer: Answer, owners: list[Type]) -> Iterator[Fault]:
        subject, missing = self.subject, answer.certainly_missing
        unit, headers = subject.file.translation, subject.headers
        # The C library makes macros of some members' names, such as `st_mtime`, and so may any header or build.
        if headers.is_system(name) or name in unit.table or unit.project.model.option(name):
            return
        if not is_no_macro(name) and unit.project.is_in_build_files(name):
            return
        classes = [
            each.region for each in owners if isinstance(each.region, Class) and each.condition & missing is not FALSE
        ]
        # A header that was not read cannot add to a class, but it can to a namespace.
        is_open = headers.libraries and (may_be_macro(name) or not classes)
        if is_open and not subject.space.possible(
            missing & subject.declared_opposite(name, self.facts.function_at(index))
        ):
            return
        if classes:
            title = classes[0].record.name
            yield from self.fault(Entity(name, "field", title), index, f"`{title}` has no member `{name}`", missing, [])
        elif owners and not self.uses.names.namespaces.macros:
            yield from self.fault(Entity(name, "global", GLOBAL_SCOPE), index, f"`{name}` is not declared", missing, [])

    def openings(self, reference: Reference) -> list[Place]:
        """Where the project opens that namespace, if what follows the `::` is its own and no library's."""
        names, variant = self.uses.names, reference.variant
        member = "".join(variant.texts[reference.row + 2 : reference.row + 3]) if variant else ""
        query = Query(member, self.uses.position(reference.index))
        return [
            Place("declare", file.path, file.source.line(offset), cond)
            for _, path, cond, file, offset in names.namespaces.named(reference.name)
            if path != ("std",) and names.within([Type(path, TRUE)], query).found
        ]

    def fault(
        self, entity: Entity, index: int, message: str, cond: Cond, related: list[Place], reason: Reason | None = None
    ) -> Iterator[Fault]:
        if self.subject.depends(cond):
            offset, within = self.facts.offset(index), self.facts.function_at(index)
            fault = self.subject.fault("undeclared", "error", entity, offset, within, message, cond, related)
            yield fault.because(reason)
