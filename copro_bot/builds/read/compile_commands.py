"""`compile_commands.json` as a build, for a project whose own build files are not understood.

It holds one configuration. So that the others are still reviewed, each on-or-off macro in it is a switch.
"""

from __future__ import annotations

import glob
import json
import os
import posixpath
import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from copro_bot import languages
from copro_bot.builds.compiler_flags import TOP, flags_of, located
from copro_bot.builds.read.settling import settled
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Flags, Program, Switch, given
from copro_bot.builds.words import ANY
from copro_bot.logic.cond import TRUE
from copro_bot.model import platforms

NAME = "compile_commands.json"
_PLACES = (NAME, f"*/{NAME}", f"build/*/{NAME}", f"out/*/*/{NAME}")
_LAUNCHERS = ("ccache", "sccache", "distcc", "icecc")
_OF_ONE_FILE = ("-o", "-MF", "-MT", "-MQ")


def words_of(entry: Any) -> list[str]:
    """The compiler and its arguments."""
    if "arguments" in entry:
        words = list(map(str, entry["arguments"]))
    else:
        # On Windows a backslash is part of a path, unless it protects a quote.
        line = re.sub(r'\\(?!")', "/", entry["command"]) if os.name == "nt" else entry["command"]
        words = shlex.split(line) if re.search(r"""["'\\]""", line) else line.split()
    words = words[1:] if words and Path(words[0]).stem in _LAUNCHERS else words
    return [part for word in words for part in (word.split(",")[1:] if word.startswith("-Wp,-D") else [word])]


def read(view: View) -> list[Build]:
    path, text = next(filter(None, map(view.beside, _PLACES)), ("", "[]"))
    try:
        entries = json.loads(text)
        if not isinstance(entries, list):
            raise ValueError("it is not a list")
        groups = _groups(view, entries)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"an entry has no {error}" if isinstance(error, KeyError) else error
        view.report(path, f"this build file is ignored: it is not a compilation database ({cause}); generate it again")
        return []
    build = Build(DEFAULT, "Compilation database", path, whole=False)
    for (folder, *words), sources in groups.items():
        flags = _with_switches(build, flags_of([(word, TRUE) for word in words], folder))
        # Nothing says what is linked with what.
        program = Program(sources[0], "library", dict.fromkeys(sources, TRUE), {}, {ANY: TRUE}, flags, whole=False)
        build.programs.append(program)
    build.switches = list(dict.fromkeys(build.switches))
    return [settled(build)] if groups else []


def _groups(view: View, entries: list[Any]) -> dict[tuple[str, ...], list[str]]:
    """The source files, by the folder and the flags that they are compiled with. A file's first entry counts."""
    folders = [entry["directory"] for entry in entries]
    if not all(isinstance(folder, str) for folder in folders):
        raise ValueError("a `directory` is not a text")
    files = [_joined(folder, entry["file"]) for folder, entry in zip(folders, entries, strict=True)]
    top = _top(view, files)
    within = re.compile(rf"^(-\w+|/I|@)?{re.escape(top)}(?=/|$)")

    def placed(word: str) -> str:
        return within.sub(rf"\1{TOP}", word) if top else word

    groups: dict[tuple[str, ...], list[str]] = {}
    seen: set[str] = set()
    for entry, file in zip(entries, files, strict=True):
        path = file.removeprefix(f"{top}/")
        if path.endswith(languages.SOURCES) and path not in seen and view.exists(path):
            seen.add(path)
            words = [_joined(entry["directory"], "."), *_shared_words(words_of(entry)[1:], entry["file"])]
            folder = placed(words[0])
            flags = map(placed, _with_response_files(view, folder, map(placed, words[1:])))
            groups.setdefault((folder.replace(TOP, ".", 1), *flags), []).append(path)
    return groups


def _with_response_files(view: View, folder: str, words: Iterable[str]) -> Iterator[str]:
    """`@FILE` stands for the words in that file."""
    for word in words:
        if path := word.startswith("@") and located(folder, word[1:]):
            yield from shlex.split(view.text(path) or (view.beside(glob.escape(path)) or ("", ""))[1])
        else:
            yield word


def _joined(folder: str, path: Any) -> str:
    path = str(path).replace("\\", "/")
    return posixpath.normpath(path if path[1:3] == ":/" else posixpath.join(folder.replace("\\", "/"), path))


def _top(view: View, files: list[str]) -> str:
    """Where the tree was when the database was written, which may have been in a container."""
    tops = []
    for parts in (file.split("/") for file in files[:: len(files) // 50 + 1]):
        tops += ["/".join(parts[:cut]) for cut in range(len(parts)) if view.exists("/".join(parts[cut:]))][:1]
    return max(tops, key=tops.count, default="")


def _shared_words(words: list[str], file: str) -> Iterator[str]:
    for before, word in zip(["", *words], words, strict=False):
        if before not in _OF_ONE_FILE and word != file and not word.endswith(languages.SOURCES):
            yield word


def _with_switches(build: Build, flags: Flags) -> Flags:
    for name, bodies in flags.macros.items():
        if bodies.keys() in ({"0"}, {"1"}) and not platforms.is_platform(name):
            argument = f"-U{name}" if "1" in bodies else f"-D{name}=1"
            build.switches.append(Switch(name, "on" if "1" in bodies else "0", (argument,), build.origin))
            other = given(argument)
            flags.macros[name] = {"1": ~other} if "1" in bodies else {"0": ~other, "1": other}
    return flags
