"""From an interaction to its suspicious selections, each as a condition to build under.

The selections are taken near one real build: that nearest the default which compiles the changed code. The other
operation belongs to an option there if it comes or goes when that option alone changes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.evidence import Closeness, Interaction
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, variable
from copro_bot.method.share import Share
from copro_bot.model.rule import ARGUMENT, is_build_atom, satisfies
from copro_bot.model.space import Space
from copro_bot.results import Options

_MOST_SEARCHES = 24  # For a build that compiles the code. Further interactions are taken near the default.
_MOST_FLIPPED = 32
_MOST_INTERACTIONS = 4000


Nearest = Callable[[Cond], Options | None]  # The valid configuration nearest the default in which it holds.


class Suspicion(NamedTuple):
    condition: Cond
    option: str
    interaction: Interaction
    start: Options  # The build that it is near.

    @property
    def name(self) -> str:
        return self.option.removeprefix(ARGUMENT)

    @property
    def why(self) -> str:
        return self.interaction.why.replace("{}", self.name)


def suspicions(
    interactions: Iterable[Interaction], space: Space, farthest: Closeness, nearest: Nearest
) -> list[Suspicion]:
    """The closest come first."""
    starts: dict[Cond, Options | None] = {}
    time = Share(0.2)

    @cache
    def selections(context: Cond, other: Cond, options: frozenset[str], is_loss: bool) -> list[tuple[Cond, str]]:
        if (context & other is FALSE and not is_loss) or context.implies(other):
            return []
        if context not in starts and not space.holds(context, {}) and len(starts) < _MOST_SEARCHES:
            starts[context] = nearest(context) if time.is_left() else None
        start = starts.get(context, {})
        return [] if start is None else list(_selections(context, other, options, is_loss, start, space))

    found = []
    wanted = (each for each in interactions if each.options and each.closeness <= farthest)
    for each in sorted(wanted, key=lambda each: (each.closeness, not each.is_of_array))[:_MOST_INTERACTIONS]:
        with suppress(Unreadable):
            for condition, option in selections(each.context, each.other, each.options, each.is_loss):
                found.append(Suspicion(condition, option, each, starts.get(each.context) or {}))
    return found


def _selections(
    context: Cond, other: Cond, options: frozenset[str], is_loss: bool, start: Options, space: Space
) -> Iterator[tuple[Cond, str]]:
    @cache
    def truth(atom: Atom) -> bool:
        return atom.kind == "opaque" or satisfies(space.value(atom.name, start), atom)

    is_there = other.evaluate(truth)
    atoms = sorted((atom for atom in other.atoms if atom.name in options), key=_plainness)
    if is_loss and not is_there:
        # That build shows it already. It is a selection only of what that build has changed.
        changed = [atom.name for atom in atoms if truth(atom) != space.holds(variable(atom), {})]
        yield from [(context - other, name) for name in changed[:1]]
        return
    goal = context - other if is_there else context & other
    away = {atom: goal & (~variable(atom) if truth(atom) else variable(atom)) for atom in atoms[:_MOST_FLIPPED]}
    done: set[str] = set()
    for atom, condition in away.items():
        flipped = cache(lambda each, atom=atom: truth(each) != (each == atom))
        if atom.name not in done and condition is not FALSE and other.evaluate(flipped) != is_there:
            done.add(atom.name)
            yield condition, atom.name
    if not done and goal is not TRUE:  # It takes several options at once.
        needed = [atom for atom, condition in away.items() if condition is goal]
        helping = [atom for atom, condition in away.items() if condition is not FALSE]
        yield from [(goal, atom.name) for atom in (needed or helping)[:1] if goal is not FALSE]


def _plainness(atom: Atom) -> tuple[bool, int, Atom]:
    return is_build_atom(atom.name), atom.bound, atom
