"""`compile_commands.json`. It may be a repository's, so only flags that cannot run or write anything are taken."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from copro_bot.builds.read.compile_commands import NAME, words_of
from copro_bot.errors import Unreadable, UserError
from copro_bot.languages import CPP_SOURCES
from copro_bot.paths import common_start
from copro_bot.sources.text import decode

FOLDER_FLAGS = ("-I", "-isystem", "-iquote", "-idirafter")
FILE_FLAGS = ("-include", "-imacros")
_SYSROOT_FLAGS = ("-isysroot", "--sysroot=", "--sysroot")
_WITH_VALUE = (*FOLDER_FLAGS, *FILE_FLAGS, *_SYSROOT_FLAGS, "-D", "-U", "-target")
_PLAIN = re.compile(
    r"-std=[\w+:]+|-ansi|-pthread|-nostdinc(\+\+)?|-O[0-3sgz]?|--target=[\w.-]+|-m(?!llvm|odule)[\w=.+,-]+"
    r"|-f(no-)?((un)?signed-char|short-(enums|wchar)|freestanding|builtin|common|exceptions|rtti|permissive|openmp"
    r"|ms-extensions|gnu89-inline|blocks|pic|PIC)"
)
_PASSES_ON = ("-Xclang", "-Xpreprocessor", "-Xassembler", "-Xlinker", "-include-pch", "-o", "-MF", "-MT", "-MQ")
_WARNING = re.compile(r"-W(error=)?([a-z][\w+-]+(=\w+)?)")  # `-Wl,` and its kin pass flags on to other programs.

Flag = tuple[str, ...]  # A flag alone, or a flag and its value.


class Command(NamedTuple):
    compiler: str = ""
    flags: tuple[Flag, ...] = ()
    warnings: tuple[str, ...] = ()
    is_own: bool = False  # The user's, and not the repository's.


def as_warning(word: str) -> str | None:
    """The flag that turns the same warning on or off. With `-Werror`, a warning would hide the errors after it."""
    match = _WARNING.fullmatch(word)
    return None if not match or match[2].startswith(("error", "no-error", "fatal")) else f"-W{match[2]}"


def find_database(root: Path, named: str) -> Path | None:
    """The one that the settings name, or the newest of those nearest the top."""
    if named:
        path = root / named / NAME if (root / named).is_dir() else root / named
        if not path.is_file():
            raise UserError(f"{named} does not exist; configure the project, or correct `compile-commands`")
        return path
    for depth in range(4):
        if found := [path for path in root.glob("*/" * depth + NAME) if path.is_file()]:
            return max(found, key=lambda path: path.stat().st_mtime)
    return None


class Database:
    def __init__(self, path: Path, place: Callable[[str], str], is_own: bool) -> None:
        """`place` turns an absolute path into the one to use in an export."""
        self._place, self._is_own = place, is_own
        try:
            entries = json.loads(decode(path.read_bytes()))
            if not isinstance(entries, list):
                raise ValueError("it is not a list")
            rows = [(os.path.join(path.parent, entry["directory"]), entry) for entry in reversed(entries)]
            self._entries = {place(os.path.join(at, entry["file"])): (at, entry) for at, entry in rows}
        except (OSError, ValueError, KeyError, TypeError, Unreadable, RecursionError) as error:
            raise UserError(f"{path} is not a compilation database ({error}); generate it again") from None
        self._path = path

    def command(self, unit: str) -> Command:
        """A file that the configured build leaves out borrows the command of its nearest neighbour."""
        alike = [path for path in self._entries if path.endswith(CPP_SOURCES) == unit.endswith(CPP_SOURCES)]
        nearest = unit if unit in self._entries else max(alike, key=lambda path: closeness(path, unit), default=None)
        if nearest is None:
            return Command()
        folder, entry = self._entries[nearest]
        try:
            compiler, *words = words_of(entry)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise UserError(f"{self._path} has no usable command for {nearest} ({error}); generate it again") from None
        warnings = tuple(filter(None, map(as_warning, words)))
        return Command(compiler, tuple(self._flags(iter(words), folder)), warnings, self._is_own)

    def _flags(self, words: Iterator[str], folder: str) -> Iterator[Flag]:
        for word in words:
            if word in _PASSES_ON:
                next(words, "")
            elif flag := next((flag for flag in _WITH_VALUE if word.startswith(flag)), None):
                value = word.removeprefix(flag) or next(words, "")
                if flag in FOLDER_FLAGS + FILE_FLAGS:
                    yield flag, self._place(os.path.join(folder, value))
                elif flag in _SYSROOT_FLAGS:
                    # clang looks for an assembler there, so it must not be the project's.
                    if os.path.isabs(sysroot := self._place(os.path.join(folder, value))):
                        yield flag.removesuffix("="), sysroot
                elif value and value[0] not in "@-":  # `@FILE` would bring in more flags.
                    yield flag, value
            elif _PLAIN.fullmatch(word):
                yield (word,)


def closeness(path: str, other: str) -> tuple[int, int]:
    """Higher for more folders in common, and then for a shallower path."""
    folders = path.split("/")[:-1]
    return common_start(folders, other.split("/")[:-1]), -len(folders)
