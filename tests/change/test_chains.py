"""A long chain of tests on one macro, in a file that has too many configurations to read for every board."""

from kit import build, checked, function, under, write
from test_narrowing import SETTINGS, TANGLE

COUNT = 20
LACKING = (5, 6)


def pins(number):
    return (
        f"#define LED_PIN {number}\n"
        + "#define FAN_PIN 1\n" * (number not in LACKING)
        + "#define USB\n" * (number == 9)
    )


ARMS = "".join(f'#elif IS(B{number})\n#include "pins/b{number}.h"\n' for number in range(1, COUNT))
TREE = {
    "config.h": SETTINGS,
    "boards.h": "".join(f"#define BOARD_B{number} {100 + number}\n" for number in range(COUNT))
    + "#define IS(name) (MAINBOARD == BOARD_##name)\n#ifndef MAINBOARD\n#define MAINBOARD BOARD_B2\n#endif\n",
    "pins.h": f'#include "config.h"\n#include "boards.h"\n{TANGLE}'
    f'#if IS(B0)\n#include "pins/b0.h"\n{ARMS}#else\n#error no board\n#endif\n',
    "a.c": '#include "pins.h"\nint led = LED_PIN;\n' + under("STATS", "int count;"),
    **{f"pins/b{number}.h": pins(number) for number in range(COUNT)},
}


def added(text):
    after = TREE | {"a.c": TREE["a.c"] + text}
    return after, checked(TREE, after)


def test_the_boards_that_lack_a_name_are_listed(tmp_path):
    after, review = added(function("return FAN_PIN;"))
    [finding] = review.findings
    assert finding.message.endswith("(on BOARD_B5 and BOARD_B6)")
    assert (finding.base, finding.witness, review.configurations[0].changes) == ("BOARD_B5", *[{"MAINBOARD": 105}] * 2)
    write(tmp_path, after)
    assert "'FAN_PIN' undeclared" in build(tmp_path, after, finding.witness)
    assert not build(tmp_path, after, {})


def test_a_use_under_the_boards_own_macro_is_sound():
    assert not added(function(under("FAN_PIN", "return FAN_PIN;")))[1].findings


def test_lines_that_only_one_board_compiles_are_read_for_it():
    _, review = added(function(under("USB", "count++;")))
    assert [(each.entity.name, each.witness) for each in review.findings] == [
        ("count", {"STATS": False, "MAINBOARD": 109})
    ]
    assert not review.partial


def test_an_edited_board_is_ranked_even_if_the_default_settings_do_not_suit_it():
    before = TREE | {"a.c": TREE["a.c"] + under("IS(B7)", "#error it needs other settings")}
    review = checked(before, before | {"pins/b7.h": pins(7) + "#define BUZZER_PIN 4\n"})
    assert [each.base for each in review.configurations] == ["BOARD_B7"]
