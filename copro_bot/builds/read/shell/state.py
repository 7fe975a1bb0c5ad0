"""What a script has done so far, and the expansion of words in that state."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from copro_bot.builds.read.machines import described, example_of
from copro_bot.builds.read.shell.bounds import text_kept_small
from copro_bot.builds.read.shell.parts import Parameter, Part, Plain, Substitution, parts
from copro_bot.builds.read.shell.text import UNKNOWN, Unknowns, concatenated, constant, mapped, values, words_of
from copro_bot.builds.read.shell.variables import UNSET, Value, Variables
from copro_bot.builds.read.text import Text, overlaid, plain, present
from copro_bot.builds.read.view import View
from copro_bot.builds.records import unknown
from copro_bot.logic.cond import FALSE, TRUE, Cond, cells, variable

_NEEDS_EXPANDING = re.compile(r"""[$`'"\\\x02\x04]""")
_BLANK = re.compile(r"[ \t\n]")
_MOST_LAYOUTS = 12
_FEW_PARTS = 3
SPACE = plain(" ")


class Field(NamedTuple):
    """One argument of a command. An unquoted variable gives none where it is empty."""

    text: Text
    where: Cond = TRUE


class State(ABC):
    def __init__(self, view: View) -> None:
        self.view = view
        self.here = TRUE  # Where the command at hand is run.
        self.status = TRUE  # Where the last command succeeded.
        self.unknowns = Unknowns()
        self.variables = Variables(self.initial, self.unknowns)
        self.arguments: list[Field] = []
        self._guesses: dict[str, Cond] = {}
        self._newest = max((where for _, where in described("{cpu}-{os}")), key=lambda each: each.level)

    @abstractmethod
    def output_of(self, script: str) -> Text: ...

    def initial(self, name: str) -> Value:
        """A variable's value before the script sets it."""
        return UNSET

    def machine_has(self, operator: str, path: str) -> Cond:
        """`test -f PATH`, or the like, on a file outside the tree."""
        return self.guess(f"test {operator} {path}", True)

    def get(self, name: str) -> Text:
        return self.variables.get(name, self.here).text

    def set(self, name: str, text: Text) -> None:
        self.variables.set(name, Value(text), self.here)

    def guess(self, test: str, answer: bool) -> Cond:
        """A test that cannot be followed."""
        test = self.unknowns.spelled(test)
        if test not in self._guesses:
            self._guesses[test] = self.newest(lambda: unknown(test, answer))
        return self._guesses[test]

    def newest(self, make: Callable[[], Cond]) -> Cond:
        """A new atom goes beside the one last asked for. Conditions grow cheaply if that is always the newest."""
        variable(self._newest.atom)
        cond = make()
        self._newest = max(self._newest, cond, key=lambda each: each.level)
        return cond

    def values(self, text: Text) -> dict[str, Cond]:
        if (string := constant(text)) is not None:
            return {string: TRUE}
        return values(text, self.here) or {self.unknowns.text(self.sample(text))[0][0]: TRUE}

    def sample(self, text: Text) -> str:
        """One of its values, for a message or a probe: that of the usual machine if it gets here."""
        if (string := constant(text)) is not None:
            return string
        truth = example_of(self.here)
        return "".join(string for string, where in text if where.evaluate(truth))

    def expand(self, word: str, within: str = "") -> Text:
        """Without splitting, as in an assignment."""
        if not within and (fixed := _fixed(word)):
            return fixed.text
        texts = [self._part(part) for part in parts(word, within)]
        return text_kept_small(concatenated(texts)) if len(texts) > _FEW_PARTS else concatenated(texts)

    def pattern(self, word: str) -> Text:
        """For `fnmatch`: what was quoted matches only itself."""
        texts = [(self._part(part), part.quoted) for part in parts(word)]
        return tuple(
            (re.sub(r"[*?\[]", r"[\g<0>]", string) if quoted else string.replace("[^", "[!"), where)
            for text, quoted in texts
            for string, where in text
        )

    def fields(self, words: list[str]) -> list[Field]:
        found: list[Field] = []
        for word in words:
            if fixed := _fixed(word):
                found.append(fixed)
            elif word in ('"$@"', '"${@}"', '${1+"$@"}'):
                found += self.arguments
            else:
                found += self._fields(parts(word))
        return found

    def layouts(self, fields: list[Field]) -> list[tuple[list[Text], Cond]] | None:
        """The lists of arguments that the fields make, each with where; None if there are too many."""
        optional = [where for _, where in fields if where is not TRUE]
        if not optional:
            return [([text for text, _ in fields], TRUE)]
        found = cells(self.here, optional, _MOST_LAYOUTS)
        if found is None:
            return None
        return [([text for text, where in fields if cell.implies(where)], cell) for cell in found]

    def _fields(self, pieces: tuple[Part, ...]) -> list[Field]:
        texts = [self._part(part) for part in pieces]
        loose = [text for text, part in zip(texts, pieces, strict=True) if not part.quoted]
        if not loose:
            return [Field(concatenated(texts))]
        if not any(_BLANK.search(string) for text in loose for string, _ in text):
            whole = concatenated(texts)
            found = [Field(whole, present(whole) if len(loose) == len(texts) else TRUE)]
        else:
            marked = tuple(
                (string if part.quoted else _BLANK.sub("\0", string), where)
                for text, part in zip(texts, pieces, strict=True)
                for string, where in text
            )
            found = [Field(plain(word), where) for word, where in words_of(marked, re.compile("\0+"))]
        here = self.here
        return [Field(text, TRUE if here.implies(at) else at) for text, at in found if here & at is not FALSE]

    def _part(self, part: Part) -> Text:
        if isinstance(part, Plain):
            return plain(part.text)
        if isinstance(part, Substitution):
            return self.output_of(part.script)
        if part.operator == "?!":
            return self.unknowns.text(f"${{{part.name}}}")
        value = self._parameter(part.name)
        return self._operated(part, value) if part.operator else value.text

    def _parameter(self, name: str) -> Value:
        if name[0].isalpha() or name[0] == "_" or name == "0":
            return self.variables.get(name, self.here)
        if name.isdigit():
            return Value(*self.arguments[int(name) - 1]) if int(name) <= len(self.arguments) else UNSET
        if name in "@*":
            return Value(joined(self.arguments))
        if name == "?":
            return Value(overlaid(plain("1"), plain("0"), self.status))
        return Value(plain(str(len(self.arguments))) if name == "#" else plain("1"))

    def _operated(self, part: Parameter, value: Value) -> Text:
        kind, within = part.operator[-1], '"' * part.quoted
        if kind in "#%":
            pattern = self.sample(self.pattern(part.word))
            return mapped(value.text, self.here, lambda string: _trimmed(string, part.operator, pattern))
        has_value = present(value.text) if part.operator[0] == ":" else value.is_set
        if kind == "+":
            return overlaid((), self.expand(part.word, within), has_value) if self.here & has_value is not FALSE else ()
        if kind == "?" or self.here.implies(has_value):
            return value.text
        text = overlaid(value.text, self.expand(part.word, within), ~has_value)
        if kind == "=":
            self.set(part.name, text)
        return text


@lru_cache(maxsize=1 << 14)
def _fixed(word: str) -> Field | None:
    """What a word stands for, if it has nothing to expand."""
    if not _NEEDS_EXPANDING.search(word):
        return Field(plain(word))
    texts = [part.text for part in parts(word) if isinstance(part, Plain)]
    return Field(plain("".join(texts))) if len(texts) == len(parts(word)) else None


def joined(fields: list[Field]) -> Text:
    """With blanks between them."""
    texts: list[Text] = []
    for text, where in fields:
        text = (*SPACE, *text) if texts else text
        texts.append(text if where is TRUE else overlaid((), text, where))
    return concatenated(texts)


def _trimmed(string: str, operator: str, pattern: str) -> str:
    if UNKNOWN.fullmatch(string):
        return string
    cuts = range(len(string) + 1)
    for cut in cuts if operator in ("#", "%%") else reversed(cuts):
        if fnmatchcase(string[:cut] if operator[0] == "#" else string[cut:], pattern):
            return string[cut:] if operator[0] == "#" else string[:cut]
    return string
