"""The questions that CMake and Meson ask the machine, as probes with the answers of a usual one."""

from __future__ import annotations

import re

from copro_bot.builds.read.configure import usual
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.records import Build, probe, probe_name
from copro_bot.logic.cond import FALSE, TRUE, Cond, defined
from copro_bot.model.platform_table import FOREIGN_PROBES

_FOREIGN_CHECKS = tuple(FOREIGN_PROBES.split())
_OTHER_PROCESSORS = re.compile(r"arm|thumb|neon|fpu=|float-abi|cpu=|altivec|vsx|power|mips|msa|=rv|ls[ax]+|zvector")
_BASIC_TYPE = re.compile(r"((un)?signed|char|short|int|long|float|double|void|size_t|[ *])+")


class Machine:
    """Answers within `here`. `override` is the argument that makes the build take the answer to be no."""

    def __init__(self, build: Build, here: Cond, override: str = "") -> None:
        self._build, self._here, self._override = build, here, override

    def ask(self, question: str, answer: bool) -> Cond:
        """`answer` is that of Linux. What is asked only on other systems is taken to be there."""
        question = question.replace(UNKNOWN, "…")
        answer = answer or (self._here & defined("__linux__")) - defined("_WIN32") is FALSE
        if answer and self._override and UNKNOWN not in self._override:
            self._build.overrides.setdefault(probe_name(question, answer), self._override)
        return probe(question, answer)

    def has_headers(self, headers: list[str]) -> Cond:
        """The last is the one in question."""
        if usual.STANDARD_HEADERS.issuperset(headers):
            return TRUE
        return self.has(headers[-1], True, headers)

    def has(self, question: str, answer: bool, headers: list[str]) -> Cond:
        if not usual.WINDOWS_HEADERS.isdisjoint(headers):
            return defined("_WIN32")
        return self.ask(question, answer and all(map(usual.has_header, headers)))

    def has_symbol(self, name: str, headers: list[str], with_libraries: bool) -> Cond:
        wide = not all(map(usual.is_system_header, headers)) if headers else with_libraries
        if not headers:
            return self.has(name, usual.links(name, wide), headers)
        return self.has(name, usual.has_function(name, wide) if name.islower() else usual.has_name(name), headers)

    def has_member(self, kind: str, member: str, headers: list[str]) -> Cond:
        return self.has(f"{kind}.{member}", all(map(usual.has_name, re.findall(r"\w+", f"{kind} {member}"))), headers)

    def has_type(self, kind: str, headers: list[str]) -> Cond:
        if _BASIC_TYPE.fullmatch(kind):
            return TRUE
        return self.has(kind, all(map(usual.has_name, kind.split())) and not kind.isupper(), headers)

    def takes_flag(self, flag: str) -> Cond:
        """There are hundreds and they seldom decide a macro, so only those for a processor are probes."""
        if flag.startswith("-m"):
            return probe(f"compiler flag {flag.replace(UNKNOWN, '…')}", not _OTHER_PROCESSORS.search(flag))
        return FALSE if flag.startswith(("/", "dll")) else TRUE

    def has_package(self, name: str) -> Cond:
        return self.ask(f"package {name}", usual.has_library(name))

    def compiles(self, question: str, source: str, with_libraries: bool, runs: bool = False) -> Cond:
        if systems := usual.wanted_systems(source, lambda macro: None):
            return systems
        first = usual.headers_of(re.split(r"#\s*if", source)[0])
        # Only a compiler could tell which of a function's signatures is the one, so the table of platforms says it.
        is_foreign = question.startswith(_FOREIGN_CHECKS)
        answer = not is_foreign and usual.compiles(source, lambda macro: None, with_libraries, runs)
        return self.has(question, answer, first)
