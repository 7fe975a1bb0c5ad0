"""What was once taken for known, and gave an alarm. Each harmless project has a near twin whose alarm is due."""

import pytest
from kit import checked, function, scanned, under

INIT = "AC_INIT([p], [1])\nAC_CONFIG_HEADERS([config.h])\n"
CMAKE = "project(p C)\n"
SOMETIMES = under("WITH_X", "int x;") + function("x++;")
UNLESS = under("!defined(SMALL)", "int x;") + function("x++;")


def alarms(sources):
    return sorted(each.entity.name for each in scanned(sources).findings if each.severity != "note" and each.entity)


def made(path, code, **more):
    return {"Makefile": f"p: {path[:-1]}o\n\t$(CC) -o $@ $^\n", path: code, **more}


def checks(guard, header):
    script = INIT + "AC_CHECK_HEADERS([vault.h wire.h])\n"
    script += "AC_ARG_WITH([vault], [--without-vault], [], [AC_DEFINE([HAVE_VAULT])])\nAC_OUTPUT\n"
    state = "struct s { int n;" + under(f"HAVE_{header.upper()}_H", "int handle;") + "} state;"
    return {"configure.ac": script, "a.c": '#include "config.h"\n' + state + function(under(guard, "state.handle++;"))}


def marker(header):
    api = under("!defined(IN_CORE)", "typedef int handle;")
    return made("a.c", '#include "api.h"\nhandle h;\n', **{"api.h": api, header: "#define IN_CORE 1\n"})


def constant(argument):
    return made("a.c", "#include <sys/stat.h>" + function(under("QUEUE_QUICK", f"queue_open({argument});")))


def unused_unless(compiler):
    return {"a.c": under(compiler, "#define IDLE __attribute__((unused))", "#define IDLE") + function("int n IDLE;")}


def many_files(count):
    others = {f"f{number}.c": "" for number in range(count)}
    objects = " ".join(path[:-1] + "o" for path in ["a.c", *others])
    return {"Makefile": f"p: {objects}\n\t$(CC) -o $@ $^\n", "a.c": SOMETIMES, **others}


def only_for(flag):
    lists = CMAKE + f"option(EXTRA x OFF)\nadd_library(p a.c)\nif({flag})\ntarget_sources(p PRIVATE b.c)\nendif()\n"
    api = under("__ANDROID__", "int property(void);")
    return {"CMakeLists.txt": lists, "a.c": "", "api.h": api, "b.c": '#include "api.h"' + function("property();")}


def asked_about(name):
    fallback = under(f"defined(HAVE_DECL_{name}) && !HAVE_DECL_{name}", "int expire(void);")
    return {"a.c": fallback + function("expire();")}


def a_test_past(refusal):
    lists = CMAKE + "option(TESTS x OFF)\nadd_library(p a.c)\nif(TESTS)\n" + refusal
    lists += "add_executable(t tests/t.c)\nendif()\n"
    api = under("WITH_LOG", "int log_open(void);")
    test = '#include "../api.h"' + function("log_open();", head="int main(void)")
    return {"CMakeLists.txt": lists, "a.c": "", "api.h": api, "tests/t.c": test}


TWINS = {
    "a library without its header": (checks("HAVE_VAULT", "vault"), checks("HAVE_VAULT", "wire"), "handle"),
    "a header's mark for other headers": (marker("core.h"), marker("options.h"), "handle"),
    "a constant that asks the system": (constant("QUEUE_QUICK"), constant("1"), "queue_open"),
    "a warning of a compiler that is not gcc": (unused_unless("__GNUC__"), unused_unless("QUIET"), "n"),
    "a setting of a copied library": (made("vendor/z/z.c", UNLESS), made("src/z/z.c", UNLESS), "x"),
    "a default that fails in a large project": (many_files(25), many_files(2), "x"),
    "a file for Android": (only_for("ANDROID"), only_for("EXTRA"), "property"),
    "a prototype for systems that lack one": (asked_about("EXPIRE"), asked_about("OTHER"), "expire"),
    "a test with settings of its own": (
        a_test_past("if(NOT TEST_SETTINGS)\nmessage(FATAL_ERROR no)\nendif()\n"),
        a_test_past(""),
        "log_open",
    ),
}


@pytest.mark.parametrize("kind", TWINS)
def test_it_is_no_alarm_but_its_twin_is(kind):
    harmless, broken, name = TWINS[kind]
    assert (alarms(harmless), alarms(broken)) == ([], [name])


def test_a_change_that_breaks_the_default_of_a_large_project_is_an_error():
    before = many_files(25) | {"a.c": function()}
    assert [each.severity for each in checked(before, many_files(25)).findings] == ["error"]


def test_a_witness_takes_no_port_where_a_switch_will_do():
    options = "".join(f"option({name} x OFF)\n" for name in ("A_ZEPHYR", "NO_UDP"))
    lists = CMAKE + options + "if(NOT A_ZEPHYR AND NOT NO_UDP)\nadd_definitions(-DUDP)\nendif()\nadd_library(p a.c)\n"
    [finding] = scanned({"CMakeLists.txt": lists, "a.c": under("UDP", "int x;") + function("x++;")}).findings
    assert list(finding.switches) == ["@-DNO_UDP=ON"]


def test_a_witness_keeps_the_libraries_of_the_usual_machine():
    script = (
        INIT + "AC_CHECK_HEADERS([vault.h])\nAC_ARG_ENABLE([x], [--disable-x], [], [AC_DEFINE([WITH_X])])\nAC_OUTPUT"
    )
    code = '#include "config.h"' + under("HAVE_VAULT_H", "#include <vault.h>") + under("WITH_X", "int own_count(void);")
    [finding] = scanned({"configure.ac": script, "a.c": code + function("own_count();")}).findings
    assert (finding.severity, [name[0] for name in finding.switches]) == ("error", ["@"])


@pytest.mark.parametrize(("header", "severity"), [("<squash/squash.h>", "warning"), ('"squash/squash.h"', "error")])
def test_an_installed_library_may_take_the_place_of_a_bundled_one(header, severity):
    makefile = "CFLAGS += -I.\nifdef SHARED\nLDLIBS += -lsquash\nelse\nMORE = squash/squash.o\nendif\na: a.o $(MORE)\n"
    sources = {"squash/squash.h": "void squash(void);\n", "squash/squash.c": "void squash(void) {}\n"}
    sources |= {"Makefile": makefile, "a.c": f"#include {header}\nint main(void) {{ squash(); }}\n"}
    assert [each.severity for each in scanned(sources).findings] == [severity]


@pytest.mark.parametrize(("path", "severity"), [("new.c", "warning"), ("b.c", "note")])
def test_a_name_that_did_not_link_before_is_news_only_in_a_new_file(path, severity):
    def project(*more):
        makefile = f"ifndef LEAN\nMORE = parse.o\nendif\na: a.o b.o $(MORE) {' '.join(more)}\n"
        sources = {"Makefile": makefile, "parse.h": "void parse(void);\n", "parse.c": "void parse(void) {}\n"}
        return sources | {"a.c": '#include "parse.h"\nint main(void) { parse(); }\n', "b.c": ""}

    after = project(*["new.o"] * (path == "new.c")) | {path: '#include "parse.h"' + function("parse();")}
    assert [(each.path, each.severity) for each in checked(project(), after).findings] == [(path, severity)]


def test_an_include_of_an_empty_name_is_called_by_its_macro():
    code = '#define PORT_HEADER ""' + under("CUSTOM", "#include PORT_HEADER", "typedef int mutex_t;") + "mutex_t lock;"
    messages = [each.message for each in scanned({"a.c": code}).findings]
    assert messages and all("`PORT_HEADER`" in each for each in messages)
