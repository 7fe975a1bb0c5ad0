"""What the makefiles of one folder of a Kbuild tree list."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator

from copro_bot.builds.files import inside
from copro_bot.builds.read.kbuild.makefile import KbuildFile
from copro_bot.builds.read.make import shell
from copro_bot.builds.read.make.text import Text
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model.rule import is_opaque

_BUILT = re.compile(r"(obj|lib|libs|core|drivers|net|init|head|extra|always|subdir)-[ym]")
_NEVER_BUILT = re.compile(r".+-(n|[ym]{2,})?")
_REFERENCE = re.compile(r"\$[({]([\w.-]+)[:)}]")
_DEEPEST_COMPOSITE = 8


class Folder:
    def __init__(self, name: str, makefiles: list[KbuildFile]) -> None:
        self._name, self._makefiles = name, makefiles
        self._exported: dict[str, Words] = {}
        found = [
            # What the top makefile tests is how make was called, and not what is configured.
            (self._placed(word), at if name else at.exists(is_opaque), list_name)
            for makefile in makefiles
            for word, at, list_name in _Objects(makefile).all()
        ]
        self.targets = merged((path, at) for path, at, _ in found)  # Paths from the top; a folder ends in a slash.
        self.patterns = {target: at for target, at in self.targets.items() if ANY in target}
        lists = (
            each.listing(name) for each in makefiles for name in list(each.usage.assigned) if name.endswith("SRCS")
        )
        self.sources = merged(pair for words in lists for pair in words.items())
        built_in = merged((path, at) for path, at, list_name in found if list_name != "obj-m")
        self.modules = {path: at - built_in.get(path, FALSE) for path, at in self.targets.items()}

    def exported(self, name: str) -> Words | None:
        if name not in self._exported:
            setters = [each for each in self._makefiles if name in each.exported and name in each.usage.assigned]
            if not setters:
                return None
            self._exported[name] = setters[-1].listing(name)
        return self._exported[name]

    def inherited_flags(self) -> Text:
        """For the files of this folder, and of all below it."""
        return self._arguments("subdir-ccflags-y")

    def flags(self, target: str) -> Text:
        name = posixpath.relpath(target, self._name or ".")
        removed = merged(self._arguments("ccflags-remove-y", f"CFLAGS_REMOVE_{name}"))
        added = self._arguments("EXTRA_CFLAGS", "ccflags-y", f"CFLAGS_{name}")
        return [(word, at - removed.get(word, FALSE)) for word, at in added]

    def _arguments(self, *names: str) -> Text:
        values = (each.value(name) for each in self._makefiles for name in names if name in each.usage.assigned)
        return [(word.replace(UNKNOWN, ANY), at) for value in values for word, at in shell.arguments(value)]

    def _placed(self, word: str) -> str:
        """An architecture's makefile is part of the top one, and names its folders from there."""
        is_from_top = "/" in self._name and word.startswith(f"{self._name}/")
        return inside("" if is_from_top else self._name, word) + "/" * word.endswith("/")


class _Objects:
    """The objects and folders that one makefile builds."""

    def __init__(self, makefile: KbuildFile) -> None:
        self._makefile = makefile
        self._names = [name for name in makefile.usage.assigned if name in makefile.table]
        self._reached: set[str] = set()

    def all(self) -> list[tuple[str, Cond, str]]:
        """Each with the list that brings it."""
        makefile = self._makefile
        found = [
            (*pair, name)
            for name in filter(_BUILT.fullmatch, self._names)
            for word, where in makefile.listing(name).items()
            for pair in self._parts(word.rstrip("/") + "/" if name.startswith("subdir") else word, where, ())
        ]
        # A list that we saw nobody use may be used in a way that we did not follow.
        named = {word for word, _, _ in found}
        used = makefile.usage.read.union(*map(_REFERENCE.findall, makefile.usage.texts.values()))
        for name in sorted(set(self._names) - self._reached - used):
            may_list = any(".o" in piece or "$" in piece for piece, _, _ in makefile.table[name].parts)
            if may_list and not _BUILT.fullmatch(name) and not _NEVER_BUILT.fullmatch(name):
                for word, where in makefile.listing(name).items():
                    if word.endswith(".o") and ANY not in word and word not in named:
                        found += [(*pair, name) for pair in self._parts(word, where & makefile.unknown(name, True), ())]
        return found

    def _parts(self, word: str, where: Cond, within: tuple[str, ...]) -> Iterator[tuple[str, Cond]]:
        stem, makefile = word.removesuffix(".o"), self._makefile
        lists = [name for name in (f"{stem}-y", f"{stem}-m", f"{stem}-objs") if name in makefile.usage.assigned]
        if lists and word not in within and len(within) < _DEEPEST_COMPOSITE and not _BUILT.fullmatch(lists[0]):
            self._reached.update(lists)
            parts = merged(pair for name in lists for pair in makefile.listing(name).items())
            for part, there in parts.items():
                yield from self._parts(part, where & there, (*within, word))
            # With none of its parts on, an object is compiled from the file of its own name.
            where -= any_of(parts.values())
        if word.endswith((".o", "/")) and where is not FALSE:
            yield word, where
