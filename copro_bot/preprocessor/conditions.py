"""`#if` against the macro table, so that derived macros give way to the options they come from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.logic import expression
from copro_bot.logic.cond import FALSE, TRUE, Cond, all_of, any_of, cells, defined, nonzero, shorthand
from copro_bot.logic.expression import OptionValue, Term, Value, boolean, truth
from copro_bot.model.rule import Following
from copro_bot.preprocessor.dialects import Predicate
from copro_bot.preprocessor.expander import Expander
from copro_bot.preprocessor.lexer import TOKEN, WRITTEN, Token
from copro_bot.preprocessor.macros import Alternatives, Definition, Entry, State
from copro_bot.runtime.recent import Recent

_MOST_CASES = 32
_ALIASES_FOLLOWED = 4
_FEW_ATOMS = 10
_MOST_STEPS = 20_000
_SWITCHED_ON = ("", "1", "true", "0x1")
_EXPANSIONS_PER_TEXT = 3
_Cases = list[tuple[Cond, list[str]]]


class _Expansion(NamedTuple):
    """Expanding is most of the cost of an `#if`. It gives the same wherever the macros that it read are the same."""

    predicates: Mapping[str, Predicate]
    read: dict[str, Entry]
    cases: _Cases | None


_expansions: Recent[list[_Expansion]] = Recent(200_000)


class _NeedsExpansion(Exception):
    """A macro that is not a whole operand has to be replaced as text."""


@lru_cache(maxsize=1 << 14)
def _tokens(text: str) -> list[str]:
    return TOKEN.findall(text)


class Conditions(expression.Names):
    """`defaults` collects the default values of the settings that the conditions turn out to read."""

    def __init__(
        self,
        entry: Callable[[str], Entry],
        predicates: Mapping[str, Predicate],
        defaults: dict[str, bool | int],
        is_signed: Callable[[str], bool] = lambda name: False,
        has_header: Callable[[str], bool] = lambda spelled: False,
    ) -> None:
        self._entry, self._predicates, self._defaults = entry, predicates, defaults
        self._is_signed, self._has_header = is_signed, has_header
        self._open: set[str] = set()
        self._expanded = self._is_trying = False
        self._steps = 0

    def of(self, text: str) -> Cond:
        self._steps = 0
        holds = truth(self.evaluate(_tokens(text)))
        # A test that only combines a few shorthands stays as it is, so that its tie to them is plain to see.
        return holds if not holds.is_plain and len(holds.own_atoms) < _FEW_ATOMS else shorthand(holds)

    def evaluate(self, texts: Sequence[str]) -> Value:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Unreadable("a condition is too large to work with")
        outer, self._expanded = self._expanded, False
        try:
            return expression.evaluate(texts, self)
        except (_NeedsExpansion, Unreadable) as error:
            # A macro may also supply an operator, so that the text makes sense only once it is expanded.
            if isinstance(error, Unreadable) and (self._open or not any(map(self._is_open_ended, texts))):
                raise
            self._expanded = True
            cases = self.expansions(texts)
            if cases is None:
                return [(TRUE, f"({' '.join(texts)})")]
            return [(case & where, term) for case, each in cases for where, term in expression.evaluate(each, self)]
        finally:
            self._expanded = outer

    def _is_open_ended(self, text: str) -> bool:
        forms = self._entry(text).alternatives if text.isidentifier() else ()
        return any(isinstance(meaning, Definition) and not meaning.closed for _, meaning in forms)

    def expansions(self, texts: Sequence[str]) -> _Cases | None:
        """The text that the macros give in each case; None if there are too many cases."""
        key = (tuple(texts), frozenset(self._open))
        known = _expansions.get(key) or []
        for each in known:
            if each.predicates == self._predicates and all(self._entry(name) == was for name, was in each.read.items()):
                return each.cases
        read, ask = dict[str, Entry](), self._entry
        self._entry = lambda name: read.get(name) or read.setdefault(name, ask(name))
        try:
            cases = self._expand(texts)
        finally:
            self._entry = ask
        # What a setting means depends on the defaults that were seen before.
        if self._defaults.keys().isdisjoint(read):
            _expansions.put(key, [_Expansion(self._predicates, read, cases), *known[:_EXPANSIONS_PER_TEXT]], len(read))
        return cases

    def _expand(self, texts: Sequence[str]) -> _Cases | None:
        written: list[Token] = [(text, 0, TRUE, frozenset(self._open) or WRITTEN) for text in texts]
        meaning = cache(self._meaning)
        tokens = Expander(meaning, lambda name, names, _: self.test(name, names), True).expand(written)
        cases = cells(TRUE, (token[2] for token in tokens), _MOST_CASES)
        if cases is None:
            return None
        return [(case, [token[0] for token in tokens if case.implies(token[2])]) for case in cases]

    def _meaning(self, name: str, _: int) -> Alternatives | None:
        alternatives = self._entry(name).alternatives
        return alternatives if name in self._predicates or has_definition(alternatives) else None

    def defined(self, name: str) -> Cond:
        return self._entry(name).defined(name)

    def value(self, name: str) -> Value:
        if name in self._open:
            return [(TRUE, 0)]
        cases: dict[Term, Cond] = {}
        for where, meaning in self._entry(name).alternatives:
            for inner, term in self._value(name, meaning):
                cases[term] = cases.get(term, FALSE) | (where & inner)
        return [(where, term) for term, where in cases.items() if where is not FALSE]

    def _value(self, name: str, meaning: Definition | State) -> Value:
        if meaning is State.FREE and name not in ("true", "false"):
            return [(TRUE, OptionValue(name, self._is_signed(name)))]
        if isinstance(meaning, State) or meaning.signature is not None:
            return [(TRUE, int(name == "true"))]
        if not meaning.tunable and not (meaning.closed and self._stays_closed(meaning)):
            if self._expanded:
                return [(TRUE, 0)]  # Expansion left the name only where it is no such macro.
            raise _NeedsExpansion
        if meaning.number is not None:
            return self._setting(name, [(TRUE, meaning.number)]) if meaning.tunable else [(TRUE, meaning.number)]
        self._open.add(name)
        try:
            value = self.evaluate(meaning.body)
        finally:
            self._open.discard(name)
        return self._setting(name, value) if meaning.tunable else value

    def _stays_closed(self, macro: Definition, depth: int = 0) -> bool:
        """Another name for a macro such as `1 + 2`, or for an empty one, is no whole operand either."""
        if len(macro.body) != 1 or not macro.body[0].isidentifier() or depth > _ALIASES_FOLLOWED:
            return True
        forms = (form for _, form in self._entry(macro.body[0]).alternatives if isinstance(form, Definition))
        plain = (form for form in forms if form.signature is None and not form.tunable)
        return all(form.closed and self._stays_closed(form, depth + 1) for form in plain)

    def _setting(self, name: str, default: Value) -> Value:
        """A default that follows other options may be switched off. Nothing says that it may be forced on."""
        terms = [term for where, term in default if where is not FALSE]
        if len(terms) == 1 and isinstance(terms[0], int):
            if terms[0] < -1:
                return default
            self._defaults.setdefault(name, int(terms[0]))
            return [(TRUE, OptionValue(name, terms[0] < 0 or self._is_signed(name)))]
        if all(self._defaults.get(t.name, 0) in (0, 1) if isinstance(t, OptionValue) else t in (0, 1) for t in terms):
            self._defaults[name] = Following(1)
            return boolean(shorthand(truth(default)) & nonzero(name))
        return default

    def call(self, name: str, arguments: Sequence[str]) -> Value:
        if set(arguments[1::2]) <= {","} and (holds := self.test(name, list(arguments[::2]))) is not None:
            return boolean(holds)
        if not self._expanded and has_definition(self._entry(name).alternatives):
            raise _NeedsExpansion
        if name == "__has_include" and arguments:
            if not self._expanded and arguments[0].isidentifier():
                raise _NeedsExpansion
            if arguments[0][0] in '"<' and self._has_header("".join(arguments)):
                return [(TRUE, 1)]
        return super().call(name, arguments)

    def test(self, name: str, options: list[str]) -> Cond | None:
        """What a macro such as `IS_ENABLED` says of the options; None if `name` is not one."""
        predicate = self._predicates.get(name) or (Predicate("all") if self._asks_for_one(name) else None)
        if not predicate or not options or not all(option.isidentifier() for option in options):
            return None
        own = has_definition(self._entry(name).alternatives)
        if predicate.needs and own and not has_definition(self._entry(predicate.needs).alternatives):
            return None
        each = [any_of(self._is_on(option + suffix) for suffix in predicate.suffixes) for option in options]
        if predicate.quantifier == "all":
            return all_of(each)
        if predicate.quantifier == "several":
            return any_of(one & any_of(each[:number]) for number, one in enumerate(each))
        return any_of(each) if predicate.quantifier == "any" else ~any_of(each)

    def _asks_for_one(self, name: str) -> bool:
        """Whether it is a project's own `IS_ENABLED`, which pastes its argument to tell 1 from anything else."""
        forms = [form for _, form in self._entry(name).alternatives]
        if len(forms) != 1 or not isinstance(forms[0], Definition) or len(forms[0].parameters) != 1 or self._is_trying:
            return False
        self._is_trying = True
        try:
            results = [self.expansions([name, "(", value, ")"]) or [] for value in ("1", "0", "__unset")]
        finally:
            self._is_trying = False
        return [["".join(texts).strip("()") for _, texts in cases] for cases in results] == [["1"], ["0"], ["0"]]

    def _is_on(self, name: str) -> Cond:
        result = FALSE
        for where, meaning in self._entry(name).alternatives:
            if meaning is State.FREE:
                result |= where & defined(name)
            elif isinstance(meaning, Definition) and meaning.text in _SWITCHED_ON and not meaning.tunable:
                result |= where
            elif isinstance(meaning, Definition) and meaning.closed:
                result |= where & truth(self._value(name, meaning))
        return result


def has_definition(alternatives: Alternatives) -> bool:
    return any(isinstance(meaning, Definition) for _, meaning in alternatives)
