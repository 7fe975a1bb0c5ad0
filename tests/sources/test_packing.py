"""Records and conditions come back from the cache whole, and nothing else comes back at all."""

import os
import pickle

import pytest

from copro_bot.builds.records import Build, Refusal
from copro_bot.logic.cond import all_of, defined, shorthand
from copro_bot.sources.packing import packed, unpacked


def test_a_condition_survives_a_process_whose_atoms_are_in_another_order():
    data = packed(defined("FIRST_A") & defined("FIRST_B"))
    b, a = defined("LATER_B"), defined("LATER_A")
    assert unpacked(data.replace(b"FIRST", b"LATER")) is a & b


def test_records_and_shorthands_come_back():
    wide = shorthand(all_of(defined(f"WIDE_{number}") for number in range(20)))
    build = Build("default", "Make", "Makefile", refusals=[Refusal(wide & defined("A"), "no")])
    assert unpacked(packed({"builds": (build, frozenset("a"))})) == {"builds": (build, frozenset("a"))}


@pytest.mark.parametrize("thing", [os.getcwd, defined, pickle.Pickler])
def test_a_function_or_a_foreign_class_is_refused(thing):
    with pytest.raises(pickle.UnpicklingError):
        unpacked(packed(thing))
