"""The values that an argument of a script may take, from the tests that the script makes."""

from __future__ import annotations

import re

MOST_VALUES = 8
_VARIABLE = r"""["']?([xX.]?)["']?\$\{?(\w+)\}?["']?"""
_TESTED = re.compile(r"""\$\{?(\w++)\}?["']? +[!=]?= +["']?([xX.]?)["']?([\w.+-]+)""")
_CASE = re.compile(rf"case +{_VARIABLE} +in\b")
_PATTERNS = re.compile(r"""(?:\A|;;)(?:\s|#.*)*+\(?([^()\s][^()\n]*)\)""")
_VALUE = re.compile(r"[A-Za-z0-9][\w.+-]*")
Compared = dict[str, list[str]]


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
