"""`pr`: review a pull request, tell the runner, and keep one comment up to date."""

from __future__ import annotations

import argparse
import os
import sys
from functools import partial
from typing import TYPE_CHECKING

from copro_bot.commands import common
from copro_bot.errors import UserError
from copro_bot.github import runner
from copro_bot.github.comment import Comment, publish
from copro_bot.github.event import FinishedRun, Pull, Push, Site, read_event, read_site
from copro_bot.github.handover import read_review
from copro_bot.github.merge_lines import in_merge
from copro_bot.github.revisions import Checkout, Span
from copro_bot.report import wording
from copro_bot.report.markdown import Links
from copro_bot.report.render import render
from copro_bot.results import Review
from copro_bot.sources.git import Repository
from copro_bot.sources.settings_file import load_settings

if TYPE_CHECKING:
    from copro_bot.github.client import Client

SECONDS = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--repo", metavar="OWNER/NAME", help="default: $GITHUB_REPOSITORY")
    parser.add_argument("--number", type=common.positive, metavar="N", help="default: that of the workflow's event")
    parser.add_argument("--dry-run", action="store_true", help="post nothing; with no --format, print the comment")
    parser.add_argument("--from", dest="saved", metavar="FILE", help="post the JSON review that another job saved")
    common.add_review_arguments(parser)
    parser.set_defaults(format=None)


def run(args: argparse.Namespace) -> int:
    if os.environ.get("GITHUB_EVENT_NAME") == "pull_request_target":
        if args.confirm or args.prove:
            flag = "--prove" if args.prove else "--confirm"
            raise UserError(f"{flag} would compile a stranger's code beside your secrets; run it on pull_request")
        args.confirm = False  # Whatever the settings say.
    site = read_site(args.repo)
    event = _ask_for_pull(site, args.number) if args.number else read_event()
    if args.saved:
        return _relay(read_review(args.saved), event, site, args)
    if isinstance(event, FinishedRun):
        raise UserError("a workflow_run job only posts; pass --from FILE, with the review that the first job saved")
    repository = Repository()
    checkout = Checkout(repository, site.repository)
    span = checkout.of_pull(event) if isinstance(event, Pull) else checkout.of_push(event)
    review = _review(repository, span, args) if span else Review(notices=("The branch was deleted.",))
    comment = _comment(review, Links(site.web_url, span.head, span.base or span.head) if span else None, args)
    merge = checkout.test_merge(event) if isinstance(event, Pull) and args.format == "sarif" else None
    _report(in_merge(review, repository.change(span.head, merge)) if span and merge else review, comment, args)
    if runner.is_present():
        _tell_runner(review, comment, args)
    if isinstance(event, Pull) and not args.dry_run:
        _post(site, event, comment, args)
    return common.exit_status(review, args.fail_on)


def _client(site: Site) -> Client:
    from copro_bot.github.client import Client

    return Client(site)


def _ask_for_pull(site: Site, number: int) -> Pull:
    client = _client(site)
    return client.persist(lambda: client.pull(number))


def _review(repository: Repository, span: Span, args: argparse.Namespace) -> Review:
    settings = load_settings(repository.tree(span.trusted))
    change = repository.change(span.base, span.head)
    with common.running(args, repository, settings.time_budget or SECONDS) as job:
        review = common.stages(args, repository, settings, job).of_change([change])
        common.write_configs(review, change.head, settings, job, args)
        return review


def _comment(review: Review, links: Links | None, args: argparse.Namespace) -> Comment:
    return Comment(common.cut_to_top(review, args.top, for_readers=True), links, args.notes)


def _is_data(args: argparse.Namespace) -> bool:
    return args.format not in (None, "text", "markdown")


def _report(review: Review, comment: Comment, args: argparse.Namespace) -> None:
    if args.format == "markdown" or (args.dry_run and not args.format):
        report = comment.body()
    else:
        shown = common.cut_to_top(review, args.top, for_readers=not _is_data(args))
        report = render(
            shown, args.format or "text", command="check", colour=common.wants_colour(args), notes=args.notes
        )
    if runner.is_present() and args.output in (None, "-"):
        report = runner.inert(report, is_json=_is_data(args))
    common.write(report, args.output)
    if review.partial and (args.output or _is_data(args)):
        common.tell(wording.PARTIAL)


def _tell_runner(review: Review, comment: Comment, args: argparse.Namespace) -> None:
    runner.write_summary(comment.report(runner.SUMMARY_LIMIT))
    runner.write_outputs(common.cut_to_top(review, args.top, for_readers=False))
    for annotation in runner.annotate(comment.shown):
        _command(annotation, args)


def _command(line: str, args: argparse.Namespace) -> None:
    """The runner reads both streams, so JSON can have standard output to itself."""
    if _is_data(args) and args.output in (None, "-"):
        print(line, file=sys.stderr)
    else:
        common.write(f"{line}\n")


def _post(site: Site, pull: Pull, comment: Comment, args: argparse.Namespace) -> None:
    from copro_bot.github.client import Forbidden

    try:
        common.tell(publish(_client(site), pull, comment))
    except Forbidden as error:
        if not runner.is_present():
            raise
        _command(runner.notice(f"No comment, so the review is in the job's summary. {error}"), args)


def _relay(review: Review, event: Pull | Push | FinishedRun, site: Site, args: argparse.Namespace) -> int:
    """The job that made the review has given the verdict. This one is privileged, so it passes no outputs on."""
    if isinstance(event, Push):
        raise UserError("this event has no pull request to post to; run on workflow_run, or pass --number N")
    client = _client(site)
    pulls = [event] if isinstance(event, Pull) else client.persist(partial(client.pulls_of, event))
    if not pulls:
        common.tell("No comment: no open pull request has the reviewed commit as its head.")
    for pull in pulls:
        base = client.persist(partial(client.merge_base, pull)) if review.fixed else pull.base
        comment = _comment(review, Links(site.web_url, pull.head, base), args)
        _report(review, comment, args)
        if not args.dry_run:
            common.tell(publish(client, pull, comment))
    return 0
