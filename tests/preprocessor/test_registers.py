"""A header of many constants gives the same whether or not they are read in runs."""

import pytest
from kit import brief, checked, files, function, scanned, under

from copro_bot.preprocessor import registers
from copro_bot.preprocessor.source import Source
from copro_bot.runtime.recent import forget_all


def constants(block):
    return "".join(f"#define {block}_{n}_MASK (0x1UL << {n}) /* bit {n} */\n\n" for n in range(12))


CHIP = f"#ifndef CHIP_H\n#define CHIP_H 1\n{constants('GPIO')}{under('USB', constants('USB'))}#endif\n"
USER = '#include "chip.h"\n#define MASK(block, n) block##_##n##_MASK\n'


@pytest.fixture(params=[100, 10**9], autouse=True)
def size(request, monkeypatch):
    forget_all()
    monkeypatch.setattr(registers, "LARGE_HEADER", request.param)
    yield request.param
    forget_all()


def test_runs_stand_for_their_lines(size):
    source = Source(CHIP)
    assert sum(each.kind == "constants" for each in source.directives) == (2 if size == 100 else 0)
    assert (source.guard, source.code.strip()) == ("CHIP_H", "")
    assert sum(each.kind == "define" for each in source.every_directive) == 25


def test_a_constant_has_its_value_and_its_condition_also_when_its_name_is_pasted():
    code = under("GPIO_3_MASK == 8", function(under("A", "int x = MASK(GPIO, 4) + USB_5_MASK; return x;")))
    found = scanned(files(chip_h=CHIP, a_c=USER + code)).findings
    assert brief(found) == [("undeclared", "USB_5_MASK", "defined(A) && !defined(USB)")]


def test_removing_a_constant_reaches_its_users():
    user = USER + function(under("A", "return GPIO_5_MASK;"))
    after = CHIP.replace("GPIO_5_MASK", "GPIO_FIVE_MASK")
    found = checked(files(chip_h=CHIP, a_c=user), files(chip_h=after, a_c=user)).findings
    assert brief(found) == [("undeclared", "GPIO_5_MASK", "defined(A)")]


@pytest.mark.parametrize(
    ("flags", "is_read"),
    [("$(CHIP)", False), ("OTHER", True)],
    ids=["the build picks the chip", "it does not"],
)
def test_chips_that_the_build_never_picks_are_not_read(flags, is_read):
    makefile = f"CHIP = CHIP0\nifdef SMALL\nCHIP = CHIP1\nendif\nCFLAGS += -D{flags}\na: a.o\n"
    row = "".join(f'#elif defined(CHIP{n})\n#include "chip{n}.h"\n' for n in range(6))
    chips = {f"chip{n}.h": "int port;\n" * (n not in (1, 5)) for n in range(6)}
    tree = chips | {"Makefile": makefile, "family.h": f"#if 0\n{row}#else\n#error no chip\n#endif\n"}
    (finding,) = scanned(tree | files(a_c='#include "family.h"' + function("port++;"))).findings
    assert (finding.entity.name, "CHIP4" in finding.condition) == ("port", is_read)
