"""A project in which only a few options vary. All others have the values that the build gives them."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple
from weakref import WeakKeyDictionary

from copro_bot.builds.board_atoms import arms_of
from copro_bot.model import platforms, system
from copro_bot.model.rule import Value
from copro_bot.preprocessor.macros import FREE, UNDEFINED, Entry, definition
from copro_bot.preprocessor.project import Outside, Project
from copro_bot.results import Board


class Narrowing(NamedTuple):
    varied: frozenset[str] = frozenset()
    offered: frozenset[str] = frozenset()  # Those of the above that a settings header has a line for.
    given: frozenset[tuple[str, Value]] = frozenset()  # What must differ from the build for the file to be compiled.
    boards: tuple[Board, ...] = ()  # The arms to read of a long chain of tests on one macro.


class NarrowedProject(Project):
    def __init__(self, whole: Project, narrowing: Narrowing) -> None:
        vars(self).update(vars(whole))
        self.current, self.derived, self._outside = defaultdict(WeakKeyDictionary), {}, {}
        self._whole, self._narrowing = whole, narrowing
        self._values = self.model.space((), {}).values(dict(narrowing.given))
        self.chain = narrowing.boards
        self.fixed: dict[str, Value] = {}  # Those of the build's own options that were read, and fixed.

    def _look_outside(self, name: str) -> Outside:
        if not self.chain or name != self.chain[0].macro:
            return self._narrowed(name)
        usual = self._narrowed(name).entry if name not in self._narrowing.varied else UNDEFINED
        arms = [
            (cond, usual if board.value is None else definition(name, None, str(board.value)).entry)
            for cond, board in arms_of(self.chain)
        ]
        return Outside(Entry(arms=arms), False, is_fixed=True)

    def _narrowed(self, name: str) -> Outside:
        found = self._whole.outside(name)
        is_declared = self.model.option(name) is not None
        if name in self._narrowing.varied:
            # Its line in the settings may be under an option that is fixed as off.
            is_offered = name in self._narrowing.offered and found.entry is FREE and not is_declared
            return Outside(UNDEFINED, False, is_offered=True) if is_offered else found
        if found.entry is not FREE:
            return found._replace(is_fixed=True)
        if system.has_unknown_value(name) and not is_declared:
            return found  # We do not know its value.
        is_unset = self.model.build and not is_declared and not platforms.is_platform(name)
        value = False if is_unset else self._values[name]
        if is_declared:
            self.fixed[name] = value
        return Outside(UNDEFINED if value is False else definition(name, None, str(int(value))).entry, False, True)
