"""A function as a flat list of steps. Expressions have no effects: calls, assignments and branches are steps."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

ExprKind = Literal["number", "local", "name", "result", "address", "deref", "field", "operator", "unknown"]
# `opaque` is code that we do not model. `unlikely` is the way past a `switch` that has no `default`.
StepKind = Literal["declare", "assign", "read", "call", "test", "jump", "return", "opaque", "unlikely"]


@dataclass(eq=False, slots=True)
class Expr:
    """Within one function, equal expressions are one object."""

    kind: ExprKind
    text: str = ""  # A name, a field, an operator, or the callee of a result.
    number: int = 0  # A value, or the token that declares a local.
    parts: tuple[Expr, ...] = ()
    leaves: frozenset[Expr] = frozenset()  # The locals, names and results in it.
    inner: frozenset[Expr] = frozenset()  # Itself, and every expression in it.


UNKNOWN = Expr("unknown")


@dataclass(eq=False, slots=True)
class Step:
    kind: StepKind
    index: int  # Its first token.
    target: Expr | None = None
    values: tuple[Expr, ...] = ()
    callee: str = ""  # Empty for a call through a pointer.
    leaves: frozenset[Expr] = frozenset()
    then: int = -1  # The next step, where that is not the one after it.
    otherwise: int = -1
    loops: bool = False  # A test that decides whether a loop goes on.


@dataclass(eq=False)
class Code:
    steps: list[Step] = field(default_factory=list)
    parameters: list[Expr | None] = field(default_factory=list)
    locals: dict[int, Expr] = field(default_factory=dict)  # By the token that declares each.
    addressed: set[Expr] = field(default_factory=set)  # Any call may change these.
    tested: set[Expr] = field(default_factory=set)  # The leaves whose values can decide a branch or a result.
    _made: dict[tuple[object, ...], Expr] = field(default_factory=dict)

    def make(self, kind: ExprKind, text: str = "", number: int = 0, *parts: Expr) -> Expr:
        key = (kind, text, number, parts)
        found = self._made.get(key)
        if found is None:
            found = self._made[key] = Expr(kind, text, number, parts)
            if parts:
                found.leaves = parts[0].leaves | parts[-1].leaves
                found.inner = parts[0].inner | parts[-1].inner | {found}
            elif kind != "number":
                found.leaves = found.inner = frozenset({found})
        return found

    @cached_property
    def earliest(self) -> list[int]:
        """For each step, a bound on how far back a path from it can go."""
        found = list(range(len(self.steps)))
        lowest = len(found)
        for position in reversed(range(len(found))):
            step = self.steps[position]
            if step.kind in ("jump", "test"):
                lowest = min(lowest, step.then, step.otherwise)
            found[position] = min(position, lowest)
        for position, back in enumerate(found):
            found[position] = found[back]
        return found

    @cached_property
    def last(self) -> dict[Expr, int]:
        """The last step that names each leaf."""
        return {leaf: position for position, step in enumerate(self.steps) for leaf in step.leaves}

    def number(self, value: int) -> Expr:
        return self.make("number", "", value)

    def operator(self, symbol: str, *parts: Expr) -> Expr:
        return self.make("operator", symbol, 0, *parts)


def whole(place: Expr) -> Expr:
    """The object that a member is a part of."""
    while place.kind == "field":
        place = place.parts[0]
    return place


def spelled(place: Expr) -> str:
    if place.kind != "field":
        return place.text if place.kind != "deref" else f"*{spelled(base(place.parts[0]))}"
    owner = place.parts[0]
    return (
        f"{spelled(base(owner.parts[0]))}->{place.text}" if owner.kind == "deref" else f"{spelled(owner)}.{place.text}"
    )


def base(pointer: Expr) -> Expr:
    """The pointer, without what is added to it."""
    while pointer.kind == "operator" and pointer.text in "+-":
        pointer = pointer.parts[0]
    return pointer
