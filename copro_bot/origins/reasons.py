"""Why a fault may not be what it seems. `severity/table.py` says what each reason does to it."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Why(Enum):
    """Each has the words that end the finding's message."""

    # Something that was not read may mend it.
    HEADER_DECLARES = "unless `{}` declares it"
    HEADERS_DECLARE = "unless `{}` or another unread header declares it"
    HEADER_DEFINES = "unless a missing header defines {}"
    HEADER_EXISTS = "unless a library or the build provides one"
    MACRO_TAKES_IT = "unless `{}` is a macro that quotes or drops it"
    BASE_CLASS = "unless it inherits one from `{}`"
    LIBRARY_DEFINES = "unless a library that this program links has it"
    BUILD_DEFINES = "unless the build defines {}"
    NOT_INCLUDED = "unless the compiler is passed {}: {} does not include the header that sets it"
    DEFINER_REFUSES = "unless the `#error` in {} rules that configuration out"
    BUILD_TEST = "unless the build's test `{}`, which was not followed, rules that out"
    BUILD_DECIDES = "unless {}, which was not followed, rules that out by way of {}"
    NEVER_PASSED = "if the build can define {}"
    TOO_LARGE = "if that configuration can be had"
    BOARD_DECIDES = "unless that board has {} otherwise"
    USERS_SETTINGS = "unless the user's settings make up for that"
    MUCH_FAILS = "where so much fails that the build may have been misread"
    FOLLOWS = "unless {}, which changes with it, mends that"
    COMPILED = "if that configuration compiles this file at all"
    CALLED = "if anything calls `{}` there"
    LOADED = "which shows only when this module is loaded"
    STANDS_IN = "unless `{}` declares it, for which the project seems only to stand in"
    # A compile that was not wholly the project's own may have lacked something.
    SCRIPT_DEFINES = "unless `{}` defines {}"
    OTHER_VERSION = "unless another version of a library declares it"
    HEADER_CHOSEN = "if the build uses `{}`"
    COMPILER_AGREES = "if {} agrees with the one that stood in for it"
    LINKER_DROPS = "unless the linker drops the code that needs it"
    MADE_UNSEEN = "unless a macro or a generator defines it"
    USER_DEFINES = "unless the program that uses this library defines it"
    NOT_GIVEN = "though the real build did not come to that line"
    FAILED_BEFORE = "in a configuration that did not build here before the change either"
    SECOND_OPINION = "but {}"
    # It needs more than a switch or two.
    MACHINE = "on a machine {}"
    BY_HAND = "if anyone passes {}, which no build does"
    ALTERNATIVES = "if anyone builds with both {} and {}, between which the code chooses"
    MANY_SWITCHES = "if anyone changes {} options at once"
    UNTRIED_PAIR = "if anyone builds with both {} and {}, which no known build does"
    EVERY_BUILD = "wherever this file is compiled"
    BROKEN_BEFORE = "where the build may already have failed on `{}`"
    # Nobody may have that configuration.
    ARITHMETIC = "if `{}`, which was not worked out, comes out so"
    ODD_SYSTEM = "on a system that has {} otherwise than those we know"
    TWO_SYSTEMS = "if anyone builds for both {} and {}"
    OTHER_MACHINE = "if anyone changes {}, which belongs to another board than the one that was read"
    ODD_VALUE = "if anyone gives {} such a value"
    INTERNAL = "if anyone sets {}, which is not among the project's options"
    REFUSED = "unless an `#error` stops that build first"
    LEFT_OUT = "unless the build leaves this file out"
    BROKEN = "where much else fails to build"
    BY_DEFAULT = "even in the default build, which suggests that it was misread"
    SAME_BEFORE = "where it was already missing"

    def __call__(self, *names: str) -> Reason:
        return Reason(self, names)


class Reason(NamedTuple):
    why: Why
    names: tuple[str, ...]

    def __str__(self) -> str:
        return self.why.value.format(*self.names)
