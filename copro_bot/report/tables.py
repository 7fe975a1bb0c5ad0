"""Tables for `explain` and `rank`, in a terminal or in Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from textwrap import fill, wrap
from typing import NamedTuple

from copro_bot.report import gfm
from copro_bot.report.safe import printable

_WIDEST_ALIGNED = 80  # One long cell must not push every other row's text off the screen.
_GAP = "  "


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left_out: int = 0


def render_tables(
    tables: Iterable[Table], notices: Iterable[str], format: str, width: int | None = None, summary: str = ""
) -> str:
    """Text is wrapped to `width`, but never inside a word."""
    markdown = format == "markdown"
    parts = [gfm.prose(summary) if markdown else _paragraph(summary, width)] if summary else []
    parts += ["\n".join(_markdown(table) if markdown else _text(table, width)) for table in tables]
    if told := [gfm.prose(each) if markdown else _paragraph(f"notice: {each}", width) for each in notices]:
        parts.append(("\n\n" if markdown else "\n").join(told))
    return "\n\n".join(parts) + "\n"


def _paragraph(text: str, width: int | None) -> str:
    return fill(printable(text), width, break_long_words=False, break_on_hyphens=False) if width else printable(text)


def _text(table: Table, width: int | None) -> Iterator[str]:
    yield f"{table.title}:{'' if table.rows else ' none'}"
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)] if table.rows else []
    columns = list(zip(*rows, strict=True))
    if width is None:
        yield from _aligned(rows, [max(size for size in map(len, each) if size <= _WIDEST_ALIGNED) for each in columns])
    elif widths := _fitted(columns, width):
        for row in rows:
            cells = (wrap(cell, size, break_on_hyphens=False) for cell, size in zip(row, widths, strict=True))
            yield from _aligned(zip_longest(*cells, fillvalue=""), widths)
    else:
        yield from _stacked(rows, width)
    if table.left_out:
        yield f"  ... and {table.left_out:,} more"


def _aligned(rows: Iterable[Sequence[str]], widths: Sequence[int]) -> Iterator[str]:
    for row in rows:
        yield "".join(_GAP + cell.ljust(size) for cell, size in zip(row, widths, strict=True)).rstrip()


def _fitted(columns: Sequence[Sequence[str]], width: int) -> list[int]:
    """The widest column gives way first, down to its longest word. Empty if that is not enough."""
    least = [max(len(word) for cell in each for word in cell.split(" ")) for each in columns]
    widths = [min(max(map(len, each)), max(width, floor)) for each, floor in zip(columns, least, strict=True)]
    while sum(widths) + len(_GAP) * len(widths) > width:
        loose = [place for place, size in enumerate(widths) if size > least[place]]
        if not loose:
            return []
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _stacked(rows: Sequence[Sequence[str]], width: int) -> Iterator[str]:
    """A line for each cell."""
    for row in rows[1:]:
        for place, (heading, cell) in enumerate(zip(rows[0], row, strict=True)):
            indent = _GAP * (2 if place else 1)
            yield indent + _paragraph(f"{heading}: {cell}", max(width - 6, 1)).replace("\n", "\n" + _GAP * 3)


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
