"""A finding's condition as text: exactly, in macros, and in short, in the switches that a person sets."""

from __future__ import annotations

import re
from functools import lru_cache

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, defined, variable
from copro_bot.logic.printing import to_text
from copro_bot.model.rule import ARGUMENT, is_build_atom, macros_of
from copro_bot.model.space import Space
from copro_bot.results import Options

_MOST_ATOMS = 5
_MOST_CHARACTERS = 200
_MOST_NAMED = 6


@lru_cache(maxsize=64)
def _brief(space: Space, cond: Cond) -> Cond:
    simple = space.simplify(cond)
    return cond if simple is FALSE else simple


def in_macros(space: Space, cond: Cond) -> str:
    """Valid after `#if`, so it leaves out a switch that only chooses files."""
    brief = _brief(space, cond)
    try:
        return to_text(brief.exists(lambda atom: is_build_atom(atom.name)))
    except Unreadable:
        return to_text(brief.assume(lambda atom: False if is_build_atom(atom.name) else None))


def in_switches(model: FeatureModel, space: Space, cond: Cond, witness: Options, exact: str) -> str:
    """Empty where the `exact` condition says it as well."""
    try:
        brief = _brief(space, cond)
        unset = (atom for atom in brief.atoms if (option := model.option(atom.name)) and option.default is False)
        usual = {atom: space.holds(variable(atom), {}) for atom in unset}
        switches = model.macros.in_arguments(brief, usual) if brief.is_plain else brief
        if any(name.startswith(ARGUMENT) for name in switches.names):
            switches = _without_exceptions(space, switches, witness)
        if switches is not brief and switches not in (TRUE, FALSE):
            switches = _brief(space, switches)
    except Unreadable:
        switches = brief = cond
    has_argument = any(name.startswith(ARGUMENT) for name in switches.names)
    if has_argument and len(switches.atoms) <= _MOST_ATOMS and switches.is_plain:
        return _spelled(switches)
    if not has_argument and len(exact) <= _MOST_CHARACTERS:
        return ""
    return example(model, space, witness)


def _without_exceptions(space: Space, cond: Cond, witness: Options) -> Cond:
    """What has only to be left as it is goes without saying, if a switch remains to be named."""
    brief, changed = cond, space.changes(witness)
    for atom in sorted(cond.atoms) if cond.is_plain else ():
        value = space.holds(variable(atom), witness)
        if atom.name not in changed and brief.given(atom, not value).implies(brief.given(atom, value)):
            brief = brief.given(atom, value)
    return brief if any(name.startswith(ARGUMENT) for name in brief.names) else cond


def _spelled(cond: Cond) -> str:
    """As in `--enable-proxy && not --enable-tls`."""
    arguments = sorted(name for name in cond.names if name.startswith(ARGUMENT))
    stand_ins = {name: defined(f"{ARGUMENT}{number}") for number, name in enumerate(arguments)}
    text = to_text(cond.substitute(lambda atom: stand_ins.get(atom.name)))
    return re.sub(rf"(!?)defined\({ARGUMENT}(\d+)\)", lambda it: "not " * len(it[1]) + arguments[int(it[2])][1:], text)


def example(model: FeatureModel, space: Space, witness: Options) -> str:
    changes = space.changes(witness)
    arguments = [name[1:] for name in changes if name.startswith(ARGUMENT)]
    macros = {
        name: value for name, value in macros_of(changes).items() if not (arguments and name in model.macros.bodies)
    }
    parts = arguments + [
        f"{name} {'on' if value else 'off'}" if isinstance(value, bool) else f"{name}={value}"
        for name, value in macros.items()
    ]
    more = f" and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
    return f"{', '.join(parts[:_MOST_NAMED]) or 'the default build'}{more}, among other configurations"
