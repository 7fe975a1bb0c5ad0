"""The valid configurations, and every question that the analysis asks about them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, MEANINGS, TRUE, Atom, Cond, all_of, at_least, defined
from copro_bot.logic.printing import readable
from copro_bot.model import platforms
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.nearest import nearest
from copro_bot.model.rule import HIDDEN, Following, Formula, Value, implies, is_build_atom, is_opaque, same, satisfies
from copro_bot.model.solver import Solver
from copro_bot.results import Options

_PATHS_TRIED = 4
_MOST_PROVED = 16  # Options of a witness.
_CONFIGURATIONS_KEPT = 512


class Space:
    """An integer in `defaults` means that the option is always defined, so its "off" is 0."""

    def __init__(
        self,
        constraints: Iterable[Cond] = (),
        defaults: Options | None = None,
        knowledge: Knowledge | None = None,
        parent: Space | None = None,
    ) -> None:
        self._knowledge = knowledge or Knowledge()
        self._parent = parent
        self._root: Space = parent._root if parent else self
        self._stated = tuple(cond for cond in dict.fromkeys(constraints) if cond is not TRUE)
        self._defaults: Options = parent._defaults if parent else {}
        if defaults:
            self._defaults = {**self._defaults, **defaults}
        self._current: Solver | None = None
        self._validity: tuple[Solver, int] | None = None
        self._answers: dict[Cond, bool] = {FALSE: False}
        self._configurations: dict[frozenset[tuple[str, str]], Values] = {}
        shared = parent and not defaults
        self._usual: Values = parent._usual if parent and shared else self._values({})

    def narrowed(self, constraints: Iterable[Cond], defaults: Options | None = None) -> Space:
        return Space(constraints, defaults, self._knowledge, self)

    @property
    def contradictions(self) -> tuple[Cond, ...]:
        """Constraints that are ignored, because with those before them they leave no configuration at all."""
        kept = set(self._constraints)
        own = tuple(cond for cond in self._stated if cond not in kept)
        return self._parent.contradictions + own if self._parent else own

    def renew(self) -> None:
        """For a long job to call between questions, while nobody holds the solver's literals."""
        root = self._root
        if root._current and root._current.is_worn:
            root._current = None

    def possible(self, *conds: Cond) -> bool:
        try:
            cond = all_of(conds)
        except Unreadable:
            return self.admits(conds)
        answer = self._answers.get(cond)
        if answer is None:
            answer = self._answers[cond] = cond is TRUE or self._by_default(cond) or self._search(cond)
        return answer

    def witness(self, *conds: Cond) -> Options | None:
        """Few options, nearest the default, that with the model make every condition hold."""
        if not self.possible(*conds):
            return None
        goal = all_of(conds)
        if any(map(is_opaque, goal.atoms)):
            certain = ~(~goal).exists(is_opaque)
            goal = certain if self.possible(certain) else goal
        touched = self._touched(goal, {})
        values = self._values(touched)
        goal = goal.exists(is_opaque)
        named = goal.names | touched.keys() | set(platforms.marks(touched))
        options = {name: values[name] for name in sorted(named) if not name.startswith(HIDDEN)}
        idle = self._idle(goal, values) if len(named) > _MOST_PROVED else None
        for name in sorted(options, key=lambda name: (platforms.is_platform(name), name), reverse=True):
            if name not in touched and same(options[name], self.default(name)):
                rest = {other: value for other, value in options.items() if other != name}
                options = rest if (idle(name) if idle else self._implied(goal, rest)) else options
        brief = {name: value for name, value in options.items() if not self._goes_without_saying(name, value, goal)}
        return brief if self.holds(goal, brief) else options

    def simplify(self, cond: Cond) -> Cond:
        """The same condition wherever the model holds, without the atoms that the model makes needless."""
        if not self.possible(cond):
            return FALSE
        if not self.possible(~cond):
            return TRUE
        before, cond = None, readable(cond)
        while cond is not before and cond.is_plain:
            before = cond
            for atom in sorted(cond.atoms, key=_dispensability, reverse=True):
                if atom in cond.atoms and not self._is_free(atom, cond):
                    on, off = cond.given(atom, True), cond.given(atom, False)
                    shorter = sorted(dict.fromkeys((on, off, on | off, on & off)), key=lambda each: len(each.atoms))
                    cond = next((each for each in shorter if self._equivalent(each, cond)), cond)
        return cond

    def condition(self, options: Options) -> Cond:
        return all_of(self._spelled(name, value) for name, value in options.items())

    def knows(self, name: str) -> bool:
        """Whether the build or a constraint has anything to say of the option."""
        return name in self._names or bool(self._knowledge.rule(name))

    def allows(self, options: Options) -> bool:
        """Whether the options can be completed to a valid configuration."""
        if not any(map(self.knows, options)):
            return True
        return self._solver.solve(self._assume() + self._pins(options))

    def holds(self, cond: Cond, options: Options) -> bool:
        """Options left out take the value they have by default, given the others. Opaque atoms may go either way."""
        return self._configuration(options).left(cond) is not FALSE

    def value(self, name: str, options: Options) -> Value:
        """In the configuration that `holds` speaks of."""
        return self._configuration(options)[name]

    def default(self, name: str) -> Value:
        return self._usual[name]

    def changes(self, options: Options) -> Options:
        return {name: value for name, value in options.items() if not same(self._as(name, value), self.default(name))}

    def to_set(self, options: Options) -> Options:
        """Without the switches that are only left to follow their default."""
        following = {name for name in options if isinstance(self._defaults.get(name), Following)}
        return {name: value for name, value in options.items() if not (value and name in following)}

    def complete(self, options: Options, names: Iterable[str]) -> Options:
        """The options, the values of `names`, and whatever else must change for the whole to be valid."""
        settings = self._completed(options)
        values = self._values(settings)
        added = sorted(name for name in {*names, *settings} - options.keys() if not name.startswith(HIDDEN))
        return {**options, **{name: values[name] for name in added}}

    def values(self, options: Options) -> Values:
        """The whole configuration that `complete` describes."""
        return self._values(self._completed(options))

    def admits(self, constraints: Iterable[Cond]) -> bool:
        """As `possible`, for more conditions than one diagram can hold."""
        return self._solver.solve(self._assume(*constraints))

    def always_defined(self, name: str) -> bool:
        return not isinstance(self._defaults.get(name, False), bool) and not self._knowledge.rule(name)

    # Defaults and whole configurations

    def _plain_default(self, name: str) -> Value:
        if name in self._knowledge.chosen:
            return self._as(name, self._knowledge.chosen[name])
        if name in self._defaults:
            return self._defaults[name]
        declared = self._knowledge.declared_default(name)
        return platforms.host_value(name) if declared is None else declared

    def _completed(self, options: Options) -> Options:
        given = {name: self._as(name, value) for name, value in options.items()}
        return {**given, **self._touched(TRUE, given)} if self.allows(given) else given

    def _as(self, name: str, value: Value) -> Value:
        """Lists of configurations say only on and off. This is what those mean for a number, and 0 for a flag."""
        if self.always_defined(name):
            return int(value)
        rule = self._knowledge.rule(name)
        if value is False and rule and rule.derived and rule.values and rule.forced in (True, TRUE):
            return 0
        if value == 0 and (not rule.values if rule else name in self._knowledge.flags):
            return False
        return rule.values[-1][1] if rule and rule.values and value is True else value

    def _spelled(self, name: str, value: Value) -> Cond:
        value = self._as(name, value)
        if value is False:
            return ~defined(name) - at_least(name, 1)
        number = int(value) if value >= 0 else 1
        return (defined(name) & at_least(name, min(number, 1)) & at_least(name, number)) - at_least(name, number + 1)

    def _values(self, given: Options) -> Values:
        return Values(self._knowledge, self._plain_default, given)

    def _configuration(self, options: Options) -> Values:
        if not options:
            return self._usual
        key = frozenset((name, "" if value is False else "=" + str(value)) for name, value in options.items())
        if key not in self._configurations:
            if len(self._configurations) >= _CONFIGURATIONS_KEPT:
                self._configurations.clear()
            given = {name: self._as(name, value) for name, value in options.items()}
            self._configurations[key] = self._values({**self._causes_of(given), **given})
        return self._configurations[key]

    def _causes_of(self, options: Options) -> Options:
        """The platform and the build's arguments that give these macros, and with them others."""
        derived = {name for name in options if (rule := self._knowledge.rule(name)) and rule.derived}
        macros = {name: value for name, value in options.items() if platforms.is_known(name)}
        following = self._values({name: value for name, value in options.items() if name not in derived})
        if not all(same(following[name], options[name]) for name in derived):
            macros |= {name: value for name, value in options.items() if name in derived or is_build_atom(name)}
        if not self.changes(macros) or not self._solver.solve(self._pins(macros)):
            return {}
        return nearest(self._solver, self._knowledge, self.default, self._pins(macros), (), macros)

    def _touched(self, goal: Cond, given: Options) -> dict[str, Value]:
        if not given and self._by_default(goal):
            return {}
        assumed = self._assume(goal) + self._pins(given)
        return nearest(
            self._solver, self._knowledge, self.default, assumed, self._atoms | goal.atoms, given, goal.names
        )

    def _goes_without_saying(self, name: str, value: Value, goal: Cond) -> bool:
        """The host's own macros, and what a configure script must find for the project to build at all."""
        if platforms.is_platform(name) and name not in self._defaults and same(value, self.default(name)):
            return True
        found = platforms.is_platform(name) or platforms.is_probe(name) or "VERSION" in name.split("_")
        return found and name not in goal.names and name in self._repairs and same(value, self._repairs[name])

    @cached_property
    def _repairs(self) -> Options:
        return self._touched(TRUE, {})

    # Satisfiability

    @property
    def _solver(self) -> Solver:
        root = self._root
        root._current = root._current or Solver(self._knowledge)
        return root._current

    @cached_property
    def _default_remainder(self) -> Cond:
        """What the constraints ask of opaque atoms in the default configuration; FALSE if that is not valid."""
        parent = self._parent
        inherited = parent._constraints if parent and parent._usual is not self._usual else ()
        start = parent._default_remainder if parent and parent._usual is self._usual else TRUE
        try:
            return start & all_of(self._usual.left(cond) for cond in (*inherited, *self._stated))
        except Unreadable:
            return FALSE

    @cached_property
    def _constraints(self) -> tuple[Cond, ...]:
        inherited = self._parent._constraints if self._parent else ()
        stated = (*inherited, *self._stated)
        if self._default_remainder is not FALSE or not stated or self._solver.solve(self._literals(stated)):
            return stated
        kept: list[Cond] = []
        assumed: list[int] = []
        for cond in stated:
            if self._solver.solve(more := assumed + self._literals([cond])):
                kept.append(cond)
                assumed = more
        return tuple(kept)

    @cached_property
    def _atoms(self) -> frozenset[Atom]:
        return frozenset().union(*(cond.atoms for cond in self._constraints))

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(atom.name for atom in self._atoms)

    @property
    def _valid(self) -> int:
        if self._validity is None or self._validity[0] is not self._solver:
            self._validity = self._solver, self._solver.all_of(self._literals(self._constraints))
        return self._validity[1]

    def _literals(self, conds: Iterable[Cond]) -> list[int]:
        conds = list(conds)
        return [*map(self._solver.cond, conds), *self._definitions(conds)]

    def _definitions(self, conds: Iterable[Cond]) -> list[int]:
        flags = self._knowledge.flags
        atoms = {atom for cond in conds for atom in cond.atoms} if self._defaults or flags else ()
        facts: list[Formula] = []
        for name, kind, _ in atoms:
            if self.always_defined(name):
                facts.append(name)
            elif kind != "defined" and name in flags:
                facts.append(implies(name, f"{name}>=1"))
        return list(map(self._solver.formula, facts))

    def _assume(self, *conds: Cond) -> list[int]:
        return [self._valid, *self._literals(conds)]

    def _pins(self, options: Options) -> list[int]:
        return [self._solver.equals(name, self._as(name, value)) for name, value in options.items()]

    def _by_default(self, cond: Cond) -> bool:
        return self._default_remainder is not FALSE and self._usual.left(cond) & self._default_remainder is not FALSE

    def _is_free(self, atom: Atom, cond: Cond) -> bool:
        """Whether nothing ties this atom of the condition to any other."""
        if not cond.is_plain or atom.name in self._names or self._knowledge.rule(atom.name):
            return False
        if atom.kind == "defined" and self.always_defined(atom.name):
            return False
        return sum(other.name == atom.name for other in cond.atoms) == 1

    def _search(self, cond: Cond) -> bool:
        if all(self._is_free(atom, cond) for atom in cond.atoms):
            return True
        # A path of the diagram needs no clauses, and every clause added slows all later queries.
        solver = self._solver
        assumed = [self._valid, *self._definitions([cond])]
        paths = list(islice(_paths(cond), _PATHS_TRIED + 1))
        for path in paths[:_PATHS_TRIED]:
            if solver.solve([*assumed, *(solver.atom(atom) if on else -solver.atom(atom) for atom, on in path)]):
                return True
        return len(paths) > _PATHS_TRIED and solver.solve([*assumed, solver.cond(cond)])

    def _implied(self, goal: Cond, options: Options) -> bool:
        rest = goal.assume(lambda atom: satisfies(options[atom.name], atom) if atom.name in options else None)
        if rest is TRUE or all(self._is_free(atom, rest) for atom in rest.atoms):
            return rest is TRUE
        return not self._solver.solve(self._assume(~rest) + self._pins(options))

    def _idle(self, goal: Cond, values: Values) -> Callable[[str], bool]:
        """Whether the goal holds with one option the other way. That needs no solver, unlike `_implied`."""
        usual: dict[Cond, bool] = {}

        def holds(cond: Cond, flipped: str) -> bool:
            is_usual = flipped not in cond.names
            if is_usual and cond in usual:
                return usual[cond]
            node = cond
            while node.level >= 0:
                atom = node.atom
                if atom.kind == "shorthand":
                    is_on = holds(MEANINGS[atom], flipped)
                else:
                    is_on = bool(values.truth(atom)) != (atom.name == flipped)
                node = node.high if is_on else node.low
            return usual.setdefault(cond, node is TRUE) if is_usual else node is TRUE

        return lambda name: holds(goal, name)

    def _equivalent(self, left: Cond, right: Cond) -> bool:
        return not self.possible(left - right) and not self.possible(right - left)


def _dispensability(atom: Atom) -> tuple[bool, bool, bool, bool, Atom]:
    """Of two atoms that say the same, the macro that a user can set should stay."""
    return is_opaque(atom), is_build_atom(atom.name), platforms.is_platform(atom.name), atom.kind == "defined", atom


def _paths(cond: Cond) -> Iterator[list[tuple[Atom, bool]]]:
    pending: list[tuple[Cond, list[tuple[Atom, bool]]]] = [(cond, [])]
    while pending:
        node, path = pending.pop()
        if node is TRUE:
            yield path
        elif node is not FALSE:
            pending += [(node.low, [*path, (node.atom, False)]), (node.high, [*path, (node.atom, True)])]
