"""Every guess that is made from how a macro, a header or a folder is spelled.

Only `origins` may import this, and it guesses only where the build has no answer.
"""

from __future__ import annotations

import posixpath
import re
from functools import lru_cache

_SIDE_FOLDER = re.compile(
    r"(\w+[-_])?(tests?|testsuite|examples?|samples?|demos?|contrib|docs?|fuzz\w*|templates?|tools|scripts)"
    r"|(\w+[-_])?(tests?|examples|samples|demos)[-_]\w+",
    re.IGNORECASE,
)
_VENDORED = re.compile(r"(.*/)?((third|3rd)[-_]?party|vendor(ed)?|extern(al)?s?|deps|dependencies)/[^/]+", re.I)
_HOSTS = r"win(32|64|nt|ce|dows)|mswin|msdos|os2|os400|netware|vms|amiga(os)?|beos|haiku|darwin|macos|qnx|android"
_OTHER_HOST = re.compile(rf"(?<![a-z])({_HOSTS})(?![a-z])")
_OTHER_PROCESSOR = re.compile(r"(?<![a-z])(powerpc|ppc|mips|riscv|sparc|s390x?|loongarch|aarch64|arm|neon)(?![a-z])")
_SYSTEM = re.compile(
    r"(?<![A-Z])(?:(WIN)(?:32|64|DOWS)|(APPLE|FREEBSD|FREERTOS|ZEPHYR|NUTTX|OPTEE|BAREMETAL))(?![A-Z])"
)
_PORT = re.compile(
    rf"(?<![a-z])({_HOSTS}|msvc|mingw|cygwin|emscripten|freertos|zephyr|nuttx|optee|baremetal|esp32)(?![a-z])"
)
_TURNS_OFF = re.compile(r"(?<![a-z])(no|disable|without)(?![a-z])|=(off|false|0|disabled|)$")
_SETTINGS = re.compile(r"(?!lib[a-z]+\.).*?(config|conf(?!use)|cfg|(?<!p)opts?\b|option|setting|feature|version|build)")
_OFFERS_SETTINGS = re.compile(r"conf|cfg|opt|setting|feature|tune|user", re.IGNORECASE)
_CHECKING_FILE = re.compile(r"check|sanity|^init\.|valid")
_GUARD = re.compile(r"(__INCLUDE_|(?!.*(HAVE|HAS|USE|WITH|ENABLE|NEED|NO|INCLUDE)_))\w+_H(PP)?(_INCLUDED)?_*")
_NEGATIVE = re.compile(r"(^|_)(NO|DISABLED?|WITHOUT|OMIT|EXCLUDE)(_|$)")
_REPLACEMENT = re.compile(r"(^|_)(ALT|CUSTOM|EXTERNAL|EXTERN|USER|OVERRIDE|OWN|NO_DEFAULT)(_|$)|_H$")
_OVERRIDE = re.compile(r"_*(?:[A-Z]+_)?(?:HAVE|HAS|ARCH)_\w+|_*[a-z]\w*(?<!_)")
_AT_EXIT = re.compile(r"CLEAN_?UP|LEAK|VALGRIND|PURIFY|SANITIZ|AT_?EXIT", re.IGNORECASE)
_VERSION = re.compile(
    r"(?!CONFIG_|ENABLE_|USE_)\w*?(?<![A-Z])(VERSION|VERNUM|VER|MAJOR|MINOR|PATCH(LEVEL)?)"
    r"(_NUM\w*|_HEX|_CODE|_MAJOR|_MINOR|_PATCH)?_*$"
)
# As `Sleep`, `SOCKET`, `closesocket` and `_stricmp`, or of a family such as `INVALID_SOCKET` and `mach_port_t`.
_FOREIGN_NAME = re.compile(
    r"[A-Z][A-Za-z0-9]*|[a-z0-9]+|_\w*|\w+_s|k[A-Z]\w*|(WSA\w*|INVALID|SOCKET|ERROR|SD|MAX|FILE|WAIT|GENERIC|STD|"
    r"EV|EVFILT|NOTE|KERN|CTL|HW|mach|kern|os|dispatch|arc4random|timingsafe|cap|cpuset|port)_\w+"
)
_WORD = re.compile(r"[a-z0-9]+")


def words(text: str) -> list[str]:
    return _WORD.findall(text.lower())


def prefix(name: str) -> str:
    """The `uv` of `uv_run`. Empty for a name of one word."""
    first, _, rest = name.strip("_").lower().partition("_")
    return first if rest else ""


def may_be_foreign(name: str) -> bool:
    """It is spelled as the names are that Windows, macOS and the BSDs have and Linux lacks."""
    return _FOREIGN_NAME.fullmatch(name) is not None


# Macros


def is_in_capitals(name: str) -> bool:
    return name.isupper()


def is_in_small_letters(name: str) -> bool:
    return name.islower()


def is_override(macro: str) -> bool:
    """In a kernel, where no configure script runs, it says that a processor's header brings its own version."""
    return _OVERRIDE.fullmatch(macro) is not None


def is_about_tidiness(macro: str) -> bool:
    """It asks for memory to be freed which the end of the process would free anyway."""
    return _AT_EXIT.search(macro) is not None


def is_version(macro: str) -> bool:
    return _VERSION.match(macro) is not None


def is_guard(macro: str) -> bool:
    return _GUARD.fullmatch(macro) is not None


def is_negative(macro: str) -> bool:
    """It switches something off."""
    return _NEGATIVE.search(macro) is not None


def asks_for_replacement(macro: str) -> bool:
    """It says that the user brings their own implementation."""
    return _REPLACEMENT.search(macro) is not None


def tells_of_feature(macro: str) -> bool:
    """A library's own configure script leaves macros such as `X_HAVE_UTF8` in its headers."""
    return "_HAVE_" in macro or "_HAS_" in f"_{macro}"


def tells_of_fork(macro: str) -> bool:
    """As in `X_IS_FORK`."""
    return "_IS_" in macro


def asks_about(macro: str, name: str) -> bool:
    """As `HAVE_DECL_STRLCPY` does about `strlcpy`."""
    return name.strip("_").upper() in macro


def presupposes(check: str, other: str) -> bool:
    """As `HAVE_ICONV` does `HAVE_ICONV_H`, and `HAVE_STRUCT_TM_TM_ZONE` does `HAVE_STRUCT_TM`."""
    is_its_header = other.endswith("_H") and not check.endswith("_H") and {*words(check)} < {*words(other)}
    return is_its_header or (check.startswith(f"{other}_") and not check.endswith("_H"))


def asks_for_port(switch: str) -> bool:
    """As `MSVC=1` and `-DAPP_ON_ZEPHYR=ON` do. Such a build needs another machine's compiler or headers."""
    return _PORT.search(word := switch.replace("-D", "", 1).lower()) is not None and not _TURNS_OFF.search(word)


def system_of(macro: str) -> str:
    """The operating system that it stands for, if any."""
    found = _SYSTEM.search(macro)
    return (found[1] or found[2]) if found else ""


# Files


@lru_cache(1 << 14)
def side_folder(path: str) -> str:
    """The folder of tests or examples that holds the path, if any."""
    parts = path.split("/")[:-1]
    depth = next((depth for depth, part in enumerate(parts, 1) if _SIDE_FOLDER.fullmatch(part)), 0)
    return "/".join(parts[:depth])


def vendored_folder(path: str) -> str:
    found = _VENDORED.match(path)
    return found[0] if found else ""


def holds_settings(header: str) -> bool:
    return _SETTINGS.match(posixpath.basename(header).lower()) is not None


def may_offer_settings(header: str) -> bool:
    """A looser test, for a header whose text has the last word."""
    return _OFFERS_SETTINGS.search(posixpath.basename(header)) is not None


def checks_settings(path: str) -> bool:
    return _CHECKING_FILE.search(posixpath.basename(path).lower()) is not None


def is_for_another_host(path: str) -> bool:
    return _OTHER_HOST.search(path.lower()) is not None


def is_for_another_processor(path: str) -> bool:
    return _OTHER_PROCESSOR.search(path.lower()) is not None


def is_named_after(path: str, macro: str) -> bool:
    """As `tls/gnutls.c` is after `USE_GNUTLS`."""
    own = [word for word in words(path.rpartition(".")[0]) if len(word) > 2]
    return any(word in own[-3:] for word in words(macro)[-1:])
