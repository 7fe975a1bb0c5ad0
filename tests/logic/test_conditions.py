"""Diagrams and their text, against truth tables."""

import pickle
import random
import subprocess
import sys
from itertools import product

import pytest

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    at_least,
    cells,
    choose,
    defined,
    nonzero,
    opaque,
    shorthand,
)
from copro_bot.logic.expression import parse_condition
from copro_bot.logic.printing import to_text

LEAVES = [defined("A"), defined("B"), defined("C"), nonzero("N"), at_least("N", 2), at_least("N", 3)]
ATOMS = [leaf.atom for leaf in LEAVES]
ROWS = [dict(zip(ATOMS, bits, strict=True)) for bits in product((False, True), repeat=len(ATOMS))]
EVERY = frozenset(range(len(ROWS)))


def random_condition(rng, depth=4):
    """A condition, and the rows where it holds, worked out separately."""
    if not depth:
        leaf = rng.choice(LEAVES)
        return leaf, frozenset(number for number in EVERY if ROWS[number][leaf.atom])
    (left, ours), (right, theirs) = (random_condition(rng, rng.randrange(depth)) for _ in "lr")
    return rng.choice(
        [
            (left & right, ours & theirs),
            (left | right, ours | theirs),
            (left - right, ours - theirs),
            (~left, EVERY - ours),
        ]
    )


def rows_of(cond):
    return frozenset(number for number in EVERY if cond.evaluate(ROWS[number].get))


@pytest.fixture(scope="module")
def samples():
    rng = random.Random(1)
    return [random_condition(rng, 5) for _ in range(300)]


def test_operators_agree_with_truth_tables_and_equal_conditions_are_one_object(samples):
    seen = {}
    for cond, rows in samples:
        assert rows_of(cond) == rows
        assert seen.setdefault(rows, cond) is cond
    assert 100 < len(seen) < len(samples)


def test_deciding_and_forgetting_an_atom(samples):
    for (cond, _), atom in zip(samples, ATOMS * 50, strict=True):
        on, off = cond.given(atom, True), cond.given(atom, False)
        assert rows_of(on) == {number for number in EVERY if cond.evaluate({**ROWS[number], atom: True}.get)}
        assert cond.exists(atom.__eq__) is on | off
        assert atom not in (on | off).atoms


def test_a_condition_survives_pickling(samples):
    assert all(pickle.loads(pickle.dumps(cond)) is cond for cond, _ in samples)


def test_cells_cut_a_space_so_that_each_decides_every_condition():
    a, b, c = LEAVES[:3]
    parts = cells(a | b, [a, b & c], 8)
    assert any_of(parts) is a | b
    assert all(part.implies(test) or part.implies(~test) for part in parts for test in (a, b & c))
    assert cells(TRUE, [a, b, c], 7) is None


def test_a_condition_that_blows_up_is_unreadable(monkeypatch):
    monkeypatch.setattr(limits, "CONDITION_STEPS", 500)
    left, right = ([defined(f"{side}{number}") for number in range(16)] for side in ("WIDE_L", "WIDE_R"))
    with pytest.raises(Unreadable, match="too large"):
        all_of(one | other for one, other in zip(left, right, strict=True))


def test_text_reads_back_as_the_same_condition(samples):
    assert all(parse_condition(to_text(cond)) is cond for cond, _ in samples)


def test_a_condition_with_too_many_products_still_reads_back():
    parity = FALSE
    for number in range(10):
        bit = defined(f"BIT{number}")
        parity = (parity - bit) | (bit - parity)
    assert parse_condition(to_text(parity)) is parity


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("defined B && defined A", "defined(A) && defined(B)"),
        ("(A && B) || (A && C)", "A && (B || C)"),
        ("!(A || B)", "!A && !B"),
        ("N >= 3 && N < 4", "N == 3"),
        ("N != 3", "N != 3"),
        ("A || !A", "1"),
        ("A && !A", "0"),
    ],
)
def test_text_is_short(written, printed):
    assert to_text(parse_condition(written)) == printed


def test_an_opaque_atom_keeps_its_brackets():
    assert to_text(~opaque("(A * 2 > B)")) == "!(A * 2 > B)"


def test_text_does_not_depend_on_the_order_in_which_names_were_met():
    program = (
        "from copro_bot.logic.expression import parse_condition as p; from copro_bot.logic.printing import to_text;"
        "p('D && C && B && A'); print(to_text(p('(A && B) || (C && !D) || (B && D)')))"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == to_text(parse_condition("(A && B) || (C && !D) || (B && D)"))


def test_a_shorthand_that_many_share_is_spelled_out_once():
    first, second = (any_of(defined(f"{side}{number}") for number in range(17)) for side in ("LEFT", "RIGHT"))
    left, right, swapped = shorthand(first), shorthand(second), FALSE
    for number in range(10):  # Each layer uses both below it, which makes 1,024 paths to the lowest.
        swap = defined(f"SWAP{number}")
        left, right = shorthand(choose(swap, right, left)), shorthand(choose(swap, left, right))
        swapped = choose(swap, ~swapped, swapped)
    asked = []
    assert left.spelled_out(lambda atom: asked.append(atom) or True) is choose(swapped, second, first)
    assert len(asked) <= 22
