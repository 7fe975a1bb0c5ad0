"""The build is asked where a macro, header or file comes from before its spelling is."""

import pytest
from kit import checked, function, scanned, tree, under

from copro_bot.logic.cond import Atom
from copro_bot.origins.headers import Headers, Owner
from copro_bot.origins.macros import Macros, Origin
from copro_bot.preprocessor.project import Project
from copro_bot.preprocessor.translation import Translation
from copro_bot.settings import Settings

LISTS = """project(app C)
include(CheckIncludeFile)
option(HAVE_SOUND "" ON)
check_include_file(zlib.h FOUND_ZLIB)
configure_file(config.h.in config.h)
add_executable(app main.c)
add_executable(server server.c)
target_compile_definitions(server PRIVATE IN_SERVER)
"""
SOURCE = """#include "config.h"
#include "user_settings.h"
#include "vendor/json/json.h"
#include <stdio.h>
#include <libconfig.h>
#include <vault/keys.h>
#ifndef DEPTH
#define DEPTH 4
#endif
#if DEPTH > 2
#endif
int f(void) { return port_hook(); }
"""
FILES = {
    "CMakeLists.txt": LISTS,
    "config.h.in": "#cmakedefine HAVE_SOUND\n#cmakedefine FOUND_ZLIB\n",
    "vendor/json/json.h": "#ifndef JSON_STRICT\n#define JSON_STRICT 1\n#endif\n#if JSON_STRICT\n#endif\n",
    "main.c": SOURCE,
    "server.c": "",
}
ORIGINS = {
    "HAVE_SOUND": Origin.SWITCH,
    "DEPTH": Origin.SWITCH,
    "NDEBUG": Origin.SWITCH,
    "FOUND_ZLIB": Origin.PROBE,
    "HAVE_FORK": Origin.PROBE,
    "_WIN32": Origin.PLATFORM,
    "O_CLOEXEC": Origin.PLATFORM,
    "VAULT_NO_KEYS": Origin.LIBRARY,
    "IN_SERVER": Origin.PROGRAM,
    "port_hook": Origin.INTERNAL,
    "JSON_STRICT": Origin.INTERNAL,
    "TRACE": Origin.BY_HAND,
}
OWNERS = {
    "stdio.h": Owner.C_LIBRARY,
    "config.h": Owner.BUILD,
    "user_settings.h": Owner.USER,
    "libconfig.h": Owner.LIBRARY,
}


@pytest.fixture(scope="module")
def unit():
    return Translation(Project(tree(FILES), Settings()), "main.c")


def test_each_macro_has_its_origin(unit):
    assert {name: Macros.of(unit).origin(Atom(name, "defined")) for name in ORIGINS} == ORIGINS


def test_each_unread_header_has_its_owner(unit):
    assert {name: Headers.of(unit).owner(name) for name in OWNERS} == OWNERS


@pytest.mark.parametrize(("built", "severity"), [("tools/main.o", "error"), ("other.o", "note")])
def test_the_name_of_a_folder_counts_only_if_no_build_has_the_file(built, severity):
    files = {
        "Makefile": f"tool: {built}\n\t$(CC) -o $@ $^\n",
        "other.c": "",
        "api.h": under("A", "int limit;"),
        "tools/main.c": '#include "../api.h"' + function("return limit;", head="int main(void)"),
    }
    assert [each.severity for each in scanned(files).findings] == [severity]


@pytest.mark.parametrize(
    ("name", "severities"),
    [("start_timer", ["warning"]), ("readProc", ["warning"]), ("Sleep", ["note"]), ("closesocket", ["note"])],
)
def test_another_system_may_have_a_name_of_its_own_kind_but_hardly_one_of_ours(name, severities):
    source = "#include <unistd.h>" + under("!defined(_WIN32)", f"void {name}(void);") + function(f"{name}();")
    assert [each.severity for each in scanned(source).findings] == severities


@pytest.mark.parametrize(("guard", "count"), [("!defined(HAVE_TIMERS) || !defined(TRACE)", 1), ("!HAVE_TIMERS", 0)])
def test_what_the_best_equipped_machine_needs_too_is_no_fallback(guard, count):
    assert len(scanned(under(guard, "#define job_tag() 0") + function("job_tag();")).findings) == count


@pytest.mark.parametrize(("others", "count"), [("free(0);", 0), ("", 1)])
def test_a_header_of_settings_that_evidently_brings_the_c_library(others, count):
    source = '#include "config.h"' + function(others, under("A", 'strlen("");'))
    assert len(scanned(source).findings) == count


def test_a_projects_own_test_of_options_is_known_by_what_it_expands_to():
    macros = "#define SECOND(a, b, ...) b\n#define IF_1 0,\n#define PICK(x) SECOND(x 1, 0, 0)\n"
    macros += "#define GLUE(v) PICK(IF_##v)\n#define IS_ON(m) GLUE(m)"
    (finding,) = scanned(macros + under("IS_ON(TRIM)", "int trim;") + function("trim++;")).findings
    assert finding.condition == "!defined(TRIM)"


def test_a_name_that_only_lost_its_include_is_no_stand_in_for_another_systems():
    files = {"fail.h": "int MakeError(void);\n", "a.c": '#include <unistd.h>\n#include "net.h"'}
    files["a.c"] += function(under("__APPLE__", "MakeError();"))
    before, after = ({**files, "net.h": text} for text in ('#include "fail.h"\n', under("_WIN32", '#include "fail.h"')))
    assert [each.entity.name for each in checked(before, after).findings] == ["MakeError"]
    assert [each.severity for each in scanned(after).findings] == ["note"]


@pytest.mark.parametrize(
    ("header", "use", "found"),
    [
        ("<zlib.h>", "coutn++;", ["coutn"]),
        ("<zlib.h>", "own_strat();", ["own_strat"]),
        ("<zlib.h>", "inflate(0, 0);", []),
        ("<zlib.h>", "zlib_level = 1;", []),
        ('"generated.h"', "coutn++; own_strat();", []),
    ],
)
def test_a_slip_beside_a_library_that_would_hardly_have_the_name(header, use, found):
    source = f"#include {header}\nint own_start(void), own_stop(void), own_wait(void);"
    assert [each.entity.name for each in scanned(source + function(under("_WIN32", use))).findings] == found
