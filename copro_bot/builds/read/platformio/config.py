"""`platformio.ini` and the files that it brings in, with `extends` and `${section.option}` worked out."""

from __future__ import annotations

import configparser
import posixpath
import re
from collections.abc import Iterator

from copro_bot.builds.files import inside
from copro_bot.builds.read.view import View
from copro_bot.builds.words import ANY
from copro_bot.errors import Unreadable

NAME = "platformio.ini"
_REFERENCE = re.compile(r"\$\{(?:([^.}()]+)\.)?([^}]+)\}")
_LONGEST_VALUE = 200_000
_OLD_NAMES = {
    "env_default": "default_envs",
    "src_build_flags": "build_src_flags",
    "src_filter": "build_src_filter",
    "extra_script": "extra_scripts",
    "board_mcu": "board_build.mcu",
    "board_f_cpu": "board_build.f_cpu",
}
_LISTS = """default_envs extra_configs extends framework build_flags build_src_flags build_unflags build_src_filter
lib_deps lib_ignore lib_extra_dirs extra_scripts debug_build_flags""".split()
_DEFAULTS = {
    "platformio": {"src_dir": "src", "include_dir": "include", "lib_dir": "lib", "boards_dir": "boards"},
    "env": {"build_src_filter": "+<*> -<.git/> -<.svn/>", **{name: "" for name in _LISTS if "filter" not in name}},
}


class Config:
    def __init__(self, view: View, path: str) -> None:
        self.folder = posixpath.dirname(path)
        self.sections: dict[str, dict[str, str]] = {}
        self.origins: dict[str, str] = {}  # The file that each section is first in.
        self._view = view
        self._values: dict[tuple[str, str], str | None] = {}
        self._open: set[tuple[str, str]] = set()
        self._read(path, set())

    @property
    def environments(self) -> list[str]:
        """The default ones first."""
        names = [section[4:] for section in self.sections if section.startswith("env:")]
        defaults = [name for name in self.items("platformio", "default_envs") if name in names]
        return list(dict.fromkeys(defaults + names))

    def get(self, section: str, option: str) -> str | None:
        key = (section, _OLD_NAMES.get(option.lower(), option.lower()))
        if key not in self._values:
            if key in self._open:
                raise Unreadable(f"`{option}` in [{section}] refers to itself")
            self._open.add(key)
            try:
                self._values[key] = self._expanded(*key)
            finally:
                self._open.remove(key)
        return self._values[key]

    def items(self, section: str, option: str) -> list[str]:
        return _items(self.get(section, option) or "")

    def _read(self, path: str, seen: set[str]) -> None:
        seen.add(path)
        parser = configparser.RawConfigParser(inline_comment_prefixes=("#", ";"))
        try:
            parser.read_string(self._view.text(path), path)
        except (configparser.Error, AttributeError) as error:  # Python 3.11 trips over a stray indented line.
            raise Unreadable(f"{path} is not a valid settings file: {' '.join(str(error).split())[:200]}") from None
        for section in parser.sections():
            self.origins.setdefault(section, path)
            options = self.sections.setdefault(section, {})
            options.update((_OLD_NAMES.get(name, name), value) for name, value in parser.items(section))
        self._values.clear()
        patterns = self.items("platformio", "extra_configs")
        paths = [inside(self.folder, pattern) for pattern in patterns]
        others = [other for each in paths for other in ([each] if self._view.exists(each) else self._view.glob(each))]
        self._view.prefetch(others)
        for other in others:
            if other not in seen:
                self._read(other, seen)

    def _ancestry(self, section: str) -> Iterator[dict[str, str]]:
        """The last section that `extends` names counts most, and `[env]` least."""
        pending, seen = ["env", section] if section.startswith("env:") else [section], set()
        while pending:
            if (name := pending.pop()) not in seen and name in self.sections:
                seen.add(name)
                yield self.sections[name]
                pending += _items(self.sections[name].get("extends", ""))

    def _expanded(self, section: str, option: str) -> str | None:
        scope = section.partition(":")[0]
        found = (options[option] for options in self._ancestry(section) if option in options)
        text = next(found, _DEFAULTS.get(scope, {}).get(option))
        if text and "${" in text:
            text = _REFERENCE.sub(lambda match: self._reference(section, match[1], match[2]), text)
            if len(text) > _LONGEST_VALUE:
                raise Unreadable(f"`{option}` in [{section}] is too long")
        return "\n".join(_items(text)) if text and scope in _DEFAULTS and option in _LISTS else text

    def _reference(self, within: str, section: str | None, option: str) -> str:
        if section is None:  # SCons fills these in later.
            return f"${{{option}}}"
        if section == "sysenv":
            return ""
        if (section, option) == ("this", "__env__"):
            return within.removeprefix("env:")
        value = self.get(within if section == "this" else section, option)
        if value is None and section.partition(":")[0] not in (*_DEFAULTS, "this"):
            raise Unreadable(f"[{within}] refers to `{section}.{option}`, which is not set")
        return ANY if value is None else value


def _items(text: str) -> list[str]:
    items = (item.strip() for item in text.split("\n" if "\n" in text else ", "))
    return [item for item in items if item and not item.startswith((";", "#"))]
