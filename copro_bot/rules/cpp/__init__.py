"""The rules that need C++ name lookup. Each is imported when it is first used, so that a C project loads none."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["arguments", "duplicate", "linking", "types", "undeclared"]

if TYPE_CHECKING:
    from copro_bot.rules.cpp import arguments, duplicate, linking, types, undeclared
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")
