"""Signs that the build may leave a file out, where its build files do not say so plainly."""

from __future__ import annotations

import posixpath
import re

from copro_bot.languages import SOURCES
from copro_bot.logic.cond import Cond, defined, variable
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.preprocessor import dialects, lexer
from copro_bot.preprocessor.narrowed import NarrowedProject
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.source import Source
from copro_bot.program.corpus import Corpus
from copro_bot.program.uses import is_guarded, uses_of
from copro_bot.rules.fault import Fault, Subject
from copro_bot.rules.outside import is_environment, on_host

_TEST_BEFORE_CALL = 200  # Characters.
_NAME_PART = re.compile(r"[a-z0-9]{3,}")
_OPENS = re.compile(r"\s*(?:if(?:n?def|n?eq)?\b|\.if|!if)", re.IGNORECASE)
_CLOSES = re.compile(r"\s*[.!]?endif\b", re.IGNORECASE)
_CHOSEN_BY_NAME = re.compile(r"\s*[\w.-]*\$[({]\w+[)}][\w.-]*\s*[:+]?=")


def may_be_left_out(subject: Subject, fault: Fault) -> bool:
    """The file has no `#if` on the options at fault, and is named after one or listed under some condition."""
    unit = subject.file.translation
    if unit.project.model.is_exact(unit.path):
        return False
    cond, tested = fault.condition, {name for test in unit.root.walk.tests.values() for name in test.names}
    if dialects.side_folder(fault.path) and _needs_own_options(subject, cond):
        return True
    if fault.path == unit.path and unit.project.model.is_unlisted(unit.path):
        return True
    if dialects.is_for_another_system(fault.path) and any(map(is_platform, cond.names)):
        return subject.space.possible(on_host(cond, subject.space))
    if fault.path != unit.path:
        return False
    own = set(_NAME_PART.findall(unit.path.rpartition(".")[0].lower())[-3:])
    for atom in cond.atoms:
        is_namesake = atom.name not in tested and not own.isdisjoint(_NAME_PART.findall(atom.name.lower())[-1:])
        if is_namesake and not is_probe(atom.name) and not subject.space.possible(cond, variable(atom)):
            return bool(unit.project.build_files)
    if not cond.names.isdisjoint(tested):
        return False
    if "listed" not in unit.root.derived:
        unit.root.derived["listed"] = _is_listed_conditionally(unit.project, unit.path)
    return bool(unit.root.derived["listed"])


def is_in_no_build(subject: Subject) -> bool:
    """As with a generator's template. Where no file of the folder is listed, we may just have missed its build."""
    unit = subject.file.translation
    model, folder = unit.project.model, posixpath.dirname(unit.path)
    if not model.build or not unit.path.endswith(SOURCES) or model.programs.compiling(unit.path):
        return False
    if not any(posixpath.dirname(path) == folder for each in model.build.programs for path in each.sources):
        return False
    return not any(unit.path in each.sources for build in model.builds for each in build.programs)


def is_header_of_what_is_off(subject: Subject, corpus: Corpus) -> bool:
    """Source files include it, but none with the options that were fixed, so it was read without their guards."""
    unit = subject.file.translation
    if subject.whole or not isinstance(unit.project, NarrowedProject):
        return False
    return any(path.endswith(SOURCES) for path in corpus.near(unit.path).including(posixpath.basename(unit.path)))


def lacks_a_programs_macro(subject: Subject, fault: Fault) -> str | None:
    """A macro that has to be off and that marks some programs, in a file whose own flags are not known."""
    unit = subject.file.translation
    programs = unit.project.model.programs
    if not unit.path.endswith(SOURCES) or programs.compiling(unit.path):
        return None
    markers = (name for name in sorted(fault.condition.names) if programs.is_chosen_by_program(name))
    untested = (name for name in markers if name not in unit.root.source.tested)
    return next((name for name in untested if not subject.space.possible(fault.condition, defined(name))), None)


def is_test_of_what_is_off(subject: Subject, fault: Fault) -> bool:
    """A test fails only without several usual features at once, of which neither it nor its build takes notice."""
    unit, space = subject.file.translation, subject.space
    if not dialects.side_folder(unit.path):
        return False
    noticed = {*unit.root.source.tested, *unit.project.model.macros.bodies}
    atoms = (atom for atom in fault.condition.atoms if atom.name not in noticed and not is_environment(atom))
    usual = [atom for atom in atoms if space.holds(variable(atom), {})]
    without_one = (fault.condition.assume({each: True for each in usual if each != atom}.get) for atom in usual)
    return len(usual) > 1 and not any(map(space.possible, without_one))


def is_part_of_another(subject: Subject, corpus: Corpus) -> bool:
    """A header names this source file, but we found no source that includes it by way of that."""
    if subject.is_header or not corpus.is_small:
        return False
    return any(not each.endswith(SOURCES) for each in corpus.including(posixpath.basename(subject.file.path)))


def may_be_uncalled(subject: Subject, fault: Fault, corpus: Corpus) -> bool:
    """Kbuild links a member of an archive only if something calls it, and every call depends on an option."""
    project, name = subject.file.translation.project, fault.within
    if not (project.model.has_menu and corpus.is_small) or subject.file.source.code.count(name) != 1:
        return False
    users = [project.source(path) for path in corpus.holding([name]) if path.endswith(SOURCES) and path != fault.path]
    calls = [(source, offset) for source in users for offset in uses_of(source, name)]

    def is_optional(source: Source, offset: int) -> bool:
        before = lexer.words(source.code[max(0, offset - _TEST_BEFORE_CALL) : offset])
        return is_guarded(source, offset) or any(map(project.model.generated_macro, before))

    return bool(calls) and all(is_optional(*call) for call in calls) and not subject.file.source.arms


def _needs_own_options(subject: Subject, cond: Cond) -> bool:
    """A test or an example need not build without the features that it is about, nor with the library's defaults."""
    if subject.space.holds(cond, {}):
        return True
    tested = subject.file.translation.root.source.tested
    untested = [atom for atom in cond.atoms if atom.name not in tested and atom.kind != "opaque"]
    on = {atom: True for atom in untested if subject.space.default(atom.name)}
    if not subject.space.possible(cond.assume(on.get)):
        return True
    features = (atom for atom in untested if not (dialects.is_negative(atom.name) or is_environment(atom)))
    return any(not subject.space.possible(cond.assume({**on, atom: True}.get)) for atom in features if atom not in on)


def _is_listed_conditionally(project: Project, path: str) -> bool:
    stem = re.escape(posixpath.splitext(posixpath.basename(path))[0])
    mention = re.compile(rf"(?<![\w-]){stem}\.(?:c\w*|o|lo|obj)\b")
    paths = [each for each in project.build_files if path.startswith(posixpath.dirname(each))]
    for _, content in project.tree.read_many(paths):
        depth = 0
        for line in content.decode(errors="replace").replace("\\\n", " ").splitlines():
            depth += bool(_OPENS.match(line)) - bool(_CLOSES.match(line))
            if mention.search(line) and (depth > 0 or _CHOSEN_BY_NAME.match(line)):
                return True
    return False
