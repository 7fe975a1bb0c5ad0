"""What is new, what is fixed, and how far a change reaches."""

import pytest
from kit import brief, checked, files, function, under

from copro_bot.run import Run

BUG = under("A", "int x;") + function("x++;")
FOUND = [("undeclared", "x", "!defined(A)")]


def test_a_condition_put_around_unchanged_code_is_new_and_its_removal_is_a_fix():
    clean = {"a.c": "int x;" + function("x++;")}
    assert brief(checked(clean, {"a.c": BUG}).findings) == FOUND
    back = checked({"a.c": BUG}, clean)
    assert (brief(back.findings), brief(back.fixed)) == ([], FOUND)


@pytest.mark.parametrize(
    "after",
    [
        {"a.c": "int other;\n\n" + BUG.replace("x++;", "\t\tx++; /* again */ x--;")},
        {"b.c": BUG},
        {"a.c": "int kept;\n", "b.c": "int other;" + BUG},
        {"a.c": BUG.replace("int f(", "int renamed(")},
        {"a.c": BUG.replace("x", "renamed")},
    ],
)
def test_moved_or_renamed_code_is_neither_new_nor_fixed(after):
    review = checked({"a.c": BUG}, after)
    assert (review.findings, review.fixed) == ((), ())


def test_only_the_configurations_that_newly_fail_are_reported():
    wider = under("defined(A) && defined(B)", "int x;") + function("x++;")
    assert brief(checked({"a.c": BUG}, {"a.c": wider}).findings) == [("undeclared", "x", "defined(A) && !defined(B)")]


@pytest.mark.parametrize(
    ("before", "after", "use", "name"),
    [
        ("int old_name(void);", "int new_name(void);", "old_name();", "old_name"),
        ("#define OLD 1", "#define NEW 1", "return OLD;", "OLD"),
        ("extern struct s { int old; } o;", "extern struct s { int new; } o;", "return o.old;", "old"),
        ("int old(void);\n#define CALL() old()", "#define CALL() old()", "CALL();", "old"),
        ('#include "inner.h"', "", "return INNER;", "INNER"),
    ],
)
def test_a_name_that_leaves_a_header_is_missed_in_an_untouched_file(before, after, use, name):
    rest = files(a_c='#include <library.h>\n#include "a.h"' + function(under("A", use)), inner_h="#define INNER 1\n")
    review = checked(rest | files(a_h=before), rest | files(a_h=after))
    assert brief(review.findings) == [("undeclared", name, "defined(A)")]
    assert review.findings[0].path == "a.c"


def test_a_macro_that_starts_to_drop_its_argument_reaches_its_users():
    rest = files(a_c='#include "log.h"' + function("int x = 1; LOG(x);"))
    always = "void sink(int);\n#define LOG(v) sink(v)"
    review = checked(rest | files(log_h=always), rest | files(log_h=under("A", always, "#define LOG(v)")))
    assert brief(review.findings) == [("unused", "x", "!defined(A)")]


def test_a_derived_macro_reaches_through_an_untouched_header():
    rest = files(
        api_h='#include "setup.h"' + under("C", "extern int x;"), a_c='#include "api.h"' + function(under("A", "x++;"))
    )
    review = checked(rest | files(setup_h=under("A", "#define C")), rest | files(setup_h=under("B", "#define C")))
    assert brief(review.findings) == [("undeclared", "x", "defined(A) && !defined(B)")]


def test_a_deleted_file_takes_its_definitions_and_its_findings_with_it():
    rest = files(a_c="void g(void);" + function("g();"), g_c=under("A", "void g(void) {}"))
    review = checked(rest | files(stub_c=under("!defined(A)", "void g(void) {}") + BUG), rest)
    assert (brief(review.findings), brief(review.fixed)) == ([("undefined", "g", "!defined(A)")], FOUND)


def test_a_guard_on_the_last_use_leaves_a_function_unused():
    helper = "static void g(void)\n{\n}\n"
    review = checked({"a.c": helper + function("g();")}, {"a.c": helper + function(under("A", "g();"))})
    assert brief(review.findings) == [("unused", "g", "!defined(A)")]


def test_a_configuration_that_was_already_broken_gets_a_warning():
    more = under("A", "int y;") + function("y++;", head="int g(void)")
    assert [each.severity for each in checked({"a.c": BUG}, {"a.c": BUG + more}).findings] == ["warning"]
    assert [each.severity for each in checked({"a.c": BUG}, {"a.c": BUG + more.replace("A", "B")}).findings] == [
        "error"
    ]


def test_a_clean_change_still_gets_configurations_that_compile_all_of_it():
    review = checked({"a.c": "int x;\n"}, {"a.c": "int x;" + under("A", "int y;", "int z;")})
    assert not review.findings
    assert sorted(each.options["A"] for each in review.configurations) == [False, True]
    assert (review.stats.lines_uncovered, review.stats.lines_outside_default) == (0, 2)


def test_code_that_cannot_be_read_is_listed_and_the_rest_is_reviewed():
    review = checked({"a.c": ""}, {"a.c": "int g(void)\n{\n  @ what is this @;\n}\n" + BUG, "b.c": b"\0\1\2" * 500})
    assert brief(review.findings) == FOUND
    assert [each.path for each in review.skipped] == ["a.c", "b.c"]
    assert review.stats.lines_skipped


def test_a_time_budget_ends_in_a_report_that_says_what_was_left_out():
    review = checked({"a.c": ""}, {"a.c": BUG}, Run(time_budget=1e-9))
    assert review.partial
    assert [(each.path, "time budget" in each.reason) for each in review.skipped] == [("a.c", True)]


def test_a_guard_in_a_header_reaches_users_that_its_own_source_does_not_stand_for():
    rest = files(t_c=under("B", '#include "t.h"'), a_c='#include "t.h"' + function(under("A", "x++;")))
    review = checked(rest | files(t_h="extern int x;\n"), rest | files(t_h=under("B", "extern int x;")))
    assert brief(review.findings) == [("undeclared", "x", "defined(A) && !defined(B)")]


@pytest.mark.parametrize(("tests_it", "severity"), [("", "note"), (under("TOOL", "int tool;"), "error")])
def test_a_macro_that_alone_broke_the_build_is_no_option_unless_the_file_tests_it(tests_it, severity):
    header = under("!defined(TOOL) || defined(B)", "extern int x;") + under("!defined(TOOL)", "extern int y;")
    old = '#include "h.h"' + tests_it + function("x++;")
    review = checked(files(h_h=header, a_c=old), files(h_h=header, a_c=old + function("y++;", head="int g(void)")))
    assert [each.severity for each in review.findings] == [severity]


@pytest.mark.parametrize(("head", "fixed"), [("", [("undeclared", "NET_poll", "defined(A)")]), ("#include <x.h>", [])])
def test_removing_the_last_use_of_a_name_is_a_fix_only_if_no_library_could_declare_it(head, fixed):
    review = checked({"a.c": head + function(under("A", "NET_poll();"))}, {"a.c": head + function("/* NET_poll */")})
    assert brief(review.fixed) == fixed


def test_every_use_is_read_when_a_files_own_macro_comes_to_keep_its_arguments():
    uses = "".join(function(f"LOG({name});", head=f"int f{at}(void)") for at, name in enumerate(["1"] * 9 + ["depth"]))
    rest = under("DEEP", "int depth;") + uses
    before = "#define LOG(x) (void)0\n" + rest
    after = under("VERBOSE", "#define LOG(x) (void)(x)", "#define LOG(x) (void)0") + rest
    assert brief(checked(before, after).findings) == [("undeclared", "depth", "defined(VERBOSE) && !defined(DEEP)")]
