"""The facts of one unit. Conditions are relative to the file, and an `index` counts the unit's tokens."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from copro_bot.logic.cond import FALSE, Cond
from copro_bot.results import GLOBAL_SCOPE, Entity, EntityKind
from copro_bot.syntax.parser import Variant

Namespace = Literal["ordinary", "tag", "field", "label"]


class Named(NamedTuple):
    """A type, by the tag or typedef name that spells it. In C++ that may be `a::B` or `::B`, without any `<...>`."""

    namespace: Namespace
    name: str


@dataclass(eq=False)
class Record:
    """The body of a struct, union or class."""

    name: str
    condition: Cond
    fields: dict[str, list[Declaration]] = field(default_factory=dict)
    open: bool = False  # It may have members that we cannot see.
    # In C++, where an enum is one too:
    start: int = -1
    tag: Declaration | None = None
    bases: dict[Named, Cond] = field(default_factory=dict)
    nested: dict[str, list[Declaration]] = field(default_factory=dict)  # Types, enumerators and what `using` brings.


class Enclosure(NamedTuple):
    """C++ tokens whose names are first looked up in a class or namespace: its body, or what follows `A::f`."""

    start: int
    end: int
    condition: Cond
    scope: Record | str


@dataclass(eq=False, slots=True)
class Declaration:
    name: str
    kind: EntityKind
    namespace: Namespace
    index: int
    condition: Cond
    scope: str = GLOBAL_SCOPE
    # The stretches of tokens where it is in scope, and when. There are none for a name at file scope.
    blocks: list[tuple[int, int, Cond]] = field(default_factory=list)
    types: dict[Named | Record, Cond] = field(default_factory=dict)  # Without pointers and arrays; none if built in.
    shape: str = ""  # From the name outwards: `*` pointer, `[` array, `(` function, `&` reference.
    static: Cond = FALSE
    extern: Cond = FALSE
    inline: Cond = FALSE
    defined: Cond = FALSE  # It has a body or an initialiser.
    excused: Cond = FALSE  # An attribute, or a macro that may be one, says that it need not be used.
    weak: bool = False
    parameters: int = -1  # The `(` of a function.
    # In C++:
    owner: Record | None = None  # The class or scoped enum that it is a member of.
    qualifier: str = ""  # The `A::B::` of a definition outside its class or namespace.
    traits: frozenset[str] = frozenset()  # Such as `virtual`, `constexpr`, `template`, `friend` and `using`.
    c_linkage: Cond = FALSE  # It has an `extern "C"` of its own.

    @property
    def entity(self) -> Entity:
        return Entity(self.name, self.kind, self.scope)

    def visible(self, index: int) -> Cond:
        if not self.blocks:
            return self.condition if self.index <= index else FALSE
        result = FALSE
        for opening, closing, when in self.blocks:
            if (opening if self.namespace == "label" else self.index) <= index <= closing:
                result |= when
        return result & self.condition


@dataclass(eq=False, slots=True)
class Reference:
    name: str
    namespace: Namespace
    index: int
    condition: Cond
    role: Literal["use", "call", "store", "assign", "clear", "destruct", "loose"]
    variant: Variant | None = None
    row: int = 0
    # A `store` is an assignment whose value nothing reads, and `clear` is one of NULL. A `loose` reference stands
    # where we cannot tell what it is: it keeps a name from being unused, and proves nothing.
    qualified: bool = False  # It is a part of `a::b`, or the member that a constructor initialises. It is no local.


class Function(NamedTuple):
    declaration: Declaration
    start: int
    end: int
