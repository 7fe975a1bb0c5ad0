"""One file compiled in one configuration, and which of the compiler's words the change is to blame for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from copro_bot.builds.command import Setup
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.origins.reasons import Reason
from copro_bot.results import Configuration, Options
from copro_bot.sources.tree import Change
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.diagnostics import Diagnostic

TOLERATED = 3


@dataclass
class Attempt:
    """It is evidence, and says nothing of severity."""

    configuration: Configuration
    unit: str
    new: list[Diagnostic] = field(default_factory=list)
    doubt: Reason | None = None  # How the compile may differ from the project's own.
    problem: str = ""  # Why it shows nothing either way.
    first_error: str = ""  # Whether or not it is new.
    is_new_file: bool = False
    needs: Options = field(default_factory=dict)  # What its faults need besides the configuration's changes.
    setup: Setup | None = None  # What was really configured. None where the flags were only read.

    @property
    def is_optimised(self) -> bool:
        """gcc checks an array's bounds only when it optimises, which takes several times as long."""
        return self.unit in self.configuration.resized

    @property
    def stops_the_build(self) -> bool:
        return not self.doubt and any(each.is_error for each in self.new)

    def made_up_value(self, error: Diagnostic, forced: Collection[str], head: Catalogue) -> str:
        """Why the error shows nothing, if it may come of a macro that we defined as 1 and that the line expands."""
        words = set(head.words_on(error.path, error.line))
        for path in {error.path, self.unit} if forced else ():
            with suppress(Unreadable):
                for name, body in re.findall(r"(?m)^[ \t]*#[ \t]*define[ \t]+(\w+)(.*)", head.text(path)):
                    words.update(re.findall(r"\w+", body) if name in words else ())
        return next((f"{name} needs a value that we do not know" for name in forced if name in words), "")

    def give_up(self, problem: str) -> None:
        self.new, self.problem = [], problem

    def earlier_files(self, change: Change, base: Catalogue, head: Catalogue) -> list[tuple[str, bool]]:
        """Those of the base that may have had its diagnostics, and for each whether it is this very file."""
        old = change.old_path(self.unit)
        return [(path, path == old) for path in dict.fromkeys(filter(None, [old, *self._donors(change, base, head)]))]

    def subtract(self, earlier: Iterable[Diagnostic], base: Catalogue, head: Catalogue) -> None:
        """Each earlier diagnostic accounts for one with the same words, if possible on a line with the same text."""
        left, unmatched = self.new, []
        for old in earlier:
            text = base.line(old.path, old.line).split()
            twins = (each for each in left if each.gist == old.gist and head.line(*each[:2]).split() == text)
            if twin := next(twins, None):
                left.remove(twin)
            else:
                unmatched.append(old)
        for old in unmatched:
            if alike := [each for each in left if each.gist == old.gist]:
                left.remove(min(alike, key=lambda each: (each.context != old.context, abs(each.line - old.line))))

    def drop_warnings(self, flags: Collection[str], change: Change) -> None:
        """A new file has no earlier compile, and brings the warnings of every old header that it includes."""
        changed = {(file.new, line) for file in change.files for line in file.lines} if self.is_new_file else None
        news = {each for each in self.new if each.flag not in flags and (changed is None or each[:2] in changed)}
        self.new = [each for each in self.new if each.is_fatal or each in news]

    def _donors(self, change: Change, base: Catalogue, head: Catalogue) -> Iterator[str]:
        """The changed source files that a diagnosed line may have been moved from."""
        lines = {head.line(each.path, each.line).strip() for each in self.new} - {""}
        for file in change.files:
            if file.old and file.old.endswith(SOURCES):
                with suppress(Unreadable):
                    before = Counter(map(str.strip, base.text(file.old).split("\n")))
                    after = Counter(map(str.strip, head.text(file.new).split("\n") if file.new else ()))
                    if any(before[line] > after[line] for line in lines):
                        yield file.old


def piled_up(diagnostics: Sequence[Diagnostic], most: int = TOLERATED) -> set[str]:
    """A project that lets a warning pile up in a configuration does not want to hear of one more."""
    return {flag for flag, count in Counter(each.flag for each in diagnostics).items() if flag and count >= most}
