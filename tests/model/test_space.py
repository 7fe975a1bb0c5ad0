"""The space of configurations, against trying every one."""

import random
from itertools import product

import pytest

from copro_bot import limits
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import FALSE, TRUE, all_of, at_least, defined, nonzero, shorthand
from copro_bot.logic.expression import parse_condition as cond
from copro_bot.model.rule import same, satisfies
from copro_bot.model.space import Space

FLAGS = "ABCD"
DEFAULTS = {"A": True, "B": False, "C": False, "D": True, "N": 2}
LEAVES = [*map(defined, FLAGS), nonzero("N"), at_least("N", 2), at_least("N", 3)]
EVERY = [dict(zip(DEFAULTS, row, strict=True)) for row in product(*[(False, True)] * 4, range(4))]


def test_a_condition_that_hides_a_huge_diagram_is_refused_before_the_solver_sees_it(monkeypatch):
    wide = shorthand(all_of(defined(f"HUGE_{number}") for number in range(20)))
    assert Space().possible(wide)
    monkeypatch.setattr(limits, "HIDDEN_NODES", 19)
    with pytest.raises(Unreadable, match="too large"):
        Space().possible(wide)


def random_condition(rng, depth):
    if not depth:
        return rng.choice(LEAVES) if rng.random() < 0.5 else ~rng.choice(LEAVES)
    left, right = (random_condition(rng, rng.randrange(depth)) for _ in "lr")
    return left & right if rng.random() < 0.5 else left | right


def holds(test, values):
    return test.evaluate(lambda atom: satisfies(values[atom.name], atom))


def fits(options, values):
    return all(same(values[name], value) for name, value in options.items())


@pytest.fixture(scope="module")
def cases():
    """Each is a space, its valid configurations, and a question."""
    rng, found = random.Random(4), []
    while len(found) < 300:
        constraints = [random_condition(rng, 2) | random_condition(rng, 1) for _ in range(rng.randrange(4))]
        if valid := [values for values in EVERY if all(holds(each, values) for each in constraints)]:
            space = Space(constraints[:1], DEFAULTS).narrowed(constraints[1:])
            found += [(space, valid, random_condition(rng, 3) & random_condition(rng, 1)) for _ in range(5)]
    return found


def test_possible_is_exact(cases):
    answers = [space.possible(goal) for space, _, goal in cases]
    assert answers == [any(holds(goal, values) for values in valid) for _, valid, goal in cases]
    assert 30 < answers.count(False) < 270


def test_a_witness_is_valid_and_every_valid_way_to_complete_it_meets_the_goal(cases):
    for space, valid, goal in cases:
        witness = space.witness(goal)
        assert (witness is None) == (not space.possible(goal))
        if witness is not None:
            assert {**DEFAULTS, **witness} in valid
            assert all(holds(goal, values) for values in valid if fits(witness, values))


def test_a_witness_changes_as_few_other_options_as_can_be_and_then_as_few_of_its_own(cases):
    def cost(goal, values):
        changed = {name for name in values if values[name] != DEFAULTS[name]}
        return len(changed - goal.names), len(changed)

    for space, valid, goal in cases:
        if (witness := space.witness(goal)) is not None:
            assert cost(goal, witness) == min(cost(goal, values) for values in valid if holds(goal, values))


def test_simplifying_keeps_the_meaning(cases):
    for space, valid, goal in cases:
        simple = space.simplify(goal)
        assert simple.atoms <= goal.atoms
        assert all(holds(simple, values) == holds(goal, values) for values in valid)


def test_options_are_allowed_and_completed_just_where_a_valid_configuration_has_them(cases):
    rng = random.Random(5)
    for space, valid, _ in cases:
        options = dict(rng.sample(sorted(rng.choice(EVERY).items()), 2))
        assert space.allows(options) == any(fits(options, values) for values in valid)
        if space.allows(options):
            whole = space.complete(options, DEFAULTS)
            assert whole in valid and fits(options, whole)


def test_simplifying_drops_what_the_model_implies():
    space = Space([cond("!defined(H2) || defined(TLS)")])
    assert space.simplify(cond("defined(H2) && defined(TLS)")) is defined("H2")
    assert space.simplify(cond("defined(H2) && !defined(TLS)")) is FALSE
    assert space.simplify(cond("!defined(H2) || defined(TLS)")) is TRUE


def test_defined_as_zero_is_not_undefined():
    assert same(Space().witness(cond("defined(X) && !X"))["X"], 0)
    assert not Space().possible(cond("X && !defined(X)"))
    assert same(Space(defaults={"X": 1}).witness(cond("!X"))["X"], 0)


def test_comparisons_on_one_macro_are_ordered():
    assert not Space().possible(cond("V >= 3 && V < 2"))
    assert Space().witness(cond("V > 3 && V < 5")) == {"V": 4}


def test_a_constraint_that_leaves_nothing_is_set_aside():
    space = Space([defined("A"), ~defined("A"), defined("B")])
    assert space.contradictions == (~defined("A"),)
    assert space.witness(TRUE) == {"A": True, "B": True}


def test_a_witness_does_not_rest_on_an_opaque_atom_where_it_need_not():
    assert Space().witness(cond("X * 2 > Y || defined(A)")) == {"A": True}


@pytest.mark.parametrize(
    ("text", "possible"),
    [
        ("defined(_WIN32) && defined(__linux__)", False),
        ("defined(_WIN64) && !defined(_WIN32)", False),
        ("defined(__x86_64__) && defined(__arm__)", False),
        ("defined(__ANDROID__) && !defined(__linux__)", False),
        ("defined(_WIN32) && defined(__GNUC__)", True),
        ("defined(__APPLE__) && defined(__aarch64__)", True),
        ("!defined(_WIN32) && !defined(__unix__) && !defined(__APPLE__)", True),
    ],
)
def test_platforms(text, possible):
    assert Space().possible(cond(text)) is possible


def test_a_witness_stays_on_the_host_if_it_can():
    assert Space().witness(cond("defined(_WIN32) || (defined(A) && defined(B))")) == {"A": True, "B": True}
    assert Space().witness(defined("_WIN32")) == {"_WIN32": True}
    assert not Space().holds(defined("__linux__"), {"_WIN32": True})


def test_a_witness_does_not_name_the_library_version_that_every_build_needs():
    space = Space([cond("!defined(USE_SSH) || SSH_VERSION_NUM >= 16")], {"USE_SSH": True})
    assert space.witness(defined("A")) == {"A": True}
    assert space.witness(cond("SSH_VERSION_NUM >= 20"))["SSH_VERSION_NUM"] == 20
