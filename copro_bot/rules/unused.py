"""`unused`: something is declared in a configuration that never uses it. It follows what gcc warns of."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.translation import Translation
from copro_bot.results import Severity
from copro_bot.rules.fault import Fault, Place, Subject

_ASKS = re.compile(rb"(?<![\w-])-W(?:extra|unused-parameter|everything)?(?![\w,-])|/W4\b")
_BUILD_FILE_DEPTH = 1
_KINDS = {"local": "variable", "global": "variable", "parameter": "parameter", "label": "label", "function": "function"}


def in_functions(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    if subject.is_header or not facts.locals:
        return
    used: dict[Declaration, Cond] = {}
    stored: dict[Declaration, Cond] = {}
    places: dict[Declaration, list[Place]] = {}
    for reference, bound, _ in facts.bindings:
        for each, when in bound:
            seen = (
                stored if _is_store(facts, reference, each) and "&" not in each.shape and each.kind != "label" else used
            )
            seen[each] = seen.get(each, FALSE) | when
            if seen is used and when is not each.condition and len(places.setdefault(each, [])) < 8:
                places[each].append(subject.place("use", facts.offset(reference.index), when))
    for each in facts.declarations:
        if each.kind not in ("local", "parameter", "label") or each.name in facts.unsure:
            continue
        if each.kind == "label" and facts.local_labels:
            continue
        idle = each.condition - used.get(each, FALSE) - each.excused - each.extern
        if idle is FALSE or (facts.cpp and each.types and not each.shape):
            continue  # In C++ an object may be there for its constructor.
        if not subject.depends(idle) and not subject.depends(idle := idle - stored.get(each, FALSE)):
            continue
        severity: Severity = "warning"
        if each.kind == "parameter":
            # A parameter that no configuration uses is there for the signature's sake.
            if not subject.space.possible(subject.present & used.get(each, FALSE)):
                continue
            severity = "warning" if _warns_of_parameters_in(subject.file.translation) else "note"
        verdict = "is set but not used" if idle.implies(stored.get(each, FALSE)) else "is not used"
        message = f"{_KINDS[each.kind]} `{each.name}` {verdict}"
        offset = facts.offset(each.index)
        yield subject.fault("unused", severity, each.entity, offset, each.scope, message, idle, places.get(each, ()))


def _is_store(facts: UnitFacts, reference: Reference, declaration: Declaration) -> bool:
    """To clang, `total += n;` is no use of a local number either."""
    before, after = (facts.tokens[(reference.index + step) % len(facts.tokens)][0] for step in (-1, 1))
    is_number = declaration.kind == "local" and not (declaration.shape or (facts.cpp and declaration.types))
    is_added_to = is_number and after in ("+=", "-=", "|=") and before in ";{}" and declaration.static is FALSE
    return is_added_to or reference.role == "store" or (reference.role == "clear" and before in ";{})")


def at_file_scope(subject: Subject, name: str) -> Iterator[Fault]:
    if subject.is_header:
        return
    scope = subject.scope
    found = list(scope.every("ordinary", name))
    own = [each for each in found if each.file is subject.file and each.declaration.kind in ("function", "global")]
    static = any_of(each.declaration.static & each.condition for each in found)
    excused = any_of((each.declaration.excused | each.declaration.inline) & each.condition for each in found)
    idle = (static & any_of(each.condition for each in own)) - excused
    if idle is FALSE or (subject.file.translation.cpp and any(_may_act(each.declaration) for each in own)):
        return
    uses: list[Place] = []
    for thorough in (False, True):  # Macros are searched only if the plain uses leave a doubt.
        for file, unit in scope.making(name) if thorough else scope.holding({name}):
            if any(unit.outline is each.facts.unit and unit.outline is not unit for each in own):
                continue  # Calling itself does not count.
            facts = facts_of(file, unit)
            if name in facts.unsure:
                return
            for reference, _, rest in facts.bindings:
                if reference.name == name and reference.namespace == "ordinary" and rest is not FALSE:
                    idle -= rest & file.condition
                    line = file.source.line(facts.offset(reference.index))
                    uses.append(Place("use", file.path, line, rest & file.condition))
            if idle is FALSE:
                return
    if _quoted(subject, name) or not subject.depends(idle):
        return
    live = [each for each in own if each.condition & idle is not FALSE]
    first = next((each for each in live if each.defined & idle is not FALSE), live[0])
    entity = first.declaration.entity
    message = f"static {_KINDS[entity.kind]} `{name}` is not used"
    yield subject.fault("unused", "warning", entity, first.offset, name, message, idle, uses)


def _may_act(declaration: Declaration) -> bool:
    """In C++, constants are not warned of, and an object's constructor may be its use."""
    return declaration.kind == "global"


def _quoted(subject: Subject, name: str) -> bool:
    """An alias or inline assembly names it in a string."""
    return re.search(rf'(?:alias|ifunc|asm)_*\s*\([^;]*"{re.escape(name)}"', subject.file.source.text) is not None


def _warns_of_parameters_in(unit: Translation) -> bool:
    """By the file's own flags, where the build gives any."""
    model = unit.project.model
    programs = model.programs.compiling(unit.path)
    flags = [*model.build.flags.options, *programs[0].flags.options] if model.build and programs else []
    if not any(flag.startswith("-W") for flag in flags):
        return warns_of_parameters(unit.project)
    return "-Wno-unused-parameter" not in flags and any(_ASKS.search(flag.encode()) for flag in flags)


def warns_of_parameters(project: Project) -> bool:
    """Unused parameters need `-Wextra`. A project with no build files is taken to want them."""
    if "parameters" not in project.derived:
        paths = [path for path in project.build_files if path.count("/") <= _BUILD_FILE_DEPTH]
        texts = [text for path, text in project.tree.read_many(paths) if not path.endswith(".toml") and b"-W" in text]
        refusals = sum(b"-Wno-unused-parameter" in text for text in texts)
        requests = sum(bool(_ASKS.search(text)) for text in texts)
        project.derived["parameters"] = not texts or (requests > refusals and not project.is_freestanding)
    return bool(project.derived["parameters"])
