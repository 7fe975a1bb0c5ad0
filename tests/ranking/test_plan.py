import random

import pytest
from evidence_kit import evidence, finding, when

from copro_bot.model.space import Space
from copro_bot.ranking.controls import Controls
from copro_bot.ranking.lists import Listed
from copro_bot.ranking.packing import MOST_CONFIGURATIONS
from copro_bot.ranking.plan import for_witnesses
from copro_bot.ranking.plan import plan as planned

# No machine that runs these tests is this one.
ABROAD = "_AIX"


def plan(given, space, listed=None, searches=False):
    return planned(given, Controls(space), listed, searches)


def options_of(result):
    return [dict(each.options) for each in result.configurations]


def test_nothing_conditional_means_no_configurations():
    assert plan(evidence([("", 40)]), Space()).configurations == ()


def test_a_condition_that_the_model_decides_is_not_conditional():
    space = Space(constraints=[when("+A")])
    result = plan(evidence([("+A", 4), ("!+A", 2)]), space)
    assert (result.configurations, result.lines_uncovered) == ((), 0)


def test_blocks_that_fit_together_share_a_configuration():
    (only,) = plan(evidence([("", 5), ("+A", 3), ("+B && !+C", 2)]), Space()).configurations
    assert only.options == {"A": True, "B": True, "C": False}
    assert (only.changes, only.lines, only.reason) == (
        {"A": True, "B": True},
        10,
        "compiles 5 lines that the default does not",
    )


def test_two_arms_take_two_configurations_and_what_the_default_leaves_out_comes_first():
    result = plan(evidence([("+A", 3), ("!+A", 9), ("+B", 1)]), Space())
    assert options_of(result) == [{"A": True, "B": True}, {"A": False}]
    assert result.configurations[1].reason == "compiles lines that are on by default"


def test_the_heaviest_finding_leads_whatever_the_lines():
    findings = [finding("w", "+A", {"A": True}, "warning"), finding("e", "!+A && +B", {"A": False, "B": True})]
    first, second = plan(evidence([("+A", 5000)], findings), Space()).configurations
    assert (first.findings, first.options, first.reason) == (("e",), {"A": False, "B": True}, "shows 1 error")
    assert second.findings == ("w",)


def test_a_findings_configuration_stays_near_its_witness():
    blocks = [("+B", 6), ("+C && +D", 1), ("+E && +F && +G && +H", 50), ("!+A", 2)]
    result = plan(evidence(blocks, [finding("e", "+A || +Z", {"A": True})]), Space())
    assert options_of(result)[0] == {"A": True, "Z": False}
    assert (len(result.configurations), result.lines_uncovered) == (3, 0)


def test_findings_that_fit_together_share_a_configuration():
    findings = [finding("a", "+A", {"A": True}), finding("b", "+B", {"B": True})]
    (only,) = plan(evidence(findings=findings), Space()).configurations
    assert (only.findings, only.reason) == (("a", "b"), "shows 2 errors")


def test_a_note_makes_no_configuration():
    assert plan(evidence(findings=[finding("n", "+A", {"A": True}, "note")]), Space()).configurations == ()


@pytest.mark.parametrize("constraints, foreign", [([], f"+{ABROAD}"), ([f"!+SSPI || +{ABROAD}"], "+SSPI")])
def test_ordinary_code_never_needs_another_platform(constraints, foreign):
    space = Space(constraints=map(when, constraints))
    first, second = plan(evidence([(foreign, 90), ("+A", 2)]), space).configurations
    assert first.options == {"A": True}
    assert second.options[ABROAD] is True


def test_code_that_either_platform_compiles_is_built_here():
    result = plan(evidence([(f"+{ABROAD} || (+A && +B)", 5), (f"+{ABROAD} || !+A", 4)]), Space())
    assert options_of(result) == [{"A": True, "B": True}, {"A": False}]


def test_a_finding_on_another_platform_leaves_the_ordinary_lines_to_this_one():
    result = plan(evidence([("!+A", 4)], [finding("e", f"+{ABROAD}", {ABROAD: True})]), Space())
    assert options_of(result) == [{ABROAD: True, "A": False}, {"A": False}]


def test_doubts_alone_are_worth_three_configurations():
    result = plan(evidence([("", 3)], doubts=[f"V == {value}" for value in range(1, 9)]), Space())
    assert len(result.configurations) == 3


def test_lines_past_the_last_configuration_are_counted():
    blocks = [(f"V == {value}", 1) for value in range(MOST_CONFIGURATIONS + 4)]
    result = plan(evidence(blocks), Space())
    assert (len(result.configurations), result.lines_uncovered) == (MOST_CONFIGURATIONS, 4)


@pytest.mark.parametrize("seed", range(25))
def test_configurations_are_valid_and_compile_every_reachable_line(seed):
    chance = random.Random(seed)

    def test(joint):
        return joint.join(chance.choice(["+", "!+"]) + name for name in chance.sample("ABCDEF", chance.randint(2, 3)))

    space = Space(constraints=[when(test(" || ")) for _ in range(3)])
    given = evidence([(test(chance.choice([" && ", " || "])), chance.randint(1, 9)) for _ in range(8)])
    result = plan(given, space)
    for each in result.configurations:
        assert space.allows(each.options)
        assert each.lines == sum(block.lines for block in given.blocks if space.holds(block.condition, each.options))
    for block in given.blocks:
        reached = any(space.holds(block.condition, each.options) for each in result.configurations)
        assert reached == space.possible(block.condition)
    assert result == plan(given, space)


def test_a_projects_own_list_is_ranked_and_its_gaps_are_told():
    listed = [Listed({}, "plain", 1), Listed({"A": True}, "with-a", 2), Listed({"B": True, "C": True}, "odd", 3)]
    given = evidence([("+A", 3), ("+B", 2)], [finding("e", "+C", {"C": True})])
    result = plan(given, Space(constraints=[when("!+B || !+C")]), listed)
    assert [(each.name, each.index, each.lines) for each in result.configurations] == [("with-a", 2, 3)]
    assert result.lines_uncovered == 2
    assert result.notices == (
        "None of the listed configurations would show 1 finding: `undeclared` at a.c:7.",
        "None of the listed configurations compiles 2 lines; a.c:20 needs `defined(B)`.",
        "The feature model forbids 1 of the listed configurations: odd.",
    )


def test_a_list_is_not_ranked_for_unconditional_code():
    assert plan(evidence([("", 3)]), Space(), [Listed({"A": True}, "", 1)]).configurations == ()


def test_when_time_runs_short_the_most_pressing_configuration_is_still_given(monkeypatch):
    left = iter(range(1000, -100_000, -700))
    monkeypatch.setattr("copro_bot.method.share.seconds_left", lambda: next(left))
    result = plan(evidence([("V == 1", 2), ("V == 2", 9), ("V == 3", 4)]), Space())
    assert (options_of(result), result.lines_uncovered) == ([{"V": 2}], 6)
    assert result.notices == ("The time budget cut the ranking short.",)


def test_with_no_time_at_all_the_witnesses_are_listed_the_worst_first():
    stated = [
        ("w", "+A", {"A": True}, "warning"),
        ("n", "+C", {"C": True}, "note"),
        *((it, "+B", {"B": 1}) for it in "ef"),
    ]
    ranked = for_witnesses([finding(*each)[0] for each in stated])
    assert [(each.rank, each.options, each.findings) for each in ranked] == [
        (1, {"B": 1}, ("e", "f")),
        (2, {"A": True}, ("w",)),
    ]


def test_a_port_comes_last_and_is_not_the_way_to_other_code():
    result = plan(evidence([("+FOR_ZEPHYR", 90), ("+FOR_ZEPHYR || (+A && +B)", 2), ("+NO_ZEPHYR", 1)]), Space())
    assert [set(each.changes) for each in result.configurations] == [{"A", "B", "NO_ZEPHYR"}, {"FOR_ZEPHYR"}]


@pytest.mark.parametrize(("severity", "first"), [("error", "FOR_ZEPHYR"), ("warning", "A")])
def test_a_ports_warning_gives_way_to_what_can_be_built_here(severity, first):
    found = [finding("f", "+FOR_ZEPHYR", {"FOR_ZEPHYR": True}, severity)]
    assert [*plan(evidence([("+A", 2)], found), Space()).configurations[0].changes] == [first]
