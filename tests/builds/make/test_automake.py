"""Makefiles that `configure` writes."""

import pytest
from build_kit import holds, view_of

from copro_bot.builds.read.make.automake import programs
from copro_bot.builds.records import given
from copro_bot.logic.cond import TRUE

A = given("--enable-a")
SOURCES = dict.fromkeys(["main.c", "x.c", "p.c", "sub/x.c", "compat/strlcpy.c"], "")
USUAL = {name: {} for name in ("CFLAGS", "CPPFLAGS", "LIBS")} | {"DEFS": {"-DHAVE_CONFIG_H": TRUE}}


def made(files, outputs=("Makefile",), **substitutions):
    found = programs(view_of(SOURCES | files), outputs, {"A": A}, USUAL | substitutions, ["config.h"])
    return {program.name: program for program in found.programs}


@pytest.mark.parametrize(
    "text",
    [
        "p_SOURCES = main.c\nif A\np_SOURCES += x.c\nendif",
        "A_SOURCES = x.c\np_SOURCES = main.c\nif A\np_SOURCES += $(A_SOURCES)\nendif",
        "p_SOURCES = main.c $(later)\nif A\nlater = x.c\nendif",
        "EXTRA_p_SOURCES = x.c\np_SOURCES = main.c\nif !A\nelse\np_SOURCES += x.c\nendif !A",
        "p_SOURCES = main.c x.h $(NULL)\np_LDADD = @EXTRA@\nEXTRA_p_SOURCES = x.c",
    ],
)
def test_a_file_is_built_where_its_conditional_holds(text):
    program = made({"Makefile.am": f"bin_PROGRAMS = p\n{text}\n"}, EXTRA={"x.$(OBJEXT)": A})["p"]
    assert (program.sources, program.whole) == ({"main.c": TRUE, "x.c": A}, True)


def test_a_fragment_names_files_from_its_own_folder():
    files = {
        "Makefile.am": "bin_PROGRAMS = p\ninclude $(srcdir)/sub/local.mk\n",
        "sub/local.mk": "noinst_LIBRARIES = %D%/libx.a\n%C%_libx_a_SOURCES = %D%/x.c\np_LDADD = %D%/libx.a -lm\n",
    }
    found = made(files)
    assert found["sub/libx.a"].sources == {"sub/x.c": TRUE}
    assert (found["p"].sources, found["p"].links, found["p"].libraries) == (
        {"p.c": TRUE},
        {"sub/libx.a": TRUE},
        {"m": TRUE},
    )


def test_a_programs_own_flags_replace_those_of_its_folder():
    files = {
        "Makefile.am": "if A\nSUBDIRS = sub\nendif\n",
        "sub/Makefile.am": "AM_CPPFLAGS = -DALL\nbin_PROGRAMS = x\ncheck_PROGRAMS = t\nt_SOURCES = x.c\n"
        't_CPPFLAGS = -DNAME=\\"t\\" -I$(top_srcdir)/compat\n',
    }
    found = made(files, ["Makefile", "sub/Makefile"], CFLAGS={"-Wall": TRUE})
    assert found["sub/x"].sources == {"sub/x.c": A}
    assert found["sub/x"].flags.macros.keys() == {"HAVE_CONFIG_H", "ALL"}
    test = found["sub/t"]
    assert test.flags.macros == {"HAVE_CONFIG_H": {"1": TRUE}, "NAME": {'"t"': TRUE}}
    assert (list(test.flags.include_dirs), list(test.flags.options), test.target) == (
        ["sub", ".", "compat"],
        ["-Wall"],
        "check",
    )


def test_a_test_program_that_all_asks_for_is_part_of_the_plain_build():
    found = made({"Makefile.am": "check_PROGRAMS = p x\nall-local: p$(EXEEXT)\n"})
    assert (found["p"].target, found["x"].target) == ("", "check")


def test_replacement_functions_are_found_in_their_folder():
    found = made({"Makefile.am": "bin_PROGRAMS = p\nLDADD = $(LIBOBJS)\n"}, LIBOBJS={"strlcpy.o": A})
    assert found["p"].sources == {"p.c": TRUE, "compat/strlcpy.c": A}


@pytest.mark.parametrize("more", ["$(FROM_CONFIGURE)", "parser.y", "generated.c"])
def test_a_program_with_sources_that_we_lack_is_not_whole(more):
    assert not made({"Makefile.am": f"bin_PROGRAMS = p\np_SOURCES = main.c {more}\n"})["p"].whole


def test_a_conditional_that_configure_does_not_give_may_go_either_way():
    where = made({"Makefile.am": "bin_PROGRAMS = p\nif B\np_SOURCES = x.c\nendif\n"})["p"].sources["x.c"]
    assert where is not TRUE
    assert holds(where)


def test_a_substitution_may_start_a_comment_in_the_middle_of_a_line():
    template = "CFLAGS = -DALWAYS @NO_X@-DX @EMPTY@\np: main.o\n\t$(SHELL) ./link.sh $(CC) -o $@ main.o\n"
    program = made({"Makefile.in": template}, NO_X={"#": ~A}, EMPTY={})["p"]
    assert program.flags.macros == {"ALWAYS": {"1": TRUE}, "X": {"1": A}}


def test_a_directive_may_come_from_configure():
    files = {"Makefile.in": "@INCLUDE@ $(top_srcdir)/rules.mk\n", "rules.mk.in": "p: x.o\n\t@CC@ -o $@ x.o\n"}
    assert made(files, INCLUDE={"include": TRUE})["p"].sources == {"x.c": TRUE}


def test_a_hand_written_template_is_followed_through_its_rules():
    template = (
        "o = .@OBJEXT@\nVPATH = @srcdir@\nOBJS = main$o\n@NO_X@OBJS += x$o\nall: p\n"
        ".c$o:\n\t@QUIET@@CC@ @DEFS@ -c $(srcdir)/$*.c\np: $(OBJS)\n\t$(CC) -o $@ $(OBJS) @LIBS@\n"
    )
    program = made({"Makefile.in": template}, NO_X={"#": ~A})["p"]
    assert program.sources == {"main.c": TRUE, "x.c": A}
    assert program.flags.macros == {"HAVE_CONFIG_H": {"1": TRUE}}
