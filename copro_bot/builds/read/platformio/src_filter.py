"""`build_src_filter`: patterns such as `+<*> -<drivers/>`, which add and take away source files in turn."""

from __future__ import annotations

import re
from fnmatch import fnmatchcase

from copro_bot import languages
from copro_bot.builds.files import ancestors, inside
from copro_bot.builds.read.view import View

STEP = re.compile(r"([+-])<([^>]+)>")


class SourceFilter:
    """Hundreds of environments may share their patterns, so each is matched once."""

    def __init__(self, view: View, folder: str) -> None:
        self._view, self._folder = view, folder
        self._matches: dict[str, frozenset[str]] = {}
        self._listed: dict[str, dict[str, list[str]]] = {}

    def select(self, text: str) -> list[str]:
        chosen: set[str] = set()
        for sign, pattern in STEP.findall(text):
            if pattern not in self._matches:
                self._matches[pattern] = self._match(inside(self._folder, pattern.replace("\\", "/")))
            (chosen.update if sign == "+" else chosen.difference_update)(self._matches[pattern])
        return sorted(chosen)

    def _match(self, pattern: str) -> frozenset[str]:
        """A folder that matches brings all that is under it."""
        under = self._under(self._folder if f"{pattern}/".startswith(f"{self._folder}/") else "")
        if not re.search(r"[*?\[]", pattern):
            return frozenset(under.get(pattern, ()))
        parts = pattern.split("/")
        return frozenset(path for name, paths in under.items() if _fits(name.split("/"), parts) for path in paths)

    def _under(self, folder: str) -> dict[str, list[str]]:
        """For each source file and each folder, the source files at or below it."""
        if folder not in self._listed:
            under = self._listed[folder] = {}
            for path in self._view.glob(inside(folder, "**/*.[cip]*")):
                for name in (path, *ancestors(path)) if path.endswith(languages.SOURCES) else ():
                    under.setdefault(name, []).append(path)
        return self._listed[folder]


def _fits(names: list[str], parts: list[str]) -> bool:
    if "**" not in parts:
        return len(names) == len(parts) and all(map(fnmatchcase, reversed(names), reversed(parts)))
    at = parts.index("**")
    rest = [part for part in parts[at:] if part != "**"]
    return len(names) >= at + len(rest) and _fits(names[:at] + names[len(names) - len(rest) :], parts[:at] + rest)
