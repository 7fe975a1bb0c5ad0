"""How projects spell options: conventions known by their shape, and a table of the macros that test options."""

from __future__ import annotations

import posixpath
import re
from collections import Counter
from typing import NamedTuple

from copro_bot.origins.files import may_offer_settings
from copro_bot.origins.names import takes_away
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.macros import Definition
from copro_bot.preprocessor.source import Arm, Directive, Source
from copro_bot.settings import Dialect

_SWITCHED_OFF = re.compile(r"\n[ \t]*(?://+|/\*)[ \t]*#[ \t]*define[ \t]+([A-Z]\w*)")
_IF = re.compile(r"\n[ \t]*#[ \t]*if")
_DEFINE = re.compile(r"\n[ \t]*#[ \t]*define\b")
_CODE_LINE = re.compile(r"\n[ \t]*[A-Za-z_][^\n]*[;{][ \t]*(?=\n)")
_ERROR = re.compile(r"\n[ \t]*#[ \t]*error\b")
_ERRORS_AT_LEAST = 8
_IMPORT = re.compile(r"\n(?:(?:export )?import|module) +([\w.:/<>]+) *;")
_MANY_TYPES = 12
_MANY_PORTS = 12
_MANY_CHIPS = 6
_LARGE_HEADER = 20_000  # Characters.


class Predicate(NamedTuple):
    """True when `quantifier` of its options are on. An option is on when it is, with one of the suffixes."""

    quantifier: str  # "all", "any", "several" or "none".
    suffixes: tuple[str, ...] = ("",)
    needs: str = ""  # The name is a common one: it has this meaning only where this other macro exists.


PREDICATES = {
    "IS_ENABLED": Predicate("all", ("", "_MODULE")),
    "IS_REACHABLE": Predicate("all"),
    "IS_BUILTIN": Predicate("all"),
    "IS_MODULE": Predicate("all", ("_MODULE",), "IS_BUILTIN"),
    "ENABLED": Predicate("all", needs="DISABLED"),
    "DISABLED": Predicate("none", needs="ENABLED"),
    "ALL": Predicate("all", needs="ENABLED"),
    "BOTH": Predicate("all", needs="ENABLED"),
    "ANY": Predicate("any", needs="ENABLED"),
    "EITHER": Predicate("any", needs="ENABLED"),
    "NONE": Predicate("none", needs="ENABLED"),
    "MANY": Predicate("several", needs="ENABLED"),
}
PUBLIC_FOLDERS = frozenset({"include", "inc", "includes"})
# A build system passes these to every compile.
ALWAYS_SET = frozenset({"HAVE_CONFIG_H", "__KERNEL__"})
# `#ifdef` on one of these is a way of writing `#if 0`.
NEVER_SET = frozenset(
    """UNUSED NOT_USED NOTUSED UNUSED_CODE DEAD_CODE DEADCODE NOTDEF notdef NOT_DEFINED UNDEF undef NOTYET notyet
    NOT_YET NEVER never NOTNOW NOT_NOW TODO FIXME XXX OLD_CODE OLDCODE OBSOLETE BLOAT""".split()
)
# Headers that a build passes with `-include`, where the repository has them.
FORCED_INCLUDES = ("include/linux/kconfig.h", "include/linux/compiler_types.h")
# Where those headers are, these wrap their arguments in thousands of tokens that tell the rules nothing.
_PLAIN_FORMS = {
    "likely unlikely likely_notrace unlikely_notrace READ_ONCE data_race": ("x", "(x)"),
    "rcu_dereference rcu_dereference_raw rcu_dereference_bh rcu_dereference_sched rcu_access_pointer": ("x", "(x)"),
    "smp_load_acquire": ("p", "(*(p))"),
    "this_cpu_ptr raw_cpu_ptr cpu_feature_enabled static_cpu_has boot_cpu_has": ("x", "(x)"),
    "per_cpu_ptr": ("p, cpu", "((p) + (cpu))"),
    "VM_BUG_ON_PAGE VM_BUG_ON_FOLIO VM_BUG_ON_PGFLAGS VM_BUG_ON_VMA": ("x, page", "((void)(x), (void)(page))"),
    "smp_store_release": ("p, v", "(*(p) = (v))"),
    "WRITE_ONCE rcu_assign_pointer RCU_INIT_POINTER": ("x, v", "((x) = (v))"),
    "min max": ("a, b", "((a) + (b))"),
    "min_t max_t": ("t, a, b", "((t)(a) + (t)(b))"),
    "clamp min3 max3": ("a, b, c", "((a) + (b) + (c))"),
    "container_of": ("p, t, m", "((t *)((char *)(p) - (long)&((t *)0)->m))"),
    "WARN_ON WARN_ON_ONCE": ("x", "(!!(x))"),
    "WARN WARN_ONCE": ("x, ...", "((*__builtin_function)(__VA_ARGS__), !!(x))"),
    "BUG_ON": ("x", "do { if (x) __builtin_trap(); } while (0)"),
    "BUILD_BUG_ON": ("x", "((void)(x))"),
    "BUILD_BUG_ON_MSG compiletime_assert": ("x, m", "((void)(x))"),
    "printk dynamic_pr_debug": ("...", "(*__builtin_function)(__VA_ARGS__)"),
    "no_printk": ("...", "(0 && (*__builtin_function)(__VA_ARGS__))"),
    "this_cpu_read __this_cpu_read raw_cpu_read this_cpu_inc __this_cpu_inc this_cpu_dec __this_cpu_dec": ("x", "(x)"),
    "this_cpu_add __this_cpu_add this_cpu_write __this_cpu_write this_cpu_sub __this_cpu_sub": ("x, v", "((x) += (v))"),
    "__DECLARE_TRACE": (
        "name, proto, ...",
        "void trace_##name(proto), trace_##name##_rcuidle(proto); extern struct tracepoint __tracepoint_##name; "
        "int trace_##name##_enabled(), register_trace_##name(), register_trace_prio_##name(), "
        "unregister_trace_##name(), check_trace_callback_type_##name(), __traceiter_##name();",
    ),
    "__EXPORT_SYMBOL": ("symbol, ...", "extern typeof(symbol) symbol"),
}
PLAIN_FORMS = {name: form for names, form in _PLAIN_FORMS.items() for name in names.split()}


def predicates(dialect: Dialect) -> dict[str, Predicate]:
    named = {"all": dialect.enabled, "none": dialect.disabled, "any": dialect.any_enabled}
    return PREDICATES | {name: Predicate(quantifier) for quantifier, names in named.items() for name in names}


def switched_off(text: str) -> list[str]:
    """The options that a header offers as `//#define X`."""
    return _SWITCHED_OFF.findall(text)


def is_settings_header(text: str, path: str = "config.h") -> bool:
    """Named like settings, with options switched off by a comment, and next to no code."""
    if not may_offer_settings(path):
        return False
    offered = len(switched_off(f"\n{text}"))
    total = offered + len(_DEFINE.findall(text))
    # A header that mostly derives macros from others has many `#if`s, and needs more proof.
    derives = len(_IF.findall(text)) * 3 > total
    return offered > 0 and offered * (4 if derives else 10) >= total and len(_CODE_LINE.findall(text)) * 8 < total


def mode_switches(header: Source) -> list[str]:
    """Macros that empty a header or take its types, for a tool that wants only its macros. They are no options."""
    if mode_switches not in header.derived:
        size = len(header.text)
        arms = (arm for arm in header.arms if arm.opening.kind == "ifndef" and arm.opening.text != header.guard)
        header.derived[mode_switches] = [
            name
            for arm in arms
            if (name := arm.opening.text).isidentifier() and not takes_away(name)
            if (size > _LARGE_HEADER and arm.end - arm.opening.end > size * 0.6) or _holds_the_types(header, arm)
        ]
    names: list[str] = header.derived[mode_switches]
    return names


def mirrored_defaults(header: Source) -> dict[str, Definition]:
    """The settings that copy `CONFIG_X` where Kconfig is in use, each with the default that it has otherwise."""
    if mirrored_defaults not in header.derived:
        macros = [each.macro for each in header.directives if each.macro] if "CONFIG_" in header.text else []
        copying = {each.name for each in macros if each.text == f"CONFIG_{each.name}"}
        plain = (each for each in macros if each.name in copying and each.text != f"CONFIG_{each.name}")
        header.derived[mirrored_defaults] = {each.name: each for each in plain}
    defaults: dict[str, Definition] = header.derived[mirrored_defaults]
    return defaults


def port_pickers(header: Source) -> frozenset[int]:
    """The arms of a long row of `#ifdef X`, `#include "x/port.h"`. Each picks a port, so no two go together."""
    if port_pickers not in header.derived:
        firsts = ((arm.number, arm.items[0]) for arm in header.arms if arm.items and arm.opening.kind != "elif")
        includes = {
            number: first.text for number, first in firsts if isinstance(first, Directive) and first.kind == "include"
        }
        counts = Counter(re.split(r"[/\\]", text[1:-1])[-1] for text in includes.values())
        header.derived[port_pickers] = frozenset(includes if max(counts.values(), default=0) > _MANY_PORTS else ())
    pickers: frozenset[int] = header.derived[port_pickers]
    return pickers


def chips(header: Source) -> list[str]:
    """The macros of a row of `#elif defined(X)`, `#include "x.h"`, by which a vendor's header picks a chip's."""
    if chips not in header.derived:
        found = []
        for arm in header.arms:
            if arm.items and isinstance(first := arm.items[0], Directive) and first.kind == "include":
                stem = posixpath.basename(first.text[1:-1]).partition(".")[0].lower()
                words = sorted(lexer.words(arm.opening.text) - {"defined"}) if arm.opening.kind != "ifndef" else []
                found.append(words if any(word.strip("_").lower() == stem for word in words) else [])
        is_row = sum(map(bool, found)) >= _MANY_CHIPS
        header.derived[chips] = [name for words in found for name in words if is_row and name.isidentifier()]
    names: list[str] = header.derived[chips]
    return names


def imported_modules(source: Source) -> list[Directive]:
    """C++ modules are not read, so each counts as a library's header. An implementation imports its own interface."""
    found = _IMPORT.finditer(source.code) if "import" in source.text or "\nmodule " in source.text else ()
    return [Directive("include", *each.span(1), f"<{each[1].strip('<>')}.pcm>") for each in found]


def _holds_the_types(header: Source, arm: Arm) -> bool:
    text = header.blanked[arm.opening.end : arm.end]
    is_alone = header.blanked[arm.end + 1 : arm.end + 20].lstrip().startswith("endif")
    return is_alone and text.count("typedef") >= _MANY_TYPES and arm.opening.text not in text


def checks_options(text: str) -> bool:
    """So many `#error`s that they state the rules of the whole project, not those of one file."""
    return len(_ERROR.findall(text)) >= _ERRORS_AT_LEAST


def is_public(header: str) -> bool:
    return not PUBLIC_FOLDERS.isdisjoint(header.lower().split("/"))
