"""Which programs of a build compile a file, with which macros, and what they are linked with.

A macro that one program always has and another never, such as `-DIN_SERVER`, is a marker. In a file that both compile,
it stays an option, and stands for the choice between them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from copro_bot.builds.macros import united
from copro_bot.builds.records import Bodies, Build, Macros, Program
from copro_bot.builds.words import Built
from copro_bot.languages import HEADERS
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined


class Variant(NamedTuple):
    """The programs that compile a file with the same markers."""

    selector: Cond
    programs: Sequence[Program]


class Programs:
    def __init__(self, build: Build) -> None:
        self._build = build
        self._by_name = {each.name: each for each in build.programs}
        self._by_file: dict[str, list[Program]] = defaultdict(list)
        for program in build.programs:
            for path in program.sources:
                self._by_file[path].append(program)
        self._variants: dict[str, list[Variant]] = {}
        self._linked: dict[str, list[Program]] = {}

    def compiling(self, path: str) -> list[Program]:
        """A test that compiles a file of the product with its own flags is left out."""
        every = self._by_file.get(path, [])
        return [each for each in every if not each.target] or every

    def built(self, path: str) -> Built | None:
        variants = self.variants(path)
        cond = any_of(each.selector & program.sources[path] for each in variants for program in each.programs)
        return Built(cond, True) if cond is not FALSE else None

    @cached_property
    def macros(self) -> Macros:
        """Those of any program of a plain build, but for the markers."""
        tables = (each.flags.macros for each in self._build.programs if not each.target)
        return united({name: it for name, it in table.items() if self._is_shared(name, it)} for table in tables)

    def _is_shared(self, name: str, bodies: Bodies) -> bool:
        is_own = name in self.markers or name in self._naming_headers
        return not is_own and not (name in self._forced_in_some and TRUE in bodies.values())

    @cached_property
    def _naming_headers(self) -> set[str]:
        """The macros by which each program includes another header. Those are read as boards, all at once."""
        headers: dict[str, set[str]] = defaultdict(set)
        for program in self._build.programs:
            for name, bodies in program.flags.macros.items():
                headers[name].update(body for body in bodies if body.strip('"').endswith(HEADERS))
        return {name for name, own in headers.items() if len(own) > 1}

    @cached_property
    def _forced_in_some(self) -> set[str]:
        """The macros that one program is always passed, and another only in some configurations."""
        always: dict[bool, set[str]] = {True: set(), False: set()}
        for program in self._build.programs:
            for name, bodies in program.flags.macros.items() if not program.target else ():
                if bodies:
                    always[TRUE in bodies.values()].add(name)
        return always[True] & always[False]

    @cached_property
    def markers(self) -> frozenset[str]:
        found: set[str] = set()
        for name in set(self._uneven) - self._naming_headers:
            having = [each for each in self._build.programs if each.flags.macros.get(name)]
            if all(_always_has(each, name) for each in having):
                found.add(name)
        return frozenset(found)

    def is_chosen_by_program(self, name: str) -> bool:
        """A plain build compiles with the macro and without, so there is no need to pass it."""
        return name in self.markers and name in self._in_plain_build

    def is_only_for_tests_of_others(self, name: str, path: str) -> bool:
        """Only programs that a plain build leaves out are passed the macro, and none of those has the file."""
        if name not in self.markers or name in self._in_plain_build or path not in self._by_file:
            return False
        return not any(each.flags.macros.get(name) for each in self._by_file[path])

    def presets(self, path: str) -> Iterator[tuple[str, list[tuple[Cond, str | bool]]]]:
        """The macros that this file sees otherwise than the build as a whole has them.

        Each case is a body, False for undefined, or True for the option of that name.
        """
        variants = self.variants(path)
        for name in sorted({*self._uneven, *self._forced_in_some} - self._naming_headers) if variants else ():
            cases = [(each.selector, self._seen(name, each)) for each in variants]
            if any(seen is False for _, seen in cases) and name not in self._in_plain_build:
                continue  # Only a test sets it, so people may still pass it by hand.
            if any(seen is not True for _, seen in cases):
                yield name, cases

    def _seen(self, name: str, variant: Variant) -> str | bool:
        if name in variant.selector.names:
            return True
        bodies = {body for each in variant.programs for body in each.flags.macros.get(name, ())}
        is_forced = name in self._forced_in_some and all(
            TRUE in each.flags.macros.get(name, {}).values() for each in variant.programs
        )
        if bodies and (is_forced or name in self.markers):
            return "1" if "*" in bodies else min(bodies)
        return bool(bodies)

    def variants(self, path: str) -> list[Variant]:
        if path not in self._variants:
            programs = self.compiling(path)
            self._variants[path] = list(self._split(programs, TRUE)) if programs else []
        return self._variants[path]

    def _split(self, programs: list[Program], selector: Cond) -> Iterator[Variant]:
        def having(name: str) -> list[Program]:
            return [each for each in programs if each.flags.macros.get(name)]

        splitting = [name for name in self.markers if 0 < len(having(name)) < len(programs)] if programs[1:] else []
        if not splitting:
            yield Variant(selector, programs)
            return
        marker = min(splitting, key=lambda name: (-sum(len(each.sources) for each in having(name)), name))
        yield from self._split(having(marker), selector & defined(marker))
        yield from self._split([each for each in programs if each not in having(marker)], selector - defined(marker))

    def within(self, cond: Cond, program: Program) -> Cond:
        """What is left of a condition in a file that this program compiles."""

        def truth(atom: Atom) -> bool | None:
            return bool(program.flags.macros.get(atom.name)) if atom.name in self.markers else None

        return cond.assume(truth) if not self.markers.isdisjoint(cond.names) else cond

    def linked_with(self, program: Program) -> list[Program]:
        """Whose definitions it may use. A library or a module may also use those of whatever loads it."""
        if program.name not in self._linked:
            found = self._reached([program])
            if program.kind != "executable":
                plain = [each for each in self._build.programs if each.target in ("", program.target)]
                users = [each for each in plain if program.name in self._reached([each])]
                hosts = [each for each in plain if each.kind != "library"] if program.kind == "module" else []
                # Nothing is known to link it, so anything may.
                found |= self._reached([*users, *hosts] if len(users) > 1 or hosts else plain)
            self._linked[program.name] = list(found.values())
        return self._linked[program.name]

    def _reached(self, start: list[Program]) -> dict[str, Program]:
        found = {each.name: each for each in start}
        pending = list(start)
        while pending:
            for name in pending.pop().links:
                if name in self._by_name and name not in found:
                    found[name] = self._by_name[name]
                    pending.append(found[name])
        return found

    @cached_property
    def _uneven(self) -> list[str]:
        """The macros that some programs are passed and others not, or with another body."""
        programs, build = self._build.programs, self._build
        everywhere = {name for table in (build.flags.macros, *build.headers.values()) for name in table}
        names = {name for each in programs for name, bodies in each.flags.macros.items() if bodies} - everywhere
        return sorted(
            name for name in names if not all(each.flags.macros.get(name) for each in programs if each.sources)
        )

    @cached_property
    def _in_plain_build(self) -> set[str]:
        return {name for each in self._build.programs if not each.target for name in each.flags.macros}


def _always_has(program: Program, name: str) -> bool:
    return any_of(program.sources.values()).implies(any_of(program.flags.macros[name].values()))
