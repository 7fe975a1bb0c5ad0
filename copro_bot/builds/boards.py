"""Signs in the build files that folders or headers are boards, of which each build takes one."""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

from copro_bot.builds.files import ancestors
from copro_bot.sources.text import decode_or_empty
from copro_bot.sources.tree import Tree

_SCRIPT = re.compile(
    r"(GNU)?[Mm]akefile.*|CMakeLists\.txt|meson\.build|configure(\.ac)?|.*\.(mk|mak|cmake|sh|ini)|SCons\w+"
)


class Selector(NamedTuple):
    """The variable in a path such as `boards/$(BOARD)`, and the file that has it."""

    variable: str
    origin: str


class BoardFiles:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._texts: dict[str, str] = {}

    def selector(self, parent: str) -> Selector | None:
        """What picks one of the folder's children."""
        name = re.escape(posixpath.basename(parent))
        below = rf"(?:(?<=-I)|(?<![\w-])){name}/\$[({{]?(\w+)"
        pattern = re.compile(below if parent else r"-I *\$[({](\w+)[)}](?=\s)")
        for path, text in self._scripts_above(parent):
            if (f"{posixpath.basename(parent)}/$" if parent else "-I") in text and (found := pattern.search(text)):
                return Selector(found[1], path)
        return None

    def have_scripts(self, folders: Sequence[str]) -> bool:
        """Whether each folder has a build file of its own, as in `boards/*/board.mk`."""
        return all(self._scripts.get(folder) for folder in folders)

    def mention(self, folders: Sequence[str], word: str) -> bool:
        """Whether the build files in one of the folders, or above them, hold the word."""
        above = dict.fromkeys(each for folder in folders for each in ancestors(f"{folder}/"))
        return self.own_mention([*above], word)

    def own_mention(self, folders: Sequence[str], word: str) -> bool:
        pattern = re.compile(rf"(?:(?<=-D)|\b){re.escape(word)}\b")
        paths = [path for folder in folders for path in self._scripts.get(folder, ())]
        return any(word in text and pattern.search(text) for _, text in self._read(paths))

    def is_put_in_place(self, header: str, folder: str) -> bool:
        """Whether git is told to ignore a header that the tree lacks, or a script fills it from the folder."""
        name, source = posixpath.basename(header), f"{posixpath.basename(folder)}/"
        lists = [posixpath.join(each, ".gitignore") for each in ancestors(header)]
        for _, text in self._read([path for path in lists if path in self._tree.files]):
            if any(".h" in line and fnmatchcase(name, line.rpartition("/")[2]) for line in text.split()):
                return True
        lines = (line for _, text in self._scripts_above(folder) if name in text for line in text.splitlines())
        return any(name in line and source in line for line in lines)

    def _scripts_above(self, folder: str) -> list[tuple[str, str]]:
        """The nearest first. A top makefile often keeps its parts one folder down."""
        above = [*ancestors(f"{folder}/"), *sorted(each for each in self._scripts if each and "/" not in each)]
        return self._read([path for each in dict.fromkeys(above) for path in self._scripts.get(each, ())])

    def _read(self, paths: Sequence[str]) -> list[tuple[str, str]]:
        fresh = [path for path in paths if path not in self._texts]
        texts = {path: decode_or_empty(data) for path, data in self._tree.read_many(fresh)}
        self._texts.update({path: texts.get(path, "") for path in fresh})
        return [(path, self._texts[path]) for path in paths]

    @cached_property
    def _scripts(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = defaultdict(list)
        for path in self._tree.files:
            folder, _, name = path.rpartition("/")
            if not name.endswith((".c", ".h", ".cpp")) and _SCRIPT.fullmatch(name):
                found[folder].append(path)
        return found
