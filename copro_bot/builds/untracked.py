"""Files that a build tool has left in the work tree. git knows nothing of them."""

from __future__ import annotations

import glob
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.sources.text import decode

_LARGEST = 64 * 1024 * 1024


class Untracked(NamedTuple):
    changed: int
    size: int
    path: str  # From the top of the tree.
    place: str

    def text(self) -> str:
        try:
            if self.size > _LARGEST:
                raise Unreadable(f"it is larger than {_LARGEST >> 20} MiB")
            return decode(Path(self.place).read_bytes())
        except (OSError, Unreadable) as error:
            raise Unreadable(f"{self.path} cannot be read: {error}") from None


def newest(top: str, pattern: str) -> Untracked | None:
    """A link counts only if it leads to a file within the work tree."""
    found = []
    for path in glob.glob(pattern, root_dir=top) if top else ():
        with suppress(OSError, RuntimeError):
            place = Path(top, path).resolve()
            if place.is_file() and place.is_relative_to(Path(top).resolve()):
                status = place.stat()
                found.append(Untracked(status.st_mtime_ns, status.st_size, path.replace(os.sep, "/"), str(place)))
    return max(found, default=None)
