"""A Kconfig `.config` file or defconfig: one configuration."""

from __future__ import annotations

import re

from copro_bot.errors import UserError
from copro_bot.ranking.lists.values import Listed, quoted, setting

_SET = re.compile(r"([A-Za-z_]\w*)\s*=\s*(.*)")
_NOT_SET = re.compile(r"#\s*([A-Za-z_]\w*) is not set")
_SIGN = re.compile(r"(?m)^\s*(?:[A-Z_][A-Z0-9a-z_]*=(?:[ymn]\s*$|\"|[0-9])|# \w+ is not set)")
_GENERATED = re.compile(r"(?i)#\s*automatically generated")


def recognises(text: str) -> bool:
    first = next((line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")), "")
    return bool(_SIGN.search(text)) and (not first or bool(_SET.fullmatch(first))) and not first.startswith("sep=")


def parse(text: str, source: str, name: str) -> Listed:
    options: dict[str, bool | int] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if match := _NOT_SET.fullmatch(line):
            options[match[1]] = False
        elif line and not line.startswith("#"):
            match = _SET.fullmatch(line)
            found = match and _setting(match[1], match[2])
            if found is None:
                hint = 'write NAME=y, =m, =n, a number or "text"'
                raise UserError(f"{source}:{number}: {quoted(line)} sets no option to a known value; {hint}")
            options |= found
    return Listed(options, name, whole=bool(_GENERATED.search(text)))


def _setting(name: str, word: str) -> dict[str, bool | int] | None:
    # A string is defined even when it is empty.
    return {name: True} if word.startswith('"') else setting(name, word.partition("#")[0].strip())
