"""Where `test` succeeds, and where a pattern of `case` matches."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from contextlib import suppress
from fnmatch import fnmatchcase

from copro_bot.builds.read.shell.bounds import any_kept_small, kept_small
from copro_bot.builds.read.shell.state import Field, State, joined
from copro_bot.builds.read.shell.text import UNKNOWN, constant, values, words_of
from copro_bot.builds.read.text import Text, plain, present
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.paths import common_start

FileTest = Callable[[str, str], Cond]

_ORDERS = {
    "-eq": operator.eq,
    "-ne": operator.ne,
    "-lt": operator.lt,
    "-le": operator.le,
    "-gt": operator.gt,
    "-ge": operator.ge,
}
_BINARY = frozenset(["=", "==", "!=", "=~", "<", ">", "-nt", "-ot", "-ef", *_ORDERS])
_EQUALITIES = (Field(plain("=")), Field(plain("!=")))
_UNARY = re.compile(r"-[b-hknprstuwxzLS]")
_MOST_COMBINATIONS = 200  # For a word such as `$host:$a:$b`.
_WILDCARD = re.compile(r"[*?\[]")
_NUMBER = re.compile(r"\s*[-+]?[0-9]{1,30}\s*")


def test(state: State, fields: list[Field], file_test: FileTest, patterns: bool = False) -> Cond:
    """With `patterns`, it is bash's `[[`."""
    with suppress(Unreadable):  # Its condition is too large.
        is_plain = len(fields) == 3 and fields[0].where is fields[2].where is TRUE and not patterns
        if is_plain and fields[1] in _EQUALITIES:
            same = _equal(state, fields[0].text, fields[2].text)  # Most tests are of this form.
            return same if fields[1] == _EQUALITIES[0] else ~same
        if (layouts := state.layouts(fields)) is not None:
            return any_of(where & _Test(state, texts, file_test, patterns).whole() for texts, where in layouts)
    return state.guess(f"test {state.sample(joined(fields))}", True)


class _Test:
    def __init__(self, state: State, texts: list[Text], file_test: FileTest, patterns: bool) -> None:
        self._state, self._file_test, self._patterns = state, file_test, patterns
        self._left = [(constant(text), text) for text in reversed(texts)]

    def whole(self) -> Cond:
        """A malformed test fails, as it does when an unquoted variable is empty."""
        try:
            result = self._either()
        except IndexError:
            return FALSE
        return FALSE if self._left else result

    def _take(self, word: str) -> bool:
        return bool(self._left and self._left[-1][0] == word and self._left.pop())

    def _either(self) -> Cond:
        result = self._one()
        while self._take("-a"):
            result &= self._one()
        return result | self._either() if self._take("-o") else result

    def _one(self) -> Cond:
        word, text = self._left.pop()
        if len(self._left) > 1 and self._left[-1][0] in _BINARY:
            return self._binary(text, self._left.pop()[0] or "", self._left.pop()[1])
        if not self._left:
            return _filled(self._state, text)
        if word == "!":
            return ~self._one()
        if word == "(":
            result = self._either()
            return result if self._take(")") else FALSE
        if word in ("-n", "-z"):
            filled = _filled(self._state, self._left.pop()[1])
            return filled if word == "-n" else ~filled
        if word and _UNARY.fullmatch(word):
            paths = self._state.values(self._left.pop()[1])
            return any_kept_small((at & self._file_test(word, path) for path, at in paths.items()), self._state.here)
        return _filled(self._state, text)

    def _binary(self, left: Text, sign: str, right: Text) -> Cond:
        state = self._state
        if sign in ("=", "==", "!="):
            same = Subject(state, left).matches([right]) if self._patterns else _equal(state, left, right)
            return ~same if sign == "!=" else same
        pairs = ((a, b, at & on) for a, at in state.values(left).items() for b, on in state.values(right).items())
        return any_kept_small((at & _ordered(state, a, sign, b) for a, b, at in pairs if at is not FALSE), state.here)


def _filled(state: State, text: Text) -> Cond:
    known = present(tuple(piece for piece in text if not UNKNOWN.fullmatch(piece[0])))
    if known is TRUE:
        return known
    doubts = (at & state.guess(f"test -n {string}", True) for string, at in text if UNKNOWN.fullmatch(string))
    return known | any_kept_small(doubts, state.here)


def _equal(state: State, left: Text, right: Text) -> Cond:
    while left and right and left[0] == right[0]:
        left, right = left[1:], right[1:]
    if not left or not right:
        return ~_filled(state, left or right)
    others = state.values(right)
    result = FALSE
    for one, here in state.values(left).items():
        for other, there in others.items():
            if one == other:
                result |= here & there
            elif not (one.isascii() and other.isascii()) and (where := here & there) is not FALSE:
                result = kept_small(result | (where & _maybe_equal(state, one, other)), state.here)
    return result


def _maybe_equal(state: State, one: str, other: str) -> Cond:
    shared = common_start(one, other)
    one, other = sorted((one[shared:], other[shared:]), key=lambda string: not UNKNOWN.match(string))
    if not UNKNOWN.match(one):
        return FALSE
    if not other:
        return ~state.guess(f"test -n {one}", True) if len(one) == 1 else FALSE
    return state.guess(f"test {one} = {other}", other == "yes")


def _ordered(state: State, one: str, sign: str, other: str) -> Cond:
    if sign not in _ORDERS or UNKNOWN.search(one + other):
        # Mostly it is a version, and the usual machine has a new one.
        return state.guess(f"test {one} {sign} {other}", sign in ("-ge", "-gt"))
    holds = _NUMBER.fullmatch(one) and _NUMBER.fullmatch(other) and _ORDERS[sign](int(one), int(other))
    return TRUE if holds else FALSE


class Subject:
    """The word after `case`."""

    def __init__(self, state: State, text: Text) -> None:
        self._state, self._text = state, text
        is_list = any(" " in string for string, _ in text)
        self._values = values(text, state.here) if is_list else values(text, state.here, _MOST_COMBINATIONS)

    def matches(self, patterns: list[Text]) -> Cond:
        return any_of(
            where & self.fits(pattern) for text in patterns for pattern, where in self._state.values(text).items()
        )

    def fits(self, pattern: str) -> Cond:
        if pattern == "*":
            return TRUE
        if self._values is None:  # A long list, in which scripts look for one word.
            return any_of(where for word, where in words_of(self._text) if fnmatchcase(f" {word} ", pattern))
        result, is_plain = FALSE, not _WILDCARD.search(pattern)
        for string, where in self._values.items():
            if string == pattern if is_plain else fnmatchcase(string, pattern):
                result |= where
            elif not (string.isascii() and pattern.isascii()):
                maybe = _maybe_equal if is_plain else _maybe_fits
                result = kept_small(result | (where & maybe(self._state, string, pattern)), self._state.here)
        return result


def _maybe_fits(state: State, string: str, pattern: str) -> Cond:
    known, fixed = UNKNOWN.split(string)[0], _WILDCARD.split(pattern)[0]
    if not (known.startswith(fixed) or fixed.startswith(known)) or not UNKNOWN.search(string + pattern):
        return FALSE
    return state.guess(f"{string} matches {pattern}", False)
