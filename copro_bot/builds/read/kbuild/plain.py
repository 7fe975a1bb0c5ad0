"""A hand-written makefile that takes its options from the `.config` of a Kconfig menu."""

from __future__ import annotations

import posixpath

from copro_bot.builds.read.kconfig.symbols import Kconfig
from copro_bot.builds.read.make.makefile import Makefile
from copro_bot.builds.read.make.text import Text, listed, plain
from copro_bot.builds.read.make.variables import Outside, Variable
from copro_bot.builds.read.make.walk import Walk
from copro_bot.builds.read.text import UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.records import Program
from copro_bot.builds.words import ANY
from copro_bot.logic.cond import any_of


class _WithConfig(Makefile):
    def source(self, path: str) -> str | None:
        return "" if posixpath.basename(path) in (".config", "auto.conf") else super().source(path)

    def _paths(self, function: str, word: str) -> Text:
        is_config = function == "wildcard" and posixpath.basename(word) in (".config", "auto.conf")
        return listed(plain(word)) if is_config else super()._paths(function, word)


def programs(view: View, kconfig: Kconfig) -> list[Program]:
    def option(name: str) -> Variable | None:
        text = [(word.replace(ANY, UNKNOWN), at) for word, at in (kconfig.words(name) or {}).items()]
        return Variable.of(text)._replace(defined=any_of(at for _, at in text)) if text else None

    def new_makefile(folder: str, inherited: Outside) -> Makefile:
        return _WithConfig(view, folder, lambda name: inherited(name) or option(name))

    walk = Walk(new_makefile)
    walk.default("")
    found = [program for program in walk.products.programs(view) if program.sources]
    for program in found:  # Passing an option on as a flag changes nothing.
        program.flags.macros = {name: it for name, it in program.flags.macros.items() if name not in kconfig.symbols}
    return found
