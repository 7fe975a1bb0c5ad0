"""Choosing configurations of a build script, where all of them at once are too many or not wanted."""

from __future__ import annotations

import re
from functools import lru_cache

from copro_bot.builds.read.machines import is_answer, usually
from copro_bot.builds.records import Build, argument_name
from copro_bot.logic.cond import Atom, Cond, shorthand

_MOST_NODES = 120
_FEW_ATOMS = 12


def workable(cond: Cond, here: Cond) -> Cond:
    """`cond` lies within `here`. If it is large, the probes that `here` lacks get their usual answers."""
    if cond is here or len(cond.own_atoms) <= _FEW_ATOMS or len(cond.nodes()) <= _MOST_NODES:
        return cond

    def usual(atom: Atom) -> bool | None:
        return False if is_answer(atom) and atom not in here.own_atoms else None

    cond = cond.assume(usual)
    return cond if len(cond.nodes()) <= 4 * _MOST_NODES else here & shorthand(cond)


@lru_cache(maxsize=1 << 14)
def widened(one: Cond, other: Cond) -> Cond:
    """Holds where either does. If that would take many atoms, it keeps only what both say of those that they share."""
    if one.level < 0 or other.level < 0 or one is other or len(one.own_atoms | other.own_atoms) <= _FEW_ATOMS:
        return one | other
    apart = one.atoms ^ other.atoms
    return one.exists(apart.__contains__) | other.exists(apart.__contains__)


def needed_arguments(build: Build) -> list[str]:
    """Where the default configuration is refused, one argument that gets it accepted."""

    def is_refused(argument: str) -> bool:
        name = argument_name(argument)
        return any(each.evaluate(lambda atom: atom.name == name or usually(atom)) for each in certain)

    # A refusal that rests on a guess may be our mistake, and the argument would hide half of a switch.
    certain = [each.condition for each in build.refusals if not any(map(is_answer, each.condition.atoms))]
    arguments = [argument for switch in build.switches for argument in switch.arguments] if is_refused("") else []
    return [argument for argument in arguments if not is_refused(argument)][:1]


def version_of(text: str) -> tuple[int, ...]:
    """For comparing: `1.2` and `1.2.0` are the same."""
    match = re.match(r"\d{1,18}(\.\d{1,18})*", text.strip())
    numbers = [int(part) for part in match[0].split(".")] if match else []
    return (*numbers, *[0] * (4 - len(numbers)))
