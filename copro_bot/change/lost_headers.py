"""Names that a file loses when a change takes away a header that we cannot read, or a feature macro."""

from __future__ import annotations

from collections.abc import Set

from copro_bot.change.difference import offered_by
from copro_bot.logic.cond import FALSE, TRUE, Cond
from copro_bot.model import system
from copro_bot.origins.c_library import CLibrary
from copro_bot.origins.headers import Headers
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.translation import Inclusion


def lost_by_includers(old: Inclusion, new: Inclusion) -> set[str]:
    """The headers of the C library and the feature macros that a header no longer brings, or not as often."""
    if new.translation.cpp:
        return set()
    then, now = (_brought(file) for file in (old, new))
    lost = {name for name, cond in then.items() if not cond.implies(now.get(name, FALSE))}
    # A library that is always there may bring any header, so nothing could be proved.
    return lost & system.FEATURES if Headers.of(new.translation).with_library is TRUE else lost


def _brought(file: Inclusion) -> dict[str, Cond]:
    sites = [(name, site.condition) for site, name in file.walk.missing if system.is_header(name)]
    defines = (each for each in file.source.directives if each.macro and each.text in system.FEATURES)
    sites += [(each.text, file.walk.arms[file.source.arm_at(each.start)]) for each in defines]
    found: dict[str, Cond] = {}
    for name, cond in sites:
        found[name] = found.get(name, FALSE) | cond
    return found


def is_gone(project: Project, lost: str) -> bool:
    """It was a header of the project, which the change moved or deleted."""
    return not (lost in project.tree.files or lost in system.FEATURES or system.is_header(lost))


def names_of(project: Project, lost: str) -> Set[str]:
    """Of a header of the project, one of the C library, or a feature macro. Raises `Unreadable`."""
    if lost in system.FEATURES:
        return system.names_needing(lost)
    return system.names_from({lost}) if system.is_header(lost) else offered_by(project.source(lost))


def lost_names(old: Inclusion, new: Inclusion, words: Set[str]) -> dict[str, Cond]:
    """Those of the words that something outside may have declared before, and where it no longer does."""
    before, after = old.translation, new.translation
    gone = {name: cond - after.missing.get(name, FALSE) for name, cond in before.missing.items()}
    gone = {name: cond for name, cond in gone.items() if cond is not FALSE}
    if after.cpp or not (gone or any(before.table.get(each) != after.table.get(each) for each in system.FEATURES)):
        return {}
    then, now, outside = CLibrary.of(before), CLibrary.of(after), Headers.of(before)
    lost = {name: then.declares(name) - now.declares(name) for name in words if system.is_name(name)}
    for word in words if gone.keys() & outside.libraries.keys() else ():
        for header in gone.keys() & outside.library_of(word):
            lost[word] = lost.get(word, FALSE) | gone[header]
    return {name: cond for name, cond in lost.items() if cond is not FALSE}
