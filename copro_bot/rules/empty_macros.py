"""`syntax`: an `#if` takes the value of a macro that is defined as nothing, and so lacks an operand."""

from __future__ import annotations

from collections.abc import Iterator

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, Cond, any_of
from copro_bot.logic.expression import parse_condition
from copro_bot.preprocessor.lexer import TOKEN
from copro_bot.preprocessor.macros import Definition, State
from copro_bot.preprocessor.source import Directive, Group
from copro_bot.results import GLOBAL_SCOPE, Entity
from copro_bot.rules.fault import Fault, Subject


def faults(subject: Subject) -> Iterator[Fault]:
    for directive, reached in _tests(subject, subject.file.source.items, TRUE):
        texts = TOKEN.findall(directive.text)
        for name in _operands(texts):
            cond = reached & _when_empty(subject, name, directive.start)
            if cond is not FALSE and _parses(texts, "") and not _parses(texts, name) and subject.depends(cond):
                entity, title = Entity(name, "macro", GLOBAL_SCOPE), f"#{directive.kind} {' '.join(texts)}"
                message = f"`{name}` is defined as nothing, so `#{directive.kind}` has no value to test"
                yield subject.fault("syntax", "error", entity, directive.start, title, message, cond)


def _tests(subject: Subject, items: list[Directive | Group], outer: Cond) -> Iterator[tuple[Directive, Cond]]:
    """Each `#if` and `#elif`, and when it is evaluated."""
    arms = subject.file.walk.arms
    for group in items:
        reached = outer
        for arm in group.arms if isinstance(group, Group) else ():
            if arm.opening.kind in ("if", "elif") and reached is not FALSE:
                yield arm.opening, reached
            if arms[arm.number] is not FALSE:
                yield from _tests(subject, arm.items, arms[arm.number])
            reached -= arms[arm.number]


def _operands(texts: list[str]) -> list[str]:
    """Without those of `defined` and of macros, which may well expect an empty one."""
    found, in_call = [], []
    for before, text in zip(["", *texts], texts, strict=False):
        if text == "(":
            in_call.append(before.isidentifier())
        elif text == ")" and in_call:
            in_call.pop()
        elif text.isidentifier() and "defined" not in (before, text) and not any(in_call):
            found.append(text)
    return [*dict.fromkeys(found)]


def _when_empty(subject: Subject, name: str, offset: int) -> Cond:
    entry, macros = subject.file.entry(name, offset), subject.file.translation.project.model.macros
    forms = ((where, form) for where, form in entry.alternatives if isinstance(form, Definition))
    in_code = any_of(where for where, form in forms if form.signature is None and not form.text)
    by_build = macros.bodies.get(name, {}).get("", FALSE)
    return in_code if by_build is FALSE else in_code | (entry.where(State.FREE) & macros.in_macros(by_build))


def _parses(texts: list[str], without: str) -> bool:
    before = ["", "", *texts]
    kept = (text for at, text in enumerate(texts) if text != without or "defined" in before[at : at + 2])
    try:
        parse_condition(" ".join(kept))
    except Unreadable:
        return False
    return True
