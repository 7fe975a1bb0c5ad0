"""A configuration in the form that its project builds with."""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from copro_bot.builds.command import Setup
from copro_bot.builds.command import arguments as arguments_of
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.targets import TARGETS
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, CPP_SOURCES, HEADERS, SOURCES
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import MODULE_SUFFIX, Value
from copro_bot.origins.files import may_hold_settings
from copro_bot.recipe import boards, headers
from copro_bot.recipe.description import Choice, Description, completed, describe
from copro_bot.recipe.flags import flags_line, is_settable
from copro_bot.recipe.headers import Macros
from copro_bot.results import DEFAULT_BUILD, NOT_ASKED, Board, Configuration, Finding, Options, Platform, Recipe, Review
from copro_bot.run import Cache
from copro_bot.settings import Settings
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Tree

_DOT_CONFIG_LINE = re.compile(r"^(?:# (\w+) is not set|(\w+)=(.*))$", re.MULTILINE)
_COMPANION_PREFIXES = ("ENABLE_", "IF_", "IF_NOT_", "USE_", "SKIP_")


def settable(options: Options) -> dict[str, Value]:
    """Without what comes with a platform, or has no macro."""
    return {name: value for name, value in sorted(options.items()) if is_settable(name) and not is_platform(name)}


def platform_of(setup: Setup | None) -> Platform | None:
    return Platform(TARGETS[setup.platform].title, setup.line) if setup and setup.platform else None


class Recipes:
    def __init__(self, tree: Tree, settings: Settings, cache: Cache | None = None, is_chosen: bool = True) -> None:
        """The settings' required arguments are for the build that `is_chosen`, and for no other system."""
        self._is_chosen = is_chosen
        self.tree, self.model, self._settings = tree, FeatureModel.of(tree, settings, cache), settings
        self._cache, self._others = cache, dict[str, Recipes]()
        self._usual: dict[str, bool] = {}

    def added_to(self, review: Review) -> Review:
        findings = {each.id: self.added_to_finding(each) for each in review.findings}
        gained = {it.id: findings[it.id].witness.keys() - it.witness.keys() for it in review.findings}
        ranked: dict[object, Configuration] = {}
        for item in review.configurations:
            more = {name: True for each in item.findings for name in gained.get(each, ())}
            path = next((findings[each].compiled_in for each in item.findings if each in findings), "")
            item = self.within(item.base)._added(replace(item, options={**more, **item.options}), path)
            # Two that were made may differ only in what no command sets.
            key = item.command if item.command and item.index is None else item.rank
            first = ranked.get(key) or (item if item.index else replace(item, rank=len(ranked) + 1))
            ranked[key] = replace(first, findings=tuple(dict.fromkeys(first.findings + item.findings)))
        described = tuple(findings[each.id] for each in review.findings)
        return replace(review, findings=described, configurations=tuple(ranked.values()))

    def added_to_finding(self, finding: Finding) -> Finding:
        finding = replace(finding, witness={**dict.fromkeys(self._taken_for_granted(finding), True), **finding.witness})
        own, described = self.within(finding.base), self.describe(Choice.of(finding), finding.compiled_in)
        recipe = own.recipe(finding.witness, finding.board)
        return replace(finding, recipe=recipe, command=described.command, platform=platform_of(described.setup))

    def _taken_for_granted(self, finding: Finding) -> set[str]:
        """The C library's macros that the fault needs, and that its file never gets by itself."""
        names = re.findall(r"(?<!!)defined\((\w+)\)", finding.condition) if "||" not in finding.condition else ()
        return headers.unseen_by(self.tree, finding.compiled_in, set(names) - finding.witness.keys())

    def within(self, base: str) -> Recipes:
        """The same for another of the project's builds."""
        if base in (self.model.base, DEFAULT_BUILD):
            return self
        if base not in self._others:
            is_alike = self._is_chosen and any(each.name == base for each in self.model.alongside)
            self._others[base] = Recipes(self.tree, replace(self._settings, base=base), self._cache, is_alike)
        return self._others[base]

    def _added(self, item: Configuration, path: str) -> Configuration:
        model = self.model
        changes = {name: it for name, it in item.changes.items() if not model.programs.is_chosen_by_program(name)}
        described = self.describe(Choice.of(item), path) if item.valid else Description()
        return replace(
            item,
            base=item.base if item.board else model.base_for(item.options),
            changes=changes,
            recipe=self.recipe(item.options, item.board),
            command=described.command,
            platform=platform_of(described.setup),
            outcome_reason=NOT_ASKED,
            flags_apply=not any(map(self._is_generated, changes)),
        )

    @cached_property
    def usual(self) -> Setup | None:
        """The build as it is made with no switch, but for those that the settings require."""
        if not (build := self.model.build) or not build.command:
            return None
        system = "Automake" if build.system == "Autoconf" and "Makefile.am" in self.tree.files else build.system
        header, names = headers.left_to_the_user(self.tree)
        setup = Setup(system, build.command, self._settings.build_arguments if self._is_chosen else ())
        return setup if header in build.headers else replace(setup, header=header, settings=names)

    def describe(self, choice: Choice, path: str = "") -> Description:
        """`path` is a file that has to be compiled."""
        if (own := self.within(choice.base)) is not self:
            return own.describe(choice._replace(base=own.model.base), path)
        model, board = self.model, choice.board
        words = boards.arguments(model.build, board) if model.build and board else []
        if not self.usual or words is None:
            return Description()
        by_hand = settable(model.by_hand(choice.options))
        unseen = (
            headers.unseen_by(self.tree, path, [name for name, on in choice.options.items() if on]) if path else set()
        )
        # A macro that has its default needs no flag and no edit.
        idle = by_hand.keys() - choice.changes.keys() - unseen if choice.changes is not None else set()
        options = {name: value for name, value in choice.options.items() if name not in idle}
        options = self._as_settings(options, self.usual.settings) if self.usual.settings else options
        left = {name: value for name, value in by_hand.items() if name not in idle and not model.option(name)}
        edits: dict[str, Options] = {}
        for header, names in self._settings_headers if left else ():
            if not names.isdisjoint(left) and self._is_usual(header):
                edits[header] = {name: left.pop(name) for name in sorted(names.intersection(left))}
        start = replace(self.usual.with_arguments(*words), before=boards.first_steps(board))
        return describe(model, start, completed(model, options, choice.switches), edits, path, unseen)

    def _as_settings(self, options: Options, settings: frozenset[str]) -> dict[str, Value]:
        """A menu may stand in for the settings header. This build does not run it, so the header sets those too."""
        own = {name: name.removeprefix("CONFIG_") for name in self.model.space().changes(options)}
        plain = (name for name in own if (it := self.model.option(name)) and it.kind != "string")
        return {**{own[name]: int(options[name]) for name in plain if own[name] in settings - {name}}, **options}

    def _is_generated(self, name: str) -> bool:
        """The build decides it after the compiler has read its flags, or builds other files with it."""
        option = self.model.option(name)
        return name in self.model.macros.bodies or bool(
            option and option.default is not False and ".h" in option.origin
        )

    def recipe(self, options: Options, board: Board | None = None) -> Recipe | None:
        """None where compiler flags are that form."""
        recipe = self._recipe(settable(options))
        return boards.recipe(board, recipe, settable(options)) if board else recipe

    def _recipe(self, options: Options) -> Recipe | None:
        if fragment := self._fragment(options):
            written = _kconfig_macros(fragment)
            rest = flags_line({name: value for name, value in options.items() if name not in written})
            return Recipe("kconfig", f"{fragment}# Compile with {rest}" if rest else fragment.rstrip())
        if where := next(self._deciding_headers(options), ""):
            lines = [headers.definition(name, value) for name, value in options.items()]
            return Recipe("header", "\n".join([f"/* Set in {where.replace('*', '')} */", *lines]))
        if arguments := self._own_cmake_arguments(options):
            return Recipe("cmake", shlex.join(arguments))
        return None

    def files(self, options: Options, command: str | None = None) -> dict[str, str]:
        """Every form that applies, by the name of its file."""
        options = settable(options)
        files = {"cflags": f"{flags_line(options)}\n", "override.h": headers.override_header(options)}
        files |= {"command": f"{command}\n"} if command else {}
        if arguments := self.cmake_arguments(options):
            files["cmake-args"] = f"{shlex.join(arguments)}\n"
        if whole := self.model.dot_config(options):
            files |= {"fragment.config": self._fragment(options), ".config": whole}
        return files

    def macros(self, options: Options) -> Macros:
        """All that the compiler must see. With Kconfig, that is the whole header which it would generate."""
        options = settable(options)
        generated = _kconfig_macros(self.model.dot_config(options))
        companions = (pair for name, value in generated.items() for pair in self._companions(name, value is not False))
        return {**options, **generated, **dict(companions)}

    def cmake_arguments(self, options: Options) -> list[str]:
        """Empty unless CMake has a say in one of the options."""
        return self.within(self._cmake_build)._cmake_words(settable(options)) if self._cmake_build else []

    def _own_cmake_arguments(self, options: Options) -> list[str]:
        """Where the build is another system's, its command serves, and reading CMake as well would take seconds."""
        return self.cmake_arguments(options) if self.model.build and self.model.build.system == "CMake" else []

    @cached_property
    def _cmake_build(self) -> str:
        builds = self.model.builds if any(path.endswith("CMakeLists.txt") for path in self.tree.files) else []
        return next((build.name for build in [self.model.build, *builds] if build and build.system == "CMake"), "")

    def _cmake_words(self, options: Options) -> list[str]:
        build = self.model.build
        words = arguments_of(build, completed(self.model, options, {})) or [] if build else []
        rest = {name: value for name, value in self.model.by_hand(options).items() if value is not False}
        return words + [f"-DCMAKE_{each}_FLAGS={flags_line(rest)}" for each in self._languages if words and rest]

    @cached_property
    def _languages(self) -> list[str]:
        """By CMake's names. A few stray files do not count."""
        sources = ["CXX" if path.endswith(CPP_SOURCES) else "C" for path in self.tree.files if path.endswith(SOURCES)]
        return [name for name in ("C", "CXX") if sources.count(name) * 20 > len(sources)] or ["C"]

    def _fragment(self, options: Options) -> str:
        return self.model.config_fragment(options) if any(map(self.model.option, options)) else ""

    def _companions(self, name: str, on: bool) -> Iterator[tuple[str, Value | str]]:
        for macro in (prefix + name.removeprefix("CONFIG_") for prefix in _COMPANION_PREFIXES):
            generated = self.model.generated_macro(macro)
            if generated and generated.option == name and generated.shape == "zero_or_one":
                yield macro, int(on)
            elif generated and generated.option == name:
                yield macro, "(...) __VA_ARGS__" if on == (generated.shape == "if_on") else "(...)"

    def _deciding_headers(self, options: Options) -> Iterator[str]:
        """Those that would overrule a flag, or where the project expects the option to be set."""
        undeclared = {name for name in options if not self.model.option(name)}
        if undeclared:
            yield from (path for path, names in self._settings_headers if names & undeclared and self._is_usual(path))
        for name, value in options.items():
            option = self.model.option(name)
            overruled = option and option.default is not False and option.default != value
            if option and overruled and ".h" in option.origin and not self._own_cmake_arguments({name: value}):
                yield f"the header generated from {option.origin}"

    @cached_property
    def _settings_headers(self) -> list[tuple[str, set[str]]]:
        """Each with the names that it sets, the fullest first."""
        listed = self._settings.dialect.settings_headers
        named = (path for path in self.tree.files if path.endswith(HEADERS) and may_hold_settings(path))
        texts = self._texts([*listed, *named])
        found = {
            path: headers.names_set_in(text) for path, text in texts if headers.is_settings(path, text, self._settings)
        }
        return sorted(found.items(), key=lambda pair: -len(pair[1]))

    def _is_usual(self, path: str) -> bool:
        """Not a sample, nor the settings for another platform: some file includes it with no macro asking for it."""
        if path not in self._usual:
            name = posixpath.basename(path)
            self._usual[path] = path in self._settings.dialect.settings_headers or any(
                headers.usually_includes(text, name) for _, text in self._texts(sorted(self.tree.search([name], CODE)))
            )
        return self._usual[path]

    def _texts(self, paths: list[str]) -> Iterator[tuple[str, str]]:
        for path in paths:
            with suppress(Unreadable):
                yield path, decode(self.tree.read(path))


def _kconfig_macros(dot_config: str) -> dict[str, Value | str]:
    macros: dict[str, Value | str] = {}
    for unset, name, value in _DOT_CONFIG_LINE.findall(dot_config):
        if value == "m":
            macros |= {name: False, name + MODULE_SUFFIX: 1}
        else:
            macros[unset or name] = False if unset else 1 if value == "y" else f" {value}"
    return macros


def write_files(files: Mapping[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).unlink(missing_ok=True)  # Or a link of that name would be followed.
        (folder / name).write_bytes(text.encode(errors="replace"))
