"""Matching the columns of a list to the code's options, for people write `Use Tls` where they mean `USE_TLS`."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches

from copro_bot.errors import UserError
from copro_bot.ranking.lists.values import NAME, Listed, quoted

_WORDS = re.compile(r"[\w .-]+")  # Any other heading is a test, such as `VERSION>=3`.
_MOST_NAMED = 3


def matches(listed: Sequence[Listed], options: Collection[str]) -> dict[str, str]:
    """The columns that spell an option in another case or with other separators, each to its option."""
    by_letters: dict[str, list[str]] = {}
    for option in sorted(filter(NAME.fullmatch, options)):
        by_letters.setdefault(_letters(option), []).append(option)
    columns, found = _columns(listed), dict[str, str]()
    for column in (each for each in columns if each not in options and _WORDS.fullmatch(each)):
        # One that is written as a macro is taken at its word: `_DEBUG` is not `DEBUG`.
        meant = [] if _is_exact(column) else by_letters.get(_letters(column), [])
        if len(meant) > 1:
            raise UserError(f"the column {quoted(column)} could be {' or '.join(meant)}; write the option's exact name")
        if meant and (twin := next((each for each in columns if found.get(each, each) == meant[0]), None)):
            raise UserError(f"the columns {quoted(twin)} and {quoted(column)} both set {meant[0]}; remove one")
        if meant:
            found[column] = meant[0]
    return found


def renamed(listed: Sequence[Listed], names: dict[str, str]) -> list[Listed]:
    return [replace(row, options={names.get(key, key): value for key, value in row.options.items()}) for row in listed]


def require_options(listed: Sequence[Listed], options: Collection[str]) -> None:
    """Refuses a heading that can be no option, and a list of which every row would be the default."""
    columns = _columns(listed)
    unknown = [each for each in columns if each not in options and _WORDS.fullmatch(each)]
    is_about_nothing = len(unknown) == len(columns) and not any(row.whole for row in listed)
    wrong = unknown if is_about_nothing else [each for each in unknown if not _is_macro_or_test(each)]
    if wrong:
        named = ", ".join(_with_nearest(each, options) for each in wrong[:_MOST_NAMED])
        more = f" and {len(wrong) - _MOST_NAMED:,} more" if len(wrong) > _MOST_NAMED else ""
        raise UserError(f"no option of this code is named {named}{more}; head each column with a macro that it tests")


def _with_nearest(column: str, options: Collection[str]) -> str:
    by_letters = {_letters(each): each for each in sorted(filter(NAME.fullmatch, options))}
    nearest = [by_letters[each] for each in get_close_matches(_letters(column), by_letters, 2, cutoff=0.4)]
    return quoted(column) + (f" (nearest: {', '.join(nearest)})" if nearest else "")


def _columns(listed: Sequence[Listed]) -> list[str]:
    return list(dict.fromkeys(name for row in listed for name in row.options))


def _is_exact(column: str) -> bool:
    return column.isupper() and bool(NAME.fullmatch(column))


def _is_macro_or_test(column: str) -> bool:
    """A tool that makes a column of each `#if` also makes one of `#if 1`."""
    return column.isdecimal() or bool(NAME.fullmatch(column.removeprefix("defined ")))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
