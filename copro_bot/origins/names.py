"""What a name may be, where nothing that was read declares or defines it."""

from __future__ import annotations

from collections.abc import Iterable

from copro_bot.model import platforms
from copro_bot.origins import spelling

may_be_macro = spelling.is_in_capitals
is_no_macro = spelling.is_in_small_letters
is_guard = spelling.is_guard  # It only says that some header was read.
takes_away = spelling.is_negative  # It is an option that leaves something out.
asks_for_port = spelling.asks_for_port
is_about_tidiness = spelling.is_about_tidiness
is_override = spelling.is_override
presupposes = spelling.presupposes


def of_systems(names: Iterable[str]) -> list[str]:
    """One of the macros for each operating system that some of them stand for."""
    by_system = {spelling.system_of(name): name for name in sorted(names) if not platforms.is_probe(name)}
    return [name for each, name in by_system.items() if each and not spelling.is_negative(name)]
