"""Reads `.copro.toml`. Every mistake is refused with the key it is in and what would be right."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from copro_bot.errors import Unreadable, UserError
from copro_bot.logic.cond import FALSE
from copro_bot.logic.expression import parse_condition
from copro_bot.results import RULES
from copro_bot.settings import BUILD_SYSTEMS, PLATFORMS, Dialect, Settings, StatedBuild
from copro_bot.settings import SETTINGS_FILE as SETTINGS_FILE
from copro_bot.sources.text import decode, is_unicode
from copro_bot.sources.tree import Tree

_LEVELS = ("error", "warning", "note", "off")
_NAME = re.compile(r"[A-Za-z_$][\w$]*")

Reader = Callable[[str, Any], Any]  # From a key's full name and its TOML value to the value of the setting.


class _Mistake(Exception):
    pass


def load_settings(tree: Tree) -> Settings:
    if SETTINGS_FILE not in tree.files:
        return Settings()
    import tomllib

    try:
        data = tree.read(SETTINGS_FILE)
        table = tomllib.loads(decode(data))
        if not is_unicode(data) and not repr(table).isascii():
            raise _Mistake("it is not UTF-8, so its values could be misread; save it as UTF-8")
        fields = _fields("", table, _SETTINGS)
        return Settings(**fields, base=fields.get("build_system", ""))
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{SETTINGS_FILE} is not valid TOML: {error}; {_toml_advice(str(error))}") from None
    except (Unreadable, RecursionError, ValueError) as error:
        raise UserError(f"{SETTINGS_FILE} cannot be read: {error}; save it as plain TOML text") from None
    except _Mistake as error:
        raise UserError(f"{SETTINGS_FILE}: {error}") from None


def _toml_advice(complaint: str) -> str:
    if "\\" in complaint or "hex value" in complaint:
        return "write paths with forward slashes"
    if complaint.startswith("Invalid value"):
        return 'put text in "straight quotes", and write true and false in lower case'
    return "correct that line"


def _fields(prefix: str, table: Mapping[str, Any], readers: Mapping[str, Reader]) -> dict[str, Any]:
    for key in table:
        if key not in readers:
            raise _Mistake(f"unknown key `{prefix}{key}`; {_other_table(key) or _suggestion(key, readers)}")
    return {key.replace("-", "_"): readers[key](prefix + key, value) for key, value in table.items()}


def _other_table(key: str) -> str:
    if key in _SETTINGS:
        return "move it above the first [table]"
    return "move it under [dialect]" if key in _DIALECT else ""


def _suggestion(word: str, choices: Collection[str]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(word.lower(), choices, 1)
    return f"did you mean `{close[0]}`?" if close else f"use one of {', '.join(choices)}"


def _wrong(key: str, value: Any, expected: str) -> _Mistake:
    import json

    shown = json.dumps(value, default=str, ensure_ascii=False)[:60]
    return _Mistake(f"`{key}` must be {expected}, not {shown}")


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(key, value, "text in quotes")
    return value.strip()


def _name(key: str, value: Any) -> str:
    if not _NAME.fullmatch(name := _text(key, value)):
        raise _wrong(key, value, "a C identifier")
    return name


def _path(key: str, value: Any) -> str:
    path = posixpath.normpath(_text(key, value).replace("\\", "/"))
    if path.startswith("/") or path.split("/")[0] == ".." or path[1:3] == ":/":
        raise _wrong(key, value, 'a path from the top of the project, such as "src/lib"')
    return path


def _constraint(key: str, value: Any) -> str:
    text = _text(key, value)
    try:
        never = parse_condition(text) is FALSE
    except Unreadable as error:
        raise _Mistake(f"`{text}` in `{key}`: {error}; write it as you would after #if") from None
    if never:
        raise _Mistake(f"`{text}` in `{key}` is never true; write what every valid configuration satisfies")
    return text


def _definition(key: str, value: Any) -> str:
    if not _NAME.match(text := _text(key, value)):
        raise _wrong(key, value, 'what follows #define, such as "UNUSED(x) (void)(x)"')
    return text


def _option_value(key: str, value: Any) -> bool | int:
    if not isinstance(value, int):
        raise _wrong(key, value, "true, false or a whole number")
    return value


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _wrong(key, value, "true or false")
    return value


def _seconds(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
        raise _wrong(key, value, "a number of seconds above 0")
    return float(min(value, 1e6))  # TOML has `inf`, but timers do not.


def _one_of(choices: Collection[str], what: str) -> Reader:
    def read(key: str, value: Any) -> str:
        if not isinstance(value, str):
            raise _wrong(key, value, f"a {what} in quotes ({', '.join(choices)})")
        if value not in choices:
            raise _Mistake(f"unknown {what} `{value}` in `{key}`; {_suggestion(value, choices)}")
        return value

    return read


def _list_of(item: Reader) -> Reader:
    def read(key: str, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise _wrong(key, value, f'a list such as ["{value if isinstance(value, str) else "..."}"]')
        return tuple(item(f"{key}[{index}]", each) for index, each in enumerate(value))

    return read


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _wrong(key, value, f"a table: a line [{key}], then `name = value` lines")
    return value


def _table_of(name: Reader, item: Reader) -> Reader:
    def read(key: str, value: Any) -> dict[str, Any]:
        # In TOML a key belongs to the last [table] above it, which is easy to overlook.
        if misplaced := _table(key, value).keys() & (_SETTINGS.keys() - {"builds", "switches", "platforms"}):
            raise _Mistake(f"`{min(misplaced)}` is under [{key}]; move it above the first [table]")
        return {name(key, entry): item(f"{key}.{entry}", each) for entry, each in value.items()}

    return read


_DIALECT: dict[str, Reader] = {
    "settings-headers": _list_of(_path),
    "forced-includes": _list_of(_path),
    "enabled": _list_of(_name),
    "disabled": _list_of(_name),
    "any-enabled": _list_of(_name),
    "macros": _list_of(_definition),
}
_BUILD: dict[str, Reader] = {
    "command": _text,
    "compile": _text,
    "flags": _text,
    "macros": _table_of(_name, _option_value),
    "include-dirs": _list_of(_path),
    "forced-includes": _list_of(_path),
}
_SETTINGS: dict[str, Reader] = {
    "exclude": _list_of(_path),
    "include-dirs": _list_of(_path),
    "fixed": _table_of(_name, _option_value),
    "defaults": _table_of(_name, _option_value),
    "constraints": _list_of(_constraint),
    "dimacs": _list_of(_path),
    "severities": _table_of(_one_of(RULES, "rule"), _one_of(_LEVELS, "severity")),
    "dialect": lambda key, value: Dialect(**_fields(f"{key}.", _table(key, value), _DIALECT)),
    "allocators": _table_of(_name, _name),
    "configurations": _path,
    "time-budget": _seconds,
    "confirm": _switch,
    "compile-commands": _path,
    "build": _text,
    "build-time-limit": _seconds,
    "build-system": _one_of(BUILD_SYSTEMS, "build system"),
    "build-arguments": _list_of(_text),
    "platforms": _list_of(_one_of(PLATFORMS, "platform")),
    "builds": _table_of(_text, lambda key, value: StatedBuild(**_fields(f"{key}.", _table(key, value), _BUILD))),
    "switches": _table_of(_text, _table_of(_name, _option_value)),
}
