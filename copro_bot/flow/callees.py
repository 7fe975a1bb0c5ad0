"""Summaries of the functions that a source file calls. Each is a list of answers, with the condition of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from copro_bot.facts.records import Declaration
from copro_bot.facts.scope import Scope
from copro_bot.flow import library
from copro_bot.flow.cases import PartialConfiguration
from copro_bot.flow.code import Code, Step
from copro_bot.flow.constants import Constant, Constants
from copro_bot.flow.function import Function
from copro_bot.flow.names import Body, Names
from copro_bot.flow.paths import Paths
from copro_bot.flow.pointers import PointerTracker, holding
from copro_bot.flow.tracking import IDLE, Effect, Handed, Track, Tracker
from copro_bot.flow.values import ANY, NONZERO, ZERO, Range
from copro_bot.logic.cond import FALSE, TRUE, Cond, cells
from copro_bot.model import system

_CALL_DEPTH = 3
_MOST_CASES = 8
_MOST_TOKENS = 900
_MOST_TOKENS_FOR_RESULT = 300
_Answer = TypeVar("_Answer")


class _Result(NamedTuple):
    value: Range | None  # None if it never returns.
    allocates: bool = False


class Program:
    def __init__(self, scope: Scope) -> None:
        self.names, self.constants = Names(scope), Constants(scope)
        self._effects: dict[tuple[str, int, Handed, int], dict[Effect, Cond]] = {}
        self._results: dict[tuple[str, int], dict[_Result, Cond]] = {}

    def effects(self, name: str, position: int, handed: Handed, depth: int) -> dict[Effect, Cond]:
        def analyse(code: Code, view: View) -> Effect:
            return _effect(code, view, position, handed)

        def relevant(body: Body) -> list[Cond]:
            return _around(body, position) if len(body.function.tokens) <= _MOST_TOKENS else []

        key = (name, position, handed, depth)
        if key not in self._effects:
            self._effects[key] = self._summary(name, depth, relevant, analyse)
        return self._effects[key]

    def results(self, name: str, depth: int) -> dict[_Result, Cond]:
        def relevant(body: Body) -> list[Cond]:
            return body.function.conditions if len(body.function.tokens) <= _MOST_TOKENS_FOR_RESULT else []

        if (name, depth) not in self._results:
            self._results[name, depth] = self._summary(name, depth, relevant, _result)
        return self._results[name, depth]

    def _summary(
        self, name: str, depth: int, relevant: Callable[[Body], list[Cond]], analyse: Callable[[Code, View], _Answer]
    ) -> dict[_Answer, Cond]:
        """It has no answer where there is no body, or one with too many cases."""
        answers: dict[_Answer, Cond] = {}
        for body in self.names.bodies(name) if depth < _CALL_DEPTH else ():
            conds = relevant(body)
            pending = (cells(body.condition, conds, _MOST_CASES) if conds else None) or []
            for case in pending:
                configuration = PartialConfiguration(case)
                code = body.function.code(configuration, body.declaration.index)
                if code is None:
                    continue
                answer = analyse(code, View(program_of(body.scope), body.function, configuration, depth + 1))
                parts = cells(case, configuration.from_callees, _MOST_CASES) or []
                if len(parts) == 1:
                    answers[answer] = answers.get(answer, FALSE) | case
                elif len(pending) < 2 * _MOST_CASES:
                    pending += parts
        return answers


def program_of(scope: Scope) -> Program:
    derived = scope.translation.root.derived
    found: Program = derived.get(Program) or derived.setdefault(Program, Program(scope))
    return found


class View:
    """The callees of one function, in one configuration."""

    def __init__(
        self, program: Program, function: Function, configuration: PartialConfiguration, depth: int = 0
    ) -> None:
        self._program, self._function, self._configuration, self._depth = program, function, configuration, depth
        self._names = program.names

    def constant(self, name: str) -> Constant:
        if name in self._function.null_macros.values():
            return Constant(0)
        return self._program.constants.of(name, self._function.facts)

    def _chosen(self, answers: dict[_Answer, Cond]) -> _Answer | None:
        for answer, cond in answers.items():
            self._configuration.from_callees[cond] = None
            if self._configuration.holds(cond):
                return answer
        return None

    def _name(self, step: Step) -> str:
        """A project that redefines `malloc` or `free` as a macro keeps their meaning."""
        macros = self._function.tokens[step.index][3]
        known = macros & library.REPLACED if macros else None
        return min(known) if known and self._names.replaces(step.callee, known) else step.callee

    def effect(self, step: Step, position: int, handed: Handed) -> Effect:
        name, names = self._name(step), self._names
        if name in names.destructors and (position == 0 or name not in library.DESTRUCTORS):
            if handed in ("owned", "garbage"):
                return "frees" if handed == "owned" else "uses"
        elif name in library.BORROWERS and not names.bodies(name):
            return self._library_effect(step, position, handed)
        if handed == "owned" and step.target and library.sounds_checking(name):
            return "takes"  # It may tell that the allocation failed, which we would not understand.
        found = self._chosen(self._program.effects(name, position, handed, self._depth)) if name else None
        if found and found != "unknown":
            return found
        if handed == "garbage":
            return "uses" if names.takes_value(name, position) else "unknown"
        if handed == "null":
            is_safe = names.has_body(name) or library.sounds_releasing(name) or system.is_name(name)
            return "uses" if position in library.DEREFERENCED.get(name, ()) else "leaves" if is_safe else "unknown"
        # One that has a body in other configurations is a hook, which an empty stub can stand in for.
        may_free = handed == "owned" and library.sounds_freeing(name) and not names.has_body(name)
        if may_free and names.parameter(name, position) == ["void", "*"]:
            return "frees" if len(step.values) == position + 1 or len(step.values) == 2 else "unknown"
        return "takes" if handed == "unset" or library.sounds_releasing(name) else "unknown"

    def _library_effect(self, step: Step, position: int, handed: Handed) -> Effect:
        if handed == "garbage":
            return "leaves" if self._prints_address(step) else "uses"
        if handed == "null" and position in library.DEREFERENCED.get(step.callee, ()):
            return "uses"
        return "takes" if handed == "unset" else "leaves"

    def _prints_address(self, step: Step) -> bool:
        source, offset = self._function.facts.unit.source, self._function.tokens[step.index][1]
        return "%p" in source.text[offset : source.code.find(";", offset)]

    def _result(self, step: Step) -> _Result | None:
        return self._chosen(self._program.results(step.callee, self._depth)) if step.callee else None

    def result(self, step: Step, thorough: bool) -> Range | None:
        if step.target is None and self._names.never_returns(step.callee):
            return None
        found = self._result(step) if thorough and (step.target or self._names.may_not_return(step.callee)) else None
        return found.value if found else ANY

    def is_null(self, step: Step) -> bool:
        found = self._result(step) if self._names.varies(step.callee) else None
        return found is not None and found.value == ZERO

    def allocates(self, step: Step) -> bool:
        if self._name(step) in self._names.allocators:
            return True
        found = self._result(step) if self._names.may_allocate(step.callee) else None
        return found.allocates if found else library.sounds_allocating(step.callee)


def _parameters(body: Body) -> list[Declaration]:
    function = body.function
    extent = next((each for each in function.facts.functions if each.declaration is body.declaration), None)
    declared = (each for each in function.facts.declarations if each.kind == "parameter")
    return [each for each in declared if extent and extent.start <= each.index <= extent.end]


def _around(body: Body, position: int) -> list[Cond]:
    """The conditions that can change what a function does with a parameter."""
    function, parameters = body.function, _parameters(body)
    if len({each.condition for each in parameters}) == 1:
        parameters = parameters[position : position + 1]
    if any(map(function.is_hidden, parameters)):
        return []
    mentions = [each for parameter in parameters for each in function.mentions(parameter)]
    conds = function.merged((each.index, each.condition, each.role) for each in mentions if each.role != "nothing")
    return [TRUE, *(each.condition for each in parameters), *conds, *function.steering(0, len(function.tokens))]


def _effect(code: Code, view: View, position: int, handed: Handed) -> Effect:
    parameter = code.parameters[position] if position < len(code.parameters) else None
    if parameter is None:
        return "unknown"
    if handed == "garbage":
        paths = Paths(Tracker(code, view, parameter), Track("unset"), {}, "whole")
    else:
        tracker = Tracker(code, view, None) if handed == "unset" else PointerTracker(code, view, None, "idle")
        track, known = holding("lent" if handed == "owned" else handed, parameter)
        paths = Paths(tracker, track, known, "whole")
    ends = {track.status for _, track in paths.exits}
    if not paths.finished:
        return "unknown"
    if paths.faults() and handed != "owned":
        # Where only some paths use it, the caller may know how to keep off them.
        return "uses" if not ends else "unknown" if handed == "garbage" else "takes" if handed == "unset" else "leaves"
    if handed == "null" or ends in ({"unset"}, {"lent"}):
        return "leaves"
    return "frees" if ends == {"freed"} else "unknown" if handed == "garbage" else "takes"


def _result(code: Code, view: View) -> _Result:
    tracker = PointerTracker(code, view, None, "owned")
    paths = Paths(tracker, IDLE, {}, "thorough")
    if not paths.finished:
        return _Result(ANY)
    value, fresh, other = None, False, False
    for (position, track), returned in paths.exits.items():
        value = returned if value is None else value.join(returned)
        given = code.steps[position].values
        if given and ((track.status == "owned" and given[0] in track.holders) or tracker.is_allocation(given[0])):
            fresh = True
        elif returned != ZERO:
            other = True
    if value is not None and value.low != value.high:
        value = NONZERO if value.truth else ANY  # Fewer answers make for fewer cases.
    return _Result(value, fresh and not other)
