"""`arguments`, across files: a source file has a prototype of its own, which no longer fits the definition."""

from __future__ import annotations

from collections.abc import Container, Iterator

from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE
from copro_bot.model import system
from copro_bot.rules.arguments import miscount
from copro_bot.rules.fault import Fault, Place, Subject
from copro_bot.rules.linking import Linker


def faults(subject: Subject, facts: UnitFacts, linker: Linker, names: Container[str] | None) -> Iterator[Fault]:
    """No compiler sees both, so the program builds, and passes the wrong arguments."""
    for call, _, rest in () if facts.cpp or subject.is_header else facts.bindings:
        name = call.name
        is_wanted = call.role == "call" and call.namespace == "ordinary" and (names is None or name in names)
        if not is_wanted or rest is FALSE or system.is_name(name) or not _is_private(subject, name):
            continue
        path = subject.file.translation.path
        definitions = linker.definitions(Symbol(name), path, subject.present & rest, path)
        if len({each.path for each in definitions}) != 1:
            continue  # Which of several is linked, only the build can tell.
        for given, where in (facts.brackets.counts(call.index + 1) or {}).items():
            for each in definitions:
                cond = rest & where & each.condition
                if each.parameters not in (None, given) and subject.depends(cond):
                    message = f"{miscount(name, given, each.parameters or 0)}: this file's prototype is out of date"
                    place = facts.offset(call.index), facts.within(call.index)
                    related = [Place("declare", each.path, each.line, each.condition)]
                    yield subject.fault("arguments", "warning", each.entity, *place, message, cond, related)


def _is_private(subject: Subject, name: str) -> bool:
    """The file declares the function, and neither defines it nor has it from a header."""
    first = subject.scope.remembered("ordinary", name).found
    if not first or first[0].file is not subject.file:
        return False
    every = ((each.file, each.declaration) for each in subject.scope.every("ordinary", name))
    return all(
        file is subject.file and it.kind == "function" and it.defined is it.static is FALSE for file, it in every
    )
