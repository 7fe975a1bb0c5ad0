"""The machines that a script may be run on, as `uname` and config.guess name them, in terms of platform macros."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

from copro_bot.builds.shell.text import Text, of_values, plain, split
from copro_bot.builds.words import merged
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, choose, defined, variable
from copro_bot.model.rule import ARGUMENT, PROBE, UNKNOWN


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
_MOST_ANSWERS = 5
_FILE = re.compile(r"\.(c|cc|cpp|l?o)\b")
_answers = {TRUE: 0, FALSE: 0}
_bits: dict[Atom, int] = {}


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


def answers_in(cond: Cond) -> int:
    """The probes and unfollowed tests that it rests on, as a set of bits."""
    found = _answers.get(cond)
    if found is None:
        own = _bits.setdefault(cond.atom, 1 << len(_bits)) if is_answer(cond.atom) else 0
        found = _answers[cond] = own | answers_in(cond.low) | answers_in(cond.high)
    return found


@lru_cache(maxsize=1 << 16)
def on_usual_machine(cond: Cond) -> Cond:
    if not answers_in(cond):
        return cond
    if is_answer(cond.atom):
        return on_usual_machine(cond.low)
    return choose(variable(cond.atom), on_usual_machine(cond.high), on_usual_machine(cond.low))


def kept_small(test: Cond, here: Cond) -> Cond:
    """What rests on many probes at once is taken as the usual machine has it."""
    if test.level < 0:
        return test
    old = answers_in(here)
    both = old | answers_in(test)
    return test if both == old or both.bit_count() <= _MOST_ANSWERS else on_usual_machine(test)


def text_kept_small(text: Text) -> Text:
    """The files of a list keep their own probes, since a file that is never built is never reviewed."""
    found = 0
    for _, where in text:
        found |= answers_in(where)
    if found.bit_count() <= _MOST_ANSWERS:
        return text
    pieces = [(string, kept_small(at, TRUE) if _FILE.search(string) else on_usual_machine(at)) for string, at in text]
    return tuple(
        [old if old[1] is new[1] else new for old, new in zip(text, pieces, strict=True) if new[1] is not FALSE]
    )


def possible_words(text: Text) -> Text:
    """Every word that it has in some build on the usual machine, as one constant."""

    @cache
    def is_possible(cond: Cond) -> bool:
        if cond.level < 0:
            return cond is TRUE
        if cond.atom.name.startswith(ARGUMENT):
            return is_possible(cond.low) or is_possible(cond.high)
        return is_possible(cond.high if usually(cond.atom) else cond.low)

    return plain(" ".join(dict.fromkeys(word for word, where in split(text) if is_possible(where))))
