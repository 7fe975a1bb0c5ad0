"""From the objects that are compiled and the files that are linked, to programs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from copro_bot import languages
from copro_bot.builds.read.make.text import Text
from copro_bot.builds.read.settling import split_by_flags
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Flags, Program
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import FALSE, Cond, any_of

_OBJECTS = (".o", ".lo", ".obj", ".slo")
_LIBRARY = re.compile(r"(?:.*/)?lib([^/]+?)\.(?:a|la|dylib|so[.\d]*)")


Kind = Literal["executable", "library", "module"]


class Link(NamedTuple):
    inputs: Text  # Paths from the top, `-l` options, and `*`.
    flags: Flags  # For the sources among them.
    kind: Kind
    whole: bool
    goal: str


class Compiled(NamedTuple):
    source: str
    flags: Flags
    where: Cond


class Products:
    def __init__(self) -> None:
        self._objects: dict[str, list[Compiled]] = {}
        self._links: dict[str, list[Link]] = {}
        self._goals: dict[str, str] = {}  # For each object, the first that builds it.
        self._linked: set[str] = set()

    def compile(self, made: str, source: str, flags: Flags, where: Cond, goal: str = "") -> None:
        # A second make in the same folder finds the object there.
        where -= any_of(each.where for each in self._objects.get(_object(made), ()))
        if where is not FALSE:
            self._goals.setdefault(_object(made), goal)
            self._objects.setdefault(_object(made), []).append(Compiled(source, flags, where))

    def link(self, made: str, link: Link) -> None:
        known = self._links.setdefault(made, [])
        if not known or known[0].goal == link.goal:  # A program has one goal: the first that builds it.
            known.append(link)

    def programs(self, view: View) -> list[Program]:
        by_option = {f"-l{match[1]}": made for made in self._links if (match := _LIBRARY.fullmatch(made))}
        found = [each for made in self._links for each in self._program(view, made, by_option)]
        loose: dict[str, list[Compiled]] = {}
        for made in (made for made in self._objects if made not in self._linked):
            loose.setdefault(self._goals[made], []).extend(self._objects[made])
        for goal, compiled in loose.items():
            found += _by_flags(
                view, Program(f"objects of {goal or 'make'}", "library", whole=False, target=goal), compiled
            )
        return found

    def _program(self, view: View, made: str, by_option: dict[str, str]) -> Iterator[Program]:
        links = self._links[made]
        program = Program(made, links[0].kind)
        program.whole, program.target = all(link.whole for link in links), links[0].goal
        compiled: list[Compiled] = []
        for link in links:
            for word, where in link.inputs:
                library = _LIBRARY.fullmatch(word)
                if _object(word) in self._objects:
                    self._linked.add(_object(word))
                    compiled += [each._replace(where=each.where & where) for each in self._objects[_object(word)]]
                elif word.endswith(languages.SOURCES):
                    compiled.append(Compiled(word, link.flags, where))
                elif other := word if word in self._links else by_option.get(f"-l{library[1]}" if library else word):
                    _add(program.links, other, where if other != made else FALSE)
                elif word == ANY or word.startswith("-l"):
                    _add(program.libraries, word.removeprefix("-l") if word.isascii() else ANY, where)
                elif library or word.endswith((*_OBJECTS, ".a", ".s", ".S")):
                    program.whole = False
        yield from _by_flags(view, program, compiled)


def kind_of(made: str, is_library: bool) -> Kind:
    if _LIBRARY.fullmatch(made) or made.endswith(".a"):
        return "library"
    return "module" if made.endswith((".so", ".la")) else "library" if is_library else "executable"


def _by_flags(view: View, program: Program, compiled: list[Compiled]) -> list[Program]:
    present = [each for each in compiled if view.exists(each.source)]
    program.whole &= len(present) == len(compiled)
    return split_by_flags(program, ((path, at, flags) for path, flags, at in present if at is not FALSE))


def _object(path: str) -> str:
    """Libtool's `.lo` is made by a command that names no output."""
    return path.rpartition(".")[0] + ".o" if path.endswith(_OBJECTS) else path


def _add(words: Words, word: str, where: Cond) -> None:
    if where is not FALSE:
        words[word] = words.get(word, FALSE) | where
