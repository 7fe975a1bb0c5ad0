"""A project's options, their defaults, and the constraints among them, read only as far as a question needs."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from copro_bot import languages
from copro_bot.builds import command, stated, templates
from copro_bot.builds.files import BuildFiles, ancestors
from copro_bot.builds.known import defconfigs, modules
from copro_bot.builds.known.modules import ModuleCatalog
from copro_bot.builds.macros import BuildMacros
from copro_bot.builds.programs import Programs
from copro_bot.builds.read.dfa import OptionFiles
from copro_bot.builds.read.kbuild.builds import KconfigCatalog, catalog_of
from copro_bot.builds.read.kconfig import dot_config
from copro_bot.builds.read.kconfig.symbols import Generated, Kconfig
from copro_bot.builds.read.kconfig.table import PREFIX
from copro_bot.builds.records import DEFAULT, Build, Flags, Program
from copro_bot.builds.together import Cases, together
from copro_bot.builds.together import macros_of as macros_of_build
from copro_bot.builds.words import Built
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined, nonzero
from copro_bot.logic.expression import parse_condition
from copro_bot.model import dimacs, platforms
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import ARGUMENT, PROBE, Option, Rule, Value, cond_of, macros_of
from copro_bot.model.space import Space
from copro_bot.results import Options, Skipped
from copro_bot.run import Cache
from copro_bot.runtime.deadline import interruptions
from copro_bot.runtime.recent import Recent
from copro_bot.settings import SETTINGS_FILE, Focus, Settings
from copro_bot.sources.tree import Tree

if TYPE_CHECKING:
    from copro_bot.builds.read.kbuild.lists import Kbuild

_BUILD_FILE = re.compile(
    r"(Kconfig|Kbuild|Config\.(in|src)|Makefile|CMakeLists\.txt|\.copro\.toml).*|.*\.(cmake|dfa|dimacs|cnf)"
    rf"|{templates.TEMPLATE}|{templates.PREBUILT}|configure\.(ac|in)|.+\.m4"
)

_OPTIONS_OF_A_MENU = 50
_MOST_FILES = 100
_SPACES_KEPT = 16
_latest: Recent[FeatureModel] = Recent(8)  # By the build that each is read within.


class Summary(NamedTuple):
    sources: tuple[str, ...]  # Such as "Kconfig" and "CMake".
    options: int
    constraints: int  # Options that depend on others, and stated constraints.


def is_build_file(path: str) -> bool:
    return _BUILD_FILE.fullmatch(posixpath.basename(path)) is not None


class FeatureModel:
    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None = None) -> None:
        files = self._files = BuildFiles(tree, cache, settings.focus)
        self._settings, self._interruptions = settings, interruptions()
        self._chosen = {**settings.defaults, **settings.fixed}
        self._kconfig = Kconfig(files, self._chosen)
        self.catalog = catalog_of(files, self._kconfig)
        self.build = self._named(settings.base)
        if self.build and isinstance(self.catalog, KconfigCatalog):
            self._chosen = {**self.catalog.settings_of(self.build), **self._chosen}
        others = [build for build in map(self._named, settings.others) if build and build.name in settings.others]
        self.read_together = [self.build, *others] if self.build and others else []
        self.differing: dict[str, Cases] = {}
        if self.read_together:
            self.build, self.differing = together(self.read_together)
        build = self.build or Build(DEFAULT, "", "", whole=False)
        self.programs = Programs(build)
        self.macros = BuildMacros(build, self.programs.macros, self._chosen)
        self._declared = [] if self._kconfig.whole else templates.declared(files)
        self._dfa = OptionFiles(files, {each.name for each in self._declared})
        self._options = self._merged_options()
        self._built: dict[str, Built] = {}
        self._spaces: Recent[Space] = Recent(_SPACES_KEPT)
        self._roots: Recent[Space] = Recent(_SPACES_KEPT)
        is_kept = self.build and isinstance(self.catalog, KconfigCatalog) and self.build is not self.catalog.main
        if is_kept and (settings.focus or self._kconfig.is_large):
            self._kconfig.hold_machine(self._chosen, files.focus.macros)
        self.picked_folders = self._kconfig.picked
        self.derived: dict[object, Any] = {}  # What later stages work out from the model and the settings alone.

    @staticmethod
    def of(tree: Tree, settings: Settings, cache: Cache | None) -> FeatureModel:
        """Most commits leave the build files alone, so the last model mostly serves again."""
        last = _latest.get(key := (settings.base, *settings.others))
        if last and (last._settings, last._interruptions) == (settings, interruptions()) and last._move_to(tree, cache):
            return last
        return _latest.put(key, FeatureModel(tree, settings, cache))

    def _move_to(self, tree: Tree, cache: Cache | None) -> bool:
        files = BuildFiles(tree, cache, self._files.focus)
        return self.catalog.holds_for(files) and self._files.move_to(tree, cache, is_build_file)

    @property
    def builds(self) -> list[Build]:
        """The one that a review starts from comes first."""
        if not stated.names(self._settings):
            return self.catalog.builds
        names = ["", *(each.name for each in self.catalog.builds), *self._settings.builds]
        return list({build.name: build for name in names if (build := self._named(name))}.values())

    @cached_property
    def alongside(self) -> list[Build]:
        """The builds that are like the one that a review starts from, which comes first."""
        if stated.names(self._settings):
            return [build for build in self.builds if build.system in (self.builds[0].system, "Settings")]
        return self.catalog.alongside(self.catalog.main) if self.catalog.main else []

    @cached_property
    def passed_by_others(self) -> frozenset[str]:
        """A macro that one of those builds passes is an option, even where the code also derives it."""
        return frozenset(
            name for build in self.alongside[1:] for name, bodies in macros_of_build(build).items() if bodies
        )

    def start_for(self, focus: Focus) -> tuple[str, Focus]:
        """The defconfig to review a change in, if any, and the focus with the parts of its machine that must vary."""
        if isinstance(self.catalog, ModuleCatalog) and not self._settings.base:
            return self.catalog.best_for(path for path in focus.paths if path in self._files.ids), focus
        if not isinstance(self.catalog, KconfigCatalog):
            return self._settings.base, focus
        paths = [path for path in sorted(focus.paths)[:_MOST_FILES] if path in self._files.ids]
        built = {path: self._built_on_any_machine(path) for path in paths}
        base = self._settings.base or defconfigs.best_for(self._files, self._kconfig, built, focus)
        build = self.catalog.named(base) or self.catalog.main
        varying = self._kconfig.pickers_to_vary(self.catalog.settings_of(build), built, focus.tested)
        is_new = build is not self.catalog.main and build.origin in focus.unpaired and not self._settings.base
        return base, replace(focus, macros=varying, is_new_board=is_new)

    def _built_on_any_machine(self, path: str) -> Cond:
        return self.file_condition(path) if not self._kconfig.is_held else self._kconfig.machines.building(path)

    def is_foreign(self, path: str) -> bool:
        """Whether the file is another architecture's or board's than the one that is read."""
        if self.build and isinstance(self.catalog, ModuleCatalog):
            return self.catalog.is_foreign(self.build, path)
        return self._kconfig.is_foreign_file(path)

    def _named(self, name: str) -> Build | None:
        own, read = stated.names(self._settings), self.catalog.named(name)
        if not own:
            return read
        if name in self._settings.builds and (not read or read.name != name):
            read = None
        return stated.laid_over(read, read.name if read else name if name in own else own[0], self._settings)

    def reads(self, path: str) -> bool:
        """Whether the file's content went into what was read so far."""
        return self.catalog.reads(path) or self._files.were_read(path)

    @property
    def base(self) -> str:
        return self.build.name if self.build else DEFAULT

    @property
    def architecture(self) -> str:
        """The folder, if Kconfig was read for one of several."""
        return self._kconfig.architecture

    @property
    def is_for_one_machine(self) -> bool:
        """Then what the model rules out may be another machine's code."""
        has_board = isinstance(self.catalog, ModuleCatalog) and self.base != DEFAULT
        return has_board or bool(self._kconfig.architecture) or self._kconfig.is_held

    @cached_property
    def machine_options(self) -> set[str]:
        """Those that pick the architecture, the chip and the board, if the build is that of one defconfig."""
        machines = self._kconfig.machines
        return machines.options_of(machines.pickers) if self.has_kconfig and self.base != DEFAULT else set()

    def option(self, name: str) -> Option | None:
        return self._options.get(name) or self._kconfig.option(name)

    @property
    def has_menu(self) -> bool:
        """Whether Kconfig offers enough options to be how the project is configured."""
        return len(self._kconfig.symbols) >= _OPTIONS_OF_A_MENU

    @property
    def has_kconfig(self) -> bool:
        return bool(self._kconfig.symbols)

    @property
    def kconfig_options(self) -> int:
        return len(self._kconfig.symbols)

    def is_of_another_processor(self, name: str, base: str) -> bool:
        """Every build for some other compiler defines it, and none for that of the build `base` does."""
        own = next((each for each in self.builds if each.name == base), self.build) if base else self.build
        if not own or not own.compiler:
            return False
        having: dict[str, list[bool]] = {}
        for build in self.builds:
            tables = (build.flags.macros, *(each.flags.macros for each in build.programs))
            having.setdefault(build.compiler, []).append(any(table.get(name) for table in tables))
        return not any(having.pop(own.compiler, ())) and any(all(each) for each in having.values())

    def is_of_another_build(self, name: str) -> bool:
        """Only another build system's header template has it, so no switch of this build sets it."""
        option, build = self._options.get(name), self.build
        if not option or not build or not build.headers or name in self.macros.bodies or name in self._chosen:
            return False
        return re.fullmatch(templates.TEMPLATE, option.origin) is not None

    def undecided(self, name: str) -> str:
        """A build file that gives the macro in a way that was not followed. Nobody then knows where it is on."""
        if name in self._chosen or self.is_kconfig(name):
            return ""
        is_module = isinstance(self.catalog, ModuleCatalog) and name.startswith(modules.PREFIX)
        return modules.DEPENDENCIES if is_module and name not in self.macros.bodies else self._undecided.get(name, "")

    @cached_property
    def _undecided(self) -> dict[str, str]:
        stated = {name for macros in self._settings.switches.values() for name in macros}
        stated.update(name for build in self._settings.builds.values() for name in build.macros)
        return {name: path for name, path in self.catalog.undecided(self.build).items() if name not in stated}

    def is_switched(self, name: str) -> bool:
        """Whether some argument of the build has a say in the macro."""
        return any(each.startswith(ARGUMENT) for at in self.macros.bodies.get(name, {}).values() for each in at.names)

    def headers_spelling(self, name: str) -> set[str]:
        """The file names of the generated headers that may declare it. Only their macros are ever read."""
        return {posixpath.basename(path) for path, names in self._spelled if name in names}

    @cached_property
    def _spelled(self) -> list[tuple[str, Container[str]]]:
        return [*(self.build.spelled.items() if self.build else ()), *templates.spelled(self._files).items()]

    def is_kconfig(self, name: str) -> bool:
        return name in self._kconfig.symbols

    def menu_rule(self, name: str) -> Rule | None:
        """What Kconfig says of an option, for any machine."""
        return self._kconfig.whole_rule(name)

    def generated_macro(self, name: str) -> Generated | None:
        return self._kconfig.generated.get(name)

    @property
    def generated_macros(self) -> Iterable[str]:
        return self._kconfig.generated

    def fixed(self, name: str) -> Value | None:
        if name in self._settings.fixed:
            return self._settings.fixed[name]
        return False if platforms.is_tool_macro(name) or self._kconfig.is_foreign(name) else None

    def file_condition(self, path: str, with_defaults: Container[str] = ()) -> Cond:
        """Where the build may compile the file: TRUE if we cannot tell, FALSE for another architecture's.

        A macro that the code gives a default is always defined, and so cannot stand for the switch that sets it.
        """
        cond = self._file(path).condition
        in_switches = self.programs.built(path) if any(name in with_defaults for name in cond.names) else None
        return in_switches.condition if in_switches else cond

    def is_exact(self, path: str) -> bool:
        """Whether the file is built just where its condition holds. If not, prove no link error from it."""
        return self._file(path).exact

    def file_flags(self, path: str) -> Flags:
        """What Kbuild passes to this file alone. Other build systems give their flags to programs."""
        return self._kbuild.flags(path) if self._kconfig.symbols and not self.programs.compiling(path) else Flags()

    def presets(self, path: str) -> Iterator[tuple[str, list[tuple[Cond, str | bool]]]]:
        """The macros that the file is compiled with, where those differ from the rest of the build's."""
        yield from self.programs.presets(path)
        for name, bodies in self.file_flags(path).macros.items():
            cases: list[tuple[Cond, str | bool]] = [(at, body) for body, at in bodies.items()]
            if not self.is_kconfig(name):
                yield name, [case for case in (*cases, (~any_of(bodies.values()), False)) if case[0] is not FALSE]

    def base_for(self, options: Options) -> str:
        """The build that a person starts from to get them. It is another if they pick another machine."""
        other = self.catalog.for_machine(self.space(), options)[0] if isinstance(self.catalog, KconfigCatalog) else None
        return other.name if other else self.base

    def preparation(self, options: Options) -> list[str] | None:
        """The shell commands that go before the build's own. None if none could give this configuration."""
        if self.build and isinstance(self.catalog, ModuleCatalog):
            return self.catalog.selecting(self.build, options)
        if not (self.build and isinstance(self.catalog, KconfigCatalog)):
            return []
        line = self.catalog.writing(self.build, self.space(), options)
        return None if line is None else [line]

    def is_unlisted(self, path: str) -> bool:
        """Whether Kbuild builds the folder of a source file, but never names the file."""
        return self._kconfig.whole and self._kbuild.passes_over(path)

    @property
    def problems(self) -> tuple[Skipped, ...]:
        """Makefiles and constraints are read on demand, so ask last."""
        return (*self.catalog.problems, *self._files.problems)

    def space(self, constraints: Iterable[Cond] = (), defaults: Options | None = None) -> Space:
        """Source files mostly have the same terms, and then share the answers that a space remembers."""
        constraints = tuple(constraints)
        key = (constraints, tuple((defaults or {}).items()), tuple(map(type, (defaults or {}).values())))
        found = self._spaces.get(key)
        if found is None:
            space = self._root(
                {name: value for name, value in (defaults or {}).items() if self.macros.bodies.get(name)}
            )
            if self._dimacs:  # What "on" means depends on whether an option is always defined.
                space, defaults = self._with_dimacs(space.narrowed((), defaults)), None
            found = self._spaces.put(key, space.narrowed(constraints, defaults))
        return found

    def summary(self) -> Summary:
        found = {
            **({self.build.system: True} if self.build else {}),
            "Kconfig": self._kconfig.symbols,
            "header templates": self._declared,
            "option files": self._dfa.rules,
            "DIMACS": self._dimacs,
        }
        names = self._options.keys() | self._kconfig.symbols.keys()
        rules = filter(None, map(self.rule, names))
        told = len(self._settings.constraints) + sum(len(each.clauses) for each in self._dimacs)
        tied = sum(any(isinstance(part, str | list) and part for part in (*rule[:2], rule.rivals)) for rule in rules)
        return Summary(tuple(filter(found.get, found)), len(names), tied + len(self._dfa.constraints) + told)

    def dot_config(self, options: Options, space: Space | None = None) -> str:
        """A whole valid `.config`: the default, with these options and what they need. Empty without Kconfig."""
        return dot_config.lines(self._kconfig, (space or self.space()).values(options), self._kconfig.symbols)

    def config_fragment(self, options: Options, space: Space | None = None) -> str:
        """The lines that give `dot_config` when they are laid over the default."""
        space = space or self.space()
        return dot_config.lines(self._kconfig, space.values(options), sorted(space.complete(options, ())))

    def by_hand(self, options: Options) -> Options:
        """Those that neither a build's switch nor the platform decides."""

        def is_prepared(name: str) -> bool:
            if self.build and isinstance(self.catalog, ModuleCatalog):
                return self.catalog.gives(self.build, name)
            return self.is_kconfig(name)

        own = (name for name in macros_of(options) if name not in self.macros.bodies and not is_prepared(name))
        own = (name for name in own if not self.programs.is_chosen_by_program(name))
        return {name: options[name] for name in own if name.isidentifier() and not platforms.is_platform(name)}

    def compilation(self, path: str, options: Options) -> command.Compilation | None:
        """For a finding or a configuration, pass its `switches` along with its macros. None if no build is known."""
        if not self.build:
            return None
        options = self.space().complete(options, ())
        values = self.space().values(options)

        def holds(cond: Cond) -> bool:
            return values.left(cond) is not FALSE

        built = [
            (not holds(variant.selector), program)
            for variant in self.programs.variants(path)
            for program in variant.programs
            if holds(program.sources[path])
        ]
        program = min(built, key=lambda each: each[0])[1] if built else next(iter(self.programs.compiling(path)), None)
        program = program or Program(path, "library", flags=self.file_flags(path))
        probes = [name[1:] for name, on in options.items() if on and name.startswith(PROBE)]
        return command.compilation(self.build, program, holds, self.by_hand(options), probes)

    # Options

    def _merged_options(self) -> dict[str, Option]:
        options: dict[str, Option] = {}
        for name, kind, default, origin in self._declared:
            first = options.setdefault(name, Option(name, kind, default, origin))
            if first.kind == "bool" and kind != "bool":  # `#undef X` does not say that X has a value.
                options[name] = first._replace(kind=kind)
        usual = Values(Knowledge(self._dfa.rules.get), lambda name: False, {})
        options |= {name: Option(name, "bool", usual[name], path) for name, path in self._dfa.origins.items()}
        options |= {name: each for name in self.macros.bodies if (each := self.macros.option(name))}
        options = {name: option for name, option in options.items() if name not in self._kconfig.symbols}
        for name, value in self._settings.defaults.items():
            told = Option(name, "bool" if isinstance(value, bool) else "int", value, SETTINGS_FILE)
            known = options.get(name) or self._kconfig.option(name) or told
            options[name] = known._replace(default=value if isinstance(known.default, bool) else int(value))
        return options

    def rule(self, name: str, in_code: Value | None = None) -> Rule | None:
        """`in_code` is the default that a header gives. Where that is on or off, it is a line that people edit."""
        own = self._dfa.rules.get(name) or self._kconfig.rule(name)
        if isinstance(self.catalog, ModuleCatalog) and name not in self.macros.bodies:
            own = self.catalog.rule(name) or own
        return own or (None if isinstance(in_code, bool) else self.macros.rule(name, in_code))

    # Files

    @cached_property
    def _kbuild(self) -> Kbuild:
        from copro_bot.builds.read.kbuild.lists import Kbuild

        return Kbuild(self._files, self._kconfig)

    def _file(self, path: str) -> Built:
        if path not in self._built:
            try:
                cond, exact = self._find(path)
                cond &= self._kconfig.machines.building(path)
                self._built[path] = Built(cond if self._kconfig.may_hold(cond) else FALSE, exact)
            except Unreadable as error:
                self._files.report(path, f"it counts as always built: {error}")
                self._built[path] = Built(TRUE, False)
        return self._built[path]

    def _find(self, path: str) -> Built:
        if self.is_foreign(path):
            return Built(FALSE, False)
        if not path.endswith(languages.SOURCES):
            return Built(TRUE, False)
        if self._kconfig.symbols and (built := self._kbuild.built(path)):
            return built
        if built := self.programs.built(path):
            return Built(self.macros.in_macros(built.condition), built.exact)
        if self.build and (folder := next(filter(self.build.passed_over.__contains__, ancestors(path)), None)):
            return Built(self.macros.in_macros(self.build.passed_over[folder]), False)
        return Built(self._kbuild.nearby(path) if self._kconfig.symbols else TRUE, False)

    # Constraints

    def _root(self, in_code: Options) -> Space:
        """A macro that both the build and a header give a value needs a rule of its own, and so a solver too."""
        key = tuple(sorted((name, str(value)) for name, value in in_code.items()))
        return self._roots.get(key) or self._roots.put(key, self._space(in_code))

    def _space(self, in_code: Options) -> Space:
        defaults = {name: option.default for name, option in self._options.items()}
        numbers = {name: value for name, value in defaults.items() if not isinstance(value, bool)}
        flags = {name for name, option in self._options.items() if option.kind == "bool"} - self._chosen.keys()
        # A generated header may set `WINVER` on every machine, so only a flag tells which the build is for.
        passed = (
            name for name in self.macros.bodies if platforms.is_known(name) and not self.macros.is_generated(name)
        )
        target = {name: True for name in passed if self.macros.constant(name)}
        knowledge = Knowledge(
            lambda name: self.rule(name, in_code.get(name)),
            defaults.get,
            target | self._chosen,
            flags - in_code.keys(),
        )
        space = Space([*map(cond_of, self._dfa.constraints), *self.macros.constraints], numbers, knowledge)
        told = {
            space.condition({name: value}): f"the fixed value of {name}" for name, value in self._settings.fixed.items()
        }
        for text in self._settings.constraints:
            try:
                told[parse_condition(text)] = f"the constraint `{text}`"
            except Unreadable as error:
                self._files.report(SETTINGS_FILE, f"the constraint `{text}` is ignored: {error}")
        space = space.narrowed(told)
        for cond in space.contradictions:
            if cond in told:
                self._files.report(SETTINGS_FILE, f"{told[cond]} is ignored: it leaves no valid configuration")
        return space

    @cached_property
    def _dimacs(self) -> list[dimacs.Dimacs]:
        found = []
        for path in self._settings.dimacs:
            try:
                found.append(dimacs.parse(path, self._files.read(path)))
            except Unreadable as error:
                self._files.report(path, f"its constraints are ignored: {error}")
        return found

    def _with_dimacs(self, space: Space) -> Space:
        def on(name: str) -> Cond:
            name = PREFIX + name if PREFIX + name in self._kconfig.symbols else name
            return nonzero(name) if space.always_defined(name) else defined(name)

        for each in self._dimacs:
            try:
                clauses = each.constraints(on)
                if not space.admits(clauses):
                    raise Unreadable("they leave no valid configuration")
                space = space.narrowed(clauses)
            except Unreadable as error:
                self._files.report(each.path, f"its constraints are ignored: {error}")
        return space
