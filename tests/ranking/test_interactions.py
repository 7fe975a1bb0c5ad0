"""The ranking where no rule fires: the options that decide what the changed lines mean are flipped."""

import pytest
from kit import checked, function, under

LOG = under("QUIET", "#define LOG(x) ((void)0)", "#define LOG(x) put(x)") + "void put(const char *);\n"
COUNT = under("WIDE", "extern long count;", "extern char count;")
THROUGH = '#define TLS_ON 1\n#ifndef NO_TLS\n#include "tls.h"\n#else\n#include "plain.h"\n#endif\n'
HEADERS = {"tls.h": "int send_all(void);\n", "plain.h": "int send_all(void);\n"}


def ranking(before, after, **more):
    review = checked({"a.c": before, **HEADERS, **more}, {"a.c": after, **HEADERS, **more})
    assert not [each for each in review.findings if each.severity != "note"]
    return [(dict(each.changes), each.reason) for each in review.configurations if each.changes]


@pytest.mark.parametrize(
    ("head", "statement", "option", "why"),
    [
        (LOG, 'LOG("x");', "QUIET", "QUIET decides what `LOG` expands to"),
        (COUNT, "count = 300;", "WIDE", "WIDE decides how `count` is declared"),
        (THROUGH, "send_all();", "NO_TLS", "`send_all` comes through tls.h, which depends on NO_TLS"),
    ],
)
def test_the_option_that_decides_a_name_is_flipped(head, statement, option, why):
    for before, after in (("", statement), (statement, "")):
        assert ranking(head + function(before), head + function(after)) == [({option: True}, why)]
    assert ranking(head + function(statement), head + function(statement) + function(head="int g(void)")) == []


def test_a_macro_that_is_spelled_like_a_function_is_no_option():
    head = COUNT.replace("WIDE", "min")
    assert ranking(head + function(), head + function("count = 300;")) == []


def test_a_line_that_moves_under_a_guard_is_missed_without_it():
    head = "#ifndef THREADS\n#define THREADS 1\n#endif\nvoid start(void);\n"
    ((changes, why),) = ranking(head + function("\nstart();\n"), head + function(under("THREADS == 1", "start();")))
    assert changes == {"THREADS": 0} and "moved" in why


def test_a_guarded_user_of_a_changed_declaration_is_compiled():
    user = '#include "a.h"\n' + function(under("PROXY", "limit = 1;"))
    before, after = ({"a.h": f"extern {kind} limit;\n", "a.c": user} for kind in ("int", "const int *"))
    top = checked(before, after).configurations[0]
    assert top.changes == {"PROXY": True} and "`limit`" in top.reason


def test_the_changed_line_stays_compiled():
    before, after = (LOG + function(under("PROXY", text)) for text in ("", 'LOG("x");'))
    assert ranking(before, after)[0][0] == {"PROXY": True, "QUIET": True}


def test_a_macro_that_a_source_file_defines_for_itself_is_not_offered():
    other = {"b.c": "#define QUIET\n"}
    assert ranking(LOG + function(), LOG + function('LOG("x");'), **other) == []


def many(names):
    head = "".join(under(name, f"extern long {name.lower()};", f"extern char {name.lower()};") for name in names)
    return head + function(), head + function(*(f"\n{name.lower()}++;" for name in names))


def test_a_person_gets_three_configurations_of_two_switches():
    found = ranking(*many([f"OPT_{letter}" for letter in "ABCDEFGIJKLM"]))
    assert [len(changes) for changes, _ in found] == [2, 2, 2]


def test_where_the_build_has_switches_only_those_are_flipped():
    makefile = "ifeq ($(WIDE),1)\nFLAGS = -DWIDE\nendif\napp: a.c\n\t$(CC) $(FLAGS) -o $@ a.c\n"
    before, after = LOG + COUNT + function(), LOG + COUNT + function('\nLOG("x");', "\ncount++;")
    assert [changes for changes, _ in ranking(before, after, Makefile=makefile)] == [{"WIDE": True}]


@pytest.mark.parametrize(("guard", "flipped"), [("!defined(NO_ZIP)", [{"NO_ZIP": True}]), ("defined(ZIP)", [])])
def test_a_librarys_header_matters_only_where_it_can_be_lost(guard, flipped):
    head = "#include <base.h>" + under(guard, "#include <zip.h>")
    assert [changes for changes, _ in ranking(head + function(), head + function("base_run();"))] == flipped


def test_a_macro_that_takes_arguments_is_never_passed_as_a_flag():
    own = under("!defined(TYPE_OF) && !defined(NO_TYPE_OF)", "#define TYPE_OF(x) (__typeof(x))")
    own += under("NO_TYPE_OF", "#undef TYPE_OF\n#define TYPE_OF(x)")
    head = under("!defined(NO_TLS)", "#include <tls/lib.h>") + own + COUNT
    flipped = [changes for changes, _ in ranking(head + function(), head + function("count = TYPE_OF(count)(300);"))]
    assert flipped and not any("TYPE_OF" in changes for changes in flipped)
