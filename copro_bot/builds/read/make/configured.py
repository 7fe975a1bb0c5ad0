"""A makefile as `configure` writes it, from a `Makefile.in` or a `Makefile.am`."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from copro_bot.builds.read.make import machine
from copro_bot.builds.read.make.makefile import Makefile
from copro_bot.builds.read.make.text import plain
from copro_bot.builds.read.make.variables import Outside, Variable
from copro_bot.builds.read.text import SOFT, UNKNOWN
from copro_bot.builds.read.view import View
from copro_bot.builds.words import ANY, Words
from copro_bot.logic.cond import FALSE, Cond, any_of

_PLACE = re.compile(r"(?<!\$)@([A-Za-z_]\w*)@")
_USUAL = {"OBJEXT": "o", "EXEEXT": "", "NULL": "", "U": "", "LIBOBJDIR": "", "SET_MAKE": "", "CC": "cc", "CXX": "g++"}


class ConfigureOutput(NamedTuple):
    """What `configure` hands to the makefiles."""

    outputs: Collection[str]
    conditionals: Mapping[str, Cond]
    substitutions: Mapping[str, Words]


class Configured(Makefile):
    def __init__(self, view: View, folder: str, inherited: Outside, configuration: ConfigureOutput) -> None:
        super().__init__(view, folder, lambda name: inherited(name) or self._substitution(name))
        self.is_read = False  # From then on, a variable that nothing sets may come from a macro that we do not have.
        self._configuration = configuration
        top = posixpath.relpath(".", folder or ".")
        self._places = {"srcdir": ".", "builddir": ".", "top_srcdir": top, "top_builddir": top, "subdir": folder or "."}
        self._places |= {f"abs_{name}": machine.absolute(folder, path) for name, path in self._places.items()}

    def source(self, path: str) -> str | None:
        names = (f"{path}.am", f"{path}.in") if path in self._configuration.outputs else (path, f"{path}.in")
        found = next(filter(self.view.exists, names), None)
        if found is None:
            return None
        text = self.view.text(found)
        if "%" in text:
            relative = posixpath.relpath(posixpath.dirname(path) or ".", self.folder or ".")
            for pattern, value, end in (("D|reldir", relative, "/"), ("C|canon_reldir", canonical(relative), "_")):
                whole = f"%(?:{pattern})%"
                text = re.sub(whole + end, "", text) if relative == "." else text
                text = re.sub(whole, value.replace("\\", ""), text)
        return "\n".join(self._line(line) if "@" in line else line for line in text.replace("\\\n", " ").split("\n"))

    def conditional(self, name: str) -> Cond:
        found = self._configuration.conditionals.get(name)
        return super().conditional(name) if found is None else found

    def _line(self, line: str) -> str:
        """A substitution may be `#`, which makes a comment of the rest."""
        for match in _PLACE.finditer(line):
            before, after = line[: match.start()], line[match.end() :]
            if self._comment(match[1]) is not FALSE:
                arms = (
                    self._line(before),
                    self._line(f"{before}$(@{match[1]}){after}" if before.strip() else before + after),
                )
                return f"if @{match[1]}\n{arms[0]}\nelse\n{arms[1]}\nendif" if len(line) < 2000 else arms[1]
            if not before.strip() and not any(ANY not in word for word in self._words(match[1]) or ()):
                return self._line(before + after)  # Mostly a prefix that silences the line or leaves it out.
            if not before and (directive := self._directive(match[1])):
                return self._line(directive + after)
        return _PLACE.sub(r"$(@\1)", line)

    def _directive(self, name: str) -> str:
        """Some projects substitute the word for `include` or `ifdef`, to suit another make."""
        found = self._words(name) or {}
        return next((word for word in ("include", "ifdef", "ifndef", "else", "endif") if word in found), "")

    def _comment(self, name: str) -> Cond:
        stem, _, side = name.rpartition("_")
        if side in ("TRUE", "FALSE") and stem in self._configuration.conditionals:
            return ~self.conditional(stem) if side == "TRUE" else self.conditional(stem)
        return any_of(at for word, at in (self._words(name) or {}).items() if word.startswith("#"))

    def _test(self, keyword: str, argument: str, here: Cond) -> Cond:
        is_ours = keyword == "if" and argument.startswith("@")
        return self._comment(argument[1:]) if is_ours else super()._test(keyword, argument, here)

    def _words(self, name: str) -> Words | None:
        fixed = self._places.get(name, _USUAL.get(name))
        return self._configuration.substitutions.get(name) if fixed is None else dict(plain(fixed))

    def _substitution(self, name: str) -> Variable | None:
        found = self._words(name.removeprefix("@"))
        if found is None:
            is_open = name.startswith("@") or (self.is_read and name not in self.usage.assigned)
            return Variable.of(plain(UNKNOWN)) if is_open else None
        text = [(SOFT + word.replace(ANY, UNKNOWN), at) for word, at in found.items() if word and word[0] != "#"]
        return Variable.of(text, lazy=True)


def canonical(name: str) -> str:
    """A file's name as it stands in the names of Automake's variables."""
    return re.sub(r"[^\w@]", "_", name)
