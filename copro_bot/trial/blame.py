"""What one configuration says of a change: each file is compiled, and the base asked about whatever shows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial

from copro_bot.builds.run.measured import Unit
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.model import system
from copro_bot.origins.reasons import Reason, Why
from copro_bot.results import Configuration
from copro_bot.runtime.programs import Unknown
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change, FileChange
from copro_bot.trial.attempt import TOLERATED, Attempt, piled_up
from copro_bot.trial.built import Built, NotBuilt
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Pass
from copro_bot.trial.diagnostics import Diagnostic, without_consequences
from copro_bot.trial.regions import Region, changed_regions
from copro_bot.trial.symbols import Linker, Names, lines_naming, named_in
from copro_bot.trial.trial import MissingHeader, Trial
from copro_bot.trial.units import FilesToCompile, with_lines

# The clang that stands in for another platform's gcc refuses these, where gcc may only warn.
_CLANG_REFUSES = re.compile(r"int-conversion|incompatible-.*pointer-types|c\+\+11-narrowing.*")
# Its other warnings tell more about clang than about the platform.
_OF_A_PLATFORM = re.compile(
    r"sign-compare|shorten-64-to-32|incompatible-.*|unused-(function|variable|label)|.*narrowing"
)
_MOST_VARIANTS = 3
_FAILED_BEFORE = "it did not compile here before the change either"


@dataclass
class Subject:
    """What all the builds that one search tries have in common."""

    changes: Sequence[Change]  # One for each parent.
    head: Catalogue
    bases: Sequence[Catalogue]
    files: FilesToCompile
    regions: Sequence[Region]
    names: Sequence[Names]  # Of the head, and of the first base.
    alike: dict[bytes, Trial] = field(default_factory=dict)  # By what the preprocessor made of each.

    @staticmethod
    def of(changes: Sequence[Change], head: Catalogue, settings: Settings) -> Subject:
        bases = [Catalogue(each.base) for each in changes]
        files = FilesToCompile(changes[0], bases[0], head, settings)
        names = [Names(head), Names(bases[0])]
        return Subject(changes, head, bases, files, changed_regions(files.changed, head), names)

    def lines_of(self, path: str) -> Sequence[int]:
        file = self.changes[0].file_at(path)
        return with_lines(file, self.changes[0]).lines if file else ()


class Blame:
    def __init__(self, subject: Subject, item: Configuration, head: Built, base: Callable[[int], Built]) -> None:
        """`base` configures one of the parents, and is called only when there is something to ask it."""
        self._subject, self._item, self._head, self._base = subject, item, head, base
        self._has_gcc = head.platform not in ("macos", "freebsd")
        self.rebuilt: Sequence[str] = ()  # The files whose flags changed.
        self.heeds_werror = True
        self.seen: dict[str, set[int]] = {}  # The lines of the changed files that were compiled.

    def attempts(self, path: str) -> list[Attempt]:
        """A file that the build compiles in several ways is compiled again only to see more of its changed lines."""
        found: list[Attempt] = []
        for unit in self._head.variants(path)[:_MOST_VARIANTS]:
            found.append(attempt := Attempt(self._item, path, setup=self._head.setup))
            try:
                self._compile(attempt, unit)
            except Unknown as reason:
                attempt.give_up(str(reason))
            if attempt.new or all(each.is_in(self.seen) for each in self._subject.regions if each.path == path):
                break
        return found

    def lost_definitions(self, dropped: Sequence[str]) -> Iterator[Attempt]:
        """The files that still need a name which a changed file, or a `dropped` one, has stopped defining."""
        subject, linker = self._subject, Linker(self._head, self._subject.names[0])
        for file in [*subject.files.changed, *(FileChange(path, None) for path in dropped)]:
            with suppress(Unknown):
                for user in linker.users(lost := self._lost(file), [file.new or ""]):
                    if faults := list(self._unresolved(user, lost)):
                        new, doubt = [each for each, _ in faults], faults[0][1]
                        yield Attempt(self._item, user.source, new, doubt, setup=self._head.setup)

    def warm_up(self, attempt: Attempt) -> None:
        """Runs the first compile, whose answer is kept. The head must have been asked for its trial before."""
        with suppress(Unknown):
            trial = self._head.trial(attempt.unit)
            trial.compile(trial.first_pass(attempt.is_optimised))

    def _compile(self, attempt: Attempt, unit: Unit) -> None:
        subject, trial = self._subject, self._head.trial(unit)
        kind = trial.first_pass(attempt.is_optimised)
        if attempt.unit in self.rebuilt and trial.stops_at_warnings:
            kind = "exact"  # The warnings that we add would hide that the build has just turned one on.
        try:
            paths = {attempt.unit, *(each.new or "" for each in subject.files.changed)}
            for path, lines in trial.lines_compiled(paths, subject.alike).items():
                self.seen.setdefault(path, set()).update(lines)
            found = trial.said(kind)
        except MissingHeader as missing:
            found = [self._lost_header(missing)]
        if first := next((each for each in found if each.is_error), None):
            attempt.first_error = first.gist
            self._check_first_error(first, attempt)
        ours = [self._as_on_its_platform(each, trial) for each in found if each.path in subject.head.tree.files]
        piles = piled_up(ours, TOLERATED + 1)
        attempt.new = [each for each in ours if self._counts(each, trial) and (each.is_fatal or each.flag not in piles)]
        attempt.doubt = trial.doubt
        for index in range(len(subject.changes)):
            if attempt.new:
                self._against(attempt, trial, kind, index)
        attempt.new = without_consequences(attempt.new)
        if trial.is_stand_in and self._has_gcc:
            self._doubt_the_library(attempt)
        if attempt.new and trial.stops_at_warnings and self.heeds_werror and not attempt.doubt:
            self._promote(attempt, trial)
        # In a merge, the lines that one parent lacks are not all new.
        if not (first or attempt.new or attempt.problem or trial.doubt) and len(subject.changes) == 1:
            with suppress(Unknown):
                self._link(attempt, unit)

    def _check_first_error(self, error: Diagnostic, attempt: Attempt) -> None:
        if error.is_refusal and not (self._item.is_plain and self._head.setup):
            raise Unknown("an #error refuses it")
        if error.path not in self._subject.head.tree.files:
            raise Unknown("it fails in a header from outside the project")
        if problem := attempt.made_up_value(error, self._head.forced, self._subject.head):
            raise Unknown(problem)

    def _lost_header(self, missing: MissingHeader) -> Diagnostic:
        """A library that is not installed is no fault. One of the project's headers is, or one of another system's."""
        name, last = missing.name, missing.name.rpartition("/")[2]
        is_own = any(each.named(name) for each in (self._subject.head, *self._subject.bases)) or (
            bool(self._subject.head.called(last)) and not system.is_header(name)
        )
        is_of_linux = bool(self._head.platform) and (system.is_header(name) or name.startswith("linux/"))
        if not (missing.where and self._head.setup and (is_own or is_of_linux)):
            raise missing
        return missing.where

    def _as_on_its_platform(self, diagnostic: Diagnostic, trial: Trial) -> Diagnostic:
        is_strict = trial.is_stand_in and self._has_gcc
        return (
            diagnostic._replace(level="warning")
            if is_strict and _CLANG_REFUSES.fullmatch(diagnostic.flag)
            else diagnostic
        )

    def _counts(self, diagnostic: Diagnostic, trial: Trial) -> bool:
        flag = diagnostic.flag
        is_telling = diagnostic.depends_on_target or _OF_A_PLATFORM.fullmatch(flag) or _CLANG_REFUSES.fullmatch(flag)
        return diagnostic.is_fatal or not trial.is_stand_in or bool(is_telling)

    def _against(self, attempt: Attempt, trial: Trial, kind: Pass, index: int) -> None:
        change, base, head = self._subject.changes[index], self._base(index), self._subject.head
        earlier, had_it, was_broken = list[Diagnostic](), False, False
        for path, is_own in attempt.earlier_files(change, base.catalogue, head):
            try:
                said = base.trial(path).said(kind)
            except NotBuilt:
                continue
            except MissingHeader as missing:
                said = [missing.where] if missing.where else []
            if is_own and not trial.is_measured and any(each.is_fatal for each in said):
                raise Unknown(_FAILED_BEFORE)  # So the flags that were read cannot be trusted with this file.
            earlier += said
            had_it, was_broken = had_it or is_own, was_broken or (is_own and self._may_spread(said, attempt.new))
        attempt.is_new_file = not had_it
        attempt.subtract(earlier, base.catalogue, head)
        attempt.drop_warnings(piled_up(earlier, TOLERATED if trial.has_extra_warnings else 1), change)
        lines = self._subject.lines_of
        if was_broken:
            attempt.new = [each for each in attempt.new if each.is_error and each.line in lines(each.path)]
            attempt.doubt = Why.FAILED_BEFORE()
            attempt.problem = "" if attempt.new else _FAILED_BEFORE
        elif attempt.is_new_file and trial.is_stand_in:
            # Nothing shows that its old headers ever compiled with the stand-in.
            attempt.new = [each for each in attempt.new if each.line in lines(each.path)]
            attempt.doubt = Why.COMPILER_AGREES("that platform's compiler")
            attempt.problem = "it fails in an old header" * bool(attempt.first_error and not attempt.new)

    def _may_spread(self, earlier: Sequence[Diagnostic], now: Sequence[Diagnostic]) -> bool:
        """An old error inside a function of an untouched header spoils nothing outside that function."""
        changed = {file.old for change in self._subject.changes for file in change.files}
        old = [each for each in earlier if each.is_error]
        is_repeated = not {each.gist for each in old}.isdisjoint(each.gist for each in now if each.path in changed)
        return is_repeated or any(not each.context or each.missing_header or each.path in changed for each in old)

    def _doubt_the_library(self, attempt: Attempt) -> None:
        """zig brings LLVM's C++ library, whose headers include other things than GNU's."""
        if any(re.search(r"\bstd\b", each.message) for each in attempt.new if each.is_fatal):
            attempt.doubt = attempt.doubt or Why.COMPILER_AGREES("that platform's C++ library")

    def _promote(self, attempt: Attempt, trial: Trial) -> None:
        """Under `-Werror` a warning stops the build, if the build's own flags give it and nothing stopped it before."""
        if any(each.is_error for each in attempt.new):
            return
        stopping = {(*each[:2], each.flag) for each in trial.compile("exact").diagnostics if each.is_error}
        old = self._subject.changes[0].old_path(attempt.unit)
        if not stopping or (old and self._base(0).builds(old) and not self._base(0).trial(old).compile("exact").ok):
            return
        for position, each in enumerate(attempt.new):
            if (*each[:2], each.flag) in stopping and (each.depends_on_target or not trial.is_stand_in):
                attempt.new[position] = each._replace(level="error")

    def _link(self, attempt: Attempt, unit: Unit) -> None:
        subject = self._subject
        is_new = not subject.changes[0].old_path(unit.source)
        if not self._head.may_not_link(unit, is_new):
            return
        inside = (it for it in subject.files.changed if it.new in self.seen and not self._head.builds(it.new or ""))
        own = [*(each for each in subject.files.changed if each.new == unit.source), *inside]
        words = {word for file in own for word in subject.files.touched(file)}
        is_new = is_new or (unit.source in self.rebuilt and not self._base(0).builds(unit.source))
        if not (words or is_new):
            return
        symbols = self._head.trial(unit).symbols()
        needed = symbols.needed if is_new else named_in(symbols.needed, words)
        for diagnostic, doubt in self._unresolved(unit, needed):
            attempt.new.append(diagnostic)
            attempt.doubt = attempt.doubt or doubt
        for symbol, other in Linker(self._head, subject.names[0]).doubled(unit, named_in(symbols.strong, words)):
            if not self._at_base(unit, partial(_shows, Linker.doubled, symbol)):
                message = f"multiple definition of '{symbol}', which {other} defines too"
                attempt.new.append(self._at_first_use(symbol, unit, message))

    def _unresolved(self, unit: Unit, symbols: set[str]) -> Iterator[tuple[Diagnostic, Reason | None]]:
        failed_before = cache(partial(self._at_base, unit, Linker.lacks_files))
        for symbol, doubt in Linker(self._head, self._subject.names[0]).unresolved(unit, symbols):
            if not self._at_base(unit, partial(_shows, Linker.unresolved, symbol)):
                doubt = doubt or (Why.FAILED_BEFORE() if failed_before() else None)
                yield self._at_first_use(symbol, unit, f"undefined reference to '{symbol}'"), doubt

    def _at_first_use(self, symbol: str, unit: Unit, message: str) -> Diagnostic:
        """A linker gives no line. It is a changed one if it can be, or else one of a source file that is included."""
        subject = self._subject
        included = (path for path, _ in subject.head.included(unit.source) if path.endswith(SOURCES))
        paths = [unit.source, *(path for name in included for path in subject.head.named(name))]
        places = [(path, line) for path in paths for line in lines_naming(symbol, path, subject.head)]
        places.sort(key=lambda place: place[1] not in subject.lines_of(place[0]))
        return Diagnostic(*next(iter(places), (unit.source, 1)), 0, "error", message, "")

    def _at_base(self, unit: Unit, question: Callable[[Linker, Unit], bool]) -> bool:
        if not (old := self._subject.changes[0].old_path(unit.source)):
            return False
        linker = Linker(self._base(0), self._subject.names[1])
        return any(question(linker, each) for each in linker.built.variants(old)[:1])

    def _lost(self, file: FileChange) -> set[str]:
        """The base is compiled only if the change touches what looks like a definition that is not there now."""
        subject, is_kept = self._subject, bool(file.new and self._head.builds(file.new))
        kept = self._head.trial(file.new or "").symbols() if is_kept else None
        have = kept.exported | kept.private if kept else set()
        with suppress(Unreadable):
            heads = set(
                re.findall(r"(?m)^(?![\s#/*]|static\b)[^(=;\n]*?(\w+)\s*[(=;[]", subject.bases[0].text(file.old or ""))
            )
            gone = (heads & subject.files.touched(file)) - {re.sub(r"\(.*|.*::", "", each) for each in have}
            if gone and (is_kept or not file.new) and self._base(0).builds(file.old or ""):
                return self._base(0).trial(file.old or "").symbols().strong - (kept.exported if kept else set())
        return set()


def _shows(
    faults: Callable[[Linker, Unit, list[str]], Iterator[object]], symbol: str, linker: Linker, unit: Unit
) -> bool:
    return any(faults(linker, unit, [symbol]))
