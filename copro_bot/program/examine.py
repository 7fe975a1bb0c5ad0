"""Running every rule on chosen units of one file."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from copro_bot.errors import Unreadable, reason_for
from copro_bot.evidence import Block, Doubt, Interaction, Occurrence
from copro_bot.facts import occurrences
from copro_bot.facts.unit import Gap, UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.preprocessor.translation import Inclusion
from copro_bot.program import forbidden, member_leaks
from copro_bot.program.constraints import Terms
from copro_bot.program.state import Reading, State
from copro_bot.results import Skipped
from copro_bot.rules import (
    arguments,
    assertions,
    cpp,
    directives,
    duplicate,
    include,
    linking,
    prototypes,
    returns,
    runtime,
    tested_macros,
    undeclared,
    unused,
)
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax.tokens import host_of
from copro_bot.syntax.units import Unit, units_of

Chosen = tuple[Inclusion, Unit]


@dataclass
class Outcome:
    """Of one file. It can be sent to another process."""

    path: str
    home: str = ""
    terms: Terms = field(default_factory=Terms)
    faults: list[Fault] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    occurrences: list[Occurrence] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    interactions: list[Interaction] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    lines: int = 0
    lines_skipped: int = 0
    varied: tuple[str, ...] | None = None  # If it was too large to read otherwise, the only options that varied.

    @staticmethod
    def unread(path: str, lines: int, reason: str) -> Outcome:
        return Outcome(path, skipped=[Skipped(path, lines, reason)], lines=lines, lines_skipped=lines)


@dataclass(frozen=True)
class Selection:
    """What to look at in a file. None stands for all."""

    units: Collection[int] | None = None  # By their offsets.
    names: frozenset[str] | None = None  # For the rules that look at a whole file, or at all files.
    lines: Collection[int] | None = None  # Those that count as read or skipped.
    described: Collection[int] = ()  # The units whose occurrences are wanted.
    undisturbed: Collection[int] = ()  # The units in which only members and the `watched` names need a look.
    watched: Collection[str] = ()
    errors_only: bool = False


def all_units(subject: Subject) -> list[Unit]:
    """A file that is included into the middle of a declaration has none of its own."""
    return [] if host_of(subject.file) else units_of(subject.file.walk).all


def inner_conditions(unit: Unit) -> set[Cond]:
    return {cond for _, _, cond in unit.runs} - {unit.runs[0][2]}


def examine(state: State, reading: Reading, selection: Selection, outcome: Outcome) -> None:
    outcome.home, outcome.terms = reading.translation.path, reading.terms
    gaps: list[Gap] = []
    for subject in reading.subjects:
        names = set(selection.names or ())
        for unit in all_units(subject):
            if selection.units is None or unit.start in selection.units:
                subject.space.renew()
                facts = facts_of(subject.file, unit)
                gaps += [gap for gap in facts.gaps if _is_compiled(subject, gap.condition)]
                results = _unless_broken(subject, facts, _in_unit(state, subject, facts, selection))
                gaps += _guarded(unit, results, outcome)
                if selection.names is None:
                    names.update(name for space, name in facts.globals if space != "field")
                    names.update(each.name for each in facts.out_of_line)
        for name in sorted(names) if not selection.errors_only else ():
            if name in subject.file.source.words or selection.names is None:
                gaps += _guarded(None, _by_name(state, subject, name), outcome)
        gaps += _guarded(None, _in_file(subject, reading, selection), outcome)
        gaps += [
            Gap(site.directive.start, site.directive.end, site.condition, reason)
            for site, reason in subject.file.walk.problems
            if _is_compiled(subject, site.condition)
        ]
    if reading.subjects:
        _count(reading, selection, gaps, outcome)


def _is_compiled(subject: Subject, cond: Cond) -> bool:
    try:
        return subject.space.possible(subject.present & cond)
    except Unreadable:
        return True


def _in_unit(
    state: State, subject: Subject, facts: UnitFacts, selection: Selection
) -> Iterator[Fault | Doubt | Occurrence]:
    watched = selection.watched if facts.unit.start in selection.undisturbed else None
    if watched is None:
        yield from directives.in_unit(subject, facts)
    if not (facts.declarations or facts.out_of_line or facts.references):
        return
    yield from undeclared.faults(subject, facts, watched)
    yield from arguments.faults(subject, facts, watched)
    yield from cpp.types.faults(subject, facts) if facts.cpp else ()
    yield from (cpp.linking if facts.cpp else linking).needed(subject, facts, state.linker, selection.names)
    yield from prototypes.faults(subject, facts, state.linker, selection.names)
    if watched is not None:
        return
    yield from duplicate.in_unit(subject, facts)
    if selection.errors_only:
        return
    yield from unused.in_functions(subject, facts)
    yield from returns.faults(subject, facts)
    yield from assertions.faults(subject, facts)
    yield from runtime.faults(subject, facts)
    yield from member_leaks.faults(state, subject, facts)
    if facts.unit.start in selection.described:
        yield from occurrences.occurrences(subject.scope, subject.file, facts, subject.built)


def _unless_broken(
    subject: Subject, facts: UnitFacts, results: Iterable[Fault | Doubt | Occurrence]
) -> Iterator[Fault | Doubt | Occurrence]:
    """What follows from a syntax error is not worth saying."""
    for each in results:
        if isinstance(each, Fault) and each.rule != "syntax" and facts.broken:
            broken = any_of(mistake.condition for mistake in facts.broken)
            if not subject.space.possible(each.condition - broken):
                continue
        yield each


def _by_name(state: State, subject: Subject, name: str) -> Iterator[Fault]:
    own = [each for each in subject.scope.candidates(name) if each[1] is subject.file]
    if not own:
        return
    yield from unused.at_file_scope(subject, name)
    yield from duplicate.at_file_scope(subject, name)
    if not subject.is_header:
        provided = cpp.linking.provided if subject.file.translation.cpp else linking.provided
        for ours in (each for _, file, unit in own for each in provided(subject, facts_of(file, unit), name)):
            if ours.exclusive and ours.guard.atoms:
                yield from linking.clashes(subject, [ours], state.linker.beside(ours.path, ours.symbol), state.linker)


def _in_file(subject: Subject, reading: Reading, selection: Selection) -> Iterator[Fault | Occurrence]:
    yield from directives.in_file(subject)
    yield from include.faults(subject)
    yield from tested_macros.faults(subject)
    yield from duplicate.macros(subject)
    yield from forbidden.faults(subject, reading.forbidden)
    if selection.units is None and selection.described:
        yield from occurrences.macro_definitions(subject.file, subject.built)


def _guarded(unit: Unit | None, results: Iterable[Fault | Doubt | Occurrence], outcome: Outcome) -> list[Gap]:
    """A rule that meets a limit costs one unit, not the file."""
    try:
        for each in results:
            if isinstance(each, Fault):
                outcome.faults.append(each)
            elif isinstance(each, Doubt):
                outcome.doubts.append(each)
            else:
                outcome.occurrences.append(each)
    except Exception as error:
        reason = reason_for(error)
        return [Gap(unit.start if unit else 1, unit.end if unit else 1, FALSE, reason)]
    return []


def _count(reading: Reading, selection: Selection, gaps: list[Gap], outcome: Outcome) -> None:
    source = reading.subjects[0].file.source
    by_reason: dict[str, set[int]] = {}
    for gap in gaps:
        by_reason.setdefault(gap.reason, set()).update(range(source.line(gap.start), source.line(gap.end - 1) + 1))
    for reason, lines in by_reason.items():
        where = f"from line {max(1, min(lines))}" if len(lines) > 1 else f"line {max(1, min(lines, default=1))}"
        outcome.skipped.append(Skipped(outcome.path, len(lines), f"{where}: {reason}"))
    skipped = set().union(*by_reason.values())
    outcome.lines_skipped = len(skipped if selection.lines is None else skipped.intersection(selection.lines))


def blocks(reading: Reading, lines: Iterable[int] | None) -> list[Block]:
    """The lines that hold anything, gathered by the condition under which they are compiled."""
    if not reading.subjects or lines == ():
        return []
    file = reading.subjects[0].file
    source = file.source
    opened = {source.line(arm.opening.start): arm.number for arm in source.arms}
    by_arm: dict[int, list[int]] = {}
    for line in range(1, source.line_count + 1) if lines is None else lines:
        start, end = source.span(line)
        text = source.blanked[start:end].strip()
        if text and not (text[0] == "#" and text[1:].lstrip().startswith(("endif", "error"))):
            by_arm.setdefault(opened.get(line) or source.arm_at(start), []).append(line)
    built = reading.subjects[0].built & reading.terms.when_built
    result = []
    refusing = set(map(source.arm_at, source.error_offsets)) - {0}
    for arm, numbers in by_arm.items():
        if arm in refusing:
            continue  # It is there so that nobody compiles it.
        cond = FALSE
        for subject in reading.subjects:
            cond |= subject.file.condition & subject.file.walk.arms[arm]
        if cond is not FALSE:
            result.append(Block(file.path, numbers[0], len(numbers), built & cond))
    return result
