"""What `explain`, `rank` and `sample` share: the code at a PATH."""

from __future__ import annotations

import argparse

from copro_bot.commands import common
from copro_bot.commands.project import Project, open_project
from copro_bot.errors import UserError
from copro_bot.evidence import Evidence
from copro_bot.languages import CODE
from copro_bot.model.space import Space
from copro_bot.report import wording


def add_path_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", nargs="?", default=".", metavar="PATH", help="a folder or a file (default: here)")


def code_at(path: str) -> Project:
    project = open_project(path)
    inside = tuple(f"{each}/" for each in project.paths) or ("",)
    if not any(name.endswith(CODE) and f"{name}/".startswith(inside) for name in project.tree.files):
        raise UserError(f"there is no C or C++ to read in {path}; give the folder of the code as PATH")
    return project


def surveyed(project: Project, args: argparse.Namespace) -> tuple[Evidence, Space]:
    from copro_bot.analysis.scan import survey

    with common.running(args, project.repository) as job:
        evidence, space = survey(project.tree, project.settings, job, project.paths)
    if evidence.skipped:
        lines = wording.count(sum(each.lines for each in evidence.skipped), "line")
        common.tell(f"{lines} could not be read and had no part in this; `copro-bot scan` lists them")
    return evidence, space
