"""Macros that the C library or another library defines. Nobody sets them: another value means another machine.

We take the machine to have current libraries, with every feature and version that the code asks about.
"""

from __future__ import annotations

import re
from collections import defaultdict
from weakref import WeakKeyDictionary

from copro_bot.builds.records import probe
from copro_bot.logic.cond import Atom, Cond, at_least, defined
from copro_bot.model import system
from copro_bot.model.platforms import is_platform, is_probe
from copro_bot.preprocessor import dialects
from copro_bot.preprocessor.translation import Translation
from copro_bot.preprocessor.walk import Walk
from copro_bot.results import Options
from copro_bot.rules.outside import is_version

_ONE_OF_SEVERAL = re.compile(r"_IS_")  # As in `X_IS_FORK`.
_tested: WeakKeyDictionary[Walk, frozenset[Atom]] = WeakKeyDictionary()


def usual_libraries(unit: Translation) -> tuple[Options, list[Cond]]:
    """Their usual values, and constraints that tie every other value to an unusual machine."""
    model, settings = unit.project.model, unit.project.settings
    if model.has_menu or not unit.missing:
        return {}, []
    libraries = _libraries(unit)
    bounds: dict[str, set[int | None]] = defaultdict(set)
    for name, kind, bound in frozenset().union(*(_atoms(file.walk) for file in unit.inclusions)):
        if (
            (_is_named_after(name, libraries) and not _chooses_library(name, unit))
            or system.is_name(name)
            or (libraries and is_version(name))
        ):
            bounds[name].add(None if kind == "defined" else bound or 1)
    values: dict[str, bool | int] = {}
    ties = []
    for name, asked in sorted(bounds.items()):
        is_ours = name in unit.defaults or model.option(name) or name in settings.fixed or name == "NDEBUG"
        if is_ours or is_platform(name) or is_probe(name) or name.startswith("_"):
            continue
        is_a_forks = is_version(name) and None in asked and not _is_named_after(name, libraries)
        newest = max(filter(None, asked), default=0)
        if is_a_forks or dialects.is_negative(name) or _ONE_OF_SEVERAL.search(name):
            ties.append(~defined(name) | probe(name, usual=False))
        elif newest > 1:
            values[name] = newest
            ties.append(at_least(name, newest) | probe(f"an older {name}", usual=False))
        else:
            values[name] = True
            ties.append((at_least(name, 1) if newest else defined(name)) | ~probe(name))
    return values, ties


def _is_named_after(name: str, libraries: set[str]) -> bool:
    return "_" in name and name.partition("_")[0].lower() in libraries


def _chooses_library(name: str, unit: Translation) -> bool:
    """No header of the library is included without it, so it cannot come from there."""
    word = name.partition("_")[0].lower()
    return all(name in cond.names for header, cond in unit.missing.items() if word in re.split(r"[/.]", header.lower()))


def _atoms(walk: Walk) -> frozenset[Atom]:
    if walk not in _tested:
        _tested[walk] = frozenset(
            atom for test in walk.tests.values() for atom in test.atoms if atom.name.isidentifier()
        )
    return _tested[walk]


def _libraries(unit: Translation) -> set[str]:
    """The words in the names of other people's headers, as `openssl` and `ssl` for `<openssl/ssl.h>`."""
    sites = ((site.directive.text, name) for file in unit.inclusions for site, name in file.walk.missing)
    headers = {name for spelled, name in sites if spelled.startswith("<") and not system.is_header(name)}
    headers = {name for name in headers if not dialects.holds_only_options(name)}
    if "folders" not in unit.project.derived:
        unit.project.derived["folders"] = {
            part for path in unit.project.tree.files if path.endswith(".h") for part in path.split("/")[-2:-1]
        }
    outside = (name for name in headers if name.partition("/")[0] not in unit.project.derived["folders"])
    return {word.lower() for name in outside for word in name.rpartition(".")[0].split("/")}
