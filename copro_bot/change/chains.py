"""A long chain of tests on one macro, `#if BOARD == A` ... `#elif BOARD == B`, read for only a few of its boards.

Where a file has too many configurations, its options are fixed, and with them the board. The boards that matter to the
change are then put back: those that it edits, those that compile its lines, and those that lack a name which it uses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from copro_bot.change.near_options import Side
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE
from copro_bot.model.rule import satisfies
from copro_bot.paths import common_start
from copro_bot.preprocessor import lexer, offers
from copro_bot.preprocessor.conditions import Conditions
from copro_bot.preprocessor.macros import FREE, Definition, Entry
from copro_bot.preprocessor.source import Arm, Directive, Group, Source
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.program.uses import tests_around
from copro_bot.results import Board
from copro_bot.settings import Focus

_LONG = 16
_MOST_BOARDS = 3
_INCLUDERS_TRIED = 3


def boards_for(side: Side) -> tuple[Board, ...]:
    """Empty if the board that the build takes will do."""
    for file in _unit(side).inclusions:
        for group in _long_groups(file.source):
            chain = _Chain(file, group)
            if (arms := chain.wanted(side)) and (boards := chain.boards(arms)):
                return boards
    return ()


def _unit(side: Side) -> Translation:
    """Another board's header is included by nothing that was read. The chain that would include it is looked for."""
    state, level = side.state, [side.path]
    for _ in range(_INCLUDERS_TRIED if side.unit.path == side.path and not side.path.endswith(SOURCES) else 0):
        level = [path for each in level for path in islice(state.includers.all_of(each, near=True), _INCLUDERS_TRIED)]
        if holder := next((path for path in level if _long_groups(state.project.source(path))), None):
            return state.translation(state.home(holder))
    return side.unit


def _long_groups(source: Source) -> list[Group]:
    return [arm.group for arm in source.arms if len(arm.group.arms) >= _LONG and arm is arm.group.arms[0]]


class _Chain:
    def __init__(self, file: Inclusion, group: Group) -> None:
        self._file, self._project = file, file.translation.project
        self._start = group.arms[0].opening.start
        self._arms = [arm for arm in group.arms if arm.opening.kind != "else" and not _refuses(arm)]
        self._live = next((arm for arm in self._arms if file.walk.arms[arm.number] is not FALSE), None)
        self._alike: dict[int, list[Arm]] = {}

    def wanted(self, side: Side) -> list[Arm]:
        """The arms to read, unless the build's own will do."""
        source, live = self._project.source(side.path), [self._live] if self._live else []
        ends = [source.span(line)[1] for line in side.lines]
        tested = lexer.words(" ".join({test for end in ends for test in tests_around(source, end)}))
        inside = [arm for arm in self._arms if source is self._file.source and any(_holds(arm, end) for end in ends)]
        used = lexer.words(" ".join(source.blanked[slice(*source.span(line))] for line in side.lines))
        others = [*inside, *self._edited(), *self._named_in(tested), *self._differing(tested, used - tested)]
        chosen = list({arm.number: arm for arm in [*live, *others]}.values())[: len(live) + _MOST_BOARDS]
        return chosen if chosen != live else []

    def _edited(self) -> list[Arm]:
        paths = (self._project.settings.focus or Focus()).paths
        folders = {path.rpartition("/")[0] for path in paths if not path.endswith(SOURCES)}
        near = [
            (arm, header) for arm in self._arms for header in self._headers(arm) if header.rpartition("/")[0] in folders
        ]
        direct = [arm for arm, header in near if header in paths]
        return (
            direct
            or [arm for arm, header in near if not paths.isdisjoint(offers.neighbours(self._project, header))][:1]
        )

    def _named_in(self, tested: frozenset[str]) -> list[Arm]:
        """As by `#if BOARD == B` around a changed line."""
        by_word: dict[str, list[Arm]] = defaultdict(list)
        for arm in self._arms if tested else ():
            for word in tested & lexer.words(arm.opening.text):
                by_word[word].append(arm)
        return [arms[0] for word, arms in sorted(by_word.items()) if len(arms) == 1 and word.isidentifier()][:1]

    def _differing(self, tested: frozenset[str], used: frozenset[str]) -> list[Arm]:
        """One that defines what the lines are guarded by, one that lacks what they use, and one that has it."""
        table, own = self._file.translation.table, self._offered(self._live) if self._live else frozenset()
        unknown = {word for word in tested | used if word.isupper() and not _is_defined(table.get(word))}
        names = frozenset(unknown | (own & used))
        arms = sorted(self._arms, key=self._distance) if names else []
        offers.offers(self._project, [header for arm in arms for header in self._headers(arm)])
        classes: dict[frozenset[str], list[Arm]] = defaultdict(list)
        for arm in arms:
            classes[names & self._offered(arm)].append(arm)
        if len(classes) < 2:
            return []
        best = max(len(key & tested) for key in classes)
        able = [key for key in classes if len(key & tested) == best]
        chosen = dict.fromkeys([max(able, key=len), min(able, key=len)])
        self._alike = {classes[key][0].number: classes[key][1:] for key in chosen}
        return [classes[key][0] for key in chosen]

    def _distance(self, arm: Arm) -> tuple[bool, int]:
        """A board from the same folder as the build's own is likeliest to suit the same processor."""
        ours, theirs = ((self._headers(each) or [""])[0].split("/")[:-1] for each in (self._live or arm, arm))
        return arm is not self._live, -common_start(ours, theirs) if self._live else 0

    def _headers(self, arm: Arm) -> list[str]:
        includes = self._project.includes_of(self._file.translation.path)
        spelled = (each.text for each in _directives(arm) if each.kind == "include" and each.text[:1] == '"')
        return [header for each in spelled if (header := includes.resolve(self._file.path, each))]

    def _offered(self, arm: Arm) -> frozenset[str]:
        own = frozenset(each.text for each in _directives(arm) if each.macro)
        return own.union(*(offers.with_neighbours(self._project, header) for header in self._headers(arm)))

    def boards(self, arms: Sequence[Arm]) -> tuple[Board, ...]:
        macro = self._macro()
        found = [board for arm in arms if macro and (board := self._board(arm, macro))]
        return tuple(found) if any(board.value is not None for board in found) else ()

    def _board(self, arm: Arm, macro: str, with_alike: bool = True) -> Board | None:
        read: dict[str, Entry] = {}
        try:
            test = self._conditions(read, macro).of(arm.opening.text)
        except Unreadable:
            return None
        numbers = sorted({atom.bound or 1 for atom in test.atoms}) if test.names == {macro} else []
        value = next((each for each in numbers if test.evaluate(partial(satisfies, each))), None)
        if value is None:
            return None
        name = next((name for name, entry in read.items() if _number(entry) == value), f"{macro}={value}")
        board = Board(name, f"{macro}={value}", "", macro=macro, value=None if arm is self._live else value)
        others = self._alike.get(arm.number, ()) if with_alike else ()
        return replace(board, alike=tuple(each.name for it in others if (each := self._board(it, macro, False))))

    def _macro(self) -> str:
        """The first that two arms both read. The constant that is its default is read after it."""
        first, last = dict[str, Entry](), dict[str, Entry]()
        try:
            self._conditions(first, "").of(self._arms[0].opening.text)
            self._conditions(last, "").of(self._arms[len(self._arms) // 2].opening.text)
        except Unreadable:
            return ""
        common = (name for name in first if name in last and not first[name].takes_arguments)
        return next((name for name in common if self._board(self._arms[0], name, False)), "")

    def _conditions(self, read: dict[str, Entry], free: str) -> Conditions:
        def entry(name: str) -> Entry:
            return read.setdefault(name, FREE if name == free else self._file.entry(name, self._start))

        return Conditions(entry, self._project.predicates, {})


def _directives(arm: Arm) -> Iterator[Directive]:
    for item in arm.items:
        yield from (
            [item] if isinstance(item, Directive) else (each for inner in item.arms for each in _directives(inner))
        )


def _holds(arm: Arm, offset: int) -> bool:
    return arm.opening.start <= offset < arm.end


def _refuses(arm: Arm) -> bool:
    return any(isinstance(item, Directive) and item.kind == "error" for item in arm.items)


def _is_defined(entry: Entry | None) -> bool:
    return entry is not None and entry.has_body is not FALSE


def _number(entry: Entry) -> int | None:
    meaning = entry.alternatives[0][1]
    return meaning.number if isinstance(meaning, Definition) else None
