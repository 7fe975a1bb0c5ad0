"""Conditions as reduced ordered binary decision diagrams.

Nodes are interned, so two conditions mean the same exactly when they are the same object: test with `is TRUE` and
`is FALSE`. The order of atoms depends on what the process has seen so far. Anything a user reads must therefore go
by the sorted atoms, never by the shape of the diagram.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from copro_bot import limits
from copro_bot.errors import Unreadable


class Atom(NamedTuple):
    """`defined(name)`, `name` (not zero), `name >= bound` (from 2 up), or an expression that we cannot take apart."""

    name: str
    kind: Literal["defined", "nonzero", "at_least", "opaque"]
    bound: int = 0


class Cond:
    __slots__ = ("_atoms", "_negation", "atom", "high", "level", "low", "number")

    def __init__(self, atom: Atom, level: int, low: Cond | None, high: Cond | None, number: int) -> None:
        self.atom = atom
        self.level = level
        self.low: Cond = self if low is None else low
        self.high: Cond = self if high is None else high
        self.number = number
        self._negation: Cond | None = None
        self._atoms: frozenset[Atom] | None = None

    def __and__(self, other: Cond) -> Cond:
        if self is TRUE or self is other:
            return other
        if other is TRUE:
            return self
        _steps[0] = 0
        return _conjoin(self, other)

    def __or__(self, other: Cond) -> Cond:
        if self is FALSE or self is other:
            return other
        if other is FALSE:
            return self
        _steps[0] = 0
        return _negate(_conjoin(_negate(self), _negate(other)))

    def __invert__(self) -> Cond:
        return self._negation or _negate(self)

    def __sub__(self, other: Cond) -> Cond:
        return self & ~other

    def implies(self, other: Cond) -> bool:
        return other is TRUE or self is other or self & ~other is FALSE

    @property
    def atoms(self) -> frozenset[Atom]:
        if self._atoms is None:
            self._atoms = frozenset(node.atom for node in self.nodes())
        return self._atoms

    @property
    def names(self) -> frozenset[str]:
        return frozenset(atom.name for atom in self.atoms)

    def nodes(self) -> list[Cond]:
        """The inner nodes, children before parents."""
        seen: set[Cond] = set()
        pending = [self]
        while pending:
            node = pending.pop()
            if node.level >= 0 and node not in seen:
                seen.add(node)
                pending += (node.low, node.high)
        return sorted(seen, key=lambda node: node.number)

    def evaluate(self, truth: Callable[[Atom], bool]) -> bool:
        node = self
        while node.level >= 0:
            node = node.high if truth(node.atom) else node.low
        return node is TRUE

    def assume(self, truth: Callable[[Atom], bool | None]) -> Cond:
        """What is left once the atoms for which `truth` has an answer are decided."""
        result = {TRUE: TRUE, FALSE: FALSE}
        for node in self.nodes():
            value, low, high = truth(node.atom), result[node.low], result[node.high]
            result[node] = _node(node, low, high) if value is None else high if value else low
        return result[self]

    def given(self, atom: Atom, value: bool) -> Cond:
        return self.assume({atom: value}.get) if atom in self.atoms else self

    def exists(self, free: Callable[[Atom], bool]) -> Cond:
        """Holds where some choice of the `free` atoms would make this hold."""
        result = {TRUE: TRUE, FALSE: FALSE}
        for node in self.nodes():
            low, high = result[node.low], result[node.high]
            result[node] = low | high if free(node.atom) else _node(node, low, high)
        return result[self]

    def __reduce__(self) -> tuple[Callable[[list[tuple[Atom, int, int]], int], Cond], tuple[object, ...]]:
        nodes = self.nodes()
        index = {node: position for position, node in enumerate([FALSE, TRUE, *nodes])}
        return _rebuild, ([(node.atom, index[node.low], index[node.high]) for node in nodes], index[self])

    def __repr__(self) -> str:
        if self.level < 0:
            return "TRUE" if self is TRUE else "FALSE"
        return f"<Cond over {', '.join(sorted(self.names))}>"


FALSE = Cond(Atom("0", "opaque"), -1, None, None, 0)
TRUE = Cond(Atom("1", "opaque"), -1, None, None, 1)
FALSE._negation, TRUE._negation = TRUE, FALSE

_ATOMS_PER_NAME = 1 << 16
_nodes: dict[tuple[int, int, int], Cond] = {}
_conjunctions: dict[int, Cond] = {}
_variables: dict[Atom, Cond] = {}
_next_level: dict[str, int] = {}
_steps = [0]


def variable(atom: Atom) -> Cond:
    found = _variables.get(atom)
    if found is None:
        # Atoms of one macro are tested together, so they sit side by side.
        level = _next_level.get(atom.name, len(_next_level) * _ATOMS_PER_NAME)
        _next_level[atom.name] = level + 1
        found = _variables[atom] = _nodes[level, 0, 1] = Cond(atom, level, FALSE, TRUE, len(_nodes) + 2)
    return found


def defined(name: str) -> Cond:
    return variable(Atom(name, "defined"))


def nonzero(name: str) -> Cond:
    return variable(Atom(name, "nonzero"))


def at_least(name: str, bound: int) -> Cond:
    """Options are taken not to be negative."""
    if bound <= 1:
        return nonzero(name) if bound == 1 else TRUE
    return variable(Atom(name, "at_least", bound))


def opaque(expression: str) -> Cond:
    return variable(Atom(expression, "opaque"))


def choose(test: Cond, then: Cond, otherwise: Cond) -> Cond:
    return (test & then) | (otherwise - test)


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
    return len(_nodes)


def _node(like: Cond, low: Cond, high: Cond) -> Cond:
    if low is high:
        return low
    key = (like.level, low.number, high.number)
    found = _nodes.get(key)
    if found is None:
        found = _nodes[key] = Cond(like.atom, like.level, low, high, len(_nodes) + 2)
    return found


def _negate(node: Cond) -> Cond:
    result = node._negation
    if result is None:
        result = node._negation = _node(node, _negate(node.low), _negate(node.high))
        result._negation = node
    return result


def _conjoin(left: Cond, right: Cond) -> Cond:
    if left.number > right.number:
        left, right = right, left
    if left.level < 0:
        return right if left is TRUE else FALSE
    if left is right:
        return left
    key = left.number << 32 | right.number
    result = _conjunctions.get(key)
    if result is None:
        _steps[0] += 1
        if _steps[0] > limits.CONDITION_STEPS:
            raise Unreadable("a condition is too large to work with")
        if left._negation is right:
            result = FALSE
        elif left.level == right.level:
            result = _node(left, _conjoin(left.low, right.low), _conjoin(left.high, right.high))
        else:
            top, rest = (left, right) if left.level > right.level else (right, left)
            result = _node(top, _conjoin(top.low, rest), _conjoin(top.high, rest))
        _conjunctions[key] = result
    return result


def _rebuild(nodes: list[tuple[Atom, int, int]], root: int) -> Cond:
    built = [FALSE, TRUE]
    for atom, low, high in nodes:
        built.append(choose(variable(atom), built[high], built[low]))
    return built[root]
