"""The shell that runs an expanded `configure.ac`, and keeps what it defines, substitutes and generates."""

from __future__ import annotations

import re
from functools import partial

from copro_bot.builds.read.autoconf.checks import Checks
from copro_bot.builds.read.autoconf.expansion import Expansion
from copro_bot.builds.read.autoconf.options import shell_name
from copro_bot.builds.read.configure.compared import compared
from copro_bot.builds.read.machines import described
from copro_bot.builds.read.shell.state import Field
from copro_bot.builds.read.shell.text import UNKNOWN, values, words_of
from copro_bot.builds.read.shell.variables import Value
from copro_bot.builds.read.text import Text, exclusive, overlaid, plain, present
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Bodies, define, given
from copro_bot.builds.words import ANY, merged
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of

_SYSTEM = re.compile(r"(?:host|build|target)(?:_(cpu|vendor|os))?")
_PRESET = dict(
    pair.replace("+", " ").split("=")
    for pair in """
srcdir=. ac_aux_dir=. ac_pwd=. prefix=NONE exec_prefix=NONE ac_default_prefix=/usr/local bindir=${exec_prefix}/bin
sbindir=${exec_prefix}/sbin libexecdir=${exec_prefix}/libexec libdir=${exec_prefix}/lib datarootdir=${prefix}/share
datadir=${datarootdir} sysconfdir=${prefix}/etc localstatedir=${prefix}/var runstatedir=${localstatedir}/run
includedir=${prefix}/include mandir=${datarootdir}/man infodir=${datarootdir}/info docdir=${datarootdir}/doc
localedir=${datarootdir}/locale cross_compiling=no PATH_SEPARATOR=: SED=sed GREP=grep EGREP=grep+-E FGREP=grep+-F
AWK=awk CPP=gcc+-E OBJEXT=o ac_objext=o ac_ext=c as_echo=echo as_me=configure program_prefix=NONE program_suffix=NONE
program_transform_name=s,x,x, cache_file=/dev/null as_cr_letters=a-z as_cr_LETTERS=A-Z as_tr_sh=ac_tr_sh
as_tr_cpp=ac_tr_cpp x_includes=NONE x_libraries=NONE ac_config_guess=config.guess""".split()
)
_MOST_BODIES = 24


class Configure(Checks):
    def __init__(self, view: View, expansion: Expansion, script: str) -> None:
        super().__init__(view)
        self.macros = {name: {} for name in expansion.defined}
        self.conditionals: dict[str, Cond] = {}
        self.headers: dict[str, Cond] = {}  # As AC_CONFIG_HEADERS names them: `config.h`, or `config.h:config.hin`.
        self.outputs: dict[str, Cond] = {}
        known = compared(script)
        self.choices = {name: option.arguments(known) for name, option in expansion.options.items()}
        self._options = expansion.options
        self._unread_prefixes: tuple[str, ...] = ()
        self._unread_subjects: tuple[str, ...] = ()
        self.add_commands(
            ac_conditional=self._conditional,
            ac_holds=lambda name: self.conditionals.get(name, FALSE),
            ac_is_set=lambda name: self.variables.get(name, self.here).is_set,
            ac_copy=lambda name, other: self._assign(name, self.get(other)),
            ac_unread=self._unread,
            ac_subdirs=self._subdirs,
            ac_output=lambda: self.jump("exit") if self.here is TRUE else TRUE,
        )
        self.builtins |= {
            "ac_define": self._define,
            "ac_error": lambda fields: self.refuse(self.sample(fields[0].text)),
            "as_fn_error": lambda fields: self.refuse(self.sample(fields[-1].text)),
            "ac_set": lambda fields: self._store(fields, append=False),
            "ac_append": lambda fields: self._store(fields, append=True),
            "ac_headers": lambda fields: self._generate(self.headers, fields),
            "ac_files": lambda fields: self._generate(self.outputs, fields),
            "ac_tr_sh": lambda fields: self._translate(fields, upper=False),
            "ac_tr_cpp": lambda fields: self._translate(fields, upper=True),
        }

    def initial(self, name: str) -> Value:
        if name in self.choices:
            return self._given(name)
        if name in _PRESET:
            return Value(plain(_PRESET[name]))
        if system := _SYSTEM.fullmatch(name):
            return Value(described(f"{{{system[1]}}}" if system[1] else "{cpu}-{vendor}-{os}"))
        if name.lower().startswith(self._unread_prefixes) or name.endswith(self._unread_subjects):
            return Value(self.unknowns.text(f"${name}"))
        return super().initial(name)

    def command(self, words: list[str]) -> Cond:
        if words[0] == "ac_checking":
            self.said = [words[1:]]
            return TRUE
        return TRUE if words == [":"] else super().command(words)

    def bodies(self, text: Text) -> Bodies:
        found = values(text, self.here, _MOST_BODIES) or {ANY: TRUE}
        pairs = [(ANY if UNKNOWN.search(body) else body.strip(), where) for body, where in found.items()]
        return {body: any_of(at for same, at in pairs if same == body) for body, _ in pairs}

    def _given(self, name: str) -> Value:
        option = self._options[name]
        if not self.choices[name]:
            is_set = self.guess(f"{option.flag} is given", False)
            return Value(((self.unknowns.text(f"${name}")[0][0], is_set),), is_set)
        # `--disable-x` is tested first, so that its condition is plain wherever it is given.
        choices = sorted(self.choices[name].items(), key=lambda pair: pair[1] != "no")
        found = exclusive((value, self.newest(partial(given, argument))) for argument, value in choices)
        return Value(tuple(found.items()), any_of(found.values()))

    def _define(self, fields: list[Field]) -> Cond:
        bodies = self.bodies(fields[1].text)
        for head, where in self.values(fields[0].text).items():
            name, has_parameters, _ = head.strip().partition("(")
            for body, at in bodies.items() if name.isascii() and name.isidentifier() else ():
                define(self.macros, name, ANY if has_parameters else body, self.here & where & at)
        return TRUE

    def _conditional(self, name: str, value: str) -> Cond:
        old = self.conditionals.get(name, FALSE)
        self.conditionals[name] = old | self.here if value == "true" else old - self.here
        self.set(f"{name}_TRUE", plain("#" * (value != "true")))
        self.set(f"{name}_FALSE", plain("#" * (value == "true")))
        return TRUE

    def _assign(self, name: str, text: Text) -> Cond:
        self.set(name, text)
        return TRUE

    def _store(self, fields: list[Field], append: bool) -> Cond:
        for name, where in self.values(fields[0].text).items():
            self.under(where, self._assign, name, (self.get(name) if append else ()) + fields[1].text)
        return TRUE

    def _generate(self, files: dict[str, Cond], fields: list[Field]) -> Cond:
        files |= merged([*files.items(), *((word, self.here & where) for word, where in words_of(fields[0].text))])
        return TRUE

    def _translate(self, fields: list[Field], upper: bool) -> Cond:
        for text, where in self.values(fields[0].text if fields else self.input or ()).items():
            name = text.strip() if UNKNOWN.search(text) else shell_name(text.strip())
            self.write(((name.upper() if upper else name, where),) if name else ())
        return TRUE

    def _unread(self, macro: str, first: str, second: str) -> Cond:
        """It may set variables that start as its own name does, or that end in what it checks.

        `MACRO(VARIABLE, text)` may add to the variable.
        """
        prefix = macro.lower().lstrip("_").partition("_")[0] + "_"
        self._unread_prefixes += (prefix,) * (prefix not in ("ac_", "as_", *self._unread_prefixes))
        self._unread_subjects += (f"_{first}",) * ("_CHECK_" in macro and first.isidentifier())
        succeeds = self.guess(f"{macro}({first})", True)
        if first.isidentifier() and first.isupper():
            old, unknown = self.get(first), self.unknowns.text(f"{macro}({first})")
            added = overlaid(unknown, plain(second), succeeds) if second else unknown
            self.set(first, (*old, *overlaid((), plain(" "), present(old)), *added))
        return succeeds

    def _subdirs(self) -> Cond:
        self.is_whole = False
        return TRUE
