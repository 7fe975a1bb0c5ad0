"""Targets as programs: each with its own flags, its folder's, and those that the targets it links hand on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from copro_bot import languages
from copro_bot.builds.compiler_flags import TOP, flags_of
from copro_bot.builds.read.cmake import genex, values
from copro_bot.builds.read.cmake.conditions import truth
from copro_bot.builds.read.cmake.state import BINARY, SOURCE, Folder, State, Target, in_tree
from copro_bot.builds.read.cmake.strings import shell_words
from copro_bot.builds.read.cmake.targets import STRAYS, Properties
from copro_bot.builds.read.cmake.values import Items
from copro_bot.builds.read.settling import split_by_flags
from copro_bot.builds.read.text import UNKNOWN, Piece, Text, plain, present, under
from copro_bot.builds.records import Flags, Program
from copro_bot.builds.words import ANY, Words, merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_OTHER_CODE = (".s", ".S", ".asm", ".m", ".mm", ".cu", ".o", ".obj", ".a")
_PREFIXES = {
    "COMPILE_DEFINITIONS": "-D",
    "INCLUDE_DIRECTORIES": "-I",
    "COMPILE_OPTIONS": "",
    "PRECOMPILE_HEADERS": "-include",
}
_LIBRARY = re.compile(r"-l(.+)|.*/lib([^/.]+)\.[^/]+|(?:.*::)?([^-/].*)")


def _once(name: str, listed: Items) -> Items:
    return values.distinct(listed) if name == "INCLUDE_DIRECTORIES" else list(merged(listed).items())


def _is_outside(target: Target) -> bool:
    return "TYPE" not in target.properties or bool(target.properties.get("IMPORTED"))


class Programs:
    def __init__(self, state: State, build_folder: str) -> None:
        self._state, self._build_folder = state, build_folder
        self._items: dict[Text, Items] = {}
        self._parsed: dict[tuple[tuple[str, Cond], ...], Flags] = {}
        self._folder_flags: dict[tuple[str, bool], Items] = {}

    def all(self) -> Iterator[Program]:
        for target in self._state.targets.values():
            if target.compiled is not FALSE:
                yield from self._of(target)

    def placed(self, text: str) -> str:
        """With the two trees where the command puts them."""
        return text.replace(BINARY, f"{TOP}/{self._build_folder}").replace(SOURCE, TOP).replace(UNKNOWN, ANY)

    def _of(self, target: Target) -> Iterator[Program]:
        here, own = target.compiled, target.properties
        used = self._reached(self._list(own, "LINK_LIBRARIES"), for_flags=True)
        listed = [*self._list(own, "SOURCES"), *self._handed_on(used, "SOURCES")]
        kinds = values.some_texts(own.get("TYPE", ()), here)
        program = Program(
            target.name, "executable" if "EXECUTABLE" in kinds else "module" if "MODULE_LIBRARY" in kinds else "library"
        )
        program.whole = target.whole and not any(self._is_hidden(target, word) for word, _ in listed)
        if truth(own.get("EXCLUDE_FROM_ALL", ()), here, "EXCLUDE_FROM_ALL") is here:
            program.target = target.name
        objects = [(word.removeprefix(genex.OBJECTS), at) for word, at in listed if word.startswith(genex.OBJECTS)]
        self._link(program, self._reached([*self._list(own, "LINK_LIBRARIES"), *objects], for_flags=False))

        @cache
        def flags(is_cpp: bool, more: tuple[Piece, ...]) -> Flags:
            words = [*self._flag_words(target, used, is_cpp), *self._exports(target, kinds), *more]
            return self._flags([(word, at.given(genex.IN_CPP, is_cpp)) for word, at in words], here)

        def flags_for(path: str) -> Flags:
            more = self._own_words(table) if (table := target.folder.files.get(f"{SOURCE}/{path}")) else []
            return flags(path.endswith(languages.CPP_SOURCES), tuple(more))

        sources = self._sources(target, listed)
        program.flags = flags_for(next(iter(sources), ""))
        yield from split_by_flags(program, ((path, at, flags_for(path)) for path, at in sources.items()))

    def _sources(self, target: Target, listed: Items) -> Words:
        found = []
        for word, where in listed:
            path = self._state.absolute(word, target.folder.source)
            inner = in_tree(path)
            if inner and inner.endswith(languages.SOURCES) and self._state.view.exists(inner):
                header = target.folder.files.get(path, {}).get("HEADER_FILE_ONLY")
                found.append(
                    (
                        inner,
                        (where.exists(genex.IN_CPP.__eq__) & target.compiled)
                        - (truth(header, where, inner) if header else FALSE),
                    )
                )
        return merged(found)

    def _is_hidden(self, target: Target, word: str) -> bool:
        """It may define names that we cannot see."""
        if UNKNOWN in word or word.endswith(_OTHER_CODE):
            return True
        inner = in_tree(self._state.absolute(word, target.folder.source))
        return word.endswith(languages.SOURCES) and not (inner and self._state.view.exists(inner))

    def _link(self, program: Program, reached: Words) -> None:
        for name, at in reached.items():
            where = at.exists(genex.IN_CPP.__eq__)
            other = self._state.targets.get(name)
            if other and other.compiled is not FALSE:
                program.links[name] = where
            elif (not other or _is_outside(other)) and (match := _LIBRARY.fullmatch(name)):
                library = ANY if UNKNOWN in name else (match[1] or match[2] or match[3]).lower()
                program.libraries[library] = program.libraries.get(library, FALSE) | where
        if STRAYS in self._state.targets and program.name != STRAYS:
            program.links[STRAYS] = TRUE

    def _reached(self, start: Items, for_flags: bool) -> Words:
        """With all that they hand on. A static library's private ones are linked, but bring no flags.

        A library that is no target may count as linked in more configurations, since that is costly to work out.
        """
        found: Words = {}
        pending = start[::-1]
        while pending:
            name, where = pending.pop()
            if for_flags and name.startswith(genex.LINK_ONLY):
                continue
            name = name.removeprefix(genex.LINK_ONLY)
            before, other = found.get(name, FALSE), self._state.targets.get(name)
            found[name] = before | where if other or before is FALSE else TRUE
            if found[name] is not before and other:
                more = self._list(other.properties, "INTERFACE_LINK_LIBRARIES")
                pending += [(each, at & where if self._is_target(each) else at) for each, at in reversed(more)]
        return found

    def _is_target(self, name: str) -> bool:
        return name.removeprefix(genex.LINK_ONLY) in self._state.targets

    def _handed_on(self, used: Words, name: str) -> Items:
        targets = self._state.targets
        tables = ((targets[each].properties, where) for each, where in used.items() if each in targets)
        return [item for table, where in tables for item in under(self._list(table, f"INTERFACE_{name}"), where)]

    def _flag_words(self, target: Target, used: Words, is_cpp: bool) -> Items:
        handed_on = {name: values.listed(self._handed_on(used, name)) for name in _PREFIXES}
        standard = target.properties.get("CXX_STANDARD" if is_cpp else "C_STANDARD", ())
        return [
            *self._of_folder(target.folder, is_cpp),
            *((f"-std=gnu{'++' * is_cpp}{number}", at) for number, at in values.items(standard, TRUE)),
            *self._own_words(target.properties),
            *self._own_words(handed_on),
        ]

    def _own_words(self, table: Properties) -> Items:
        words = shell_words(table.get("COMPILE_FLAGS", ()))
        for name, prefix in _PREFIXES.items():
            listed = self._list(table, name)
            for word, where in listed if name == "COMPILE_OPTIONS" else _once(name, listed):
                if word.startswith("SHELL:"):
                    words += shell_words(((word[6:], where),))
                else:
                    words.append((prefix + word.removeprefix(prefix), where))
        return words

    def _of_folder(self, folder: Folder, is_cpp: bool) -> Items:
        if (folder.source, is_cpp) not in self._folder_flags:
            state, table = self._state, folder.properties
            state.scope, name = folder.scope, "CMAKE_CXX_FLAGS" if is_cpp else "CMAKE_C_FLAGS"
            words = shell_words(state.value(name))
            for kind, where in values.some_texts(state.value("CMAKE_BUILD_TYPE"), TRUE).items():
                words += shell_words(state.value(f"{name}_{kind.upper()}"), where)
            beside = truth(state.value("CMAKE_INCLUDE_CURRENT_DIR"), TRUE, "CMAKE_INCLUDE_CURRENT_DIR")
            words += under([(f"-I{folder.binary}", TRUE), (f"-I{folder.source}", TRUE)], beside)
            own = self._own_words({key: table.get(key, ()) for key in ("COMPILE_DEFINITIONS", "INCLUDE_DIRECTORIES")})
            self._folder_flags[folder.source, is_cpp] = [*self._list(table, "DEFINITIONS"), *own, *words]
        return self._folder_flags[folder.source, is_cpp]

    def _exports(self, target: Target, kinds: dict[str, Cond]) -> Items:
        shared = any_of(at for kind, at in kinds.items() if kind in ("SHARED_LIBRARY", "MODULE_LIBRARY"))
        shared |= truth(target.properties.get("ENABLE_EXPORTS", ()), kinds.get("EXECUTABLE", FALSE), "ENABLE_EXPORTS")
        usual = plain(re.sub(r"\W", "_", target.name) + "_EXPORTS")
        own = target.properties.get("DEFINE_SYMBOL", ())
        names = values.items(own + under(usual, ~present(own)), shared)
        return [(f"-D{name}", where) for name, where in names]

    def _flags(self, words: Items, here: Cond) -> Flags:
        """What holds wherever the target is built needs no condition."""
        live = [(word, TRUE if both is here else where) for word, where in words if (both := where & here) is not FALSE]
        if (key := tuple(live)) not in self._parsed:
            self._parsed[key] = flags_of([(self.placed(word), at) for word, at in live], "")
        return self._parsed[key]

    def _looked_up(self, word: str, where: Cond) -> Items:
        if not word.startswith(genex.HANDED_ON):
            return [(word, where)]
        name, _, owner = word.removeprefix(genex.HANDED_ON).partition(" ")
        return self._handed_on(self._reached([(owner, where)], for_flags=True), name)

    def _list(self, table: Properties, name: str) -> Items:
        value = table.get(name, ())
        if value not in self._items:
            self._items[value] = []  # A property may refer to itself.
            self._items[value] = [each for item in values.items(value, TRUE) for each in self._looked_up(*item)]
        return self._items[value]
