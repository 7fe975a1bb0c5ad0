"""The options that a change is exposed to: those that decide what its added and removed lines mean.

Each exposure is a condition to build under. Most flip one option away from its default, and keep the line compiled.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, takewhile
from typing import NamedTuple

from copro_bot.change.settable import Settable
from copro_bot.errors import Unreadable
from copro_bot.evidence import Exposure
from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Reference
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model import system
from copro_bot.preprocessor import lexer
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import uses_of
from copro_bot.rules.fault import Subject
from copro_bot.syntax.units import Unit, units_of

_CONDITIONAL = re.compile(r"#\s*(if|el|endif)")
_MOST_LINES = 300
_MOST_USES = 20
_SHORT_DECLARATION = 80  # Tokens.
_SHORT_FUNCTION = 8000  # Characters.


class _Line(NamedTuple):
    start: int
    end: int
    text: str
    condition: Cond


class _Tie(NamedTuple):
    """Within `context`, it matters whether `deciding` holds. `why` has a `{}` for the option."""

    context: Cond
    deciding: Cond
    why: str
    is_direct: bool = True
    is_of_array: bool = False
    is_needed: bool = False  # Only its loss can do harm.


def exposures(
    state: State, readings: tuple[Reading | None, Reading | None], lines: Collection[int], altered: Collection[str]
) -> list[Exposure]:
    """`altered` are the names that mean something else since the change."""
    before, after = (reading.subjects[0] if reading and reading.subjects else None for reading in readings)
    if not after or not readings[1]:
        return []
    found: dict[Cond, Exposure] = {}
    settable, built = Settable(state, after), after.present & readings[1].terms.when_built
    with suppress(Unreadable):
        removed, added = _differing(before, after, set(lines))
        for cond, why in [*_uses(after, altered), *_moved(removed, added)]:
            if whole := settable.whole(built, cond, why):
                found.setdefault(whole.condition, whole)
        ties = [*_meanings(after, added), *_beside(after, removed, added)]
        ties += _meanings(before, removed) if before else ()
        for tie in sorted(dict.fromkeys(ties), key=lambda tie: not tie.is_direct):
            for each in settable.flips(built & tie.context, tie.deciding, tie.why, tie.is_direct):
                if tie.is_needed and each.condition - tie.deciding is FALSE:
                    continue
                first = found.setdefault(each.condition, each)
                found[each.condition] = first._replace(is_of_array=first.is_of_array or tie.is_of_array)
    return list(found.values())


def _differing(before: Subject | None, after: Subject, changed: set[int]) -> tuple[list[_Line], list[_Line]]:
    """A line counts also if only its condition changed."""
    if before and before.file.source is after.file.source and before.file.walk.arms == after.file.walk.arms:
        return [], []
    old, new = (_lines(side) if side else [] for side in (before, after))

    new.sort(key=lambda line: after.file.source.line(line.start) in changed)

    def surplus(ours: list[_Line], theirs: list[_Line]) -> list[_Line]:
        # Of several equal lines, the last is the one that counts.
        left = Counter(line[2:] for line in theirs)
        found = []
        for line in ours:
            left[line[2:]] -= 1
            found += [line] * (left[line[2:]] < 0)
        return found[:_MOST_LINES]

    return surplus(old, new), surplus(new, old)


def _lines(subject: Subject) -> list[_Line]:
    source, arms, start, lines = subject.file.source, subject.file.walk.arms, 0, []
    for raw in source.blanked.split("\n"):
        text = raw.strip()
        if len(text) > 2 and not _CONDITIONAL.match(text):
            lines.append(_Line(start, start + len(raw), text, arms[source.arm_at(start + len(raw) - 1)]))
        start += len(raw) + 1
    return [line for line in lines if line.condition is not FALSE]


def _uses(subject: Subject, altered: Collection[str]) -> Iterator[tuple[Cond, str]]:
    source, arms = subject.file.source, subject.file.walk.arms
    for name in sorted(source.words.intersection(altered) - {"main"}):
        for offset in islice(uses_of(source, name), _MOST_USES):
            yield arms[source.arm_at(offset)], f"{subject.file.path} uses the changed `{name}` under {{}}"


def _moved(removed: Sequence[_Line], added: Sequence[_Line]) -> Iterator[tuple[Cond, str]]:
    """Where lines were compiled and now are not."""
    now: dict[str, Cond] = {}
    for line in added:
        now[line.text] = now.get(line.text, FALSE) | line.condition
    for line in removed:
        if line.text in now:
            yield line.condition - now[line.text], "lines were moved out of reach of {}"
        else:
            yield line.condition, "lines were removed under {}"


def _beside(subject: Subject, removed: Sequence[_Line], added: Sequence[_Line]) -> Iterator[_Tie]:
    """The rest of a changed function, and of a file that lost an `#include` or a `#define`."""
    walk = subject.file.walk
    words = lexer.words(" ".join(line.text for line in (*removed, *added)))
    for unit in dict.fromkeys(filter(None, (units_of(walk).at(line.end - 1) for line in added))):
        facts, outer = facts_of(subject.file, unit), unit.runs[0][2]
        shared = sorted(name for _, name in facts.locals if name in words)
        for start, end, cond in unit.runs:
            own = lexer.words(walk.source.code[start:end]) if cond is not outer else frozenset()
            if name := next((name for name in shared if name in own), None):
                yield _Tie(outer, cond, f"`{name}` is also used under {{}}")
            elif own and unit.end - unit.start < _SHORT_FUNCTION:
                yield _Tie(outer, cond, f"`{facts.within(0)}` has other code under {{}}", is_direct=False)
    gone = any_of(line.condition for line in removed)
    for cond in dict.fromkeys(line.condition for line in added):
        yield _Tie(gone, cond, "the removed lines were compiled without {} too", is_direct=False)
    kept = {line.text.partition("(")[0] for line in added}
    if any(line.text[0] == "#" and line.text.partition("(")[0] not in kept for line in removed):
        why = f"{subject.file.path} lost a directive, and has code under {{}}"
        yield from (_Tie(TRUE, cond, why, is_direct=False) for cond in dict.fromkeys(walk.arms))


def _meanings(subject: Subject, lines: Sequence[_Line]) -> Iterator[_Tie]:
    by_unit: dict[Unit, list[_Line]] = {}
    for line in lines:
        if line.text[0] != "#" and (unit := units_of(subject.file.walk).at(line.end - 1)):
            by_unit.setdefault(unit, []).append(line)
    source = subject.file.source
    for unit, own in by_unit.items():
        facts = facts_of(subject.file, unit)
        around = {source.line(line.start): line.condition for line in own}
        for offset, cond in dict.fromkeys(token[1:3] for token in facts.tokens):
            context = around.get(source.line(offset))
            if context and cond is not context and (name := lexer.WORD.match(source.code, offset)):
                yield _Tie(context, cond, f"{{}} decides what `{name[0]}` expands to")
        for reference, bound, rest in facts.bindings:
            if source.line(facts.offset(reference.index)) in around and reference.role != "loose":
                local = [_declared(reference, each.condition) for each, _ in bound]
                local += (tie for each, _ in bound for tie in _sizes(reference, facts, each))
                yield from (*local, *(_outer(subject, facts, reference) if rest is not FALSE else ()))


def _declared(reference: Reference, cond: Cond) -> _Tie:
    return _Tie(reference.condition, cond, f"{{}} decides how `{reference.name}` is declared")


def _sizes(reference: Reference, facts: UnitFacts, declared: Declaration) -> Iterator[_Tie]:
    """The conditions of the tokens between an array's brackets."""
    if declared.shape.startswith("["):
        tokens = facts.tokens[declared.index : declared.index + _SHORT_DECLARATION]
        size = takewhile(lambda token: token[0] not in ("]", ";"), tokens)
        for cond in dict.fromkeys(token[2] for token in size if token[2] is not declared.condition):
            yield _Tie(reference.condition, cond, f"{{}} decides the size of `{reference.name}`", is_of_array=True)


def _outer(subject: Subject, facts: UnitFacts, reference: Reference) -> Iterator[_Tie]:
    name, context = reference.name, reference.condition
    if reference.namespace == "field":
        for owner in Members.of(subject.scope, subject.file, facts).owners(reference):
            yield from (_declared(reference, owner.file.condition & each.condition) for each in owner.fields(name))
            yield from (tie for each in owner.fields(name) for tie in _sizes(reference, owner.facts, each))
        return
    if reference.namespace == "label" or system.is_name(name) or name.startswith("__"):
        return
    found = subject.scope.lookup(reference.namespace, name, subject.file.condition & context).found
    for each in found:
        if each.file is not subject.file:
            yield _Tie(context, each.file.condition, f"`{name}` comes through {each.file.path}, which depends on {{}}")
        yield from _sizes(reference, each.facts, each.declaration)
        conds: Iterable[Cond] = [each.declaration.condition]
        if len(each.facts.tokens) <= _SHORT_DECLARATION:
            conds = dict.fromkeys(token[2] for token in each.facts.tokens)
        yield from (_declared(reference, cond) for cond in conds)
    for header, cond in (
        subject.file.translation.missing.items() if not (found or (reference.namespace, name) in facts.locals) else ()
    ):
        if not system.is_header(header):
            why = f"`{name}` may come from {header}, which depends on {{}}"
            yield _Tie(context, cond, why, is_direct=False, is_needed=True)
