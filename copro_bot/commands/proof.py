"""What follows a review: its recipes, `--confirm` and `--write-configs`. Each part is imported only when needed."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from copro_bot.commands import common
from copro_bot.languages import C_SOURCES
from copro_bot.report import wording
from copro_bot.results import Finding, Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.settings import Settings
from copro_bot.sources.git import Repository
from copro_bot.sources.tree import Change, Tree

if TYPE_CHECKING:
    from copro_bot.history.results import History
    from copro_bot.recipe.recipes import Recipes


def prove(
    review: Review,
    subject: Change | Tree,
    repository: Repository | None,
    settings: Settings,
    job: Run,
    args: argparse.Namespace,
    in_hook: bool = False,
    merging: Sequence[Change] = (),
) -> Review:
    """`subject` is the change that was reviewed, or the tree that was scanned. `merging` is its other parents."""
    if not (review.findings or review.configurations):
        return review
    tree = subject.head if isinstance(subject, Change) else subject
    if not (ready := within(job.deadlines.report, lambda: _with_recipes(review, tree, settings, job))):
        return replace(review, notices=(*review.notices, "The time budget ran out before the recipes were written."))
    review, recipes = ready
    is_asked = settings.confirm if args.confirm is None else args.confirm
    if is_asked or (is_asked is None and in_hook):
        from copro_bot.trial.stage import Stage

        stage = Stage(repository, settings, job, is_asked=bool(is_asked))
        review = stage.run(review, [subject, *merging] if isinstance(subject, Change) else subject, args.top)
    if isinstance(subject, Change) and any(_is_unchecked(each) for each in review.findings):
        unchecked = review
        review = within(job.deadlines.report, lambda: _reconsidered(unchecked, tree, settings, job)) or review
    if any(each.severity == "error" for each in review.findings):
        from copro_bot.analysis.mending import with_guards

        review = with_guards(review, tree, settings, job)
    if args.write_configs:
        _write_configs(common.cut_to_top(review, args.top, for_readers=False), recipes, Path(args.write_configs))
    if args.confirm and settings.build:
        from copro_bot.trial.builds import build_top

        review = build_top(review, args.top or common.TOP_FOR_READERS, recipes, settings, job)
    return review


def _is_unchecked(finding: Finding) -> bool:
    return (
        finding.severity == "error" and finding.confirmation != "confirmed" and finding.compiled_in.endswith(C_SOURCES)
    )


def _reconsidered(review: Review, tree: Tree, settings: Settings, job: Run) -> Review:
    from copro_bot.program.state import State
    from copro_bot.trial.second_opinion.opinion import with_second_opinions

    return with_second_opinions(review, State(tree, settings, job.cache))


def _with_recipes(review: Review, tree: Tree, settings: Settings, job: Run) -> tuple[Review, Recipes]:
    from copro_bot.recipe.recipes import Recipes

    recipes = Recipes(tree, settings, job.cache)
    return recipes.added_to(review), recipes


def prove_history(history: History, repository: Repository, settings: Settings, job: Run, confirming: bool) -> History:
    """A latent finding is compiled at the tip. A fixed one is compiled where it was last seen, and at its fix."""
    from copro_bot.analysis.mending import with_guards
    from copro_bot.recipe.recipes import Recipes
    from copro_bot.trial.findings import Claim
    from copro_bot.trial.stage import Stage

    lifetimes = list(history.lifetimes)
    groups: dict[tuple[str, str], list[int]] = {}
    for position, item in enumerate(lifetimes):
        if confirming or not item.fixed:
            groups.setdefault((item.seen, item.fixed.id if item.fixed else ""), []).append(position)
    stage = Stage(repository, settings, job)
    for (seen, fixed), positions in groups.items():
        recipes = Recipes(repository.tree(seen), settings, job.cache)
        findings = tuple(recipes.added_to_finding(lifetimes[position].finding) for position in positions)
        if confirming:
            claim = Claim(findings, recipes.tree, repository.tree(fixed) if fixed else None)
            findings = stage.verdicts(claim)
        if not fixed:
            findings = with_guards(Review(findings), recipes.tree, settings, job).findings
        for position, finding in zip(positions, findings, strict=True):
            lifetimes[position] = replace(lifetimes[position], finding=finding)
    return replace(history, lifetimes=tuple(lifetimes))


def _write_configs(review: Review, recipes: Recipes, folder: Path) -> None:
    from copro_bot.trial.builds import write_files

    for item in review.configurations:
        write_files(recipes.files(item.options), folder / str(item.rank))
    common.tell(f"wrote {wording.count(len(review.configurations), 'configuration')} to {folder}")
