"""Configurations as Kconfig's own tools write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress

from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.builds.read.kconfig.table import UNKNOWN
from copro_bot.model.knowledge import Values
from copro_bot.model.rule import MODULE_SUFFIX
from copro_bot.results import Options

_LINE = re.compile(r"^(?:# (\w+) is not set|(\w+)=(.*))", re.MULTILINE)


def lines(kconfig: Kconfig, values: Values, macros: Iterable[str]) -> str:
    """Macros that are not Kconfig's are left out, and so is a value that only running a command could tell."""
    kinds = {name: kconfig.symbols[name][0] for name in macros if name in kconfig.symbols}
    names = dict.fromkeys(name.removesuffix(MODULE_SUFFIX * (kind == "module")) for name, kind in kinds.items())
    return "".join(_line(kconfig, values, name) for name in names)


def names(text: str) -> list[str]:
    return [unset or name for unset, name, _ in _LINE.findall(text)]


def options(kconfig: Kconfig, text: str) -> Options:
    """The macros that a `.config` or a defconfig sets. Strings are left out, and so is what the menu lacks."""
    found: dict[str, bool | int] = {}
    for unset, name, value in _LINE.findall(text):
        name, value = unset or name, value.strip()
        kind = kconfig.symbols[name][0] if name in kconfig.symbols else ""
        if kind in ("bool", "tristate"):
            module = kconfig.module_of(name)
            found |= dict.fromkeys(kconfig.rivals(name) if value == "y" else (), False)
            found[name] = value == "y" or (value == "m" and not module)
            found |= {module: value == "m"} if module else {}
        elif kind in ("int", "hex"):
            with suppress(ValueError):
                found[name] = int(value, 16 if kind == "hex" else 10)
    return found


def _line(kconfig: Kconfig, values: Values, name: str) -> str:
    kind, value = kconfig.symbols[name][0], values[name]
    if kind in ("bool", "tristate"):
        module = kconfig.module_of(name)
        return f"{name}=y\n" if value else f"{name}=m\n" if module and values[module] else f"# {name} is not set\n"
    text = next((text for test, text in kconfig.texts[name] if values.holds(test)), "")
    if value is False or (UNKNOWN in text and (kind == "string" or not value)):
        return ""
    if kind == "string":
        escaped = text.replace("\\", "\\\\").replace('"', '\\"')
        return f'{name}="{escaped}"\n'
    return f"{name}={hex(value) if kind == 'hex' else int(value)}\n"
