"""From the Kconfig files of a tree to their table."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence

from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.kconfig.parsing import Parse
from copro_bot.builds.read.kconfig.rules import Translation
from copro_bot.builds.read.kconfig.table import (
    ARCHITECTURE_MENU,
    COMPANIONS,
    GENERATORS,
    LIBRARY,
    PREFIX,
    Table,
    empty_table,
)
from copro_bot.errors import Unreadable
from copro_bot.model.knowledge import Knowledge, Values
from copro_bot.model.rule import HIDDEN, Rule, break_loops

_ROOT = re.compile(r"Kconfig|Kconfig\.projbuild|Config\.in")
_USUAL_COMPANIONS = ["ENABLE_", "IF_", "IF_NOT_"]
_WRITES_COMPANION = re.compile(r"define ([A-Z_]+)(?:%s|\\[12])")
_WRITES_ZERO = re.compile(r'"#define (CONFIG_%s|%s%s|\{\}\{\}) 0\\n')
_ARCHITECTURE_VARIABLES = ("ARCH", "SRCARCH", "SUBARCH", "HEADER_ARCH")
_DECLARES = re.compile(r"^[ \t]*(?:menu)?config[ \t]+(\w+)", re.MULTILINE)
_SETS = re.compile(r"^[ \t]*(?:(?:menu)?config|configdefault|select|imply)[ \t]+(\w+)", re.MULTILINE)


def _roots(files: BuildFiles, paths: Sequence[str]) -> tuple[list[str], bool]:
    """The files to start from, and whether they are a whole menu and not parts of another project's."""
    candidates = [path for path in paths if _ROOT.fullmatch(posixpath.basename(path))]
    mains = [path for path in candidates if "/" not in path] or candidates
    mains = [path for path in mains if re.search(r"^\s*mainmenu\b", files.text(path), re.MULTILINE)]
    if len(mains) == 1 or (mains and "/" not in mains[0]):
        return mains[:1], True
    if candidates and "/" not in candidates[0]:
        return candidates[:1], candidates[0] == "Config.in" or any(path in files.ids for path in GENERATORS[:2])
    folders = {posixpath.dirname(path) for path in candidates}
    outermost = (path for path in candidates if not any(posixpath.dirname(path).startswith(f"{at}/") for at in folders))
    return [path for path in outermost if _DECLARES.search(files.text(path))], False


def table_of(files: BuildFiles, paths: Sequence[str], architecture: str) -> Table:
    files.prefetch(paths)
    table = empty_table()
    roots, whole = _roots(files, paths)
    if not roots:
        return table
    try:
        parse = Parse(files, roots, _source_folder(files, roots), _environment(architecture))
        table["root"], table["whole"] = roots[0], whole
        table["companions"] = _companions(files, roots[0])
        menus = list(filter(ARCHITECTURE_MENU.fullmatch, paths))
        if len(menus) > 1 and parse.paths.keys() & menus == {f"arch/{architecture}/Kconfig"}:
            table["architecture"] = f"arch/{architecture}"
        unread = "\n".join(files.text(path) for path in paths if path not in parse.paths)
        _translate(table, parse, unread, whole and not parse.incomplete)
    except (Unreadable, RecursionError) as error:
        cause = "its dependencies nest too deep" if isinstance(error, RecursionError) else error
        table = empty_table()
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
    generators = [path for path in GENERATORS if path in files.ids]
    written = {prefix for path in generators for prefix in _WRITES_COMPANION.findall(files.text(path))}
    tools = [*generators, *files.named(LIBRARY)]
    written -= {PREFIX}
    if not written and any(_WRITES_ZERO.search(files.text(path)) for path in tools):
        return [PREFIX]
    if not written and root == "Config.in" and not any(path.endswith(".c") for path in generators):
        return _USUAL_COMPANIONS
    return [prefix for prefix in COMPANIONS if prefix in written]


def _translate(table: Table, parse: Parse, unread: str, whole: bool) -> None:
    symbols = parse.kconfig.unique_defined_syms
    prefix = "" if 2 * sum(symbol.name.startswith(PREFIX) for symbol in symbols) > len(symbols) else PREFIX
    translation = Translation(parse, prefix, None if whole else set(_SETS.findall(unread)), bool(table["companions"]))
    rules: dict[str, Rule] = {}
    origins: dict[str, int] = {}
    declared = {}
    for symbol in symbols:
        kind, origin = translation.kind(symbol), origins.setdefault(symbol.nodes[0].filename, len(origins))
        for name, rule in translation.rules(symbol):
            rules[name] = rule
            if not name.startswith(HIDDEN):
                declared[name] = kind if name == translation.macro(symbol) else "module", origin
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
    table["rules"] = rules
