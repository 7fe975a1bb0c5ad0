"""A history as text, Markdown, JSON, CSV or a web page. The layouts of Markdown and the page are in `templates/`."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import asdict

from copro_bot.history import summary
from copro_bot.history.commits import Commit
from copro_bot.history.results import History, Lifetime
from copro_bot.recipe.flags import advice_for
from copro_bot.report.causes import causes
from copro_bot.report.json_format import SCHEMA, Json, finding_to_json
from copro_bot.report.safe import clip, printable
from copro_bot.report.text import IN_FULL, LISTED, cause_lines, left_out, one_line
from copro_bot.report.wording import CONFIRMATIONS, when

FORMATS = ("text", "markdown", "json", "csv", "html")
_SUBJECT_WIDTH = 72
_FIXED_SHOWN = 5
_COLUMNS = (
    *("status", "severity", "rule", "name", "path", "line", "message", "condition", "reproduce", "days"),
    *(f"{end}{part}" for end in ("introduced", "fixed") for part in ("", "_date", "_subject")),
)


def render(history: History, format: str, colour: bool = False, notes: bool = False) -> str:
    history = history if notes or format in ("json", "csv") else history.without_notes()
    if format == "text":
        return "".join(f"{line}\n" for line in _text(history, colour, notes))
    if format == "json":
        return json.dumps(_json(history), indent=2) + "\n"
    if format == "csv":
        return _csv(history)
    if format == "html":
        from copro_bot.history.page import to_html

        return to_html(history)
    from copro_bot.report.markdown import environment

    return environment().get_template("history.md.j2").render(history=history, summary=summary)


def _text(history: History, colour: bool, is_whole: bool) -> Iterator[str]:
    yield f"{summary.verdict(history)} {summary.overview(history)}"
    yield ""
    items = {id(item.finding): item for item in history.latent}
    latent, fixed = causes(item.finding for item in history.latent), history.fixed
    in_full, listed, few = (len(latent), len(latent), len(fixed)) if is_whole else (IN_FULL - 1, LISTED, _FIXED_SHOWN)
    for cause in latent[:in_full]:
        yield from cause_lines(cause, colour)
        yield from _ends(items[id(cause.first)])
    for cause in latent[in_full:listed]:
        origin = items[id(cause.first)].introduced
        yield one_line(cause) + (f", since {summary.short(origin)}" if origin else "")
    yield from left_out(len(latent) - listed, "latent cause")
    for item in fixed[:few]:
        finding = item.finding
        yield printable(
            f"fixed {finding.severity}: {finding.message} [{finding.rule}], was at {finding.path}:{finding.line}"
        )
        yield printable(f"  when: {when(finding)}")
        if finding.confirmation:
            yield printable(f"  {CONFIRMATIONS[finding.confirmation]}: {finding.evidence}")
        yield from _ends(item)
    yield from left_out(len(fixed) - few, "fixed finding")
    for commit, reason in history.failures:
        yield printable(f"failed: {_commit(commit)}: {reason}")
    yield from (printable(f"notice: {line}") for line in summary.caveats(history))


def _ends(item: Lifetime) -> Iterator[str]:
    yield printable(f"  introduced: {_commit(item.introduced) if item.introduced else summary.no_origin(item)}")
    if item.fixed:
        yield printable(f"  fixed after {summary.age(item)}: {_commit(item.fixed)}")
    else:
        yield f"  latent for {summary.age(item)}"
    yield ""


def _commit(commit: Commit) -> str:
    return f"{summary.short(commit)} ({summary.day(commit.time)}) {clip(commit.subject, _SUBJECT_WIDTH)}"


def _json(history: History) -> Json:
    named = [end for item in history.lifetimes for end in (item.introduced, item.fixed) if end]
    return {
        "schema": SCHEMA,
        "tip": history.tip.id,
        "findings": [
            finding_to_json(item.finding)
            | {
                "introduced": item.introduced and item.introduced.id,
                "fixed": item.fixed and item.fixed.id,
                "older": item.older,
                "days": item.days,
            }
            for item in history.lifetimes
        ],
        "failed": [{"commit": commit.id, "reason": reason} for commit, reason in history.failures],
        "commits": {
            commit.id: {"date": summary.moment(commit.time).isoformat(), "subject": commit.subject}
            for commit in (history.tip, *named, *(commit for commit, _ in history.failures))
        },
        "skipped": [asdict(item) for item in history.skipped],
        "stats": {
            "commits": history.commits,
            "lines": history.stats.lines,
            "lines_skipped": history.stats.lines_skipped,
        },
        "notices": list(history.notices),
    }


def _csv(history: History) -> str:
    output = io.StringIO()
    output.write("\ufeff")  # Without the mark, Excel takes the file for the local code page.
    writer = csv.writer(output)
    writer.writerow(_COLUMNS)
    for item in history.lifetimes:
        finding = item.finding
        status, name = "fixed" if item.fixed else "latent", finding.entity.name if finding.entity else ""
        what = (status, finding.severity, finding.rule, name, finding.path, finding.line, finding.message)
        how = (finding.condition, advice_for(finding).text, item.days)
        ends = (*_commit_cells(item.introduced, summary.no_origin(item)), *_commit_cells(item.fixed, ""))
        writer.writerow(_as_text(cell) if isinstance(cell, str) else cell for cell in (*what, *how, *ends))
    return output.getvalue()


def _commit_cells(commit: Commit | None, otherwise: str) -> tuple[str, str, str]:
    return (commit.id, summary.day(commit.time), commit.subject) if commit else (otherwise, "", "")


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that begins as a formula does, and `-DUSE_TLS` is one."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
