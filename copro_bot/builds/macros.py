"""The macros that one build decides, as rules of the feature model: each follows from the build's arguments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

from copro_bot.builds.records import ATTRIBUTE, Bodies, Build, Macros, argument_name
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, any_of, defined
from copro_bot.logic.expression import integer
from copro_bot.model import platforms
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import (
    ARGUMENT,
    PROBE,
    Formula,
    Kind,
    Option,
    Rule,
    both,
    equals,
    implies,
    is_build_atom,
    satisfies,
)

UNKNOWN_BODY = "*"
_NUMBERS = {"": 1, "true": 1, "false": 0}


def number_of(body: str) -> int | None:
    text = body.strip("() ")
    if text[:1] == "-" and text[1:].isdigit():
        return int(text)
    return _NUMBERS[text] if text in _NUMBERS else integer(text) if text[:1].isdigit() else None


def united(tables: Iterable[Macros]) -> Macros:
    """Where two tables define a macro, the earlier one gives its body."""
    macros: Macros = {}
    for table in tables:
        for name, bodies in table.items():
            known = macros.setdefault(name, bodies)
            if known != bodies:
                taken = any_of(known.values())
                more = {body: known.get(body, FALSE) | (at - taken) for body, at in bodies.items()}
                macros[name] = {body: at for body, at in (known | more).items() if at is not FALSE}
    return macros


class BuildMacros:
    def __init__(self, build: Build, of_programs: Macros, overruled: Collection[str]) -> None:
        """The user's settings decide the `overruled` macros."""
        self._build = build
        every = united([*build.headers.values(), build.flags.macros, of_programs])
        self.bodies = {name: bodies for name, bodies in every.items() if name not in overruled and name.isidentifier()}
        # Code cannot be parsed without these. Which compiler has which attribute is of no account.
        self.attributes = {
            name: (rest[:-1] if bracket else None, max(own, key=len))
            for spelled, bodies in every.items()
            if (own := [body for body in bodies if ATTRIBUTE in body])
            for name, bracket, rest in [spelled.partition("(")]
        }
        self._origins = {name: path for path, table in build.headers.items() for name in table}
        self._usual = Values(Knowledge(), platforms.host_value, {})
        self._rivals = {
            argument_name(one): [argument_name(other) for other in switch.arguments if other != one]
            for switch in build.switches
            for one in switch.arguments
        }

    def constant(self, name: str) -> str | None:
        """The body of a macro that every configuration of the build defines alike."""
        return next(
            (body for body, at in self.bodies.get(name, {}).items() if at is TRUE and body != UNKNOWN_BODY), None
        )

    def named_values(self, name: str) -> list[tuple[Cond, str | bool]]:
        """Where switches choose among constants, as in `-DMODE=MODE_FAST`, whose numbers only the code knows.

        Each case is a body, or True where the macro is an option like any other.
        """
        named = {body: at for body, at in self.bodies.get(name, {}).items() if body.isidentifier() and body.isupper()}
        cases: list[tuple[Cond, str | bool]] = [(defined(name) & at, body) for body, at in named.items()]
        return [*cases, (~any_of(at for at, _ in cases), True)] if len(cases) > 1 else []

    def is_generated(self, name: str) -> bool:
        """A header that the build writes decides it, and would overrule a compiler flag."""
        return name in self._origins

    def is_usual(self, cond: Cond) -> bool:
        return self._usual.left(cond) is TRUE

    def option(self, name: str) -> Option | None:
        bodies = self.bodies.get(name)
        if bodies is None:
            return None
        kind, origin = _kind(bodies), self._origins.get(name, self._build.origin)
        body = next((body for body, at in bodies.items() if self.is_usual(at)), None)
        if body is None or kind != "int":
            return Option(name, kind, body is not None, origin)
        return Option(name, kind, self._number(name, body), origin)

    def rule(self, name: str, fallback: int | None = None) -> Rule | None:
        """`fallback` is the value that the code itself gives the macro where the build gives none."""
        if is_build_atom(name):
            return Rule(
                rivals=self._rivals.get(name, ()),
                also=both(*self._accepted.get(name, ())),
                breadth=len(self.decided_by.get(name, ())),
            )
        bodies = self.bodies.get(name)
        if not bodies:
            return None
        given = any_of(bodies.values())
        if fallback is None and _kind(bodies) == "bool":
            return Rule(forced=given, allowed=False, derived=True)
        known: list[tuple[Formula, int]] = [
            (at, number) for body, at in bodies.items() if (number := number_of(body)) is not None
        ]
        if fallback is not None:
            known.append((~given, fallback))
        pinned = both(*(implies(at, equals(name, number)) for at, number in known))
        values = [*known, (True, self._number(name, UNKNOWN_BODY))]
        return Rule(given if fallback is None else True, False, values=values, also=pinned, derived=True)

    def needs_a_probe(self, name: str) -> bool:
        """It is an argument that the build refuses unless it finds something on the machine."""
        refusals = (cond for cond in self._refusals if name.startswith(ARGUMENT) and name in cond.names)
        return any(each.startswith(PROBE) for cond in refusals for each in cond.names)

    @property
    def constraints(self) -> list[Cond]:
        """The refusals that a change of platform alone may set off. The others are rules of the arguments."""
        return [~cond for cond in self._refusals if not all(map(is_build_atom, cond.names))]

    def in_macros(self, cond: Cond) -> Cond:
        """The same condition, with a macro in place of the arguments that decide just that macro."""
        if found := self._by_condition.get(cond):
            return found
        if not cond.is_plain:
            return cond
        # A file often needs two things, each of which has its macro.
        for part in self._by_atom.get(min(cond.atoms), ()) if cond.atoms else ():
            if part.atoms < cond.atoms and (rest := cond.exists(part.atoms.__contains__)) & part is cond:
                return self._by_condition[part] & self.in_macros(rest)
        return cond.substitute(lambda atom: self._by_condition.get(defined(atom.name)))

    def in_arguments(self, cond: Cond, usual: Mapping[Atom, bool]) -> Cond:
        """On a usual machine, and with arguments in place of the macros that they decide."""

        def decided(atom: Atom) -> Cond | None:
            bodies = self.bodies.get(atom.name) if atom.kind != "opaque" else None
            if not bodies:
                return None
            numbers = {body: self._number(atom.name, body) for body in bodies}
            holds = any_of(at for body, at in bodies.items() if satisfies(numbers[body], atom))
            return (holds | ~any_of(bodies.values()) if usual.get(atom) else holds).assume(on_usual_machine)

        return cond.assume(on_usual_machine).substitute(decided)

    def _number(self, name: str, body: str) -> int:
        number = number_of(body)
        return int(platforms.host_value(name)) or 1 if number is None else number

    @cached_property
    def decided_by(self) -> dict[str, list[str]]:
        """For each argument of the build, the macros that it has a say in."""
        found: dict[str, list[str]] = {}
        for name, bodies in self.bodies.items():
            for each in {each for at in bodies.values() for each in at.names if each.startswith(ARGUMENT)}:
                found.setdefault(each, []).append(name)
        return found

    @cached_property
    def _refusals(self) -> list[Cond]:
        """One that stops the default build is far likelier to be our misreading than the project's intent."""
        return [each.condition for each in self._build.refusals if self._usual.left(each.condition) is FALSE]

    @cached_property
    def _accepted(self) -> dict[str, list[Formula]]:
        """Each refusal goes with its atoms, so that a question loads only those that bear on it."""
        found: dict[str, list[Formula]] = defaultdict(list)
        for cond in self._refusals:
            for name in filter(is_build_atom, cond.names):
                found[name].append(~cond)
        return found

    @cached_property
    def _by_condition(self) -> dict[Cond, Cond]:
        found: dict[Cond, Cond] = {}
        for name in sorted(self.bodies, key=lambda name: (platforms.is_probe(name), len(name), name)):
            cond = any_of(self.bodies[name].values())
            if _kind(self.bodies[name]) == "bool" and any(map(is_build_atom, cond.names)) and cond not in found:
                found[cond], found[~cond] = defined(name), ~defined(name)
        return found

    @cached_property
    def _by_atom(self) -> dict[Atom, list[Cond]]:
        found: dict[Atom, list[Cond]] = defaultdict(list)
        for cond in sorted(self._by_condition, key=lambda each: -len(each.atoms)):
            found[min(cond.atoms)].append(cond)
        return found


def on_usual_machine(atom: Atom) -> bool | None:
    return False if is_build_atom(atom.name) and not atom.name.startswith(ARGUMENT) else None


def _kind(bodies: Bodies) -> Kind:
    if bodies.keys() <= {"", "1"}:
        return "bool"
    return "int" if any(body == UNKNOWN_BODY or number_of(body) is not None for body in bodies) else "string"
