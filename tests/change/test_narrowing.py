"""Files with too many configurations. gcc checks each finding in the configuration that it names."""

import pytest
from kit import brief, build, checked, files, function, scanned, under, write

from copro_bot import limits

# Each derived macro feeds on many options and on the one before it.
TANGLE = "".join(
    under(" || ".join([f"defined(D{row - 1})", *(f"defined(X{row}_{n})" for n in range(17))]), f"#define D{row} 1")
    for row in range(1, limits.WIDE_CONDITIONS_WITH_MANY_SETTINGS + 3)
)
SETTINGS = "#define LOGGING\n#define STORAGE\n//#define DISPLAY\n//#define SPARE\n"
SETTINGS += "".join(f"//#define OTHER{n}\n" for n in range(limits.MANY_SETTINGS))
HEADER = f"""#include "config.h"
{TANGLE}
{under("defined(DISPLAY) || defined(LOGGING)", "#define HAS_OUTPUT 1")}
{under("STORAGE", "int save(void);")}
{under("HAS_OUTPUT", "int show(void);")}
{under("DISPLAY", '#include "lcd.h"')}
"""
TREE = files(config_h=SETTINGS, all_h=HEADER, lcd_h="int draw(void);\n", a_c='#include "all.h"\n')


def with_code(text):
    return TREE | files(a_c=TREE["a.c"] + text)


@pytest.mark.parametrize(
    ("name", "condition"),
    [("save", "!defined(STORAGE)"), ("show", "!defined(DISPLAY) && !defined(LOGGING)"), ("draw", "!defined(DISPLAY)")],
)
def test_the_options_behind_a_name_vary_and_the_report_says_that_others_did_not(tmp_path, name, condition):
    after = with_code(function(f"{name}();"))
    review = checked(TREE, after)
    assert brief(review.findings) == [("undeclared", name, condition)]
    assert (review.partial, review.skipped) == (False, ())
    assert any("too many configurations in a.c, only" in notice for notice in review.notices)
    witness = {"LOGGING": True, "STORAGE": True, **review.findings[0].witness}
    write(tmp_path, after | files(config_h=""))
    assert f"implicit declaration of function '{name}'" in build(tmp_path, after, witness)


def test_a_guarded_use_is_silent_and_a_fixed_option_makes_no_dead_block():
    review = checked(TREE, with_code(function(under("DISPLAY", "draw(); show();"))))
    assert (review.findings, review.partial) == ((), False)


def test_a_guard_that_a_header_gains_reaches_its_users():
    before = with_code(function("save();"))
    after = before | files(all_h=HEADER.replace("#ifdef STORAGE", "#if defined(STORAGE) && !defined(SPARE)"))
    assert brief(checked(before, after).findings) == [("undeclared", "save", "defined(SPARE) && defined(STORAGE)")]


def test_a_scan_narrows_too():
    assert brief(scanned(with_code(function("save();"))).findings) == [("undeclared", "save", "!defined(STORAGE)")]


def test_changed_lines_that_the_fixed_options_leave_out_count_as_unread():
    review = checked(TREE, with_code("".join(under(f"OWN_{n:02}", f"int v{n};") for n in range(30))))
    assert (review.partial, review.stats.lines_skipped) == (True, 6)


def test_a_function_with_too_many_variants_is_read_for_the_changed_line():
    arms = "".join(f"#elif defined(P{n})\nv = {n};\n" for n in range(limits.VARIANTS_PER_UNIT + 1))
    text = under("A", "int x;") + function("int v = 0;\n#if 0\n" + arms + "#endif\nv++;\nHERE\n")
    review = checked(text.replace("HERE", ""), text.replace("HERE", "x++;"))
    assert (brief(review.findings), review.stats.lines_skipped) == ([("undeclared", "x", "!defined(A)")], 0)


@pytest.mark.parametrize(("guard", "severity"), [("D2", "warning"), ("SPARE", "error")])
def test_a_header_that_the_fixed_options_leave_out_gives_no_error(guard, severity):
    header = '#include "all.h"' + function("draw();", head="static inline int menu(void)")
    review = scanned(with_code(under(guard, '#include "menu.h"')) | files(menu_h=header))
    assert [each.severity for each in review.findings] == [severity]


def test_a_review_is_partial_if_an_option_of_the_change_did_not_vary():
    declared = "".join(under(f"OWN_{n:02}", f"int v{n};") for n in range(30))
    review = checked(with_code(declared), with_code(declared + function(*(f"v{n}++;" for n in range(30)))))
    assert review.partial
    assert [each.reason for each in review.skipped] == [
        "it has too many configurations, and was read only with OWN_24, OWN_25, OWN_26 fixed"
    ]


def test_a_review_is_partial_if_no_option_varied():
    review = checked(TREE, with_code(function("")))
    assert (review.partial, [each.path for each in review.skipped]) == (True, ["a.c"])


def test_a_macro_of_the_same_function_may_drop_the_last_use():
    text = "#include <assert.h>\n" + function("int a = 1;", "assert(a);", "HERE")
    review = checked(with_code(text.replace("HERE", "a++; return a;")), with_code(text.replace("HERE", "")))
    assert (brief(review.findings), review.partial) == ([("unused", "a", "defined(NDEBUG)")], False)


def test_an_option_that_the_same_switch_decides_varies_too():
    makefile = "ifeq ($(CHECKS),1)\nCFLAGS += -DCHECKS -DTRACE\nendif\napp: a.c\n\t$(CC) $(CFLAGS) -o app a.c\n"
    header = HEADER + under("CHECKS", "int checks;") + under("TRACE", "int trace;")
    before = TREE | {"Makefile": "CHECKS ?= 1\n" + makefile, "all.h": header}
    review = checked(before, before | files(a_c=TREE["a.c"] + function("checks++;")))
    assert [(each.severity, each.entity.name) for each in review.findings] == [("error", "checks")]


def test_the_compilers_own_macros_keep_their_usual_values():
    header = "#if __STDC_VERSION__ >= 201112L\n#define SAVE(it) it\n#else\n#define SAVE(it) 0\n#endif\n"
    before = TREE | {"Makefile": "app: a.c\n\t$(CC) -o app a.c\n", "all.h": HEADER + header}
    review = checked(before, before | files(a_c=TREE["a.c"] + function("SAVE(save());")))
    assert [each.entity.name for each in review.findings] == ["save"]
