"""Two macros that are not meant to go together, although no build file forbids it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from copro_bot.builds.together import macros_of
from copro_bot.logic.cond import defined
from copro_bot.model.rule import is_build_atom
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Directive, Group
from copro_bot.rules.fault import Fault, Subject

_MOST_MACROS = 8


def mixed(subject: Subject, fault: Fault) -> Reason | None:
    """An `#if` chain gives each an arm of its own. The build gives one, and the other has to be passed past it."""
    model, space, cond = subject.file.translation.project.model, subject.space, fault.condition
    if not model.build:
        return None
    tables = [macros_of(build) for build in model.alongside] if model.alongside[1:] else [model.macros.bodies]
    near = {*cond.names, *subject.file.source.tested}
    names = sorted(name for name in near if not is_build_atom(name) and not subject.macros.is_found(name))
    needed = [name for name in names if name in cond.names and not space.possible(cond, ~defined(name))]
    usual = [name for name in names if name not in needed and tables[0].get(name) and space.default(name)]
    for one, other in combinations([*needed, *usual][:_MOST_MACROS], 2):
        having = [(bool(table.get(one)), bool(table.get(other))) for table in tables]
        is_foreign = one in needed and not all(having[0]) and any(having[0]) and (True, True) not in having
        if is_foreign and _are_chained(subject, {one, other}):
            return Why.ALTERNATIVES(one, other)
    return None


def _are_chained(subject: Subject, pair: set[str]) -> bool:
    sources = (each.source for each in subject.file.translation.inclusions if pair <= each.source.tested)
    groups = (group for source in sources for group in _groups(source.items))
    chains = ([pair & lexer.words(arm.opening.text) for arm in group.arms] for group in groups)
    return any(all({name} in arms for name in pair) for arms in chains)


def _groups(items: Sequence[Directive | Group]) -> Iterator[Group]:
    for group in items:
        if isinstance(group, Group):
            yield group
            yield from (inner for arm in group.arms for inner in _groups(arm.items))
