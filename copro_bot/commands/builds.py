"""`builds`: the builds and switches that the bot understood, and what it could not read."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace

from copro_bot.commands import common
from copro_bot.commands.project import open_project
from copro_bot.errors import UserError
from copro_bot.program.state import State
from copro_bot.report.tables import render_tables
from copro_bot.report.wording import count
from copro_bot.setup import boards, builds

_NO_BUILD = "No build file was found, so the options are the macros that the code tests."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", nargs="?", default=".", metavar="PATH", help="a folder of the project (default: here)")
    parser.add_argument("--rev", metavar="REV", help="read that revision, not the files on disk")
    parser.add_argument("--build", metavar="NAME", help="show that build's switches and programs (default: the first)")
    common.add_output_arguments(parser, ("text", "json", "markdown"))
    common.add_run_arguments(parser)
    common.add_prove_argument(parser)
    common.add_budget_argument(parser)


def run(args: argparse.Namespace) -> int:
    project = open_project(args.path, args.rev)
    with common.running(args, project.repository) as job:
        state = State(project.tree, project.settings, job.cache)
        data = builds.to_json(state.project.model)
        data["boards"] = boards.to_json(state)
        if args.prove:
            from copro_bot.analysis.measuring import measure_ahead
            from copro_bot.trial.stage import Stage

            # The hook's measurements go by git's ids for files, so these are taken of the index too.
            repository = project.repository
            tree = repository.staged().head if repository and args.rev is None else project.tree
            settings = replace(project.settings, base=args.build or project.settings.base)
            data["measured"] = [each._asdict() for each in measure_ahead(tree, Stage(repository, settings, job), True)]
    chosen = next((each for each in data["builds"] if args.build in (None, each["name"])), None)
    if args.build is not None:
        if not chosen:
            raise UserError(f"there is no build named {args.build}; `copro-bot builds` lists them")
        data["builds"] = [chosen]
    if args.format == "json":
        common.write(json.dumps(data, indent=2) + "\n", args.output)
        return 0
    menu = data["kconfig_options"]
    notices = [f"Kconfig offers {count(menu, 'option')}."] if menu else [] if chosen else [_NO_BUILD]
    tables = [*builds.tables(data, chosen), *builds.measured(data.get("measured", []))]
    common.write(render_tables(tables, notices, args.format), args.output)
    return 0
