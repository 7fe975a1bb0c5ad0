"""`scan`: every finding in a folder, a file or a revision."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace

from copro_bot.commands import common
from copro_bot.commands.project import open_project
from copro_bot.errors import UserError
from copro_bot.report import wording
from copro_bot.results import Finding, Guard, Review, without
from copro_bot.setup.baseline import read_baseline, to_baseline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", nargs="?", default=".", metavar="PATH", help="a folder or a file (default: here)")
    parser.add_argument("--rev", metavar="REV", help="read that revision, not the files on disk")
    baseline = parser.add_mutually_exclusive_group()
    baseline.add_argument("--baseline", metavar="FILE", help="leave out the findings that FILE lists")
    baseline.add_argument("--write-baseline", metavar="FILE", help="accept today's findings by listing them in FILE")
    common.add_review_arguments(parser)


def run(args: argparse.Namespace) -> int:
    project = open_project(args.path, args.rev)
    accepted = read_baseline(args.baseline) if args.baseline else frozenset()
    common.check_destination(args.write_baseline)

    def kept(review: Review) -> Review:
        listed = _write_baseline(review, args.write_baseline) if args.write_baseline else accepted
        return without(review, listed, f"listed in {args.baseline or args.write_baseline}")

    with common.running(args, project.repository, project.settings.time_budget) as job:
        review = common.stages(args, project.repository, project.settings, job).of_tree(
            project.tree, project.paths, kept
        )
        common.write_configs(review, project.tree, project.settings, job, args)
    if not (review.stats.lines or review.skipped or review.partial):
        review = replace(review, notices=(*review.notices, f"There is no C or C++ to read in {args.path}."))
    return common.finish(relocated(review, project.relative), args, "scan")


def _write_baseline(review: Review, path: str) -> frozenset[str]:
    if review.partial:
        raise UserError(f"the scan ran out of time, so {path} was not written; run it again with --time-budget inf")
    common.write(to_baseline(review.findings), path)
    common.tell(f"wrote {wording.count(len(review.findings), 'finding')} to {path}; now scan with --baseline {path}")
    return frozenset(finding.id for finding in review.findings)


def relocated(review: Review, relative: Callable[[str], str]) -> Review:
    def moved_edit(edit: Guard | None) -> Guard | None:
        return edit and replace(edit, around=tuple(replace(it, path=relative(it.path)) for it in edit.around))

    def moved(finding: Finding) -> Finding:
        related = tuple(replace(place, path=relative(place.path)) for place in finding.related)
        finding = replace(finding, guard=moved_edit(finding.guard), include=moved_edit(finding.include))
        return replace(finding, path=relative(finding.path), compiled_in=relative(finding.compiled_in), related=related)

    return replace(
        review,
        findings=tuple(map(moved, review.findings)),
        interactions=tuple(replace(item, path=relative(item.path)) for item in review.interactions),
        skipped=tuple(replace(item, path=relative(item.path)) for item in review.skipped),
    )
