"""Whether the build compiles and links a fault's file in that configuration, where its files do not say so plainly."""

from __future__ import annotations

import posixpath

from copro_bot.builds.files import ancestors
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import Atom, variable
from copro_bot.model.rule import UNKNOWN
from copro_bot.origins import files
from copro_bot.origins.macros import Origin, as_usual, on_host
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor.narrowed import NarrowedProject
from copro_bot.program.corpus import Corpus
from copro_bot.program.uses import is_guarded, uses_of
from copro_bot.rules.fault import Fault, Subject

_FAIL_WITHOUT_A_FEATURE = ("undeclared", "undefined", "arguments", "duplicate")


def left_out(subject: Subject, fault: Fault, corpus: Corpus) -> Reason | None:
    """No build says when the file is compiled, and something suggests that it is not there."""
    unit, space, cond = subject.file.translation, subject.space, fault.condition
    model = unit.project.model
    if fault.rule not in _FAIL_WITHOUT_A_FEATURE:
        return None
    if model.is_exact(unit.path):
        return Why.LEFT_OUT() if _is_built_unseen(subject) and _is_beyond_a_sample(subject, fault) else None
    is_own = fault.path == unit.path
    off = (atom for atom in _unnoticed(subject, fault) if not space.possible(cond, variable(atom)))
    is_by_platform = any(subject.macros.origin(atom) is Origin.PLATFORM for atom in cond.atoms)
    found = (
        ((files.side_of(fault.path) or _was_passed_over(subject)) and _is_beyond_a_sample(subject, fault))
        or (is_own and model.is_unlisted(unit.path))
        or (subject.whole and model.has_menu and _is_for_makefiles_to_avoid(subject, fault))
        or (
            files.is_for_another_platform(fault.path, model) and is_by_platform and space.possible(on_host(cond, space))
        )
        or (is_own and unit.project.build_files and any(files.is_part_of(unit.path, it.name, model) for it in off))
        or (is_own and any(not each.endswith(SOURCES) for each in _includers(subject, corpus) if corpus.is_small))
    )
    return Why.LEFT_OUT() if found else None


def _is_built_unseen(subject: Subject) -> bool:
    """A test or an example that is built only past a test that was not followed, and so with settings of its own."""
    unit = subject.file.translation
    needed = subject.space.witness(subject.built) if files.side_of(unit.path, unit.project.model) else None
    return any(on and name.startswith(UNKNOWN) for name, on in (needed or {}).items())


def _was_passed_over(subject: Subject) -> bool:
    """Its folder is one of very many that each make a small program, whose build files are not read."""
    unit = subject.file.translation
    build = unit.project.model.build
    return build is not None and not build.passed_over.keys().isdisjoint(ancestors(unit.path))


def _is_beyond_a_sample(subject: Subject, fault: Fault) -> bool:
    """What a test or an example asks of the configuration is not known, but for the options that it tests itself."""
    space, unnoticed = subject.space, _unnoticed(subject, fault)
    if space.holds(fault.condition, {}) or _lacks_a_feature(subject, fault):
        return True
    needs_more = not space.possible(fault.condition, as_usual(unnoticed, space))
    return bool(subject.file.translation.project.model.build) and (needs_more or fault.rule == "undefined")


def doubt(subject: Subject, fault: Fault, corpus: Corpus) -> Reason | None:
    """For a fault that stops the build, if only the build gets so far."""
    unit = subject.file.translation
    model = unit.project.model
    if _may_be_unbuilt(subject, fault, corpus):
        return Why.COMPILED()
    if fault.rule != "undefined":
        return None
    programs = model.programs.compiling(unit.path)
    if programs and all(each.kind == "module" for each in programs):
        return Why.LOADED()
    executables = [each for each in model.build.programs if each.kind == "executable"] if model.build else []
    linked = {other.name for each in executables for other in model.programs.linked_with(each)}
    if programs and executables and linked.isdisjoint(each.name for each in programs):
        return Why.CALLED(fault.within)  # A library is made all the same, and no program here links this one.
    return Why.CALLED(fault.within) if _may_be_uncalled(subject, fault, corpus) else None


def _may_be_unbuilt(subject: Subject, fault: Fault, corpus: Corpus) -> bool:
    unit = subject.file.translation
    model = unit.project.model
    if (
        not subject.whole
    ):  # With the options that were fixed no source includes it, so it was read without their guards.
        is_narrowed = isinstance(unit.project, NarrowedProject)
        return is_narrowed and any(path.endswith(SOURCES) for path in _includers(subject, corpus))
    if model.is_exact(unit.path):
        programs = model.programs.compiling(unit.path)
        if programs and all(each.target for each in programs) and subject.space.holds(fault.condition, {}):
            return True  # It is built only on request, and evidently not in the default configuration.
        is_extra = subject.is_optional or any(each.target for each in programs)
        spared = [None] if is_extra else [None, *_unnoticed(subject, fault)]
        return bool(files.side_of(unit.path, model)) and all(_lacks_a_feature(subject, fault, it) for it in spared)
    stem = posixpath.splitext(posixpath.basename(unit.path))[0]
    is_listed = any(unit.project.is_in_build_files(f"{stem}.{ending}") for ending in "co")
    knows_others = model.has_menu or bool(model.build and model.build.programs)
    return not subject.is_header and (bool(_unnoticed(subject, fault)) if is_listed else knows_others)


def _includers(subject: Subject, corpus: Corpus) -> list[str]:
    path = subject.file.path
    return corpus.near(path).including(posixpath.basename(path))


def _unnoticed(subject: Subject, fault: Fault) -> list[Atom]:
    """The options at fault on which neither the source file nor its build has a test."""
    root = subject.file.translation.root
    tested = {*root.source.tested, *(it for test in root.walk.tests.values() for it in test.names)}
    tested |= set() if _was_passed_over(subject) else subject.built.names
    options = (atom for atom in sorted(fault.condition.atoms) if not subject.macros.is_environment(atom))
    return [atom for atom in options if atom.name not in tested and atom.name.isidentifier()]


def _is_for_makefiles_to_avoid(subject: Subject, fault: Fault) -> bool:
    """It rests on options that the file never tests, and the default has it or makefiles choose files by option."""
    build, unnoticed = subject.file.translation.project.model.build, _unnoticed(subject, fault)
    if subject.space.possible(~(~fault.condition).exists(unnoticed.__contains__)):
        return False
    return not (build and build.programs) or subject.space.holds(fault.condition, {})


def _lacks_a_feature(subject: Subject, fault: Fault, spared: Atom | None = None) -> bool:
    """A test or an example need not build without the features that it is about. `spared` may be off all the same."""
    atoms = (atom for atom in _unnoticed(subject, fault) if atom.name != "NDEBUG" and atom != spared)
    full = {atom: subject.macros.is_feature(atom) or subject.space.holds(variable(atom), {}) for atom in atoms}
    return not subject.space.possible(fault.condition.assume(full.get))


def _may_be_uncalled(subject: Subject, fault: Fault, corpus: Corpus) -> bool:
    """Firmware links a member of an archive only if something calls it, and no call is sure to be there."""
    project, name = subject.file.translation.project, fault.within
    if not project.model.has_menu or project.is_freestanding:
        return False
    if not corpus.is_small:
        return True
    users = [project.source(path) for path in corpus.holding([name]) if path.endswith(SOURCES) and path != fault.path]
    calls = [is_guarded(source, offset) for source in users for offset in uses_of(source, name)]
    return bool(calls) and all(calls) and subject.file.source.code.count(name) == 1
