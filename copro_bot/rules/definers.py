"""What a definition's own file says about it, beyond the `#if` around it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from posixpath import dirname
from typing import TYPE_CHECKING

from copro_bot.logic.cond import FALSE, Cond, all_of, any_of
from copro_bot.origins.reasons import Reason, Why
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.boards import Boards
from copro_bot.preprocessor.source import Source
from copro_bot.preprocessor.translation import Inclusion, Translation
from copro_bot.rules.fault import Subject

if TYPE_CHECKING:
    from copro_bot.rules.linking import Provided

_AS_A_LIBRARY = re.compile(r"\s*#\s*include\s*<")


def refusal(subject: Subject) -> Cond:
    """Where a source file stops with an `#error` of its own, if no build says when it is compiled."""
    unit = subject.file.translation
    if unit.project.model.is_exact(unit.path):
        return FALSE
    conds = (site.condition for site in unit.root.walk.errors)
    return any_of(cond for cond in conds if cond.atoms and not any(map(subject.macros.is_environment, cond.atoms)))


def unset_in(subject: Subject, guard: Cond) -> frozenset[str]:
    """The macros of a guard that no header of the file can have set, nor the build."""
    unit = subject.file.translation
    if not all(_was_read_for_a_board(unit, name) for name in subject.headers.settings):
        return frozenset()
    unlisted = (name for name in guard.names if name not in unit.table and not unit.project.model.option(name))
    headers = [each.source for each in unit.inclusions if each.parent]
    return frozenset(name for name in unlisted if not any(_offers(each, name) for each in headers))


def _was_read_for_a_board(unit: Translation, header: str) -> bool:
    """One that is copied into place is read as each of its variants, and counts as missing when included again."""
    return any(
        path in unit.included for path in Boards.of(unit.project).variants.standing_for(unit.path, f'"{header}"')
    )


def _offers(header: Source, macro: str) -> bool:
    return macro in header.text and macro in dialects.switched_off(header.text)


def lost(subject: Subject, name: str, definitions: Sequence[Provided]) -> tuple[Cond, Reason | None]:
    """Where no file that defines the name does so, although its guard holds for the user. With the reason for doubt."""
    if not definitions:
        return FALSE, None
    unit, path = subject.file.translation, definitions[0].path
    unset = {macro for each in definitions for macro in each.unset if _is_set_in_header(unit, macro)}
    if unset and all(each.path == path for each in definitions):
        guard = any_of(each.guard for each in definitions)
        return guard - guard.assume(lambda atom: False if atom.name in unset else None), Why.NOT_INCLUDED(
            min(unset), path
        )
    # An `#error` mostly says that a configuration is invalid. Code that avoided the name there says that it is not.
    refused = all_of(each.refused for each in definitions)
    used = subject.opposite.uses(name) if subject.opposite and refused is not FALSE else FALSE
    if used is FALSE or used & refused is not FALSE:
        return FALSE, None
    return refused, Why.DEFINER_REFUSES(path)


def is_bundled(subject: Subject, definitions: Sequence[Provided], headers: Iterable[Inclusion]) -> bool:
    """Whole files of a copied library, which the build may swap for the installed one: its header is in `<>`."""
    folders = {dirname(each.path) for each in definitions} - {dirname(subject.file.translation.path)}
    return not any(each.guard.atoms for each in definitions) and any(
        dirname(each.path) in folders and each.parent and _AS_A_LIBRARY.match(each.parent.source.text, each.order[-1])
        for each in headers
    )


def _is_set_in_header(unit: Translation, macro: str) -> bool:
    """People turn it on by editing a header that this translation unit includes."""
    headers = (each for each in unit.inclusions if each.parent)
    return any(_offers(each.source, macro) or each.walk.defaults.get(macro) is True for each in headers)
