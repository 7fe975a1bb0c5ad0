"""m4's own macros, and those of M4sugar that are easier in Python than in `standard.m4`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from copro_bot.builds.read.autoconf.m4 import M4, Final, Macro
from copro_bot.builds.read.runaway import Regex
from copro_bot.builds.read.shell.filters import NotFollowed, arithmetic, characters, regex, replaced
from copro_bot.errors import Unreadable

_PLAIN_NAMES = "define undefine pushdef popdef defn ifdef translit len index substr incr decr indir builtin".split()
_OTHER_NAMES = {"ifelse": "m4_if", "patsubst": "m4_bpatsubst", "regexp": "m4_bregexp"}


class Sugar(M4):
    def __init__(self) -> None:
        super().__init__()
        self.fixed: set[str] = set()  # Macros that a project cannot replace, since ours say what they mean.
        self._older: dict[str, list[Macro | None]] = {}
        for name, function in self._builtins().items():
            self.add(f"m4_{name}", function)
        self.macros["m4_if"] = Macro(_if, needs_arguments=True)
        for name, same in ({name: f"m4_{name}" for name in _PLAIN_NAMES} | _OTHER_NAMES).items():
            self.macros[name] = self.macros[same]
        self.macros["changequote"] = self.macros["m4_changequote"] = Macro(self._change_quotes)

    def add(self, name: str, function: Callable[..., str]) -> None:
        """A function with plain parameters gets just as many arguments: missing ones are empty."""
        code = function.__code__
        count = code.co_argcount - hasattr(function, "__self__")
        takes_rest = bool(code.co_flags & 4)

        def call(arguments: list[str]) -> str:
            arguments = arguments + [""] * (count - len(arguments))
            return function(*(arguments if takes_rest else arguments[:count]))

        self.macros[name] = Macro(call, needs_arguments=count > 0 or takes_rest)

    def define(self, name: str, body: str, is_function: bool = False) -> str:
        return self._set(name, Macro(body, is_function=is_function))

    def body(self, name: str) -> str:
        macro = self.macros.get(name)
        return macro.body if macro and isinstance(macro.body, str) else ""

    def items(self, listed: str) -> list[str]:
        """The members of a list such as `[a], [b]`."""
        found: list[str] = []
        self.macros["_items"] = Macro(lambda arguments: found.extend(arguments) or "")  # type: ignore[func-returns-value]
        self.expand(f"_items({listed})")
        return found if listed.strip() else []

    def _set(self, name: str, macro: Macro | None) -> str:
        if name not in self.fixed:
            if macro:
                self.macros[name] = macro
            else:
                self.macros.pop(name, None)
        return ""

    def _push(self, name: str, body: str) -> str:
        self._older.setdefault(name, []).append(self.macros.get(name))
        return self.define(name, body)

    def _pop(self, *names: str) -> str:
        return "".join(self._set(name, self._older[name].pop() if self._older.get(name) else None) for name in names)

    def _each(self, name: str, items: list[str], body: str) -> str:
        name, quote = self.quote(name), self.quote
        return "".join(f"m4_pushdef({name},{quote(quote(item))}){body}{quote('')}m4_popdef({name})" for item in items)

    def _append(self, name: str, text: str, separator: str) -> str:
        return self.define(name, self.body(name) + separator + text if name in self.macros else text)

    def _change_quotes(self, arguments: list[str]) -> str:
        opening, closing, *_ = (*arguments, "") if arguments else ("`", "'")
        self.quotes = (opening, closing or "'") if opening else ("", "")
        return ""

    def _builtins(self) -> dict[str, Any]:
        quote, listed = self.quote, self.listed
        return {
            "define": lambda name, body: self.define(name, body),
            "defun": lambda name, body: self.define(name, body, is_function=True),
            "undefine": lambda *names: "".join(self._set(name, None) for name in names),
            "pushdef": self._push,
            "popdef": self._pop,
            "copy": lambda old, new: self._set(new, self.macros.get(old)),
            "defn": lambda name: quote(self.body(name)),
            "ifdef": lambda name, then, otherwise: then if name in self.macros else otherwise,
            "indir": lambda name, *rest: f"{name}({listed([*rest])})" if name in self.macros else "",
            "builtin": lambda name, *rest: f"m4_{name}({listed([*rest])})",
            "append": self._append,
            "append_uniq": lambda name, text, gap: "" if text in self.body(name) else self._append(name, text, gap),
            "case": lambda text, *arms: _choice(arms, lambda other: other == text),
            "bmatch": lambda text, *arms: _choice(arms, lambda pattern: bool(_regex(pattern).search(text))),
            "ifblank": lambda text, then, otherwise: otherwise if text.strip() else then,
            "foreach": lambda name, items, body: self._each(name, self.items(items), body),
            "foreach_w": lambda name, words, body: self._each(name, _words(words), body),
            "map": lambda name, items: "".join(f"{name}({item})" for item in self.items(items)),
            "map_args": lambda name, *items: "".join(f"{name}({quote(item)})" for item in items),
            "map_args_w": lambda words, pre, post, gap: gap.join(pre + quote(word) + post for word in _words(words)),
            "shift": lambda *items: listed([*items[1:]]),
            "do": lambda *items: quote("").join(items),
            "join": lambda gap, *items: quote(gap.join(filter(None, items))),
            "split": lambda text, gap: listed(_regex(gap).split(text) if gap else text.split()),
            "expand": lambda text: Final(self.expand(text)),
            "normalize": lambda text: quote(" ".join(_words(text))),
            "toupper": lambda text: quote(text.upper()),
            "tolower": lambda text: quote(text.lower()),
            "translit": _translit,
            "bpatsubst": lambda text, old, new: _regex(old).sub(lambda match: replaced(match, new, "\\&"), text),
            "bregexp": _search,
            "len": lambda text: str(len(text)),
            "index": lambda text, part: str(text.find(part)),
            "substr": lambda text, start, size: text[_number(start) :][: _number(size) if size else None],
            "eval": lambda text: str(_number(text)),
            "incr": lambda text: str(_number(text) + 1),
            "decr": lambda text: str(_number(text) - 1),
            "version_compare": lambda a, b: str((_version(a) > _version(b)) - (_version(a) < _version(b))),
        }


def _if(arguments: list[str]) -> str:
    while len(arguments) >= 3:
        if arguments[0] == arguments[1]:
            return arguments[2]
        if len(arguments) <= 5:
            return "".join(arguments[3:4])
        arguments = arguments[3:]
    return ""


def _choice(arms: tuple[str, ...], fits: Callable[[str], bool]) -> str:
    found = (result for test, result in zip(arms[::2], arms[1::2], strict=False) if fits(test))
    return next(found, arms[-1] if len(arms) % 2 else "")


def _words(text: str) -> list[str]:
    return text.replace("\\\n", " ").split()


def _version(text: str) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]{1,9}", text)]


def _regex(pattern: str) -> Regex:
    try:
        return regex(pattern, "+?")
    except NotFollowed:
        raise Unreadable(f"the regular expression {pattern!r} is not understood") from None


def _search(text: str, pattern: str, *replacement: str) -> str:
    match = _regex(pattern).search(text)
    if replacement:
        return replaced(match, replacement[0], "\\&") if match else ""
    return str(match.start() if match else -1)


def _translit(text: str, old: str, new: str) -> str:
    new = characters(new)
    pairs = [(ord(letter), new[index : index + 1]) for index, letter in enumerate(characters(old))]
    return text.translate(dict(reversed(pairs)))


def _number(text: str) -> int:
    """0 for what is not a sum of numbers."""
    try:
        return arithmetic(text)
    except NotFollowed:
        return 0
