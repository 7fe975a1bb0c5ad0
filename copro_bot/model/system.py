"""Which header of the C library or POSIX declares each name, and under which feature macro.

`scripts/system-names` writes the table, from glibc. It holds groups of names, each after a list in square brackets of
the headers that declare them, as in `[stdio.h+_GNU_SOURCE] asprintf vasprintf`. Members of structs start
with a dot, and have an empty list.
"""

from __future__ import annotations

from collections.abc import Container
from functools import cache
from pathlib import Path
from typing import NamedTuple

from copro_bot.model import platforms

ALL_FEATURES = "_GNU_SOURCE"  # It implies the others.
FEATURES = frozenset({ALL_FEATURES, "_XOPEN_SOURCE", "_LARGEFILE64_SOURCE", "_ISOC2X_SOURCE"})
# Other C libraries have these, so no header of ours tells where they are.
_OF_OTHER_LIBRARIES = frozenset({"TRUE", "FALSE", "strlcpy", "strlcat", "O_BINARY", "O_TEXT"})
# Since C23 these need no header.
NEW_KEYWORDS = frozenset({"bool", "true", "false", "alignas", "alignof", "static_assert", "thread_local"})
_ISO_HEADERS = frozenset(
    f"{name}.h"
    for name in "assert ctype errno float inttypes limits stdarg stdbool stddef stdint stdio stdlib string".split()
)


class Declarer(NamedTuple):
    header: str
    feature: str  # The macro that has to be defined first, if any.


@cache
def _groups() -> dict[str, list[str]]:
    text = Path(__file__).with_name("system_names.txt").read_text(encoding="ascii")
    parts = (part.partition("]") for part in text.split("[")[1:])
    return {title: names.split() for title, _, names in parts}


@cache
def _titles() -> dict[str, str]:
    return {name: title for title, names in _groups().items() for name in names} | dict.fromkeys(
        _OF_OTHER_LIBRARIES, ""
    )


@cache
def _declarers(title: str) -> tuple[Declarer, ...]:
    return tuple(Declarer(*word.partition("+")[::2]) for word in title.split())


@cache
def headers() -> frozenset[str]:
    return frozenset(word.partition("+")[0] for word in set(" ".join(_groups()).split()))


def is_header(name: str) -> bool:
    return name in headers()


def is_basic_header(name: str) -> bool:
    """One of ISO C that is much the same on every system, with or without an operating system."""
    return name in _ISO_HEADERS


def is_name(name: str) -> bool:
    return name in _titles()


def has_unknown_value(name: str) -> bool:
    """It is the C library's, and the table of platforms does not say who has it."""
    return is_name(name) and not platforms.is_known(name)


def has_family(name: str) -> bool:
    """Whether some names of the C library begin with the same word."""
    return name.partition("_")[0] in _families()


@cache
def _families() -> frozenset[str]:
    return frozenset(name.partition("_")[0] for name in _titles() if "_" in name)


def is_member(name: str) -> bool:
    return f".{name}" in _titles()


def is_basic_name(name: str) -> bool:
    return name in _OF_OTHER_LIBRARIES or any(is_basic_header(each.header) for each in declarers(name))


def declarers(name: str) -> tuple[Declarer, ...]:
    """Also the headers that bring it only by including another."""
    return _declarers(_titles().get(name, ""))


def names_from(included: Container[str]) -> set[str]:
    """All that one of these headers may declare."""
    groups = _groups().items()
    return {
        name for title, names in groups if any(each.header in included for each in _declarers(title)) for name in names
    }


def names_needing(feature: str) -> set[str]:
    """Those that some header declares only with this feature macro."""

    def needs(each: Declarer) -> bool:
        return bool(each.feature) and feature in (each.feature, ALL_FEATURES)

    return {name for title, names in _groups().items() if any(map(needs, _declarers(title))) for name in names}
