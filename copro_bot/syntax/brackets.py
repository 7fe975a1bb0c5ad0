"""Which brackets pair up, and when. Brackets that `#if` splits get a condition for each way they pair."""

from __future__ import annotations

from bisect import bisect_left
from functools import cached_property

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.preprocessor.lexer import Token

_CLOSES = {")": "(", "]": "[", "}": "{"}
_BRACKETS = frozenset("()[]{}")
_Layouts = dict[tuple[int, ...], Cond]  # The brackets that are open, and when just those are.


class Brackets:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self.partner: dict[int, int] = {}  # Opening to closing, for those that pair in every configuration.
        self.mistakes: list[tuple[int, Cond]] = []
        self._closings: dict[int, list[tuple[int, Cond]]] = {}
        self._layouts: list[_Layouts] = [{(): TRUE}]
        self._split: list[int] = []
        split = self._split
        for index, token in enumerate(tokens):
            text = token[0]
            if text not in _BRACKETS:
                continue
            if split and (top := tokens[split[-1]])[0] == _CLOSES.get(text) and top[2] is token[2]:
                self.partner[split.pop()] = index
            else:
                split.append(index)
                if len(split) > limits.BRACKETS_IN_CODE:
                    raise Unreadable(f"its brackets nest more than {limits.BRACKETS_IN_CODE:,} deep")
        for index in split:
            self._layouts.append(self._after(index, self._layouts[-1]))
        self.mistakes += [(stack[0], where) for stack, where in self._layouts[-1].items() if stack]

    def _after(self, index: int, layouts: _Layouts) -> _Layouts:
        text, _, cond, _ = self._tokens[index]
        result: _Layouts = {}
        for stack, where in layouts.items():
            here = where & cond
            steps = [(stack, where - cond)]
            if text not in _CLOSES:
                steps.append(((*stack, index), here))
            elif stack and self._tokens[stack[-1]][0] == _CLOSES[text]:
                steps.append((stack[:-1], here))
                self._closings.setdefault(stack[-1], []).append((index, here))
            elif here is not FALSE:
                # A `(` that is still open at a `}` is the likelier slip, and may be many lines back.
                is_left_open = text == "}" and stack and self._tokens[stack[-1]][0] != "{"
                self.mistakes.append((stack[-1] if is_left_open else index, here))
            for after, when in steps:
                if when is not FALSE:
                    result[after] = result.get(after, FALSE) | when
        if len(result) > limits.BRACKET_LAYOUTS:
            raise Unreadable(f"`#if` arranges its brackets in more than {limits.BRACKET_LAYOUTS} ways")
        return result

    def blocks(self, index: int) -> list[tuple[int, int, Cond]]:
        """The innermost braces around a token, as (opening, closing, when)."""
        tokens, found = self._tokens, []
        rest = tokens[index][2]
        for opening in reversed(self._braces[: bisect_left(self._braces, index)]):
            if self.partner[opening] > index:
                found.append((opening, self.partner[opening], rest & tokens[opening][2]))
                rest -= tokens[opening][2]
                if rest is FALSE:
                    return found
        for stack, where in self._layouts[bisect_left(self._split, index)].items():
            opening = next((each for each in reversed(stack) if tokens[each][0] == "{"), -1)
            found += [(opening, closing, rest & where & when) for closing, when in self._closings.get(opening, ())]
        return found

    @cached_property
    def _braces(self) -> list[int]:
        return sorted(opening for opening in self.partner if self._tokens[opening][0] == "{")

    def counts(self, opening: int) -> dict[int, Cond] | None:
        """How many items the brackets hold, and when. `...` counts as a negative number: at least so many."""
        if opening not in self.partner:
            return None
        tokens = self._tokens
        counts = {1: tokens[opening][2]}
        filled = variadic = FALSE
        index = opening + 1
        while index < self.partner[opening]:
            text, _, cond, _ = tokens[index]
            if text == ",":
                moved = [(count + 1, where & cond) for count, where in counts.items()]
                counts = {count: where - cond for count, where in counts.items()}
                for count, where in moved:
                    counts[count] = counts.get(count, FALSE) | where
                counts = {count: where for count, where in counts.items() if where is not FALSE}
            elif text == "...":
                variadic |= cond
            elif text != "void":
                filled |= cond
            index = self.partner.get(index, index) + 1
        result = {-count: where & variadic for count, where in counts.items()}
        result |= {count: (where - variadic) & filled for count, where in counts.items()}
        result[0] = tokens[opening][2] - filled - variadic
        return {count: where for count, where in result.items() if where is not FALSE}
