"""Configures builds for real, and keeps each measurement until something that it rests on changes."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from copro_bot.builds.command import Setup
from copro_bot.builds.records import Command
from copro_bot.builds.run.measured import Measured
from copro_bot.languages import CODE
from copro_bot.run import Cache, Key
from copro_bot.runtime.programs import Once, Programs, Unknown
from copro_bot.sources.cache import SqliteCache, code_digest
from copro_bot.sources.tree import Tree

if TYPE_CHECKING:
    from copro_bot.builds.run.cross import Toolchain
    from copro_bot.builds.run.site import Site

MOST_BYTES = 256 << 20
_SECONDS_SLOW = 24 * 3600  # How long it is believed that a setup takes long. The machine may only have been busy.
_Versions = Key[list[dict[str, str]]]  # The files that each stored measurement read.
_Entry = Key[dict[str, Any]]
_SHARE_DONE_WHEN_CUT = 0.8  # At most, so that it is tried again only with more time.
_Took = Key[tuple[float, float]]  # Seconds, and when that was.
_Effects = Key[dict[str, dict[str, bool]]]
_VERSIONS_KEPT = 6  # Of one setup, for as many branches.
_VARIABLES = "CC CXX CFLAGS CXXFLAGS CPPFLAGS LDFLAGS PKG_CONFIG_PATH CMAKE_PREFIX_PATH SDKROOT".split()
# Installing a library or a tool adds a name to one of these.
_INSTALLED = [f"{top}/{it}" for top in ("/usr", "/usr/local", "/opt/homebrew") for it in ("bin", "include")]


def open_store(common_dir: Path) -> Cache:
    """Apart from the cache of the reading, so that it outlives a new install of the same drivers."""
    return SqliteCache((common_dir / "copro-bot" / "builds.sqlite3").absolute(), _drivers_digest(), MOST_BYTES)


class Passing:
    """A store for one run."""

    def __init__(self) -> None:
        self._entries: dict[str, str] = {}

    def get(self, key: str) -> Any | None:
        return json.loads(self._entries.get(key, "null"))

    def put(self, key: str, value: Any) -> None:
        self._entries[key] = json.dumps(value)

    def flush(self) -> None:
        pass


class RealBuilds:
    """Threads may share it. An entry is stored whole or not at all, so a killed run leaves nothing half made."""

    def __init__(self, programs: Programs, store: Cache, seconds: float) -> None:
        self._programs, self._store, self._seconds = programs, store, seconds
        self._once = Once[tuple[int, Setup], Measured]()
        self._seen: dict[str, list[Measured]] = {}
        self._listings: dict[int, tuple[Tree, str]] = {}
        self._lock, self._preparing = threading.Lock(), threading.Lock()

    def measure(self, tree: Tree, setup: Setup) -> Measured:
        """Raises `Unknown` where the tool cannot be run, or not in time."""
        setup = _bare(setup)
        return self._once.get((id(tree), setup), lambda: self.stored(tree, setup) or self._afresh(tree, setup))

    def stored(self, tree: Tree, setup: Setup) -> Measured | None:
        key, files = self._key(tree, _bare(setup)), tree.files

        def holds(read: dict[str, str]) -> bool:
            return all(files.get(path) == blob for path, blob in read.items())

        if found := next((each for each in self._seen.get(key, ()) if holds(each.read)), None):
            return found
        for read in self._store.get(_Versions(key)) or ():
            if holds(read) and (data := self._store.get(_Entry(f"{key} {read}"))):
                found = Measured.from_json(data)
                if all(shutil.which(name) for name in {each.words[0] for each in found.units}):
                    self._seen.setdefault(key, []).append(found)
                    return found
        return None

    def outlasts_the_budget(self, tree: Tree, setup: Setup) -> bool:
        """Going by how long it lately took, or else the same command with other switches."""
        setup, step = _bare(setup), _preparation(setup)
        seconds = self._took(setup) or self._took(replace(setup, arguments=()))
        seconds += self._took(step) if step and not self.stored(tree, step) else 0
        return bool(seconds) and time.time() + seconds > self._programs.deadline

    def _took(self, setup: Setup) -> float:
        seconds, when = self._store.get(_Took(f"took {setup}")) or (0, 0)
        return seconds if time.time() < when + _SECONDS_SLOW else 0

    @contextmanager
    def _timing(self, setup: Setup) -> Iterator[None]:
        started, share = time.time(), 1.0
        try:
            yield
        except Unknown:
            share = _SHARE_DONE_WHEN_CUT
            raise
        finally:
            seconds = (time.time() - started) / share
            with self._lock:
                self._store.put(_Took(f"took {setup}"), (seconds, time.time()))
                self._store.flush()

    def effects(self, system: str) -> dict[str, dict[str, bool]]:
        """The macros that each argument was last seen to decide. Even a stale one is a good hint."""
        return self._store.get(_Effects(f"effects {system}")) or {}

    def note_effect(self, system: str, argument: str, macros: dict[str, bool]) -> None:
        with self._lock:
            if (known := self.effects(system)).get(argument) != macros:
                self._store.put(_Effects(f"effects {system}"), known | {argument: macros})
                self._store.flush()

    def _afresh(self, tree: Tree, setup: Setup) -> Measured:
        from copro_bot.builds.run.command_lines import add_calls
        from copro_bot.builds.run.drivers import DRIVERS
        from copro_bot.builds.run.site import Failure, Site, search_path

        kind, measured = DRIVERS[setup.system], Measured()
        if os.name == "nt":
            raise Unknown("running build files needs a POSIX shell; use WSL")
        if missing := next((tool for tool in kind.tools if not shutil.which(tool, path=search_path())), None):
            raise Unknown(f"{missing} was not found; install it")
        cross = self._toolchain(tree, setup)
        seeds = self.measure(tree, setup.seeded_by).answers if setup.seeded_by else {}
        with self._programs.turn(), self._programs.folder() as folder:
            site = Site(Path(folder), tree, self._programs, self._seconds)
            step, last = _preparation(setup), setup.command.configure.rpartition(" && ")[2]
            driver = kind(
                site, replace(setup, command=setup.command._replace(configure=last)) if step else setup, cross
            )
            driver.seeds = seeds
            try:
                if step:
                    self._prepare(site, step)
                site.variables |= cross.variables(site.variables["PATH"]) if cross else {}
                with self._timing(setup):
                    add_calls(measured, driver.calls(), site.top)
                measured.failure = driver.failure or "it compiles no C or C++" * (not measured.units)
            except Failure as failure:
                measured.failure = str(failure)
            measured.failure = measured.failure.replace(f"{site.top}/", "").replace(str(site.top), ".")
            site.harvest(measured)
            measured.switches, measured.answers = list(dict.fromkeys(driver.switches())), driver.answers()
        measured.units = [it for it in measured.units if it.source in tree.files or it.source in measured.generated]
        self._keep(self._key(tree, setup), measured)
        return measured

    def _prepare(self, site: Site, step: Setup) -> None:
        with self._preparing:
            kept = self.stored(site.tree, step)
            with nullcontext() if kept else self._timing(step):
                made = site.prepare(step.command.configure, kept)
            if not kept:
                self._keep(self._key(site.tree, step), made)

    def _toolchain(self, tree: Tree, setup: Setup) -> Toolchain | None:
        from copro_bot.builds.run.cross import toolchain

        if not setup.platform:
            return None
        return toolchain(setup.platform, self.measure(tree, setup.on("")), self._programs)

    def _keep(self, key: str, measured: Measured) -> None:
        with self._lock:
            self._seen.setdefault(key, []).append(measured)
            self._store.put(_Entry(f"{key} {measured.read}"), measured.to_json())
            earlier = self._store.get(_Versions(key)) or []
            self._store.put(_Versions(key), [measured.read, *earlier][:_VERSIONS_KEPT])
            self._store.flush()

    def _key(self, tree: Tree, setup: Setup) -> str:
        """Which code files there are counts too, since build files look for them by pattern."""
        if id(tree) not in self._listings:
            paths = "\0".join([*sorted(path for path in tree.files if path.endswith(CODE)), *_submodules(tree)])
            self._listings[id(tree)] = tree, hashlib.sha256(paths.encode(errors="replace")).hexdigest()
        variables = [os.environ.get(name) for name in _VARIABLES]
        return f"{setup} {self._listings[id(tree)][1]} {variables} {_machine(bool(setup.platform))}"


def _preparation(setup: Setup) -> Setup | None:
    """The step before a configure script, such as `autoreconf`, which is the same for every configuration."""
    from copro_bot.builds.run.drivers import DRIVERS, Configure

    first = setup.command.configure.rpartition(" && ")[0]
    return Setup("", Command(first)) if first and DRIVERS[setup.system] is Configure else None


def _bare(setup: Setup) -> Setup:
    """Flags are added to each compile instead, which saves configuring for each macro."""
    return replace(setup, flags=(), targets=())


def _submodules(tree: Tree) -> list[str]:
    if ".gitmodules" not in tree.files:
        return []
    from copro_bot.builds.run.site import listing

    return [f"{commit} {path}" for mode, commit, path in listing(tree) if mode == "160000"]


@cache
def _machine(is_cross: bool) -> str:
    """Sizes and names, since dates change whenever a CI job installs the same packages again."""
    tools = (shutil.which(name) for name in ("cc", "c++", "make", "cmake", "autoconf", "pkg-config"))
    parts: list[object] = [tool and os.path.getsize(tool) for tool in tools]
    parts += [sorted(os.listdir(folder)) for folder in _INSTALLED if os.path.isdir(folder)]
    if is_cross:
        from copro_bot.builds.run.cross import zig

        parts.append(bool(zig()))
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


def _drivers_digest() -> bytes:
    return code_digest(Path(__file__).parent)
