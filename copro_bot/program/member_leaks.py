"""`leak`, where a member is filled in one file or by a callee, and its destructor releases it only under an option.

The destructor is looked for in the same file, and in those named like the header of the struct. Another file is read
with its headers only once its text shows such a release.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from copro_bot.errors import Unreadable
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.members import Members, Owner
from copro_bot.facts.records import Reference
from copro_bot.facts.scope import Scope
from copro_bot.facts.unit import UnitFacts
from copro_bot.flow import library
from copro_bot.flow.callees import program_of
from copro_bot.flow.filling import fills
from copro_bot.languages import C_SOURCES, CODE
from copro_bot.logic.cond import FALSE, TRUE, any_of
from copro_bot.origins.files import side_of
from copro_bot.preprocessor.lexer import WORD
from copro_bot.program.state import State
from copro_bot.results import Entity
from copro_bot.rules.fault import Fault, Subject
from copro_bot.rules.runtime_members import function_name, may_release, releases_in, structs_at

_MOST_TOKENS_BACK = 40


class _Filling(NamedTuple):
    member: Reference
    callee: str
    position: int | None  # Of the argument that is the member's address. None if the member is given the result.


def faults(state: State, subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    if facts.cpp or facts.gaps or subject.is_header or not state.corpus.is_small:
        return
    reported = set()
    for filling in _fillings(subject, facts):
        name = filling.member.name
        owners = Members.of(subject.scope, subject.file, facts).owners(filling.member) if name not in reported else []
        for owner in owners[:1]:
            # The rule for one file has the plain assignments in it.
            own = [subject.file.path] if filling.position is not None else []
            near = [path for path in state.corpus.namesakes(owner.file.path) if path != subject.file.path]
            for path in (path for path in (*own, *near) if path.endswith(C_SOURCES)):
                if any(_is_under_if(state.corpus.text(path), at) for at in _releases(state.corpus.text(path), name)):
                    with suppress(Unreadable):
                        for fault in _checked(state, subject, facts, filling, owner, path):
                            reported.add(name)
                            yield fault


def _fillings(subject: Subject, facts: UnitFacts) -> Iterator[_Filling]:
    """Each `f(&p->member)`, and each `p->member = allocator()`."""
    for member in facts.references:
        at = member.index
        if member.namespace != "field" or facts.tokens[at - 1][0] != "->" or facts.tokens[at][3]:
            continue
        after = facts.tokens[at + 1][0] if at + 1 < len(facts.tokens) else ""
        if after in (",", ")") and facts.tokens[at - 3][0] == "&" and facts.tokens[at - 4][0] in ("(", ","):
            before = "".join(f" {token[0]}" for token in facts.tokens[max(0, at - _MOST_TOKENS_BACK) : at - 3])
            if (call := re.search(r" (\w+) \(([^;(){}]*)$", before)) and not library.sounds_releasing(call[1]):
                yield _Filling(member, call[1], call[2].count(","))
        elif after == "=":
            call = re.match(
                r"\w+\s*=\s*(?:\([\w\s*]+\)\s*)?(\w+)\s*\(", facts.unit.source.code[facts.offset(at) :][:200]
            )
            if call and program_of(subject.scope).names.is_allocator(call[1]):
                yield _Filling(member, call[1], None)


def _releases(text: str, member: str) -> Iterator[int]:
    """Where the member follows a word such as `free` on its line."""
    for match in re.finditer(rf"[>.]{re.escape(member)}\b", text) if member in text else ():
        line = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
        if any(map(library.sounds_releasing, WORD.findall(line))):
            yield match.start()


def _is_under_if(text: str, offset: int) -> bool:
    body = text[text.rfind("\n}", 0, offset) + 1 : offset].partition("{")[2]
    return len(re.findall(r"#\s*if", body)) > len(re.findall(r"#\s*endif", body))


def _checked(
    state: State, subject: Subject, facts: UnitFacts, filling: _Filling, owner: Owner, path: str
) -> Iterator[Fault]:
    name = filling.member.name
    for other in [subject] if path == subject.file.path else state.read(path).subjects[:1]:
        release = next(
            (each for each in releases_in(other) if each.member == name and each.unit is not facts.unit), None
        )
        if not release or owner.record.name not in structs_at(other, release):
            continue
        lost = filling.member.condition & owner.condition & any_of(each.condition for each in owner.fields(name))
        lost &= other.present & any_of(cond for _, _, cond in release.unit.runs)
        lost -= may_release(other, name) | may_release(subject, name)
        if lost is FALSE or any(map(library.is_about_tidiness, (~release.condition).names)):
            continue
        if not subject.depends(subject.present & lost) or _is_released_elsewhere(
            state, name, {path, subject.file.path}
        ):
            continue
        if filling.position is None or fills(
            partial(_definers, state), subject.scope, filling.callee, filling.position
        ):
            message = (
                f"`{name}` is filled by `{filling.callee}`, but `{function_name(release.unit)}` does not release it"
            )
            related = [other.place("destruct", release.offset, release.condition)]
            place = facts.offset(filling.member.index), facts.within(filling.member.index)
            entity = Entity(name, "field", owner.record.name)
            yield subject.fault("leak", "warning", entity, *place, message, lost, related)


def _is_released_elsewhere(state: State, member: str, known: set[str]) -> bool:
    holders = (path for path in state.corpus.holding([member]) if path.endswith(CODE) and not side_of(path))
    return any(any(_releases(state.corpus.text(path), member)) for path in holders if path not in known)


def _definers(state: State, caller: Scope, name: str) -> list[Scope]:
    if not (declared := caller.candidates(name)):
        return []
    found = state.linker.definitions(Symbol(name), caller.translation.path, TRUE, declared[0][1].path)
    return [state.scope(path) for path in dict.fromkeys(each.path for each in found) if path.endswith(C_SOURCES)]
