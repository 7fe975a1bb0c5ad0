"""Conditions and rules as clauses of one incremental SAT solver.

Every clause either defines a new literal or belongs to a rule, so what earlier queries added never changes an
answer. A query is a list of assumed literals. Only yes and no leave this module: models depend on the past.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import pairwise

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, MEANINGS, TRUE, Atom, Cond, hidden_nodes
from copro_bot.model.knowledge import Knowledge
from copro_bot.model.rule import Formula, Rule, Value, atom_of, bounded, equals, first_of, satisfies
from copro_bot.runtime.deadline import interruptions

_YES = 1
_FIRST_QUERIES = 10
_SPARE_VARIABLES = 2500
_PROPAGATIONS_AT_A_TIME = 2_000_000  # No alarm is heard until the solver returns.


class Solver:
    def __init__(self, knowledge: Knowledge) -> None:
        from pysat.solvers import Minisat22  # type: ignore[import-untyped]

        self._sat = Minisat22()
        self._add = self._sat.add_clause
        self._add([_YES])
        self._count = _YES
        self._knowledge = knowledge
        self._atoms: dict[Atom, int] = {}
        self._leaves: dict[str, int] = {}
        self._bounds: dict[str, list[int]] = {}
        self._details: dict[str, list[Atom]] = {}  # The tests of an option's sign and bits.
        self._nodes = {TRUE: _YES, FALSE: -_YES}
        self._gates: dict[frozenset[int], int] = {}
        self._untouched: dict[str, int] = {}
        self._rules_due: list[tuple[str, Rule]] = []
        self._untouched_due: list[tuple[str, Rule]] = []
        self._queries = self._needed = 0
        self._model: list[int] = []
        self._interruptions = interruptions()

    @property
    def is_worn(self) -> bool:
        """Every query gives a value to all that earlier ones added, so in the end a fresh solver is quicker."""
        if self._interruptions != interruptions():
            return True  # A literal may have been left without its clauses.
        return self._queries > _FIRST_QUERIES and self._count > 2 * self._needed + _SPARE_VARIABLES

    def solve(self, assumed: Sequence[int]) -> bool:
        while self._rules_due or self._untouched_due:
            if self._rules_due:
                self._load_rule(*self._rules_due.pop())
            else:
                self._load_untouched(*self._untouched_due.pop())
        self._queries += 1
        if self._queries <= _FIRST_QUERIES:
            self._needed = self._count
        answer = None
        while answer is None:
            self._sat.prop_budget(_PROPAGATIONS_AT_A_TIME + 10 * self._count)
            answer = self._sat.solve_limited(assumed)
        return bool(answer)

    def still_solves(self, assumed: Sequence[int]) -> bool:
        """As `solve`, for a run of questions that each assume a little more. The last model often answers the next."""
        model, size = self._model, len(self._model)
        if all(abs(literal) <= size and model[abs(literal) - 1] == literal for literal in assumed):
            return True
        if answer := self.solve(assumed):
            self._model = self._sat.get_model()
        return answer

    def atom(self, atom: Atom) -> int:
        literal = self._atoms.get(atom)
        if literal is None and atom.kind == "shorthand":
            if hidden_nodes(atom) > limits.HIDDEN_NODES:  # A query about it could take minutes.
                raise Unreadable("a condition is too large to work with")
            literal = self._atoms[atom] = self.cond(MEANINGS[atom])
        elif literal is None:
            literal = self._atoms[atom] = self._fresh()
            if atom.kind == "defined":
                if rule := self._knowledge.rule(atom.name):
                    self._rules_due.append((atom.name, rule))
            elif atom.kind in ("negative", "bit"):
                self._detail(atom, literal)
            elif atom.kind != "opaque":
                self._order(atom.name, atom.bound or 1, literal)
                self._tie_bits(atom.name)
        return literal

    def cond(self, cond: Cond) -> int:
        literals = self._nodes
        pending = [cond]
        while pending:
            node = pending[-1]
            if node in literals:
                pending.pop()
            elif node.low in literals and node.high in literals:
                literals[node] = self._choice(self.atom(node.atom), literals[node.high], literals[node.low])
            else:
                pending += (node.low, node.high)
        return literals[cond]

    def formula(self, formula: Formula) -> int:
        if isinstance(formula, str):
            literal = self._leaves.get(formula)
            if literal is None:
                literal = self._leaves[formula] = self.atom(atom_of(formula))
            return literal
        if isinstance(formula, bool):
            return _YES if formula else -_YES
        if isinstance(formula, Cond):
            return self.cond(formula)
        if formula[0] == "!":
            return -self.formula(formula[1])
        if formula[0] == "&":
            return self.all_of([self.formula(part) for part in formula[1:]])
        return -self.all_of([-self.formula(part) for part in formula[1:]])

    def equals(self, name: str, value: Value) -> int:
        details = (self._atoms[atom] * (1 if satisfies(value, atom) else -1) for atom in self._details.get(name, ()))
        return self.all_of([self.formula(equals(name, value)), *details])

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = frozenset(literals) - {_YES}
        if len(inputs) < 2:
            return next(iter(inputs), _YES)
        if -_YES in inputs:
            return -_YES
        gate = self._gates.get(inputs)
        if gate is None:
            gate = self._gates[inputs] = self._fresh()
            for literal in inputs:
                self._add([-gate, literal])
            self._add([gate, *(-literal for literal in inputs)])
        return gate

    def untouched(self, name: str) -> int:
        """Assuming this makes an option that has a rule take the value it has when the user says nothing."""
        literal = self._untouched.get(name)
        if literal is None:
            literal = self._untouched[name] = self._fresh()
            if rule := self._knowledge.rule(name):
                self._untouched_due.append((name, rule))
        return literal

    def most_of(self, assumed: Sequence[int], wishes: Iterable[int]) -> list[int]:
        """More literals to assume, which leave just the models that grant as many wishes as can be granted.

        This is the OLL algorithm: each set of wishes that cannot all hold gives way to a count of its failures.
        `assumed` must be satisfiable.
        """
        wanted = dict.fromkeys(wishes)
        counts: dict[int, list[int]] = {}
        while not self.still_solves([*assumed, *wanted]):
            core = [literal for literal in self._sat.get_core() if literal in wanted]
            successors = [counts.pop(literal, []) for literal in core]
            successors.append(self._count_of([-literal for literal in core])[1:])
            for literal in core:
                del wanted[literal]
            for outputs in filter(None, successors):
                wanted[-outputs[0]] = None
                counts[-outputs[0]] = outputs[1:]
        return list(wanted)

    def _count_of(self, literals: list[int]) -> list[int]:
        """A totaliser: output k is forced on when more than k of the literals are."""
        if len(literals) == 1:
            return literals
        left, right = self._count_of(literals[::2]), self._count_of(literals[1::2])
        outputs = [self._fresh() for _ in literals]
        for i, one in enumerate([_YES, *left]):
            for j, other in enumerate([_YES, *right]):
                if i + j:
                    self._add([-one, -other, outputs[i + j - 1]])
        return outputs

    def _fresh(self) -> int:
        self._count += 1
        return self._count

    def _choice(self, test: int, then: int, otherwise: int) -> int:
        if then == -_YES or otherwise == -_YES:
            return self.all_of([-test, otherwise] if then == -_YES else [test, then])
        if then == _YES or otherwise == _YES:
            return -self.all_of([-test, -otherwise] if then == _YES else [test, -then])
        gate = self._fresh()
        for case, outcome in ((test, then), (-test, otherwise)):
            self._add([-case, -outcome, gate])
            self._add([-case, outcome, -gate])
        return gate

    def _order(self, name: str, bound: int, literal: int) -> None:
        bounds = self._bounds.setdefault(name, [])
        place = bisect(bounds, bound)
        self._add([-literal, self.atom(bounded(name, bounds[place - 1]) if place else Atom(name, "defined"))])
        if place < len(bounds):
            self._add([-self.atom(bounded(name, bounds[place])), literal])
        bounds.insert(place, bound)
        rule = self._knowledge.rule(name)
        if rule and not rule.values:  # A flag is 1 or undefined.
            self._add([literal, -self.formula(name)] if bound == 1 else [-literal])

    def _detail(self, atom: Atom, literal: int) -> None:
        name, rule = atom.name, self._knowledge.rule(atom.name)
        self._details.setdefault(name, []).append(atom)
        self._add([-literal, self.atom(bounded(name, atom.bound or 1))])
        if atom.kind == "negative":
            self._add([-literal, -self.atom(bounded(name, 2))])
        self._tie_bits(name)
        if rule:
            cases = [*rule.values, (True, 1)]
            usual = self.formula(first_of((test, satisfies(value, atom)) for test, value in cases))
            applies = [-self.formula(name), *(() if rule.derived or not rule.values else [-self.untouched(name)])]
            self._add([*applies, -usual, literal])
            self._add([*applies, usual, -literal])

    def _tie_bits(self, name: str) -> None:
        """Between two bounds, a bit may be the same for every number."""
        for atom in self._details.get(name, ()):
            for low, high in pairwise(self._bounds[name]) if atom.kind == "bit" else ():
                if low // atom.bound == (high - 1) // atom.bound:
                    outside = [-self._atoms[bounded(name, low)], self._atoms[bounded(name, high)]]
                    self._add([*outside, self._atoms[atom] * (1 if low & atom.bound else -1)])

    def _load_rule(self, name: str, rule: Rule) -> None:
        on, forced = self.formula(name), self.formula(rule.forced)
        self._add([-forced, on])
        self._add([-on, forced, self.formula(rule.allowed)])
        for rival in rule.rivals:
            self._add([-on, -self.formula(rival)])
        if rule.also is not True:
            self._add([self.formula(rule.also)])

    def _load_untouched(self, name: str, rule: Rule) -> None:
        untouched, on = self._untouched[name], self.formula(name)
        unopposed = [-self.all_of([self.formula(rival), -self.untouched(rival)]) for rival in rule.rivals]
        usual = self.all_of([self.formula(rule.usual), self.formula(rule.allowed), *unopposed])
        self._add([-untouched, -usual, on])
        self._add([-untouched, -on, usual, self.formula(rule.forced)])
        if rule.values:
            cases = [(test, equals(name, value)) for test, value in [*rule.values, (True, 1)]]
            self._add([-untouched, -on, self.formula(first_of(cases))])
