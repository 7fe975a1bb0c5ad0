"""Each real build tool proves a fault that no rule can see, and refutes one that the reading has wrong."""

import json

import pytest
from kit import change_between, tree
from proving import (
    AUTOMAKE,
    CMAKE,
    HARMLESS,
    MAKE,
    MESON,
    SCRIPT,
    SOUND,
    WRONG_TYPE,
    after,
    alarms,
    pasted,
    proved,
    start,
)

from copro_bot.analysis.stages import Stages
from copro_bot.results import Configuration, Review
from copro_bot.run import Run
from copro_bot.settings import Settings

KCONFIG = {
    "Kconfig": 'mainmenu "A"\nconfig WIDE\n\tbool "wide"\n',
    "Makefile": "-include .config\nCFLAGS = -DHAVE_CONFIG_H\na: a.o\na.o: config.h\nconfig.h: .config\n"
    "\tsed -n 's/^\\(CONFIG_.*\\)=y/#define \\1 1/p' .config >$@\n",
}
# Ninja, driven by a script that no reader knows.
STATED = {
    ".copro.toml": '[builds.default]\ncommand = "./plan"\ncompile = "ninja"\n[switches]\n"--wide" = { WIDE = true }\n',
    "plan": '#!/bin/sh\nflags=$(cat flags 2>/dev/null)\n[ "$1" != --wide ] || flags="$flags -DWIDE"\n'
    "printf 'rule cc\\n command = cc %s -c $in -o $out\\nbuild a.o: cc a.c\\n' \"$flags\" >build.ninja\n"
    "ninja -t compdb cc >compile_commands.json\n",
}
PROJECTS = {
    "make": (MAKE, "make -B WIDE=yes"),
    "cmake": (CMAKE, "-DWIDE=ON"),
    "meson": (MESON, "-Dwide=true"),
    "automake": (AUTOMAKE, "./configure --enable-wide"),
    "script": (SCRIPT, "./configure --enable-wide"),
    "kconfig": (KCONFIG, "CONFIG_WIDE=y"),
    "stated": (STATED, "./plan --wide"),
}


def spelled(name, text):
    return text.replace("WIDE", "CONFIG_WIDE") if name == "kconfig" else text


@pytest.mark.parametrize("name", PROJECTS)
def test_a_fault_is_proved_with_the_projects_own_switch(repo, name):
    files, switch = PROJECTS[name]
    start(repo, files | {"a.c": spelled(name, SOUND)})
    repo.commit({"a.c": spelled(name, HARMLESS)})
    review = proved(repo)
    assert alarms(review) == []
    assert [each["outcome"] for each in review["configurations"] if switch in (each["command"] or "")] == ["passed"]
    repo.commit({"a.c": spelled(name, WRONG_TYPE)})
    review = proved(repo)
    assert alarms(review) == ["a.c:9 error proved"]
    first, command = review["configurations"][0], review["findings"][0]["command"]
    assert switch in command and (first["outcome"], first["command"]) == ("failed", command)
    assert repo.git("status", "--porcelain", "--ignored") == ""
    status, said = pasted(repo, command)
    assert status and "a.c:9" in said


# Each passes a header that declares `limit`, in a way that no reading can follow.
REFUTING = {
    "make": {"Makefile": MAKE["Makefile"] + "CFLAGS += $(shell cat flags)\n"},
    "cmake": {
        "CMakeLists.txt": CMAKE["CMakeLists.txt"] + "target_compile_options(a PRIVATE @${PROJECT_SOURCE_DIR}/flags)\n"
    },
    "meson": {
        "meson.build": MESON["meson.build"]
        .replace("c_args: ", "c_args: run_command('cat', 'flags', check: true).stdout().split() + (")
        .replace("[])", "[]))")
    },
    "automake": {"Makefile.am": AUTOMAKE["Makefile.am"] + "AM_CFLAGS = `cat flags`\n"},
    "script": {"Makefile": SCRIPT["Makefile"] + "CFLAGS += `cat flags`\n"},
    "kconfig": {"Makefile": KCONFIG["Makefile"] + "CFLAGS += `cat flags`\n"},
    "stated": {},
}


@pytest.mark.parametrize("name", PROJECTS)
def test_a_false_finding_is_refuted(repo, name):
    code = spelled(name, SOUND.replace("struct point {", "#ifdef WIDE\nextern int optind;\n#endif\nstruct point {"))
    code = code.replace("optind", "limit")
    start(repo, PROJECTS[name][0] | REFUTING[name] | {"a.c": code, "flags": "-Dlimit=optind -include getopt.h\n"})
    repo.commit({"a.c": code.replace("#endif\n    return p.x;", "#endif\n    return p.x + limit;")})
    assert alarms(json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)) != []
    [finding] = proved(repo)["findings"]
    assert (finding["severity"], finding["basis"], finding["confirmation"]) == ("note", "refuted", "refuted")


def test_a_header_that_a_compiled_generator_writes_is_really_made(repo):
    generator = '#include <stdio.h>\nint main(void) { puts("struct made { int n; };"); return 0; }\n'
    makefile = MAKE["Makefile"] + "a.o: made.h\nmade.h: maker\n\t./maker >$@\nmaker: maker.o\n"
    code = '#include "made.h"\nstruct made m;\n' + SOUND
    start(repo, {"Makefile": makefile, "maker.c": generator, "a.c": code})
    assert after(repo, {"a.c": code.replace("return p.x;", "return m.n;", 1)}) == []
    assert after(repo, {"a.c": code.replace("return p.x;", "return m;", 1)}) == ["a.c:11 error proved"]
    assert after(repo, {"maker.c": generator.replace("made {", "other {")}) == ["a.c:2 error proved"]


def test_what_a_makefile_asks_the_compiler_is_really_answered(repo):
    makefile = "ifeq ($(shell $(CC) -c probe.c -o probe.o 2>/dev/null && echo yes),)\nCFLAGS += -DWIDE\nendif\na: a.o\n"
    start(repo, {"Makefile": makefile, "probe.c": "#include <no/such.h>\n", "a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    assert [(each["basis"], each["command"]) for each in proved(repo)["findings"]] == [("proved", "make -B")]


def test_answers_taken_from_the_default_never_refuse_a_commit(repo):
    script = AUTOMAKE["configure.ac"].replace(
        "AC_CONFIG_FILES",
        'test "$enable_wide" = yes || CPPFLAGS="-I$srcdir/usual"\nAC_CHECK_HEADERS([extra.h])\nAC_CONFIG_FILES',
    )
    code = SOUND.replace("#ifdef WIDE", "#if defined(WIDE) && defined(HAVE_EXTRA_H)")
    start(repo, AUTOMAKE | {"configure.ac": script, "usual/extra.h": "", "a.c": code})
    assert after(repo, {"a.c": code.replace("return p.x", "return p * 2", 1)}) == []


def test_libtool_makes_no_archive_without_static_libraries(repo):
    files = {
        "configure.ac": AUTOMAKE["configure.ac"].replace("AC_PROG_CC\n", "AC_PROG_CC\nLT_INIT\n"),
        "Makefile.am": AUTOMAKE["Makefile.am"]
        + "lib_LTLIBRARIES = libb.la\nlibb_la_SOURCES = b.c\na_LDADD = libb.la\nBUILT_SOURCES = libb.la\n",
    }
    start(repo, files | {"a.c": SOUND, "b.c": "int b;\n"})
    repo.commit({"Makefile.am": files["Makefile.am"].replace("LDADD = libb.la", "LDADD = .libs/libb.a")})
    [finding] = proved(repo)["findings"]
    assert (finding["path"], finding["line"], finding["basis"]) == ("Makefile.am", 5, "proved")
    assert "--disable-static" in finding["command"]


def test_the_settings_choose_the_system_and_give_its_arguments(repo):
    script = CMAKE["CMakeLists.txt"] + 'if(NOT SURE)\nmessage(FATAL_ERROR "Be sure")\nendif()\n'
    start(repo, MESON | CMAKE | {"CMakeLists.txt": script, "a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    assert proved(repo)["findings"][0]["command"].startswith("meson setup")
    repo.write({".copro.toml": 'build-system = "cmake"\nbuild-arguments = ["-DSURE=ON", "-DMORE=1"]\n'})
    command = proved(repo)["findings"][0]["command"]
    assert command.startswith("cmake -B") and "-DMORE=1 -DWIDE=ON" in command


def test_a_change_to_another_systems_files_is_tried_with_that_system(repo):
    start(repo, MESON | CMAKE | {"a.c": SOUND})
    assert after(repo, {"CMakeLists.txt": CMAKE["CMakeLists.txt"] + "set(IDLE 1)\n"}) == []
    broken = CMAKE["CMakeLists.txt"] + "target_link_libraries(absent m)\n"
    assert after(repo, {"CMakeLists.txt": broken}) == ["CMakeLists.txt:8 error proved"]


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("find_package(NoSuchLibrary REQUIRED)\n", "Install what it asks for"),
        ('message(FATAL_ERROR "Say which")\n', "build-arguments"),
    ],
)
def test_a_build_that_does_not_configure_takes_one_line_and_fails_no_commit(repo, script, advice):
    start(repo, CMAKE | {"CMakeLists.txt": CMAKE["CMakeLists.txt"] + script, "a.c": SOUND})
    repo.commit({"a.c": HARMLESS})
    review = proved(repo)
    [notice] = [each for each in review["notices"] if "proved" in each]
    assert advice in notice and review["findings"] == []


def test_a_missing_tool_is_named(repo, tmp_path):
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": HARMLESS})
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/git").symlink_to(pasted(repo, "command -v git")[1].strip())
    assert (
        "Nothing was proved: make was not found; install it."
        in proved(repo, env={"PATH": str(tmp_path / "bin")})["notices"]
    )


def test_the_defconfig_that_the_ranking_starts_from_is_tried_as_it_is():
    files = KCONFIG | {
        "Kconfig": KCONFIG["Kconfig"] + 'config PORT\n\tbool "port"\n',
        "configs/port_defconfig": "CONFIG_PORT=y\n",
    }
    code = SOUND.replace("#ifdef WIDE", "#if defined(CONFIG_PORT) && !defined(CONFIG_WIDE)")
    before, after = (tree(files | {"a.c": each}) for each in (code, code.replace("return p.x", "return p * 2", 1)))
    wide = Configuration(1, 1, {"CONFIG_WIDE": True}, changes={"CONFIG_WIDE": True}, base="port_defconfig")
    stages = Stages(None, Settings(), Run(prove=True).begun())
    review = stages.after_reading(Review(configurations=(wide,)), [change_between(before, after)], stages.settings)
    assert [(each.line, each.basis, each.when) for each in review.findings] == [
        (9, "proved", "building for port_defconfig")
    ]


def test_a_kconfig_project_that_will_not_start_without_its_defconfig_target(repo):
    makefile = KCONFIG["Makefile"] + "defconfig:\n\techo CONFIG_WIDE=y >.config\n"
    start(repo, KCONFIG | {"Makefile": makefile, "a.c": (code := spelled("kconfig", SOUND))})
    repo.commit({"a.c": code.replace("#endif\n    return p.x", "#endif\n    return p")})
    [finding] = proved(repo)["findings"]
    assert (finding["basis"], finding["command"]) == ("proved", "make defconfig && make")


@pytest.mark.parametrize(("returned", "expected"), [("p", ["proved"]), ("p.x", [])])
def test_a_new_board_is_tried_with_the_defconfig_that_comes_with_it(repo, returned, expected):
    makefile = KCONFIG["Makefile"] + "ifeq ($(CONFIG_PORT),y)\na: port.o\nport.o: config.h\nendif\n"
    start(
        repo, KCONFIG | {"Kconfig": KCONFIG["Kconfig"] + 'config PORT\n\tbool "port"\n', "a.c": "int main(void) {}\n"}
    )
    code = f"struct point {{ int x; }} p;\nint port(void) {{ return {returned}; }}\n"
    repo.commit({"Makefile": makefile, "configs/port_defconfig": "CONFIG_PORT=y\n", "port.c": code})
    review = proved(repo)
    assert [each["basis"] for each in review["findings"]] == expected
    assert review["configurations"][0]["base"] == "port_defconfig"
