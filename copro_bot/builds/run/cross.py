"""A compiler for another platform, under the names that build tools look for, with this machine's libraries lent."""

from __future__ import annotations

import hashlib
import os
import platform
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from copro_bot.builds.run.measured import Measured, library_name
from copro_bot.builds.targets import TARGETS, Target
from copro_bot.runtime.executables import find_executable
from copro_bot.runtime.programs import Programs, Unknown

NO_EXTRA = "checking other platforms needs `pip install 'copro-bot[cross]'`"
_SECONDS = 300.0
_OF_THE_C_LIBRARY = frozenset("anl atomic c crypt dl gcc gcc_s m nsl pthread resolv rt stdc++ util".split())
_HOST_HEADERS = ("/usr/include", f"/usr/include/{platform.machine()}-linux-gnu", "/usr/local/include")
_UNAME = """\
case $1 in
-m | -p) echo {processor} ;;
-r) echo {release} ;;
-v) echo 1 ;;
*) echo {system} ;;
esac
"""
_HOST_TOOLS = {"CC": "cc", "CXX": "c++", "AR": "ar"}  # For generators.
_RELEASES = {"Darwin": "23.0.0", "FreeBSD": "14.0-RELEASE", "Windows": "3.5.0", "Linux": "6.1.0"}


class Toolchain(NamedTuple):
    target: Target
    folder: Path  # It has bin, include and lib.

    @property
    def machine(self) -> str:
        """This one, spelled so that Autoconf never takes it for the target."""
        return f"{platform.machine()}-build-{platform.system().lower()}"

    def variables(self, path: str) -> dict[str, str]:
        windows = {"OS": "Windows_NT", "MSYSTEM": "MINGW64", "MINGW_PREFIX": "/mingw64"}
        return {
            "PATH": f"{self.folder / 'bin'}{os.pathsep}{path}",
            "CC": "cc",
            "CXX": "c++",
            **{f"{name}_FOR_BUILD": find_executable(tool) or tool for name, tool in _HOST_TOOLS.items()},
            "PKG_CONFIG_LIBDIR": str(self.folder / "lib/pkgconfig"),
            "PKG_CONFIG_PATH": "",
            **(windows if self.target.system == "Windows" else {}),
        }

    def for_cmake(self) -> list[str]:
        settings = {
            "SYSTEM_NAME": self.target.system,
            "SYSTEM_PROCESSOR": self.target.processor,
            "FIND_ROOT_PATH": self.folder,
            "PREFIX_PATH": "/",
            "RC_COMPILER": self.folder / "bin/windres",
            "INSTALL_NAME_TOOL": self.folder / "bin/windres",
            "FIND_ROOT_PATH_MODE_PROGRAM": "NEVER",
            **{f"FIND_ROOT_PATH_MODE_{kind}": "ONLY" for kind in ("INCLUDE", "LIBRARY", "PACKAGE")},
        }
        return [f"-DCMAKE_{name}={value}" for name, value in settings.items()]

    def for_meson(self, scratch: Path) -> list[str]:
        tools = {"c": "cc", "cpp": "c++", "objc": "cc", "objcpp": "c++", "ar": "ar", "windres": "windres"}
        family = "x86" if self.target.processor == "i686" else self.target.processor
        lines = [
            "[binaries]",
            *(f"{tool} = {str(self.folder / 'bin' / name)!r}" for tool, name in tools.items()),
            "pkg-config = 'pkg-config'",
            "[properties]",
            "needs_exe_wrapper = true",
            f"pkg_config_libdir = {str(self.folder / 'lib/pkgconfig')!r}",
            f"boost_root = {str(self.folder)!r}",  # Meson has a search of its own for it.
            "[host_machine]",
            f"system = {self.target.system.lower()!r}",
            f"cpu_family = {family!r}",
            f"cpu = {self.target.processor!r}",
            "endian = 'little'",
        ]
        (scratch / "cross.ini").write_text("\n".join(lines))
        return ["--cross-file", str(scratch / "cross.ini")]


@cache
def zig() -> Path | None:
    spec = find_spec("ziglang")
    return Path(spec.origin).with_name("zig") if spec and spec.origin else None


def installed(target: Target) -> str | None:
    """The start of the names of a cross compiler that the user has."""
    found = find_executable(f"{target.triple}-gcc")
    return found and found.removesuffix("gcc")


def compiler_for(target: Target) -> str | None:
    """As a report names it. None if there is none."""
    if zig():
        return f"zig cc -target {target.zig}"
    return f"{target.triple}-gcc" if installed(target) else None


def is_zig(compiler: str) -> bool:
    return bool(zig()) and Path(compiler).is_relative_to(home())


def home() -> Path:
    """The user's, since zig's runtimes serve every project."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "copro-bot")


def toolchain(name: str, native: Measured, programs: Programs) -> Toolchain:
    """With the libraries that the build links on this machine. Raises `Unknown`."""
    target = TARGETS[name]
    if not compiler_for(target):
        raise Unknown(NO_EXTRA)
    words = {word for link in native.links for word in native.outside_words(link)}
    libraries = {word[2:] if word.startswith("-l") else library_name(word) for word in words} - _OF_THE_C_LIBRARY - {""}
    key = repr((sorted(libraries), list(_scripts(Toolchain(target, Path()))), _apart_from_libc())).encode()
    made = Toolchain(target, home() / f"{name}-{hashlib.sha256(key).hexdigest()[:12]}")
    if not made.folder.is_dir():
        home().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home(), ignore_cleanup_errors=True) as folder:
            _fill(Path(folder), made, sorted(libraries), programs)
            with suppress(OSError):  # Another run was quicker.
                os.rename(folder, made.folder)
    return made


@cache
def _apart_from_libc() -> dict[str, str]:
    """Headers that glibc has, and that other platforms get from a library."""
    return {each.name: each.read_text("ascii") for each in files(__package__).joinpath("lent").iterdir()}


def _fill(folder: Path, made: Toolchain, libraries: list[str], programs: Programs) -> None:
    from copro_bot.builds.run.site import write_script

    for part in ("bin", "include", "lib/pkgconfig"):
        (folder / part).mkdir(parents=True)
    for name, script in _scripts(made):
        write_script(folder / "bin" / name, script)
    lent = {name for name in libraries if _lend(name, folder, programs)}
    _link_into(folder / "include", list(_library_headers()))
    for name, text in _apart_from_libc().items():
        (folder / "include" / name).write_text(text)
        _archive(
            name.removeprefix("lib").removesuffix(".h"), re.findall(r"(?m)^\w+ \*?(\w+)\(", text), folder, programs
        )
    listing = programs.run("pkg-config --variable=pc_path pkg-config", folder, _SECONDS)
    for file in (each for place in listing.output.strip().split(":") * listing.ok for each in Path(place).glob("*.pc")):
        text = re.sub(r"(?m)^(Libs|Requires)\.private:.*", "", file.read_text(errors="replace"))
        named = set(re.findall(r"(?<!\S)-l(\S+)", text)) - _OF_THE_C_LIBRARY
        if named <= lent and (named or not lent.isdisjoint(re.findall(r"(?m)(?:^Requires:| )\s*lib(\w+)", text))):
            text = re.sub(r"(?m)^(\w*(include|lib))dir=.*", lambda it: f"{it[1]}dir={made.folder}/{it[2]}", text)
            (folder / "lib/pkgconfig" / file.name).write_text(text)


def _scripts(made: Toolchain) -> Iterator[tuple[str, str]]:
    target, own = made.target, installed(made.target)
    start = f"export ZIG_GLOBAL_CACHE_DIR={shlex.quote(str(home() / 'zig'))}\nlent={shlex.quote(str(made.folder))}\n"
    # A compile that came from zig's cache would lack its warnings. This one goes with the run's scratch folder.
    start += 'export ZIG_LOCAL_CACHE_DIR="$TMPDIR/zig$$"\n'
    flags = f"-target {target.zig} -O0 -g0 -fno-sanitize=all -Wno-unused-command-line-argument" if zig() else ""
    wrapper = files(__package__).joinpath("cross.sh").read_text("ascii")
    for tool, gnu, names in (("cc", "gcc", "cc gcc clang"), ("c++", "g++", "c++ g++ clang++")):
        compiler = f"{shlex.quote(str(zig()))} tool={tool}" if zig() else f"{shlex.quote(f'{own}{gnu}')} tool="
        script = f"{start}flags='{flags}' compiler={compiler}\n{wrapper}"
        yield from ((name, script) for name in (*names.split(), f"{target.triple}-{gnu}"))
    for tool in ("ar", "ranlib"):
        line = shlex.join([str(zig()), tool] if zig() else [f"{own}{tool}"])
        yield from ((name, f'exec {line} "$@"\n') for name in (tool, f"{target.triple}-{tool}"))
    # Resources are never compiled, but build files insist on finding the tool.
    yield from ((name, "echo GNU windres\n") for name in ("windres", f"{target.triple}-windres"))
    system = "MINGW64_NT-10.0" if target.system == "Windows" else target.system
    yield "uname", _UNAME.format(processor=target.processor, release=_RELEASES[target.system], system=system)


def _lend(name: str, folder: Path, programs: Programs) -> bool:
    """An archive with an empty function for each of the library's names, so that link tests find just those."""
    found = programs.run([find_executable("cc") or "cc", f"-print-file-name=lib{name}.so"], folder, _SECONDS).output
    listing = programs.run([shutil.which("nm") or "nm", "-D", "--defined-only", found.strip()], folder, _SECONDS)
    if not listing.ok or not re.fullmatch(r"[\w.+-]+", name):
        return False
    names = sorted(set(re.findall(r"(?m) [TDBRWi] ((?!_init|_fini)\w+)(?:@@.*)?$", listing.output)))
    return _archive(name, names, folder, programs)


def _archive(name: str, names: list[str], folder: Path, programs: Programs) -> bool:
    (folder / "stub.c").write_text("".join(f"void {each}(void) {{}}\n" for each in names))
    line = f"bin/cc -w -fno-builtin -c stub.c -o stub.o && bin/ar rcs lib/lib{name}.a stub.o"
    return programs.run(line, folder, _SECONDS).ok


def _link_into(folder: Path, entries: list[Path]) -> None:
    """Folders of one name become one: Debian keeps a library's settings header apart from the rest."""
    named: dict[str, list[Path]] = {}
    for entry in entries:
        named.setdefault(entry.name, []).append(entry)
    for name, alike in named.items():
        if alike[1:] and all(map(Path.is_dir, alike)):
            (folder / name).mkdir()
            _link_into(folder / name, [part for each in alike for part in each.iterdir()])
        else:
            (folder / name).symlink_to(alike[0])


def _library_headers() -> Iterator[Path]:
    """Never those of this machine's C library, or every test for a header would succeed."""
    from copro_bot.model import system

    own = {header.partition("/")[0] for header in system.headers()} | {"c++", "asm", "asm-generic", "linux", "bits"}
    own |= _apart_from_libc().keys()
    if program := zig():
        for part in ("generic-glibc", "any-linux-any", "x86-linux-gnu"):
            own.update(os.listdir(program.parent / "lib/libc/include" / part))
    for folder in filter(Path.is_dir, map(Path, _HOST_HEADERS)):
        yield from (each for each in folder.iterdir() if each.name not in own and "-linux-" not in each.name)
