"""The machines that build scripts ask for by name, each in terms of the macros of `model/platform_table.py`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from copro_bot.builds.read.text import Text, exclusive, one_of
from copro_bot.builds.words import merged
from copro_bot.logic.cond import FALSE, Atom, Cond, defined
from copro_bot.model.rule import PROBE, UNKNOWN


class System(NamedTuple):
    name: str  # As CMake and Meson have it.
    vendor: str  # This and `os` are parts of what config.guess prints.
    os: str
    uname: str
    release: str
    cpu: str = "x86_64"


SYSTEMS = {
    "_WIN32": System("Windows", "w64", "mingw32", "MINGW64_NT-10.0", "3.4.10"),
    "__linux__": System("Linux", "pc", "linux-gnu", "Linux", "6.1.0"),
    "__APPLE__": System("Darwin", "apple", "darwin23.0.0", "Darwin", "23.0.0"),
    "__FreeBSD__": System("FreeBSD", "unknown", "freebsd14.0", "FreeBSD", "14.0-RELEASE"),
    "__NetBSD__": System("NetBSD", "unknown", "netbsd10.0", "NetBSD", "10.0"),
    "__OpenBSD__": System("OpenBSD", "unknown", "openbsd7.4", "OpenBSD", "7.4"),
    "__DragonFly__": System("DragonFly", "unknown", "dragonfly6.4", "DragonFly", "6.4-RELEASE"),
    "__CYGWIN__": System("CYGWIN", "pc", "cygwin", "CYGWIN_NT-10.0", "3.4.10"),
    "__sun": System("SunOS", "pc", "solaris2.11", "SunOS", "5.11"),
    "_AIX": System("AIX", "ibm", "aix7.2.0.0", "AIX", "2", "powerpc"),
    "__QNX__": System("QNX", "pc", "nto-qnx7.1.0", "QNX", "7.1.0"),
    "__HAIKU__": System("Haiku", "unknown", "haiku", "Haiku", "1"),
}
PROCESSORS = {"__aarch64__": "aarch64", "__i386__": "i686", "__arm__": "arm", "__powerpc64__": "powerpc64le"}
_OTHER = System("other", "unknown", "unknown", "unknown", "1")


@cache
def systems() -> dict[System, Cond]:
    return exclusive(((each, defined(macro)) for macro, each in SYSTEMS.items()), _OTHER)


def system(macro: str) -> Cond:
    return systems()[SYSTEMS[macro]]


def system_names() -> dict[str, Cond]:
    return {each.name: where for each, where in systems().items()}


def processors() -> dict[str, Cond]:
    return exclusive(((each, defined(macro)) for macro, each in PROCESSORS.items()), "x86_64")


def compilers() -> dict[str, Cond]:
    microsoft = defined("_WIN32") & defined("_MSC_VER")
    return {"MSVC": microsoft, "Clang": defined("__clang__") - microsoft, "GNU": ~defined("__clang__") - microsoft}


@cache
def described(form: str) -> Text:
    """`form` names fields of `System`, as in `{cpu}-{os}`. To keep it short, only Linux has several processors."""
    linux = SYSTEMS["__linux__"]
    found = {linux._replace(cpu=cpu): at & systems()[linux] for cpu, at in reversed(processors().items())}
    found |= {each: where for each, where in systems().items() if each is not linux}
    return one_of(merged((form.format(**each._asdict()), where) for each, where in found.items()))


def usually(atom: Atom) -> bool:
    """Its truth in the default build on x86-64 Linux."""
    return atom.name in ("__linux__", "__x86_64__")


def is_answer(atom: Atom) -> bool:
    """It is a probe, or a test that was not followed."""
    return atom.name.startswith((PROBE, UNKNOWN))


def example_of(here: Cond) -> Callable[[Atom], bool]:
    """One configuration within `here`: the default one on a usual machine, as far as `here` allows."""
    chosen: dict[Atom, bool] = {}
    while here.level >= 0:
        wanted = usually(here.atom)
        chosen[here.atom] = wanted if (here.high if wanted else here.low) is not FALSE else not wanted
        here = here.high if chosen[here.atom] else here.low
    return lambda atom: chosen[atom] if atom in chosen else usually(atom)
