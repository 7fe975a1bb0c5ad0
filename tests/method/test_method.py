import pytest
from evidence_kit import life, when

from copro_bot.method import interactions
from copro_bot.method.explanation import KINDS, explain
from copro_bot.method.interactions import suspicious
from copro_bot.method.selections import selections_of
from copro_bot.model.space import Space


def introduced(base, head, space):
    return tuple(each.suspicious for each in interactions.introduced(base, head, space))


def found(selections, rule):
    return [dict(each.selection) for each in selections if each.rule == rule]


@pytest.mark.parametrize(
    "condition, expected",
    [
        ("+A && !+B", [("A", True), ("B", False)]),
        ("+A || !+B", [("A", True), ("B", False)]),
        ("+A && (+B || !+B)", [("A", True)]),
        ("+A != +B", [("A", False), ("A", True), ("B", False), ("B", True)]),
        ("V >= 3", [("V", 3)]),
        ("V == 2", [("V", 2)]),
        ("+A && !A", [("A", 0)]),
        ("V * 2 > W", []),
        ("0", []),
    ],
)
def test_an_operation_belongs_to_the_values_that_can_decide_it(condition, expected):
    assert repr([each[:2] for each in selections_of(when(condition))]) == repr(expected)


RULES = [
    (1, "declare", "declare", True, True),
    (2, "declare", "use", False, True),
    (3, "declare", "use", True, False),
    (4, "declare", "destruct", False, True),
    (5, "declare", "assign", False, True),
    (6, "assign", "use", False, True),
    (7, "assign", "destruct", False, True),
    (8, "assign", "destruct", True, False),
    (9, "destruct", "destruct", True, True),
    (10, "destruct", "use", True, True),
]


@pytest.mark.parametrize("rule, first, second, a, b", RULES)
def test_each_rule_fires(rule, first, second, a, b):
    steps = life(f"{first} +A", f"{second} +B")
    assert found(suspicious(steps, Space()), rule) == [{"A": a, "B": b}]
    assert found(introduced([], steps, Space()), rule) == [{"A": a, "B": b}]


@pytest.mark.parametrize("rule, first, second, a, b", RULES)
def test_each_rule_is_silent_when_its_operations_cannot_part_or_meet(rule, first, second, a, b):
    steps = life(f"{first} +A", f"{second} {'!' * (a == b)}+A")
    assert found(suspicious(steps, Space()), rule) == []
    assert found(introduced([], steps, Space()), rule) == []


def test_an_option_does_not_interact_with_itself():
    steps = life("declare +A", "declare +A", "destruct +A", "destruct +A", "use +A", kind="global")
    assert suspicious(steps, Space()) == introduced([], steps, Space()) == ()


def test_the_core_interacts_but_cannot_be_left_out():
    assert found(suspicious(life("declare +A", "use"), Space()), 2) == [{"A": False}]
    selections = suspicious(life("declare", "use +A"), Space())
    assert (found(selections, 2), found(selections, 3)) == ([], [{"A": False}])


def test_a_local_that_nothing_assigns_is_suspicious_where_it_is_used():
    assert found(suspicious(life("declare", "use +A"), Space()), 6) == [{"A": True}]
    assert found(suspicious(life("declare", "use +A", kind="parameter"), Space()), 6) == []


def test_an_option_that_is_always_defined_is_off_at_zero():
    selections = found(suspicious(life("declare A", "use"), Space(defaults={"A": 1})), 2)
    assert repr(selections) == "[{'A': 0}]"


def test_whole_conditions_and_the_model_dismiss_what_pairs_cannot():
    both_arms = life("declare +A", "declare !+A", "use +B")
    assert found(suspicious(both_arms, Space()), 2) != []
    assert found(introduced([], both_arms, Space()), 2) == []
    needs_a = Space(constraints=[when("!+B || +A")])
    assert found(introduced([], life("declare +A", "use +B"), needs_a), 2) == []
    assert found(introduced([], life("use +B", "destruct +A"), Space()), 10) == []


def test_only_what_the_change_opened_is_introduced():
    base = life("declare +A", "use +B", kind="function")
    moved = [each._replace(line=each.line + 30) for each in base]
    assert introduced(base, moved, Space()) == ()
    head = life("declare +A", "use +B", "use +C", kind="function")
    assert [(each.rule, each.selection, each.line) for each in introduced(base, head, Space())] == [
        (2, {"A": False, "C": True}, 3)
    ]


def test_what_the_whole_entity_needs_is_no_part_of_a_new_interaction():
    steps = life("declare +FILE && +PART", "assign +FILE && +PART && +A", "use +FILE && +PART")
    assert [(each.rule, each.selection) for each in introduced([], steps, Space())] == [(6, {"A": False})]
    assert introduced([], life("declare +FILE", "use +FILE"), Space()) == ()
    assert introduced([], life("declare", "declare +A", kind="function"), Space()) == ()


def test_an_operation_that_comes_in_parts_is_one():
    declaration, use = life("declare +A", "use +A && +B")
    parts = [declaration, use, use._replace(condition=when("!+A && +B"))]
    assert found(suspicious(parts, Space()), 2) == [{"A": False, "B": True}]


def test_nine_kinds_of_interaction_and_no_use_use():
    steps = [f"{verb} +{option}" for verb in ("declare", "assign", "use", "destruct") for option in "AB"]
    kinds = {(each.first.operation, each.second.operation) for each in explain(life(*steps), Space()).interactions}
    assert kinds == set(KINDS)
    assert len(kinds) == 9 and ("use", "use") not in kinds


def test_explain_narrows_to_an_entity_or_an_option():
    steps = life("declare", "assign +A", "use +B") + life("declare +C", "use", name="y")
    assert list(explain(steps, Space(), entity="f.y").selections) == [("C", True)]
    narrowed = explain(steps, Space(), option="A")
    assert list(narrowed.selections) == [("A", True)]
    assert {entity.name for entity in narrowed.core["declare"]} == {"x"}
    assert [(each.rule, each.selection, possible) for each, possible in narrowed.suspicious] == [
        (6, {"A": False, "B": True}, True)
    ]
