"""Every stage of a review, in order and once: measure, read and rank, describe, try, judge, advise.

Each stage after the reading is imported only when it has something to do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from copro_bot.languages import C_SOURCES
from copro_bot.results import Finding, Review, without
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.settings import Settings
from copro_bot.sources.git import Repository
from copro_bot.sources.tree import Change, Tree

if TYPE_CHECKING:
    from copro_bot.trial.stage import Stage

_SHARE_FOR_READING = 0.6  # Of the time, where the real build is to be asked too.


@dataclass
class Stages:
    repository: Repository | None
    settings: Settings
    run: Run
    confirm: bool | None = None  # As the command line says. Left out, the settings decide, and else only the hook does.
    in_hook: bool = False
    top: int | None = None
    platforms: Sequence[str] = ()

    def of_change(self, changes: Sequence[Change]) -> Review:
        """A merge has a change for each parent. A finding is new only if it is new against all of them."""
        from copro_bot.analysis.review import review

        settings, run = self._for_reading(changes[0].head)
        result = review(changes[0], settings, run)
        for change in changes[1:]:
            if result.findings:
                other = review(change, settings, run)
                inherited = {finding.id for finding in result.findings} - {finding.id for finding in other.findings}
                result = without(result, inherited, "already in the branch being merged")
                if other.partial and not result.partial:
                    result = replace(result, partial=True, notices=result.notices + other.notices)
        return self.after_reading(result, changes, settings)

    def of_tree(self, tree: Tree, paths: Sequence[str], kept: Callable[[Review], Review]) -> Review:
        """`kept` takes out the findings that are not worth a trial."""
        from copro_bot.analysis.scan import scan

        settings, run = self._for_reading(tree)
        return self.after_reading(kept(scan(tree, settings, run, tuple(paths))), tree, settings)

    def after_reading(self, review: Review, subject: Sequence[Change] | Tree, settings: Settings) -> Review:
        changes = subject if isinstance(subject, Sequence) else ()
        if not (review.findings or review.configurations or (changes and self.run.prove)):
            return review
        from copro_bot.recipe.recipes import Recipes

        tree, run = subject[0].head if isinstance(subject, Sequence) else subject, self.run
        recipes = within(run.deadlines.report, lambda: Recipes(tree, settings, run.cache))
        if not recipes or not (described := within(run.deadlines.report, lambda: recipes.added_to(review))):
            return replace(
                review, notices=(*review.notices, "The time budget ran out before the recipes were written.")
            )
        result = described
        if self._is_asked or (self._is_asked is None and self.in_hook):
            from copro_bot.analysis.tried import with_evidence

            tried = replace(self.stage, settings=settings).run(result, subject, self.top)
            result = with_evidence(result, tried, recipes, changes[0].base if changes else None, settings)
        if changes and any(map(_is_unchecked, result.findings)):
            result = self._reconsidered(result, tree, settings)
        if any(each.severity == "error" for each in result.findings):
            from copro_bot.analysis.mending import with_guards

            result = with_guards(
                result, tree, settings, run, replace(self.stage, settings=settings) if run.prove else None
            )
        if self.confirm and settings.build:
            from copro_bot.trial.builds import build_top

            result = build_top(result, self.top, recipes, settings, run)
        return result

    @cached_property
    def stage(self) -> Stage:
        from copro_bot.trial.stage import Stage

        return Stage(self.repository, self.settings, self.run, bool(self._is_asked), self.in_hook, self.platforms)

    @property
    def _is_asked(self) -> bool | None:
        return self.run.prove or (self.settings.confirm if self.confirm is None else self.confirm)

    def _for_reading(self, tree: Tree) -> tuple[Settings, Run]:
        if not self.run.prove:
            return self.settings, self.run
        from copro_bot.analysis.measuring import corrected

        budget = self.run.time_budget
        run = replace(self.run, time_budget=budget and budget * _SHARE_FOR_READING)
        return within(run.deadlines.reading, lambda: corrected(tree, self.stage)) or self.settings, run

    def _reconsidered(self, review: Review, tree: Tree, settings: Settings) -> Review:
        from copro_bot.program.state import State
        from copro_bot.trial.second_opinion.opinion import with_second_opinions

        run = self.run
        return (
            within(run.deadlines.report, lambda: with_second_opinions(review, State(tree, settings, run.cache)))
            or review
        )


def _is_unchecked(finding: Finding) -> bool:
    return (
        finding.severity == "error" and finding.confirmation != "confirmed" and finding.compiled_in.endswith(C_SOURCES)
    )
