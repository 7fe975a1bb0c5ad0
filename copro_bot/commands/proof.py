"""What follows a review: its recipes, `--confirm` and `--write-configs`. Each part is imported only when needed."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from copro_bot.commands import common
from copro_bot.deadline import within
from copro_bot.report import wording
from copro_bot.results import Finding, Review
from copro_bot.run import Run
from copro_bot.settings import Settings
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git import Repository
from copro_bot.sources.git_tree import split_paths
from copro_bot.sources.tree import Change, Tree

if TYPE_CHECKING:
    from copro_bot.confirm.recipes import Recipes
    from copro_bot.confirm.workspace import Workspace
    from copro_bot.history.results import History


def prove(
    review: Review,
    subject: Change | Tree,
    repository: Repository | None,
    settings: Settings,
    job: Run,
    args: argparse.Namespace,
) -> Review:
    """`subject` is the change that was reviewed, or the tree that was scanned."""
    if not (review.findings or review.configurations):
        return review
    tree = subject.head if isinstance(subject, Change) else subject
    if not (ready := within(job.deadlines.report, lambda: _with_recipes(review, tree, settings, job))):
        return replace(review, notices=(*review.notices, "The time budget ran out before the recipes were written."))
    review, recipes = ready
    if args.write_configs:
        _write_configs(common.cut_to_top(review, args.top, for_readers=False), recipes, Path(args.write_configs))
    if args.confirm and review.findings:
        review = _with_verdicts(review, _confirmed(review, subject, repository, settings, job))
    if args.confirm and settings.build:
        from copro_bot.confirm.builds import build_top

        review = build_top(review, args.top or common.TOP_FOR_READERS, recipes, settings, job)
    return review


def _with_recipes(review: Review, tree: Tree, settings: Settings, job: Run) -> tuple[Review, Recipes]:
    from copro_bot.confirm.recipes import Recipes

    recipes = Recipes(tree, settings, job.cache)
    return recipes.added_to(review), recipes


def prove_history(history: History, repository: Repository, settings: Settings, job: Run, confirming: bool) -> History:
    """A latent finding is compiled at the tip. A fixed one is compiled where it was last seen, and at its fix."""
    from copro_bot.confirm.findings import Claim, confirm
    from copro_bot.confirm.recipes import Recipes

    lifetimes = list(history.lifetimes)
    groups: dict[tuple[str, str], list[int]] = {}
    for position, item in enumerate(lifetimes):
        if confirming or not item.fixed:
            groups.setdefault((item.seen, item.fixed.id if item.fixed else ""), []).append(position)
    workspace = _workspace(repository.tree(history.tip.id), repository, settings) if confirming else None
    for (seen, fixed), positions in groups.items():
        recipes = Recipes(repository.tree(seen), settings, job.cache)
        findings = tuple(recipes.added_to_finding(lifetimes[position].finding) for position in positions)
        if workspace:
            claim = Claim(findings, recipes.tree, repository.tree(fixed) if fixed else None)
            findings = confirm(claim, workspace, settings, job)
        for position, finding in zip(positions, findings, strict=True):
            lifetimes[position] = replace(lifetimes[position], finding=finding)
    return replace(history, lifetimes=tuple(lifetimes))


def _workspace(tree: Tree, repository: Repository | None, settings: Settings) -> Workspace:
    from copro_bot.confirm.workspace import Workspace

    if repository and repository.has_work_tree:
        return Workspace(repository.root, set(split_paths(repository.run("ls-files", "-z"))), settings)
    return Workspace(Path(tree.root) if isinstance(tree, FolderTree) else None, tree.files, settings)


def _confirmed(
    review: Review, subject: Change | Tree, repository: Repository | None, settings: Settings, job: Run
) -> tuple[Finding, ...]:
    from copro_bot.confirm.findings import Claim, confirm

    if isinstance(subject, Change):
        old_paths = {file.new: file.old for file in subject.files if file.old and file.new}
        claim = Claim(review.findings, subject.head, subject.base, old_paths)
    else:
        claim = Claim(review.findings, subject)
    return confirm(claim, _workspace(claim.head, repository, settings), settings, job)


def _with_verdicts(review: Review, findings: tuple[Finding, ...]) -> Review:
    """A configuration's reason may count an error that is now a note. With none, the report counts afresh."""
    refuted = {finding.id for finding in findings if finding.confirmation == "refuted"}
    ranked = (item if refuted.isdisjoint(item.findings) else replace(item, reason="") for item in review.configurations)
    return replace(review, findings=findings, configurations=tuple(ranked))


def _write_configs(review: Review, recipes: Recipes, folder: Path) -> None:
    from copro_bot.confirm.builds import write_files

    for item in review.configurations:
        write_files(recipes.files(item.options), folder / str(item.rank))
    common.tell(f"wrote {wording.count(len(review.configurations), 'configuration')} to {folder}")
