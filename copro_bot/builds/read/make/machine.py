"""What make learns from the machine: its built-in variables, the files that exist, and the output of `$(shell)`."""

from __future__ import annotations

import posixpath
import re
from fnmatch import fnmatchcase

from copro_bot.builds.compiler_flags import TOP, located
from copro_bot.builds.read.machines import described, processors, system
from copro_bot.builds.read.make.text import Text, first_word, listed, plain
from copro_bot.builds.read.shell.filters import characters
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.records import probe
from copro_bot.logic.cond import TRUE

BUILT_IN = {
    "CC": "cc",
    "CXX": "g++",
    "CPP": "$(CC) -E",
    "AR": "ar",
    "ARFLAGS": "rv",
    "AS": "as",
    "LD": "ld",
    "RM": "rm -f",
    "SHELL": "/bin/sh",
    "MAKE": "make",
    "MAKE_VERSION": "4.3",
    "COMPILE.c": "$(CC) $(CFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c",
    "COMPILE.cc": "$(CXX) $(CXXFLAGS) $(CPPFLAGS) $(TARGET_ARCH) -c",
    "COMPILE.cpp": "$(COMPILE.cc)",
    "LINK.c": "$(CC) $(CFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    "LINK.cc": "$(CXX) $(CXXFLAGS) $(CPPFLAGS) $(LDFLAGS) $(TARGET_ARCH)",
    "LINK.cpp": "$(LINK.cc)",
    "LINK.o": "$(CC) $(LDFLAGS) $(TARGET_ARCH)",
    "OUTPUT_OPTION": "-o $@",
}
BUILT_IN_RULES = (
    *((f"%.{end}", "%.o", f"$(COMPILE.{end}) $(OUTPUT_OPTION) $<") for end in ("c", "cc", "cpp")),
    *((f"%.{end}", "%", f"$(LINK.{end}) $^ $(LOADLIBES) $(LDLIBS) -o $@") for end in ("c", "cc", "cpp", "o")),
)
_QUIET = re.compile(r"\s*(?:[12&]?>\s*/dev/null|2>&1)|^set -e;")
_UNAME = re.compile(r"uname(?: -([smp]))?(?: ?\|\| ?echo \w+)?( ?\| ?tr \S*(?:A-Z|upper)\S* \S+)?")
_ECHO = r"""echo ["']?([^;&|`$"'<>]*)["']?"""
_IF = re.compile(rf"if (.*?); ?then {_ECHO};(?: ?else {_ECHO};)? ?fi;?")
_AND = re.compile(rf"(.*?) ?&& ?{_ECHO}(?: ?\|\| ?{_ECHO})?")
_STATUS = re.compile(r"(.*?); ?echo \$\?")
_FIND = re.compile(r"""find ((?:[\w./@-]+ )+?)(?:-type f )?-name ["']?\\?([\w*.]+)["']?(?: -type f)?(?: ?\| ?sort)?""")


def environment(name: str) -> Text | None:
    return [("Windows_NT", system("_WIN32"))] if name == "OS" else None


def absolute(folder: str, path: str) -> str:
    return path if path.startswith(UNKNOWN) else posixpath.normpath(posixpath.join(TOP, folder, path))


def wildcard(view: View, folder: str, pattern: str) -> Text:
    if UNKNOWN in pattern:
        return listed(plain(pattern.replace("*", UNKNOWN)))
    fixed = re.split(r"[*?\[]", pattern)[0]
    start = fixed[: fixed.rfind("/") + 1]
    base, rest = located(folder, start), pattern[len(start) :]
    if base is None:
        return listed([(pattern.replace("*", UNKNOWN), probe(pattern, usual=fixed.startswith("/usr/include/")))])
    prefix = "" if base == "." else f"{base}/"
    if fixed == pattern:
        path = posixpath.normpath(prefix + rest)
        return listed(plain(pattern * (view.exists(path) or view.is_folder(path))))
    found = set() if rest.endswith("/") else set(view.glob(prefix + re.sub(r"\*+", "*", rest)))
    if not re.search(r"\.\w+$", rest):  # It may be meant for folders.
        depth = (prefix + rest.rstrip("/")).count("/") + 1
        inner = ("/".join(path.split("/")[:depth]) for path in view.glob(f"{prefix}{rest.rstrip('/')}/**"))
        found |= {path + "/" * rest.endswith("/") for path in inner}
    return listed((start + path[len(prefix) :], TRUE) for path in sorted(found))


def output(view: View, folder: str, command: str) -> Text:
    """What a command prints, for the few that can be told without running them."""
    command = " ".join(_QUIET.sub("", command).split())
    if match := re.fullmatch(r"""(?:sh -c )(["'])(.*)\1""", command):
        command = match[2]
    if match := _UNAME.fullmatch(command):
        names = processors().items() if match[1] in ("m", "p") else described("{uname}")
        return [(name.lower() if match[2] else name, where) for name, where in names]
    if command == "pwd":
        return plain(absolute(folder, "."))
    if match := re.fullmatch(rf"{_ECHO}((?: ?\| ?tr [\w-]+ [\w-]+)*)", command):
        text = match[1].strip()  # So firmware makes its chip's macro from the chip's name.
        for old, new in re.findall(r"tr (\S+) ([\w-]+)", match[2]):
            text = text.translate(dict(zip(map(ord, characters(old)), characters(new), strict=False)))
        return plain(text)
    if match := _FIND.fullmatch(command):
        paths = (path for start in match[1].split() for path in _below(view, folder, start))
        return listed((path, TRUE) for path in paths if fnmatchcase(posixpath.basename(path), match[2]))
    if match := _STATUS.fullmatch(command):
        return first_word([("0", probe(match[1])), ("1", TRUE)])
    if match := _IF.fullmatch(command) or _AND.fullmatch(command):
        works = probe(match[1].replace(UNKNOWN, "..."))
        return [(text.strip(), at) for text, at in ((match[2], works), (match[3], ~works)) if text]
    return plain(UNKNOWN)


def _below(view: View, folder: str, start: str) -> list[str]:
    base = located(folder, start)
    prefix = "" if base == "." else f"{base}/"
    return [posixpath.join(start, path[len(prefix) :]) for path in view.glob(f"{prefix}**")] if base else []
