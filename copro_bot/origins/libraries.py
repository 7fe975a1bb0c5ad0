"""The values of the macros that libraries define. Nobody sets them: another value means another machine.

We take the machine to have current libraries, with every feature and version that the code asks about.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from copro_bot.builds.records import probe
from copro_bot.logic.cond import Atom, Cond, at_least, defined
from copro_bot.model import system
from copro_bot.origins import spelling
from copro_bot.origins.macros import Macros, Origin
from copro_bot.results import Options

if TYPE_CHECKING:
    from copro_bot.preprocessor.translation import Translation
    from copro_bot.preprocessor.walk import Walk

_tested: WeakKeyDictionary[Walk, frozenset[Atom]] = WeakKeyDictionary()


def usual_libraries(unit: Translation) -> tuple[Options, list[Cond]]:
    """Their usual values, and constraints that tie every other value to an unusual machine."""
    model, macros = unit.project.model, Macros.of(unit)
    if model.has_menu or not unit.missing:
        return {}, []
    bounds: dict[str, set[int | None]] = defaultdict(set)
    for atom in frozenset().union(*(_atoms(file.walk) for file in unit.inclusions)):
        name, kind, bound = atom
        is_known = macros.is_named_after_library(name) or system.is_name(name)
        if (is_known or (macros.libraries and spelling.is_version(name))) and macros.origin(atom) is Origin.LIBRARY:
            bounds[name].add(None if kind == "defined" else bound or 1)
    values: dict[str, bool | int] = {}
    ties = []
    for name, asked in sorted(bounds.items()):
        if name in unit.defaults or model.option(name) or name in unit.project.settings.fixed or name.startswith("_"):
            continue
        is_a_forks = spelling.is_version(name) and None in asked and not macros.is_named_after_library(name)
        newest = max(filter(None, asked), default=0)
        if is_a_forks or spelling.is_negative(name) or spelling.tells_of_fork(name):
            ties.append(~defined(name) | probe(name, usual=False))
        elif newest > 1:
            values[name] = newest
            ties.append(at_least(name, newest) | probe(f"an older {name}", usual=False))
        else:
            values[name] = True
            ties.append((at_least(name, 1) if newest else defined(name)) | ~probe(name))
    return values, ties


def _atoms(walk: Walk) -> frozenset[Atom]:
    if walk not in _tested:
        atoms = (atom for test in walk.tests.values() for atom in test.atoms)
        _tested[walk] = frozenset(atom for atom in atoms if atom.name.isidentifier())
    return _tested[walk]
