"""How an option follows from others, as plain data.

A formula is `True`, `False`, `"X"` (X is defined), `"X>=3"`, or a list that starts with `"&"`, `"|"` or `"!"`.
A Kconfig has tens of thousands, and a query needs few of them, so only other builds put diagrams in a formula.
A name that starts with `%` is no macro: it stands for a platform, or for something that a user cannot set.
Nor is one that starts with `@`, `?` or `~`: an argument of the build, something unusual that the build found on the
machine, or a test in a build file that we could not follow.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from sys import intern
from typing import Any, Literal, NamedTuple

from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, all_of, any_of, variable
from copro_bot.results import Options

Formula = bool | str | list[Any] | Cond
Value = bool | int
Kind = Literal["bool", "tristate", "int", "string"]
HIDDEN = "%"
ARGUMENT, PROBE, UNKNOWN = "@", "?", "~"
BOARD = f"{ARGUMENT}board "  # An argument that takes another board than the first.
BUILD = f"{ARGUMENT}build "  # The same, for builds that are read together.
MODULE_SUFFIX = "_MODULE"


class Following(int):
    """The default of a switch that follows other options. To set it to 1 is to force it, which is something else."""


class Option(NamedTuple):
    name: str
    kind: Kind
    default: Value
    origin: str  # The file that declares it.


class Rule(NamedTuple):
    """Whatever the options it mentions are, a rule leaves its own option some valid value.

    So a query needs only the rules that its own options lead to.
    """

    forced: Formula = False  # Defined when this holds, whatever the user says.
    allowed: Formula = True  # The user may define it when this holds.
    usual: Formula = False  # Where allowed, it is defined when this holds and the user says nothing.
    rivals: Sequence[str] = ()  # Never defined along with it. Choosing one of them turns it off.
    values: Sequence[tuple[Formula, int]] = ()  # The first that applies is its usual value. None: a plain flag.
    also: Formula = True  # Anything else that must hold, such as a range.
    derived: bool = False  # A build's arguments decide it, so to set it is to set those.
    breadth: int = 0  # Of an argument of the build: how many macros it has a say in.

    def leaves(self) -> set[str]:
        formulas = [self.forced, self.allowed, self.usual, self.also, *self.rivals, *(case[0] for case in self.values)]
        return set(leaves(["&", *formulas]))


def is_build_atom(name: str) -> bool:
    return name.startswith((ARGUMENT, PROBE, UNKNOWN))


def macros_of(options: Options) -> Options:
    return {name: value for name, value in options.items() if not is_build_atom(name)}


def switches_of(options: Options) -> Options:
    return {name: value for name, value in options.items() if is_build_atom(name) and value}


def break_loops(rules: dict[str, Rule]) -> list[str]:
    """Frees one option of each loop, and names them. `A` forced by `!A` would leave no configuration at all."""
    needs = {name: dict.fromkeys(leaves(["&", rule.forced, rule.allowed])) for name, rule in rules.items()}
    freed: list[str] = []
    while True:
        try:
            TopologicalSorter(needs).prepare()
            return freed
        except CycleError as error:
            name = min(error.args[1])
            rules[name], needs[name] = rules[name]._replace(forced=False, allowed=True), {}
            freed.append(name)


def leaves(formula: Formula) -> Iterator[str]:
    pending = [formula]
    while pending:
        part = pending.pop()
        if isinstance(part, str):
            yield part
        elif isinstance(part, list):
            pending += part[1:]
        elif isinstance(part, Cond):
            yield from (_leaf(atom) for atom in part.atoms if not is_opaque(atom))


def _leaf(atom: Atom) -> str:
    return atom.name if atom.kind == "defined" else f"{atom.name}>={atom.bound or 1}"


def atom_of(leaf: str) -> Atom:
    name, _, bound = leaf.partition(">=")
    return bounded(name, int(bound)) if bound else Atom(name, "defined")


def cond_of(formula: Formula) -> Cond:
    if isinstance(formula, Cond):
        return formula
    if isinstance(formula, bool):
        return TRUE if formula else FALSE
    if isinstance(formula, str):
        return variable(atom_of(formula))
    parts = map(cond_of, formula[1:])
    return ~next(parts) if formula[0] == "!" else all_of(parts) if formula[0] == "&" else any_of(parts)


def is_opaque(atom: Atom) -> bool:
    return atom.kind == "opaque"


def bounded(name: str, bound: int) -> Atom:
    return Atom(name, "nonzero") if bound == 1 else Atom(name, "at_least", bound)


def satisfies(value: Value, atom: Atom) -> bool:
    if atom.kind == "defined":
        return value is not False
    if atom.kind in ("negative", "bit"):
        return value < 0 if atom.kind == "negative" else bool(value & atom.bound)
    return value != 0 if atom.kind == "nonzero" else value >= atom.bound


def same(left: Value, right: Value) -> bool:
    """Python has `0 == False`, but "defined as 0" is not "undefined"."""
    return left == right and (left is False) == (right is False)


def at_least(name: str, bound: int) -> Formula:
    return intern(f"{name}>={bound}") if bound > 0 else True


def equals(name: str, value: Value) -> Formula:
    if value is False:
        return negation(name)
    number = int(value) if value >= 0 else 1  # Only the solver tells a negative number from 1.
    return both(name, at_least(name, number), negation(at_least(name, number + 1)))


def negation(formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return not formula
    if isinstance(formula, list) and formula[0] == "!":
        inner: Formula = formula[1]
        return inner
    return ["!", formula]


def both(*formulas: Formula) -> Formula:
    return _joined("&", formulas, True)


def either(*formulas: Formula) -> Formula:
    return _joined("|", formulas, False)


def implies(left: Formula, right: Formula) -> Formula:
    return either(negation(left), right)


def first_of(cases: Iterable[tuple[Formula, Formula]]) -> Formula:
    """The outcome of the first case whose test holds; false if none does."""
    ordered = list(cases)
    if all(outcome is True for _, outcome in ordered) or len(ordered) < 2:
        return either(*(both(*case) for case in ordered))
    # By halves, since an option with a default for each board has too many to nest.
    earlier, later = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
    return either(first_of(earlier), both(negation(either(*(test for test, _ in earlier))), first_of(later)))


def _joined(symbol: str, formulas: Iterable[Formula], neutral: bool) -> Formula:
    parts: list[Formula] = []
    for formula in formulas:
        if isinstance(formula, bool):
            if formula is not neutral:
                return formula
        elif isinstance(formula, list) and formula[0] == symbol:
            parts += [part for part in formula[1:] if part not in parts]
        elif formula not in parts:
            parts.append(formula)
    return [symbol, *parts] if len(parts) > 1 else parts[0] if parts else neutral
