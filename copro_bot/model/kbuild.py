"""When Kbuild compiles a file. Only the makefiles of the folders above it are read."""

from __future__ import annotations

import posixpath
import re
from fnmatch import fnmatchcase

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined
from copro_bot.model.build_files import BuildFiles, ancestors, inside
from copro_bot.model.kconfig.symbols import PREFIX, Kconfig
from copro_bot.model.make import ANY, Makefile, Words

_LIST = re.compile(r"(.+)-(y|m|objs)")
_BUILT = re.compile(r"(obj|lib|libs|core|drivers|net|init|head|extra|always|subdir)-[ym]")
_NEVER_BUILT = re.compile(r".+-(n|[ym]{2,})?")
_DEEPEST_COMPOSITE = 8


class Kbuild:
    """Conditions may hold opaque atoms, for tests that are not about options."""

    def __init__(self, files: BuildFiles, kconfig: Kconfig) -> None:
        self._files, self._kconfig = files, kconfig
        self._targets: dict[str, Words] = {}
        self._patterns: dict[str, Words] = {}
        self._folders: dict[str, Cond] = {"": TRUE}

    def condition(self, path: str) -> Cond | None:
        """None if no makefile names the file."""
        return self._listed(posixpath.splitext(path)[0] + ".o")

    def _listed(self, target: str) -> Cond | None:
        found = []
        for folder in ancestors(target.rstrip("/")):
            if target in self._listing(folder):
                found.append(self._listing(folder)[target] & self._entered(folder))
            wild = self._patterns[folder].items()
            found += [where & self._entered(folder) for pattern, where in wild if fnmatchcase(target, pattern)]
        return any_of(found) if found else None

    def _entered(self, folder: str) -> Cond:
        if folder not in self._folders:
            self._folders[folder] = self._listed(f"{folder}/") or TRUE
        return self._folders[folder]

    def _listing(self, folder: str) -> Words:
        if folder not in self._targets:
            targets = self._targets[folder] = {}
            for path, text in self._makefiles(folder):
                try:
                    for word, where in _built(Makefile(path, text, self._option)):
                        # An architecture's makefile is part of the top one, and names its folders from there.
                        target = inside("" if word.startswith(f"{folder}/") else folder, word) + "/" * word.endswith(
                            "/"
                        )
                        targets[target] = targets.get(target, FALSE) | where
                except Unreadable as error:
                    self._files.report(path, f"the conditions on its files are ignored: {error}")
            self._patterns[folder] = {target: where for target, where in targets.items() if ANY in target}
        return self._targets[folder]

    def _makefiles(self, folder: str) -> list[tuple[str, str]]:
        template = inside(folder, "Kbuild.src")
        if template in self._files.ids:
            return [(template, self._files.generated(template, "kbuild"))]
        paths = (inside(folder, name) for name in ("Kbuild", "Makefile"))
        texts = [(path, self._files.text(path)) for path in paths if path in self._files.ids]
        return [(path, text) for path, text in texts if re.search(r"-(y|m|objs)\s*[:+]?=|-\$[({]CONFIG_", text)]

    def _option(self, name: str) -> Words | None:
        # `CONFIG_$(STAGE_)X` picks the option of one boot stage, and the C code sees that of the main one.
        name = name.replace(ANY, "") if name.replace(ANY, "") in self._kconfig.symbols else name
        if name not in self._kconfig.symbols and (not name.startswith(PREFIX) or not self._kconfig.rule(name)):
            return {} if _LIST.fullmatch(name) else None
        if name in self._kconfig.texts:
            return {ANY: defined(name)}
        module = self._kconfig.module_of(name)
        return {"y": defined(name), "m": defined(module)} if module else {"y": defined(name)}


def _built(makefile: Makefile) -> list[tuple[str, Cond]]:
    """The objects and folders that a makefile builds."""
    variables = makefile.variables
    built: list[tuple[str, Cond]] = []
    reached: set[str] = set()

    def add(word: str, where: Cond, within: tuple[str, ...]) -> None:
        stem = word.removesuffix(".o")
        lists = [name for name in (f"{stem}-y", f"{stem}-m", f"{stem}-objs") if name in variables]
        if lists and word not in within and len(within) < _DEEPEST_COMPOSITE:
            reached.update(lists)
            for name in lists:
                for part, there in variables[name].items():
                    add(part, where & there, (*within, word))
            # With none of its parts on, an object is compiled from the file of its own name.
            where -= any_of(there for name in lists for there in variables[name].values())
        if word.endswith((".o", "/")) and where is not FALSE:
            built.append((word, where & makefile.unknown(word) if ANY in word else where))

    for name in filter(_BUILT.fullmatch, variables):
        for word, where in variables[name].items():
            add(word.rstrip("/") + "/" if name.startswith("subdir") else word, where, ())
    # A list that we saw nobody use may be used in a way that we did not follow.
    for name in sorted(variables.keys() - reached - makefile.used):
        if not _BUILT.fullmatch(name) and not _NEVER_BUILT.fullmatch(name):
            for word, where in variables[name].items():
                if word.endswith(".o") and ANY not in word:
                    add(word, where & makefile.unknown(name), ())
    return built
