"""Faults that a build which we cannot follow may never meet. They are notes."""

from __future__ import annotations

import posixpath
import re
from dataclasses import replace

from copro_bot.analysis.corpus import Corpus
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.model.feature_model import is_build_file
from copro_bot.model.platforms import is_probe
from copro_bot.preprocessor import dialects, system
from copro_bot.preprocessor.macros import FREE
from copro_bot.preprocessor.project import Project
from copro_bot.rules.fault import Fault, Subject
from copro_bot.rules.outside import is_environment, on_host

_LISTED_OPTIONS = 10
_OPENS = re.compile(r"\s*(?:if(?:n?def|n?eq)?\b|\.if|!if)", re.IGNORECASE)
_CLOSES = re.compile(r"\s*[.!]?endif\b", re.IGNORECASE)
_CHOSEN_BY_NAME = re.compile(r"\s*[\w.-]*\$[({]\w+[)}][\w.-]*\s*[:+]?=")


def softened(subject: Subject, fault: Fault, corpus: Corpus) -> Fault:
    """A file with no `#if` on the options at fault, which the build lists under some condition, may be left out."""
    unit = subject.file.translation
    if fault.severity != "note" and _is_far_fetched(subject, fault.condition):
        return replace(fault, severity="note", message=f"{fault.message}, if that system can have that feature")
    if fault.severity != "note" and (name := _may_be_derived(subject, fault.condition)):
        return replace(fault, severity="note", message=f"{fault.message}, unless a missing header defines {name}")
    if fault.severity != "note" and (name := _belongs_to_one_file(subject, fault.condition, corpus)):
        return replace(fault, severity="note", message=f"{fault.message}, if {name} is defined for this file too")
    if fault.rule not in ("undeclared", "undefined", "arguments") or fault.path != unit.path:
        return fault
    if not fault.condition.names.isdisjoint(name for test in unit.root.walk.tests.values() for name in test.names):
        return fault
    if "listed" not in unit.root.derived:
        exact = unit.project.model.is_exact(unit.path)
        unit.root.derived["listed"] = not exact and _is_listed_conditionally(unit.project, unit.path)
    if not unit.root.derived["listed"]:
        return fault
    return replace(fault, severity="note", message=f"{fault.message}, unless the build leaves this file out")


def _is_far_fetched(subject: Subject, cond: Cond) -> bool:
    """It needs another system, and a configure script to find something there that we cannot know it has."""
    probes = [atom for atom in cond.atoms if is_probe(atom.name)]
    if not probes or subject.space.possible(on_host(cond, subject.space)):
        return False
    return not subject.space.possible(cond.assume(lambda atom: False if atom in probes else None))


def _may_be_derived(subject: Subject, cond: Cond) -> str | None:
    """A macro that has to be off, is not among the options that the project lists, and may come from a submodule."""
    unit = subject.file.translation
    sites = ((file, site, name) for file in unit.inclusions for site, name in file.walk.missing)
    own = (file.condition & site.condition for file, site, name in sites if _is_own_header(site.directive.text, name))
    if len(unit.defaults) < _LISTED_OPTIONS or not any(cond.implies(when) for when in own):
        return None
    for atom in sorted(cond.atoms):
        listed = atom.name in unit.defaults or unit.table.get(atom.name) is FREE or unit.project.model.option(atom.name)
        if not listed and not is_environment(atom) and not subject.space.possible(cond.given(atom, True)):
            return atom.name
    return None


def _belongs_to_one_file(subject: Subject, cond: Cond, corpus: Corpus) -> str | None:
    """A macro that has to be on, that only headers test, and that some source file defines for itself."""
    unit = subject.file.translation
    for atom in sorted(cond.atoms) if corpus.is_small and cond.is_plain else ():
        name = atom.name
        if atom.kind != "defined" or name in unit.root.source.tested or name in unit.defaults or is_environment(atom):
            continue
        if cond.given(atom, False) is FALSE and not unit.project.model.option(name):
            defines = re.compile(rf"#[ \t]*define[ \t]+{re.escape(name)}\b")
            if any(path.endswith(SOURCES) and defines.search(corpus.text(path)) for path in corpus.holding([name])):
                return name
    return None


def _is_own_header(spelled: str, name: str) -> bool:
    return spelled.startswith('"') and not dialects.holds_only_options(name) and not system.is_header(name)


def _is_listed_conditionally(project: Project, path: str) -> bool:
    stem = re.escape(posixpath.splitext(posixpath.basename(path))[0])
    mention = re.compile(rf"(?<![\w-]){stem}\.(?:c\w*|o|lo|obj)\b")
    above = (each for each in project.tree.files if path.startswith(posixpath.dirname(each)))
    paths = [each for each in above if is_build_file(each) or each.endswith("meson.build")]
    for _, content in project.tree.read_many(paths):
        depth = 0
        for line in content.decode(errors="replace").replace("\\\n", " ").splitlines():
            depth += bool(_OPENS.match(line)) - bool(_CLOSES.match(line))
            if mention.search(line) and (depth > 0 or _CHOSEN_BY_NAME.match(line)):
                return True
    return False
