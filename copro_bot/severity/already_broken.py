"""Configurations in which so much fails that nobody builds them. `check` learns them from the base; `scan` cannot."""

from __future__ import annotations

from collections.abc import Iterable

from copro_bot.logic.cond import Cond, any_of, variable
from copro_bot.severity.findings import Group, Identity

_BROKEN_NAMES = 20
_BROKEN_FILES = 6


def broken_settings(groups: Iterable[Group]) -> Cond:
    """The settings of single options under which so much fails that they cannot be meant to build."""
    victims: dict[Cond, list[Identity]] = {}
    for group in groups:
        cond = group.condition
        for atom in cond.atoms if cond.is_plain and group.is_fatal else ():
            for value in (True, False):
                usual = atom.kind == "opaque" or group.space.holds(variable(atom), {}) is value
                if not usual and group.space.holds(cond.given(atom, value), {}):
                    victims.setdefault(variable(atom) if value else ~variable(atom), []).append(group.identity)
    return any_of(
        cond
        for cond, hit in victims.items()
        if len({each.name for each in hit}) >= _BROKEN_NAMES or len({each.path for each in hit}) >= _BROKEN_FILES
    )
