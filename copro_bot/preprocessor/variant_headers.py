"""A folder of headers that no code names. The build copies one into place, or names it in a macro."""

from __future__ import annotations

import posixpath
from collections import defaultdict
from functools import cached_property

from copro_bot.builds.boards import BoardFiles
from copro_bot.languages import HEADERS, SOURCES
from copro_bot.preprocessor import offers
from copro_bot.preprocessor.project import Project

_VARIANT_DEPTH = 2


class VariantHeaders:
    def __init__(self, project: Project, files: BoardFiles) -> None:
        self._project, self._tree, self._files = project, project.tree, files
        self._found: dict[tuple[str, str], list[str]] = {}

    def standing_for(self, includer: str, spelled: str) -> list[str]:
        here = posixpath.dirname(includer)
        if (here, spelled) not in self._found:
            folders = (folder for folder in self._header_folders.get(here, ()) if self._fills(folder, here, spelled))
            found = next((folder for folder in folders if self.are_in(folder)), None)
            self._found[here, spelled] = self._headers_in[found] if found else []
        return self._found[here, spelled]

    def _fills(self, folder: str, here: str, spelled: str) -> bool:
        if spelled[0] == '"':
            return self._files.is_put_in_place(posixpath.join(here, spelled[1:-1]), folder)
        return self._files.mention([folder], spelled) and self._files.mention([folder], posixpath.basename(folder))

    def are_in(self, folder: str) -> bool:
        """Headers that are much alike, and that no code names."""
        key = (folder, "")
        if key not in self._found:
            headers = self._headers_in.get(folder, [])
            names = [posixpath.basename(header) for header in headers]
            is_set = len(headers) > 1 and offers.are_alike(self._project, headers)
            is_named = is_set and self._tree.search(names, SOURCES + HEADERS).difference(headers)
            self._found[key] = headers if is_set and not is_named else []
        return bool(self._found[key])

    @cached_property
    def _headers_in(self) -> dict[str, list[str]]:
        """For the folders that have no source file."""
        found: dict[str, list[str]] = defaultdict(list)
        for path in sorted(path for path in self._tree.files if path.endswith(HEADERS)):
            found[posixpath.dirname(path)].append(path)
        with_sources = {path.rpartition("/")[0] for path in self._tree.files if path.endswith(SOURCES)}
        return {folder: headers for folder, headers in found.items() if folder not in with_sources and headers[1:]}

    @cached_property
    def _header_folders(self) -> dict[str, list[str]]:
        """Those below each folder, the nearest first."""
        found: dict[str, list[str]] = defaultdict(list)
        for folder in sorted(filter(None, self._headers_in), key=lambda each: (each.count("/"), each)):
            parts = folder.split("/")
            for depth in range(1, min(_VARIANT_DEPTH, len(parts)) + 1):
                found["/".join(parts[:-depth])].append(folder)
        return found
