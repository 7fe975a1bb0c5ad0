"""Work follows the number of distinct things that changed: of many files that are alike, a few stand for the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from copro_bot.change import member_uses
from copro_bot.change.difference import Dirty
from copro_bot.logic.cond import FALSE
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Source
from copro_bot.program.state import State
from copro_bot.program.uses import callees_around, tests_around, uses_of
from copro_bot.settings import Focus

FEW_USERS = 10  # So many files are all read.
_USERS_OF_A_CASE = 3
_SAMPLE = 12  # Of the files that use only names which are still there wherever they were.


def distinct_users(state: State, paths: Sequence[str], dirty: Dirty) -> list[str]:
    """A name that some configuration now lacks breaks its uses there, and uses under the same tests break alike.

    That does not hold for a definition that went, since a call under `if (0)` is never linked. Any other change to a
    name suits its untouched uses or breaks most of them, so a sample of those files will do.
    """
    changed = (state.project.settings.focus or Focus()).paths  # They are read anyway, and stand for no other.
    if len(set(paths) - changed) <= FEW_USERS:
        return list(paths)
    lacking = dirty.guards | dirty.lost | {member.name for member in dirty.members if member.differs is not FALSE}
    seen, chosen, others = Counter[Hashable](), [], {}
    for path in (path for path in paths if path not in changed):
        source = state.project.source(path)
        cases = set(_cases(source, dirty))
        risky = [case for case in cases if case[0] in lacking]
        built = state.project.model.file_condition(path) if risky else None
        if any(seen[built, case] < _USERS_OF_A_CASE for case in risky) or not dirty.lost.isdisjoint(source.words):
            seen.update((built, case) for case in risky)
            chosen.append(path)
        elif not risky:
            others[path] = cases | {case[0] for case in cases}
    return [*changed.intersection(paths), *chosen, *_varied(others)]


def _varied(traits: dict[str, set[Hashable]]) -> list[str]:
    """The sample. Each file is the one with most that the files before it lack, and a name counts for most."""
    chosen: list[str] = []
    shown = Counter[Hashable]()

    def novelty(path: str) -> tuple[float, int]:
        names = (each for each in traits[path] if isinstance(each, str))
        return sum(4.0 ** -shown[name] for name in names), sum(not shown[each] for each in traits[path])

    while traits and len(chosen) < _SAMPLE:
        chosen.append(max(traits, key=novelty))
        shown.update(traits.pop(chosen[-1]))
    return chosen


def _cases(source: Source, dirty: Dirty) -> Iterator[tuple[Hashable, ...]]:
    """Each starts with the name that is used."""
    guards: dict[int, Hashable] = {}

    def guard(offset: int) -> Hashable:
        number = source.arm_at(offset)
        if number not in guards:
            guards[number] = _guard(source, offset)
        return guards[number]

    def dropping(offset: int) -> Hashable:
        """The macros that may drop the use in some configurations."""
        return frozenset(name for name in callees_around(source, offset) if not name.islower())

    names, fields = dirty.names | dirty.scarce | dirty.linked, {member.name for member in dirty.members}
    for name in names & source.words:
        yield from ((name, guard(offset), dropping(offset)) for offset in uses_of(source, name))
    for member in dirty.members:
        uses = member_uses.uses(source, member)
        yield from ((member.name, guard(offset), dropping(offset), goes_on) for offset, goes_on in uses)
    tested = (names | dirty.values) & source.tested
    for arm in source.arms if tested else ():
        yield from ((name, guard(arm.opening.end)) for name in tested & lexer.words(arm.opening.text))
    for name in (names | fields) & source.macro_words:
        yield from ((name, macro) for macro in source.macros_using({name}))


def _guard(source: Source, offset: int) -> Hashable:
    tests = tuple(tests_around(source, offset))[bool(source.guard) :]
    return tests and (source.arms[source.arm_at(offset) - 1].opening.kind, tests)
