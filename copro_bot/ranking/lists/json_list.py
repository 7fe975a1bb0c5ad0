"""JSON: a list of option maps, a map of names to them, or what `--format json` and `--format matrix` write."""

from __future__ import annotations

import json

from copro_bot.errors import UserError
from copro_bot.ranking.lists import flag_lines
from copro_bot.ranking.lists.values import HINT, Listed, quoted, setting

_SHAPE = 'write a list such as [{"USE_TLS": true}]'


def parse(text: str, source: str) -> list[Listed]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise UserError(f"{source}:{error.lineno}: this is not valid JSON ({error.msg}); correct it") from error
    except (ValueError, RecursionError) as error:
        raise UserError(f"{source}: this JSON is too large or too deep to read; {_SHAPE}") from error
    if isinstance(document, dict):
        document = document.get("configurations", document.get("include", document))
    if isinstance(document, dict):
        entries = list(document.items())
    elif isinstance(document, list):
        entries = [("", entry) for entry in document]
    else:
        raise UserError(f"{source}: its configurations are not a list; {_SHAPE}")
    return [_entry(entry, name, f"{source}: row {row}") for row, (name, entry) in enumerate(entries, 1)]


def _entry(entry: object, name: str, where: str) -> Listed:
    if isinstance(entry, dict):
        name = name if entry.get("name") is None else str(entry["name"])
        plain = {option: given for option, given in entry.items() if option != "name"}
        entry = entry.get("options", entry.get("cflags", plain))
    if isinstance(entry, list) and all(isinstance(each, str) for each in entry):
        return Listed(flag_lines.options_of(entry, where), name)
    if isinstance(entry, str):
        return Listed(flag_lines.options_of(flag_lines.words_of(entry, where), where), name)
    if not isinstance(entry, dict):
        raise UserError(f"{where} is not a map of options; {_SHAPE}")
    options: dict[str, bool | int] = {}
    for option, given in entry.items():
        found = {} if given is None else setting(option.strip(), str(given).strip())
        if found is None:
            raise UserError(f"{where} gives {quoted(option)} the value {quoted(str(given))}; {HINT}")
        options |= found
    return Listed(options, name)
