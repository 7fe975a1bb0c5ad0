import re
import subprocess
import sys
from dataclasses import replace

import pytest
from reviews import BROKEN, ERROR, PROXY, STATS, everything

from copro_bot.recipe.flags import compiler_flags, flags_line
from copro_bot.report import wording
from copro_bot.report.render import render
from copro_bot.results import Configuration, Review, Skipped, Stats


def text(review, **options):
    return render(review, "text", command="check", **options)


def test_a_finding_reads_as_a_compilers_does():
    assert text(BROKEN).splitlines() == [
        "1 new error, found by reading. The default configuration never compiles 28 of 40 changed lines.",
        "",
        "src/net.c:88:10: error: 'timeout' is used but not declared [undeclared]",
        "   88 |     wait_ms(timeout);",
        "      |             ^",
        "src/net.c:61: note: declared here, under #if defined(USE_TLS) || defined(USE_SSH)",
        "  when: defined(USE_PROXY) && !defined(USE_TLS)",
        "  compiler flags: -DUSE_PROXY -UUSE_TLS",
        "",
        "Build first:",
        "  1. the default, with USE_PROXY on (shows 1 error; compiles 28 changed lines)",
        "     compiler flags: -DUSE_PROXY",
    ]


def test_the_caret_allows_for_wide_characters():
    finding = replace(ERROR, source="/* 日本 */ x", column=10)
    assert text(Review(findings=(finding,))).splitlines()[4] == "      | " + " " * 11 + "^"


@pytest.mark.parametrize("format", ["text", "markdown"])
@pytest.mark.parametrize(
    "words",
    [
        "CONFIG_PROXY=y",
        "onfirmed by the compiler",
        "error: 'timeout' undeclared",
        "build failed",
        "build passed",
        "too many variants",
        "The time budget ran out.",
        "This review is partial",
        "an arm does not parse",
    ],
)
def test_nothing_is_left_unsaid(format, words):
    assert words in render(everything(), format, command="check")


@pytest.mark.parametrize("format", ["text", "markdown"])
def test_a_recipe_takes_the_place_of_the_flags(format):
    whole = everything()
    review = Review(findings=whole.findings[1:], configurations=whole.configurations[:1])
    assert "-DUSE_PROXY" not in render(review, format, command="check")


def test_flags():
    options = {"B": False, "A": True, "ONE": 1, "ZERO": 0, "__has_include(<z.h>)": True, "X$Y": True}
    assert compiler_flags(options) == ["-DA", "-UB", "-DONE=1", "-DX$Y", "-DZERO=0"]
    assert "'-DX$Y'" in flags_line(options)


def test_the_hook_says_nothing_when_the_default_compiles_everything():
    default = Configuration(1, 1, {"USE_TLS": True}, lines=3)
    assert text(Review(configurations=(default,), stats=Stats(3, lines_conditional=3)), brief=True) == ""


def test_the_hook_fits_every_caveat_in_five_lines():
    whole = everything()
    review = replace(whole, findings=(), configurations=whole.configurations * 4, skipped=whole.skipped * 9)
    report = text(review, brief=True)
    assert len(report.splitlines()) == 5
    for words in ("Fixed: 1 error", "(2 of 8)", "skipped: 108 lines", "Incomplete", "time budget", "28 of 40"):
        assert words in report


def test_the_hook_gives_the_flags():
    review = Review(configurations=(replace(PROXY, findings=()),), stats=STATS)
    assert text(review, brief=True).endswith("(compiles 28 changed lines): compiler flags -DUSE_PROXY\n")


@pytest.mark.parametrize(
    "review", [Review(partial=True), Review(notices=("Late.",)), Review(skipped=(Skipped("a.c", 1, "binary"),))]
)
def test_a_caveat_alone_makes_the_hook_speak(review):
    assert len(text(review, brief=True).splitlines()) == (1 if review.partial else 2)


def test_files_that_were_left_out_for_one_reason_share_a_line():
    review = Review(skipped=tuple(Skipped(f"{name}.c", 0, "late") for name in "abcde"))
    assert "skipped: a.c, b.c and 3 more: late\n" in text(review)
    assert "a.c, b.c, c.c, d.c and e.c: late" in render(review, "text", command="check", notes=True)


@pytest.mark.parametrize("format", ["text", "markdown"])
def test_a_condition_that_always_holds_is_said_in_words(format):
    review = Review((replace(everything().findings[0], condition="1", when=""),))
    assert " in every configuration" in render(review, format, command="check")


def test_the_hook_gives_findings_in_full():
    assert text(BROKEN, brief=True) == text(BROKEN)


@pytest.mark.parametrize("format", ["text", "markdown"])
def test_notes_are_shown_only_on_request(format):
    review = Review(findings=(replace(ERROR, severity="note", message="minor"),))
    assert "minor" not in render(review, format, command="check")
    assert "minor" in render(review, format, command="check", notes=True)
    assert "minor" in render(review, "json", command="check")


def test_a_long_scan_is_cut_short_with_what_is_proved_first():
    many = [replace(ERROR, id=str(number), rule="compiler", line=number + 1) for number in range(500)]
    review = Review(findings=(*many, replace(ERROR, basis="proved", path="last.c")))
    lines = render(review, "text", command="scan").splitlines()
    assert len(lines) < 150 and lines[2].startswith("last.c:") and "471 more causes" in lines[-1]
    assert render(review, "text", command="scan", notes=True).count("error:") == 501


def test_colour_adds_nothing_but_colour():
    coloured = text(everything(), colour=True)
    assert coloured != text(everything()) == re.sub(r"\x1b\[[\d;]*m", "", coloured)


@pytest.mark.parametrize("format", ["text", "markdown", "json", "sarif", "matrix"])
@pytest.mark.parametrize("found", [True, False])
def test_control_characters_never_come_out_raw(format, found):
    review = everything("a\x1b]0;title\x07\r\x9b\x00\u202e\udce9\tb")
    report = render(review if found else replace(review, findings=()), format, command="check", brief=True)
    assert "title" in report
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e\udce9]", report)


def test_text_and_json_load_no_heavy_library():
    program = (
        "import sys; from copro_bot.report.render import render; from copro_bot.results import Review\n"
        "for format in 'text', 'json': render(Review(), format, command='check', colour=True)\n"
        "print(sorted({'jinja2', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_what_is_better_known_comes_first():
    first = everything().findings[0]
    known = [("unread", None), ("reachable", None), ("unread", "confirmed"), ("proved", "confirmed")]
    findings = [replace(first, basis=basis, confirmation=confirmation) for basis, confirmation in known]
    assert wording.worst_first(findings) == findings[::-1]
