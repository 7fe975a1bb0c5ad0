"""What the linker would say of a change, found by compiling only the files that bear on a name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from copro_bot.builds.run.measured import Link, Unit
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.origins.reasons import Reason, Why
from copro_bot.runtime.programs import Once, Unknown
from copro_bot.trial.built import Built
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.definers import definition_of
from copro_bot.trial.regions import guarded_lines

_SMALL_PROGRAM = 12  # Files. All of them are compiled, so that no definition can hide behind a macro.
_MOST_ASKED = 6
_IDENTIFIER = re.compile(r"((?:\w+::)?~?\w+)(?:\[abi:\w+\])*(?:\(.*)?$")
_OF_THE_TOOLCHAIN = re.compile(r"_[_A-Z]|std::|.*\boperator\b|[\w ]+ for ")


class Holders(NamedTuple):
    """The source files that have a name in their text."""

    every: Collection[str]
    defining: Collection[str]  # Going by the look of it.
    always: Collection[str]  # Those that define it under no `#if`.


class Names:
    """Which files of one revision hold which names. Threads may share it."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._holders = catalogue, Once[str, Holders]()
        self._searched: dict[str, set[str]] = {}

    def holders(self, symbols: Iterable[str]) -> dict[str, Holders]:
        words = {symbol: _word(symbol) for symbol in symbols}
        if fresh := set(words.values()) - self._searched.keys():
            self._searched |= dict.fromkeys(fresh, self._catalogue.tree.search(fresh, SOURCES))
        return {symbol: self._holders.get(word, partial(self._sorted, word)) for symbol, word in words.items()}

    def _sorted(self, word: str) -> Holders:
        texts = {path: text for path in self._searched[word] if word in (text := self._text(path))}
        pattern = definition_of(word)
        # The pattern is slow on a whole file, and a definition has its name near the start of a line.
        near = re.compile(rf"(?m)^(?![ \t]{{5}}|\t\t).{{0,120}}\b{word}\b(?:.*\n){{1,8}}")
        places = {
            path: [text.count("\n", 0, it.start()) + 1 for it in near.finditer(text) if _defines(pattern, it[0])]
            for path, text in texts.items()
        }
        defining = [path for path, lines in places.items() if lines]
        plain = (
            path
            for path in defining
            for number, line, guards in guarded_lines(texts[path])
            if number in places[path] and not guards and not line.startswith("static")
        )
        return Holders(texts.keys(), defining, set(plain))

    def _text(self, path: str) -> str:
        try:
            return self._catalogue.text(path) + "\n"
        except Unreadable:
            return ""


class Linker:
    """For one revision in one configuration. Any question may raise `Unknown`."""

    def __init__(self, built: Built, names: Names) -> None:
        self.built, self._names = built, names

    def unresolved(self, unit: Unit, symbols: Collection[str]) -> Iterator[tuple[str, Reason | None]]:
        """Those that the file needs and no program of its has, each with what may yet mend that."""
        needed = self.built.trial(unit).symbols().needed.intersection(symbols)
        for symbol, holders in sorted(self._names.holders(filter(_is_traceable, needed)).items()):
            for link, scope in self.built.scopes(unit):
                with suppress(Unknown):
                    if self._lacks(symbol, holders, unit, link, scope):
                        yield from ((symbol, doubt) for doubt in self._doubts(holders, link, scope))
                        break

    def lacks_files(self, unit: Unit) -> bool:
        """Whether it needs any name that only files outside its program define."""
        needed = self._names.holders(filter(_is_traceable, self.built.trial(unit).symbols().needed))
        linked = {each.source for _, scope in self.built.scopes(unit) for each in scope}
        outside = [name for name, holders in needed.items() if holders.defining and linked.isdisjoint(holders.defining)]
        return any(doubt is None for _, doubt in self.unresolved(unit, outside))

    def doubled(self, unit: Unit, symbols: Collection[str]) -> Iterator[tuple[str, str]]:
        """Those that another object file of the same link defines too, each with that one's source."""
        strong = self.built.trial(unit).symbols().strong.intersection(symbols)
        links = [each for each in self.built.measured.links if each.kind != "archive" and unit.output in each.inputs]
        for symbol, holders in sorted(self._names.holders(filter(_is_traceable, strong) if links else ()).items()):
            others = (it for path in holders.defining for it in self.built.measured.by_source.get(path, ()))
            for other in (it for it in others if it.source != unit.source and it.output in links[0].inputs):
                if symbol in self.built.trial(other).symbols().strong:
                    yield symbol, other.source

    def users(self, symbols: Collection[str], of: Collection[str]) -> list[Unit]:
        """The files, other than those that the symbols were `of`, that may need one."""
        holders = self._names.holders(filter(_is_traceable, symbols)).values()
        paths = {path for each in holders for path in each.every if path not in of and self.built.builds(path)}
        return [self.built.measured.by_source[path][0] for path in sorted(paths)[:_MOST_ASKED]]

    def _lacks(self, symbol: str, holders: Holders, unit: Unit, link: Link, scope: set[Unit]) -> bool:
        """The cheap questions come first."""
        measured, others, trial = self.built.measured, sorted(scope - {unit}), self.built.trial(unit)
        if any(each.source in holders.always for each in others):
            return False
        made = [each for each in others if _word(symbol) in measured.generated.get(each.source, "")]
        likely = [each for each in others if each.source in holders.defining] + made
        if len(likely) > _MOST_ASKED or self._exports(likely, symbol):
            return False
        if not holders.defining and (self.built.platform or not symbol.isidentifier()):
            return False  # Neither another platform's libraries nor C++'s can be asked.
        libraries = measured.outside_words(link)
        if symbol.isidentifier() and trial.links_alone(symbol, libraries):
            return False
        if not trial.is_measured and not trial.links_alone("puts", libraries):
            return False  # The libraries are not here, or not under the names that were read.
        naming = [each for each in others if each.source in holders.every][:_MOST_ASKED]
        if self._exports(others if len(others) <= _SMALL_PROGRAM else naming, symbol):
            return False
        return not trial.is_measured or symbol in trial.symbols("exact").needed  # The optimiser may drop the call.

    def _doubts(self, holders: Holders, link: Link, scope: set[Unit]) -> list[Reason | None]:
        """None for a sure fault, and nothing for what is too unsure to say."""
        if link.kind != "executable" and not any("no-undefined" in word or "defs" in word for word in link.words):
            return [Why.USER_DEFINES()] if holders.defining else []
        if not (holders.defining or self.built.knows_all_of(link)):
            return []
        if holders.defining and not self.built.setup:
            return [Why.LIBRARY_DEFINES()]
        if any("gc-sections" in word or "dead_strip" in word for word in link.words):
            return [Why.LINKER_DROPS()]
        return [None if holders.defining or len(scope) <= _SMALL_PROGRAM + 1 else Why.MADE_UNSEEN()]

    def _exports(self, units: Sequence[Unit], symbol: str) -> bool:
        return any(symbol in self.built.trial(each).symbols().exported for each in units)


def named_in(symbols: Iterable[str], words: Collection[str]) -> set[str]:
    return {symbol for symbol in symbols if _word(symbol) in words}


def lines_naming(symbol: str, path: str, catalogue: Catalogue) -> list[int]:
    word = re.compile(rf"\b{_word(symbol)}\b")
    with suppress(Unreadable):
        return [number for number, line, _ in guarded_lines(catalogue.text(path)) if word.search(line)]
    return []


def _defines(pattern: re.Pattern[str], lines: str) -> bool:
    match = pattern.search(lines)
    return match is not None and match.start() <= lines.index("\n")


def _word(symbol: str) -> str:
    """`open` for `io::File::open(char const*)`."""
    match = _IDENTIFIER.search(symbol.partition("(")[0])
    return match[1].rpartition(":")[2].lstrip("~") if match else "?"


def _is_traceable(symbol: str) -> bool:
    return _word(symbol) != "?" and not _OF_THE_TOOLCHAIN.match(symbol)
