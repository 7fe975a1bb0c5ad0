"""When Kbuild compiles a file, and with which flags. Only the makefiles above a file are read for it."""

from __future__ import annotations

import posixpath
import re
from fnmatch import fnmatchcase

from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.files import BuildFiles, ancestors, inside
from copro_bot.builds.read.kbuild.folder import Folder
from copro_bot.builds.read.kbuild.makefile import KbuildFile
from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.builds.read.kconfig.table import PREFIX
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Flags, define
from copro_bot.builds.words import ANY, Built, Words
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, opaque
from copro_bot.model.rule import is_opaque

_IS_KBUILD = re.compile(r"-(y|m|objs)\s*[:+]?=|-\$[({]CONFIG_|SRCS\s*[:+]?=")
# The top makefile goes on to turn its lists of folders into lists of archives.
_REWRITE = re.compile(r"^\w+-y\s*:=\s*\$.*", re.MULTILINE)
_STARTS_EMPTY = re.compile(r".+-(y|m|objs)|\w*SRCS|EXTRA_CFLAGS|CFLAGS_.+\.o")
_SHARED_LIST = "Make.defs"
_INCLUDED_LIST = re.compile(r"include +(?:\S*[)}]/)?([\w./-]+/Make\.defs)")
_MOST_INCLUDERS = 24
_UNDECLARED = "undeclared "


class Kbuild:
    def __init__(self, files: BuildFiles, kconfig: Kconfig) -> None:
        self._files, self._kconfig = files, kconfig
        self._folders: dict[str, Folder] = {}
        self._entered: dict[str, Cond] = {"": TRUE}
        self._includers: dict[str, Cond] = {}
        self._flags: dict[str, Flags] = {}

    def built(self, path: str) -> Built | None:
        cond = self._condition(_object(path)) or self._listed(path)
        if cond is None:
            return None
        # An option that Kconfig lacks is mostly left over from a rename, unless the file has no other.
        declared = cond.assume(_without_undeclared)
        return Built((cond if declared is FALSE else declared).exists(is_opaque), not any(map(is_opaque, cond.atoms)))

    def passes_over(self, path: str) -> bool:
        return self.built(path) is None and bool(self._makefiles(posixpath.dirname(path)))

    def nearby(self, path: str) -> Cond:
        """Where the nearest folder that Kbuild enters is built. A file that no list names is mostly part of that."""
        conds = (self._condition(f"{folder}/") for folder in ancestors(path)[:-1])
        return next(filter(None, conds), TRUE).exists(is_opaque)

    def flags(self, path: str) -> Flags:
        """What the makefiles add for this file. A macro is left out if we cannot tell where it is passed."""
        if path not in self._flags:
            try:
                self._flags[path] = self._flags_of(_object(path))
            except (Unreadable, RecursionError):
                self._files.report(path, "its flags are ignored: the variables that give them are too large")
                self._flags[path] = Flags()
        return self._flags[path]

    def _flags_of(self, target: str) -> Flags:
        above = [self._folder(folder) for folder in ancestors(target)[::-1]]
        listing = next((index for index, folder in enumerate(above) if target in folder.targets), None)
        if listing is None:
            return Flags()
        own = above[listing]
        words = [pair for folder in above[: listing + 1] for pair in folder.inherited_flags()] + own.flags(target)
        flags = flags_of([(word, at.assume(_without_undeclared)) for word, at in words], "")
        if self._kconfig.has_modules:
            define(flags.macros, "MODULE", "1", own.modules.get(target, FALSE))
        flags.macros = {
            name: bodies
            for name, bodies in flags.macros.items()
            if ANY not in bodies and not any(is_opaque(atom) for at in bodies.values() for atom in at.atoms)
        }
        for table in (flags.include_dirs, flags.forced_includes, flags.options):
            table.update({word: at.exists(is_opaque) for word, at in table.items()})
        return flags

    def _condition(self, target: str) -> Cond | None:
        """None if no makefile names it."""
        names = ancestors(target.rstrip("/"))[::-1]
        found = [(name, self._folder(name).targets[target]) for name in names if target in self._folder(name).targets]
        patterns = self._folder(names[-1]).patterns.items()
        found = found or [(names[-1], at & opaque(each)) for each, at in patterns if fnmatchcase(target, each)]
        return any_of(where & self._entry(folder) for folder, where in found) if found else None

    def _listed(self, path: str) -> Cond | None:
        """By a list of sources such as `CSRCS`, which names a file from its own folder or leaves that to `VPATH`."""
        for folder in ancestors(path)[:-1]:
            sources = self._folder(folder).sources
            if found := sources.get(path.removeprefix(f"{folder}/")):
                return found & self._included(folder)
            name = posixpath.basename(path)
            if name in sources and inside(folder, name) not in self._files.ids:
                return sources[name] & self._included(folder) & opaque(path)
        return None

    def _included(self, folder: str) -> Cond:
        """For a part that some machines share: where the lists of one of them include those of this folder."""
        machines = self._kconfig.machines
        picked = [each for each in ancestors(f"{folder}/") if machines.is_picked(each)]
        if picked and picked[0] != folder and folder not in self._includers:
            self._includers[folder] = TRUE  # Ends a circle of includes.
            own = inside(folder, _SHARED_LIST)
            lists = [path for path in self._files.named(re.escape(_SHARED_LIST)) if path.startswith(f"{picked[0]}/")]
            texts = self._files.readable(lists).items()
            found = [path for path, text in texts if any(own.endswith(f"/{it}") for it in _INCLUDED_LIST.findall(text))]
            conds = [machines.building(path) & self._included(posixpath.dirname(path)) for path in found]
            self._includers[folder] = any_of(conds) if 0 < len(conds) <= _MOST_INCLUDERS else TRUE
        return self._includers.get(folder, TRUE)

    def _entry(self, folder: str) -> Cond:
        if folder not in self._entered:
            # If nothing names the folder, something that we did not follow enters it.
            above = self._entry(ancestors(folder)[0])
            self._entered[folder] = self._condition(f"{folder}/") or above & opaque(f"{folder}/")
        return self._entered[folder]

    def _folder(self, folder: str) -> Folder:
        if folder not in self._folders:
            view = View(self._files)
            try:
                texts = self._makefiles(folder)
                makefiles = [KbuildFile(view, *each, lambda name: self._variable(folder, name)) for each in texts]
                self._folders[folder] = Folder(folder, makefiles)
            except (Unreadable, RecursionError) as error:
                cause = "its variables nest too deep" if isinstance(error, RecursionError) else error
                self._files.report(folder or ".", f"the conditions on its files are ignored: {cause}")
                self._folders[folder] = Folder(folder, [])
        return self._folders[folder]

    def _makefiles(self, folder: str) -> list[tuple[str, str]]:
        template = inside(folder, "Kbuild.src")
        if template in self._files.ids:
            return [(template, self._files.generated(template, "kbuild"))]
        paths = (inside(folder, name) for name in ("Kbuild", "Makefile", _SHARED_LIST))
        texts = [(path, self._files.text(path)) for path in paths if path in self._files.ids]
        return [(path, text if folder else _REWRITE.sub("", text)) for path, text in texts if _IS_KBUILD.search(text)]

    def _variable(self, folder: str, name: str) -> Words | None:
        if name in ("src", "obj", "srctree", "objtree"):
            return {"." if name.endswith("tree") else folder or ".": TRUE}
        if _STARTS_EMPTY.fullmatch(name):
            return {}
        for above in ancestors(folder) if folder else ():
            if (exported := self._folder(above).exported(name)) is not None:
                return exported
        # `CONFIG_$(STAGE_)X` picks the option of one boot stage, and the C code sees that of the main one.
        words = self._kconfig.words(name.replace(ANY, ""))
        stale = words is None and self._kconfig.whole and name.startswith(PREFIX) and ANY not in name
        return {"y": opaque(_UNDECLARED + name)} if stale else words


def _object(path: str) -> str:
    return posixpath.splitext(path)[0] + ".o"


def _without_undeclared(atom: Atom) -> bool | None:
    return False if atom.name.startswith(_UNDECLARED) else None
