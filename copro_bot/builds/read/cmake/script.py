"""Follows a project's CMake scripts for every configuration at once. Nothing is run.

Each command takes effect under `here`, the condition that the tests around it give.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from copro_bot.builds.read.cmake import files, lists, probes, setup, strings, syntax, targets, values, variables
from copro_bot.builds.read.cmake.call import Call, Handlers
from copro_bot.builds.read.cmake.conditions import condition
from copro_bot.builds.read.cmake.loops import iterations
from copro_bot.builds.read.cmake.state import LISTS, Folder, Function, Scope, State, in_tree
from copro_bot.builds.read.cmake.syntax import Statement
from copro_bot.builds.read.runaway import Runaway
from copro_bot.builds.read.text import UNKNOWN, Text, plain
from copro_bot.builds.records import unknown
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, node_count

_MOST_COMMANDS = 100_000
_MOST_NODES = 800_000
_MOST_ROUNDS = 200
_DEEPEST = 40
_HARMLESS = frozenset(
    """install add_test set_tests_properties enable_testing mark_as_advanced source_group add_custom_target export
    add_dependencies add_feature_info feature_summary set_package_properties add_link_options target_link_options
    link_directories target_link_directories target_compile_features define_property enable_language
    write_basic_package_version_file configure_package_config_file""".split()
)
_MAY_BE_BARE = {"return", "break", "continue", "include_guard", *probes.HANDLERS}
_BY_PLACE = {*probes.HANDLERS, "option", "project", "set_target_properties", "set_source_files_properties"}


@dataclass
class _Exits:
    """Where the commands that follow are not reached."""

    returned: Cond = FALSE
    broken: Cond = FALSE
    continued: Cond = FALSE


class Script:
    def __init__(self, state: State) -> None:
        self._state, self._exits = state, _Exits()
        self._commands = self._depth = 0
        self._most_nodes = node_count() + _MOST_NODES
        self._guarded: dict[str, Cond] = {}
        self._parsed: dict[str, list[Statement]] = {}
        self._blocks: dict[str, Callable[[Statement, Cond], None]] = {
            "if": self._if,
            "foreach": self._foreach,
            "while": self._while,
            "block": lambda block, here: self._follow(block.body, here),  # Its variables outlive it here.
            "function": self._define,
            "macro": self._define,
        }
        modules = (files, lists, probes, setup, strings, targets, variables)
        self._handlers: Handlers = {name: each for module in modules for name, each in module.HANDLERS.items()}
        self._handlers |= dict.fromkeys(("return", "break", "continue", "include_guard"), self._leave)
        self._handlers |= {"include": self._include, "add_subdirectory": self._descend, "project": self._project}
        self._handlers["find_package"] = self._find_package

    def run(self) -> None:
        """Raises `Runaway` if fewer switches might have been followed to the end."""
        state = self._state
        try:
            self._enter(state.folder, TRUE)
        except Runaway as error:
            if node_count() > self._most_nodes and not state.is_narrowed:
                raise
            state.view.cut_short(state.build.origin, error)
            state.passed_over()

    def _follow(self, statements: list[Statement], here: Cond) -> None:
        state, exits = self._state, self._exits
        for statement in statements:
            self._commands += 1
            if self._commands > _MOST_COMMANDS or node_count() > self._most_nodes:
                raise Runaway("it takes too many steps")
            name = statement.name
            if name in self._blocks:
                self._blocks[name](statement, here)
            elif name in state.functions:
                self._call(state.functions[name], Call(state, name, statement.arguments, here))
            elif name.endswith(("_ifdef", "_ifndef")) and statement.arguments:
                self._if_defined(statement, here)
            elif name not in _HARMLESS and (statement.arguments or name in _MAY_BE_BARE):
                name = name if name in self._handlers else name.removeprefix("_")  # What a function replaced.
                call = Call(state, name, statement.arguments, here)
                self._handlers.get(name, targets.unknown_command)(call.spread() if name in _BY_PLACE else call)
            for gone in (exits.returned, exits.broken, exits.continued):
                if gone is not FALSE and (here := here - gone) is FALSE:
                    return

    def _if(self, block: Statement, here: Cond) -> None:
        variables.note_default(self._state, block.body[0], here)
        for arm in block.body:
            taken = here if arm.name == "else" else condition(Call(self._state, "if", arm.arguments, here))
            if taken is not FALSE:
                self._follow(arm.body, taken)
                if taken is here or (here := here - taken) is FALSE:
                    return

    def _if_defined(self, statement: Statement, here: Cond) -> None:
        """Systems that use Kconfig have such a twin of each command, whose first argument must be on, or off."""
        on = condition(Call(self._state, "if", statement.arguments[:1], here))
        if (where := on if statement.name.endswith("_ifdef") else here - on) is not FALSE:
            self._follow([Statement(statement.name.rpartition("_")[0], statement.arguments[1:], [])], where)

    def _foreach(self, loop: Statement, here: Cond) -> None:
        own, exits = self._state.scope.variables, self._exits
        outer = exits.broken, exits.continued
        exits.broken = FALSE
        for bound, where in iterations(Call(self._state, "foreach", loop.arguments, here)):
            before = {name: own[name] for name in bound if name in own}
            exits.continued = FALSE
            if (live := where - exits.broken - exits.returned) is not FALSE:
                for name, text in bound.items():
                    self._state.set(name, plain(text), TRUE)
                enclosing, self._state.set_in_round = self._state.set_in_round, {}
                self._follow(loop.body, live)
                self._state.set_in_round = enclosing
                for name in bound:
                    del own[name]
                own.update(before)
        exits.broken, exits.continued = outer

    def _while(self, loop: Statement, here: Cond) -> None:
        exits = self._exits
        outer = exits.broken, exits.continued
        exits.broken, rounds = FALSE, 0
        while here is not FALSE and rounds < _MOST_ROUNDS:
            exits.continued = FALSE
            going = condition(Call(self._state, "while", loop.arguments, here))
            rounds += 1 if going is here else _MOST_ROUNDS // 8  # An unknown test may never end it.
            if going is not FALSE:
                self._follow(loop.body, going)
            here = going - exits.broken - exits.returned
        exits.broken, exits.continued = outer

    def _leave(self, call: Call) -> None:
        exits, state = self._exits, self._state
        if call.name == "break":
            exits.broken |= call.here
        elif call.name == "continue":
            exits.continued |= call.here
        elif call.name == "include_guard":
            before = self._guarded.get(state.script, FALSE)
            exits.returned |= before & call.here
            self._guarded[state.script] = before | call.here
        else:
            exits.returned |= call.here

    def _define(self, block: Statement, here: Cond) -> None:
        state = self._state
        if words := [word for word, _ in Call(state, block.name, block.arguments, here).words]:
            name = words[0].lower()
            if name in state.functions:
                state.functions[f"_{name}"] = state.functions[name]
            if name not in probes.HANDLERS:  # A copy of one of CMake's checks would only hide what it asks.
                state.functions[name] = Function(words[1:], block.body, block.name == "macro", state.script)

    def _call(self, function: Function, call: Call) -> None:
        state, bound = self._state, call.bound_to(function.parameters)
        if self._depth > _DEEPEST:
            state.view.cut_short(in_tree(function.path) or state.build.origin, RecursionError())
            return state.passed_over()
        outer, state.macro_arguments = state.macro_arguments, bound if function.is_macro else {}
        self._depth += 1
        try:
            if function.is_macro:
                return self._follow(function.body, call.here)
            with self._scope(call.here), self._own_exits():
                bound["CMAKE_CURRENT_FUNCTION_LIST_DIR"] = plain(posixpath.dirname(function.path))
                for name, value in bound.items():
                    state.set(name, value, TRUE)
                return self._follow(function.body, call.here)
        finally:
            state.macro_arguments = outer
            self._depth -= 1

    def _project(self, call: Call) -> None:
        state = self._state
        if "CMAKE_PROJECT_NAME" not in state.cache:
            for path, where in values.items(state.value("CMAKE_TOOLCHAIN_FILE"), call.here):
                self._read(state.absolute(path), where)
            if (system := state.scope.variables.get("CMAKE_SYSTEM_NAME")) is not None:
                state.set("CMAKE_CROSSCOMPILING", values.either(system.defined), call.here)
        setup.project(call)

    def _modules(self, name: str, here: Cond) -> list[str]:
        folders = values.items(self._state.value("CMAKE_MODULE_PATH"), here)
        return [self._state.absolute(f"{folder}/{name}.cmake") for folder, _ in folders]

    def _find_package(self, call: Call) -> None:
        """A package is one probe. The project's own module for it is followed only if it tells of more."""
        name = call.text(0)
        for path in self._modules(f"Find{name}", call.here):
            text = "".join(text for text, _ in self._state.read(path) or ())
            if re.search(rf"(?im)^\s*(set\s*\(\s*(?!{re.escape(name)}_FOUND)\w+_FOUND|option|add_definitions)\b", text):
                self._read(path, call.here)
                break
        probes.HANDLERS["find_package"](call)

    def _include(self, call: Call) -> None:
        state = self._state
        for name, where in call.texts(0).items():
            paths = [*self._modules(name, where), state.absolute(name)]
            if path := next((path for path in paths if state.read(path) is not None), None):
                self._read(path, where)
            elif re.fullmatch(r"\w+", name):
                probes.standard_module(call.within(where), name)
            elif call.place_of("OPTIONAL") is None:
                state.passed_over()

    def _read(self, path: str, here: Cond) -> None:
        state = self._state
        if self._depth > _DEEPEST:
            return state.passed_over()
        place = {"CMAKE_CURRENT_LIST_FILE": plain(path), "CMAKE_CURRENT_LIST_DIR": plain(posixpath.dirname(path))}
        outer = state.script, state.macro_arguments, {name: state.value(name) for name in place}
        state.script, state.macro_arguments = path, {}
        self._set_all(place)
        self._depth += 1
        try:
            for text, where in values.some_texts(state.read(path) or (), here).items():
                if text not in self._parsed:
                    self._parsed[text] = syntax.parse(text)
                with self._own_exits():
                    self._follow(self._parsed[text], where)
        except Runaway:
            raise
        except (Unreadable, RecursionError) as error:
            state.view.cut_short(in_tree(path) or state.build.origin, error)
            state.passed_over()
        finally:
            state.script, state.macro_arguments = outer[:2]
            self._depth -= 1
        return self._set_all(outer[2])

    def _descend(self, call: Call) -> None:
        state, outer = self._state, self._state.folder
        for name, where in call.texts(0).items():
            source = state.absolute(name)
            if UNKNOWN in source or state.read(f"{source}/{LISTS}") is None:  # It may be a submodule.
                state.passed_over()
                continue
            if (inner := in_tree(source) or "") in state.many_programs:
                state.build.passed_over[inner] = where & unknown(f"{inner} is built", False)
                state.passed_over()
                continue
            binary = call.text(1) if call.text(1) not in ("", "EXCLUDE_FROM_ALL", "SYSTEM") else ""
            binary = state.absolute(binary or posixpath.relpath(source, outer.source), outer.binary)
            with self._scope(where):
                folder = state.folders[source] = Folder(source, binary, state.scope, dict(outer.properties))
                if call.place_of("EXCLUDE_FROM_ALL"):
                    folder.properties["EXCLUDE_FROM_ALL"] = plain("ON")
                state.folder = folder
                try:
                    self._enter(folder, where)
                finally:
                    state.folder = outer

    def _enter(self, folder: Folder, here: Cond) -> None:
        self._set_all(
            {"CMAKE_CURRENT_SOURCE_DIR": plain(folder.source), "CMAKE_CURRENT_BINARY_DIR": plain(folder.binary)}
        )
        self._read(f"{folder.source}/{LISTS}", here)

    def _set_all(self, found: dict[str, Text]) -> None:
        for name, value in found.items():
            self._state.set(name, value, TRUE)

    @contextmanager
    def _scope(self, here: Cond) -> Iterator[None]:
        state, outer = self._state, self._state.scope
        state.scope = Scope(dict(outer.variables), here, outer)
        try:
            yield
        finally:
            state.scope = outer

    @contextmanager
    def _own_exits(self) -> Iterator[None]:
        outer, self._exits = self._exits, _Exits()
        try:
            yield
        finally:
            self._exits = outer
