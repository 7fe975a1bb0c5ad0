"""What is known of each option by itself, and the values that follow from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable

from copro_bot.logic.cond import MEANINGS, TRUE, Atom, Cond
from copro_bot.model import platforms
from copro_bot.model.rule import Formula, Rule, Value, atom_of, satisfies
from copro_bot.results import Options


class Knowledge:
    """The platforms, and whatever a project adds: its rules, its defaults, and the user's choice of defaults."""

    def __init__(
        self,
        rule: Callable[[str], Rule | None] = lambda name: None,
        default: Callable[[str], Value | None] = lambda name: None,
        chosen: Options | None = None,
        flags: Collection[str] = (),
    ) -> None:
        """`flags` are options that the project's build never defines as 0."""
        self.flags = flags
        self._project_rule, self.declared_default = rule, default
        self.chosen = chosen or {}
        self._host = platforms.host_for(self.chosen)
        self._rules: dict[str, Rule | None] = {}
        self._mentions: dict[str, frozenset[Atom]] = {}

    def rule(self, name: str) -> Rule | None:
        if name not in self._rules:
            rule = platforms.rule(name, self._host) or self._project_rule(name)
            if rule and name in self.chosen:
                value = self.chosen[name]
                values = [(True, int(value))] if rule.values and not isinstance(value, bool) else rule.values
                rule = rule._replace(usual=value is not False if rule.values else bool(value), values=values)
            self._rules[name] = rule
        return self._rules[name]

    def reach(self, names: Iterable[str]) -> set[Atom]:
        """Every atom that the rules of these options lead to."""
        atoms: set[Atom] = set()
        level = set(names)
        seen = set(level)
        while level:  # A level at a time, since a large menu's rules lead to thousands.
            for name in level.difference(self._mentions):
                self._mentions[name] = frozenset(map(atom_of, rule.leaves() if (rule := self.rule(name)) else ()))
            fresh = set[Atom]().union(*map(self._mentions.__getitem__, level)) - atoms
            atoms |= fresh
            level = {atom.name for atom in fresh} - seen
            seen |= level
        return atoms


class Values:
    """One whole configuration: some options are given, and the rest follow their rules or stay at their default."""

    def __init__(self, knowledge: Knowledge, plain_default: Callable[[str], Value], given: Options) -> None:
        self._knowledge, self._plain_default, self._given = knowledge, plain_default, given
        self._values = dict(given)
        self._shorthands: dict[Atom, bool | None] = {}

    def __getitem__(self, name: str) -> Value:
        value = self._values.get(name)
        if value is None:
            rule = self._knowledge.rule(name)
            self._values[name] = False  # Ends a circle of rules.
            value = self._values[name] = self._follow(rule) if rule else self._plain_default(name)
        return value

    def truth(self, atom: Atom) -> bool | None:
        if atom.kind == "shorthand":
            if atom not in self._shorthands:
                rest = self.left(MEANINGS[atom])
                self._shorthands[atom] = None if rest.level >= 0 else rest is TRUE
            return self._shorthands[atom]
        return None if atom.kind == "opaque" else satisfies(self[atom.name], atom)

    def left(self, cond: Cond) -> Cond:
        """What the configuration leaves of a condition: TRUE, FALSE, or something over opaque atoms."""
        while cond.level >= 0:
            truth = self.truth(cond.atom)
            if truth is None:
                return cond.assume(self.truth)
            cond = cond.high if truth else cond.low
        return cond

    def _follow(self, rule: Rule) -> Value:
        displaced = any(self._given.get(rival) for rival in rule.rivals)
        if not ((not displaced and self.holds(rule.usual) and self.holds(rule.allowed)) or self.holds(rule.forced)):
            return False
        return next((value for test, value in rule.values if self.holds(test)), True)

    def holds(self, formula: Formula) -> bool:
        if isinstance(formula, bool):
            return formula
        if isinstance(formula, str):
            return bool(self.truth(atom_of(formula))) if ">" in formula else self[formula] is not False
        if isinstance(formula, Cond):
            return self.left(formula) is TRUE
        if formula[0] == "!":
            return not self.holds(formula[1])
        deciding = formula[0] == "|"
        for part in formula[1:]:  # Not `any`, whose frames would halve how deep dependencies may go.
            if self.holds(part) is deciding:
                return deciding
        return not deciding
