"""Turns `configure.ac` into shell code, with the project's own macros and our versions of the standard ones."""

from __future__ import annotations

import posixpath
import re
from functools import cache
from importlib.resources import files
from typing import Any

from copro_bot.builds.files import inside
from copro_bot.builds.read.autoconf.m4 import Final, Macro
from copro_bot.builds.read.autoconf.m4sugar import Sugar
from copro_bot.builds.read.autoconf.options import Option, shell_name
from copro_bot.builds.read.shell.tokens import END_LITERAL, END_TEXT, LITERAL, TEXT
from copro_bot.builds.read.view import View

_QUADRIGRAPHS = {"@<:@": "[", "@:>@": "]", "@S|@": "$", "@%:@": "#", "@{:@": "(", "@:}@": ")", "@&t@": ""}
_DEFINITION = re.compile(r"(?:AC_DEFUN(?:_ONCE)?|AU_DEFUN|AU_ALIAS|m4_defun|m4_define)\(\s*\[?(\w+)")
_FOLDERS = re.compile(r"AC_CONFIG_MACRO_DIRS?\(\[?([^])]+)|(?<!\S)-I\s*([\w./-]+)")
_OF_THE_TOOLS = re.compile(r"(libtool|lt(options|sugar|version|~obsolete)|pkg)\.m4")
_LOOKS_LIKE_A_MACRO = re.compile(r"_?(?:[A-Z][A-Z0-9]*|gl|gt|m4)_\w+")
_BEFORE_A_COMMAND = re.compile(r"(^|\b(then|else|do)|[;)]|&&|\|\|)\s*$")
_SILENT = re.compile(r"_?m4_\w+|AH_\w+")
_ACTION = re.compile(r"\bA[CSM]_[A-Z]|^\s*\w+=|^\s*:\s*$")
_STATEMENT = re.compile(r"(AC_(CHECK|PATH|PROG|FUNC|HEADER|TYPE|C|STRUCT|CONFIG|USE|ARG)|PKG_CHECK|AM|LT)_")
_MARKS = re.compile(r"[\x00\x02-\x05]")
_NO_MACROS = re.compile(r"""[^A-Z\[#]*""")


class Expansion(Sugar):
    def __init__(self, view: View, path: str) -> None:
        super().__init__()
        self.options: dict[str, Option] = {}
        self.defined: dict[str, None] = {}  # Every macro that an AC_DEFINE names, reached or not.
        self.substituted: dict[str, None] = {}
        self.unread: dict[str, None] = {}  # Macros that are in neither the tree nor `standard.m4`.
        self.notes: dict[str, list[str]] = {}
        self._view, self._path, self._file = view, path, path
        self._loaded: set[str] = set()
        self._in_text = False
        builtins: dict[str, Any] = {
            "_text": self._text,
            "_literal": lambda text: Final(LITERAL + self._plain(text) + END_LITERAL),
            "_quoted": lambda text: self.quote(self._plain(text)),
            "_option": self._option,
            "_defines": lambda name: self._list(self.defined, name),
            "_substitutes": lambda names: self._list(self.substituted, names),
            "_note": lambda kind, text: self._note(kind, self._plain(text)),
            "AC_REQUIRE": self._require,
            "AC_PROVIDE_IFELSE": lambda name, then, otherwise: then if name in self.called else otherwise,
            "AS_TR_SH": lambda text: self._translated(text, "sh"),
            "AS_TR_CPP": lambda text: self._translated(text, "cpp"),
            "AS_LITERAL_IF": lambda text, then, otherwise: otherwise if re.search("[$`]", self._plain(text)) else then,
            **dict.fromkeys(["m4_include", "m4_sinclude", "include", "sinclude"], self._include),
            **dict.fromkeys(["m4_esyscmd", "m4_esyscmd_s", "esyscmd"], self._command_output),
        }
        for name, function in builtins.items():
            self.add(name, function)
        self.macros |= _standard()
        self.fixed = {name for name in self.macros if not name.islower()}

    def script(self) -> str:
        text = self._source(self._path)
        self._find_macros(text)
        return _without_quadrigraphs(self.expand(text))

    def undefined(self, name: str, before: str) -> Macro | None:
        if self._in_text or before.endswith("(void)") or not _LOOKS_LIKE_A_MACRO.fullmatch(name):
            return None
        if _SILENT.fullmatch(name):
            return Macro("")
        return Macro(lambda arguments: self._unread(name, arguments)) if _BEFORE_A_COMMAND.search(before) else None

    def _unread(self, name: str, arguments: list[str]) -> str:
        if arguments == [""]:  # A shell function is being defined.
            return Final(f"{name}()")
        self.unread[name] = None
        actions = [each for each in arguments if _ACTION.search(each)]
        call = f"ac_unread {name} _literal({self.quote(arguments[0])})"
        call += f" _text({self.quote(arguments[1])})" if len(arguments) == 2 and not actions else ""
        arms = "".join(f"{word} :\n{action}\n" for word, action in zip(("then", "else"), actions, strict=False))
        return f"if {call}; {arms}fi" if arms else call

    def _source(self, path: str) -> str:
        return _MARKS.sub("", self._view.text(path)).replace("\r\n", "\n")

    def _find_macros(self, text: str) -> None:
        """As aclocal does, a file is read only when one of its macros is used."""
        hints = [text, *map(self._view.text, ("Makefile.am", "autogen.sh", "bootstrap", "bootstrap.sh"))]
        named = [word for hint in hints for pair in _FOLDERS.findall(hint) for word in " ".join(pair).split()]
        folders = dict.fromkeys(inside("", folder) for folder in [*named, "m4"])
        paths = [path for folder in folders for path in self._view.glob(posixpath.join(folder, "*.m4"))]
        paths = [path for path in paths if not _OF_THE_TOOLS.fullmatch(posixpath.basename(path))]
        self._view.prefetch(paths)
        for path in paths:
            for name in _DEFINITION.findall(source := self._view.text(path)):
                if name not in self.macros and "_DEFUN" in source:
                    self.macros[name] = self._stub(name, path)
        for path in ("aclocal.m4", "acinclude.m4"):
            if not re.search(rf"include\(\[?(\./)?{re.escape(path)}", text):
                self._load(path)

    def _stub(self, name: str, path: str) -> Macro:
        def load(arguments: list[str]) -> str:
            del self.macros[name]
            self._load(path)
            return f"{name}({self.listed(arguments)})" if arguments else name

        return Macro(load)

    def _load(self, path: str) -> None:
        if path not in self._loaded:
            self._loaded.add(path)
            self.expand(self._source(path))

    def _include(self, path: str) -> str:
        path = inside("", path.strip())
        is_known = path in self._loaded or _OF_THE_TOOLS.fullmatch(posixpath.basename(path))
        return "" if is_known else self._source(path)

    def _command_output(self, command: str) -> str:
        """A command that is a line of its own writes m4 code. By custom it includes the tree's config*.m4 files."""
        is_statement = re.search(rf"(?m)^(m4_)?esyscmd\(\[?{re.escape(command)}", self._view.text(self._path))
        if not is_statement:
            return Final("`esyscmd`")
        paths = sorted(self._view.named(r"config[0-9]*\.m4"), key=lambda path: (posixpath.basename(path), path))
        self._view.prefetch(paths)
        return "".join(f"m4_include({self.quote(path)})\n" for path in paths)

    def _plain(self, text: str) -> str:
        if _NO_MACROS.fullmatch(text) and self.macros.keys().isdisjoint(re.findall(r"\w+", text)) and "dnl" not in text:
            return text
        outer, self._in_text = self._in_text, True
        text = _MARKS.sub("", self.expand(text))
        self._in_text = outer
        return text

    def _text(self, text: str) -> str:
        return Final(TEXT + self._plain(text) + END_TEXT)

    def _note(self, kind: str, text: str) -> str:
        self.notes.setdefault(kind, []).append(_without_quadrigraphs(text))
        return ""

    def _list(self, names: dict[str, None], text: str) -> str:
        names.update(dict.fromkeys(filter(str.isidentifier, self._plain(text).partition("(")[0].split())))
        return ""

    def _require(self, name: str, call: str) -> str:
        if name in self.called:
            return ""
        self.called.add(name)
        if name not in self.macros and not call:
            self.unread[name] = None
            return ""
        return self.require(call or name)

    def _translated(self, text: str, kind: str) -> str:
        text = self._plain(text)
        if re.search("[$`]", text):
            return Final(f'`ac_tr_{kind} "{text}"`')
        return Final(shell_name(text).upper() if kind == "cpp" else shell_name(text))

    def _option(self, kind: str, name: str, help_text: str, action: str) -> str:
        name = self._plain(name).strip()
        action = self.expand(action)
        option = Option(kind, name, _without_quadrigraphs(self._plain(help_text)), action)
        self.options.setdefault(option.variable, option)
        variable = option.variable
        return Final(f'if test "${{{variable}+set}}" = set; then {kind}val=${variable}\n{action}\n')


def _without_quadrigraphs(text: str) -> str:
    for quadrigraph, character in _QUADRIGRAPHS.items():
        text = text.replace(quadrigraph, character)
    return text


@cache
def _standard() -> dict[str, Macro]:
    """In `standard.m4`, an entry is a line of names that ends with a colon, and an indented body."""
    text = re.sub(r"(?m)^#.*\n", "", files(__package__).joinpath("standard.m4").read_text("ascii"))
    macros = {}
    for names, body in re.findall(r"(?m)^(\w[\w \n]*):((?: .*)?(?:\n .*)*)", text):
        for name in names.split():
            # As Autoconf's own do, a statement ends its line, which a `dnl` after it would otherwise join to the next.
            end = "\n" * bool(_STATEMENT.match(name))
            text = re.sub(r"\n +", "\n", body.strip()) + end
            macros[name] = Macro(text, is_function=name in ("AS_IF", "AS_CASE"))
    return macros
