"""Text from a repository stays text on a terminal."""

import re

# C0 and C1 controls, line separators, the marks that reorder text, and the lone surrogates of undecodable paths.
_HIDDEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line, with every control character spelled out, as in `\\x1b`."""
    return _HIDDEN.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def printable_lines(text: str) -> list[str]:
    return [printable(line.rstrip("\r").expandtabs(4)) for line in text.rstrip("\n").split("\n")]


def clip(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
