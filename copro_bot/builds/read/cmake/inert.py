"""Telling, without following them, that commands change nothing that a compiler sees.

Most of the commands that a large project runs only list tests or manual pages.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from copro_bot.builds.read.cmake.state import State
from copro_bot.builds.read.cmake.syntax import Statement

HARMLESS = frozenset(
    """install add_test set_tests_properties enable_testing mark_as_advanced source_group add_custom_target export
    add_dependencies add_feature_info feature_summary set_package_properties add_link_options target_link_options
    link_directories target_link_directories target_compile_features define_property enable_language
    write_basic_package_version_file configure_package_config_file""".split()
)
_CONTROL = frozenset("if elseif else foreach while break continue".split())
_SETS_VARIABLES = frozenset(
    """set unset list string math get_filename_component get_property get_target_property cmake_parse_arguments
    separate_arguments cmake_path message""".split()
)
_REACHES_OUT = frozenset("PARENT_SCOPE CACHE PROPAGATE FATAL_ERROR SEND_ERROR".split())
_READS_FILES = ("GLOB", "GLOB_RECURSE", "READ", "STRINGS", "RELATIVE_PATH", "TO_NATIVE_PATH", "TO_CMAKE_PATH")
_WORD = re.compile(r"\w+")


class Inert:
    def __init__(self, state: State) -> None:
        self._state = state
        self._known: dict[int, tuple[object, bool]] = {}  # Each keeps its statements alive, so that ids stay unique.

    def function(self, body: list[Statement]) -> bool:
        """Its variables end with it."""
        if id(body) not in self._known:
            self._known[id(body)] = body, False  # It may call itself.
            self._known[id(body)] = body, all(map(self._is_local, _flat(body)))
        return self._known[id(body)][1]

    def folder(self, statements: list[Statement]) -> bool:
        """It may also write files that are no code, and read them back."""
        return all(self._is_local(each) or self._makes_data(each, 0) for each in _flat(statements))

    def loop(self, loop: Statement) -> bool:
        """It is there to call harmless commands, and the variables that it sets are named nowhere else."""
        if id(loop) not in self._known:
            inside = list(_flat([loop]))
            calls = any(each.name in HARMLESS or each.name in self._state.functions for each in inside)
            plain = calls and all(each.name != "return" and self._is_local(each) for each in inside)
            self._known[id(loop)] = loop, plain and self._keeps_its_variables(inside)
        return self._known[id(loop)][1]

    def _keeps_its_variables(self, inside: list[Statement]) -> bool:
        own = " ".join(argument.text for each in inside for argument in each.arguments)
        macros = (self._state.functions.get(each.name) for each in inside)
        names = {name for each in inside for name in _outputs(each)}
        return not any(each and each.is_macro for each in macros) and all(
            _WORD.fullmatch(name) and self._state.all_scripts.count(name) <= own.count(name) for name in names
        )

    def _is_local(self, statement: Statement) -> bool:
        name, words = statement.name, [argument.text for argument in statement.arguments] or [""]
        if function := self._state.functions.get(name):
            return self.function(function.body)
        if name in _SETS_VARIABLES or name == "return":
            return _REACHES_OUT.isdisjoint(words)
        if name in ("file", "set_property"):
            return words[0] in (*_READS_FILES, "TEST")
        return name in HARMLESS or name in _CONTROL

    def _makes_data(self, statement: Statement, depth: int) -> bool:
        text = " ".join(argument.text for argument in statement.arguments)
        if function := self._state.functions.get(statement.name):
            inner = _flat(function.body)
            return depth < 4 and all(self._is_local(each) or self._makes_data(each, depth + 1) for each in inner)
        if statement.name in ("file", "add_custom_command"):
            return not re.search(r"\.h(pp)?\b", text)
        return "CMAKE_CONFIGURE_DEPENDS" in text or (statement.name == "include" and "CURRENT_BINARY_DIR" in text)


def _flat(statements: list[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        if statement.body:
            yield from _flat(statement.body)


def _outputs(statement: Statement) -> list[str]:
    """The arguments that may name a variable which it sets."""
    words = [argument.text for argument in statement.arguments]
    if statement.name == "string":
        return words[4:5] if words[:2] == ["REGEX", "REPLACE"] else words[3:4] if words[:1] == ["REGEX"] else ["?"]
    if statement.name == "list":
        return words[1:2] if words[:1] in (["APPEND"], ["REMOVE_ITEM"]) else ["?"]
    if statement.name in ("set", "unset", "get_filename_component", "get_property", "get_target_property"):
        return words[:1]
    return ["?"] if statement.name in (*_SETS_VARIABLES, "file") and statement.name != "message" else []
