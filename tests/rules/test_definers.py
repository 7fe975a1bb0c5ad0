"""A definition that its own file loses: by an `#error`, or by testing an option without the header that sets it."""

import pytest
from kit import brief, checked, files, function, scanned, under

CALL = "void release(void);\n#ifndef HEAP\n#define HEAP 1\n#endif\n"
HEAP = files(os_h=CALL, heap_c='#include "os.h"' + under("!HEAP", "#error no heap") + "void release(void) {}\n")


def user(call):
    return {"a.c": '#include "os.h"' + function(call)}


def test_a_definer_that_refuses_a_configuration_counts_only_if_its_user_avoided_that_one():
    review = checked(HEAP | user(under("(HEAP)", "release();")), HEAP | user("release();"))
    assert brief(review.findings) == [("undefined", "release", "!HEAP")]
    assert not checked(HEAP | user(""), HEAP | user("release();")).findings


def test_a_guard_that_does_not_see_the_settings_header():
    definer = under("GAIN", "int gain;")
    sources = files(
        tuning_h="//#define GAIN\n", a_c='#include "tuning.h"\nextern int gain;' + function(under("GAIN", "gain++;"))
    )
    assert brief(scanned(sources | files(b_c=definer)).findings) == [("undefined", "gain", "defined(GAIN)")]
    assert not scanned(sources | files(b_c='#include "tuning.h"' + definer)).findings
    assert not scanned(sources | files(b_c=definer, tuning_h="\n")).findings


def test_a_guard_that_does_not_see_the_settings_header_in_cpp_with_variants():
    sources = {
        "variants/maxi.h": "#define LED 1\n#define FAN 2\n",
        "variants/mini.h": "#define LED 3\n#define FAN 4\n",
        ".gitignore": "/board_config.h\n",
        "pins.h": '#include "board_config.h"\n',
        "tuning.h": "//#define GAIN\n",
        "a.cpp": '#include "tuning.h"\nextern "C" int gain;' + function(under("GAIN", "gain++;")),
    }
    definer = '#include "pins.h"\n#include "board_config.h"\nint led = LED;' + under("GAIN", "int gain;")
    (finding,) = scanned(sources | files(b_c=definer)).findings
    assert (finding.rule, finding.severity, finding.path) == ("undefined", "warning", "a.cpp")
    assert not scanned(sources | files(b_c='#include "tuning.h"\n' + definer)).findings


def test_a_call_survives_through_many_static_functions_and_a_macro():
    chain = "".join(f"static void s{number + 1}(void) {{ s{number}(); }}\n" for number in range(5))
    start = f"void release(void);\nstatic void s0(void) {{ release(); }}\n{chain}#define RUN() s5()\n"

    def undefined(body):
        found = scanned(files(a_c=start + function(body), b_c=under("HEAP", "void release(void) {}"))).findings
        return [each for each in brief(found) if each[0] == "undefined"]

    assert undefined("RUN();") == [("undefined", "release", "!defined(HEAP)")]
    assert undefined("if (0) RUN();") == []


def test_a_local_struct_does_not_make_its_function_a_method():
    start = "void release(void);\nstatic void end(void) { release(); }\n"

    def rules(body):
        sources = {"a.cpp": start + function(body), "b.cpp": under("HEAP", "void release(void) {}")}
        return [each.rule for each in scanned(sources).findings]

    assert rules("struct pair { int a; }; end();") == ["undefined"]
    assert rules("struct pair { void never() { end(); } };") == []


@pytest.mark.parametrize(("guard", "count"), [("REGEX_NAMES", 0), ("NAMES", 1)])
def test_a_definition_may_ask_for_a_feature_of_a_library_that_its_caller_never_includes(guard, count):
    definer = "#include <regex2/regex.h>" + under(guard, function(head="int matches(void)"))
    caller = "int matches(void);" + function("if (1 &&\n    matches()) {\n}")
    assert len(scanned({"match.c": definer, "a.c": caller, "b.c": caller.replace(" f(", " g(")}).findings) == 2 * count


@pytest.mark.parametrize("caller", ["main.c", "unlisted/worker.c"])
@pytest.mark.parametrize(("test", "count"), [("$(shell ./probe)", 0), ("$(WITH_STAMP)", 1)])
def test_a_test_that_was_not_followed_takes_no_definition_away(test, count, caller):
    makefile = f"ifeq ({test},yes)\nMORE = stamp.o\nendif\napp: main.o $(MORE)\n\t$(CC) -o $@ $^\n"
    files = {"main.c": "", "stamp.c": function(head="int stamp(void)")}
    files[caller] = "int stamp(void);" + function("stamp();")
    assert len(scanned({"Makefile": makefile, **files}).findings) == count


@pytest.mark.parametrize(("name", "count"), [("pivot_root", 0), ("pivot_disk", 1)])
def test_a_stand_in_for_another_system_leaves_the_c_librarys_function(name, count):
    definer = under("defined(__ANDROID__)", function(head=f"int {name}(void)"))
    caller = f"int {name}(void);" + function(under("SWITCH_ROOT", f"{name}();"))
    assert len(scanned({"missing.c": definer, "a.c": caller}).findings) == count


@pytest.mark.parametrize(
    ("body", "count"),
    [
        ("do { if (0) print(x); } while (0)", 0),
        ("({ if (0) print(x); 0; })", 0),
        ("do { if (LEVEL > 1) print(x); } while (0)", 0),
        ("do { if (LEVEL < 1) print(x); } while (0)", 1),
        ("do { if (verbose) print(x); } while (0)", 1),
    ],
)
def test_a_call_that_a_macro_puts_under_a_false_test_is_dropped(body, count):
    level = under("TRACE", "#define LEVEL 2", "#define LEVEL 0")
    caller = f"int verbose, print(int), describe(void);{level}#define debug(x) {body}" + function("debug(describe());")
    definer = under("TRACE", function(head="int describe(void)"))
    assert len(scanned({"a.c": caller, "describe.c": definer}).findings) == count


@pytest.mark.parametrize(("guard", "count"), [("GENERIC", 0), ("GENERIC && SMALL", 1)])
def test_an_inline_version_in_a_header_that_is_not_included_hides_no_definition(guard, count):
    sources = files(
        sum_h=under("GENERIC", "int sum(void);", '#include "fast.h"'),
        fast_h=function(head="static inline int sum(void)"),
        a_c='#include "sum.h"' + function("sum();"),
        generic_c='#include "sum.h"' + under(guard, function(head="int sum(void)")),
        other_c=under("GENERIC && OTHER", function(head="int sum(void)")),
    )
    assert len([each for each in scanned(sources).findings if each.rule == "undefined"]) == count
