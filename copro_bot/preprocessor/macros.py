"""What a name means to the preprocessor, in every configuration at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum
from functools import cached_property

from copro_bot.logic.cond import FALSE, LABELS, TRUE, Cond, any_of, defined, shorthand
from copro_bot.logic.expression import integer
from copro_bot.model import system
from copro_bot.preprocessor.lexer import TOKEN, is_name

_WRAPPER_TOKENS = 200
_FEW_ARMS = 8  # Where each arm has an `#if` of its own, each may double the diagram.


class State(Enum):
    UNDEFINED = 0
    FREE = 1  # An option: the code has not decided it.


class Definition:
    """Interned by `definition`, and without a place, so that a macro which only moves is the same macro.

    A `tunable` one is a default, which the user may replace.
    """

    def __init__(self, name: str, signature: str | None, text: str, tunable: bool) -> None:
        self.name, self.signature, self.text, self.tunable = name, signature, text, tunable
        self.entry = Entry(((TRUE, self),))

    @cached_property
    def body(self) -> tuple[str, ...]:
        texts = tuple(TOKEN.findall(self.text))
        if len(texts) > _WRAPPER_TOKENS and self._only_checks(texts):
            arguments = [text for name in self.parameters for text in (",", name)][1:]
            return ("(", "*", "__builtin_function", ")", "(", *arguments, ")")
        return texts

    def _only_checks(self, texts: tuple[str, ...]) -> bool:
        """A call wrapped in compile-time checks of its arguments expands to thousands of tokens that tell nothing."""
        is_call = texts[0] in ("(", "__extension__") and self.parameters.keys() <= set(texts) and not self.variadic
        return is_call and "__builtin_constant_p" in texts and {"##", "goto", "return"}.isdisjoint(texts)

    @cached_property
    def parameters(self) -> dict[str, int]:
        names = [name.strip() for name in self.signature.split(",")] if self.signature else []
        return {name.removesuffix("...").strip() or "__VA_ARGS__": place for place, name in enumerate(names)}

    @cached_property
    def variadic(self) -> bool:
        return (self.signature or "").endswith("...")

    @cached_property
    def pastes(self) -> bool:
        """`, ## __VA_ARGS__` joins nothing."""
        return any(text == "##" and before != "," for before, text in zip(self.body, self.body[1:], strict=False))

    @cached_property
    def wrappers(self) -> tuple[str, ...] | None:
        """The A and B of `#define M(...) A(B(__VA_ARGS__))`. None for a macro of any other form."""
        depth = len(self.body) // 3
        names = self.body[: 2 * depth : 2]
        wrapped = (*(text for name in names for text in (name, "(")), *self.parameters, *")" * depth)
        is_wrapper = self.variadic and len(self.parameters) == 1 and self.body == wrapped
        return names if is_wrapper and self.parameters.keys().isdisjoint(names) else None

    @cached_property
    def number(self) -> int | None:
        digits = self.text.strip("() \t")
        return integer(digits) if digits[:1].isdigit() and self.signature is None else None

    @cached_property
    def closed(self) -> bool:
        """Whether the body is one operand, so that it means the same wherever it stands."""
        depth = 0
        for text in self.body[:-1]:
            depth += (text == "(") - (text == ")")
            if depth <= 0:
                return False
        return self.signature is None and bool(self.body)

    @cached_property
    def shape(self) -> tuple[str | None, tuple[str, ...]]:
        """What the rules can see of it. They tell only 0 from other numbers, and no string from another."""
        return self.signature, tuple(_shape(text) for text in self.body)


def _shape(text: str) -> str:
    if text[-1] == '"':
        return '""'
    return "1" if text[0].isdigit() and integer(text) != 0 and not is_name(text) else text


Meaning = Definition | State
Alternatives = tuple[tuple[Cond, Meaning], ...]


class Entry:
    """A row of the macro table. Most are never read, so the arms of an `#if` are merged only on demand."""

    __slots__ = ("_alternatives", "_defined", "_in_code", "_rows", "_tests", "may_be_free")

    def __init__(self, alternatives: Alternatives = (), arms: Sequence[tuple[Cond, Entry]] = ()) -> None:
        self._alternatives = alternatives
        self._tests: Sequence[Cond] = [test for test, _ in arms] if arms else ()
        self._rows: Sequence[Entry] = [row for _, row in arms] if arms else ()
        self._defined: Cond | None = None
        self._in_code: Alternatives | None = None
        self.may_be_free: bool = alternatives[0][1] is State.FREE if alternatives else False
        for row in self._rows:
            self.may_be_free |= row.may_be_free

    @staticmethod
    def choice(tests: Sequence[Cond], rows: Sequence[Entry], may_be_free: bool) -> Entry:
        """The tests exclude each other. A row beyond them holds where none does, which is dear to work out."""
        entry = Entry.__new__(Entry)
        entry._alternatives, entry._tests, entry._rows, entry.may_be_free = (), tests, rows, may_be_free
        entry._defined = entry._in_code = None
        return entry

    @property
    def alternatives(self) -> Alternatives:
        if not self._alternatives:
            merged: dict[Meaning, Cond] = {}
            rest = [~any_of(self._tests)] if len(self._rows) > len(self._tests) else []
            for number, (arm, entry) in enumerate(zip((*self._tests, *rest), self._rows, strict=True)):
                for where, meaning in entry.alternatives:
                    if (both := arm & where) is not FALSE:
                        earlier = merged.get(meaning, FALSE)
                        merged[meaning] = (earlier if number < _FEW_ARMS else shorthand(earlier)) | both
            self._alternatives, self._tests, self._rows = tuple(_shortened(merged, len(self._rows))), (), ()
        return self._alternatives

    def where(self, state: State) -> Cond:
        for where, meaning in self.alternatives:
            if meaning is state:
                return where
        return FALSE

    @property
    def has_body(self) -> Cond:
        """When the code itself defines it."""
        if self._defined is None:
            self._defined = any_of(where for where, meaning in self.alternatives if isinstance(meaning, Definition))
        return self._defined

    @property
    def takes_arguments(self) -> bool:
        return any(isinstance(form, Definition) and form.signature is not None for _, form in self.alternatives)

    def defined(self, name: str) -> Cond:
        if self is FREE:
            return defined(name)
        own = self.has_body
        free = self.where(State.FREE) if self.may_be_free else FALSE
        if free is not FALSE:
            return own | (free & defined(name))
        if own.atom.kind == "shorthand" and (own.low, own.high) == (FALSE, TRUE):
            LABELS.setdefault(own.atom, name)
        return own

    def in_code(self, name: str) -> Alternatives:
        """Empty if it is never a macro. Where the user replaces a fallback, we take theirs to be like our fullest."""
        if self._in_code is None:
            cases = {meaning: where for where, meaning in self.alternatives if isinstance(meaning, Definition)}
            is_fallback = self.may_be_free and cases and any_of(cases.values()) & defined(name) is FALSE
            if is_fallback and not system.is_name(name):
                fullest = max(cases, key=lambda macro: (len(macro.text), macro.text))
                is_stub = fullest.number is not None or (fullest.signature is not None and not fullest.text)
                cases[fullest] |= FALSE if is_stub else self.where(State.FREE) & defined(name)
            self._in_code = tuple((where, macro) for macro, where in cases.items())
        return self._in_code

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Entry) and self.alternatives == other.alternatives)

    def __hash__(self) -> int:
        return hash(self.alternatives)


def _shortened(cases: dict[Meaning, Cond], arms: int) -> Iterator[tuple[Cond, Meaning]]:
    """The cases must still exclude each other for a diagram to see, so the last takes what the others leave."""
    ordered = sorted(cases.items(), key=lambda case: isinstance(case[0], State))
    short = [shorthand(where) for _, where in ordered[:-1]]
    if arms <= _FEW_ARMS and all(brief is where for brief, (_, where) in zip(short, ordered, strict=False)):
        yield from ((where, meaning) for meaning, where in ordered)
        return
    rest = TRUE
    for brief, (meaning, _) in zip([*short, TRUE], ordered, strict=True):
        yield rest & brief, meaning
        rest -= brief


UNDEFINED = Entry(((TRUE, State.UNDEFINED),))
FREE = Entry(((TRUE, State.FREE),))
_definitions: dict[tuple[str, str | None, str, bool], Definition] = {}


def definition(name: str, signature: str | None, text: str, tunable: bool = False) -> Definition:
    """`signature` is the text between the brackets of a function-like macro."""
    key = (name, signature, text, tunable)
    found = _definitions.get(key)
    if found is None:
        found = _definitions[key] = Definition(*key)
    return found


# The two forms that `<assert.h>` gives. Later stages know the one that checks by its name.
DROPPED_ASSERT = definition("assert", "...", "((void)0)")
KEPT_ASSERT = definition("assert", "...", "assert(__VA_ARGS__)")


def assert_macro(ndebug: Cond) -> Entry:
    forms = ((ndebug, DROPPED_ASSERT), (~ndebug, KEPT_ASSERT))
    return Entry(tuple(form for form in forms if form[0] is not FALSE))


def either(test: Cond, then: Definition, otherwise: Definition) -> Entry:
    return Entry(arms=((test, then.entry), (~test, otherwise.entry)))
