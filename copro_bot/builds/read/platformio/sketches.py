"""An Arduino sketch: a folder with an `.ino` file of its own name. The user picks the board, so that stays open."""

from __future__ import annotations

import posixpath
import re
import shlex

from copro_bot.builds.files import inside
from copro_bot.builds.read.platformio.config import NAME
from copro_bot.builds.read.platformio.src_filter import SourceFilter
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Command, Flags, Program
from copro_bot.builds.words import ANY
from copro_bot.logic.cond import TRUE

_FILTER = "+<*.ino> +<*.pde> +<*.c> +<*.cpp> +<src>"


def read(view: View) -> list[Build]:
    """Sketches that lie deeper are examples. Where PlatformIO builds a sketch, it knows more."""
    if view.exists(NAME):
        return []
    paths = [path for path in view.named(r".+\.ino") if re.fullmatch(r"[^/]+|([^/]+)/\1\.ino", path)]
    mains = {posixpath.dirname(path): path for path in reversed(paths)}
    return [
        _build(view, path, DEFAULT if len(mains) == 1 else folder or DEFAULT) for folder, path in sorted(mains.items())
    ]


def _build(view: View, path: str, name: str) -> Build:
    folder = posixpath.dirname(path)
    sources = dict.fromkeys(SourceFilter(view, folder).select(_FILTER), TRUE)
    flags = Flags({"ARDUINO": {"10805": TRUE}, "PLATFORMIO": {}}, {folder or ".": TRUE})
    program = Program("sketch", "executable", sources, libraries={ANY: TRUE})
    # Without a board in its project file, the command would need one that we cannot name.
    has_board = re.search(r"^default_(fqbn|profile):", view.text(inside(folder, "sketch.yaml")), re.MULTILINE)
    command = Command(f"arduino-cli compile {shlex.quote('./' + folder)}") if has_board else None
    return Build(name, "Arduino", path, command, flags=flags, programs=[program])
