"""C++ name lookup, for every configuration at once.

A bare name is looked for among the locals, then in the classes around it and their bases, then in the namespaces from
the inside out. Each step answers for some configurations, and only the others go on to the next.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from copro_bot.facts.cpp.declarations import USING_NAMESPACE
from copro_bot.facts.cpp.meanings import Answer, Class, Incomplete, Opaque, Position, Query, Region, Type
from copro_bot.facts.cpp.namespaces import ANYWHERE, Namespaces, Path
from copro_bot.facts.cpp.signatures import shapes
from copro_bot.facts.cpp.spelling import HELD, UNKNOWN
from copro_bot.facts.records import Enclosure, Named, Record
from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.syntax import keywords
from copro_bot.syntax.units import Unit

_DEPTH = 32
_CLASS_HEAD = re.compile(r"(?:template\s*<[^{;]*>\s*)?(?:class|struct)\b[^{;(=]*\{")
_SKETCHES = (".ino", ".pde")  # The Arduino builder declares their functions ahead.
_Regions = list[tuple[Region, Cond]]


class Names:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.namespaces = scope, Namespaces(scope.translation)
        self._regions: dict[tuple[Inclusion, UnitFacts, tuple[Enclosure, ...]], _Regions] = {}
        self._types: dict[tuple[Found, Cond], list[Type]] = {}
        self._bases: dict[Class, list[tuple[str, Type]]] = {}
        self._nominated: dict[Found, list[Type]] = {}
        self._depth = 0
        self.is_sketch = scope.translation.path.endswith(_SKETCHES)

    @staticmethod
    def of(scope: Scope) -> Names:
        derived = scope.translation.root.derived
        if Names not in derived:
            derived[Names] = Names(scope)
        found: Names = derived[Names]
        return found

    @contextmanager
    def _deeper(self) -> Iterator[bool]:
        """Whether to go on. A template may be its own base, and broken code may be anything."""
        self._depth += 1
        try:
            yield self._depth < _DEPTH
        finally:
            self._depth -= 1

    # Names

    def spelled(self, query: Query, wanted: Cond) -> Answer:
        """The name may be qualified."""
        qualifier, separator, name = query.name.rpartition("::")
        if not separator:
            return self.bare(query, wanted)
        regions = self.qualifier(qualifier + separator, query.position, wanted)
        return self.within(regions, query._replace(name=name))

    def qualifier(self, text: str, position: Position, wanted: Cond) -> list[Type]:
        """What `a::B::` stands for."""
        types = [Type((), wanted)] if text == "::" else self.type_named(text.removesuffix("::"), position, wanted)
        return [Type(Opaque.UNKNOWN, each.condition) if each.shape else each for each in types]

    def within(self, regions: list[Type], query: Query) -> Answer:
        """Where several may be meant, as overloads or specialisations allow, one that has the name is enough."""
        answer = Answer(any_of(each.condition for each in regions))
        for each in regions:
            self._search(each.region, query, each.condition, answer)
        return answer

    def bare(self, query: Query, wanted: Cond, locals_too: bool = True) -> Answer:
        answer, (file, facts, index) = Answer(wanted), query.position
        for space in ("ordinary", "tag") if locals_too and facts.locals else ():
            for each, when in facts.bind(query.name, space, index, answer.missing)[0]:
                if each.kind == "type" or not query.types_only:
                    self._take(Found(file, facts, each), query, when, answer)
        for region, when in self.regions(query.position):
            if answer.missing is FALSE:
                break
            here = answer.missing & when
            if region == () or region == ANYWHERE:
                for local in facts.locals.get(("ordinary", USING_NAMESPACE), ()):
                    self._follow(Found(file, facts, local), query, here & local.visible(index), answer)
            self._search(region, query, here, answer)
        return answer

    def regions(self, position: Position) -> _Regions:
        """The classes and namespaces around a token, innermost first."""
        file, facts, index = position
        around = tuple(each for each in facts.enclosures if each.start < index <= each.end)
        found = self._regions.get((file, facts, around))
        if found is None:
            found = []
            for start, _, cond, scope in around:
                if isinstance(scope, Record):
                    found.append((Class(file, facts, scope), cond))
                else:
                    found += self._qualified_regions(scope, Position(file, facts, start), cond & file.condition)
            for path, when in self.namespaces.paths(file, facts.unit.start).items():
                found += [(outer, when) for outer in _outwards(path)]
            self._regions[file, facts, around] = found
        return found

    def _qualified_regions(self, qualifier: str, position: Position, cond: Cond) -> _Regions:
        types = self.qualifier(qualifier, position, cond)
        found: _Regions = [(Opaque.UNKNOWN, cond - any_of(each.condition for each in types))]
        for region, when, _ in types:
            if isinstance(region, Class):
                inner = self.regions(Position(region.file, region.facts, region.record.start))
                found += [(region, when), *((outer, when & where) for outer, where in inner)]
            else:
                found += [(each, when) for each in _outwards(region)] if isinstance(region, tuple) else [(region, when)]
        return found

    def _search(self, region: Region, query: Query, wanted: Cond, answer: Answer) -> None:
        with self._deeper() as goes_on:
            if wanted is FALSE:
                return
            if isinstance(region, Incomplete):
                answer.incomplete[region.name] = answer.incomplete.get(region.name, FALSE) | wanted
            if isinstance(region, Opaque | Incomplete) or not goes_on or query.name == UNKNOWN:
                answer.unread |= wanted
            elif isinstance(region, Class):
                self._in_class(region, query, wanted, answer)
            else:
                self._in_namespace(region, query, wanted, answer, set())

    def _take(self, found: Found, query: Query, when: Cond, answer: Answer) -> None:
        """What `using a::b;` brings stands in its place."""
        if "using" not in found.declaration.traits:
            return answer.add(found, when)
        rest = when
        with self._deeper() as goes_on:
            for named, where in found.declaration.types.items() if goes_on and when is not FALSE else ():
                name = named.name if isinstance(named, Named) else UNKNOWN
                inner = self.spelled(query._replace(name=name, position=Position.of(found)), when & where)
                for meaning, there in inner.meanings:
                    answer.add(meaning, there)
                    rest -= there
        return answer.add(Opaque.UNKNOWN, rest)

    # Classes

    def _in_class(self, owner: Class, query: Query, wanted: Cond, answer: Answer) -> None:
        record, name = owner.record, query.name
        if name == record.name and record.tag:
            return answer.add(Found(owner.file, owner.facts, record.tag), wanted)
        rest = wanted - owner.facts.unsure.get(name, FALSE)
        answer.add(Opaque.UNKNOWN, wanted - rest)
        own = [each for each in owner.declared(name) if each.declaration.kind == "type" or not query.types_only]
        answer.seen += own
        for each in own:
            self._take(each, query, wanted & each.condition, answer)
            rest -= each.condition
        if record.open and not own:
            answer.unread |= rest
        for spelled, base in self.bases(owner) if rest is not FALSE else ():
            if not isinstance(base.region, Class):
                answer.unread_base = answer.unread_base or spelled
            self._search(base.region, query, rest & base.condition, answer)
        return None

    def bases(self, owner: Class) -> list[tuple[str, Type]]:
        if owner not in self._bases:
            self._bases[owner] = found = []
            position = Position(owner.file, owner.facts, owner.record.start)
            for named, cond in owner.record.bases.items():
                types = self.qualifier(f"{named.name}::", position, cond & owner.file.condition)
                # A template that derives from itself ends in a specialisation, which is searched anyway.
                found += [(named.name, each) for each in types if not _is_same_template(each.region, owner)]
        return self._bases[owner]

    # Namespaces

    def _in_namespace(self, path: Path, query: Query, wanted: Cond, answer: Answer, done: set[Path]) -> None:
        if path in done:
            return
        done.add(path)
        rest = self._declared_in(path, query, wanted, answer)
        for outer, inner, when, _, _ in (
            self.namespaces.named(query.name) if query.types_only and rest is not FALSE else ()
        ):
            if ANYWHERE in (path, inner) or outer == path:
                answer.add(Opaque.UNKNOWN if inner == ("std",) else inner, rest & when)
        file, facts, _ = query.position
        for order, holder, unit in self.namespaces.directives:
            here = (wanted if query.overloads else rest) & self.namespaces.when_in(path, holder, unit.start)
            if here is not FALSE and order < (*file.order, facts.unit.start):
                read = facts_of(holder, unit)
                answer.unread |= here if read.gaps else FALSE
                for each in read.globals.get(("ordinary", USING_NAMESPACE), ()):
                    self._follow(Found(holder, read, each), query, here, answer, done)

    def _follow(
        self, directive: Found, query: Query, wanted: Cond, answer: Answer, done: set[Path] | None = None
    ) -> None:
        if directive not in self._nominated:
            self._nominated[directive] = []
            self._nominated[directive] = self.type_of(directive, directive.condition)
        for region, when, _ in self._nominated[directive]:
            if isinstance(region, tuple) and wanted & when is not FALSE:
                self._in_namespace(region, query, wanted & when, answer, set(done or ()))
            else:
                self._search(region, query, wanted & when, answer)

    def _declared_in(self, path: Path, query: Query, wanted: Cond, answer: Answer) -> Cond:
        """Returns when it is not."""
        rest, name = wanted, query.name
        for file, facts, when, is_earlier in self._units(path, query):
            answer.add(Opaque.UNKNOWN, wanted & when & facts.unsure.get(name, FALSE) if is_earlier else FALSE)
            for each in (*facts.globals.get(("ordinary", name), ()), *facts.globals.get(("tag", name), ())):
                if each.owner or (query.types_only and each.kind != "type"):
                    continue
                found = Found(file, facts, each)
                is_own = facts is query.position.facts and file is query.position.file
                is_before = each.index <= query.position.token if is_own else is_earlier
                if is_before or (each.kind == "function" and self._sees_later_functions(query.position)):
                    answer.seen.append(found)
                    self._take(found, query, wanted & when & each.condition, answer)
                    rest -= when & each.condition
            if rest is FALSE and not query.overloads and ANYWHERE not in self.namespaces.paths(file, facts.unit.start):
                break
        return rest

    def _units(self, path: Path, query: Query) -> Iterator[tuple[Inclusion, UnitFacts, Cond, bool]]:
        """Those of the namespace that may declare the name, when they are in it, and whether they come first."""
        own_file, own, _ = query.position
        limit = (*own_file.order, own.unit.start)
        for order, file, unit in self.scope.candidates(query.name, query.thorough):
            if order > limit and not self._sees_later_functions(query.position):
                break
            when = self.namespaces.when_in(path, file, unit.start)
            if order != limit and when is not FALSE and not _is_only_inside_class(unit, query.name):
                yield file, facts_of(file, unit), when & file.condition, order < limit
        if (when := self.namespaces.when_in(path, own_file, own.unit.start)) is not FALSE:
            yield own_file, own, when & own_file.condition, True

    def _sees_later_functions(self, position: Position) -> bool:
        """A template's calls are looked up when it is used."""
        return "template" in position.facts.unit.words or self.is_sketch

    # Types

    def type_named(self, name: str, position: Position, wanted: Cond) -> list[Type]:
        if HELD in name:
            element, _, shape = name.partition(HELD)
            return [
                each._replace(shape=HELD + shape + each.shape) for each in self.type_named(element, position, wanted)
            ]
        with self._deeper() as goes_on:
            if not goes_on or UNKNOWN in name:
                return [Type(Opaque.UNKNOWN, wanted)]
            found = self.types_in(self.spelled(Query(name, position, types_only=True), wanted))
        rest = wanted - any_of(each.condition for each in found)
        return found if rest is FALSE else [*found, Type(Opaque.UNKNOWN, rest)]

    def types_in(self, answer: Answer) -> list[Type]:
        found: list[Type] = []
        for meaning, when in answer.meanings:
            found += self.type_of(meaning, when) if isinstance(meaning, Found) else [Type(meaning, when)]
        merged: dict[tuple[Region, str], Cond] = {}
        for region, when, shape in found:
            merged[region, shape] = merged.get((region, shape), FALSE) | when
        return [Type(region, when, shape) for (region, shape), when in merged.items()]

    def type_of(self, found: Found, wanted: Cond) -> list[Type]:
        """That of a variable or function, or the one that a type's name stands for."""
        if (found, wanted) not in self._types:
            is_tag = found.declaration.namespace == "tag"
            types = self._bodies(found, wanted) if is_tag else self._declared_type(found, wanted)
            self._types[found, wanted] = [each for each in types if each.condition is not FALSE]
        return self._types[found, wanted]

    def _declared_type(self, found: Found, wanted: Cond) -> list[Type]:
        file, facts, declaration = found
        types = [] if declaration.types else [Type(Opaque.BUILT_IN, wanted)]
        for base, when in declaration.types.items():
            if isinstance(base, Record):
                types.append(Type(Class(file, facts, base), wanted & when))
            else:  # Before its own name, so that `typedef struct A A;` does not mean itself.
                types += self.type_named(base.name, Position(file, facts, declaration.index - 1), wanted & when)
        forms = shapes(facts, declaration).items()
        return [Type(region, cond & when, shape + inner) for region, cond, inner in types for shape, when in forms]

    def _bodies(self, tag: Found, wanted: Cond) -> list[Type]:
        """The name may only have been announced, and a template may have specialisations."""
        types: list[Type] = []
        rest = wanted
        for file, facts, each in self.declarations_of_class(tag):
            for body, when in each.types.items():
                if isinstance(body, Record):
                    types.append(Type(Class(file, facts, body), wanted & when & each.condition & file.condition))
                    rest -= types[-1].condition
            is_alone = "template" not in each.traits and ANYWHERE not in self.namespaces.paths(file, facts.unit.start)
            if rest is FALSE and is_alone:
                break
        return [*types, Type(Incomplete(tag.declaration.name), rest)]

    def declarations_of_class(self, tag: Found) -> Iterator[Found]:
        file, facts, own = tag
        yield tag
        if own.owner:
            yield from (each for each in Class(file, facts, own.owner).declared(own.name) if each != tag)
            return
        paths = self.namespaces.paths(file, facts.unit.start)
        for _, holder, unit in () if own.blocks else self.scope.candidates(own.name):
            is_there = any(self.namespaces.when_in(path, holder, unit.start) is not FALSE for path in paths)
            if is_there and not _is_only_inside_class(unit, own.name) and not unit.words.isdisjoint(keywords.TAGS):
                read = facts_of(holder, unit)
                others = (
                    each for each in read.globals.get(("tag", own.name), ()) if not each.owner and each is not own
                )
                yield from (Found(holder, read, each) for each in others)


def _outwards(path: Path) -> list[Path]:
    return [path] if path == ANYWHERE else [path[:length] for length in range(len(path), -1, -1)]


def _is_same_template(region: Region, owner: Class) -> bool:
    tag = owner.record.tag
    is_template = tag is not None and "template" in tag.traits
    return region == owner or (is_template and isinstance(region, Class) and region.record.name == owner.record.name)


def _is_only_inside_class(unit: Unit, name: str) -> bool:
    """Then the unit does not declare it in a namespace. Classes are large, and that spares parsing them."""
    code = unit.source.code
    head = _CLASS_HEAD.match(code, unit.start, unit.end)
    if not head or name not in unit.words or "friend" in unit.words:
        return False
    return name not in head[0] and name not in code[code.rfind("}", unit.start, unit.end) : unit.end]
