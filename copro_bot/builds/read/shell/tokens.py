"""Cuts a script into operators and words. A word keeps its quotes, and is taken apart only if it is ever expanded."""

from __future__ import annotations

import re

from copro_bot.errors import Unreadable

# Two more kinds of quotes, for scripts that we generate: text as in a here-document, and text to take as it is.
TEXT, END_TEXT, LITERAL, END_LITERAL = "\x02\x03\x04\x05"
END = ""

_BRACES = r"""\$\{[^{}'"`\\$]*+\}|\$(?![({])"""
_BACKQUOTES = r"`(?:[^`\\]++|\\.)*+`"
_TOKEN = re.compile(
    r"(?:[ \t\r]++|\\\n|#[^\n]*+)*+"
    r"(?:(\n|;;?|&&|\|\||\d?(?:<<<|<<-?|>>|[<>]&|>\||[<>])|&>|[&|()])"
    rf"""|((?:[^ \t\r\n;&|<>()'"`\\$\x02\x04]++|\\.|'[^']*+'|{_BRACES}|{_BACKQUOTES}|\x04[^\x04\x05]*+\x05"""
    rf"""|\x02[^\x02\x03]*+\x03|"(?:[^"`\\$]++|\\.|{_BRACES}|{_BACKQUOTES})*+")++)(?![^ \t\r\n;&|<>()]))?""",
    re.DOTALL,
)
_SPECIAL = re.compile(r"""\\.|\$[({]|[ \t\r\n;&|<>()'"`}\x02-\x05]""", re.DOTALL)
_CLOSERS = {"$(": ")", "${": "}", "(": ")", '"': '"', "'": "'", "`": "`", TEXT: END_TEXT, LITERAL: END_LITERAL}
_NESTED = {
    '"': ("$(", "${", "`"),
    "`": (),
    "${": ("$(", "${", "`", '"', "'"),
    "$(": ("$(", "${", "`", '"', "'", "("),
    "(": ("$(", "${", "`", '"', "'", "("),
    TEXT: (TEXT,),
    LITERAL: (LITERAL,),
}


def tokens(script: str) -> list[str]:
    """A here-document takes the place of its delimiter, as one quoted word. The last token is `END`."""
    found: list[str] = []
    waiting: list[int] = []
    position, size = 0, len(script)
    while position < size:
        match = _TOKEN.match(script, position)
        assert match
        operator, word = match.groups()
        position = match.end()
        if word:
            found.append(word)
        elif operator:
            found.append(operator)
            if operator == "\n" and waiting:
                for index in waiting:
                    found[index], position = _here_document(script, position, found[index], found[index - 1])
                waiting.clear()
            elif operator.endswith(("<<", "<<-")) and operator != "<<<":
                waiting.append(len(found))
        elif position < size:
            start, position = position, _word_end(script, position)
            found.append(script[start:position])
    return [*found, END]


def closing(text: str, position: int, opener: str) -> int:
    """The position after the quote or bracket that closes `opener`, which itself ends at `position`."""
    if opener == "'" and (end := text.find("'", position)) >= 0:
        return end + 1
    while opener != "'" and (match := _SPECIAL.search(text, position)):
        position = match.end()
        if match[0][-1] == _CLOSERS[opener] and (len(match[0]) == 1 or opener in (TEXT, LITERAL)):
            return position
        if match[0] in _NESTED[opener]:
            position = closing(text, position, match[0])
    raise Unreadable(f"the shell code has a {opener} that is never closed")


def _word_end(script: str, position: int) -> int:
    while match := _SPECIAL.search(script, position):
        if match[0] in " \t\r\n;&|<>()":
            return match.start()
        position = closing(script, match.end(), match[0]) if match[0] in _CLOSERS else match.end()
    return len(script)


def _here_document(script: str, position: int, delimiter: str, operator: str) -> tuple[str, int]:
    name = re.sub(r"""['"\\]""", "", delimiter)
    indent = r"\t*" * operator.endswith("-")
    end = re.compile(rf"^{indent}{re.escape(name)}\r?$\n?", re.MULTILINE).search(script, position)
    if not end:
        raise Unreadable(f"the shell code has a here-document that no {name} ends")
    body = script[position : end.start()]
    body = re.sub(r"(?m)^\t+", "", body) if indent else body
    return (TEXT + body + END_TEXT if name == delimiter else LITERAL + body + END_LITERAL), end.end()
