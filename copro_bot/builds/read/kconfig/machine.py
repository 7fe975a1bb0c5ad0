"""The options of a menu that say which machine is built for, and what is left of the menu for one machine.

A string with no prompt, whose defaults are the names of folders side by side, picks one of those folders: an
architecture, a chip or a board. The options that its defaults test are the machine's.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

from copro_bot.builds.files import BuildFiles, ancestors
from copro_bot.logic.cond import FALSE, Cond, all_of, any_of
from copro_bot.model.knowledge import Values
from copro_bot.model.rule import Formula, Rule, both, cond_of, either, leaves, negation

if TYPE_CHECKING:
    from copro_bot.builds.read.kconfig.symbols import Kconfig

_FEWEST_FOLDERS = 3


class PickedFolders(NamedTuple):
    """A build searches them, and links each under the name of its string: `board/gpio.h` for `BOARD_DIRECTORY`."""

    folders: tuple[tuple[str, str], ...] = ()  # Each after that name. A board's come before its chip's.

    def places(self, spelled: str) -> Iterator[str]:
        """Where an `#include` may lead. `spelled` has its quotes or angle brackets."""
        for word, folder in self.folders:
            _, link, rest = f"/{spelled[1:-1]}".rpartition(f"/{word}/")
            if link:
                yield from (f"{folder}/{rest}", f"{folder}/include/{rest}")
            elif spelled[0] == '"' and "include" not in folder.split("/"):
                yield from (f"{folder}{rest}", f"{folder}/src{rest}")


class Machines:
    def __init__(self, files: BuildFiles, kconfig: Kconfig) -> None:
        self._files, self._kconfig = files, kconfig
        self._picking = cache(self._where_picked)

    @cached_property
    def pickers(self) -> dict[str, dict[str, list[Formula]]]:
        """For each such string, where it has each text. Those with few texts, such as the architecture, come first."""
        names, found = {folder.rpartition("/")[2] for folder in self._files.folders} if self._kconfig.texts else (), {}
        for option, cases in self._kconfig.texts.items():
            if len(cases) >= _FEWEST_FOLDERS and self._kconfig.symbols[option][0] == "string":
                texts: dict[str, list[Formula]] = {}
                for test, text in cases:
                    texts.setdefault(text, []).append(test)
                if sum(text in names for text in texts) >= max(_FEWEST_FOLDERS, len(texts) // 2):
                    found[option] = texts
        return dict(sorted(found.items(), key=lambda each: len(each[1])))

    def building(self, path: str) -> Cond:
        """Where the folders that hold a file are picked."""
        return all_of(filter(None, map(self._picking, ancestors(path)[:-1] if self.pickers else ())))

    def is_picked(self, folder: str) -> bool:
        return self._picking(folder) is not None

    def options_of(self, pickers: Collection[str]) -> set[str]:
        tests = [test for name in pickers for tests in self.pickers[name].values() for test in tests]
        return {leaf for leaf in leaves(["|", *tests]) if leaf in self._kconfig.symbols}

    def folders_of(self, pickers: Collection[str], values: Values) -> PickedFolders:
        """Those that these strings pick in one configuration."""
        found = []
        for option in reversed(list(pickers)):
            texts = self.pickers[option].items()
            name = next((text for text, tests in texts if any(map(values.holds, tests))), "")
            word = next(
                word for word in reversed(option.lower().split("_")) if word not in ("directory", "dir", "name")
            )
            named = (folder for folder in self._files.folders if name and f"/{folder}".endswith(f"/{name}"))
            own = (folder for folder in named if values.left(self.building(f"{folder}/")) is not FALSE)
            found += [(word, folder) for folder in sorted(own)]
        return PickedFolders(tuple(found))

    def _where_picked(self, folder: str) -> Cond | None:
        name, folders = folder.rpartition("/")[2], self._files.folders
        parent = folder.removesuffix(name)
        fitting = (texts for texts in self.pickers.values() if name in texts)
        picking = [texts for texts in fitting if sum(parent + text in folders for text in texts) >= _FEWEST_FOLDERS]
        return any_of(cond_of(test) for texts in picking for test in texts[name]) if picking else None


class OneMachine:
    """The rules of a menu in which some options cannot change. They lead to few others, which spares the solver."""

    def __init__(self, rule: Callable[[str], Rule | None], held: set[str], is_on: Callable[[str], bool]) -> None:
        self._whole, self._held, self._is_on = rule, held, is_on
        self._known: dict[str, bool | None] = {}

    def settled(self, name: str) -> bool | None:
        """True for an option that is held on, and False for one that this machine can never have."""
        if name not in self._known:
            self._known[name] = None  # Ends a circle of rules.
            if name in self._held:
                self._known[name] = self._is_on(name)
            elif (rule := self._whole(name)) and self._left(rule.allowed) is False and self._left(rule.forced) is False:
                self._known[name] = False
        return self._known[name]

    def allows(self, cond: Cond) -> bool:
        return cond.assume(lambda atom: self.settled(atom.name)) is not FALSE

    def rule(self, name: str) -> Rule | None:
        if (value := self.settled(name)) is not None:
            return Rule(forced=value, allowed=False)
        rule = self._whole(name)
        return rule and Rule(
            forced=self._left(rule.forced),
            allowed=self._left(rule.allowed),
            usual=self._left(rule.usual),
            rivals=[rival for rival in rule.rivals if self.settled(rival) is not False],
            values=[(left, value) for test, value in rule.values if (left := self._left(test)) is not False],
            also=self._left(rule.also),
        )

    def _left(self, formula: Formula) -> Formula:
        if isinstance(formula, str):
            value = self.settled(formula.partition(">")[0])
            return formula if value is None else value
        if not isinstance(formula, list):
            return formula
        if formula[0] == "!":
            return negation(self._left(formula[1]))
        deciding, parts = formula[0] == "|", []
        for part in reversed(formula[1:]):  # What the enclosing menus ask comes last, and mostly decides.
            if (left := self._left(part)) is deciding:
                return deciding
            parts.append(left)
        return (either if deciding else both)(*reversed(parts))
