"""Follows a project's `meson.build` files for every configuration at once. Meson parses them, and nothing is run."""

from __future__ import annotations

import re
from typing import Any

from mesonbuild import mlog, mparser  # type: ignore
from mesonbuild.mesonlib import MesonException  # type: ignore

from copro_bot.builds.files import inside
from copro_bot.builds.read.meson import operators, values
from copro_bot.builds.read.meson.functions import FUNCTIONS
from copro_bot.builds.read.meson.methods import call_method
from copro_bot.builds.read.meson.state import SCRIPT, Call, State
from copro_bot.builds.read.meson.values import DISABLER, Array, Handle, Table, Value, flag, just, not_known, truth
from copro_bot.builds.read.narrowing import workable
from copro_bot.builds.read.runaway import Runaway
from copro_bot.builds.read.text import present, under
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

Node = Any
_MOST_STEPS = 100_000
_OBJECTS = {"meson": "meson", **dict.fromkeys(("host_machine", "target_machine", "build_machine"), "machine")}
_SEES_DISABLERS = ("is_disabler", "set_variable", "get_variable", "unset_variable")
# These change nothing that a compiler sees, so their arguments are not even worked out.
_HARMLESS = re.compile(r"install_\w+|message|warning|debug|summary|add_test_setup|(alias|run)_target")


class Script:
    def __init__(self, state: State) -> None:
        self._state = state
        self._left = dict.fromkeys(("done", "break", "continue"), FALSE)  # Where what follows is not reached.
        self._entered: dict[str, Cond] = {}
        self._steps = 0

    def run(self, path: str, here: Cond = TRUE) -> None:
        state, outer = self._state, self._left
        here -= self._entered.get(path, FALSE)  # Meson enters a folder only once.
        self._entered[path] = self._entered.get(path, FALSE) | here
        self._left = dict.fromkeys(outer, FALSE)
        try:
            self._block(_parsed(state.view.text(path), path), here)
        except (Unreadable, RecursionError) as error:
            state.view.cut_short(path, error)
            state.build.whole = False
        finally:
            self._left = outer

    def _block(self, block: Node, here: Cond) -> None:
        for line in block.lines:
            for gone in self._left.values():
                here = here if gone is FALSE else here - gone
            if here is FALSE:
                return
            self._steps += 1
            if self._steps > _MOST_STEPS:
                raise Runaway("it takes too many steps")
            self._statement(line, here)

    def _statement(self, node: Node, here: Cond) -> None:
        kind, variables = type(node).__name__, self._state.variables
        if kind == "IfClauseNode":
            self._if(node, here)
        elif kind == "ForeachClauseNode":
            self._foreach(node, here)
        elif kind in ("BreakNode", "ContinueNode"):
            self._left[kind.removesuffix("Node").lower()] |= here
        elif kind in ("AssignmentNode", "PlusAssignmentNode"):
            name, value = node.var_name.value, self._value(node.value, here)
            if kind == "PlusAssignmentNode":
                value = operators.arithmetic(self._variable(name, here), "+", value, here)
            elif type(node.value).__name__ == "IdNode":
                value = tuple((_copied(thing), at) for thing, at in value)
            variables[name] = values.replaced(variables.get(name, ()), value, here)
        else:
            self._value(node, here)

    def _if(self, node: Node, here: Cond) -> None:
        for arm in node.ifs:
            test = self._value(arm.condition, here)
            here -= _disabled(test)
            taken = workable(here & truth(test), here)
            self._block(arm.block, taken)
            if (here := here - taken) is FALSE:
                return
        if hasattr(node.elseblock, "block"):
            self._block(node.elseblock.block, here)

    def _foreach(self, node: Node, here: Cond) -> None:
        left, variables = self._left, self._state.variables
        outer = left["break"], left["continue"]
        left["break"] = FALSE
        for thing, where in under(self._value(node.items, here), here):
            rounds: list[tuple[list[Value], Cond]] = [([not_known("an item")] * 2, where)]
            if isinstance(thing, Array):
                rounds = [([just(item)], at) for item, at in under(thing.items, where)]
            elif isinstance(thing, Table):
                rounds = [([just(key), it], where & present(it)) for key, it in thing.entries.items()]
            for bound, at in rounds:
                left["continue"] = FALSE
                variables.update(zip((name.value for name in node.varnames), bound, strict=False))
                self._block(node.block, at)
        left["break"], left["continue"] = outer

    def _variable(self, name: str, here: Cond) -> Value:
        if name in _OBJECTS:
            return just(Handle(_OBJECTS[name]))
        found = [
            (it, TRUE if both is here else at)
            for it, at in self._state.variables.get(name, ())
            if (both := at & here) is not FALSE
        ]
        return tuple(found) or not_known(name)

    def _value(self, node: Node, here: Cond) -> Value:
        kind = type(node).__name__.removesuffix("Node")
        if kind == "String" and node.is_fstring:
            return operators.formatted(node.value, r"@([A-Za-z_]\w*)@", lambda name: self._variable(name, here), here)
        if kind in ("String", "Number", "Boolean"):
            return just(node.value)
        if kind == "Id":
            return self._variable(node.value, here)
        if kind == "Parenthesized":
            return self._value(node.inner, here)
        if kind == "Array":
            return just(Array(tuple(pair for each in node.args.arguments for pair in self._value(each, here))))
        if kind == "Dict":
            pairs = [(self._value(key, here), self._value(value, here)) for key, value in node.args.kwargs.items()]
            return just(Table({str(key): under(value, at) for keys, value in pairs for key, at in keys}))
        return self._call(node, here) if kind in ("Function", "Method") else self._operation(kind, node, here)

    def _operation(self, kind: str, node: Node, here: Cond) -> Value:
        if kind in ("And", "Or"):
            first = truth(self._value(node.left, here))
            rest = here & first if kind == "And" else here - first
            second = FALSE if rest is FALSE else truth(self._value(node.right, rest))
            return flag(workable(first & second if kind == "And" else first | second, here))
        if kind == "Not":
            return flag(~truth(self._value(node.value, here)))
        if kind == "UMinus":
            return operators.arithmetic(just(0), "-", self._value(node.value, here), here)
        if kind == "Ternary":
            test = truth(self._value(node.condition, here))
            arms = ((node.trueblock, test), (node.falseblock, ~test))
            parts = (under(self._value(arm, here & at), at) for arm, at in arms if here & at is not FALSE)
            return values.gathered(sum(parts, ()))
        if kind == "Index":
            return operators.index(self._value(node.iobject, here), self._value(node.index, here), here)
        if kind in ("Arithmetic", "Comparison"):
            left, right = self._value(node.left, here), self._value(node.right, here)
            if kind == "Arithmetic":
                return operators.arithmetic(left, node.operator.value, right, here)
            return flag(operators.compare(left, node.ctype.replace(" ", ""), right, here))
        return not_known("an expression")

    def _call(self, node: Node, here: Cond) -> Value:
        is_method = hasattr(node, "source_object")
        name = node.name.value if is_method else node.func_name.value
        if not is_method and _HARMLESS.fullmatch(name):
            return ()
        positional = [self._value(each, here) for each in node.args.arguments]
        keywords = {key.value: self._value(each, here) for key, each in node.args.kwargs.items()}
        for table, at in values.of_kind(keywords.pop("kwargs", ()), Table):
            keywords |= {key: keywords.get(key, ()) + under(value, at) for key, value in table.entries.items()}
        off = FALSE if name in _SEES_DISABLERS else any_of(map(_disabled, [*positional, *keywords.values()]))
        call = Call(self._state, name, positional, keywords, here - off)
        if call.here is FALSE:
            return just(DISABLER)
        result = call_method(self._value(node.source_object, here), call) if is_method else self._function(call)
        return result if off is FALSE else (*under(result, ~off), (DISABLER, off))

    def _function(self, call: Call) -> Value:
        state, outer = self._state, self._state.folder
        if call.name == "subdir_done":
            self._left["done"] |= call.here
        elif call.name == "subdir":
            needed = values.of_kind(call.keyword("if_found"), values.Found)
            for name, where in call.strings(call.at(0)):
                state.folder = inside(outer, name)
                if state.view.exists(inside(state.folder, SCRIPT)):
                    self.run(inside(state.folder, SCRIPT), where - any_of(at - each.found for each, at in needed))
                else:
                    state.build.whole = False
            state.folder = outer
        elif call.name in FUNCTIONS:
            result = FUNCTIONS[call.name](call)
            if call.name == "project":
                self.run(next(filter(state.view.exists, ("meson.options", "meson_options.txt")), "meson.options"))
            return result
        return not_known(f"{call.name}()")


def _parsed(text: str, path: str) -> Node:
    try:
        with mlog.no_logging():
            return mparser.Parser(text.replace("\r\n", "\n"), path).parse()
    except (MesonException, ValueError) as error:
        line = f" in line {number}" if (number := getattr(error, "lineno", None)) else ""
        raise Unreadable(f"it has a syntax error{line}") from None


def _disabled(value: Value) -> Cond:
    return any_of(at for thing, at in values.flat(value) if thing is DISABLER)


def _copied(thing: object) -> object:
    return Table(dict(thing.entries), True) if isinstance(thing, Table) and thing.is_configuration else thing
