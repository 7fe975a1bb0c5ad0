"""A scratch copy of one revision, in which build files may run, and what they left there."""

from __future__ import annotations

import os
import posixpath
import re
import shutil
import site
import sysconfig
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from copro_bot.builds.run.measured import TOP, Measured
from copro_bot.languages import CODE
from copro_bot.runtime.programs import ProcessResult, Programs
from copro_bot.sources.folder import FolderTree
from copro_bot.sources.git_tree import GitTree, split_paths
from copro_bot.sources.tree import Tree

_BARRED = ("curl", "sudo", "wget")  # Some switches make a build fetch or install things.
_LARGEST_GENERATED = 4 << 20
_COMPLAINT = re.compile(r"CMake Error|\berror\b[: ]|ERROR:|\*\*\*|: not found|[Nn]o such file")
_TOOLS_OWN = re.compile(r"(^|/)(autom4te\.cache|meson-private|CMakeScratch|CMakeTmp|CompilerId\w+)$")


class Failure(Exception):
    """The tool stopped. The message is its own."""


def search_path() -> str:
    """Meson and Ninja come with the bot, but the user's own go first."""
    folders = (each for each in os.environ.get("PATH", os.defpath).split(os.pathsep) if os.path.isabs(each))
    return os.pathsep.join([*folders, sysconfig.get_path("scripts")])


class Site:
    def __init__(self, folder: Path, tree: Tree, programs: Programs, seconds: float) -> None:
        """`seconds` is the limit for each program."""
        self.folder, self.top, self.tree = folder, folder / "source", tree
        self._programs, self._seconds = programs, seconds
        self.made = int(time.time()) - 3600  # The date of every tracked file, so that make remakes none of them.
        home = folder / "home"
        (barred := home / "bin").mkdir(parents=True)
        for name in _BARRED:
            write_script(barred / name, f"echo '{name} is not run for copro-bot' >&2; exit 1\n")
        self.variables = {
            "PATH": f"{barred}{os.pathsep}{search_path()}",
            "HOME": str(home),
            "XDG_CACHE_HOME": str(home / ".cache"),
            "XDG_CONFIG_HOME": str(home / ".config"),
            "PYTHONUSERBASE": site.getuserbase(),  # A tool from `pip install --user` still has to start.
            "GIT_CEILING_DIRECTORIES": str(folder),
            "GIT_ALLOW_PROTOCOL": "file",
            # No library knows this kind of proxy, so CMake's and Python's own downloads fail before they connect.
            **dict.fromkeys(("http_proxy", "https_proxy", "HTTPS_PROXY", "ftp_proxy"), "barred://copro-bot.invalid"),
            **dict.fromkeys(("no_proxy", "NO_PROXY"), ""),
            "CCACHE_DISABLE": "1",
            "MAKEFLAGS": "",
        }
        self._copy()

    def run(self, line: str, variables: Mapping[str, str] | None = None) -> ProcessResult:
        return self._programs.run(line, self.top, self._seconds, {**self.variables, **(variables or {})})

    def must(self, line: str) -> str:
        if not (done := self.run(line)).ok:
            raise Failure(complaint(done.output))
        return done.output

    def text(self, path: str) -> str:
        return (self.top / path).read_text(errors="replace") if (self.top / path).is_file() else ""

    def prepare(self, line: str, kept: Measured | None) -> Measured:
        """Runs a step that is the same for every configuration, such as `autoreconf`, or lays out what it wrote."""
        if kept is None:
            self.must(line)
            kept = Measured()
            for path, status in self._walk(""):
                if path not in self.tree.files or status.st_mtime != self.made:
                    kept.generated[path] = (self.top / path).read_bytes().decode("latin-1")
                if path in self.tree.files and status.st_atime >= self.made:
                    kept.read[path] = self.tree.files[path]
            kept.read |= {} if self._keeps_access_times() else self._all_but_code()
        for path, text in kept.generated.items():
            (file := self.top / path).parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
            file.write_bytes(text.encode("latin-1"))
            file.chmod(0o755 if text.startswith("#!") else 0o644)
            os.utime(file, (self.made, self.made + 1))
        for path in kept.read.keys() - kept.generated.keys():
            os.utime(self.top / path, (self.made + 1, self.made))
        return kept

    def _keeps_access_times(self) -> bool:
        (file := self.folder / "probe").write_text("read")
        os.utime(file, (self.made - 1, self.made))
        return bool(file.read_text()) and file.stat().st_atime >= self.made

    def _all_but_code(self) -> dict[str, str]:
        return {path: blob for path, blob in self.tree.files.items() if not path.endswith(CODE)}

    def harvest(self, measured: Measured) -> None:
        """Notes which tracked files were read, and keeps the code that was written.

        Reading a file moves its access time, which we set back. That tells for every tool, and for every generator.
        """
        files, read = self.tree.files, set[str]()
        by_name: dict[str, list[str]] = {}
        written: list[str] = []
        for path, status in self._walk(""):
            if path in files:
                by_name.setdefault(posixpath.basename(path), []).append(path)
                read.update([path] * (status.st_atime >= self.made or status.st_mtime > self.made))
            if path.endswith(CODE) and status.st_size < _LARGEST_GENERATED:
                written += [path] * (status.st_mtime != self.made or path not in files)
        read = read if self._keeps_access_times() else read | self._all_but_code().keys()
        for path in written:
            with suppress(OSError):
                self._keep(path, by_name.get(posixpath.basename(path), []) * (path not in files), measured)
        read -= set(measured.copies.values())
        measured.read = {path: files[path] for path in sorted(read)}

    def _keep(self, path: str, namesakes: list[str], measured: Measured) -> None:
        """A copy of a tracked header follows that header, so editing one is no reason to configure again."""
        file = self.top / path
        real = os.path.relpath(file.resolve(), self.top)
        data = b"" if real != path and real in self.tree.files else file.read_bytes()
        alike = (each for each in namesakes if (self.top / each).read_bytes() == data)
        if original := real if real != path and real in self.tree.files else next(alike, ""):
            measured.copies[path] = original
        else:
            measured.generated[path] = data.decode(errors="replace").replace(str(self.top), TOP)

    def _walk(self, folder: str, depth: int = 0) -> Iterator[tuple[str, os.stat_result]]:
        """Through the links to folders that the build has made, but not through those that are tracked."""
        with suppress(OSError), os.scandir(self.top / folder) as entries:
            for entry in entries:
                path = posixpath.join(folder, entry.name)
                if entry.is_file():
                    yield path, entry.stat()
                elif not entry.is_symlink():
                    yield from () if _TOOLS_OWN.search(path) else self._walk(path, depth)
                elif path not in self.tree.links and depth < 2:
                    real = Path(entry.path).resolve()
                    if real.is_relative_to(self.top) and not (self.top / folder).is_relative_to(real):
                        yield from self._walk(path, depth + 1)

    def _copy(self) -> None:
        tree, top = self.tree, self.top
        runnable, submodules = _modes(tree)
        paths = [path for path in tree.files if path not in tree.links and ".." not in path.split("/")]
        for folder in {"", *map(posixpath.dirname, [*paths, *tree.links]), *submodules}:
            (top / folder).mkdir(parents=True, exist_ok=True)
        for path, data in tree.read_many(paths):
            with suppress(OSError), open(file := f"{top}/{path}", "xb") as stream:
                stream.write(data)
                stream.flush()
                os.utime(file, (self.made - 1, self.made))
                if data.startswith(b"#!") if runnable is None else path in runnable:
                    os.chmod(file, 0o755)
        for path, real in tree.links.items():
            with suppress(OSError):
                (top / path).symlink_to(posixpath.relpath(f"/{real}", f"/{posixpath.dirname(path)}"))
        for path, folder in submodules.items():
            if Path(folder, ".git").exists():
                shutil.copytree(folder, top / path, True, shutil.ignore_patterns(".git"), dirs_exist_ok=True)


def listing(tree: Tree) -> list[tuple[str, str, str]]:
    """git's mode, id and path for each entry, since a `Tree` has neither modes nor submodules."""
    if not isinstance(tree, GitTree):
        return []
    command = ("ls-tree", "-rz", "--full-tree", tree.revision) if tree.revision else ("ls-files", "-sz")
    rows = (row.partition("\t") for row in split_paths(tree.git.run(*command)))
    return [(start[:6], max(start.split(), key=len), path) for start, _, path in rows if ".." not in path.split("/")]


def _modes(tree: Tree) -> tuple[set[str] | None, dict[str, str]]:
    """The executable files, where the tree knows them, and where each submodule is on the user's disk."""
    if isinstance(tree, FolderTree):
        return {path for path in tree.files if os.access(Path(tree.root, path), os.X_OK)}, {}
    if not isinstance(tree, GitTree):
        return None, {}
    rows = listing(tree)
    submodules = {path: os.path.join(tree.git.folder, path) for mode, _, path in rows if mode == "160000"}
    return {path for mode, _, path in rows if mode == "100755"}, submodules


def write_script(file: Path, text: str) -> None:
    file.write_text(f"#!/bin/sh\n{text}")
    file.chmod(0o755)


def complaint(output: str) -> str:
    """The lines that say why a tool stopped. CMake gives the reason under the place."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    marked = [number for number, line in enumerate(lines) if _COMPLAINT.search(line) and "error: in " not in line]
    if not marked:
        return " ".join(lines[-2:])[:600] or "it failed, and said nothing"
    of_cmake = [number for number in marked if lines[number].startswith("CMake Error")]
    start = of_cmake[0] if of_cmake else next((it for it in marked if "error" in lines[it].lower()), marked[-1])
    rest = lines[start + 1 : start + 5] if of_cmake else []
    end = next((place for place, line in enumerate(rest) if line.startswith(("Call Stack", "--", "CMake "))), len(rest))
    return " ".join([lines[start], *rest[:end]])[:600]
