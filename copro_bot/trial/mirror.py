"""The part of a configured tree that some files need: their headers, tracked and generated, each in its place."""

from __future__ import annotations

import os
import posixpath
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from copro_bot.builds.run.measured import TOP, Measured
from copro_bot.errors import Unreadable
from copro_bot.trial.catalogue import Catalogue, names_in


class Mirror:
    """Nothing is guessed: a header is here only where the real build has it. Threads may share it."""

    def __init__(self, folder: Path, catalogue: Catalogue, measured: Measured) -> None:
        self.folder = folder
        self.paths: set[str] = set()
        self._catalogue, self._measured = catalogue, measured
        self._made: dict[str, list[str]] = {}
        for path in (*measured.generated, *measured.copies):
            self._made.setdefault(posixpath.basename(path), []).append(path)
        self._seen: set[tuple[str, tuple[str, ...]]] = set()
        self._lock = threading.Lock()

    def add(self, unit: str, names: Sequence[str], folders: tuple[str, ...]) -> bool:
        """The file, those of the `names`, and all that they may include. Gives whether any of it was new."""
        with self._lock:
            before = len(self.paths)
            pending = [unit, *(path for name in names for path in self._found(name, unit, (".", *folders)))]
            while pending:
                if (path := pending.pop(), folders) not in self._seen:
                    self._seen.add((path, folders))
                    with suppress(Unreadable, OSError):  # The compiler will say so if it is needed.
                        pending += (it for name in self._write(path) for it in self._found(name, path, folders))
            return len(self.paths) > before

    def original(self, path: str) -> str:
        """The tracked file that the compiler means."""
        path = path.removeprefix(f"{self.folder}/")
        return self._measured.copies.get(path, path)

    def _write(self, path: str) -> list[str]:
        """Gives the names in its directives."""
        source, file = self.original(path), self.folder / path
        text = self._measured.generated.get(path)
        if path not in self.paths and ".." not in path.split("/"):
            data = self._catalogue.data(source) if text is None else text.replace(TOP, str(self.folder)).encode()
            os.makedirs(file.parent, exist_ok=True)
            file.write_bytes(data)
            self.paths.add(path)
        return [name for name, _ in (self._catalogue.included(source) if text is None else names_in(text))]

    def _found(self, name: str, includer: str, folders: tuple[str, ...]) -> Iterator[str]:
        """Every match on the search path, since `#include_next` goes on to the later ones."""
        last = name.rpartition("/")[2]
        made, tracked = self._made.get(last, ()), self._catalogue.called(last)
        if not (made or tracked):
            return
        if name.startswith(f"{TOP}/"):
            name, folders = name.removeprefix(f"{TOP}/"), (".",)
        for folder in (posixpath.dirname(includer) or ".", *folders):
            path = f"{folder}/{name}".removeprefix("./")
            if "./" in path:
                path = posixpath.normpath(path)
            if path in made or path in self._catalogue.tree.files:
                if ".." in name and ".." not in folder:  # The compiler walks through the folder.
                    os.makedirs(self.folder / folder, exist_ok=True)
                yield path
