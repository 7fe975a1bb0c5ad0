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
from copro_bot.logic.cond import (
    FALSE,
    TRUE,
    Cond,
    all_of,
    any_of,
    at_least,
    bit,
    defined,
    negative,
    nonzero,
    opaque,
    shorthand,
)


class OptionValue(NamedTuple):
    name: str
    is_signed: bool = False  # Only an option that is known to take a negative value is ever given one.


class Masked(NamedTuple):
    """`name & mask`."""

    name: str
    mask: int


class Unsigned(int):
    """It makes the other operand unsigned too (C17 6.10.1p4)."""


Term = int | OptionValue | Masked | str
Value = list[tuple[Cond, Term]]

_TOKEN = re.compile(r"[LuU]?'(?:\\.|[^'\\])+'|\"[^\"]*\"|[\w$]+|&&|\|\||[<>=!]=|<<|>>|\S")
_NUMBER = re.compile(
    r"(0[xX][0-9a-fA-F]{1,40}|0[bB][01]{1,128}|0[0-7]{0,50}|[1-9][0-9]{0,40})(?:[uUlLzZ]*|[uU]?[iI]64)"
)
CHARACTER = re.compile(r"\\x[0-9a-fA-F]+|\\[0-7]{1,3}|\\?.")
_ESCAPES = {"e": 27, "n": 10, "t": 9, "r": 13, "a": 7, "b": 8, "f": 12, "v": 11}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS, 1) for symbol in symbols.split()}
MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}
_WORDS = {"and": "&&", "or": "||", "bitand": "&", "bitor": "|", "xor": "^", "not_eq": "!="}  # Of C++, or <iso646.h>.
_PREFIX_WORDS = {"not": "!", "compl": "~"}
_MODULUS = 1 << 64
_MOST_BITS = 16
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
        number = int(digits, 8) if digits[0] == "0" and digits.isdigit() else int(digits, 0)
        return Unsigned(number) if "u" in token.lower() or number >= _MODULUS // 2 else number
    body = token.lstrip("LuU")
    if len(body) < 3 or body[0] != "'":
        return None
    codes = [_character(each) for each in CHARACTER.findall(body[1:-1])] or [0]
    if body != token:
        return codes[0]
    if len(codes) == 1:
        return codes[0] - 256 * (128 <= codes[0] < 256)  # `char` is signed on the host.
    return int.from_bytes(bytes(code % 256 for code in codes[-4:]), signed=len(codes) > 3)


def _character(text: str) -> int:
    if len(text) == 1:
        return ord(text)
    if text[1] in "01234567" or len(text) > 2:
        return int(text[2:], 16) if text[1] == "x" else int(text[1:], 8)
    return _ESCAPES.get(text[1], ord(text[1]))


def _term_truth(term: Term) -> Cond:
    if isinstance(term, int):
        return TRUE if term else FALSE
    if isinstance(term, Masked):
        return any_of(bit(term.name, mask) for mask in _bits(term.mask))
    return nonzero(term.name) if isinstance(term, OptionValue) else opaque(term)


def _text(term: Term) -> str:
    if isinstance(term, Masked):
        return f"({term.name} & {term.mask})"
    return term.name if isinstance(term, OptionValue) else str(term)


def _bits(mask: int) -> list[int]:
    return [1 << place for place in range(mask.bit_length()) if mask >> place & 1]


def _at_least(option: OptionValue, bound: int) -> Cond:
    """The only negative value that an option is given is -1."""
    if not option.is_signed or bound not in (0, 1):
        return at_least(option.name, bound)
    return at_least(option.name, bound) - negative(option.name)


def _arithmetic(left: int, symbol: str, right: int) -> int:
    is_unsigned = isinstance(left, Unsigned) or (isinstance(right, Unsigned) and symbol not in ("<<", ">>"))
    result = int(ARITHMETIC[symbol](*((left % _MODULUS, right % _MODULUS) if is_unsigned else (left, right))))
    if is_unsigned and symbol not in MIRRORED:
        return Unsigned(result % _MODULUS)
    return (result + _MODULUS // 2) % _MODULUS - _MODULUS // 2


def _masked(left: Term, symbol: str, right: int) -> Value | None:
    if symbol == "&" and (isinstance(left, Masked) or (isinstance(left, OptionValue) and not left.is_signed)):
        mask = right & left.mask if isinstance(left, Masked) else int(right)
        return (
            [(TRUE, Masked(left.name, mask) if mask else 0)] if mask >= 0 and mask.bit_count() <= _MOST_BITS else None
        )
    if isinstance(left, Masked) and (symbol in ("==", "!=") or (symbol, right) == (">", 0)):
        same = all_of(bit(left.name, mask) if right & mask else ~bit(left.name, mask) for mask in _bits(left.mask))
        equal = FALSE if right & ~left.mask else same
        return boolean(equal if symbol == "==" else ~equal)
    return None


def _compare(option: OptionValue, symbol: str, number: int) -> Cond:
    from_here, above = _at_least(option, number), _at_least(option, number + 1)
    equal = from_here - above
    return {">=": from_here, ">": above, "<": ~from_here, "<=": ~above, "==": equal, "!=": ~equal}[symbol]


def _combine(left: Term, symbol: str, right: Term) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        return [(TRUE, _arithmetic(left, symbol, right))]
    if symbol in MIRRORED and left == right:
        return [(TRUE, _arithmetic(0, symbol, 0))]
    if symbol in ("+", "-", "|") and right == 0:
        return [(TRUE, left)]
    if (symbol in MIRRORED or symbol == "&") and isinstance(left, int):
        left, symbol, right = right, MIRRORED.get(symbol, symbol), left
    if isinstance(right, int) and (masked := _masked(left, symbol, right)):
        return masked
    if symbol in MIRRORED and isinstance(left, OptionValue) and isinstance(right, int) and right >= -left.is_signed:
        return boolean(_compare(left, symbol, right))
    # One spelling for a comparison and its opposite, so that the two exclude each other.
    opposite = {"!=": "==", "<": ">=", "<=": ">"}.get(symbol)
    text = f"({_text(left)} {opposite or symbol} {_text(right)})"
    if len(text) > 2000:
        raise Unreadable("a condition is too large to work with")
    if symbol in MIRRORED:
        return boolean(~opaque(text) if opposite else opaque(text))
    return [(TRUE, text)]


def _binary(left: Value, symbol: str, right: Value) -> Value:
    if symbol in ("&&", "||"):
        first, second = truth(left), truth(right)
        first = shorthand(first) if len(second.own_atoms) > 1 else first  # A row of pairs could double with each.
        return boolean(first & second if symbol == "&&" else first | second)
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
        if any(isinstance(term, Unsigned) for _, term in (*then, *otherwise)):
            then, otherwise = (_binary(each, "+", [(TRUE, Unsigned(0))]) for each in (then, otherwise))
        return [(where & test, term) for where, term in then] + [(where - test, term) for where, term in otherwise]

    def binary(self, lowest: int) -> Value:
        start = self.position
        value = self.unary()
        while (level := _PRECEDENCE.get(symbol := self.operator(), 0)) >= lowest:
            self.take()
            value = self.combine(value, symbol, self.binary(level + 1), start)
        return value

    def operator(self) -> str:
        return _WORDS.get(self.tokens[self.position], self.tokens[self.position])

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
        if token in _PREFIX_WORDS and self.tokens[self.position] not in ("", ")", "&&", "||"):
            token = _PREFIX_WORDS[token]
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
