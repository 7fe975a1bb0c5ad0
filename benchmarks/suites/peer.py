"""The oracle of `mutants`: a project really configured once for each of its switches. It shares no code with the bot.

Each configured folder is kept. For an edit, only the source files that include the edited file are compiled, and the
objects' symbols tell whether the link would still succeed. Most switches leave most files as they are, so a file is
preprocessed once for each setting of the macros that it names, and compiled once for each text that comes of that.
"""

from __future__ import annotations

import json
import os
import random
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from suites.answers import digest
from suites.bench import Json, check_out, git
from suites.real_tools import TOOLS, Refused, Tool

_SOURCES = (".c", ".cc", ".cpp", ".cxx")
_WITH_A_VALUE = ("-I", "-D", "-U", "-include", "-isystem", "-iquote")
_OF_THE_CODE = ("-std=", "-f", "-m", "-pthread")
_KEPT = (*_WITH_A_VALUE, *_OF_THE_CODE)
_STRICT = ("-Werror=implicit-function-declaration", "-Werror=implicit-int")
_WORD = re.compile(r"\w+")
_SETTING_OR_COMMENT = re.compile(r"(?m)^[ \t]*#[ \t]*(define|undef)\b.*|/\*[\s\S]*?\*/")
_MAKE_TEST = re.compile(r"(?m)^if(?:n?def +([A-Z]\w*)|n?eq *\(\$\(([A-Z]\w*)\), *(\w+)\))")


class Symbols(NamedTuple):
    defined: set[str]
    needed: set[str]


class Configuration:
    """`units` are each a folder, a source file, the compiler's flags, and the files of the tree that it reads."""

    def __init__(self, flip: str, tree: Path, answer: Json, peer: Peer) -> None:
        self.flip, self.tree, self.macros, self.units = flip, tree, answer["macros"], answer["units"]
        self._answer, self._peer = answer, peer

    def reading(self, path: str) -> list[Json]:
        return [unit for unit in self.units if path in unit["reads"]]

    def fault(self, path: str, text: str) -> str:
        """The first error that the edit brings, or nothing. A file that failed before does not count."""
        affected, edit = self.reading(path), (path, text)
        gained, lost = set[str](), set[str]()
        for unit in affected:
            if self._text(unit, edit) == self._text(unit):
                continue
            now, was = self._compiled(unit, edit), self._compiled(unit)
            if isinstance(was, Symbols):
                if isinstance(now, str):
                    return now
                gained |= now.needed - was.needed
                lost |= was.defined - now.defined
        for name in sorted(gained | lost):
            after = list(self._mentioning(name, edit))
            if any(name in each.needed for each in after) and not any(name in each.defined for each in after):
                anywhere = (each for other in self._peer.configurations for each in other._mentioning(name))
                if name in lost or any(name in each.defined for each in anywhere):
                    return f"undefined reference to `{name}'"
        return ""

    def _mentioning(self, name: str, edit: tuple[str, str] = ("", "")) -> Iterator[Symbols]:
        users = self._peer.users_of(name)
        for unit in self.units:
            is_edited = edit[0] in unit["reads"]
            if is_edited or not users.isdisjoint(unit["reads"]):
                found = self._compiled(unit, edit) if is_edited else self._compiled(unit)
                yield from [found] if isinstance(found, Symbols) else []

    def _text(self, unit: Json, edit: tuple[str, str] = ("", "")) -> str:
        """A digest of the preprocessed file."""
        words = self._peer.words_around(unit["path"]) | set(_WORD.findall(edit[1]))
        key = (_setting(unit, self._answer, self.tree, words), edit)
        if key not in self._peer.texts:
            with self._edited(*edit):
                done = _gcc(unit, "-E", "-P")
            flags = [each for each in unit["flags"] if each.startswith(_OF_THE_CODE)]
            self._peer.texts[key] = digest(f"{done.returncode} {done.stdout} {flags}".replace(str(self.tree), ""))
        return self._peer.texts[key]

    def _compiled(self, unit: Json, edit: tuple[str, str] = ("", "")) -> Symbols | str:
        if (key := self._text(unit, edit)) not in self._peer.objects:
            with self._edited(*edit):
                self._peer.objects[key] = _object(unit, self.tree.with_name("unit.o"))
        return self._peer.objects[key]

    @contextmanager
    def _edited(self, path: str, text: str) -> Iterator[None]:
        originals = {path: (self.tree / path).read_bytes()} if path else {}
        try:
            for each in originals:
                (self.tree / each).write_bytes(text.encode("latin-1"))
            yield
        finally:
            for each, content in originals.items():
                (self.tree / each).write_bytes(content)


class Peer:
    def __init__(self, folder: Path, clone: Path, commit: str, case: Json, most_flips: int) -> None:
        self._folder, self._clone, self._commit, self._case, self._most_flips = folder, clone, commit, case, most_flips
        self.texts: dict[object, str] = {}
        self.objects: dict[str, Symbols | str] = {}
        self.words_of, self.words_around = cache(self._words_of), cache(self._words_around)
        self.users_of = cache(self._users_of)

    @cached_property
    def configurations(self) -> list[Configuration]:
        """The default, and then each flip that this machine can configure. Of too many, a seeded sample is taken."""
        default = self._answer("", None)
        if "refused" in default:
            raise Refused(default["refused"])
        flips = list(dict.fromkeys(self._case.get("flips") or default["flips"]))
        random.Random(0).shuffle(flips)
        answers = {"": default} | {flip: self._answer(flip, default) for flip in sorted(flips[: self._most_flips])}
        found = [Configuration(flip, self._tree(flip), it, self) for flip, it in answers.items() if "units" in it]
        for each in found:  # After an interrupted run, whose temporary clone is gone.
            (each.tree / ".git/objects/info/alternates").write_text(f"{self._clone}/.git/objects\n")
            if edited := git(each.tree, "diff", "--name-only", "--", "*.[ch]", "*.[ch]pp", "*.[ch]xx", "*.cc").split():
                git(each.tree, "checkout-index", "--force", "--", *map(os.fsdecode, edited))
        return found

    @cached_property
    def tests(self) -> dict[str, str]:
        """For each macro of the code that a flip turns on or off, a test of it that holds by default."""
        usual, *others = ({name: body != "0" for name, body in it.macros.items()} for it in self.configurations)
        names = {name for each in others for name in {*each, *usual} if each.get(name, False) != usual.get(name, False)}
        names &= set().union(*map(self.words_of, self.files))
        valued = {name for each in (usual, *others) for name, is_on in each.items() if not is_on}
        forms = {name: name if name in valued else f"defined({name})" for name in sorted(names)}
        return {name: form if usual.get(name) else f"!{form}" for name, form in forms.items()}

    @cached_property
    def files(self) -> list[str]:
        return sorted({path for each in self.configurations for unit in each.units for path in unit["reads"]})

    def text_of(self, path: str) -> str:
        file = self._tree("") / path
        return file.read_bytes().decode("latin-1") if file.exists() else ""

    def _users_of(self, symbol: str) -> set[str]:
        """The files that may define or use it, also through macros. A header does so only inside a function."""
        names, found = [symbol], set()
        for name in names:
            for path in (each for each in self.files if name in self.words_of(each)):
                text = self.text_of(path).replace("\\\n", " ")
                macros = re.findall(rf"#\s*define\s+(\w+)\b.*\b{re.escape(name)}\b", text)
                names += set(macros).difference(names)
                if path.endswith(_SOURCES) or re.search(rf"(?m)^[ \t]+(?![#*\s]).*\b{re.escape(name)}\b", text):
                    found.add(path)
        return found

    def _words_of(self, path: str) -> frozenset[str]:
        return frozenset(_WORD.findall(self.text_of(path)))

    def _words_around(self, source: str) -> frozenset[str]:
        """In all that the source file reads, under any flip."""
        units = (unit for each in self.configurations for unit in each.units if unit["path"] == source)
        return self._words_in({path for unit in units for path in unit["reads"]})

    def _words_in(self, paths: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*map(self.words_of, paths))

    def _tree(self, flip: str) -> Path:
        return self._folder / f"tree-{digest(flip)[:8]}"

    def _answer(self, flip: str, default: Json | None) -> Json:
        tree = self._tree(flip)
        stored = tree.with_suffix(".json")
        if not stored.exists():
            shutil.rmtree(tree, ignore_errors=True)
            if flip:  # With what the default generated, such as `configure`.
                shutil.copytree(self._tree(""), tree, symlinks=True)
            else:
                check_out(self._clone, self._commit, tree)
            try:
                answer = self._configured(tree, [*self._case.get("arguments", ()), *flip.split()], default)
            except Refused as error:
                answer = {"refused": str(error)}
            if "refused" in answer and not flip:  # Worth another try, once the machine has what it lacked.
                return answer
            stored.write_text(json.dumps(answer), encoding="utf-8")
        return dict(json.loads(stored.read_bytes()))

    def _configured(self, tree: Path, arguments: list[str], default: Json | None) -> Json:
        tool = TOOLS[self._case.get("system") or _system_of(tree)](tree, self._case, {})
        tool.out = tree.with_suffix(".out")
        compilations = list(tool.compilations(arguments, default is None))
        rest = (_SETTING_OR_COMMENT.sub("", each.read_text(errors="replace")) for each in tool.headers())
        answer = tool.described(compilations) | {"rest": " ".join(" ".join(rest).split())}
        tracked = set(git(tree, "ls-files", "-z").decode(errors="replace").split("\0"))
        usual = {each["path"]: each for each in default["units"]} if default else {}

        def reads(unit: Json) -> list[str]:
            if default and (twin := usual.get(unit["path"])) and not twin["waits"]:
                words = self._words_in(twin["reads"])
                if _setting(unit, answer, tree, words) == _setting(twin, default, self._tree(""), words):
                    return list(twin["reads"])
            return sorted(tracked.intersection(_includes(unit, tool)))

        units = [unit | {"reads": found} for unit in _units(compilations, tree) if (found := reads(unit))]
        if not units:
            raise Refused("a dry run of its build shows no compiler")
        return answer | {"units": units, "flips": [] if default else tool.flips() or _tested_by_make(tree)}


def _system_of(tree: Path) -> str:
    signs = {"meson.build": "Meson", "CMakeLists.txt": "CMake", "configure.ac": "Autoconf", "configure": "Script"}
    return next((system for name, system in signs.items() if (tree / name).exists()), "Make")


def _tested_by_make(tree: Path) -> list[str]:
    """Make lists no switches, so these are the variables that its top makefiles test."""
    texts = (
        path.read_text(errors="replace") for pattern in ("Makefile", "src/Makefile") for path in tree.glob(pattern)
    )
    return [f"{alone or name}={value or 1}" for text in texts for alone, name, value in _MAKE_TEST.findall(text)]


def _units(compilations: Iterable[tuple[Path, list[str]]], tree: Path) -> Iterator[Json]:
    for folder, words in compilations:
        pairs = zip(["", *words], words, strict=False)
        flags = [word for before, word in pairs if word.startswith(_KEPT) or before in _WITH_A_VALUE]
        flags = [each for each in flags if not each.startswith(("-flto", "-fsyntax", "-fdiagnostics"))]
        for source in (word for word in words if word.endswith(_SOURCES) and (folder / word).is_file()):
            path = os.path.relpath(folder / source, tree)
            yield {"folder": str(folder), "source": source, "path": path, "flags": flags, "waits": False}


def _includes(unit: Json, tool: Tool) -> Iterator[str]:
    """A header that the build generates is made first, and the unit is marked as one that `waits` for such."""
    folder = Path(unit["folder"])
    headers = _gcc(unit, "-MM", "-MG").stdout.replace("\\\n", " ").split()[1:]
    for missing in (each for each in headers if not (folder / each).exists()):
        unit["waits"] = True
        tool.run("ninja" if (folder / "build.ninja").exists() else "make", "-C", folder, missing, check=False)
    return (os.path.relpath(folder / each, tool.tree) for each in headers)


def _setting(unit: Json, answer: Json, tree: Path, words: frozenset[str]) -> str:
    """All that a configuration can mean to a file with these words. The system's headers have their own macros."""
    macros = answer["macros"]
    indirect = set(_WORD.findall(" ".join([answer["rest"], "NDEBUG", *macros.values()])))

    def matters(name: str) -> bool:
        return name in words or name in indirect or name.startswith("_")

    flags = [each for each in unit["flags"] if each[:2] != "-D" or matters(each[2:].partition("=")[0] or "_")]
    seen = sorted(pair for pair in macros.items() if matters(pair[0]))
    return digest(f"{unit['folder']} {unit['source']} {flags} {seen} {answer['rest']}".replace(str(tree), ""))


def _object(unit: Json, output: Path) -> Symbols | str:
    done = _gcc(unit, *_STRICT, "-c", "-o", str(output))
    if done.returncode:
        return next((line for line in done.stderr.splitlines() if "error: " in line), "the compiler failed")
    rows = [row.split()[:2] for row in subprocess.check_output(["nm", "-gP", output], text=True).splitlines()]
    return Symbols({name for name, kind in rows if kind != "U"}, {name for name, kind in rows if kind == "U"})


def _gcc(unit: Json, *arguments: str) -> subprocess.CompletedProcess[str]:
    command, environment = ["gcc", *unit["flags"], *arguments, unit["source"]], {**os.environ, "LC_ALL": "C"}
    return subprocess.run(command, cwd=unit["folder"], env=environment, capture_output=True, errors="replace")
