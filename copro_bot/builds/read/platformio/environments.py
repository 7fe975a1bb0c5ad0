"""Each environment of `platformio.ini` is a build."""

from __future__ import annotations

import json
import posixpath
import re
import shlex
from functools import cache, cached_property
from typing import Any

from copro_bot.builds.compiler_flags import flags_of
from copro_bot.builds.files import inside
from copro_bot.builds.read.platformio import boards
from copro_bot.builds.read.platformio.config import NAME, Config
from copro_bot.builds.read.platformio.src_filter import STEP, SourceFilter
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Build, Command, Flags, Program, unknown
from copro_bot.builds.words import ANY, Words
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE

_LIBRARY_FILTER = "+<*> -<example> -<examples> -<test> -<tests> -<extras>"
_SCONS_VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Z_]+)")
_TAKES_VALUE = ("-D", "-U", "-I", "-isystem", "-iquote", "-include", "-imacros")


def read(view: View) -> list[Build]:
    """Projects that lie deeper are examples."""
    paths = [path for path in view.named(re.escape(NAME)) if path.count("/") < 2]
    paths = [NAME] if NAME in paths else paths
    return [build for path in paths for build in _Project(view, path).builds(several=len(paths) > 1)]


class _Project:
    def __init__(self, view: View, path: str) -> None:
        self._view, self._config = view, Config(view, path)
        self._folder = self._config.folder
        self._filter = SourceFilter(view, self._directory("src_dir"))
        # Environments have much in common.
        self._sources, self._library = cache(self._select), cache(self._read_library)
        self._changes_filter = cache(self._script_changes_filter)

    def builds(self, several: bool) -> list[Build]:
        self._view.prefetch(self._view.glob(inside(self._directory("boards_dir"), "*.json")))
        found = []
        for name in self._config.environments:
            try:
                if self._config.get(f"env:{name}", "platform"):
                    found.append(self._build(name, f"{self._folder}/{name}" if several else name))
            except Unreadable as error:
                self._view.report(self._config.origins[f"env:{name}"], f"the environment {name} is ignored: {error}")
        return found

    def _build(self, name: str, title: str) -> Build:
        config, section = self._config, f"env:{name}"
        platform = boards.platform_name(config.get(section, "platform") or "")
        board, frameworks = self._board(section, platform), config.items(section, "framework")
        lines = [*board.flags.split("\n"), *config.items(section, "build_flags")]
        if config.get(section, "build_type") == "debug":
            lines += ["-D__PLATFORMIO_BUILD_DEBUG__", *config.items(section, "debug_build_flags")]
        flags = self._flags(name, lines)
        implied = boards.implied(platform, frameworks, board)
        for macro in self._flags(name, config.items(section, "build_unflags"), unflag=False).macros.keys() & implied:
            implied[macro] = {}
        flags.macros = implied | flags.macros
        libraries = self._libraries(section)
        folders = [self._directory("include_dir"), self._directory("src_dir")]
        folders += [folder for library in libraries for folder in library.flags.include_dirs]
        flags.include_dirs |= {folder or ".": TRUE for folder in folders if self._view.is_folder(folder)}
        scripts = [script.rpartition(":")[2] for script in config.items(section, "extra_scripts")]
        program = Program(
            "firmware",
            "executable",
            self._sources(config.get(section, "build_src_filter") or "", any(map(self._changes_filter, scripts))),
            links=dict.fromkeys((library.name for library in libraries), TRUE),
            libraries={ANY: TRUE} if frameworks or config.items(section, "lib_deps") else {},
            flags=self._flags(name, config.items(section, "build_src_flags")),
            whole=not scripts,
        )
        folder = f" -d {shlex.quote('./' + self._folder)}" if self._folder else ""
        command = Command(f"pio run{folder} -e {shlex.quote(name)}", "", ("PLATFORMIO_BUILD_FLAGS=",), True)
        build = Build(title, "PlatformIO", config.origins[section], command, flags=flags, whole=not scripts)
        build.programs, build.compiler = [program, *libraries], boards.compiler(platform, board, implied)
        return build

    def _directory(self, option: str) -> str:
        return self._path(self._config.get("platformio", option) or "")

    def _path(self, text: str) -> str:
        return inside(self._folder, re.sub(r"^\$\{?PROJECT_DIR\}?", ".", text.replace("\\", "/")))

    def _board(self, section: str, platform: str) -> boards.Board:
        name = self._config.get(section, "board") or ""
        board = boards.known_board(name, platform)
        own = _table(self._json(inside(self._directory("boards_dir"), f"{name}.json")).get("build"))

        def setting(key: str, usual: str) -> str:
            value = self._config.get(section, f"board_build.{key}") or own.get(key) or usual
            return "\n".join(map(str, value)) if isinstance(value, list) else str(value)

        keys = {"mcu": board.mcu, "f_cpu": board.f_cpu, "extra_flags": board.flags, "core": board.core}
        return boards.Board(name, *(setting(key, usual) for key, usual in keys.items()))

    def _json(self, path: str) -> dict[str, Any]:
        try:
            return _table(json.loads(self._view.text(path) or "{}"))
        except (ValueError, RecursionError) as error:
            self._view.report(path, f"it is ignored: it is not JSON ({error})")
            return {}

    def _flags(self, name: str, lines: list[str], unflag: bool = True) -> Flags:
        words = self._words(name, lines)
        if unflag:  # `-DX` also takes away `-DX=1`.
            gone = set(self._words(name, self._config.items(f"env:{name}", "build_unflags")))
            words = [word for word in words if word not in gone and word.partition("=")[0] not in gone]
        words.sort(key=lambda word: word.startswith("-U"))  # PlatformIO passes these last.
        return flags_of([(word, TRUE) for word in words], self._folder)

    def _words(self, name: str, lines: list[str]) -> list[str]:
        known = {"PIOENV": name, "PROJECT_DIR": "."}
        for variable, option in (("PROJECT_SRC_DIR", "src_dir"), ("PROJECT_INCLUDE_DIR", "include_dir")):
            known[variable] = self._config.get("platformio", option) or "."
        words = [word for line in lines for word in _split(line)]
        return [_SCONS_VARIABLE.sub(lambda it: known.get(it[1] or it[2], ANY), w) if "$" in w else w for w in words]

    def _select(self, text: str, scripted: bool) -> Words:
        possible = self._added_by_scripts if scripted else []
        folder = self._directory("src_dir")
        # Arduino's own tools compile every file of a sketch, so there each must build with any settings.
        is_sketch = self._view.exists(inside(folder, f"{posixpath.basename(folder)}.ino"))
        maybe = dict.fromkeys(possible, TRUE if is_sketch else unknown("a script adds the file to the build", True))
        return maybe | dict.fromkeys(self._filter.select(text), TRUE)

    def _script_changes_filter(self, script: str) -> bool:
        return "src_filter" in self._view.text(self._path(script)).lower()

    @cached_property
    def _added_by_scripts(self) -> list[str]:
        """Patterns that no environment uses are there for a script to use."""
        sections = self._config.sections.values()
        every = "\n".join(value for options in sections for value in options.values())
        texts = (
            value
            for options in sections
            for option, value in options.items()
            if "+<" in value and option != "build_src_filter" and f".{option}}}" not in every
        )
        return sorted({path for text in texts for step in STEP.finditer(text) for path in self._filter.select(step[0])})

    def _libraries(self, section: str) -> list[Program]:
        items = self._config.items
        homes = [self._directory("lib_dir"), *map(self._path, items(section, "lib_extra_dirs"))]
        folders = [folder for home in homes for folder in self._subfolders(home)]
        links = (re.search(r"(?:symlink|file)://(.+)", item) for item in items(section, "lib_deps"))
        folders += [self._path(match[1]) for match in links if match]
        found = {library.name: library for library in map(self._library, folders)}
        ignored = {f"lib/{name}" for name in items(section, "lib_ignore")}
        return [library for name, library in found.items() if name not in ignored]

    def _subfolders(self, home: str) -> list[str]:
        paths = self._view.glob(inside(home, "*/**")) if self._view.is_folder(home) else []
        return sorted({inside(home, path.removeprefix(home).lstrip("/").partition("/")[0]) for path in paths})

    def _read_library(self, folder: str) -> Program:
        manifest = self._json(inside(folder, "library.json"))
        settings = _table(manifest.get("build"))
        usual = "src" if self._view.is_folder(inside(folder, "src")) else "."
        home = inside(folder, str(settings.get("srcDir", usual)))
        sources = SourceFilter(self._view, home).select(str(settings.get("srcFilter", _LIBRARY_FILTER)))
        lines = settings.get("flags", [])
        words = [word for line in (lines if isinstance(lines, list) else [lines]) for word in _split(str(line))]
        flags = flags_of([(word, TRUE) for word in words], folder)
        folders = [inside(folder, str(settings.get("includeDir", "include"))), home]
        flags.include_dirs |= {each or ".": TRUE for each in folders if self._view.is_folder(each)}
        name = manifest.get("name") or posixpath.basename(folder)
        return Program(
            f"lib/{name}", "library", dict.fromkeys(sources, TRUE), flags=flags, whole=False, if_included=True
        )


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


@cache
def _split(line: str) -> tuple[str, ...]:
    """A flag and its value become one word. A line that starts with `!` is a command, which is not run."""
    try:
        words = iter(
            () if line.startswith("!") else shlex.split(line) if re.search(r"""["'\\]""", line) else line.split()
        )
    except ValueError as error:
        raise Unreadable(f"`{line[:80]}` cannot be split into flags: {error}") from None
    return tuple(word + next(words, "") if word in _TAKES_VALUE else word for word in words)
