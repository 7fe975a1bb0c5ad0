"""`#if` expressions, against gcc."""

import random
import shutil
import subprocess
from itertools import product

import pytest

from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE
from copro_bot.logic.expression import parse_condition
from copro_bot.logic.printing import to_text
from copro_bot.model.rule import is_opaque, satisfies

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is the oracle")
CONSTANTS = [
    "0",
    "1",
    "2",
    "7",
    "010",
    "0x1F",
    "3L",
    "2u",
    "0UL",
    "0xFFFFFFFFFFFFFFFF",
    "0b11",
    "'a'",
    r"'\n'",
    r"'\x41'",
    r"'\101'",
]
COMPARISONS = ["==", "!=", "<", ">", "<=", ">="]


def constant(rng, depth):
    if not depth:
        return rng.choice(CONSTANTS)
    a, b, c = (constant(rng, rng.randrange(depth)) for _ in "abc")
    symbol = rng.choice([*COMPARISONS, "+", "-", "*", "&", "|", "^", "&&", "||"])
    unary = rng.choice("-~!+")
    return rng.choice(
        [f"{a} {symbol} {b}", f"({a} {symbol} {b})", f"{unary}({a})", f"({a} ? {b} : {c})", f"({a}) / 3 % 2"]
    )


def over_options(rng, depth):
    name, number = rng.choice("AB"), rng.randrange(4)
    if not depth:
        symbol = rng.choice(COMPARISONS)
        masked = [f"({name} & {number})", f"(({number + 2} & {name}) {rng.choice(('==', '!='))} {rng.randrange(4)})"]
        plain = [name, f"defined {name}", f"({name} {symbol} {number})", f"({number} {symbol} {name} + 0)"]
        return rng.choice(plain + masked)
    a, b, c = (over_options(rng, rng.randrange(depth)) for _ in "abc")
    return rng.choice([f"({a} && {b})", f"{a} || {b}", f"!({a})", f"({a} ? {b} : {c})", f"(!({a}) + !({b}) > 1)"])


def taken_by_gcc(expressions, configurations):
    lines = []
    for row, values in enumerate(configurations):
        for name, value in values.items():
            lines += [f"#undef {name}", "" if value is False else f"#define {name} {value}"]
        lines += [f"#if {text}\n{row}:{number}\n#endif" for number, text in enumerate(expressions)]
    result = subprocess.run(["gcc", "-E", "-P", "-w", "-"], input="\n".join(lines), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.split())


@needs_gcc
def test_arithmetic_agrees_with_gcc():
    rng = random.Random(2)
    expressions = [f"({constant(rng, 4)}) & {1 << rng.randrange(3)}" for _ in range(600)]
    ours = {f"0:{number}" for number, text in enumerate(expressions) if parse_condition(text) is TRUE}
    assert ours == taken_by_gcc(expressions, [{}])
    assert 100 < len(ours) < 500


@needs_gcc
def test_conditions_and_their_printed_forms_agree_with_gcc_in_every_configuration():
    rng = random.Random(3)
    expressions = [over_options(rng, 3) for _ in range(150)]
    conds = [parse_condition(text) for text in expressions]
    configurations = [{"A": a, "B": b} for a, b in product((False, 0, 1, 2, 3, 4), repeat=2)]
    ours = {
        f"{row}:{number}"
        for row, values in enumerate(configurations)
        for number, cond in enumerate(conds)
        if cond.evaluate(lambda atom, values=values: satisfies(values[atom.name], atom))
    }
    assert ours == taken_by_gcc(expressions, configurations)
    assert ours == taken_by_gcc([to_text(cond) for cond in conds], configurations)


def test_the_operators_may_be_spelled_as_words():
    words = "not defined(A) and (B or compl 0 not_eq (1 bitor 2 xor 3 bitand 4))"
    assert parse_condition(words) is parse_condition("!defined(A) && (B || ~0 != (1 | 2 ^ 3 & 4))")


def test_what_cannot_be_computed_is_opaque_and_excludes_its_opposite():
    cond = parse_condition("A * 2 >= B")
    assert all(map(is_opaque, cond.atoms))
    assert cond & parse_condition("A * 2 < B") is FALSE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends too early"),
        ("A &&", "ends too early"),
        ("A B", "unexpected `B`"),
        ("defined(3)", "needs a macro name"),
        ("A ? 1 ; 2", "expected `:`"),
        ('"text"', "unexpected"),
        ("(" * 1000 + "A" + ")" * 1000, "nests"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_expression_names_its_cause(text, cause):
    with pytest.raises(Unreadable, match=cause):
        parse_condition(text)
