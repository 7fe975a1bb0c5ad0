"""A command shows its fault where people paste it: in a tree that they have just built or configured."""

import json

import pytest
from proving import AUTOMAKE, CMAKE, MAKE, MESON, SCRIPT, pasted, start

OWN_FLAGS = CMAKE | {"CMakeLists.txt": CMAKE["CMakeLists.txt"] + 'set(CMAKE_C_FLAGS "-Wall")\n'}
HEAD = '#ifdef HAVE_CONFIG_H\n#include "config.h"\n#endif\n'


def finding(repo, files, test, head=HEAD, built_with=""):
    code = f"{head}#if {test}\nint width;\n#endif\nint main(void)\n{{\n    return 0;\n}}\n"
    start(repo, files | {"a.c": code})
    repo.commit({"a.c": code.replace("return 0", "return width")})
    assert not built_with or pasted(repo, built_with)[0] == 0
    return json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)["findings"][0]


def shows_it(repo, command):
    status, said = pasted(repo, command)
    return status != 0 and "undeclared" in said


@pytest.mark.parametrize(
    ("files", "macro", "built_with"),
    [
        (MAKE, "WIDE", "make"),
        (MAKE | {"Makefile": "CFLAGS = -O2\na: a.o\n"}, "TRACE", "make"),
        (SCRIPT, "WIDE", "./configure && make"),
        (AUTOMAKE, "TRACE", "autoreconf -i && ./configure && make"),
        (CMAKE, "TRACE", "cmake -B build && cmake --build build"),
        (OWN_FLAGS, "TRACE", "cmake -B build"),
        (MESON, "TRACE", "meson setup build && meson compile -C build"),
    ],
)
def test_after_the_default_was_built(repo, files, macro, built_with):
    assert shows_it(repo, finding(repo, files, f"!defined({macro})", built_with=built_with)["command"])


def test_with_a_generator_of_several_configurations(repo):
    command = finding(repo, CMAKE, "!defined(NDEBUG)")["command"]
    assert shows_it(repo, f"export CMAKE_GENERATOR='Ninja Multi-Config'; {command}")


def test_a_system_macro_is_passed_only_if_the_file_never_gets_it(make_repo):
    test = "!(defined(WIDE) && defined(TCP_NODELAY))"
    bare, including = make_repo("bare"), make_repo("including")
    assert shows_it(bare, finding(bare, MAKE, test)["command"])
    command = finding(including, MAKE, test, "#include <netinet/tcp.h>\n")["command"]
    assert shows_it(including, command) and "TCP_NODELAY" not in command


def test_a_test_that_was_not_followed_gives_no_command_that_passes(repo):
    script = CMAKE["CMakeLists.txt"] + "execute_process(COMMAND true RESULT_VARIABLE ODD)\n"
    script += "if(NOT ODD)\ntarget_compile_definitions(a PRIVATE USUAL)\nendif()\n"
    assert finding(repo, CMAKE | {"CMakeLists.txt": script}, "defined(USUAL)")["command"] is None


def test_a_settings_header_that_the_user_has_to_write(repo):
    files = CMAKE | {"app_conf_template.h": "#if 0\n#define APP_SMALL 0\n#endif\n"}
    head = '#include "app_conf.h"\n#ifndef APP_SMALL\n#define APP_SMALL 0\n#endif\n'
    command = finding(repo, files, "!APP_SMALL", head)["command"]
    assert "'APP_SMALL 1' >>./app_conf.h" in command and "FLAGS" not in command and shows_it(repo, command)


@pytest.mark.parametrize(("switch", "has_command"), [("MSVC", False), ("LEAN", True)])
def test_a_port_is_not_built_by_a_command_for_this_machine(repo, switch, has_command):
    files = MAKE | {"Makefile": f"ifdef {switch}\nCFLAGS += -DSMALL\nendif\na: a.o\n"}
    assert bool(finding(repo, files, "!defined(SMALL)")["command"]) == has_command
