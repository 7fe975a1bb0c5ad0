"""The shell line that builds a configuration at the top of a fresh checkout."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping

from copro_bot.builds import command
from copro_bot.builds.feature_model import FeatureModel
from copro_bot.model import system
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.model.rule import macros_of, same
from copro_bot.recipe import headers
from copro_bot.results import Options


def command_for(
    model: FeatureModel, options: Options, edits: Mapping[str, Options], path: str = "", more: Iterable[str] = ()
) -> str | None:
    """`edits` are the options to set in each settings header. `path` is a file that has to be compiled.
    `more` are further arguments of the build.

    None unless the line gives this very configuration: one that built another would pass on a broken commit.
    """
    build, space = model.build, model.space()
    if not build or not build.command or any(map(is_platform, space.changes(options))):
        return None
    edited = {name for each in edits.values() for name in each}
    by_hand = {name: value for name, value in model.by_hand(options).items() if name not in edited}
    outside = {name for name in by_hand if is_probe(name) or system.is_name(name) or model.option(name)}
    if any(_is_overruled(model, name, by_hand[name]) for name in outside):
        return None
    passed = {name: value for name, value in by_hand.items() if not same(value, space.default(name)) or value == 0}
    words, before = command.arguments(build, options), model.preparation(options)
    if words is None or before is None:
        return None
    targets = [each.target for each in model.programs.compiling(path)[:1] if each.target]
    line = command.line(
        build.command, [*words, *more], {name: it for name, it in passed.items() if it is not False}, targets
    )
    return line and " && ".join([*(_edit(header, each) for header, each in sorted(edits.items())), *before, line])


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
