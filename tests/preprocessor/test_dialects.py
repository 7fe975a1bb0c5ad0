"""How projects spell options, and what they leave to code that we cannot see."""

import pytest
from kit import brief, files, function, scanned, under

from copro_bot.settings import Dialect


def bug(condition):
    return under(condition, "int x;") + function("x++;")


def only(sources, **settings):
    review = scanned(sources, **settings)
    [finding] = review.findings
    assert not review.skipped
    return finding.condition, finding.witness


def test_a_fallback_gives_a_default_and_off_is_zero():
    sources = files(opt_h="#ifndef FAST\n#define FAST 1\n#endif\n", a_c='#include "opt.h"' + bug("(FAST)"))
    assert only(sources) == ("!FAST", {"FAST": 0})
    assert scanned(sources).findings[0].witness["FAST"] is not False


def test_a_default_that_follows_another_option_is_never_forced_on():
    defaults = "#ifndef NET\n#define NET 1\n#endif\n#ifndef NET_LOG\n#define NET_LOG NET\n#endif"
    assert not scanned({"a.c": defaults + under("(NET)", "int x;") + function(under("(NET_LOG)", "x++;"))}).findings


def test_guards_and_other_fallbacks_are_not_options():
    header = "#ifndef W_H\n#define W_H\n#ifndef MAX\n#define MAX(a, b) a\n#endif\ntypedef int word;\n#endif\n"
    source = under("A", '#include "w.h"') + '#include "w.h"\nword x = MAX(1, 2);\n'
    assert not scanned(files(w_h=header, a_c=source)).findings


def test_a_settings_header_holds_options_and_a_checking_file_constrains_them():
    settings = "#define TLS\n#define PROXY\n//#define LOG\n//#define TRACE\n//#define STATS\n"
    sources = files(
        config_h=settings, a_c='#include "config.h"' + under("TLS", "int x;") + function(under("PROXY", "x++;"))
    )
    assert only(sources) == ("defined(PROXY) && !defined(TLS)", {"PROXY": True, "TLS": False})
    assert scanned(sources).configurations[0].changes == {"TLS": False}
    rules = [under(f"defined(N{number}) && !defined(LOG)", "#error no") for number in range(8)]
    check = '#include "config.h"' + "".join(rules) + under("defined(PROXY) && !defined(TLS)", "#error no")
    assert not scanned(sources | files(check_c=check)).findings


def test_numeric_comparisons_are_ordered():
    assert not scanned({"a.c": under("V >= 2", "int x;") + function(under("V >= 3", "x++;"))}).findings
    assert only({"a.c": under("V >= 3", "int x;") + function(under("V >= 2", "x++;"))}) == ("V == 2", {"V": 2})


def test_one_system_at_a_time():
    assert not scanned({"a.c": under("_WIN32", "int x = 1;") + under("__linux__", "int x = 2;")}).findings


KCONFIG = 'config NET\n\tbool "net"\nconfig WIFI\n\tbool "wifi"\n\tdepends on NET\nconfig LOG\n\tbool "log"\n'


def test_is_enabled_tests_a_kconfig_option():
    source = under("IS_ENABLED(CONFIG_NET)", "int x;") + function(under("CONFIG_WIFI", "x++;"))
    assert not scanned({"Kconfig": KCONFIG, "a.c": source}).findings
    assert only({"Kconfig": KCONFIG, "a.c": source.replace("WIFI", "LOG")})[1] == {
        "CONFIG_LOG": True,
        "CONFIG_NET": False,
    }


def test_code_under_a_plain_if_must_compile_but_need_not_link():
    project = {
        "Kconfig": KCONFIG,
        "Makefile": "obj-y += a.o\nobj-$(CONFIG_NET) += net.o\n",
        "net.c": "void up(void) {}\n",
    }
    guarded = function("if (IS_ENABLED(CONFIG_NET)) up();")
    assert not scanned(project | {"a.c": "void up(void);" + guarded}).findings
    assert brief(scanned(project | {"a.c": "void up(void);" + function("up();")}).findings)[0][:2] == (
        "undefined",
        "up",
    )
    assert (
        brief(scanned(project | {"a.c": under("CONFIG_NET", "void up(void);") + guarded}).findings)[0][0]
        == "undeclared"
    )


def test_enabled_and_its_kin():
    source = under("ANY(A, B)", "int x;") + function(under("DISABLED(C)", "x++;"))
    assert only({"a.cpp": source})[1] == {"A": False, "B": False, "C": False}
    assert only({"a.c": bug("FEATURE(A)")}, dialect=Dialect(enabled=("FEATURE",)))[1] == {"A": False}


def test_a_check_may_forbid_two_of_several_options():
    check = under("MANY(A, B, C)", "#error Choose one")
    assert not scanned(check + bug("!(defined(A) && defined(C))")).findings
    assert only(check + bug("!(defined(A) && defined(D))"))[1] == {"A": True, "D": True}


def test_a_macro_that_is_no_whole_operand_is_replaced_as_text():
    assert only({"a.c": "#define EITHER A || B\n" + bug("EITHER && C")})[0] == "!A && (!B || !C)"


def test_a_condition_over_very_many_options_stays_exact():
    pairs = range(30)
    seen = "".join(under(f"WANT{number}", "") for number in pairs)
    derived = "".join(under(f"defined(WANT{number}) && !defined(FAST{number})", "#define SOFT") for number in pairs)
    source = seen + derived + under("SOFT", "int x;")
    assert not scanned({"a.c": source + function(under("defined(WANT3) && !defined(FAST3)", "x++;"))}).findings
    condition, witness = only({"a.c": source + function(under("WANT3", "x++;"))})
    assert (condition, witness["WANT3"], witness["FAST3"]) == ("defined(WANT3) && !defined(SOFT)", True, True)


@pytest.mark.parametrize(
    "text",
    [
        "#include <library.h>" + function(under("A", "library_call();")),
        under("!defined(HAVE_GIZMO)", "static int gizmo(void) { return 0; }") + function("gizmo();"),
        under("A", "#include <library.h>", "#define lib_open() 0") + function("lib_open();"),
        "#include <library.h>" + under("LIB_VERSION < 3", "#define lib_new() 0") + function("lib_new();"),
        under("_WIN32", function("CloseHandle(0);")),
        under("A", "char *own(char *);\n#define getenv own") + function('getenv("");'),
        under("!defined(BARE)", '#include "sys.h"\nmbox box;'),
        under("A", "void trace(void);", "static inline void trace(void) {}") + function("trace();"),
        '#include "port.h"' + under("!NO_STDINT_H", "typedef int word;") + "word x;",
        function(under("A", "int x = 0; (void)x;"), "UNKNOWN_MACRO(x);"),
    ],
)
def test_what_may_come_from_outside_is_no_alarm(text):
    review = scanned({"a.c": text, "sys.h": under("BARE", "typedef int mbox;", '#include "port.h"')})
    assert all(each.severity == "note" for each in review.findings)


def test_a_file_that_a_makefile_may_leave_out_gets_a_warning():
    sources = files(n_h=under("NET", "int up(void);"), link_c='#include "n.h"' + function("up();"))
    for makefile, severity in (
        ("app: link.o\n\t$(CC) -o $@ $^\n", "error"),
        ("ifdef NET\nOBJS += link.o\nendif\n", "warning"),
    ):
        assert [each.severity for each in scanned(sources | {"Makefile": makefile}).findings] == [severity]


def test_programs_that_share_a_repository_do_not_collide():
    assert not scanned(
        {"ports/a/io.c": under("A", "void put(void) {}"), "ports/b/io.c": under("B", "void put(void) {}")}
    ).findings


def test_a_source_that_another_includes_is_read_there():
    part = "static void g(void)\n{\n}\n" + function(under("A", "g();"))
    assert scanned(files(part_c=part)).findings
    assert scanned({"part.c": part, "tests/t.c": '#include "../part.c"\nvoid h(void) { g(); }\n'}).findings
    assert not scanned(files(part_c=part, a_c='#include "part.c"\nvoid h(void) { g(); }\n')).findings


@pytest.mark.parametrize(
    ("head", "statement"),
    [
        ("API int CALLCONV f(void)", ""),
        ("static __init int __must_check f(void)", ""),
        ("ALLOCATED EXTERN handle CALLCONV f(void)", ""),
        ("LINKAGE ALLOCATED handle (f)(void)", ""),
        ("EXPORT(int) f(void) NOTHROW", ""),
        ("int __stdcall f(char *__restrict s)", "(void)s; __try { } __except (1) { }"),
        ("f(a) int a;", "(void)a;"),
        ("int f(void)", "for_each_item(a, b) { continue; }"),
        ("int f(void)", "FOR_EACH(a, b) g();"),
        ("int f(void)", "g(CONTAINER(p, struct s, member), va_arg(list, char *));"),
        ("int f(void)", "LIST_OF(struct s) *p = 0; g(p);"),
        ("int f(void)", "BEGIN_CRITICAL g(); END_CRITICAL"),
    ],
)
def test_macros_that_the_repository_lacks_cost_no_function(head, statement):
    source = "#include <library.h>" + function(under("A", "int x = 0;"), "x++;", statement, head=head)
    assert only({"a.c": source})[0] == "!defined(A)"


CLASS = f"""namespace motion {{
class Axis : public Base {{
 public:
  Axis(int steps) : steps_(steps) {{}}
  void move(int to);
  void move(float to, bool fast = false);
  static int count;
 private:
  int steps_;
}};
struct Limits {{ int low; {under("A", "int high;")} }};
}}
"""


@pytest.mark.parametrize("path", ["a.cpp", "a.ino", "a.pde"])
def test_cpp_members_overloads_and_references(path):
    method = "void Axis::move(int to) { auto &s = steps_; Lock lock(to); for (auto &i : all) inherited(i, s); }\n"
    clean = CLASS + "using namespace motion;\n" + under("A", "int steps_;") + method
    review = scanned({path: clean})
    assert (review.findings, review.skipped) == ((), ())
    assert only({path: clean + "int top(const Limits &limits) { return limits.high; }\n"})[0] == "!defined(A)"
    assert (
        only({path: clean + "void Axis::move(float, bool) {" + under("A", "int x = 0;") + "x++; }\n"})[0]
        == "!defined(A)"
    )


def test_a_header_that_defines_its_variables_for_one_source_file():
    header = (
        under("OWNER", "#define GLOBAL\n#define INIT = 1", "#define GLOBAL extern\n#define INIT")
        + "GLOBAL int n INIT;\n"
    )
    sources = files(g_h=header, main_c='#define OWNER\n#include "g.h"\n', a_c='#include "g.h"' + function("n++;"))
    assert not scanned(sources).findings
    sources["g.h"] += under("!defined(OWNER)", "extern int m;")
    sources["a.c"] += function("m++;", head="int g(void)")
    assert [each.severity for each in scanned(sources).findings] == ["note"]


def test_a_macro_that_a_missing_submodule_may_derive_gets_a_warning():
    listed = "".join(f"#define ON{number}\n//#define OFF{number}\n" for number in range(10))
    sources = files(config_h=listed, a_c='#include "config.h"\n#include "module/api.h"' + bug("CAN_SIGN"))
    assert [each.severity for each in scanned(sources).findings] == ["warning"]
    sources["a.c"] = sources["a.c"].replace("CAN_SIGN", "OFF1")
    assert [each.severity for each in scanned(sources).findings] == ["error"]


@pytest.mark.parametrize(
    ("sources", "severity"),
    [
        ({"a.c": bug("SIZE * 2 > OTHER")}, "note"),
        ({"a.c": "#include <signal.h>" + bug("SIGPIPE")}, "note"),
        ({"a.c": bug("!defined(_WIN32) || !defined(HAVE_PTHREAD)")}, "note"),
        ({"a.c": bug("!defined(_WIN32)")}, "error"),
        (
            {"a.c": bug("!defined(TESTING)"), "Kconfig": "".join(f'config O{n}\n\tbool "o"\n' for n in range(50))},
            "warning",
        ),
        ({"g.h": under("USE_GTK", "int x;"), "ui_gtk.c": '#include "g.h"' + function("x++;"), "Makefile": ""}, "note"),
        ({"g.h": under("USE_GTK", "int x;"), "ui.c": '#include "g.h"' + function("x++;"), "Makefile": ""}, "error"),
    ],
)
def test_a_configuration_that_may_not_exist_gets_a_note(sources, severity):
    assert [each.severity for each in scanned(sources).findings] == [severity]


def test_a_switch_that_is_compared_with_one_has_no_third_value():
    source = "#ifndef BARE\n#define BARE 0\n#endif" + under("defined(NET) && (BARE == 1)", "#error no")
    assert not scanned({"a.c": source + under("!BARE", "int x;") + function(under("NET", "x++;"))}).findings


def test_a_library_excuses_only_a_macro_that_the_plainest_build_does_without():
    port = '#include "port.h"\n#ifndef IPV4\n#define IPV4 1\n#endif'
    assert only({"a.c": port + under("(IPV4)", "#define BROADCAST 255") + function("return BROADCAST;")})[0] == "!IPV4"
    review = scanned({"a.c": port + under("FORK_OF_IT", "#define lib_key other_key") + function("lib_key();")})
    assert [each.severity for each in review.findings] == ["note"]


def test_cpp_calls_allow_for_overloads_and_default_arguments():
    forms = under("A", "void show(int a, bool b = false);", "void show(int a) {}\nvoid show(int a, int b, int c);")
    assert not scanned({"a.cpp": forms + function("show(1);")}).findings
    assert only({"a.cpp": forms + function("show(1, true);")})[0] == "!defined(A)"


def test_a_header_that_nothing_includes_is_read_but_may_rely_on_its_user():
    assert only({"lib.h": under("A", "typedef int word;") + "word get(void);"})[0] == "!defined(A)"
    assert not scanned({"lib.h": under("A", "word get(void);")}).findings


def test_a_setting_that_copies_a_kconfig_option_is_an_option_with_its_plain_default():
    setting = "#ifndef LOG\n#ifdef CONFIG_LOG\n#define LOG CONFIG_LOG\n#else\n#define LOG 0\n#endif\n#endif\n"
    review = scanned(setting + "#if !LOG\nint quiet;\n#endif\nint f(void) { return quiet; }\n")
    assert [(each.condition, each.witness) for each in review.findings] == [("LOG", {"LOG": 1})]
