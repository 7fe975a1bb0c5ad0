"""Which files are linked together, and which faults count for a file that the usual build leaves out."""

import pytest
from kit import brief, checked, function, scanned, under

CALLER = "int flush_all(void);" + function("flush_all();", head="int main(void)")


def made(objects, definition, **others):
    return {"Makefile": f"app: {objects}\n\t$(CC) -o $@ $^\n", "main.c": CALLER, "cache.c": definition, **others}


@pytest.mark.parametrize(
    ("guard", "found"),
    [("USE_EXTERNAL_CACHE", [("undefined", "flush_all", "!defined(USE_EXTERNAL_CACHE)")]), ("!defined(CACHE_ALT)", [])],
)
def test_the_user_brings_a_definition_only_where_the_macro_asks_for_it(guard, found):
    files = made("main.o cache.o", under(guard, function(head="int flush_all(void)")))
    assert brief(scanned(files).findings) == found


@pytest.mark.parametrize(("objects", "count"), [("main.o cache.o", 1), ("main.o cache.o plain.o", 0)])
def test_a_definition_counts_only_in_a_file_that_the_program_has(objects, count):
    definition = function(head="int flush_all(void)")
    files = made(objects, under("A", definition), **{"plain.c": under("!defined(A)", definition)})
    files["Makefile"] += "other: plain.o\n\t$(CC) -o $@ $^\n"
    assert len(scanned(files).findings) == count


@pytest.mark.parametrize(("default", "found"), [("OFF", ["size"]), ("ON", [])])
def test_a_fault_in_every_build_of_a_file_counts_if_the_usual_build_leaves_it_out(default, found):
    lists = (
        f'project(a C)\noption(GUI "" {default})\nadd_library(a a.c)\nif(GUI)\ntarget_sources(a PRIVATE gui.c)\nendif()'
    )

    def files(parameter):
        gui = "#include <toolkit.h>" + function("draw(size);", head=f"int f(int {parameter})")
        return {"CMakeLists.txt": lists, "a.c": "", "gui.c": gui}

    findings = checked(files("size"), files("length")).findings
    assert [each.entity.name for each in findings if each.severity != "note"] == found


@pytest.mark.parametrize(("test", "count"), [("NEEDS_CACHE && n", 0), ("n == CACHE_FULL", 1)])
def test_a_call_that_a_flag_of_an_unread_header_may_drop(test, count):
    files = made("main.o cache.o", under("A", function(head="int flush_all(void)")))
    files["main.c"] = '#include "board/port.h"\nint n, flush_all(void);' + function(f"if ({test}) flush_all();")
    assert len(scanned(files).findings) == count
