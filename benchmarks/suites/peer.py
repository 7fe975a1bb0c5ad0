"""The oracle of `mutants`: a project really configured once for each of its switches. It shares no code with the bot.

Each configured folder is kept. For an edit, only the source files that include the edited file are compiled, and the
objects' symbols tell whether the link would still succeed.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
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


class Symbols(NamedTuple):
    defined: set[str]
    needed: set[str]


class Configuration:
    """`units` are each a folder, a source file, the compiler's flags, and the files of the tree that it reads."""

    def __init__(self, flip: str, tree: Path, answer: Json, results: dict[str, Symbols | str]) -> None:
        self.flip, self.tree, self.macros, self.units = flip, tree, answer["macros"], answer["units"]
        self.compiles, self._results = 0, results
        self._unedited: dict[int, Symbols | str] = {}

    def fault(self, path: str, text: str, default: Configuration) -> str:
        """The first error that the edit brings, or nothing. A file that failed before does not count."""
        affected = [number for number, unit in enumerate(self.units) if path in unit["reads"]]
        with self._edited(path, text):
            after = {number: self._compiled(number) for number in affected}
        self.compiles += len(affected)
        gained, lost, defined = set[str](), set[str](), set[str]()
        for number, now in after.items():
            if isinstance(was := self._before(number), str):
                continue
            if isinstance(now, str):
                return now
            gained |= now.needed - was.needed
            lost |= was.defined - now.defined
            defined |= now.defined
        for name in sorted((gained | lost) - defined):
            others = list(self._mentioning(name, after))
            is_needed = any(isinstance(it, Symbols) and name in it.needed for it in (*after.values(), *others))
            is_ours = name in lost or any(name in each.defined for each in default._mentioning(name, {}))
            if is_needed and is_ours and not any(name in each.defined for each in others):
                return f"undefined reference to `{name}'"
        return ""

    def _mentioning(self, name: str, but: dict[int, Symbols | str]) -> Iterator[Symbols]:
        for number, unit in enumerate(self.units):
            if number not in but and name.encode() in Path(unit["folder"], unit["source"]).read_bytes():
                yield from [found] if isinstance(found := self._before(number), Symbols) else []

    def _before(self, number: int) -> Symbols | str:
        if number not in self._unedited:
            self._unedited[number] = self._compiled(number)
        return self._unedited[number]

    @contextmanager
    def _edited(self, path: str, text: str) -> Iterator[None]:
        (self.tree / path).write_bytes(text.encode("latin-1"))
        try:
            yield
        finally:
            git(self.tree, "checkout-index", "--force", "--", path)

    def _compiled(self, number: int) -> Symbols | str:
        """Most switches leave most files as they are, so what came of the same text is used again."""
        unit = self.units[number]
        text = _gcc(unit, "-E", "-P")
        key = digest(f"{text.returncode} {text.stdout} {[it for it in unit['flags'] if it.startswith(_OF_THE_CODE)]}")
        if key not in self._results:
            self._results[key] = self._result(unit)
        return self._results[key]

    def _result(self, unit: Json) -> Symbols | str:
        output = self.tree.with_name("unit.o")
        done = _gcc(unit, *_STRICT, "-c", "-o", str(output))
        if done.returncode:
            return next((line for line in done.stderr.splitlines() if "error: " in line), "the compiler failed")
        rows = [row.split()[:2] for row in subprocess.check_output(["nm", "-gP", output], text=True).splitlines()]
        return Symbols({name for name, kind in rows if kind != "U"}, {name for name, kind in rows if kind == "U"})


class Peer:
    def __init__(self, folder: Path, clone: Path, commit: str, case: Json, most_flips: int) -> None:
        self._folder, self._clone, self._commit, self._case, self._most_flips = folder, clone, commit, case, most_flips

    @cached_property
    def configurations(self) -> list[Configuration]:
        """The default, and then each flip that this machine can configure and that changes anything."""
        default = self._answer("")
        if "refused" in default:
            raise Refused(default["refused"])
        found, seen, results = [], [], {}
        for flip in ["", *(self._case.get("flips") or default["flips"] or ())][: self._most_flips + 1]:
            answer = self._answer(flip)
            effect = "refused" not in answer and (answer["macros"], answer["sources"])
            if effect and effect not in seen:
                seen.append(effect)
                found.append(Configuration(flip, self._tree(flip), answer, results))
                git(self._tree(flip), "checkout-index", "--force", "--", *answer["files"])  # After an interrupted run.
        return found

    @cached_property
    def tests(self) -> dict[str, str]:
        """For each macro that a flip turns on or off, a test of it that holds by default."""
        usual, *others = ({name: body != "0" for name, body in it.macros.items()} for it in self.configurations)
        names = {name for each in others for name in {*each, *usual} if each.get(name, False) != usual.get(name, False)}
        valued = {name for each in (usual, *others) for name, is_on in each.items() if not is_on}
        forms = {name: name if name in valued else f"defined({name})" for name in sorted(names)}
        return {name: form if usual.get(name) else f"!{form}" for name, form in forms.items()}

    @cached_property
    def files(self) -> list[str]:
        return sorted({path for each in self.configurations for unit in each.units for path in unit["reads"]})

    def _tree(self, flip: str) -> Path:
        return self._folder / re.sub(r"\W", "_", f"tree {flip}")

    def _answer(self, flip: str) -> Json:
        tree = self._tree(flip)
        stored = tree.with_suffix(".json")
        if not stored.exists():
            shutil.rmtree(tree, ignore_errors=True)
            if flip:  # With what the default generated, such as `configure`.
                shutil.copytree(self._tree(""), tree, symlinks=True)
            else:
                check_out(self._clone, self._commit, tree)
            tool = TOOLS[self._case.get("system") or _system_of(tree)](tree, self._case, {})
            tool.out = tree.with_suffix(".out")
            try:
                answer = _configured(tool, [*self._case.get("arguments", ()), *flip.split()], is_default=not flip)
            except Refused as error:
                answer = {"refused": str(error)}
            if "refused" in answer and not flip:  # Worth another try, once the machine has what it lacked.
                return answer
            stored.write_text(json.dumps(answer), encoding="utf-8")
        return dict(json.loads(stored.read_bytes()))


def _system_of(tree: Path) -> str:
    signs = {"meson.build": "Meson", "CMakeLists.txt": "CMake", "configure.ac": "Autoconf", "configure": "Script"}
    return next((system for name, system in signs.items() if (tree / name).exists()), "Make")


def _configured(tool: Tool, arguments: list[str], is_default: bool) -> Json:
    compilations = list(tool.compilations(arguments, is_default))
    tracked, units = set(git(tool.tree, "ls-files", "-z").decode(errors="replace").split("\0")), []
    for folder, words in compilations:
        flags = [
            it
            for before, it in zip(["", *words], words, strict=False)
            if it.startswith(_KEPT) or before in _WITH_A_VALUE
        ]
        flags = [each for each in flags if not each.startswith(("-flto", "-fsyntax", "-fdiagnostics"))]
        for source in (word for word in words if word.endswith(_SOURCES) and (folder / word).is_file()):
            unit = {"folder": str(folder), "source": source, "flags": flags}
            headers = _gcc(unit, "-MM", "-MG").stdout.replace("\\\n", " ").split()[1:]
            for missing in (each for each in headers if not (folder / each).exists()):
                tool.run("ninja" if (folder / "build.ninja").exists() else "make", "-C", folder, missing, check=False)
            read = (os.path.relpath(folder / each, tool.tree) for each in headers)
            units += [unit | {"reads": reads}] if (reads := sorted(tracked.intersection(read))) else []
    files = sorted({path for unit in units for path in unit["reads"]})
    return tool.described(compilations) | {"units": units, "files": files, "flips": is_default and tool.flips()}


def _gcc(unit: Json, *arguments: str) -> subprocess.CompletedProcess[str]:
    command, environment = ["gcc", *unit["flags"], *arguments, unit["source"]], {**os.environ, "LC_ALL": "C"}
    return subprocess.run(command, cwd=unit["folder"], env=environment, capture_output=True, errors="replace")
