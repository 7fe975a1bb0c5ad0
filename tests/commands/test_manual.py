"""The manual's sample output and its tables of flags are what the bot really has."""

import argparse
import re
from importlib import import_module
from pathlib import Path

import pytest

from copro_bot.cli import COMMANDS

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("form, language", [("text", "text"), ("matrix", "json")])
def test_the_sample_output_is_real(repo, call, form, language):
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / "formats.md").read_text("utf-8"), re.S | re.M))
    lines = blocks["diff"].splitlines(keepends=True)
    repo.commit({"Makefile": blocks["make"], "net.c": "".join(line[1:] for line in lines if line[0] != "+")})
    repo.stage({"net.c": "".join(line[1:] for line in lines if line[0] != "-")})
    assert call("check", "--format", form).stdout == blocks[language]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_tables_give_each_command_its_flags_and_formats(command):
    section = (DOCS / "commands.md").read_text("utf-8").split("## Shared flags")[1].split("\n## ")[0]
    flags, formats = set(), set()
    for first, second, third in re.findall(r"^\| `([\w-]+)[^|]*\|([^|]*)\|([^|]*)\|$", section, re.M):
        if first == command:
            formats = set(re.findall(r"\w+", second))
            flags.update(re.findall(r"--[\w-]+", third))
        elif first.startswith("--") and ("All" in second) != (f"`{command}`" in second):
            flags.add(first)
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"copro_bot.commands.{command}").add_arguments(parser)
    real = {flag: action.choices for action in parser._actions for flag in action.option_strings}
    assert (flags, formats) == (set(real), set(real.get("--format", ())))
