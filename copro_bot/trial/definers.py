"""The files that may define a name, going by the look of their text. Their object files then tell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.origins.files import may_serve
from copro_bot.results import Finding
from copro_bot.trial.built import Built
from copro_bot.trial.catalogue import Catalogue

# The name on an unindented line that is no mere declaration, or before parameters and a body.
_DEFINITION = r"^(?![\s/#*]|extern\b)[^{\n]*\bNAME\b(?!\s*\([^{};]*\)\s*;)|\bNAME\s*\([^;()]*\)\s*\{"


class Definers(NamedTuple):
    known: tuple[str, ...] = ()
    built: tuple[str, ...] = ()  # Those that this configuration links with the finding's file.


def definers_for(finding: Finding, unit: str, built: Built) -> Definers:
    if finding.entity is None or finding.rule not in ("undefined", "duplicate"):
        return Definers()
    catalogue, name = built.catalogue, finding.entity.name
    paths = {place.path for place in finding.related if place.path.endswith(SOURCES) and place.path in catalogue}
    if finding.rule == "undefined":
        paths.update(_matching(catalogue, name, definition_of(name), unit))
        paths |= {host for path in paths for host in _includers(catalogue, path)}
    return Definers(tuple(sorted(paths)), tuple(path for path in sorted(paths) if built.links(unit, path)))


def definition_of(name: str) -> re.Pattern[str]:
    return re.compile(_DEFINITION.replace("NAME", re.escape(name)), re.MULTILINE)


def _includers(catalogue: Catalogue, source: str) -> Iterator[str]:
    """Their object files hold its definitions too."""
    name = source.rpartition("/")[2]
    include = re.compile(rf'^[ \t]*#[ \t]*include[ \t]*["<](?:[^">]*[/\\])?{re.escape(name)}[">]', re.MULTILINE)
    return _matching(catalogue, name, include, source)


def _matching(catalogue: Catalogue, word: str, pattern: re.Pattern[str], unit: str) -> Iterator[str]:
    """The source files that could be linked with `unit`, and hold the word and the pattern."""
    for path in catalogue.tree.search([word], SOURCES):
        with suppress(Unreadable):
            if may_serve(path, unit) and pattern.search(catalogue.text(path)):
                yield path
