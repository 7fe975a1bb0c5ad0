"""The untouched files that a change reaches, found by the names whose meaning it altered."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator

from copro_bot.analysis.difference import Dirty
from copro_bot.analysis.state import State
from copro_bot.errors import Unreadable
from copro_bot.languages import SOURCES
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.source import Source
from copro_bot.syntax import keywords

_MACRO_LEVELS = 6
_OFFERED = re.compile(r"\b(?:struct|union|enum)\s+(\w+)\s*\{|(\w+)\s*[(;\[]|^\s*([A-Z]\w*)\s*[,=]", re.MULTILINE)


def widened(state: State, dirty: Dirty, known: Dirty) -> tuple[Dirty, list[str]]:
    """Adds the headers' macros that are built on dirty names, and lists the files that use any of them.

    `known` have been searched for already.
    """
    result, fresh, paths = Dirty(), dirty.beyond(known), set[str]()
    for _ in range(_MACRO_LEVELS):
        result.add(fresh)
        users = Dirty()
        words = fresh.names | fresh.fields | fresh.values | fresh.linked
        for path, source in _sources(state, state.corpus.holding(words), words):
            if _uses(source, fresh):
                paths.add(path)
            if not path.endswith(SOURCES):
                users.names |= source.macros_using(fresh.names | fresh.fields)
                users.values |= source.macros_using(fresh.values)
                users.linked |= source.macros_using(fresh.linked)
        fresh = users.beyond(result).beyond(known)
        if not fresh:
            break
    return result, sorted(paths.union(*(_relying_on(state, header) for header in result.headers)))


def _sources(state: State, paths: list[str], words: set[str]) -> Iterator[tuple[str, Source]]:
    for path in paths:
        try:
            if not state.project.settings.excludes(path) and not words.isdisjoint(lexer.words(state.corpus.text(path))):
                yield path, state.project.source(path)
        except Unreadable:
            continue  # It is reported where it is changed or scanned.


def _uses(source: Source, dirty: Dirty) -> bool:
    if not (dirty.names | dirty.values).isdisjoint(source.tested):
        return True
    mentioned = (source.words, source.macro_words)
    if any(not (dirty.names | dirty.linked).isdisjoint(words) for words in mentioned):
        return True
    fields = "|".join(sorted(name for words in mentioned for name in dirty.fields & words))
    return bool(fields and re.search(rf"(?:\.|->)\s*(?:{fields})\b", source.blanked))


def _relying_on(state: State, header: str) -> set[str]:
    """Files that use a header under an `#if` without including it themselves: they lose it unseen."""
    try:
        offering = state.project.source(header)
    except Unreadable:
        return set()
    declared = {name for match in _OFFERED.findall(offering.code) for name in match if "_" in name}
    names = (declared - keywords.CPP) | {macro.name for macro in offering.macros}
    names = {name for name in names if not name.endswith("_t") or f"{name};" in offering.code}
    name = posixpath.basename(header)
    holders = state.corpus.holding(names)
    indirect = [path for path in holders if not any(each[:-1].endswith(name) for each in state.corpus.includes(path))]
    return {path for path, source in _sources(state, indirect, names) if path != header and _guards(source, names)}


def _guards(source: Source, names: set[str]) -> bool:
    arms = source.arms[1:] if source.guard else source.arms
    used = names & source.words
    texts = (source.code[arm.opening.end : arm.end] for arm in arms) if used else ()
    return not names.isdisjoint(source.tested) or any(not used.isdisjoint(lexer.words(text)) for text in texts)
