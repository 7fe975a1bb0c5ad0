"""Whether a function leaves fresh memory in the struct that an argument points to, itself or through its callees."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from copro_bot.facts.scope import Found, Scope
from copro_bot.facts.unit import facts_of
from copro_bot.flow import library
from copro_bot.flow.callees import program_of
from copro_bot.syntax.units import Unit

_CALL_DEPTH = 3
_CAST = r"(?:\([\w\s*]+\)\s*)?"
_LOCAL_RESULT = re.compile(rf"(?<![\w.>])(\w+)\s*=\s*{_CAST}(\w+)\s*\(")
# A call, as far as one of its arguments. Those before it hold no call.
_ARGUMENTS_BEFORE = r"\b(?P<callee>\w+)\s*\((?P<before>(?:[^;(){},]*,)*?)\s*"

# The translation units that define a function, given the one that calls it.
Definers = Callable[[Scope, str], list[Scope]]


def fills(definers: Definers, caller: Scope, name: str, position: int, depth: int = 0) -> bool:
    """Every body must do so, with no `#if` in it."""
    if depth >= _CALL_DEPTH or name in library.BORROWERS or library.sounds_releasing(name):
        return False
    scopes = [caller] if _own_bodies(caller, name) else definers(caller, name)
    bodies = [(scope, *each) for scope in scopes for each in _own_bodies(scope, name)]
    return bool(bodies) and all(_body_fills(definers, *each, position, depth) for each in bodies)


def _own_bodies(scope: Scope, name: str) -> list[tuple[Found, Unit]]:
    found = program_of(scope).names.definitions(name)
    return [each for each in found if each[0].file.translation is scope.translation]


def _body_fills(definers: Definers, scope: Scope, found: Found, unit: Unit, position: int, depth: int) -> bool:
    facts, code = facts_of(found.file, unit), unit.source.code[unit.start : unit.end]
    parameters = [each.name for each in facts.declarations if each.kind == "parameter"]
    if len(unit.runs) > 1 or facts.gaps or position >= len(parameters):
        return False
    parameter = re.escape(parameters[position])
    # What it releases again further down was only for its own use.
    calls = re.finditer(rf"{_ARGUMENTS_BEFORE}&?\s*{parameter}\b", code)
    start = max((each.end() for each in calls if library.sounds_releasing(each["callee"])), default=0)
    if any(offset > start for offset in _stores(scope, code, parameter)):
        return True
    passed_on = re.finditer(rf"{_ARGUMENTS_BEFORE}{parameter}\s*[,)]", code[start:])
    return any(fills(definers, scope, each["callee"], each["before"].count(","), depth + 1) for each in passed_on)


def _stores(scope: Scope, code: str, parameter: str) -> Iterator[int]:
    """Where an allocation is put in what the parameter points to."""
    names = program_of(scope).names
    fresh = {local for local, callee in _LOCAL_RESULT.findall(code) if names.is_allocator(callee)}
    for match in re.finditer(rf"(?:\b{parameter}\s*->\s*\w+|\*\s*{parameter})\s*=\s*{_CAST}(\w+)\s*([(;])", code):
        if names.is_allocator(match[1]) if match[2] == "(" else match[1] in fresh:
            yield match.start()
