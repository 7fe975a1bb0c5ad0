"""A file is read again only for what its first reading did not cover."""

import pytest
from kit import brief, checked, function, under

from copro_bot.analysis import changed

STEP = "#define STEP() step()\n"


@pytest.mark.parametrize(("untouched", "readings", "within"), [("", 1, ["f"]), ("STEP();", 2, ["f", "g"])])
def test_a_macro_found_later_matters_only_outside_the_changed_functions(monkeypatch, untouched, readings, within):
    read, work = [], changed._work
    monkeypatch.setattr(changed, "_work", lambda states, task: (read.append(task.file.new), work(states, task))[1])
    headers = {"step.h": '#include "api.h"\n' + STEP}
    before, after = (
        headers | {"api.h": api, "a.c": '#include "step.h"' + function(new) + function(untouched, head="int g(void)")}
        for api, new in (("int step(void);\n", ""), (under("A", "int step(void);"), "STEP();"))
    )
    findings = checked(before, after).findings
    assert set(brief(findings)) == {("undeclared", "step", "!defined(A)")}
    assert (read.count("a.c"), [each.within for each in findings]) == (readings, within)


@pytest.mark.parametrize(
    ("old", "new", "is_read"),
    [
        ("/* one */", "// two", False),
        ("int   v;", "  int v; /* why */", False),
        ('char *s = "a";', 'char *s = "b";', True),
        ("#define F(x)", "#define F (x)", True),
        ("#define A\nB;", "#define A B;", True),
        ("//#define A", "// define A", True),
        ("int v; // copro: ignore", "int v;", True),
    ],
)
def test_a_file_in_which_only_comments_and_spacing_changed_is_not_walked(old, new, is_read):
    review = checked(*(under("X", f"{text}\n") + '#include "a.c"\n' for text in (old, new)))
    assert (review.partial, review.stats.lines) == (is_read, 1)  # Its includes never end, which only a walk finds.
