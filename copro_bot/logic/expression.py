"""`#if` expressions, evaluated for every configuration at once.

A value is a list of cases, each under its own condition: a number, the unknown value of an option, or text that we
cannot compute. `V >= 3` on an option becomes an atom; `V * 2 > W` becomes one opaque atom.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, at_least, defined, nonzero, opaque


class OptionValue(NamedTuple):
    name: str


Term = int | OptionValue | str
Value = list[tuple[Cond, Term]]

_TOKEN = re.compile(r"[LuU]?'(?:\\.|[^'\\])+'|\"[^\"]*\"|[\w$]+|&&|\|\||[<>=!]=|<<|>>|\S")
_NUMBER = re.compile(
    r"(0[xX][0-9a-fA-F]{1,40}|0[bB][01]{1,128}|0[0-7]{0,50}|[1-9][0-9]{0,40})(?:[uUlLzZ]*|[uU]?[iI]64)"
)
_ESCAPES = {"n": 10, "t": 9, "r": 13, "a": 7, "b": 8, "f": 12, "v": 11}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols.split()}
MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}
_MOST_CASES = 64
_MOST_UNKNOWNS = 4


def _divide(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1) if right else 0


ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "<<": lambda left, right: left << right % 64,
    ">>": lambda left, right: left >> right % 64,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": lambda left, right: left - _divide(left, right) * right,
}


class _TooIntricate(Exception):
    """Arithmetic on so many cases would tell us nothing. It is kept as text."""


class Names:
    """What names mean. Here each is a free option; the preprocessor answers from its macro table instead."""

    def defined(self, name: str) -> Cond:
        return defined(name)

    def value(self, name: str) -> Value:
        return [(TRUE, OptionValue(name))]

    def call(self, name: str, arguments: Sequence[str]) -> Value:
        return [(TRUE, f"{name}({''.join(arguments)})")]


def parse_condition(text: str) -> Cond:
    """The meaning of `#if text` when every name is an option. Raises `Unreadable` with the cause."""
    return truth(evaluate(_TOKEN.findall(text), Names()))


def evaluate(tokens: Sequence[str], names: Names) -> Value:
    parser = _Parser([*tokens, ""], names)
    value = parser.conditional()
    if parser.position != len(tokens):
        raise Unreadable(f"unexpected `{tokens[parser.position]}` in a condition")
    return value


def truth(value: Value) -> Cond:
    if len(value) == 2 and value[0][1] == 1 and value[1][1] == 0:
        return value[0][0]
    return any_of(where & _term_truth(term) for where, term in value)


def boolean(condition: Cond) -> Value:
    return [(condition, 1), (~condition, 0)]


def integer(token: str) -> int | None:
    match = _NUMBER.fullmatch(token.replace("'", "") if token[:1].isdigit() else token)
    if match:
        digits = match[1]
        return int(digits, 8) if digits[0] == "0" and digits.isdigit() else int(digits, 0)
    body = token.lstrip("LuU")
    if len(body) < 3 or body[0] != "'":
        return None
    if body[1] != "\\":
        return ord(body[1])
    escape = body[2:-1]
    if re.fullmatch("x[0-9a-fA-F]+|[0-7]+", escape):
        return int(escape[1:], 16) if escape[0] == "x" else int(escape, 8)
    return _ESCAPES.get(escape, ord(body[2]))


def _term_truth(term: Term) -> Cond:
    if isinstance(term, int):
        return TRUE if term else FALSE
    return nonzero(term.name) if isinstance(term, OptionValue) else opaque(term)


def _text(term: Term) -> str:
    return term.name if isinstance(term, OptionValue) else str(term)


def _compare(name: str, symbol: str, number: int) -> Cond:
    from_here, above = at_least(name, number), at_least(name, number + 1)
    equal = from_here - above
    return {">=": from_here, ">": above, "<": ~from_here, "<=": ~above, "==": equal, "!=": ~equal}[symbol]


def _combine(left: Term, symbol: str, right: Term) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        result = int(ARITHMETIC[symbol](left, right))
        return [(TRUE, result if abs(result) < 1 << 64 else result % (1 << 64))]
    if symbol in ("+", "-", "|") and right == 0:
        return [(TRUE, left)]
    if symbol in MIRRORED and isinstance(left, int):
        left, symbol, right = right, MIRRORED[symbol], left
    if symbol in MIRRORED and isinstance(left, OptionValue) and isinstance(right, int) and right >= 0:
        return boolean(_compare(left.name, symbol, right))
    # One spelling for a comparison and its opposite, so that the two exclude each other.
    opposite = {"!=": "==", "<": ">=", "<=": ">"}.get(symbol)
    text = f"({_text(left)} {opposite or symbol} {_text(right)})"
    if len(text) > 2000:
        raise Unreadable("a condition is too large to work with")
    if symbol in MIRRORED:
        return boolean(~opaque(text) if opposite else opaque(text))
    return [(TRUE, text)]


def _binary(left: Value, symbol: str, right: Value) -> Value:
    if symbol == "&&":
        return boolean(truth(left) & truth(right))
    if symbol == "||":
        return boolean(truth(left) | truth(right))
    if len(left) * len(right) > _MOST_CASES:
        raise _TooIntricate
    unknowns = [sum(not isinstance(term, int) for _, term in side) for side in (left, right)]
    if max(unknowns[0] * len(right), unknowns[1] * len(left)) > _MOST_UNKNOWNS:
        raise _TooIntricate
    cases: dict[Term, Cond] = {}
    for left_where, left_term in left:
        for right_where, right_term in right:
            both = left_where & right_where
            if both is not FALSE:
                for where, term in _combine(left_term, symbol, right_term):
                    cases[term] = cases.get(term, FALSE) | (both & where)
    return [(where, term) for term, where in cases.items() if where is not FALSE]


class _Parser:
    def __init__(self, tokens: list[str], names: Names) -> None:
        self.tokens, self.names = tokens, names
        self.position = self.depth = 0

    def take(self, expected: str | None = None) -> str:
        token = self.tokens[self.position]
        if not token:
            raise Unreadable("a condition ends too early")
        if expected and token != expected:
            raise Unreadable(f"expected `{expected}` before `{token}` in a condition")
        self.position += 1
        return token

    def conditional(self) -> Value:
        value = self.binary(1)
        if self.tokens[self.position] != "?":
            return value
        self.position += 1
        test, then = truth(value), self.conditional()
        self.take(":")
        otherwise = self.conditional()
        return [(where & test, term) for where, term in then] + [(where - test, term) for where, term in otherwise]

    def binary(self, lowest: int) -> Value:
        start = self.position
        value = self.unary()
        while (level := _PRECEDENCE.get(self.tokens[self.position], 0)) >= lowest:
            symbol = self.take()
            value = self.combine(value, symbol, self.binary(level + 1), start)
        return value

    def combine(self, left: Value, symbol: str, right: Value, start: int) -> Value:
        try:
            return _binary(left, symbol, right)
        except _TooIntricate:
            return [(TRUE, f"({' '.join(self.tokens[start : self.position])})")]

    def unary(self) -> Value:
        self.depth += 1
        if self.depth > limits.BRACKETS_IN_CONDITION:
            raise Unreadable(f"a condition nests more than {limits.BRACKETS_IN_CONDITION} deep")
        token = self.take()
        if token == "!":
            value = boolean(~truth(self.unary()))
        elif token == "(":
            value = self.conditional()
            self.take(")")
        elif token == "+":
            value = self.unary()
        elif token in ("-", "~"):
            start = self.position - 1
            value = self.combine([(TRUE, 0 if token == "-" else -1)], "-", self.unary(), start)
        else:
            value = self.primary(token)
        self.depth -= 1
        return value

    def primary(self, token: str) -> Value:
        if token == "defined":
            bracketed = self.tokens[self.position] == "("
            self.position += bracketed
            name = self.take()
            if not _is_name(name):
                raise Unreadable("`defined` needs a macro name")
            if bracketed:
                self.take(")")
            return boolean(self.names.defined(name))
        if _is_name(token):
            if self.tokens[self.position] == "(":
                return self.names.call(token, self.arguments())
            return self.names.value(token)
        number = integer(token)
        if number is None:
            raise Unreadable(f"unexpected `{token}` in a condition")
        return [(TRUE, number)]

    def arguments(self) -> list[str]:
        start, depth = self.position, 0
        while True:
            token = self.take()
            depth += (token == "(") - (token == ")")
            if not depth:
                return self.tokens[start + 1 : self.position - 1]


def _is_name(token: str) -> bool:
    return (token[0].isalpha() or token[0] in "_$") and token[-1] not in "'\""
