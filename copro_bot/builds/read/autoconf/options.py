"""AC_ARG_ENABLE and AC_ARG_WITH: which arguments a person may pass, and what each makes of the option's variable."""

from __future__ import annotations

import re
from typing import NamedTuple

from copro_bot.builds.read.configure.compared import MOST_VALUES, Compared, compared
from copro_bot.builds.records import Switch

_COPY = re.compile(r"""\b(\w++)=["']?\$\{?(\w+)\}?["']?(?![^\s;])""")
_SHOWN = re.compile(r"(\[?)=(\S+)")
_TRUE_OR_FALSE = frozenset("yes no true false on off y n YES NO".split())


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
        if not known and not self.action.strip("[] \n"):  # Then the lines after the macro look at the value.
            known = [value for value in script.get(given, ()) if value in ("yes", "no")]
        shown = _SHOWN.match(self.help.partition(f"-{self.name}")[2])
        listed = re.findall(r"[a-z0-9][\w.+-]*", shown[2]) if shown and "|" in shown[2] else []
        # Only the values that the help mentions are meant for people: the others are the script's own states.
        mentioned = {word.rstrip(".") for word in re.findall(r"[\w.+-]+", self.help)}
        named = [value for value in known if value in mentioned]
        values = [value for value in dict.fromkeys(listed + named) if value not in _TRUE_OR_FALSE]
        negative = self.flag.replace("--enable", "--disable", 1).replace("--with-", "--without-", 1)
        needs_value = shown and not shown[1] and negative not in self.help and not {"yes", "no"} & {*known, *listed}
        may_be_off = not needs_value or bool(values and "no" in mentioned)
        arguments = ({} if needs_value else {self.flag: "yes"}) | ({negative: "no"} if may_be_off else {})
        return arguments | {f"{self.flag}={value}": value for value in values[:MOST_VALUES]}

    def switch(self, arguments: tuple[str, ...], origin: str) -> Switch:
        shown = [argument for argument in arguments[:2] if argument in self.help and "=" not in argument]
        return Switch(shown[0] if shown else self.flag, "", arguments, origin)


def shell_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", re.sub(r"[*+]", "p", text))
