"""The arguments with which the user has configured the project, from what the tool left in the build folder."""

from __future__ import annotations

import configparser
import re
import shlex
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# The settings are shared, so nothing of this machine's own belongs in them.
_PRIVATE = re.compile(r"=.*(?<![\w.])[/~]|:\\|prefix|--no-(create|recursion)|(?i:token|secret|passw)|EXPORT_COMPILE")


class Configured(NamedTuple):
    system: str
    arguments: list[str]
    origin: str


def configured(root: Path, switches: Collection[str]) -> Configured | None:
    """The newest. `switches` are the arguments that were read, which tell CMake's choices from its defaults."""
    names = {"config.log": "autoconf", "CMakeCache.txt": "cmake", "meson-private/cmd_line.txt": "meson"}
    found = [(file, names[name]) for name in names for start in ("", "*/") for file in root.glob(start + name)]
    if not found:
        return None
    file, system = max(found, key=lambda each: each[0].stat().st_mtime)
    text = file.read_text(errors="replace")
    words = _of_cmake(text, switches) if system == "cmake" else _of_meson(text) if system == "meson" else _of_log(text)
    return Configured(system, [each for each in words if not _PRIVATE.search(each)], file.relative_to(root).as_posix())


def _of_log(text: str) -> Iterator[str]:
    """The log drops the quotes, so a value runs to the next argument."""
    if line := re.search(r"(?m)^  \$ \S*configure (.*)", text):
        with suppress(ValueError):
            words = " ".join(shlex.split(line[1]))
            yield from filter(None, re.split(r" (?=--[a-z]|[A-Za-z_]+=)", words))


def _of_cmake(text: str, switches: Collection[str]) -> Iterator[str]:
    for name, kind, value in re.findall(r"(?m)^(\w+):(\w+)=(.*?)\r?$", text):
        state = {"1": "ON", "TRUE": "ON", "YES": "ON", "0": "OFF", "FALSE": "OFF", "NO": "OFF"}.get(
            value.upper(), value
        )
        if kind == "UNINITIALIZED" or f"-D{name}={state}" in switches:
            yield f"-D{name}={value if kind == 'UNINITIALIZED' else state}"


def _of_meson(text: str) -> Iterator[str]:
    parser = configparser.ConfigParser(interpolation=None, delimiters=("=",))
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    with suppress(configparser.Error):
        parser.read_string(text)
        yield from (f"-D{name}={value}" for name, value in parser.items("options"))
