"""When Kbuild compiles a file."""

from __future__ import annotations

import posixpath
import re

from copro_bot.builds.files import BuildFiles, ancestors, inside
from copro_bot.builds.kconfig.symbols import PREFIX, Kconfig
from copro_bot.builds.listings import Listings, Makefile
from copro_bot.builds.words import ANY, Built, Words, merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, opaque
from copro_bot.model.rule import is_opaque

_IS_KBUILD = re.compile(r"-(y|m|objs)\s*[:+]?=|-\$[({]CONFIG_")
# The top makefile goes on to turn its lists of folders into lists of archives.
_REWRITE = re.compile(r"^\w+-y\s*:=\s*\$.*", re.MULTILINE)
_LIST = re.compile(r".+-(y|m|objs)")
_BUILT = re.compile(r"(obj|lib|libs|core|drivers|net|init|head|extra|always|subdir)-[ym]")
_NEVER_BUILT = re.compile(r".+-(n|[ym]{2,})?")
_DEEPEST_COMPOSITE = 8
_UNDECLARED = "undeclared "


class Kbuild:
    def __init__(self, files: BuildFiles, kconfig: Kconfig) -> None:
        self._files, self._kconfig = files, kconfig
        self._listings = Listings(files, self._targets)
        self._exported: dict[str, dict[str, Words]] = {}

    def built(self, path: str) -> Built | None:
        cond = self._listings.condition(posixpath.splitext(path)[0] + ".o")
        if cond is None:
            return None
        # An option that Kconfig lacks is mostly left over from a rename, unless the file has no other.
        declared = cond.assume(lambda atom: False if atom.name.startswith(_UNDECLARED) else None)
        return Built((cond if declared is FALSE else declared).exists(is_opaque), not any(map(is_opaque, cond.atoms)))

    def passes_over(self, path: str) -> bool:
        return self.built(path) is None and bool(self._makefiles(posixpath.dirname(path)))

    def nearby(self, path: str) -> Cond:
        """Where the nearest folder that Kbuild enters is built. A file that no list names is mostly part of that."""
        conds = (self._listings.condition(f"{folder}/") for folder in ancestors(path)[:-1])
        return next(filter(None, conds), TRUE).exists(is_opaque)

    def _targets(self, folder: str) -> Words:
        pairs = []
        for path, text in self._makefiles(folder):
            makefile = Makefile(
                path, text, lambda name: self._variable(folder, name), lambda word: self._included(folder, word)
            )
            exported = makefile.exported & makefile.variables.keys()
            self._exported.setdefault(folder, {}).update({name: makefile.variables[name] for name in exported})
            # What the top makefile tests is how make was called, and not what is configured.
            pairs += [(word, at if folder else at.exists(is_opaque)) for word, at in _built(makefile)]
        # An architecture's makefile is part of the top one, and names its folders from there.
        own = f"{folder}/" if "/" in folder else "/"
        return merged((inside("" if word.startswith(own) else folder, word) + _slash(word), at) for word, at in pairs)

    def _makefiles(self, folder: str) -> list[tuple[str, str]]:
        template = inside(folder, "Kbuild.src")
        if template in self._files.ids:
            return [(template, self._files.generated(template, "kbuild"))]
        paths = (inside(folder, name) for name in ("Kbuild", "Makefile"))
        texts = [(path, self._files.text(path)) for path in paths if path in self._files.ids]
        return [(path, text if folder else _REWRITE.sub("", text)) for path, text in texts if _IS_KBUILD.search(text)]

    def _included(self, folder: str, word: str) -> str:
        """What lies outside the folder is Kbuild's own machinery."""
        path = inside("", word)
        return self._files.text(path) if path.startswith(f"{folder}/") and path in self._files.ids else ""

    def _variable(self, folder: str, name: str) -> Words | None:
        if name in ("src", "obj", "srctree"):
            return {"." if name == "srctree" else folder or ".": TRUE}
        if _LIST.fullmatch(name):
            return {}
        for above in ancestors(folder) if folder else ():
            if name in self._exported.get(above, ()):
                return self._exported[above][name]
        # `CONFIG_$(STAGE_)X` picks the option of one boot stage, and the C code sees that of the main one.
        words = self._kconfig.words(name.replace(ANY, ""))
        stale = words is None and self._kconfig.whole and name.startswith(PREFIX) and ANY not in name
        return {"y": opaque(_UNDECLARED + name)} if stale else words


def _slash(word: str) -> str:
    return "/" if word.endswith("/") else ""


def _built(makefile: Makefile) -> list[tuple[str, Cond]]:
    """The objects and folders that a makefile builds."""
    variables = makefile.variables
    built: list[tuple[str, Cond]] = []
    reached: set[str] = set()

    def add(word: str, where: Cond, within: tuple[str, ...]) -> None:
        stem = word.removesuffix(".o")
        lists = [name for name in (f"{stem}-y", f"{stem}-m", f"{stem}-objs") if name in variables]
        if lists and word not in within and len(within) < _DEEPEST_COMPOSITE and not _BUILT.fullmatch(lists[0]):
            reached.update(lists)
            for name in lists:
                for part, there in variables[name].items():
                    add(part, where & there, (*within, word))
            # With none of its parts on, an object is compiled from the file of its own name.
            where -= any_of(there for name in lists for there in variables[name].values())
        if word.endswith((".o", "/")) and where is not FALSE:
            built.append((word, where))

    for name in filter(_BUILT.fullmatch, variables):
        for word, where in variables[name].items():
            add(word.rstrip("/") + "/" if name.startswith("subdir") else word, where, ())
    # A list that we saw nobody use may be used in a way that we did not follow.
    named = {word for word, _ in built}
    for name in sorted(variables.keys() - reached - makefile.used):
        if not _BUILT.fullmatch(name) and not _NEVER_BUILT.fullmatch(name):
            for word, where in variables[name].items():
                if word.endswith(".o") and ANY not in word and word not in named:
                    add(word, where & makefile.unknown(name), ())
    return built
