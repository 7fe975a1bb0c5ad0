"""What the compiler is given for one file in one configuration, from the user's own build or from the build files."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from copro_bot.builds.command import Compilation
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.macros import UNKNOWN_BODY
from copro_bot.model import system
from copro_bot.model.platforms import is_other_system, is_probe
from copro_bot.model.rule import PROBE, Value, macros_of
from copro_bot.preprocessor.dialects import FORCED_INCLUDES
from copro_bot.recipe import boards
from copro_bot.recipe.description import Choice, completed
from copro_bot.recipe.headers import Macros
from copro_bot.recipe.recipes import Recipes
from copro_bot.results import DEFAULT_BUILD, Options
from copro_bot.run import Cache
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.compiler import Toolbox, is_cpp
from copro_bot.trial.database import Command, Flag, as_warning

_HEADER_PROBE = re.compile(rf"{re.escape(PROBE)}(no )?([\w/.+-]+\.h)")
_STANDARD = re.compile(r"-std=[\w+:]+")


@dataclass(frozen=True)
class Inputs:
    """Plain data, so that the compiles can run side by side without the model."""

    unit: str
    catalogue: Catalogue
    macros: Macros  # These have the last word, in the headers that set them too.
    flags: tuple[Flag, ...] = ()
    warnings: tuple[str, ...] = ()
    defines: Mapping[str, str] = field(default_factory=dict)  # The bodies that the build's `-D` flags give.
    generated: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # Headers to write, with their macros.
    compiler: str = ""  # The one that the project would use, where that is known.
    copies: Mapping[str, str] = field(default_factory=dict)  # Where to put a header, and which one.
    is_cross: bool = False  # The build is for another machine.
    is_users_own: bool = False  # The user's own build gave the flags, so what they search may be quoted.

    @property
    def unknown(self) -> set[str]:
        """The macros whose bodies the build works out in a way that we cannot follow."""
        tables = (self.defines, *self.generated.values())
        return {name for table in tables for name, body in table.items() if body == UNKNOWN_BODY}


class Revision:
    """One state of the project. It asks the feature model, so only one thread may use it."""

    def __init__(self, tree: Tree, toolbox: Toolbox, settings: Settings, cache: Cache | None) -> None:
        self.catalogue, self.recipes = Catalogue(tree, toolbox.workspace), Recipes(tree, settings, cache)
        self.toolbox, self.settings, self._cache = toolbox, settings, cache
        self._unusual: dict[str, list[str]] = {}

    def of(self, tree: Tree) -> Revision:
        return Revision(tree, self.toolbox, self.settings, self._cache)

    def defaults(self, names: Iterable[str]) -> Options:
        """For those that would not get their default by being left alone."""
        model = self.recipes.model
        usual = {name: model.space().default(name) for name in macros_of(dict.fromkeys(names, True))}
        # The user's own build may have a switch otherwise, and without a build nothing defines a usual `HAVE_` macro.
        is_configured = bool(self.catalogue.untracked)
        return {
            name: it
            for name, it in usual.items()
            if (is_configured if name in model.macros.bodies else it is not False or model.option(name))
        }

    def inputs(self, unit: str, choice: Choice) -> Inputs:
        inputs, board = self._of_build(unit, choice), choice.board
        inputs = replace(inputs, is_users_own=self.toolbox.workspace.command(unit).is_own)
        if board is None:
            return inputs
        first = tuple((word[:2], word[2:]) for word in boards.flags(board))
        copies = {board.copied_to: board.header} if board.copied_to else {}
        return replace(inputs, flags=first + inputs.flags, copies=copies, is_cross=True)

    def _of_build(self, unit: str, choice: Choice) -> Inputs:
        recipes, configured = self.recipes.within(choice.base), self.toolbox.workspace.command(unit)
        model, idle = recipes.model, _come_by_themselves(choice, recipes.model)
        macros: Macros = {name: it for name, it in recipes.macros(choice.options).items() if name not in idle}
        # The user's database describes one build, which we take to be the default.
        configured = configured if choice.base == DEFAULT_BUILD else Command()
        own = model.compilation(unit, self._on_this_machine(model, completed(model, choice.options, choice.switches)))
        if own is None or model.build is None:
            flags = (*configured.flags, *self._from_settings()) if configured.flags else self._guessed(unit)
            return Inputs(unit, self.catalogue, macros, flags, configured.warnings, compiler=configured.compiler)
        macros = {name: it for name, it in macros.items() if name in own.by_hand or model.is_kconfig(name)} | {
            name: it for name, it in macros.items() if name not in choice.options
        }
        theirs = self.catalogue.untracked
        generated = {path: table for path, table in own.headers.items() if path not in theirs}
        if configured.flags or len(generated) < len(own.headers):
            macros = {**self._overrides(own, model, unit, choice), **macros}
        if configured.flags:
            flags = (*configured.flags, *self._from_settings())
            generated = {path: it for path, it in generated.items() if not self.catalogue.untracked_like(path)}
            return Inputs(unit, self.catalogue, macros, flags, configured.warnings, {}, generated, configured.compiler)
        flags = (*_search_flags(own, unit), *self._from_settings(), *(() if own.include_dirs else _nearby(unit)))
        warnings, cross = tuple(filter(None, map(as_warning, own.options))), model.build.compiler
        return Inputs(unit, self.catalogue, macros, flags, warnings, own.macros, generated, cross, is_cross=bool(cross))

    def _overrides(self, own: Compilation, model: FeatureModel, unit: str, choice: Choice) -> dict[str, Value | str]:
        """What turns the user's configured build into this configuration, and brings it up to this revision."""
        wanted, usual = _bodies(own), _bodies(model.compilation(unit, self._on_this_machine(model, {})) or own)
        names = {name for name in wanted.keys() | usual.keys() if wanted.get(name) != usual.get(name)}
        names |= choice.options.keys() & model.macros.bodies.keys()
        for path, table in own.headers.items():
            if copies := self.catalogue.untracked_like(path):
                names |= {name for name in table if not any(self.catalogue.mentions(copy, name) for copy in copies)}
        known = (name for name in sorted(names) if wanted.get(name) != UNKNOWN_BODY)
        return {name: f" {wanted[name]}" if name in wanted else False for name in known}

    def _on_this_machine(self, model: FeatureModel, options: Options) -> Options:
        """With what configuring would find out about the system's headers, as far as the configuration allows."""
        if model.base not in self._unusual:
            self._unusual[model.base] = [] if not model.build or model.build.compiler else self._probed(model)
        unusual = [name for name in self._unusual[model.base] if name not in options]
        if model.space().allows(whole := {**options, **dict.fromkeys(unusual, True)}):
            return whole
        for name in unusual:
            options = more if model.space().allows(more := {**options, name: True}) else options
        return options

    def _probed(self, model: FeatureModel) -> list[str]:
        """This machine's system, and the build's questions about headers that it answers otherwise than usual."""
        atoms = {name for bodies in model.macros.bodies.values() for cond in bodies.values() for name in cond.names}
        probes = [match for name in sorted(atoms) if (match := _HEADER_PROBE.fullmatch(name))]
        present = self.toolbox.system_headers([match[2] for match in probes])
        unusual = [match[0] for match in probes if present is not None and bool(match[1]) != (match[2] in present)]
        return [*filter(is_other_system, self.toolbox.host_macros()), *unusual]

    def _from_settings(self) -> Iterator[Flag]:
        yield from (("-I", folder) for folder in self.settings.include_dirs)
        forced = (*FORCED_INCLUDES, *self.settings.dialect.forced_includes)
        yield from (("-include", path) for path in forced if path in self.catalogue.tree.files)

    def _guessed(self, unit: str) -> tuple[Flag, ...]:
        """For a project whose build we cannot read."""
        flags = [*self._from_settings(), *_nearby(unit)]
        if any(posixpath.basename(path) == "config.h" for path in self.catalogue.untracked):
            flags.append(("-D", "HAVE_CONFIG_H"))  # As autoconf tells the code that it has run.
        if self.catalogue.wants_gnu_source:
            flags.append(("-D", "_GNU_SOURCE"))
        return tuple(flags)


def _come_by_themselves(choice: Choice, model: FeatureModel) -> set[str]:
    """The macros that are on by default. Their definition is in some header, and ours would clash with it."""
    if choice.changes is None:
        return set()
    usual = {name for name, value in model.by_hand(choice.options).items() if value and name not in choice.changes}
    # Without a build to write a header, nothing would define a usual `HAVE_` macro.
    return usual if model.build else {name for name in usual if not is_probe(name) or system.is_name(name)}


def _bodies(compilation: Compilation) -> dict[str, str]:
    return {name: body for table in (compilation.macros, *compilation.headers.values()) for name, body in table.items()}


def _search_flags(compilation: Compilation, unit: str) -> Iterator[Flag]:
    yield from (("-isystem" if posixpath.isabs(folder) else "-I", folder) for folder in compilation.include_dirs)
    yield from (("-include", path) for path in compilation.forced_includes)
    yield from ((word,) for word in compilation.options if _STANDARD.fullmatch(word) and ("++" in word) == is_cpp(unit))


def _nearby(unit: str) -> Iterator[Flag]:
    """Given at once, or an installed copy of the project's headers could be found in place of its own."""
    folder = unit
    while folder:
        folder = posixpath.dirname(folder)
        yield "-I", posixpath.join(folder, "include")
