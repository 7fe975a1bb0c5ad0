"""The other platforms that a change can be compiled for from any machine, as each tool spells them."""

from __future__ import annotations

from typing import NamedTuple

from copro_bot.results import Options


class Target(NamedTuple):
    name: str  # In the settings and on the command line.
    title: str
    zig: str
    triple: str
    system: str  # As `uname -s` and CMake say it.
    macros: Options  # What tells it from x86-64 Linux with glibc.
    signs: str  # A pattern for the words with which CI, build files and code speak of it.

    @property
    def processor(self) -> str:
        return self.triple.partition("-")[0]


TARGETS = {
    each.name: each
    for each in (
        Target(
            "windows",
            "Windows",
            "x86_64-windows-gnu",
            "x86_64-w64-mingw32",
            "Windows",
            {"_WIN32": True, "WIN32": True, "_WIN64": True, "__MINGW32__": True},
            r"_WIN32|WIN32|Windows_NT|mingw|MINGW|windows-(?:latest|20\d\d)|'windows'",
        ),
        Target(
            "macos",
            "macOS",
            "aarch64-macos",
            "aarch64-apple-darwin",
            "Darwin",
            {"__APPLE__": True, "__MACH__": True},
            r"__APPLE__|APPLE|[Dd]arwin|macos-(?:latest|\d+)",
        ),
        Target(
            "freebsd",
            "FreeBSD",
            "x86_64-freebsd",
            "x86_64-unknown-freebsd14",
            "FreeBSD",
            {"__FreeBSD__": True},
            r"__FreeBSD__|FreeBSD|freebsd",
        ),
        Target(
            "musl",
            "Linux with musl",
            "x86_64-linux-musl",
            "x86_64-unknown-linux-musl",
            "Linux",
            {"__GLIBC__": False},
            r"__GLIBC__|musl|[Aa]lpine",
        ),
        Target(
            "x86",
            "32-bit x86",
            "x86-linux-gnu",
            "i686-linux-gnu",
            "Linux",
            {"__i386__": True, "__LP64__": False, "__x86_64__": False},
            r"__i386__|__LP64__|i[36]86|m32|linux32|32-?bit",
        ),
        Target(
            "arm64",
            "64-bit Arm",
            "aarch64-linux-gnu",
            "aarch64-linux-gnu",
            "Linux",
            {"__aarch64__": True},
            r"__aarch64__|aarch64|arm64|ubuntu-[\d.]+-arm",
        ),
    )
}


def target_of(options: Options) -> Target | None:
    """The first that has one of these macros as they are given."""
    for target in TARGETS.values():
        if any(name in options and bool(options[name]) == value for name, value in target.macros.items()):
            return target
    return None
