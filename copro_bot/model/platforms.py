"""Macros that the compiler, the system or a configure script sets, and how they go together.

The host is gcc 12 on x86-64 Linux with glibc wherever we run, so that every machine gives the same report.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from copro_bot.model import platform_table as table
from copro_bot.model.rule import HIDDEN, Formula, Rule, Value, at_least, both, either, implies
from copro_bot.results import Options

_RESERVED = re.compile(r"__\w|_[A-Z]")
# Reserved by their shape, but it is the user who defines them.
_REQUESTS = re.compile(
    r"\w+_SOURCE(_EXTENDED)?|_(N?DEBUG|UNICODE|MBCS|REENTRANT|THREAD_SAFE|FILE_OFFSET_BITS|TIME_BITS|LARGE_FILES)"
    r"|_CRT_\w+|__STDC_(WANT_\w+|\w+_MACROS)|_+(USE|ENABLE|DISABLE|CONFIG|WITH|NO)_(?!GNU|MISC|BSD|XOPEN|POSIX)\w+"
)
_PROBE = re.compile(r"(HAVE|SIZEOF|ALIGNOF)_\w+|\w+_HAVE_\w+_H|STDC_HEADERS|WORDS_BIGENDIAN|TIME_WITH_SYS_TIME")


class _Platform(NamedTuple):
    variable: str
    group: str
    name: str
    always: list[str]
    sometimes: list[str]
    systems: list[str]


def _values(text: str) -> dict[str, Value]:
    pairs = (word.partition("=") for word in text.split())
    return {name: int(number) if number else True for name, _, number in pairs}


def _rows() -> Iterator[_Platform]:
    for group, rows in table.GROUPS.items():
        for position, row in enumerate(rows.strip().splitlines()):
            name, _, rest = row.partition(":")
            always, sometimes, systems = (part.split() for part in f"{rest}||".split("|")[:3])
            yield _Platform(f"{HIDDEN}{group}.{position:02}", group, name, always, sometimes, systems)


_PLATFORMS = {platform.variable: platform for platform in _rows()}
_SYSTEMS = {platform.name: variable for variable, platform in _PLATFORMS.items() if platform.group == "os"}
_KNOWN = frozenset(macro for platform in _PLATFORMS.values() for macro in platform.always + platform.sometimes)
_NUMBERS = _values(table.NUMBERS)
_HOST_EXTRAS = frozenset(table.HOST_EXTRAS.split())
_HEADER_MACROS = dict.fromkeys(table.FOREIGN_MACROS.split(), False) | _values(table.HOST_MACROS)
_FOREIGN_WORDS = frozenset(table.FOREIGN_WORDS.split())
_FOREIGN_PROBES = frozenset(table.FOREIGN_PROBES.split())
_TOOL_MACROS = frozenset(table.TOOL_MACROS.split())


@cache
def is_platform(name: str) -> bool:
    """Set by the compiler, the operating system or its headers, and not by the user."""
    return name in _KNOWN or name in _HEADER_MACROS or bool(_RESERVED.match(name) and not _REQUESTS.fullmatch(name))


def is_known(name: str) -> bool:
    return name in _KNOWN


def is_architecture(name: str) -> bool:
    return name in _KNOWN and "arch" in _owners(name)


def is_compiler(name: str) -> bool:
    return name in _KNOWN and "compiler" in _owners(name)


def is_other_system(name: str) -> bool:
    """Only other operating systems than Linux define it."""
    owners = _owners(name).get("os", []) if name in _KNOWN else []
    return bool(owners) and all(platform.name != "linux" for platform in owners)


@cache
def is_probe(name: str) -> bool:
    """Set by a configure script from what it finds."""
    return _PROBE.fullmatch(name) is not None


def is_tool_macro(name: str) -> bool:
    return name in _TOOL_MACROS or "DOXYGEN" in name.split("_")


def host_value(name: str) -> Value:
    """The value on the host of a macro that has no rule; for a probe it is a guess."""
    if not is_probe(name):
        return _HEADER_MACROS.get(name, False)
    if name.startswith(("SIZEOF_", "ALIGNOF_")):
        return next((size for kind, size in table.SIZES.items() if name.endswith(f"_{kind}")), 8)
    foreign = name in _FOREIGN_PROBES or name.startswith("HAVE__") or not _FOREIGN_WORDS.isdisjoint(name.split("_"))
    return not foreign


def host_for(chosen: Options) -> Mapping[str, str]:
    """Each group's default platform: the host's, unless the user's defaults name another."""
    host = {group: f"{HIDDEN}{group}.00" for group in table.GROUPS}
    for macro in sorted(name for name in chosen if chosen[name] and name in _KNOWN):
        for group, owners in _owners(macro).items():
            if all(platform.variable != host[group] for platform in owners):
                host[group] = owners[0].variable
                if owners[0].systems:
                    host["os"] = _SYSTEMS[owners[0].systems[0]]
    return host


def marks(options: Options) -> list[str]:
    """The macros that name the platforms chosen in `options`."""
    return [macro for name in options if options[name] and name in _PLATFORMS for macro in _PLATFORMS[name].always[:1]]


def rule(name: str, host: Mapping[str, str]) -> Rule | None:
    if name in _PLATFORMS:
        return _platform_rule(_PLATFORMS[name], host)
    return _macro_rule(name) if name in _KNOWN else None


def _possible(platform: _Platform) -> Formula:
    return either(*(_SYSTEMS[system] for system in platform.systems)) if platform.systems else True


def _platform_rule(platform: _Platform, host: Mapping[str, str]) -> Rule:
    usual = _PLATFORMS[host[platform.group]]
    members = [variable for variable, other in _PLATFORMS.items() if other.group == platform.group]
    # Where the usual one cannot be had, as glibc on Windows, the unnamed one takes its place at no cost.
    fallback: Formula = ["!", _possible(usual)] if platform.name == "other" and usual.systems else False
    return Rule(
        allowed=_possible(platform),
        usual=platform is usual or fallback,
        rivals=[member for member in members if member != platform.variable],
        also=["|", *members],
    )


def _owners(macro: str) -> dict[str, list[_Platform]]:
    owners: dict[str, list[_Platform]] = {}
    for platform in _PLATFORMS.values():
        if macro in platform.always or macro in platform.sometimes:
            owners.setdefault(platform.group, []).append(platform)
    return owners


@cache
def _macro_rule(macro: str) -> Rule:
    groups = _owners(macro).values()
    forced = either(*(platform.variable for owners in groups for platform in owners if macro in platform.always))
    allowed = both(*(either(*(platform.variable for platform in owners)) for owners in groups))
    if "arch" in _owners(macro):
        forced = both(forced, "__GNUC__")  # Other compilers have their own names for an architecture.
    usual = either(*(owners[0].variable for owners in groups)) if macro in _HOST_EXTRAS else False
    return Rule(
        forced=forced,
        allowed=both(allowed, table.IMPLIES.get(macro, True)),
        usual=usual,
        values=[(True, _NUMBERS.get(macro, True))],
        also=True if macro in _NUMBERS and _may_be_zero(macro) else implies(macro, at_least(macro, 1)),
    )


def _may_be_zero(macro: str) -> bool:
    return any(word in macro.upper() for word in ("MINOR", "LEVEL", "UCLIBC", "TARGET_OS", "_FP"))
