"""What a fault asks of each origin of its macros, and of the build that has to compile its file.

The macros of one origin after another are held at their usual values. A fault that does not survive this has a reason
for doubt. One that does keeps those values for its witness, which is thus one configuration that a person can have.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from itertools import permutations

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Atom, Cond, all_of, at_least, defined, variable
from copro_bot.model import platforms, system
from copro_bot.origins import names
from copro_bot.origins.macros import Origin, as_usual, on_host
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.macros import UNDEFINED
from copro_bot.program.corpus import Corpus
from copro_bot.program.state import Reading
from copro_bot.program.uses import tests_around, uses_of
from copro_bot.rules.fault import Fault, Subject
from copro_bot.severity import alternatives, boards, building, values
from copro_bot.severity.table import verdict

_LISTED_OPTIONS = 10
_OF_THE_BUILD = ("undeclared", "undefined", "arguments", "duplicate", "unused")


def judged(faults: list[Fault], reading: Reading | None, corpus: Corpus, old: Container[object] = ()) -> list[Fault]:
    """With all their reasons. That is slow, so it skips those whose `comparison_key` is in `old`."""
    if not reading:
        return faults
    return [each if each.comparison_key in old else _Judge(reading.subjects[0], each, corpus).run() for each in faults]


def is_note(fault: Fault) -> bool:
    return verdict(fault.severity, fault.reasons).severity == "note"


class _Judge:
    def __init__(self, subject: Subject, fault: Fault, corpus: Corpus) -> None:
        self.subject, self.fault, self.corpus, self.space = subject, fault, corpus, subject.space
        self.unit = subject.file.translation
        self.model, self.is_fatal = self.unit.project.model, fault.severity == "error"
        self.cond = fault.condition
        self.held: list[Cond] = []

    def run(self) -> Fault:
        fault = self.fault
        try:
            for reason in filter(None, self.reasons() if self.cond.atoms and not is_note(fault) else ()):
                if is_note(fault := fault.because(reason)):
                    break
            return replace(fault, usual=all_of(self.held))
        except Unreadable:
            return fault.because(Why.TOO_LARGE())

    def reasons(self) -> Iterator[Reason | None]:
        subject, fault = self.subject, self.fault
        yield self.arithmetic()
        yield self.hold(filter(self.is_odd, self.atoms(Origin.PLATFORM, Origin.LIBRARY)), Why.ODD_SYSTEM)
        yield self.probes_elsewhere()
        yield self.of_processor()
        yield self.of_compiler()
        yield self.half_found()
        yield self.refused()
        yield from (self.require(cond, Why.ODD_VALUE(name)) for name, cond in values.ranges(subject, self.cond))
        yield self.hold(self.atoms(Origin.INTERNAL), Why.INTERNAL)
        yield self.of_programs()
        yield self.users_setting()
        yield building.left_out(subject, fault, self.corpus)
        yield from map(self.by_hand, self.atoms(Origin.BY_HAND))
        if fault.rule in _OF_THE_BUILD:
            yield from map(self.unread, self.atoms(Origin.UNREAD, Origin.LIBRARY))
        if subject.is_optional and not self.space.possible(subject.present - self.cond):
            yield Why.EVERY_BUILD() if fault.rule != "include" else None
        if (reason := boards.doubt(subject, fault, self.corpus)) and (self.is_fatal or subject.is_header):
            yield reason
        if self.is_fatal:
            yield building.doubt(subject, fault, self.corpus)
            yield from map(self.never_checked, self.atoms(Origin.PROBE) if self.model.build else ())
            yield from map(self.selected, filter(subject.macros.is_selected, self.atoms(Origin.SWITCH)))
            yield alternatives.mixed(subject, fault)

    def atoms(self, *origins: Origin) -> list[Atom]:
        return [atom for atom in sorted(self.cond.atoms) if self.origin(atom) in origins]

    def origin(self, atom: Atom) -> Origin:
        origin = self.subject.macros.origin(atom)
        if origin is not Origin.BY_HAND:
            return origin
        return self.subject.macros.in_tree(atom.name, self.corpus.with_define(atom.name) or ())

    def allows(self, cond: Cond) -> bool:
        return self.space.possible(self.cond, cond, *self.held)

    def require(self, cond: Cond, otherwise: Reason) -> Reason | None:
        if not self.allows(cond):
            return otherwise
        self.held.append(cond)
        return None

    def hold(self, atoms: Iterable[Atom], why: Why) -> Reason | None:
        reasons = (self.require(as_usual([atom], self.space), why(atom.name)) for atom in atoms)
        return next(filter(None, reasons), None)

    def needs(self, atom: Atom, value: bool) -> bool:
        return not self.allows(~variable(atom) if value else variable(atom))

    def selected(self, atom: Atom) -> Reason | None:
        """If the header too works it out from other options, nobody sets it."""
        if not self.needs(atom, False):
            return None
        is_derived = len((self.unit.table.get(atom.name) or UNDEFINED).in_code(atom.name)) > 1
        return Why.INTERNAL(atom.name) if is_derived else Why.FOLLOWS(f"what selects {atom.name}")

    def is_tested_here(self, atom: Atom) -> bool:
        """A file with an `#if` on a macro is meant to build with it and without."""
        tests = (test for file in (self.unit.root, self.subject.file) for test in file.walk.tests.values())
        return any(atom.name in test.names for test in tests)

    # The machine

    def arithmetic(self) -> Reason | None:
        # The tree lacks a header of its own that it asks about, so a fresh checkout does too.
        cond = self.cond.assume(lambda atom: False if atom.name.startswith('__has_include("') else None)
        if not (atoms := self.atoms(Origin.ARITHMETIC)):
            return None
        cond = usual if self.space.possible(usual := on_host(cond, self.space)) else cond
        is_sure = self.space.possible(~(~cond).exists(atoms.__contains__))
        return None if is_sure else Why.ARITHMETIC(atoms[0].name[:60])

    def is_odd(self, atom: Atom) -> bool:
        """The table of platforms does not say who has it otherwise."""
        name = atom.name
        if system.has_unknown_value(name):
            return atom.kind == "defined" and bool(self.space.default(name)) and self.subject.headers.is_system(name)
        return name.startswith("_") and platforms.is_platform(name) and not platforms.is_known(name)

    def probes_elsewhere(self) -> Reason | None:
        """What a configure script finds on another system, we cannot know."""
        probes = self.atoms(Origin.PROBE)
        if not probes or self.space.possible(on_host(self.cond, self.space)):
            return None
        is_needed = not self.space.possible(self.cond.assume(lambda atom: False if atom in probes else None))
        checks = (atom for atom in probes if self.subject.macros.is_check(atom))
        return next((Why.ODD_SYSTEM(atom.name) for atom in checks if is_needed), None)

    def of_processor(self) -> Reason | None:
        """A board's compiler settles these macros, and they are not the host's."""
        atoms = [atom for atom in self.atoms(Origin.PLATFORM) if platforms.is_architecture(atom.name)]
        if not atoms or not (self.model.is_for_one_machine or self.unit.boards):
            return None
        return self.require(~(~self.cond).exists(atoms.__contains__), Why.ODD_SYSTEM(atoms[0].name))

    def of_compiler(self) -> Reason | None:
        """Warnings are gcc's and clang's. What silences one for them is often empty for other compilers."""
        is_asked = not self.is_fatal and any(map(platforms.is_compiler, self.cond.names))
        return self.require(defined("__GNUC__"), Why.ODD_SYSTEM("__GNUC__")) if is_asked else None

    def half_found(self) -> Reason | None:
        """To the build its checks are independent, but no machine has a library without its header."""
        checks = [atom for atom in sorted(self.cond.atoms) if self.subject.macros.is_check(atom)]
        pairs = [(one, other) for one, other in permutations(checks, 2) if names.presupposes(one.name, other.name)]
        if not pairs or not self.cond.is_plain or self.allows(self.model.macros.in_arguments(self.cond, {})):
            return None
        reasons = (self.require(~variable(one) | variable(other), Why.ODD_SYSTEM(other.name)) for one, other in pairs)
        return next(filter(None, reasons), None)

    def refused(self) -> Reason | None:
        """An `#error` that rests on arithmetic which we cannot do is no constraint, but may cover the whole fault."""
        sites = (file.condition & site.condition for file in self.unit.inclusions for site in file.walk.errors)
        unsure = [~where for where in sites if any(atom.kind == "opaque" for atom in where.atoms)]
        return Why.REFUSED() if unsure and not self.space.possible(self.cond, *unsure) else None

    # Macros that no switch decides

    def of_programs(self) -> Reason | None:
        """In a file that no known program has, a macro that marks some programs may be either way."""
        is_known = self.model.programs.compiling(self.unit.path) or not self.subject.whole
        for atom in () if is_known else self.atoms(Origin.PROGRAM):
            if atom.name not in self.unit.root.source.tested and not self.allows(~variable(atom)):
                return Why.LEFT_OUT()
            if atom.name not in self.unit.root.source.tested and self.is_fatal and self.needs(atom, False):
                return Why.BUILD_DEFINES(atom.name)
        return None

    def users_setting(self) -> Reason | None:
        """A setting without a default is one that users must give, unless the file shows that it can do without."""
        name = self.fault.entity.name if self.fault.entity and self.fault.rule == "undeclared" else ""
        atom = Atom(name, "defined")
        if name not in self.cond.names or name in self.unit.defaults or not self.has_users_header:
            return None
        if not self.needs(atom, False):
            return None
        source = self.subject.file.source
        is_optional = re.search(rf"(ifdef\s+|defined[\s(]*){re.escape(name)}\b", source.blanked)
        return Why.HEADER_DEFINES(name) if is_optional else Why.ODD_VALUE(name)

    @property
    def has_users_header(self) -> bool:
        return any(choice.is_users for choice in self.unit.choices)

    def never_checked(self, atom: Atom) -> Reason | None:
        """It is only named like the answer to a check, and neither the build nor the code gives it."""
        name = atom.name
        is_known = self.model.option(name) or name in self.unit.table or self.unit.project.is_in_build_files(name)
        return Why.BY_HAND(name) if name.isidentifier() and not is_known and self.needs(atom, True) else None

    def unread(self, atom: Atom) -> Reason | None:
        """The model has values for the macros of libraries that it knows."""
        is_open = self.origin(atom) is Origin.UNREAD or not (self.space.knows(atom.name) or system.is_name(atom.name))
        if not is_open or not self.needs(atom, False):
            return None
        if script := self.model.undecided(atom.name):
            return Why.BUILD_DECIDES(script, atom.name)
        return Why.HEADER_DEFINES(atom.name) if atom.name.isidentifier() else Why.BUILD_TEST(atom.name[1:])

    def by_hand(self, atom: Atom) -> Reason | None:
        if self.needs(atom, False):
            return self.when_off(atom)
        if self.asks_the_system(atom):
            return Why.ODD_SYSTEM(atom.name)
        if not self.model.build and not self.model.has_menu:
            return None  # Every macro is then passed by hand.
        if self.require(~variable(atom), reason := Why.BY_HAND(atom.name)) is None:
            return None
        if self.model.has_menu:  # Kconfig is how options are set. Others are leftovers, or the makefiles' own.
            return reason if self.is_tested_here(atom) else Why.INTERNAL(atom.name)
        holders = self.corpus.holding([atom.name]) if self.corpus.is_small and self.is_fatal else []
        is_one_headers = len(holders) == 1 and holders[0] not in (self.fault.path, self.unit.path)
        return reason if is_one_headers and not self.unit.project.is_in_build_files(atom.name) else None

    def asks_the_system(self, atom: Atom) -> bool:
        """As `#ifdef O_PATH` does: the code uses the constant, and the project has neither it nor the missing name."""
        name, fault = atom.name, self.fault
        is_foreign = fault.rule == "undeclared" and not fault.related and self.subject.headers.reach_system
        is_constant = name in self.subject.file.source.words and not self.unit.project.is_in_build_files(name)
        return is_foreign and is_constant and not self.corpus.with_define(name) and self.needs(atom, True)

    def when_off(self, atom: Atom) -> Reason | None:
        """Nothing that we read defines the macro, yet the code builds for its authors."""
        unit, headers, name = self.unit, self.subject.headers, atom.name
        if name in unit.table or self.fault.rule not in _OF_THE_BUILD:
            return None
        if self.is_fatal and headers.reach_system and self.is_a_number(atom):
            return Why.ODD_VALUE(name)
        declarers = {each.path for each in self.fault.related}
        if any(headers.may_define(name, file) for file in unit.inclusions if file.path in declarers):
            return Why.HEADER_DEFINES(name)
        if self.model.has_menu and not self.is_tested_here(atom):
            return Why.LEFT_OUT()
        lists_its_options = self.model.build or len(unit.defaults) >= _LISTED_OPTIONS
        is_unread = self.model.has_menu or headers.unless(
            headers.libraries, self.subject.macros.on_usual_machine(self.cond)
        )
        return Why.HEADER_DEFINES(name) if self.is_fatal and lists_its_options and is_unread else None

    def is_a_number(self, atom: Atom) -> bool:
        """The code computes with it, so some header must define it. Users' settings may leave a guarded one out."""
        source, name = self.subject.file.source, atom.name
        if not (name in source.words or f"{name}.h" in self.unit.missing):
            return False
        if self.fault.entity and self.fault.entity.name == name:
            return False
        is_guarded = all(any(name in test for test in tests_around(source, at)) for at in uses_of(source, name))
        large = variable(atom) if atom.kind == "defined" else at_least(name, max(atom.bound, 2))
        return not (is_guarded and self.has_users_header) and not self.allows(large)
