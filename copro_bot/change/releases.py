"""`leak`, across files: a change puts a destructor's release of a member under an option, and another file that is
compiled without the option still allocates that member."""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.errors import Unreadable
from copro_bot.flow import library
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.origins.files import side_of
from copro_bot.preprocessor.lexer import WORD
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.program.state import Reading, State
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules.fault import Fault, Place, Subject
from copro_bot.rules.runtime_members import RELEASE, function_name
from copro_bot.syntax.units import units_of

_FILES_READ = 4
_Releases = dict[tuple[str, str], tuple[int, Cond]]  # By destructor and member: an offset, and when it is released.


def narrowed(head: State, before: Reading, after: Reading) -> Iterator[Fault]:
    if not before.subjects or not after.subjects or not head.corpus.is_small or after.subjects[0].is_header:
        return
    subject = after.subjects[0]
    if _tests(before.subjects[0].file) == _tests(subject.file):
        return
    old = _releases(before.subjects[0].file)
    for (destructor, member), (offset, cond) in _releases(subject.file).items():
        lost = old.get((destructor, member), (0, FALSE))[1] - cond
        if lost is FALSE or any(map(library.is_about_tidiness, lost.names)):
            continue
        lost &= any_of(where for _, _, where in _unit_runs(subject, offset))
        if filled := _filled_elsewhere(head, subject, member, lost):
            message = f"`{member}` is still allocated in {filled.path}, but `{destructor}` no longer releases it"
            entity = Entity(member, "field", GLOBAL_SCOPE)
            yield subject.fault("leak", "warning", entity, offset, destructor, message, filled.condition, [filled])


def _tests(file: Inclusion) -> list[str]:
    return [arm.opening.text for arm in file.source.arms]


def _unit_runs(subject: Subject, offset: int) -> list[tuple[int, int, Cond]]:
    unit = units_of(subject.file.walk).at(offset)
    return unit.runs if unit else []


def _releases(file: Inclusion) -> _Releases:
    found: _Releases = {}
    for unit in units_of(file.walk).all:
        name = function_name(unit)
        for match in RELEASE.finditer(file.source.code, unit.start, unit.end) if library.sounds_releasing(name) else ():
            if library.sounds_releasing(match["callee"]):
                offset, cond = found.get((name, match["member"]), (match.start("member"), FALSE))
                found[name, match["member"]] = offset, cond | file.at(match.start("member"))
    return found


def _filled_elsewhere(head: State, subject: Subject, member: str, lost: Cond) -> Place | None:
    """Where another file allocates it, and does not release it either."""
    paths = [each for each in head.corpus.holding([member]) if each.endswith(SOURCES) and not side_of(each)]
    for path in [each for each in paths if each != subject.file.path][:_FILES_READ]:
        try:
            others = head.read(path).subjects
        except Unreadable:
            continue
        for other in others:
            file = other.file
            freed = any_of(cond for (_, name), (_, cond) in _releases(file).items() if name == member)
            for match in re.finditer(rf"->\s*{re.escape(member)}\s*=(?!=)([^;]*)", file.source.code):
                cond = (lost & other.built & file.at(match.start())) - freed
                if any(map(library.sounds_allocating, WORD.findall(match[1]))) and subject.depends(cond):
                    return Place("assign", path, file.source.line(match.start()), cond)
    return None
