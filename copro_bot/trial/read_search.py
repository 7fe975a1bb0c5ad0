"""`--confirm`: tries the top configurations with the flags that were read, and leaves the default's faults to it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial

from copro_bot.recipe.description import Choice
from copro_bot.results import DEFAULT_BUILD, Configuration, Options
from copro_bot.runtime.deadline import within
from copro_bot.runtime.programs import OUT_OF_TIME, Unknown
from copro_bot.trial.attempt import Attempt
from copro_bot.trial.blame import Blame, Subject
from copro_bot.trial.diagnostics import Diagnostic
from copro_bot.trial.inputs import Revision
from copro_bot.trial.read_built import ReadBuilt

_MOST_FILES = 6  # For each configuration.
_MOST_FLIPPED = 4
_Place = tuple[str, int, str]


class ReadSearch:
    def __init__(self, subject: Subject, head: Revision) -> None:
        self._subject, self._head = subject, head
        self._bases = cache(lambda index: head.of(subject.changes[index].base))

    def attempts(self, configurations: Sequence[Configuration]) -> list[Attempt]:
        """The model is asked on this thread. Most compiles are clean, so the first of each run side by side."""
        programs = self._head.toolbox.programs
        planned = within(programs.deadline, lambda: self._planned(configurations))
        if planned is None:
            return [Attempt(each, "", problem=OUT_OF_TIME) for each in configurations]
        programs.each(lambda pair: pair[1].warm_up(pair[0]), [each for each in planned if not each[0].problem])
        attempts = [attempt for attempt, _ in planned]
        for position, (attempt, blame) in enumerate(planned):
            if not attempt.problem:
                attempt.problem = OUT_OF_TIME
                attempts[position] = within(programs.deadline, partial(self._tried, attempt.unit, blame)) or attempt
        return attempts

    def _planned(self, configurations: Sequence[Configuration]) -> list[tuple[Attempt, Blame]]:
        """The first file of each configuration goes first, in case time runs out."""
        ordered = []
        # Everybody builds the default, but for a macro that is passed by hand we cannot tell how.
        for item in (each for each in configurations if not each.is_default or self._left_to_hand(each)):
            head = ReadBuilt(self._head, Choice.of(item))
            blame = Blame(self._subject, item, head, cache(partial(self._base, Choice.of(item), head)))
            for position, unit in enumerate(self._subject.files.under(item.changes, head.builds, item.units)):
                attempt = Attempt(item, unit)
                if position >= _MOST_FILES:
                    attempt.problem = f"each gets only {_MOST_FILES} files"
                else:
                    head.trial(unit)
                ordered.append((position, attempt, blame))
        return [each[1:] for each in sorted(ordered, key=lambda each: each[0])]

    def _base(self, choice: Choice, head: ReadBuilt, index: int) -> ReadBuilt:
        return ReadBuilt(self._bases(index), choice, head)

    def _tried(self, unit: str, blame: Blame) -> Attempt:
        [attempt] = blame.attempts(unit)
        if attempt.new:
            self._leave_to_the_default(attempt)
        return attempt

    def _left_to_hand(self, item: Configuration) -> Options:
        """The options that matter to it, that it leaves at their default, and that no build decides."""
        by_hand = self._head.recipes.within(item.base).model.by_hand(item.options)
        return {name: value for name, value in by_hand.items() if name not in item.changes}

    def _leave_to_the_default(self, attempt: Attempt) -> None:
        """Drops what the default build shows too, unless a macro that is passed by hand makes that go away.

        The author may well build with that macro, and never see it.
        """
        item, choice = attempt.configuration, Choice.of(attempt.configuration)
        default = ReadBuilt(self._head, Choice(DEFAULT_BUILD, self._head.defaults(item.changes), {}))
        places, is_clean = _shown(default, attempt)
        shown = places & _places(attempt.new) if default.builds(attempt.unit) else set()
        is_trusted = is_clean or not attempt.is_new_file
        for name, value in list(self._left_to_hand(item).items())[:_MOST_FLIPPED] if shown or not is_trusted else ():
            flip = {name: type(value)(not value)}
            other = choice._replace(options={**choice.options, **flip}, changes={**item.changes, **flip})
            places, is_clean = _shown(ReadBuilt(self._head, other), attempt)
            if is_clean and shown - places:
                shown, attempt.needs = shown & places, {**attempt.needs, name: value}
            is_trusted |= is_clean
        attempt.new = [each for each in attempt.new if shown.isdisjoint(_places([each]))]
        if self._head.toolbox.programs.is_late:
            attempt.give_up(OUT_OF_TIME)
        elif not is_trusted and any(each.is_fatal for each in attempt.new):
            attempt.give_up("it is new, and no other configuration compiles it here either")


def _shown(built: ReadBuilt, attempt: Attempt) -> tuple[set[_Place], bool]:
    """Where the compiler complains of the attempt's file in another configuration, and whether that compiles."""
    with suppress(Unknown):
        trial = built.trial(attempt.unit)
        said = trial.said(trial.first_pass(attempt.is_optimised))
        return _places(said), not any(each.is_fatal for each in said)
    return set(), False


def _places(diagnostics: Iterable[Diagnostic]) -> set[_Place]:
    return {(each.path, each.line, each.gist) for each in diagnostics}
