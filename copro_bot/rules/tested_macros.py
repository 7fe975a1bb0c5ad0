"""`undeclared` in an `#if`: a macro that has no value there counts as 0, which is seldom what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined
from copro_bot.preprocessor.lexer import WORD
from copro_bot.preprocessor.macros import FREE, Definition, State
from copro_bot.preprocessor.source import Arm
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules.fault import Fault, Subject

_ASKED = re.compile(r"\bdefined[\s(]*(\w+)")


def faults(subject: Subject) -> Iterator[Fault]:
    file = subject.file
    is_strict = _warns_of_undefined(subject)
    for arm in file.source.arms if subject.whole else ():
        if arm.opening.kind not in ("if", "elif") or arm.number not in file.walk.tests:
            continue
        text = arm.opening.text
        for name in sorted(set(WORD.findall(text)) - {"defined", *_ASKED.findall(text)}):
            later = file.translation.table.get(name)
            if (later or is_strict) and file.entry(name, arm.opening.start) is FREE:
                yield from _before_default(subject, arm, name) if later else _never_defined(subject, arm, name)


def _unset(subject: Subject, arm: Arm, name: str) -> Cond:
    """When the line is reached, and nobody has passed the macro. An `#ifdef` around the line rules that out."""
    file = subject.file
    outer = file.walk.arms[file.source.arm_at(arm.opening.start)]
    if arm.opening.kind == "elif":  # Its own arm, or a later one of its group, is taken.
        outer = file.walk.arms[arm.number] | _later_arms(subject, arm)
    return _without(outer, name)


def _later_arms(subject: Subject, arm: Arm) -> Cond:
    file = subject.file
    following = next((each for each in file.source.arms[arm.number :] if each.opening.start == arm.end), None)
    return file.walk.arms[following.number] | _later_arms(subject, following) if following else FALSE


def _without(cond: Cond, name: str) -> Cond:
    return cond.assume(lambda atom: False if atom.name == name else None)


def _fault(subject: Subject, arm: Arm, name: str, message: str, cond: Cond) -> Fault:
    entity = Entity(name, "macro", GLOBAL_SCOPE)
    return subject.fault("undeclared", "warning", entity, arm.opening.start, "#if", message, cond)


def _before_default(subject: Subject, arm: Arm, name: str) -> Iterator[Fault]:
    """Only where the default would have given the line another answer."""
    file, root = subject.file, subject.file.translation.root
    forms = root.entry(name, len(root.source.text)).alternatives
    defaults = [(where, macro) for where, macro in forms if isinstance(macro, Definition) and macro.tunable]
    now = _without(file.walk.tests[arm.number], name)

    def answer(default: Definition) -> Cond:
        text = WORD.sub(lambda word: f"({default.text})" if word[0] == name else word[0], arm.opening.text)
        return file.conditions(arm.opening.start).of(text)

    try:
        differs = any_of(_without(where, name) & (answer(macro) ^ now) for where, macro in defaults)
    except Unreadable:
        return
    cond = differs & _unset(subject, arm, name)
    if cond is FALSE or not subject.space.possible(subject.present & cond):
        return
    project = file.translation.project
    if not project.model.option(name):
        yield _fault(subject, arm, name, f"`{name}` is tested before it gets its default, and so counts as 0", cond)


def _never_defined(subject: Subject, arm: Arm, name: str) -> Iterator[Fault]:
    file, headers = subject.file, subject.headers
    project, atoms = file.translation.project, file.walk.tests[arm.number].atoms
    is_read = any(atom.name == name for atom in atoms) and not re.search(rf"\w\s*\([^)]*\b{name}\b", arm.opening.text)
    if not is_read or "defined" in arm.opening.text or any(map(subject.macros.is_environment, atoms)):
        return
    if headers.libraries or headers.users or project.is_in_build_files(name) or project.model.option(name):
        return
    cond = _unset(subject, arm, name) & file.entry(name, arm.opening.start).where(State.FREE) - defined(name)
    if subject.space.possible(subject.present & cond):
        yield _fault(subject, arm, name, f"`{name}` is not defined, which the build's -Wundef warns of", cond)


def _warns_of_undefined(subject: Subject) -> bool:
    unit = subject.file.translation
    model = unit.project.model
    if not model.build:
        return False
    every = [model.build.flags, *(each.flags for each in model.programs.compiling(unit.path))]

    def passes(*options: str) -> bool:
        return any(flags.options.get(option) is TRUE for flags in every for option in options)

    return passes("-Wundef", "-Werror=undef") and not any("-Wno-undef" in flags.options for flags in every)
