"""From the command line to a command's module, which is the only one imported."""

from __future__ import annotations

import argparse
import time
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import NoReturn

from copro_bot.errors import UserError


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, example: str, usage: str | None = None) -> None:
        super().__init__(
            prog,
            usage,
            description,
            f"example:\n  copro-bot {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}; see `{self.prog} --help`")


def dispatch(arguments: Sequence[str], commands: Mapping[str, tuple[str, str]]) -> int:
    if not arguments or arguments[0] not in commands:
        return _without_command(arguments, commands)
    started = time.time()  # The time budget counts from here.
    name, (summary, example) = arguments[0], commands[arguments[0]]
    module = import_module(f"copro_bot.commands.{name}")
    parser = _Parser(f"copro-bot {name}", f"{summary}.", example)
    module.add_arguments(parser)
    status: int = module.run(parser.parse_intermixed_args(arguments[1:], argparse.Namespace(started=started)))
    return status


def _without_command(arguments: Sequence[str], commands: Mapping[str, tuple[str, str]]) -> int:
    listing = "\n".join(f"  {name:<9}{summary}" for name, (summary, _) in commands.items())
    description = f"Finds the preprocessor configurations that a C or C++ commit breaks.\n\ncommands:\n{listing}"
    parser = _Parser("copro-bot", description, "check HEAD", "copro-bot [-C DIR] COMMAND [ARGUMENTS]")
    parser.add_argument("-C", metavar="DIR", help="run as if started in DIR")
    parser.add_argument("--version", action="store_true", help="print the version")
    if arguments and not arguments[0].startswith("-"):
        from difflib import get_close_matches

        guess = "".join(f" (did you mean `{name}`?)" for name in get_close_matches(arguments[0], commands, 1))
        parser.error(f"unknown command `{arguments[0]}`{guess}")
    args, rest = parser.parse_known_args(arguments)
    if not args.version:
        parser.error("the command comes first, after `-C DIR` at most" if rest else "name a command, such as `check`")
    from importlib.metadata import version

    print(f"copro-bot {version('copro-bot')}")
    return 0
