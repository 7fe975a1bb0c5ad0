"""What the commands share: flags, the way a job is run, output and exit status."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from copro_bot.analysis.stages import Stages
from copro_bot.commands.progress import progress_bar
from copro_bot.errors import UserError
from copro_bot.report import wording
from copro_bot.report.render import FORMATS, render
from copro_bot.report.safe import printable
from copro_bot.results import RankingNotice, Review
from copro_bot.run import Run
from copro_bot.settings import PLATFORMS, Settings
from copro_bot.sources.git import Repository
from copro_bot.sources.tree import Tree

TOP_IN_THE_HOOK = 3
TOP_FOR_READERS = 5
_FAILING = {"error": ("error",), "warning": ("error", "warning"), "never": ()}


def add_review_arguments(parser: argparse.ArgumentParser) -> None:
    """Every shared flag, for a command whose result is a review."""
    add_output_arguments(parser)
    parser.add_argument(
        "--top",
        type=positive,
        metavar="N",
        help=f"configurations to list (default: {TOP_FOR_READERS} in text and Markdown, otherwise all)",
    )
    parser.add_argument(
        "--fail-on", choices=_FAILING, default="error", help="the least severity that gives exit 1 (default: error)"
    )
    add_notes_argument(parser)
    add_run_arguments(parser)
    add_budget_argument(parser)
    add_confirm_argument(parser)
    parser.add_argument("--write-configs", metavar="DIR", help="write each ranked configuration there, ready to build")


def add_notes_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--notes", action="store_true", help="show notes too, and shorten nothing; JSON always has all")


def add_budget_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-budget", type=_seconds, metavar="SECONDS", help="stop then, and say what was left out (inf: never)"
    )


def add_confirm_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confirm",
        action=argparse.BooleanOptionalAction,
        help="put the findings and the top configurations to gcc or clang (default: only in the hook)",
    )
    add_prove_argument(parser)
    parser.add_argument(
        "--platform",
        action="append",
        default=[],
        choices=PLATFORMS,
        help="with --prove, try this platform and no other that the change does not name; can be repeated",
    )


def add_prove_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prove",
        action="store_true",
        help="run the project's own build files, in a scratch copy, and ask the real tools",
    )


def stages(
    args: argparse.Namespace, repository: Repository | None, settings: Settings, job: Run, in_hook: bool = False
) -> Stages:
    if args.platform and not args.prove:
        raise UserError("--platform has to configure the project; add --prove")
    return Stages(repository, settings, job, args.confirm, in_hook, getattr(args, "top", None), args.platform)


def write_configs(review: Review, tree: Tree, settings: Settings, job: Run, args: argparse.Namespace) -> None:
    if args.write_configs:
        from copro_bot.recipe.recipes import Recipes, write_files

        recipes, items = Recipes(tree, settings, job.cache), review.configurations[: args.top]
        for item in items:
            write_files(recipes.files(item.options, item.command), Path(args.write_configs, str(item.rank)))
        tell(f"wrote {wording.count(len(items), 'configuration')} to {args.write_configs}")


def add_output_arguments(parser: argparse.ArgumentParser, formats: Sequence[str] = FORMATS) -> None:
    parser.add_argument("--format", choices=formats, default=formats[0], help=f"default: {formats[0]}")
    parser.add_argument("--output", metavar="FILE", help="write the report there, not to standard output")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=positive, metavar="N", help="processes for a large job (default: one a core)")
    parser.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if float(text) > 0:
            return min(float(text), 1e6)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds above 0")


@contextmanager
def running(args: argparse.Namespace, repository: Repository | None, time_budget: float | None = None) -> Iterator[Run]:
    """The flags of `add_run_arguments` as a `Run`. Leaving the block clears the progress bar and saves the cache."""
    check_destination(getattr(args, "output", None))
    cache = None
    if repository and not args.no_cache:
        from copro_bot.sources.cache import open_cache

        cache = open_cache(repository.common_dir)
    try:
        with progress_bar("builds" if getattr(args, "prove", False) else "files") as progress:
            budget = getattr(args, "time_budget", None) or time_budget
            prove = getattr(args, "prove", False) and getattr(args, "confirm", None) is not False
            yield Run(args.jobs or _cores(), cache, budget, progress, args.started, prove)
    finally:
        if cache:
            cache.flush()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_destination(output: str | None) -> None:
    """Before the work, so that a long job is not lost to a typing mistake."""
    if output and (Path(output).is_dir() or not Path(output).parent.is_dir()):
        raise UserError(f"cannot write {output}; name a file in a folder that exists")


def finish(review: Review, args: argparse.Namespace, command: wording.Command, brief: bool = False) -> int:
    """Writes the report, and gives the exit status."""
    is_refusal = brief and args.format == "text" and any(each.severity != "note" for each in review.findings)
    for_readers = is_refusal or (args.format in ("text", "markdown") and not brief)
    shown = cut_to_top(review, args.top or (TOP_IN_THE_HOOK if is_refusal else None), for_readers)
    write(
        render(shown, args.format, command=command, colour=wants_colour(args), brief=brief, notes=args.notes),
        args.output,
    )
    if review.partial and (args.output or args.format != "text"):
        tell(" ".join(dict.fromkeys([wording.PARTIAL, *wording.notices(review)])))
    return exit_status(review, args.fail_on)


def cut_to_top(review: Review, top: int | None, for_readers: bool) -> Review:
    total = len(wording.worth_building(review) if for_readers else review.configurations)
    limit = top or (TOP_FOR_READERS if for_readers else total)
    if total <= limit:
        return review
    notice = RankingNotice(f"These are the first {limit} of {total} configurations; --top {total} lists them all.")
    notices = review.notices if top else (*review.notices, notice)
    cut = wording.worth_building(review)[limit:] if for_readers else review.configurations[limit:]
    return replace(review, configurations=tuple(it for it in review.configurations if it not in cut), notices=notices)


def exit_status(review: Review, fail_on: str) -> int:
    return int(any(finding.severity in _FAILING[fail_on] for finding in review.findings))


def wants_colour(args: argparse.Namespace) -> bool:
    # The old Windows console prints escape codes as they are.
    capable = os.environ.get("TERM") != "dumb" and (os.name != "nt" or "WT_SESSION" in os.environ)
    return capable and not args.output and sys.stdout.isatty() and not os.environ.get("NO_COLOR")


def width(args: argparse.Namespace) -> int | None:
    """Of the terminal. A file or a pipe gets whole lines, unless COLUMNS is set."""
    from shutil import get_terminal_size

    is_narrow = not args.output and (sys.stdout.isatty() or "COLUMNS" in os.environ)
    return get_terminal_size().columns if is_narrow else None


def write(text: str, output: str | None = None) -> None:
    """To the file or to standard output. Only a terminal gets the locale's encoding; all else is UTF-8."""
    data = text.encode(errors="backslashreplace")
    try:
        if output and output != "-":
            Path(output).write_bytes(data)
        elif sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
            print(text, end="", flush=True)
        else:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
    except OSError as error:
        if not output:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or every later flush fails too.
        # A reader that stops early, as `head` does, leaves the exit status to the findings.
        if not isinstance(error, BrokenPipeError):
            where = output or "the report"
            raise UserError(f"cannot write {where}: {error.strerror}; choose another place with --output") from None


def tell(message: str) -> None:
    print(f"copro-bot: {printable(message)}", file=sys.stderr)
