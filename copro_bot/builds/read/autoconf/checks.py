"""The commands behind AC_CHECK_HEADER and its kin. Each answers from its cache variable, if the script has set that."""

from __future__ import annotations

import re
from collections.abc import Callable
from inspect import signature

from copro_bot.builds.read.autoconf.options import shell_name
from copro_bot.builds.read.configure import usual
from copro_bot.builds.read.configure.probing import ProbingShell
from copro_bot.builds.read.machines import example_of
from copro_bot.builds.read.shell.state import Field
from copro_bot.builds.read.shell.text import UNKNOWN
from copro_bot.builds.read.text import Text, overlaid, plain
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Macros, define
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, choose

_DEFAULT_HEADERS = "stdio.h stdlib.h string.h inttypes.h stdint.h strings.h sys/stat.h sys/types.h unistd.h".split()
_TESTED_FEATURE = re.compile(r"#[ \t]*(?:el)?if.*?\b(_[A-Z_]+_SOURCE)\b")
_YES, _NO = plain("yes"), plain("no")


class Checks(ProbingShell):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.macros: Macros = {}
        self._has_default_headers = False
        self.add_commands(
            ac_header=self._header,
            ac_function=self._links,
            ac_library=self._library,
            ac_search=self._search,
            ac_name=self._name,
            ac_declared=self._declared,
            ac_size=self._size,
            ac_program=self._program,
            ac_package=self._package,
            ac_default_headers=self._default_headers,
            ac_is_defined=lambda name: any_of(self.macros.get(name, {}).values()),
            ac_probe=lambda question: self.ask(question, False),
            ac_run=self._run,
        )
        self.builtins |= {"ac_have": self._have, "ac_compiles": self._compiles, "ac_mentions": self._mentions}
        self.builtins["ac_runs"] = lambda fields: self._compiles(fields, runs=True)

    def add_commands(self, **commands: Callable[..., Cond]) -> None:
        """Each takes strings, and is run once for each value that its first argument has."""

        def builtin(command: Callable[..., Cond]) -> Callable[[list[Field]], Cond]:
            count = len(signature(command).parameters)

            def call(fields: list[Field]) -> Cond:
                rest = [*(self.sample(text).strip() for text, _ in fields[1:]), *[""] * count]
                firsts = self.values(fields[0].text if fields else ())
                return self.for_each(firsts, lambda first: command(*[first.strip(), *rest][:count]))

            return call

        self.builtins |= {name: builtin(command) for name, command in commands.items()}

    def is_defined(self, macro: str) -> bool | None:
        if macro not in self.macros:
            return False if macro.startswith("HAVE_") else None
        truth = example_of(self.here)
        return any(where.evaluate(truth) for body, where in self.macros[macro].items() if body != "0")

    def _cached(self, variable: str, ask: Callable[[str], Cond]) -> Cond:
        variable = shell_name(variable)
        text, is_set = self.variables.get(variable, self.here)
        found = self.values(text).get("yes", FALSE)
        if not self.here.implies(is_set):
            found = choose(is_set, found, ask(variable))
            self.set(variable, overlaid(_NO, _YES, found))
        return found

    def _have(self, fields: list[Field]) -> Cond:
        """`ac_have THING CHECK…` defines HAVE_THING where `CHECK… THING` succeeds."""

        def check(thing: str) -> Cond:
            found = self.call([*fields[1:], Field(plain(thing))])
            if not UNKNOWN.search(thing):
                define(self.macros, f"HAVE_{shell_name(thing.strip()).upper()}", "1", self.here & found)
            return found

        return self.for_each(self.values(fields[0].text), check)

    def _default_headers(self) -> Cond:
        if not self._has_default_headers:
            self._has_default_headers = True
            for name in ["STDC_HEADERS", *(f"HAVE_{shell_name(header).upper()}" for header in _DEFAULT_HEADERS)]:
                define(self.macros, name, "1", TRUE)
        return TRUE

    def _header(self, header: str) -> Cond:
        self._default_headers()
        is_default = header in _DEFAULT_HEADERS
        return self._cached(
            f"ac_cv_header_{header}", lambda name: TRUE if is_default else self.has_header(header, name)
        )

    def _links_libraries(self) -> bool:
        flags = self.sample(self.get("LIBS"))
        return bool(set(re.findall(r"(?<!\S)-l(\S+)", flags)) - usual.SYSTEM_LIBRARIES or UNKNOWN.search(flags))

    def _links(self, function: str) -> Cond:
        answer = usual.links(function, False) or usual.links(function, self._links_libraries())
        return self._cached(f"ac_cv_func_{function}", lambda name: self.ask(f"{function}()", answer, name))

    def _library(self, library: str, function: str) -> Cond:
        is_wide = library not in usual.SYSTEM_LIBRARIES
        answer = usual.has_library(library) and usual.links(function or "main", is_wide)
        question = f"{function}() in -l{library}"
        return self._cached(f"ac_cv_lib_{library}_{function}", lambda name: self.ask(question, answer, name))

    def _search(self, function: str, libraries: str) -> Cond:
        usable = [each for each in libraries.split() if usual.has_library(each)]
        is_wide = bool({*usable} - usual.SYSTEM_LIBRARIES)
        found = self.ask(f"{function}()", usual.links(function, is_wide))
        needed = "".join(f"-l{each}" for each in usable[:1] if not usual.has_function(function, False))
        self.set(f"ac_cv_search_{shell_name(function)}", overlaid(_NO, plain(needed or "none required"), found))
        if needed:
            self.set("LIBS", ((f"{needed} ", found), *self.get("LIBS")))
        return found

    def _name(self, first: str, second: str) -> Cond:
        """A type or a member."""
        self._default_headers()
        answer = all(map(usual.has_name, re.findall(r"\w+", second)))
        return self._cached(f"ac_cv_{first}_{second}", lambda name: self.ask(second, answer, name))

    def _declared(self, symbol: str, includes: str, defines: str) -> Cond:
        symbol = symbol.partition("(")[0].strip()
        is_wide = not all(map(usual.is_system_header, usual.headers_of(includes))) or not symbol.islower()
        answer = usual.has_function(symbol, is_wide) and usual.compiles(includes, self.is_defined, True)
        found = self._cached(f"ac_cv_have_decl_{symbol}", lambda name: self.ask(f"{symbol} declared", answer, name))
        if defines:
            for body, where in (("1", found), ("0", ~found)):
                define(self.macros, f"HAVE_DECL_{shell_name(symbol).upper()}", body, self.here & where)
        return found

    def _size(self, measure: str, kind: str) -> Cond:
        self._default_headers()
        size = str(usual.size_of(kind) if usual.has_name(kind) else 0)
        self.set(shell_name(f"ac_cv_{measure}_{kind}"), plain(size))
        define(self.macros, shell_name(f"{measure}_{kind}").upper(), size, self.here)
        return TRUE

    def _program(self, variable: str, names: str, otherwise: str, value: str) -> Cond:
        """In `value`, `%` stands for the program's name."""
        name = next(iter(names.split()), "")
        old = self.get(variable)
        found: Text = overlaid(plain(otherwise), plain(value.replace("%", name)), self.has_program(name))
        self.set(variable, overlaid(found, old, any_of(where for _, where in old)))
        self.set(f"ac_cv_{'path' if value.startswith('/') else 'prog'}_{variable}", self.get(variable))
        return TRUE

    def _package(self, modules: str, prefix: str) -> Cond:
        found = self.has_package(modules)
        if prefix:
            old = self.get(f"{prefix}_LIBS")
            self.set(f"{prefix}_LIBS", overlaid(old, self.package_flags("--libs", modules), found))
        return found

    def _compiles(self, fields: list[Field], runs: bool = False) -> Cond:
        source, *flags = (self.sample(text) for text, _ in fields)
        flags += ["-pthread"] * ("_REENTRANT" in source and "-pthread" in self.sample(self.get("CFLAGS")))
        return self.compiles(self._passed(source) + source, self.question() or "a test program", " ".join(flags), runs)

    def _passed(self, source: str) -> str:
        """The feature macros that the program tests and the script's flags define, as lines of C."""
        tested = _TESTED_FEATURE.findall(source)
        flags = self.sample(self.get("CPPFLAGS") + plain(" ") + self.get("CFLAGS")) if tested else ""
        passed = re.findall(r"(?<!\S)-D(\w+)(?:=(\w*))?", flags)
        return "".join(f"#define {name} {body or 1}\n" for name, body in passed if name in tested)

    def _run(self, command: str) -> Cond:
        """AC_TRY_EVAL, which mostly compiles a program that the script has just written."""
        source = self.sample(self.files.read("conftest.c", self.here) or ())
        return self.compiles(source, self.question() or command, self.sample(self.get("LIBS")))

    def _mentions(self, fields: list[Field]) -> Cond:
        """AC_EGREP_CPP. The word is either in the test's own text, under an `#if`, or expected from a header."""
        word, source = (self.sample(text).strip() for text, _ in fields)
        marked = re.sub(rf"(?m)^(?!\s*#).*{re.escape(word)}.*", "#error", source)
        if word and marked != source:
            answer = not usual.compiles(marked, self.is_defined, True)
        else:
            answer = usual.compiles(source, self.is_defined, True) and usual.has_name(word)
        return self.ask(f"{self.question()} ({word})", answer)
