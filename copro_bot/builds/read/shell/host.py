"""The machines that a script may be run on, as `uname` and config.guess name them, in terms of platform macros."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from copro_bot.builds.read.shell.text import Text, of_values
from copro_bot.builds.words import merged
from copro_bot.logic.cond import FALSE, Atom, Cond, defined
from copro_bot.model.rule import PROBE, UNKNOWN


class Machine(NamedTuple):
    cpu: str
    vendor: str
    os: str
    uname: str
    release: str


_SYSTEMS = {
    "_WIN32": Machine("x86_64", "w64", "mingw32", "MINGW64_NT-10.0", "3.4.10"),
    "__FreeBSD__": Machine("x86_64", "unknown", "freebsd14.0", "FreeBSD", "14.0-RELEASE"),
    "__APPLE__": Machine("x86_64", "apple", "darwin23.0.0", "Darwin", "23.0.0"),
    "__NetBSD__": Machine("x86_64", "unknown", "netbsd10.0", "NetBSD", "10.0"),
    "__OpenBSD__": Machine("x86_64", "unknown", "openbsd7.4", "OpenBSD", "7.4"),
    "__DragonFly__": Machine("x86_64", "unknown", "dragonfly6.4", "DragonFly", "6.4-RELEASE"),
    "__CYGWIN__": Machine("x86_64", "pc", "cygwin", "CYGWIN_NT-10.0", "3.4.10"),
    "__sun": Machine("x86_64", "pc", "solaris2.11", "SunOS", "5.11"),
    "_AIX": Machine("powerpc", "ibm", "aix7.2.0.0", "AIX", "2"),
    "__HAIKU__": Machine("x86_64", "unknown", "haiku", "Haiku", "1"),
}
_LINUX = Machine("x86_64", "pc", "linux-gnu", "Linux", "6.1.0")
_OTHER = Machine("x86_64", "unknown", "unknown", "unknown", "1")
_CPUS = {"__aarch64__": "aarch64", "__i386__": "i686", "__arm__": "arm", "__powerpc64__": "powerpc64le"}
_USUAL = frozenset(["__linux__"])


@cache
def machines() -> dict[Machine, Cond]:
    """Other processors are told apart on Linux only, to keep the list short."""
    found, linux = {}, defined("__linux__")
    rest = ~linux
    for macro, machine in _SYSTEMS.items():
        found[machine], rest = rest & defined(macro), rest - defined(macro)
    found[_OTHER] = rest
    for macro, cpu in _CPUS.items():
        found[_LINUX._replace(cpu=cpu)], linux = linux & defined(macro), linux - defined(macro)
    return {_LINUX: linux, **found}


@cache
def other_systems() -> dict[str, Cond]:
    """Where the machine is each of them, by the macro that its compiler defines."""
    return {macro: machines()[machine] for macro, machine in _SYSTEMS.items()}


@cache
def described(form: str) -> Text:
    """`form` names fields of `Machine`, as in `{cpu}-{os}`."""
    return of_values(merged((form.format(**machine._asdict()), where) for machine, where in machines().items()))


def usually(atom: Atom) -> bool:
    """Its truth in the default build on x86-64 Linux."""
    return atom.name in _USUAL


def is_answer(atom: Atom) -> bool:
    """It is a probe, or a test that was not followed."""
    return atom.name.startswith((PROBE, UNKNOWN))


def first_case(cond: Cond) -> Callable[[Atom], bool]:
    """A configuration in which it holds, near the default one."""
    chosen = {}
    while cond.level >= 0:
        value = usually(cond.atom)
        chosen[cond.atom] = value = value != ((cond.high if value else cond.low) is FALSE)
        cond = cond.high if value else cond.low
    return lambda atom: chosen[atom] if atom in chosen else usually(atom)
