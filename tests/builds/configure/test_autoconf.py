"""The Autoconf reader, with the real Autoconf and Automake as the oracle."""

import random
import re
from pathlib import Path

import pytest
from build_kit import holds, is_refused, macros, sources, view_of
from kit import write
from real_builds import compiled_by_make, defined_in, files_in, needs, shell, written_in

from copro_bot.builds.read.autoconf.expansion import Expansion
from copro_bot.builds.read.autoconf.reader import read
from copro_bot.builds.records import given, probe, probe_name
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE, defined

PROJECT = files_in(Path(__file__).parents[1] / "projects/autoconf")


def build_of(text, **more):
    return read(view_of({"configure.ac": f"AC_INIT([p], [1])\n{text}\nAC_OUTPUT\n", **more}))[0]


def condition(build, name):
    (where,) = build.flags.macros[name].values()
    return where


@needs("autoreconf", "automake", "make", "cc")
def test_each_switch_gives_the_header_flags_and_files_that_configure_gives(tmp_path):
    write(tmp_path, PROJECT)
    (build,) = read(view_of(PROJECT))
    flips = ["--disable-tls", "--enable-access-log", "--with-poller=select"]
    assert [(each.default, *each.arguments) for each in build.switches] == [
        *zip(["yes", "no", "epoll"], flips, strict=True)
    ]
    assert build.command.configure == "autoreconf -i && ./configure"
    assert shell("autoreconf -i", tmp_path).returncode == 0
    for arguments in [[], flips[:2], flips[2:], flips[1:]]:
        run = shell(f"./configure -C {' '.join(arguments)}", tmp_path)
        assert is_refused(build, *arguments) == bool(run.returncode), run.stderr
        if not run.returncode:
            files, flags = compiled_by_make(tmp_path)
            assert defined_in(build.headers["config.h"], *arguments) == written_in(tmp_path / "config.h")
            assert sources(build, *arguments) == files
            assert macros(build, *arguments, program="relay").get("SLOW") == flags.get("SLOW")


M4 = r"""
m4_define([pair], [<$1|$2|$#>])pair pair() pair( a , [b,c]) pair((x,y)) [pair(q)] [[pair]] # pair [kept]
m4_define([all], [pair($@) pair($*)])all([a,b], c) dnl gone
m4_pushdef([v], [1])m4_pushdef([v], [2])v m4_popdef([v])v m4_popdef([v])v m4_ifdef([v], [yes], [no])
m4_if(a, b, 1, c, c, 2, 3) m4_if(a, b, 1, 2) m4_ifval([], [1], [2]) m4_default([], [d]) m4_case(b, a, 1, b, 2, 3)
m4_foreach([x], [a, [b, c]], [(x)]) m4_foreach_w([x], [ d  e ], [x;])
m4_translit([a-b.c], [a-z.], [A-Z_]) m4_bpatsubst([lib-x], [^lib-\(.+\)], [\1!]) m4_toupper([up]) m4_len([four])
m4_eval([(1 + 2) * 3 > 8]) m4_incr(4) m4_substr([abcdef], 2, 3) m4_index([abc], [c]) m4_bmatch([abc], [z], 1, [b], 2)
m4_append([l], [a], [+])m4_append([l], [b], [+])l m4_join([-], a, , b) m4_normalize([ a   b ]) m4_shift(a, b, c)
m4_changequote(<<, >>)[pair] <<pair>>m4_changequote([, ]) @<:@x@:>@
m4_defun([need], [needed])m4_defun([inner], [m4_require([need])in])m4_defun([outer], [before inner inner])
outer
"""


@needs("autom4te")
def test_macros_expand_as_in_m4(tmp_path):
    (tmp_path / "a.m4").write_text(f"m4_init\nm4_divert_push(0){M4}m4_divert_pop(0)")
    real = shell("autom4te --language=m4sugar --no-cache a.m4", tmp_path)
    assert real.returncode == 0, real.stderr
    assert Expansion(view_of({"a.m4": M4}), "a.m4").script().split() == real.stdout.split()


def test_a_check_is_a_probe_that_stays_out_of_other_macros():
    text = "AC_CHECK_HEADER([zlib.h], [], [AC_MSG_ERROR([no zlib])])\nAC_CHECK_FUNCS([kqueue])\nAC_DEFINE([LATER])"
    build = build_of(text)
    assert (condition(build, "HAVE_KQUEUE"), condition(build, "LATER")) == (probe("kqueue()", False), TRUE)
    assert build.refusals == [(~probe("zlib.h"), "no zlib")]
    assert build.overrides[probe_name("kqueue()", False)] == "ac_cv_func_kqueue=yes"


def test_a_case_on_the_host_follows_the_platform_macros():
    build = build_of("case $host in\n*-mingw*) AC_DEFINE([W]) ;;\n*-irix*) AC_DEFINE([I]) ;;\nesac")
    assert condition(build, "W") is defined("_WIN32")
    assert build.flags.macros["I"] == {}


def test_a_template_in_the_tree_decides_which_macros_are_written():
    text = "AC_ARG_ENABLE([a], [], [AC_DEFINE([A]) N=1], [N=0])\nAC_DEFINE([LEFT_OUT])\nAC_SUBST([N])\n"
    text += "AC_CONFIG_HEADERS([c.h:c.hin])\nAC_CONFIG_FILES([api.h])"
    build = build_of(text, **{"c.hin": "#undef A\n", "api.h.in": "#if @N@\n#define API 2\n#endif\n", "configure": ""})
    assert macros(build) == {"HAVE_CONFIG_H": "1"}
    assert macros(build, "--enable-a") == {"HAVE_CONFIG_H": "1", "A": "1", "API": "2"}
    assert build.command.configure == "./configure"


def test_an_argument_that_configure_insists_on_is_in_the_command():
    text = 'AC_ARG_WITH([tls])\ntest -z "$with_tls" && AC_MSG_ERROR([choose])\ntest $with_tls = yes && AC_DEFINE([TLS])'
    build = build_of(text)
    assert build.command.configure.endswith("./configure --with-tls") and not is_refused(build)
    assert condition(build, "TLS") is ~given("--without-tls")


def test_a_guess_that_would_stop_the_default_build_is_turned_round():
    build = build_of("AC_CHECK_FUNC([own_start], [AC_DEFINE([OWN])], [AC_MSG_ERROR([missing])])")
    assert condition(build, "OWN") is probe("own_start()") and not is_refused(build)


def test_a_macro_that_the_tree_lacks_is_reported_and_may_go_either_way():
    view = view_of({"configure.ac": "AC_INIT\nAX_THREADS([AC_DEFINE([T])], [AC_MSG_ERROR([no])])\nAC_DEFINE([LATER])"})
    (build,) = read(view)
    assert condition(build, "T") is not TRUE and holds(condition(build, "T"))
    assert (condition(build, "LATER"), build.refusals) == (TRUE, [])
    assert [reason.rpartition(" ")[2] for _, reason in view.problems] == ["AX_THREADS"]


def test_an_option_that_takes_any_text_is_no_switch_and_not_off():
    build = build_of('AC_ARG_WITH([tag], [--with-tag=TEXT], [AC_DEFINE_UNQUOTED([TAG], ["$withval"])])')
    assert (build.switches, condition(build, "TAG").names) == ([], {"~--with-tag is given"})


def test_files_that_a_command_gathers_are_read_in_the_order_of_their_numbers():
    files = {"a/config2.m4": "AC_DEFINE_UNQUOTED([N], [$n])", "b/config.m4": "n=7"}
    assert macros(build_of("esyscmd(./gather)", **files))["N"] == "7"


def test_replacement_files_keep_their_own_probes_however_many_they_are():
    names = ["strdup", "strsep", "daemon", "getline", "timegm", "memmem", "mkdtemp", "setenv"]
    files = {"Makefile.am": "bin_PROGRAMS = p\nLDADD = $(LIBOBJS)\n"} | {f"{name}.c": "" for name in ["p", *names]}
    (program,) = build_of(f"AC_REPLACE_FUNCS([{' '.join(names)}])\nAC_CONFIG_FILES([Makefile])", **files).programs
    assert program.sources == {"p.c": TRUE} | {f"{name}.c": ~probe(f"{name}()") for name in names}


@pytest.mark.parametrize("change", [lambda text: text.replace("\n", "\r\n"), lambda text: "\ufeff" + text])
def test_files_saved_on_windows_read_the_same(change):
    assert read(view_of({path: change(text) for path, text in PROJECT.items()})) == read(view_of(PROJECT))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("AC_DEFINE([A]", "never end"), ("m4_define([a], [a a])a", "without end"), ("if true; then", "makes no sense")],
)
def test_a_script_that_cannot_be_read_says_why(text, cause):
    with pytest.raises(Unreadable, match=cause):
        build_of(text)


def test_a_damaged_script_is_read_or_refused_with_a_reason():
    chance = random.Random(14)
    parts, read_whole = re.split(r"(\w+|\s)", PROJECT["configure.ac"]), 0
    for _ in range(60):
        damaged = list(parts)
        for place in chance.sample(range(20, len(parts)), 2):
            damaged[place] = chance.choice(["", ",", "$", "${", "`", '"', "[]", "\\", "ac_define", "$1", "é", "\n"])
        try:
            read_whole += len(read(view_of(PROJECT | {"configure.ac": "".join(damaged)})))
        except Unreadable as error:
            assert str(error)
    assert read_whole > 10


def test_flags_that_configure_substitutes_reach_a_makefile_that_never_names_them():
    text = 'AC_ARG_ENABLE([a], [], [AM_CPPFLAGS="-DA"])\nAC_SUBST([AM_CPPFLAGS])\nAC_CONFIG_FILES([Makefile])'
    build = build_of(text, **{"Makefile.am": "bin_PROGRAMS = p\n", "p.c": ""})
    assert ("A" in macros(build, program="p"), "A" in macros(build, "--enable-a", program="p")) == (False, True)


def test_a_header_that_is_looked_for_by_its_path_is_a_probe():
    assert condition(build_of("test -f /usr/include/zlib.h && AC_DEFINE([Z])"), "Z") is probe("zlib.h")


def test_a_macro_that_the_tree_lacks_is_seen_in_the_middle_of_a_line():
    build = build_of("AC_ARG_ENABLE([a])\ntest x$enable_a = xyes && AX_CHECK([b], [AC_DEFINE([B])])")
    assert ("B" in macros(build), "B" in macros(build, "--enable-a")) == (False, True)


def test_an_option_whose_value_is_tested_after_its_macro_is_a_switch():
    option = "AC_ARG_WITH([quic], [--with-quic=path], [ ], [withval=no])\n"
    build = build_of(option + 'if test "x$withval" != xno; then AC_DEFINE([QUIC]) fi')
    assert holds(condition(build, "QUIC"), "--with-quic") and not holds(condition(build, "QUIC"))
