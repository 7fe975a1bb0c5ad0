"""The programs of a project whose makefiles `configure` writes."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from copro_bot import languages
from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.read.make import shell
from copro_bot.builds.read.make.configured import Configured, ConfigureOutput, canonical
from copro_bot.builds.read.make.products import Kind, Link
from copro_bot.builds.read.make.text import Text, plain, within
from copro_bot.builds.read.make.walk import NAMES, Walk
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Flags, Program
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond

_PRIMARY = re.compile(r"(?:(?:nobase|dist|nodist)_)*(\w+?)_(PROGRAMS|LIBRARIES|LTLIBRARIES)")
_PLAIN_GOALS = ("all", "all-am", "all-local")
_NOT_COMPILED = (*languages.HEADERS, *languages.FRAGMENTS, ".rc", ".in", ".txt", ".md", ".am", ".sym", ".map")


class Made(NamedTuple):
    programs: list[Program]
    whole: bool


def programs(
    view: View,
    makefiles: Sequence[str],
    conditionals: Mapping[str, Cond],
    substitutions: Mapping[str, Words],
    config_headers: Sequence[str] = (),
) -> Made:
    """`makefiles` and `config_headers` are the files that `configure` writes. Make starts at the shallowest."""
    tops = sorted((path for path in makefiles if posixpath.basename(path) in NAMES), key=lambda path: path.count("/"))
    if not tops:
        return Made([], False)
    view.prefetch(f"{path}.am" if view.exists(f"{path}.am") else f"{path}.in" for path in tops)
    project = _Project(view, ConfigureOutput(set(makefiles), conditionals, substitutions), config_headers)
    project.enter(posixpath.dirname(tops[0]), TRUE, ())
    return Made(project.walk.products.programs(view), project.walk.whole)


class _Project:
    def __init__(self, view: View, configuration: ConfigureOutput, config_headers: Sequence[str]) -> None:
        self.walk = Walk(lambda folder, inherited: Configured(view, folder, inherited, configuration))
        self._view, self._configuration = view, configuration
        self._header_folders = list(dict.fromkeys(map(posixpath.dirname, config_headers)))

    def enter(self, folder: str, where: Cond, above: tuple[str, ...]) -> None:
        paths = (posixpath.join(folder, name) for name in NAMES)
        path = next((path for path in paths if self._view.exists(f"{path}.am")), None)
        try:
            if path:
                self._automake(path, where, above)
            else:
                self.walk.default(folder, where=where)
                self.walk.whole &= self.walk.top is not None
                if not above:
                    self.walk.other_goals()
        except (Unreadable, RecursionError) as error:
            self._view.cut_short(f"{path}.am" if path else posixpath.join(folder, "Makefile.in"), error)
            self.walk.whole = False

    def _automake(self, path: str, where: Cond, above: tuple[str, ...]) -> None:
        folder = posixpath.dirname(path)
        configuration = self._configuration._replace(outputs={path, *self._configuration.outputs})
        makefile = Configured(self._view, folder, lambda name: None, configuration)
        makefile.read(path)
        makefile.is_read = True
        self.walk.whole &= makefile.unread is FALSE
        _Folder(makefile, self.walk, self._header_folders, configuration.substitutions).add_programs(where)
        for word, at in merged(_own(makefile, "SUBDIRS")).items():
            inner = makefile.path(word)
            self.walk.whole &= inner is not None
            if inner and inner not in (*above, folder, ".") and where & at is not FALSE:
                self.enter(inner, where & at, (*above, folder))


class _Folder:
    """What one `Makefile.am` declares."""

    def __init__(
        self, makefile: Configured, walk: Walk, header_folders: list[str], substituted: Container[str]
    ) -> None:
        self._makefile, self._walk, self._substituted = makefile, walk, substituted
        options = {word for word, _ in _own(makefile, "AUTOMAKE_OPTIONS")}
        usual = [".", *(posixpath.join("$(top_builddir)", folder) for folder in header_folders)]
        self._includes = "" if "nostdinc" in options else " ".join(f"-I{folder}" for folder in usual)
        self._flags: dict[str, Flags] = {}

    def add_programs(self, where: Cond) -> None:
        lists = filter(None, map(_PRIMARY.fullmatch, list(self._makefile.usage.assigned)))
        rules = (rule for rule in self._makefile.rules if any(name in _PLAIN_GOALS for name, _ in rule.targets))
        wanted = {name for rule in rules for name, _ in rule.prerequisites}
        for match in sorted(lists, key=lambda match: (match[1] == "EXTRA", match[1] == "check")):
            for name, at in merged(self._makefile.words(match[0])).items():
                path = self._makefile.path(name)
                self._walk.whole &= path is not None
                # Only the top makefile's programs can be asked for by name.
                if path and (match[1] != "EXTRA" or match[2] != "PROGRAMS" or not self._makefile.folder):
                    goal = {"check": "check", "EXTRA": name if match[2] == "PROGRAMS" else ""}.get(match[1], "")
                    self._add(name, path, match[2] != "PROGRAMS", "" if name in wanted else goal, where & at)

    def _add(self, name: str, path: str, is_library: bool, goal: str, where: Cond) -> None:
        makefile, prefix = self._makefile, canonical(name)
        lists = [f"{start}{prefix}_SOURCES" for start in ("", "dist_", "nodist_")]
        sources = [pair for each in lists for pair in _own(makefile, each)]
        if makefile.usage.assigned.keys().isdisjoint(lists):
            ending = next((word for word, _ in _own(makefile, "AM_DEFAULT_SOURCE_EXT")), ".c")
            sources = plain((posixpath.splitext(name)[0] if is_library else name) + ending)
        added = self._chosen(f"{prefix}_LIBADD", "") if is_library else self._chosen(f"{prefix}_LDADD", "LDADD")
        linking = self._arguments(f"{added} {self._chosen(f'{prefix}_LDFLAGS', 'AM_LDFLAGS')} $(LIBS)")
        inputs: Text = []
        whole = True
        for word, at in within([*sources, *self._objects(linking)], where):
            source = makefile.path(word)
            if source and source.endswith(languages.SOURCES):
                made = f"{path}-{source}.o"
                self._walk.products.compile(made, source, self._compiled_with(prefix, source), at)
                inputs.append((made, at))
            else:
                whole &= word.endswith(_NOT_COMPILED)
        for word, at in within(linking, where):
            if word.startswith("-l") or word.endswith((".a", ".la", ".so", UNKNOWN)):
                inputs.append((word if word.startswith("-l") else makefile.path(word) or ANY, at))
        is_module = any(word == "-module" for word, _ in linking)
        kind: Kind = "module" if is_module else "library" if is_library else "executable"
        self._walk.products.link(path, Link(inputs, Flags(), kind, whole, goal))

    def _objects(self, linking: Text) -> Iterator[tuple[str, Cond]]:
        """The sources of the objects that are linked by name, as those of `$(LIBOBJS)` are."""
        makefile = self._makefile
        for word, at in linking:
            stem, ending = posixpath.splitext(word)
            if ending in (".o", ".lo"):
                near = (
                    stem + end for end in languages.SOURCES if makefile.view.exists(makefile.path(stem + end) or "")
                )
                found = next(near, None)
                if found is None and UNKNOWN not in word:
                    anywhere = makefile.view.glob(f"**/{posixpath.basename(stem)}.c")
                    found = posixpath.relpath(anywhere[0], makefile.folder or ".") if len(anywhere) == 1 else None
                yield found or word, at

    def _compiled_with(self, prefix: str, source: str) -> Flags:
        language = "CFLAGS" if source.endswith(languages.C_SOURCES) else "CXXFLAGS"
        parts = ["$(DEFS)", self._chosen("DEFAULT_INCLUDES", "") or self._includes, self._chosen("INCLUDES", "")]
        for kind in ("CPPFLAGS", language):
            parts += [self._chosen(f"{prefix}_{kind}", f"AM_{kind}"), f"$({kind})"]
        line = " ".join(parts)
        if line not in self._flags:
            arguments = [(word.replace(UNKNOWN, ANY), at) for word, at in self._arguments(line)]
            self._flags[line] = flags_of(arguments, self._makefile.folder)
        return self._flags[line]

    def _chosen(self, own: str, shared: str) -> str:
        """A program's own variable replaces the folder's, even where it is set only under a conditional."""
        assigned = (f"$({name})" for name in (own, shared) if name in self._makefile.usage.assigned)
        return next(assigned, f"$({shared})" * (shared in self._substituted))

    def _arguments(self, line: str) -> Text:
        return shell.arguments(self._makefile.expand(line))


def _own(makefile: Configured, name: str) -> Text:
    return makefile.words(name) if name in makefile.usage.assigned else []
