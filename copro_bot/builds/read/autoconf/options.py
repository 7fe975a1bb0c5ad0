"""AC_ARG_ENABLE and AC_ARG_WITH: which arguments a person may pass, and what each makes of the option's variable."""

from __future__ import annotations

import re
from typing import NamedTuple

from copro_bot.builds.records import Switch

_MOST_VALUES = 8
_VARIABLE = r"""["']?([xX.]?)["']?\$\{?(\w+)\}?["']?"""
_TESTED = re.compile(r"""\$\{?(\w++)\}?["']? +[!=]?= +["']?([xX.]?)["']?([\w.+-]+)""")
_CASE = re.compile(rf"case +{_VARIABLE} +in\b")
_PATTERNS = re.compile(r"""(?:\A|;;)(?:\s|#.*)*+\(?([^()\s][^()\n]*)\)""")
_VALUE = re.compile(r"[A-Za-z0-9][\w.+-]*")
_COPY = re.compile(r"""\b(\w++)=["']?\$\{?(\w+)\}?["']?(?![^\s;])""")
_SHOWN = re.compile(r"(\[?)=(\S+)")
_TRUE_OR_FALSE = frozenset("yes no true false on off y n YES NO".split())

Compared = dict[str, list[str]]


class Option(NamedTuple):
    kind: str  # `enable` or `with`.
    name: str
    help: str
    action: str  # The shell code for when it is given.

    @property
    def variable(self) -> str:
        return f"{self.kind}_{re.sub(r'[^A-Za-z0-9]', '_', self.name)}"

    @property
    def flag(self) -> str:
        return f"--{self.kind}-{self.name.replace('_', '-') if self.name not in self.help else self.name}"

    def arguments(self, script: Compared) -> dict[str, str]:
        """Each with the value that it gives. None are offered for an option that takes any text, such as a path."""
        given = f"{self.kind}val"
        copies = [name for name, source in _COPY.findall(self.action) if source in (given, self.variable)]
        known = compared(self.action).get(given, []) + [
            value for name in (self.variable, *copies) for value in script.get(name, ())
        ]
        shown = _SHOWN.match(self.help.partition(f"-{self.name}")[2])
        listed = re.findall(r"[a-z0-9][\w.+-]*", shown[2]) if shown and "|" in shown[2] else []
        # Only the values that the help mentions are meant for people: the others are the script's own states.
        mentioned = {word.rstrip(".") for word in re.findall(r"[\w.+-]+", self.help)}
        named = [value for value in known if value in mentioned]
        values = [value for value in dict.fromkeys(listed + named) if value not in _TRUE_OR_FALSE]
        negative = self.flag.replace("--enable", "--disable", 1).replace("--with-", "--without-", 1)
        needs_value = shown and not shown[1] and negative not in self.help and not {"yes", "no"} & {*known, *listed}
        arguments = {} if needs_value else {self.flag: "yes", negative: "no"}
        return arguments | {f"{self.flag}={value}": value for value in values[:_MOST_VALUES]}

    def switch(self, arguments: tuple[str, ...], origin: str) -> Switch:
        shown = [argument for argument in arguments[:2] if argument in self.help and "=" not in argument]
        return Switch(shown[0] if shown else self.flag, "", arguments, origin)


def shell_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", re.sub(r"[*+]", "p", text))


def compared(script: str) -> Compared:
    """The words that each variable is compared with, by `test` or `case`."""
    found: Compared = {}
    for test in _TESTED.finditer(script):
        is_guarded = test[2] and script[max(0, test.start() - 2) : test.start()].rstrip("\"'").endswith(test[2])
        found.setdefault(test[1], []).append(test[3] if is_guarded else test[2] + test[3])
    for case in _CASE.finditer(script):
        arms = script[case.end() : script.find("esac", case.end())]
        words = (word.strip("\"' \t") for patterns in _PATTERNS.findall(arms) for word in patterns.split("|"))
        found.setdefault(case[2], []).extend(filter(_VALUE.fullmatch, (word.removeprefix(case[1]) for word in words)))
    return found
