"""`explain`: the steps of the CoPro method for a folder, a file, an entity or an option."""

from __future__ import annotations

import argparse
import json
from collections.abc import Collection
from difflib import get_close_matches

from copro_bot.commands import common
from copro_bot.commands.surveying import add_path_argument, code_at, surveyed
from copro_bot.errors import UserError
from copro_bot.method.explanation import explain, label
from copro_bot.report.explanation import explanation_summary, explanation_tables, explanation_to_json
from copro_bot.report.tables import render_tables

ROWS_FOR_READERS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_path_argument(parser)
    parser.add_argument("--entity", default="", metavar="NAME", help="only this entity, as NAME or SCOPE.NAME")
    parser.add_argument("--option", default="", metavar="NAME", help="only what this option takes part in")
    common.add_output_arguments(parser, ("text", "markdown", "json"))
    rows = f"rows of each table (default: {ROWS_FOR_READERS}; JSON has all)"
    parser.add_argument("--top", type=common.positive, default=ROWS_FOR_READERS, metavar="N", help=rows)
    common.add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    project = code_at(args.path)
    evidence, space = surveyed(project, args)
    occurrences = [each._replace(path=project.relative(each.path)) for each in evidence.occurrences]
    if args.entity:
        entities = {each.entity for each in occurrences}
        _require(args.entity, {*(each.name for each in entities), *map(label, entities)}, "entity", args.path)
    if args.option:
        conditions = {each.condition for each in occurrences} | {each.condition for each in evidence.blocks}
        _require(args.option, {name for each in conditions for name in each.names}, "option", args.path)
    explanation = explain(occurrences, space, args.entity, args.option)
    if args.format == "json":
        common.write(json.dumps(explanation_to_json(explanation), indent=2) + "\n", args.output)
        return 0
    tables = list(explanation_tables(explanation, args.top))
    cut = any(table.left_out for table in tables)
    notices = ["Narrow this with --entity or --option, or see more with --top."] if cut else []
    summary = explanation_summary(explanation)
    common.write(render_tables(tables, notices, args.format, common.width(args), summary), args.output)
    return 0


def _require(name: str, known: Collection[str], noun: str, path: str) -> None:
    if name not in known:
        close = get_close_matches(name, sorted(known), 1)
        advice = f"did you mean `{close[0]}`?" if close else f"leave out --{noun} to see them all"
        raise UserError(f"no {noun} in {path} is named `{name}`; {advice}")
