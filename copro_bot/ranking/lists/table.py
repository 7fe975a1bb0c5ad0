"""CSV from a spreadsheet or from ACTS: a row of option names, then a row for each configuration."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from copro_bot.errors import UserError
from copro_bot.ranking.lists.values import HINT, NAME, Listed, is_value, number, quoted, setting, value
from copro_bot.ranking.targets import count

_SEPARATORS = (",", ";", "\t", "|", " ")
_DECLARED_SEPARATOR = re.compile(r'\A"?sep=(.)"?\n')
_SPREADSHEET_ERROR = r"N/A|(?:DIV/0|NULL|NUM|REF|VALUE)!|NAME\?"  # It starts like a comment.
_LABELS = ("", "#", "name", "id", "job", "index", "row", "config", "configuration", "label", "no", "no.")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|count:?|summe|gesamt|somme|totale", re.IGNORECASE)
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Without the trailing separators."""
        return max((position for position, cell in enumerate(self.cells, 1) if cell), default=0)

    @property
    def has_values(self) -> bool:
        return any(cell and is_value(cell) and (len(cell) > 1 or not cell.isupper()) for cell in self.cells)


def parse(text: str, source: str) -> list[Listed]:
    rows = _without_title(_rows(text, source))
    if not rows:
        return []
    header, *body = rows
    while len(body) > 1 and _is_total(body[-1]):
        body.pop()
    names = header.cells[: header.width]
    labels = [column for column, name in enumerate(names) if _is_label(name, column, body)]
    columns = [column for column, name in enumerate(names) if column not in labels and name.lower() not in _REMARKS]
    _check_header([names[column] for column in columns], f"{source}:{header.line}")
    for place, row in enumerate(body, 1):
        if not len(row.cells) >= len(names) >= row.width:
            cells = len(row.cells) if len(row.cells) < len(names) else row.width
            cause = f"row {place} has {count(cells, 'cell')} but the header has {len(names)}"
            raise UserError(f"{source}:{row.line}: {cause}; give each option a value, or *")
    words = {column: _plain([row.cells[column] for row in body]) for column in columns}
    listed = []
    for position, row in enumerate(body):
        options: dict[str, bool | int] = {}
        for column in columns:
            found = setting(names[column], words[column][position])
            if found is None:
                cause = f"row {position + 1} gives {quoted(names[column])} the value {quoted(row.cells[column])}"
                raise UserError(f"{source}:{row.line}: {cause}; {HINT}")
            options |= found
        label = next((row.cells[each] for each in labels if row.cells[each].strip("0123456789")), "")
        listed.append(Listed(options, label))
    return listed


def _rows(text: str, source: str) -> list[Row]:
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        return _split("\n" + text[declared.end() :], declared[1], source)
    lines = [line for line in text.split("\n") if line.strip() and not line.lstrip('" ').startswith("#")][:50]
    marked = max(_SEPARATORS[:-1], key=lambda each: (sum(each in line for line in lines), "".join(lines).count(each)))
    spaced = not any(marked in line for line in lines) and all(" " in line.strip() for line in lines)
    return _split(text, " " if spaced else marked, source)


def _split(text: str, separator: str, source: str) -> list[Row]:
    # A comment is no CSV: a quotation mark in it must not swallow the rows below.
    numbering = "" if separator == " " else rf'(?!"?{re.escape(separator)} *"?\w)'
    text = re.sub(rf'(?m)^ *"?#(?!{_SPREADSHEET_ERROR}){numbering}.*$', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip().strip("\u200b\ufeff") for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise UserError(f"{source}:{reader.line_num}: {error}; save the list again as CSV") from error
    return [row for row in rows if row.width]


def _without_title(rows: list[Row]) -> list[Row]:
    """A title stands above a row that holds no value either, and is narrower than the table or is prose."""
    while len(rows) > 2 and not rows[1].has_values and not rows[0].has_values:
        if rows[0].width >= rows[-1].width and all(NAME.fullmatch(cell) for cell in rows[0].cells if cell):
            break
        if rows[0].width >= rows[-1].width > 1:
            break
        rows = rows[1:]
    return rows


def _is_total(row: Row) -> bool:
    """A spreadsheet's sums below the table. A configuration that is called `total` would have more than numbers."""
    label, *sums = (cell for cell in row.cells if cell)
    return bool(_TOTAL.fullmatch(label)) and all(number(cell) is not None for cell in sums)


def _is_label(name: str, column: int, body: Sequence[Row]) -> bool:
    """`name` is a label, but `NAME` can be an option."""
    cells = [row.cells[column] for row in body if column < len(row.cells)]
    if not name:
        return column == 0 or not any(cells)
    return name.lower() in _LABELS and (not name.isupper() or not any(is_value(cell) for cell in cells if cell))


def _check_header(names: Sequence[str], where: str) -> None:
    if not names or all(is_value(name) and (len(name) > 1 or not name.isalpha()) for name in names):
        raise UserError(f"{where}: the first row names no options; put a row of option names above the values")
    seen: set[str] = set()
    for name in names:
        if not name:
            raise UserError(f"{where}: a column with values has no name; name its option, or remove it")
        if name in seen:
            raise UserError(f"{where}: {quoted(name)} heads two columns; remove one")
        seen.add(name)


def _plain(column: list[str]) -> list[str]:
    """In a column of only 0 and 1, or of ticks and blanks, those mean off and on."""
    filled = [word for word in column if word not in ("", "*")]
    if filled and all(word.lower() in ("x", "✓", "✔") for word in filled):
        return [word or "false" for word in column]
    values = {word: value(word) for word in set(filled)}
    # Beside `false`, which is "undefined", a 0 is "defined as 0".
    if all(each in (0, 1) and each is not False for each in values.values()):
        return [str(bool(values[word])) if word in values else word for word in column]
    return column
