"""Compiles the changed files under the top configurations, and keeps what the compiler says that is new.

Most compiles are clean, and cost one run. Only a diagnostic brings the other two: the revision before the change, in
the same configuration, and the default build after it. That the first of those compiles also shows that our flags and
headers are good enough to trust an error.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from copro_bot.languages import SOURCES
from copro_bot.model.platforms import is_platform
from copro_bot.origins.reasons import Reason, Why
from copro_bot.recipe.description import Choice
from copro_bot.results import DEFAULT_BUILD, Configuration, Options
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME, Unknown
from copro_bot.settings import Settings
from copro_bot.sources.tree import Change, FileChange
from copro_bot.trial.attempt import Attempt, piled_up
from copro_bot.trial.compiler import Toolbox
from copro_bot.trial.diagnostics import Diagnostic, without_consequences
from copro_bot.trial.inputs import Inputs, Revision
from copro_bot.trial.linking import left_out, link_line, outside_names, unlinked, whole_executable
from copro_bot.trial.read_trial import open_trial
from copro_bot.trial.units import FilesToCompile

MOST_FILES = 6  # For each configuration.
_MOST_FLIPPED = 4
_Place = tuple[str, int, str]


class CompilerOutput(NamedTuple):
    diagnostics: Sequence[Diagnostic] = ()
    failure: str = ""  # Why the compiler gave no answer.
    doubt: Reason | None = None
    files: Collection[str] = ()  # Those of the project that it may have read.

    @property
    def is_clean(self) -> bool:
        return not self.failure and not any(each.is_fatal for each in self.diagnostics)


def is_default(item: Configuration) -> bool:
    return not (item.changes or item.switches or item.base != DEFAULT_BUILD)


def worth_compiling(configurations: Iterable[Configuration]) -> list[Configuration]:
    return [each for each in configurations if each.valid and (each.options or not is_default(each))]


class Compiles:
    def __init__(self, changes: Sequence[Change], toolbox: Toolbox, settings: Settings, run: Run) -> None:
        """A merge has a change for each parent, all with the same head."""
        self._changes, self._toolbox, self._settings, self._run = changes, toolbox, settings, run
        self.head = Revision(changes[0].head, toolbox, settings, run.cache)
        self.units = FilesToCompile(changes[0], self.head.catalogue, settings)

    def of(self, configurations: Sequence[Configuration]) -> list[Attempt]:
        attempts = within(self._toolbox.programs.deadline, lambda: self._attempts(configurations))
        return (
            self.tried(attempts)
            if attempts is not None
            else [Attempt(each, "", problem=OUT_OF_TIME) for each in configurations]
        )

    def tried(self, attempts: list[Attempt]) -> list[Attempt]:
        self._at_head([each for each in attempts if not each.problem])
        for change in self._changes:
            if pending := [each for each in attempts if each.new]:
                self._against(change, pending)
        self._in_default_build([each for each in attempts if each.new])
        if len(self._changes) == 1:  # In a merge, the lines that one parent lacks are not all new.
            for attempt in (each for each in attempts if not (each.problem or each.new or each.doubt)):
                self._linked(attempt)
        return attempts

    def _attempts(self, configurations: Sequence[Configuration]) -> list[Attempt]:
        """The first file of each configuration goes first, in case time runs out."""
        ordered = []
        # Everybody builds the default, but for a macro that is passed by hand we cannot tell how.
        for item in (each for each in configurations if not is_default(each) or self._left_to_hand(each)):
            choice = Attempt(item, "").choice
            units = self.units.under(item.changes, partial(self.head.builds, choice=choice), item.units)
            problem = self._other_platform(item)
            for position, unit in enumerate(units):
                too_many = f"each gets only {MOST_FILES} files" if position >= MOST_FILES else ""
                ordered.append((position, Attempt(item, unit, problem=problem or too_many)))
        return [attempt for _, attempt in sorted(ordered, key=lambda pair: pair[0])]

    def _left_to_hand(self, item: Configuration) -> Options:
        """The options that matter to it, that it leaves at their default, and that no build decides."""
        by_hand = self.head.recipes.within(item.base).model.by_hand(item.options)
        return {name: value for name, value in by_hand.items() if name not in item.changes}

    def _forced(self, item: Configuration) -> list[str]:
        return [
            name for name, on in self.head.recipes.within(item.base).model.by_hand(item.changes).items() if on is True
        ]

    def _other_platform(self, item: Configuration) -> str:
        name = next(filter(is_platform, item.changes), None)
        return f"it needs another platform or compiler, for {name}" if name else ""

    def _inputs(self, attempt: Attempt, choice: Choice) -> Inputs:
        return replace(self.head.inputs(attempt.unit, choice), is_optimised=attempt.is_optimised)

    def _at_head(self, attempts: list[Attempt]) -> None:
        catalogue = self.head.catalogue
        results = self._compiled((self._inputs(each, each.choice) for each in attempts), len(attempts))
        for attempt, result in zip(attempts, results, strict=True):
            refusal = next((each for each in result.diagnostics if each.is_refusal), None)
            first = next((each for each in result.diagnostics if each.is_fatal), None)
            if result.failure or refusal:
                attempt.give_up(result.failure or "an #error refuses it")
            elif first and (problem := attempt.made_up_value(first, self._forced(attempt.configuration), catalogue)):
                attempt.give_up(problem)
            elif first and first.path not in catalogue.tree.files:
                attempt.give_up("it fails in a header from outside the project")
            else:
                attempt.new = [
                    each for each in without_consequences(result.diagnostics) if each.path in catalogue.tree.files
                ]
                attempt.doubt, attempt.files = result.doubt, result.files

    def _against(self, change: Change, attempts: list[Attempt]) -> None:
        base, owners = self._revision(change), []
        for index, attempt in enumerate(attempts):
            files = attempt.earlier_files(change, base.catalogue, self.head.catalogue)
            attempt.is_new_file = not any(own for _, own in files) and (
                attempt.is_new_file or change is self._changes[0]
            )
            owners += [(index, path, is_own) for path, is_own in files]
        results = self._compiled((self._earlier(base, path, attempts[index]) for index, path, _ in owners), len(owners))
        earlier: dict[int, list[Diagnostic]] = {}
        tolerated: dict[int, set[str]] = {}
        for (index, _, is_own), result in zip(owners, results, strict=True):
            earlier.setdefault(index, []).extend(result.diagnostics)
            if is_own and not result.is_clean:
                attempts[index].give_up(result.failure or "it did not compile here before the change either")
        for index, old_ones in earlier.items():
            attempts[index].subtract(old_ones, base.catalogue, self.head.catalogue)
            tolerated.setdefault(attempts[index].configuration.rank, set()).update(piled_up(old_ones))
        for attempt in attempts:
            attempt.drop_warnings(tolerated.get(attempt.configuration.rank, ()), change)

    def _revision(self, change: Change) -> Revision:
        return Revision(change.base, self._toolbox, self._settings, self._run.cache)

    def _earlier(self, base: Revision, path: str, attempt: Attempt) -> Inputs:
        """With today's warnings, or turning one on would make all that it says new."""
        warnings = self.head.inputs(attempt.unit, attempt.choice).warnings
        return replace(base.inputs(path, attempt.choice), warnings=warnings, is_optimised=attempt.is_optimised)

    def _default_build(self, attempts: Sequence[Attempt]) -> Choice:
        changed = (name for each in attempts for name in each.configuration.changes)
        return Choice(DEFAULT_BUILD, self.head.defaults(changed), {})

    def _in_default_build(self, attempts: list[Attempt]) -> None:
        distinct = {(each.unit, each.is_optimised): each for each in attempts}
        usual = self._default_build(attempts)
        compiled = self._compiled((self._inputs(each, usual) for each in distinct.values()), len(distinct))
        results = dict(zip(distinct, compiled, strict=True))
        for attempt in attempts:
            result = results[attempt.unit, attempt.is_optimised]
            shown = _places(result.diagnostics) if self.head.builds(attempt.unit, usual) else set()
            is_proven = result.is_clean or not attempt.is_new_file
            if shown & _places(attempt.new) or not is_proven:
                is_proven |= self._otherwise(attempt, shown)
            if result.failure == OUT_OF_TIME:
                attempt.give_up(OUT_OF_TIME)
            elif not is_proven and any(each.is_fatal for each in attempt.new):
                attempt.give_up("it is new, and no other configuration compiles it here either")

    def _otherwise(self, attempt: Attempt, shown: set[_Place]) -> bool:
        """Drops what the default build has `shown`, unless a macro that is passed by hand makes that go away.

        The author may well build with that macro, and never see it. Gives whether the file compiled with one.
        """
        options, choice = list(self._left_to_hand(attempt.configuration).items())[:_MOST_FLIPPED], attempt.choice
        changes = attempt.configuration.changes
        flips = ({name: type(value)(not value)} for name, value in options)
        others = (choice._replace(options={**choice.options, **it}, changes={**changes, **it}) for it in flips)
        results = self._compiled((self._inputs(attempt, each) for each in others), len(options))
        for (name, value), result in zip(options, results, strict=True):
            if result.is_clean and (gone := (shown & _places(attempt.new)) - _places(result.diagnostics)):
                shown, attempt.needs = shown - gone, {**attempt.needs, name: value}
        attempt.new = [each for each in attempt.new if shown.isdisjoint(_places([each]))]
        return any(result.is_clean for result in results)

    def _linked(self, attempt: Attempt) -> None:
        if file := self._changes[0].file_at(attempt.unit):
            with suppress(Unknown):
                self._with_libraries(attempt, file)
                if not (attempt.new or file.old):
                    self._with_its_program(attempt)

    def _with_libraries(self, attempt: Attempt, file: FileChange) -> None:
        names = outside_names(file, attempt.files, self.head.catalogue)
        if not names or not (line := link_line(self.head, attempt.unit, attempt.choice)):
            return
        with open_trial(self._toolbox, self.head.inputs(attempt.unit, attempt.choice), self._settings) as trial:
            found = list(unlinked(trial, attempt.unit, names, line, self.head.catalogue))
        if found and file.old:
            needed = self._needed(self._revision(self._changes[0]).inputs(file.old, attempt.choice))
            found = [each for each in found if each.name not in needed]
        attempt.new = found

    def _with_its_program(self, attempt: Attempt) -> None:
        """A new file may include a source file, as tests do. The rules link that one only as its own programs do."""
        included = sorted(path for path in attempt.files if path.endswith(SOURCES) and path != attempt.unit)
        if included and whole_executable(self.head, attempt.unit, attempt.choice):
            needed = self._needed(self.head.inputs(attempt.unit, attempt.choice))
            needed -= self._needed(self.head.inputs(attempt.unit, self._default_build([attempt])))
            attempt.new = list(left_out(self.head, attempt.unit, attempt.choice, needed, included))
            attempt.doubt = Why.LIBRARY_DEFINES()

    def _needed(self, inputs: Inputs) -> set[str]:
        with open_trial(self._toolbox, inputs, self._settings) as trial:
            return trial.symbols().needed_from_c

    def _compiled(self, inputs: Iterable[Inputs], count: int) -> list[CompilerOutput]:
        """The model is asked on this thread, and then the compiles run side by side."""
        ready: list[Inputs] = []
        within(self._toolbox.programs.deadline, lambda: ready.extend(inputs))
        return self._toolbox.programs.each(self._compile, ready) + [CompilerOutput(failure=OUT_OF_TIME)] * (
            count - len(ready)
        )

    def _compile(self, inputs: Inputs) -> CompilerOutput:
        try:
            with open_trial(self._toolbox, inputs, self._settings) as trial:
                found = trial.compile("optimised build" if inputs.is_optimised else "build").diagnostics
                return CompilerOutput(
                    list(_trusted(found, inputs, trial.is_foreign)), doubt=trial.doubt, files=trial.files
                )
        except Unknown as reason:
            return CompilerOutput(failure=str(reason))


def _places(diagnostics: Iterable[Diagnostic]) -> set[_Place]:
    return {(each.path, each.line, each.gist) for each in diagnostics}


def _trusted(diagnostics: Iterable[Diagnostic], inputs: Inputs, is_foreign: bool) -> Iterator[Diagnostic]:
    """Without what comes of a macro's made-up body, or of compiling for the wrong machine."""
    unknown = inputs.unknown
    for each in diagnostics:
        if is_foreign and each.depends_on_target:
            continue
        if unknown and not unknown.isdisjoint(inputs.catalogue.words_on(each.path, each.line)):
            if each.is_error:
                raise Unknown("it needs a value that only configuring gives; build the project once")
            continue
        yield each
