"""What a reader did not follow is named, and is never taken to be off."""

import pytest
from kit import function, scanned, under
from model_kit import model_of, reasons

CMAKE = "project(p C)\nadd_executable(p main.c)\nadd_definitions(-DEARLY)\n{}\nadd_definitions(-DLATE)\n"
MAKE = "CFLAGS += -DEARLY\n{}\nCFLAGS += -DLATE $(X)\nmain: main.o\n"
MESON = "project('p', 'c')\n{}\nexecutable('p', 'main.c', c_args: '-DLATE')\n"
SIXTEEN = "a" * 16
RUNAWAYS = {
    "recursive macro": ("CMakeLists.txt", CMAKE.format("macro(f)\nf(${ARGV} ${ARGV} a)\nendmacro()\nf()")),
    "slow match": ("CMakeLists.txt", CMAKE.format(f'if("{SIXTEEN * 4}b" MATCHES "^(a+)+$")\nendif()')),
    "replace": ("CMakeLists.txt", CMAKE.format(f"set(x {SIXTEEN})\n" + 'string(REPLACE a "${x}" x "${x}")\n' * 8)),
    "regex": ("CMakeLists.txt", CMAKE.format(f"set(x {SIXTEEN})\n" + "string(REGEX REPLACE a ${x} x ${x})\n" * 8)),
    "subst": ("Makefile", MAKE.format(f"X := {SIXTEEN}\n" + "X := $(subst a,$(X),$(X))\n" * 8)),
    "addprefix": ("Makefile", MAKE.format("X := a a a a\n" + "X := $(addprefix $(X),$(X))\n" * 8)),
    "meson": ("meson.build", MESON.format(f"x = '{SIXTEEN}'\n" + "x = x.replace('a', x)\n" * 8)),
}


@pytest.mark.parametrize("case", RUNAWAYS)
def test_a_script_that_runs_away_is_named_and_what_follows_is_unknown(case):
    path, text = RUNAWAYS[case]
    model = model_of({path: text, "main.c": ""})
    (reason,) = reasons(model)
    assert reason.startswith(f"{path}: ") and "too long" in reason
    assert model.undecided("LATE") == path


def test_a_macro_that_was_decided_is_unknown_too_if_the_unread_part_may_change_it():
    model = model_of({"CMakeLists.txt": RUNAWAYS["replace"][1], "main.c": ""})
    assert model.undecided("EARLY")


@pytest.mark.parametrize(
    "files",
    [
        {"Makefile": MAKE.format("main.o: config.h\nconfig.h:\n\techo '#define HIDDEN 1' >$@")},
        {
            "Makefile": MAKE.format("main: config.h\nconfig.h:\n\tsh tools/write.sh >$@"),
            "tools/write.sh": "echo '#define HIDDEN'",
        },
        {"CMakeLists.txt": CMAKE.format("unheard_of(p /DHIDDEN)")},
        {"CMakeLists.txt": CMAKE.format(""), "dep/CMakeLists.txt": "target_compile_definitions(d PUBLIC HIDDEN=2)"},
        {"meson.build": MESON.format(""), "subprojects/s/meson.build": "conf.set10('HIDDEN', true)"},
    ],
)
def test_a_macro_that_only_an_unfollowed_construct_gives_is_unknown(files):
    model = model_of(files | {"main.c": ""})
    assert "HIDDEN" in files[model.undecided("HIDDEN")]
    assert not model.undecided("LATE")


def test_a_macro_in_a_comment_or_of_another_build_system_stays_one_to_pass_by_hand():
    files = {"Makefile": MAKE.format("# CFLAGS += -DTRACE"), "CMakeLists.txt": "unheard_of(-DTRACE)", "main.c": ""}
    assert not model_of(files).undecided("TRACE")


@pytest.mark.parametrize(("line", "status"), [("\techo '#define USE_TLS' >$@", 0), ("\ttouch $@", 1)])
def test_an_unknown_macro_refuses_no_commit(repo, line, status):
    head = under("USE_TLS", "int depth;")
    repo.commit({"Makefile": f"main: main.o\nconfig.h:\n{line}\n", "main.c": head + function()})
    repo.commit({"main.c": head + function("depth++;")})
    run = repo.bot("check", "HEAD")
    assert run.returncode == status and "depth" in run.stdout


def test_scripts_with_too_many_configurations_are_read_with_their_defaults(monkeypatch):
    monkeypatch.setattr("copro_bot.builds.read.cmake.script._MOST_NODES", 25)
    options = "".join(
        f'option(WIDE_{n} "" ON)\nif(WIDE_{n})\nadd_definitions(-DP_WIDE_{n})\nendif()\n' for n in range(40)
    )
    model = model_of({"CMakeLists.txt": CMAKE.format(options), "main.c": ""})
    assert not model.build.switches
    assert model.macros.constant("P_WIDE_39") == model.macros.constant("LATE") == "1"
    assert "too many configurations" in reasons(model)[0]


@pytest.mark.parametrize(("count", "is_read"), [(10, True), (70, False)])
def test_very_many_small_programs_are_not_read(count, is_read):
    files = {"CMakeLists.txt": CMAKE.format("".join(f"add_subdirectory(demo/{n})\n" for n in range(count)))}
    for n in range(count):
        files |= {f"demo/{n}/CMakeLists.txt": f"add_executable(d{n} main.c)", f"demo/{n}/main.c": ""}
    model = model_of(files | {"main.c": ""})
    assert model.file_condition("demo/7/main.c").names == (set() if is_read else {"~demo/7 is built"})


def test_data_that_cmake_only_copies_is_no_build_file():
    script = 'project(p C)\noption(A "" OFF)\nconfigure_file(key.der {})\nadd_library(p a.c)\n'

    def skipped(arguments):
        files = {"CMakeLists.txt": script.format(arguments), "key.der": "\0\1\0\2" * 9, "a.c": "int a;\n"}
        return [each.path for each in scanned(files).skipped]

    assert (skipped("key.der COPYONLY"), skipped("key.h")) == ([], ["key.der"])
