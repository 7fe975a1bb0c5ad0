"""Kconfig's symbols as rules about the macros that C sees.

An expression is n, m or y, so it takes two formulas: one for "m or y", one for "y". A tristate has two macros to
match, `CONFIG_X` for y and `CONFIG_X_MODULE` for m. `select` forces a symbol on whatever it depends on, as in Kconfig.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator
from sys import intern
from typing import Any

from copro_bot.builds.files import digest
from copro_bot.builds.read.kconfig.parsing import UNLIKELY, Parse
from copro_bot.builds.read.kconfig.table import UNKNOWN, UNKNOWN_ATOM
from copro_bot.model.rule import (
    HIDDEN,
    MODULE_SUFFIX,
    Formula,
    Rule,
    at_least,
    both,
    either,
    equals,
    first_of,
    implies,
    negation,
)

_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LONGEST_ALIAS = 8
_LONGEST_NUMBER = 40


class Translation:
    def __init__(self, parse: Parse, prefix: str, unseen: Collection[str] | None, always_defined: bool) -> None:
        """`unseen` has the symbols that unread files may set; None means that every file was read.

        `always_defined`: a number or string has a macro even where its dependencies are not met.
        """
        self._library, self._kconfig = parse.library, parse.kconfig
        self._prefix, self._unseen, self._always_defined = prefix, unseen, always_defined
        self._known: dict[tuple[int, bool], Formula] = {}
        self._picks: dict[Any, dict[Any, Formula]] = {}
        self.unknowns: dict[str, Rule] = {}
        modules = self._kconfig.modules
        self._modules: Formula = self.macro(modules) if modules.nodes else False

    def macro(self, symbol: Any) -> str:
        return intern(f"{self._prefix}{symbol.name}")  # A large menu spells each a dozen times.

    def kind(self, symbol: Any) -> str:
        kind: str = self._library.TYPE_TO_STR[symbol.orig_type]
        plain = (kind == "tristate" and not self._modules) or (kind == "unknown" and symbol.nodes)
        return "bool" if plain else kind

    def rules(self, symbol: Any) -> Iterator[tuple[str, Rule]]:
        kind = self.kind(symbol)
        if kind in ("int", "hex"):
            yield self.macro(symbol), self._number(symbol)
        elif kind == "string":
            yield self.macro(symbol), Rule(forced=self._has_value(symbol), allowed=False)
        elif symbol.choice:
            yield from self._member(symbol)
        else:
            yield from self._switch(symbol)

    def defaults(self, symbol: Any, depth: int = 0) -> list[tuple[Formula, str]]:
        """The texts that a number or string has by default. The first that applies counts."""
        cases: list[tuple[Formula, str]] = []
        for value, cond in symbol.defaults:
            test = self._truth(cond)
            if isinstance(value, tuple):
                cases.append((test, UNKNOWN))
            elif value.nodes and depth < _LONGEST_ALIAS:
                cases += [(both(test, inner), text) for inner, text in self.defaults(value, depth + 1)]
            else:
                cases.append((test, value.name))
        return [case for case in cases if case[0] is not False]

    # Symbols

    def _switch(self, symbol: Any) -> Iterator[tuple[str, Rule]]:
        name, visible = self.macro(symbol), self._visible(symbol)
        selected, usual = self._truth(symbol.rev_dep), self._usual(symbol, False)
        forced = either(selected, both(negation(visible), usual))
        if self.kind(symbol) == "bool":
            yield name, Rule(forced, visible, usual)
            return
        module, usual_y = self._module(symbol), self._usual(symbol, True)
        if any(value is self._kconfig.m for value, _ in symbol.defaults):
            usual_y = either(usual_y, both(usual, negation(self._modules)))
        forced_y = either(self._truth(symbol.rev_dep, True), both(negation(visible), usual_y))
        yield name, Rule(forced_y, self._visible(symbol, True), usual_y, [module])
        off = negation(name)
        yield module, Rule(both(off, forced), both(off, self._modules, visible), both(usual, negation(usual_y)))

    def _usual(self, symbol: Any, yes: bool) -> Formula:
        cases = [
            (self._truth(cond), both(self._truth(value, yes), self._truth(cond, True) if yes else True))
            for value, cond in symbol.defaults
        ]
        return either(first_of(cases), both(self._truth(symbol.weak_rev_dep, yes), self._truth(symbol.direct_dep, yes)))

    def _member(self, symbol: Any) -> Iterator[tuple[str, Rule]]:
        choice, name = symbol.choice, self.macro(symbol)
        # A tristate choice may have any number of modules in place of its one y.
        single = negation(self._modules) if self.kind(choice) == "tristate" else True
        required = both(not choice.is_optional, single)
        macros = [self.macro(member) for member in dict.fromkeys(choice.syms)]
        rivals = [macro for macro in macros if macro != name]
        also = f"{HIDDEN}a choice is made among {macros[0]} and {len(macros) - 1} more"  # One rule for all of them.
        if choice not in self._picks:
            offered = either(*map(self._visible, choice.syms))
            yield also, Rule(implies(both(required, offered), ["|", *macros]), False)
        usual = both(required, self._default_picks(choice).get(symbol, False))
        if self.kind(symbol) == "bool":
            yield name, Rule(False, self._visible(symbol), usual, rivals, also=also)
            return
        visible = self._visible(symbol, single is not True)
        yield name, Rule(False, visible, usual, [*rivals, self._module(symbol)], also=also)
        yield self._module(symbol), Rule(allowed=both(negation(single), self._visible(symbol), ["!", ["|", *macros]]))

    def _default_picks(self, choice: Any) -> dict[Any, Formula]:
        if choice not in self._picks:
            picks = self._picks[choice] = {}
            stated = [(member, self._truth(cond)) for member, cond in choice.defaults if member in choice.syms]
            earlier: list[Formula] = []
            for member, test in [*stated, *((member, True) for member in choice.syms)]:
                applies = both(test, self._visible(member))
                if applies not in earlier:
                    picks[member] = either(picks.get(member, False), both(applies, *map(negation, earlier)))
                    earlier.append(applies)
        return self._picks[choice]

    def _number(self, symbol: Any) -> Rule:
        name, visible = self.macro(symbol), self._visible(symbol)
        base = 16 if self.kind(symbol) == "hex" else 10
        stated = [(test, _integer(text, base)) for test, text in self.defaults(symbol)]
        cases = [(test, number or 0) for test, number in stated]
        cases.insert(0, (negation(either(*(test for test, _ in cases))), 0))
        clamped: list[tuple[Formula, int]] = []
        limits: list[tuple[Formula, Formula]] = []
        for low_end, high_end, cond in symbol.ranges:
            low, high, applies = self._limit(low_end, base), self._limit(high_end, base), self._truth(cond)
            if low is None or high is None or not 1 <= high >= low:
                clamped += [(both(applies, test), number) for test, number in cases]
                limits.append((applies, True))
            else:
                clamped += [(both(applies, test), min(max(number, low), high)) for test, number in cases]
                limits.append((applies, both(at_least(name, low), negation(at_least(name, high + 1)))))
        values = [case for case in clamped + cases if case[0] is not False]
        also = first_of([*limits, (True, True)])
        if all(not isinstance(value, tuple) and _integer(value.name, base) is not None for value, _ in symbol.defaults):
            also = both(also, either(visible, first_of((test, equals(name, number)) for test, number in values)))
        return Rule(self._has_value(symbol), False, values=values, also=implies(name, also))

    def _limit(self, end: Any, base: int) -> int | None:
        """Where another option is the end of a range, its default stands in for it."""
        texts = {text for _, text in self.defaults(end)} if end.nodes else {end.name}
        return _integer(texts.pop(), base) if len(texts) == 1 else None

    def _has_value(self, symbol: Any) -> Formula:
        return self._always_defined or either(self._visible(symbol), *(self._truth(at) for _, at in symbol.defaults))

    def _module(self, symbol: Any) -> str:
        taken = self._kconfig.syms.get(symbol.name + MODULE_SUFFIX)
        return (HIDDEN if taken and taken.nodes else "") + self.macro(symbol) + MODULE_SUFFIX

    def _visible(self, item: Any, yes: bool = False) -> Formula:
        if self._unseen and item.name in self._unseen:
            return self._truth(item.direct_dep, yes)
        return either(*(self._truth(node.prompt[1], yes) for node in item.nodes if node.prompt))

    # Expressions

    def _truth(self, expression: Any, yes: bool = False) -> Formula:
        """Where the expression is y, or with `yes` off where it is m or y."""
        key = id(expression), yes
        if key not in self._known:
            self._known[key] = False  # A choice may depend on its own members.
            translate = self._compound if isinstance(expression, tuple) else self._simple
            self._known[key] = translate(expression, yes)
        return self._known[key]

    def _compound(self, expression: Any, yes: bool) -> Formula:
        library, symbol = self._library, expression[0]
        if symbol == library.NOT:
            return negation(self._truth(expression[1], not yes))
        if symbol not in (library.AND, library.OR):
            return self._relation(library.REL_TO_STR[symbol], expression[1], expression[2])
        parts, pending = [], [expression]
        while pending:  # A symbol that hundreds select has a chain too long for recursion.
            part = pending.pop()
            if isinstance(part, tuple) and part[0] == symbol:
                pending += (part[2], part[1])
            else:
                parts.append(self._truth(part, yes))
        return both(*parts) if symbol == library.AND else either(*parts)

    def _simple(self, item: Any, yes: bool) -> Formula:
        if isinstance(item, self._library.Choice):
            return self._visible(item, yes and self.kind(item) == "tristate")
        if UNKNOWN in item.name:
            return self._unknown(item.name, UNLIKELY not in item.name)
        if item.is_constant:
            return item.name == "y" or (item.name == "m" and not yes)
        if not item.nodes:
            return self._unseen is not None and _integer(item.name, 0) is None and self.macro(item)
        kind = self.kind(item)
        if kind == "tristate" and not yes:
            return ["|", self.macro(item), self._module(item)]
        return kind in ("bool", "tristate") and self.macro(item)

    def _relation(self, symbol: str, left: Any, right: Any) -> Formula:
        if symbol == "!=":
            return negation(self._relation("=", left, right))
        if right.nodes and not left.nodes:
            symbol, left, right = _MIRRORED.get(symbol, symbol), right, left
        compare = _RELATIONS[symbol]
        ours, theirs = self._cases(left), self._cases(right)
        if ours is not None and theirs is not None:
            pairs = ((one, other) for one in ours for other in theirs)
            return either(*(both(one[0], other[0]) for one, other in pairs if compare(*_operands(one[1], other[1]))))
        bound = _integer(right.name, 0)
        known = not any(UNKNOWN in text for _, text in self.defaults(left))
        if self.kind(left) in ("int", "hex") and bound is not None and bound >= 0 and known:
            name = self.macro(left)
            reached, passed = both(name, at_least(name, bound)), at_least(name, bound + 1)
            by_symbol = {"=": equals(name, bound), ">=": reached, ">": passed, "<": negation(reached)}
            return by_symbol.get(symbol, negation(passed))
        usual: Formula = symbol in (">", ">=")  # Mostly the version of a tool.
        if self.kind(left) == "string" and symbol == "=":
            usual = first_of((test, text == right.name) for test, text in [*self.defaults(left), (True, "")])
        return self._unknown(f"{left.name} {symbol} {right.name}", usual)

    def _cases(self, item: Any) -> list[tuple[Formula, str]] | None:
        """Every text that one side of a comparison can be, where they are few."""
        if UNKNOWN in item.name:
            return None
        if item.is_constant or (not item.nodes and self._simple(item, False) is False):
            return [(True, item.name)]
        if self.kind(item) in ("int", "hex", "string"):
            return None
        on, yes = self._truth(item), self._truth(item, True)
        return [(negation(on), "n"), (on != yes and self._module(item), "m"), (yes, "y")]

    def _unknown(self, text: str, usual: Formula) -> str:
        name = UNKNOWN_ATOM + digest(text)[:12]
        self.unknowns[name] = Rule(usual=usual)
        return name


def _integer(text: str, base: int) -> int | None:
    try:
        return None if len(text) > _LONGEST_NUMBER else int(text, 16 if text.lower().startswith("0x") else base or 10)
    except ValueError:
        return None


def _operands(left: str, right: str) -> tuple[Any, Any]:
    numbers = ["nmy".index(text) if text in ("n", "m", "y") else _integer(text, 0) for text in (left, right)]
    return (left, right) if None in numbers else (numbers[0], numbers[1])
