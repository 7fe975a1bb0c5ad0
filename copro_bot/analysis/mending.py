"""The `#include` or `#if` that mends an error. It is offered only once it has been made in memory and reviewed."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from copro_bot.analysis.review import review
from copro_bot.errors import Unreadable
from copro_bot.languages import CODE, CPP_HEADERS, CPP_SOURCES, HEADERS
from copro_bot.preprocessor import lexer
from copro_bot.preprocessor.guards import guards_around
from copro_bot.preprocessor.project import Project
from copro_bot.results import Configuration, Finding, Guard, Lines, Review
from copro_bot.run import Run
from copro_bot.runtime.deadline import within
from copro_bot.settings import Settings
from copro_bot.severity.table import Basis
from copro_bot.sources.memory import EditedTree
from copro_bot.sources.text import decode
from copro_bot.sources.tree import Change, FileChange, Tree
from copro_bot.syntax.statements import Statements

if TYPE_CHECKING:
    from copro_bot.trial.stage import Stage

_RULES = ("undeclared", "undefined", "unused")
_MOST_TRIALS = 4
_MOST_INCLUDERS = 20
_MOST_SECONDS = 10.0  # Advice is not worth a long wait.
_LONGEST_CONDITION = 80


def with_guards(result: Review, tree: Tree, settings: Settings, run: Run, real: Stage | None = None) -> Review:
    """Whatever has not been checked when the time is up is left out. The `real` build has the last word on each."""
    errors = [each for each in result.findings if each.severity == "error" and each.rule in _RULES]
    if not errors:
        return result
    guards: dict[str, Guard] = {}
    deadline = min(run.deadlines.reading, time.time() + _MOST_SECONDS)
    within(deadline, lambda: _try_guards(errors, Project(tree, settings, run.cache), run, guards))
    for directive in {each.directive for each in guards.values()} if real else ():
        mended = [each for each in errors if each.id in guards and guards[each.id].directive == directive]
        whole = Guard(directive, tuple(sorted({lines for each in mended for lines in guards[each.id].around})))
        if real and _fails(whole, mended, tree, real):
            guards = {name: each for name, each in guards.items() if each.directive != directive}
    return replace(result, findings=tuple(_advised(each, guards.get(each.id)) for each in result.findings))


def _advised(finding: Finding, edit: Guard | None) -> Finding:
    return replace(finding, include=edit) if edit and not edit.needs_end else replace(finding, guard=edit)


def _fails(guard: Guard, findings: Sequence[Finding], tree: Tree, real: Stage) -> bool:
    """In the default or in a finding's own configuration, where that one was proved."""
    proved = (each for each in findings if each.basis == Basis.PROVED.label)
    items = [
        Configuration(
            rank, 0, it.witness, changes=it.changes or {}, base=it.base, switches=it.switches, units=(it.compiled_in,)
        )
        for rank, it in enumerate(proved, 1)
    ]
    if not items:
        return False
    tried = replace(real, is_hurried=True, platforms=()).run(Review(configurations=tuple(items)), [edited(tree, guard)])
    attempts = [
        attempt
        for each in tried.candidates
        if each.item.rank or each is tried.candidates[0]
        for attempt in each.attempts
    ]
    return not attempts or any(each.problem or any(it.is_fatal for it in each.new) for each in attempts)


def _try_guards(errors: Sequence[Finding], project: Project, run: Run, guards: dict[str, Guard]) -> None:
    """An `#if` would mend a missing include too, but by compiling the new code out."""
    for finding, include in islice(_includes(errors, project), _MOST_TRIALS):
        if finding.id not in guards and _mends(include, [finding], project, run):
            guards[finding.id] = include
    left = [each for each in errors if each.related and each.id not in guards]
    untried = (each for each in _candidates(left, project) if each[1][0].id not in guards)
    for guard, findings in islice(untried, _MOST_TRIALS):
        if _mends(guard, findings, project, run):
            guards.update({each.id: _part_for(each, guard, findings) for each in findings})


def _includes(errors: Sequence[Finding], project: Project) -> Iterator[tuple[Finding, Guard]]:
    """Each header that has a missing name under no test of the macros in question, and where to include it."""
    for finding in (each for each in errors if each.rule == "undeclared" and each.entity):
        assert finding.entity
        if finding.entity.kind in ("local", "parameter", "label", "field"):
            continue
        name, deciding = finding.entity.name, _macros(finding.condition)
        known = {each.path for each in finding.related} or project.tree.search([name], HEADERS)
        for header in sorted(each for each in known if each.endswith(HEADERS) and each != finding.path)[:2]:
            with suppress(Unreadable):
                source = project.source(header)
                first = re.search(rf"\b{re.escape(name)}\b", source.blanked)
                if first and not any(_macros(each) & deciding for each in guards_around(source, first.start())):
                    yield from ((finding, each) for each in _include(header, finding, project))


def _include(header: str, finding: Finding, project: Project) -> Iterator[Guard]:
    """As other files spell it, after the last include that is under no test."""
    source, last = project.source(finding.path), header.rpartition("/")[2]
    users = sorted(project.tree.search([last], CODE))[:_MOST_INCLUDERS]
    spelled = {
        it
        for path in users
        for it in re.findall(rf'include\s*(["<]\S*{re.escape(last)}[">])', project.source(path).text)
    }
    is_beside = header.removesuffix(last) == finding.path.removesuffix(finding.path.rpartition("/")[2])
    names = [f'"{last}"'] if is_beside else [*sorted(spelled, key=lambda each: (-len(each), each)), f'"{header}"']
    resolve = project.includes_of(finding.compiled_in or finding.path).resolve
    above = re.finditer(r"(?m)^[ \t]*#[ \t]*include\b", source.blanked[: source.span(finding.line)[0]])
    plain = [each.start() for each in above if not guards_around(source, each.start())]
    line = source.line(plain[-1]) + 1 if plain else 1
    if name := next((each for each in names if resolve(finding.path, each) == header), None):
        yield Guard(f"#include {name}", (Lines(finding.path, line, line),))


def _part_for(finding: Finding, guard: Guard, findings: Sequence[Finding]) -> Guard:
    """The lines from the finding's own on, up to those of the next, so that no report grows with their square."""
    lines = [each.line for each in findings if each.path == finding.path]
    after, is_first = min((line for line in lines if line > finding.line), default=math.inf), min(lines) == finding.line
    own = (each for each in guard.around if each.path == finding.path and (is_first or each.last >= finding.line))
    return replace(guard, around=tuple(each for each in own if each.first <= finding.line or each.last < after))


def _candidates(errors: Sequence[Finding], project: Project) -> Iterator[tuple[Guard, list[Finding]]]:
    """Findings that want the same `#if` are mended together: first by statements, and else by whole functions."""
    wanting: dict[str, list[Finding]] = {}
    for finding in errors:
        with suppress(Unreadable):
            wanting.setdefault(_directive(finding, project), []).append(finding)
    wanting.pop("", None)
    for directive, findings in wanting.items():
        paths = {each.path for each in findings}
        parsed = {path: Statements(project.source(path), path.endswith(CPP_SOURCES + CPP_HEADERS)) for path in paths}
        for by_function in (False, True):
            spans = [
                span and Lines(each.path, *span)
                for each in findings
                for span in _spans(each, directive, project, parsed[each.path], by_function)
            ]
            if all(spans):
                yield Guard(directive, _joined(filter(None, spans), project)), findings


def _directive(finding: Finding, project: Project) -> str:
    """What guards the declaration (or the users) and bears on the finding, in the words that are written there."""
    source = project.source(finding.path)
    own = guards_around(source, source.span(finding.line)[0])
    deciding = _macros(finding.condition)
    wanted = set()
    for place in finding.related:
        other = project.source(place.path)
        around = guards_around(other, other.span(place.line)[0])
        wanted.add(tuple(each for each in around if each not in own and _macros(each) & deciding))
    if len(wanted) == 1 and len(written := wanted.pop()) == 1:
        return written[0]
    # No single line says it, as when the whole header is included under a condition.
    conditions = list(dict.fromkeys(place.condition for place in finding.related))
    text = " || ".join(f"({each})" if "&&" in each and len(conditions) > 1 else each for each in conditions)
    if len(text) > _LONGEST_CONDITION or "1" in conditions:
        return ""
    habit = next((arm.opening for arm in source.arms if f"defined({arm.opening.text})" == text), None)
    return f"#ifdef {habit.text}" if habit and habit.kind != "if" else f"#if {text}"


def _macros(text: str) -> frozenset[str]:
    return lexer.words(text) - {"defined", "if", "ifdef", "ifndef"}


def _spans(
    finding: Finding, directive: str, project: Project, statements: Statements, by_function: bool
) -> list[tuple[int, int] | None]:
    """A finding stands for all uses of its name in one function. Those that have a guard of their own are left."""
    source = project.source(finding.path)
    offset = source.span(finding.line)[0] + max(finding.column, 1) - 1
    if by_function:
        return [statements.static_function(offset)]
    around = guards_around(source, offset)

    def is_guarded(other: int) -> bool:
        return any(_macros(each) & _macros(directive) for each in guards_around(source, other) if each not in around)

    mentions = statements.mentions(finding.entity.name, offset) if finding.entity and finding.rule != "unused" else ()
    return [statements.statement(each) for each in (offset, *mentions) if not is_guarded(each)]


def _joined(spans: Iterable[Lines], project: Project) -> tuple[Lines, ...]:
    """One `#if` for statements that overlap, or that have no code or directive between them."""
    joined: list[Lines] = []
    for span in sorted(spans):
        source, last = project.source(span.path), joined[-1] if joined else None
        if last and last.path == span.path:
            between = source.blanked[source.span(last.last)[1] : source.span(span.first)[0]]
            if not between.strip():
                joined[-1] = replace(last, last=max(last.last, span.last))
                continue
        joined.append(span)
    return tuple(joined)


def edited(tree: Tree, guard: Guard) -> Change:
    """The guard as a change. All that it encloses counts as changed."""
    contents, files = {}, []
    for path in dict.fromkeys(span.path for span in guard.around):
        lines, changed = decode(tree.read(path)).split("\n"), list[int]()
        for earlier, span in enumerate(each for each in guard.around if each.path == path):
            start, end = span.first - 1 + 2 * earlier, span.last + 2 * earlier
            if not guard.needs_end:
                lines.insert(span.first - 1, guard.directive)
                changed.append(span.first)
                break
            lines[start:end] = [guard.directive, *lines[start:end], "#endif"]
            changed += range(start + 1, end + 3)
        contents[path] = "\n".join(lines).encode(errors="replace")
        files.append(FileChange(path, path, tuple(changed)))
    return Change(tree, EditedTree(tree, contents), tuple(files))


def _mends(guard: Guard, findings: Sequence[Finding], project: Project, run: Run) -> bool:
    # A rule that the project has switched off still tells that an edit is bad.
    settings = replace(project.settings, severities={})
    after = review(edited(project.tree, guard), settings, replace(run, jobs=1, progress=None, prove=False), full=False)
    gone = {each.id for each in after.fixed}
    return not (after.findings or after.partial) and all(each.id in gone for each in findings)
