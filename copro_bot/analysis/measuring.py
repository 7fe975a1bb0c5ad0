"""Real builds beside the reading: the default corrects it, and `builds --prove` measures every switch ahead of time."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from copro_bot.builds.command import Setup, switch_name
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.macros import number_of
from copro_bot.builds.records import argument_name
from copro_bot.builds.run.measured import Measured
from copro_bot.model.platforms import is_platform
from copro_bot.model.rule import is_build_atom
from copro_bot.recipe.recipes import Recipes
from copro_bot.results import Configuration, Options
from copro_bot.runtime.programs import Unknown, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree
from copro_bot.trial.candidates import Candidate, usual_setups
from copro_bot.trial.catalogue import Catalogue
from copro_bot.trial.platforms import supported
from copro_bot.trial.settling import Settler
from copro_bot.trial.stage import Stage

_SHARE_OF_THE_TIME = 0.4  # The reading must have its turn too.


class Measurement(NamedTuple):
    name: str  # "default", an argument or a platform.
    command: str
    problem: str = ""
    files: int = 0
    macros: Options = {}  # Those that are otherwise than in the default.  # noqa: RUF012
    misread: Options = {}  # Those that the reading has otherwise, as they really are.  # noqa: RUF012
    dropped: Sequence[str] = ()  # What had to be turned off.


def corrected(tree: Tree, stage: Stage) -> Settings:
    """With the real default of each macro that the reading had wrong, or did not know.

    One that the reading ties to a switch or a probe is left to the trial, since freeing it would lose that tie.
    """
    settings, job = stage.settings, stage.job
    recipes = Recipes(tree, settings, job.cache)
    deadline = min(job.deadlines.reading, time.time() + _SHARE_OF_THE_TIME * (job.time_budget or 1e6))
    with suppress(Unknown, IndexError), open_programs(job, deadline) as programs:
        usual = usual_setups(recipes, settings)
        settler = Settler(stage.real_builds(programs), Catalogue(tree), usual, stage.is_hurried)
        measured, model = settler.measure(usual[0], is_urgent=False), recipes.model

        def is_tied(name: str) -> bool:
            atoms = (atom for at in model.macros.bodies.get(name, {}).values() for atom in at.names)
            return model.is_kconfig(name) or any(is_build_atom(atom) or is_platform(atom) for atom in atoms)

        wrong = _misread(measured, model, {}) if measured.units else {}
        # Not those that only some files get.
        passed = [{word[2:].partition("=")[0] for word in words} for words in {it.words for it in measured.units}]
        partly = set[str]().union(*passed) - set[str](*passed[:1]).intersection(*passed)
        found = {
            name: on and _value(measured.macros[name])
            for name, on in wrong.items()
            if not is_tied(name) and name not in partly
        }
        return replace(settings, defaults={**found, **settings.defaults}) if found else settings
    return settings


def _value(body: str) -> bool | int:
    return number if (number := number_of(body)) and number != 1 else True


def measure_ahead(tree: Tree, stage: Stage, is_whole: bool) -> list[Measurement]:
    """The default, and if it `is_whole`, each platform and each switch."""
    settings, job = stage.settings, stage.job
    recipes, catalogue = Recipes(tree, settings, job.cache), Catalogue(tree)
    if not (usual := usual_setups(recipes, settings)):
        return []
    with open_programs(job, job.deadlines.findings) as programs:
        settler = Settler(stage.real_builds(programs), catalogue, usual, False)

        def measured(pair: tuple[str, Setup]) -> tuple[Measurement, Measured]:
            candidate = Candidate(Configuration(0, 0, {}), pair[1], is_urgent=True)
            candidate = settler.seeded(candidate) or candidate
            try:
                result = settler.settle(candidate)
            except Unknown as reason:
                result = Measured(str(reason))
            return Measurement(
                pair[0], pair[1].line, result.failure, len(result.by_source), dropped=candidate.setup.dropped
            ), result

        setup = settler.working()
        first, default = measured(("default", setup))
        rest = list(_others(setup, default, recipes.model, catalogue, settings)) if is_whole and default.units else []
        results = [(first, default), *programs.each(measured, rest)]
    is_read = recipes.usual is not None and setup.system == recipes.usual.system
    return [_compared(each, result, default, recipes.model if is_read else None) for each, result in results]


def _others(
    setup: Setup, default: Measured, model: FeatureModel, catalogue: Catalogue, settings: Settings
) -> Iterator[tuple[str, Setup]]:
    read = [argument for each in (model.build.switches if model.build else ()) for argument in each.arguments]
    # A configure script lists both ways of a switch, and the reading knows which is not the default.
    known = set(map(switch_name, read))
    listed = (each for each in default.switches if switch_name(each) not in known)
    yield from ((each, setup.with_arguments(each)) for each in dict.fromkeys([*read, *listed]))
    if setup.system not in ("Kconfig", "Settings"):
        yield from ((each.title, setup.on(each.name)) for each in supported(catalogue, settings))


def _compared(each: Measurement, result: Measured, default: Measured, model: FeatureModel | None) -> Measurement:
    if not result.units:
        return each
    macros = result.differences(default)
    if model is None or not (result is default or each.name[0] == "-" or "=" in each.name):
        return each._replace(macros=macros)
    options = {} if result is default else {argument_name(each.name): True}
    wrong, usual = _misread(result, model, options), {} if result is default else _misread(default, model, {})
    return each._replace(macros=macros, misread={name: on for name, on in wrong.items() if usual.get(name) != on})


def _misread(measured: Measured, model: FeatureModel, options: Options) -> dict[str, bool]:
    values = model.space().values(options)
    names = (name for name in measured.macros.keys() | model.macros.bodies.keys() if not is_platform(name))
    return {
        name: on
        for name in sorted(names)
        if name.isidentifier() and (on := measured.gives(name, True)) != bool(values[name]) and not name.startswith("_")
    }
