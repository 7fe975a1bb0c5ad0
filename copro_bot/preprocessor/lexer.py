"""Comments, strings and tokens. Blanking keeps every offset, so a position means the same in both texts."""

from __future__ import annotations

import re

from copro_bot.logic.cond import Cond

# Text, offset in the file, presence condition, and the macros whose bodies it came from.
Token = tuple[str, int, Cond, frozenset[str]]
WRITTEN: frozenset[str] = frozenset()

_HIDDEN = re.compile(
    r"""/\*(?:[^*]++|\*(?!/))*+(?:\*/)?
    | //(?:[^\n\\]++|\\[ \t]*\n|\\)*+
    | "(?:(?<=\bR")|(?<=\b[LuU]R")|(?<=\bu8R"))([^\s()\\"]{0,16})\(.*?\)\1"
    | "(?:[^"\\\n]++|\\.)*+"
    | '(?:[^'\\\n]|\\.){1,10}'
    | \\[ \t]*\n""",
    re.DOTALL | re.VERBOSE,
)
_SPLIT_WORD = re.compile(r"(\\\n)(?<=\w\\\n)(\w+)")
_HARMLESS_CHARACTER = re.compile(r"'\\?\w+'")
# The look-ahead and the first alternative are only for speed: they halve the time.
TOKEN = re.compile(
    r"""(?=\S) (?: [(),;{}]
    | (?:u8|[LuU])?R?"[^"\n]*" | [LuU]?'[^'\n]{1,20}' | [^\W\d][\w$]* | \.?\d(?:[eEpP][+-]|'\w|[\w.])*
    | -> | \+\+ | -- | <<=? | >>=? | && | \|\| | \.\.\. | \#\# | :: | [-+*/%&|^<>=!]= | \$[\w$]* | \S )""",
    re.VERBOSE,
)
WORD = re.compile(r"[^\W\d][\w$]*")
_NOT_WORDS = bytes(code if code > 127 or chr(code).isalnum() or chr(code) in "_$" else ord(" ") for code in range(256))


def blank(text: str) -> str:
    """Without comments, continuations or what strings hold. A directive is then exactly one line."""
    if "\\\n" in text and _SPLIT_WORD.search(text):
        text = _SPLIT_WORD.sub(r"\2\1", text)
    return _HIDDEN.sub(_blanked, text)


def _blanked(match: re.Match[str]) -> str:
    found = match[0]
    if found[0] == "/":
        return " " * len(found)
    if found[0] == '"':
        return f'"{" " * (len(found) - 2)}"'
    if found[0] == "'":
        return found if _HARMLESS_CHARACTER.fullmatch(found) else f"'{'x' * (len(found) - 2)}'"
    return " " * len(found)


def words(code: str) -> frozenset[str]:
    """The identifiers of blanked code, and its numbers."""
    # As bytes, since one character beyond ASCII makes the translation of a string ten times slower.
    return frozenset(code.encode(errors="surrogatepass").translate(_NOT_WORDS).decode(errors="surrogatepass").split())


def is_name(text: str) -> bool:
    return text.isidentifier() or ("$" in text and text[-1] not in "'\"")
