"""The valid configuration nearest to the default.

It stays on the host platform if it can, then on a usual machine, and then changes the fewest options. Ties go to the
switch that changes least besides, and then by name, never by what the solver happens to find, so there is exactly one
answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Atom
from copro_bot.model.knowledge import Knowledge
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.model.rule import HIDDEN, PROBE, UNKNOWN, Value, same
from copro_bot.model.solver import Solver
from copro_bot.results import Options


def nearest(
    solver: Solver,
    knowledge: Knowledge,
    default: Callable[[str], Value],
    assumed: Sequence[int],
    atoms: Iterable[Atom],
    given: Options,
    named: Collection[str] = (),
) -> dict[str, Value]:
    """What must be set, besides `given`, for `assumed` to hold. It must be satisfiable, and speak only of `atoms`.

    The reader will be told of the `named` options anyway, so changing those costs least.
    """
    atoms = list(atoms)
    bounds = _bounds(knowledge, atoms, given)
    rivals = {rival for name in (*named, *given) if (rule := knowledge.rule(name)) for rival in rule.rivals}
    costs = {name: _remoteness(name) or int(name not in named) for name in bounds.keys() - given.keys()}
    breadth = {name: rule.breadth if (rule := knowledge.rule(name)) else 0 for name in costs}
    wishes = {}
    for name in sorted(costs, key=lambda name: (costs[name], name not in rivals, is_probe(name), breadth[name], name)):
        rule = knowledge.rule(name)
        if rule is None or rule.allowed is not False or rule.values:
            wishes[name] = solver.untouched(name) if rule else solver.equals(name, default(name))
    fixed = [*assumed, *(-solver.untouched(name) for name in given if knowledge.rule(name))]
    for cost in sorted(set(costs.values()), reverse=True):
        fixed += solver.most_of(fixed, [wish for name, wish in wishes.items() if costs[name] == cost])
    granted = set(fixed)
    touched = []
    for name, wish in reversed(wishes.items()):
        if wish not in granted:
            if solver.still_solves([*fixed, wish]):
                fixed.append(wish)
            else:
                touched.append(name)
    values = {}
    for name in sorted(touched):
        details = [atom for atom in atoms if atom.name == name and atom.kind in ("negative", "bit")]
        candidates = [*_candidates(default(name), bounds[name]), *_by_details(solver, fixed, details, bounds[name])]
        fitting = (value for value in candidates if solver.still_solves([*fixed, solver.equals(name, value)]))
        if (value := next(fitting, None)) is None:
            raise Unreadable(f"no value of {name} was found that passes its tests")
        values[name] = value
        fixed.append(solver.equals(name, values[name]))
    return values


def _remoteness(name: str) -> int:
    """Above 1 for what a person cannot set."""
    return 4 if name.startswith(HIDDEN) or is_platform(name) else {UNKNOWN: 3, PROBE: 2}.get(name[:1], 0)


def _bounds(knowledge: Knowledge, atoms: Iterable[Atom], given: Options) -> dict[str, set[int]]:
    """For each option in play, the numbers it is compared with."""
    own = {atom for atom in atoms if atom.kind != "opaque"}
    bounds: dict[str, set[int]] = defaultdict(set)
    for atom in own | knowledge.reach({atom.name for atom in own} | given.keys()):
        bounds[atom.name].add(atom.bound)
    return bounds


def _by_details(solver: Solver, fixed: list[int], details: list[Atom], bounds: set[int]) -> list[int]:
    """Numbers with the sign that is needed, or with only those tested bits that are."""
    number, assumed = 0, list(fixed)
    masks = sorted({atom for atom in details if atom.kind == "bit"}, reverse=True)
    for atom in masks:
        is_needed = not solver.solve([*assumed, -solver.atom(atom)])
        assumed.append(solver.atom(atom) * (1 if is_needed else -1))
        number |= atom.bound * is_needed
    spare = [number | 1 << place for place in range(max(bounds).bit_length() + 1)]
    return [number, *spare] if masks else [-1] if details else []


def _candidates(default: Value, bounds: set[int]) -> list[Value]:
    numbers = {number for bound in bounds if bound for number in (bound - 1, bound)}
    if isinstance(default, bool):
        return [False, True, *sorted(numbers - {1}), 0]
    ordered: list[Value] = sorted(numbers | {0, 1, default}, key=lambda number: (abs(number - default), number))
    return sorted([*ordered, False], key=lambda value: same(value, default))
