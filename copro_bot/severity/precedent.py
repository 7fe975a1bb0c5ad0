"""Errors that were there before a change. A configuration that already failed to build is one that nobody builds."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice

from copro_bot.errors import Unreadable
from copro_bot.facts.unit import facts_of
from copro_bot.languages import SOURCES
from copro_bot.origins import files
from copro_bot.origins.reasons import Why
from copro_bot.paths import common_start
from copro_bot.preprocessor.lexer import WORD
from copro_bot.program.constraints import Terms
from copro_bot.program.examine import Chosen, Outcome, Selection, all_units, examine, inner_conditions
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import is_guarded, uses_of
from copro_bot.rules.fault import Fault
from copro_bot.severity.judge import is_note
from copro_bot.syntax.units import Unit

_PLAIN_CHARACTERS = 12_000
_NAMES_FOLLOWED = 4
_OTHER_FILES = 2
_FILES_CONSIDERED = 40
_UNITS_PER_NAME = 2


def older_errors(
    base: State, before: Reading | None, seen: Collection[int], suspects: list[Fault], head: State
) -> list[Fault]:
    """Looks where they are likeliest: under the same options, and at other uses of the same names.

    `seen` are the units of the file that were examined already.
    """
    suspects = [each for each in suspects if not is_note(each)]
    if not suspects:
        return []
    options = {name for fault in suspects for name in fault.condition.names}
    errors = [each for each in suspects if each.severity == "error"]
    unlike = {each.related[0].condition if each.related else each: each for each in reversed(errors)}
    every = {name: each for each in (*unlike.values(), *errors) for name in _spellings(each, head)}
    spelled = dict(islice(every.items(), _NAMES_FOLLOWED))
    names = list(spelled)
    outcome = Outcome("")

    def look(reading: Reading, units: list[Unit]) -> None:
        selection = Selection({unit.start for unit in units}, frozenset(names), errors_only=True)
        examine(base, reading, selection, outcome)

    def is_comparable(reading: Reading) -> bool:
        return reading.terms.speaks_for(before.terms if before else Terms())

    if before:
        units = [unit for subject in before.subjects for unit in all_units(subject) if unit.start not in seen]
        guarded = [unit for unit in units if any(cond.names & options for cond in inner_conditions(unit))]
        look(before, [*guarded, *_users(units, names), *_first(units)])
    for name, fault in spelled.items():
        for reading in islice(filter(is_comparable, _others(base, name, fault)), _OTHER_FILES):
            look(reading, _users([unit for subject in reading.subjects for unit in all_units(subject)], [name]))
    return [fault for fault in outcome.faults if fault.severity == "error"]


def _spellings(fault: Fault, head: State) -> list[str]:
    """Its name, and the macro that spells it there. None for a name that no other function can share."""
    if not fault.entity or fault.entity.kind in ("local", "parameter", "label"):
        return []
    line = head.project.source(fault.path).line_text(fault.line)
    macro = WORD.match(line, max(fault.column - 1, 0))
    return [fault.entity.name, *([macro[0]] if macro and fault.entity.name not in line else [])]


def unless_hidden_before(faults: list[Fault], earlier: Iterable[Chosen]) -> list[Fault]:
    """A fault is not known to be new if its name stood, in the same function, in text that was not understood."""
    unread = [facts for file, unit in earlier if (facts := facts_of(file, unit)).gaps]

    def unless_hidden(fault: Fault) -> Fault:
        name = fault.entity.name if fault.entity else ""
        if any(name in it.unsure and fault.within in it.unit.words for it in unread):
            return fault.because(Why.BROKEN_BEFORE(name))
        return fault

    return list(map(unless_hidden, faults))


def _users(units: list[Unit], names: list[str]) -> list[Unit]:
    return [unit for name in names for unit in [each for each in units if name in each.words][:_UNITS_PER_NAME]]


def _first(units: list[Unit]) -> Iterator[Unit]:
    room = _PLAIN_CHARACTERS
    for unit in units:
        if unit.end - unit.start < room:
            room -= unit.end - unit.start
            yield unit


def _others(base: State, name: str, fault: Fault) -> Iterator[Reading]:
    """The nearest sources that are built in the same configuration. First come those that always use the name."""
    path, model = fault.path, base.project.model
    holders = [each for each in base.corpus.near(path).holding([name]) if each.endswith(SOURCES) and each != path]
    holders = [each for each in holders if files.may_serve(each, path) and (model.is_exact(each) or not model.build)]
    holders.sort(key=lambda each: -common_start(each, path))
    witness = model.space().witness(fault.condition) or {}
    built = (each for each in holders if model.space().holds(model.file_condition(each), witness))
    users: list[tuple[bool, str]] = []
    for each in islice(built, _FILES_CONSIDERED):
        with suppress(Unreadable):
            source = base.project.source(each)
            guarded = [is_guarded(source, offset) for offset in uses_of(source, name)]
            users += [(all(guarded), each)] if name in source.words else []
    for _, each in sorted(users, key=lambda user: user[0]):
        with suppress(Unreadable):
            yield base.read(each)
