"""Hand-written makefiles, with make itself as the oracle."""

import os
import re
import shlex
import shutil
import subprocess
from itertools import product
from pathlib import Path

import pytest
from build_kit import holds, is_refused, macros, sources, view_of
from kit import scanned, write

from copro_bot.builds.read.make.reader import read
from copro_bot.builds.records import Command, given
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="make is the oracle")
SOURCES = dict.fromkeys(["main.c", "a.c", "b.c", "c.c", "sub/d.c", "lib/e.c"], "")
APP = "app: $(OBJS) main.o\n\t$(CC) -o $@ $^ $(LIBS)\n"


def build_of(makefile, **others):
    [build] = read(view_of({**SOURCES, "Makefile": makefile, **others}))
    return build


def offered(build):
    return {argument for switch in build.switches for argument in switch.arguments}


def compiled_by_make(folder, arguments):
    """Each source with its macros, or None if make stops."""
    done = subprocess.run(["make", "-nw", *arguments], cwd=folder, capture_output=True, text=True)
    found, folders = {}, []
    for line in done.stdout.splitlines():
        if match := re.search(r"(Entering|Leaving) directory '(.*)'", line):
            folders = [*folders, match[2]] if match[1] == "Entering" else folders[:-1]
        elif line.startswith("cc "):
            words, defined = shlex.split(line.replace("-D ", "-D")), {}
            for word in (word for word in words if word.startswith(("-D", "-U"))):
                name, _, body = word[2:].partition("=")
                defined[name] = (body or "1") if word[1] == "D" else None
            for word in (word for word in words if word.endswith(".c")):
                path = os.path.relpath(os.path.join(folders[-1], word), folder.resolve())
                found[path] = {name: body for name, body in defined.items() if body}
    return None if done.returncode else found


@needs_make
@pytest.mark.parametrize("case", sorted(Path(__file__).with_name("cases").iterdir()), ids=lambda path: path.stem)
def test_every_configuration_agrees_with_make(case, tmp_path):
    expected, *parts = re.split(r"(?m)^=== (.*)\n", case.read_text())
    files = SOURCES | dict(zip(parts[::2], parts[1::2], strict=True))
    write(tmp_path, files)
    [build] = read(view_of(files))
    assert offered(build) >= set(expected.split())
    assert {switch.name for switch in build.switches} == {word.partition("=")[0] for word in expected.split()}
    for chosen in product(*((None, *switch.arguments) for switch in build.switches)):
        arguments = list(filter(None, chosen))
        ours = {
            path: macros(build, *arguments, program=program.name)
            for program in build.programs
            for path, where in program.sources.items()
            if holds(where, *arguments) and not program.target
        }
        assert (None if is_refused(build, *arguments) else ours) == compiled_by_make(tmp_path, arguments), arguments


def test_programs_have_their_kinds_links_and_goals():
    build = build_of(
        "CFLAGS = -Wall -std=c11 -Isub -I/usr/include/x -include config.h -Wl,-z\n"
        "all: app plugin.so\napp: main.o libx.a\n\t$(CC) -o $@ main.o -L. -lx -lm $(shell pkg-config --libs z)\n"
        "libx.a: a.o\n\tar rcs $@ $^\nplugin.so: b.o\n\t$(CC) -shared -o $@ $<\ncheck: c\n\t./c\n"
    )
    found = {each.name: (each.kind, each.target, list(each.sources)) for each in build.programs}
    assert found == {
        "libx.a": ("library", "", ["a.c"]),
        "app": ("executable", "", ["main.c"]),
        "plugin.so": ("module", "", ["b.c"]),
        "c": ("executable", "check", ["c.c"]),
    }
    app = next(each for each in build.programs if each.name == "app")
    assert (app.links, list(app.libraries), app.whole) == ({"libx.a": TRUE}, ["m", "*"], True)
    flags = [list(each) for each in (app.flags.include_dirs, app.flags.forced_includes, app.flags.options)]
    assert flags == [["sub"], ["config.h"], ["-Wall", "-std=c11"]]


@pytest.mark.parametrize("complaint", ["$(error name a PORT)", "all:\n\t@echo name a PORT\n\t@exit 1"])
def test_an_argument_that_make_needs_is_in_the_command(complaint):
    ports = "ifeq ($(PORT),solaris)\nOBJS = a.o\nendif\nifeq ($(PORT),linux-glibc)\nOBJS = b.o\nendif\n"
    build = build_of(f"{ports}ifeq ($(PORT),)\n{complaint}\nendif\n{APP}")
    assert build.command.configure == "make PORT=linux-glibc"
    assert (sources(build), is_refused(build)) == ({"main.c", "b.c"}, False)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("", Command("make", flags=("CPPFLAGS=",))),
        ("CPPFLAGS = -DA\nCFLAGS += -O2\n", Command("make", flags=("CFLAGS=",), flags_in_environment=True)),
        ("CPPFLAGS = -DA\nCFLAGS ?= -O2\n", Command("make", flags=("CC=cc ",))),
        ("CPPFLAGS = -DA\nCFLAGS ?= -O2\nifdef FUZZ\nCC = clang\nendif\n", Command("make", flags=("CC=cc ",))),
        ("CPPFLAGS = -DA\nCFLAGS ?= -O2\nCC = $(CROSS)gcc\n", Command("make")),
    ],
)
def test_further_flags_go_where_they_replace_none_of_the_makefiles(start, expected):
    assert build_of(start + APP).command == expected


def test_what_a_makefile_works_out_itself_or_takes_as_a_path_is_no_switch():
    text = (
        "ifdef TLS\nWANTS_A = 1\nendif\nifdef WANTS_A\nOBJS += a.o\nendif\n"
        "ifneq ($(TLS_DIR),)\nCFLAGS += -I$(TLS_DIR) -DOWN_TLS\nendif\n"
    )
    assert offered(build_of(text + APP)) == {"TLS=1"}
    assert offered(build_of(text + APP, **{"README.md": "Try `make WANTS_A=1`."})) == {"TLS=1", "WANTS_A=1", "WANTS_A="}


def test_a_command_that_we_cannot_follow_may_go_either_way_and_refuses_nothing():
    build = build_of(
        "ifeq ($(shell ./version.sh),2)\nOBJS = a.o\nelse\n$(error too old)\nendif\n"
        "ifeq ($(shell pkg-config --exists z && echo yes),yes)\nOBJS += b.o\nendif\n" + APP
    )
    found = build.programs[0].sources
    assert [name[0] for path in ("a.c", "b.c") for name in found[path].names] == ["~", "?"]
    assert (sources(build), build.refusals) == ({"main.c", "b.c"}, [])


@pytest.mark.parametrize("start", ["OBJS = $(shell ./list.sh)\n", "OBJS = generated.o\n", "include $(SDK)/rules.mk\n"])
def test_a_program_with_objects_that_we_do_not_know_is_not_whole(start):
    assert not build_of(start + APP).programs[0].whole


@pytest.mark.parametrize(
    "rule",
    [
        "needed:\n\t@test -f a.c || { echo no a.c; exit 1; }",
        "needed:\n\t@case $(CC) in tcc) exit 1;; esac",
        "needed:\n\t-exit 1",
        "needed: a.c\na.c:\n\t@exit 1\nneeded: README\nREADME:\n\t$(error it is lost)",
    ],
)
def test_a_recipe_that_only_may_fail_refuses_nothing(rule):
    assert build_of(f"OBJS = needed\n{APP}{rule}\n", README="").refusals == []


def test_the_shell_in_a_recipe_chooses_folders_and_goals():
    recipe = (
        "all-recursive:\n\t@goal=`echo $@ | sed s/-recursive//`; list='lib sub'; for d in $$list; do"
        ' if test "$$d" != sub; then (cd $$d && $(MAKE) $$goal) || exit 1; fi; done; $(MAKE) own-$$goal\n'
    )
    build = build_of(f"{recipe}own-all: main.o\n", **{"lib/Makefile": "all: e.o\n", "sub/Makefile": "all: d.o\n"})
    assert build.programs[0].sources | build.programs[-1].sources == {"main.c": TRUE, "lib/e.c": TRUE}


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("test $$goal = all && test -z '$(OBJS)'", {"main.c", "lib/e.c"}),
        ("test -z '$(OBJS) $(shell ./more)'", {"main.c", "lib/e.c"}),
        ("test -z '$(OBJS)' || test -n '$(OBJS)'", {"main.c"}),
    ],
)
def test_a_recipe_joins_tests_and_compares_what_they_set(test, expected):
    recipe = (
        f"OBJS = main.o\nall: $(OBJS)\n\t@goal=`echo $@`; if {test}; then done_here=yes; fi;"
        ' if test "$$done_here" != yes; then $(MAKE) -C lib; fi\n'
    )
    build = build_of(recipe, **{"lib/Makefile": "all: e.o\n"})
    assert {path: at for each in build.programs for path, at in each.sources.items()} == dict.fromkeys(expected, TRUE)


@pytest.mark.parametrize(("prefix", "expected"), [("", ""), ("/opt/bin/arm-none-eabi-", "arm-none-eabi-gcc")])
def test_a_cross_compiler_is_named(prefix, expected):
    assert build_of(f"CROSS ?= {prefix}\nCC = $(CROSS)gcc\n{APP}").compiler == expected


def test_a_makefile_may_lie_in_the_source_folder():
    [build] = read(view_of({"src/Makefile": APP, "src/main.c": ""}))
    assert (build.command.configure, sources(build)) == ("make -C src", {"src/main.c"})


def test_a_makefile_that_compiles_nothing_or_waits_for_configure_is_no_build():
    assert read(view_of({"Makefile": "all:\n\tcmake -B out && cmake --build out\n"})) == []
    assert read(view_of({**SOURCES, "Makefile": "include config.mak\n" + APP, "configure": ""})) == []


def test_a_broken_makefile_in_a_folder_is_reported_and_the_rest_is_read():
    view = view_of({**SOURCES, "Makefile": APP + "\t$(MAKE) -C sub\n", "sub/Makefile": "ifdef A\n"})
    [build] = read(view)
    assert (sources(build), build.whole) == ({"main.c"}, False)
    assert list(view.problems) == [
        ("sub/Makefile", "some of what it builds is not known: an `if` in sub/Makefile has no `endif`")
    ]


@pytest.mark.parametrize(
    "text",
    [
        "endif\n",
        "f = $(call f)\n$(call f)\n",
        "a := x\n" + "a := $a $a\n" * 60,
    ],
    ids=["unbalanced", "endless", "huge"],
)
def test_a_makefile_without_an_end_is_unreadable(text):
    with pytest.raises(Unreadable):
        read(view_of({"Makefile": text}))


@pytest.mark.parametrize("form", ["$(CFLAGS) -D{}", "-D{} $(CFLAGS)", "$(strip $(CFLAGS) -D{})"])
def test_a_variable_that_is_rebuilt_under_many_tests_stays_small(form):
    names = [f"USE_{number}" for number in range(40)]
    build = build_of(
        "CFLAGS := -g\n" + "".join(f"ifdef {it}\nCFLAGS := {form.format(it)}\nendif\n" for it in names) + APP
    )
    assert build.programs[0].flags.macros == {name: {"1": given(f"{name}=1")} for name in names}


def test_makefiles_that_include_or_start_each_other_come_to_an_end():
    build = build_of("ifndef AGAIN\nOBJS = a.o\nendif\n" + APP + "\t$(MAKE) -C .\ninclude Makefile\n")
    assert build.programs[0].sources["a.c"] is ~given("AGAIN=1")


def test_a_macro_that_one_program_is_always_passed_stays_a_switch_in_the_others():
    use = "#ifdef TLS\nint key;\n#endif\nint main(void) { return key; }\n"
    makefile = f"all: app tool\nifndef NO_TLS\nCFLAGS = -DTLS\nendif\n{APP}tool: a.c\n\t$(CC) -DTLS -o $@ $<\n"
    assert [each.path for each in scanned({"Makefile": makefile, "main.c": use, "a.c": use}).findings] == ["main.c"]


def test_no_file_depends_on_an_argument_that_is_not_offered():
    tests = "MOCKS ?= yes\nifeq ($(MOCKS),yes)\nOBJS = e.o\nendif\nt: $(OBJS)\n\t$(CC) -o $@ $^\n"
    build = build_of(f"{APP}check:\n\t$(MAKE) -C lib\n", **{"lib/Makefile": tests})
    [where] = [program.sources["lib/e.c"] for program in build.programs if program.target == "check"]
    assert (offered(build), where) == (set(), TRUE)
