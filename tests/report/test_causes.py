"""What people are shown of real reviews: one cause once, and numbers that agree."""

from dataclasses import replace

import pytest
from kit import checked, function, scanned, under

from copro_bot.report.render import render
from copro_bot.results import without

TLS = under("USE_TLS", "int cert, key, cipher;") + under("USE_ZIP", "int level;")
USES = function("cert = 1;\nkey = 2;\ncipher = 3;\nlevel = 4;")


def shown(review, format="text"):
    return render(review, format, command="check")


@pytest.mark.parametrize("format", ["text", "markdown"])
def test_one_missing_guard_is_shown_once_with_its_names(format):
    review = checked(TLS, TLS + USES)
    report = shown(review, format)
    assert len({each.id for each in review.findings}) == 4
    assert "4 new errors from 2 causes, found by reading." in report
    assert "`key` is not declared; the same for `cipher`" in report
    assert (report.count("!defined(USE_TLS)"), report.count("!defined(USE_ZIP)")) == (1, 1)


@pytest.mark.parametrize("format", ["text", "markdown"])
def test_what_was_fixed_is_grouped_and_has_its_condition(format):
    report = shown(checked(TLS + USES, TLS), format)
    assert "`cert` is not declared; the same for `key` and `cipher`" in report
    assert (report.count("!defined(USE_TLS)"), report.count("!defined(USE_ZIP)")) == (1, 1)


def test_a_line_is_related_once_however_its_macros_expand():
    head = under("FAST", "#define LOG(x) log_fast(x)", "#define LOG(x) log_slow(1, x)")
    code = f"void log_fast(int); void log_slow(int, int);{head}" + function("int n = 1;", under("TRACE", "LOG(n);"))
    (finding,) = scanned(code).findings
    assert [each.condition for each in finding.related] == ["defined(TRACE)"]


def test_places_under_one_condition_share_a_note():
    report = shown(scanned("void g(int);" + function("int n = 1;", under("TRACE", "g(n);\ng(n);\ng(n);"))))
    assert "a.c:6: note: used here and on lines 7 and 8, under #if defined(TRACE)" in report
    assert report.count("used here") == 1


def test_the_ranking_counts_the_lines_that_the_headline_counts():
    report = shown(checked("", under("!defined(SMALL)", "int a;\nint b;\nint c;") + under("EXTRA", "int d;")))
    assert "never compiles 2 of" in report
    assert "compiles 2 lines that the default does not" in report


def test_no_notice_speaks_of_a_ranking_that_is_not_shown():
    names = [f"n{number}" for number in range(25)]
    declared = under("A", f"int {', '.join(names)};")
    review = checked(declared, declared + function(*(f"{name} = 1;" for name in names)))
    assert "ranked for only" in shown(review)
    assert "ranked for only" not in shown(review, "sarif")
    accepted = without(replace(review, configurations=()), {each.id for each in review.findings}, "in the baseline")
    assert "ranked for only" not in shown(accepted) + shown(accepted, "markdown")
