"""The configurations that a Kconfig project keeps in its tree: defconfigs, and folders of test configurations."""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Collection, Sequence

from copro_bot.builds.files import BuildFiles, ancestors
from copro_bot.builds.read.kconfig import dot_config
from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.results import Options
from copro_bot.settings import Focus

_OF_A_BOARD = re.compile(r"(?:.*/)?([^/]+)/configs/([^/]+)/defconfig")
_CONFIGURES_A_BOARD = "tools/configure.sh"
_FOR_THE_HOST = re.compile(r"(?<![a-z])(sim|host|linux|native|posix|sandbox|x86_64)")
_FEWEST_TRIED, _OPTIONS_WORKED_OUT = 6, 20_000


def found_in(files: BuildFiles, kconfig: Kconfig) -> dict[str, str]:
    """By name, each with its path."""
    found: dict[str, str] = {}
    for path in files.named(r"[\w.+-]*defconfig|[\w.+-]+\.config"):
        is_kept = "configs" in path.split("/") or (path.endswith("defconfig") and "/" not in path)
        if is_kept and not kconfig.is_foreign_file(path):
            name = ":".join(match.groups()) if (match := _OF_A_BOARD.fullmatch(path)) else posixpath.basename(path)
            found[path if name in found else name] = path
    return found


def needs_a_board(files: BuildFiles) -> bool:
    """Whether a script of the project must set the tree up for one, so that a `.config` alone builds nothing."""
    return _CONFIGURES_A_BOARD in files.ids


def putting_in_place(files: BuildFiles, path: str) -> str:
    """The shell command that makes it the `.config`."""
    return shlex.join(
        [f"./{_CONFIGURES_A_BOARD}", "-E", ":".join(match.groups())]
        if (match := _OF_A_BOARD.fullmatch(path)) and needs_a_board(files)
        else ["cp", f"./{path}", ".config"]
    )


def best_for(files: BuildFiles, kconfig: Kconfig, built: dict[str, Cond], focus: Focus) -> str:
    """The one to start from for a change: `built` says where each of its files is compiled. Empty for the default.

    Both sides of the change must have it, unless all its code is new. Only promising texts are worked out.
    """
    is_added = bool(focus.paths) and all(path in focus.unpaired and path in files.ids for path in focus.paths)
    names = {path: name for name, path in found_in(files, kconfig).items() if is_added or path not in focus.unpaired}
    usual = kconfig.values({})
    if not kconfig.machines.pickers and all(usual.left(cond) is not FALSE for cond in built.values()):
        return ""
    near = [name for name in focus.tested | focus.names if name in kconfig.symbols]
    machines = [kconfig.machines.building(path) for path in built]
    wanted = [
        _lines(machines),
        _lines(list(built.values())),
        [f"{name}=y" for name in near],
    ]
    above = {folder for path in built for folder in ancestors(path)}
    texts = files.readable(names)

    def promise(path: str) -> tuple[int, ...]:
        is_beside = path.partition("/configs/")[0] in above and "/" in path.partition("/configs/")[0]
        counts = [sum(line in texts[path] for line in lines) for lines in wanted]
        return is_beside, *counts, bool(_FOR_THE_HOST.search(path)), -len(texts[path])

    def merit(path: str) -> tuple[int, ...]:
        values = kconfig.values(dot_config.options(kconfig, texts[path]) if path else {})
        compiled = (sum(values.left(cond) is not FALSE for cond in each) for each in (machines, built.values()))
        return *compiled, sum(bool(values[name]) for name in near if kconfig.machines.pickers)

    tried = sorted(sorted(texts), key=promise, reverse=True)[
        : max(_FEWEST_TRIED, _OPTIONS_WORKED_OUT // len(kconfig.symbols))
    ]
    # Where options pick the machine, the menu's own defaults are no build that anybody makes.
    return names.get(max([*tried, ""] if kconfig.machines.pickers else ["", *tried], key=merit), "")


def with_machine(files: BuildFiles, kconfig: Kconfig, machine: Collection[str], wanted: Options) -> tuple[str, Options]:
    """The one that has these options of a machine, and what to add to it for the `wanted`. Empty if none gives them."""
    names = {path: name for name, path in found_in(files, kconfig).items()}
    texts, picked = files.readable(names), [f"{name}=y\n" for name in machine if kconfig.has_prompt(name)]
    lines = [f"{name}=y\n" for name, on in wanted.items() if on]
    fitting = sorted(path for path, text in texts.items() if any(line in text for line in picked))
    fitting.sort(key=lambda path: (-sum(line in texts[path] for line in lines), len(texts[path])))
    for path in fitting[:_FEWEST_TRIED]:
        own = dot_config.options(kconfig, texts[path])
        usual = kconfig.values(own)
        more = {name: it for name, it in wanted.items() if usual[name] != it and kconfig.has_prompt(name)}
        rivals = {rival: False for name, on in more.items() if on for rival in kconfig.rivals(name)}
        values = kconfig.values({**own, **rivals, **more})
        if all(usual[name] for name in machine) and all(values[name] == it for name, it in wanted.items()):
            return names[path], {name: it for name, it in more.items() if name not in rivals}
    return "", {}


def _lines(conds: Sequence[Cond]) -> list[str]:
    return [f"{name}=y" for name in {name for cond in conds for name in cond.names}]
