"""When Automake compiles a file. A conditional counts only if `configure` defines a macro of the same name."""

from __future__ import annotations

from collections.abc import Mapping

from copro_bot.builds.files import BuildFiles, inside
from copro_bot.builds.listings import Listings, Makefile
from copro_bot.builds.words import Built, Words, merged
from copro_bot.logic.cond import TRUE, defined, nonzero
from copro_bot.model.rule import Option, is_opaque


class Automake:
    def __init__(self, files: BuildFiles, options: Mapping[str, Option]) -> None:
        self._files, self._options = files, options
        self._listings = Listings(files, self._targets)

    def built(self, path: str) -> Built | None:
        """Never exact: a name in common is good evidence, but no proof."""
        cond = self._listings.condition(path)
        return Built(cond.exists(is_opaque), False) if cond else None

    def _targets(self, folder: str) -> Words:
        path = inside(folder, "Makefile.am")
        if path not in self._files.ids:
            return {}
        top = "/".join(".." for part in folder.split("/") if part) or "."
        places = {"srcdir": {".": TRUE}, "top_srcdir": {top: TRUE}}
        makefile = Makefile(
            path,
            self._files.text(path),
            lambda name: places.get(name) or self._conditional(name),
            lambda word: self._files.text(at) if (at := inside(folder, word)) in self._files.ids else "",
        )
        return merged(
            (inside(folder, word) + "/" * (name == "SUBDIRS"), where)
            for name, words in makefile.variables.items()
            if name == "SUBDIRS" or name.endswith("_SOURCES")
            for word, where in words.items()
        )

    def _conditional(self, name: str) -> Words | None:
        option = self._options.get(name)
        return option and {"y": defined(name) if option.kind == "bool" else nonzero(name)}
