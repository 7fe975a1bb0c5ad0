"""`syntax` and `dead-block`: arms that do not parse, directives that do not balance, and arms that nothing compiles."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.errors import Unreadable
from copro_bot.facts.unit import UnitFacts
from copro_bot.logic.cond import FALSE, TRUE, Atom, Cond, defined
from copro_bot.logic.expression import parse_condition
from copro_bot.origins.macros import Origin
from copro_bot.origins.reasons import Why
from copro_bot.preprocessor.lexer import WORD
from copro_bot.preprocessor.macros import FREE
from copro_bot.preprocessor.source import Arm, Directive, Group
from copro_bot.rules import empty_macros
from copro_bot.rules.fault import Fault, Subject
from copro_bot.syntax.units import Unit, units_of


def in_unit(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    for offset, cond, message, is_fatal in facts.broken:
        if subject.depends(cond):
            yield subject.fault(
                "syntax", "error" if is_fatal else "warning", None, offset, facts.within(0), message, cond
            )
    yield from _named_like_options(subject, facts)


def _named_like_options(subject: Subject, facts: UnitFacts) -> Iterator[Fault]:
    """Where the option is defined, the compiler sees its value in place of the enumerator's name."""
    unit = subject.file.translation
    for each in facts.declarations:
        name = each.name
        if each.kind != "enum" or name in unit.table or unit.project.outside(name).entry is not FREE:
            continue
        origin, cond = subject.macros.origin(Atom(name, "defined")), each.condition & defined(name)
        is_passed = origin is Origin.SWITCH or (origin is Origin.BY_HAND and name in unit.root.source.tested)
        if is_passed and subject.depends(cond):
            message = f"`{name}` is also an option, whose value replaces this name"
            fault = subject.fault("syntax", "error", None, facts.offset(each.index), facts.within(0), message, cond)
            yield fault if origin is Origin.SWITCH else fault.because(Why.BY_HAND(name))


def in_file(subject: Subject) -> Iterator[Fault]:
    for offset, message in subject.file.source.unbalanced:
        yield subject.fault("syntax", "error", None, offset, message, message, TRUE)
    yield from _cut_namespaces(subject)
    yield from empty_macros.faults(subject)
    for (directive, cond), message in subject.file.walk.problems:
        if _is_malformed(subject, directive) and subject.space.possible(subject.present & cond):
            yield subject.fault("syntax", "error", None, directive.start, _title(directive), message, cond)
    # What the model of one architecture, or the header of one board, rules out may be the code of another.
    if not subject.file.translation.project.model.is_for_one_machine and not subject.file.translation.boards:
        yield from _dead(subject, subject.file.source.items, TRUE)


def _cut_namespaces(subject: Subject) -> Iterator[Fault]:
    """An `#if` holds only one of the braces of a `namespace` or an `extern "C"`."""
    units = units_of(subject.file.walk) if subject.file.translation.cpp else None
    if units is None or units.wrappers is None:
        return
    wrong = [(offset, cond, "`}` is stray") for offset, cond in units.wrappers.stray]
    for wrapper, cond in units.wrappers.unclosed:
        last = units.all[-1] if units.all else None
        is_closed_somewhere = cond is not subject.file.walk.arms[subject.file.source.arm_at(wrapper.offset)]
        # Otherwise a macro or another header may close it.
        if is_closed_somewhere or (last and last.start > wrapper.offset and _ends_plainly(subject, last)):
            wrong.append((wrapper.offset, cond, "`{` is never closed"))
    for offset, cond, message in wrong:
        if subject.depends(cond):
            yield subject.fault("syntax", "error", None, offset, message, message, cond)


def _ends_plainly(subject: Subject, last: Unit) -> bool:
    code = subject.file.source.code[last.start : last.end].rstrip()
    is_last = all(each.start < last.end for each in subject.file.source.directives if each.kind == "include")
    return is_last and code.endswith((";", "}")) and len(code.split()) > 1


def _is_malformed(subject: Subject, directive: Directive) -> bool:
    """Not merely too large, and not because of what a macro holds."""
    try:
        parse_condition(directive.text)
    except Unreadable as error:
        names = WORD.findall(directive.text)
        bare = [name for before, name in zip(["", *names], names, strict=False) if "defined" not in (before, name)]
        is_plain = len(bare) < 2 and not any(subject.file.meaning(name, directive.start) for name in bare)
        return is_plain and not any(sign in str(error) for sign in ("too large", "nests more"))
    return False


def _dead(subject: Subject, items: list[Directive | Group], outer: Cond) -> Iterator[Fault]:
    """An arm that its own line switches off, as `#if 0` does, is meant to be dead."""
    walk = subject.file.walk
    for group in items:
        decided = False
        for arm in group.arms if isinstance(group, Group) else ():
            test, cond = walk.tests.get(arm.number, FALSE), walk.arms[arm.number]
            environment = any(map(subject.macros.is_environment, test.atoms))
            if subject.space.possible(cond):
                yield from _dead(subject, arm.items, cond)
            elif test is not FALSE and not decided and _holds_code(subject, arm) and not environment:
                title = _title(arm.opening)
                message = f"no valid configuration compiles the code under `{title}`"
                yield subject.fault("dead-block", "note", None, arm.opening.start, title, message, outer)
            decided |= test is TRUE or environment


def _holds_code(subject: Subject, arm: Arm) -> bool:
    return bool(subject.file.source.code[arm.opening.end : arm.end].strip())


def _title(directive: Directive) -> str:
    return " ".join([f"#{directive.kind}", *directive.text.split()])
