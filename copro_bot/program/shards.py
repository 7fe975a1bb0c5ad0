"""A project's code, cut into folders of a few hundred files. What is learnt of one holds until a file in it changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from hashlib import blake2b
from itertools import groupby

from copro_bot.languages import CODE, CPP_SOURCES, SOURCES
from copro_bot.paths import common_start

_FILES_PER_SHARD = 400
_FILES_PER_NEIGHBOURHOOD = 3000


class Shard:
    def __init__(self, folder: tuple[str, ...], paths: list[str], files: Mapping[str, str]) -> None:
        self.folder, self.paths, self._files = folder, paths, files

    @cached_property
    def contents(self) -> dict[str, str]:
        """The same text is another content as C++."""
        return {path: self._files[path] + "+" * path.endswith(CPP_SOURCES) for path in self.paths}

    @cached_property
    def key(self) -> str:
        listing = "\0".join([*self.paths, *map(self._files.__getitem__, self.paths)])
        return blake2b(listing.encode(errors="surrogatepass"), digest_size=10).hexdigest()


class Shards:
    """All is worked out when first asked for: many reviews search nothing."""

    def __init__(self, paths: Sequence[str], files: Mapping[str, str]) -> None:
        self._paths, self._files = paths, files
        self._orders: dict[tuple[str, ...], list[Shard]] = {}

    @cached_property
    def all(self) -> list[Shard]:
        return [Shard(folder, own, self._files) for folder, own in _cut((), sorted(self._paths))]

    @cached_property
    def sizes(self) -> Counter[tuple[str, ...]]:
        """The files in and below each folder."""
        sizes = Counter[tuple[str, ...]]()
        for shard in self.all:
            for depth in range(1, len(shard.folder) + 1):
                sizes[shard.folder[:depth]] += len(shard.paths)
        return sizes

    @cached_property
    def by_path(self) -> dict[str, Shard]:
        return {path: shard for shard in self.all for path in shard.paths}

    @cached_property
    def by_folder(self) -> dict[str, list[str]]:
        return _grouped(self._paths, lambda path: path.rpartition("/")[0])

    @cached_property
    def sources_by_stem(self) -> dict[str, list[str]]:
        return _grouped((path for path in self._paths if path.endswith(SOURCES)), stem)

    @cached_property
    def others_by_name(self) -> dict[str, list[str]]:
        """The files that are not named like code, by their own names in lower case."""
        others = (path for path in self._files if not path.endswith(CODE))
        return _grouped(others, lambda path: path.rpartition("/")[2].lower())

    def nearest(self, path: str) -> list[Shard]:
        """Its neighbours, then the small folders at the top: a project's core is small beside its drivers or ports."""
        folder = path.split("/")[:-1]

        def distance(shard: Shard) -> tuple[int, int, tuple[str, ...]]:
            shared = common_start(folder, shard.folder)
            is_own = shard.folder == tuple(folder[: len(shard.folder)])
            is_near = is_own or self.sizes[shard.folder[:shared]] <= _FILES_PER_NEIGHBOURHOOD
            return -shared * is_near, self.sizes[shard.folder[:1]], shard.folder

        key = tuple(folder)
        return self._orders.get(key) or self._orders.setdefault(key, sorted(self.all, key=distance))

    def named_after(self, header: str) -> list[Shard]:
        """Where its functions are likeliest: `usb/` for `usb.h` or `usb/hcd.h`, and beside its own `include/`."""
        *folder, name = header.split("/")
        above = tuple(folder[: folder.index("include")] if "include" in folder else folder)
        words = {name.partition(".")[0], *folder[-1:]}
        found = (
            each
            for each in self.all
            if not words.isdisjoint(each.folder) or (above and each.folder[: len(above)] == above)
        )
        with_sources = [each for each in found if any(path.endswith(SOURCES) for path in each.paths)]
        return next(rings(with_sources, [_FILES_PER_NEIGHBOURHOOD]), [])


def stem(path: str) -> str:
    return path[path.rfind("/") + 1 :].partition(".")[0]


def _grouped(paths: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for path in paths:
        groups.setdefault(key(path), []).append(path)
    return groups


def rings(shards: Sequence[Shard], sizes: Sequence[int]) -> Iterator[list[Shard]]:
    """The first that hold as many files as each of the sizes, and then the rest."""
    start = total = 0
    limits = list(sizes)
    for end, shard in enumerate(shards, 1):
        total += len(shard.paths)
        if (limits and total >= limits[0]) or end == len(shards):
            yield list(shards[start:end])
            start, limits = end, limits[1:]


def _cut(folder: tuple[str, ...], paths: list[str]) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    if len(paths) <= _FILES_PER_SHARD:
        yield folder, paths
        return
    start = sum(len(name) + 1 for name in folder)
    own: list[str] = []
    for name, inner in groupby(paths, lambda path: path[start : path.find("/", start) + 1]):
        if name:
            yield from _cut((*folder, name[:-1]), list(inner))
        else:
            own += inner
    if own:
        yield folder, own
