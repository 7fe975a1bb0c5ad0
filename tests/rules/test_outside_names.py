"""Names that the project does not declare. gcc checks the table of the C library and the verdicts that rest on it."""

import platform
import random
import subprocess

import pytest
from kit import brief, checked, configurations, files, function, gcc, holds, scanned, under, write

from copro_bot.model import system

needs_glibc = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the table is that of glibc")
KNOWN = {
    "strlen": ("string.h", ""),
    "uint8_t": ("inttypes.h", ""),
    "close": ("unistd.h", ""),
    "asprintf": ("stdio.h", "_GNU_SOURCE"),
    "gai_error": ("netdb.h", "_GNU_SOURCE"),
    "strptime": ("time.h", "_XOPEN_SOURCE"),
    "lseek64": ("unistd.h", "_LARGEFILE64_SOURCE"),
}


def is_declared(name, header, feature):
    text = f"#include <{header}>\n#ifndef {name}\n__typeof__({name}) *pointer;\n#endif\n"
    flags = ["-D_DEFAULT_SOURCE", *[f"-D{feature}=700"] * bool(feature)]
    command = ["gcc", "-fsyntax-only", *flags, "-xc", "-"]
    return subprocess.run(command, input=text, text=True, capture_output=True).returncode == 0


@needs_glibc
@pytest.mark.parametrize("name", KNOWN)
def test_the_table_has_the_header_and_the_feature_macro_that_gcc_needs(name):
    header, feature = KNOWN[name]
    assert (header, feature) in system.declarers(name)
    assert is_declared(name, header, feature)
    assert is_declared(name, header, "") == (not feature)
    others = sorted(system.headers() - {each.header for each in system.declarers(name)})
    assert not is_declared(name, random.Random(name).choice(others), "_GNU_SOURCE")


@needs_glibc
@pytest.mark.parametrize("header", ["stdio.h", "stdlib.h", "string.h", "unistd.h", "signal.h", "netdb.h"])
def test_a_header_gives_gcc_all_the_names_that_the_table_says(header):
    plain = {name for name in system.names_from({header}) if (header, "") in system.declarers(name)}
    text = subprocess.run(
        ["gcc", "-E", "-dD", "-"], input=f"#include <{header}>", text=True, capture_output=True
    ).stdout
    assert len(plain) > 40
    assert {name for name in plain if name not in text and name[0] != "_"} == set()


FIRING = {
    "a header under an option": ("free", under("A", "#include <stdlib.h>") + function("free(0);")),
    "a header that another brings": ("size_t", under("A", "#include <string.h>") + "size_t size;"),
    "a struct of the system": ("timeval", under("A", "#include <sys/time.h>") + "struct timeval now;"),
    "no header at all": ("getpid", "#include <stdio.h>" + function(under("B", "getpid();"))),
    "a feature macro under an option": (
        "strchrnul",
        under("A", "#define _GNU_SOURCE") + "#include <string.h>" + function('return *strchrnul("", 0);'),
    ),
    "a macro for a member of the system's": (
        "nanos",
        "#include <time.h>" + under("A", "#define nanos tv_nsec") + "struct timespec t;" + function("t.nanos++;"),
    ),
}
SILENT = {
    "either of two headers": under("A", "#include <stdio.h>", "#include <stddef.h>") + "size_t size;",
    "a header that a probe finds": under("HAVE_STDLIB_H", "#include <stdlib.h>") + function(under("A", "free(0);")),
    "the feature macro is there": "#define _GNU_SOURCE\n#include <time.h>" + function(under("A", "strptime(0, 0, 0);")),
    "a real member": "#include <time.h>"
    + under("A", "#define tv_nsec tv_sec")
    + "struct timespec t;"
    + function("t.tv_nsec++;"),
    "a keyword of C23": function(under("A", "bool on = true; return on;")),
    "a library that may bring the header": "#include <lib.h>" + function(under("A", "free(0);")),
    "a name that the default build uses": function("puts(0);") + function(under("A", "puts(0);"), head="int g(void)"),
    "a member designator": "#include <lib.h>\nstruct s { int screen; };"
    + function("int screen = 0; return screen;")
    + under("A", "int offsets[] = { OffsetOf(s, screen) };"),
    "a member designator beside a type": "#include <lib.h>\ntypedef struct { int screen; } rec;"
    + function(under("A", "int screen = 0; (void)screen;"), "return OffsetOf(rec, screen);"),
    "a macro that replaces the library's by default": "#include <lib.h>"
    + under("!defined(A)", "#undef KIND\n#define KIND 0")
    + "int kind = KIND;",
    "a group of macros for an old library": "#include <lib.h>"
    + under("!defined(A) && !defined(FIRST)", "#define FIRST 1\n#define SECOND 2")
    + "int both[] = { FIRST, SECOND };",
    "a stand-in for what the library lacks": "#include <lib.h>"
    + under("!defined(LIB_HAVE_UTF8)", "int to_utf8(void);")
    + function("to_utf8();"),
    "a variable that one compiler's headers lack": "#include <lib.h>"
    + under("__MINGW32__", "int any_address;")
    + function(under("_WIN32", "any_address++;")),
    "a name that a test library's macro quotes": "#include <lib.h>"
    + function("int i = 0; return i;")
    + function(under("!defined(A)", 'expect(list[i], "");'), head="int g(void)"),
    "a wrapper of the library's function": "#include <lib.h>"
    + under("A", "#undef lib_alloc\n#define lib_alloc(n) 0")
    + function("lib_alloc(1);"),
    "a stand-in for a version": "#include <lib.h>" + under("LIB_VERSION < 3", "typedef int handle;") + "handle h;",
}


@needs_glibc
@pytest.mark.parametrize("case", FIRING)
def test_a_name_of_the_c_library_is_missing_just_where_gcc_says(case, tmp_path):
    name, text = FIRING[case]
    write(tmp_path, {"a.c": text + "\n"})
    [finding] = checked({"a.c": ""}, {"a.c": text}).findings
    assert (finding.rule, finding.entity.name) == ("undeclared", name)
    for options in configurations("AB"):
        assert ("error" in gcc(tmp_path, options, "-fsyntax-only", "a.c")) == holds(finding.condition, options)


@pytest.mark.parametrize("case", SILENT)
def test_what_may_be_declared_outside_is_at_most_a_note(case):
    assert all(each.severity == "note" for each in scanned({"a.c": SILENT[case]}).findings)


def verdicts(before, after):
    return [(each.entity.name, each.severity, each.condition) for each in checked(before, after).findings]


def added(head, use, **others):
    return verdicts({"a.c": head + function(), **files(**others)}, {"a.c": head + function(use), **files(**others)})


def test_an_unread_header_does_not_excuse_a_name_of_the_project():
    head = "#include <lib.h>" + under("A", "enum { ON };\n#define LIMIT 4")
    assert added(head, "return ON;") == [("ON", "error", "!defined(A)")]
    [finding] = checked({"a.c": head + function()}, {"a.c": head + function("return LIMIT;")}).findings
    assert (finding.severity, finding.message) == ("warning", "`LIMIT` is not declared, unless `lib.h` declares it")


@pytest.mark.parametrize("ours", ["#define lib_open() 0", "static inline void lib_open(void) {}"])
def test_what_other_files_use_without_its_guard_stands_in_for_the_librarys(ours):
    head = "#include <lib.h>" + under("A", ours)
    assert added(head, "lib_open();") == [("lib_open", "warning", "!defined(A)")]
    elsewhere = head + function("lib_open();", head="int g(void)")
    assert added(head, "lib_open();", b_c=elsewhere) == [("lib_open", "note", "!defined(A)")]


def test_a_librarys_name_needs_its_header():
    head = under("A", "#include <tls/rand.h>")
    assert added(head, "RAND_fill();") == [("RAND_fill", "error", "!defined(A)")]
    assert added(f"#include <zip.h>{head}", "RAND_fill();") == [("RAND_fill", "warning", "!defined(A)")]
    assert not added(f"#include <tls/core.h>{head}", "RAND_fill();")
    assert not added(head, under("A", "RAND_fill();"))
    assert not added(head + function("RAND_fill();", head="int g(void)"), "RAND_fill();")


@pytest.mark.parametrize(("header", "name"), [("stdlib.h", "abort"), ("tls.h", "tls_stop")])
def test_a_guard_around_an_include_reaches_the_code_that_did_not_change(header, name):
    line, use = f"#include <{header}>", function(under("B", f"{name}();"))
    review = checked({"a.c": line + use}, {"a.c": under("A", line) + use})
    assert brief(review.findings) == [("undeclared", name, "defined(B) && !defined(A)")]


def test_a_header_that_drops_an_include_or_a_feature_macro_reaches_its_includers():
    user = '#include "base.h"\n#include <stdio.h>' + function(
        under("A", "abort();"), under("defined(B) && defined(__GLIBC__)", "asprintf(0, 0);")
    )
    before = files(a_c=user, base_h="#define _GNU_SOURCE\n#include <stdlib.h>\n")
    assert [each[0] for each in verdicts(before, before | files(base_h="#define _GNU_SOURCE\n"))] == ["abort"]
    after = before | files(base_h="#include <stdlib.h>\n")
    assert verdicts(before, after) == [("asprintf", "error", "defined(B) && defined(__GLIBC__)")]
    assert not verdicts(before, after | {"Makefile": "CFLAGS = -D_GNU_SOURCE\nall: a.o\n"})


def test_a_probes_name_that_only_the_code_defines_is_derived_where_the_build_is_known():
    header = under("A", "#define HAVE_KEYS 1\nint keys;")
    build = {"CMakeLists.txt": "project(p C)\nconfigure_file(config.h.in config.h)\nadd_library(p a.c)\n"}
    sources = files(k_h=header, a_c='#include "k.h"' + function(under("HAVE_KEYS", "keys++;")))
    assert not scanned(sources | build | {"config.h.in": "#cmakedefine B\n"}).findings


@pytest.mark.parametrize(("constant", "severity"), [("EPOLLIN", "warning"), ("OUR_FLAG", "error")])
def test_a_type_among_stand_ins_for_the_system_may_come_from_a_system_header(constant, severity):
    stand_ins = under("FAKE_EPOLL", f"#define {constant} 1\ntypedef unsigned aio_context_t;")
    source = "#include <linux/aio_abi.h>" + stand_ins + under("FILE_AIO", "aio_context_t context;")
    assert [each.severity for each in scanned(source).findings] == [severity]
