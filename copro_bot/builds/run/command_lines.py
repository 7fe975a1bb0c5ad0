"""From the command lines that a build ran, or would run, to its compiles and links."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from copro_bot.builds.run.measured import TOP, Link, Measured, Unit, library_name
from copro_bot.languages import HEADERS, SOURCES

COMPILER = re.compile(r"([\w.]+-)*(gcc|g\+\+|cc|c\+\+|clang|clang\+\+|c89|c99)(-[\d.]+)?(\.exe)?")
ARCHIVER = re.compile(r"([\w.]+-)*ar(-[\d.]+)?")
PATH_FLAGS = ("-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros")
Call = tuple[str, Sequence[str]]  # The folder that it runs in, and its words.

_JOINED = ("-D", "-U", "-l", "-L")
_DROPPED_WITH_VALUE = ("-MF", "-MT", "-MQ", "-MJ", "-rpath", "-version-info", "-include-pch", "-export-symbols")
_DROPPED = re.compile(r"-c|-M(M?D|P)|-Wp,-M.*|-f(diagnostics-color.*|color-diagnostics)|-Winvalid-pch|-save-temps.*")
_WITH_VALUE = ("-x", "-Xclang", "-Xlinker", "-Xpreprocessor", "-target", "-arch", "-isysroot", "--param", "-framework")
_ASSEMBLY = (".S", ".s", ".asm")
_OBJECTS = (".o", ".obj", ".lo")


def calls_in(line: str, folder: str) -> Iterator[Call]:
    """Of a shell line that a generator wrote."""
    for part in line.split(" && "):
        with suppress(ValueError):
            words = shlex.split(part) if re.search(r"""["'\\]""", part) else part.split()
            if words[:1] == ["cd"]:
                folder = os.path.join(folder, words[-1])
            yield folder, words


def add_calls(measured: Measured, calls: Iterable[Call], top: Path) -> None:
    reader = _Reader(str(top))
    for folder, words in calls:
        # A launcher such as ccache may come first.
        for position, name in enumerate(map(os.path.basename, words[:3])):
            if COMPILER.fullmatch(name):
                reader.compiler(folder, words[position:])
            elif ARCHIVER.fullmatch(name):
                reader.archiver(folder, words[position:])
            else:
                continue
            break
    measured.units, measured.links = sorted(reader.units.values()), sorted(reader.links.values())
    measured.copies |= {path: header for path, header in reader.precompiled.items() if path != header}


class _Reader:
    def __init__(self, top: str) -> None:
        self.units: dict[str, Unit] = {}
        self.links: dict[str, Link] = {}
        self.precompiled: dict[str, str] = {}  # Where a compile will look for each header that is, and which it is.
        self._top = top

    def archiver(self, folder: str, words: Sequence[str]) -> None:
        paths = [self._placed(folder, word) for word in _expanded(folder, words[1:])]
        if output := next(filter(library_name, paths), ""):
            earlier = self.links[output].inputs if output in self.links else ()  # `ar` adds to what is there.
            members = (path for path in paths if path.endswith(_OBJECTS))
            self.links[output] = Link(output, "archive", tuple(dict.fromkeys([*earlier, *members])), ())

    def compiler(self, folder: str, call: Sequence[str]) -> None:
        output, header, sources, inputs, flags = "", "", list[str](), list[str](), [call[0]]
        words = _expanded(folder, call[1:])
        for word in words:
            if word in _DROPPED_WITH_VALUE:
                next(words, "")
            elif word in _WITH_VALUE:
                flags += [word, next(words, "").replace(self._top, TOP)]
            elif word.startswith("-o"):
                output = self._placed(folder, word[2:] or next(words, ""))
            elif flag := next((each for each in PATH_FLAGS if word.startswith(each)), None):
                value = word.removeprefix(flag) or next(words, "")
                # A file that is not in the working folder is looked for on the search path.
                is_searched = flag in PATH_FLAGS[-2:] and not os.path.exists(os.path.join(folder, value))
                flags += [flag, value if is_searched else self._placed(folder, value)]
            elif word.startswith("-"):
                word += next(words, "") if word in _JOINED else ""
                flags += [] if _DROPPED.fullmatch(word) else [word.replace(self._top, TOP)]
            elif word.endswith(SOURCES + _ASSEMBLY) or word.lower().endswith((".cpp", ".cppm", ".m")):
                sources.append(self._placed(folder, word))
            elif word.endswith(HEADERS):
                header = self._placed(folder, word)
            elif os.path.isabs(path := self._placed(folder, word)):
                flags.append(path)
            elif path.endswith(_OBJECTS) or library_name(path):
                inputs.append(path)
        if header and output.endswith(".gch"):
            self.precompiled[output.removesuffix(".gch")] = header
        elif {"-E", "-M", "-MM"}.isdisjoint(call):
            self._add(folder, "-c" in call or "-S" in call, output, sources, inputs, flags)

    def _add(
        self, folder: str, only_compiles: bool, output: str, sources: list[str], inputs: list[str], flags: list[str]
    ) -> None:
        words = tuple(flags if only_compiles else (it for it in flags if not it.startswith(("-l", "-L", "-Wl,", "/"))))
        for source in sources:
            usual = self._placed(folder, f"{Path(source).stem}.o")
            made = (output or usual) if only_compiles else f"{output}({source})"
            self.units[made] = Unit(source, made, (flags[0], *words[words[:1] == (flags[0],) :]))
            inputs.append(made)
        if inputs and not only_compiles:
            is_part = "-r" in flags or output.endswith(".a")
            is_shared = library_name(output) or not {"-shared", "-dynamiclib", "-bundle"}.isdisjoint(flags)
            kind = "archive" if is_part else "shared" if is_shared else "executable"
            self.links[output] = Link(output or "a.out", kind, tuple(inputs), tuple(flags[1:]))

    def _placed(self, folder: str, path: str) -> str:
        full = os.path.normpath(os.path.join(folder, path))
        return "." if full == self._top else full.removeprefix(self._top + os.sep)


def _expanded(folder: str, words: Iterable[str]) -> Iterator[str]:
    for word in words:
        if word.startswith("@") and (file := Path(folder, word[1:])).is_file():
            yield from shlex.split(file.read_text(errors="replace"))
        else:
            yield word
