"""Runs `gcc -E` on a checkout under a configuration. `cases/builds.json` says how each project is configured."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from suites.arms import MARK
from suites.bench import Json

Options = Mapping[str, bool | int]
_MISSING = re.compile(r"fatal error: ([\w+/-][\w.+/-]*): No such file")
_REACHED = re.compile(rf"warning: #warning {MARK} (\d+)")
_REFUSED = re.compile(r"error: #error (.*)")


class Outcome(NamedTuple):
    arms: frozenset[int]
    errors: frozenset[str]  # The text of each `#error` that gcc met.


class Build:
    def __init__(self, root: Path, recipe: Json, stubs: Path) -> None:
        self.root, self.recipe, self.stubs = root, recipe, stubs
        self.header = root / recipe["header"]
        if "configure" in recipe and not self.header.exists():
            subprocess.run(recipe["configure"], cwd=root, capture_output=True, check=True)
        if recipe.get("kconfig"):
            self.default = self._from_kconfig({})
        else:
            self.default = read(min(root.glob(recipe["default"]))) if "default" in recipe else ""

    def settings(self, options: Options, exact: bool) -> str:
        """The project's settings header. Only `exact` lets Kconfig work out what follows from the options."""
        if exact and options and self.recipe.get("kconfig"):
            return self._from_kconfig(options)
        lines = (f"#undef {name}\n" + f"#define {name} {int(on)}\n" * (on is not False) for name, on in options.items())
        return f"{self.default}\n#ifndef BENCH_OPTIONS\n#define BENCH_OPTIONS\n{''.join(lines)}#endif\n"

    def preprocess(self, path: str, options: Options, settings: str) -> Outcome:
        """A header that gcc cannot find, such as another library's, is taken to be empty."""
        write(self.header, settings)
        flags = [f"-U{name}" if on is False else f"-D{name}={int(on)}" for name, on in options.items()]
        flags = [flag for flag in flags if not (self.recipe.get("kconfig") and flag[2:].startswith("CONFIG_"))]
        prelude = ["-include", self.recipe["prelude"]] if path.endswith(".h") else []
        command = ["gcc", "-E", "-xc", *self.recipe["flags"], "-idirafter", str(self.stubs), *flags, *prelude, path]
        while True:
            said = subprocess.run(
                command, cwd=self.root, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace"
            ).stderr
            missing = _MISSING.search(said)
            if not missing or ".." in missing[1] or missing[1].startswith("/") or (self.stubs / missing[1]).exists():
                return Outcome(frozenset(map(int, _REACHED.findall(said))), frozenset(_REFUSED.findall(said)))
            write(self.stubs / missing[1], "")

    def _from_kconfig(self, options: Options) -> str:
        words = {name: "ny"[on] if isinstance(on, bool) else on for name, on in options.items()}
        lines = (f"# {name} is not set" if word == "n" else f"{name}={word}" for name, word in words.items())
        write(self.root / ".config", "\n".join(lines) + "\n")
        subprocess.run(["make", "oldconfig"], cwd=self.root, input=b"\n" * 10_000, capture_output=True, check=True)
        return read(self.header)


def read(path: Path) -> str:
    return path.read_text(encoding="latin-1")


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="latin-1")
