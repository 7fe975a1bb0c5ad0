"""pcpp and pycparser on true errors, and on the same errors with a witness that does not show them."""

from dataclasses import replace

import pytest
from kit import function, scanned, tree, under

from copro_bot.errors import Unreadable
from copro_bot.program.state import State
from copro_bot.results import Review
from copro_bot.settings import Settings
from copro_bot.trial.second_opinion.opinion import objection_to, with_second_opinions

HEADER = (
    "typedef long span;\n/* Two\nlines. */\n#define ON(x) \\\n (x) /* And\nmore. */\n"
    + under("A", "extern int depth;")
    + "struct s {\nint a;"
    + under("A", "int b;")
    + "};\n"
)
INCLUDE = '#include "a.h"\n'
CASES = {
    "global": (function(under("B", "depth++;")), {"A": True}, "pcpp finds its declaration"),
    "member": (function(under("B", "p->b++;"), head="int f(struct s *p)"), {"A": True}, "pcpp finds its declaration"),
    "local": (function(under("A", "span n = 0;"), under("B", "n++;")), {"A": True}, "pycparser finds it declared"),
    "use": (function(under("B", "ON(depth++);")), {"B": False}, "compiled out"),
    "syntax": (function("span n = 1 +", under("A || !defined(B)", "2"), "; (void)n;"), {"A": True}, "parses"),
}


def error_in(files):
    (finding,) = [each for each in scanned(files).findings if each.severity == "error"]
    return finding, State(tree(files), Settings(), None)


@pytest.mark.parametrize("case", CASES)
def test_a_true_error_stands_and_a_misread_one_is_lowered(case):
    code, wrong, objection = CASES[case]
    finding, state = error_in({"a.h": HEADER, "a.c": INCLUDE + code})
    assert objection_to(finding, state) is None
    assert with_second_opinions(Review((finding,)), state).findings == (finding,)
    # As if our own reading had put the fault in another configuration.
    related = tuple(replace(each, condition="0") for each in finding.related)
    misread = replace(finding, witness={**finding.witness, **wrong}, related=related)
    (lowered,) = with_second_opinions(Review((misread,)), state).findings
    assert (lowered.severity, lowered.basis) == ("warning", "disputed") and objection in lowered.message


def test_the_witness_overrules_a_settings_header():
    files = {"a.h": "#define A\n//#define B\n", "a.c": INCLUDE + under("A", "int n;") + function("n++;")}
    settings = {"dialect": replace(Settings().dialect, settings_headers=("a.h",))}
    (finding,) = scanned(files, **settings).findings
    assert objection_to(finding, State(tree(files), Settings(**settings), None)) is None


def test_an_option_that_is_tested_only_through_a_macro_is_given():
    header = "#define IS_CHIP(number) (CHIP == number)\n"
    code = "int f(void) {\n#if IS_CHIP(6)\ndepth++;\n#endif\nreturn 0; }\n"
    finding, state = error_in({"a.h": header + under("A", "int depth;"), "a.c": INCLUDE + code})
    assert objection_to(finding, state) is None
    assert "compiled out" in objection_to(replace(finding, witness={"CHIP": 5}), state)


def test_of_several_headers_of_one_name_it_reads_the_same_as_the_rules():
    files = {f"apps/{app}/lib_config.h": f"#define {app.upper()} 1\n" for app in ("lamp", "door", "bell")}
    files["lib/lib.h"] = '#include "lib_config.h"\n' + under("!defined(A)", "int depth;")
    files["apps/lamp/main.c"] = '#include "lib.h"\n' + function(under("defined(LAMP) && LAMP", "depth++;"))
    finding, state = error_in(files)
    assert finding.witness == {"A": True}
    assert objection_to(finding, state) is None


def test_what_pcpp_lacks_leaves_the_error_standing():
    code = under("__has_include(<zlib.h>)", "") + function(under("B", "depth++;"))
    finding, state = error_in({"a.h": HEADER, "a.c": INCLUDE + code})
    misread = replace(finding, witness={"B": False})
    with pytest.raises(Unreadable, match="pcpp lacks"):
        objection_to(misread, state)
    assert with_second_opinions(Review((misread,)), state).findings == (misread,)
