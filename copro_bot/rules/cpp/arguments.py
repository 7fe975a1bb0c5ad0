"""`arguments` in C++: no overload of a function, method or constructor takes as many as it is given."""

from __future__ import annotations

from collections.abc import Container, Iterator

from copro_bot.facts.cpp.calls import Call, calls, may_copy
from copro_bot.facts.cpp.expressions import Uses
from copro_bot.facts.cpp.meanings import Class, Query
from copro_bot.facts.cpp.signatures import ANY, MANY, Arity, arities, given, top_level
from copro_bot.facts.records import Declaration
from copro_bot.facts.scope import Found
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of
from copro_bot.model import system
from copro_bot.origins.names import may_be_macro
from copro_bot.origins.reasons import Reason
from copro_bot.rules.fault import Fault, Subject, place_of

_Form = tuple[Found, Arity, Cond]


def faults(subject: Subject, facts: UnitFacts, only: Container[str] | None) -> Iterator[Fault]:
    uses = Uses.of(subject.scope, subject.file, facts)
    for call in calls(uses, only):
        forms = _forms(call.overloads)
        counts = given(facts, call.opening) if call.opening >= 0 else {0: call.condition}
        for count, where in counts.items():
            fitting = any_of(cond for _, arity, cond in forms if arity.allows(count))
            wrong = (call.condition & where) - fitting
            if wrong is not FALSE and subject.depends(wrong := wrong - _excused(uses, call, forms, count)):
                fault = _fault(subject, facts, call, forms, count, wrong)
                is_ours = subject.space.possible(fitting) or (only is not None and call.name in only)
                yield fault if is_ours else fault.because(_overloaded(subject, call, wrong))
    for definition in facts.out_of_line:
        yield from _unmatched(subject, uses, definition)


def _forms(overloads: list[tuple[Found, Cond]]) -> list[_Form]:
    return [
        (found, arity, when & cond)
        for found, when in overloads
        for arity, cond in arities(found.facts, found.declaration).items()
    ]


def _excused(uses: Uses, call: Call, forms: list[_Form], count: int) -> Cond:
    if any(arity.least > count for _, arity, _ in forms) and _has_unknown_macro(uses, call.opening):
        return call.condition
    if call.constructs is None:
        return _by_definition(uses, call.name, count) if all(arity.least > count for _, arity, _ in forms) else FALSE
    bare = call.condition - any_of(cond for _, _, cond in forms)  # The compiler then supplies a constructor.
    if call.opening >= 0 and uses.facts.tokens[call.opening][0] == "{":
        return call.condition if "initializer_list" in call.constructs.facts.unit.words or count == 1 else bare
    return may_copy(uses, call) if count == 1 else FALSE if count else bare


def _by_definition(uses: Uses, name: str, count: int) -> Cond:
    """The definition of a method may add default arguments to those that its class gives."""
    units = ((file, facts_of(file, unit.outline)) for file, unit in uses.names.scope.holding({name}))
    defined = ((file, arities(facts, it)) for file, facts in units for it in facts.out_of_line if it.name == name)
    return any_of(file.condition & cond for file, own in defined for arity, cond in own.items() if arity.allows(count))


def _has_unknown_macro(uses: Uses, opening: int) -> bool:
    """It may stand for several arguments."""
    words = ((index, uses.facts.tokens[index]) for index in top_level(uses.facts, opening))
    return any(
        not uses.names.bare(Query(text, uses.position(index)), cond).meanings
        for index, (text, _, cond, _) in words
        if may_be_macro(text) and not system.is_name(text) and uses.facts.tokens[index - 1][0] in "(,"
    )


def _overloaded(subject: Subject, call: Call, wrong: Cond) -> Reason | None:
    """Only the class itself declares its methods, but any header may overload a function."""
    is_method = all(found.declaration.owner for found, _ in call.overloads)
    return None if is_method else subject.headers.unless(subject.headers.libraries, wrong, call.name)


def _fault(subject: Subject, facts: UnitFacts, call: Call, forms: list[_Form], count: int, wrong: Cond) -> Fault:
    there = [form for form in forms if subject.space.possible(form[2] & wrong)]
    wanted = min(
        (min(max(count, arity.least), arity.most) for _, arity, _ in there), key=lambda n: abs(n - count), default=0
    )
    message = f"`{call.name}` takes {_arguments(wanted)}, but is given {count}"
    related = [place_of(found, cond) for found, _, cond in there or forms]
    entity, offset = forms[0][0].declaration.entity, facts.offset(call.token)
    return subject.fault("arguments", "error", entity, offset, facts.function_at(call.token), message, wrong, related)


def _unmatched(subject: Subject, uses: Uses, definition: Declaration) -> Iterator[Fault]:
    """A method is defined with a number of parameters that its class does not declare."""
    facts, wanted = uses.facts, definition.condition & uses.file.condition
    owners = uses.names.qualifier(definition.qualifier, uses.position(definition.index), wanted)
    owner = owners[0].region if len(owners) == 1 and definition.kind == "function" else None
    if not isinstance(owner, Class) or owner.record.open or definition.name in owner.facts.unsure:
        return
    forms = _forms([(each, each.condition) for each in owner.declared(definition.name)])
    for own, where in arities(facts, definition).items() if definition.defined is not FALSE else ():
        fitting = any_of(cond for _, arity, cond in forms if arity.most in (own.most, MANY))
        wrong = (owners[0].condition & where & any_of(cond for _, _, cond in forms)) - fitting
        if own != ANY and own.most != MANY and subject.depends(wrong):
            message = f"`{owner.record.name}` declares no `{definition.name}` that takes {_arguments(own.most)}"
            entity, offset = forms[0][0].declaration.entity, facts.offset(definition.index)
            related = [place_of(found, cond) for found, _, cond in forms]
            within = facts.function_at(definition.index)
            yield subject.fault("arguments", "error", entity, offset, within, message, wrong, related)


def _arguments(count: int) -> str:
    return f"{count} argument{'s' * (count != 1)}"
