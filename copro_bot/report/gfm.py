"""Keeps text as text in GitHub-flavoured Markdown.

Backslashes cannot do it: GitHub looks for mentions, issue numbers, links and emoji after rendering, everywhere but in
code. So whatever is not an ordinary word goes in a code span.
"""

from __future__ import annotations

import re
from itertools import groupby
from urllib.parse import quote

from copro_bot.report.safe import printable, printable_lines

_PIECE = re.compile(r"""(?<!\w)(['`])(?P<quoted>[^'`\s][^'`]*)\1(?P<after>[.,;:)]*)(?!\S)|\S+""")
_WORD = re.compile(r"\(?(?:[A-Z]?[a-z]+(?:['-][a-z]+)*|[AC](?= [a-z])|CI|\d{1,6}(?:[,.]\d{1,3})*%?)\)?[.,;:?]?(?!\S)")
_LIST_MARK = re.compile(r"^(\d+)([.)])")


def _ticks(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def code(text: str) -> str:
    text = printable(str(text)) or " "
    ticks = _ticks(text, 1)
    return f"{ticks} {text} {ticks}" if "`" in text else f"{ticks}{text}{ticks}"


def fenced(text: str, language: str = "") -> str:
    body = "\n".join(printable_lines(text))
    fence = _ticks(body, 3)
    return f"{fence}{language}\n{body}\n{fence}"


def prose(text: str) -> str:
    """A sentence of ours that holds a repository's names, quoted or bare."""
    text = printable(text)
    parts = []
    for is_code, group in groupby(_PIECE.finditer(text), _is_bare_code):
        if is_code:
            run = " ".join(piece[0] for piece in group)
            name = run.rstrip(".,;:") or run
            parts.append(code(name) + run[len(name) :])
        else:
            parts += [code(piece["quoted"]) + piece["after"] if piece["quoted"] else piece[0] for piece in group]
    return _LIST_MARK.sub(r"\1\\\2", " ".join(parts))


def _is_bare_code(piece: re.Match[str]) -> bool:
    return not (piece["quoted"] or _WORD.match(piece.string, piece.start()))


def cell(markdown: str) -> str:
    """A pipe ends a table's cell even inside a code span."""
    return markdown.replace("|", "\\|")


def url_path(path: str) -> str:
    try:
        return quote(path, errors="surrogateescape")
    except UnicodeEncodeError:
        return quote(path, errors="replace")
