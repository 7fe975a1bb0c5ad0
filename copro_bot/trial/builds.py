"""Runs the build command of the settings for each ranked configuration, in a fresh copy of the whole tree."""

from __future__ import annotations

import os
import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from copro_bot.builds.run.command_lines import add_calls
from copro_bot.builds.run.measured import TOP, Measured
from copro_bot.builds.run.recorder import Recorder
from copro_bot.builds.run.site import Site, complaint, search_path
from copro_bot.errors import Unreadable
from copro_bot.languages import HEADERS
from copro_bot.recipe.description import Choice
from copro_bot.recipe.flags import flags_line
from copro_bot.recipe.headers import with_options
from copro_bot.recipe.recipes import Recipes, settable, write_files
from copro_bot.results import Configuration, Options, Review
from copro_bot.run import Run
from copro_bot.runtime.programs import Programs, Unknown, open_programs
from copro_bot.settings import Settings
from copro_bot.sources.text import decode

_TOP = 5
_MOST_ASKED = 4


def build_top(review: Review, top: int | None, recipes: Recipes, settings: Settings, run: Run) -> Review:
    """One at a time, in rank order: a build does its own parallel work."""
    configurations, notices = list(review.configurations), list(review.notices)
    with open_programs(run) as programs:
        for position, item in enumerate(configurations[: top or _TOP]):
            places = [each.compiled_in for each in review.findings if each.id in item.findings]
            try:
                failure = _build(item, [*places, *item.units], recipes, settings, programs)
            except Unknown as reason:
                notices.append(f"Configuration {item.rank} was not built: {reason}.")
                continue
            configurations[position] = replace(item, build="fail" if failure else "pass")
            notices += [f"Configuration {item.rank} failed to build: `{failure[:300]}`"] if failure else []
    return replace(review, configurations=tuple(configurations), notices=tuple(notices))


def _build(item: Configuration, units: list[str], recipes: Recipes, settings: Settings, programs: Programs) -> str:
    """The first complaint of a build that fails, and nothing for one that passes."""
    options, setup = settable(item.options), recipes.describe(Choice.of(item)).setup
    if foreign := sorted(name for name in item.changes if name not in options):
        raise Unknown(f"it needs another platform or compiler, for {foreign[0]}")
    with programs.folder() as scratch:
        site = Site(Path(scratch), recipes.tree, programs, settings.build_time_limit)
        site.variables = {"PATH": search_path()}  # The user's own command gets the user's own home.
        recorder = Recorder(site) if os.name != "nt" else None
        _set_in_headers(options, site, settings)
        files = recipes.files(options, item.command)
        write_files(files, forms := site.folder / "configuration")
        write_files({name: text for name, text in files.items() if name == ".config"}, site.top)
        # The values are in variables, which a shell splits into words but never runs.
        cmake = (argument for argument in recipes.cmake_arguments(options) if "_FLAGS=" not in argument)
        variables = {
            "COPRO_ARGS": " ".join(setup.arguments if setup else ()),
            "COPRO_CFLAGS": flags_line(options),
            "COPRO_CMAKE_ARGS": " ".join(cmake),
            "COPRO_CONFIG_DIR": str(forms),
        }
        outcome = site.run(settings.build, {**variables, **(recorder.watching if recorder else {})})
        if not outcome.ok:
            return complaint(outcome.output).replace(f"{site.top}{os.sep}", "")
        _check_given(settable(item.changes), units, site, recorder)
    return ""


def _check_given(wanted: Options, units: list[str], site: Site, recorder: Recorder | None) -> None:
    """A makefile may overrule the flags that it is passed, and then another configuration has passed."""
    built = Measured()
    add_calls(built, recorder.calls() if recorder else (), site.top)
    lacking = dict(wanted)
    for unit in sorted(built.units, key=lambda each: each.source not in units)[:_MOST_ASKED]:
        words = [word.replace(TOP, str(site.top)) for word in unit.words]
        if lacking and (listing := site.run(shlex.join([*words, "-E", "-dM", f"./{unit.source}"]))).ok:
            seen = Measured(generated={"": listing.output})
            # A macro that is off has to be so for the file that matters, and any other would do for one that is on.
            is_telling = unit.source in units or not built.by_source.keys() & set(units)
            lacking = {name: it for name, it in lacking.items() if not (seen.gives(name, it) and (it or is_telling))}
    if lacking and not built.units:
        raise Unknown("the command passed, but no compiler was seen to run")
    if lacking:
        name, value = next(iter(lacking.items()))
        raise Unknown(f"the command passed, but built {'without' if value else 'with'} {name}; try $COPRO_ARGS in it")


def _set_in_headers(options: Options, site: Site, settings: Settings) -> None:
    for path in site.tree.search(options, HEADERS) if options else ():
        with suppress(Unreadable):
            text = decode(site.tree.read(path))
            if (edited := with_options(path, text, options, settings)) != text:
                write_files({Path(path).name: edited}, (site.top / path).parent)
