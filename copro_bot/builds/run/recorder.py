"""Learns what make would compile and link, by running it with programs on PATH that only take notes.

`make -n` would not do: it writes no generated headers, and loses the link lines of recursive makefiles.
"""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from copro_bot.builds.run.command_lines import ARCHIVER, COMPILER, Call
from copro_bot.builds.run.site import Site, write_script

# These make nothing that a C file needs, take long, and are often missing.
_IDLE = "asciidoc asciidoctor cargo doxygen help2man makeinfo msgfmt msgmerge po4a rustc sphinx-build xmlto".split()
_AFTER_LINKING = re.compile(r"([\w.]+-)*(ranlib|strip|size|objcopy)")
_LIBTOOL = "copro-bot-libtool"


class Recorder:
    def __init__(self, site: Site) -> None:
        """From now on the site's compilers go through it, so that a configure script names those."""
        self._site, self._calls = site, site.folder / "calls"
        self._compilers, self._idle = site.folder / "recorder", site.folder / "idle"
        for folder in (self._calls, self._compilers, self._idle):
            folder.mkdir()
        path, script = site.variables["PATH"], files(__package__).joinpath("recorder.sh").read_text("ascii")
        installed = {name: folder for folder in path.split(os.pathsep)[::-1] for name in _programs_in(folder)}
        for variable in ("CC", "CXX"):
            first, _, rest = (site.variables.get(variable) or os.environ.get(variable, "")).partition(" ")
            if os.path.isabs(first):
                installed[os.path.basename(first)] = os.path.dirname(first)
                site.variables[variable] = f"{os.path.basename(first)} {rest}".strip()
        for name, place in installed.items():
            if _AFTER_LINKING.fullmatch(name):
                write_script(self._idle / name, "")
            elif COMPILER.fullmatch(name) or ARCHIVER.fullmatch(name):
                kind = "archiver" * bool(ARCHIVER.fullmatch(name))
                real = shlex.quote(os.path.join(place, name))
                write_script(self._compilers / name, f"real={real} kind={kind}\n{script}")
        for name in _IDLE:
            write_script(self._idle / name, "")
        write_script(self._idle / _LIBTOOL, files(__package__).joinpath("libtool.sh").read_text("ascii"))
        site.variables["PATH"] = f"{self._compilers}{os.pathsep}{path}"
        start = self._calls.with_suffix(".start")
        start.touch()
        os.utime(start, (site.made, site.made + 1))

    @property
    def watching(self) -> dict[str, str]:
        """Variables under which everything really runs, and is noted."""
        return {"COPRO_CALLS": str(self._calls), "COPRO_REAL": "1"}

    @property
    def pretending(self) -> dict[str, str]:
        """Variables under which only generators run. A step that cannot work on empty files must not stop the rest."""
        site = self._site
        kinds = dict(re.findall(r"(?m)^build_(old|libtool)_libs=(\w+)", site.text("libtool"))[::-1])
        libraries = ["static"] * (kinds.get("old") != "no") + ["shared"] * (kinds.get("libtool") != "no")
        return {
            "COPRO_CALLS": str(self._calls),
            "COPRO_LIBRARIES": " ".join(libraries),
            "COPRO_PYTHON": sys.executable,
            "MAKEFLAGS": f"-k -i LIBTOOL={_LIBTOOL}",
            "PATH": f"{self._idle}{os.pathsep}{site.variables['PATH']}",
        }

    def calls(self) -> Iterator[Call]:
        return read_calls(self._calls)


def read_calls(folder: Path) -> Iterator[Call]:
    """Each process writes its own file, and ends each call with the name of the folder."""
    for file in sorted(folder.iterdir(), key=lambda each: each.stat().st_mtime_ns):
        for call in os.fsdecode(file.read_bytes()).split(f"\0{folder}\0")[:-1]:
            place, *words = call.split("\0")
            yield place, words


def _programs_in(folder: str) -> list[str]:
    names = os.listdir(folder) if os.path.isdir(folder) else []
    wanted = (it for it in names if COMPILER.fullmatch(it) or ARCHIVER.fullmatch(it) or _AFTER_LINKING.fullmatch(it))
    return [name for name in wanted if shutil.which(name, path=folder)]
