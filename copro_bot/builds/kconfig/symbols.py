"""A project's Kconfig as a table of macros. It is JSON data, so a warm run parses nothing."""

from __future__ import annotations

import json
import posixpath
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypedDict, cast

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.kconfig.parsing import TEMPLATE_SUFFIX, Parse
from copro_bot.builds.kconfig.rules import UNKNOWN_ATOM, Translation
from copro_bot.builds.words import ANY, Words
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, defined
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import HIDDEN, MODULE_SUFFIX, Formula, Kind, Option, Rule, Value, break_loops
from copro_bot.results import Options

Shape = Literal["zero_or_one", "if_on", "if_off"]
PREFIX = "CONFIG_"

_FILE = r"Kconfig.*|Config\.(in|src)"
_ROOT = re.compile(r"Kconfig|Kconfig\.projbuild|Config\.in")
# Macros that some projects' Kconfig tool writes beside each CONFIG_X.
_COMPANIONS: dict[str, Shape] = {
    "ENABLE_": "zero_or_one",
    "IF_": "if_on",
    "USE_": "if_on",
    "IF_NOT_": "if_off",
    "SKIP_": "if_off",
}
_USUAL_COMPANIONS = ["ENABLE_", "IF_", "IF_NOT_"]
_GENERATORS = ("scripts/kconfig/confdata.c", "scripts/config/confdata.c", "Makefile")
_WRITES_COMPANION = re.compile(r"define ([A-Z_]+)(?:%s|\\[12])")
_ARCHITECTURE_VARIABLES = ("ARCH", "SRCARCH", "SUBARCH", "HEADER_ARCH")
_ARCHITECTURE_MENU = re.compile(r"arch/([^/]+)/Kconfig")
_HOST_ARCHITECTURES = ("x86", "x86_64", "i386")
_DECLARES = re.compile(r"^[ \t]*(?:menu)?config[ \t]+(\w+)", re.MULTILINE)
_SETS = re.compile(r"^[ \t]*(?:(?:menu)?config|configdefault|select|imply)[ \t]+(\w+)", re.MULTILINE)


class Generated(NamedTuple):
    option: str
    shape: Shape


class _Table(TypedDict):
    root: str
    whole: bool
    architecture: str
    origins: list[str]
    options: dict[str, tuple[str, Value, int]]  # Macro to its Kconfig type (or "module"), default and origin.
    rules: dict[str, str]  # Each is JSON in turn, since a run needs few of them.
    texts: dict[str, list[tuple[Formula, str]]]
    companions: list[str]
    problems: list[tuple[str, str]]
    other_files: dict[str, str]  # Files with unusual names that were looked for, and their ids.


class Kconfig:
    def __init__(self, files: BuildFiles, chosen: Options) -> None:
        self.key, table = _load(files, chosen)
        self._table = table
        self.symbols, self.texts = table["options"], table["texts"]
        self.whole = table["whole"]  # It is the project's own menu, and not a part of another's.
        self.architecture = table["architecture"]  # The one folder of several that was read, if any.
        self.generated = {
            prefix + macro.removeprefix(PREFIX): Generated(macro, _COMPANIONS[prefix])
            for prefix in table["companions"]
            for macro in self.symbols
        }
        for path, reason in table["problems"]:
            files.report(path, reason)

    @property
    def root(self) -> str:
        return self._table["root"]

    @property
    def is_for_host(self) -> bool:
        return posixpath.basename(self.architecture) in ("", *_HOST_ARCHITECTURES)

    @cached_property
    def has_modules(self) -> bool:
        return any(kind == "module" for kind, _, _ in self.symbols.values())

    @cached_property
    def unknowns(self) -> list[str]:
        """The atoms that stand for what only a command or the environment could tell."""
        return [name for name in self._table["rules"] if name.startswith(UNKNOWN_ATOM)]

    def rivals(self, name: str) -> list[str]:
        """The other members of its choice."""
        rule = self.rule(name)
        return (
            [rival for rival in rule.rivals if rival in self.symbols and rival != self.module_of(name)] if rule else []
        )

    def option(self, name: str) -> Option | None:
        if name not in self.symbols:
            return None
        kind, default, origin = self.symbols[name]
        kind = {"hex": "int", "module": "bool"}.get(kind, kind)
        return Option(name, cast(Kind, kind), default, self._table["origins"][origin])

    def rule(self, name: str) -> Rule | None:
        text = self._table["rules"].get(name)
        return Rule(*json.loads(text)) if text else None

    def is_foreign(self, name: str) -> bool:
        """Whether only another architecture has this option."""
        return name in self._table["rules"] and name not in self.symbols

    def is_foreign_file(self, path: str) -> bool:
        return bool(self.architecture and re.match(r"arch/[^/]+/", path)) and not path.startswith(
            f"{self.architecture}/"
        )

    def words(self, name: str) -> Words | None:
        """The option as a variable of a build script."""
        if name not in self.symbols:
            return {"y": FALSE} if self.is_foreign(name) else None
        if name in self.texts:
            return {ANY: defined(name)}
        module = self.module_of(name)
        return {"y": defined(name), "m": defined(module) - defined(name)} if module else {"y": defined(name)}

    def module_of(self, name: str) -> str | None:
        module = name + MODULE_SUFFIX
        return module if module in self.symbols and self.symbols[module][0] == "module" else None


def _load(files: BuildFiles, chosen: Options) -> tuple[str, _Table]:
    paths = files.named(_FILE)
    if not paths:
        return "", _empty()
    architecture = _architecture(paths, chosen)
    templates = [path for path in paths if path.endswith(TEMPLATE_SUFFIX)]
    comments = [files.comments(posixpath.dirname(path), "config") for path in templates]
    key = files.key("kconfig", [*paths, *_GENERATORS], architecture, *comments)
    return key, files.remember(
        key,
        lambda: _build(files, paths, architecture),
        lambda table: files.are(table["other_files"]),
    )


def _empty() -> _Table:
    return _Table(
        root="",
        whole=False,
        architecture="",
        origins=[],
        options={},
        rules={},
        texts={},
        companions=[],
        problems=[],
        other_files={},
    )


def _architecture(paths: Sequence[str], chosen: Options) -> str:
    """The one that the settings turn on, as in `CONFIG_ARM64 = true`, or else the host's."""
    present = [match[1] for path in paths if (match := _ARCHITECTURE_MENU.fullmatch(path))]
    wanted = [name for name in present if chosen.get(PREFIX + name.upper())]
    return next((name for name in (*wanted, *_HOST_ARCHITECTURES, *present) if name in present), "")


def _roots(files: BuildFiles, paths: Sequence[str]) -> tuple[list[str], bool]:
    """The files to start from, and whether they are a whole menu and not parts of another project's."""
    candidates = [path for path in paths if _ROOT.fullmatch(posixpath.basename(path))]
    mains = [path for path in candidates if "/" not in path] or candidates
    mains = [path for path in mains if re.search(r"^\s*mainmenu\b", files.text(path), re.MULTILINE)]
    if len(mains) == 1 or (mains and "/" not in mains[0]):
        return mains[:1], True
    if candidates and "/" not in candidates[0]:
        return candidates[:1], candidates[0] == "Config.in" or any(path in files.ids for path in _GENERATORS[:2])
    folders = {posixpath.dirname(path) for path in candidates}
    outermost = (path for path in candidates if not any(posixpath.dirname(path).startswith(f"{at}/") for at in folders))
    return [path for path in outermost if _DECLARES.search(files.text(path))], False


def _build(files: BuildFiles, paths: Sequence[str], architecture: str) -> _Table:
    files.prefetch(paths)
    table = _empty()
    roots, whole = _roots(files, paths)
    if not roots:
        return table
    try:
        parse = Parse(files, roots, _source_folder(files, roots), _environment(architecture))
        table["root"], table["whole"] = roots[0], whole
        table["companions"] = _companions(files, roots[0])
        menus = list(filter(_ARCHITECTURE_MENU.fullmatch, paths))
        if len(menus) > 1 and parse.paths.keys() & menus == {f"arch/{architecture}/Kconfig"}:
            table["architecture"] = f"arch/{architecture}"
        unread = "\n".join(files.text(path) for path in paths if path not in parse.paths)
        _translate(table, parse, unread, whole and not parse.incomplete)
    except (Unreadable, RecursionError) as error:
        cause = "its dependencies nest too deep" if isinstance(error, RecursionError) else error
        table = _empty()
        table["problems"] = [(roots[0], f"the Kconfig options are unknown: {cause}")]
        return table
    table["problems"] = list(parse.problems)
    table["other_files"] = {path: files.ids.get(path, "") for path in sorted(parse.paths.keys() - set(paths))}
    return table


def _environment(architecture: str) -> dict[str, str]:
    return {"srctree": ".", **(dict.fromkeys(_ARCHITECTURE_VARIABLES, architecture) if architecture else {})}


def _source_folder(files: BuildFiles, roots: Sequence[str]) -> str:
    """A project that is kept in a subfolder names its files from there."""
    folder = posixpath.dirname(roots[0])
    sourced = re.findall(r'^\s*source\s+"?([^"\s]+)', files.text(roots[0]), re.MULTILINE)
    return folder if len(roots) == 1 and not any(path in files.ids for path in sourced) else ""


def _companions(files: BuildFiles, root: str) -> list[str]:
    generators = [path for path in _GENERATORS if path in files.ids]
    written = {prefix for path in generators for prefix in _WRITES_COMPANION.findall(files.text(path))}
    if not written and root == "Config.in" and not any(path.endswith(".c") for path in generators):
        return _USUAL_COMPANIONS
    return [prefix for prefix in _COMPANIONS if prefix in written]


def _translate(table: _Table, parse: Parse, unread: str, whole: bool) -> None:
    symbols = parse.kconfig.unique_defined_syms
    prefix = "" if 2 * sum(symbol.name.startswith(PREFIX) for symbol in symbols) > len(symbols) else PREFIX
    translation = Translation(parse, prefix, None if whole else set(_SETS.findall(unread)), bool(table["companions"]))
    rules: dict[str, Rule] = {}
    origins: dict[str, int] = {}
    declared = {}
    for symbol in symbols:
        kind, origin = translation.kind(symbol), origins.setdefault(symbol.nodes[0].filename, len(origins))
        for position, (name, rule) in enumerate(translation.rules(symbol)):
            rules[name] = rule
            if not name.startswith(HIDDEN):
                declared[name] = "module" if position else kind, origin
        if kind in ("string", "int", "hex"):
            table["texts"][translation.macro(symbol)] = translation.defaults(symbol)
    for name in break_loops(rules):
        origin = declared.get(name, ("", 0))[1]
        parse.problems[list(origins)[origin], f"the dependencies of {name} are ignored: they lead back to it"] = None
    rules |= translation.unknowns
    if whole and table["architecture"]:
        rules = {prefix + name: Rule(allowed=False) for name in _DECLARES.findall(unread)} | rules
    values = Values(Knowledge(rules.get), lambda name: False, {})
    table["options"] = {name: (kind, values[name], origin) for name, (kind, origin) in declared.items()}
    table["origins"] = list(origins)
    encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
    table["rules"] = {name: encode(rule) for name, rule in rules.items()}
