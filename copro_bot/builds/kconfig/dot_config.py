"""Configurations as Kconfig's own tools write them."""

from __future__ import annotations

from collections.abc import Iterable

from copro_bot.builds.kconfig.parsing import UNKNOWN
from copro_bot.builds.kconfig.symbols import Kconfig
from copro_bot.model.knowledge import Values
from copro_bot.model.rule import MODULE_SUFFIX


def lines(kconfig: Kconfig, values: Values, macros: Iterable[str]) -> str:
    """Macros that are not Kconfig's are left out, and so is a value that only running a command could tell."""
    kinds = {name: kconfig.symbols[name][0] for name in macros if name in kconfig.symbols}
    names = dict.fromkeys(name.removesuffix(MODULE_SUFFIX * (kind == "module")) for name, kind in kinds.items())
    return "".join(_line(kconfig, values, name) for name in names)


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
