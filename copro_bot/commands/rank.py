"""`rank`: a given list of configurations, likeliest to fail first."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from copro_bot.commands import common
from copro_bot.commands.scan import relocated
from copro_bot.commands.surveying import add_path_argument, code_at, surveyed
from copro_bot.ranking.lists import read_listed_from_disk
from copro_bot.ranking.rank import METHODS, rank
from copro_bot.ranking.traits import traits
from copro_bot.report import wording
from copro_bot.report.render import render
from copro_bot.report.tables import Table, render_tables
from copro_bot.results import Configuration, Options, Review

_BY_CODE = ("refined", "paper")  # The other methods look at the list alone.
_CHANGES_NAMED = 3
_FINDINGS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    forms = "CSV, ACTS output, JSON, lines of -D flags, or a folder of .config files"
    parser.add_argument("configurations", metavar="CONFIGS", help=forms)
    add_path_argument(parser)
    parser.add_argument("--method", choices=METHODS, default=METHODS[0], help=f"default: {METHODS[0]}")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for --method random (default: 0)")
    common.add_output_arguments(parser, ("text", "markdown", "json", "matrix"))
    parser.add_argument("--top", type=common.positive, metavar="N", help="configurations to list (default: all)")
    common.add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    listed = read_listed_from_disk(Path(args.configurations))
    project = code_at(args.path)
    evidence, space = surveyed(project, args)
    ranking = rank(listed, evidence, space, args.method, args.seed, strict=args.method in _BY_CODE)
    findings = tuple(finding for finding, _ in evidence.findings)
    shown = ranking.configurations[: args.top]
    review = relocated(Review(findings, configurations=shown, notices=ranking.notices), project.relative)
    if args.format == "matrix":
        from copro_bot.recipe.recipes import Recipes

        review = Recipes(project.tree, project.settings).added_to(replace(review, findings=()))
    if args.format in ("json", "matrix"):
        common.write(render(review, args.format, command="scan"), args.output)
    else:
        apart = traits([each.options for each in ranking.configurations], ranking.tested)
        tables = _tables(review, apart, len(listed) - len(shown))
        common.write(render_tables(tables, review.notices, args.format, common.width(args)), args.output)
    return 0


def _tables(review: Review, apart: Sequence[Options], left_out: int) -> Iterator[Table]:
    rows = [
        (str(each.rank), str(each.index), f"{each.score:,}", _described(each, own), each.reason)
        for each, own in zip(review.configurations, apart, strict=False)
    ]
    yield Table("Build in this order", ("Rank", "Row", "Score", "Configuration", "Why"), rows, left_out)
    if findings := list(_first_shown(review)):
        yield Table(
            "Findings", ("First rank", "Place", "Finding"), findings[:_FINDINGS_SHOWN], len(findings[_FINDINGS_SHOWN:])
        )


def _described(configuration: Configuration, apart: Options) -> str:
    """By its changes if they are few, and else by what sets it apart from the other rows."""
    if len(configuration.changes) <= _CHANGES_NAMED:
        return wording.describe(replace(configuration, valid=True))
    named = apart or dict(sorted(configuration.changes.items())[:_CHANGES_NAMED])
    text = f"{wording.selection(named)}, among others"
    return f"{configuration.name}: {text}" if configuration.name else text


def _first_shown(review: Review) -> Iterator[Sequence[str]]:
    first = {id_: each.rank for each in reversed(review.configurations) if each.valid for id_ in each.findings}
    for each in wording.worst_first(review.findings):
        if each.severity != "note":
            what = f"{each.severity}: {each.message} [{each.rule}]"
            yield str(first.get(each.id, "none")), f"{each.path}:{each.line}", what
