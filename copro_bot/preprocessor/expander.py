"""Macro expansion for every configuration at once.

A macro with several definitions yields the tokens of each, under that definition's condition. Choosing a
configuration afterwards and keeping the tokens that hold in it gives what the preprocessor would have given.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, at_least, defined
from copro_bot.preprocessor.lexer import TOKEN, Token
from copro_bot.preprocessor.macros import Alternatives, Definition, Meaning

_MOST_CASES = 64
_FEW_VALUES = 4
_SETTING = frozenset({"#setting"})  # Marks the name of a setting that stands, in an argument, for its value.
UNSET = "#unset "  # Marks, with its name, what is made from a macro in a configuration that does not define it.
_UNKNOWN = "__builtin_"  # Starts a name with an unknown value pasted in. The rules take it for the compiler's.


class Miscall(NamedTuple):
    name: str
    offset: int
    condition: Cond
    given: int
    wanted: int


class _Call(NamedTuple):
    condition: Cond
    arguments: list[list[Token]] | None  # None where no bracket follows the name.
    length: int


class Expander:
    """`meaning` answers None for a name that is no macro. `test` answers for macros such as `IS_ENABLED`."""

    def __init__(
        self,
        meaning: Callable[[str, int], Alternatives | None],
        test: Callable[[str, list[str], int], Cond | None],
        in_directive: bool = False,
        is_number: Callable[[str], bool] = lambda name: False,
    ) -> None:
        """`is_number` tells the options that the build gives a number."""
        self._is_number, self._has_unset = is_number, False
        self._meaning, self._test, self._in_directive = meaning, test, in_directive
        self._budget = limits.EXPANDED_TOKENS
        self._waiting: set[str] = set()  # Function-like macros that were met without a bracket after them.
        self._pasted: set[str] = set()
        self.miscalls: list[Miscall] = []

    def expand(self, tokens: list[Token], depth: int = 0) -> list[Token]:
        if depth > limits.MACRO_DEPTH:
            raise Unreadable(f"macro calls nest more than {limits.MACRO_DEPTH} deep")
        pending, done = tokens[::-1], []
        meaning = self._meaning
        while pending:
            token = pending.pop()
            text = token[0]
            if not text.isidentifier() or text in token[3]:
                done.append(token)
            elif (alternatives := meaning(text, token[1])) is not None:
                if not self._tested(token, pending, done):
                    self._replace(token, alternatives, pending, done, depth)
            else:
                done.append(token)
                if text == "defined" and self._in_directive and pending:
                    done += [pending.pop() for _ in range(min(len(pending), 1 + (pending[-1][0] == "(")))]
        return done

    def _tested(self, token: Token, pending: list[Token], done: list[Token]) -> bool:
        text, offset, cond, origin = token
        if not text.isupper() or not pending or pending[-1][0] != "(":
            return False
        names = []
        for place in range(len(pending) - 2, 0, -2):
            name, after = pending[place], pending[place - 1][0]
            if not name[0].isidentifier() or name[2] is not cond or after not in ",)":
                return False
            names.append(name[0])
            if after == ")":
                holds = self._test(text, names, offset)
                if holds is None:
                    return False
                del pending[place - 1 :]
                cases = (("1", cond & holds), ("0", cond - holds))
                done += [(digit, offset, where, origin | {text}) for digit, where in cases if where is not FALSE]
                return True
        return False

    def _replace(
        self, token: Token, alternatives: Alternatives, pending: list[Token], done: list[Token], depth: int
    ) -> None:
        name, offset, cond, origin = token
        hidden = origin | {name}
        if self._has_unset:
            hidden = frozenset(each for each in hidden if not each.startswith(UNSET))
        replaced, mark = FALSE, frozenset[str]()
        produced: list[Token] = []
        calls: list[_Call] = []
        for where, macro in alternatives:
            if not isinstance(macro, Definition) or (here := cond & where) is FALSE:
                continue
            if macro.tunable and (self._in_directive or macro.number is not None):
                mark = _SETTING if depth and macro.number is not None else mark
                continue  # The user chooses the value, so the name stays.
            if macro.signature is None:
                produced += self._substitute(macro, [], (offset, here, hidden), depth)
                replaced |= here
                continue
            for call in _calls(pending, here, macro.pastes):
                if call.arguments is not None:
                    arguments = self._fit(macro, call, call.arguments, offset)
                    # A macro that gave the name but not the `)` has ended by now, and may be expanded again.
                    ended = {each for each in origin - pending[-call.length][3] if each.isidentifier()}
                    produced += self._substitute(macro, arguments, (offset, call.condition, hidden - ended), depth)
                    replaced |= call.condition
                    calls.append(call)
            if not calls:
                self._waiting.add(name)
        if calls:
            _consume(pending, calls)
        if (kept := cond - replaced) is not FALSE:
            is_unset = depth and not mark and all(_is_plain_value(macro) for _, macro in alternatives)
            mark = frozenset({UNSET + name}) if is_unset and alternatives else mark
            done.append((name, offset, kept, (origin - {*_SETTING, UNSET + name}) | mark if origin else mark))
        self._budget -= len(produced) + 1
        if self._budget < 0:
            raise Unreadable(f"its macros expand to more than {limits.EXPANDED_TOKENS:,} tokens")
        pending += reversed(produced)

    def _fit(self, macro: Definition, call: _Call, given: list[list[Token]], offset: int) -> list[list[Token]]:
        """Each argument but the last ends in its comma, which only a variadic one keeps."""
        wanted = len(macro.parameters)
        count = 0 if not wanted and given == [[]] else len(given)
        if count < wanted - macro.variadic or (count > wanted and not macro.variadic):
            self.miscalls.append(Miscall(macro.name, offset, call.condition, count, wanted))
        if macro.variadic:
            given = [*given[: wanted - 1], [token for argument in given[wanted - 1 :] for token in argument]]
            closed = min(count, wanted) - 1
        else:
            closed = len(given) - 1
        return [each[:-1] if place < closed else each for place, each in enumerate(given)] + [[]] * wanted

    def _substitute(
        self, macro: Definition, arguments: list[list[Token]], site: tuple[int, Cond, frozenset[str]], depth: int
    ) -> list[Token]:
        offset, cond, hidden = site
        body, parameters = macro.body, macro.parameters
        if not parameters and not macro.pastes:
            return [(text, offset, cond, hidden) for text in body]
        expanded: dict[int, list[Token]] = {}
        if macro.wrappers and self._only_rescans(macro, offset, hidden):
            tokens = expanded[0] = self._argument(arguments[0], hidden, depth)
            if self._is_final(tokens):
                return tokens
        if macro.variadic and "__VA_OPT__" in body:
            # It is what the arguments expand to that counts, and that may be nothing in some configurations.
            rest = expanded[len(parameters) - 1] = self._argument(arguments[len(parameters) - 1], hidden, depth)
            present = cond & any_of(dict.fromkeys(token[2] for token in rest))
            if present not in (cond, FALSE):
                cases = ((_within(arguments, case), (offset, case, hidden)) for case in (present, cond - present))
                return [token for each in cases for token in self._substitute(macro, *each, depth)]
            body = _resolve_optional(body, present is cond)
        result: list[Token] = []
        left_is_empty = False
        for place, text in enumerate(body):
            before = body[place - 1] if place else ""
            after = body[place + 1] if place + 1 < len(body) else ""
            if text == "##" or (text == "#" and after in parameters):
                continue
            number = parameters.get(text)
            if number is None:
                piece = [(text, offset, cond, hidden)]
            elif before == "#":
                spelled = "".join(token[0] for token in arguments[number]).replace('"', "")
                piece = [(f'"{spelled}"', offset, cond, hidden)]
            elif "##" in (before, after):
                piece = arguments[number]
            else:
                if number not in expanded:
                    expanded[number] = self._argument(arguments[number], hidden, depth)
                piece = expanded[number]
            if before != "##" or left_is_empty or not result:
                result += piece
                left_is_empty = not piece
            elif body[place - 2] == "," and number is not None:
                result[-1:] = [result[-1], *piece] if piece else []
            elif piece:
                unset = [each for token in (result[-1], piece[0]) for each in token[3] if each.startswith(UNSET)]
                origin, self._has_unset = hidden.union(unset) if unset else hidden, self._has_unset or bool(unset)
                pasted = self._paste(result.pop(), piece[0], cond, is_last=after != "##")
                result += [(part, offset, when, origin) for text, when in pasted for part in TOKEN.findall(text)]
                self._pasted.update(text for text, _ in pasted if text.isidentifier())
                result += piece[1:]
        return result

    def _argument(self, tokens: list[Token], hidden: frozenset[str], depth: int) -> list[Token]:
        """Expanded. A macro that is still waiting for its brackets forgets the macros that it came through, since
        those have ended (C17 6.10.3.4). Deferred recursion relies on that."""
        outer, waiting = self._waiting, set[str]()
        self._waiting = waiting
        tokens = self.expand(tokens, depth + 1)
        self._waiting = outer
        for place, (text, offset, cond, origin) in enumerate(tokens if waiting else ()):
            is_waiting = text in waiting and text not in origin and (origin or text in hidden)
            if is_waiting and not self._counts_unknown(tokens, place + 1, waiting):
                tokens[place] = (text, offset, cond, hidden)
        return tokens

    def _counts_unknown(self, tokens: list[Token], start: int, waiting: set[str]) -> bool:
        """The brackets from here on hold what was pasted from an unknown value. Recursion on that would never end."""
        depth = 0
        for text, _, _, origin in islice(tokens, start, None):
            depth += (text == "(") - (text == ")")
            if text in self._pasted or origin >= _SETTING:
                return depth > 0
            if depth < 0 or (not depth and text != ")" and text not in waiting):
                break
        return False

    def _paste(self, left: Token, right: Token, cond: Cond, is_last: bool) -> list[tuple[str, Cond]]:
        """A setting gives its default, and other values too where just a few of them make a macro's name."""
        first, (name, offset, _, origin) = left[0], right
        is_setting = origin >= _SETTING
        is_unknown = is_setting or name.startswith(_UNKNOWN) or (name.isupper() and self._is_number(name))
        if not is_unknown or not first.isidentifier():
            return [(first + name, cond)]
        macros = [macro for _, macro in self._meaning(name, offset) or () if isinstance(macro, Definition)]
        default = macros[0].number if is_setting and is_last and len(macros) == 1 else None
        cases = []
        if default is not None:
            others = [value for value in range(10) if value != default and self._meaning(f"{first}{value}", offset)]
            for value in (default, *(others if len(others) < _FEW_VALUES else ())):
                is_given = (defined(name) & at_least(name, value)) - at_least(name, value + 1)
                cases.append((f"{first}{value}", cond & (is_given | ~defined(name) if value == default else is_given)))
                cond -= cases[-1][1]
        cases.append((f"{_UNKNOWN}{first.removeprefix(_UNKNOWN)}{name}", cond))
        return [case for case in cases if case[1] is not FALSE]

    def _only_rescans(self, macro: Definition, offset: int, hidden: frozenset[str]) -> bool:
        """As the `EVAL` of a recursive macro, which scans its argument hundreds of times, mostly in vain."""
        for name in dict.fromkeys(macro.wrappers or ()):
            (where, inner), *_ = self._meaning(name, offset) or ((FALSE, None),)
            if name in hidden or where is not TRUE or not isinstance(inner, Definition) or inner.wrappers is None:
                return False
            if not self._only_rescans(inner, offset, hidden | {name}):
                return False
        return True

    def _is_final(self, tokens: list[Token]) -> bool:
        names = (token for token in tokens if token[0].isidentifier() and token[0] not in token[3])
        return all(self._meaning(text, offset) is None for text, offset, _, _ in names)


def _is_plain_value(macro: Meaning) -> bool:
    return isinstance(macro, Definition) and macro.number is not None and not macro.tunable


def _calls(pending: list[Token], cond: Cond, strict: bool) -> Iterator[_Call]:
    """The call that `pending` starts with, in as many cases as its brackets and commas need.

    Pasting needs to know each token, so `strict` makes a case for every condition.
    """
    cases, count = [cond], 0
    while cases:
        count += 1
        if count > _MOST_CASES:
            raise Unreadable("a macro call has too many forms")
        cond = cases.pop()
        arguments: list[list[Token]] = [[]]
        depth = 0
        for length, token in enumerate(reversed(pending), 1):
            text = token[0]
            if token[2] is not cond:
                here = token[2] & cond
                if here is FALSE:
                    continue
                if here is not cond and (strict or not depth or text in "()" or (text == "," and depth == 1)):
                    cases += (cond - here, here)
                    break
                token = (text, token[1], here, token[3])
            if not depth and text != "(":
                yield _Call(cond, None, 0)
                break
            depth += (text == "(") - (text == ")")
            if not depth:
                yield _Call(cond, arguments, length)
                break
            if depth > 1 or text != "(":
                arguments[-1].append(token)
            if text == "," and depth == 1:
                arguments.append([])


def _consume(pending: list[Token], calls: list[_Call]) -> None:
    """Where no call took them, the brackets and arguments stay."""
    start = 0
    kept: list[Token] = []
    for length in sorted({call.length for call in calls}):
        taken = FALSE
        for call in calls:
            taken = taken | call.condition if call.length >= length else taken
        for _ in range(length - start):
            text, offset, cond, origin = pending.pop()
            if cond is not taken and (rest := cond - taken) is not FALSE:
                kept.append((text, offset, rest, origin))
        start = length
    pending += reversed(kept)


def _within(arguments: list[list[Token]], case: Cond) -> list[list[Token]]:
    narrowed = ([(text, offset, cond & case, origin) for text, offset, cond, origin in each] for each in arguments)
    return [[token for token in each if token[2] is not FALSE] for each in narrowed]


def _resolve_optional(body: tuple[str, ...], present: bool) -> tuple[str, ...]:
    result: list[str] = []
    depth = 0
    for before, text in zip(("", *body), body, strict=False):
        if depth or before == "__VA_OPT__":
            depth += (text == "(") - (text == ")")
            if present and depth and before != "__VA_OPT__":
                result.append(text)
        elif text != "__VA_OPT__":
            result.append(text)
    return tuple(result)
