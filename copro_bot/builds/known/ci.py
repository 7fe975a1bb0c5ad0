"""The builds that a project's CI jobs and presets make, each in the switches of the build that it configures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.files import BuildFiles
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Switch, argument_name
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import Cond
from copro_bot.model import platforms
from copro_bot.model.rule import ARGUMENT, is_build_atom
from copro_bot.model.space import Space
from copro_bot.results import Options
from copro_bot.run import Cache
from copro_bot.settings import Settings
from copro_bot.sources.tree import Tree

_WORKFLOW = re.compile(r"\.github/workflows/[^/]*\.ya?ml")
_PIPELINE = ".gitlab-ci.yml"
_OTHER_SERVICE = re.compile(r"(\.circleci/|\.builds/|\.?(cirrus|travis|appveyor|azure-pipelines))[^/]*\.ya?ml")
_INSTRUCTIONS = re.compile(r"(docs?/)?(README|INSTALL|BUILD|HACKING|CONTRIBUTING|(GNU)?Makefile)[\w.-]*", re.I)
_MACRO = re.compile(r"(?<![\w-])-D ?([A-Za-z_]\w*)(?:=(\w*))?")
_FLAGS = re.compile(r"(\w*FLAGS\+?|-DCMAKE_C(XX)?_FLAGS(:\w+)?|-Dc(pp)?_args)=(.*)", re.DOTALL)
_TARGET = re.compile(r"(--host|--cross-file|--toolchain|-DCMAKE_(TOOLCHAIN_FILE|SYSTEM_NAME)|CROSS_COMPILE)=(.+)")
_SYSTEMS = {
    "_WIN32": "windows|mingw|win32|win64",
    "__APPLE__": "macos|darwin",
    "__FreeBSD__": "freebsd",
    "__NetBSD__": "netbsd",
    "__OpenBSD__": "openbsd",
    "": "linux",
}
_TRUTHS = dict.fromkeys(["on", "yes", "true", "y", "1"], "on") | dict.fromkeys(["off", "no", "false", "n", "0"], "off")
_TOOLS = {"cmake": "CMake", "meson": "Meson", "configure": "Autoconf"}


class Known(NamedTuple):
    name: str
    is_job: bool  # Otherwise it is a preset.
    tool: str
    platform: str  # The macro of its operating system, or "" for Linux.
    words: Sequence[str]


class KnownBuilds:
    """Files are read only once something is asked."""

    def __init__(self, tree: Tree, settings: Settings, cache_: Cache | None, model: FeatureModel, space: Space) -> None:
        self._tree, self._settings, self._files, self._model = tree, settings, BuildFiles(tree, cache_), model
        self._space, self._tool = space, _tool_of(model.build)
        self._models = cache(self._model_for)
        self._options, self._topics = cache(self._options_of), cache(_topics_of)

    @cached_property
    def _read(self) -> dict[str, Any]:
        files = self._files
        paths = [path for path in files.ids if _WORKFLOW.fullmatch(path) or path in (_PIPELINE, "CMakePresets.json")]
        if not paths:
            return {"builds": [], "unread": 0, "unreadable": {}}
        return files.remember(
            files.key("ci", paths), lambda: _read(View(files), paths), lambda it: View(files).agrees(it["questions"])
        )

    @cached_property
    def _all(self) -> list[Known]:
        """The plainest first, and those of the review's own build system before any other."""
        every = (Known(name, is_job, tool, on, tuple(words)) for name, is_job, tool, on, words in self._read["builds"])
        return sorted(every, key=lambda each: (each.tool != self._tool, bool(each.platform), len(each.words)))

    @cached_property
    def jobs(self) -> list[Known]:
        is_read = {self._tool, *(each for each in _TOOLS if self._tool and self._has(each))}
        return [each for each in self._all if each.is_job and each.tool in is_read]

    @property
    def unreadable(self) -> dict[str, str]:
        """The files that are damaged, each with the cause."""
        return dict(self._read["unreadable"])

    @property
    def jobs_not_understood(self) -> int:
        """The file of another service counts as one."""
        unused = {each.name for each in self._all if each.is_job} - {each.name for each in self.jobs}
        others = sum(bool(_OTHER_SERVICE.fullmatch(path)) for path in self._files.ids if path.endswith("ml"))
        return int(self._read["unread"]) + len(unused) + others

    def job_for(self, conditions: Sequence[Cond], options: Options | None = None) -> str | None:
        """The plainest job in which all of them hold. Given a configuration, it is one on the same platform."""
        jobs = self._distinct_jobs
        if jobs and options is not None:
            system = next((macro for macro in _SYSTEMS if macro and self._space.value(macro, options)), "")
            jobs = [job for job in jobs if job.platform == system]
        return next((job.name for job in jobs if self._holds(job, conditions)), None)

    @cached_property
    def _distinct_jobs(self) -> list[Known]:
        """Most rows of a matrix differ only in their compiler or their image."""
        found: dict[object, Known] = {}
        for job in self.jobs:
            own = frozenset(self._options(job).items()) if job.tool == self._tool else job.words
            found.setdefault((job.tool, job.platform, own), job)
        return list(found.values())

    def bases_for(self, condition: Cond) -> Iterator[tuple[str, Options]]:
        """Those for this machine in which it holds, presets first."""
        own = [each for each in self._all if each.tool == self._tool and not each.platform]
        for each in sorted(own, key=lambda each: each.is_job):
            if self._holds(each, [condition]):
                yield each.name, self._options(each)

    @cached_property
    def passed_by_hand(self) -> frozenset[str]:
        """The macros that the project's CI or its instructions pass to the compiler."""
        patterns = (_WORKFLOW, _OTHER_SERVICE, _INSTRUCTIONS)
        shallow = (path for path in self._files.ids if path.count("/") <= 2)
        paths = [path for path in shallow if path == _PIPELINE or any(each.fullmatch(path) for each in patterns)]
        texts = (content.decode(errors="replace") for _, content in self._tree.read_many(paths))
        return frozenset(name for text in texts for name, _ in _MACRO.findall(text))

    def _has(self, tool: str) -> bool:
        files = {"cmake": "CMakeLists.txt", "meson": "meson.build", "configure": "configure.ac"}
        return files[tool] in self._files.ids

    def _model_for(self, tool: str) -> FeatureModel:
        if tool == self._tool:
            return self._model
        settings = replace(self._settings, base=_TOOLS[tool].lower(), others=())
        return FeatureModel.of(self._tree, settings, self._files.cache)

    def _holds(self, known: Known, conditions: Sequence[Cond]) -> bool:
        if known.tool == self._tool:
            return all(self._space.holds(cond, self._options(known)) for cond in conditions)
        names = {name for cond in conditions for name in cond.names}
        decided = names & self._model.macros.bodies.keys()
        # To read another build system takes a second, which a job is worth only if it speaks of these macros.
        if self._topics(known.words).isdisjoint({"features", *_topics_of(filter(self._is_switched, names))}):
            return all(self._space.holds(cond, _without_switches(known)) for cond in conditions)
        if any(map(is_build_atom, names)):
            return False  # That system can answer only for macros, and only for those that it decides too.
        model = self._models(known.tool)
        if _tool_of(model.build) != known.tool or not decided <= model.macros.bodies.keys():
            return False
        usual = {name: self._space.default(name) for name in names - decided if not model.space().knows(name)}
        return all(model.space().holds(cond, {**usual, **self._options(known)}) for cond in conditions)

    def _options_of(self, known: Known) -> Options:
        build = self._models(known.tool).build
        stated = dict(map(_setting, known.words))
        chosen = (each for switch in (build.switches if build and stated else ()) for each in _chosen(switch, stated))
        return {**dict.fromkeys(map(argument_name, chosen), True), **_without_switches(known)}

    def _is_switched(self, name: str) -> bool:
        return name.startswith(ARGUMENT) or self._model.is_switched(name)


@lru_cache(maxsize=1024)
def _without_switches(known: Known) -> Options:
    """Its platform, and the macros that it passes to the compiler."""
    flags = (match[5] for word in known.words if (match := _FLAGS.fullmatch(word)))
    passed = (pair for each in flags for pair in _MACRO.findall(each))
    options = {name: int(value) if value.isdecimal() and value != "1" else True for name, value in passed}
    return options | ({platforms.host_for({known.platform: True})["os"]: True} if known.platform else {})


def _topics_of(names: Iterable[str]) -> set[str]:
    """The last word of each, which is the feature in `--disable-tls`, `-DUSE_TLS=ON` and `APP_HAVE_TLS`."""
    return {
        word
        for name in names
        for word in re.findall(r"[a-z0-9]+", name.partition("=")[0].replace("-D", "").lower())[-1:]
    }


def _tool_of(build: Build | None) -> str:
    words = re.findall(r"\w+", build.command.configure) if build and build.command else []
    is_plain = build is not None and build.name in (DEFAULT, "make")  # A job's `make` does not say for which board.
    return next((tool for tool in (*_TOOLS, *["make"] * is_plain) if tool in words), "")


@lru_cache(maxsize=4096)
def _setting(word: str) -> tuple[str, str]:
    """A switch and its value, however they are spelled: `-DX:BOOL=0` is `-DX=OFF`, and `--with-x=no` `--without-x`."""
    name, sign, value = word.partition("=")
    if match := re.fullmatch(r"--(enable|disable|with|without)-(.*)", name):
        name = f"{'with' if match[1].startswith('with') else 'enable'} {match[2]}"
        value = "no" if match[1] in ("disable", "without") else value if sign else "yes"
    name = re.sub(r"^(-D|--)|:\w+$", "", name).replace("-", "_")
    return name, _TRUTHS.get(value.lower(), value.lower())


def _chosen(switch: Switch, stated: dict[str, str]) -> list[str]:
    """The switch's own argument for what was stated, if any."""
    offered = {_setting(each): each for each in switch.arguments}
    if "auto_features" not in stated and not any(name in stated for name, _ in offered):
        return []
    exact = [each for (name, value), each in offered.items() if stated.get(name) == value]
    # `--with-x=DIR` turns it on too.
    with_a_path = [each for (name, value), each in offered.items() if value == "on" and "/" in stated.get(name, "")]
    automatic = stated.get("auto_features") if switch.default == "auto" else None
    features = [each for (name, value), each in offered.items() if value == automatic and name not in stated]
    return (exact or with_a_path or features)[:1]


def _read(view: View, paths: Sequence[str]) -> dict[str, Any]:
    """As data for the cache. A job that configures twice gives two builds."""
    from copro_bot.builds.known.jobs import commands, github, gitlab
    from copro_bot.builds.known.jobs.records import Job, document
    from copro_bot.builds.known.presets import presets

    view.prefetch(paths)
    named, unread, jobs, unreadable = presets(view), 0, list[Job](), {}
    for path in (path for path in paths if path.endswith("ml")):
        try:
            content = document(view.text(path))
            is_gitlab = path == _PIPELINE
            jobs += (
                gitlab.jobs(content, lambda it: document(view.text(it))) if is_gitlab else github.jobs(path, content)
            )
        except (Unreadable, RecursionError) as error:
            unreadable[path] = str(error) if isinstance(error, Unreadable) else "it nests too deep"
    builds = [_known(name, False, "cmake", "", words) for name, words in named.items()]
    for job in jobs:
        found = None
        with suppress(RecursionError):
            found = commands.configured_by(job, view)
        own = [_known(job.name, True, tool, job.machine, _with_preset([*words], named)) for tool, words in found or ()]
        unread += found is None or (bool(own) and not any(own))
        builds += own
    kept = [list(each) for each in builds if each]
    return {"builds": kept, "unread": unread + len(unreadable), "unreadable": unreadable, "questions": view.questions}


def _with_preset(words: list[str], presets: dict[str, list[str]]) -> list[str] | None:
    name = next((word.removeprefix("--preset=") for word in words if word.startswith("--preset=")), None)
    return words if name is None else [*presets[name], *words] if name in presets else None


def _known(name: str, is_job: bool, tool: str, machine: str, words: list[str] | None) -> Known | None:
    """None for a build whose machine we cannot tell."""
    targets = [match[3].lower() for word in words or () if (match := _TARGET.fullmatch(word)) and "vcpkg" not in word]
    where = targets[-1] if targets else machine if machine.startswith("guest ") else f"{machine} linux"
    platform = next((macro for macro, signs in _SYSTEMS.items() if re.search(signs, where)), None)
    return (
        None if words is None or platform is None or "android" in where else Known(name, is_job, tool, platform, words)
    )
