"""Which file an `#include` means: by the build's search path, or else by where the project keeps its headers."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence
from copy import copy

from copro_bot.builds.read.kconfig.machine import PickedFolders
from copro_bot.model import system
from copro_bot.origins.files import side_of
from copro_bot.paths import common_start
from copro_bot.preprocessor import dialects
from copro_bot.sources.links import real_path
from copro_bot.sources.tree import Tree

# Where a repository has one header for each processor, we read the host's.
_HOST_FOLDERS = frozenset({"x86", "x86_64", "amd64"})
_latest: list[Includes] = []


class Includes:
    def __init__(self, tree: Tree, folders: Sequence[str]) -> None:
        self._files, self._links, self._folders = tree.files, tree.links, folders
        self._stated = folders  # By the user, who thereby settles which of several headers is meant.
        self._generated: Sequence[str] = ()
        self._found: dict[tuple[str, str, bool], str | None] = {}
        self._index: dict[str, list[str]] = {}
        self._picked = PickedFolders()
        self._searches: dict[tuple[tuple[str, ...], tuple[str, ...], PickedFolders], Includes] = {}

    def along(self, folders: tuple[str, ...], generated: tuple[str, ...], picked: PickedFolders) -> Includes:
        """With a build's include path, the headers that it generates, and the folders of its machine."""
        key = (folders, generated, picked)
        if (folders or generated or picked.folders) and key not in self._searches:
            other = self._searches[key] = copy(self)
            other._picked = picked
            other._folders, other._generated, other._found = (*self._folders, *folders), generated, {}
        return self._searches.get(key, self)

    @staticmethod
    def of(tree: Tree, folders: Sequence[str]) -> Includes:
        """The answers depend on the paths alone, which most commits leave as they are."""
        last = _latest[0] if _latest else None
        if not last or (last._folders, last._links, last._files.keys()) != (folders, tree.links, tree.files.keys()):
            _latest[:] = [Includes(tree, folders)]
        return _latest[0]

    @property
    def _by_name(self) -> dict[str, list[str]]:
        if not self._index:
            index: dict[str, list[str]] = {}
            for path in self._files:
                index.setdefault(path[path.rfind("/") + 1 :].lower(), []).append(path)
            self._index.update(index)
        return self._index

    def namesakes(self, name: str) -> list[str]:
        """The files of that name in any folder, and in any case."""
        return self._by_name.get(posixpath.basename(name).lower(), [])

    def resolve(self, includer: str, spelled: str, next_one: bool = False) -> str | None:
        """`spelled` has its quotes or angle brackets. None: a system header, a generated one, or one of several."""
        key = (includer if next_one else includer[: includer.rfind("/") + 1], spelled, next_one)
        if key not in self._found:
            path = self._search(includer, spelled, next_one)
            self._found[key] = path and real_path(self._links, path)
        found = self._found[key]
        # In a flat folder, `asm/io.h` may be left with only its own name to go by when it asks for `generic/io.h`.
        return None if found == includer and "/" in spelled and "/" not in includer else found

    def rivals(self, includer: str, spelled: str) -> list[str]:
        """The headers that it may mean, if there are several and the answer is up to the build."""
        name = spelled[1:-1].replace("\\", "/")
        namesakes = self.namesakes(name)
        if len(namesakes) < 2 or system.is_header(name) or self.is_generated(spelled) or self._of_machine(spelled):
            return []
        if self._first(name, [posixpath.dirname(includer)] * (spelled[0] == '"') + [*self._stated]):
            return []
        named = {real_path(self._links, path) for path in namesakes if f"/{path}".endswith(f"/{name}")}
        rivals = sorted(named - {includer})
        return rivals if len(rivals) > 1 else []

    def is_on_path(self, spelled: str) -> bool:
        return bool(self._first(spelled[1:-1], self._folders))

    def is_generated(self, spelled: str) -> bool:
        return any(f"/{path}".endswith(f"/{spelled[1:-1]}") for path in self._generated)

    def _of_machine(self, spelled: str) -> str | None:
        return next(filter(self._files.__contains__, self._picked.places(spelled)), None)

    def _first(self, name: str, folders: Sequence[str]) -> str | None:
        places = (posixpath.normpath(posixpath.join(folder, name)) for folder in folders)
        return next((path for path in places if path in self._files), None)

    def _through_links(self, name: str) -> list[str]:
        """Where `lib/x.h` is, if some `lib` is a link to a folder."""
        folder, _, rest = name.partition("/")
        paths = (f"{link}/{rest}" for link in self._links if f"/{link}".endswith(f"/{folder}"))
        return [path for path in paths if path in self._files]

    def _search(self, includer: str, spelled: str, next_one: bool) -> str | None:
        name, quoted = spelled[1:-1].replace("\\", "/"), spelled[0] == '"'
        here = posixpath.dirname(includer)
        places = [posixpath.normpath(posixpath.join(folder, name)) for folder in [here] * quoted + [*self._folders]]
        for path in places:
            if path in self._files and not (next_one and path == includer):
                return path
            if path in self._generated:
                return None
        if not next_one and (own := self._of_machine(spelled)):
            return own
        if any(f"/{path}".endswith(f"/{name}") and path not in self._files for path in self._generated):
            return None  # A namesake in the tree is for another build system.
        namesakes = self._by_name.get(posixpath.basename(name).lower(), [])
        for path in namesakes:
            if path.lower() in map(str.lower, places) and not next_one:
                return path
        tail = "/" + "/".join(part for part in name.lower().split("/") if part not in (".", ".."))
        candidates = [path for path in namesakes if f"/{path.lower()}".endswith(tail)] or self._through_links(name)
        if system.is_header(name):
            # A project's own <string.h> counts only where it brings a whole C library.
            candidates = [path for path in candidates if quoted or f"/{path}" == f"/include{tail}"]
        elif not candidates and not here and (quoted or "/" in name):
            return posixpath.basename(name) if posixpath.basename(name) in self._files else None
        candidates = [path for path in candidates if not (next_one and path == includer) and reaches(includer, path)]
        ranked = sorted((_distance(includer, path, tail, quoted), path) for path in candidates)
        # Where a processor has no header of its own, the build hands it the generic one.
        if "/asm/" in tail and (not ranked or ranked[0][0][0]):
            return self._search(includer, f"<{name.replace('asm/', 'asm-generic/')}>", next_one)
        if not ranked or len({real_path(self._links, path) for far, path in ranked if far == ranked[0][0]}) > 1:
            return None
        return ranked[0][1]


def is_at_home(includer: str, spelled: str, header: str) -> bool:
    """Whether it is found from a folder above the includer, or from the `include` folder of one."""
    root = header.split("/")[: -len(spelled.split("/"))]
    return dialects.PUBLIC_FOLDERS.issuperset(map(str.lower, root[common_start(includer.split("/")[:-1], root) :]))


def reaches(includer: str, header: str) -> bool:
    side = side_of(header)
    return not side or includer.startswith(f"{side}/")


def _distance(includer: str, header: str, tail: str, quoted: bool) -> tuple[int, ...]:
    root = f"/{header}"[: -len(tail)].split("/")[1:]
    shared = common_start(includer.split("/")[:-1], root)
    public = any(part.lower() in dialects.PUBLIC_FOLDERS for part in root[-2:])
    # `include/` is searched before `include/uapi/`, even from within the latter.
    nested = public and not quoted and root[-1].lower() not in dialects.PUBLIC_FOLDERS
    foreign = "arch" in root[shared:] and _HOST_FOLDERS.isdisjoint(root)
    return foreign, not (public or quoted), nested, -shared, not public, len(root)
