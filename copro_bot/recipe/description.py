"""The one description of a configuration. Its command, its flags and its files all come from here."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from copro_bot.builds import command
from copro_bot.builds.command import Setup
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.targets import target_of
from copro_bot.model import system
from copro_bot.model.platforms import is_other_system, is_platform, is_probe
from copro_bot.model.rule import UNKNOWN, macros_of, same
from copro_bot.origins.names import asks_for_port
from copro_bot.recipe import headers
from copro_bot.recipe.flags import compiler_flags
from copro_bot.results import Board, Configuration, Finding, Options


class Choice(NamedTuple):
    """A configuration as the model has it: a finding's witness, or one that was ranked."""

    base: str
    options: Options
    switches: Options
    board: Board | None = None
    changes: Options | None = None  # The options that differ from the default, where that is known.

    @staticmethod
    def of(item: Configuration | Finding) -> Choice:
        options = item.witness if isinstance(item, Finding) else item.options
        return Choice(item.base, options, item.switches, item.board, item.changes)


class Description(NamedTuple):
    setup: Setup | None = None  # The nearest that the build's own arguments come to it.
    is_exact: bool = False  # The setup gives this very configuration, on its platform.

    @property
    def command(self) -> str | None:
        """None unless it gives this very configuration here: one that built another would pass on a broken commit."""
        return self.setup.line if self.setup and self.is_exact and not self.setup.platform else None


def describe(
    model: FeatureModel, start: Setup, options: Options, edits: Mapping[str, Options], path: str, unseen: Iterable[str]
) -> Description:
    """`edits` are the options to set in each settings header. `path` is a file that has to be compiled, and `unseen`
    are the system's macros that it does not get from any header."""
    assert model.build
    space, unseen = model.space(), set(unseen)
    foreign = {name: value for name, value in space.changes(options).items() if is_platform(name)}
    target = target_of(foreign)
    edited = {name for each in edits.values() for name in each}
    by_hand = {name: value for name, value in model.by_hand(options).items() if name not in edited}
    by_hand |= {name: options[name] for name in unseen}
    outside = {name for name in by_hand if is_probe(name) or system.is_name(name) or model.option(name)} - unseen
    overruled = {name for name in outside if _is_overruled(model, name, by_hand[name])}
    passed = {
        name: value
        for name, value in by_hand.items()
        if value is not False and (name in unseen or not same(value, space.default(name)) or value == 0)
    }
    words, before = command.arguments(model.build, options), model.preparation(options)
    is_guess = any(on and name.startswith(UNKNOWN) for name, on in options.items())
    is_lost = words is None or before is None or bool(passed.keys() - start.settings and not start.command.flags)
    setup = replace(
        start.with_arguments(*(words or command.given_arguments(model.build, options))),
        flags=tuple(compiler_flags({name: it for name, it in passed.items() if name not in overruled})),
        before=(*start.before, *(_edit(header, each) for header, each in sorted(edits.items())), *(before or ())),
        targets=tuple(each.target for each in model.programs.compiling(path)[:1] if each.target),
        platform=target.name if target else "",
        answers=tuple(each for name, each in model.build.overrides.items() if options.get(name)),
    )
    if foreign and not target:
        return Description(None if any(map(is_other_system, foreign)) else setup)
    is_port = not target and any(map(asks_for_port, words or ()))
    return Description(setup, not (overruled or is_guess or is_lost or is_port))


def completed(model: FeatureModel, options: Options, switches: Options) -> Options:
    """With the arguments that give these macros, for a result that does not bring its own."""
    decided = {name: value for name, value in macros_of(options).items() if model.macros.bodies.get(name)}
    if switches or not model.space().changes(decided):
        return {**options, **switches}
    return {**model.space().complete(decided, ()), **options}


def _is_overruled(model: FeatureModel, name: str, value: bool | int) -> bool:
    """The machine or a generated header defines it, and a flag cannot take that back."""
    usual = model.space().default(name)
    return usual is not False and bool(usual) != bool(value)


def _edit(header: str, options: Options) -> str:
    """Takes out the header's own lines for these options, and puts ours at its top."""
    path, copy = shlex.quote(f"./{header}"), shlex.quote(f"./{header}.new")
    own = f"^[[:space:]]*#[[:space:]]*(define|undef)[[:space:]]+({'|'.join(options)})([^[:alnum:]_]|$)"
    return f"{{ {_printed(options)}grep -Ev {shlex.quote(own)} {path}; true; }} >{copy} && mv {copy} {path}"


def _printed(options: Options) -> str:
    lines: Iterable[str] = (headers.definition(name, value) for name, value in options.items() if value is not False)
    return "".join(f"echo {shlex.quote(line)}; " for line in lines)
