"""Reading a file that has too many configurations: the options nearest the change vary, and the rest are fixed.

The file is first read with every option fixed, which is cheap and shows its headers. Those tell which options are near.
If even they are too many, fewer are tried. Every configuration that is left is a real one, so a fault in it is real.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from copro_bot.change import chains
from copro_bot.change.compare import Compared, Task
from copro_bot.change.left_out import lines_compiled_out
from copro_bot.change.near_options import Side, near_options, removed_lines
from copro_bot.errors import Unreadable
from copro_bot.origins.reasons import Why
from copro_bot.preprocessor.narrowed import NarrowedProject, Narrowing
from copro_bot.program.examine import Outcome
from copro_bot.program.state import State
from copro_bot.results import Skipped
from copro_bot.rules.fault import Fault

_MOST_OPTIONS = (24, 10, 4, 1)
# The reasons for skipping code that fewer options may cure.
_TOO_MANY = (
    "too large to work with",
    "different conditions",
    " variants",
    "arranges its brackets",
    "too many forms",
    "expand to more than",
)
_Place = tuple[State, str, Collection[int]]  # A file and the lines that matter.


def compared(states: Sequence[State], task: Task, compare: Callable[[Sequence[State], Task], Compared]) -> Compared:
    result, file = compare(states, task), task.file
    if not _is_too_large(result.head, file.lines):
        return result
    dirty = task.dirty
    altered = dirty.names.union(
        dirty.scarce, dirty.bodies, dirty.values, dirty.linked, (it.name for it in dirty.members)
    )
    for narrowing, held in _narrowings(_places(states, task), altered):
        narrowed = [state.narrowed(narrowing) for state in states]
        attempt = compare(narrowed, task)
        old = {each.comparison_key for each in attempt.base.faults}
        new = (each for each in attempt.head.faults if each.comparison_key not in old and each.severity != "note")
        if moved := {name for each in new for name in _moved(each, attempt.head, narrowed[1])}:
            narrowing = narrowing._replace(varied=narrowing.varied | moved)
            narrowed = [state.narrowed(narrowing) for state in states]
            attempt = compare(narrowed, task)
        _qualify(attempt.base, narrowed[0], ())
        _qualify(attempt.head, narrowed[1], file.lines)
        if _is_better(attempt.head, result.head):
            attempt.exported.add(result.exported)
            _keep(attempt.base, result.base, narrowing)
            _keep(attempt.head, result.head, narrowing)
            result = replace(attempt, older=result.older + attempt.older, compiled_out=[])
            if held or not narrowing.varied:
                read = f"with {', '.join(held[:3])} fixed" if held else "in one of them"
                reason = f"it has too many configurations, and was read only {read}"
                result.head.skipped.append(Skipped(result.head.path, 0, reason))
                result.unread = True
        if not _is_too_large(attempt.head, file.lines):
            break
    return result


def scanned(state: State, scan: Callable[[State], Outcome]) -> Outcome:
    """No line matters more than another, so a file is narrowed only if none of it could be read."""
    result = scan(state)
    lines = range(1, result.lines + 1)
    for narrowing, _ in _narrowings(iter([(state, result.path, lines)]), ()) if _is_too_large(result, ()) else ():
        attempt = scan(state.narrowed(narrowing))
        if attempt.home:
            _qualify(attempt, state.narrowed(narrowing), lines)
            _keep(attempt, result, narrowing)
            return attempt
    return result


def _is_too_large(outcome: Outcome, lines: Collection[int]) -> bool:
    is_costly = not outcome.home or bool(lines and outcome.lines_skipped)
    return is_costly and any(sign in each.reason for each in outcome.skipped for sign in _TOO_MANY)


def _is_better(attempt: Outcome, before: Outcome) -> bool:
    return bool(attempt.home) and (not before.home or attempt.lines_skipped < before.lines_skipped)


def _places(states: Sequence[State], task: Task) -> Iterator[_Place]:
    (base, head), file = states, task.file
    after = head.project.source(file.new) if file.new else None
    if file.old:
        before = base.project.source(file.old)
        yield base, file.old, () if before is after else removed_lines(before, after)
    if file.new:
        yield head, file.new, file.lines


def _narrowings(places: Iterator[_Place], altered: Collection[str]) -> Iterator[tuple[Narrowing, list[str]]]:
    """Each with the options that the change bears on, and that it holds fixed all the same."""
    try:
        files = list(places)
        fixed = _as_compiled(*files[-1][:2])
        sides = [_side(state.narrowed(fixed), path, lines) for state, path, lines in files]
        if boards := chains.boards_for(sides[-1]):
            fixed = fixed._replace(boards=boards)
            sides = [_side(state.narrowed(fixed), path, lines) for state, path, lines in files]
        near = near_options(sides, altered, _MOST_OPTIONS[0])
    except Unreadable:
        return
    for varied in dict.fromkeys(frozenset(near.options[:most]) for most in _MOST_OPTIONS):
        yield (
            fixed._replace(varied=varied, offered=near.offered & varied),
            [it for it in near.close if it not in varied],
        )


def _as_compiled(state: State, path: str) -> Narrowing:
    model = state.project.model
    witness = model.space((), {}).witness(model.file_condition(path))
    return Narrowing(given=frozenset((witness or {}).items()))


def _side(state: State, path: str, lines: Collection[int]) -> Side:
    return Side(state, state.translation(state.home(path)), path, lines)


def _keep(outcome: Outcome, wider: Outcome, narrowing: Narrowing) -> None:
    """What a wider reading found in the rest of the file still stands."""
    known = {(each.rule, each.within, each.entity) for each in wider.faults}
    outcome.faults = wider.faults + [it for it in outcome.faults if (it.rule, it.within, it.entity) not in known]
    outcome.varied = tuple(sorted(narrowing.varied))


def _qualify(outcome: Outcome, state: State, lines: Collection[int]) -> None:
    """Takes back what only seems so because options were fixed, and counts the lines that this left uncompiled."""
    if not outcome.home:
        return
    outcome.faults = [_unless_moved(each, outcome, state) for each in outcome.faults if each.rule != "dead-block"]
    if unread := lines_compiled_out(state.read(outcome.path, outcome.home), lines):
        reason = f"from line {unread[0]}: it has too many configurations, and none of those that were read compiles it"
        outcome.skipped.append(Skipped(outcome.path, len(unread), reason))
        outcome.lines_skipped = min(outcome.lines_skipped + len(unread), len(lines))


def _unless_moved(fault: Fault, outcome: Outcome, state: State) -> Fault:
    moved = _moved(fault, outcome, state)
    return fault.because(Why.FOLLOWS(moved[0])) if moved else fault


def _moved(fault: Fault, outcome: Outcome, state: State) -> list[str]:
    """Switching one option of the build may switch others, which were read as fixed."""
    project = state.project
    assert isinstance(project, NarrowedProject)
    space = outcome.terms.space(project.model)
    values = space.values(space.witness(fault.condition) or {})
    return [name for name, value in sorted(project.fixed.items()) if bool(values[name]) != bool(value)]
