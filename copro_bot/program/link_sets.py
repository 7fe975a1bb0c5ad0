"""Which definitions a file is linked with: those of its own programs, and not a mock's or an unlinked file's."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.records import Program
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.model.rule import UNKNOWN
from copro_bot.rules.linking import Provided


def available(model: FeatureModel, user: str, found: Sequence[Provided], are_all: bool = True) -> Cond:
    """Where each program that compiles `user` has one of the definitions. If none is known, where any is built."""
    variants = model.programs.variants(user)
    if not variants:
        return any_of(_whatever_was_not_followed(each.condition) for each in found)
    result = TRUE
    for variant in variants:
        for program in variant.programs:
            cond = any_of(_within(model, program, each) for each in found)
            if cond is not FALSE or not are_all:  # A program that never has it takes it from somewhere unseen.
                result &= cond | ~(variant.selector & _in_macros(model, program.sources[user]))
    return result


def may_link(model: FeatureModel, user: str, path: str) -> bool:
    """Whether a definition in `path` may serve `user`."""
    mine, theirs = model.programs.compiling(user), model.programs.compiling(path)
    linked = (other for program in mine for other in model.programs.linked_with(program))
    return not mine or not theirs or any(path in each.sources or not each.whole for each in linked)


def is_linked(model: FeatureModel, user: str, found: Provided) -> bool:
    programs = model.programs.compiling(user)
    return not programs or any(_within(model, each, found) is not FALSE for each in programs)


def together(model: FeatureModel, one: Provided, other: Provided) -> Cond:
    """Where one program holds both definitions."""
    programs = model.programs.compiling(one.home or one.path)
    if not programs or not model.programs.compiling(other.home or other.path):
        return one.condition & other.condition
    return any_of(_compiled(model, each, one) & _compiled(model, each, other) for each in programs)


def _within(model: FeatureModel, program: Program, found: Provided) -> Cond:
    if found.guard is FALSE:
        return found.condition  # We could not read it.
    known: dict[Hashable, Cond] = model.derived.setdefault(_within, {})
    key = program.name, found.home or found.path, found.guard, found.condition  # Most of a file's functions share one.
    if key not in known:
        known[key] = _linked_into(model, program, found)
    return known[key]


def _linked_into(model: FeatureModel, program: Program, found: Provided) -> Cond:
    linked, path = model.programs.linked_with(program), found.home or found.path
    if holders := [each for each in linked if path in each.sources]:
        cond = any_of(_compiled(model, each, found) | _is_absent(model, program, each) for each in holders)
        return _whatever_was_not_followed(cond)
    return FALSE if all(each.whole for each in linked) else _whatever_was_not_followed(found.condition)


def _whatever_was_not_followed(cond: Cond) -> Cond:
    """A test that the build's reader could not follow proves no definition missing."""
    return cond.exists(lambda atom: atom.name.startswith(UNKNOWN))


def _is_absent(model: FeatureModel, program: Program, library: Program) -> Cond:
    """Where a program links a library that is not built. It then takes an installed one, or stops before linking."""
    links = program.links.get(library.name, FALSE)
    return links if links is FALSE else _in_macros(model, links - any_of(dict.fromkeys(library.sources.values())))


def _compiled(model: FeatureModel, program: Program, found: Provided) -> Cond:
    built = program.sources.get(found.home or found.path, FALSE)
    return _in_macros(model, built) & model.programs.within(found.guard, program)


def _in_macros(model: FeatureModel, cond: Cond) -> Cond:
    known: dict[Cond, Cond] = model.derived.setdefault(_in_macros, {})
    return known.get(cond) or known.setdefault(cond, model.macros.in_macros(cond))
