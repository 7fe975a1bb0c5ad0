"""The build that a hand-written makefile describes.

The top one is read once as it stands, which shows the variables that it tests. Those then become switches.
"""

from __future__ import annotations

import posixpath
import re
import shlex
from collections.abc import Iterator, Mapping

from copro_bot.builds.read.configure.outcome import drop_idle_arguments
from copro_bot.builds.read.make.reading import Reading
from copro_bot.builds.read.make.switches import Choice, Finder
from copro_bot.builds.read.make.usage import Usage
from copro_bot.builds.read.make.walk import NAMES, Walk
from copro_bot.builds.read.view import View
from copro_bot.builds.records import DEFAULT, Build, Command, Refusal, Switch, argument_name
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, Cond
from copro_bot.model.platforms import host_value
from copro_bot.model.rule import ARGUMENT, PROBE, UNKNOWN

_KBUILD = ("Kconfig", "Config.in", "Kbuild")
_CROSS_COMPILER = re.compile(r"(?:.*/)?(?!x86_64|i.86|musl-|afl-)([\w.-]+-(?:gcc|g\+\+))", re.ASCII)
_MOST_PREFETCHED = 300
_MOST_ATTEMPTS = 4
_HOST_WORDS = ("linux", "x86_64", "posix", "unix", "native", "host", "gcc", "generic")
_FOR_FLAGS = ("CPPFLAGS", "EXTRA_CPPFLAGS", "EXTRA_CFLAGS", "CFLAGS_EXTRA", "XCFLAGS", "MYCFLAGS", "CFLAGS")


def read(view: View) -> list[Build]:
    path = next(filter(view.exists, (*NAMES, "src/Makefile")), None)
    build = build_of(view, path) if path and not any(map(view.exists, _KBUILD)) else None
    return [build] if build else []


def build_of(view: View, path: str, fixed: Mapping[str, str] | None = None, name: str = DEFAULT) -> Build | None:
    """`fixed` are variables that the command always sets. None if it compiles nothing. Raises `Unreadable`."""
    try:
        return _build(view, path, dict(fixed or {}), name)
    except RecursionError as error:
        raise Unreadable(f"the rules of {path} nest too deep") from error


def _build(view: View, path: str, fixed: dict[str, str], name: str) -> Build | None:
    usage = Usage()
    survey = Reading(view, path, fixed, usage, None)
    if survey.walk.top is None or (
        survey.walk.top.makefile.missing and any(map(view.exists, ("configure", "configure.ac")))
    ):
        return None
    reading = _accepted(view, path, survey, usage)
    walk, choices = reading.walk, reading.choices
    reading.other_goals()
    programs = walk.products.programs(view)
    if not any(program.sources for program in programs):
        return None
    build = Build(name, "Make", path, _command(path, reading.fixed, usage), programs=programs)
    build.compiler = _cross_compiler(walk)
    build.whole = walk.whole and all(each in usage.texts for each in view.named("|".join(NAMES)))
    build.switches = [choice.switch(each) for each, choice in choices.items()]
    drop_idle_arguments(build)
    build.switches[:0] = [Switch(each, value, (), path) for each, value in reading.fixed.items()]
    build.refusals = _certain(walk.refusals, build.switches)
    if _is_refused(walk):
        view.report(path, f"`make` stops, and no argument was found that lets it go on: {walk.refusals[0].message}")
        return None
    return build


def _accepted(view: View, path: str, survey: Reading, usage: Usage) -> Reading:
    """The reading with switches, and with the argument that make needs if it stops without one."""
    finder, fixed = Finder(view, usage), dict(survey.fixed)

    def with_switches(given: Mapping[str, str]) -> Reading:
        reading = Reading(view, path, given, usage, finder)
        if not _is_refused(reading.walk):
            reading.bring_up_to_date()
        return reading

    if survey.walk.is_cut_short:
        view.prefetch(view.named("|".join(NAMES))[:_MOST_PREFETCHED])
    first = survey
    if not _is_refused(survey.walk) and (survey.walk.is_cut_short or finder.choices(fixed)):
        first = with_switches(fixed)
    if not _is_refused(first.walk):
        return first
    attempts = (with_switches(fixed | each) for each in list(_required(finder.choices(fixed)))[:_MOST_ATTEMPTS])
    found = next((each for each in attempts if not _is_refused(each.walk)), None)
    return found or (with_switches(fixed) if first is survey else first)


def _cross_compiler(walk: Walk) -> str:
    usual = (word for word, at in walk.compilers.items() if _holds_usually(at))
    return next((match[1] for word in usual if (match := _CROSS_COMPILER.fullmatch(word))), "")


def _is_refused(walk: Walk) -> bool:
    """Whether make stops on a usual machine when it is given no switch."""
    return any(_holds_usually(each.condition) for each in _certain(walk.refusals, []))


def _holds_usually(cond: Cond) -> bool:
    return cond.evaluate(lambda atom: not atom.name.startswith((ARGUMENT, PROBE)) and bool(host_value(atom.name)))


def _certain(refusals: list[Refusal], switches: list[Switch]) -> list[Refusal]:
    """Those that hold however the tests go that we could not follow, in terms of the switches that we offer."""
    offered = {argument_name(argument) for switch in switches for argument in switch.arguments}
    found: dict[str, Cond] = {}
    for cond, message in refusals:
        cond = cond.assume(lambda atom: False if atom.name[0] == ARGUMENT and atom.name not in offered else None)
        found[message] = found.get(message, FALSE) | ~(~cond).exists(lambda atom: atom.name[0] == UNKNOWN)
    return [Refusal(cond, message) for message, cond in found.items() if cond is not FALSE]


def _required(choices: Mapping[str, Choice]) -> Iterator[dict[str, str]]:
    """Arguments that make may be waiting for. Those that describe a usual machine come first."""

    def rank(value: str) -> int:
        parts = re.split(r"[-.]", value.lower())
        return next((index for index, word in enumerate(_HOST_WORDS) if word in parts), len(_HOST_WORDS))

    unset = [(name, choice) for name, choice in choices.items() if not choice.default]
    ranked = [(rank(value), -len(choice.values), name, value) for name, choice in unset for value in choice.values]
    return ({name: value} for _, _, name, value in sorted(ranked, key=lambda each: each[:2]))


def _command(path: str, fixed: Mapping[str, str], usage: Usage) -> Command:
    folder, name = posixpath.split(path)
    words = ["make", *(("-C", folder) if folder else ()), *(() if name in NAMES else ("-f", name))]
    line = shlex.join([*words, *(f"{name}={value}" for name, value in fixed.items())])
    symbols = {
        name: {symbol for symbol, value, _ in usage.assigned.get(name, ()) if value or symbol == "?="}
        for name in _FOR_FLAGS
        if name in usage.read
    }
    # An argument replaces all that the makefile puts in a variable, and the environment only what `?=` would.
    for kept in (set(), {"+="}):
        if free := next((name for name, used in symbols.items() if used <= kept), None):
            return Command(line, flags=(f"{free}=",), flags_in_environment=bool(kept))
    # A makefile that names clang mostly does so for one switch, such as that of a sanitizer.
    compilers = {value for _, value, _ in usage.assigned.get("CC", ())} & {"gcc"}
    is_native = all(re.fullmatch(r"g?cc|clang", value) for _, value, _ in usage.assigned.get("CC", ()))
    return Command(line, flags=(f"CC={max(compilers, default='cc')} ",) if "CC" in usage.read and is_native else ())
