"""Each sampler against the list of all valid configurations, found by trying every one."""

import random
from itertools import combinations, product

import pytest
from evidence_kit import evidence, when

from copro_bot.errors import UserError
from copro_bot.model.rule import satisfies
from copro_bot.model.space import Space
from copro_bot.ranking.sampling import ALGORITHMS, sample

NAMES = "ABCDEFGH"


def blocks(*conditions):
    return evidence([(each, 1) for each in conditions]).blocks


def switches(names):
    return blocks(*(f"+{name}" for name in names))


def holds(condition, row):
    return condition.evaluate(lambda atom: satisfies(row.get(atom.name, False), atom))


def clause(chance, joint):
    return joint.join(chance.choice(["+", "!+"]) + name for name in chance.sample(NAMES, chance.randint(2, 3)))


def model(seed):
    """A space, and every configuration that is valid in it."""
    chance = random.Random(seed)
    constraints = [when(clause(chance, " || ")) for _ in range(seed)]
    everything = (dict(zip(NAMES, values, strict=True)) for values in product([False, True], repeat=len(NAMES)))
    return Space(constraints), [row for row in everything if all(holds(each, row) for each in constraints)]


def tuples(rows, strength):
    return {each for row in rows for each in combinations(sorted(row.items()), strength)}


def on(row):
    return {name for name in row if row[name]}


@pytest.mark.parametrize("strength", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(9))
def test_t_wise_covers_every_valid_combination_with_valid_rows(strength, seed):
    space, valid = model(seed)
    rows = sample(f"{strength}-wise", switches(NAMES), space)
    assert all(row in valid for row in rows)
    assert tuples(rows, strength) == tuples(valid, strength)


def test_pairwise_on_a_thousand_options_is_small_and_complete():
    names = [f"OPTION_{number}" for number in range(1000)]
    rows = sample("2-wise", switches(names), Space())
    columns = [sum(row[name] << place for place, row in enumerate(rows)) for name in names]
    everyone = (1 << len(rows)) - 1
    assert len(rows) <= 32
    assert all(a & b and a & ~b and b & ~a and a | b != everyone for a, b in combinations(columns, 2))


def test_fewer_options_than_the_strength_give_every_configuration():
    assert len(sample("5-wise", switches("AB"), Space())) == 4
    assert sample("3-wise", switches("A"), Space()) == [{"A": False}, {"A": True}]


def test_a_number_takes_a_value_for_each_side_of_its_comparisons():
    rows = sample("2-wise", blocks("V >= 3", "V >= 7", "+A"), Space([when("V < 7 || +A")], defaults={"V": 2}))
    assert {(row["V"], row["A"]) for row in rows} == {(2, False), (2, True), (3, False), (3, True), (7, True)}


def test_a_number_meets_a_bound_that_only_the_model_tests():
    rows = sample("2-wise", blocks("+V"), Space([when("!+V || V >= 5")]))
    assert rows == [{"V": False}, {"V": 5}]


def test_an_option_that_is_always_defined_is_written_as_a_number():
    assert repr(sample("2-wise", blocks("A"), Space(defaults={"A": 1}))) == "[{'A': 0}, {'A': 1}]"


def test_an_option_that_the_code_never_tests_is_added_where_a_row_needs_it():
    rows = sample("one-enabled", switches("AB"), Space([when("!+A || +BASE")]))
    assert rows == [{"A": True, "B": False, "BASE": True}, {"A": False, "B": True, "BASE": False}]


def test_one_enabled_and_one_disabled_change_only_what_the_model_forces():
    space = Space([when("!+A || +B")])
    assert [on(row) for row in sample("one-enabled", switches("ABC"), space)] == [{"A", "B"}, {"B"}, {"C"}]
    assert [on(row) for row in sample("one-disabled", switches("ABC"), space)] == [{"B", "C"}, {"C"}, {"A", "B"}]


@pytest.mark.parametrize("seed", range(9))
def test_the_other_samplers_are_valid_and_reach_what_they_promise(seed):
    space, valid = model(seed)
    for algorithm, value in (("one-enabled", True), ("one-disabled", False)):
        rows = sample(algorithm, switches(NAMES), space)
        assert all(row in valid for row in rows)
        assert {pair for (pair,) in tuples(valid, 1) if pair[1] is value} <= {pair for (pair,) in tuples(rows, 1)}
    rows = sample("most-enabled-disabled", switches(NAMES), space)
    sizes = [len(on(row)) for row in valid]
    assert all(row in valid for row in rows)
    assert [len(on(row)) for row in rows] == [max(sizes), min(sizes)]


@pytest.mark.parametrize("seed", range(9))
def test_statement_coverage_compiles_every_block_that_can_be(seed):
    space, valid = model(seed)
    chance = random.Random(-seed)
    code = switches(NAMES) + blocks(*(clause(chance, " && ") for _ in range(12)))
    rows = sample("statement-coverage", code, space)
    assert all(row in valid for row in rows)
    for block in code:
        assert any(holds(block.condition, row) for row in rows) == any(holds(block.condition, row) for row in valid)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_operating_system_at_a_time_and_native_keeps_the_default_one(algorithm):
    code = switches(["_WIN32", "__linux__", "SSPI", "TLS", "ZIP"])
    space = Space([when("!+SSPI || +_WIN32")])
    rows = sample(algorithm, code, space)
    assert any(row["_WIN32"] for row in rows) and not any(row["_WIN32"] and row["__linux__"] for row in rows)
    assert set().union(*map(on, sample(algorithm, code, space, native=True))) == {"TLS", "ZIP"}


@pytest.mark.parametrize(
    "algorithm, options, size",
    [("5-wise", 200, "of 200 options has 81,140,801,280 combinations"), ("one-enabled", 6000, "36,000,000 cells")],
)
def test_too_large_a_request_is_refused_with_its_size(algorithm, options, size):
    with pytest.raises(UserError, match=size):
        sample(algorithm, switches(f"OPTION_{number}" for number in range(options)), Space())
