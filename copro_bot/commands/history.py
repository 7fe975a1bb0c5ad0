"""`history`: which commit brought in each finding, which removed it, and which are still there."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from copro_bot.commands import common
from copro_bot.commands.progress import progress_bar
from copro_bot.commands.project import path_within, settings_for
from copro_bot.errors import UserError
from copro_bot.history import formats, summary
from copro_bot.history.cluster import examine_on_cluster
from copro_bot.history.commits import select
from copro_bot.history.local import Crew
from copro_bot.history.mining import Miner
from copro_bot.history.proof import with_proof
from copro_bot.history.scans import Scans
from copro_bot.history.store import analysis_id, open_store
from copro_bot.history.worker import Job
from copro_bot.runtime.deadline import within
from copro_bot.sources.folder import on_disk
from copro_bot.sources.git import Repository


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "revisions", nargs="?", default="HEAD", metavar="RANGE", help="A..B, or all that leads to REV (default: HEAD)"
    )
    parser.add_argument("--since", metavar="DATE", help="leave out older commits: 2024-01-31, '6 months ago'")
    parser.add_argument(
        "--path", action="append", default=[], help="only the findings in this file or folder; can be repeated"
    )
    parser.add_argument("--store", metavar="FILE", help="keep the results there (default: in the git directory)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="review the commits on this dask.distributed cluster")
    common.add_output_arguments(parser, formats.FORMATS)
    common.add_notes_argument(parser)
    common.add_run_arguments(parser)
    common.add_budget_argument(parser)
    common.add_confirm_argument(parser)


def run(args: argparse.Namespace) -> int:
    repository = Repository()
    span = select(repository, args.revisions, args.since)
    paths = _from_root(repository, span.tip, args.path)
    # Older commits may lack the list of configurations, and only the ranking needs it.
    settings = replace(settings_for(repository.tree(span.tip), repository), configurations="", time_budget=None)
    job = Job(str(repository.root), span.tip, settings, analysis_id(settings), not args.no_cache)
    with (
        common.running(args, repository) as how,
        open_store(_store(repository, args), job.analysis) as store,
        closing(Crew(job, how.jobs)) as crew,
    ):
        on_cluster = partial(examine_on_cluster, job, address=args.scheduler, tell=common.tell)
        scans = Scans(
            repository, settings, replace(how, progress=None), store, common.tell, crew.scan if how.jobs > 1 else None
        )
        miner = Miner(scans, store, on_cluster if args.scheduler else crew.examine, progress_bar, common.tell)
        mined = miner.mine(span, paths)
        stages = common.stages(args, repository, settings, how)
        proven = within(how.deadlines.report, lambda: with_proof(mined, repository, stages))
        history = proven or mined
    common.write(formats.render(history, args.format, common.wants_colour(args), args.notes), args.output)
    if args.output or args.format == "csv":
        common.tell(" ".join([summary.verdict(history.without_notes()), *summary.caveats(history)]))
    return 0


def _from_root(repository: Repository, tip: str, given: Sequence[str]) -> list[str]:
    """Empty for the whole tree."""
    paths = []
    for path in given:
        target = Path(Path.cwd() if repository.has_work_tree else repository.root, path).resolve()
        if not target.is_relative_to(repository.root):
            raise UserError(f"{path} is outside the repository; give --path a file or folder in it")
        paths.append(path_within(repository.root, target))
        if paths[-1] and not repository.run("rev-list", "--max-count=1", tip, "--", f":(literal){on_disk(paths[-1])}"):
            raise UserError(f"no commit has {path}; check the spelling after --path")
    return paths if all(paths) else []


def _store(repository: Repository, args: argparse.Namespace) -> Path | None:
    if args.store or args.no_cache:
        return Path(args.store).absolute() if args.store else None
    folder = repository.common_dir / "copro-bot"
    with suppress(OSError):  # Opening the store says what is wrong.
        folder.mkdir(exist_ok=True)
    return folder / "history.sqlite3"
