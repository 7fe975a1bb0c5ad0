"""What a change's added and removed lines interact with: the other operations on each entity that they touch.

Besides variables and functions, an entity may be a macro that is expanded, a type behind an alias, a header that is
included, or a definition that is linked.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, product, takewhile
from typing import NamedTuple

from copro_bot.change.settable import Settable
from copro_bot.errors import Unreadable
from copro_bot.evidence import Closeness, Interaction
from copro_bot.facts.cpp.symbols import Symbol
from copro_bot.facts.members import Members
from copro_bot.facts.records import Declaration, Named, Reference
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.languages import SOURCES
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of, defined
from copro_bot.model import system
from copro_bot.preprocessor import lexer
from copro_bot.program.state import Reading, State
from copro_bot.program.uses import uses_of
from copro_bot.rules.fault import Subject
from copro_bot.syntax import keywords
from copro_bot.syntax.units import Unit, units_of

_CONDITIONAL = re.compile(r"#\s*(if|el|endif)")
_DIRECTIVE = re.compile(r"#\s*(define|undef|include)\b\W*([\w./-]+)")
_MOST_LINES = 1500
_MOST_USES = 20
_MOST_PAIRS = 200
_MOST_LINKED = 40
_ALIASES_FOLLOWED = 3
_SHORT_DECLARATION = 80  # Tokens.
_SHORT_FUNCTION = 8000  # Characters.
_LINKAGE = ("extern", "inline", "__inline", "__inline__", "__forceinline")
_VERBS = {"store": "assigned", "assign": "assigned", "clear": "assigned", "destruct": "freed"}
OPEN, DIRECT, NEARBY, FAINT = Closeness


class _Line(NamedTuple):
    start: int
    end: int
    text: str
    condition: Cond


def interactions(
    state: State, readings: tuple[Reading | None, Reading | None], lines: Collection[int], altered: Collection[str]
) -> list[Interaction]:
    """`altered` are the names that mean something else since the change."""
    before, after = (reading.subjects[0] if reading and reading.subjects else None for reading in readings)
    if not after or not readings[1]:
        return []
    found: dict[Interaction, None] = {}
    altered = frozenset(filter(str.isidentifier, altered))
    settable, built = Settable(state, after), after.present & readings[1].terms.when_built
    with suppress(Unreadable):
        removed, added = _differing(before, after, set(lines))
        sources = [
            _uses(after, altered),
            _moved(removed, added),
            _lost_headers(before, after) if before else (),
            _unless_old(_Meanings(after, state).of(added), before, altered),
            _beside(after, removed, added),
            _users(state, after, [*removed, *added], added, altered) if before and after.is_header else (),
            (each._replace(closeness=NEARBY) for each in _Meanings(before, None).of(removed)) if before else (),
        ]
        for source in sources:
            for each in dict.fromkeys(source):
                with suppress(Unreadable):
                    context = each.context if each.unit else built & each.context
                    found[settable.marked(each._replace(context=context))] = None
        if removed or added:
            why = f"{{}} decides whether {after.file.path} is built"
            found[settable.marked(Interaction(after.file.path, TRUE, built, why, FAINT))] = None
    # One that no option decides only says where the file is worth compiling.
    idle = {(each.unit, each.context): each for each in found if not each.options}
    return [each for each in (*(it for it in found if it.options), *idle.values()) if each.context is not FALSE]


def _differing(before: Subject | None, after: Subject, changed: set[int]) -> tuple[list[_Line], list[_Line]]:
    """A line counts also if only its condition changed."""
    if before and before.file.source is after.file.source and before.file.walk.arms == after.file.walk.arms:
        return [], []
    old, new = (_lines(side) if side else [] for side in (before, after))
    new.sort(key=lambda line: after.file.source.line(line.start) in changed)

    def surplus(ours: list[_Line], theirs: list[_Line]) -> list[_Line]:
        # Of several equal lines, the last is the one that counts.
        left = Counter(line[2:] for line in theirs)
        found = []
        for line in ours:
            left[line[2:]] -= 1
            found += [line] * (left[line[2:]] < 0)
        return found[:_MOST_LINES]

    return surplus(old, new), surplus(new, old)


def _lines(subject: Subject) -> list[_Line]:
    source, arms, start, lines = subject.file.source, subject.file.walk.arms, 0, []
    for raw in source.blanked.split("\n"):
        text = raw.strip()
        if len(text) > 2 and not _CONDITIONAL.match(text):
            lines.append(_Line(start, start + len(raw), text, arms[source.arm_at(start + len(raw) - 1)]))
        start += len(raw) + 1
    return [line for line in lines if line.condition is not FALSE]


def _where(entity: str, cond: Cond, why: str, closeness: Closeness = DIRECT) -> Interaction:
    """One that shows wherever the condition holds."""
    return Interaction(entity, TRUE, ~cond, why, closeness, is_loss=True)


def _unless_old(
    found: Iterable[Interaction], before: Subject | None, altered: Collection[str]
) -> Iterator[Interaction]:
    """An interaction is not new where the file's functions already relied on the same name."""

    @cache
    def relied_on(name: str) -> Cond:
        if not before or name in altered or name not in before.file.source.words:
            return FALSE
        source, walk = before.file.source, before.file.walk
        places = ((offset, units_of(walk).at(offset)) for offset in islice(uses_of(source, name), _MOST_USES))
        in_bodies = (at for at, unit in places if unit and not any(run[0] <= at < run[1] for run in unit.outline.runs))
        return any_of(walk.arms[source.arm_at(offset)] for offset in in_bodies)

    for each in found:
        is_old = not each.is_of_type and each.closeness < NEARBY and each.context.implies(relied_on(each.entity))
        yield each._replace(closeness=NEARBY) if is_old else each


def _uses(subject: Subject, altered: Collection[str]) -> Iterator[Interaction]:
    source, arms, path = subject.file.source, subject.file.walk.arms, subject.file.path
    for name in sorted(source.words.intersection(altered) - {"main"}):
        if system.is_name(name) or name.startswith("__"):
            continue
        conds = dict.fromkeys(arms[source.arm_at(offset)] for offset in islice(uses_of(source, name), _MOST_USES))
        for cond in conds:
            yield _where(name, subject.present & cond, f"{path} uses the changed `{name}` under {{}}")


def _users(
    state: State, subject: Subject, lines: Sequence[_Line], added: Sequence[_Line], altered: Collection[str]
) -> Iterator[Interaction]:
    """The source files that rely on a changed header, as far as the build decides which are compiled."""
    names = dict.fromkeys(sorted(lexer.words(" ".join(line.text for line in lines)).intersection(altered)), NEARBY)
    for line in added:
        if "virtual" in lexer.words(line.text) and (unit := units_of(subject.file.walk).at(line.end - 1)):
            # Every class that derives from it may have to follow, and none names the new method.
            names = {each.name: DIRECT for each in facts_of(subject.file, unit).records if each.name} | names
    for name, closeness in islice(names.items(), _MOST_USES) if state.corpus.is_small else ():
        holders = state.corpus.holding([name])
        sources = (
            it for path in holders for it in ([path] if path.endswith(SOURCES) else state.corpus.namesakes(path))
        )
        for path in islice(sources, _MOST_LINKED):
            built = state.project.model.file_condition(path)
            yield _where(name, built, f"{path} uses the changed `{name}` under {{}}", closeness)._replace(unit=path)


def _moved(removed: Sequence[_Line], added: Sequence[_Line]) -> Iterator[Interaction]:
    """Where lines are compiled on one side of the change only."""
    before, now = _by_text(removed), _by_text(added)
    for text, was in before.items():
        if text not in now:
            yield _where("", was, "lines were removed under {}")
            continue
        yield Interaction("", was, now[text], "lines were moved out of reach of {}", OPEN, is_loss=True)
        yield Interaction("", now[text], was, "lines are now also compiled whatever {} is", OPEN, is_loss=True)


def _by_text(lines: Iterable[_Line]) -> dict[str, Cond]:
    found: dict[str, Cond] = {}
    for line in lines:
        found[line.text] = found.get(line.text, FALSE) | line.condition
    return found


def _lost_headers(before: Subject, after: Subject) -> Iterator[Interaction]:
    """What came through a header that is included less often may still come another way, but only with some option."""
    old, new = ({**side.file.translation.missing, **side.file.translation.included} for side in (before, after))
    lost = [(header, was) for header, was in old.items() if was is not new.get(header) and header != before.file.path]
    lost = [(header, was) for header, was in lost if not was.implies(new.get(header, FALSE))]
    for header, was in lost[:_MOST_USES]:
        why = f"{{}} now decides whether {after.file.path} gets {header}"
        yield Interaction(header, was, new.get(header, FALSE), why, DIRECT, is_loss=True)
    for cond in dict.fromkeys(after.file.walk.arms) if lost else ():
        why = f"{after.file.path} lost {lost[0][0]}, and has code under {{}}"
        yield _where(lost[0][0], after.present & cond, why)


def _beside(subject: Subject, removed: Sequence[_Line], added: Sequence[_Line]) -> Iterator[Interaction]:
    """The rest of a changed function, and of a file whose directives changed."""
    file, walk = subject.file, subject.file.walk
    changed = {walk.source.line(line.start) for line in added}
    unused = lexer.words(" ".join(line.text for line in removed))
    for unit in dict.fromkeys(filter(None, (units_of(walk).at(line.end - 1) for line in added))):
        facts, outer = facts_of(file, unit), unit.runs[0][2]
        yield from _among_locals(facts, changed, unused)
        name, closeness = facts.within(0), NEARBY if unit.end - unit.start < _SHORT_FUNCTION else FAINT
        for cond in dict.fromkeys(cond for _, _, cond in unit.runs if cond is not outer):
            yield Interaction(name, outer, cond, f"`{name}` has other code under {{}}", closeness)
    gone = any_of(line.condition for line in removed)
    for cond in dict.fromkeys(line.condition for line in added):
        yield Interaction("", gone, cond, "the removed lines were compiled without {} too", NEARBY)
        yield Interaction("", TRUE, cond, "{} guards the changed lines", FAINT)
    old, new = ({match[2] for line in side if (match := _DIRECTIVE.match(line.text))} for side in (removed, added))
    for child in file.children:
        if any(f"/{child.path}".endswith(f"/{name}") for name in new - old):
            why = f"{{}} decides what {child.path} declares"
            yield from (Interaction(child.path, child.condition, cond, why, FAINT) for cond in set(child.walk.arms))
    closeness, why = (NEARBY, "lost a directive, and has") if old - new else (FAINT, "has other")
    for cond in dict.fromkeys(walk.arms) if removed or added else ():
        yield Interaction(file.path, TRUE, cond, f"{file.path} {why} code under {{}}", closeness)


def _among_locals(facts: UnitFacts, changed: Collection[int], removed: Collection[str]) -> Iterator[Interaction]:
    """Each pair of operations on a local, of which the change has one. Two plain uses do not interact."""
    operations: dict[Declaration, dict[tuple[str, Cond, bool], None]] = {}

    def note(local: Declaration, verb: str, cond: Cond, index: int) -> None:
        operations.setdefault(local, {})[verb, cond, facts.unit.source.line(facts.offset(index)) in changed] = None

    for reference, bound, _ in facts.bindings:
        for local, cond in bound:
            note(local, _VERBS.get(reference.role, "used"), cond, reference.index)
    for local, own in operations.items():
        note(local, "declared", local.condition, local.index)
        touched = [(verb, cond) for verb, cond, is_changed in own if is_changed]
        for (ours, context), (theirs, other, _) in islice(product(touched, own), _MOST_PAIRS):
            if "declared" not in (ours, theirs) and {ours, theirs} != {"used"}:
                yield Interaction(local.name, context, other, f"`{local.name}` is also {theirs} under {{}}", DIRECT)
        if any(verb == "declared" for verb, _ in touched) or local.name in removed:
            used = any_of(cond for verb, cond, _ in own if verb == "used")
            why = f"{{}} decides whether `{local.name}` is used"
            yield Interaction(local.name, local.condition, used, why, OPEN, is_loss=True)


class _Meanings:
    """What decides the meaning of each name on some lines. Without a `state`, they are gone and need nothing."""

    def __init__(self, subject: Subject, state: State | None) -> None:
        self._subject, self._state, self._file = subject, state, subject.file
        self._seen: set[tuple[object, ...]] = set()
        self._linked = 0

    def of(self, lines: Sequence[_Line]) -> Iterator[Interaction]:
        by_unit: dict[Unit, list[_Line]] = {}
        for line in lines:
            if line.text[0] != "#" and (unit := units_of(self._file.walk).at(line.end - 1)):
                by_unit.setdefault(unit, []).append(line)
        for unit, own in by_unit.items():
            around = {self._file.source.line(line.start): line.condition for line in own}
            yield from self._in_unit(facts_of(self._file, unit), around)

    def _is_new(self, *key: object) -> bool:
        known = len(self._seen)
        self._seen.add(key)
        return len(self._seen) > known

    def _in_unit(self, facts: UnitFacts, around: dict[int, Cond]) -> Iterator[Interaction]:
        source = self._file.source
        written: dict[tuple[int, Cond], Cond] = {}
        for word, offset, cond in dict.fromkeys(token[:3] for token in _telling(facts)):
            context = around.get(source.line(offset))
            if not context or cond is context or not (there := lexer.WORD.match(source.code, offset)):
                continue
            if word == there[0] and not self._file.meaning(word, offset):
                written[offset, context] = written.get((offset, context), FALSE) | cond
            elif self._is_new(there[0], context, cond):
                yield from self._expansion(there[0], offset, context, cond)
        for (_, context), cond in written.items():
            why = "{} decides whether a macro compiles its arguments on the changed lines"
            yield Interaction("", context, ~cond, why, OPEN, is_loss=True)
        for each in facts.declarations:
            if source.line(facts.offset(each.index)) in around:
                yield from self._types(each.name, each.condition, each)
                if self._state and self._state.project.model.option(each.name):
                    why = "{} is also the name of something that is declared here"
                    yield Interaction(each.name, each.condition, ~defined(each.name), why, OPEN, is_loss=True)
        for reference, bound, rest in facts.bindings:
            if source.line(facts.offset(reference.index)) in around and reference.role != "loose":
                for each, _ in bound:
                    yield from self._declaration(reference, facts, each, TRUE)
                if reference.namespace == "field":
                    yield from self._member(reference, facts)
                elif rest is not FALSE and self._is_new(reference.namespace, reference.name, rest):
                    # A name that a macro brings goes by the macro's, since that is what the file relies on.
                    there = lexer.WORD.match(source.code, facts.offset(reference.index))
                    for found in self._at_file_scope(reference, facts, rest):
                        yield found._replace(entity=there[0]) if there and found.entity == reference.name else found

    def _expansion(self, name: str, offset: int, context: Cond, cond: Cond) -> Iterator[Interaction]:
        yield Interaction(
            name, context, cond, f"{{}} decides what `{name}` expands to", NEARBY if _is_stand_in(name) else DIRECT
        )
        forms = self._file.meaning(name, offset) if self._state and self._is_new(name, context) else None
        if forms and not system.is_name(name) and name not in keywords.CPP:
            there = any_of(where for where, _ in forms)
            if not (context.implies(there) or self._subject.scope.remembered("ordinary", name).found):
                yield Interaction(name, context, there, f"{{}} decides whether `{name}` is defined", OPEN, is_loss=True)

    def _member(self, reference: Reference, facts: UnitFacts) -> Iterator[Interaction]:
        for owner in Members.of(self._subject.scope, self._file, facts).owners(reference):
            fields = owner.fields(reference.name)
            for each in fields if not _is_stand_in(reference.name) else ():
                yield from self._declaration(reference, owner.facts, each, owner.file.condition)
            if fields and self._state:
                there = any_of(each.condition for each in fields) | ~owner.record.condition
                yield _needed(reference.name, reference.condition & owner.condition, there)

    def _at_file_scope(self, reference: Reference, facts: UnitFacts, context: Cond) -> Iterator[Interaction]:
        name = reference.name
        if reference.namespace == "label" or system.is_name(name) or name.startswith("__"):
            return
        found, missing = self._subject.scope.lookup(reference.namespace, name, self._file.condition & context)
        for each in (each for each in found if reference.namespace != "tag" or each.defined is not FALSE):
            if each.file is not self._file:
                why = f"`{name}` comes through {each.file.path}, which depends on {{}}"
                yield Interaction(name, context, each.file.condition, why, DIRECT)
            yield from self._declaration(reference, each.facts, each.declaration, TRUE)
        if found and self._state:
            yield _needed(name, context, ~missing)
            yield from self._definitions(self._state, found, context)
        elif not found and (reference.namespace, name) not in facts.locals:
            yield from self._libraries(name, context)

    def _libraries(self, name: str, context: Cond) -> Iterator[Interaction]:
        """A header that the default build does without is not where a name that it needs comes from."""
        for header, cond in self._file.translation.missing.items():
            if not system.is_header(header) and self._subject.space.holds(cond, {}):
                why = f"`{name}` may come from {header}, which depends on {{}}"
                yield Interaction(header, context, cond, why, FAINT, is_loss=True)

    def _declaration(
        self, reference: Reference, facts: UnitFacts, declared: Declaration, outer: Cond
    ) -> Iterator[Interaction]:
        name, context = reference.name, reference.condition
        if not self._is_new(declared, context):
            return
        for cond in _forms(facts, declared):
            yield Interaction(name, context, outer & cond, f"{{}} decides how `{name}` is declared", DIRECT)
        if declared.shape.startswith("["):
            tokens = facts.tokens[declared.index : declared.index + _SHORT_DECLARATION]
            size = takewhile(lambda token: token[0] not in ("]", ";"), tokens)
            for cond in dict.fromkeys(token[2] for token in size if token[2] is not declared.condition):
                why = f"{{}} decides the size of `{name}`"
                yield Interaction(name, context, cond, why, DIRECT, is_of_type=True, is_of_array=True)
        yield from self._types(name, context, declared)

    def _types(self, name: str, context: Cond, declared: Declaration, depth: int = 0) -> Iterator[Interaction]:
        """Through each alias, down to the type that it stands for."""
        aliases = (each.name for each in declared.types if isinstance(each, Named) and each.namespace == "ordinary")
        for alias in aliases if depth < _ALIASES_FOLLOWED else ():
            if not system.is_name(alias) and self._is_new("alias", alias, context):
                for each in self._subject.scope.remembered("ordinary", alias).found:
                    for cond in _forms(each.facts, each.declaration):
                        why = f"{{}} decides the type of `{name}`, through `{alias}`"
                        yield Interaction(alias, context, each.file.condition & cond, why, DIRECT, is_of_type=True)
                    yield from self._types(name, context, each.declaration, depth + 1)

    def _definitions(self, state: State, found: Sequence[Found], context: Cond) -> Iterator[Interaction]:
        first, user = found[0].declaration, self._file.translation.path
        is_local = any(each.defined is not FALSE or each.declaration.static is not FALSE for each in found)
        if first.kind not in ("function", "global") or is_local or self._linked >= _MOST_LINKED:
            return
        self._linked += 1
        if self._file.translation.cpp or not state.corpus.is_small:
            # Its header's own source file stands in, where a search for the definition would be slow.
            paths = state.corpus.namesakes(found[0].file.path) if state.corpus.is_small else []
            there, closeness = any_of(map(state.project.model.file_condition, paths)), NEARBY
        else:
            wanted = self._subject.present & context
            provided = state.linker.definitions(Symbol(first.name), user, wanted, found[0].file.path)
            there, closeness = state.linker.available(user, provided) if provided else FALSE, OPEN
        if there is not FALSE:
            why = f"{{}} decides whether the definition of `{first.name}` is linked"
            yield Interaction(first.name, context, there, why, closeness, is_loss=True)


def _is_stand_in(name: str) -> bool:
    """It takes the place of one of the C library's, such as `getenv` or `st_mode`, and is written to behave alike."""
    return (system.is_name(name) and name != "assert") or (system.is_member(name) and "_" in name) or name[:2] == "__"


def _needed(name: str, context: Cond, there: Cond) -> Interaction:
    return Interaction(name, context, there, f"{{}} decides whether `{name}` is declared", OPEN, is_loss=True)


def _forms(facts: UnitFacts, declared: Declaration) -> Iterable[Cond]:
    """The conditions of a short declaration's tokens, since a macro in it may give it several forms."""
    is_short = len(facts.tokens) <= _SHORT_DECLARATION and not declared.blocks and declared.kind != "field"
    own = (token for token in _telling(facts) if not any(map(_is_stand_in, token[3])))
    return dict.fromkeys(token[2] for token in own) if is_short else [declared.condition]


def _telling(facts: UnitFacts) -> Iterator[lexer.Token]:
    """Attributes and linkage are spelled differently on each platform, and mean nothing to a name's users."""
    return (it for index, it in enumerate(facts.tokens) if facts.edits.get(index) != "" and it[0] not in _LINKAGE)
