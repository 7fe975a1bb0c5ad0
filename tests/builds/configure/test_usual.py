"""What test programs do on a usual machine. gcc is the oracle."""

import platform
import subprocess

import pytest
from build_kit import macros, view_of

from copro_bot.builds.read.autoconf.reader import read
from copro_bot.builds.read.configure import usual
from copro_bot.builds.records import probe
from copro_bot.logic.cond import defined

PROGRAMS = [
    ("netdb.h", "return gethostbyname_r(0, 0, 0) && 0;", False),
    ("netdb.h", "if (0) gethostbyname_r(0, 0, 0, (0, 0), 0, 0); return 0;", True),
    ("sys/stat.h", 'mkdir(""); return 0;', False),
    ("sys/stat.h", 'mkdir("", 0); return 0;', True),
    ("time.h", "time_t t = -1; return t < 0;", False),
    ("time.h", "size_t t = -1; return t < 0;", True),
    ("stdlib.h", "exit(sizeof(long) != 4);", False),
    ("stdlib.h", "return sizeof(void *) == 8 ? 0 : 1;", True),
    ("stdlib.h", "int x = 1; x--; return x;", True),
    ("stdlib.h", "\n#if __GLIBC__ < 2 || __GLIBC_MINOR__ < 19\n#error\n#endif\nreturn 0;", True),
    ("stdlib.h", "\n#if __GLIBC__ < 3\n#error\n#endif\nreturn 0;", False),
    ("stdlib.h", "\n#define LEVEL 2\n#if LEVEL > 2\n#error\n#endif\nreturn 0;", True),
]


@pytest.mark.skipif((platform.libc_ver()[0], platform.machine()) != ("glibc", "x86_64"), reason="another machine")
@pytest.mark.parametrize(("header", "body", "works"), PROGRAMS)
def test_a_test_program_succeeds_where_it_does_with_gcc(header, body, works, tmp_path):
    source = f"#include <{header}>\nint main(void) {{ {body} }}\n"
    real = subprocess.run(
        "gcc -w -xc - && ./a.out", shell=True, input=source.encode(), cwd=tmp_path, capture_output=True
    )
    assert (real.returncode == 0) == works
    assert usual.compiles(source, lambda macro: None, False, runs=True) == works


def build_of(text, **more):
    return read(view_of({"configure.ac": f"AC_INIT([p], [1])\n{text}\nAC_OUTPUT\n", "a.c": "", **more}))[0]


def test_only_a_program_that_is_run_fails_by_its_result():
    program = "[AC_LANG_SOURCE([int main(void) { return 1; }])]"
    build = build_of(f"AC_LINK_IFELSE({program}, [AC_DEFINE([LINKS])])\nAC_RUN_IFELSE({program}, [AC_DEFINE([RUNS])])")
    assert {"LINKS", "RUNS"} & set(macros(build)) == {"LINKS"}


def test_a_macro_of_a_library_cannot_be_linked():
    found = macros(build_of('LIBS="-lssl"\nAC_CHECK_FUNCS([SSL_library_init SSL_new])'))
    assert "HAVE_SSL_NEW" in found
    assert "HAVE_SSL_LIBRARY_INIT" not in found


@pytest.mark.parametrize(("level", "found"), [(600, True), (400, False)])
def test_a_test_program_sees_the_feature_macros_in_the_flags(level, found):
    program = "[AC_LANG_SOURCE([\n#if _XOPEN_SOURCE < 500\n#error\n#endif\n])]"
    build = build_of(f"CPPFLAGS=-D_XOPEN_SOURCE={level}\nAC_COMPILE_IFELSE({program}, [AC_DEFINE([NEW])])")
    assert ("NEW" in macros(build)) == found


ON_WINDOWS = "[AC_LANG_SOURCE([\n#ifndef _WIN32\n#error elsewhere\n#endif\n])]"


def test_a_test_program_may_ask_which_system_this_is():
    tools = 'LT_LANG([Windows Resource])\ntest -n "$RC" || AC_MSG_ERROR([no windres])'
    build = build_of(f"AC_COMPILE_IFELSE({ON_WINDOWS}, [AC_DEFINE([NATIVE])\n{tools}])")
    assert build.flags.macros["NATIVE"] == {"1": defined("_WIN32")}
    assert not build.refusals


def test_a_test_program_that_only_mentions_another_system_is_a_check_of_the_machine():
    program = ON_WINDOWS.replace("#error elsewhere", "#include <unistd.h>")
    build = build_of(f"AC_COMPILE_IFELSE({program}, [AC_DEFINE([WORKS])])")
    assert build.flags.macros["WORKS"] == {"1": probe("a test program")}


def test_a_case_on_the_host_and_several_answers():
    test = "case $host:$ac_cv_func_fork:$ac_cv_func_pipe in *linux*:yes:yes) AC_DEFINE([BOTH]);; esac"
    assert "BOTH" in macros(build_of(f"AC_CANONICAL_HOST\nAC_CHECK_FUNCS([fork pipe])\n{test}"))


@pytest.mark.parametrize("defs", ["@DEFS@", ""])
def test_have_config_h_needs_a_makefile_that_passes_it(defs):
    makefile = f"app: a.c\n\tcc {defs} -o app a.c\n"
    build = build_of("AC_CONFIG_HEADERS([config.h])\nAC_CONFIG_FILES([Makefile])", **{"Makefile.in": makefile})
    assert ("HAVE_CONFIG_H" in macros(build)) == bool(defs)


def test_listed_objects_get_the_macros_that_their_makefile_assigns():
    build = build_of('echo "part.la: a.lo" > part.mk\necho "PART_CPPFLAGS = -DOWN=2" >> part.mk')
    assert macros(build, program="part")["OWN"] == "2"
