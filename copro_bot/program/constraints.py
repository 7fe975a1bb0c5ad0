"""What the code itself says about valid configurations: its `#error`s, and its defaults."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, shorthand
from copro_bot.model.platforms import is_known, is_platform
from copro_bot.model.rule import BOARD
from copro_bot.model.space import Space
from copro_bot.origins import files
from copro_bot.origins.libraries import usual_libraries
from copro_bot.origins.macros import Macros
from copro_bot.origins.names import may_be_macro
from copro_bot.preprocessor.narrowed import NarrowedProject
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.preprocessor.walk import Site
from copro_bot.results import Board, Options
from copro_bot.settings import Focus


@dataclass(frozen=True)
class Terms:
    """Plain data, so that another process can make the same `Space` of it."""

    shared: tuple[Cond, ...] = ()  # These hold for the whole project.
    local: tuple[Cond, ...] = ()  # These only say when one file is built.
    defaults: Options = field(default_factory=dict)
    boards: tuple[Board, ...] = ()
    by_board: Mapping[str, Cond] = field(default_factory=dict)  # Macros that only some boards have, and where.

    @cached_property
    def when_built(self) -> Cond:
        return reduce(lambda whole, cond: shorthand(whole & shorthand(cond)), self.local, TRUE)

    def speaks_for(self, other: Terms) -> bool:
        """Whether an error in this file is in the other's way too. It is not if the file is one port's own."""
        return len(self.boards) != 1 or self.boards[0].place in (board.place for board in other.boards)

    def space(self, model: FeatureModel) -> Space:
        return model.space((*self.shared, *self.local), self.defaults)


def errors(file: Inclusion) -> Iterator[Cond]:
    """Only where they are certain: what we cannot compute, and the versions of libraries, are taken to be in order."""

    def is_unknown(atom: Atom) -> bool:
        return atom.kind == "opaque" or Macros.of(file.translation).is_version(atom)

    for site in file.walk.errors:
        cond = file.condition & site.condition
        if any(map(is_unknown, cond.atoms)):
            cond = ~(~cond).exists(is_unknown) if cond.is_plain else FALSE
        for atom in cond.atoms if cond.is_plain else ():
            # `X == 1` is how some say that a switch is on. They do not mean that 2 would be valid.
            if atom.bound == 2 and file.translation.defaults.get(atom.name) in (0, 1):
                cond |= cond.given(atom, False) if _is_equality(file, site, atom) else FALSE
        if cond is not FALSE:
            yield cond


def _is_equality(file: Inclusion, site: Site, atom: Atom) -> bool:
    test = file.source.arms[file.source.arm_at(site.directive.start) - 1].opening.text
    name = re.escape(atom.name)
    if not re.search(rf"{name}\s*==\s*1\b", test):
        return False
    # One that the file also compares with more is a count, as of processors.
    return not any(re.search(rf"{name}\s*(>\s*1|>=\s*2)U?\b", arm.opening.text) for arm in file.source.arms)


def terms_of(unit: Translation, project_wide: Terms, built: Cond, excused: Collection[Inclusion]) -> Terms:
    """A file whose `#error` the default configuration sets off is not built by default; it forbids nothing else."""
    libraries, ties = usual_libraries(unit)
    defaults = {**libraries, **project_wide.defaults, **unit.defaults}
    usual = unit.project.model.space((), defaults)
    shared, local = [*project_wide.shared, *ties], list[Cond]()
    for file in unit.inclusions:
        for cond in errors(file) if file.walk.errors and file not in excused else ():
            if cond is TRUE or _wants_another_build(file, cond):
                continue  # It can only mean that we misread the file, or that the build never compiles it.
            if file.parent and isinstance(unit.project, NarrowedProject) and usual.holds(cond, {}):
                continue  # The same, had its options been fixed too: the build is known to compile.
            if usual.holds(built & cond, {}) and _asks_the_system(cond) and unit.project.model.is_exact(unit.path):
                continue  # The default build compiles it, so a header that we cannot see gives what it asks for.
            is_local = files.side_of(unit.path) or usual.holds(cond, {})
            (local if is_local else shared).append(~(built & cond))
    return Terms(tuple(dict.fromkeys(shared)), tuple(dict.fromkeys(local)), defaults, unit.boards, _by_board(unit))


def _asks_the_system(cond: Cond) -> bool:
    return any(is_platform(name) and not is_known(name) for name in cond.names)


def _wants_another_build(file: Inclusion, cond: Cond) -> bool:
    """A board from a chain is read with the default's processor and settings, which need not be the ones for it.

    So it is read all the same if its own header refuses those, or if the change is to that header.
    """
    unit = file.translation
    if not unit.project.chain or not all(name.startswith(BOARD) for name in cond.names):
        return False
    edited = (unit.project.settings.focus or Focus()).paths
    return file.condition is cond or any(unit.included.get(path) is cond for path in edited)


def _by_board(unit: Translation) -> dict[str, Cond]:
    """Of those that the code tests, or that the source file uses."""
    names = unit.root.source.words.union(*(file.source.tested for file in unit.inclusions)) if unit.boards[1:] else ()
    conds = {name: entry.has_body for name in names if may_be_macro(name) and (entry := unit.table.get(name))}
    return {name: cond for name, cond in conds.items() if any(each.startswith(BOARD) for each in cond.names)}


def combined(every: Collection[Terms]) -> Terms:
    shared = dict.fromkeys(cond for terms in every for cond in terms.shared)
    defaults = {name: value for terms in reversed(list(every)) for name, value in terms.defaults.items()}
    return Terms(tuple(shared), (), defaults)
