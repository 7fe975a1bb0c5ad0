"""What it takes to build for one board: an argument of the build, a copy, or compiler flags."""

from __future__ import annotations

import posixpath
import shlex

from copro_bot.builds.records import Build
from copro_bot.recipe import headers
from copro_bot.recipe.flags import compiler_flags
from copro_bot.results import Board, Options, Recipe


def arguments(build: Build, board: Board) -> list[str] | None:
    """None where the build has no argument that we know to pick the board."""
    if board.copied_to or (not board.header and board.value is None):
        return []
    if not board.variable:
        return None
    is_cmake = board.origin.endswith((".cmake", "CMakeLists.txt"))
    if is_cmake and build.system == "CMake":
        return [f"-D{board.variable}={board.name}"]
    is_make = board.origin.endswith((".mk", ".mak", "akefile")) and build.origin.endswith("akefile")
    return [f"{board.variable}={board.name}"] if is_make else None


def first_steps(board: Board | None) -> tuple[str, ...]:
    return (shlex.join(["cp", f"./{board.header}", f"./{board.copied_to}"]),) if board and board.copied_to else ()


def recipe(board: Board, usual: Recipe | None, options: Options) -> Recipe | None:
    """`usual` sets the options, where compiler flags do not."""
    if board.copied_to:
        lines = [usual.text] if usual else [headers.definition(name, value) for name, value in options.items()]
        copy = f"/* Copy {board.header.replace('*', '')} to {board.copied_to.replace('*', '')} */"
        return usual if usual and usual.form != "header" else Recipe("header", "\n".join([copy, *lines]))
    return usual or Recipe("flags", shlex.join([*flags(board), *compiler_flags(options)]))


def flags(board: Board) -> list[str]:
    if not board.header:
        return []  # Its macro is among the options.
    if board.macro:
        return ["-I.", f'-D{board.macro}="{board.header}"']
    return [] if board.copied_to else [f"-I{posixpath.dirname(board.header) or '.'}"]
