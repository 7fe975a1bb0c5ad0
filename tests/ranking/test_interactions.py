"""The ranking where no rule fires: the options that decide what the changed lines mean are flipped."""

import pytest
from kit import checked, function, under

from copro_bot.run import Run

LOG = under("QUIET", "#define LOG(x) ((void)0)", "#define LOG(x) put(x)") + "void put(const char *);\n"
COUNT = under("WIDE", "extern long count;", "extern char count;")
THROUGH = '#define TLS_ON 1\n#ifndef NO_TLS\n#include "tls.h"\n#else\n#include "plain.h"\n#endif\n'
MAKEFILE = "ifeq ($(WIDE),1)\nFLAGS = -DWIDE\nendif\napp: a.c\n\t$(CC) $(FLAGS) -o $@ a.c\n"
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
    before, after = LOG + COUNT + function(), LOG + COUNT + function('\nLOG("x");', "\ncount++;")
    assert [changes for changes, _ in ranking(before, after, Makefile=MAKEFILE)] == [{"WIDE": True}]


@pytest.mark.parametrize(
    ("guard", "prove", "flipped"),
    [("!defined(NO_ZIP)", True, True), ("!defined(NO_ZIP)", False, False), ("defined(ZIP)", True, False)],
)
def test_a_librarys_header_that_can_be_lost_is_worth_only_a_machines_time(guard, prove, flipped):
    head = "#include <base.h>" + under(guard, "#include <zip.h>")
    review = checked({"a.c": head + function()}, {"a.c": head + function("base_run();")}, run=Run(prove=prove))
    assert any("may come from zip.h" in each.reason for each in review.configurations) == flipped


def test_a_macro_that_takes_arguments_is_never_passed_as_a_flag():
    own = under("!defined(TYPE_OF) && !defined(NO_TYPE_OF)", "#define TYPE_OF(x) (__typeof(x))")
    own += under("NO_TYPE_OF", "#undef TYPE_OF\n#define TYPE_OF(x)")
    head = under("!defined(NO_TLS)", "#include <tls/lib.h>") + own + COUNT
    flipped = [changes for changes, _ in ranking(head + function(), head + function("count = TYPE_OF(count)(300);"))]
    assert flipped and not any("TYPE_OF" in changes for changes in flipped)


def test_a_search_gets_every_switch_that_bears_on_the_change():
    names = [f"OPT_{letter}" for letter in "ABCDEFGI"]
    before, after = many(names)
    elsewhere = function(under("FAR", "opt_a = 1;"), head="int g(void)")
    review = checked({"a.c": before + elsewhere}, {"a.c": after + elsewhere}, Run(prove=True))
    alone = [name for each in review.configurations if len(each.changes) == 1 for name in each.changes]
    assert sorted(alone) == sorted([*names, "FAR"]) and {each.units for each in review.configurations} == {("a.c",)}
    assert all("FAR" not in changes for changes, _ in ranking(before + elsewhere, after + elsewhere))


def test_a_type_is_followed_through_its_aliases():
    head = (
        under("_WIN32", "typedef unsigned long raw;", "typedef int raw;") + "typedef raw handle;\nhandle get(void);\n"
    )
    ((changes, why),) = ranking(head + function(), head + function("int fd = get();", "(void)fd;"))
    assert (changes, why) == ({"_WIN32": True}, "_WIN32 decides the type of `get`, through `raw`")
    rare = head.replace("_WIN32", "__VMS")
    assert ranking(rare + function(), rare + function("int fd = get();", "(void)fd;")) == []


def test_two_plain_uses_of_a_local_come_after_an_assignment_and_a_use():
    around = under("ALSO", "put(n);"), under("MORE", "put(n + 1);"), under("SETS", "n = 2;")
    before, after = ("void put(int);\n" + function(*around, last, head="int f(int n)") for last in ("", "put(-n);"))
    assert ranking(before, after)[0][1] == "`n` is also assigned under SETS"


def test_a_header_that_now_comes_only_with_an_option():
    head = '#include "a.h"\n' + function("stamp();")
    files = {"a.h": under("!defined(LEAN)", "#include <clock/stamp.h>")}
    ((changes, why), *_) = ranking("#include <clock/stamp.h>\n" + head, head, **files)
    assert (changes, why) == ({"LEAN": True}, "LEAN now decides whether a.c gets clock/stamp.h")


def test_a_macro_is_forced_by_hand_only_where_the_project_shows_that():
    before, after = LOG + function(), LOG + function('LOG("x");')
    assert ranking(before, after, Makefile=MAKEFILE) == []
    shown = {"README.md": "Build with `CFLAGS=-DQUIET` for less output.\n"}
    assert [changes for changes, _ in ranking(before, after, Makefile=MAKEFILE, **shown)] == [{"QUIET": True}]


@pytest.mark.parametrize(("folder", "flipped"), [("third_party/text", []), ("include", [{"HAS_WIDE": 0}])])
def test_a_vendored_librarys_setting_is_not_the_projects(folder, flipped):
    header = "#ifndef HAS_WIDE\n#define HAS_WIDE 1\n#endif\n" + under("HAS_WIDE == 1", "long count;", "char count;")
    head = f'#include "{folder}/config.h"\n'
    found = ranking(head + function(), head + function("count++;"), **{f"{folder}/config.h": header})
    assert [changes for changes, _ in found] == flipped


def test_a_switch_that_leaves_out_a_subclass_of_a_changed_class_is_flipped():
    makefile = "ifeq ($(DISK),no)\nSTORE = none.cpp\nelse\nSTORE = disk.cpp\nendif\napp: $(STORE)\n\t$(CXX) -o $@ $^\n"
    files = {
        f"{name}.cpp": '#include "store.h"\nstruct Own : Store { void put() {} } own;\n' for name in ("disk", "none")
    }
    before, after = (
        {**files, "Makefile": makefile, "store.h": f"struct Store {{\nvirtual void put() = 0;\n{more}}};\n"}
        for more in ("", "virtual void flush() = 0;\n")
    )
    top = checked(before, after).configurations[0]
    assert (top.switches, top.units[0]) == ({"@DISK=no": True}, "none.cpp")


def test_a_new_name_that_an_options_macro_would_replace():
    before, after = "enum mode { NARROW };\n", "enum mode { NARROW, WIDE };\n"
    review = checked({"a.c": before, "Makefile": MAKEFILE}, {"a.c": after, "Makefile": MAKEFILE})
    assert review.configurations[0].changes == {"WIDE": True}


def test_assertions_are_dropped_where_they_hold_a_changed_line():
    before, after = ("#include <assert.h>\n" + function(it, head="int f(int n)") for it in ("", "assert(n);"))
    assert checked({"a.c": before}, {"a.c": after}).configurations[0].changes == {"NDEBUG": True}


def test_of_two_switches_that_give_a_macro_the_narrower_is_flipped():
    makefile = "ifeq ($(ALL),1)\nFLAGS = -DWIDE -DMORE\nendif\n" + MAKEFILE.replace(" = ", " += ")
    before, after = ({"a.c": COUNT + function(it), "Makefile": makefile} for it in ("", "count++;"))
    assert checked(before, after).configurations[0].switches == {"@WIDE=1": True}


def test_a_name_that_the_file_relied_on_already_comes_after_a_new_one():
    head = COUNT + "".join(
        under(name, f"extern long {name.lower()};", f"extern char {name.lower()};") for name in ("XA", "XB")
    )
    before, after = (head + function("count++;", *more) for more in ((), ("count--;", "xa++;", "xb++;")))
    assert [changes for changes, _ in ranking(before, after)] == [{"XA": True, "XB": True}, {"WIDE": True}]


def test_arguments_that_a_macro_drops_by_default_are_compiled_first():
    head = COUNT + under("CHECKS", "#define CHECK(x) (void)(x)", "#define CHECK(x)")
    before, after = (head + function("CHECK(1);", *more) for more in ((), ("count++;", "CHECK(count > 2);")))
    assert ranking(before, after)[0][1] == "CHECKS decides whether a macro compiles its arguments on the changed lines"


def test_a_fallback_for_a_missing_system_macro_does_not_put_a_file_out_of_reach():
    head = (
        "#include <sys/types.h>" + under("!defined(_LITTLE_ENDIAN) && !defined(_BIG_ENDIAN)", "#error unknown") + COUNT
    )
    found = ranking(head + function(), head + function("count++;"), Makefile=MAKEFILE)
    assert [changes for changes, _ in found] == [{"WIDE": True}]


def test_a_generated_header_that_sets_a_macro_of_windows_leaves_the_machine_alone():
    files = {"configure.ac": "AC_INIT(a, 1)\nAC_CONFIG_HEADERS(config.h)\nAC_DEFINE(WINVER, 0x0502)\nAC_OUTPUT\n"}
    head = '#include "config.h"\nvoid put(void);\n'
    assert ranking(head + function(), head + function(under("__linux__", "put();")), **files) == []


@pytest.mark.parametrize(("macro", "flipped"), [("APP_FREERTOS", []), ("APP_LARGE", [{"APP_LARGE": True}])])
def test_a_switch_that_turns_on_a_ports_macro_is_not_flipped_on_suspicion(macro, flipped):
    head, makefile = COUNT.replace("WIDE", macro), MAKEFILE.replace("-DWIDE", f"-D{macro}")
    ranked = ranking(head + function(), head + function("count = 300;"), Makefile=makefile)
    assert [changes for changes, _ in ranked] == flipped


def test_a_stand_in_for_the_c_library_is_not_worth_another_platform():
    def ranked(name):
        head = f"#include <stdlib.h>\nchar *{name}(const char *), *ours(const char *);"
        head += under("_WIN32", f"#define {name} ours")
        return [changes for changes, _ in ranking(head + function(), head + function(f'{name}("x");'))]

    assert (ranked("getenv"), ranked("look_up")) == ([], [{"_WIN32": True}])


def test_another_platform_is_ranked_once_on_suspicion():
    head = under("defined(_WIN32) && defined(WIDE)", "extern long count;", "extern char count;")
    head += under("defined(_WIN32) && !defined(WIDE)", "extern long size;", "extern char size;")
    assert len(ranking(head + function(), head + function("count = size;"))) == 1
