"""When a call survives to be linked. A compiler drops the code under `if (0)`, and projects rely on that."""

from __future__ import annotations

from collections.abc import Iterator

from tree_sitter import Node

from copro_bot.facts.records import Reference
from copro_bot.facts.unit import UnitFacts, facts_of
from copro_bot.logic.cond import FALSE, Cond, any_of, cells
from copro_bot.logic.expression import ARITHMETIC, integer
from copro_bot.origins.names import is_no_macro, may_be_macro
from copro_bot.rules.fault import Subject
from copro_bot.syntax import keywords, parser, variants
from copro_bot.syntax.parser import Variant, first_row, last_row

_MOST_CASES = 64
_MOST_CALLERS = 24  # Static functions that are followed up from one call.
_JUMPS = frozenset({"return", "goto", "continue", "break"})


def linked(subject: Subject, facts: UnitFacts, reference: Reference, followed: dict[str, Cond] | None = None) -> Cond:
    """Errs towards "dropped", which is silent."""
    cond = _reached(subject, facts, reference)
    function = next((each for each in facts.functions if each.start <= reference.index <= each.end), None)
    in_class = any(not isinstance(it.scope, str) and it.start < reference.index <= it.end for it in facts.enclosures)
    is_member = facts.records and (in_class or function is None or function.declaration.owner)
    if facts.cpp and (is_member or "inline" in facts.unit.words or "constexpr" in facts.unit.outline.words):
        return FALSE  # It is compiled only if something calls it.
    if cond is FALSE or function is None or function.declaration.static is FALSE:
        return cond
    name, followed = function.declaration.name, {} if followed is None else followed
    if name in followed:
        return cond & followed[name]
    if len(followed) >= _MOST_CALLERS or subject.is_header or function.declaration.inline is not FALSE:
        return FALSE
    # A static function goes too, where nothing that survives refers to it.
    followed[name] = FALSE
    for _, unit in subject.scope.holding({name, *_macros_with(subject, name)}, [subject.file]):
        caller = facts_of(subject.file, unit)
        for each, _, rest in caller.bindings if caller is not facts else ():
            if each.name == name and rest is not FALSE and not cond.implies(followed[name]):
                followed[name] |= linked(subject, caller, each, followed)
    return cond & followed[name]


def _macros_with(subject: Subject, name: str) -> Iterator[str]:
    """The file's own macros whose bodies may call it."""
    source = subject.file.source
    return (each.text for each in source.directives if each.macro and name in source.text[each.start : each.end])


def _reached(subject: Subject, facts: UnitFacts, reference: Reference) -> Cond:
    variant = reference.variant
    if variant is None:
        return FALSE
    result = reference.condition
    for test, wanted in _tests(variant.parse(), reference.row, variant.texts):
        spans = [_with_other_forms(facts, variant, part) for part in _sufficient(test, wanted)]
        result = any_of(_may_give(subject, facts, first, last, wanted, result) for first, last in spans)
    return result


def _sufficient(test: Node, wanted: bool) -> list[Node]:
    """The parts of a test of which any one can give it that outcome, as those of `a || b` can make it true."""
    if test.type in ("parenthesized_expression", "condition_clause") and test.named_child_count == 1:
        return _sufficient(test.named_children[0], wanted)
    if test.type == "binary_expression" and test.children[1].type == ("||" if wanted else "&&"):
        return [*_sufficient(test.children[0], wanted), *_sufficient(test.children[-1], wanted)]
    return [test]


def _with_other_forms(facts: UnitFacts, variant: Variant, node: Node) -> tuple[int, int]:
    """The node's first and last token. What a macro expands to in other configurations stands beside it."""
    tokens, shown = facts.tokens, set(variant.indices)
    first, last = variant.indices[first_row(node)], variant.indices[last_row(node)]

    def is_other_form(index: int, beside: int) -> bool:
        return index not in shown and tokens[index][1] == tokens[beside][1] and bool(tokens[index][3])

    while first and is_other_form(first - 1, first):
        first -= 1
    while is_other_form(last + 1, last):
        last += 1
    return first, last


def _may_give(subject: Subject, facts: UnitFacts, first: int, last: int, wanted: bool, within: Cond) -> Cond:
    tokens = facts.tokens[first : last + 1]
    local = (each for token in tokens for each in facts.locals.get(("ordinary", token[0]), ()))
    if any(_varies(subject, token[0]) for token in tokens) or any(each.traits for each in local):
        return FALSE
    if any(_is_unread_flag(subject, facts, index) for index in range(first, last + 1)):
        return FALSE
    cases = cells(within, (token[2] for token in tokens), _MOST_CASES) or ()
    return any_of(case for case in cases if _may_be(wanted, [tokens[at][0] for at in variants.select(tokens, case)]))


def _is_unread_flag(subject: Subject, facts: UnitFacts, index: int) -> bool:
    """A constant of a header that was not read stands as a truth value by itself, so it is likely 0 or 1."""
    before, name, after = (token[0] for token in facts.tokens[index - 1 : index + 2])
    is_alone = before in ("(", "&&", "!") and after in (")", "&&") and may_be_macro(name) and name.isidentifier()
    is_argument = before == "(" and facts.tokens[index - 2][0] not in ("if", "(", "!", "&&")
    if not is_alone or is_argument or not subject.headers.libraries or ("ordinary", name) in facts.locals:
        return False
    return not subject.scope.remembered("ordinary", name).found


def _varies(subject: Subject, name: str) -> bool:
    """A constant whose value depends on options, which we do not work out."""
    if subject.file.translation.cpp and name.isidentifier() and _may_fold(subject, name):
        return True
    if not name.isidentifier() or is_no_macro(name):
        return False
    if name in subject.file.translation.defaults:
        return True
    found = subject.scope.remembered("ordinary", name).found
    constants = (each for each in found if each.declaration.kind == "enum")
    return any(len({token[2] for token in each.facts.tokens}) > 1 for each in constants)


def _may_fold(subject: Subject, name: str) -> bool:
    """C++ also has constants that look like variables, and inline functions that return one."""
    if name in keywords.CPP:
        return name == "constexpr"
    found = (
        each.declaration for space in ("ordinary", "field") for each in subject.scope.remembered(space, name).found
    )
    constants = ("const", "constexpr")
    return any(
        each.defined is not FALSE and (each.shape[:1] == "(" or each.traits.intersection(constants)) for each in found
    )


def _tests(root: Node, row: int, texts: list[str]) -> Iterator[tuple[Node, bool]]:
    """The tests on the way to that row, each with the outcome that leads there."""
    node: Node | None = root
    while node is not None:
        inner = next((child for child in node.children if first_row(child) <= row <= last_row(child)), None)
        test = node.child_by_field_name("condition")
        if inner and test and inner.start_byte > test.start_byte and node.type != "switch_statement":
            yield test, inner != node.child_by_field_name("alternative")
        elif inner and node.type == "binary_expression" and inner == node.children[-1]:
            symbol = node.children[1].type
            if symbol in ("&&", "||"):
                yield node.children[0], symbol == "&&"
        elif inner and node.type in ("compound_statement", "case_statement"):
            for earlier in node.named_children:
                test, then = earlier.child_by_field_name("condition"), earlier.child_by_field_name("consequence")
                before = test and then and last_row(earlier) < row
                if test and then and before and not _JUMPS.isdisjoint(texts[first_row(then) : last_row(then)]):
                    yield test, False
        node = inner


def _may_be(wanted: bool, texts: list[str]) -> bool:
    texts = ["int", "x", "=", *texts, ";"]
    declarator = parser.parse(texts, cpp=False).children[0].child_by_field_name("declarator")
    value = _constant(declarator.child_by_field_name("value") if declarator else None, texts)
    return value is None or bool(value) == wanted


def _constant(node: Node | None, texts: list[str]) -> int | None:
    if node is None:
        return None
    if node.type in ("number_literal", "true", "false"):
        text = texts[first_row(node)]
        return integer(text) if node.type == "number_literal" else int(text.lower() == "true")
    if node.type in ("parenthesized_expression", "cast_expression"):
        return _constant(node.named_children[-1], texts)
    if node.type == "unary_expression" and node.children[0].type == "!":
        value = _constant(node.children[1], texts)
        return None if value is None else int(not value)
    if node.type != "binary_expression":
        return None
    symbol = node.children[1].type
    left, right = _constant(node.children[0], texts), _constant(node.children[-1], texts)
    if symbol in ("&&", "&", "*") and 0 in (left, right):
        return 0
    if symbol == "||" and (left or right):
        return 1
    if left is None or right is None:
        return None
    return int(ARITHMETIC[symbol](left, right)) if symbol in ARITHMETIC else {"&&": 1, "||": 0}.get(symbol)
