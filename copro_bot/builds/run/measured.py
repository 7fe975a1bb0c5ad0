"""What one real run of a build tool showed: how each file is compiled, what is linked, and what was generated."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from copro_bot.builds.macros import number_of

TOP = "/copro-bot-top"  # Stands for the scratch copy, wherever a flag or a generated file spells its path.
_LIBRARY = re.compile(r"(?:lib)?(.+?)(?:[.\d]*\.dylib|\.so[.\d]*|\.dll\.a|\.dll|\.la|\.a|\.lib)")
_DEFINE = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)(?![\w(])[ \t]*(.*?)[ \t]*(?:/[*/].*)?$", re.MULTILINE)


class Unit(NamedTuple):
    """One run of the compiler. Paths in the tree run from its top."""

    source: str
    output: str
    words: tuple[str, ...]  # The compiler and its flags, without the source, the output and the dependency files.


class Link(NamedTuple):
    output: str
    kind: str  # "executable", "shared" or "archive".
    inputs: tuple[str, ...]  # Object files and libraries that the build makes.
    words: tuple[str, ...]  # The rest, such as `-lz`.


@dataclass
class Measured:
    failure: str = ""  # The tool's own words, if it stopped. It may still have compiled something.
    units: list[Unit] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    switches: list[str] = field(default_factory=list)  # Arguments that would change it, as the tool lists them.
    generated: dict[str, str] = field(default_factory=dict)  # The text of each header or source that it wrote.
    copies: dict[str, str] = field(default_factory=dict)  # Where it put a copy of a tracked file, and which.
    answers: dict[str, str] = field(default_factory=dict)  # To Autoconf's tests, as far as another build may take them.
    read: dict[str, str] = field(default_factory=dict)  # The tracked files that it depends on, with their ids.

    @cached_property
    def by_source(self) -> dict[str, list[Unit]]:
        found: dict[str, list[Unit]] = {}
        for unit in self.units:
            found.setdefault(unit.source, []).append(unit)
        return found

    @cached_property
    def macros(self) -> dict[str, str]:
        """Those that it defines for any file, with their bodies."""
        flags = {word for words in {unit.words for unit in self.units} for word in words if word.startswith("-D")}
        passed = (flag[2:].partition("=") for flag in sorted(flags))
        written = (_DEFINE.findall(text) for path, text in self.generated.items() if path not in self.by_source)
        return {name: body if sign else "1" for name, sign, body in passed} | {
            name: body for pairs in written for name, body in pairs
        }

    def gives(self, name: str, value: bool | int) -> bool:
        """Defined as 0 counts as off."""
        body = self.macros.get(name)
        number = 0 if body is None else number_of(body)
        return (number != 0) == value if isinstance(value, bool) else number == value

    def differences(self, other: Measured) -> dict[str, bool]:
        """The macros that are on in only one of the two, as they are here."""
        names = sorted(self.macros.keys() | other.macros.keys())
        return {name: on for name in names if (on := self.gives(name, True)) != other.gives(name, True)}

    def units_in(self, link: Link) -> set[Unit]:
        """Its own, and those of the project's libraries that it links."""
        return {self._objects[path] for each in self.parts(link) for path in each.inputs if path in self._objects}

    def knows_all_of(self, link: Link) -> bool:
        """False if some input comes from a step that was not seen, such as another language's compiler."""
        inputs = (path for each in self.parts(link) for path in each.inputs)
        return all(path in self._objects or (library_name(path) or path) in self._libraries for path in inputs)

    def parts(self, link: Link) -> Iterator[Link]:
        pending, seen = [link], {link}
        while pending:
            yield (current := pending.pop())
            names = [*current.inputs, *(f"lib{word[2:]}.a" for word in current.words if word.startswith("-l"))]
            for other in (each for name in names for each in self._libraries.get(library_name(name) or name, ())):
                pending += {other} - seen
                seen.add(other)

    def outside_words(self, link: Link) -> list[str]:
        """What the linker is told of libraries that the project does not make."""
        words = dict.fromkeys(word for each in self.parts(link) for word in each.words)
        wanted = (word for word in words if word.startswith(("-l", "-L/", "/", "-pthread")) and TOP not in word)
        return [word for word in wanted if not (word.startswith("-l") and word[2:] in self._libraries)]

    @cached_property
    def _objects(self) -> dict[str, Unit]:
        return {unit.output: unit for unit in self.units}

    @cached_property
    def _libraries(self) -> dict[str, list[Link]]:
        """By name, since a shared library is linked through links of several spellings."""
        found: dict[str, list[Link]] = {}
        for link in self.links:
            found.setdefault(library_name(link.output) or link.output, []).append(link)
        return found

    def to_json(self) -> dict[str, Any]:
        lines = {words: index for index, words in enumerate(dict.fromkeys(unit.words for unit in self.units))}
        return {
            "lines": list(lines),
            "units": [(unit.source, unit.output, lines[unit.words]) for unit in self.units],
            **{
                name: getattr(self, name)
                for name in ("failure", "links", "switches", "generated", "copies", "answers", "read")
            },
        }

    @staticmethod
    def from_json(data: dict[str, Any]) -> Measured:
        lines = list(map(tuple, data.pop("lines")))
        data["units"] = [Unit(source, output, lines[index]) for source, output, index in data["units"]]
        data["links"] = [Link(output, kind, tuple(inputs), tuple(rest)) for output, kind, inputs, rest in data["links"]]
        return Measured(**data)


def library_name(path: str) -> str:
    """`z` for `lib/libz.so.1`. Empty for what is no library."""
    return match[1] if (match := _LIBRARY.fullmatch(posixpath.basename(path))) else ""
