"""What the real build tools make of a checkout: the files that they would compile, and the macros. Nothing is built."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from suites.bench import Json, git

SECONDS_A_STEP = 3600
_SOURCE = re.compile(r"[\w./+-]+\.(?:c|cc|cpp|cxx)")
_COMPILER = re.compile(r"(?:^|[\s;@/-])(?:g?cc|[cg]\+\+|clang(?:\+\+)?)\s")
_FOLDER = re.compile(r"\S*make\S*: (Entering|Leaving) directory '(.*)'")
_CHECK = re.compile(r"(?:ac|am|lt)_cv_(?!env_)\w+=.*\}$")
_ON_ALREADY = re.compile(r"(?i)default\W+(is\s+)?(yes|on|enabled|check|auto)|(enabled|on)\s+by\s+default")
_TURNED_OFF = {"enable": "disable", "with": "without"}
_OPPOSITE = {"True": "false", "False": "true"}


class Refused(Exception):
    """The tool stopped: the project forbids these arguments, or this machine lacks something."""


class Tool:
    def __init__(self, tree: Path, case: Json, environment: dict[str, str]) -> None:
        self.tree, self.case = tree, case
        self.out = tree.with_name("out")
        self._environment = os.environ | {"LC_ALL": "C"} | environment

    def answer(self, arguments: Sequence[str], is_default: bool) -> Json:
        """The default is asked for first, and leaves behind what makes the others quick."""
        return self.described(self.compilations(arguments, is_default))

    def described(self, compilations: Iterable[tuple[Path, list[str]]]) -> Json:
        sources: set[str] = set()
        macros: dict[str, str] = {}
        tracked = set(git(self.tree, "ls-files", "-z").decode(errors="replace").split("\0"))
        for folder, words in compilations:
            paths = {os.path.relpath(folder / word, self.tree) for word in words if _SOURCE.fullmatch(word)}
            if paths := paths & tracked:
                sources |= paths
                macros = _passed(words) | macros
        unscored: set[str] = set()
        for header in self.headers():
            macros |= self._defined(header, unscored)
        return {"sources": sorted(sources), "macros": macros, "unscored": sorted(unscored)}

    def flips(self) -> list[str] | None:
        """The switches that the tool itself lists, each as the argument that changes it. None if it lists none."""
        return None

    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        raise NotImplementedError

    def headers(self) -> Iterable[Path]:
        return ()

    def run(self, *command: str | Path, check: bool = True, stdin: str = "", **environment: str) -> str:
        try:
            done = subprocess.run(
                command,
                cwd=self.tree,
                env=self._environment | environment,
                input=stdin,
                capture_output=True,
                errors="replace",
                timeout=SECONDS_A_STEP,
            )
        except OSError as error:
            raise SystemExit(f"{command[0]} cannot be started: {error.strerror}") from error
        if check and done.returncode:
            raise Refused(" ".join((done.stderr.strip() or done.stdout).split())[-300:])
        return done.stdout

    def _defined(self, header: Path, unscored: set[str]) -> dict[str, str]:
        """Its guard and its macros with parameters are no settings, and are added to `unscored`."""

        def lines(text: str) -> set[str]:
            return set(self.run("gcc", "-E", "-dM", "-nostdinc", "-xc", "-", check=False, stdin=text).splitlines())

        text = re.sub(r"(?m)^\s*#\s*(include|error).*", "", header.read_text(errors="replace"))
        guard = re.search(r"#\s*ifndef\s+(\w+)\s*#\s*define\s+\1\b", text)
        found = re.findall(r"(?m)^#define (\w+)(\(?) ?(.*)", "\n".join(lines(text) - lines("")))
        unscored.update(name for name, bracket, _ in found if bracket)
        unscored.update([guard[1]] if guard and "#" not in text[: guard.start()] else [])
        return {name: body for name, _, body in found if name not in unscored}


class Make(Tool):
    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        return self.dry_run(*arguments)

    def dry_run(self, *arguments: str) -> Iterator[tuple[Path, list[str]]]:
        lenient = self.tree.with_name("lenient.mk")
        lenient.write_text(".DEFAULT: ;\n")  # A library from another folder is not there in a dry run.
        printed = self.run("make", "-n", "-w", *arguments, MAKEFILES=str(lenient))
        folders = [self.tree]
        for line in printed.replace("\\\n", " ").splitlines():
            if match := _FOLDER.fullmatch(line):
                folders = [*folders, Path(match[2])] if match[1] == "Entering" else folders[:-1]
            elif _COMPILER.search(line) and re.search(r"\s-[co]\s", line):
                try:
                    yield folders[-1], shlex.split(re.sub(r"`[^`]*`", "", line).replace(";", " ; "))
                except ValueError:
                    yield folders[-1], line.split()


class Autoconf(Make):
    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        cache, checks = self.tree.with_name("config.cache"), self.tree.with_name("checks.cache")
        if is_default and ("prepare" in self.case or not (self.tree / "configure").exists()):
            script = "NOCONFIGURE=1 sh ./autogen.sh" if (self.tree / "autogen.sh").exists() else "false"
            self.run("sh", "-c", self.case.get("prepare", f"autoreconf -fi || {script}"))
        cache.write_text("" if is_default else checks.read_text())
        self.run("sh", "./configure", f"--cache-file={cache}", "--disable-dependency-tracking", *arguments)
        if is_default:  # A project's own cached values may hold what its switches were.
            checks.write_text("".join(f"{line}\n" for line in cache.read_text().splitlines() if _CHECK.match(line)))
        return self.dry_run("-k", "-i", "-o", "config.status", "-o", "configure")

    def headers(self) -> Iterable[Path]:
        status = (self.tree / "config.status").read_text(errors="replace")
        lists = re.findall(r'(?mi)^\s*(?::\s*\$\{)?config_(?:headers|files)="([^"$]*)"', status)
        paths = (self.tree / word.partition(":")[0] for each in lists for word in each.split())
        return [path for path in paths if path.suffix == ".h" and path.exists()]

    def flips(self) -> list[str]:
        """The help may list a switch in the form that is its default already."""
        entry = r"(?m)^\s+--(enable|disable|with|without)-([a-z0-9][\w-]*)(?![\w=-])(.*(?:\n {12}.*)*)"
        return [
            f"--{_TURNED_OFF.get(verb, verb) if _ON_ALREADY.search(text) else verb}-{name}"
            for verb, name, text in re.findall(entry, self.run("sh", "./configure", "--help"))
            if name not in ("dependency-tracking", "option-checking", "silent-rules")
        ]


class Script(Make):
    """A `configure` that was written by hand."""

    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        self.run("sh", "./configure", *arguments)
        return self.dry_run("-k", "-i")

    def headers(self) -> Iterable[Path]:
        untracked = git(self.tree, "ls-files", "-z", "--others", "*.h").decode().split("\0")
        return [self.tree / path for path in untracked if path]

    def flips(self) -> list[str]:
        """Those that the script's `case` names."""
        script = (self.tree / "configure").read_text(errors="replace")
        return re.findall(r"(?m)^\s*(--(?:enable|disable|with|without)-[\w-]+)[|)](?!.*\$)", script)


class _WithDatabase(Tool):
    def database(self) -> list[Json]:
        entries: list[Json] = json.loads((self.out / "compile_commands.json").read_text())
        return entries

    def headers(self) -> Iterable[Path]:
        private = {"CMakeFiles", "meson-private"}
        return sorted(path for path in self.out.rglob("*.h") if private.isdisjoint(path.parts))


class CMake(_WithDatabase):
    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        checks = self.tree.with_name("checks")
        shutil.rmtree(self.out, ignore_errors=True)
        if not is_default:
            shutil.copytree(checks, self.out)
        self.run("cmake", "-GNinja", "-S.", f"-B{self.out}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *arguments)
        if is_default:
            self._keep_checks(checks)
        built = self.run("ninja", "-C", self.out, "-t", "commands", "all")
        commands = (each for each in self.database() if f" {each['file']}\n" in built)
        return [(Path(each["directory"]), shlex.split(each["command"])) for each in commands]

    def _keep_checks(self, checks: Path) -> None:
        """What was found out about the machine, without the options: their defaults may follow other options."""
        shutil.rmtree(checks, ignore_errors=True)
        for compiler in (self.out / "CMakeFiles").glob("[0-9]*"):
            shutil.copytree(compiler, checks / "CMakeFiles" / compiler.name)
        lines = (self.out / "CMakeCache.txt").read_text().splitlines()
        kept = (
            line
            for line in lines
            if re.match(r"CMAKE_(?!HOME_DIRECTORY|CACHEFILE_DIR)\w+:|(?:HAVE|SIZEOF)_\w+:INTERNAL=", line)
        )
        (checks / "CMakeCache.txt").write_text("\n".join(kept) + "\n")

    def flips(self) -> list[str]:
        found = re.findall(r"(?m)^(?!CMAKE_|CPACK_)(\w+):BOOL=(\w*)$", (self.out / "CMakeCache.txt").read_text())
        return [f"-D{name}={'OFF' if value.upper() in ('ON', 'TRUE', 'YES', '1') else 'ON'}" for name, value in found]


class Meson(_WithDatabase):
    def compilations(self, arguments: Sequence[str], is_default: bool) -> Iterable[tuple[Path, list[str]]]:
        shutil.rmtree(self.out, ignore_errors=True)
        self.run("meson", "setup", "--wrap-mode=nodownload", self.out, *arguments)
        built = self.run("ninja", "-C", self.out, "-t", "commands", "all")
        commands = (each for each in self.database() if f" {each['output']} " in built)
        return [(Path(each["directory"]), shlex.split(each["command"])) for each in commands]

    def flips(self) -> list[str]:
        options = json.loads((self.out / "meson-info" / "intro-buildoptions.json").read_text())
        found = []
        for option in (each for each in options if each["section"] == "user" and ":" not in each["name"]):
            choices = [each for each in option.get("choices", ()) if each not in (option["value"], "auto")]
            values = [_OPPOSITE[str(option["value"])]] if option["type"] == "boolean" else choices
            found += [f"-D{option['name']}={value}" for value in values if option["type"] != "array"]
        return found


TOOLS: dict[str, type[Tool]] = {"Make": Make, "Autoconf": Autoconf, "CMake": CMake, "Meson": Meson, "Script": Script}


def _passed(words: list[str]) -> dict[str, str]:
    macros: dict[str, str] = {}
    for word in re.sub("\0(-[DU])\0", "\0\\1", "\0".join(words)).split("\0"):
        if match := re.fullmatch(r"-D(\w+)(?:=(.*))?", word, re.DOTALL):
            macros[match[1]] = "1" if match[2] is None else match[2]
        elif word.startswith("-U"):
            macros.pop(word[2:], None)
    return macros
