"""Tables for `explain` and `rank`, in a terminal or in Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from copro_bot.report import gfm
from copro_bot.report.safe import printable

_WIDEST_ALIGNED = 80  # One long cell must not push every other row's text off the screen.


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left_out: int = 0


def render_tables(tables: Iterable[Table], notices: Iterable[str], format: str) -> str:
    markdown = format == "markdown"
    parts = ["\n".join(_markdown(table) if markdown else _text(table)) for table in tables]
    if told := [gfm.prose(each) if markdown else f"notice: {printable(each)}" for each in notices]:
        parts.append(("\n\n" if markdown else "\n").join(told))
    return "\n\n".join(parts) + "\n"


def _text(table: Table) -> Iterator[str]:
    yield f"{table.title}:{'' if table.rows else ' none'}"
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)] if table.rows else []
    widths = [max(size for size in map(len, column) if size <= _WIDEST_ALIGNED) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    if table.left_out:
        yield f"  ... and {table.left_out:,} more"


def _markdown(table: Table) -> Iterator[str]:
    yield f"### {table.title}\n"
    if not table.rows:
        yield "None."
        return
    yield f"| {' | '.join(table.header)} |"
    yield "|" + "---|" * len(table.header)
    for row in table.rows:
        yield f"| {' | '.join(gfm.cell(gfm.prose(cell)) for cell in row)} |"
    if table.left_out:
        yield f"\nAnd {table.left_out:,} more."
