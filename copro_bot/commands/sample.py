"""`sample`: valid configurations, as CSV that `rank` reads."""

from __future__ import annotations

import argparse
import csv
import io
from collections.abc import Sequence

from copro_bot.commands import common
from copro_bot.commands.surveying import add_path_argument, code_at
from copro_bot.errors import UserError
from copro_bot.ranking.sampling import ALGORITHMS, sample
from copro_bot.results import Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithm", choices=ALGORITHMS, metavar="ALGORITHM", help=", ".join(ALGORITHMS))
    add_path_argument(parser)
    parser.add_argument("--native", action="store_true", help="do not vary the system, compiler or architecture")
    parser.add_argument("--output", metavar="FILE", help="write the CSV there, not to standard output")
    common.add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from copro_bot.analysis.scan import outline

    project = code_at(args.path)
    with common.running(args, project.repository) as job:
        blocks, space = outline(project.tree, project.settings, job, project.paths)
    rows = sample(args.algorithm, blocks, space, args.native)
    if not rows:
        raise UserError(f"the code in {args.path} tests no option that can vary, so there is nothing to sample")
    common.write(_to_csv(rows), args.output)
    return 0


def _to_csv(rows: Sequence[Options]) -> str:
    names, text = sorted(rows[0]), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([str(row[name]).lower() for name in names] for row in rows)
    return text.getvalue()
