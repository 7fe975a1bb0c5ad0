"""A fault that needs more than a person's switches is no error. Each case has a near twin that is one."""

import pytest
from kit import checked, function, scanned, under

END = "AM_INIT_AUTOMAKE([foreign])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT"


def needing(condition, head=""):
    return head + under(f"!({condition})", "int depth;") + function("depth++;", head="int main(void)")


def configured(lines, condition, includes=""):
    script = f"AC_INIT([app], [1])\nAC_CONFIG_HEADERS([config.h])\nAC_PROG_CC\n{lines}\n{END}\n"
    source = needing(condition, f'#include "config.h"\n{includes}')
    return {"configure.ac": script, "Makefile.am": "bin_PROGRAMS = app\napp_SOURCES = main.c\n", "main.c": source}


def switch(check):
    action = f"{check}\nAC_DEFINE([FAST], [1], [fast])"
    return f'AC_ARG_ENABLE([fast], [fast], [], [enable_fast=no])\nif test "$enable_fast" = yes; then\n{action}\nfi'


def with_unit_test(tested):
    lists = (
        f"project(app C)\nadd_executable(app main.c util.c)\nadd_executable(unit EXCLUDE_FROM_ALL unit.c {tested})\n"
    )
    lists += "target_compile_definitions(unit PRIVATE MOCKED)\n"
    return {"CMakeLists.txt": lists, "main.c": needing("defined(MOCKED)"), "util.c": "int u;\n", "unit.c": "int t;\n"}


def made(objects, **files):
    return {"Makefile": f"app: {objects}\n\t$(CC) -o $@ $^\n", "util.c": "int u;\n", **files}


def with_copied_library(other_text):
    header = under("!defined(HASH_SMALL)", "int wide_hash(void);")
    source = '#include "hash.h"' + function("wide_hash();", head="int main(void)")
    return made("main.o util.o", **{"hash.h": header, "main.c": source, "util.c": other_text})


def with_radios(flags):
    environments = "".join(
        f"[env:{name}]\nplatform = native\nbuild_flags = {own}\n" for name, own in (("new", "-DNEW"), ("old", flags))
    )
    chain = "#if defined(OLD)\nint tune(int a);\n#elif defined(NEW)\nint tune(int a, int b);\n#endif\n"
    return {"platformio.ini": environments, "src/a.c": chain + function(f"tune(1 {under('NEW', ', 2')});")}


def beside_a_server(listed):
    lists = f"project(app C)\nadd_executable(client client.c {listed})\nadd_executable(server server.c)\n"
    lists += "target_compile_definitions(server PRIVATE SERVER)\n"
    source = '#include "../state.h"' + function("depth++;")
    return {
        "CMakeLists.txt": lists,
        "client.c": "",
        "server.c": "",
        "state.h": under("defined(SERVER) || defined(A)", "int depth;"),
        "x/a.c": source,
    }


def calling_from(kind, is_linked=False):
    lists = f"project(app C)\nadd_library(part {kind} part.c)\nadd_executable(app main.c)\n"
    lists += "target_link_libraries(app part)\n" * is_linked
    main = under("A", function(head="int help(void)"))
    return {"CMakeLists.txt": lists, "main.c": main, "part.c": "int help(void);" + function("help();")}


def with_systems(first, second):
    hosts = 'AC_CANONICAL_HOST\ncase "$host" in\n*-linux*) AC_DEFINE([ON_LINUX], [1], [Linux]);;\nesac'
    chain = f"#if defined({first})\nint one;\n#elif defined({second})\nint two;\n#endif\n"
    return configured(hosts, "defined(ON_LINUX) && defined(ON_PHONE)", chain)


def with_chip_header(value):
    header = '#include "chip_sdk.h"\n' + under("PULL_UP", f"static inline int plug(void) {{ return {value}; }}")
    return {"usb.h": header, "a.c": '#include "usb.h"\n' + function("plug();")}


def with_switches(count, job="-DS0=ON"):
    lists = "project(app C)\nadd_executable(app main.c)\n"
    lists += "".join(f'option(S{n} "" OFF)\nif(S{n})\nadd_definitions(-DS{n})\nendif()\n' for n in range(count))
    workflow = f"on: push\njobs:\n  one:\n    runs-on: ubuntu-latest\n    steps:\n    - run: cmake . {job} && make\n"
    source = needing("defined(S0) && defined(S1)")
    return {"CMakeLists.txt": lists, "main.c": source, ".github/workflows/ci.yml": workflow}


REFUSAL = "AC_CHECK_HEADER([fast.h], [], [AC_MSG_ERROR([no fast.h])])"
ELSEWHERE = "defined(FAST) && defined(__FreeBSD__)"
TWINS = {
    "two of many switches": (with_switches(30), with_switches(5), "unusual-flags"),
    "two switches that no job gives": (with_switches(30), with_switches(30, "-DS0=ON -DS1=ON"), "unusual-flags"),
    "a macro of another file's test": (with_unit_test("util.c"), with_unit_test("main.c"), "unread"),
    "a C library that lacks a function": (
        configured("AC_CHECK_FUNCS([strdup])", "!defined(HAVE_STRDUP)"),
        configured("AC_CHECK_HEADERS([zlib.h])", "!defined(HAVE_ZLIB_H)"),
        "unusual-machine",
    ),
    "a switch that another system may refuse": (
        configured(switch(REFUSAL), ELSEWHERE),
        configured(switch(""), ELSEWHERE),
        "unusual-machine",
    ),
    "a file that the build passes over": (
        made("util.o", **{"main.c": needing("!defined(A)")}),
        made("util.o main.o", **{"main.c": needing("!defined(A)")}),
        "unread",
    ),
    "an unlisted file without a program's macro": (beside_a_server(""), beside_a_server("x/a.c"), "unread"),
    "a check that the build never makes": (
        made("main.o", **{"main.c": needing("defined(HAVE_STACK)")}),
        made("main.o", **{"main.c": needing("defined(WITH_STACK)")}),
        "unusual-flags",
    ),
    "a name that a module lacks": (calling_from("MODULE"), calling_from("STATIC", True), "unread"),
    "a library that no program links": (calling_from("SHARED"), calling_from("SHARED", True), "unread"),
    "a setting that only one header knows": (
        with_copied_library("int u;\n"),
        with_copied_library(under("HASH_SMALL", "int u;")),
        "unusual-flags",
    ),
    "two macros between which the builds choose": (with_radios("-DOLD"), with_radios("-DOLD -DNEW"), "unusual-flags"),
    "a constant of a chip's header": (with_chip_header("PULL_UP"), with_chip_header("1"), "unread"),
    "two systems at once": (
        with_systems("ON_LINUX", "ON_PHONE"),
        with_systems("ON_LINUX", "OTHER"),
        "unusual-flags",
    ),
    "a default build that would fail but for a library's macro": (
        configured("", "!defined(KEYRING)", "#include <vault.h>\n"),
        configured("", "!defined(KEYRING)"),
        "unread",
    ),
}


@pytest.mark.parametrize("kind", TWINS)
def test_it_is_a_warning_but_its_twin_is_an_error(kind):
    doubtful, sure, basis = TWINS[kind]
    verdicts = [[(each.severity, each.basis) for each in scanned(files).findings] for files in (doubtful, sure)]
    assert verdicts == [[("warning", basis)], [("error", "reachable")]]


@pytest.mark.parametrize(("declared", "count"), [("WIN32", 0), ("_WIN64", 1)])
def test_both_names_of_windows_go_together(declared, count):
    source = under(declared, "int depth;") + function(under("_WIN32", "depth++;"))
    assert len(scanned({"a.c": source}).findings) == count


def test_an_error_directive_that_cannot_be_worked_out_may_stop_the_build_first():
    def severities(otherwise):
        chain = f"#if CHIP == 1\nint depth;\n#elif CHIP == UNLISTED\n{otherwise}\n#else\n{otherwise}\n#endif\n"
        return [each.severity for each in scanned({"a.c": chain + function("depth++;")}).findings]

    assert severities("") == ["error"]
    assert "error" not in severities("#error unknown chip")


def test_a_librarys_macro_is_named_once():
    (finding,) = scanned({"a.c": needing("!defined(VAULT_HAS_KEYS)", "#include <vault.h>\n")}).findings
    assert finding.message == "`depth` is not declared, on a machine that has no VAULT_HAS_KEYS"


@pytest.mark.parametrize(("flags", "count"), [("", 0), ("-DHAVE_CERTS", 1)])
def test_a_macro_that_the_code_derives_is_a_probe_only_if_the_build_spells_it(flags, count):
    source = under("TLS", "#define HAVE_CERTS\nint certs;") + function(under("HAVE_CERTS", "certs++;"))
    files = made("main.o", **{"main.c": source})
    files["Makefile"] = f"ifeq ($(shell ./probe),yes)\nCFLAGS += {flags}\nendif\n{files['Makefile']}"
    assert len(scanned(files).findings) == count


@pytest.mark.parametrize(("second", "severity"), [("PLAT_FREERTOS", "note"), ("WITH_TIMERS", "error")])
def test_a_witness_is_for_one_system(second, severity):
    (finding,) = scanned({"a.c": needing(f"defined(_WIN32) && defined({second})")}).findings
    assert finding.severity == severity


@pytest.mark.parametrize(("options", "severity"), [("AB", "error"), ("ABC", "warning")])
def test_an_error_is_at_most_two_options_from_a_build(options, severity):
    files = made("main.o", **{"main.c": needing(" && ".join(f"defined({each})" for each in options))})
    assert [each.severity for each in scanned(files).findings] == [severity]


def test_a_check_that_is_named_by_a_sentence_is_quoted():
    check = "AC_MSG_CHECKING([if the timer is functional])\n"
    check += "AC_LINK_IFELSE([AC_LANG_PROGRAM([], [return 0;])], [AC_DEFINE([TIMER], [1], [timer])])"
    (finding,) = scanned(configured(check, "!defined(TIMER)")).findings
    assert finding.message.endswith('on a machine where the check "if the timer is functional" fails')


@pytest.mark.parametrize(
    ("old", "verdict"), [("a", "perhaps-old"), ("depth", "already-broken"), ("abcde", "perhaps-old")]
)
def test_an_old_finding_makes_a_note_only_of_the_same_fault(old, verdict):
    names = [old] if old == "depth" else list(old)
    before = under("A", f"int {', '.join({'depth', *names})};") + function(*(f"{name}++;" for name in names))
    (finding,) = checked({"a.c": before}, {"a.c": before + function("depth++;", head="int g(void)")}).findings
    assert finding.basis == verdict


@pytest.mark.parametrize(("names", "severity"), [("abc", "error"), ("ghijklmn", "warning")])
def test_a_change_that_seems_to_take_many_names_from_one_file(names, severity):
    declarations, uses = f"int {', '.join(names)};", function(*(f"{name}++;" for name in names))
    findings = checked({"a.c": declarations + uses}, {"a.c": under("A", declarations) + uses}).findings
    assert [each.severity for each in findings] == [severity] * len(names)


def test_an_option_that_stands_for_another_system_needs_another_machine():
    (finding,) = scanned({"a.c": needing("defined(PLAT_BAREMETAL)")}).findings
    assert (finding.severity, finding.basis) == ("warning", "unusual-machine")


def test_a_test_program_that_stops_on_purpose_tells_the_platform():
    check = "AC_COMPILE_IFELSE([AC_LANG_PROGRAM([], [\n#ifndef _WIN32\ndie horribly\n#endif\n])],"
    files = configured(check + "[AC_DEFINE([ON], [1], [on])])", "defined(ON) && !defined(_WIN32)")
    assert not scanned(files).findings


@pytest.mark.parametrize(("bottom", "count"), [("#include <string.h>", 0), ("#include <stdio.h>", 1)])
def test_a_generated_header_brings_the_headers_that_its_template_includes(bottom, count):
    source = '#include "config.h"' + under("A", "#include <string.h>") + function(under("B", "strerror(0);"))
    assert len(scanned(configured(f"AH_BOTTOM([{bottom}])", "0") | {"main.c": source}).findings) == count


@pytest.mark.parametrize(("marker", "severity"), [("#define OWN_LIST", "note"), ("", "warning")])
def test_a_witness_does_not_pass_the_mark_that_a_header_leaves(marker, severity):
    header = under("!defined(OWN_LIST)", "int depth;") + under("defined(OLD)", marker)
    source = '#include "list.h"' + function("depth++;", head="int main(void)")
    assert [it.severity for it in scanned(made("main.o", **{"main.c": source, "list.h": header})).findings] == [
        severity
    ]


@pytest.mark.parametrize(("wanted", "severity"), [("", "warning"), ("tool", "error")])
def test_a_program_that_is_built_on_request_need_not_build_by_default(wanted, severity):
    makefile = f"all: app {wanted}\napp: util.o\n\t$(CC) -o $@ $^\ntool: main.o\n\t$(CC) -o $@ $^\n"
    files = {"Makefile": makefile, "util.c": "int u;\n", "main.c": needing("!defined(_WIN32)")}
    assert [each.severity for each in scanned(files).findings] == [severity]


@pytest.mark.parametrize(("folder", "severity"), [("examples", "note"), ("extra", "warning")])
def test_what_an_example_of_no_known_build_links_is_not_known(folder, severity):
    source = "int help(void);" + function(under("A", "help();"))
    files = made("util.o", **{"util.c": under("!defined(A)", function(head="int help(void)")), f"{folder}/a.c": source})
    assert [each.severity for each in scanned(files).findings] == [severity]


def test_programs_that_each_pass_another_header_are_read_as_boards():
    lists = "project(app C)\nfile(GLOB all variants/*.h)\nforeach(kind one two)\nadd_executable(${kind} main.c)\n"
    lists += 'target_compile_definitions(${kind} PRIVATE VARIANT="variants/${kind}.h")\nendforeach()\n'
    pins = "".join(f"#define PIN_{number} {number}\n" for number in range(12))
    files = {"CMakeLists.txt": lists, "variants/one.h": f"{pins}#define RATE 9\n", "variants/two.h": pins}
    (finding,) = scanned(files | {"main.c": "#include VARIANT" + function("return RATE;")}).findings
    assert finding.message.endswith("(on two)")


def test_an_old_finding_in_another_file_leaves_a_warning():
    head = '#include "a.h"'
    files = {"a.h": under("A", "extern int depth;"), "a.c": head + function("depth++;"), "b.c": head}
    (finding,) = checked(files, files | {"b.c": head + function("depth++;", head="int g(void)")}).findings
    assert (finding.severity, finding.basis) == ("warning", "perhaps-old")


@pytest.mark.parametrize(("count", "severity"), [(70, "note"), (3, "error")])
def test_one_of_very_many_small_programs_may_need_a_feature(count, severity):
    lists = 'project(app C)\noption(NET "" ON)\nif(NET)\nadd_definitions(-DNET)\nendif()\nadd_executable(app main.c)\n'
    files = {"CMakeLists.txt": lists + "".join(f"add_subdirectory(apps/{n})\n" for n in range(count)), "main.c": ""}
    for n in range(count):
        files |= {f"apps/{n}/CMakeLists.txt": f"add_executable(a{n} main.c)", f"apps/{n}/main.c": ""}
    files |= {"net.h": under("NET", "int depth;"), "apps/1/main.c": '#include "../../net.h"' + function("depth++;")}
    assert [each.severity for each in scanned(files).findings] == [severity]
