"""The untouched files that a change reaches, found by the names whose meaning it altered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from itertools import chain
from posixpath import basename, dirname

from copro_bot import limits
from copro_bot.change import alike, lost_headers, member_uses
from copro_bot.change.difference import Dirty
from copro_bot.errors import Unreadable
from copro_bot.languages import HEADERS, SOURCES
from copro_bot.logic.cond import FALSE
from copro_bot.origins.files import side_of
from copro_bot.preprocessor.board_paths import own_header
from copro_bot.preprocessor.includes import reaches
from copro_bot.preprocessor.source import MACRO_LEVELS, Source
from copro_bot.program.corpus import Corpus
from copro_bot.program.state import State
from copro_bot.program.uses import callees_around, is_guarded, uses_of

_MOST_CALLERS = 6  # Files that are read again for a callee's sake.
_MOST_SAMPLED = 12
_FILES_AT_ONCE = 200


def widened(state: State, dirty: Dirty, known: Dirty, part: Corpus | None = None) -> tuple[Dirty, list[str]]:
    """Adds the headers' macros that are built on dirty names, and lists the files that use any of them.

    `known` have been searched for already. `part` limits the search.
    """
    corpus = part or state.corpus
    result, fresh, paths = Dirty(), dirty.beyond(known), set[str]()
    unread: set[str] = set()  # They are read all the same, so that the review says why they cannot be.
    fresh.members = member_uses.with_holders(corpus, fresh.members)
    for _ in range(MACRO_LEVELS):
        result.add(fresh)
        users = Dirty()
        fields = {member.name for member in fresh.members}
        words = fresh.names | fresh.scarce | fresh.values | fresh.linked | fields
        holders = _seeing(state, corpus.holding(words) + corpus.also_holding(words), dirty.origins | known.origins)
        for path, source in _sources(state, holders, words, unread):
            if _uses(source, fresh):
                paths.add(path)
            if not path.endswith(SOURCES):
                users.names |= source.macros_using(fresh.names)
                users.guards |= source.macros_using(fresh.guards & fresh.names)
                users.values |= source.macros_using(fresh.values)
                users.linked |= source.macros_using(fresh.linked)
                users.lost |= source.macros_using(fresh.lost)
                users.bodies |= source.macros_using(fresh.scarce | fields)
        unread.update(corpus.unread(words))
        fresh = users.beyond(result).beyond(known)
        if not fresh:
            break
    paths = set(alike.distinct_users(state, _in_order(paths), result))
    reached = corpus.dependents(dirty.origins) - dirty.origins if result.headers else set()
    for header in result.headers:
        paths |= _relying_on(state, corpus, header, dirty.origins, reached)
    paths |= _sample(state, corpus, result.bodies - result.names, Dirty.SAMPLE)
    paths |= _sample(state, corpus, result.callees, _MOST_CALLERS)
    return result, _in_order(paths | {path for path in unread if not state.project.settings.excludes(path)})


def _seeing(state: State, paths: list[str], changed: Set[str]) -> list[str]:
    """Where each port or example has a header of one name, a file that lies with another's does not see this one."""
    project = state.project
    rivals = {header: project.includes.namesakes(header) for header in changed}
    are_ports = all(header.endswith(HEADERS) and header in same and same[1:] for header, same in rivals.items())
    if not (changed and are_ports and state.corpus.is_small):
        return paths

    def sees(path: str, header: str) -> bool:
        own, spelled = own_header(path, rivals[header]), f"<{basename(header)}>"
        if own == header or (not own and reaches(path, header)):
            return True
        return (includes := project.includes_of(path)).is_on_path(spelled) and includes.resolve(path, spelled) == header

    return [path for path in paths if any(sees(path, header) for header in changed)]


def _in_order(paths: Iterable[str]) -> list[str]:
    """If time runs out, it is tests and examples that go unread."""
    return sorted(paths, key=lambda path: (bool(side_of(path)), path))


def users_of(state: State, dirty: Dirty) -> set[str] | None:
    """The files that include the changed headers, however indirectly. None if that is very many."""
    found, pending = set(dirty.origins), sorted(dirty.origins)
    while pending and len(found) <= limits.FILES_IN_MEMORY:
        includers = set(state.includers.all_of(pending.pop())) - found
        found |= includers
        pending += sorted(path for path in includers if not path.endswith(SOURCES))
    is_forced = not found.isdisjoint(state.project.forced_includes)
    # A header that nothing seems to include is included through a macro, or by the build.
    return None if pending or is_forced or found == dirty.origins or dirty.linked or dirty.callees else found


def _sources(
    state: State, paths: list[str], words: Set[str], unread: set[str] | None = None
) -> Iterator[tuple[str, Source]]:
    for number, path in enumerate(paths):
        if not number % _FILES_AT_ONCE:
            state.corpus.load(paths[number : number + _FILES_AT_ONCE])
        try:
            is_wanted = not (state.project.settings.excludes(path) or state.project.model.is_foreign(path))
            if is_wanted and state.corpus.mentions(path, words) and _may_be_built(state, path):
                yield path, state.project.source(path)
        except Unreadable:
            if unread is not None:
                unread.add(path)


def _may_be_built(state: State, path: str) -> bool:
    """Another chip's driver may lie in a shared folder. Its header goes with it."""
    beside = (each for each in state.corpus.namesakes(path) if dirname(each) == dirname(path))
    sources = [path] if path.endswith(SOURCES) else list(beside)
    return not sources or any(state.project.model.file_condition(each) is not FALSE for each in sources)


def _uses(source: Source, dirty: Dirty) -> bool:
    if not (dirty.names | dirty.values | dirty.scarce).isdisjoint(source.tested):
        return True
    fields = {member.name for member in dirty.members}
    if not (dirty.names | dirty.linked).isdisjoint(source.words):
        return True
    if source.macros_using(dirty.names | dirty.scarce | fields):
        return True
    offsets = chain(
        (offset for name in dirty.scarce & source.words for offset in uses_of(source, name)),
        (offset for each in dirty.members if each.is_gone for offset, _ in member_uses.uses(source, each)),
    )
    if any(is_guarded(source, offset) or callees_around(source, offset) for offset in offsets):
        return True
    remaining = (each for each in dirty.members if not each.is_gone)
    return any(goes_on or each.differs.atoms for each in remaining for _, goes_on in member_uses.uses(source, each))


def _sample(state: State, corpus: Corpus, names: Set[str], size: int) -> set[str]:
    """What is wrong inside a macro or a callee shows wherever it is used, so `size` users of each stand for all."""
    wanted, chosen = dict.fromkeys(names, size), set[str]()
    for path in _in_order(corpus.holding(names)):
        if not wanted or len(chosen) >= _MOST_SAMPLED:
            break
        for _, source in _sources(state, [path], wanted.keys()):
            if used := source.words.intersection(wanted):
                chosen.add(path)
                wanted = {name: left for name, count in wanted.items() if (left := count - (name in used))}
    return chosen


def _relying_on(state: State, corpus: Corpus, header: str, origins: set[str], reached: set[str]) -> set[str]:
    """Files that use a header under an `#if`, and have it only by way of the `origins`, which `reached` include."""
    if lost_headers.is_gone(state.project, header):
        return set(corpus.including(header.rpartition("/")[2]))
    try:
        names = lost_headers.names_of(state.project, header)
    except Unreadable:
        return set()
    indirect = sorted(reached - corpus.dependents([header], avoiding=origins))
    return {path for path, source in _sources(state, indirect, names) if path != header and _guards(source, names)}


def _guards(source: Source, names: Set[str]) -> bool:
    offsets = (offset for name in names & source.words for offset in uses_of(source, name))
    return not names.isdisjoint(source.tested) or any(is_guarded(source, offset) for offset in offsets)
