"""Configurations in which so much fails that nobody builds them. `check` learns them from the base; `scan` cannot."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from copro_bot.logic.cond import Cond, any_of, variable
from copro_bot.model.space import Space
from copro_bot.origins import files
from copro_bot.origins.reasons import Why
from copro_bot.results import Finding
from copro_bot.severity.findings import Group, Identity
from copro_bot.severity.table import verdict

_BROKEN_NAMES = 20
_BROKEN_FILES = 6
_STOP_A_BUILD = ("undeclared", "undefined", "duplicate")
_NAMES_BROKEN_BY_A_MIX = 8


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


def unless_already_broken(found: Sequence[tuple[Finding, Cond]], space: Space) -> Iterator[tuple[Finding, Cond]]:
    """A mix of options that breaks much besides was never meant to build, so an error that needs it is a note."""
    failing = [(each, cond, space.holds(cond, {})) for each, cond in found if each.rule in _STOP_A_BUILD]
    verdicts: dict[Hashable, bool] = {}
    for each, cond in found:
        # What fails by default says that our default is not what this file is built with, and nothing of others.
        own = each.path if space.holds(cond, {}) else None
        key = (own, files.side_of(each.path), *each.witness.items())
        if each.severity == "error" and key not in verdicts:
            near = ((one, when) for one, when, usual in failing if not usual or one.path == own)
            hit = [one for one, when in near if space.holds(when, each.witness)]
            hit = [one for one in hit if files.may_serve(one.path, each.path)]
            names, paths = {one.entity for one in hit}, {one.path for one in hit}
            verdicts[key] = len(names) >= _NAMES_BROKEN_BY_A_MIX or len(paths) >= _BROKEN_FILES
        if each.severity == "error" and verdicts[key]:
            said = verdict(each.severity, [Why.BROKEN()])
            each = replace(each, severity=said.severity, message=said.message(each.message), basis=said.basis.label)
        yield each, cond
