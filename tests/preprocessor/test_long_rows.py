"""Rows of tests whose diagrams would double with each member, because their options were met in another order."""

import pytest
from kit import brief, checked, function, under

PORTS = range(24)
MET_APART = "".join(under(f"{kind}{n}", f"int {kind.lower()}{n};") for kind in ("PORT", "DMA") for n in PORTS)
ARMS = "#if 0\n" + "".join(f"#elif defined(PORT{n})\n" + under(f"DMA{n}", "#define FAST 1") for n in PORTS) + "#endif\n"
PAIRS = under(" || ".join(f"(defined(PORT{n}) && defined(DMA{n}))" for n in PORTS), "#define FAST 1")


@pytest.mark.parametrize("row", [ARMS, PAIRS], ids=["arms", "pairs"])
def test_a_long_row_is_read_in_all_configurations(row):
    before = MET_APART + row + under("FAST", "int fast;")
    guarded, bare = (checked(before, before + function(use)) for use in (under("FAST", "fast++;"), "fast++;"))
    assert (guarded.findings, guarded.skipped, guarded.notices) == ((), (), ())
    assert [each[:2] for each in brief(bare.findings)] == [("undeclared", "fast")]
