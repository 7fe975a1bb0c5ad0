"""Which names a header offers, by a search of its text. That is quick enough for hundreds of boards."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence
from typing import NamedTuple

from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.project import Project
from copro_bot.run import Key
from copro_bot.runtime.recent import Recent
from copro_bot.sources.text import decode_or_empty

_DEFINE = re.compile(r"\n[ \t]*#[ \t]*define[ \t]+(\w+)(\(?)")
_NUMBER = re.compile(r"\n[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+[( ]*(-?\d+)[) \t\r]*(?=\n)")
_FALLBACK = re.compile(r"#[ \t]*ifndef[ \t]+(\w+)|![ \t]*defined[ \t(]*(\w+)")
_DECLARED = re.compile(r"\n[A-Za-z_}][^\n(;=#]*?\b(\w+)[ \t]*[(;\[=]")
_INCLUDE = re.compile(r'\n[ \t]*#[ \t]*include[ \t]*"([^"\n]+)"')
_LEVELS = 2


class Offer(NamedTuple):
    macros: frozenset[str] = frozenset()
    fallbacks: frozenset[str] = frozenset()  # It asks whether these are defined already, so they come from elsewhere.
    declared: frozenset[str] = frozenset()
    includes: tuple[str, ...] = ()
    constants: frozenset[str] = frozenset()  # The macros that take no arguments.
    numbers: frozenset[tuple[str, str]] = frozenset()  # Those that are a plain number, with it.

    @property
    def names(self) -> frozenset[str]:
        return self.macros | self.declared


_known: Recent[Offer] = Recent(400_000)  # By names.


def offers(project: Project, headers: Sequence[str]) -> list[Offer]:
    """Of each header's own text. One that cannot be read offers nothing."""
    tree, cache = project.tree, project.cache
    keys = {path: Key[Offer](f"offer {tree.files[path]}") for path in headers}
    found = {path: _known.get(key) or (cache.get(key) if cache else None) for path, key in keys.items()}
    for path, data in tree.read_many([path for path, offer in found.items() if offer is None]):
        found[path] = made = _offer(f"\n{decode_or_empty(data)}\n")
        if cache:
            cache.put(keys[path], made)
    for path, offer in found.items():
        if offer:
            _known.put(keys[path], offer, len(offer.macros) + 1)
    return [found[path] or Offer() for path in headers]


def _offer(text: str) -> Offer:
    code = lexer.blank(text)
    fallbacks = frozenset(first or second for first, second in _FALLBACK.findall(code))
    defines, declared = _DEFINE.findall(code), frozenset(_DECLARED.findall(code))
    constants = frozenset(name for name, bracket in defines if not bracket)
    macros, includes = frozenset(name for name, _ in defines), tuple(_INCLUDE.findall(text))
    return Offer(macros, fallbacks, declared, includes, constants, frozenset(_NUMBER.findall(code)))


def neighbours(project: Project, header: str) -> list[str]:
    """A header, and those that it includes by a path from its own folder."""
    found = level = [header]
    for _ in range(_LEVELS):
        own = zip(level, offers(project, level), strict=True)
        beside = (posixpath.join(posixpath.dirname(path), name) for path, offer in own for name in offer.includes)
        level = [
            path
            for path in dict.fromkeys(map(posixpath.normpath, beside))
            if path in project.tree.files and path not in found
        ]
        found = found + level
    return found


def with_neighbours(project: Project, header: str) -> frozenset[str]:
    return frozenset[str]().union(*(offer.names for offer in offers(project, neighbours(project, header))))


def numbers(project: Project, header: str, names: frozenset[str]) -> frozenset[tuple[str, str]]:
    """The values that it and its neighbours give those macros."""
    found = offers(project, neighbours(project, header))
    return frozenset(pair for offer in found for pair in offer.numbers if pair[0] in names)


def are_alike(project: Project, headers: Sequence[str]) -> bool:
    """Whether they can stand for each other: each has half of its names, or of another's, in common with that."""
    names = [offer.names - offer.fallbacks for offer in offers(project, headers)]

    def match(one: frozenset[str], other: frozenset[str]) -> bool:
        return bool(one & other) and len(one & other) * 2 >= min(len(one), len(other))

    return all(any(match(one, other) for other in names if other is not one) for one in names)
