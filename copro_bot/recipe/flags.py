"""How to build a configuration. Every report asks here."""

from __future__ import annotations

import re
import shlex

from copro_bot.model.platforms import is_platform
from copro_bot.results import Configuration, Finding, Options, Recipe

_MACRO_NAME = re.compile(r"(?!\d)[\w$]+")


def is_settable(name: str) -> bool:
    """Whether a recipe or a build may be given the name. `make` would expand a `$` in it."""
    return name.isascii() and name.isidentifier()


def compiler_flags(options: Options) -> list[str]:
    """Leaves out what no flag can set, such as `__has_include(<zlib.h>)`."""
    return [_flag(name, value) for name, value in sorted(options.items()) if _MACRO_NAME.fullmatch(name)]


def _flag(name: str, value: bool | int) -> str:
    if isinstance(value, bool):
        return f"-D{name}" if value else f"-U{name}"
    return f"-D{name}={value}"


def flags_line(options: Options) -> str:
    return shlex.join(compiler_flags(options))


def advice_for(item: Configuration | Finding) -> Recipe:
    """What people are shown: the command where one is known. Nobody can pass a platform's macro."""
    if command := item.command or (item.platform and item.platform.command):
        return Recipe("command", command)
    if isinstance(item, Finding):
        needed = item.witness
    else:  # No flag is needed for what is off anyway.
        needed = {name: it for name, it in item.options.items() if it is not False or name in item.changes}
    return item.recipe or Recipe(
        "flags", flags_line({name: it for name, it in needed.items() if not is_platform(name)})
    )


def recipe_for(item: Configuration | Finding) -> Recipe:
    """The item's own recipe if it has one, or else its compiler flags."""
    options = item.witness if isinstance(item, Finding) else item.options
    return item.recipe or Recipe("flags", flags_line(options))
