"""The systems, processors and compilers that build scripts ask for by name, each with the macros that mean it."""

from __future__ import annotations

from copro_bot.logic.cond import TRUE, Cond, defined


def systems() -> dict[str, Cond]:
    """As `uname` spells them."""
    macros = {"Windows": "_WIN32", "Linux": "__linux__", "Darwin": "__APPLE__"}
    macros |= {name: f"__{name}__" for name in ("FreeBSD", "NetBSD", "OpenBSD")}
    return _first_of(macros | {"SunOS": "__sun", "AIX": "_AIX", "CYGWIN": "__CYGWIN__"})


def processors() -> dict[str, Cond]:
    return _first_of({"x86_64": "__x86_64__", "aarch64": "__aarch64__", "arm": "__arm__", "i686": "__i386__"})


def compilers() -> dict[str, Cond]:
    microsoft = defined("_WIN32") & defined("_MSC_VER")
    return {"MSVC": microsoft, "Clang": defined("__clang__") - microsoft, "GNU": ~defined("__clang__") - microsoft}


def _first_of(macros: dict[str, str]) -> dict[str, Cond]:
    """No two may hold together, even where only the solver would know that their macros never do."""
    found, left = {}, TRUE
    for name, macro in macros.items():
        found[name] = left & defined(macro)
        left -= found[name]
    return found | {"other": left}
