"""Conditions as reduced ordered binary decision diagrams.

Nodes are interned, so two conditions mean the same exactly when they are the same object: test with `is TRUE` and
`is FALSE`. The order of atoms depends on what the process has seen so far. Anything a user reads must therefore go
by the sorted atoms, never by the shape of the diagram.

A condition over many atoms can be replaced by a `shorthand`: one atom that stands for it. The methods here see through
those, but `is FALSE` does not: it may then miss a contradiction, which only the solver finds.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cache
from hashlib import blake2b
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable


class Atom(NamedTuple):
    """One test of a macro, or an expression that we cannot take apart.

    The tests are `defined(name)`, `name` (not zero), `name >= bound` (from 2 up), `name < 0` and `name & bound`.
    """

    name: str
    kind: Literal["defined", "nonzero", "at_least", "negative", "bit", "opaque", "shorthand"]
    bound: int = 0


class Cond:
    __slots__ = ("_atoms", "_names", "_negation", "_own", "atom", "high", "kin", "level", "low", "number")

    def __init__(self, atom: Atom, level: int, kin: dict[int, Cond], low: Cond | None, high: Cond | None) -> None:
        self.atom = atom
        self.level = level
        self.low: Cond = self if low is None else low
        self.high: Cond = self if high is None else high
        self.kin = kin  # The nodes of its atom, by the numbers of their children.
        self.number = _count[0]
        _count[0] += 1
        self._negation: Cond | None = None
        self._atoms: frozenset[Atom] | None = None
        self._own: frozenset[Atom] | None = None
        self._names: frozenset[str] | None = None

    def __and__(self, other: Cond) -> Cond:
        if self is TRUE or self is other:
            return other
        if other is TRUE:
            return self
        if self is FALSE or other is FALSE:
            return FALSE
        _steps[0] = 0
        return _conjoin(self, other)

    def __or__(self, other: Cond) -> Cond:
        if self is FALSE or self is other:
            return other
        if other is FALSE:
            return self
        _steps[0] = 0
        return _disjoin(self, other)

    def __invert__(self) -> Cond:
        return self._negation or _negate(self)

    def __sub__(self, other: Cond) -> Cond:
        return self & (other._negation or _negate(other))

    def __xor__(self, other: Cond) -> Cond:
        return FALSE if self is other else (self - other) | (other - self)

    def implies(self, other: Cond) -> bool:
        return other is TRUE or self is other or self & ~other is FALSE

    @property
    def atoms(self) -> frozenset[Atom]:
        if self._atoms is None:
            own = self.own_atoms
            inner = [MEANINGS[atom].atoms for atom in own if atom.kind == "shorthand"]
            self._atoms = own.difference(MEANINGS.keys() & own).union(*inner) if inner else own
        return self._atoms

    @property
    def own_atoms(self) -> frozenset[Atom]:
        """With shorthands as they are."""
        if self._own is None:
            self._own = frozenset([node.atom for node in self._inner()])
        return self._own

    @property
    def is_plain(self) -> bool:
        """It holds no shorthand."""
        return self.atoms is self.own_atoms

    @property
    def names(self) -> frozenset[str]:
        if self._names is None:
            self._names = frozenset(atom.name for atom in self.atoms)
        return self._names

    @property
    def is_clause(self) -> bool:
        """Whether it only joins atoms or their opposites with `||`."""
        node = self
        while node.level >= 0 and TRUE in (node.low, node.high):
            node = node.low if node.high is TRUE else node.high
        return node.level < 0

    def nodes(self) -> list[Cond]:
        """The inner nodes, children before parents."""
        return sorted(self._inner(), key=attrgetter("number"))

    def _inner(self) -> set[Cond]:
        seen: set[Cond] = set()
        pending = [self]
        while pending:
            node = pending.pop()
            if node.level >= 0 and node not in seen:
                seen.add(node)
                pending += (node.low, node.high)
        return seen

    def evaluate(self, truth: Callable[[Atom], bool]) -> bool:
        node = self
        while node.level >= 0:
            atom = node.atom
            holds = MEANINGS[atom].evaluate(truth) if atom.kind == "shorthand" else truth(atom)
            node = node.high if holds else node.low
        return node is TRUE

    def assume(self, truth: Callable[[Atom], bool | None]) -> Cond:
        """What is left once the atoms for which `truth` has an answer are decided."""
        if not self.is_plain:
            return self._assume_through(truth, {atom for atom in self.atoms if truth(atom) is not None}, {})
        return _restricted(self, truth, {})

    def _assume_through(self, truth: Callable[[Atom], bool | None], decided: set[Atom], done: dict[Atom, Cond]) -> Cond:
        def rest(atom: Atom) -> Cond | None:
            if atom.kind != "shorthand":
                return (TRUE if truth(atom) else FALSE) if atom in decided else None
            if atom not in done and not decided.isdisjoint(MEANINGS[atom].atoms):
                done[atom] = shorthand(MEANINGS[atom]._assume_through(truth, decided, done))
            return done.get(atom)

        return self.substitute(rest)

    def substitute(self, replacement: Callable[[Atom], Cond | None]) -> Cond:
        """For its own atoms. None leaves one as it is."""
        tests: dict[Atom, Cond] = {}
        done = {TRUE: TRUE, FALSE: FALSE}

        def visit(node: Cond) -> Cond:
            """From the top, so that a branch which a constant rules out is never entered."""
            result = done.get(node)
            if result is None:
                atom = node.atom
                test = tests.get(atom) or tests.setdefault(atom, replacement(atom) or _variables[atom])
                if test.level < 0:
                    result = visit(node.high if test is TRUE else node.low)
                else:
                    result = choose(test, visit(node.high), visit(node.low))
                done[node] = result
            return result

        return visit(self)

    def spelled_out(self, wanted: Callable[[Atom], bool] = lambda atom: True) -> Cond:
        """Without the shorthands that hide a `wanted` atom."""
        done: dict[Atom, Cond | None] = {}  # Shorthands share their parts, so the paths to one can be very many.

        def meaning(atom: Atom) -> Cond | None:
            if atom.kind == "shorthand" and atom not in done:
                done[atom] = MEANINGS[atom].substitute(meaning) if any(map(wanted, MEANINGS[atom].atoms)) else None
            return done.get(atom)

        return self if self.is_plain else self.substitute(meaning)

    def given(self, atom: Atom, value: bool) -> Cond:
        if self.atom == atom:
            below = self.high if value else self.low
            if below.level < 0:
                return below
        return self.assume({atom: value}.get) if atom in self.atoms else self

    def exists(self, free: Callable[[Atom], bool]) -> Cond:
        """Holds where some choice of the `free` atoms would make this hold."""
        if not any(map(free, self.atoms)):
            return self
        whole = self.spelled_out(free)
        freed = {atom for atom in whole.own_atoms if atom.kind != "shorthand" and free(atom)}
        result = {TRUE: TRUE, FALSE: FALSE}
        for node in whole.nodes():
            low, high = result[node.low], result[node.high]
            result[node] = low | high if node.atom in freed else _node(node, low, high)
        return result[whole]

    def __reduce__(self) -> tuple[Callable[..., Cond], tuple[object, ...]]:
        table = NodeTable()
        return _rebuild, (table.number(self), *table.rows())

    def __repr__(self) -> str:
        if self.level < 0:
            return "TRUE" if self is TRUE else "FALSE"
        return f"<Cond over {', '.join(sorted(self.names))}>"


_count = [0]
FALSE = Cond(Atom("0", "opaque"), -1, {}, None, None)
TRUE = Cond(Atom("1", "opaque"), -1, {}, None, None)
FALSE._negation, TRUE._negation = TRUE, FALSE

_GAP = 1 << 60
_SHARE_OF_GAP = 64
_variables: dict[Atom, Cond] = {}
_shorthands: dict[Cond, Cond] = {}
_levels = [0]  # In order.
_latest: dict[str | None, int] = {None: 0}  # The level last asked for: of each macro, and of any.
_steps = [0]
_MOST_ATOMS = 16
_RESULTS_KEPT = 300_000  # More than the steps of one operation. Older ones are seldom asked for again.
_PRIME = (1 << 89) - 1
MEANINGS: dict[Atom, Cond] = {}  # What each shorthand stands for.
LABELS: dict[Atom, str] = {}  # A macro that is defined just where the shorthand holds.


def variable(atom: Atom) -> Cond:
    found = _variables.get(atom)
    if found is None:
        level = _latest[atom.name] = _level_above(_latest.get(atom.name, _latest[None]))
        found = _variables[atom] = Cond(atom, level, {}, FALSE, TRUE)
        found.kin[FALSE.number << 32 | TRUE.number] = found
    _latest[None] = found.level
    return found


def _level_above(neighbour: int) -> int:
    """Diagrams stay small when atoms that are tested together sit side by side."""
    place = bisect_right(_levels, neighbour)
    room = _levels[place] - neighbour if place < len(_levels) else 0
    if room < 2:
        _levels.append(_levels[-1] + _GAP)
        return _levels[-1]
    _levels.insert(place, neighbour + max(1, room // _SHARE_OF_GAP))
    return _levels[place]


def defined(name: str) -> Cond:
    return variable(Atom(name, "defined"))


def nonzero(name: str) -> Cond:
    return variable(Atom(name, "nonzero"))


def at_least(name: str, bound: int) -> Cond:
    """For an option that is not negative."""
    if bound <= 1:
        return nonzero(name) if bound == 1 else TRUE
    return variable(Atom(name, "at_least", bound))


def negative(name: str) -> Cond:
    return variable(Atom(name, "negative"))


def bit(name: str, mask: int) -> Cond:
    return variable(Atom(name, "bit", mask))


def opaque(expression: str) -> Cond:
    return variable(Atom(expression, "opaque"))


def shorthand(cond: Cond, most: int = _MOST_ATOMS) -> Cond:
    """The same condition, as one atom if it has many. Diagrams built on such conditions would grow without bound."""
    if (cond.low.level < 0 and cond.high.level < 0) or len(cond.atoms) <= most:
        return cond
    if cond in _shorthands:
        return _shorthands[cond]
    # The condition as a polynomial at a fixed point: a name that no order of the atoms changes.
    point = {atom: _coordinate(atom) for atom in cond.own_atoms}
    value = {FALSE: 0, TRUE: 1}
    for node in cond.nodes():
        value[node] = (value[node.low] + point[node.atom] * (value[node.high] - value[node.low])) % _PRIME
    atom = Atom(f"%{value[cond]:x}", "shorthand")
    MEANINGS[atom] = cond
    return _shorthands.setdefault(cond, variable(atom))


@cache
def hidden_nodes(atom: Atom) -> int:
    """The size of the diagram that a shorthand stands for."""
    return len(MEANINGS[atom]._inner())


@cache
def _coordinate(atom: Atom) -> int:
    return int.from_bytes(blake2b(repr(atom).encode(), digest_size=11).digest())


def choose(test: Cond, then: Cond, otherwise: Cond) -> Cond:
    if test.low is FALSE and test.high is TRUE and test.level > then.level and test.level > otherwise.level:
        return _node(test, otherwise, then)
    return then if then is otherwise else (test & then) | (otherwise - test)


def all_of(conditions: Iterable[Cond]) -> Cond:
    result = TRUE
    for condition in conditions:
        result &= condition
    return result


def any_of(conditions: Iterable[Cond]) -> Cond:
    result = FALSE
    for condition in conditions:
        result |= condition
        if result is TRUE:
            break
    return result


def cells(space: Cond, conditions: Iterable[Cond], most: int) -> list[Cond] | None:
    """`space` cut up so that each part decides every condition; None if that takes more than `most` parts."""
    parts = [space]
    for condition in dict.fromkeys(conditions):
        parts = [half for part in parts for half in (part & condition, part - condition) if half is not FALSE]
        if len(parts) > most:
            return None
    return parts


def node_count() -> int:
    """Nodes are never freed, so a long job watches this and renews its process."""
    return _count[0]


def _node(like: Cond, low: Cond, high: Cond) -> Cond:
    if low is high:
        return low
    key, kin = low.number << 32 | high.number, like.kin
    found = kin.get(key)
    if found is None:
        found = kin[key] = Cond(like.atom, like.level, kin, low, high)
    return found


def _restricted(node: Cond, truth: Callable[[Atom], bool | None], done: dict[Cond, Cond]) -> Cond:
    if node.level < 0:
        return node
    result = done.get(node)
    if result is None:
        value = truth(node.atom)
        if value is None:
            result = _node(node, _restricted(node.low, truth, done), _restricted(node.high, truth, done))
        else:
            result = _restricted(node.high if value else node.low, truth, done)
        done[node] = result
    return result


def _negate(node: Cond) -> Cond:
    result = node._negation
    if result is None:
        result = node._negation = _node(node, _negate(node.low), _negate(node.high))
        result._negation = node
    return result


def _operation(neutral: Cond, known: dict[int, Cond]) -> Callable[[Cond, Cond], Cond]:
    """`&` or `|`, by the constant that it ignores. Going through negations would make three times the nodes."""
    absorbing = ~neutral

    def apply(left: Cond, right: Cond) -> Cond:
        if left.number > right.number:
            left, right = right, left
        if left is neutral or left is right:
            return right
        if left is absorbing or right is absorbing or left._negation is right:
            return absorbing
        key = left.number << 32 | right.number
        result = known.get(key)
        if result is None:
            _steps[0] += 1
            if _steps[0] > limits.CONDITION_STEPS:
                raise Unreadable("a condition is too large to work with")
            if left.kin is right.kin:
                result = _node(left, apply(left.low, right.low), apply(left.high, right.high))
            elif left.level > right.level:
                result = _node(left, apply(left.low, right), apply(left.high, right))
            else:
                result = _node(right, apply(left, right.low), apply(left, right.high))
            if len(known) > _RESULTS_KEPT:
                known.clear()
            known[key] = result
        return result

    return apply


_conjoin, _disjoin = _operation(TRUE, {}), _operation(FALSE, {})


class NodeTable:
    """Conditions for another process, whose atoms may be in another order. Each is a number into `restored`."""

    def __init__(self) -> None:
        self._numbers = {FALSE: 0, TRUE: 1}
        self._places: dict[Atom, int] = {}
        self._hidden: dict[int, tuple[int, str | None]] = {}  # By the place of a shorthand, its meaning and label.
        self._nodes: list[int] = []  # In threes: the atom's place, and the nodes where it holds and where not.

    def number(self, cond: Cond) -> int:
        if cond not in self._numbers:
            self._nodes += (self._place(cond.atom), self.number(cond.high), self.number(cond.low))
            self._numbers[cond] = len(self._numbers)
        return self._numbers[cond]

    def _place(self, atom: Atom) -> int:
        if atom not in self._places:
            place = self._places[atom] = len(self._places)
            if atom.kind == "shorthand":
                self._hidden[place] = self.number(MEANINGS[atom]), LABELS.get(atom)
        return self._places[atom]

    def rows(self) -> tuple[dict[int, Atom], dict[int, tuple[int, str | None]], list[int]]:
        # Diagrams that were small stay so if their atoms come in the same order.
        plain = sorted((atom for atom in self._places if atom not in MEANINGS), key=lambda it: _variables[it].level)
        return {self._places[atom]: atom for atom in plain}, self._hidden, self._nodes


def restored(atoms: dict[int, Atom], hidden: dict[int, tuple[int, str | None]], nodes: list[int]) -> list[Cond]:
    """From the `rows` of a table."""
    tests, conds = {place: variable(atom) for place, atom in atoms.items()}, [FALSE, TRUE]
    for place, high, low in zip(nodes[::3], nodes[1::3], nodes[2::3], strict=True):
        if place not in tests:
            meaning, label = hidden[place]
            tests[place] = shorthand(conds[meaning], 0)
            if label:
                LABELS.setdefault(tests[place].atom, label)
        conds.append(choose(tests[place], conds[high], conds[low]))
    return conds


def _rebuild(number: int, *rows: Any) -> Cond:
    return restored(*rows)[number]
