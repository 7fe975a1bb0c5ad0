"""The variables that CMake itself sets. Those that name a platform follow the compiler's macros."""

from __future__ import annotations

import re
from functools import cache

from copro_bot.builds.read.cmake.values import either
from copro_bot.builds.read.machines import compilers, processors, system_names
from copro_bot.builds.read.text import UNKNOWN, Text, one_of, plain
from copro_bot.logic.cond import FALSE, TRUE, Cond, defined

VERSION = "3.28.0"
_SYSTEM_FLAGS = {"WIN32": "Windows", "LINUX": "Linux", "APPLE": "Darwin", "CYGWIN": "CYGWIN", "AIX": "AIX"}
_FIXED = {
    "CMAKE_VERSION": VERSION,
    **dict(zip(("CMAKE_MAJOR_VERSION", "CMAKE_MINOR_VERSION", "CMAKE_PATCH_VERSION"), VERSION.split("."), strict=True)),
    "CMAKE_GENERATOR": "Unix Makefiles",
    "CMAKE_COMMAND": "/usr/bin/cmake",
    "CMAKE_ROOT": "/usr/share/cmake",
    "CMAKE_INSTALL_PREFIX": "/usr/local",
    "CMAKE_FILES_DIRECTORY": "/CMakeFiles",
    "CMAKE_SIZEOF_VOID_P": "8",
    "CMAKE_DL_LIBS": "dl",
    "CMAKE_STATIC_LIBRARY_PREFIX": "lib",
    "CMAKE_STATIC_LIBRARY_SUFFIX": ".a",
    "CMAKE_SHARED_LIBRARY_PREFIX": "lib",
    "CMAKE_SHARED_LIBRARY_SUFFIX": ".so",
    "CMAKE_HOST_UNIX": "1",
    "CMAKE_HOST_SYSTEM_NAME": "Linux",
    "CMAKE_HOST_SYSTEM_PROCESSOR": "x86_64",
    "CMAKE_CROSSCOMPILING": "FALSE",
    **dict.fromkeys(("CMAKE_SYSTEM", "CMAKE_SYSTEM_VERSION", "CMAKE_AR", "CMAKE_MAKE_PROGRAM"), UNKNOWN),
}
_FOR_EACH_LANGUAGE = {
    "COMPILER": "/usr/bin/cc",
    "COMPILER_LOADED": "1",
    "COMPILER_VERSION": "12.2.0",
    "BYTE_ORDER": "LITTLE_ENDIAN",
    "FLAGS_DEBUG": "-g",
    "FLAGS_RELEASE": "-O3 -DNDEBUG",
    "FLAGS_RELWITHDEBINFO": "-O2 -g -DNDEBUG",
    "FLAGS_MINSIZEREL": "-Os -DNDEBUG",
    "COMPILE_FEATURES": UNKNOWN,
}
# CMake sets these only for tools and systems that are not followed.
_OTHER_PLATFORMS = re.compile(
    r"CMAKE_\w+|MSVC\w+|BORLAND|WATCOM|MSYS|XCODE\w*|IOS|TVOS|WATCHOS|WINCE|WINDOWS_(PHONE|STORE)|GHSMULTI|EMSCRIPTEN"
    r"|WASI|QNX\w*|HAIKU|BEOS|AMIGA|DOS|OS2|BSD|ANDROID\w*|CPACK_\w+|ARG[CNV]\d*"
)


def is_cmakes_own(name: str) -> bool:
    return _OTHER_PLATFORMS.fullmatch(name) is not None


@cache
def variable(name: str, has_kconfig: bool) -> tuple[Text, Cond] | None:
    """Its value, and where it is defined."""
    if name in _FIXED:
        return plain(_FIXED[name]), TRUE
    if name in ("CMAKE_SYSTEM_NAME", "CMAKE_SYSTEM_PROCESSOR"):
        return one_of(system_names() if name.endswith("NAME") else processors()), TRUE
    if match := re.fullmatch(r"CMAKE_(?:C|CXX)_(\w+)", name):
        if match[1] == "COMPILER_ID":
            return one_of(compilers()), TRUE
        return (plain(_FOR_EACH_LANGUAGE[match[1]]), TRUE) if match[1] in _FOR_EACH_LANGUAGE else None
    if name == "MSVC_VERSION":
        return either(compilers()["MSVC"], "1930", ""), compilers()["MSVC"]
    if has_kconfig and name.startswith("CONFIG_"):  # Build systems that use Kconfig hand its symbols to CMake.
        return either(defined(name), "y", ""), defined(name)
    where = _flag(name)
    return None if where is FALSE else (either(where, "1", ""), where)


def _flag(name: str) -> Cond:
    if name in _SYSTEM_FLAGS:
        return system_names()[_SYSTEM_FLAGS[name]]
    if name == "ANDROID":
        return defined("__ANDROID__")
    if name == "UNIX":
        return ~defined("_WIN32")
    if name in ("MSVC", "MINGW"):
        return compilers()["MSVC"] if name == "MSVC" else defined("_WIN32") - compilers()["MSVC"]
    return compilers()["GNU"] if name in ("CMAKE_COMPILER_IS_GNUCC", "CMAKE_COMPILER_IS_GNUCXX") else FALSE
