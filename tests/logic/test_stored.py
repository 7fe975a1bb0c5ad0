"""Conditions come back from the cache whole, whatever order a process has given their atoms."""

import json

from copro_bot.logic.cond import defined
from copro_bot.logic.stored import NodeTable


def through_json(table, rename=str):
    return NodeTable(json.loads(rename(json.dumps(table.as_json()))))


def test_a_table_survives_a_process_whose_atoms_are_in_another_order():
    first = NodeTable()
    number = first.number(defined("FIRST_A") & defined("FIRST_B"))
    b, a = defined("LATER_B"), defined("LATER_A")
    later = through_json(first, lambda text: text.replace("FIRST", "LATER"))
    assert through_json(later).conds[number] is a & b
