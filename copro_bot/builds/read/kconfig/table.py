"""What is kept of a project's Kconfig. It is plain data for the cache, so a warm run parses nothing."""

from __future__ import annotations

import re
from typing import Literal, TypedDict

from copro_bot.model.rule import HIDDEN, Formula, Rule, Value

Shape = Literal["zero_or_one", "if_on", "if_off"]
PREFIX = "CONFIG_"
# Macros that some projects' Kconfig tool writes beside each CONFIG_X.
COMPANIONS: dict[str, Shape] = {
    PREFIX: "zero_or_one",  # The option itself is defined as 0 where it is off.
    "ENABLE_": "zero_or_one",
    "IF_": "if_on",
    "USE_": "if_on",
    "IF_NOT_": "if_off",
    "SKIP_": "if_off",
}
GENERATORS = ("scripts/kconfig/confdata.c", "scripts/config/confdata.c", "Makefile")
LIBRARY = r"kconfiglib\.py"  # A project's own copy may be patched to write other macros.
ARCHITECTURE_MENU = re.compile(r"arch/([^/]+)/Kconfig")
UNKNOWN = "__unknown_"
UNKNOWN_ATOM = f"{HIDDEN}kconfig."
TEMPLATE_SUFFIX = ".src"


class Table(TypedDict):
    root: str
    whole: bool
    architecture: str
    origins: list[str]
    options: dict[str, tuple[str, Value, int]]  # Macro to its Kconfig type (or "module"), default and origin.
    rules: dict[str, Rule]
    texts: dict[str, list[tuple[Formula, str]]]
    companions: list[str]
    problems: list[tuple[str, str]]
    other_files: dict[str, str]  # Files with unusual names that were looked for, and their ids.


def empty_table() -> Table:
    return Table(
        root="",
        whole=False,
        architecture="",
        origins=[],
        options={},
        rules={},
        texts={},
        companions=[],
        problems=[],
        other_files={},
    )
