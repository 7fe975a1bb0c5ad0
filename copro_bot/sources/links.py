"""Symbolic links. One that stays within the tree is another name for its target; one that leaves it leads nowhere."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, KeysView, Mapping

_MOST_HOPS = 40  # As on Linux.


def followed(spelled: Mapping[str, str]) -> dict[str, str]:
    """From what each link says to where it ends, which may be the top of the tree, ""."""
    ends = {link: _end(link, spelled) for link in sorted(spelled)}
    return {link: end for link, end in ends.items() if end is not None}


def _end(path: str, spelled: Mapping[str, str]) -> str | None:
    done: list[str] = []
    pending, hops = path.split("/")[::-1], 0
    while pending:
        name = pending.pop()
        if name == "..":
            if not done:
                return None
            done.pop()
        elif (target := spelled.get("/".join([*done, name]))) is not None:
            hops += 1
            if hops > _MOST_HOPS or target.startswith("/"):
                return None
            pending += reversed(target.split("/"))
        elif name not in ("", "."):
            done.append(name)
    return "/".join(done)


def real_path(links: Mapping[str, str], path: str) -> str:
    """The one name that code goes by, whichever links lead to it."""
    if not links:
        return path
    done = ""
    for name in path.split("/"):
        done = f"{done}/{name}" if done else name
        done = links.get(done, done)
    return done


def names_of(links: Mapping[str, str], path: str) -> list[str]:
    """A real path, and the paths that lead to it through one link."""
    return [path, *(link + path[len(end) :] for link, end in links.items() if f"{path}/".startswith(f"{end}/"))]


def with_links(files: Mapping[str, str], links: Mapping[str, str]) -> Mapping[str, str]:
    """`files` lists the links to files already. Those to folders may form a circle, so they serve only look-ups."""
    folders = tuple(f"{link}/" for link in links if link not in files)
    return _ThroughFolders(files, links, folders) if folders else files


class _ThroughFolders(Mapping[str, str]):
    def __init__(self, files: Mapping[str, str], links: Mapping[str, str], folders: tuple[str, ...]) -> None:
        self._files, self._links, self._folders = files, links, folders

    def _listed(self, path: str) -> str:
        return real_path(self._links, path) if path.startswith(self._folders) else path

    def __getitem__(self, path: str) -> str:
        return self._files[self._listed(path)]

    def __contains__(self, path: object) -> bool:
        return isinstance(path, str) and self._listed(path) in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def keys(self) -> KeysView[str]:
        return self._files.keys()

    def items(self) -> ItemsView[str, str]:
        return self._files.items()
