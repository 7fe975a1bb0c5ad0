"""Evidence in the code that a fault's configuration may not exist, or that nobody builds the file in it."""

from __future__ import annotations

import re
from collections.abc import Container

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Atom, Cond, at_least, defined, variable
from copro_bot.model import system
from copro_bot.model.platforms import is_architecture, is_known, is_platform, is_probe
from copro_bot.model.rule import BOARD, BUILD, is_build_atom, satisfies
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.macros import FREE, UNDEFINED
from copro_bot.program.corpus import Corpus
from copro_bot.program.state import Reading
from copro_bot.program.uses import tests_around, uses_of
from copro_bot.rules.fault import Fault, Subject
from copro_bot.rules.outside import Outside, is_environment, on_host
from copro_bot.severity import boards, by_hand, left_out
from copro_bot.severity.table import Basis, judged
from copro_bot.severity.values import needs_odd_value

_LISTED_OPTIONS = 10
_BUILD_RULES = ("undeclared", "undefined", "arguments", "duplicate", "unused")


def softened(
    faults: list[Fault], reading: Reading | None, corpus: Corpus, unchanged: Container[object] = ()
) -> list[Fault]:
    """The checks are slow, so they skip the faults whose `comparison_key` is in `unchanged`."""
    return [
        each if not reading or each.comparison_key in unchanged else _softened(reading.subjects[0], each, corpus)
        for each in faults
    ]


def _softened(subject: Subject, fault: Fault, corpus: Corpus) -> Fault:
    try:
        caveat = None if fault.severity == "note" or not fault.condition.atoms else _caveat(subject, fault, corpus)
    except Unreadable:
        caveat = Basis.UNREAD, "if that configuration can be had"
    if not caveat and fault.doubt and fault.severity == "error":
        caveat = Basis.UNREAD, fault.doubt
    return judged(fault, *caveat) if caveat else fault


def _caveat(subject: Subject, fault: Fault, corpus: Corpus) -> tuple[Basis, str] | None:
    """The strongest comes first."""
    cond = fault.condition
    if _is_far_fetched(subject, cond) or _needs_odd_system(subject, cond):
        return Basis.OUT_OF_REACH, "if a system like that exists"
    if _may_be_refused(subject, cond):
        return Basis.OUT_OF_REACH, "unless an `#error` stops that build first"
    if name := needs_odd_value(subject, cond):
        return Basis.OUT_OF_REACH, f"if anyone gives {name} such a value"
    if name := _is_off_the_menu(subject, cond):
        return Basis.OUT_OF_REACH, f"if anyone builds with {name}, which Kconfig does not offer"
    if name := _is_used_as_value(subject, fault):
        return Basis.OUT_OF_REACH, f"unless a missing header defines {name}"
    if name := _is_replaced(subject, cond):
        return Basis.OUT_OF_REACH, f"if {name} is replaced by a macro"
    if name := _belongs_to_one_file(subject, cond, corpus):
        return Basis.OUT_OF_REACH, f"if {name} is defined for this file too"
    if name := _is_another_programs(subject, cond):
        return Basis.NOT_BUILT, f"if this file is compiled with {name}, which the build passes only to other files"
    if fault.rule == "undeclared" and left_out.is_part_of_another(subject, corpus):
        return Basis.NOT_BUILT, "if this file is compiled by itself"
    is_by_option = not all(name.startswith((BOARD, BUILD)) for name in cond.names)
    if (
        fault.rule in ("undeclared", "undefined", "arguments")
        and is_by_option
        and left_out.may_be_left_out(subject, fault)
    ):
        return Basis.NOT_BUILT, "unless the build leaves this file out"
    if basis := _is_users_to_define(subject, fault):
        return basis, "unless the user's settings define it"
    if fault.severity == "error" and (reason := _doubt_of_error(subject, fault, corpus)):
        return Basis.UNREAD, reason
    if fault.severity == "error" and (reason := by_hand.doubt(subject, fault, corpus)):
        return Basis.UNUSUAL_FLAGS, reason
    if fault.rule in _BUILD_RULES and _needs_unread_architecture(subject, cond):
        return Basis.UNREAD, "unless that processor's own headers differ"
    if fault.rule in _BUILD_RULES and (
        name := _may_be_derived(subject, cond)
        or _may_be_a_librarys(subject, fault)
        or _is_set_by_an_unchosen_header(subject, cond, corpus)
    ):
        return Basis.UNREAD, f"unless a missing header defines {name}"
    if fault.rule == "undefined" and left_out.may_be_uncalled(subject, fault, corpus):
        return Basis.UNREAD, f"if anything calls `{fault.within}` there"
    return None


def _doubt_of_error(subject: Subject, fault: Fault, corpus: Corpus) -> str | None:
    if reason := boards.doubt(subject, fault):
        return reason
    if left_out.is_test_of_what_is_off(subject, fault):
        return "unless whoever turns all that off leaves this program out"
    if left_out.is_in_no_build(subject):
        return "if this file is compiled at all: the builds list others in its folder, but not it"
    if left_out.is_header_of_what_is_off(subject, corpus):
        return "if any file includes this header there"
    if name := left_out.lacks_a_programs_macro(subject, fault):
        return f"unless this file, which no known program has, is compiled with {name} as others are"
    programs = subject.file.translation.project.model.programs.compiling(subject.file.translation.path)
    if fault.rule == "undefined" and programs and all(each.kind == "module" for each in programs):
        return "which shows only when this module is loaded"
    return None


def _is_another_programs(subject: Subject, cond: Cond) -> str | None:
    """A macro that has to be on and that marks some programs, none of which is known to have this file."""
    unit = subject.file.translation
    programs = unit.project.model.programs
    if not unit.path.endswith(SOURCES) or programs.compiling(unit.path):
        return None
    markers = (name for name in sorted(cond.names & programs.markers) if name not in unit.root.source.tested)
    return next((name for name in markers if not subject.space.possible(cond - defined(name))), None)


def _is_used_as_value(subject: Subject, fault: Fault) -> str | None:
    """A macro that is no listed option, has to be off or 0, and is a number to the code comes from some header."""
    unit = subject.file.translation
    unread = Outside.of(subject.file).reaches_system and fault.severity == "error"
    for atom in sorted(fault.condition.atoms) if unread else ():
        name = atom.name
        is_listed = name in unit.defaults or name in unit.table or unit.project.model.option(name)
        if is_listed or is_build_atom(name) or is_environment(atom) or (fault.entity and fault.entity.name == name):
            continue
        if _is_users_to_set(subject, name):
            continue
        is_value = name in subject.file.source.words or f"{name}.h" in unit.missing
        if is_value and not subject.space.possible(fault.condition, _has_large_value(atom)):
            return name
    return None


def _is_users_to_set(subject: Subject, name: str) -> bool:
    """A library that uses a value only where it is defined leaves it to the settings header of its users."""
    source = subject.file.source
    is_optional = all(any(name in test for test in tests_around(source, at)) for at in uses_of(source, name))
    return is_optional and any(choice.is_users for choice in subject.file.translation.choices)


def _is_users_to_define(subject: Subject, fault: Fault) -> Basis | None:
    """A setting without a default is one that users must give, unless the file shows that it can do without."""
    unit, name = subject.file.translation, fault.entity.name if fault.entity else ""
    if fault.rule != "undeclared" or name in unit.defaults or not any(choice.is_users for choice in unit.choices):
        return None
    if name not in fault.condition.names or subject.space.possible(fault.condition, defined(name)):
        return None
    return (
        Basis.UNREAD
        if re.search(rf"(ifdef\s+|defined[\s(]*){re.escape(name)}\b", subject.file.source.blanked)
        else Basis.OUT_OF_REACH
    )


def _has_large_value(atom: Atom) -> Cond:
    return variable(atom) if atom.kind == "defined" else at_least(atom.name, max(atom.bound, 2))


def _needs_odd_system(subject: Subject, cond: Cond) -> bool:
    """It rests on arithmetic that we cannot do, or on a C library or compiler that is unlike those we know."""

    def usual(atom: Atom) -> bool | None:
        if atom.kind == "opaque" and atom.name.startswith('__has_include("'):
            return False  # The tree lacks that header of its own, so a fresh checkout does.
        if atom.kind == "opaque" or is_known(atom.name):
            return None
        if system.is_name(atom.name) and atom.kind == "defined":
            return True if Outside.of(subject.file).is_system(atom.name) else None
        return satisfies(subject.space.default(atom.name), atom) if _is_reserved(atom.name) else None

    plain = cond.assume(usual)
    if any(atom.kind == "opaque" for atom in plain.atoms) and subject.space.possible(on_host(plain, subject.space)):
        plain = on_host(plain, subject.space)
    return not subject.space.possible(~(~plain).exists(lambda atom: atom.kind == "opaque"))


def _may_be_refused(subject: Subject, cond: Cond) -> bool:
    """An `#error` that rests on arithmetic which we cannot do is no constraint, but it may cover the whole fault."""
    sites = (
        file.condition & site.condition for file in subject.file.translation.inclusions for site in file.walk.errors
    )
    unsure = [where for where in sites if any(atom.kind == "opaque" for atom in where.atoms)]
    return bool(unsure) and not subject.space.possible(cond, *(~where for where in unsure))


def _needs_unread_architecture(subject: Subject, cond: Cond) -> bool:
    """The project has a folder for each processor, and only one of them was read."""
    if not subject.file.translation.project.model.architecture:
        return False
    space = subject.space
    usual = {atom: satisfies(space.default(atom.name), atom) for atom in cond.atoms if is_architecture(atom.name)}
    return not space.possible(cond.assume(usual.get))


def _is_reserved(name: str) -> bool:
    return name.startswith("_") and is_platform(name)


def _is_off_the_menu(subject: Subject, cond: Cond) -> str | None:
    """Where Kconfig offers the options, other macros are left over from tests or from where the code came from."""
    unit = subject.file.translation
    model = unit.project.model
    others = [atom for atom in cond.atoms if not (model.option(atom.name) or is_environment(atom))]
    others = [atom for atom in others if not is_build_atom(atom.name)]
    if not others or not model.has_menu:
        return None
    usual = {atom: satisfies(subject.space.default(atom.name), atom) for atom in others}
    return None if subject.space.possible(cond.assume(usual.get)) else min(others).name


def _is_far_fetched(subject: Subject, cond: Cond) -> bool:
    """It needs another system, and a configure script to find something there that we cannot know it has."""
    model = subject.file.translation.project.model
    probes = [atom for atom in cond.atoms if is_probe(atom.name) and not model.is_switched(atom.name)]
    if not probes or subject.space.possible(on_host(cond, subject.space)):
        return False
    return not subject.space.possible(cond.assume(lambda atom: False if atom in probes else None))


def _is_replaced(subject: Subject, cond: Cond) -> str | None:
    """`#ifndef function` lets a port bring its own, and we cannot know what that does."""

    def is_called(name: str) -> bool:
        entry = subject.file.translation.table.get(name) or FREE
        return entry.takes_arguments or f"{name}(" in subject.file.source.code

    called = (atom for atom in sorted(cond.atoms) if atom.kind == "defined" and not is_environment(atom))
    called = (atom for atom in called if is_called(atom.name))
    return next((atom.name for atom in called if not subject.space.possible(cond - variable(atom))), None)


def _may_be_derived(subject: Subject, cond: Cond) -> str | None:
    """A macro that has to be off, is not among the options that the project lists, and may come from a submodule."""
    unit = subject.file.translation
    sites = ((file, site, name) for file in unit.inclusions for site, name in file.walk.missing)
    own = (file.condition & site.condition for file, site, name in sites if _is_own_header(site.directive.text, name))
    if len(unit.defaults) < _LISTED_OPTIONS or not any(cond.implies(when) for when in own):
        return None
    for atom in sorted(atom for atom in cond.atoms if atom.name in subject.file.source.tested or cond.is_plain):
        listed = (
            "DEBUG" in atom.name
            or is_build_atom(atom.name)
            or atom.name in unit.defaults
            or (unit.table.get(atom.name) or UNDEFINED).may_be_free  # Offered, or a hook with a fallback.
            or unit.project.model.option(atom.name)
        )
        if not listed and not is_environment(atom) and not subject.space.possible(cond, variable(atom)):
            return atom.name
    return None


def _may_be_a_librarys(subject: Subject, fault: Fault) -> str | None:
    """A macro that has to be off, and that neither the tree nor its build defines, where a library's header is unread.

    It counts if it tells of the library's features, if it is a constant to the code that includes the library, or if
    a scan would otherwise say that the default build fails.
    """
    unit, outside, cond = subject.file.translation, Outside.of(subject.file), fault.condition
    if not outside.libraries:
        return None
    model = unit.project.model
    fails_as_released = not subject.opposite and model.is_exact(unit.path) and subject.space.holds(cond, {})
    declarers = {each.path for each in fault.related}
    files = (file for file in unit.inclusions if file.path in declarers)
    wrappers = [file.source for file in files if any(name in outside.libraries for _, name in file.walk.missing)]
    for atom in sorted(cond.atoms):
        name = atom.name
        is_ours = name in unit.table or name in unit.defaults or model.option(name) or not name.isidentifier()
        is_theirs = fails_as_released or outside.is_librarys_probe(name) or any(name in it.words for it in wrappers)
        if is_theirs and not (is_ours or is_platform(name)) and not subject.space.possible(cond, variable(atom)):
            return name
    return None


def _is_set_by_an_unchosen_header(subject: Subject, cond: Cond, corpus: Corpus) -> str | None:
    """A macro that has to be off, and that is defined in one of the headers which an unresolved `#include` may mean."""
    unit = subject.file.translation
    names = (name for name in unit.missing if not dialects.holds_only_options(name))  # Settings are people's to change.
    unread = {path for name in names for path in unit.project.includes.namesakes(name)} - set(unit.included)
    for atom in sorted(cond.atoms) if unread else ():
        is_open = atom.name.isidentifier() and atom.name not in unit.table and not is_environment(atom)
        must_be_off = is_open and not subject.space.possible(cond, variable(atom))
        if must_be_off and not unread.isdisjoint(corpus.with_define(atom.name) or ()):
            return atom.name
    return None


def _belongs_to_one_file(subject: Subject, cond: Cond, corpus: Corpus) -> str | None:
    """A macro that has to be on, that only headers test, and that some source file defines for itself."""
    unit = subject.file.translation
    for atom in sorted(cond.atoms) if cond.is_plain else ():
        name = atom.name
        if atom.kind != "defined" or name in unit.root.source.tested or name in unit.defaults or is_environment(atom):
            continue
        is_needed = cond.given(atom, False) is FALSE and not unit.project.model.option(name)
        if is_needed and any(path.endswith(SOURCES) for path in corpus.with_define(name) or ()):
            return name
    return None


def _is_own_header(spelled: str, name: str) -> bool:
    return spelled.startswith('"') and not dialects.holds_only_options(name) and not system.is_header(name)
