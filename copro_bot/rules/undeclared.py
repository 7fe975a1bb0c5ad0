"""`undeclared`: a name is used in a configuration that does not declare it."""

from __future__ import annotations

from collections.abc import Container, Iterator
from itertools import pairwise, takewhile

from copro_bot.facts.members import Members
from copro_bot.facts.records import Reference
from copro_bot.facts.scope import Found, Lookup
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import platforms
from copro_bot.model.rule import satisfies
from copro_bot.preprocessor import dialects, system
from copro_bot.preprocessor.macros import Definition, State
from copro_bot.results import GLOBAL_SCOPE, Entity, EntityKind
from copro_bot.rules.fault import Fault, Place, Subject, place_of
from copro_bot.rules.outside import Outside, is_environment, on_host
from copro_bot.syntax.units import units_of

_UNITS_TRIED = 6


def faults(subject: Subject, facts: UnitFacts, only: Container[str] | None = None) -> Iterator[Fault]:
    """`only` leaves out other names, but no members."""
    rule = _Rule(subject, facts)
    settled: set[tuple[str, str, Cond]] = set()
    for reference, _, rest in facts.bindings:
        if rest is FALSE or reference.role == "loose" or reference.name in facts.unsure:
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
        self.outside = Outside.of(self.file)
        self.order = (*self.file.order, facts.unit.start)

    def fault(self, entity: Entity, index: int, cond: Cond, related: list[Place], certain: Cond = TRUE) -> Fault:
        what = {"field": f"`{entity.scope}` has no member", "label": "there is no label"}.get(entity.kind)
        message = f"{what} `{entity.name}`" if what else f"`{entity.name}` is not declared"
        offset, within = self.facts.offset(index), self.facts.within(index)
        return self.subject.fault("undeclared", "error", entity, offset, within, message, cond, related, certain)

    def near(self, reference: Reference) -> list[Place]:
        declarations = reversed(self.facts.locals.get((reference.namespace, reference.name), []))
        return [self.subject.place("declare", self.facts.offset(each.index), each.condition) for each in declarations]

    def label(self, reference: Reference, lacking: Cond) -> Iterator[Fault]:
        near = self.near(reference)
        hidden = not near and (self.facts.gaps or any(self.facts.tokens[at][0].isupper() for at in self.facts.edits))
        if not hidden and self.subject.depends(lacking):
            entity = Entity(reference.name, "label", self.facts.within(reference.index))
            yield self.fault(entity, reference.index, lacking, near)

    def field(self, reference: Reference) -> Iterator[Fault]:
        name = reference.name
        for owner in self.members.owners(reference):
            fields = owner.fields(name)
            declared = any_of(each.condition for each in fields)
            lacking = (reference.condition & owner.condition) - declared
            if lacking is FALSE or name in owner.facts.unsure or not self.subject.depends(lacking):
                continue
            if owner.record.open and (not fields or self.facts.cpp):
                continue
            # The C library makes macros of some members' names, such as `st_mtime`.
            if not fields and (system.is_name(name) or self.facts.cpp):
                continue
            related = [place_of(Found(owner.file, owner.facts, each)) for each in fields]
            yield self.fault(Entity(name, "field", owner.record.name), reference.index, lacking, related)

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
        lookup = self.subject.scope.remembered("tag", name)
        if self.outside.is_system(name) or lookup.missing is TRUE or not self.subject.depends(lacking & lookup.missing):
            return
        lookup = self.subject.scope.lookup("tag", name, lacking & self.file.condition, thorough=True)
        defined = [each for each in lookup.found if each.defined is not FALSE]
        lacking = self.unless_stood_in(name, any_of(each.defined for each in defined), lookup.missing)
        if defined and self.subject.depends(lacking):
            yield self.fault(Entity(name, "type", GLOBAL_SCOPE), index, lacking, [*map(place_of, defined)])

    def name(self, reference: Reference, lacking: Cond) -> Iterator[Fault]:
        name, subject = reference.name, self.subject
        near = self.facts.locals.get(("ordinary", name), [])
        is_local = bool(near) and reference.role != "call"
        # A name that is left in the body of its own macro means something else.
        if (self.outside.is_system(name) and not is_local) or name in self.facts.tokens[reference.index][3]:
            return
        entry = self.file.entry(name, self.facts.offset(reference.index))
        settings = (w for w, meaning in entry.alternatives if isinstance(meaning, Definition) and meaning.tunable)
        lacking = (lacking & self.file.condition) - any_of(settings)
        lookup = self.lookup(reference, lacking, thorough=False)
        if lookup.missing is not FALSE and not (lookup.found or near or self.is_never_made(name, entry.has_body)):
            lookup = self.lookup(reference, lacking, thorough=True)
        if lookup.missing is FALSE or not (subject.whole or near or lookup.found or entry.has_body is not FALSE):
            return
        option = self.outside.as_option(name) if entry.where(State.FREE) is not FALSE else None
        lacking = lookup.missing - (option & entry.where(State.FREE) if option else FALSE)
        if not subject.depends(lacking):
            return
        found = [each for each in lookup.found if self.space.possible(each.condition)]
        macros = self.macro_places(name) if name in self.file.translation.table else []
        certain = TRUE
        if found or (macros and entry.has_body is not FALSE):
            lacking = lacking if is_local else self.unless_supplied(reference, lacking, found, entry.has_body)
        elif not near:
            certain = self.never_declared(reference, lacking, bool(option), bool(macros))
        if subject.depends(lacking) and self.space.possible(subject.built & lacking & certain):
            yield from self.confirmed(reference, lacking, certain, macros)

    def unless_supplied(self, reference: Reference, lacking: Cond, found: list[Found], is_macro: Cond) -> Cond:
        """A system may bring a function, a macro or a type in place of ours, but hardly a variable."""
        if any(each.declaration.kind == "global" and each.declaration.extern is FALSE for each in found):
            return lacking
        if reference.name.isupper() and found and all(each.declaration.kind == "function" for each in found):
            lacking -= self.outside.any_library(lacking)  # What we took for its definition is a use of their macro.
        if not found and self.belongs_to_library(reference.name):
            return FALSE
        if not found and self.fails_as_usual(reference, lacking):
            lacking -= self.outside.any_library(lacking)  # Then our macro only stands in for the library's name.
        lacking = self.unless_stood_in(reference.name, is_macro | any_of(each.condition for each in found), lacking)
        return lacking - any_of(self.outside.alternatives(each.condition) for each in found)

    def confirmed(self, reference: Reference, lacking: Cond, certain: Cond, macros: list[Place]) -> Iterator[Fault]:
        """Only now are the units read whose macros could put the name together."""
        name, lookup = reference.name, self.lookup(reference, lacking, thorough=True)
        if not self.subject.depends(lookup.missing) or self.is_member(name):
            return
        near = self.facts.locals.get(("ordinary", name), [])
        found = lookup.found or list(self.subject.scope.every("ordinary", name))
        related = [*self.near(reference), *map(place_of, found), *macros]
        guess: EntityKind = "macro" if macros or name.isupper() else "function" if reference.role == "call" else "local"
        scope = self.facts.within(reference.index) if guess == "local" else GLOBAL_SCOPE
        entity = near[0].entity if near else found[0].declaration.entity if found else Entity(name, guess, scope)
        yield self.fault(entity, reference.index, lookup.missing, related, certain)

    def lookup(self, reference: Reference, lacking: Cond, thorough: bool) -> Lookup:
        own = self.facts.globals.get(("ordinary", reference.name), ())
        visible = [each for each in own if each.index <= reference.index]
        lacking -= any_of(each.condition for each in visible)
        lookup = self.subject.scope.lookup("ordinary", reference.name, lacking, self.order, thorough)
        return lookup._replace(found=[*lookup.found, *(Found(self.file, self.facts, each) for each in visible)])

    def is_never_made(self, name: str, is_macro: Cond) -> bool:
        """Whether it is too unlikely that a macro puts the name together to look for that first."""
        return is_macro is not FALSE or self.file.translation.project.model.option(name) is not None

    def fails_as_usual(self, reference: Reference, lacking: Cond) -> bool:
        """Whether the plainest configuration that compiles the use is one that lacks the name."""
        if not self.outside.libraries or (
            self.subject.is_own_style(reference.name) and not reference.name.endswith("_t")
        ):
            return False
        if reference.name.isupper() and any(each.name == reference.name for each in self.file.source.macros):
            return False  # The file's own constant.
        needed = (self.subject.built & self.file.at(self.facts.offset(reference.index))).atoms
        default = self.space.default
        others = (atom for atom in lacking.atoms - needed if atom.kind != "opaque")
        return lacking.assume({atom: satisfies(default(atom.name), atom) for atom in others}.get) is not FALSE

    def belongs_to_library(self, name: str) -> bool:
        return self.outside.is_named_after_library(name) and not self.subject.is_own_style(name)

    def is_member(self, name: str) -> bool:
        """In C++ a bare name may mean a member or a class, and we do not follow which class we are in."""
        scope = self.subject.scope
        return self.facts.cpp and any(next(scope.every(space, name), None) for space in ("field", "tag"))

    def unless_stood_in(self, name: str, declared: Cond, lacking: Cond) -> Cond:
        on_other_system = not self.space.possible(self.subject.built & on_host(lacking, self.space))
        foreign = on_other_system and self.outside.reaches_system
        return lacking - self.outside.stand_in(name, declared, lacking, foreign)

    def macro_places(self, name: str) -> list[Place]:
        return [
            Place("declare", file.path, file.source.line(directive.start), file.at(directive.start))
            for file in self.file.translation.inclusions
            if name in file.walk.outputs
            for directive in file.source.directives
            if directive.macro and directive.text == name
        ]

    def has_unknown_head(self) -> bool:
        """Whether a macro that we lack makes the head of the function, and with it the parameters."""
        head = takewhile("{".__ne__, (token[0] for token in self.facts.tokens))
        return any(text.isupper() and after == "(" for text, after in pairwise(head))

    def is_local_elsewhere(self, name: str) -> bool:
        """Then it is a variable that copied code left behind, and no library's."""
        units = units_of(self.file.walk).holding(name) if name.islower() else []
        others = (facts_of(self.file, unit) for unit in units[:_UNITS_TRIED])
        return any(each.kind != "type" for facts in others for each in facts.locals.get(("ordinary", name), ()))

    def never_declared(self, reference: Reference, lacking: Cond, is_option: bool, is_macro: bool) -> Cond:
        """Where a name that we see no declaration of is certain to have none."""
        name, project = reference.name, self.file.translation.project
        if any(each.name == name and each.role == "loose" for each in self.facts.references):
            return FALSE  # A macro that we do not know may have declared it there.
        opposite = self.subject.declared_opposite(name, self.facts.within(reference.index))
        if self.space.possible(lacking & opposite):
            return opposite
        if self.facts.cpp or platforms.is_probe(name) or self.has_unknown_head():
            return FALSE
        option = project.model.option(name)
        around = [token[0] for token in self.facts.tokens[max(0, reference.index - 3) : reference.index + 2]]
        if around == ["(", "void", ")", name, ";"] and name.islower():
            return TRUE  # That is how a variable of our own is marked as used.
        if project.model.is_kconfig(name) or (reference.role != "call" and self.is_local_elsewhere(name)):
            return TRUE
        is_fragment = dialects.side_folder(self.file.path) and len(self.file.translation.inclusions) == 1
        if is_fragment or self.belongs_to_library(name):
            return FALSE
        # Code for another system, or for a feature that a configure script looked for, uses names we do not know.
        if any(is_environment(atom) and lacking.given(atom, False) is FALSE for atom in lacking.atoms):
            return FALSE
        certain = on_host(lacking, self.space)
        certain -= self.outside.any_library(certain)
        if name.islower() or is_macro or certain is FALSE:
            return certain
        if is_option:
            return certain if name in self.file.source.tested else FALSE
        if dialects.side_folder(self.file.path) or option or project.is_in_build_files(name):
            return FALSE
        return certain - self.outside.generated
