"""`undeclared`: a name is used in a configuration that does not declare it."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.scope import Found, Lookup
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined
from copro_bot.model import system
from copro_bot.origins.c_library import CLibrary
from copro_bot.origins.names import may_be_macro
from copro_bot.origins.reasons import Why
from copro_bot.preprocessor.expander import UNSET
from copro_bot.preprocessor.macros import Definition, State
from copro_bot.results import GLOBAL_SCOPE, Entity, EntityKind
from copro_bot.rules import cpp
from copro_bot.rules.fault import Fault, Place, Subject, place_of
from copro_bot.rules.unseen import DECLARED, Missing, Unseen
from copro_bot.rules.use_site import UseSite


def faults(subject: Subject, facts: UnitFacts, only: Container[str] | None = None) -> Iterator[Fault]:
    """`only` leaves out other names, but no members."""
    rule = _Rule(subject, facts)
    if facts.cpp:
        yield from cpp.undeclared.faults(subject, facts)
    settled: set[tuple[str, str, Cond]] = set()
    for reference, _, rest in facts.bindings:
        if rest is FALSE or reference.role == "loose" or reference.name in facts.unsure:
            continue
        if facts.cpp and not cpp.undeclared.is_bare(reference):
            continue
        if reference.namespace == "field":
            yield from rule.field(reference)
        elif only is not None and reference.name not in only:
            continue
        elif reference.namespace == "tag":
            yield from rule.tag(reference, rest)
        elif (key := (reference.namespace, reference.name, rest)) not in settled:
            settled.add(key)
            yield from rule.label(reference, rest) if reference.namespace == "label" else rule.name(reference, rest)
    for name, (lacking, index) in rule.members.incomplete.items():
        yield from rule.body(name, index, lacking)


class _Rule:
    def __init__(self, subject: Subject, facts: UnitFacts) -> None:
        self.subject, self.facts, self.file, self.space = subject, facts, subject.file, subject.space
        self.members = Members.of(subject.scope, subject.file, facts)
        self.headers, self.c_library = subject.headers, CLibrary.of(self.file.translation)
        self.order = (*self.file.order, facts.unit.start)

    def fault(self, entity: Entity, index: int, missing: Missing, related: list[Place]) -> Fault:
        what = {"field": f"`{entity.scope}` has no member", "label": "there is no label"}.get(entity.kind)
        message = f"{what} `{entity.name}`" if what else f"`{entity.name}` is not declared"
        offset, within = self.facts.offset(index), self.facts.within(index)
        cond, reason, certain, elsewhere = missing
        if entity.kind != "label":
            reason = reason or self.headers.unless(self.headers.spelling(entity.name), cond)
        found = self.subject.fault("undeclared", "error", entity, offset, within, message, cond, related, certain)
        return replace(found, uncertain=elsewhere).because(reason)

    def near(self, reference: Reference) -> list[Place]:
        declarations = reversed(self.facts.locals.get((reference.namespace, reference.name), []))
        return [self.subject.place("declare", self.facts.offset(each.index), each.condition) for each in declarations]

    def label(self, reference: Reference, lacking: Cond) -> Iterator[Fault]:
        near = self.near(reference)
        hidden = not near and (
            self.facts.gaps or any(may_be_macro(self.facts.tokens[at][0]) for at in self.facts.edits)
        )
        if not hidden and self.subject.depends(lacking):
            entity = Entity(reference.name, "label", self.facts.within(reference.index))
            yield self.fault(entity, reference.index, Missing(lacking), near)

    def field(self, reference: Reference) -> Iterator[Fault]:
        name = reference.name
        for owner in self.members.owners(reference):
            fields = owner.fields(name)
            declared = any_of(each.condition for each in fields)
            lacking = (reference.condition & owner.condition) - declared
            if lacking is FALSE or name in owner.facts.unsure or not self.subject.depends(lacking):
                continue
            if owner.record.open and not fields:
                continue
            # The C library makes macros of some members' names, such as `st_mtime`.
            if not fields and system.is_name(name):
                continue
            related = [place_of(Found(owner.file, owner.facts, each)) for each in fields]
            fault = self.fault(Entity(name, "field", owner.record.name), reference.index, Missing(lacking), related)
            # As in `context->PRIVATE(state)`.
            may_be_macro = not fields and self.is_called(reference) and lacking & self.headers.with_library is not FALSE
            yield fault.because(Why.HEADER_DEFINES(name)) if may_be_macro else fault
        if name in self.file.translation.table and not self.members.owners(reference):
            yield from self.member_macro(reference)

    def is_called(self, reference: Reference) -> bool:
        return [token[0] for token in self.facts.tokens[reference.index + 1 : reference.index + 2]] == ["("]

    def member_macro(self, reference: Reference) -> Iterator[Fault]:
        """A macro of ours stands for a member of a struct that we cannot see, and is not always there."""
        name, index = reference.name, reference.index
        is_macro = self.file.entry(name, self.facts.offset(index)).has_body
        if is_macro is FALSE or reference.role == "call" or name in self.facts.tokens[index][3]:
            return
        if system.is_name(name) or system.is_member(name) or any(self.subject.scope.every("field", name)):
            return
        lacking = (reference.condition & self.file.condition) - is_macro - self.headers.with_library
        missing = Unseen(self.subject, self.facts, name, index, lacking).of_project([], is_macro)
        if self.holds(missing):
            yield self.fault(Entity(name, "macro", GLOBAL_SCOPE), index, missing, self.macro_places(name))

    def tag(self, reference: Reference, lacking: Cond) -> Iterator[Fault]:
        """A pointer needs no body. An object does."""
        following = reference.variant.texts[reference.row + 1 : reference.row + 3] if reference.variant else []
        if not following or following[0] == "*":
            return
        index = reference.variant.indices[reference.row + 1] if reference.variant else 0
        declared = next((each for each in self.facts.declarations if each.index == index), None)
        is_object = declared and declared.kind in ("local", "field", "global") and declared.extern is FALSE
        if is_object or (following[0] == ")" and self.facts.tokens[reference.index - 3][0] == "sizeof"):
            yield from self.body(reference.name, reference.index, lacking)

    def body(self, name: str, index: int, lacking: Cond) -> Iterator[Fault]:
        scope = self.subject.scope
        lacking = (lacking & self.file.condition) - self.c_library.declares(name)
        lookup = scope.remembered("tag", name)
        if (lookup.missing is TRUE and not system.is_name(name)) or lacking & lookup.missing is FALSE:
            return
        lookup = scope.lookup("tag", name, lacking, thorough=True)
        bodies = [each for each in lookup.found if each.defined is not FALSE]
        unseen = Unseen(self.subject, self.facts, name, index, lookup.missing)
        if bodies:
            missing = unseen.of_project(bodies, any_of(each.defined for each in bodies))
        else:
            missing = unseen.of_c_library() if system.declarers(name) else DECLARED
        if self.holds(missing):
            yield self.fault(Entity(name, "type", GLOBAL_SCOPE), index, missing, [*map(place_of, bodies)])

    def name(self, reference: Reference, lacking: Cond) -> Iterator[Fault]:
        name, subject = reference.name, self.subject
        if unset := [each for each in self.facts.tokens[reference.index][3] if each.startswith(UNSET)]:
            yield from self.pasted(reference, min(unset).removeprefix(UNSET), lacking)
            return
        near = self.locals_named(reference)
        is_local = bool(near) and reference.role != "call"
        # A name that is left in the body of its own macro means something else.
        if (self.is_systems(name) and not is_local) or name in self.facts.tokens[reference.index][3]:
            return
        lacking = (lacking & self.file.condition) - self.c_library.declares(name)
        if lacking is FALSE:
            return
        entry = self.file.entry(name, self.facts.offset(reference.index))
        lacking -= any_of(w for w, meaning in entry.alternatives if isinstance(meaning, Definition) and meaning.tunable)
        lookup = self.lookup(reference, lacking, thorough=False)
        if lookup.missing is not FALSE and not (lookup.found or near or self.is_never_made(name, entry.has_body)):
            lookup = self.lookup(reference, lacking, thorough=True)
        if lookup.missing is FALSE or not (subject.whole or near or lookup.found or entry.has_body is not FALSE):
            return
        option = defined(name) if entry.where(State.FREE) is not FALSE and self.is_option(name) else None
        lacking = lookup.missing - (option & entry.where(State.FREE) if option else FALSE)
        found = [each for each in lookup.found if self.space.possible(each.condition)]
        macros = self.macro_places(name) if name in self.file.translation.table else []
        is_ours = bool(found or (macros and entry.has_body is not FALSE))
        if not (subject.depends(lacking) if is_ours or near else self.space.possible(subject.built & lacking)):
            return
        unseen = Unseen(subject, self.facts, name, reference.index, lacking)
        if (is_ours or near) and UseSite(subject, self.facts, reference.index).may_be_designator(beside_type=True):
            return
        if is_local or (near and not is_ours and not system.is_name(name)):
            missing = Missing(lacking)
        elif is_ours:
            # A function-like macro is no declaration for a use that does not call it.
            is_macro = entry.has_body - lacking if found else entry.has_body
            missing = unseen.of_project(found, is_macro | (any_of(each.condition for each in found) - lookup.missing))
        elif system.is_name(name):
            missing = unseen.of_c_library()
        else:
            missing = unseen.of_library(reference, bool(option), bool(macros))
        if self.holds(missing):
            yield from self.confirmed(reference, missing, macros)

    def pasted(self, reference: Reference, macro: str, lacking: Cond) -> Iterator[Fault]:
        """A macro's number is pasted into a name, but where the macro is not defined its own name is."""
        entry = self.file.entry(macro, self.facts.offset(reference.index))
        lacking = (lacking & self.file.condition) - entry.defined(macro)
        lacking = self.lookup(reference, lacking, thorough=True).missing
        missing = Unseen(self.subject, self.facts, macro, reference.index, lacking).of_project([], entry.has_body)
        if self.holds(missing):
            yield self.fault(Entity(macro, "macro", GLOBAL_SCOPE), reference.index, missing, self.macro_places(macro))

    def holds(self, missing: Missing) -> bool:
        cond, certain = missing.condition, missing.certain
        return (
            cond is not FALSE
            and self.subject.depends(cond)
            and self.space.possible(self.subject.built & cond & certain)
        )

    def is_systems(self, name: str) -> bool:
        """The headers of C++ include those of C as they please."""
        return self.headers.is_system(name) if self.facts.cpp else self.headers.is_built_in(name)

    def is_option(self, name: str) -> bool:
        unit = self.file.translation
        return any(name in file.source.tested for file in unit.inclusions) or bool(unit.project.model.option(name))

    def locals_named(self, reference: Reference) -> list[Declaration]:
        """One unit may hold several functions, and a callee is not a variable of another."""
        found = self.facts.locals.get(("ordinary", reference.name), [])
        within = self.facts.within(reference.index) if found and reference.role == "call" else None
        return [each for each in found if within in (None, each.scope)]

    def confirmed(self, reference: Reference, missing: Missing, macros: list[Place]) -> Iterator[Fault]:
        """Only now are the units read whose macros could put the name together."""
        name, lookup = reference.name, self.lookup(reference, missing.condition, thorough=True)
        missing = missing._replace(condition=lookup.missing)
        if not self.holds(missing):
            return
        near = self.locals_named(reference)
        found = lookup.found or list(self.subject.scope.every("ordinary", name))
        related = [*self.near(reference), *map(place_of, found), *macros]
        guess: EntityKind = (
            "macro" if macros or may_be_macro(name) else "function" if reference.role == "call" else "local"
        )
        scope = self.facts.within(reference.index) if guess == "local" else GLOBAL_SCOPE
        entity = near[0].entity if near else found[0].declaration.entity if found else Entity(name, guess, scope)
        yield self.fault(entity, reference.index, missing, related)

    def lookup(self, reference: Reference, lacking: Cond, thorough: bool) -> Lookup:
        if self.facts.cpp:
            return cpp.undeclared.lookup(self.subject, self.facts, reference, lacking, thorough)
        own = self.facts.globals.get(("ordinary", reference.name), ())
        visible = [each for each in own if each.index <= reference.index]
        lacking -= any_of(each.condition for each in visible)
        lookup = self.subject.scope.lookup("ordinary", reference.name, lacking, self.order, thorough)
        return lookup._replace(found=[*lookup.found, *(Found(self.file, self.facts, each) for each in visible)])

    def is_never_made(self, name: str, is_macro: Cond) -> bool:
        """Whether it is too unlikely that a macro puts the name together to look for that first."""
        return (
            is_macro is not FALSE
            or system.is_name(name)
            or self.file.translation.project.model.option(name) is not None
        )

    def macro_places(self, name: str) -> list[Place]:
        return [
            Place("declare", file.path, file.source.line(directive.start), file.at(directive.start))
            for file in self.file.translation.inclusions
            if name in file.walk.outputs
            for directive in file.source.by_macro.get(name, ())
            if directive.macro
        ]
