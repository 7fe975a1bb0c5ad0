import pytest
from evidence_kit import evidence, finding, life, when

from copro_bot.model.space import Space
from copro_bot.ranking.lists import Listed, parse_listed
from copro_bot.ranking.rank import METHODS, rank


def rows(*lines):
    """Each row as the letters of the options that are on."""
    return [Listed({name: name in line for name in "ABCD"}, line, index) for index, line in enumerate(lines, 1)]


def order(listed, given, method="refined", space=None, seed=0):
    return [each.name for each in rank(listed, given, space or Space(), method, seed).configurations]


def test_a_finding_outweighs_a_doubt_and_a_doubt_outweighs_lines():
    given = evidence([("+C", 5)], [finding("e", "+A", {"A": True})], doubts=["+B"])
    assert order(rows("", "C", "B", "A"), given) == ["A", "B", "C", ""]


def test_each_next_row_is_the_one_that_adds_most():
    given = evidence([("+A", 9), ("+B", 9), ("+C", 8), ("+D", 3)])
    assert order(rows("D", "AB", "ABC"), given) == ["ABC", "D", "AB"]


def test_many_findings_under_one_condition_weigh_as_one():
    findings = [finding(name, "+A", {"A": True}) for name in "xyz"]
    findings += [finding("b", "+B", {"B": True}), finding("c", "+C", {"C": True})]
    assert order(rows("A", "BC"), evidence(findings=findings)) == ["BC", "A"]


def test_once_all_is_compiled_new_pairs_come_before_more_of_the_same():
    given = evidence([("+A", 9), ("+B", 9), ("+C", 9)])
    assert order(rows("ABCD", "ABC", "A"), given) == ["ABCD", "A", "ABC"]


def test_the_order_does_not_depend_on_a_rows_place():
    given = evidence([("+A", 4), ("+B", 4), ("!+C", 4)])
    lines = ["A", "B", "AC", "BC", "AD", "", "CD"]
    assert order(rows(*lines), given) == order(rows(*reversed(lines)), given)


def test_the_paper_counts_selections_and_does_not_look_at_what_is_covered():
    steps = life("declare +A", "use +B", kind="function") + life("declare +C", "use +D", name="y", kind="function")
    ranked = rank(rows("ABCD", "B", "BD", "AD"), evidence(occurrences=steps), Space(), "paper").configurations
    assert [(each.name, each.score) for each in ranked] == [("BD", 2), ("AD", 2), ("B", 1), ("ABCD", 0)]


def test_similarity_starts_with_most_on_then_takes_the_least_alike():
    assert order(rows("ABC", "A", "ABCD", "", "CD"), evidence(), "similarity")[:3] == ["ABCD", "", "CD"]


def test_random_follows_its_seed():
    listed = rows(*["A", "B", "C", "D", "AB", "AC", "AD", "BC"])
    first, again, other = (order(listed, evidence(), "random", seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert sorted(first) == sorted(other)


@pytest.mark.parametrize("method", METHODS)
def test_invalid_rows_go_last_and_are_marked(method):
    given = evidence([("+A", 9), ("+B", 9), ("+C", 1), ("+D", 1)], occurrences=life("destruct +A", "use +B"))
    ranking = rank(rows("AB", "C", ""), given, Space([when("!+A || !+B")]), method)
    assert [each.valid for each in ranking.configurations] == [True, True, False]
    assert (ranking.configurations[-1].index, ranking.configurations[-1].reason) == (1, "the feature model forbids it")
    assert ranking.notices == ("The feature model forbids 1 of 3 configurations, which go last.",)


def test_a_listed_option_that_no_code_tests_is_told():
    notices = rank(rows("A"), evidence([("+A && +B && +C", 1)]), Space()).notices
    assert notices == ("No code here depends on 1 listed option: D.",)


@pytest.mark.parametrize(
    "text, condition, defaults, lines",
    [
        ("V>=3\ntrue\nfalse\n", "V >= 3", {}, {1: 1, 2: 0}),
        ("V,V>=3\ntrue,true\ntrue,false\nfalse,true\n", "V >= 3 || +B", {}, {1: 1, 2: 0, 3: 0}),
        ("V\ntrue\n1\n2\nfalse\n", "V >= 300", {}, {1: 1, 2: 0, 3: 0, 4: 0}),
        ("A,B\nfalse,true\n*,true\n", "A && +B", {"A": 1}, {1: 0, 2: 1}),
        ("-DA=0\n-UA\n", "+A", {}, {1: 1, 2: 0}),
        ("# Automatically generated\nCONFIG_B=y\n", "+CONFIG_A", {"CONFIG_A": True}, {1: 0}),
        ("CONFIG_B=y\n", "+CONFIG_A", {"CONFIG_A": True}, {1: 1}),
    ],
)
def test_a_row_is_read_in_the_codes_terms(text, condition, defaults, lines):
    ranking = rank(parse_listed(text.encode(), "list"), evidence([(condition, 1)]), Space(defaults=defaults))
    assert {each.index: each.lines for each in ranking.configurations} == lines
