"""Settings as firmware writes them, and libraries whose settings header belongs to their users."""

from kit import brief, checked, function, scanned, under


def library(options, sample, body):
    return {
        "src/options.h": f'#include "own.h"\n{options}',
        "src/a.c": f'#include "options.h"\n{body}',
        "examples/one/own.h": sample,
        "examples/two/own.h": "#define SLOTS 4\n",
    }


def fallback(name, body):
    return f"#ifndef {name}\n#define {name} {body}\n#endif\n"


def test_a_setting_that_every_user_must_give_is_no_change_from_the_default():
    options = "#ifndef SLOTS\n#error set SLOTS\n#endif\n"
    review = scanned(library(options, "", under("LOG", "int x;") + function("x++;")))
    assert [(each.witness, each.severity) for each in review.findings] == [({"LOG": False}, "error")]
    assert review.configurations[0].changes == {}


CORES = (
    fallback("CORES", 1)
    + fallback("PINNING", 0)
    + "#ifndef CORE_ID\n#if CORES == 1\n#define CORE_ID() 0\n#else\n#error the port must give CORE_ID\n#endif\n#endif\n"
    + "#if CORES == 1 && PINNING\n#error pinning takes several cores\n#endif\n"
    + "#if CORES > 1\nint cores[CORES];\n#endif\n"
)


def test_code_for_several_cores_is_read_if_a_missing_header_may_give_what_it_needs():
    body = under("LOG", "int x;") + function(under("CORES > 1 && PINNING", "x++;"))
    [finding] = scanned(library(CORES, "#define CORES 1\n", body)).findings
    assert (finding.severity, finding.witness["CORES"], finding.witness["CORE_ID"]) == ("error", 2, True)
    assert not [each for each in scanned({"a.c": CORES + body}).findings if each.severity != "note"]


def test_a_default_that_follows_others_may_be_forced_where_an_example_does_so():
    options = fallback("SLOTS", 1) + fallback("PORTS", 0) + fallback("HOST", "(PORTS > 1)")
    body = under("(PORTS)", "int x;") + function(under("(HOST)", "x++;"))
    assert not scanned(library(options, "#define SLOTS 2\n", body)).findings
    [finding] = scanned(library(options, "#define HOST 1\n", body)).findings
    assert finding.witness["HOST"]
    assert not finding.witness["PORTS"]


SETTINGS = "#define CARD\n//#define SCREEN\n//#define LOG\n#define WARM 140\n#define COLD 20\n"


def test_a_valued_setting_may_be_commented_out_where_the_code_allowed_for_that():
    before = {"config.h": SETTINGS, "a.c": '#include "config.h"\n' + function(under("WARM", "return WARM;"))}
    after = before | {"a.c": '#include "config.h"\n' + function("\nreturn WARM;\n")}
    assert brief(checked(before, after).findings) == [("undeclared", "WARM", "!defined(WARM)")]
    other = before | {"a.c": before["a.c"] + "int cold = COLD;\n"}
    assert not checked(before, other).findings


def test_a_row_of_macros_that_each_pick_a_port_gives_no_options():
    ports = {f"ports/p{number}/cpu.h": f"int bits = {number};\n" for number in range(14)}
    row = "".join(under(f"PORT_{number}", f'#include "ports/p{number}/cpu.h"') for number in range(14))
    sources = ports | {"a.c": '#include "old.h"\nint bits = 64;\n'}
    assert not scanned(sources | {"old.h": row}).findings
    assert scanned(sources | {"old.h": under("PORT_1", '#include "ports/p1/cpu.h"')}).findings


def severities(source):
    return [each.severity for each in scanned({"a.c": source}).findings]


def test_a_count_is_not_zero_unless_the_code_reckons_with_that():
    source = fallback("CORES", 1) + under("CORES == 1", "int n;") + under("CORES > 1", "int n;") + function("n++;")
    assert severities(source) == ["note"]
    assert severities(source + under("CORES == 0", "int idle;")) == ["error"]


def test_a_switch_is_not_two_unless_the_code_reckons_with_that():
    source = fallback("LOG", 0) + under("LOG == 1", "int n;") + function(under("LOG != 0", "n++;"))
    assert severities(source) == ["note"]
    assert severities(source + under("LOG == 2", "int more;")) == ["error"]


def test_two_heads_that_share_a_body():
    second = under("CORES", "{ return two(a, 0); }\nint two(int a, int core)")
    source = f"int two(int a, int core);\nint one(int a){second}{{ BODY return a; }}"
    assert not scanned({"a.c": source.replace("BODY", under("CORES", "a += core;"))}).findings
    assert brief(scanned({"a.c": source.replace("BODY", "a += core;")}).findings) == [
        ("undeclared", "core", "!defined(CORES)")
    ]


def test_a_log_macro_whose_printer_users_may_replace():
    head = "int printf(const char *, ...);\n" + under("OWN_PRINT", "#define LOG OWN_PRINT", "#define LOG printf")
    source = head + under("NAMES", "extern char *name;") + function('LOG("%s", name);')
    assert brief(scanned({"a.c": source}).findings) == [
        ("undeclared", "name", "!defined(NAMES) && !defined(OWN_PRINT)")
    ]


def test_a_table_that_is_deleted_while_a_trace_still_uses_it():
    rest = {
        "usb.h": "extern const char *names[];\n",
        "host.c": '#include "usb.h"\n' + function(under("TRACE", "return *names[0];")),
    }
    before, after = (rest | {"usb.c": f'#include "usb.h"\n{text}'} for text in ('const char *names[] = {"in"};', ""))
    [finding] = checked(before, after).findings
    assert (finding.rule, finding.severity, finding.witness) == ("undefined", "warning", {"TRACE": True})
    assert not checked(before, after | {"names.S": ".globl names\n"}).findings
    assert not checked(after | {"host.c": ""}, after).findings


def test_a_call_that_every_allocator_refuses():
    heap = '#include "os.h"\n' + under("(!HEAP)", "#error not without a heap") + "void release(void) {}\n"
    rest = {"os.h": fallback("HEAP", 1) + "void release(void);\n", "first.c": heap, "best.c": heap}
    calls = (under("(HEAP)", "release();"), "release();")
    before, after = (rest | {"a.c": '#include "os.h"\n' + function(each)} for each in calls)
    assert brief(checked(before, after).findings) == [("undefined", "release", "!HEAP")]
    plain = {"best.c": "void release(void) {}\n"}
    assert not checked(before | plain, after | plain).findings
