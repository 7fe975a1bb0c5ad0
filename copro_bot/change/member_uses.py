"""The uses of a struct's member that a change to it can affect, told from the text.

Many structs have a `next` or a `flags`. So a use counts only if the name before its `->` or `.` is, somewhere, declared
with the type of the struct that changed. In C++ any other use counts too, in a file that names the class.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from copro_bot.languages import SOURCES
from copro_bot.logic.cond import Cond
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Source
from copro_bot.program.corpus import Corpus
from copro_bot.syntax import keywords

_TYPEDEF_LEVELS = 3
_HOLDER = re.compile(r"(?:(\w+)\s*(?:\[[^][]*\]\s*)*)?(?:\.|->)\s*\Z")
_REACHED_INTO = re.compile(r"[\s)]*(?:[.\[]|->)")
_REACHED_INTO_OR_CALLED = re.compile(r"[\s)]*(?:[.\[(]|->)")
_DERIVED = re.compile(r"\b(?:class|struct)\s+(\w+)(?:\s+final)?\s*:[\w\s:,<>]*\Z")
_ALIAS = re.compile(r"(?:\b(?:typedef|using)\b[^;{}]*|#[ \t]*define[^\n]*)\Z")
_LOOKED_BACK = 80
_TEXTS_KEPT = 512


class Member(NamedTuple):
    name: str
    types: frozenset[str]  # The names of its struct.
    differs: Cond  # When it is there on one side only. Elsewhere, only its type changed.
    is_retyped: bool
    is_gone: bool
    holders: frozenset[str] = frozenset()  # What headers declare with one of those types.
    of_class: bool = False  # It is C++, so methods use it by its bare name, and it may be called.


def with_holders(corpus: Corpus, members: Iterable[Member]) -> set[Member]:
    members = list(members)
    found = {member.types: (set(member.types), set(member.holders)) for member in members}
    searched: set[str] = set()
    for _ in range(_TYPEDEF_LEVELS):
        fresh = {name for types, _ in found.values() for name in types} - searched
        searched |= fresh
        paths = [path for path in corpus.holding(fresh) if not path.endswith(SOURCES)]
        corpus.load(paths)
        for types, holders in found.values():
            sought = frozenset(types & fresh)
            for path in paths if sought else ():
                aliases, declared = _declared_with(lexer.blank(corpus.text(path)), sought)
                types |= aliases
                holders |= declared
    frozen = {key: (frozenset(types), frozenset(holders)) for key, (types, holders) in found.items()}
    return {member._replace(types=frozen[member.types][0], holders=frozen[member.types][1]) for member in members}


def uses(source: Source, member: Member) -> Iterator[tuple[int, bool]]:
    """Each offset, and whether the use goes on into the member."""
    if member.name not in source.words:
        return
    code, types = source.code, member.types
    for _ in range(_TYPEDEF_LEVELS):
        aliases, holders = _declared_with(source.blanked, types)
        if aliases <= types:
            break
        types |= aliases
    holders |= member.holders | types | ({"this"} if member.of_class else set())
    is_bare_too = member.of_class and not types.isdisjoint(source.words)
    goes_on = _REACHED_INTO_OR_CALLED if member.of_class else _REACHED_INTO
    for match in re.finditer(rf"{re.escape(member.name)}\b", code):
        before = _HOLDER.search(code, max(0, match.start() - _LOOKED_BACK), match.start())
        if before:
            counts = before[1] in holders or (before[1] or "").isupper() or (not before[1] and holders & source.words)
        else:
            counts = is_bare_too and not f"x{code[match.start() - 1]}".isidentifier()
        if counts:
            yield match.start(), member.name in types or bool(goes_on.match(code, match.end()))


@lru_cache(_TEXTS_KEPT)
def _declared_with(text: str, types: frozenset[str]) -> tuple[frozenset[str], frozenset[str]]:
    """Other names for the types, and all the names that follow one of them in a declaration."""
    aliases: set[str] = set()
    declared: set[str] = set()
    for name in types:
        for match in re.finditer(rf"{re.escape(name)}\b((?:\s*\(\s*\*)?[^;(){{}}#]*)", text):
            start = match.start()
            if f"x{text[start - 1 : start] or ' '}".isidentifier():
                continue
            words = lexer.words(match[1]) - keywords.CPP
            declared |= words
            if derived := _DERIVED.search(text, max(0, start - _LOOKED_BACK), start):
                aliases.add(derived[1])
            if alias := _ALIAS.search(text, max(0, start - _LOOKED_BACK), start):
                before = [word for word in lexer.WORD.findall(alias[0]) if word != "define"][:2]
                if alias[0].startswith("typedef"):
                    aliases.update(() if "(" in alias[0] else words)  # Those are the parameters of a function type.
                else:
                    declared.update(before)
                    aliases.update(before[-1:] if alias[0].startswith("using") else ())
    return frozenset(aliases), frozenset(declared)
