"""Where a name may be declared, told from the text around it. That spares parsing the units that only use it."""

from __future__ import annotations

import re

from copro_bot.preprocessor.source import Source

_TAGGED = re.compile(r"\b(?:struct|union|enum)\s+\Z")
_STARTS_DECLARATION = re.compile(r"(?:[;{}(]|\b(?:const|static|extern|inline|typedef))\s*\Z")
_POINTER_OR_SCOPE = re.compile(r"\s*\*|::")
# A word in capitals or with a leading underscore could be an attribute of the name before it.
_DECLARATOR = re.compile(r"\s+[A-Za-z][A-Z_0-9]*[a-z]\w*\s*[;,()=\[]")
_LOOKED_BACK = 24


def may_declare_at(source: Source, name: str) -> list[int]:
    """The offsets of the name in the code, but for those where it is plainly a type or a member being used."""
    known: dict[str, list[int]] = source.derived.setdefault(may_declare_at, {})
    found = known.get(name)
    if found is None:
        found = known[name] = []
        code, end = source.code, 0
        while (offset := code.find(name, end)) >= 0:
            end = offset + len(name)
            is_whole = not (f"x{code[offset - 1]}".isidentifier() or f"x{code[end]}".isidentifier())
            if is_whole and not _is_use(code, offset, end):
                found.append(offset)
    return found


def _is_use(code: str, start: int, end: int) -> bool:
    if code[start - 2 : start] == "->" or _POINTER_OR_SCOPE.match(code, end):
        return True
    if not _DECLARATOR.match(code, end):
        return False
    since = max(0, start - _LOOKED_BACK)
    return any(before.search(code, since, start) for before in (_STARTS_DECLARATION, _TAGGED))
