"""One state of a project, as the preprocessor sees it: its files, and what is known of a macro before any is read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from copro_bot.builds.feature_model import FeatureModel, is_build_file
from copro_bot.builds.records import Flags
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import Cond, defined
from copro_bot.model import platforms, system
from copro_bot.origins.names import is_guard, is_override
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.includes import Includes
from copro_bot.preprocessor.macros import FREE, UNDEFINED, Entry, definition, either
from copro_bot.preprocessor.source import Source
from copro_bot.results import Board
from copro_bot.run import Cache
from copro_bot.runtime.recent import Recent
from copro_bot.settings import Settings
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

# By characters. What is worked out from a source file is many times its size, and seldom wanted again.
_headers: Recent[Source] = Recent(24_000_000, Source.forget)
_sources: Recent[Source] = Recent(2_000_000, Source.forget)
_MOST_BUILD_FILES = 400


class Outside(NamedTuple):
    entry: Entry
    settable: bool  # Something outside the code may define it, even where the code also does.
    is_fixed: bool = False  # It does not vary, even if a settings header offers it.
    is_offered: bool = False  # It varies only where a settings header offers it.


class Project:
    chain: tuple[Board, ...] = ()  # The boards that it is read for, if a narrowing has chosen some.

    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None = None) -> None:
        self.tree, self.settings, self.cache = tree, settings, cache
        self.model = FeatureModel.of(tree, settings, cache)
        self._any_includes = Includes.of(tree, settings.include_dirs)
        self.includes = self._includes([self.model.build.flags] if self.model.build else [])
        self.predicates = dialects.predicates(settings.dialect)
        # Whether a walk, made for any state, also describes this one.
        self.current: dict[Includes, WeakKeyDictionary[object, bool]] = defaultdict(WeakKeyDictionary)
        self.derived: dict[object, Any] = {}  # What later stages work out once for this state.
        self._outside: dict[str, Outside] = self.model.derived.setdefault(Outside, {})

    def source(self, path: str) -> Source:
        """Raises `Unreadable`."""
        content = self.tree.files.get(path)
        if content is None:
            raise Unreadable("there is no such file")
        kept = _sources if path.endswith(SOURCES) else _headers
        found = kept.get(content)
        if found is None:
            found = Source(decode(self.tree.read(path)))
            kept.put(content, found, len(found.text))
        return found

    def includes_of(self, path: str) -> Includes:
        """The search path that a source file is compiled with."""
        return self._includes(self._flags(path))

    def forced_on(self, path: str) -> list[str]:
        """The headers that are read before its first line."""
        usual = (
            name
            for flags in self._flags(path)
            for name, at in flags.forced_includes.items()
            if self.model.macros.is_usual(at)
        )
        found = (
            name if name in self.tree.files else self.includes_of(path).resolve(path, f"<{name}>") for name in usual
        )
        return [header for header in dict.fromkeys([*self.forced_includes, *found]) if header and header != path]

    def presets(self, path: str) -> dict[str, Entry]:
        """The macros that its programs are compiled with, where those differ from the rest of the build's."""
        presets = (each for each in self.model.presets(path) if each[0] not in self.settings.fixed)
        return {name: _entry(name, cases, self.outside(name).entry) for name, cases in presets}

    def _flags(self, path: str) -> list[Flags]:
        build = self.model.build
        shared = [*(each.flags for each in self.model.programs.compiling(path)), build.flags] if build else []
        return [self.model.file_flags(path), *shared]

    def _includes(self, flags: list[Flags]) -> Includes:
        return self.includes_along(folder for each in flags for folder in each.include_dirs if "*" not in folder)

    def includes_along(self, path: Iterable[str]) -> Includes:
        folders = dict.fromkeys(path)
        generated = tuple(self.model.build.headers) if self.model.build else ()
        return self._any_includes.along(tuple(folders), generated, self.model.picked_folders)

    def outside(self, name: str) -> Outside:
        found = self._outside.get(name)
        if found is None:
            found = self._outside[name] = self._look_outside(name)
        return found

    def is_signed(self, name: str) -> bool:
        """Whether the build gives the option -1, as for a pin that is not connected."""
        option = self.model.option(name)
        return option is not None and (option.default == -1 or "-1" in self.model.macros.bodies.get(name, ()))

    def _look_outside(self, name: str) -> Outside:
        if name in self._given:
            return Outside(self._given[name], False)
        fixed = self.model.fixed(name)
        if fixed is not None or name in dialects.ALWAYS_SET:
            value = "1" if fixed is None else str(int(fixed))
            return Outside(UNDEFINED if fixed is False else definition(name, None, value).entry, False)
        if name in self.model.differing:
            return Outside(_entry(name, self.model.differing[name], FREE), True)
        if (
            self.model.build
            and self.model.build.flags.macros.get(name) == {}
            and not self.model.macros.bodies.get(name)
        ):
            return Outside(UNDEFINED, False)  # As by `-U`, or because it is another platform's.
        if (body := self.model.macros.constant(name)) is not None:
            return Outside(definition(name, None, body).entry, False)
        if attribute := self.model.macros.attributes.get(name):
            return Outside(definition(name, *attribute).entry, False)
        if cases := self.model.macros.named_values(name):
            return Outside(_entry(name, cases, FREE), True)
        flag = name.removesuffix("_MODULE")
        if name in dialects.NEVER_SET or (self.model.is_kconfig(flag) and not self.model.option(name)):
            return Outside(UNDEFINED, False)
        if generated := self.model.generated_macro(name):
            on = ~defined(generated.option) if generated.shape == "if_off" else defined(generated.option)
            if generated.shape == "zero_or_one":
                return Outside(either(on, definition(name, None, "1"), definition(name, None, "0")), False)
            return Outside(either(on, definition(name, "...", "__VA_ARGS__"), definition(name, "...", "")), False)
        if self.is_freestanding and is_override(name) and not self.model.option(name):
            return Outside(UNDEFINED, False)
        if name in self.model.programs.markers or name in self.model.passed_by_others:
            return Outside(FREE, True)
        is_probe = platforms.is_probe(name) and self._may_be_probed(name)
        if self.model.option(name) or is_probe or platforms.is_known(name) or system.is_name(name):
            return Outside(FREE, True)
        if is_guard(name):
            return Outside(UNDEFINED, False)
        return Outside(FREE, platforms.is_platform(name))

    def _may_be_probed(self, name: str) -> bool:
        """A build that writes its answers into a header has named all its probes. Any other at least spells them."""
        build = self.model.build
        return not build or (not build.headers and not self.model.has_menu and self.is_in_build_files(name))

    @cached_property
    def predefined(self) -> frozenset[str]:
        """Every name that may be a macro although no directive has touched it."""
        if "predefined" not in self.model.derived:
            constants = [name for name in self.model.macros.bodies if self.model.macros.constant(name) is not None]
            given = (
                self._given,
                self.settings.fixed,
                dialects.ALWAYS_SET,
                self.predicates,
                constants,
                self.model.macros.attributes,
                self.model.differing,
            )
            self.model.derived["predefined"] = frozenset(self.model.generated_macros).union(*given)
        names: frozenset[str] = self.model.derived["predefined"]
        return names

    @cached_property
    def _given(self) -> dict[str, Entry]:
        source = Source("".join(f"#define {text}\n" for text in self.settings.dialect.macros))
        return {macro.name: macro.entry for macro in source.macros}

    @cached_property
    def build_files(self) -> list[str]:
        return [path for path in self.tree.files if is_build_file(path) or path.endswith("meson.build")]

    def is_in_build_files(self, name: str) -> bool:
        return len(self.build_files) > _MOST_BUILD_FILES or name.encode() in self._build_text

    @cached_property
    def _build_text(self) -> bytes:
        return b"\n".join(content for _, content in self.tree.read_many(self.build_files))

    @cached_property
    def forced_includes(self) -> list[str]:
        wanted = (*dialects.FORCED_INCLUDES, *self.settings.dialect.forced_includes)
        return [path for path in wanted if path in self.tree.files]

    @cached_property
    def is_freestanding(self) -> bool:
        """A kernel or boot loader, known by the headers that its build forces on every file."""
        return self.model.has_menu and dialects.FORCED_INCLUDES[0] in self.tree.files

    def is_settings_header(self, path: str, source: Source) -> bool:
        return path in self.settings.dialect.settings_headers or dialects.is_settings_header(source.text, path)


def _entry(name: str, cases: Sequence[tuple[Cond, str | bool]], usual: Entry) -> Entry:
    """Each case has a body, False where the macro is undefined, or True where it is as usual."""
    arms = [
        (where, usual if seen is True else UNDEFINED if seen is False else definition(name, None, seen).entry)
        for where, seen in cases
    ]
    return arms[0][1] if len(arms) == 1 else Entry(arms=arms)
