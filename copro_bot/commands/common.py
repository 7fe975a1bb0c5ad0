"""What the commands share: flags, the way a job is run, output and exit status."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from copro_bot.commands.progress import progress_bar
from copro_bot.errors import UserError
from copro_bot.report import wording
from copro_bot.report.render import FORMATS, render
from copro_bot.report.safe import printable
from copro_bot.results import Configuration, RankingNotice, Review
from copro_bot.run import Run
from copro_bot.sources.git import Repository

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
    add_run_arguments(parser)
    add_budget_argument(parser)
    add_confirm_argument(parser)
    parser.add_argument("--write-configs", metavar="DIR", help="write each ranked configuration there, ready to build")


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
        with progress_bar() as progress:
            budget = getattr(args, "time_budget", None) or time_budget
            yield Run(args.jobs or _cores(), cache, budget, progress, args.started)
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
    shown = cut_to_top(review, args.top, for_readers=args.format in ("text", "markdown") and not brief)
    write(render(shown, args.format, command=command, colour=wants_colour(args), brief=brief), args.output)
    if review.partial and (args.output or args.format != "text"):
        tell(" ".join(wording.notices(review)))
    return exit_status(review, args.fail_on)


def cut_to_top(review: Review, top: int | None, for_readers: bool) -> Review:
    total = len(review.configurations)
    limit = top or (TOP_FOR_READERS if for_readers else total)
    if total <= limit:
        return review
    notice = RankingNotice(f"These are the first {limit} of {total} configurations; --top {total} lists them all.")
    notices = review.notices if top else (*review.notices, notice)
    return replace(review, configurations=review.configurations[:limit], notices=notices)


def without(review: Review, ids: Collection[str], why: str) -> Review:
    """Leaves out those findings, and the configurations that were ranked for them alone."""
    findings = tuple(finding for finding in review.findings if finding.id not in ids)
    if len(findings) == len(review.findings):
        return review
    configurations: list[Configuration] = []
    for item in review.configurations:
        shown = tuple(finding for finding in item.findings if finding not in ids)
        reason = item.reason if shown == item.findings else ""
        if shown or item.lines or not item.findings:
            configurations.append(replace(item, rank=len(configurations) + 1, findings=shown, reason=reason))
    notice = f"Left out: {wording.count(len(review.findings) - len(findings), 'finding')} {why}."
    return replace(review, findings=findings, configurations=tuple(configurations), notices=(*review.notices, notice))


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
