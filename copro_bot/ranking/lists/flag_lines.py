"""A configuration on each line, as compiler flags, with an optional name: `minimal: -DNO_TLS -UDEBUG`."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable

from copro_bot.errors import UserError
from copro_bot.ranking.lists.values import NAME, Listed, number, quoted

_FLAG = re.compile(r"""(?m)^[^#\n]*?(?:^|[\s"'=:])[-/][DU] ?[A-Za-z_]""")
_KCONFIG = re.compile(r"(?m)^\s*CONFIG_\w+=")
_NAMED = re.compile(r"\s*([^-/\s:][^:=]*):(.*)")
_VARIABLE = re.compile(r"\w*FLAGS\w*\+?=")
_WITH_ARGUMENT = ("-D", "-U", "/D", "/U", "-I", "-include", "-isystem", "-o", "-x")
_OFF = ("OFF", "FALSE", "false")  # As CMake's -D takes them.


def recognises(text: str) -> bool:
    return bool(_FLAG.search(text)) and not _KCONFIG.search(text)


def parse(text: str, source: str) -> list[Listed]:
    listed: list[Listed] = []
    held = ""
    for line_number, line in enumerate([*text.split("\n"), ""], 1):
        if line.rstrip().endswith("\\"):
            held += f"{line.rstrip()[:-1]} "
            continue
        line, held = held + line, ""
        if line.strip() and not line.lstrip().startswith("#"):
            named = _NAMED.fullmatch(line)
            name, flags = (named[1].strip(), named[2]) if named else ("", line)
            where = f"{source}:{line_number}: row {len(listed) + 1}"
            listed.append(Listed(options_of(words_of(flags, where), where), name))
    return listed


def words_of(flags: str, where: str) -> list[str]:
    try:
        words = shlex.split(flags, comments=True)
        # CFLAGS="-DA -DB" is one word to the shell.
        inner = (shlex.split(word.partition("=")[2]) if _VARIABLE.match(word) else [word] for word in words)
        return [word for each in inner for word in each]
    except ValueError as error:
        raise UserError(f"{where} has an unclosed quotation; close it") from error


def options_of(words: Iterable[str], where: str) -> dict[str, bool | int]:
    options: dict[str, bool | int] = {}
    pending = iter(words)
    for word in pending:
        if word in _WITH_ARGUMENT:
            word += next(pending, "")
        if not word.startswith(("-", "/")):
            raise UserError(f"{where} holds {quoted(word)}, which is no flag; write -DNAME, -DNAME=VALUE or -UNAME")
        if word[1:2] in ("D", "U"):
            name, _, given = word[2:].partition("=")
            name = re.split("[:(]", name)[0]
            if not NAME.fullmatch(name):
                raise UserError(f"{where} holds {quoted(word)}, which names no macro; correct it")
            size = number(given)
            options[name] = False if word[1] == "U" or given in _OFF else True if size in (None, 1) else size or 0
    return options
