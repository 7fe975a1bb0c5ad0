"""`check`: what a change brings in. With no revision it is the hook."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import NamedTuple

from copro_bot import hook
from copro_bot.commands import common
from copro_bot.commands.project import settings_for, staged_settings
from copro_bot.errors import UserError
from copro_bot.results import Review
from copro_bot.sources.git import MissingParent, Repository
from copro_bot.sources.tree import Change

SECONDS_IN_HOOK = 30.0
SECONDS_BY_HAND = 90.0


class _Subject(NamedTuple):
    change: Change
    notices: tuple[str, ...] = ()
    merging: tuple[Change, ...] = ()  # The same head against each other commit that it builds on.
    partial: bool = False
    is_staged: bool = False


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "revisions",
        nargs="?",
        metavar="REV",
        help="REV against its first parent, A..B, or A...B against the merge base (default: the staged changes)",
    )
    common.add_review_arguments(parser)


def run(args: argparse.Namespace) -> int:
    repository = Repository()
    in_hook = args.revisions is None and (hook.in_commit() or hook.under_pre_commit())
    subject = _pending(repository) if args.revisions is None else _Subject(named_change(repository, args.revisions))
    review = Review(partial=subject.partial)
    if args.revisions is not None or subject.change.files:
        head, base = subject.change.head, subject.change.base
        is_own = args.revisions is None and (subject.is_staged or hook.pushed_branch())
        settings = staged_settings(head, repository) if is_own else settings_for(head, repository, base)
        budget = settings.time_budget or (SECONDS_IN_HOOK if in_hook else SECONDS_BY_HAND)
        with common.running(args, repository, budget) as job:
            review = common.stages(args, repository, settings, job, in_hook).of_change(
                [subject.change, *subject.merging]
            )
            common.write_configs(review, head, settings, job, args)
    return common.finish(replace(review, notices=subject.notices + review.notices), args, "check", brief=in_hook)


def named_change(repository: Repository, revisions: str) -> Change:
    """`REV`, `A..B` or `A...B`. As in git, a side left out is HEAD."""
    base, dots, head = revisions.partition("..." if "..." in revisions else "..")
    if not dots:
        return repository.change(repository.parent(revisions), revisions)
    base, head = base or "HEAD", head or "HEAD"
    return repository.change(repository.merge_base(base, head) if dots == "..." else base, head)


def _pending(repository: Repository) -> _Subject:
    """What is about to be pushed or committed, or else the last commit."""
    if span := hook.given_range():
        return _pushed(repository, *span) if hook.pushed_branch() else _Subject(_range(repository, *span))
    if branch := hook.pushed_branch():
        notice = "This push holds the whole history, so only its last commit was reviewed."
        return _last_commit(repository, branch, notice)
    staged, merging = repository.staged(), tuple(map(repository.staged, repository.merging()))
    if staged.files or merging or hook.in_commit():
        return _Subject(staged, merging=merging, is_staged=True)
    last = repository.find("HEAD")
    if last is None:
        raise UserError("nothing is staged or committed yet; `git add` some files, or use `copro-bot scan`")
    return _last_commit(repository, "HEAD", f"Nothing is staged, so this reviews the last commit, {last[:10]}.")


def _last_commit(repository: Repository, revision: str, notice: str) -> _Subject:
    try:
        return _Subject(named_change(repository, revision), (notice,))
    except MissingParent as error:
        if not hook.under_pre_commit():
            raise
        # CI checks out one commit unless told otherwise, and the other hooks of that job need no more.
        return _Subject(repository.change(revision, revision), (f"Nothing was compared: {error}.",), partial=True)


def _pushed(repository: Repository, start: str, end: str) -> _Subject:
    """After a rebase or a merge, the range that git gives holds other people's commits too."""
    changes = [repository.change(base, end) for base in repository.published_bases(end, start)]
    changes.sort(key=lambda change: len(change.files))
    return _Subject(changes[0], merging=tuple(changes[1:])) if changes else _Subject(_range(repository, start, end))


def _range(repository: Repository, start: str, end: str) -> Change:
    """As pre-commit picks its files: from the merge base, if there is one."""
    try:
        start = repository.merge_base(start, end)
    except UserError:
        if repository.shallow:  # There is one, out of sight, and the other branch's work would be taken for ours.
            raise
    return repository.change(start, end)
